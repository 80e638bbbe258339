"""What is left of a scenario at some moment, as a new scenario that starts at time 0."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvxjstrc.network.epochs import grid
from cvxjstrc.scenario.editing import with_device_values, with_hardware_times
from cvxjstrc.scenario.scenario import (
    Backlog,
    Scenario,
    hardware_of,
    owners_of,
)
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.support.arrays import Floats, sums_by


def on_edges(edges: Floats, time: Floats) -> Floats:
    """Move a scenario's times onto the edges that stand for them. Those outside stay."""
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

    ``time`` has the edges from there on in the scenario's clock, and ``tasks`` the positions
    of the tasks that are due later. Every time is moved onto its edge before it is shifted, since
    two times that count as one would no longer do so near 0. ``lost_buffer`` is the room in
    each device's buffer that surplus bits take up for good.
    """

    def __init__(self, scenario: Scenario, start: float, lost_buffer: Floats | None = None) -> None:
        self._whole = scenario
        self._edges = grid(scenario, np.array([start]))[0]
        self.time = self._edges[self._edges.searchsorted(start) :]
        self.tasks = np.flatnonzero(scenario.tasks.deadline > self.time[0])
        self._shifted = with_hardware_times(scenario, lambda time: self._clock(time).clip(min=0))
        if lost_buffer is not None:
            smaller = {
                row: max(sensor.buffer - lost_buffer[row], 0.0)
                for row, (_, sensor, _) in enumerate(hardware_of(scenario))
                if sensor.buffer is not None and lost_buffer[row]
            }
            self._shifted = with_device_values(self._shifted, "sensor.buffer", smaller)

    def scenario(self, progress: Progress) -> Scenario:
        """Return the problem of resuming from this progress, which has an entry for every task."""
        whole, later = self._whole, self.tasks
        unsensed, held, stocked = (bits[later] for bits in progress[:3])
        release, device = whole.tasks.release, whole.tasks.device
        tasks = Tasks(
            self._clock(whole.tasks.deadline[later]),
            unsensed + held,
            None if release is None else self._clock(release[later]).clip(min=0),
            None if device is None else [device[position] for position in later],
        )
        if (on_device := progress.pool) is None:
            owners = owners_of(whole)[later]
            on_device = sums_by(owners, held, len(whole.devices) or 1)
        # Without a backlog, a faster engine may apply. With one, a device may have no link left.
        if whole.devices or on_device.any() or (whole.server.buffer is not None and stocked.any()):
            return replace(self._shifted, tasks=tasks, backlog=Backlog(on_device, held, stocked))
        return replace(self._shifted, tasks=tasks)

    def scenario_time(self, shifted: float) -> float:
        """Return the edge in the scenario's clock that a time of the remainder stands for."""
        return float(self.time[np.abs(self.time - self.time[0] - shifted).argmin()])

    def _clock(self, time: Floats) -> Floats:
        return on_edges(self._edges, time) - self.time[0]
