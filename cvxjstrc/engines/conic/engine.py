"""The conic engine: a solver's answer to the scenario, refined by the cone solver."""

from collections.abc import Sequence

import numpy as np
from cvxpy.reductions.solvers.solver import Solver

from cvxjstrc.cones.solver import ConeAnswer
from cvxjstrc.engines.assemble import assemble, idle
from cvxjstrc.engines.conic.network_optimum import NetworkOptimum, network_optimum
from cvxjstrc.errors import SolverError
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.cuts import too_many_nested
from cvxjstrc.network.duals import Potentials
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.size import too_large
from cvxjstrc.results.solution import Diagnostics, Solution
from cvxjstrc.solvers.catalogue import solver_named
from cvxjstrc.solvers.session import Session
from cvxjstrc.support.phrases import counted

SUPPORTS = PAPER_MODEL | EVERY_LIMIT | {
    "several busy windows", "varying gain", "free sensing", "tasks.release", "nested windows",
    "devices", "tasks.device", "channel.circuit_power", "channel.sharing", "backlog",
}  # fmt: skip
# Devices times epochs. Each takes about 30 kB and up to a millisecond, so one program stays within
# 2 GB, and the programs of devices that are solved one by one within five minutes.
MOST_IN_ONE_PROGRAM, MOST_IN_ALL_PROGRAMS = 60_000, 300_000
# For M devices that are tied over N epochs, factoring costs M N min(M, N)^2. This is four minutes.
MOST_FACTORING = 1_000_000_000


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario, or the size, that this engine cannot handle."""
    devices = len(fleet.devices)
    if fleet.pooled or fleet.shared:
        work = MOST_FACTORING / devices
        most = min(MOST_IN_ONE_PROGRAM / devices, max(work / devices**2, work ** (1 / 3)))
    else:
        most = min(MOST_IN_ONE_PROGRAM, MOST_IN_ALL_PROGRAMS / devices)
    return unsupported(fleet, SUPPORTS) or too_many_nested(fleet) or too_large(fleet, most)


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
        A cvxpy solver with exponential cones. The default is the first one that is installed.
    tolerance, time_limit : float, optional
        The tolerance of each solver call, and the seconds that it may take. The solver only gives
        the start, so the answer does not depend on them.

    Returns
    -------
    Solution

    Raises
    ------
    InfeasibleError
        If no schedule meets the scenario.
    SolverError
        If no point passes the optimality conditions.
    """
    named = None if solver is None else solver_named(solver)
    return solve_in(Session(named, tolerance, time_limit), fleet)


def solve_in(session: Session, fleet: Fleet) -> Solution:
    """Do ``solve``, leaving every solver call in ``session.calls``."""
    tolerance = require_feasible(fleet)
    if fleet.total == 0:
        return idle(fleet, "conic")
    # Devices with separate tasks and separate bands have nothing to do with each other.
    parts = [fleet] if fleet.pooled or fleet.shared else [Fleet.of(d) for d in fleet.devices]
    try:
        optima = [network_optimum(part, tolerance, session) for part in parts]
    except SolverError as error:
        if len(parts) > 1:  # one device's rates are no schedule for all
            error.last_point = None
        raise
    answers = [answer for optimum in optima for answer in optimum.answers]
    notes = tuple(dict.fromkeys(note for optimum in optima for note in optimum.notes))
    sensing, transmit = np.hstack([optimum.rates for optimum in optima])
    how = diagnostics_of("rescaled", session, answers, notes)
    prices, airtime = _side_by_side(optima), optima[0].airtime
    return assemble(fleet, sensing, transmit, prices, "conic", how, airtime=airtime)


def diagnostics_of(
    formulation: str, session: Session, answers: Sequence[ConeAnswer], notes: tuple[str, ...]
) -> Diagnostics:
    """Return the record of some solver calls and of the refinements that followed them."""
    steps = sum(answer.steps for answer in answers)
    primal, dual = (max(getattr(each, side) for each in answers) for side in ("primal", "dual"))
    solver = str(session.solver) if session.calls else None
    start = f"{counted(len(session.calls), 'call')} to {solver}" if solver else "the last optimum"
    method = f"{start}, refined in {counted(steps, 'step')} to residuals of {max(primal, dual):.0e}"
    return Diagnostics(formulation, solver, steps, primal, dual, notes, method)


def _side_by_side(optima: list[NetworkOptimum]) -> Potentials:
    """Return the prices of a fleet that was solved as a whole, or else device by device."""
    parts = [optimum.potentials for optimum in optima]
    if len(parts) == 1:
        return parts[0]
    sensor, server, source = map(np.vstack, zip(*(part[:3] for part in parts), strict=True))
    cuts = [cut._replace(device=i) for i, part in enumerate(parts) for cut in part.cuts or []]
    cut_price = np.concatenate([np.asarray(part.cut_price) for part in parts])
    return Potentials(sensor, server, source, cuts, cut_price)
