"""A point on the way to a cone program's optimum, and the Newton system at that point."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cvxjstrc.cones.cone_program import ConeProgram, Linearisation, moved_ratio
from cvxjstrc.support.arrays import Floats

# The system is written in a unit of price this far above the barrier weight. It then looks like
# an ordinary interior-point system near its end, at whatever level of cost is being decided.
PRICE_UNIT = 1e11
# Added to the diagonal in those units, so that redundant rows and free columns leave it regular.
ROW_REGULARISATION, COLUMN_REGULARISATION = 1e-16, 1e-16
DEAR = 1e3  # a price this far above the largest cost, which is about 1, is no ordinary one
STIFFEST = 1e100  # a diagonal entry that removes its row as well as an infinite one


@dataclass(frozen=True)
class Iterate:
    """The columns, and for each row its slack and its multiplier under the ``plane``.

    Both are above 0 in the layout's ``signed`` rows, and 0 in the others. They are kept apart from
    the columns, so a slack of 1e-40 keeps its digits beside terms of size 1.
    """

    x: Floats
    slack: Floats
    multiplier: Floats
    plane: Linearisation

    def moved(self, step: "Step", length: float) -> "Iterate":
        at = self.plane.layout
        slack, multiplier = self.slack + length * step.slack, self.multiplier.copy()
        multiplier[at.signed] += length * step.multiplier[at.signed]
        # The ratio is a quotient in both the rows and the prices, so a growing divisor damps it.
        growth = np.maximum(
            slack[at.scale] / self.slack[at.scale],
            multiplier[at.height] / self.multiplier[at.height],
        )
        turn = length * step.ratio / np.maximum(growth, 1.0)[at.owner]
        plane = Linearisation(at, moved_ratio(at.argument_power, self.plane.ratio, turn))
        return Iterate(self.x + length * step.x, slack, multiplier, plane)

    def second_order(self, step: "Step") -> Floats:
        """Return the error of second order that a whole step leaves in the rows."""
        at, error = self.plane.layout, np.zeros(len(self.slack))
        rise = at.per_cone(self.plane.curvature * step.ratio**2) / 2
        error[at.height] = -rise * (self.slack + step.slack)[at.scale]
        return error

    def stiffness(self) -> Floats:
        """Return by how much each argument's price changes as it leaves its cone's ray."""
        at = self.plane.layout
        weight = self.multiplier[at.height] / self.slack[at.scale]
        return weight[at.owner] * self.plane.curvature


class Step(NamedTuple):
    """A change in an iterate. ``multiplier`` has entries for the equations and arguments too."""

    x: Floats
    slack: Floats
    multiplier: Floats
    ratio: Floats


class NewtonSystem:
    """The factored KKT system at an iterate. Raises RuntimeError if it is singular."""

    def __init__(self, program: ConeProgram, point: Iterate, barrier: float) -> None:
        at, self._point = program.layout, point
        self._column = program.column_sizes(point.x)
        rows = sparse.coo_array(point.plane.matrix() @ program.matrix)
        entries = rows.data * self._column[rows.col]
        size = np.bincount(rows.row, np.abs(entries), rows.shape[0])
        self._row = np.where(size > 0, size, program.row_unit)
        self._price = PRICE_UNIT * barrier

        give = np.zeros(len(size))
        give[at.signed] = point.slack[at.signed] / point.multiplier[at.signed]
        give[at.argument] = 1 / point.stiffness()
        give = np.minimum(give * self._price / self._row**2, STIFFEST)
        count = len(point.x)
        # The price of a limit that is only just met must be free to grow far above every cost.
        dear = self._price if program.free_prices else DEAR
        dearness = np.maximum(point.multiplier * self._row / dear, 1.0)
        give += ROW_REGULARISATION / dearness
        diagonal = np.r_[np.full(count, COLUMN_REGULARISATION), -give]
        every, below, entries = np.arange(len(diagonal)), rows.row + count, entries
        entries = entries / self._row[rows.row]
        places = np.r_[every, below, rows.col], np.r_[every, rows.col, below]
        self._matrix = sparse.csc_array((np.r_[diagonal, entries, entries], places))
        self._factors = splu(self._matrix, relax=1, panel_size=1)

    def solve(self, rows: Floats, columns: Floats, products: Floats) -> Step:
        """Return the step that removes these residuals of the rows and of the reduced costs.

        It also raises each product of a slack and its multiplier by the entry in ``products``.
        """
        point, at = self._point, self._point.plane.layout
        slack, multiplier = point.slack[at.signed], point.multiplier[at.signed]
        rows = rows.copy()
        rows[at.signed] -= products / multiplier
        right = np.concatenate([-columns * self._column / self._price, rows / self._row])
        answer = self._factors.solve(right)
        answer += self._factors.solve(right - self._matrix @ answer)
        change = answer[len(columns) :] * self._price / self._row
        opening = np.zeros(len(rows))
        opening[at.signed] = (products - slack * change[at.signed]) / multiplier
        weight = point.multiplier[at.height][at.owner] * point.plane.curvature
        turn = -change[at.argument] / weight
        return Step(answer[: len(columns)] * self._column, opening, change, turn)
