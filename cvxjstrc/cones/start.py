"""Where the central path starts: near a solver's answer, or from nothing."""

from typing import NamedTuple

import numpy as np

from cvxjstrc.cones.cone_program import LOG, REMAINDER, SQUARE, ConeProgram, Linearisation
from cvxjstrc.cones.newton import Iterate
from cvxjstrc.support.arrays import Floats

# The first barrier weight near a solver's answer, beside the largest cost. A solver's own is
# lower, but a start that close to the boundary would be slow to undo the solver's errors.
WARM_BARRIER = 1e-4
COLD_BARRIER = 10.0


class Start(NamedTuple):
    """A point on the central path of the program with ``shift`` added to its rows."""

    point: Iterate
    prices: Floats
    shift: Floats
    barrier: float


class Guess(NamedTuple):
    """Values of the columns and prices of the rows, which need not be feasible."""

    x: Floats
    prices: Floats


def start_from(program: ConeProgram, guess: Guess | None) -> Start:
    """Return a start with every slack and multiplier above 0, as near to a guess as that allows."""
    at, unit = program.layout, program.row_unit
    level = COLD_BARRIER if guess is None else WARM_BARRIER
    x, prices = guess or Guess(np.zeros(len(program.cost)), np.zeros(len(unit)))
    price_unit = float(np.max(np.abs(program.cost))) or 1.0
    rows = program.rows(x)

    def inside(values: Floats, multipliers: Floats, size: Floats) -> Floats:
        """Return the slacks of the pairs with the given differences and the wanted product."""
        gap = values / size - multipliers * size / price_unit
        larger = (np.abs(gap) + np.sqrt(gap**2 + 4 * level)) / 2
        return size * np.where(gap > 0, larger, level / larger)

    scale = rows[at.scale]
    free = ~program.constant[at.scale] | (scale <= 0)
    scale = np.where(free, np.maximum(scale, 0) + level * unit[at.scale], scale)
    argument, power = rows[at.argument], at.argument_power
    least = np.where(np.isin(power, (SQUARE, REMAINDER)), 0.0, min(level, 1) * unit[at.argument])
    positive = np.isin(power, (LOG, REMAINDER)) | (np.abs(argument) < least)
    argument = np.where(positive, np.maximum(argument, least), argument)
    plane = Linearisation(at, argument / scale[at.owner])

    height = scale * at.per_cone(plane.value)
    slack, multiplier = np.zeros((2, len(unit)))
    slack[at.scale] = scale
    slack[at.linear] = inside(rows[at.linear], prices[at.linear], unit[at.linear])
    slack[at.height] = inside(rows[at.height] - height, prices[at.height], unit[at.height])
    multiplier[at.signed] = level * price_unit / slack[at.signed]

    wanted = slack.copy()
    wanted[at.height] += height
    wanted[at.argument] = argument
    first = plane.prices(multiplier)
    first[: at.equations] = prices[: at.equations]
    return Start(Iterate(x, slack, multiplier, plane), first, wanted - rows, level * price_unit)
