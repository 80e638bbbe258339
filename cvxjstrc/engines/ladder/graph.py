"""The flow network of a pool, or of devices with a server each, reduced for the iteration.

It is the network of ``network.arcs`` with three changes that leave the optimum as it is. The
server has one node for each deadline, because between two deadlines its buffer only fills. Arcs
that can carry nothing are left out. And wherever no task's window spans an edge, the horizon falls
into independent *periods*, each of which draws its last release from the ground.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from cvxjstrc.engines.ladder.ordering import Indices, elimination_ranks
from cvxjstrc.network.arcs import capacities
from cvxjstrc.network.duals import Potentials
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.support.compiled import kernel

# The kinds of arc, in the order in which a bit meets them. With circuit power, "burst" carries the
# bits sent at the most efficient rate in part of the epoch, and "send" those that come on top.
KINDS = ("wait", "sense", "hold", "burst", "send", "stock")
# One kind's tails, heads and capacities.
Arcs = tuple[Indices, Indices, Floats]


class Graph:
    """Nodes in the order of their elimination, and the open arcs between them.

    ``sensor`` has the node of each device in each epoch. ``server`` and ``source`` have one row if
    the tasks are ``pooled``, and else a row a device. The ``ground`` has the last number. The first
    ``capped`` arcs have a ``capacity`` in bits, and the slice ``curved`` holds the "send" arcs.
    ``arcs[kind]`` has the numbers of one kind's arcs, where a closed arc has the number after the
    last open one.

    ``burst_rate`` has a row a device, or no rows without circuit power. On a ``shared`` band the
    airtime bounds the data sent, so an open "send" arc has no capacity.
    """

    def __init__(
        self,
        devices: Sequence[Epochs],
        feasibility_tolerance: float,
        burst_rate: Floats,
        pooled: bool = True,
        shared: bool = False,
    ) -> None:
        self._servers = servers = devices[:1] if pooled else devices
        self._is_pool = len(devices) > len(servers)
        capacity = np.stack([capacities(device, feasibility_tolerance) for device in devices], 1)
        by_server = capacity.reshape(4, len(servers), -1, devices[0].count).swapaxes(0, 1)
        self._periods, releases = zip(*map(_close_idle_arcs, servers, by_server), strict=True)
        if self._is_pool:  # held bits may stay unsent, and this bound is out of their reach
            capacity[HOLD, :, -1] = [2 * device.held for device in devices]
        if shared:
            capacity[SEND][capacity[SEND] > 0] = np.inf
        bursts = len(burst_rate)
        burst = burst_rate * devices[0].length * (1 + feasibility_tolerance)
        np.minimum(burst, capacity[SEND, :bursts], out=burst)
        capacity[SEND, :bursts] -= burst

        stocks, sources = self._number_nodes(devices, releases)
        waits = np.flatnonzero(sources != self.ground)
        self.is_chain = len(devices) == 1 and not (bursts or len(waits) or self.sensor[0, 0])
        following = np.full_like(self.sensor, self.ground)
        following[:, :-1] = self.sensor[:, 1:]
        source, server = (
            rail.repeat(len(devices) // len(servers), 0) for rail in (self.source, self.server)
        )
        self._number_arcs([
            (sources[waits], sources[waits + 1], np.full(len(waits), np.inf)),
            (source, self.sensor, capacity[SENSE]),
            (self.sensor, following, capacity[HOLD]),
            (self.sensor[:bursts], server[:bursts], burst),
            (self.sensor, server, capacity[SEND]),
            (stocks[:-1], stocks[1:], capacity[STOCK].take(self.deadlines[:-1])),
        ])  # fmt: skip

    def _number_nodes(
        self, devices: Sequence[Epochs], release_epochs: Sequence[np.ndarray]
    ) -> tuple[Indices, Indices]:
        """Set the nodes and their demand; return the node of each deadline and of each release.

        The servers' rows of epochs are laid end to end, as if they were one long horizon.
        """
        servers, count = self._servers, devices[0].count
        due = np.array([server.due for server in servers])
        occupied = np.array([server.occupied for server in servers])
        is_deadline = due > 0
        is_deadline[:, :-1] |= occupied[:, 1:] < occupied[:, :-1]
        is_deadline[:, -1] = True
        self.deadlines = deadlines = np.flatnonzero(is_deadline)
        periods, releases = (
            np.concatenate([epochs + row * count for row, epochs in enumerate(rows)])
            for rows in (self._periods, release_epochs)
        )
        period = periods.searchsorted(releases, side="right")
        waits = np.flatnonzero(period[:-1] == period[1:])
        sensor, stocks, waiting = elimination_ranks(
            len(devices) // len(servers), deadlines, releases[waits + 1] - 1
        )
        self.sensor = sensor.reshape(-1, count)
        self.ground = sensor.size + len(stocks) + len(waiting)
        sources = np.full(len(releases), self.ground, dtype=np.uint32)
        sources[waits] = waiting
        self.server = stocks.repeat(deadlines - np.append(-1, deadlines[:-1])).reshape(-1, count)
        self.source = sources.repeat(np.append(releases[1:], due.size) - releases).reshape(
            -1, count
        )
        for row, device in enumerate(() if self._is_pool else devices):
            if device.held and self.source[row, 0] == self.ground and not device.arriving[0]:
                self.sensor[row, 0] = self.ground  # the held bits are the period's last release

        self._server_of = {"wait": releases[waits] // count, "stock": deadlines[:-1] // count}
        self.demand = np.zeros(self.ground + 1)
        self.demand[stocks] = due.take(deadlines)
        self.demand[self.sensor[:, 0]] = [-device.held for device in devices]
        if len(waits):
            arriving = np.concatenate([server.arriving for server in servers])
            self.demand[waiting] = -arriving[releases[waits]]
        return stocks, sources

    def _number_arcs(self, kinds: list[Arcs]) -> None:
        """Order the open arcs so that the capped ones are one run, and the curved ones another."""
        tail, head, capacity = (
            np.concatenate(parts, axis=None) for parts in zip(*kinds, strict=True)
        )
        self._reached, self._useful = self.demand < 0, self.demand > 0
        _close_dead_ends(tail, head, capacity, self._reached, self._useful)
        stops = accumulate((tails.size for tails, _, _ in kinds), initial=0)
        spans = {kind: slice(*ends) for kind, ends in zip(KINDS, pairwise(stops), strict=True)}

        curved = np.zeros(len(capacity), dtype=np.bool_)
        curved[spans["send"]] = True
        free = capacity == np.inf
        capped = (capacity > 0) & ~free
        masks = capped & ~curved, capped & curved, free & curved, free & ~curved
        runs = [np.flatnonzero(mask) for mask in masks]
        order = np.concatenate(runs)
        self.capped = len(runs[0]) + len(runs[1])
        self.curved = slice(len(runs[0]), self.capped + len(runs[2]))
        self.tail, self.head = tail[order], head[order]
        self.capacity = capacity[order[: self.capped]]
        number = np.full(len(capacity), len(order), dtype=np.uint32)
        number[order] = np.arange(len(order), dtype=np.uint32)
        self.arcs = {kind: number[span] for kind, span in spans.items()}

    def on_arcs(self, **kinds: Floats | float) -> Floats:
        """Return an array over the open arcs, with these values on some kinds and 0 elsewhere."""
        spread, count = np.zeros(len(self.tail) + 1), self.sensor.shape[1]
        for kind, values in kinds.items():
            arcs = self.arcs[kind]
            spread[arcs.reshape(-1, count) if np.ndim(values) else arcs] = values
        return spread[:-1]

    def on_buffers(self, device_bits: Floats, server_bits: Floats) -> Floats:
        """Return ``on_arcs`` for the arcs that carry bits on, given a value a device or server."""
        spread = np.zeros(len(self.tail) + 1)
        spread[self.arcs["hold"]] = device_bits.repeat(self.sensor.shape[1])
        for kind, server in self._server_of.items():
            spread[self.arcs[kind]] = server_bits[server]
        return spread[:-1]

    def by_epoch(self, values: Floats, *kinds: str) -> list[Floats]:
        """Undo ``on_arcs``, with a row a device and 0 on the closed arcs."""
        padded, count = np.append(values[: len(self.tail)], 0.0), self.sensor.shape[1]
        return [padded.take(self.arcs[kind]).reshape(-1, count) for kind in kinds]

    def potentials(self, price: Floats) -> Potentials:
        """Return prices for the whole network, given those of the nodes that carry data.

        A node that leads nowhere gets the price 0, and one that no data reaches a high price, so
        that neither tempts a flow. Each period is lifted above the next for the same reason.
        """
        price = np.where(self._useful, np.maximum(price, 0.0), 0.0)
        servers, count = self.server.shape
        rails = self.sensor.reshape(servers, -1, count), self.server[:, None], self.source[:, None]
        nodes = np.concatenate(rails, axis=1, dtype=np.intp)
        prices, is_cut_off = price[nodes], ~self._reached[nodes]
        is_cut_off[:, :-1] &= self._useful[nodes[:, :-1]]
        for server, periods, *rows in zip(
            self._servers, self._periods, prices, is_cut_off, strict=True
        ):
            if len(periods) > 1 or rows[1].any():
                _lift_prices(server, periods, *rows)
        source = prices[:, -1].repeat(len(self.sensor) // servers, axis=0)
        return Potentials(prices[:, :-2].reshape(-1, count), prices[:, -2], source)


def _lift_prices(server: Epochs, periods: np.ndarray, prices: Floats, is_cut_off: Flags) -> None:
    """Raise the prices of the nodes that are cut off, and lift each period above the next."""
    lengths = np.append(periods[1:], server.count) - periods
    highest = np.maximum.reduceat(prices.max(axis=0), periods)
    np.copyto(prices, highest.repeat(lengths), where=is_cut_off)
    if len(periods) > 1:
        lift = np.append(np.cumsum(prices[:, periods[:0:-1]].max(axis=0))[::-1], 0.0)
        prices[:, ~server.has_work] = 0.0
        prices += lift.repeat(lengths)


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
