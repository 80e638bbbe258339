import numpy as np
import pytest
from cases import (
    REFERENCE,
    changed,
    feasible,
    random_general_scenario,
    random_paper_scenario,
    rate_error,
    reference,
)
from harsh import fading_scenario, harsh_general_scenario, harsh_paper_scenario

import cvxjstrc as cj
from cvxjstrc.accuracy.reference.optimum import find_optimum
from cvxjstrc.engines.ladder import interior
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.validation.crosscheck import examine


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_optimum_is_reached(name):
    solution, expected = cj.solve(reference(name), "ladder"), REFERENCE[name]["optimum"]
    assert rate_error(solution, expected) <= 1e-9
    for part, energy in expected["energy"].items():
        assert getattr(solution.energy, part) == pytest.approx(energy, rel=1e-9, abs=0)


@pytest.mark.parametrize("make", [random_paper_scenario, harsh_paper_scenario])
def test_ladder_and_height_engines_agree(make):
    for seed, scenario in feasible(make, range(300)):
        solutions = [cj.solve(scenario, engine) for engine in ("height", "ladder")]
        assert rate_error(*solutions) <= 1e-9, seed
        assert not examine(scenario, solutions, 1e-7).failures, seed


def test_harsh_scenarios_are_certified():
    for seed, scenario in feasible(harsh_general_scenario, range(400)):
        assert not examine(scenario, [cj.solve(scenario, "ladder")], 1e-7).failures, seed


def test_long_fading_scenario_is_certified_in_few_iterations():
    scenario = fading_scenario(20_000)
    solution = cj.solve(scenario)
    assert solution.diagnostics.rounds < 50
    assert not examine(scenario, [solution], 1e-9).failures


@pytest.mark.parametrize("seed", [948, 978, 998])
def test_cheap_transmission_under_fading_keeps_its_digits_beside_dear_sensing(seed):
    scenario = harsh_general_scenario(seed)
    expected = find_optimum(scenario).rates()["transmit_rate"]
    rates = cj.solve(scenario, "ladder").transmit_rate
    np.testing.assert_allclose(rates, expected, rtol=0, atol=1e-9 * expected.max())


def test_tasks_of_very_unequal_size_meet_the_proven_optimum():
    def unequal(seed):
        scenario, rng = random_general_scenario(seed), np.random.default_rng(seed)
        data = scenario.tasks.data
        return changed(scenario, "tasks", data=data * 10 ** rng.uniform(-9, 0, len(data)))

    for seed, scenario in feasible(unequal, range(200)):
        expected = cj.Schedule(Epochs(scenario).time, **find_optimum(scenario).rates())
        assert rate_error(cj.solve(scenario, "ladder"), expected) <= 1e-10, seed


def test_fading_is_water_filled():
    gain = np.array([4, 1, 2, 0.01]) * 1e-10
    channel = cj.Channel(gain=cj.Steps(range(4), gain))
    solution = cj.solve(cj.Scenario(cj.Tasks([4], [3e7]), cj.Sensor(capacitance=1e-50), channel))
    # r = B ln(level * gain) where that is positive, and ln 4 + ln 1 + ln 2 = 3 ln 2.
    expected = 1e7 * (1 + np.log([2, 0.5, 1]))
    np.testing.assert_allclose(solution.transmit_rate, [*expected, 0], rtol=1e-10)


def test_task_behind_a_full_buffer_is_sent_in_its_one_short_epoch():
    scenario = cj.Scenario(cj.Tasks([100, 100.00001], [8, 8]), server=cj.Server(buffer=8))
    solution = cj.solve(scenario, "ladder")
    np.testing.assert_allclose(solution.transmit_rate, 8 / np.diff(solution.time), rtol=1e-9)


def test_iteration_that_does_not_converge_raises_with_its_last_point(monkeypatch):
    monkeypatch.setattr(interior, "MAX_ITERATIONS", 3)
    with pytest.raises(cj.SolverError, match="no optimum in 3 steps") as caught:
        cj.solve(cj.load("paper"), "ladder")
    assert caught.value.status == "not converged"
    assert len(caught.value.last_point.sensing_rate) == 7
