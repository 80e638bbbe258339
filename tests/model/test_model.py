"""Added terms, judged by scenarios that say the same thing and by finite differences."""

import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from cases import rate_error, reference

import cvxjstrc as cj
from cvxjstrc.solvers.catalogue import available_solvers

PAPER = cj.Scenario(
    cj.Tasks([10, 20, 80, 90, 200], [500, 500, 500, 700, 300]), cj.Sensor(busy=[(55, 85)])
)
FADING = cj.Scenario(
    cj.Tasks([20, 45, 60, 100], [2e7, 9e7, 3e7, 6e7]),
    cj.Sensor(busy=[(25, 35)]),
    cj.Channel(gain=cj.Steps([0, 15, 30, 50, 70], [1e-10, 3e-10, 0.7e-10, 2e-10, 1.2e-10])),
)
BOTH = pytest.mark.parametrize("scenario", [PAPER, FADING], ids=["paper", "fading"])


def changed(scenario, part, **values):
    return replace(scenario, **{part: replace(getattr(scenario, part), **values)})


def spent(solution):
    return solution.energy.excess + sum(solution.costs.values())


def with_plan(limit, scenario=PAPER, solver=None):
    model = cj.Model(scenario, times=[60])
    model.add(model.sent_by(60) <= limit, name="data plan")
    return model.solve(solver)


@BOTH
def test_model_without_terms_is_the_scenario(scenario):
    model, expected = cj.Model(scenario), cj.solve(scenario)
    solution = model.solve()
    assert rate_error(solution, expected) < 1e-9
    assert solution.prices.task == pytest.approx(expected.prices.task, rel=1e-8, abs=0)
    for name in ("sensing_rate", "transmit_rate", "sensed", "sent"):
        assert getattr(model, name).value == pytest.approx(getattr(expected, name), rel=1e-9)
    energy = expected.energy
    values = [model.sensing_energy.value, model.transmit_energy.value, model.energy.value]
    assert values == pytest.approx([energy.sensing, energy.transmit, energy.total], rel=1e-8, abs=0)


@pytest.mark.parametrize("solver", available_solvers())
def test_data_plan_bends_the_string_at_its_limit(solver):
    # The first two tasks take 1000 bit, which leaves 200 for the time from 20 s to 60 s.
    solution = with_plan(1200, solver=solver)
    assert solution.transmit_rate[:4] == pytest.approx([50, 50, 5, 5], rel=1e-9)
    assert solution.sent[4] == pytest.approx(1200, rel=1e-11)
    assert solution.verified and solution.diagnostics.solver == solver


def test_dual_is_the_energy_saved_per_bit_and_zero_when_slack():
    saved = (spent(with_plan(1199.9)) - spent(with_plan(1200.1))) / 0.2
    assert with_plan(1200).duals["data plan"] == pytest.approx(saved, rel=1e-6, abs=0)
    assert abs(with_plan(2400).duals["data plan"]) < 1e-9 * saved


def test_huge_slack_limit_costs_no_accuracy():
    assert rate_error(with_plan(1e25), cj.Model(PAPER, times=[60]).solve()) < 1e-9


CONSTRAINTS = {
    "at least": (lambda model, level: model.sent_by(20) >= -level, -6e7),
    "equation": (lambda model, level: model.sensed_by(50) == level, 1.9e8),
    "ramp": (lambda model, level: cp.abs(cp.diff(model.transmit_rate)) <= level, 3.2e6),
    "peak power": (lambda model, level: model.transmit_power + model.sensing_power <= level, 0.03),
    "norm": (lambda model, level: cp.norm(cp.diff(model.transmit_rate)) <= level, 5e6),
}


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_duals_match_finite_differences(name):
    build, level = CONSTRAINTS[name]

    def solved(level):
        model = cj.Model(FADING)
        model.add(build(model, level), name=name)
        return model.solve()

    step, solution = 1e-4 * abs(level), solved(level)
    saved = (spent(solved(level - step)) - spent(solved(level + step))) / (2 * step)
    assert solution.verified and abs(saved) * abs(level) > 1e-12
    assert np.sum(solution.duals[name]) == pytest.approx(saved, rel=1e-4, abs=0)


def test_prices_under_a_term_match_finite_differences():
    buffered = changed(changed(PAPER, "server", buffer=1000), "sensor", buffer=500)

    def saved(part, field, step):
        value = getattr(getattr(buffered, part), field)
        less, more = (changed(buffered, part, **{field: value + s * step}) for s in (-0.05, 0.05))
        return (with_plan(1450, less).energy.total - with_plan(1450, more).energy.total) / 0.1

    prices = with_plan(1450, buffered).prices
    base = cj.Channel().noise / 1e-3 / 1e7
    above_base = [-saved("tasks", "data", step) - base for step in np.eye(5)]
    assert prices.task - base == pytest.approx(above_base, rel=1e-4, abs=0)
    assert prices.sensor_buffer == pytest.approx(saved("sensor", "buffer", 1), rel=1e-4, abs=1e-26)
    assert prices.server_buffer == pytest.approx(saved("server", "buffer", 1), rel=1e-4, abs=1e-26)
    assert prices.task - base != pytest.approx(cj.solve(buffered).prices.task - base, 0.01, 0)


@pytest.mark.parametrize("name", ["general-1", "general-33", "high-spectral-efficiency"])
def test_sensor_buffer_written_as_a_constraint_gives_the_scenarios_answer(name):
    free = changed(reference(name), "sensor", buffer=None)
    plain = cj.solve(free)
    size = 0.95 * np.max(plain.sensed - plain.sent)
    model = cj.Model(free)
    model.add(model.sensed - model.sent <= size)
    assert rate_error(model.solve(), cj.solve(changed(free, "sensor", buffer=size))) < 1e-8


@pytest.mark.parametrize(
    ("scenario", "power"), [(FADING, 0.03), (replace(PAPER, tasks=cj.Tasks([90], [2500])), 3.2e-14)]
)
def test_peak_power_budget_gives_the_answer_of_the_channels_cap(scenario, power):
    model = cj.Model(scenario)
    model.add(cp.max(model.transmit_power) <= power, name="peak")
    expected = cj.solve(changed(scenario, "channel", max_power=power))
    assert rate_error(model.solve(), expected) < 1e-8


@BOTH
@pytest.mark.parametrize("weight", [3.0, 1e12])
def test_cost_on_sensing_energy_gives_the_answer_of_a_larger_capacitance(scenario, weight):
    model = cj.Model(scenario)
    model.add_cost(weight * model.sensing_energy, name="heat")
    solution = model.solve()
    expected = cj.solve(changed(scenario, "sensor", capacitance=(1 + weight) * 1e-28))
    assert rate_error(solution, expected) < 1e-8
    assert solution.costs["heat"] == pytest.approx(weight * solution.energy.sensing, 1e-9, 0)


def test_budget_on_transmit_energy_is_seen_under_its_unavoidable_part():
    expected = cj.solve(changed(PAPER, "sensor", capacitance=1e-28 / 2))
    model = cj.Model(PAPER)
    model.add(model.transmit_energy <= expected.energy.transmit, name="battery")
    solution = model.solve()
    # The budget itself is known to 16 digits, of which the unavoidable part takes ten.
    assert rate_error(solution, expected) < 1e-6 < rate_error(cj.solve(PAPER), expected)
    assert solution.duals["battery"] == pytest.approx(1.0, rel=1e-4)


SQUARES = {
    "sum_squares": cp.sum_squares,
    "square": lambda x: cp.sum(cp.square(x)),
    "quad_form": lambda x: cp.quad_form(x, np.eye(1)),
    "huber": lambda x: cp.sum(cp.huber(x, 1e3)),
    "squared norm": lambda x: cp.norm(x) ** 2,
    "squared abs": lambda x: cp.sum(cp.abs(x) ** 2),
}


@pytest.mark.parametrize("name", SQUARES)
def test_smoothness_penalty_has_its_closed_form(name):
    # The rates are 50 + d and 50 - d. The cheaper first epoch gains `gain` joules per unit of d,
    # against a penalty of weight * (2 d)^2; at this bandwidth the power is linear in the rate.
    channel = cj.Channel(bandwidth=1e12, gain=cj.Steps([0, 10], [1.1e-3, 1e-3]))
    model = cj.Model(cj.Scenario(cj.Tasks([20], [1000]), cj.Sensor(busy=[(10, 20)]), channel))
    first, second = channel.noise / channel.gain.value / 1e12
    gain, weight = 10 * (second - first), 1e-22
    model.add_cost(weight * SQUARES[name](cp.diff(model.transmit_rate)))
    shift = gain / (8 * weight)
    solution = model.solve()
    assert solution.verified and 1 < shift < 50
    assert solution.transmit_rate == pytest.approx([50 + shift, 50 - shift], rel=1e-8)


def test_users_variables_and_parameters_take_part():
    model, limit = cj.Model(PAPER), cp.Parameter()
    peak = cp.Variable(nonneg=True)
    model.add(model.sensing_rate[2:] <= peak)
    model.add(peak <= limit, name="limit")
    for limit.value in (30.0, 25.0):
        solution = model.solve()
        assert solution.sensing_rate[2:].max() == pytest.approx(limit.value, rel=1e-9)
        assert peak.value == pytest.approx(limit.value, rel=1e-9)


def test_cost_far_above_the_energy_leaves_the_energy_to_break_its_ties():
    model = cj.Model(PAPER)
    model.add_cost(cp.max(model.transmit_rate))  # the first two tasks need 50 bit/s anyway
    assert rate_error(model.solve(), cj.solve(PAPER)) < 1e-9


def test_term_that_is_not_refined_is_solved_and_said_to_be_unverified(caplog):
    model = cj.Model(PAPER, times=[60])
    largest = cp.lambda_max(cp.diag(cp.hstack([model.sent_by(60) / 1000, 0])))
    model.add(largest <= 1.2, name="plan")
    solution, exact = model.solve(), with_plan(1200)
    assert not solution.verified
    assert "Not verified" in solution.diagnostics.notes[-1] and "semidefinite" in caplog.text
    assert rate_error(solution, exact) < 1e-3
    bits_per_unit = 1000
    assert solution.duals["plan"] == pytest.approx(
        bits_per_unit * exact.duals["data plan"], 1e-3, 0
    )
    with pytest.raises(cj.SolverError, match="not verified"):
        _ = solution.prices


def test_underlying_problem_holds_the_terms_and_solves_alone():
    model = cj.Model(PAPER, times=[60])
    before = model.problem
    model.add(model.sent_by(60) <= 1200)
    assert isinstance(model.problem, cp.Problem) and model.problem is not before
    model.problem.solve(solver="CLARABEL")
    assert model.transmit_rate.value == pytest.approx(with_plan(1200).transmit_rate, abs=0.05)


def test_solution_is_read_only_and_survives_pickling():
    solution = with_plan(1200)
    solution.duals["data plan"] = 0
    assert type(solution.duals) is dict and solution.duals["data plan"] > 0
    with pytest.raises(AttributeError):
        solution.height = 0
    copy = pickle.loads(pickle.dumps(solution))
    assert copy == solution and copy.duals == solution.duals
    assert np.array_equal(copy.prices.task, solution.prices.task)
