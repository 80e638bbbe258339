"""The height engine: one device on a constant gain, by string pulling in linear time."""

from collections.abc import Callable

from cvxjstrc.engines.assemble import assemble
from cvxjstrc.engines.height import tunnel
from cvxjstrc.engines.height.best_height import Height
from cvxjstrc.engines.height.strings import Strings
from cvxjstrc.network.duals import Potentials
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.features import PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.solution import Solution

# What is supported where sensing is free, or is never interrupted.
IN_A_TUNNEL = PAPER_MODEL | {"free sensing", "several busy windows", "tasks.release", "backlog"}


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario that this engine cannot handle."""
    if not (beyond_the_paper := unsupported(fleet, PAPER_MODEL)):
        return []
    if never := unsupported(fleet, IN_A_TUNNEL):
        return never
    if fleet.devices[0].sensing_cost == 0 or not fleet.devices[0].busy_edges():
        return []
    return [f"{feature} where costly sensing is interrupted" for feature in beyond_the_paper]


def solve(fleet: Fleet) -> Solution:
    """Return the optimum of a scenario without ``refusals``."""
    epochs = fleet.devices[0]
    may_wait = epochs.scenario.tasks.release is not None  # spares the paper's model a lookup
    if epochs.sensing_cost == 0 or fleet.scenario.backlog or (may_wait and epochs.has_releases):
        return tunnel.solve(fleet)
    strings = Strings(fleet)
    return solution_at(strings, *strings.best_levels(), _potentials, "height")


def solution_at(
    strings: Strings,
    sensed: Height,
    sent: Height,
    potentials: Callable[[Solution], Potentials],
    engine: str,
) -> Solution:
    """Return the schedule that has sensed and sent these levels at the window's end."""
    height = sensed[0] + sensed[1] if strings.has_window else None
    sensing, transmit = strings.rates(sensed, sent)
    return assemble(strings.fleet, sensing, transmit, potentials, engine, height=height)


def _potentials(solution: Solution) -> Potentials:
    """Return the prices that the rates imply; a busy sensor keeps the price that it had."""
    epochs = Epochs(solution.scenario)
    sensor = epochs.sensing.marginal(solution.sensing_rate)
    sending = epochs.transmit.marginal(solution.transmit_rate)
    for start, stop in epochs.busy_edges():
        if start:
            sensor[start:stop] = sensor[start - 1]
        elif stop < epochs.count:  # nothing moves yet, and no early bit may look cheap
            sensor[:stop] = sensor[stop] + sending[stop]
    return Potentials(sensor, sensor + sending)
