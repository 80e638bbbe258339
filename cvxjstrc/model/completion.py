"""Values for the variables that a schedule leaves open: as feasible as can be, then the best."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality

from cvxjstrc.model.canonical import Canonical
from cvxjstrc.model.columns import Columns
from cvxjstrc.model.evaluation import miss_of, value_of
from cvxjstrc.model.expressions import Leaves
from cvxjstrc.model.internals import with_arguments
from cvxjstrc.model.program import Scaled
from cvxjstrc.model.search import optimum
from cvxjstrc.model.terms import Terms, is_comparison, loosening_argument
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.solvers.time_limit import TimedSession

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
        cp.Variable(nonneg=True) if own.variables() or not is_comparison(own) else None
        for _, own, _ in limits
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
    """Solve a program over the user's variables alone, beside a scenario that has no choices."""
    leaves = Leaves(Columns(Fleet(Scenario(Tasks([1.0], [1.0]))), 0.0), False)
    terms = Terms(
        {"the added constraints": tuple(constraints)},
        objective=objective,
        sense="minimize",
        any_optimum=True,
    )
    canonical = Canonical(leaves, terms)
    found = optimum(Scaled(canonical, canonical.reduced()), TimedSession.starting(None, None), None)
    found.scaled.assign_variables(found.answer.point.x)
