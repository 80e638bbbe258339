"""Choosing the units of a round of refinement.

A solver sees some eight digits of flow and of price at once, and only the columns whose
curvature is near the ratio of the two units, the round's *level*. The streams' curvatures can
differ by 1e20, so the rounds sweep from the strongest level down to the weakest, and again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from cvxjstrc.engines.conic.optimality import TARGET, Residuals

LEVEL_SPREAD = 10.0  # a level serves the curvatures within this factor of it
LARGEST_MISPRICING = 30.0  # in a round's own units; a solver loses digits to a larger one
LEVEL_STEP = 3.0  # the ratio of neighbouring levels, fine enough beside LEVEL_SPREAD
# A round this far below the strongest level belongs to a sweep that is under way.
SWEEP_UNDER_WAY = 1e3
# Such a sweep goes on while its unit of flow is this many times the imbalance.
IMBALANCE_MARGIN = 100.0


class Scale(NamedTuple):
    """The units of one round, in bits and J/bit."""

    bits: float
    price: float

    @property
    def level(self) -> float:
        """The curvature that is 1 in these units."""
        return self.price / self.bits


def next_scale(residuals: Residuals, reach: float, last: Scale | None) -> Scale:
    """Return the units for the largest mispricing, given that flows are within ``reach`` bits."""
    top, bottom = residuals.strongest / LEVEL_SPREAD, residuals.weakest * LEVEL_SPREAD
    if top <= bottom:
        top = bottom = math.sqrt(top) * math.sqrt(bottom)
    floor = TARGET * residuals.yardstick / len(residuals.distance)
    reach = max(reach, residuals.imbalance, floor)
    if last and last.level < top / SWEEP_UNDER_WAY:
        # Mending a small imbalance at the top would undo the prices that this sweep has won.
        scale = _descend(residuals.misplaced, max(last.level, bottom), bottom, floor, reach)
        visible = scale.bits > max(IMBALANCE_MARGIN * residuals.imbalance, floor)
        if visible and scale.price < last.price / LEVEL_STEP:
            return scale
    while residuals.bits(top) > LEVEL_SPREAD * reach:
        top *= LEVEL_STEP
    return _descend(residuals.bits, top, bottom, floor, reach)


def _descend(
    error: Callable[[float], float], level: float, bottom: float, floor: float, reach: float
) -> Scale:
    """Return the lowest level that still shows the mispricing found at this one.

    ``error`` gives the bits that are wrong at a level; below ``floor`` they do not count.
    """
    bits = error(level)
    worst, reach = bits * level, max(reach, bits)
    while level > bottom:
        lower = max(level / LEVEL_STEP, bottom)
        more = error(lower)
        if bits <= floor:
            worst = more * lower
        elif more > reach or more * lower < worst / LARGEST_MISPRICING:
            break
        level, bits = lower, more
    bits = max(bits, floor)
    return Scale(bits, bits * level)
