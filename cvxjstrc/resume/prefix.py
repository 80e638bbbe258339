"""A schedule that has already run: whether it kept the limits, and where it left each bit."""

import math

import numpy as np

from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import snapped_times
from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.judge.violations import Violation, violations_in
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.resume.queues import Queues
from cvxjstrc.resume.remainder import Progress
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.scenario import Scenario, owners_of
from cvxjstrc.support.arrays import Floats

# What is left of a task after adding up an exact schedule, as a share of its device's data.
SUM_ROUNDING = 1e-13


class Prefix:
    """The rates that were run until ``end``, on a grid that has the scenario's times too.

    ``sensing``, ``transmit`` and ``airtime`` have a row a device. ``rounding_bound`` has a row for
    sensing and one for sending, with the bits by which each device's total may be off unnoticed.
    The devices' ``surplus`` has the same rows: bits that belong to no task, on the device and on
    the server.
    """

    def __init__(self, scenario: Scenario, done: Schedule) -> None:
        self.scenario = scenario
        self.plan = plan = Plan(scenario, done)
        line = plan.timeline
        ends = snapped_times(scenario, list(done.devices.values() or [done]))
        last = max(float(time[-1]) for time in ends)
        self.count = min(int(line.time.searchsorted(last)), len(line.length))
        self.time = line.time[: self.count + 1]
        self.end = float(self.time[-1])
        self.sensing, self.transmit, self.airtime = (
            rates[:, : self.count].copy() for rates in (plan.sensing, plan.transmit, plan.airtime)
        )
        self.unrecorded = [
            row for row, given in enumerate(plan.given) if given.sensing_rate is None
        ]
        self._total = np.broadcast_to(line.total[:, 0], len(self.sensing))
        self._assume_early_sensing()
        rounded = self.past(plan.rounding.sensed), self.past(plan.rounding.sent)
        # Half of the judge's tolerance is left for the rest of the schedule.
        sharers = len(self._total) if line.pooled else 1
        self.rounding_bound = np.sum(rounded, axis=2) + TOLERANCE / 2 * self._total / sharers
        self._read_progress()

    def violations(self) -> list[Violation]:
        """Return the limits that were broken before the end."""
        return [
            found
            for found in violations_in(self.plan, TOLERANCE)
            if (found.time <= self.end if found.unit == "bit" else found.start < self.end)
        ]

    def past(self, values: Floats) -> Floats:
        """Return the part before the end of an array over the devices and the whole grid."""
        return np.broadcast_to(values, self.plan.sensing.shape)[:, : self.count]

    def progress(self, share: float) -> Progress:
        """Return where the bits are, if this ``share`` of the rounding bound was really moved."""
        unsensed, held, stocked = (bits.copy() for bits in self._progress)
        more_sensed, more_sent = share * self.rounding_bound
        buffers = self.plan.timeline.sensor_buffer[:, 0] - self.surplus[0]
        pool = None
        if self.plan.timeline.pooled:
            _take(unsensed, self._open[0], more_sent.sum())
            _take(stocked, self._open[0][::-1], more_sent.sum())
            pool = np.clip(self._on_device + more_sensed - more_sent, 0, buffers)
        for row, tasks in enumerate(self._open if pool is None else []):
            held[tasks] += _take(unsensed, tasks, more_sensed[row])
            _take(held, tasks, more_sent[row])
            _take(stocked, tasks[::-1], more_sent[row])
            overfull = held[tasks].sum() - max(buffers[row], 0.0)
            unsensed[tasks[::-1]] += _take(held, tasks[::-1], max(overfull, 0.0))
        total = self._total[owners_of(self.scenario)]
        least = np.minimum(SUM_ROUNDING * total, TOLERANCE / 2 * self.scenario.tasks.data)
        unsensed[unsensed <= least], held[held <= least] = 0.0, 0.0
        return Progress(unsensed, held, stocked, pool)

    def _assume_early_sensing(self) -> None:
        """Where free sensing was not recorded, and could be scarce later, take the earliest."""
        line, tasks = self.plan.timeline, self.scenario.tasks
        length, caps = np.diff(self.time), line.sensing_cap()
        for row in self.unrecorded:
            if np.isinf(caps[row, self.count :]).all():
                continue
            jobs = line.jobs[0 if line.pooled else row]
            released = np.cumsum(np.bincount(jobs.first, jobs.data, len(line.length)))
            sent = np.cumsum(self.transmit[row] * length)
            ceiling = np.minimum(released[: self.count], sent + line.sensor_buffer[row])
            most = np.minimum(caps[row, : self.count] * length, tasks.data.sum())
            sensed = 0.0
            for interval, (bits, limit) in enumerate(zip(most, ceiling, strict=True)):
                bits = max(min(bits, limit - sensed), 0.0)
                self.sensing[row, interval], sensed = bits / length[interval], sensed + bits

    def _read_progress(self) -> None:
        """Share out the bits that were moved among the tasks, earliest deadline first."""
        tasks, line = self.scenario.tasks, self.plan.timeline
        release = np.zeros(len(tasks.data)) if tasks.release is None else tasks.release
        owner, length = owners_of(self.scenario), np.diff(self.time)
        order = np.lexsort((release, tasks.deadline, owner))
        servers = np.split(order, owner[order].searchsorted(np.arange(1, len(line.total))))
        unsensed, held, stocked = self._progress = tasks.data.copy(), *np.zeros((2, len(order)))
        sensed, sent = self.sensing @ length, self.transmit @ length
        self._on_device = sensed - sent
        self.surplus = np.zeros((2, len(sent)))
        for row, served in enumerate(servers):
            if line.pooled:
                stocked[served] = _take(unsensed, served, sent.sum())
                self.surplus[1, 0] = sent.sum() - stocked.sum()
                continue
            first = self.time.searchsorted(release[served])
            moves = length, self.sensing[row].clip(0), self.transmit[row].clip(0)
            unsensed[served], held[served], stocked[served] = _served(
                tasks.data[served], first, *moves
            )
            stray = self._on_device[row] - held[served].sum(), sent[row] - stocked[served].sum()
            self.surplus[:, row] = stray
        self.surplus[self.surplus <= self.rounding_bound.sum(axis=None if line.pooled else 0)] = 0.0
        is_open = (release * (1 - SAME_TIME) <= self.end) & (tasks.deadline > self.end)
        self._open = [served[is_open[served]] for served in servers]
        for served, bits in zip(servers, self.surplus[1], strict=False):
            stocked[served[-1:]] += bits  # no task ever takes these off the server


def _served(
    data: Floats, first: np.ndarray, length: Floats, sensing: Floats, transmit: Floats
) -> tuple[Floats, list[float], list[float]]:
    """Return one device's unsensed, held and stocked bits. ``first`` is each task's interval."""
    queues = Queues(len(data), math.inf, math.inf)
    arrivals = np.argsort(first, kind="stable")[::-1].tolist()
    for interval, rates in enumerate(zip(sensing.tolist(), transmit.tolist(), strict=True)):
        while arrivals and first[arrivals[-1]] <= interval:
            task = arrivals.pop()
            queues.release(task, float(data[task]))
        queues.serve(*rates, float(length[interval]), {})
    return np.where(first < len(length), queues.unsensed, data), queues.held, queues.stocked


def _take(bits: Floats, order: np.ndarray, amount: float) -> Floats:
    """Take an amount out of some entries, one after another, and return what each gave."""
    before = np.cumsum(bits[order]) - bits[order]
    taken = np.clip(amount - before, 0.0, bits[order])
    bits[order] -= taken
    return taken
