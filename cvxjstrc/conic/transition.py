# TRANSITION: what model/ still imports. It goes with flows, point, residuals, corrections, zoom.
"""The single-device engine that Model builds on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from cvxjstrc.conic.cones import within
from cvxjstrc.conic.corrections import correct
from cvxjstrc.conic.flows import Flows, network
from cvxjstrc.conic.point import Point, origin
from cvxjstrc.conic.residuals import ACCEPTED
from cvxjstrc.conic.session import Session
from cvxjstrc.errors import SolverError, notice
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.assemble import assemble
from cvxjstrc.problem.duals import Potentials
from cvxjstrc.problem.energy import marginal_costs
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.feasibility import first_miss, least_peak, limits_of, require_feasible
from cvxjstrc.problem.fields import LARGEST, SMALLEST
from cvxjstrc.problem.scenario import located
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.solution import Diagnostics, Solution

ROOM = 2e-15
SERIES_BELOW = 1e-2


@dataclass(frozen=True)
class Program:
    """A cvxpy problem whose objective is ``(total energy in joules - offset) / scale``."""

    name: str
    problem: cp.Problem
    scale: float
    offset: float
    sensing_rate: cp.Expression
    transmit_rate: cp.Expression

    def rates(self) -> tuple[Floats, Floats]:
        """Return the sensing and transmit rates (bit/s) that the variables hold."""
        sensing, transmit = self.sensing_rate.value, self.transmit_rate.value
        if sensing is None or transmit is None:
            status = self.problem.status or "unsolved"
            raise SolverError(f"The {self.name} program has no point: it is {status}.", status)
        return np.array(sensing, dtype=float), np.array(transmit, dtype=float)


class Units(NamedTuple):
    """A scenario's own units: a typical epoch's bits, a typical J/bit, and the peak r/B."""

    data: float
    price: float
    exponent: float

    @property
    def energy(self) -> float:
        return self.data * self.price

    @property
    def formulation(self) -> str:
        """The one that a solver can see best."""
        return "rescaled" if self.exponent > SERIES_BELOW else "series"


class Scaled(NamedTuple):
    """A program over the flows, with its variable and a call for its rows' prices in J/bit."""

    program: Program
    flow: cp.Variable
    prices: Callable[[], Floats]


def units_of(epochs: Epochs) -> Units:
    """Return the units in which a feasible scenario's flows and prices are about 1."""
    if epochs.total == 0:
        return Units(1.0, epochs.base_price, 0.0)
    peak = least_peak(epochs, limits_of(epochs), "send")
    exponent = peak / epochs.rate_scale
    cost = float(np.median(epochs.transmit_cost[~epochs.outage]))
    sending = (cost - epochs.least_transmit_cost + cost * np.expm1(exponent)) / epochs.rate_scale
    return Units(epochs.total / epochs.count, 2 * epochs.sensing_cost * peak + sending, exponent)


def scaled(flows: Flows, units: Units, name: str) -> Scaled:
    """Return the "rescaled" or the "series" program over these flows."""
    epochs = flows.epochs
    flow = cp.Variable(len(flows.lower), name="scaled_flow")
    balance = flows.matrix @ flow == flows.demand / units.data
    constraints = [balance, *within(flow, flows.lower / units.data, flows.upper / units.data)]
    linear, quadratic = flows.linear.copy(), flows.quadratic.copy()
    offset = epochs.base_price * epochs.total
    objective: cp.Expression = cp.Constant(0.0)
    if name == "series":
        quadratic[flows.send] = flows.first_bit / flows.nat
    else:
        up = np.flatnonzero(flows.upper[flows.send] > 0)
        weight = (epochs.transmit_cost * epochs.length)[up]
        exponent = cp.multiply(units.data / flows.nat[up], flow[flows.send][up])
        if len(up):
            shifted = cp.exp(exponent - units.exponent)
            objective = (weight * np.exp(units.exponent) / units.energy) @ shifted
        linear[flows.send] = -epochs.base_price
        offset -= float(weight.sum())
    curved = np.flatnonzero(quadratic)
    root = np.sqrt(quadratic[curved] / 2 * units.data / units.price)
    objective += (linear / units.price) @ flow + cp.sum_squares(cp.multiply(root, flow[curved]))
    per_second = units.data / epochs.length
    program = Program(
        name,
        cp.Problem(cp.Minimize(objective), constraints),
        units.energy,
        offset,
        cp.multiply(per_second, flow[flows.sense]),
        cp.multiply(per_second, flow[flows.send]),
    )
    return Scaled(program, flow, lambda: -units.price * balance.dual_value)


class Optimum(NamedTuple):
    point: Point
    diagnostics: Diagnostics


def feasible_network(epochs: Epochs) -> Flows:
    """Return the scenario's program, or raise InfeasibleError."""
    stretch = require_feasible(epochs)
    tight = first_miss(epochs, limits_of(epochs), -100 * ROOM) is not None
    return network(epochs, stretch + ROOM * tight)


def solution_of(flows: Flows, optimum: Optimum) -> Solution:
    epochs, (point, diagnostics) = flows.epochs, optimum
    sensing, transmit = flows.rates(point.flow)
    return assemble(
        epochs,
        np.minimum(sensing, epochs.sensing_cap),
        np.minimum(transmit, epochs.transmit_cap),
        _potentials(flows, point),
        "conic",
        diagnostics,
    )


def _potentials(flows: Flows, point: Point) -> Potentials:
    """Return the nodes' prices, with every needless leap between two of them cut down.

    Where no data passes or a limit is met exactly, a solver may leave any price, and a huge one
    would magnify rounding in a certificate. A leap above every marginal cost holds each arc across
    it on a bound, however high it is, so the optimality conditions are kept.
    """
    epochs = flows.epochs
    price = np.maximum(point.price.value[: 2 * epochs.count], 0.0)
    enough = 4 * np.max(marginal_costs(epochs, *flows.rates(point.flow)))
    levels, level = np.unique(np.append(price, 0.0), return_inverse=True)
    leaps = np.diff(levels)
    if leaps.max(initial=0.0) > enough:
        first = int((leaps > enough).argmax())
        levels[first + 1 :] = levels[first] + np.cumsum(np.minimum(leaps[first:], enough))
    sensor, server = levels[level[:-1]].reshape(2, -1)
    return sensor, server


def optimise(flows: Flows, units: Units, session: Session) -> Optimum:
    """Return the first answer that passes, trying each of the session's solvers in turn."""
    notes: list[str] = []
    failure, scenario = "", flows.epochs.scenario
    for solver in session.choices:
        if failure:
            notes.append(f"{failure} Switched to {solver}.")
            notice(located(scenario, notes[-1]))
        session.solver = solver
        formulation, point = _first_solve(flows, units, session, notes)
        point, residuals = correct(flows, point, session.solve)
        if residuals.error <= ACCEPTED:
            counts = len(session.calls), residuals.primal, residuals.dual
            return Optimum(point, Diagnostics(formulation, solver, *counts, tuple(notes)))
        status = session.calls[-1].status
        failure = (
            f"{solver} left a residual of {residuals.error:.1e}, where {ACCEPTED:g} is needed; "
            f"its last call ended as {status}."
        )
    raise SolverError(
        located(scenario, f"{failure} Try another solver or engine."),
        "inaccurate" if status == cp.OPTIMAL else status,
        as_schedule(flows, point) if point.flow.any() else None,
    )


def as_schedule(flows: Flows, point: Point) -> Schedule:
    """Return a point's rates, however poor, as a Schedule."""
    rates = [np.minimum(rate, LARGEST) * (rate >= SMALLEST) for rate in flows.rates(point.flow)]
    return Schedule(flows.epochs.time, *rates)


def _first_solve(
    flows: Flows, units: Units, session: Session, notes: list[str]
) -> tuple[str, Point]:
    """Return the formulation that gave a first point, and that point."""
    for name in dict.fromkeys([units.formulation, "series"]):
        program, flow, prices = scaled(flows, units, name)
        if session.solve(program.problem):
            return name, origin(flows).moved(flows, units.data * np.asarray(flow.value), prices())
        notes.append(f"{session.solver} ended the {name} program as {session.calls[-1].status}.")
    return "corrections only", origin(flows)
