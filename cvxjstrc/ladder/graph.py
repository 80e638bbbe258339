"""The flow network of one server and its devices, reduced to what the iteration needs.

It is the network of ``problem.network`` with three changes that leave the optimum as it is. The
server has one node for each deadline, because between two deadlines its buffer only fills. Arcs
that can carry nothing are left out. And wherever no task's window spans an edge, the horizon falls
into independent *periods*, each of which draws its last release from the ground.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from cvxjstrc.ladder.ordering import Indices, elimination_ranks
from cvxjstrc.problem.arrays import Flags, Floats
from cvxjstrc.problem.compiled import kernel
from cvxjstrc.problem.duals import Potentials
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.problem.network import capacities

# The kinds of arc, in the order in which a bit meets them. With circuit power, "burst" carries the
# bits sent at the most efficient rate in part of the epoch, and "send" those that come on top.
KINDS = ("wait", "sense", "hold", "burst", "send", "stock")


class Graph:
    """Nodes in the order of their elimination, and arcs kind after kind, device after device.

    ``sensor`` has the node of each device in each epoch, and ``server`` and ``source`` that of
    each epoch. The ground has the last number. ``capacity`` is in bits, and 0 for an arc that is
    left out. ``burst_rate`` has a row a device, or no rows without circuit power.
    """

    def __init__(self, devices: Sequence[Epochs], slack: float, burst_rate: Floats) -> None:
        self.devices = devices
        first, count = devices[0], devices[0].count
        capacity = np.stack([capacities(device, slack) for device in devices], axis=1)
        self._periods, self._releases = _close_idle_arcs(first, capacity)
        if len(devices) > 1:  # held bits may stay unsent, and this bound is never reached
            capacity[HOLD, :, -1] = [2 * device.held for device in devices]

        is_deadline = first.due > 0
        is_deadline[:-1] |= first.occupied[1:] < first.occupied[:-1]
        is_deadline[-1] = True
        deadlines = np.flatnonzero(is_deadline)
        release_ends = np.append(self._releases[1:], count)
        waits = np.flatnonzero(~np.isin(release_ends, [*self._periods, count], kind="table"))
        self.sensor, servers, waiting = elimination_ranks(
            len(devices), deadlines, release_ends[waits] - 1
        )
        self.ground = ground = self.sensor.size + len(servers) + len(waiting)
        sources = np.full(len(self._releases), ground, dtype=np.uint32)
        sources[waits] = waiting
        self.server = np.repeat(servers, deadlines - np.append(-1, deadlines[:-1]))
        self.source = np.repeat(sources, release_ends - self._releases)
        if len(devices) == 1 and first.held and sources[0] == ground and not first.arriving[0]:
            self.sensor[0, 0] = ground  # the held bits are the first period's last release

        self.demand = np.zeros(ground + 1)
        self.demand[servers] = first.due[deadlines]
        self.demand[self.sensor[:, 0]] = [-device.held for device in devices]
        if len(waits):
            self.demand[waiting] = -first.arriving[self._releases[waits]]

        bursts = len(burst_rate)
        burst = np.minimum(burst_rate * first.length * (1 + slack), capacity[SEND, :bursts])
        capacity[SEND, :bursts] -= burst
        following = np.full_like(self.sensor, ground)
        following[:, :-1] = self.sensor[:, 1:]
        receiver = np.tile(self.server, (len(devices), 1))
        arcs = [
            (waiting, sources[waits + 1], np.full(len(waits), np.inf)),
            (np.tile(self.source, len(devices)), self.sensor, capacity[SENSE]),
            (self.sensor, following, capacity[HOLD]),
            (self.sensor[:bursts], receiver[:bursts], burst),
            (self.sensor, receiver, capacity[SEND]),
            (servers[:-1], servers[1:], capacity[STOCK, 0, deadlines[:-1]]),
        ]
        self.tail, self.head, self.capacity = (
            np.concatenate([part.ravel() for part in parts]) for parts in zip(*arcs, strict=True)
        )
        stops = accumulate((tails.size for tails, _, _ in arcs), initial=0)
        self.arcs = {kind: slice(*ends) for kind, ends in zip(KINDS, pairwise(stops), strict=True)}

        self._reached, self._useful = self.demand < 0, self.demand > 0
        _close_dead_ends(self.tail, self.head, self.capacity, self._reached, self._useful)

    def rows(self, values: np.ndarray, kind: str) -> np.ndarray:
        """Return a view of one kind's entries in an array over the arcs, with a row a device."""
        return values[self.arcs[kind]].reshape(-1, len(self.server))

    def potentials(self, price: Floats) -> Potentials:
        """Return prices for the whole network, given those of the nodes that carry data.

        A node that no data reaches gets a high price, and one that leads nowhere the price 0, so
        that neither tempts a flow. Each period is lifted above the next for the same reason.
        """
        price = np.where(self._useful, np.maximum(price, 0.0), 0.0)
        nodes = np.vstack([self.sensor, self.server, self.source])
        prices, lengths = price[nodes], np.diff(self._periods, append=len(self.server))
        highest = np.maximum.reduceat(prices.max(axis=0), self._periods)
        is_cut_off = ~self._reached[nodes]
        is_cut_off[:-1] &= self._useful[nodes[:-1]]
        prices = np.where(is_cut_off, np.repeat(highest, lengths), prices)
        if len(self._periods) > 1:
            lift = np.append(np.cumsum(prices[:, self._periods[:0:-1]].max(axis=0))[::-1], 0.0)
            idle = ~self.devices[0].has_work
            prices[:, idle] = 0.0
            prices += np.repeat(lift, lengths)
        return Potentials(prices[:-2], prices[-2:-1], prices[-1:].repeat(len(self.sensor), axis=0))


def _close_idle_arcs(epochs: Epochs, capacity: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Set to 0 the capacities that no task can use; return the epochs of periods and releases.

    An interior-point method needs a point strictly within the bounds, which these would deny it.
    """
    if not epochs.has_releases:
        if epochs.held and not epochs.arriving[0]:
            capacity[SENSE] = 0.0
        return np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64)
    release, deadline, _ = epochs.windows
    edges = epochs.count + 1
    spanning = np.cumsum(np.bincount(release + 1, None, edges) - np.bincount(deadline, None, edges))
    capacity[HOLD:, :, spanning[1:] == 0] = 0.0
    is_release = epochs.arriving > 0
    capacity[SENSE, :, ~(epochs.has_work & np.logical_or.accumulate(is_release))] = 0.0
    is_period = is_release & (spanning[:-1] == 0)
    is_period[0] = is_release[0] = True
    return np.flatnonzero(is_period), np.flatnonzero(is_release)


@kernel
def _close_dead_ends(
    tail: Indices, head: Indices, capacity: Floats, reached: Flags, useful: Flags
) -> None:
    """Mark the nodes that data can reach and those that lead to a demand; close all other arcs."""
    reached[-1] = useful[-1] = True
    for arc in range(len(tail)):
        reached[head[arc]] |= reached[tail[arc]] and capacity[arc] > 0
    for arc in range(len(tail) - 1, -1, -1):
        useful[tail[arc]] |= useful[head[arc]] and capacity[arc] > 0
        if not (reached[tail[arc]] and useful[head[arc]]):
            capacity[arc] = 0.0
