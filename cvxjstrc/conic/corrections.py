"""Correction rounds: the solver is shown only what is still wrong, magnified to size 1."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.conic.cones import within
from cvxjstrc.conic.flows import Flows
from cvxjstrc.conic.point import Point
from cvxjstrc.conic.residuals import TARGET, Residuals
from cvxjstrc.conic.zoom import Zoom, next_zoom
from cvxjstrc.problem.arrays import Floats

MOST_ROUNDS = 80
PATIENCE = 20  # rounds without progress since the best residual was last halved
MOST_REFUSALS = 5  # calls in a row that may leave no point
WIDER = 30.0  # how much coarser the round after a refusal is

# The rest is in a round's own units.
SOFTEST, STIFFEST = 1e-6, 1e7  # the range of curvature that the solver is shown
DEAREST = 1e2  # a cost that holds a column at its bound as well as any higher one
BOX = 1e3  # the farthest that a curved column is expected to move
FAR = 1e4  # the same for a buffer, which gathers many epochs' moves
SMALL = 1e-2

Solve = Callable[[cp.Problem], bool]


def correct(flows: Flows, point: Point, solve: Solve) -> tuple[Point, Residuals]:
    """Return the best point that the rounds reach from this one, and its residuals."""
    residuals = Residuals(flows, point)
    best = point, residuals
    reach = widest = flows.epochs.total / flows.epochs.count
    zoom, needed, refusals, idle = None, 0.0, 0, 0
    for _ in range(MOST_ROUNDS):
        if best[1].error <= TARGET or idle >= PATIENCE or refusals >= MOST_REFUSALS:
            break
        idle += 1
        reach = min(reach, widest, residuals.bits(residuals.weakest))
        bits, price = next_zoom(residuals, reach, zoom)
        # Errors add up along a buffer, so that many small ones call for a long step.
        wider = WIDER**refusals * np.sqrt(residuals.crowd(price / bits))
        zoom = Zoom(bits * wider, max(price * wider, needed))
        moved = _round(flows, point, residuals, zoom, solve)
        if moved is None and (wide := _wide(flows, residuals, zoom)):
            zoom, moved = wide, _round(flows, point, residuals, wide, solve)
        if moved is None:
            zoom, refusals = None, refusals + 1
            continue
        reach += float(np.max(np.abs(moved.flow - point.flow)[: flows.send.stop]))
        point = _settled(flows, moved, zoom)
        before, residuals = residuals, Residuals(flows, point)
        needed, refusals = _price_needed(before, residuals, zoom), 0
        if residuals.error < SMALL * before.error:
            idle -= 1  # the way down from a step that overshot the exponential is long
        if residuals.error < best[1].error:
            idle = 0 if residuals.error < best[1].error / 2 else idle
            best = point, residuals
    return best


def _round(
    flows: Flows, point: Point, residuals: Residuals, zoom: Zoom, solve: Solve
) -> Point | None:
    """Solve the quadratic model of the step, whose costs are the reduced ones."""
    moving = flows.lower < flows.upper
    curved = np.flatnonzero(moving & (residuals.curvature > 0))
    flat = np.flatnonzero(moving & (residuals.curvature == 0))
    columns = np.concatenate([curved, flat])
    cost, curvature = _shown(residuals, zoom, columns)
    # With every curvature scaled to 1, the objective is a bare sum of squares for any solver.
    stretch = np.where(curvature > 0, curvature, 1.0) ** -0.5

    bent = cp.Variable(len(curved))
    step = cp.hstack([bent, cp.Variable(len(flat))]) if len(flat) else bent
    matrix = flows.matrix[:, columns] @ sparse.diags_array(stretch)
    balance = matrix @ step == _shortfall(residuals, zoom)
    below = _room((point.flow - flows.lower)[columns] / zoom.bits, curvature)
    above = _room((flows.upper - point.flow)[columns] / zoom.bits, curvature)
    bounds = within(cp.multiply(stretch, step), -below, above)
    objective = (cost * stretch) @ step + cp.sum_squares(bent) / 2
    if not solve(cp.Problem(cp.Minimize(objective), [balance, *bounds])):
        return None
    flow = point.flow.copy()
    flow[columns] += zoom.bits * stretch * np.asarray(step.value)
    return point.moved(flows, flow, -zoom.price * balance.dual_value)


def _wide(flows: Flows, residuals: Residuals, zoom: Zoom) -> Zoom | None:
    """Return the units that bring a Model's mispriced columns within sight of their bounds.

    A cheap added variable can drift far from its bound, with no curvature to hold it.
    """
    added = slice(4 * flows.epochs.count, None)
    distance = residuals.distance[added]
    adrift = np.isfinite(distance) & (residuals.curvature[added] == 0)
    adrift &= residuals.mispricing[added] > SOFTEST * zoom.price
    bits = float(np.max(distance[adrift], initial=0.0))
    return Zoom(bits, zoom.price) if bits > FAR * zoom.bits else None


def _shortfall(residuals: Residuals, zoom: Zoom) -> Floats:
    """Return the imbalance that a round is to mend.

    Far below the strongest level a small one must wait: only stiff columns may be able to mend
    it, and moving them would drown this round's prices.
    """
    if residuals.strongest > STIFFEST * zoom.level and residuals.imbalance < SMALL * zoom.bits:
        return np.zeros_like(residuals.shortfall)
    return residuals.shortfall / zoom.bits


def _shown(residuals: Residuals, zoom: Zoom, columns: np.ndarray) -> tuple[Floats, Floats]:
    """Return the columns' costs and curvatures in a round's units, cut to a solver's range."""
    curvature = residuals.curvature[columns] / zoom.level
    # Softening both alike leaves a stiff column's best step where it was.
    cost = residuals.reduced[columns] / zoom.price / np.maximum(curvature / STIFFEST, 1.0)
    curvature = np.where(curvature > 0, np.clip(curvature, SOFTEST, STIFFEST), 0.0)
    dearest = DEAREST + curvature * np.minimum(residuals.distance[columns] / zoom.bits, BOX)
    return np.clip(cost, -dearest, dearest), curvature


def _room(to_bound: Floats, curvature: Floats) -> Floats:
    """Drop the distant bounds, which would only cost digits, but box the softest columns."""
    distant = to_bound > np.where(curvature > 0, BOX, FAR)
    soft = (curvature > 0) & (curvature < SMALL)
    return np.where(distant, np.where(soft, BOX, np.inf), to_bound)


def _settled(flows: Flows, point: Point, zoom: Zoom) -> Point:
    """Put a column on its response where the prices know it better than the solver's flow does."""
    residuals = Residuals(flows, point)
    distance = np.abs(residuals.response - point.flow) / zoom.bits
    sure = (np.abs(residuals.reduced) / zoom.price > distance / SMALL) & (distance < 0.1)
    return Point(np.where(sure, residuals.response, point.flow), point.price, point.slope)


def _price_needed(before: Residuals, after: Residuals, zoom: Zoom) -> float:
    """Return the price unit for columns that even a clipped cost could not bring to a bound.

    They have to carry their flow, so it is their prices that are wrong.
    """
    clipped = before.mispricing > DEAREST * zoom.price
    stuck = (after.distance > 3 * SMALL * zoom.bits) & (after.mispricing > 10 * zoom.price)
    return float(np.max(after.mispricing[clipped & stuck], initial=0.0))
