"""How far an answer is from solving the conic program that the solver was given."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from cvxjstrc.support.arrays import Floats

if TYPE_CHECKING:
    import cvxpy as cp

# A cone's name in the Conic Benchmark Format, and the values that must lie in it, a column a cone.
Block = tuple[str, Floats]


def residuals_of(
    blocks: Iterable[Block], x: Floats, objective: float, least: float | None
) -> dict[str, float | None]:
    """Return the table's ``cone_violation``, ``primal_residual`` and ``objective_error``.

    ``x`` holds every variable, and ``least`` is the program's optimal objective if it is known.
    """
    with np.errstate(all="ignore"):
        largest = np.max(np.abs(x), initial=1.0)
        misses, shares, linear, linear_size = [0.0], [0.0], [0.0], 1.0
        for kind, values in blocks:
            distance, size = _distance(kind, values), np.max(np.abs(values), axis=0, initial=1.0)
            misses.append(np.max(distance, initial=0.0))
            largest = np.max(size, initial=largest)
            if kind in ("L=", "L+"):
                linear.append(misses[-1])
                linear_size = np.max(size, initial=linear_size)
            else:
                shares.append(np.max(distance / size, initial=0.0))
        return {
            "cone_violation": _figure(np.max([*shares, np.max(linear) / linear_size])),
            "primal_residual": _figure(np.max(misses) / largest),
            "objective_error": None
            if least is None
            else _figure(abs(objective - least) / max(1.0, abs(least))),
        }


def solved_residuals(problem: "cp.Problem", least: float | None) -> dict[str, float | None]:
    """Return ``residuals_of`` for the values that a solver has left in a problem's variables."""
    x = np.concatenate([np.ravel(np.asarray(each.value)) for each in problem.variables()])
    objective = float(np.asarray(problem.objective.value))
    return residuals_of(map(_block, problem.constraints), x, objective, least)


def _block(constraint: "cp.Constraint") -> Block:
    import cvxpy as cp

    sides = [np.asarray(side.value, dtype=float) for side in constraint.args]
    if isinstance(constraint, cp.ExpCone):
        return "EXP", np.vstack(sides[::-1])
    if isinstance(constraint, cp.SOC):
        return "Q", np.vstack(sides)
    kind = "L=" if isinstance(constraint, cp.constraints.Equality) else "L+"
    return kind, (sides[1] - sides[0]).reshape(1, -1)


def _distance(kind: str, values: Floats) -> Floats:
    """Return the distance to each cone. For the exponential cone it is an upper bound."""
    if kind == "L=":
        return np.abs(values[0])
    if kind == "L+":
        return np.maximum(-values[0], 0.0)
    if kind == "Q":
        return np.maximum(np.linalg.norm(values[1:], axis=0) - values[0], 0.0) / math.sqrt(2)
    bound, scale, exponent = values
    # The ways into the cone: to its flat face, by raising the bound, or by lowering the exponent.
    face = np.linalg.norm([np.minimum(bound, 0.0), scale, np.maximum(exponent, 0.0)], axis=0)
    raised = np.where(scale > 0, scale * np.exp(exponent / scale) - bound, np.inf)
    lowered = np.where((scale > 0) & (bound > 0), exponent - scale * np.log(bound / scale), np.inf)
    return np.maximum(np.min([face, raised, lowered], axis=0), 0.0)


def _figure(value: float) -> float:
    return float(value) if value < math.inf else math.inf
