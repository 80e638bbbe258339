"""The search bounds and the best height (Propositions 2 to 5, Algorithms 5 and 9).

Four strings meet the busy window: sensing before and after it, and transmission before and after
its end. Each bound, and the best height, is where a weighted imbalance of their end rates changes
sign. Heights here are offsets from an ``origin``.
"""

import math

from cvxjstrc.engines.height.funnel import LEVEL, TIME, anchor, critical
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

Corners = tuple[Floats, Floats, Floats, Floats]
# One number for each string: sensing before, sensing after, transmit before, transmit after.
Four = tuple[float, float, float, float]
# The least height, the greatest, and the most that the server can have taken by the window's end.
Range = tuple[float, float, float]
# A height as origin + offset. The offset keeps the digits that a very short epoch needs.
Height = tuple[float, float]
MAX_NEWTON_STEPS = 200  # the bracket at least halves every second step, and a float has 53 bits
EXPONENT_TOLERANCE = 1e-17  # a relative error in r/B that is below a float's last digit


@kernel
def search(
    funnels: Corners, ends: Four, limits: Range, weight: float, per_rate: float, origin: float
) -> tuple[float, float, float]:
    """Return the lower bound, the upper bound and the best height, each less ``origin``.

    ``weight`` is ``2 a B / c``, the price of sensing beside that of sending; ``per_rate`` is 1/B.
    """
    least, most, room = limits[0] - origin, limits[1] - origin, limits[2] - origin
    lower = _root(funnels, ends, origin, least, most, 1.0, False, 0.0)
    upper = _root(funnels, ends, origin, least, min(most, room), 0.0, True, 0.0)
    return lower, upper, _root(funnels, ends, origin, lower, upper, weight, True, per_rate)


@kernel
def best_levels(
    funnels: Corners, ends: Four, limits: Range, weight: float, per_rate: float
) -> tuple[Height, Height]:
    """Return the data that the optimum has sensed and has sent at the window's end."""
    _, upper, best = search(funnels, ends, limits, weight, per_rate, 0.0)
    # Searching again from the answer resolves an epoch too short to show in the height's digits.
    _, upper_offset, offset = search(funnels, ends, limits, weight, per_rate, best)
    if upper >= best:
        return (best, offset), (best, min(offset, upper_offset))
    _, upper_offset, best_offset = search(funnels, ends, limits, weight, per_rate, upper)
    return (best, offset), (upper, min(upper_offset, best_offset))


@helper
def imbalance(
    levels: Four, spans: Four, height: float, sensing: float, sending: bool, per_rate: float
) -> tuple[float, float]:
    """Return dE/dh within one sub-area, up to a positive factor, and the derivative of that.

    ``levels`` and ``spans`` place the four anchors. ``sensing`` weighs the sensing pair, and
    ``sending`` says whether the transmit pair counts: with ``per_rate`` 0, by its bare rates.
    """
    value = slope = 0.0
    if sensing:
        value = sensing * ((height - levels[0]) / spans[0] - (height - levels[1]) / spans[1])
        slope = sensing * (1 / spans[0] - 1 / spans[1])
    if sending:
        before, after = (height - levels[2]) / spans[2], (height - levels[3]) / spans[3]
        if not per_rate:
            return value + before - after, slope + 1 / spans[2] - 1 / spans[3]
        # exp(x) - exp(y) would lose six digits at the paper's r/B of 1e-6.
        price, rise = math.exp(before * per_rate), math.expm1((after - before) * per_rate)
        value -= price * rise
        slope += price * per_rate * (1 / spans[2] - (1 + rise) / spans[3])
    return value, slope


@helper
def newton(
    levels: Four,
    spans: Four,
    low: float,
    high: float,
    sensing: float,
    sending: bool,
    per_rate: float,
) -> float:
    """Return the least-energy height of one sub-area (Proposition 4), by safeguarded Newton."""
    # Starting at the origin keeps the digits of an answer that lies close to it.
    height, previous = min(max(0.0, low), high), 2 * (high - low)
    per_bit = per_rate / min(spans[2], -spans[3])
    top_tried = False
    for _ in range(MAX_NEWTON_STEPS):
        value, slope = imbalance(levels, spans, height, sensing, sending, per_rate)
        if value > 0:
            high = height
        else:
            low = height
        step = -value / slope
        # The error left is about the square of the step in r/B; without the exponential, none.
        exponent = min(abs((height - levels[3]) / spans[3]) * per_rate, 1.0)
        if (step * per_bit) ** 2 <= EXPONENT_TOLERANCE * exponent and slope < math.inf:
            return min(max(height + step, low), high)
        if height + step >= high and not top_tried:  # a full buffer can end the search there
            height, top_tried = high, True
            continue
        if not (low < height + step < high and abs(step) <= previous / 2):
            step = (low + high) / 2 - height
            if not low < height + step < high:
                break
        height, previous = height + step, abs(step)
    return height


@helper
def _root(
    funnels: Corners,
    ends: Four,
    origin: float,
    low: float,
    high: float,
    sensing: float,
    sending: bool,
    per_rate: float,
) -> float:
    """Return where the imbalance changes sign in [low, high]; ``low`` if that is empty."""
    if low >= high:
        return low
    # Energy is convex in the height, so bisecting the critical heights finds the sub-area.
    for string in range(4):
        first, last = 0, len(funnels[string]) - 1
        while first < last:
            middle = (first + last) // 2
            height = critical(funnels[string], middle, ends[string], origin)
            if low < height < high:
                levels, spans = _anchors(funnels, ends, origin, height)
                if imbalance(levels, spans, height, sensing, sending, per_rate)[0] > 0:
                    high = height
                else:
                    low = height
            if height >= high:
                last = middle
            else:
                first = middle + 1
    levels, spans = _anchors(funnels, ends, origin, (low + high) / 2)
    return newton(levels, spans, low, high, sensing, sending, per_rate)


@helper
def _anchors(funnels: Corners, ends: Four, origin: float, height: float) -> tuple[Four, Four]:
    """Return the levels of the four anchors, and the signed times from them to the window."""
    one, two = (
        _place(funnels[0], ends[0], origin, height),
        _place(funnels[1], ends[1], origin, height),
    )
    three, four = (
        _place(funnels[2], ends[2], origin, height),
        _place(funnels[3], ends[3], origin, height),
    )
    return (one[0], two[0], three[0], four[0]), (one[1], two[1], three[1], four[1])


@helper
def _place(corners: Floats, end: float, origin: float, height: float) -> tuple[float, float]:
    row = anchor(corners, end, origin, height)
    return corners[row, LEVEL] - origin, end - corners[row, TIME]
