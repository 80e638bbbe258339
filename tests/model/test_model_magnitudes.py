"""Terms that are flat, steep or faint, judged by linear terms that say the same thing."""

import cvxpy as cp
import numpy as np
import pytest
from cases import rate_error

import cvxjstrc as cj

PAPER = cj.load("paper")


def solved(build=None, scenario=PAPER, times=(60,)):
    model = cj.Model(scenario, times)
    if build:
        term = build(model)
        (model.add if isinstance(term, cp.Constraint) else model.add_cost)(term, name="mine")
    solution = model.solve()
    assert solution.verified
    return solution


@pytest.mark.parametrize("name", ["paper", "drone", "wearable"])
@pytest.mark.parametrize("penalty", [cp.sum_squares, cp.norm, lambda x: cp.sum(x**3)])
def test_soft_limit_that_does_not_bind_leaves_the_plain_optimum(name, penalty):
    scenario = cj.load(name)
    plain = cj.solve(scenario)
    limit = 1.2 * plain.transmit_rate.max()

    def cost(model):
        return plain.energy.excess * penalty(cp.pos(model.transmit_rate / limit - 1))

    assert rate_error(solved(cost, scenario, ()), plain) < 1e-9


def test_soft_limit_that_binds_has_the_slope_of_the_hard_limit_that_it_reaches():
    weight = 1e-23
    soft = solved(lambda model: weight * cp.square(cp.pos(model.sent_by(60) - 1200)))
    hard = solved(lambda model: model.sent_by(60) <= soft.sent[4])
    slope = 2 * weight * (soft.sent[4] - 1200)
    assert slope > 0 and hard.duals["mine"] == pytest.approx(slope, rel=1e-7, abs=0)


def test_steep_cost_has_the_slope_of_the_hard_limit_that_it_reaches():
    soft = solved(lambda model: 1e-18 * cp.exp(model.sent_by(60) - 1200))  # e^473 at the start
    hard = solved(lambda model: model.sent_by(60) <= soft.sent[4])
    assert hard.duals["mine"] == pytest.approx(soft.costs["mine"], rel=1e-6, abs=0)


@pytest.mark.parametrize("limit", [1e-3, 1e4, 1e12])
def test_limit_on_an_exponential_is_a_limit_on_its_argument(limit):
    curved = solved(lambda model: cp.exp(model.transmit_rate[2] - 8) <= limit)
    straight = solved(lambda model: model.transmit_rate[2] - 8 <= np.log(limit))
    assert rate_error(curved, straight) < 1e-8
    assert limit * curved.duals["mine"] == pytest.approx(straight.duals["mine"], 1e-6, 1e-30)


@pytest.mark.parametrize("weight", [1e-36, 1e-50])
def test_faint_cost_still_decides_its_own_variable(weight):
    model, plan = cj.Model(PAPER, times=[60]), cp.Variable()
    model.add(model.sent_by(60) <= plan, name="plan")
    model.add_cost(weight * plan)
    solution = model.solve()
    assert solution.verified and plan.value == pytest.approx(solved().sent[4], rel=1e-9)
    assert solution.duals["plan"] == pytest.approx(weight, rel=1e-8, abs=0)


def test_dear_norm_of_the_excess_is_a_hard_limit():
    soft = solved(lambda model: 1e-18 * cp.norm(cp.pos(model.transmit_rate[2:4] - 10)))
    assert rate_error(soft, solved(lambda model: model.transmit_rate[2:4] <= 10)) < 1e-8


def test_entropy_of_a_rate_that_must_be_zero_counts_as_zero():
    def entropy(epochs):
        return lambda model: -1e-19 * cp.sum(cp.entr(model.sensing_rate[epochs] / 50))

    every, working = (solved(entropy(epochs), times=()) for epochs in (slice(7), [0, 1, 2, 5, 6]))
    assert rate_error(every, working) < 1e-9 < rate_error(every, cj.solve(PAPER))
