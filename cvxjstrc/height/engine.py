"""The height engine: P2 and P3 by string pulling, in linear time."""

from collections.abc import Callable

from cvxjstrc.height.strings import Height, Strings
from cvxjstrc.problem.assemble import assemble
from cvxjstrc.problem.duals import Potentials
from cvxjstrc.problem.energy import marginal_costs
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.features import PAPER_MODEL, unsupported
from cvxjstrc.problem.fleet import Fleet
from cvxjstrc.problem.solution import Solution


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario that this engine cannot handle."""
    return unsupported(fleet, PAPER_MODEL)


def solve(fleet: Fleet) -> Solution:
    """Return the optimum. Raises ScenarioError for a feature that the paper's model lacks."""
    strings = Strings(fleet.devices[0])
    _, upper, best = strings.search()
    # Searching again from the answer resolves an epoch too short to show in the height's digits.
    _, upper_offset, offset = strings.search(best)
    sent = best, min(offset, upper_offset)
    if upper < best:
        sent = upper, min(strings.search(upper)[1:])
    return pulled(strings, (best, offset), sent, _potentials, "height")


def pulled(
    strings: Strings,
    sensed: Height,
    sent: Height,
    potentials: Callable[[Solution], Potentials],
    engine: str,
) -> Solution:
    """Return the schedule that has sensed and sent these levels at the window's end."""
    height = sensed[0] + sensed[1] if strings.has_window else None
    sensing, transmit = strings.rates(sensed, sent)
    return assemble(strings.epochs, sensing, transmit, potentials, engine, height=height)


def _potentials(solution: Solution) -> Potentials:
    """Return the prices that the rates imply; a busy sensor keeps the price that it had."""
    epochs = Epochs(solution.scenario)
    sensor, sending = marginal_costs(epochs, solution.sensing_rate, solution.transmit_rate)
    for start, stop in epochs.busy_edges():
        if start:
            sensor[start:stop] = sensor[start - 1]
        elif stop < epochs.count:  # nothing moves yet, and no early bit may look cheap
            sensor[:stop] = sensor[stop] + sending[stop]
    return sensor, sensor + sending
