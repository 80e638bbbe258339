"""Following the central path of a cone program, to where its optimality conditions hold.

The path starts at any point. Its errors in the rows and in the reduced costs are declared part of
the program, and shrink to 0 together with the barrier weight. A path of this kind exists even
where the feasible set has no interior, as when a limit is met exactly.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxjstrc.cones.cone_program import ConeProgram
from cvxjstrc.cones.newton import Iterate, NewtonSystem, Step
from cvxjstrc.cones.price_sums import ExactPrices
from cvxjstrc.cones.start import Start
from cvxjstrc.solvers.time_limit import require_time
from cvxjstrc.support.arrays import Floats

TARGET = 1e-12  # the path is followed until every relative residual is this small
ACCEPTED = 1e-9  # where it stalls above this one, there is no answer
# The same two for the last step of a watched column. Where a curved constraint can only just be
# met, the columns' errors are the root of the residuals, and only this shows them.
STILL, AT_REST = 1e-7, 1e-5
ROUNDING = 4 * np.finfo(float).eps  # a residual this small beside its terms is no residual
NOISE = 1e-12  # and one this small is no reason to shorten a step
MOST_STEPS = 400
PATIENCE = 25  # steps in which the barrier weight must at least be halved
LOWEST_BARRIER = 1e-32  # beside the faintest cost; TARGET squared is the most that is needed
BOLDEST = 1e-4  # the least factor on the barrier weight in one step
# A step must keep each product of a slack and its multiplier above the first share of the
# barrier weight, and the cost of the tangents' errors below the second.
LEAST_PRODUCT, MOST_CURVE_ERROR = 0.02, 30.0
CENTRED = 0.5  # the largest logarithm of a product over the barrier weight on the path
NEAR_END = 0.8
MOST_PRODUCT = 50.0
SHORT_STEP = 0.3  # below this length a more cautious direction is tried
BACKTRACK = (1.0, 0.99, 0.95, 0.9, *(0.8 * 0.7**n for n in range(25)))


class PathEnd(NamedTuple):
    """The best point of a path, with the prices of its rows and its relative residuals."""

    point: Iterate
    prices: Floats
    barrier: float
    primal: float
    dual: float
    motion: float
    steps: int

    @property
    def error(self) -> float:
        return max(self.primal, self.dual)

    @property
    def optimal(self) -> bool:
        return self.error <= ACCEPTED and self.motion <= AT_REST


def follow(program: ConeProgram, start: Start, deadline: float) -> PathEnd:
    """Return the best point on the path from a start. Raises SolverError at the deadline."""
    with np.errstate(all="ignore"):  # a step that overflows is refused like any other poor one
        path = _Path(program, start)
        best, history = path.answer(0), [1.0]
        for steps in range(1, MOST_STEPS):
            require_time(deadline)
            if not path.advance():
                break
            answer = path.answer(steps)
            if answer.error <= max(best.error, TARGET) or best.error > ACCEPTED:
                best = answer
            history.append(path.share)
            stalled = steps > PATIENCE and path.share > history[-PATIENCE] / 2
            spent = answer.barrier < LOWEST_BARRIER * program.faintest
            if (answer.error <= TARGET and answer.motion <= STILL) or stalled or spent:
                break
    return best


def row_sizes(program: ConeProgram, point: Iterate) -> Floats:
    """Return by how much each tangent row can vary, which is the yardstick for its slack."""
    reach = program.magnitudes @ program.column_sizes(point.x)
    sizes = point.plane.sizes(reach)
    return np.where(sizes > 0, sizes, program.row_unit)


def _rise_along(products: Floats, cross: Floats, target: float) -> Floats:
    """Return the linear change in each product that brings it to a target along the predictor.

    At ``u`` times the predictor a product is ``products * (1 - u) + cross * u**2``. Where a slack
    and its multiplier vanish together, ``u`` is nearly 2, and Newton's method would only creep.
    """
    excess = 1 - target / products
    root = np.sqrt(np.maximum(1 - 4 * cross / products * excess, 0.0))
    return -products * 2 * excess / (1 + root)


class _Path:
    """The present point, at which the ``share`` of the start's errors and barrier is left."""

    def __init__(self, program: ConeProgram, start: Start) -> None:
        self.program, self.start, self.point, self.share = program, start, start.point, 1.0
        self.exact = ExactPrices(program.matrix, program.cost)
        self.exact.add(start.prices)
        self.prices, self.reduced = self.exact.prices(), self.exact.reduced_costs()
        self.first_reduced, self.motion = self.reduced, math.inf

    def advance(self) -> bool:
        """Take one predictor-corrector step; return whether one was possible."""
        point, at, barrier = self.point, self.program.layout, self.share * self.start.barrier
        try:
            system = NewtonSystem(self.program, point, barrier)
        except RuntimeError:
            return False
        rows = self._row_errors(point, self.share, ROUNDING)
        mismatch = self._mismatch(point, self.prices, ROUNDING)
        remaining = self.share * self.first_reduced
        columns = self.reduced - remaining + self.program.matrix.T @ mismatch
        shift = self.share * point.plane.rows(self.start.shift)
        products = (point.slack * point.multiplier)[at.signed]

        def towards(factor: float, rise: Floats, second_order: Floats | float = 0.0) -> Step:
            residuals = rows - (1 - factor) * shift + second_order
            return system.solve(residuals, columns + (1 - factor) * remaining, rise)

        def candidates() -> Iterator[tuple[float, Step]]:
            predictor = towards(0.0, -products)
            reach = self._reach(predictor)
            cross = (predictor.slack * predictor.multiplier)[at.signed]
            lag = float(np.max(cross / products))
            if reach > NEAR_END:
                factor = max(min(lag, 0.01), (1 - reach) ** 2, BOLDEST)
                rise = _rise_along(products, cross, factor * barrier)
                yield factor, towards(factor, rise, point.second_order(towards(factor, rise)))
            factor = max((1 - reach) ** 2, reach**2 * min(lag, 0.2), BOLDEST)
            rise = factor * barrier - products
            yield (
                factor,
                towards(factor, rise - reach * cross, reach * point.second_order(predictor)),
            )
            for cautious in max(factor, 0.3), 1.0:
                yield cautious, towards(cautious, cautious * barrier - products)

        tried = []
        for factor, step in candidates():
            change = mismatch + point.plane.prices(step.multiplier)
            length = self._length(step, change, factor)
            tried.append((length, factor, step, change))
            if length >= SHORT_STEP:
                break
        # Pure centring is worth a step only where the point has left the path.
        centred = np.max(np.abs(np.log(products / barrier))) < CENTRED
        length, factor, step, change = max(
            tried, key=lambda each: each[0] * (1 - each[1] if centred else 1.0)
        )
        if not length:
            return False
        self.point, self.share = point.moved(step, length), self._share(factor, length)
        self.exact.add(length * change)
        self.prices, self.reduced = self.exact.prices(), self.exact.reduced_costs()
        motion = np.abs(step.x) / self.program.column_sizes(point.x)
        self.motion = float(np.max(motion[self.program.watched], initial=0.0))
        return True

    def answer(self, steps: int) -> PathEnd:
        """Return the present point with its errors in the conditions of the program itself.

        In a signed row either the slack or the multiplier must vanish. Prices are measured against
        the faintest cost, so that a stream with little of the energy is judged like any other.
        """
        program, point, signed = self.program, self.point, self.program.layout.signed
        size = row_sizes(program, point)
        primal = np.abs(self._row_errors(point, 0.0, ROUNDING)) / size
        mismatch = self._mismatch(point, self.prices, ROUNDING)
        dual = np.abs(self.reduced + program.matrix.T @ mismatch) * program.column_sizes(point.x)
        overlap = np.minimum(point.slack / size, point.multiplier * size / program.faintest)
        errors = primal, np.r_[dual / program.faintest, overlap[signed]]
        rows, columns = (float(np.nan_to_num(np.max(each), nan=np.inf)) for each in errors)
        barrier = self.share * self.start.barrier
        return PathEnd(point, self.prices, barrier, rows, columns, self.motion, steps)

    def _share(self, factor: float, length: float) -> float:
        return self.share * ((1 - length) + length * factor)

    def _row_errors(self, point: Iterate, share: float, floor: float) -> Floats:
        shift = share * self.start.shift
        errors = point.plane.rows(self.program.rows(point.x) + shift) - point.slack
        terms = point.plane.sizes(self.program.term_sizes(point.x) + np.abs(shift))
        return np.where(np.abs(errors) <= floor * terms, 0.0, errors)

    def _mismatch(self, point: Iterate, prices: Floats, floor: float) -> Floats:
        """Return the prices that the multipliers and tangents imply, less the exact ones."""
        at, plane = self.program.layout, point.plane
        implied = plane.prices(point.multiplier)
        implied[: at.equations] = prices[: at.equations]
        # The rounding of a ratio moves its slope too.
        weight = point.multiplier[at.height][at.owner]
        terms, moved = np.abs(implied), weight * plane.curvature * np.abs(plane.ratio)
        terms[at.argument] += moved
        terms[at.scale] += at.per_cone(moved * np.abs(plane.ratio) + weight * np.abs(plane.value))
        return np.where(np.abs(implied - prices) <= floor * terms, 0.0, implied - prices)

    def _reach(self, step: Step) -> float:
        """Return how much of a step keeps the slacks and multipliers from falling below 0."""
        point, signed = self.point, self.program.layout.signed
        falls = (
            np.min(step.slack[signed] / point.slack[signed]),
            np.min(step.multiplier[signed] / point.multiplier[signed]),
        )
        return -1 / min(*falls, -1.0)

    def _length(self, step: Step, change: Floats, factor: float) -> float:
        """Return the longest part of a step that stays near the path, or 0."""
        point, signed, reach = self.point, self.program.layout.signed, self._reach(step)
        slack, multiplier = point.slack[signed], point.multiplier[signed]
        barrier = self.share * self.start.barrier
        least = min(LEAST_PRODUCT, np.min(slack * multiplier) / barrier / 2)
        largest = max(MOST_PRODUCT, np.max(slack * multiplier) / barrier * 1.1)
        most = max(MOST_CURVE_ERROR, self._curve_error(point, self.prices, self.share) * 1.1)
        for length in reach * np.array(BACKTRACK):
            share = self._share(factor, length)
            products = slack + length * step.slack[signed]
            products *= multiplier + length * step.multiplier[signed]
            products /= share * self.start.barrier
            if least <= np.min(products) and np.max(products) <= largest:
                prices = self.prices + length * change
                if self._curve_error(point.moved(step, length), prices, share) <= most:
                    return float(length)
        return 0.0

    def _curve_error(self, point: Iterate, prices: Floats, share: float) -> float:
        """Return the largest cost of a cone's departure from its tangent, over the barrier."""
        at = self.program.layout
        rows = np.abs(self._row_errors(point, share, 0.0))
        rows = np.maximum(rows - NOISE * row_sizes(self.program, point), 0.0)
        mismatch, stiffness = self._mismatch(point, prices, NOISE), point.stiffness()
        turned = rows[at.argument] ** 2 * stiffness + mismatch[at.argument] ** 2 / stiffness
        error = (rows * point.multiplier)[at.height] + at.per_cone(turned)
        return float(np.max(error, initial=0.0)) / (share * self.start.barrier)
