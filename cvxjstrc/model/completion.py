"""Values for the variables that a schedule leaves open: as feasible as can be, then the best."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality

from cvxjstrc.cones.refine import refine
from cvxjstrc.errors import SolverError
from cvxjstrc.model.term_values import miss_of, value_of
from cvxjstrc.model.terms import is_comparison, loosening_argument
from cvxjstrc.solvers.cvxpy_internals import with_arguments

# The weight of the costs beside the shares by which limits are missed. Missing a limit could only
# pay if that changed the costs by a million million times their size.
COST_WEIGHT = 1e-12


class SizedConstraint(NamedTuple):
    """A constraint with its name, and the size against which a miss is measured."""

    name: str
    constraint: cp.Constraint
    size: float


def complete(
    limits: list[SizedConstraint], required: list[cp.Constraint], cost: cp.Expression
) -> list[float]:
    """Give every variable a value, and return by how much each limit is then missed.

    The values keep the ``required`` constraints and miss the limits by the least sum of shares.
    Among such values they have the least ``cost``, which should be of about size 1.
    """
    shares = [
        cp.Variable(nonneg=True) if limit.variables() or not is_comparison(limit) else None
        for _, limit, _ in limits
    ]
    pairs = list(zip(limits, shares, strict=True))
    elastic = [_loosened(limit, share) for limit, share in pairs if share is not None]
    aims = [share for share in shares if share is not None]
    aims += [COST_WEIGHT * cost] if cost.variables() else []
    if aims:
        _minimise(sum(aims[1:], aims[0]), elastic + required)
    return [
        float(np.max(miss_of(constraint)[0]) if share is None else size * value_of(share))
        for (_, constraint, size), share in pairs
    ]


def _loosened(limit: SizedConstraint, share: cp.Expression) -> cp.Constraint:
    constraint, room, args = limit.constraint, share * limit.size, list(limit.constraint.args)
    if is_comparison(constraint):
        excess = args[0] - args[1]
        return (cp.abs(excess) if isinstance(constraint, Equality) else excess) <= room
    position = loosening_argument(constraint)
    args[position] = args[position] + room
    return with_arguments(constraint, args)


def _minimise(objective: cp.Expression, constraints: list[cp.Constraint]) -> None:
    if not refine(cp.Problem(cp.Minimize(objective), constraints)).status == cp.OPTIMAL:
        raise SolverError("No values of the model's variables are best for this schedule.")
