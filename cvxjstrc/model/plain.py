"""A scaled cone program as a cvxpy problem that a solver can take in one call."""

from collections.abc import Callable
from typing import TypeAlias

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import LOG, REMAINDER, SQUARE, ConeProgram
from cvxjstrc.cones.start import Guess
from cvxjstrc.model.canonical import Semidefinite
from cvxjstrc.model.internals import WatchedProblem
from cvxjstrc.model.program import Scaled
from cvxjstrc.model.scaling import largest_terms
from cvxjstrc.support.arrays import Floats

# Below this remainder, which is that of r/B = 2e-3, a solver's exponential cone loses more of the
# transmit cost than its series up to the square does.
SERIES_BELOW = 2e-6

Block: TypeAlias = sparse.csr_array  # rows that combine those of the program


class SolverForm:
    """The ``constraints`` and the ``objective`` of a program over ``x``, each of about size 1."""

    def __init__(self, scaled: Scaled, x: cp.Expression) -> None:
        self._program, self._x = scaled.program, x
        self.objective = cp.Minimize(scaled.program.cost @ x)
        self._blocks: list[tuple[cp.Constraint, list[Block]]] = []
        self._add_linear()
        self._add_cones()
        self.constraints = [constraint for constraint, _ in self._blocks]
        self.constraints += _semidefinite(scaled.semidefinite, x)

    def guess(self) -> Guess | None:
        """Return the point and the prices that a solver has left, if they are usable."""
        prices = np.zeros(len(self._program.offset))
        for constraint, blocks in self._blocks:
            if (dual := constraint.dual_value) is None:
                return None
            for block, part in zip(blocks, dual if len(blocks) > 1 else [dual], strict=True):
                prices += block.T @ np.ravel(part, order="F")
        prices[: self._program.layout.equations] *= -1
        x = np.asarray(self._x.value, dtype=float)
        return Guess(x, prices) if np.isfinite(x).all() and np.isfinite(prices).all() else None

    def _add_linear(self) -> None:
        program, at = self._program, self._program.layout
        unit = program.row_unit.copy()
        unit[at.linear] = np.maximum(unit, np.abs(program.offset))[at.linear]
        rows = sparse.diags_array(1 / unit, format="csr")
        equations, limits = rows[: at.equations], rows[at.linear]
        self._blocks.append((self._affine(equations) == 0, [equations]))
        self._blocks.append((self._affine(limits) >= 0, [limits]))

    def _add_cones(self) -> None:
        program, at = self._program, self._program.layout
        every = sparse.eye_array(len(program.offset), format="csr")
        scale_unit, height_unit = program.row_unit[at.scale], program.row_unit[at.height]
        scale, height, argument = every[at.scale], every[at.height], every[at.argument]
        first = at.owner.searchsorted(np.arange(len(at.power)))
        arguments = np.bincount(at.owner, minlength=len(at.power))
        is_series = (at.power == REMAINDER) & (height_unit < SERIES_BELOW * scale_unit)
        top, bottom = _times(1 / height_unit, height), _times(1 / scale_unit, scale)

        is_square = (at.power == SQUARE) | is_series
        root = np.where(is_series, np.sqrt(2), 2) / np.sqrt(height_unit * scale_unit)
        for count in np.unique(arguments[is_square]):
            own = np.flatnonzero(is_square & (arguments == count))
            across = argument[(first[own] + np.arange(count)[:, np.newaxis]).ravel()]
            rest = sparse.vstack([(top - bottom)[own], _times(np.tile(root[own], count), across)])
            by_cone = np.arange(rest.shape[0]).reshape(count + 1, -1).ravel(order="F")
            blocks = [(top + bottom)[own], sparse.csr_array(rest)[by_cone]]
            inside = cp.reshape(self._affine(blocks[1]), (count + 1, len(own)), order="F")
            self._blocks.append((cp.SOC(self._affine(blocks[0]), inside), blocks))

        if len(own := np.flatnonzero((at.power > REMAINDER) & ~is_square)):
            share = 1 / at.power[own]
            mean = height_unit[own] ** share * scale_unit[own] ** (1 - share)
            blocks = [top[own], bottom[own], _times(1 / mean, argument[first[own]])]
            x, y, z = map(self._affine, blocks)
            self._blocks.append((cp.PowCone3D(x, y, z, share), blocks))

        for kind in LOG, REMAINDER:
            if len(own := np.flatnonzero((at.power == kind) & ~is_series)):
                exponent, bound = -height[own], argument[first[own]]
                if kind == REMAINDER:
                    exponent, bound = bound, height[own] + scale[own] + bound
                # Moving the exponent by the logarithm of its bound's size leaves the cone as it is.
                size = largest_terms(bound, program.row_unit)
                exponent = exponent - _times(np.log(size / scale_unit[own]), scale[own])
                blocks = [
                    _times(1 / scale_unit[own], exponent),
                    bottom[own],
                    _times(1 / size, bound),
                ]
                self._blocks.append((cp.ExpCone(*map(self._affine, blocks)), blocks))

    def _affine(self, block: Block) -> cp.Expression:
        return _affine(block, self._program, self._x)


class WholeProblem(WatchedProblem):
    """A model's problem over its own variables, which also sets the user's when it is solved.

    Its scaling depends on the ``parameters``, so it is built again whenever one has changed.
    """

    def __init__(self, build: Callable[[], Scaled], parameters: list[cp.Parameter]) -> None:
        self._build, self._watched = build, parameters
        self._rebuild()

    def before(self) -> None:
        if not all(
            map(np.array_equal, self._built_for, (np.array(own.value) for own in self._watched))
        ):
            self._rebuild()

    def after(self) -> None:
        if self._x.value is not None:
            self._scaled.assign(np.asarray(self._x.value))

    def _rebuild(self) -> None:
        self._scaled = scaled = self._build()
        self._built_for = [np.array(parameter.value) for parameter in self._watched]
        leaves = scaled.canonical.leaves
        parts = [leaf for leaf, columns in leaves.with_columns() if scaled.free[columns].all()]
        if others := np.count_nonzero(scaled.free[scaled.columns.count :]):
            parts.append(cp.Variable(int(others), name="added"))
        self._x = cp.hstack(parts)
        plain = SolverForm(scaled, self._x)
        super().__init__(plain.objective, plain.constraints)


def _times(factors: Floats, block: Block) -> Block:
    return sparse.csr_array(block.multiply(factors[:, np.newaxis]))


def _affine(block: Block, rows: ConeProgram | Semidefinite, x: cp.Expression) -> cp.Expression:
    return block @ rows.offset - sparse.csc_matrix(block @ rows.matrix) @ x


def _semidefinite(rows: Semidefinite, x: cp.Expression) -> list[cp.Constraint]:
    """Return the constraints on the matrices, whose lower triangles are packed by columns."""
    sizes = np.maximum(largest_terms(rows.matrix, np.ones(x.size)), np.abs(rows.offset))
    constraints, first = [], 0
    for order in rows.orders:
        place, triangle = np.zeros((order, order), dtype=int), np.triu_indices(order)
        place[triangle] = place.T[triangle] = first + np.arange(len(triangle[0]))
        first += len(triangle[0])
        diagonal = np.sqrt(np.where(sizes > 0, sizes, 1.0)[np.diag(place)])
        weight = np.where(np.eye(order), 1.0, np.sqrt(0.5)) / np.outer(diagonal, diagonal)
        block = _times(weight.ravel(), sparse.eye_array(len(sizes), format="csr")[place.ravel()])
        constraints.append(cp.reshape(_affine(block, rows, x), (order, order), order="F") >> 0)
    return constraints
