"""What a Model adds to a scenario's cone program: the task sizes, and running totals."""

import numpy as np
from scipy import sparse

from cvxjstrc.engines.conic.flow_columns import FlowColumns
from cvxjstrc.engines.conic.flow_statement import Statement
from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import SEND, SENSE, STOCK
from cvxjstrc.network.task_flows import TaskFlows, adding_up
from cvxjstrc.scenario.editing import with_data
from cvxjstrc.scenario.scenario import located, owners_of
from cvxjstrc.support.arrays import Flags, Floats

# Where windows nest, each task has flows of its own in each epoch of its window. This many such
# pairs take about a minute.
MAX_TASK_EPOCHS = 20_000
# Sizes that can change are only a suggestion, whose error the exponential would magnify. So the
# power gets no larger unit than at this r/B, an SNR of 39 dB. Too small a unit does less harm.
LIKELY_EXPONENT = 9.0


class ModelColumns(FlowColumns):
    """The scenario's columns, followed by those that only a Model needs.

    ``sent`` is a device's bits by the end of an epoch. ``task_flows`` has the sensed, sent and held
    bits of each of the ``pairs``. The tasks' ``data`` come last. The ``state`` is every column but
    the airtime and the data.

    The network is that of tasks which all have some data, since the sizes may change.
    """

    def __init__(self, fleet: Fleet, tolerance: float, variable_data: bool) -> None:
        if variable_data:
            self.most_exponent = LIKELY_EXPONENT
        scenario = fleet.scenario
        self.sizes = scenario.tasks.data
        filled = Fleet(with_data(scenario, np.ones(len(self.sizes))), fleet.time)
        super().__init__(fleet, Network(filled), tolerance)
        self.owner = owners_of(scenario)
        self.deadline = fleet.time.searchsorted(scenario.tasks.deadline)
        release = scenario.tasks.release
        self.release = 0 * self.deadline if release is None else fleet.time.searchsorted(release)
        self.pairs = self._pairs()
        self.base_price = np.array([fleet.servers[owner].base_price for owner in self.owner])

        self.sent = self._next(*self.send.shape)
        self.task_flows = self._next(3, len(self.pairs.task))
        self.state = np.arange(self.airtime.size, self.count)
        self.data = self._next(len(self.sizes))

    def energy(self) -> Floats:
        """Return the joules that one more of each column costs."""
        cost = super().energy()
        cost[self.data] = self.base_price
        return cost

    def _sizes(self) -> Floats:
        sizes = super()._sizes()
        sizes[self.sent] = self.rate * self.fleet.time[1:]
        return sizes

    def _pairs(self) -> TaskFlows:
        nested = np.array([device.nested for device in self.network.fleet.devices])
        spans = (self.deadline - self.release) * nested[self.owner]
        if spans.sum() > MAX_TASK_EPOCHS:
            raise ScenarioError(
                located(self.fleet.scenario, "some tasks are released after others and due ")
                + "before them (tasks.release). A Model then follows each task through each epoch "
                f"of its window, for at most {MAX_TASK_EPOCHS:,} such pairs, but there are "
                f"{spans.sum():,}. Use fewer tasks or epochs, or split the horizon."
            )
        return TaskFlows(self.release, self.release + spans)


class ModelStatement(Statement):
    """The scenario's rows with the task sizes as columns. ``server_buffer`` has that limit's rows.

    Nested windows get a flow for each task in place of cuts, so that the program is complete
    before it is solved: it can be exported, and every limit that is met counts in a dual.
    """

    _at: ModelColumns

    def _arc_capacity(self) -> Floats:
        capacity = super()._arc_capacity()
        self._at.network.rows(capacity, STOCK)[:, :-1] = np.inf  # the room depends on the sizes
        devices = self._at.network.fleet.devices
        if any(device.has_releases for device in devices):  # nothing moves while no task is open
            for kind in SENSE, SEND:
                self._at.network.rows(capacity, kind)[~np.stack([d.has_work for d in devices])] = 0
        return capacity

    def _free_columns(self) -> Flags:
        at, free = self._at, super()._free_columns()
        free[at.hold[:, :-1]] = True  # a buffer of size 0 has a price too
        task, epoch, (sense, send, hold) = at.pairs.task, at.pairs.epoch, at.task_flows
        free[sense], free[send] = (free[arc[at.owner[task], epoch]] for arc in (at.sense, at.send))
        free[hold] = ~at.pairs.last
        return free

    def _add_equations(self) -> None:
        at, network = self._at, self._at.network
        due = self._gathered(network.server[at.owner, at.deadline - 1], at.data, network.ground + 1)
        released = self._gathered(network.source[at.owner, at.release], at.data, network.ground + 1)
        self.nodes = self._add(network.matrix @ self._terms((1.0, at.arcs)) + (released - due)[:-1])
        self._add(self._terms((1.0, at.sent[:, 0]), (-1.0, at.send[:, 0])))
        self._add(
            self._terms((1.0, at.sent[:, 1:]), (-1.0, at.sent[:, :-1]), (-1.0, at.send[:, 1:]))
        )
        if len(at.pairs.task):
            self._add_task_flows()

    def _add_task_flows(self) -> None:
        """Send each task through its window, which keeps the deadlines where windows nest."""
        at, task, epoch = self._at, self._at.pairs.task, self._at.pairs.epoch
        sense, send, hold = at.task_flows
        self._add(at.pairs.gained(*(self._terms((1.0, flow)) for flow in (sense, send, hold))))
        tasks, place = np.unique(task, return_inverse=True)
        self._add(self._gathered(place, send, len(tasks)) - self._terms((1.0, at.data[tasks])))
        devices, device = np.unique(at.owner[task], return_inverse=True)
        place = device * at.fleet.count + epoch
        for parts, whole in (sense, at.sense[devices]), (send, at.send[devices]):
            self._add(self._gathered(place, parts, whole.size) - self._terms((1.0, whole)))

    def _add_limits(self) -> None:
        super()._add_limits()
        at, fleet = self._at, self._at.fleet
        self._add(self._terms((1.0, at.task_flows[self.free[at.task_flows]])))
        self.server_buffer = np.arange(0)
        if np.isfinite(buffer := fleet.devices[0].server_buffer):
            stock = at.network.rows(at.arcs, STOCK)
            due = self._gathered(at.owner * fleet.count + at.deadline - 1, at.data, stock.size)
            room = buffer * (1 + at.tolerance)
            self.server_buffer = self._add(self._terms((-1.0, stock)) - due, room)

    def _gathered(self, row: np.ndarray, column: np.ndarray, count: int) -> sparse.csr_array:
        """Return ``count`` rows, each the sum of the columns that are assigned to it."""
        return adding_up(row, count) @ self._terms((1.0, column))
