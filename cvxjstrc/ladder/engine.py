"""The ladder engine: any scenario, in time and memory linear in the epochs per iteration."""

import numpy as np

from cvxjstrc.errors import SolverError
from cvxjstrc.ladder.interior import TOLERANCE, Iterate
from cvxjstrc.ladder.program import Program
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.assemble import assemble, idle
from cvxjstrc.problem.feasibility import require_feasible
from cvxjstrc.problem.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.problem.fleet import Fleet
from cvxjstrc.problem.limits import SEND, SENSE
from cvxjstrc.problem.network import capacities, flows
from cvxjstrc.problem.scenario import located
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.solution import Diagnostics, Solution

SUPPORTS = PAPER_MODEL | EVERY_LIMIT | {"several busy windows", "varying gain"}


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario that this engine cannot handle."""
    return unsupported(fleet, SUPPORTS)


def solve(fleet: Fleet) -> Solution:
    """Return the optimum, or raise SolverError if the iteration does not reach it."""
    epochs = fleet.devices[0]
    stretch = require_feasible(fleet)
    if epochs.total == 0:
        return idle(epochs, "ladder")
    with np.errstate(all="ignore"):  # an overflow ends in the error below
        program = Program(epochs, stretch)
        iterate = Iterate(program)
        converged = iterate.converge()
        sensing = _rates(program, iterate.flow[SENSE], epochs.sensing_cap)
        transmit = _rates(program, iterate.flow[SEND], epochs.transmit_cap)
        prices, iterations, distance = iterate.prices, iterate.iterations, iterate.distance
        del iterate
        flow = flows(epochs, sensing, transmit)
        breach = float(max(np.max(-flow), np.max(flow - capacities(epochs)))) / epochs.total
    if not (converged and breach < 100 * TOLERANCE):
        usable = np.all(sensing + transmit < 1e60)
        raise SolverError(
            located(epochs.scenario, f"the ladder engine found no optimum in {iterations} steps. ")
            + f"Its last point has r/B up to {np.max(transmit) / epochs.rate_scale:.3g}; if that "
            'is far above 20, check the units. Otherwise try the engine "conic".',
            "not converged",
            Schedule(epochs.time, sensing, transmit) if usable else None,
        )
    diagnostics = Diagnostics("interior point", None, iterations, abs(breach), distance)
    return assemble(epochs, sensing, transmit, program.potentials(prices), "ladder", diagnostics)


def _rates(program: Program, flow: Floats, cap: Floats) -> Floats:
    """Return a stream's rates, set onto the bounds that an interior point only approaches."""
    rate, dust = flow * program.rate_unit, TOLERANCE * program.mean_rate
    return np.where(rate < dust, 0.0, np.where(rate > cap - dust, cap, rate))
