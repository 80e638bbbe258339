"""The decomposition algorithm of Fujishige and Groenevelt, for tasks with windows.

A part is a set of epochs with the tasks that they must carry. Its data is water-filled at one
level, and served earliest deadline first. If no task falls short, those rates are optimal.
Otherwise the overloaded epochs, with the tasks wholly inside them, need a higher level and the
rest a lower one, and each of the two is a part of its own.
"""

from typing import NamedTuple

import numpy as np

from cvxjstrc.engines.decomposition.water_filling import CAP, LENGTH, SUM_ERROR, fill
from cvxjstrc.network.earliest_deadline import serve
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.support.compiled import helper, kernel

# The kernel returns to Python, which then notices Ctrl-C, after visiting this many epochs and
# tasks. That takes about a tenth of a second.
VISITS_PER_CALL = 1_000_000


class Stream(NamedTuple):
    """The optimal ``rate`` of each epoch, and the water ``level`` of its part."""

    rate: Floats
    level: Floats


class _Parts(NamedTuple):
    """The parts that wait on a stack. Each has a range of ``epochs`` and a range of the tasks.

    Within a part the epochs are in order of time, and the tasks in order of ``first``. ``first``
    and ``last`` count the epochs of the part alone. A row of ``ranges`` has the start and the stop
    of the epochs and then of the tasks. A row of ``bounds`` has the lowest and the highest level.
    """

    epochs: np.ndarray
    first: np.ndarray
    last: np.ndarray
    data: Floats
    ranges: np.ndarray
    bounds: Floats


def decompose(table: Floats, first: np.ndarray, last: np.ndarray, data: Floats) -> Stream:
    """Return the cheapest rates that carry each task within the epochs from ``first`` to ``last``.

    The table and the units are those of ``water_filling``. The tasks must fit under the caps.
    """
    is_open = table[:, CAP] > 0
    before = np.append(0, np.cumsum(is_open))
    first, last = before[first], before[last + 1] - 1
    order = np.argsort(first, kind="stable")
    order = order[(first <= last)[order]]  # feasibility may forgive a task of rounding size
    stack = np.empty((len(order), 4), np.int64), np.empty((len(order), 2))
    parts = _Parts(np.flatnonzero(is_open), first[order], last[order], data[order], *stack)
    rate, level = np.zeros((2, len(table)))
    waiting, finished = _push(parts, 0, 0, 0, len(order), 0.0, np.inf), 0
    while waiting:
        waiting, more = _work(table, parts, waiting, VISITS_PER_CALL, rate, level)
        finished += more
        progress.report("{:,} of {:,} tasks", finished, len(order))
    return Stream(rate, level)


@kernel
def _work(
    table: Floats, parts: _Parts, waiting: int, most_visits: int, rate: Floats, level: Floats
) -> tuple[int, int]:
    """Work on the stack for a while. Return its height, and how many tasks were finished."""
    visits = finished = 0
    while waiting and visits < most_visits:
        waiting -= 1
        start, stop, begin, end = parts.ranges[waiting]
        lowest, highest = parts.bounds[waiting]
        epochs, data = parts.epochs[start:stop], parts.data[begin:end]
        first, last = parts.first[begin:end], parts.last[begin:end]
        # Where every epoch is idle or at its cap, many levels fit. Only those within the bounds
        # from the earlier splits are prices for the whole problem.
        water = min(max(fill(table, epochs, data, rate), lowest), highest)
        room = np.empty(len(epochs))
        for place, epoch in enumerate(epochs):
            room[place] = rate[epoch] * table[epoch, LENGTH] * (1 + SUM_ERROR)
            level[epoch] = water
        overloaded, count = _overloaded(first, last, data, room)
        if 0 < count < len(epochs):
            middle = begin + _separate(epochs, first, last, data, overloaded, count)
            waiting = _push(parts, waiting, start + count, middle, end, lowest, water)
            waiting = _push(parts, waiting, start, begin, middle, water, highest)
        else:
            finished += len(data)
        visits += len(epochs) + len(data)
    return waiting, finished


@helper
def _overloaded(
    first: np.ndarray, last: np.ndarray, data: Floats, room: Floats
) -> tuple[Flags, int]:
    """Mark and count the epochs of a minimum cut.

    They are the windows of the tasks that fall short, the windows of the tasks that are served in
    those, and so on. A task that is served there is due no later, so one backward pass finds all.
    """
    tasks, epochs, _, unserved = serve(first, last, data, room)
    # For each epoch, the earliest start of the tasks that are due there and fall short.
    short_from = np.empty(len(room), np.int64)
    short_from[:] = len(room)
    for task in range(len(data)):
        if unserved[task] > 0:
            short_from[last[task]] = min(short_from[last[task]], first[task])
    overloaded = np.empty(len(room), np.bool_)
    marked_from, piece, count = len(room), len(tasks) - 1, 0
    for epoch in range(len(room) - 1, -1, -1):
        marked_from = min(marked_from, short_from[epoch])
        overloaded[epoch] = marked_from <= epoch
        count += overloaded[epoch]
        while piece >= 0 and epochs[piece] == epoch:
            if overloaded[epoch]:
                marked_from = min(marked_from, first[tasks[piece]])
            piece -= 1
    return overloaded, count


@helper
def _separate(
    epochs: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    data: Floats,
    overloaded: Flags,
    count: int,
) -> int:
    """Move the ``count`` overloaded epochs and the tasks inside them to the front, in order.

    The windows are renumbered within their side. Return the number of tasks in front.
    """
    before = np.empty(len(epochs) + 1, np.int64)  # the overloaded epochs before each edge
    before[0] = 0
    for place, epoch in enumerate(epochs.copy()):
        epochs[before[place] if overloaded[place] else count + place - before[place]] = epoch
        before[place + 1] = before[place] + overloaded[place]
    inside = 0
    for task in range(len(data)):
        inside += before[last[task] + 1] - before[first[task]] > last[task] - first[task]
    front, back = 0, inside
    old_first, old_last, old_data = first.copy(), last.copy(), data.copy()
    for task in range(len(data)):
        start, stop = old_first[task], old_last[task] + 1
        if before[stop] - before[start] == stop - start:
            place, start, stop = front, before[start], before[stop]
            front += 1
        else:
            place, start, stop = back, start - before[start], stop - before[stop]
            back += 1
        first[place], last[place], data[place] = start, stop - 1, old_data[task]
    return inside


@kernel
def _push(
    parts: _Parts, waiting: int, start: int, begin: int, end: int, lowest: float, highest: float
) -> int:
    """Push each run of overlapping windows among these tasks as a part; return the new height.

    The windows count their epochs from the position ``start``.
    """
    task = begin
    while task < end:
        begin, opens, closes = task, parts.first[task], parts.last[task]
        while task < end and parts.first[task] <= closes:
            closes = max(closes, parts.last[task])
            parts.first[task] -= opens
            parts.last[task] -= opens
            task += 1
        ranges, bounds = parts.ranges[waiting], parts.bounds[waiting]
        ranges[0], ranges[1], ranges[2], ranges[3] = start + opens, start + closes + 1, begin, task
        bounds[0], bounds[1] = lowest, highest
        waiting += 1
    return waiting
