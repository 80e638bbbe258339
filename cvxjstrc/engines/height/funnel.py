"""Taut strings whose far end is still free (Algorithms 1, 2 and 6).

A string grown through a tunnel is settled up to an apex. Past the apex it depends on where it
will end, and the possibilities form a funnel: a chain of floor corners that a low end wraps
around, and a chain of ceiling corners for a high end. The corners are rows of (time, level),
ordered from the floor chain's tip through the apex to the ceiling chain's tip, which is also the
order of the end heights that they serve.
"""

from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

TIME, LEVEL = 0, 1
Point = tuple[float, float]
# Levels for every edge but the first, and a constant to add to them. So the ceiling of a buffer
# is a view of the floor, and takes no memory.
Ceiling = tuple[Floats, float]
# numba tests every signed index for wrapping around, which costs these loops a third of their time.
index: Any = np.uint64
ONE = index(1)
RECENTRE_EVERY = 1024  # edges: rare enough to cost nothing, and often enough to stay in the cache


class Funnel(NamedTuple):
    """Every taut string from one edge to any height at the edge ``end``."""

    corners: Floats
    apex: int  # its row in ``corners``
    settled: int  # its edge
    end: int


def grow(
    time: Floats, floor: Floats, ceiling: Ceiling | None, start: int, end: int, rate: Floats
) -> Funnel:
    """Return the funnel from the floor at ``start``, on either side of ``end``, in linear time.

    ``rate`` receives the settled part. Without a ceiling nothing is settled.
    """
    count = abs(end - start)
    if ceiling is None:
        rows = np.empty((count + 1, 2))
        first = int(_grow_hull(time, floor, start, end, rows))
        return Funnel(rows[first:], count - first, start, end)
    rows = np.empty((2 * count + 1, 2))
    first, apex, last, settled = _grow_in_tunnel(time, floor, ceiling, start, end, rows, rate)
    return Funnel(rows[first : int(last) + 1], int(apex - first), settled, end)


def string_through(time: Floats, floor: Floats, ceiling: Floats | None) -> Floats:
    """Return the rates of the string from the floor's first point to its last.

    ``ceiling`` has a level for every edge but the first.
    """
    rate = np.empty(len(time) - 1)
    funnel = grow(time, floor, None if ceiling is None else (ceiling, 0.0), 0, len(rate), rate)
    pull(*funnel, time, float(floor[-1]), 0.0, rate)
    return rate


@kernel
def pull(
    corners: Floats,
    apex: int,
    settled: int,
    end: int,
    time: Floats,
    origin: float,
    offset: float,
    rate: Floats,
) -> None:
    """Write the rest of the rates of a funnel's string that ends at the height origin + offset."""
    if settled == end:
        return
    step = 1 if settled < end else -1
    target = anchor(corners, time[end], origin, offset)
    toward = 1 if apex < target else -1
    while apex != target:
        slope = _slope(corners, index(apex), index(apex + toward))
        apex += toward
        settled = _lay(slope, corners[index(apex), TIME], time, settled, step, rate)
    slope = end_rate(corners, target, time[end], origin, offset)
    _lay(slope, time[end], time, settled, step, rate)


@helper
def critical(corners: Floats, row: int, end_time: float, origin: float) -> float:
    """Return the end height, less ``origin``, at which the string leaves ``row`` for the next.

    It is the line through the two corners, extended (Algorithms 4 and 7).
    """
    spans = abs(end_time - corners[row, TIME]), abs(end_time - corners[row + 1, TIME])
    near = row if spans[0] < spans[1] else row + 1
    rise = _slope(corners, row, row + 1) * (end_time - corners[near, TIME])
    return (corners[near, LEVEL] - origin) + rise


@helper
def anchor(corners: Floats, end_time: float, origin: float, offset: float) -> int:
    """Return the row of the last corner that the string touches."""
    first, last = 0, len(corners) - 1
    while first < last:
        middle = (first + last) // 2
        if offset <= critical(corners, middle, end_time, origin):
            last = middle
        else:
            first = middle + 1
    return first


@helper
def end_rate(corners: Floats, row: int, end_time: float, origin: float, offset: float) -> float:
    """Return the rate between a corner and the string's end."""
    return (offset - (corners[row, LEVEL] - origin)) / (end_time - corners[row, TIME])


@kernel
def critical_levels(corners: Floats, end_time: float) -> Floats:
    """Return all of a funnel's critical heights, in order."""
    heights = np.empty(len(corners) - 1)
    highest = -np.inf
    for row in range(len(heights)):
        # Rounding can swap two that are equal on paper.
        highest = heights[row] = max(highest, critical(corners, row, end_time, 0.0))
    return heights


@kernel
def _grow_hull(time: Floats, floor: Floats, start: int, end: int, rows: Floats) -> int:
    """Fill the rows from the last one up with the floor chain; return the row of its tip."""
    step, apex = (1 if start < end else -1), index(len(rows) - 1)
    tip, first = (time[start], floor[start]), apex
    rows[apex, TIME], rows[apex, LEVEL] = before = tip
    for passed in range(1, len(rows) - 1):
        edge = index(start + step * passed)
        point = time[edge], floor[edge]
        while first < apex and step * _bulge(before, tip, point) <= 0:
            first += ONE
            tip, before = before, _corner(rows, min(first + ONE, apex))
        first -= ONE
        rows[first, TIME], rows[first, LEVEL] = point
        tip, before = point, tip
    return first


@kernel
def _grow_in_tunnel(
    time: Floats, floor: Floats, ceiling: Ceiling, start: int, end: int, rows: Floats, rate: Floats
) -> tuple[int, int, int, int]:
    """Fill the rows from the middle outward; return the first, the apex, the last, and its edge."""
    step, settled = (1 if start < end else -1), start
    first = apex = last = middle = index(abs(end - start))
    rows[apex, TIME], rows[apex, LEVEL] = time[start], floor[start]
    for passed in range(1, abs(end - start)):
        # The funnel wanders as it settles. Bringing it back spares touching fresh memory.
        if passed % RECENTRE_EVERY == 0 and (
            first + first > middle + last or last + last < middle + first
        ):
            first, apex, last = _centred(rows, first, apex, last, middle)
        edge = index(start + step * passed)
        point = time[edge], floor[edge]
        while first < apex and step * _turn(rows, first + ONE, first, point) <= 0:
            first += ONE
        while first == apex < last and step * _turn(rows, apex, apex + ONE, point) < 0:
            first = apex = apex + ONE
            settled = _lay(
                _slope(rows, apex - ONE, apex), rows[apex, TIME], time, settled, step, rate
            )
        first -= ONE
        rows[first, TIME], rows[first, LEVEL] = point

        # A task as large as the buffer can round the ceiling to just under the floor.
        point = time[edge], max(ceiling[0][edge - ONE] + ceiling[1], floor[edge])
        while apex < last and step * _turn(rows, last - ONE, last, point) >= 0:
            last -= ONE
        while first < apex == last and step * _turn(rows, apex, apex - ONE, point) > 0:
            last = apex = apex - ONE
            settled = _lay(
                _slope(rows, apex, apex + ONE), rows[apex, TIME], time, settled, step, rate
            )
        last += ONE
        rows[last, TIME], rows[last, LEVEL] = point
    return first, apex, last, settled


@helper
def _centred(rows: Floats, first: int, apex: int, last: int, middle: int) -> tuple[int, int, int]:
    """Move a funnel that lies clear of the middle row so that its apex is there."""
    for row in range(first, last + ONE):
        rows[middle + row - apex, TIME], rows[middle + row - apex, LEVEL] = _corner(rows, row)
    return middle + first - apex, middle, middle + last - apex


@helper
def _corner(rows: Floats, row: int) -> Point:
    return rows[row, TIME], rows[row, LEVEL]


@helper
def _turn(rows: Floats, base: int, row: int, point: Point) -> float:
    return _bulge(_corner(rows, base), _corner(rows, row), point)


@helper
def _bulge(base: Point, corner: Point, point: Point) -> float:
    """Positive if a corner is above the chord from ``base`` to a later point, negative if below."""
    run, rise = corner[TIME] - base[TIME], corner[LEVEL] - base[LEVEL]
    return rise * (point[TIME] - base[TIME]) - run * (point[LEVEL] - base[LEVEL])


@helper
def _slope(rows: Floats, one: int, other: int) -> float:
    return (rows[other, LEVEL] - rows[one, LEVEL]) / (rows[other, TIME] - rows[one, TIME])


@helper
def _lay(slope: float, until: float, time: Floats, edge: int, step: int, rate: Floats) -> int:
    """Give each epoch from ``edge`` to the time ``until`` one rate; return the edge reached."""
    while time[index(edge)] != until:
        rate[index(edge + min(step, 0))] = slope + 0.0  # never -0.0
        edge += step
    return edge
