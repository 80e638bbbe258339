"""One device on the epoch grid: time cut at every deadline, release, window edge and gain step."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network import costs
from cvxjstrc.network.costs import SensingCost, TransmitCost
from cvxjstrc.network.limits import HOLD, LIMITS_ON, SEND, SENSE, STOCK, inside
from cvxjstrc.scenario.fields import MAX_EPOCHS, SAME_TIME
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of, located, require_scenario
from cvxjstrc.support.arrays import Flags, Floats, exact_sums_by, frozen, positions, sums_by
from cvxjstrc.support.compiled import kernel
from cvxjstrc.support.sums import running_sum


class TaskWindows(NamedTuple):
    """The edge at which each task is released, the edge at which it is due, and its bits.

    Tasks without data are left out. Bits that are already held at time 0 have the release -1.
    """

    release: np.ndarray
    deadline: np.ndarray
    data: Floats

    @property
    def nested(self) -> bool:
        """Whether some task is released after another and is due before it."""
        return bool((np.diff(self.deadline[np.lexsort((self.deadline, self.release))]) < 0).any())


class Epochs:
    """What every engine needs of one device, epoch by epoch, in SI units.

    Rates are constant within an epoch (Lemma 1). Arrays have an entry an epoch, but ``time`` and
    ``demand`` have one an edge. An absent limit is infinite. Whatever the height engine can do
    without is computed on first use.

    ``scenario`` must have no list of devices: ``Fleet`` splits such a one. ``on_grid`` imposes the
    edges that several devices have in common, and gives this device's ``due`` on them.
    """

    def __init__(
        self,
        scenario: Scenario,
        extra_times: Floats | None = None,
        *,
        on_grid: tuple[Floats, Floats] | None = None,
    ) -> None:
        require_scenario(scenario)
        if scenario.devices:
            raise ScenarioError(
                located(scenario, "this works for one device only, so remove the key devices.")
            )
        self.scenario = scenario
        self.sensing_cost = costs.sensing_coefficient(scenario.sensor)
        self.rate_scale = costs.rate_scale(scenario.channel)
        # Where the tasks are pooled, another device's bits may be cheaper by this much.
        self.above_pool = 0.0
        if on_grid is None:
            self.time, self.demand = grid(scenario, extra_times)
        else:
            self.time, self.due = on_grid
            self.demand = np.zeros(len(self.time))
            self.due.cumsum(out=self.demand[1:])
        self.count = len(self.time) - 1
        self.total = float(self.demand[-1])

    @cached_property
    def length(self) -> Floats:
        return self.time[1:] - self.time[:-1]

    def edge(self, time: Floats) -> np.ndarray:
        """Return the index of the edge at each of the scenario's own times."""
        return positions(self.time, time)  # of times that count as one, the grid has the last

    @cached_property
    def due(self) -> Floats:
        """The data due at each epoch's end, free of the rounding in ``demand``."""
        deadline, data = self.scenario.tasks._in_order()
        return exact_sums_by(self.edge(deadline) - 1, data, len(self.time) - 1)

    @cached_property
    def held(self) -> float:
        """The bits on the device at time 0."""
        backlog = self.scenario.backlog
        return 0.0 if backlog is None else float(backlog.held[0])

    @cached_property
    def windows(self) -> TaskWindows:
        tasks, task = self.scenario.tasks, self.window_tasks
        release = np.zeros_like(task) if tasks.release is None else self.edge(tasks.release[task])
        unsensed, held = self._unsensed_and_held
        release[np.count_nonzero(unsensed > 0) :] = -1
        data = np.concatenate([unsensed[unsensed > 0], held[held > 0]])
        return TaskWindows(release, self.edge(tasks.deadline[task]), data)

    @cached_property
    def window_tasks(self) -> np.ndarray:
        """The task that each of the ``windows`` belongs to."""
        return np.concatenate([np.flatnonzero(data > 0) for data in self._unsensed_and_held])

    @property
    def _unsensed_and_held(self) -> tuple[Floats, Floats]:
        data, backlog = self.scenario.tasks.data, self.scenario.backlog
        return (data, data[:0]) if backlog is None else (data - backlog.sensed, backlog.sensed)

    @cached_property
    def has_releases(self) -> bool:
        """Whether some data cannot be sensed from time 0 on."""
        return self.scenario.tasks.release is not None and bool((self.windows.release > 0).any())

    @cached_property
    def nested(self) -> bool:
        return bool(self.has_releases or self.held) and self.windows.nested

    @cached_property
    def arriving(self) -> Floats:
        """The data released at each epoch's start, which is yet to be sensed."""
        release, _, data = self.windows
        return exact_sums_by(release[release >= 0], data[release >= 0], self.count)

    @cached_property
    def open_data(self) -> Floats:
        """The data of the tasks whose window covers each epoch: the most that can be under way."""
        release, deadline, data = self.windows
        edge = np.concatenate([np.maximum(release, 0), deadline])
        order = np.argsort(edge, kind="stable")
        # Only an exact sum leaves a small task its digits after a large one is due.
        level = np.append(0.0, running_sum(np.concatenate([data, -data])[order]))
        return level[np.cumsum(np.bincount(edge, minlength=self.count + 1))[:-1]]

    @cached_property
    def has_work(self) -> Flags:
        """Whether some task's window covers the epoch. In the others no optimum moves data."""
        return self.open_data > 0

    @cached_property
    def busy(self) -> Flags:
        return inside(self.scenario.sensor.busy, self.time[:-1])

    @cached_property
    def outage(self) -> Flags:
        return inside(self.scenario.channel.outages, self.time[:-1])

    def busy_edges(self) -> list[tuple[int, int]]:
        """Return the first and last edge of each busy window within the horizon."""
        edges, last = self.time.searchsorted(self.scenario.sensor.busy).tolist(), self.count
        return [(start, end if end < last else last) for start, end in edges if end > start < last]

    @cached_property
    def gain(self) -> Floats:
        gain = self.scenario.channel.gain
        if isinstance(gain, Steps):
            return gain.value[gain.time.searchsorted(self.time[:-1], side="right") - 1]
        return np.full(self.count, float(gain))

    @cached_property
    def transmit_cost(self) -> Floats:
        """Noise over gain, in W: the paper's ``c``."""
        return self.scenario.channel.noise / self.gain

    @property
    def least_transmit_cost(self) -> float:
        """The least ``transmit_cost`` while the link is up."""
        channel = self.scenario.channel
        if not isinstance(channel.gain, Steps):
            return channel.noise / channel.gain
        return self._least_varying_cost

    @cached_property
    def _least_varying_cost(self) -> float:
        while_up = self.transmit_cost[~self.outage]
        return float((while_up if len(while_up) else self.transmit_cost).min())

    @property
    def base_price(self) -> float:
        """What a bit costs under any schedule, in J/bit; excess energy leaves it out."""
        return self.least_transmit_cost / self.rate_scale - self.above_pool

    @cached_property
    def surcharge(self) -> Floats:
        """What an epoch's first bit costs to send above ``base_price``; 0 in an outage."""
        above = (self.transmit_cost - self.least_transmit_cost) / self.rate_scale
        return np.where(self.outage, 0.0, above + self.above_pool)

    @cached_property
    def sensing(self) -> SensingCost:
        return SensingCost(self._each(self.sensing_cost))

    @cached_property
    def transmit(self) -> TransmitCost:
        circuit_power = self._each(self.scenario.channel.circuit_power)
        return TransmitCost(
            self.transmit_cost, self._each(self.rate_scale), circuit_power, self.surcharge
        )

    def bound(self, arc: int) -> Floats | float:
        """Return the tightest of the limits on one kind of arc."""
        tightest: Floats | float = np.inf
        for limit in LIMITS_ON[arc]:
            if (value := limit.value(self.scenario)) is not None:
                bound = limit.bound(value, self)
                tightest = bound if tightest is np.inf else np.minimum(tightest, bound)
        return tightest

    @cached_property
    def sensing_cap(self) -> Floats:
        """The highest sensing rate: 0 in a busy window."""
        return np.full(self.count, self.bound(SENSE))

    @cached_property
    def transmit_cap(self) -> Floats:
        """The highest rate while the radio is on: 0 in an outage."""
        return np.full(self.count, self.bound(SEND))

    @property
    def sensor_buffer(self) -> float:
        return float(self.bound(HOLD))

    @property
    def server_buffer(self) -> float:
        return float(self.bound(STOCK))

    @cached_property
    def occupied(self) -> Floats:
        """The bits of a backlog that take up room on the server in each epoch."""
        if (backlog := self.scenario.backlog) is None:
            return self._each(0.0)
        leaving = sums_by(self.edge(self.scenario.tasks.deadline) - 1, backlog.stocked, self.count)
        return np.cumsum(leaving[::-1])[::-1]

    def _each(self, constant: float) -> Floats:
        """Return a read-only array that repeats one number, in a fifth of broadcast_to's time."""
        return np.ndarray(self.count, float, np.float64(constant).tobytes(), strides=(0,))


def grid(scenario: Scenario, extra_times: Floats | None = None) -> tuple[Floats, Floats]:
    """Return the edges of a scenario's epochs, and the data due up to and at each edge.

    Times that differ only by rounding are one edge, which is the last of them.
    """
    deadline, data = scenario.tasks._in_order()
    others = _other_edges(scenario, extra_times)
    room = len(deadline) + len(others) + 1
    time, demand = np.empty(room), np.empty(room)
    count = _merge(deadline, data, others, time, demand)
    if count > MAX_EPOCHS:
        raise ScenarioError(
            located(scenario, f"{count:,} epochs are above the limit of {MAX_EPOCHS:,}.")
            + " Use fewer tasks, windows or gain steps."
        )
    return time[: count + 1], demand[: count + 1]


def _other_edges(scenario: Scenario, extra_times: Floats | None) -> Floats:
    """Return every edge that is not a deadline, sorted and read-only."""
    edges = []
    for _, sensor, channel in hardware_of(scenario):
        edges.append(sensor.busy.ravel())
        if len(channel.outages):
            edges.append(channel.outages.ravel())
        if isinstance(channel.gain, Steps):
            edges.append(channel.gain.time)
    if scenario.tasks.release is not None:
        edges.append(scenario.tasks.release)
    if extra_times is not None:
        edges.append(extra_times)
    return edges[0] if len(edges) == 1 else frozen(np.sort(np.concatenate(edges), kind="stable"))


@kernel
def _merge(deadline: Floats, data: Floats, others: Floats, time: Floats, demand: Floats) -> int:
    """Fill in the edges and the cumulative demand; return the number of epochs."""
    time[0] = demand[0] = 0.0
    edge = other = 0
    total = last = 0.0
    for task in range(len(deadline)):
        while other < len(others) and others[other] < deadline[task]:
            if others[other] > last:
                edge += others[other] * (1 - SAME_TIME) > last
                last = time[edge] = others[other]
                demand[edge] = total
            other += 1
        edge += deadline[task] * (1 - SAME_TIME) > last
        total += data[task]
        last = time[edge] = deadline[task]
        demand[edge] = total
    return edge
