"""A cone program as a well-scaled cvxpy problem, which an outside solver takes in one call."""

from typing import TypeAlias

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import LOG, REMAINDER, SQUARE, Rows
from cvxjstrc.cones.iterate import Guess
from cvxjstrc.cones.reduction import Semidefinite
from cvxjstrc.cones.scaling import Units, largest_terms, typical_sizes
from cvxjstrc.solvers.session import Session
from cvxjstrc.support.arrays import Floats

# Below this remainder, which is that of r/B = 2e-3, a solver's exponential cone loses more of the
# transmit cost than its series up to the square does.
QUADRATIC_BELOW = 2e-6

Block: TypeAlias = sparse.csr_array  # rows that combine those of the program


def solver_guess(
    rows: Rows, cost: Floats, session: Session, units: Floats | None = None, rough: bool = False
) -> Guess | None:
    """Return the answer of one call to the session's solver, if it leaves any."""
    sizes = typical_sizes(rows, cost, units, session.deadline)
    form = SolverForm(rows, cost, sizes, cp.Variable(len(cost)))
    answered = session.solve(cp.Problem(form.objective, form.constraints), rough)
    return form.guess() if answered else None


class SolverForm:
    """The ``constraints`` and the ``objective`` of a program, each of about size 1.

    ``x`` stands for the columns in their ``units``, and the objective is the cost in its unit.
    """

    def __init__(
        self,
        rows: Rows,
        cost: Floats,
        units: Units,
        x: cp.Expression,
        semidefinite: Semidefinite | None = None,
    ) -> None:
        self._rows, self._units, self._x = rows, units, x
        self.objective = cp.Minimize(cost * units.column / units.cost @ x)
        self._blocks: list[tuple[cp.Constraint, list[Block]]] = []
        self._add_linear()
        self._add_cones()
        self.constraints = [constraint for constraint, _ in self._blocks]
        if semidefinite is not None:
            self._add_semidefinite(semidefinite)

    def guess(self) -> Guess | None:
        """Return the point and the prices that a solver has left, in the program's units."""
        prices = np.zeros(len(self._rows.offset))
        for constraint, blocks in self._blocks:
            if (dual := constraint.dual_value) is None:
                return None
            for block, part in zip(blocks, dual if len(blocks) > 1 else [dual], strict=True):
                prices += block.T @ np.ravel(part, order="F") * self._units.cost
        prices[: self._rows.layout.equations] *= -1
        x = np.asarray(self._x.value, dtype=float) * self._units.column
        return Guess(x, prices) if np.isfinite(x).all() and np.isfinite(prices).all() else None

    def _add_linear(self) -> None:
        at = self._rows.layout
        unit = self._units.row.copy()
        unit[at.linear] = np.maximum(unit, np.abs(self._rows.offset))[at.linear]
        rows = sparse.diags_array(1 / unit, format="csr")
        equations, limits = rows[: at.equations], rows[at.linear]
        if at.equations:
            self._blocks.append((self._affine(equations) == 0, [equations]))
        if at.inequalities:
            self._blocks.append((self._affine(limits) >= 0, [limits]))

    def _add_cones(self) -> None:
        at = self._rows.layout
        every = sparse.eye_array(len(self._rows.offset), format="csr")
        scale_unit, height_unit = self._units.row[at.scale], self._units.row[at.height]
        scale, height, argument = every[at.scale], every[at.height], every[at.argument]
        first = at.owner.searchsorted(np.arange(len(at.power)))
        arguments = np.bincount(at.owner, minlength=len(at.power))
        is_series = (at.power == REMAINDER) & (height_unit < QUADRATIC_BELOW * scale_unit)
        top, bottom = _times(1 / height_unit, height), _times(1 / scale_unit, scale)

        is_square = (at.power == SQUARE) | is_series
        root = np.where(is_series, np.sqrt(2), 2) / np.sqrt(height_unit * scale_unit)
        for count in np.unique(arguments[is_square]):
            cones = np.flatnonzero(is_square & (arguments == count))
            across = argument[(first[cones] + np.arange(count)[:, np.newaxis]).ravel()]
            rest = sparse.vstack(
                [(top - bottom)[cones], _times(np.tile(root[cones], count), across)]
            )
            by_cone = np.arange(rest.shape[0]).reshape(count + 1, -1).ravel(order="F")
            blocks = [(top + bottom)[cones], sparse.csr_array(rest)[by_cone]]
            inside = cp.reshape(self._affine(blocks[1]), (count + 1, len(cones)), order="F")
            self._blocks.append((cp.SOC(self._affine(blocks[0]), inside), blocks))

        if len(cones := np.flatnonzero((at.power > REMAINDER) & ~is_square)):
            share = 1 / at.power[cones]
            mean = height_unit[cones] ** share * scale_unit[cones] ** (1 - share)
            blocks = [top[cones], bottom[cones], _times(1 / mean, argument[first[cones]])]
            x, y, z = map(self._affine, blocks)
            self._blocks.append((cp.PowCone3D(x, y, z, share), blocks))

        for kind in LOG, REMAINDER:
            if len(cones := np.flatnonzero((at.power == kind) & ~is_series)):
                exponent, bound = -height[cones], argument[first[cones]]
                if kind == REMAINDER:
                    exponent, bound = bound, height[cones] + scale[cones] + bound
                # Moving the exponent by the logarithm of its bound's size leaves the cone as it is.
                size = largest_terms(bound, self._units.row)
                exponent = exponent - _times(np.log(size / scale_unit[cones]), scale[cones])
                blocks = [
                    _times(1 / scale_unit[cones], exponent),
                    bottom[cones],
                    _times(1 / size, bound),
                ]
                self._blocks.append((cp.ExpCone(*map(self._affine, blocks)), blocks))

    def _add_semidefinite(self, rows: Semidefinite) -> None:
        """Add the constraints on the matrices, whose lower triangles are packed by columns."""
        sizes = np.maximum(largest_terms(rows.matrix, self._units.column), np.abs(rows.offset))
        every, first = sparse.eye_array(len(sizes), format="csr"), 0
        for order in rows.orders:
            place, triangle = np.zeros((order, order), dtype=int), np.triu_indices(order)
            place[triangle] = place.T[triangle] = first + np.arange(len(triangle[0]))
            first += len(triangle[0])
            diagonal = np.sqrt(np.where(sizes > 0, sizes, 1.0)[np.diag(place)])
            weight = np.where(np.eye(order), 1.0, np.sqrt(0.5)) / np.outer(diagonal, diagonal)
            entries = self._affine(_times(weight.ravel(), every[place.ravel()]), rows)
            self.constraints.append(cp.reshape(entries, (order, order), order="F") >> 0)

    def _affine(self, block: Block, rows: Rows | Semidefinite | None = None) -> cp.Expression:
        rows = rows or self._rows
        matrix = block @ rows.matrix @ sparse.diags_array(self._units.column)
        return block @ rows.offset - sparse.csr_matrix(matrix) @ self._x


def _times(factors: Floats, block: Block) -> Block:
    return sparse.csr_array(block.multiply(factors[:, np.newaxis]))
