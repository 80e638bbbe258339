"""The three functions ``f`` whose perspectives are the curved cones, and their tangent planes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvxjstrc.cones.cone_program import LOG, REMAINDER, SQUARE, Layout
from cvxjstrc.cones.double_double import DoubleDouble, Entries, exact_remainder, logarithm
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel
from cvxjstrc.support.exponential import exp_remainders
from cvxjstrc.support.pairs import multiply_add, reciprocal

# exp(x) - 1 - x is followed between these. Above, the square of its slope would overflow, and
# below, its curvature would be lost beside its slope.
LEAST_EXPONENT, MOST_EXPONENT = -30.0, 330.0


class Tangent(NamedTuple):
    """The value, slope and curvature of ``f``, with an entry for each argument."""

    value: Floats
    slope: Floats
    curvature: Floats


def tangent(at: Layout, ratio: Floats) -> Tangent:
    """Return ``f`` and its derivatives at each argument's ratio to its scale."""
    value, slope, curvature = ratio**2, 2 * ratio, np.full(len(ratio), 2.0)
    if len(chosen := at.remainders):
        r = ratio[chosen]
        value[chosen], slope[chosen], curvature[chosen] = exp_remainders(r), np.expm1(r), np.exp(r)
    if len(chosen := at.logs):
        r = ratio[chosen]
        value[chosen], slope[chosen], curvature[chosen] = -np.log(r), -1 / r, 1 / r**2
    if len(chosen := at.powers):
        p, r = at.argument_power[chosen], ratio[chosen]
        value[chosen] = np.abs(r) ** p
        slope[chosen] = p * np.sign(r) * np.abs(r) ** (p - 1)
        curvature[chosen] = p * (p - 1) * np.abs(r) ** (p - 2)
    return Tangent(value, slope, curvature)


def conjugate(at: Layout, slope: Floats) -> Floats:
    """Return the greatest ``slope * r - f(r)``. Its perspective is the dual cone."""
    value = slope**2 / 4
    if len(chosen := at.remainders):
        w = slope[chosen]
        ratio = np.log1p(np.where(w > -1, w, 0.0))
        inside = w * ratio - exp_remainders(ratio)
        value[chosen] = np.where(w > -1, inside, np.where(w == -1, 1.0, np.inf))
    if len(chosen := at.logs):
        w = slope[chosen]
        value[chosen] = np.where(w < 0, -1 - np.log(np.abs(w)), np.inf)
    if len(chosen := at.powers):
        p = at.argument_power[chosen]
        value[chosen] = (p - 1) * (np.abs(slope[chosen]) / p) ** (p / (p - 1))
    return value


def moved_ratio(at: Layout, ratio: Floats, step: Floats, weight: Floats) -> Floats:
    """Return the ratios after a Newton step, without overshooting where ``f`` gets steeper.

    There the ratio goes only as far as gives the slope that the step has predicted. That slope is a
    price over the height's multiplier, which the step has multiplied by a ``weight`` of at most 1.
    """
    moved = ratio + step
    if len(chosen := at.remainders):
        rise = np.minimum(step[chosen], np.log1p(np.abs(step[chosen])))
        moved[chosen] = np.clip(ratio[chosen] + rise, LEAST_EXPONENT, MOST_EXPONENT)
    if len(chosen := at.logs[step[at.logs] < 0]):
        least = weight[chosen] * ratio[chosen] / (1 - step[chosen] / ratio[chosen])
        moved[chosen] = np.maximum(moved[chosen], least)
    if len(chosen := at.powers):
        p, r = at.argument_power[chosen], ratio[chosen]
        slope = 1 + (p - 1) * step[chosen] / r
        matched = r * np.sign(slope) * np.abs(slope) ** (1 / (p - 1))
        shorter = np.where(np.abs(matched - r) < np.abs(step[chosen]), matched, moved[chosen])
        moved[chosen] = np.where(shorter == 0, r / 2, shorter)  # 0 has no curvature to use
    return moved


class TangentPlanes:
    """The square map that turns each cone's rows into those of its tangent plane at a ratio.

    The height becomes ``height - tangent``, which must be at least 0, and each argument becomes
    ``argument - ratio * scale``, which is 0 on the ray where the plane touches the cone. The map
    is the identity plus ``entries``.
    """

    def __init__(self, layout: Layout, ratio: Floats) -> None:
        self.layout, self.ratio = layout, ratio
        self.value, self.slope, self.curvature = tangent(layout, ratio)
        self.intercept = layout.per_cone(ratio * self.slope - self.value)

    @cached_property
    def entries(self) -> Entries:
        at = self.layout
        value = DoubleDouble.of(np.concatenate([self.intercept, -self.slope, -self.ratio]))
        cones = len(at.power)
        value.high[:cones] = 0.0
        _exact_planes(
            at.argument_power, at.owner.astype(np.int64), self.ratio, self.value, *value, cones
        )
        return Entries(*at.plane_pattern, value)

    def rows(self, values: DoubleDouble) -> DoubleDouble:
        """Return the map applied to the rows' values."""
        return self.entries.times(values, values.high).plus(values.low)

    def prices(self, multipliers: Floats) -> DoubleDouble:
        """Return the transposed map applied to the multipliers of the tangent rows."""
        return self.entries.transposed().times(DoubleDouble.of(multipliers), multipliers)

    def sizes(self, sizes: Floats) -> Floats:
        """Return the size of the terms that ``rows`` adds up, given that of each row."""
        row, column, value = self.entries
        return sizes + np.bincount(row, np.abs(value.high) * sizes[column], len(sizes))


@kernel
def _exact_planes(
    power: Floats,
    owner: np.ndarray,
    ratio: Floats,
    value: Floats,
    high: Floats,
    low: Floats,
    cones: int,
) -> None:
    """Fill in the intercepts, with which each plane touches its cone to 32 digits.

    Rounded intercepts would change at random from step to step, and so upset every price that is
    1e16 times smaller. A logarithm's slope gets its 32 digits too: at exp(1e-6) they decide.
    """
    for k in range(len(ratio)):
        r, slope, cone = ratio[k], cones + k, owner[k]
        if power[k] == SQUARE:
            f, f_low = multiply_add(0.0, 0.0, r, 0.0, r, 0.0)
        elif power[k] == REMAINDER:
            f, f_low = exact_remainder(r)
        else:
            log, log_low = logarithm(abs(r))
            if power[k] == LOG:
                f, f_low = -log, -log_low
                high[slope], low[slope] = reciprocal(r, 0.0)
            else:
                f, (rounded, rounded_low) = value[k], logarithm(value[k])
                f_low = f * multiply_add(-rounded, -rounded_low, power[k], 0.0, log, log_low)[0]
                f_low = f_low if f > 0 else 0.0
        total, total_low = multiply_add(high[cone], low[cone], -r, 0.0, high[slope], low[slope])
        high[cone], low[cone] = multiply_add(total, total_low, -1.0, 0.0, f, f_low)
