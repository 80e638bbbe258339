"""The judge's own reading of a scenario, interval by interval."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.judge.radios import Radios
from cvxjstrc.judge.settings import require_known_fields, servers_of_tasks, settings_of_devices
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import (
    Scenario,
    require_scenario,
)
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.support.arrays import Flags, Floats, positions


class Jobs(NamedTuple):
    """The tasks of one server: the first and last interval of each, and its bits.

    ``held`` is the part of ``data`` that is already on the device at time 0.
    """

    first: np.ndarray
    last: np.ndarray
    data: Floats
    held: Floats


class Timeline:
    """A scenario on a grid with its times and any ``extra`` ones, at least up to ``end``.

    Arrays have a row a device and a column an interval; a constant has one column, and an absent
    limit is infinite. ``due``, ``occupied``, ``total`` and ``jobs`` have a row a server: one for
    pooled tasks, and otherwise one a device.
    """

    def __init__(self, scenario: Scenario, extra: Sequence[Floats] = (), end: float = 0.0) -> None:
        require_scenario(scenario)
        require_known_fields(scenario)
        self.scenario = scenario
        self.names = tuple(device.name for device in scenario.devices) or ("",)
        sensors, channels = (settings_of_devices(scenario, key) for key in ("sensor", "channel"))
        self.pooled = len(self.names) > 1 and scenario.tasks.device is None
        self.shared = len(self.names) > 1 and scenario.channel.sharing == "time"
        self.time = _edges(scenario.tasks, sensors, channels, extra, end)
        self.length, start = np.diff(self.time), self.time[:-1]
        self.horizon = float(scenario.tasks.deadline.max())

        self.sensing_coefficient = _column(s.capacitance * s.cycles_per_bit**2 for s in sensors)
        self.busy = np.array([_covered(sensor.busy, start) for sensor in sensors])
        self.max_sensing_rate = _column(sensor.max_rate for sensor in sensors)
        self.sensor_buffer = _column(sensor.buffer for sensor in sensors)
        self.server_buffer = _column([scenario.server.buffer])

        self.outage = np.array([_covered(channel.outages, start) for channel in channels])
        self.max_transmit_rate = _column(channel.max_rate for channel in channels)
        self.max_power = _column(channel.max_power for channel in channels)
        self.radios = Radios(
            np.array([channel.noise / _gain(channel.gain, start) for channel in channels]),
            _column(c.bandwidth / (np.log(2) if c.rate_law == "log2" else 1) for c in channels),
            _column(channel.circuit_power for channel in channels),
        )
        self._read_tasks()

    def _read_tasks(self) -> None:
        tasks, backlog = self.scenario.tasks, self.scenario.backlog
        nothing = np.zeros(len(tasks.data))
        held, sensed, stocked = backlog or (np.zeros(len(self.names)), nothing, nothing)
        first, last = self.windows()
        owner = servers_of_tasks(self.scenario)
        shape = 1 if self.pooled else len(self.names), len(self.length)

        def at_deadlines(bits: Floats) -> Floats:
            sums = np.bincount(owner * shape[1] + last, bits, shape[0] * shape[1])
            return np.asarray(sums, dtype=np.float64).reshape(shape)

        self.held = _column(held)
        self.due = at_deadlines(tasks.data)
        self.total = self.due.sum(axis=1, keepdims=True)
        self.occupied: Floats = np.zeros((1, 1))
        if stocked.any():
            self.occupied = np.cumsum(at_deadlines(stocked)[:, ::-1], axis=1)[:, ::-1]
        order = np.lexsort((last, owner))
        order = order[tasks.data[order] > 0]
        columns = first[order], last[order], tasks.data[order], sensed[order]
        bounds = owner[order].searchsorted(np.arange(shape[0] + 1)).tolist()
        self.jobs = [Jobs(*(c[start:stop] for c in columns)) for start, stop in pairwise(bounds)]

    def windows(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first and the last interval of each task, in the scenario's order."""
        tasks = self.scenario.tasks
        last = positions(self.time, tasks.deadline) - 1
        return 0 * last if tasks.release is None else positions(self.time, tasks.release), last

    def by_server(self, values: Floats) -> Floats:
        """Add up the rows of the devices that feed one server."""
        return values.sum(axis=0, keepdims=True) if self.pooled else values

    def by_band(self, values: Floats) -> Floats:
        """Add up the rows of the devices that use one band."""
        return values.sum(axis=0, keepdims=True) if self.shared else values

    def sensing_cap(self) -> Floats:
        """Return the highest sensing rate."""
        return np.where(self.busy, 0.0, self.max_sensing_rate)

    def burst_cap(self) -> Floats:
        """Return the highest rate while the radio is on, were there no outage."""
        return np.minimum(self.max_transmit_rate, self.radios.rate_at(self.max_power))

    def transmit_cap(self) -> Floats:
        """Return the highest rate while the radio is on."""
        return np.where(self.outage, 0.0, self.burst_cap())

    def base_price(self) -> tuple[Floats, Floats]:
        """Return each device's base price, and what each interval's first bit costs above it.

        The base price is the cheapest first bit that can be sent before the last deadline, by any
        device if the tasks are pooled.
        """
        in_time = self.time[:-1] < self.horizon
        usable = in_time & ~self.outage
        can_send = usable.any(axis=1, keepdims=True)
        cost, scale = self.radios.noise_over_gain, self.radios.rate_scale
        least = np.where(usable | (in_time & ~can_send), cost, np.inf).min(axis=1, keepdims=True)
        base = of_device = least / scale
        if self.pooled:
            base = np.full_like(of_device, of_device[can_send | ~can_send.any()].min())
        return base, (cost - least) / scale + (of_device - base)


def _edges(
    tasks: Tasks, sensors: list[Any], channels: list[Any], extra: Sequence[Floats], end: float
) -> Floats:
    """Return the grid. Of times that differ only by rounding it keeps the last."""
    end = max(end, float(tasks.deadline.max()))
    times = [np.array([0.0, end]), tasks.deadline, *extra]
    if tasks.release is not None:
        times.append(tasks.release)
    for sensor, channel in zip(sensors, channels, strict=True):
        times += [sensor.busy.ravel(), channel.outages.ravel()]
        if isinstance(channel.gain, Steps):
            times.append(channel.gain.time)
    time = np.sort(np.clip(np.concatenate(times), 0.0, end), kind="stable")
    return time[np.append(time[1:] * (1 - SAME_TIME) > time[:-1], True)]


def _column(values: Iterable[float | None]) -> Floats:
    return np.array([np.inf if value is None else float(value) for value in values])[:, None]


def _covered(windows: Floats, time: Floats) -> Flags:
    if not len(windows):
        return np.zeros(len(time), dtype=np.bool_)
    started, ended = (windows[:, side].searchsorted(time, side="right") for side in (0, 1))
    return started > ended


def _gain(gain: float | Steps, time: Floats) -> Floats:
    if isinstance(gain, Steps):
        return gain.value[gain.time.searchsorted(time, side="right") - 1]
    return np.full(len(time), float(gain))
