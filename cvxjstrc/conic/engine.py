"""The conic engine: one solve, then correction rounds until its own residuals are small."""

from dataclasses import dataclass, field
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from cvxjstrc.conic.corrections import correct
from cvxjstrc.conic.flows import Flows, network
from cvxjstrc.conic.formulations import Units, scaled, units_of
from cvxjstrc.conic.point import Point, origin
from cvxjstrc.conic.residuals import ACCEPTED
from cvxjstrc.conic.solvers import (
    ANSWERED,
    TIME_LIMIT,
    Call,
    available_solvers,
    run,
    solver_named,
    solver_options,
)
from cvxjstrc.errors import SolverError, notice
from cvxjstrc.problem.assemble import assemble, idle
from cvxjstrc.problem.duals import Potentials
from cvxjstrc.problem.energy import marginal_costs
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.feasibility import first_miss, limits_of, require_feasible
from cvxjstrc.problem.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.problem.fields import LARGEST, SMALLEST
from cvxjstrc.problem.fleet import Fleet
from cvxjstrc.problem.scenario import located
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.solution import Diagnostics, Solution

# A limit that is met exactly must not be missed by rounding, which a round would magnify.
ROOM = 2e-15
MOST_TIME_OUTS = 3
DIVERGED = 1e30  # every program is scaled so that its answer is near 1


@dataclass
class Session:
    """The settings for the solver calls of one solve, and the record of those calls."""

    solver: str | None = None
    tolerance: float | None = None
    time_limit: float | None = None
    calls: list[Call] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.choices = available_solvers() if self.solver is None else [solver_named(self.solver)]
        self.solver = self.choices[0]
        solver_options(self.solver, self.tolerance, self.time_limit)

    def solve(self, problem: cp.Problem) -> bool:
        """Call the solver; return whether it left values and duals to judge."""
        assert self.solver is not None
        ours = [call.solve_time for call in self.calls if call.solver == self.solver]
        if sum(time >= (self.time_limit or TIME_LIMIT) for time in ours) >= MOST_TIME_OUTS:
            return False
        options = solver_options(self.solver, self.tolerance, self.time_limit)
        self.calls.append(run(problem, self.solver, options))
        if self.calls[-1].status not in ANSWERED:
            return False
        values = [variable.value for variable in problem.variables()]
        values.append(problem.constraints[0].dual_value)
        return all(value is not None and np.all(np.abs(value) < DIVERGED) for value in values)


class Optimum(NamedTuple):
    point: Point
    diagnostics: Diagnostics


SUPPORTS = PAPER_MODEL | EVERY_LIMIT | {"several busy windows", "varying gain"}


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario that this engine cannot handle."""
    return unsupported(fleet, SUPPORTS)


def solve(
    fleet: Fleet,
    solver: str | None = None,
    *,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Return the optimal schedule by conic programming, or raise SolverError.

    ``tolerance`` and ``time_limit`` (s) apply to each solver call. The accuracy of an answer
    does not depend on them, only the number of rounds and whether they get there.
    """
    return solve_in(Session(solver, tolerance, time_limit), fleet)


def solve_in(session: Session, fleet: Fleet) -> Solution:
    """Do ``solve``, leaving every solver call in ``session.calls`` even if it raises."""
    epochs = fleet.devices[0]
    flows = feasible_network(epochs)
    if epochs.total == 0:
        return idle(epochs, "conic")
    return solution_of(flows, optimise(flows, units_of(epochs), session))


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
