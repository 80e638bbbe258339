"""Duals and prices where limits meet, judged by one-sided differences and by the plain scenario."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.cones import sensitivities
from cvxjstrc.solvers.catalogue import available_solvers

PAPER = cj.load("paper")
FADING = cj.Scenario(
    cj.Tasks([20, 45, 60, 100], [2e7, 9e7, 3e7, 6e7]),
    cj.Sensor(busy=[(25, 35)]),
    cj.Channel(gain=cj.Steps([0, 15, 30, 50], [1e-10, 3e-10, 0.7e-10, 2e-10])),
)


def solved(scenario, *builds, solver=None):
    model = cj.Model(scenario, times=[60])
    for build in builds:
        model.add(build(model))
    return model.solve(solver)


@pytest.mark.parametrize("solver", available_solvers())
def test_plan_equal_to_the_demand_saves_nothing_and_admits_no_more_data(solver):
    solution = solved(FADING, lambda model: model.sent_by(100) <= 2e8, solver=solver)
    assert solution.verified and solution.duals["constraint 1"] == pytest.approx(0, abs=1e-20)
    assert np.isposinf(solution.prices.task).all()


@pytest.mark.parametrize(
    "build",
    [
        lambda model: model.sent_by(20) >= 1000,
        lambda model: model.sensing_rate >= 0,
        lambda model: model.sensed >= model.sent,
    ],
)
@pytest.mark.parametrize("name", ["paper", "paper-buffer"])
def test_constraint_that_the_scenario_implies_changes_no_price(name, build):
    scenario = cj.load(name)
    solution, plain = solved(scenario, build), cj.Model(scenario, times=[60]).solve().prices
    assert solution.duals["constraint 1"] == pytest.approx(0, abs=1e-28)
    for field in ("task", "server", "sensor", "sensor_buffer", "server_buffer"):
        base = plain.base * (field in ("task", "server"))
        ours, expected = (getattr(each, field) - base for each in (solution.prices, plain))
        assert ours == pytest.approx(expected, rel=1e-6, abs=1e-28)


@pytest.mark.parametrize(
    ("scenario", "build", "level"),
    [
        (PAPER, lambda model, level: model.sent_by(60) <= level, 1000),
        (PAPER, lambda model, level: model.sent_by(60) == level, 1000),
        (PAPER, lambda model, level: cp.square(model.sent_by(60)) <= level, 1e6),
        (FADING, lambda model, level: model.sent_by(20) <= level, 2e7),
        (FADING, lambda model, level: model.sent_by(20) >= -level, -2e8),
    ],
)
def test_dual_at_the_edge_of_feasibility_is_what_loosening_saves(scenario, build, level):
    step = 1e-6 * abs(level)
    tight = solved(scenario, lambda model: build(model, level))
    loose = solved(scenario, lambda model: build(model, level + step))
    saved = (tight.energy.excess - loose.energy.excess) / step
    assert saved > 0 and tight.duals["constraint 1"] == pytest.approx(saved, rel=1e-4, abs=0)


def test_loosening_one_of_two_equal_limits_saves_nothing_but_more_data_pays_for_both():
    def plan(model):
        return model.sent_by(60) <= 1200

    once, twice = solved(PAPER, plan), solved(PAPER, plan, plan)
    assert list(twice.duals.values()) == pytest.approx([0, 0], abs=1e-30)
    assert twice.prices.task == pytest.approx(once.prices.task, rel=1e-12, abs=0)


def test_equation_that_cannot_be_raised_has_an_infinite_dual():
    solution = solved(PAPER, lambda model: model.sent_by(200) == 2500)
    assert solution.duals["constraint 1"] == -np.inf


def test_buffer_that_a_constraint_repeats_is_worth_nothing():
    scenario = replace(PAPER, sensor=replace(PAPER.sensor, buffer=100))
    solution = solved(scenario, lambda model: model.sensed - model.sent <= 100)
    assert solution.prices.sensor_buffer < 1e-9 * cj.solve(scenario).prices.sensor_buffer


def test_dual_that_could_not_be_made_one_sided_is_named(monkeypatch, caplog):
    monkeypatch.setattr(sensitivities._ActiveRows, "_cost", lambda *_: np.nan)
    solution = solved(PAPER, lambda model: model.sent_by(60) <= 1000)
    assert np.isnan(solution.duals["constraint 1"]) and "not unique" in caplog.text
    assert "'constraint 1' is given as nan" in caplog.text


def test_curved_constraint_with_an_infinite_dual_gives_no_number(caplog):
    # Loosening by e frees sqrt(e) bits, so the saving per unit has no limit.
    solution = solved(PAPER, lambda model: cp.square(model.sent_by(60) - 1200) <= 0)
    assert solution.sent[4] == pytest.approx(1200) and np.isnan(solution.duals["constraint 1"])
    assert "'constraint 1' is given as nan" in caplog.text
    with pytest.raises(cj.SolverError, match="in doubt"):
        _ = solution.prices


def test_norm_held_at_its_tip_gives_no_number():
    solution = solved(PAPER, lambda model: cp.norm(model.transmit_rate[2:4] - 5) <= 0)
    assert solution.transmit_rate[2:4] == pytest.approx([5, 5], rel=1e-9)
    assert np.isnan(solution.duals["constraint 1"])
