"""One round of refinement: the quadratic model of the remaining step, magnified to size 1.

Every constant here is in the round's own units. They shape only the step, and never the residuals
by which it is judged.
"""

from collections.abc import Callable

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.engines.conic.cones import within
from cvxjstrc.engines.conic.optimality import Residuals
from cvxjstrc.engines.conic.program import Iterate
from cvxjstrc.engines.conic.scaling import Scale
from cvxjstrc.support.arrays import Flags, Floats

SOFTEST, STIFFEST = 1e-6, 1e7  # the range of curvature that a solver can handle in one program
HIGHEST_COST = 1e2  # this holds a column at its bound as well as any higher cost
LONGEST_STEP = 1e3  # the farthest that a column with a cost is expected to move
LONGEST_CARRY = 1e4  # the same for a buffer, which gathers the steps of many epochs
NEGLIGIBLE = 1e-2  # a curvature, a step or an imbalance that hardly matters beside 1

Solve = Callable[[cp.Problem], bool]


def step(iterate: Iterate, residuals: Residuals, scale: Scale, solve: Solve) -> Iterate | None:
    """Return the iterate after one round, or None if the solver left no point."""
    program = iterate.program
    moving = program.lower < program.upper
    curved = np.flatnonzero(moving & (residuals.curvature > 0))
    flat = np.flatnonzero(moving & (residuals.curvature == 0))
    columns = np.concatenate([curved, flat])
    cost, curvature = _clipped_costs(residuals, scale, columns)
    # With every curvature scaled to 1, the objective is a bare sum of squares for any solver.
    unit = np.where(curvature > 0, curvature, 1.0) ** -0.5

    parts = [cp.Variable(len(kind)) for kind in (curved, flat) if len(kind)]
    change = cp.hstack(parts)
    matrix = program.matrix[:, columns] @ sparse.diags_array(unit)
    balance = matrix @ change == _shortfall(residuals, scale)
    boxed = linear_streams(iterate)[columns] | (curvature > 0) & (curvature < NEGLIGIBLE)
    below = _room((iterate.flow - program.lower)[columns] / scale.bits, curvature, boxed)
    above = _room((program.upper - iterate.flow)[columns] / scale.bits, curvature, boxed)
    bounds = within(cp.multiply(unit, change), -below, above)
    objective = (cost * unit) @ change + (cp.sum_squares(parts[0]) / 2 if len(curved) else 0.0)
    if not solve(cp.Problem(cp.Minimize(objective), [balance, *bounds])):
        return None
    flow = iterate.flow.copy()
    flow[columns] += scale.bits * unit * np.asarray(change.value)
    return iterate.moved(flow, -scale.price * balance.dual_value)


def linear_streams(iterate: Iterate) -> Flags:
    """Mark the columns that sense or send without curvature: free sensing, and bursts."""
    program = iterate.program
    marks = np.zeros(len(program.lower), dtype=bool)
    marks[: program.send.start] = program.quadratic[: program.send.start] == 0
    marks[program.burst] = True
    return marks


def _shortfall(residuals: Residuals, scale: Scale) -> Floats:
    """Return the imbalance that a round is to mend.

    Far below the strongest level a small one must wait: only stiff columns may be able to mend
    it, and moving them would drown this round's prices.
    """
    far_below = residuals.strongest > STIFFEST * scale.level
    if far_below and residuals.imbalance < NEGLIGIBLE * scale.bits:
        return np.zeros_like(residuals.shortfall)
    return residuals.shortfall / scale.bits


def _clipped_costs(
    residuals: Residuals, scale: Scale, columns: np.ndarray
) -> tuple[Floats, Floats]:
    """Return the columns' costs and curvatures in a round's units, cut to a solver's range."""
    curvature = residuals.curvature[columns] / scale.level
    # Softening both alike leaves a stiff column's best step where it was.
    cost = residuals.reduced[columns] / scale.price / np.maximum(curvature / STIFFEST, 1.0)
    curvature = np.where(curvature > 0, np.clip(curvature, SOFTEST, STIFFEST), 0.0)
    distance = np.minimum(residuals.distance[columns] / scale.bits, LONGEST_STEP)
    highest = HIGHEST_COST + curvature * distance
    return np.clip(cost, -highest, highest), curvature


def _room(to_bound: Floats, curvature: Floats, boxed: Flags) -> Floats:
    """Drop the distant bounds, which would only cost digits, but keep the ``boxed`` in a box."""
    distant = to_bound > np.where((curvature > 0) | boxed, LONGEST_STEP, LONGEST_CARRY)
    return np.where(distant, np.where(boxed, LONGEST_STEP, np.inf), to_bound)
