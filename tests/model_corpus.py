"""Seeded, feasible models of the kinds that researchers write, each with a second opinion.

A recipe adds its terms to a Model in SI units, or to a ``PlainModel`` in that one's units. It takes
every constant from ``plain``, the optimum without the terms in the same units.
"""

import itertools
import time
import warnings
from functools import cached_property
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from mixed import random_mixed_scenario
from plain_model import PlainModel, figures

import cvxjstrc as cj
from cvxjstrc.judge.assessment import find_violations

LOWEST, HIGHEST = 1e-7, 12 * np.log(2)  # the range of the peak r/B; the top is 12 bit/s/Hz
AGREEMENT = 2e-5  # what the second opinion, which is one solver call, can be trusted to
RECIPES = {}


def recipe(variable_data=False, own_unit=None):
    """Register a recipe. ``own_unit`` is the power of a bit that is its own objective's unit."""

    def register(build):
        RECIPES[build.__name__] = build, variable_data, own_unit
        return build

    return register


def spent(m):
    return cp.multiply(np.diff(m.time), m.sensing_power + m.transmit_power)


def harvest(plain, share):
    length, horizon = np.diff(plain.time), plain.time[-1]
    return share * plain.energy / horizon * length * (1.1 + np.sin(7 * plain.time[1:] / horizon))


def backlog(m, plain):
    """Return the mean of the bits that are still to be sent."""
    return plain.sent[-1] - np.diff(m.time) / m.time[-1] @ (m.sent[1:] + m.sent[:-1]) / 2


@recipe()
def data_plan(m, plain, case):
    case.limit(m, plain, lambda x: x.sent[2 * len(x.time) // 3])


@recipe()
def peak_power(m, plain, case):
    case.limit(m, plain, lambda x: x.sensing_power + x.transmit_power)


@recipe()
def ramp(m, plain, case):
    case.limit(m, plain, lambda x: cp.abs(cp.diff(x.transmit_rate)))


@recipe()
def radio_budget(m, plain, case):
    case.limit(m, plain, lambda x: x.transmit_energy)


@recipe()
def cubic_norm(m, plain, case):
    case.limit(m, plain, lambda x: cp.pnorm(x.transmit_rate, 3))


@recipe()
def explicit_second_order_cone(m, plain, case):
    size = case.level(plain, lambda x: cp.norm(x.transmit_rate))
    m.add(cp.SOC(cp.Constant(size), m.transmit_rate))


@recipe()
def smoothness(m, plain, case):
    weight = case.weight * plain.excess / plain.transmit_rate.max() ** 2
    m.add_cost(weight * cp.sum_squares(cp.diff(m.transmit_rate)))


@recipe()
def huber(m, plain, case):
    steps = cp.diff(m.sensing_rate) / plain.sensing_rate.max()
    m.add_cost(case.weight * plain.excess * cp.sum(cp.huber(steps, 0.1)))


@recipe()
def delay_cost(m, plain, case):
    m.add_cost(case.weight * plain.excess / plain.sent[-1] * backlog(m, plain))


@recipe()
def soft_peak(m, plain, case):
    relative = 5 * m.transmit_rate / plain.transmit_rate.max()
    m.add_cost(case.weight * plain.excess * cp.log_sum_exp(relative))


@recipe()
def relative_entropy(m, plain, case):
    length = np.diff(m.time)
    shares = cp.multiply(length, m.transmit_rate) / plain.sent[-1]
    m.add_cost(case.weight * plain.excess * cp.sum(cp.rel_entr(shares, length / m.time[-1])))


@recipe()
def rented_capacity(m, plain, case):
    capacity, size = cp.Variable(), np.linalg.norm(plain.transmit_rate)
    rent = cp.quad_over_lin(m.transmit_rate, capacity) + capacity
    m.add_cost(case.weight * plain.excess / size * rent)


@recipe()
def second_hop(m, plain, case):
    length, nat = np.diff(m.time), plain.transmit_rate.max() / 2
    rate, growth = cp.Variable(len(length), nonneg=True), cp.Variable(len(length))
    m.add([cp.cumsum(cp.multiply(length, rate)) <= m.sent[1:], length @ rate == plain.sent[-1]])
    m.add(cp.ExpCone(rate / nat, np.ones(len(length)), growth))
    m.add_cost(case.weight * plain.excess / m.time[-1] * (length @ growth))


@recipe()
def battery(m, plain, case):
    charge, grid = cp.Variable(len(m.time), nonneg=True), cp.Variable(len(m.time) - 1, nonneg=True)
    m.add(charge[0] == 0)
    m.add(charge <= 0.2 * case.share * plain.energy)
    m.add(charge[1:] <= charge[:-1] + harvest(plain, 0.7) + grid - spent(m))
    m.add_cost(3 * cp.sum(grid))


@recipe(variable_data=True)
def offloading(m, plain, case):
    local = cp.Variable(len(plain.data), nonneg=True)
    m.add(m.data + local == plain.data)
    unit = plain.data.max() if isinstance(m, PlainModel) else 1.0  # a Model needs no such help
    weight = case.weight * plain.energy / np.sum((plain.data / unit) ** 3)
    m.add_cost(weight * cp.sum(cp.power(local / unit, 3)))


@recipe(variable_data=True, own_unit=1)
def most_data(m, plain, case):
    m.add(m.energy <= case.share * plain.energy)
    m.maximize(cp.sum(m.data))


@recipe(variable_data=True, own_unit=1)
def harvesting(m, plain, case):
    m.add(cp.cumsum(spent(m)) <= np.cumsum(harvest(plain, case.share)))
    m.maximize(m.sent[-1])


@recipe(variable_data=True, own_unit=0)
def proportional_fairness(m, plain, case):
    m.add(m.energy <= case.share * plain.energy)
    m.maximize(cp.sum(cp.log(100 * m.data / plain.data)))


@recipe(variable_data=True, own_unit=1)
def geometric_mean(m, plain, case):
    m.add(m.energy <= case.share * plain.energy)
    m.maximize(cp.geo_mean(m.data))


@recipe(own_unit=1)
def least_delay(m, plain, case):
    if isinstance(m, PlainModel):
        m.add(m.excess / plain.excess <= 1 + case.share)
    else:
        m.add(m.energy <= plain.energy + case.share * plain.excess)
    m.minimize(backlog(m, plain))


@recipe(own_unit=1)
def least_peak(m, plain, case):
    m.minimize(cp.max(m.transmit_rate))


class Outcome(NamedTuple):
    """``status`` is "right", "wrong", "called infeasible", "failed" or "no second opinion".

    It is "better" if the answer is feasible and beats the second opinion, which is then the
    inaccurate one.
    """

    status: str
    difference: float = np.nan
    seconds: float = np.nan
    plain_error: float = np.inf
    message: str = ""


class Case:
    """The recipes take turns. Every other round of them draws from every kind of scenario."""

    def __init__(self, seed):
        rng = np.random.default_rng([seed, 13])
        turn, self.name = seed // len(RECIPES), list(RECIPES)[seed % len(RECIPES)]
        self.build, self.variable_data, self.own_unit = RECIPES[self.name]
        self.share, self.weight = rng.uniform(0.1, 0.9), 10 ** rng.uniform(-2, 3)
        spread = np.exp(rng.uniform(np.log(LOWEST), np.log(HIGHEST)))
        self.peak = rng.choice(
            [LOWEST, spread, rng.uniform(0.1, HIGHEST), HIGHEST], p=[0.1, 0.5, 0.25, 0.15]
        )
        simple = {"devices": 0, "windows": "none", "circuit": False, "shared": False, "free": False}
        self.solution = self._optimum(seed, {} if turn % 2 else simple)
        self.scenario = self.solution.scenario
        self.time = np.union1d(self.solution.time, rng.integers(0, self.solution.time[-1], 12))
        self._level = None

    def _optimum(self, seed, fixed):
        for draw in itertools.count(1000 * seed):
            exponent = self.peak / 5
            try:
                for _ in range(3):  # the peak follows the mean r/B, but not in proportion
                    solution = cj.solve(random_mixed_scenario(draw, exponent=exponent, **fixed))
                    exponent *= self.peak / figures(solution, solution.time).exponent
            except cj.InfeasibleError:
                continue
            return solution

    def level(self, plain, quantity):
        """Return a bound between a quantity's least value and its plain one; slack if they meet."""
        if self._level is None:
            peer = PlainModel(self.solution, self.time)
            peer.minimize(cp.max(quantity(peer)) / cp.max(quantity(peer.plain)).value)
            least = peer.solve() or 1.0
            self._level = least + self.share * (1 - least) if least < 0.999 else 1 + self.share
        return self._level * cp.max(quantity(plain)).value

    def limit(self, m, plain, quantity):
        m.add(quantity(m) <= self.level(plain, quantity))

    def model(self):
        model = cj.Model(self.scenario, self.time, variable_data=self.variable_data)
        self.build(model, figures(self.solution, self.time), self)
        return model

    @cached_property
    def expected(self):
        """The second opinion's objective in SI units, on the scale of ``value``; or None."""
        peer = PlainModel(self.solution, self.time, self.variable_data)
        self.build(peer, peer.plain, self)
        unit = peer.joule if self.own_unit is None else peer.bit**self.own_unit
        return None if (best := peer.solve()) is None else best * unit

    def value(self, solution):
        """Return the objective, less the energy that no schedule for fixed sizes avoids."""
        if self.own_unit is None and not self.variable_data:
            return solution.energy.excess + sum(solution.costs.values())
        return solution.objective

    def outcome(self):
        model, started = self.model(), time.process_time()
        try:
            solution = model.solve()
        except cj.CvxjstrcError as error:
            status = "called infeasible" if isinstance(error, cj.InfeasibleError) else "failed"
            return Outcome(status, seconds=time.process_time() - started, message=str(error))
        rest = time.process_time() - started, plain_error(model, solution.objective)
        if not solution.verified:
            return Outcome("failed", np.nan, *rest, "not verified")
        if broken := find_violations(solution.scenario, solution, 1e-8):
            return Outcome("wrong", np.nan, *rest, str(broken[0]))
        if self.expected is None:
            return Outcome("no second opinion", np.nan, *rest)
        difference = self.value(solution) / self.expected - 1
        if abs(difference) <= AGREEMENT:
            return Outcome("right", difference, *rest)
        beats = (self.value(solution) > self.expected) == (solution.sense == "maximize")
        return Outcome("better" if beats else "wrong", difference, *rest)


def plain_error(model, objective):
    """Return the relative error in the objective that one call on ``model.problem`` leaves."""
    try:
        with warnings.catch_warnings(action="ignore"):
            model.problem.solve(solver="CLARABEL")
            reached = model.objective.value
    except cp.SolverError:
        return np.inf
    return np.inf if reached is None else abs(float(reached) / objective - 1)
