"""The optimality conditions and the certificates of a cone program, recomputed from its data.

Every test compares a residual with the terms that were added up for it, and with nothing else.
That is the componentwise backward error (Oettli and Prager, 1964): a point passes if it is exact
for data whose entries each differ from the given ones by a small share. No change of units alters
a verdict, and no large row or cost can hide a small one. A row whose terms all vanish passes only
if they are exactly 0, so the solver has to say which entries are.
"""

import numpy as np

from cvxjstrc.cones.cone_program import LOG, Layout, Program
from cvxjstrc.cones.curves import conjugate, tangent
from cvxjstrc.cones.double_double import DoubleDouble
from cvxjstrc.support.arrays import Flags, Floats, sums_by

# The share by which an entry of the data may be off: some hundreds of roundings, since a user's
# coefficients have been through a few, and an exponential multiplies them by its exponent.
TOLERANCE = 1e-13
# A certificate's margin must exceed what its residuals are typically worth by this factor.
DECISIVE = 1e6
# The duality gap beside the terms of the cost and of the dual cost. Columns that have run far along
# a ray make every row's terms large, and only this test then shows that a row is missed.
GAP = 1e-10


def broken_rows(program: Program, x: DoubleDouble, tolerance: float = TOLERANCE) -> Flags:
    """Return the rows of the constraints that no change within the tolerance lets ``x`` meet."""
    at, rows = program.layout, program.rows(x).high
    room = tolerance * program.row_terms(x.high)
    holds = (rows >= -room)[: at.scale.stop]
    holds[: at.equations] &= (rows <= room)[: at.equations]
    if len(at.power):
        argument = _towards_zero(rows[at.argument], room[at.argument])
        argument[at.logs] = (rows + room)[at.argument][at.logs]
        height = (rows + room)[at.height]
        # A larger scale lowers every perspective but the logarithm's, which may go either way.
        least = np.minimum(*(
            _perspective(at, np.maximum(rows + side * room, 0.0)[at.scale], argument)
            for side in (-1, 1)
        ))  # fmt: skip
        holds[at.scale] &= height >= least
    return ~holds[at.block]


def broken_prices(at: Layout, prices: Floats, tolerance: float = TOLERANCE) -> Flags:
    """Return the rows of the constraints whose prices lie outside the dual cone."""
    holds = np.ones(at.scale.stop, dtype=bool)
    holds[at.linear] = prices[at.linear] >= 0
    if len(at.power):
        scale, height, argument = prices[at.scale], prices[at.height], prices[at.argument]
        slope = -argument / height[at.owner] * (1 - tolerance)
        slope[at.logs] *= (1 + tolerance) / (1 - tolerance)
        least = height * at.per_cone(conjugate(at, slope))
        off_face = argument != 0
        off_face[at.logs] = argument[at.logs] < 0
        on_face = (height == 0) & (at.per_cone(off_face) == 0) & (scale >= 0)
        inside = (height > 0) & (scale + tolerance * np.abs(scale) >= least)
        holds[at.scale] = inside | on_face
    return ~holds[at.block]


def broken_columns(program: Program, prices: DoubleDouble, tolerance: float = TOLERANCE) -> Flags:
    """Return the columns whose reduced cost is not 0."""
    reduced = program.reduced_costs(prices).high
    return ~(np.abs(reduced) <= tolerance * program.column_terms(prices.high))


def complementary(program: Program, x: DoubleDouble, prices: Floats, negligible: float) -> bool:
    """Return whether each constraint is active where it has a price, and normal to that price.

    One whose whole gap is a ``negligible`` cost passes too.
    """
    at, rows, terms = program.layout, program.rows(x).high, program.row_terms(x.high)
    gap, weight = (
        sums_by(at.block, each, at.scale.stop) for each in (rows * prices, terms * np.abs(prices))
    )
    holds = gap <= TOLERANCE * weight
    if len(at.power):
        holds[at.scale] &= _normal(at, rows, TOLERANCE * terms, prices, weight[at.scale])
    return bool(np.all(holds | (np.abs(gap) + TOLERANCE * weight <= negligible)))


def is_optimal(program: Program, x: DoubleDouble, prices: DoubleDouble, faint: float) -> bool:
    """Return whether the Karush-Kuhn-Tucker conditions hold.

    An optimum may have values such as exp(-1000), which are neither 0 nor within a float's reach.
    So a price may be wrong where all that it can change is a ``faint`` share of the cost's terms.
    That is never allowed for a column with a cost, and no row may be missed for it.
    """
    negligible = faint * (np.abs(program.cost) @ np.abs(x.high))
    if not complementary(program, x, prices.high, negligible):
        return False
    excused = _excused_columns(program, x, prices, faint)
    return (
        abs(_margin(np.r_[program.cost, program.offset], np.r_[x.high, prices.high])) <= GAP
        and not broken_rows(program, x).any()
        and not (broken_columns(program, prices) & ~excused).any()
        and not broken_prices(program.layout, prices.high).any()
    )


def proves_infeasible(program: Program, prices: DoubleDouble, typical_x: Floats) -> bool:
    """Return whether the prices add the rows up to a negative constant (Farkas's lemma).

    What is left of the columns must be too little to make up for that constant, at a point far
    larger than a typical one.
    """
    y, homogeneous = prices.high, program.homogeneous()
    if _margin(program.offset, y) <= 2 * TOLERANCE or broken_prices(program.layout, y).any():
        return False
    tolerance = -(program.offset @ y) / (DECISIVE * (program.row_terms(typical_x) @ np.abs(y)))
    return not broken_columns(homogeneous, prices, min(TOLERANCE, tolerance)).any()


def proves_descent(program: Program, ray: DoubleDouble, typical_prices: Floats) -> bool:
    """Return whether the cost falls along a direction that no constraint ever stops.

    What the rows miss must be worth too little to explain that fall, at prices far larger than
    typical ones. A norm would otherwise fall by its rounding, along a direction that it ignores.
    """
    d = ray.high
    if _margin(program.cost, d) <= 2 * TOLERANCE:
        return False
    tolerance = -(program.cost @ d) / (
        DECISIVE * (program.column_terms(typical_prices) @ np.abs(d))
    )
    return not broken_rows(program.homogeneous(), ray, min(TOLERANCE, tolerance)).any()


def backward_errors(program: Program, x: DoubleDouble, prices: DoubleDouble) -> tuple[float, float]:
    """Return the least powers of ten that, as tolerances, let the rows and the prices pass."""
    ladder = [float(f"1e{exponent}") for exponent in range(-16, 0)]
    primal = (each for each in ladder if not broken_rows(program, x, each).any())
    dual = (
        each
        for each in ladder
        if not (
            broken_columns(program, prices, each) & ~_excused_columns(program, x, prices, each)
        ).any()
        and not broken_prices(program.layout, prices.high, each).any()
    )
    return next(primal, np.inf), next(dual, np.inf)


def _excused_columns(
    program: Program, x: DoubleDouble, prices: DoubleDouble, share: float
) -> Flags:
    """Return the columns without a cost whose reduced cost is worth under a share of the cost."""
    worth = np.abs(program.reduced_costs(prices).high * x.high)
    return (
        (program.cost == 0)
        & (x.high != 0)
        & (worth <= share * np.abs(program.cost) @ np.abs(x.high))
    )


def _margin(data: Floats, vector: Floats) -> float:
    """Return how far a scalar product is below 0, as a share of its terms."""
    return float(-(data @ vector) / (np.abs(data) @ np.abs(vector) or 1.0))


def _towards_zero(values: Floats, room: Floats) -> Floats:
    return values - np.clip(values, -room, room)


def _perspective(at: Layout, scale: Floats, argument: Floats) -> Floats:
    """Return ``scale * f(argument / scale)``, or its limit where the scale is 0."""
    value = scale * at.per_cone(tangent(at, argument / scale[at.owner]).value)
    limit = np.where(argument == 0, 0.0, np.inf)
    limit[at.logs] = np.where(argument[at.logs] >= 0, 0.0, np.inf)
    falling = at.remainders[argument[at.remainders] < 0]
    limit[falling] = -argument[falling]
    return np.where(scale > 0, np.where(np.isnan(value), np.inf, value), at.per_cone(limit))


def _normal(at: Layout, rows: Floats, room: Floats, prices: Floats, weight: Floats) -> Flags:
    """Return for each cone whether its prices have the slopes of ``f`` at its rows.

    The gap alone would let a slope be off by the root of the tolerance.
    """
    scale, spare = rows[at.scale][at.owner], room[at.scale][at.owner]
    argument, play = rows[at.argument], room[at.argument]
    price, height = prices[at.argument], prices[at.height][at.owner]
    ends = [(argument + a * play) / (scale + b * spare) for a in (-1, 1) for b in (-1, 1)]
    low, high = np.min(ends, axis=0), np.max(ends, axis=0)
    low = np.where(at.argument_power == LOG, np.maximum(low, 0.0), low)
    least, most = (height * tangent(at, ratio).slope for ratio in (low, high))
    miss = np.maximum(np.maximum(least + price, -price - most) - TOLERANCE * np.abs(price), 0.0)
    # To first order, a miss of the slope costs its size times the argument's distance from it.
    distance = np.minimum(miss / (height * tangent(at, high).curvature) * scale, np.inf)
    cost = np.where((height > 0) & (scale > spare) & (miss > 0), miss * distance, 0.0)
    return at.per_cone(cost) <= TOLERANCE**2 * weight
