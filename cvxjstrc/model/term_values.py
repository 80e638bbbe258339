"""The values of a user's terms as they were written, apart from any cone program."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality

from cvxjstrc.model.terms import Terms, has_pole, is_comparison
from cvxjstrc.solvers.cvxpy_internals import substituted
from cvxjstrc.support.arrays import Floats


def value_of(expression: Any) -> Floats:
    """Return an expression's value, where rounding may have left a root's argument below 0."""
    with np.errstate(all="ignore"):
        value = expression.value
        value = np.asarray(value.toarray() if hasattr(value, "toarray") else value, dtype=float)
        if np.isfinite(value).all() or not expression.args:
            return value
        args = [value_of(arg) for arg in expression.args]
        value = _applied(expression, args)
        if (
            has_pole(expression)
            or expression.is_pwl()
            or not all(np.isfinite(a).all() for a in args)
        ):
            return value
        inside = _applied(expression, [np.maximum(arg, np.finfo(float).tiny) for arg in args])
        return np.where(np.isfinite(value), value, inside)


def with_values(expression: cp.Expression, values: dict[int, cp.Expression]) -> cp.Expression:
    """Return an expression with some leaves replaced, and each part without variables a number."""
    replaced = substituted(expression, values)
    numbers: dict[int, cp.Expression] = {}
    waiting: list[Any] = [replaced]
    while waiting:
        if (part := waiting.pop()).variables():
            waiting += part.args
        elif part.args:
            numbers[id(part)] = cp.Constant(value_of(part).reshape(part.shape))
    return substituted(replaced, numbers)


def worst_miss(terms: Terms, least_sizes: dict[str, list[Floats]]) -> tuple[float, str]:
    """Return how far the worst constraint is missed, over its size, and its name."""
    worst = [(0.0, "")]
    for name, constraints in terms.constraints.items():
        for constraint, least in zip(constraints, least_sizes[name], strict=True):
            miss, size = miss_of(constraint)
            worst.append((float(np.max(miss / np.maximum(size, least), initial=0.0)), name))
    return max(worst)


def miss_of(constraint: cp.Constraint) -> tuple[Floats, float]:
    """Return by how much each entry of a comparison fails, and the size of its sides.

    A cone's arguments are affine, so its rows already are as it was written. It gives 0.
    """
    if not is_comparison(constraint):
        return np.zeros(()), 0.0
    left, right = (value_of(side) for side in constraint.args)
    with np.errstate(invalid="ignore"):
        miss = np.abs(left - right) if isinstance(constraint, Equality) else left - right
    size = max(np.max(np.abs(side), where=np.isfinite(side), initial=0.0) for side in (left, right))
    return np.where(np.isnan(miss), np.inf, miss), float(size)


def _applied(atom: Any, args: list[Floats]) -> Floats:
    return np.asarray(atom.numeric(args), dtype=float)
