"""``verify`` of a schedule against a Model."""

import cvxpy as cp
import numpy as np
import pytest
from model_corpus import RECIPES, Case

import cvxjstrc as cj

PAPER = cj.load("paper")
TWO_SLOTS = cj.Scenario(
    cj.Tasks([1, 2], [100, 100]), channel=cj.Channel(bandwidth=100, noise=1, gain=1)
)


def steady(*rates):
    return cj.Schedule(range(len(rates) + 1), rates, rates)


@pytest.mark.parametrize("seed", range(len(RECIPES)))
def test_a_models_own_answer_is_optimal(seed):
    model = Case(seed).model()
    assert cj.verify(model, model.solve()).optimal


def test_a_broken_constraint_is_named_with_its_size_and_epoch():
    model = cj.Model(TWO_SLOTS)
    model.add(model.transmit_rate <= 120, name="cap")
    (violation,) = cj.verify(model, steady(150, 50)).violations
    assert (violation.name, violation.start, violation.end) == ("cap", 0, 1)
    assert violation.size == pytest.approx(30)


def test_the_plain_optimum_is_not_optimal_under_an_added_cost():
    model = cj.Model(TWO_SLOTS)
    model.add_cost(0.01 * model.transmit_rate[1])
    verdict = cj.verify(model, steady(100, 100))
    assert verdict.feasible and not verdict.optimal
    assert verdict.gap == pytest.approx(2 * np.expm1(1) + 1 - model.solve().objective, rel=1e-9)


def test_surplus_data_counts_against_an_energy_budget():
    model = cj.Model(PAPER)
    best = cj.solve(PAPER)
    model.add(model.energy <= 1.001 * best.energy.total, name="budget")
    more = cj.Schedule(best.time, 1.01 * best.sensing_rate, 1.01 * best.transmit_rate)
    assert [violation.name for violation in cj.verify(model, more).violations] == ["budget"]


def test_the_users_variables_get_the_values_that_suit_the_schedule_and_then_their_old_ones():
    model, grid = cj.Model(TWO_SLOTS), cp.Variable(nonneg=True)
    model.add(model.energy <= 3 + grid, name="supply")
    model.add(grid <= 1.5, name="fuse")
    model.add_cost(2 * grid)
    grid.value = 7.0
    extra = np.expm1(1.2) + np.expm1(0.8) - 2 * np.expm1(1)
    assert cj.verify(model, steady(120, 80)).gap == pytest.approx(3 * extra, rel=1e-8)
    assert not cj.verify(model, steady(200, 0)).feasible
    assert grid.value == 7.0


def test_variable_sizes_are_those_that_the_schedule_delivers():
    model = cj.Model(TWO_SLOTS, variable_data=True)
    model.add(model.transmit_rate <= 100)
    model.maximize(np.array([3, 1]) @ model.data)
    verdict = cj.verify(model, steady(50, 100))
    assert verdict.feasible and verdict.objective_gap == pytest.approx(1 - 250 / 400)
    assert verdict.energy.excess == pytest.approx(np.expm1(0.5) + np.expm1(1) - 1.5)
    assert "37.5% worse than the best" in str(verdict)


def test_a_schedule_saved_with_six_digits_is_still_optimal(tmp_path):
    model = cj.Model(cj.load("drone"))
    model.add(model.sensing_power + model.transmit_power <= 0.11)
    best = model.solve()
    table = np.c_[best.time[:-1], best.time[1:], best.sensing_rate, best.transmit_rate]
    header = "start,end,sensing_rate,transmit_rate"
    np.savetxt(tmp_path / "plan.csv", table, "%.6g", ",", header=header, comments="")
    assert cj.verify(model, cj.load_schedule(tmp_path / "plan.csv")).optimal


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        (cj.Schedule([0, 0.5, 2], [250, 50], [250, 50]), "changes at 0.5 s.*times=schedule.time"),
        (steady(100, 100, 50), "after the last deadline"),
    ],
)
def test_a_schedule_that_does_not_fit_the_epochs_is_refused(schedule, message):
    model = cj.Model(TWO_SLOTS)
    model.add(model.transmit_rate <= 200)
    with pytest.raises(cj.ScenarioError, match=message):
        cj.verify(model, schedule)
