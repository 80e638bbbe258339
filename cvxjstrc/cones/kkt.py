"""The Newton system of the optimality conditions, a quasi-definite matrix of one fixed pattern.

    [ column regularisation        (planes @ matrix)'                    ]
    [ planes @ matrix              -slack / multiplier - row regularisation ]

The regularisation is no larger than the rounding of the data. A step that changes a price by its
own size misses that row by ``ROW_ROUNDING`` of its terms. So redundant equations do no harm, and
neither do limits that can be met only up to their rounding.
"""

# Some fifty roundings of the data, and a tenth of what an answer may miss a row by.

import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import Program
from cvxjstrc.cones.double_double import DoubleDouble, Entries
from cvxjstrc.cones.iterate import Iterate, Step
from cvxjstrc.cones.ldl import SymmetricFactors
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel

ROW_ROUNDING = 1e-14
COLUMN_ROUNDING = 1e-13  # the same for the costs, beside the least one that decides anything
SETTLED = 1e3  # a price or a cost that is worth this many barrier weights will not vanish
# The factors keep 32 digits, less the zeros of a row's diagonal entry times a column's. An equation
# with a very large price is softened to keep that product above the first number. It is then missed
# by at most the second share of the relative change in its price, which by then is only rounding.
# Other rows stay exact, or a curved limit that leaves no room could never be met.
PRODUCT_FLOOR, SOFTEST = 1e-28, 1e-2
LARGEST_DIAGONAL = 1e100  # removes its row as well as an infinite entry would
SOLVED = 1e-11  # a relative residual of the system that calls for no iterative refinement
MOST_REFINEMENTS = 3  # the factors have 32 digits, so more would not help where these do not


class KktSystem:
    """The Newton system of a program, which ``factor`` sets up at one iterate after another."""

    def __init__(self, program: Program, deadline: float) -> None:
        self._program = program
        rows, columns = program.matrix.shape
        # Entry k of the planes adds its multiple of one row of [matrix, offset] to another row.
        data = sparse.csr_array(sparse.hstack([program.matrix, program.offset[:, np.newaxis]]))
        target, source = (np.r_[part, np.arange(rows)] for part in program.layout.plane_pattern)
        added = sparse.coo_array(data[source])
        places, slot = np.unique(target[added.row] * (columns + 1) + added.col, return_inverse=True)
        self._mixing = Entries.of(
            sparse.coo_array((added.data, (slot, added.row)), (len(places), len(source)))
        )
        row, column = np.divmod(places, columns + 1)
        self._all, self._kept = (row, column), np.flatnonzero(column < columns)
        self._row_of, self._column_of = row[self._kept], column[self._kept]
        self._places = self._row_of + columns, self._column_of
        self._factors = SymmetricFactors(*self._places, rows + columns, deadline)

    def factor(self, point: Iterate) -> None:
        program, units, at = self._program, point.origin.units, self._program.layout
        self._point, self._is_exact, count = point, False, len(program.offset)
        high, low = point.planes.entries.value
        planes = DoubleDouble(np.r_[high, np.ones(count)], np.r_[low, np.zeros(count)])
        entries = self._mixing.times(planes, np.zeros(len(self._all[0]))).high

        # The system is written in the sizes that the columns, the rows and the barrier now have.
        least = np.sqrt(min(point.share, 1.0))
        self._column = np.maximum(np.abs(point.x.high), least * units.column)
        entries *= np.append(self._column, 1.0)[self._all[1]]
        size = np.bincount(self._all[0], np.abs(entries), count)
        self.row_sizes = np.where(size > 0, size, units.row)
        self._entries = entries[self._kept] / self.row_sizes[self._row_of]

        price = point.multiplier.copy()
        price[: at.equations] = np.abs(point.prices.high[: at.equations])
        price *= self.row_sizes / point.barrier
        costs = program.column_terms(point.prices.high) * self._column / point.barrier
        weights = np.r_[price, costs]
        least_cost = np.min(weights[weights > SETTLED], initial=np.inf)
        rows = np.zeros(count)
        rows[at.signed] = point.slack[at.signed] / point.multiplier[at.signed]
        rows[at.argument] = 1 / point.hessian_weight
        rows *= point.barrier / self.row_sizes / self.row_sizes
        terms = np.minimum(point.row_terms / self.row_sizes + least, 1.0)  # all of which may vanish
        scale, equations = terms**2 / (1 + price * terms), slice(at.equations)
        rows[: at.signed.stop] += ROW_ROUNDING * scale[: at.signed.stop]
        stable = PRODUCT_FLOOR / (1 + COLUMN_ROUNDING * least_cost)
        rows[equations] = np.clip(stable, rows[equations], SOFTEST * scale[equations])
        rows = np.clip(rows, 1 / LARGEST_DIAGONAL, LARGEST_DIAGONAL)
        self._diagonal = np.r_[COLUMN_ROUNDING * (1 + np.minimum(costs, least_cost)), -rows]
        self._factors.factor(self._diagonal, self._entries)

    def solve(self, rows: Floats, columns: Floats, products: Floats) -> Step:
        """Return the step that removes these residuals of the rows and of the reduced costs.

        It also raises each product of a slack and its multiplier by the entry in ``products``.
        """
        point, at = self._point, self._program.layout
        slack, multiplier = point.slack[at.signed], point.multiplier[at.signed]
        rows = rows.copy()
        rows[at.signed] -= products / multiplier
        answer = self._refined(
            np.concatenate([-columns * self._column / point.barrier, rows / self.row_sizes])
        )
        change = answer[len(columns) :] * point.barrier / self.row_sizes
        opening = np.zeros(len(rows))
        opening[at.signed] = (products - slack * change[at.signed]) / multiplier
        turn = -change[at.argument] / (point.hessian_weight * point.slack[at.scale][at.owner])
        return Step(answer[: len(columns)] * self._column, opening, change, turn)

    def _refined(self, right: Floats) -> Floats:
        """Solve, with iterative refinement for as long as that reduces a residual that matters.

        Once a solution has needed none, the factors are known to be good, and the test is spared.
        """
        kept = answer = self._factors.solve(right)
        best = np.inf
        for refinements in range(0 if self._is_exact else MOST_REFINEMENTS + 1):
            product, terms = _product(*self._places, self._entries, self._diagonal, answer)
            residual = right - product
            error = np.max(np.abs(residual) / (terms + 1e-300))
            if not error < best / 2:
                break
            kept, best = answer, error
            if error <= SOLVED:
                self._is_exact = not refinements
                break
            answer = answer + self._factors.solve(residual)
        return kept


@kernel
def _product(
    row: np.ndarray, column: np.ndarray, entries: Floats, diagonal: Floats, vector: Floats
) -> tuple[Floats, Floats]:
    """Return a symmetric matrix times a vector, and the sum of the sizes of each row's terms."""
    product, terms = np.empty(len(vector)), np.empty(len(vector))
    for i in range(len(vector)):
        product[i] = diagonal[i] * vector[i]
        terms[i] = abs(product[i])
    for k in range(len(entries)):
        for i, j in ((row[k], column[k]), (column[k], row[k])):
            product[i] += entries[k] * vector[j]
            terms[i] += abs(entries[k] * vector[j])
    return product, terms
