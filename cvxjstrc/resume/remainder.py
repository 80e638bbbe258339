"""What is left of a scenario at some moment, as a scenario of its own that starts at time 0."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from cvxjstrc.network.epochs import grid
from cvxjstrc.scenario.parts import Channel, Device, Sensor
from cvxjstrc.scenario.scenario import (
    Backlog,
    Scenario,
    Steps,
    hardware_of,
    owners_of,
    with_backlog,
)
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.support.arrays import Floats, sums_by

Part = TypeVar("Part", Sensor, Channel)


def on_edges(edges: Floats, time: Floats) -> Floats:
    """Move a scenario's own times onto the edges that stand for them. Those outside stay."""
    nearest = edges[edges.searchsorted(time).clip(max=len(edges) - 1)]
    return np.where((time > 0) & (time < edges[-1]), nearest, time)


class Progress(NamedTuple):
    """Where each task's bits are: ``unsensed``, ``held`` on its device or ``stocked``.

    The bits on a device belong to no task if the tasks are pooled. ``pool`` then has them, with
    an entry a device, and ``unsensed`` has all that a task still lacks.
    """

    unsensed: Floats
    held: Floats
    stocked: Floats
    pool: Floats | None = None


class Remainder:
    """The part of a scenario that lies after ``start``, which must be before its last deadline.

    ``time`` has the edges from there on in the scenario's own clock, and ``tasks`` the positions
    of the tasks that are due later. Every time is moved onto its edge before it is shifted, since
    two times that count as one would no longer do so near 0. ``clogged`` is the room in each
    device's buffer that is lost for good.
    """

    def __init__(self, scenario: Scenario, start: float, clogged: Floats | None = None) -> None:
        self._whole = scenario
        self._edges = grid(scenario, np.array([start]))[0]
        self.time = self._edges[self._edges.searchsorted(start) :]
        self.tasks = np.flatnonzero(scenario.tasks.deadline > self.time[0])
        self._sensor = self._shifted(scenario.sensor)
        self._channel = self._shifted(scenario.channel)
        self._devices = [
            Device(
                own.name,
                own.sensor and self._shifted(own.sensor),
                own.channel and self._shifted(own.channel),
            )
            for own in scenario.devices
        ]
        if clogged is not None:
            self._shrink_buffers(clogged)

    def scenario(self, progress: Progress) -> Scenario:
        """Return the problem of going on from this progress, which has an entry for every task."""
        whole, later = self._whole, self.tasks
        unsensed, held, stocked = (bits[later] for bits in progress[:3])
        release, device = whole.tasks.release, whole.tasks.device
        tasks = Tasks(
            self._clock(whole.tasks.deadline[later]),
            unsensed + held,
            None if release is None else self._clock(release[later]).clip(min=0),
            None if device is None else [device[position] for position in later],
        )
        rest = replace(
            whole, tasks=tasks, sensor=self._sensor, channel=self._channel, devices=self._devices
        )
        if (on_device := progress.pool) is None:
            owners = owners_of(whole)[later]
            on_device = sums_by(owners, held, len(whole.devices) or 1)
        # Without a backlog, a faster engine may apply. With one, a device may have no link left.
        if whole.devices or on_device.any() or (whole.server.buffer is not None and stocked.any()):
            return with_backlog(rest, Backlog(on_device, held, stocked))
        return rest

    def own_time(self, shifted: float) -> float:
        """Return the edge in the scenario's own clock that a time of the remainder stands for."""
        return float(self.time[np.abs(self.time - self.time[0] - shifted).argmin()])

    def _shrink_buffers(self, clogged: Floats) -> None:
        for row, (_, sensor, _) in enumerate(hardware_of(self._whole)):
            if sensor.buffer is None or not clogged[row]:
                continue
            smaller = Sensor(buffer=max(sensor.buffer - clogged[row], 0.0))
            if self._devices:
                own = self._devices[row]
                self._devices[row] = replace(own, sensor=(own.sensor or Sensor())._under(smaller))
            else:
                self._sensor = self._sensor._under(smaller)

    def _clock(self, time: Floats) -> Floats:
        return on_edges(self._edges, time) - self.time[0]

    def _shifted(self, part: Part) -> Part:
        settings = part._settings()
        for key in settings.keys() & {"busy", "outages"}:
            settings[key] = self._clock(settings[key]).clip(min=0)
        if isinstance(gain := settings.get("gain"), Steps):
            time = self._clock(gain.time).clip(min=0)
            last = np.append(time[1:] > time[:-1], True)
            settings["gain"] = Steps(time[last], gain.value[last])
        return type(part)(**settings)
