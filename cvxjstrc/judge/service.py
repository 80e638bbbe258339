"""Serving tasks earliest deadline first, which meets every deadline that any order can meet."""

import heapq

import numpy as np

from cvxjstrc.judge.timeline import Jobs
from cvxjstrc.support.arrays import Floats, sums_by
from cvxjstrc.support.compiled import helper, kernel


def overdue_bits(jobs: Jobs, sensed: Floats, sent: Floats) -> Floats:
    """Return the bits that are due and not delivered at each interval's end.

    ``sensed`` and ``sent`` are the bits that one device can move in each interval. What it cannot
    use, because no task is released or sensed yet, is lost.
    """
    return _served(jobs, sensed, sent, keep_late=True)[0]


def dropped_bits(jobs: Jobs, sensed: Floats, sent: Floats) -> tuple[Floats, Floats]:
    """Return the bits lost and delivered in each interval, if a task ends at its deadline."""
    return _served(jobs, sensed, sent, keep_late=False)


def _served(jobs: Jobs, sensed: Floats, sent: Floats, keep_late: bool) -> tuple[Floats, Floats]:
    order = np.argsort(jobs.first, kind="stable")
    waiting = np.zeros(len(sent)), sums_by(jobs.last, jobs.held, len(sent))
    overdue, delivered = np.empty(len(sent)), sent.clip(0)
    arrivals = jobs.first[order], jobs.last[order], (jobs.data - jobs.held)[order]
    _serve(*arrivals, sensed.clip(0), delivered, *waiting, overdue, keep_late)
    return overdue, delivered


@kernel
def _serve(
    first: np.ndarray,
    last: np.ndarray,
    data: Floats,
    sensed: Floats,
    sent: Floats,
    unsensed: Floats,
    unsent: Floats,
    overdue: Floats,
    keep_late: bool,
) -> None:
    """Fill in ``overdue``, and take the bits that no task could use out of ``sent``.

    The bits that wait at each stage are kept by their last interval.
    """
    never = len(sent)  # keeps the heaps of last intervals from running empty
    to_sense, to_send = [never], [never]
    for due in range(len(sent)):
        if unsent[due] > 0:
            heapq.heappush(to_send, due)
    task = 0
    for now in range(len(sent)):
        while task < len(data) and first[task] <= now:
            _add(to_sense, unsensed, last[task], data[task])
            task += 1
        room = sensed[now]
        while room > 0 and to_sense[0] < never:
            due = to_sense[0]
            bits = _take(to_sense, unsensed, room)
            _add(to_send, unsent, due, bits)
            room -= bits
        room = sent[now]
        while room > 0 and to_send[0] < never:
            room -= _take(to_send, unsent, room)
        sent[now] -= room
        overdue[now] = unsensed[now] + unsent[now]
        if keep_late and now + 1 < never:  # late bits stay the most urgent
            _add(to_sense, unsensed, now + 1, unsensed[now])
            _add(to_send, unsent, now + 1, unsent[now])
        unsensed[now] = unsent[now] = 0.0


@helper
def _add(heap: list[int], waiting: Floats, due: int, bits: float) -> None:
    if waiting[due] == 0 and bits > 0:
        heapq.heappush(heap, due)
    waiting[due] += bits


@helper
def _take(heap: list[int], waiting: Floats, room: float) -> float:
    """Remove and return up to ``room`` of the most urgent bits."""
    bits = min(waiting[heap[0]], room)
    waiting[heap[0]] -= bits
    if waiting[heap[0]] == 0:
        heapq.heappop(heap)
    return bits
