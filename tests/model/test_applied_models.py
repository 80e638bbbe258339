"""Throughput, fairness, harvesting, relays and tariffs, at values that were found elsewhere."""

import time

import applied_models as applied
import cvxpy as cp
import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.cones.sensitivities import Sensitivities
from cvxjstrc.cones.solver import solve_cones
from cvxjstrc.judge.assessment import find_violations

# A closed form is good to every digit. A literal is from one call on a well-scaled program.
LITERAL = {
    applied.fairness: 1788246,
    applied.harvest_then_transmit: 1538108,
    applied.solar_day: 6.820108e10,
}
CLOSED = [
    applied.tariff,
    applied.most_throughput,
    applied.two_hops,
    applied.duty_cycle,
    applied.nested_windows,
]


@pytest.mark.parametrize("build", [*CLOSED, *LITERAL])
def test_model_reaches_its_value_verified(build):
    model, best = build()
    solution = model.solve()
    value, accuracy = (LITERAL[build], 2e-6) if build in LITERAL else (best(), 1e-9)
    assert solution.verified and solution.objective == pytest.approx(value, rel=accuracy, abs=0)
    assert len(solution.diagnostics.notes) == 1
    assert not find_violations(solution.scenario, solution, 1e-9)


@pytest.mark.parametrize(("slots", "slot"), [(100, 0.1), (10, 1.0), (300, 1 / 30)])
def test_rounding_in_a_tariff_leaves_the_energy_to_break_its_ties(slots, slot):
    solution = applied.tariff(slots, slot)[0].solve()
    assert solution.energy.total == pytest.approx(5 * applied.NOISE / 1e-11, rel=1e-8)
    assert solution.transmit_rate[slots // 2 :] == pytest.approx(1e6, rel=1e-8)


def test_price_difference_above_the_tolerance_is_no_tie():
    model = cj.Model(cj.Scenario(cj.Tasks([2], [1e6]), applied.FREE), times=[1])
    model.minimize(np.array([1, 1 + 1e-8]) @ model.transmit_rate)
    assert model.solve().transmit_rate == pytest.approx([1e6, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("build", "sizes"),
    [(applied.fairness, (3, 4)), (applied.duty_cycle, (12, 3)), (applied.tariff, (10,))],
)
def test_second_stage_that_holds_the_first_optimum_has_the_same_energy(build, sizes):
    model, energy = applied.held_optimum(build, *sizes)
    solution = model.solve()
    assert solution.verified and solution.objective == pytest.approx(energy(), rel=1e-6)


@pytest.mark.parametrize("late", [True, False])
def test_optimum_is_kept_when_the_second_stage_gives_none(late, monkeypatch, caplog):
    def no_answer(rows, cost, guess, deadline, units):
        return solve_cones(rows, cost, guess, 0.0, units) if late else solve_cones(rows, -cost)

    monkeypatch.setattr("cvxjstrc.model.ties.solve_cones", no_answer)
    solution = applied.tariff(10, 1.0)[0].solve()
    assert solution.verified and solution.objective == pytest.approx(5e-3, rel=1e-12)
    assert "may not be the one of least energy" in solution.diagnostics.notes[-1]
    assert solution.diagnostics.notes[-1] in caplog.text


def test_duals_are_not_computed_until_they_are_read(monkeypatch):
    model, _ = applied.duty_cycle(5, 3)
    with monkeypatch.context() as patch:
        patch.setattr(Sensitivities, "costs", None)
        solution = model.solve()
    gain = np.sort(model.scenario.channel.gain.value)[-4]  # the best slot that is not used yet
    more = 1e6 * np.log1p(0.025 * gain / applied.NOISE)
    assert solution.duals["constraint 1"][0] == pytest.approx(more, rel=1e-7)


def test_time_limit_stops_a_solve_that_is_under_way(monkeypatch):
    model, clock = applied.fairness(3, 4)[0], iter(np.arange(1e6))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))  # a second passes at each look
    with pytest.raises(cj.SolverError) as caught:
        model.solve(time_limit=8)
    assert caught.value.status == "time_limit" and next(clock) < 12


def test_log_of_data_without_a_limit_is_unbounded():
    model = cj.Model(cj.load("paper"), variable_data=True)
    model.maximize(cp.sum(cp.log(model.data)))
    with pytest.raises(cj.ScenarioError, match=r"no greatest value.*unbounded"):
        model.solve()


def test_device_has_the_data_of_its_assigned_tasks_and_none_of_a_pool():
    devices = [cj.Device(name) for name in "abc"]
    tasks = cj.Tasks([1, 2, 3], [10, 20, 30], device=["b", "a", "b"])
    model = cj.Model(cj.Scenario(tasks, devices=devices))
    assert [each.data.value.tolist() for each in model.devices.values()] == [[20], [10, 30], []]
    assert cj.Model(cj.Scenario(cj.Tasks([1], [10]), devices=devices)).devices["a"].data is None


def test_constraints_get_the_dual_values_that_cvxpy_gives():
    def limits(x):
        cones = [cp.SOC(x[2], x[:2] - 1), cp.ExpCone(x[0], cp.Constant(1.0), x[3])]
        return [x[0] + x[1] == -1, x[4:] >= [2, 3], cp.NonNeg(x[1] + 0.2), *cones]

    ours, theirs = cp.Variable(6), cp.Variable(6)
    model, written, expected = cj.Model(cj.load("paper")), limits(ours), limits(theirs)
    model.add(written)
    model.minimize(np.arange(6, 0, -1) @ ours)
    model.solve()
    cp.Problem(cp.Minimize(np.arange(6, 0, -1) @ theirs), expected).solve("CLARABEL")
    for constraint, other in zip(written, expected, strict=True):
        for found, wanted in zip(constraint.dual_variables, other.dual_variables, strict=True):
            assert np.ravel(found.value) == pytest.approx(np.ravel(wanted.value), abs=1e-3)
    assert written[1].dual_value == pytest.approx([2, 1], rel=1e-12)


def test_summary_counts_the_one_solver_call():
    model = cj.Model(cj.load("paper"), times=[60])
    model.add(model.sent_by(60) <= 1200)
    assert "1 call to CLARABEL, refined in" in " ".join(str(model.solve()).split())


def test_suggested_sizes_far_above_the_optimum_do_not_stop_the_solve():
    _, model, best = applied.drawn(156)  # 40 devices, whose sizes would need an r/B of 55
    assert model.solve().objective == pytest.approx(best(), rel=1e-3)
