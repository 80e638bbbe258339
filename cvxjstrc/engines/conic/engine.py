"""The conic engine: one conic program, then iterative refinement until the residuals are small."""

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.solver import Solver

from cvxjstrc.engines.assemble import assemble, idle
from cvxjstrc.engines.conic.answer import potentials, rates_of, rough_schedule
from cvxjstrc.engines.conic.optimality import ACCEPTED
from cvxjstrc.engines.conic.optimum import Attempt, Search
from cvxjstrc.engines.conic.program import ROUNDING_ROOM
from cvxjstrc.errors import SolverError, notice
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.feasibility.slack import has_room
from cvxjstrc.network.cuts import too_many_nested
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.solution import Diagnostics, Solution
from cvxjstrc.scenario.scenario import located
from cvxjstrc.solvers.catalogue import solver_named
from cvxjstrc.solvers.replies import LicenceError
from cvxjstrc.solvers.session import Session

SUPPORTS = PAPER_MODEL | EVERY_LIMIT | {
    "several busy windows", "varying gain", "free sensing", "tasks.release", "nested windows",
    "devices", "tasks.device", "channel.circuit_power", "channel.sharing", "backlog",
}  # fmt: skip


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario that this engine cannot handle."""
    return unsupported(fleet, SUPPORTS) or too_many_nested(fleet)


def solve(
    fleet: Fleet,
    solver: str | Solver | None = None,
    *,
    tolerance: float | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Return the optimal schedule by conic programming.

    Parameters
    ----------
    fleet : Fleet
        The scenario on its epochs.
    solver : str or cvxpy solver object, optional
        A cvxpy solver with exponential cones. By default the installed ones are tried in turn.
    tolerance, time_limit : float, optional
        The tolerance of each solver call, and the seconds that it may take. The accuracy of an
        answer does not depend on them, only the number of rounds and whether they get there.

    Returns
    -------
    Solution

    Raises
    ------
    InfeasibleError
        If no schedule meets the scenario.
    SolverError
        If the residuals, recomputed without the solver, stay too large.
    """
    named = None if solver is None else solver_named(solver)
    return solve_in(Session(named, tolerance, time_limit), fleet)


def solve_in(session: Session, fleet: Fleet) -> Solution:
    """Do ``solve``, leaving every solver call in ``session.calls`` even if it raises."""
    slack = require_feasible(fleet)
    if not has_room(fleet, 100 * ROUNDING_ROOM):
        slack += ROUNDING_ROOM
    if fleet.total == 0:
        return idle(fleet, "conic")
    # Devices with their own tasks and their own bands have nothing to do with each other.
    parts = [fleet] if fleet.pooled or fleet.shared else [Fleet.of(d) for d in fleet.devices]
    notes: list[str] = []
    attempts = [
        _optimum(fleet, Search(part, slack), session, notes) if part.total else None
        for part in parts
    ]
    solved = [attempt for attempt in attempts if attempt is not None]
    diagnostics = Diagnostics(
        max(attempt.formulation for attempt in solved),
        str(session.solver),
        len(session.calls),
        max(attempt.residuals.primal for attempt in solved),
        max(attempt.residuals.dual for attempt in solved),
        tuple(dict.fromkeys(notes)),
        f"conic programming with iterative refinement (calls to {session.solver}: "
        f"{len(session.calls)})",
    )
    rest = np.zeros((2, 1, fleet.count))
    sensing, transmit = np.hstack([rates_of(each) if each else rest for each in attempts])
    prices = potentials(fleet, attempts)
    return assemble(
        fleet, sensing, transmit, prices, "conic", diagnostics, airtime=solved[0].airtime
    )


def _optimum(fleet: Fleet, search: Search, session: Session, notes: list[str]) -> Attempt:
    """Return the first attempt that passes, trying each of the session's solvers in turn."""
    failure = ""
    for solver in session.choices:
        fall_backs: list[str] = []
        if failure:
            fall_backs.append(f"{failure} Switched to {solver}.")
            notice(located(fleet.scenario, fall_backs[-1]))
        session.solver = solver
        try:
            attempt = search.attempt(session, fall_backs)
        except LicenceError:
            if not failure:
                raise
            continue  # nobody asked for this solver, so the earlier failure is the one to report
        if attempt.error <= ACCEPTED:
            notes += fall_backs
            return attempt
        status = session.calls[-1].status
        failure = (
            f"{solver} left a residual of {attempt.error:.1e}, where {ACCEPTED:g} is needed; "
            f"its last call ended as {status}."
        )
    raise SolverError(
        located(fleet.scenario, f"{failure} Try another solver or engine."),
        "inaccurate" if status == cp.OPTIMAL else status,
        rough_schedule(attempt) if search.network.fleet.total == fleet.total else None,
    )
