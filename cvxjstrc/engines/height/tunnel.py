"""Arrivals on a constant gain: one taut string between the data released and the data due.

A taut string minimises every convex cost of the rate at once. Where no busy window holds up costly
sensing, each stream can therefore follow its own string, and there is no height to search for. The
string for sending has the lower ceiling, so it never overtakes the string for sensing.
"""

from typing import NamedTuple

import numpy as np

from cvxjstrc.engines.assemble import assemble
from cvxjstrc.engines.height.funnel import string_through
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.duals import Potentials
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.solution import Solution
from cvxjstrc.support.arrays import Floats


class Tunnel(NamedTuple):
    """Limits on the bits sent: ``due`` at every edge, and two ceilings at all but the first."""

    due: Floats
    available: Floats  # the bits that the device can have had by then
    server_room: Floats  # the bits that the server has used up, and its buffer


def solve(fleet: Fleet) -> Solution:
    """Return the optimum of one device that has free sensing, or no busy window."""
    epochs = fleet.devices[0]
    due, available, server_room = _tunnel(epochs)
    ceiling = np.minimum(available, server_room)
    if (ceiling < due[1:]).any():
        require_feasible(fleet)  # which passes if the overlap is a rounding error
    sensing = transmit = string_through(epochs.time, due, ceiling)
    if epochs.sensing_cost and (epochs.held or epochs.server_buffer < np.inf):
        sensing = string_through(epochs.time, np.maximum(due, epochs.held), available)
    return assemble(fleet, sensing, transmit, _potentials, "height")


def _tunnel(epochs: Epochs) -> Tunnel:
    release, deadline, data = epochs.windows
    # Windows that do not nest are released and due in one order. Reading both curves from one sum
    # makes them equal to the last digit wherever they touch.
    level = np.append(0.0, np.cumsum(data[np.lexsort((deadline, release))]))
    due = level[np.cumsum(np.bincount(deadline, minlength=epochs.count + 1))]
    released = level[np.cumsum(np.bincount(release + 1, minlength=epochs.count + 1))]
    last_sensing_edge = np.maximum.accumulate(np.arange(1, epochs.count + 1) * ~epochs.busy)
    server_room = due[:-1] + (epochs.server_buffer - epochs.occupied)
    return Tunnel(due, released[last_sensing_edge], server_room)


def _potentials(solution: Solution) -> Potentials:
    """Return the prices that the rates imply.

    A string speeds up where it touches a ceiling. If that is the data available, a bit before
    then costs more than a later one by the jump in the marginal cost.
    """
    epochs = Epochs(solution.scenario)
    tunnel, epoch = _tunnel(epochs), np.arange(epochs.count)
    sensing = epochs.sensing.marginal(solution.sensing_rate)
    sending = epochs.transmit.marginal(solution.transmit_rate)
    waits_for_data = (tunnel.available <= tunnel.server_room)[:-1]
    jump = np.maximum(np.diff(sensing), 0.0) + np.maximum(np.diff(sending), 0.0) * waits_for_data
    scarcity = np.append(np.cumsum(jump[::-1])[::-1], 0.0)
    # Data that is released in a busy window has the price of the epoch that can first sense it.
    last_release = np.maximum.accumulate(epoch * (epochs.arriving > 0))
    next_open = np.minimum.accumulate(np.where(epochs.busy, epoch[-1], epoch)[::-1])[::-1]
    sensor = scarcity + sensing
    return Potentials(sensor, sensor + sending, scarcity[next_open[last_release]])
