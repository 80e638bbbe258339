import pickle

import numpy as np
import pytest
from cases import PAPER_MODEL, changed, rate_error, reference

import cvxjstrc as cj

PAPER, BUFFERED = cj.load("paper"), cj.load("paper-buffer")


@pytest.mark.parametrize("name", PAPER_MODEL)
def test_reference_optimum_is_reached(name):
    solution, expected = cj.solve(reference(name)), PAPER_MODEL[name]["optimum"]
    assert solution.engine == "height"
    assert rate_error(solution, expected) <= 1e-11
    assert solution.height == (expected["height"] and pytest.approx(expected["height"], rel=1e-12))
    for part, energy in expected["energy"].items():
        assert getattr(solution.energy, part) == pytest.approx(energy, rel=1e-12, abs=0)


def test_best_heights_of_the_papers_example():
    assert cj.solve(PAPER).height == pytest.approx(2093.645444759, abs=1e-9)
    assert cj.solve(BUFFERED).height == pytest.approx(2089.851986029, abs=1e-9)


def test_bounds_of_the_papers_example():
    assert cj.height.bounds(PAPER) == pytest.approx((2050, 14800 / 7), rel=1e-15)
    assert cj.height.bounds(BUFFERED) == (2050, 2100)
    assert cj.height.feasible_range(PAPER) == (1500, 2500)


def test_lower_bound_is_optimal_when_it_exceeds_the_upper_bound():
    # From the ceiling at (80 s, 1700 bit) to (90 s, 2200 bit), the string passes 85 s at 1950.
    scenario = changed(PAPER, "server", buffer=700)
    assert cj.height.bounds(scenario) == (2050, 1950)
    assert cj.solve(scenario).height == 2050
    assert cj.solve(scenario, "ladder").height == pytest.approx(2050, rel=1e-10)


def test_curves_need_not_overlap_after_the_window_with_a_small_buffer():
    solution = cj.solve(changed(PAPER, "server", buffer=700))
    assert (solution.sensing_rate[5], solution.transmit_rate[5]) == pytest.approx((30, 50))


def test_rates_overlap_after_the_window_without_a_buffer():
    for height in np.linspace(*cj.height.bounds(PAPER), 5):
        schedule = cj.height.schedule_at(PAPER, height)
        np.testing.assert_allclose(schedule.sensing_rate[5:], schedule.transmit_rate[5:])


def test_without_a_window_both_streams_follow_the_hull():
    solution = cj.solve(changed(PAPER, "sensor", busy=[]))
    assert solution.height is None
    for rate in solution.sensing_rate, solution.transmit_rate:
        np.testing.assert_allclose(rate, [50, 50, 120 / 7, 120 / 7, 30 / 11])


def test_sensing_is_allowed_in_the_epoch_that_ends_where_the_window_starts():
    assert cj.solve(PAPER).sensing_rate[2] > 0


def test_shortest_possible_epoch_beside_the_window_gets_its_true_rate():
    # Sensing is so dear that it evens out its rate, also across the sliver after the window.
    tasks = cj.Tasks([0.3 + 5e-14, 1], [1000, 1])
    solution = cj.solve(cj.Scenario(tasks, cj.Sensor(busy=[(0.1, 0.3)], capacitance=1e-10)))
    assert solution.time[3] - solution.time[2] < 1e-13
    assert solution.sensing_rate[2] == pytest.approx(10_000, rel=1e-12)


@pytest.mark.parametrize("engine", ["height", "ladder", "conic"])
def test_no_data_costs_nothing(engine):
    solution = cj.solve(changed(PAPER, "tasks", data=[0] * 5), engine)
    assert solution.energy == type(solution.energy)(0, 0, 0, 0)
    assert not np.signbit([solution.sensing_rate, solution.transmit_rate]).any()
    assert solution.height == solution.sensed[-1] == solution.sent[-1] == 0


@pytest.mark.parametrize("engine", ["height", "ladder", "conic"])
@pytest.mark.parametrize("bandwidth", [0.1, 1e-3, 1e-40])
def test_rates_that_overflow_the_exponential_get_a_message(engine, bandwidth):
    with pytest.raises(cj.ScenarioError, match="Check the units"):
        cj.solve(changed(PAPER, "channel", bandwidth=bandwidth), engine)


@pytest.mark.parametrize(
    ("part", "field", "value"),
    [
        ("sensor", "busy", [(1, 2), (55, 85)]),
        ("sensor", "buffer", 5000),
        ("sensor", "max_rate", 5000),
        ("channel", "gain", cj.Steps([0, 50], [1e-3, 1e-4])),
        ("channel", "outages", [(100, 120)]),
        ("channel", "max_rate", 5000),
        ("channel", "max_power", 1),
    ],
)
def test_feature_beyond_the_paper_is_named_and_goes_to_the_ladder(part, field, value):
    scenario = changed(PAPER, part, **{field: value})
    with pytest.raises(cj.ScenarioError, match=rf"height engine cannot .*\({part}\.{field}\)"):
        cj.solve(scenario, "height")
    assert cj.solve(scenario).engine == "ladder"


def test_features_past_the_last_deadline_do_not_count():
    scenario = changed(PAPER, "sensor", busy=[(55, 85), (300, 400)])
    scenario = changed(
        scenario, "channel", gain=cj.Steps([0, 200], [1e-3, 1]), outages=[(200, 300)]
    )
    assert rate_error(cj.solve(scenario, "height"), cj.solve(PAPER)) == 0


def test_solution_is_immutable_and_survives_pickling():
    solution = cj.solve(PAPER)
    copy = pickle.loads(pickle.dumps(solution))
    assert copy == solution
    assert copy.prices.task.tolist() == solution.prices.task.tolist()
    for either in solution, copy:
        with pytest.raises(ValueError, match="read-only"):
            either.sensing_rate[0] = 1
        with pytest.raises(AttributeError):
            either.height = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((PAPER, "hieght"), "Did you mean 'height'"),
        ((PAPER, "ladder", "SCS"), "uses no solver"),
        (("paper",), r"cvxjstrc\.load"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(cj.ScenarioError, match=message):
        cj.solve(*arguments)
