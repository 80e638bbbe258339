"""Finding the costs and the objective that no choice of a schedule can change."""

from typing import Any

import cvxpy as cp
import numpy as np

from cvxjstrc.cones.null_space import allowed_move, probe
from cvxjstrc.model.canonical import Canonical
from cvxjstrc.solvers.cvxpy_internals import substituted
from cvxjstrc.support.arrays import Floats

UNMOVED = 1e-9  # a change this small, beside that of a move which ignores the scenario, is none


def constant_terms(canonical: Canonical, deadline: float) -> list[str]:
    """Return the names of those whose every affine part is fixed by the scenario's equations."""
    leaves, at = canonical.leaves, canonical.leaves.columns
    suspects = {
        name: cost
        for name, cost in canonical.terms.minimised().items()
        if all(map(leaves.includes, cost.variables()))
    }
    if not suspects:
        return []
    free = canonical.statement.free.copy()
    free[at.data] = leaves.variable_data
    rows = canonical.statement.rows
    equations = rows.matrix[: rows.layout.equations][:, free]
    any_move, allowed = np.zeros((2, at.count))
    any_move[free], allowed[free] = (
        probe(free.sum()),
        allowed_move(equations, at.unit[free], deadline),
    )

    def value(part: cp.Expression, move: Floats) -> Floats:
        done: dict[int, cp.Expression] = {
            id(leaf): cp.Constant(move[columns]) for leaf, columns in leaves.with_columns()
        }
        return np.asarray(substituted(part, done).value)

    def moves(part: Any) -> bool:
        if not part.variables():
            return False
        if not part.is_affine():
            return any(map(moves, part.args))
        rest = value(part, 0 * allowed)
        change, typical = (np.abs(value(part, move) - rest) for move in (allowed, any_move))
        return bool(np.any(change > UNMOVED * typical))

    return [name for name, cost in suspects.items() if not moves(cost)]
