"""The limits on amounts of data: deadlines, releases, causality and buffers."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import EXACT
from cvxjstrc.judge.service import overdue_bits
from cvxjstrc.judge.short_tasks import lost_bits
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.support.arrays import Floats

# A sum of many floats is off by about this share of the tolerance, times all the data. At the
# default tolerance that is 1e-11, the rounding of a million additions.
_SUM_SHARE_OF_TOLERANCE = 1e-4
# The kinds of violation that leave a task without some of its bits.
_LOSSES = ("deadline", "causality", "release")


class Overrun(NamedTuple):
    """How far a limit is passed in each interval, and how much of that rounding could explain."""

    kind: str
    amount: Floats
    rounding: Floats


def overrun_bits(plan: Plan) -> Iterator[Overrun]:
    """Yield the limits on amounts. Those are linear within an interval, so its end is the worst."""
    line, held, stocked = plan.timeline, plan.held(), plan.stocked()
    sensed, sent = (np.cumsum(bits, axis=1) for bits in (plan.rounding.sensed, plan.rounding.sent))
    received = line.by_server(sent)
    yield Overrun("deadline", np.where(line.due > 0, -stocked, 0.0), received)
    yield Overrun("causality", -held, sensed + sent)
    if np.isfinite(line.sensor_buffer).any():
        yield Overrun("sensor.buffer", held - line.sensor_buffer, sensed + sent)
    if np.isfinite(line.server_buffer).any():
        content = stocked + line.due + line.occupied
        yield Overrun("server.buffer", content - line.server_buffer, received)
    if not line.pooled and any(jobs.first.any() or jobs.held.any() for jobs in line.jobs):
        moves = zip(line.jobs, plan.sensing * line.length, plan.transmit * line.length, strict=True)
        overdue = np.array([overdue_bits(*device) for device in moves])
        # This much would be overdue without any release, and is reported under the kinds above.
        anyway = (np.maximum.accumulate((-held).clip(0), axis=1) - stocked).clip(0)
        yield Overrun("release", np.where(line.due > 0, overdue - anyway, 0.0), sensed + sent)


def allowed_bits(plan: Plan, tolerance: float) -> Floats:
    """Return the bits by which an amount may pass its limit, with a row a server.

    Errors in the rates add up with the data moved so far. But they must not swallow a small task
    or buffer behind a large one, unless that is too small for the sums of floats to show.
    """
    line = plan.timeline
    sensed = np.cumsum(line.by_server(plan.sensing * line.length), axis=1)
    moved = np.minimum(np.maximum(sensed, np.cumsum(line.due, axis=1)), line.total)
    smallest = np.full(line.total.shape, np.inf)
    for sizes in line.due, line.sensor_buffer.reshape(len(smallest), -1), line.server_buffer:
        smallest = np.minimum(smallest, np.where(sizes > 0, sizes, np.inf).min(1, keepdims=True))
    allowed = np.minimum(tolerance * moved, np.sqrt(tolerance) * smallest)
    return np.maximum(allowed, _SUM_SHARE_OF_TOLERANCE * tolerance * line.total.sum())


def unforgiven_bits(plan: Plan, tolerance: float, allowed: Floats) -> list[tuple[str, Floats]]:
    """Return kinds of limit with the bits by which they are broken, and 0 where they are kept."""
    line, written = plan.timeline, plan.as_written()
    overruns = {overrun.kind: overrun for overrun in overrun_bits(plan)}
    over = {
        kind: np.where(bits > allowed + rounding, bits, 0.0)
        for kind, bits, rounding in overruns.values()
    }
    if plan.ceiling >= 1:
        return list(over.items())
    if plan.rounding is not EXACT:
        for kind, bits in _overfull_beyond_ceiling(plan, written, allowed):
            over[kind] = np.where(over[kind] > 0, over[kind], bits)

    share = max(plan.ceiling, math.sqrt(tolerance))
    losses = {k: line.by_server(overruns[k].amount.clip(0)) for k in _LOSSES if k in overruns}
    worst = sum(bits.max(axis=1, keepdims=True) for bits in losses.values())
    if written is plan and np.all(worst <= share * _smallest_task(line)):
        return list(over.items())
    rounded = [bool(row.any()) for row in line.by_server(plan.rounding.sensed + plan.rounding.sent)]
    lost = lost_bits(written, np.array(rounded), share, _SUM_SHARE_OF_TOLERANCE * tolerance)
    lost = _worst_on(line.time, written.timeline.time, lost)
    for kind in losses:  # a loss that a broken limit already accounts for is not told twice
        broken = line.by_server(over[kind]) > 0
        lost[np.logical_or.accumulate(broken, axis=1) if kind == "causality" else broken] = 0.0
    return [*over.items(), *_by_cause(line, lost, losses)]


def _smallest_task(line: Timeline) -> Floats:
    return np.where(line.due > 0, line.due, np.inf).min(axis=1, keepdims=True)


def _overfull_beyond_ceiling(
    plan: Plan, written: Plan, allowed: Floats
) -> Iterator[tuple[str, Floats]]:
    """Yield each buffer's overrun at the written times, where rounding may not excuse it."""
    line = plan.timeline
    buffers = {"sensor.buffer": line.sensor_buffer, "server.buffer": line.server_buffer}
    for kind, bits, _ in overrun_bits(written):
        if kind in buffers:  # one of size 0 has no share to forgive but that of a task
            size = np.where(buffers[kind] > 0, buffers[kind], _smallest_task(line))
            bits = _worst_on(line.time, written.timeline.time, bits)
            yield kind, np.where(bits > np.maximum(allowed, plan.ceiling * size), bits, 0.0)


def _by_cause(
    line: Timeline, lost: Floats, losses: dict[str, Floats]
) -> Iterator[tuple[str, Floats]]:
    """Put each loss down to the limit whose overrun has grown most since the last deadline."""
    cause = np.zeros(lost.shape, dtype=int)
    for row in np.flatnonzero(lost.any(axis=1)):
        deadlines = np.flatnonzero(line.due[row])
        peaks = [np.maximum.accumulate(bits[row])[deadlines] for bits in losses.values()]
        cause[row, deadlines] = np.diff(peaks, prepend=0.0).argmax(axis=0)
    for position, kind in enumerate(losses):
        yield kind, np.where(cause == position, lost, 0.0)


def _worst_on(time: Floats, other: Floats, values: Floats) -> Floats:
    """Move the values at the ends of ``other`` intervals to ``time``, keeping the largest."""
    if other is time:
        return values
    worst = np.zeros((len(values), len(time) - 1))
    interval = (time.searchsorted(other[1:] * (1 - SAME_TIME)) - 1).clip(0, len(time) - 2)
    np.maximum.at(worst.T, interval, values.T)
    return worst
