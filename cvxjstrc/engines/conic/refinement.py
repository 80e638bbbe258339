"""Iterative refinement: the solver is shown only what is still wrong, until little is."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cvxjstrc.engines.conic.optimality import TARGET, Residuals
from cvxjstrc.engines.conic.program import Iterate
from cvxjstrc.engines.conic.scaling import LEVEL_SPREAD, Scale, next_scale
from cvxjstrc.engines.conic.step import (
    HIGHEST_COST,
    LONGEST_STEP,
    NEGLIGIBLE,
    Solve,
    linear_streams,
    step,
)
from cvxjstrc.support.arrays import Floats

MOST_ROUNDS = 80  # several sweeps over the widest range of curvatures
PATIENCE = 20  # rounds without progress since the best residual was last halved
MOST_FAILURES = 5  # calls in a row that may leave no point
COARSER = 30.0  # how much larger the units are after such a call
# A column this near its response, in a round's units, differs from it by solver error alone.
SETTLING_DISTANCE = 0.1
# A column that is still this far from its bound was not brought there by the round.
STUCK_DISTANCE = 3 * NEGLIGIBLE


def refine(
    iterate: Iterate, solve: Solve, recentred: Callable[[Iterate], Iterate]
) -> tuple[Iterate, Residuals]:
    """Return the best iterate that the rounds reach from this one, and its residuals.

    ``recentred`` is applied after each round. It may move the iterate to another program.
    """
    residuals = Residuals(iterate)
    best = iterate, residuals
    fleet = iterate.program.network.fleet
    reach = widest = fleet.total / fleet.count
    scale, least, failures, idle = None, Scale(0.0, 0.0), 0, 0
    for _ in range(MOST_ROUNDS):
        if best[1].error <= TARGET or idle >= PATIENCE or failures >= MOST_FAILURES:
            break
        idle += 1
        reach = min(reach, widest, residuals.bits(residuals.weakest))
        bits, price = next_scale(residuals, reach, scale)
        # Errors add up along a buffer, so that many small ones call for a long step.
        coarser = COARSER**failures * np.sqrt(residuals.crowd(price / bits))
        scale = Scale(max(bits * coarser, least.bits), max(price * coarser, least.price))
        moved = step(iterate, residuals, scale, solve)
        if moved is None:
            scale, failures = None, failures + 1
            continue
        travel = np.abs(moved.flow - iterate.flow)
        reach += float(np.max(travel[: iterate.program.send.stop]))
        iterate = _settled(recentred(moved), scale)
        before, residuals = residuals, Residuals(iterate)
        least = Scale(_bits_needed(iterate, travel, scale), _price_needed(before, residuals, scale))
        failures = 0
        if residuals.error < NEGLIGIBLE * before.error:
            idle -= 1  # the way down from a step that overshot the exponential is long
        if residuals.error < best[1].error:
            idle = 0 if residuals.error < best[1].error / 2 else idle
            best = iterate, residuals
    return best


def _settled(iterate: Iterate, scale: Scale) -> Iterate:
    """Put a column on its response where the prices know it better than the solver's flow does."""
    residuals = Residuals(iterate)
    distance = np.abs(residuals.response - iterate.flow) / scale.bits
    sure = np.abs(residuals.reduced) / scale.price > distance / NEGLIGIBLE
    sure &= distance < SETTLING_DISTANCE
    return replace(iterate, flow=np.where(sure, residuals.response, iterate.flow))


def _price_needed(before: Residuals, after: Residuals, scale: Scale) -> float:
    """Return the price unit for columns that even a clipped cost could not bring to a bound.

    They have to carry their flow, so it is their prices that are wrong.
    """
    clipped = before.mispricing > HIGHEST_COST * scale.price
    stuck = after.distance > STUCK_DISTANCE * scale.bits
    stuck &= after.mispricing > LEVEL_SPREAD * scale.price
    return float(np.max(after.mispricing[clipped & stuck], initial=0.0))


def _bits_needed(iterate: Iterate, travel: Floats, scale: Scale) -> float:
    """Return the flow unit for bursts that the box stopped on their way to a bound.

    Between two nearly equal costs, a small difference in price moves a whole flow.
    """
    stopped = linear_streams(iterate) & (travel > (1 - NEGLIGIBLE) * LONGEST_STEP * scale.bits)
    return float(np.max(iterate.flow[stopped], initial=0.0)) / np.sqrt(LONGEST_STEP)
