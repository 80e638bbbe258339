"""The problem as a minimum-cost flow.

In each epoch a device has a sensor node and four arcs: SENSE, SEND, HOLD and STOCK. The server
has a node in each epoch, for each device or for the whole pool. Sensed bits come from the ground,
a node without a balance. With release times they come from a row of source nodes, which receive
each task at its release, pass on what is not yet sensed, and end in the ground.
"""

from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.support.arrays import Floats

WAIT = 4  # source to next source: bits released and not yet sensed


def capacities(epochs: Epochs, tolerance: float = 0.0) -> Floats:
    """Return one device's upper bounds in bits, with shape ``(4, epochs)``.

    Every limit is widened by the share ``tolerance``. Nothing is carried past the last deadline.
    """
    widen = 1 + tolerance
    capacity = np.empty((4, epochs.count))
    capacity[SENSE] = epochs.sensing_cap * epochs.length * widen
    capacity[SEND] = epochs.transmit_cap * epochs.length * widen
    capacity[HOLD] = epochs.sensor_buffer * widen
    capacity[STOCK] = np.maximum(epochs.server_buffer * widen - epochs.occupied - epochs.due, 0.0)
    capacity[HOLD:, -1] = 0.0
    return capacity


def arc_flows(epochs: Epochs, sensing_rate: Floats, transmit_rate: Floats) -> Floats:
    """Return the flows that one device's rates imply, with shape ``(4, epochs)``.

    Every node balances, but the bounds need not hold.
    """
    flow = np.empty((4, epochs.count))
    flow[SENSE] = sensing_rate * epochs.length
    flow[SEND] = transmit_rate * epochs.length
    flow[HOLD] = epochs.held + np.cumsum(flow[SENSE] - flow[SEND])
    flow[STOCK] = np.cumsum(flow[SEND] - epochs.due)
    return flow


class Network:
    """A fleet's nodes and arcs, numbered, with the constraint ``matrix @ flow == demand``.

    The arcs come kind after kind, and ``arcs[kind]`` is a kind's slice. Within a kind they come
    device after device, so ``rows(flow, kind)`` has a row a device (for STOCK, a row a server).
    The nodes are ``sensor``, ``server`` and then the sources; the ground has the last number and
    no row. For one device without release times, the arcs are ``capacities`` flattened.

    A flow within ``0 <= flow <= capacity()`` is a feasible schedule, but for two further rules:
    nested windows need the cuts of ``cuts.py``, and a shared band limits the airtime.

    With ``empty_tasks``, a task without data has a source too, at which one more bit could enter.
    """

    def __init__(self, fleet: Fleet, empty_tasks: bool = False) -> None:
        self.fleet = fleet
        count, devices, servers = fleet.count, len(fleet.devices), len(fleet.servers)
        self.sensor = np.arange(devices * count).reshape(devices, count)
        self.server = self.sensor.size + np.arange(servers * count).reshape(servers, count)
        # The epochs in which a source node begins. The last release belongs to the ground.
        self._releases = [_release_epochs(device, empty_tasks) for device in fleet.devices]
        first = self.sensor.size + self.server.size
        self.ground = first + sum(len(starts) - 1 for starts in self._releases)
        self.source = np.full_like(self.sensor, self.ground)  # the tail of each SENSE arc
        waits = [np.array([self.ground])]
        for row, starts in zip(self.source, self._releases, strict=True):
            if len(starts) == 1:
                continue
            nodes = np.append(first + np.arange(len(starts) - 1), self.ground)
            row[:] = np.repeat(nodes, np.diff(starts, append=count))
            waits.append(nodes)
            first += len(starts) - 1

        def following(nodes: np.ndarray) -> np.ndarray:
            later = nodes + 1
            later[:, -1] = self.ground
            return later

        ends = [
            (self.source, self.sensor),
            (self.sensor, self.server.repeat(devices // servers, axis=0)),
            (self.sensor, following(self.sensor)),
            (self.server, following(self.server)),
            (np.concatenate([n[:-1] for n in waits]), np.concatenate([n[1:] for n in waits])),
        ]
        self.tail, self.head = (np.concatenate([e[side].ravel() for e in ends]) for side in (0, 1))
        stops = accumulate((tails.size for tails, _ in ends), initial=0)
        self.arcs = [slice(*pair) for pair in pairwise(stops)]

    def rows(self, values: np.ndarray, kind: int) -> np.ndarray:
        """Return a view of one kind's entries in an array over the arcs, a column an epoch."""
        return values[self.arcs[kind]].reshape(-1, self.fleet.count)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """What each arc brings to each node but the ground."""
        arcs = np.arange(len(self.tail))
        entries = (
            np.repeat([1.0, -1.0], len(arcs)),
            (np.r_[self.head, self.tail], np.r_[arcs, arcs]),
        )
        return sparse.csr_array(entries, shape=(self.ground + 1, len(arcs)))[:-1]

    @cached_property
    def demand(self) -> Floats:
        """The bits that leave the network at each node; negative where they enter."""
        demand = np.zeros(self.ground + 1)
        demand[self.server] = [server.due for server in self.fleet.servers]
        for index, device in enumerate(self.fleet.devices):
            demand[self.sensor[index, 0]] -= device.held
            if len(starts := self._releases[index]) > 1:
                demand[self.source[index, starts]] -= device.arriving[starts]
        return demand[:-1]

    def capacity(self, tolerance: float = 0.0) -> Floats:
        """Return each arc's upper bound in bits, with every limit widened by this share."""
        capacity = np.full(len(self.tail), np.inf)
        for index, device in enumerate(self.fleet.devices):
            bounds = capacities(device, tolerance)
            if self.fleet.pooled:  # another device may supply bits more cheaply than these are sent
                bounds[HOLD, -1] = device.held
            for kind in range(4 if index < len(self.server) else 3):
                self.rows(capacity, kind)[index] = bounds[kind]
        return capacity

    def flow(self, sensing_rate: Floats, transmit_rate: Floats) -> Floats:
        """Return the flows that rates imply, given with a row a device. Every node balances."""
        fleet, flow = self.fleet, np.empty(len(self.tail))
        sensed, sent = self.rows(flow, SENSE), self.rows(flow, SEND)
        sensed[:], sent[:] = sensing_rate * fleet.length, transmit_rate * fleet.length
        held = np.array([[device.held] for device in fleet.devices])
        self.rows(flow, HOLD)[:] = held + np.cumsum(sensed - sent, axis=1)
        received = sent.sum(axis=0) if fleet.pooled else sent
        self.rows(flow, STOCK)[:] = np.cumsum(received - self.demand[self.server], axis=1)
        flow[self.arcs[WAIT]] = np.concatenate([
            np.cumsum(device.arriving - bits)[starts[1:] - 1] if len(starts) > 1 else []
            for device, bits, starts in zip(fleet.devices, sensed, self._releases, strict=True)
        ])  # fmt: skip
        return flow

    def rates(self, flow: Floats) -> tuple[Floats, Floats]:
        """Return the sensing and the transmit rates, with a row a device."""
        return self.rows(flow, SENSE) / self.fleet.length, self.rows(flow, SEND) / self.fleet.length


def _release_epochs(epochs: Epochs, empty_tasks: bool) -> np.ndarray:
    """Return 0 and the later epochs at whose start some data is released."""
    if empty_tasks and (release := epochs.scenario.tasks.release) is not None:
        return np.union1d(0, epochs.edge(release).clip(max=epochs.count - 1))
    if not epochs.has_releases:
        return np.zeros(1, dtype=np.int64)
    return np.union1d(0, np.flatnonzero(epochs.arriving))
