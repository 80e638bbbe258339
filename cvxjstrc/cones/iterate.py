"""A point on the way to a cone program's optimum: where it starts, its residuals, how it moves.

The path starts at any point. Its errors in the rows and in the reduced costs are declared part of
the program, and a ``share`` of them is left at each iterate. A path of this kind exists even where
the feasible set has no interior, as when a limit is met exactly.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvxjstrc.cones.cone_program import LOG, REMAINDER, SQUARE, Program
from cvxjstrc.cones.curves import MOST_EXPONENT, TangentPlanes, moved_ratio
from cvxjstrc.cones.double_double import DoubleDouble
from cvxjstrc.cones.scaling import Units
from cvxjstrc.support.arrays import Floats

# The first barrier weight, beside the largest cost. A solver's last one is below the warm one, but
# a start that close to the boundary would be slow to undo the solver's errors.
WARM_BARRIER, COLD_BARRIER = 1e-4, 10.0
POOR_GUESS = 1e-2  # a guess with a larger relative residual would only mislead the path


class Guess(NamedTuple):
    """Values of the columns and prices of the rows, which need not be feasible."""

    x: Floats
    prices: Floats


class Origin(NamedTuple):
    """A program, with the errors that the start of a path has in its rows and reduced costs."""

    program: Program
    units: Units
    shift: Floats
    reduced: Floats


class Step(NamedTuple):
    """A change in an iterate. ``multiplier`` has entries for the equations and arguments too."""

    x: Floats
    slack: Floats
    multiplier: Floats
    ratio: Floats


@dataclass(frozen=True)
class Iterate:
    """The columns and the rows' prices, and each row's slack and multiplier under the ``planes``.

    The last two are above 0 in the layout's ``signed`` rows, and 0 in the others. They are kept
    apart from the first two, so a slack of 1e-40 keeps its digits beside terms of size 1.
    """

    origin: Origin
    x: DoubleDouble
    prices: DoubleDouble
    slack: Floats
    multiplier: Floats
    planes: TangentPlanes
    share: float
    barrier: float

    @cached_property
    def row_errors(self) -> Floats:
        """By how much the tangent rows, with their share of the shift, exceed their slacks."""
        rows = self.origin.program.rows(self.x).plus(self.share * self.origin.shift)
        high, low = self.planes.rows(rows)
        return (high - self.slack) + low

    @cached_property
    def mismatch(self) -> Floats:
        """The prices that the multipliers and the tangents imply, less the iterate's."""
        mismatch = self.planes.prices(self.multiplier).minus(self.prices)
        mismatch[: self.planes.layout.equations] = 0.0
        return mismatch

    @cached_property
    def column_errors(self) -> Floats:
        """The reduced costs at the implied prices, beyond their share of the start's."""
        program = self.origin.program
        reduced = program.reduced_costs(self.prices).high - self.share * self.origin.reduced
        return reduced + program.transposed @ self.mismatch

    @cached_property
    def row_terms(self) -> Floats:
        """The size of the terms that each tangent row adds up."""
        return self.planes.sizes(self.origin.program.row_terms(self.x.high))

    @cached_property
    def hessian_weight(self) -> Floats:
        """By how much each argument's price changes as the argument leaves its cone's ray."""
        at = self.planes.layout
        weight = self.multiplier[at.height] / self.slack[at.scale]
        return weight[at.owner] * self.planes.curvature

    def moved(
        self, step: Step, turn: Floats, prices: Floats, length: float, share: float, barrier: float
    ) -> "Iterate":
        """Return the iterate after a part of a step, whose change in the prices is given.

        ``turn`` is the change in the ratios that the rows imply, and the step's that of the prices.
        """
        at = self.planes.layout
        slack, multiplier = self.slack + length * step.slack, self.multiplier.copy()
        multiplier[at.signed] += length * step.multiplier[at.signed]
        # The ratio is a quotient in both the rows and the prices. It follows the one whose divisor
        # falls less, since the other magnifies every error.
        grown = (slack[at.scale] / self.slack[at.scale])[at.owner]
        priced = (multiplier[at.height] / self.multiplier[at.height])[at.owner]
        turn = (
            length
            * np.where(grown > priced, turn, step.ratio)
            / np.maximum(np.maximum(grown, priced), 1.0)
        )
        planes = TangentPlanes(
            at, moved_ratio(at, self.planes.ratio, turn, np.minimum(priced / grown, 1.0))
        )
        x, moved = self.x.plus(length * step.x), self.prices.plus(length * prices)
        return Iterate(self.origin, x, moved, slack, multiplier, planes, share, barrier)


def first_iterate(program: Program, units: Units, guess: Guess | None) -> Iterate:
    """Return a point with every slack and multiplier above 0, as near to a guess as that allows."""
    at, unit = program.layout, units.row
    if guess is None or not _guess_error(program, units, guess) <= POOR_GUESS:
        level, (x, prices) = COLD_BARRIER, (np.zeros(len(units.column)), np.zeros(len(unit)))
    else:
        level, (x, prices) = WARM_BARRIER, guess
    rows = program.offset - program.matrix @ x

    def inside(part: slice, values: Floats) -> Floats:
        """Return the slacks of the pairs with the given differences and the wanted product."""
        if level == COLD_BARRIER:  # a slack above its row's error allows long first steps
            return np.abs(values) + np.sqrt(level) * unit[part]
        gap = values / unit[part] - prices[part] * unit[part] / units.cost
        larger = (np.abs(gap) + np.sqrt(gap**2 + 4 * level)) / 2
        return unit[part] * np.where(gap > 0, larger, level / larger)

    scale, margin = rows[at.scale], min(level, 1.0) * unit
    free = ~program.constant[at.scale] | (scale <= 0)
    scale = np.where(free, np.maximum(scale, 0) + margin[at.scale], scale)
    argument, power = rows[at.argument], at.argument_power
    least = np.where(np.isin(power, (SQUARE, REMAINDER)), 0.0, margin[at.argument])
    positive = np.isin(power, (LOG, REMAINDER)) | (np.abs(argument) < least)
    ratio = np.where(positive, np.maximum(argument, least), argument) / scale[at.owner]
    ratio[at.remainders] = np.minimum(ratio[at.remainders], MOST_EXPONENT)
    planes = TangentPlanes(at, ratio)

    height = scale * at.per_cone(planes.value)
    slack, multiplier = np.zeros((2, len(unit)))
    slack[at.scale] = scale
    slack[at.linear] = inside(at.linear, rows[at.linear])
    slack[at.height] = inside(at.height, rows[at.height] - height)
    multiplier[at.signed] = level * units.cost / slack[at.signed]

    wanted = slack.copy()
    wanted[at.height] += height
    wanted[at.argument] = ratio * scale[at.owner]
    first = planes.prices(multiplier)
    first.high[: at.equations] = prices[: at.equations]
    origin = Origin(program, units, wanted - rows, program.reduced_costs(first).high)
    barrier = level * units.cost
    return Iterate(origin, DoubleDouble.of(x), first, slack, multiplier, planes, 1.0, barrier)


def _guess_error(program: Program, units: Units, guess: Guess) -> float:
    """Return the largest residual of a guess in the linear conditions, beside its terms."""
    at, (x, prices) = program.layout, guess
    rows = program.offset - program.matrix @ x
    rows[at.signed.start : at.scale.stop] = np.minimum(rows[at.signed.start : at.scale.stop], 0)
    primal = (np.abs(rows) / (program.row_terms(x) + units.row))[: at.scale.stop]
    reduced = np.abs(program.cost + program.transposed @ prices)
    dual = reduced / (program.column_terms(prices) + units.cost / units.column)
    return float(np.max(np.r_[primal, dual]))
