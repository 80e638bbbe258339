"""Keeping cvxpy's cones true to what the user wrote, in any units, and checking that they were.

cvxpy writes a root or a power of ``y`` with the rows ``y + 1`` and ``y - 1``, which round a small
constant in ``y`` away, and it drops the small eigenvalues of a quadratic form's matrix.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.solvers.cvxpy_internals import kind_of, substituted, value_with

# A term's value may differ from its cones' by as much as it varies when every intermediate result
# is off by this share. That is far above the solver's tolerance, and far below a lost term.
JITTER = 1e-10
SAMPLES = 4  # the chance that all of these miss a term's variation by a factor of 100 is 4e-9


def rewritten(problem: cp.Problem) -> cp.Problem:
    """Return an equivalent problem, with the same ids, that cvxpy reduces without loss."""
    # cvxpy needs at least one constraint.
    added: list[cp.Constraint] = [cp.Variable() == 0]

    def rewrite(node: Any) -> Any:
        kind = kind_of(node)
        if kind not in ("power", "geomean", "quadform") or not node.args[0].variables():
            return node
        if kind == "quadform":
            return _equilibrated(node)
        inner = node.args[0]
        if isinstance(inner, cp.Variable) or (kind == "power" and node.p.value in (-1, 0, 1, 2)):
            return node
        stand_in = cp.Variable(inner.shape)
        if inner.is_affine():
            added.append(stand_in == inner)
        else:
            added.append(stand_in >= inner if inner.is_convex() else stand_in <= inner)
        return node.copy([stand_in])

    done: dict[int, cp.Expression] = {}
    objective = substituted(problem.objective, done, rewrite)
    constraints = [substituted(each, done, rewrite) for each in problem.constraints]
    return cp.Problem(objective, constraints + added)


def _equilibrated(form: Any) -> cp.Expression:
    """Return a quadratic form with a matrix whose diagonal entries are about 1."""
    vector, matrix = form.args
    if matrix.variables() or matrix.parameters() or matrix.ndim != 2 or vector.ndim != 1:
        return form
    size = np.ldexp(1.0, np.frexp(np.sqrt(np.abs(matrix.value.diagonal())))[1])
    inverse = sparse.diags_array(1 / size)
    scaled = cp.Constant(inverse @ matrix.value @ inverse)
    # The sign is stated, since cvxpy would test it anew, with a tolerance of its own.
    sign = 1 if matrix.is_psd() else -1
    return sign * cp.quad_form(cp.multiply(size, vector), cp.psd_wrap(sign * scaled.value))


def misread_term(problem: cp.Problem, value: float) -> str | None:
    """Return the term, if any, whose value at the answer contradicts that of its cones."""
    objective = problem.objective.expr
    if np.any(abs(_value(objective) - value) > _variation(objective) + JITTER * abs(value)):
        return "the objective"
    for number, constraint in enumerate(problem.constraints):
        if isinstance(constraint, cp.constraints.Inequality) and not constraint.expr.is_affine():
            excess = _value(constraint.expr)
            if np.any(excess > 0) and np.any(excess > _variation(constraint.expr)):
                return f"constraint {number}"
    return None


def _value(expression: cp.Expression) -> Any:
    with np.errstate(all="ignore"):
        value: Any = expression.value
    value = np.real(value.toarray() if sparse.issparse(value) else value)
    return np.where(np.isfinite(value), value, np.nan)  # rounding may leave a domain's very edge


def _variation(expression: cp.Expression) -> Any:
    random = np.random.default_rng(0)

    def jittered(value: Any) -> Any:
        if sparse.issparse(value):
            return value
        return value * (1 + JITTER * random.standard_normal(np.shape(value)))

    with np.errstate(all="ignore"):
        samples = [value_with(expression, jittered) for _ in range(SAMPLES)]
        return np.max(
            np.abs(np.reshape(samples, (SAMPLES, *expression.shape)) - _value(expression)), 0
        )
