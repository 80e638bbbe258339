"""Following the central path of a cone program, by a predictor-corrector method.

The path is that of the homogeneous self-dual embedding (Ye, Todd and Mizuno, 1994), divided by its
scalar ``tau`` after every step. So an iterate may grow by any factor where the start was too small,
and it grows without end, along a certificate, where the program has no optimum.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxjstrc.cones.iterate import Iterate, Step
from cvxjstrc.cones.kkt import KktSystem
from cvxjstrc.support.arrays import Floats

NOISE = (
    1e-13  # a residual this small beside its terms may be the data's rounding, and steers nothing
)
BOLDEST = 1e-4  # the least factor on the barrier weight in one step
# After a step, each product of a slack and its multiplier must lie between the first two multiples
# of the barrier weight, and the cost of each tangent's error below the third.
LEAST_PRODUCT, MOST_PRODUCT, MOST_CURVE_ERROR = 0.02, 50.0, 30.0
CENTRED = 0.5  # the largest logarithm of a product over the barrier weight on the path
NEAR_END = 0.8  # a predictor that gets this far shows that convergence has turned fast
SHORT_STEP = 0.3  # below this length a more cautious direction is tried
BACKTRACK = (1.0, 0.99, 0.95, 0.9, *(0.8 * 0.7**n for n in range(25)))


class Direction(NamedTuple):
    """A step that multiplies the barrier weight by ``factor`` and adds ``stretch`` to ``tau``.

    ``slack`` and ``multiplier`` are the relative changes of the embedding's pairs before the
    division by ``tau``. The last pair is ``kappa`` with ``tau``.
    """

    step: Step
    factor: float
    stretch: float
    slack: Floats
    multiplier: Floats

    @property
    def reach(self) -> float:
        """How much of the step keeps the slacks and multipliers from falling below 0."""
        return -1 / min(np.min(self.slack), np.min(self.multiplier), -1.0)


class Path:
    """The present ``point``, with ``tau``, the ``progress`` made, and the last step of ``x``."""

    def __init__(self, start: Iterate, deadline: float) -> None:
        self.point, self.tau, self._kappa = start, 1.0, start.barrier
        self.progress, self.motion = 1.0, np.full(len(start.x.high), np.inf)
        self._system = KktSystem(start.origin.program, deadline)

    def advance(self) -> bool:
        """Take one step; return whether one was possible."""
        self._prepare()
        tried = []
        for direction in self._directions():
            tried.append((*self._line_search(direction), direction))
            if tried[-1][0] >= SHORT_STEP:
                break
        # Pure centring is worth a step only where the point has left the path.
        centred = np.max(np.abs(np.log(self._products / self.point.barrier))) < CENTRED
        length, point, direction = max(
            tried, key=lambda each: each[0] * (1 - each[2].factor if centred else 1.0)
        )
        if not length:
            return False
        tau = 1 + length * direction.stretch
        self.point, self.tau, self.motion = point, self.tau * tau, np.abs(direction.step.x)
        self._kappa *= (1 + length * direction.slack[-1]) / tau
        self.progress *= (1 - length) + length * direction.factor
        return True

    def _prepare(self) -> None:
        """Factor the Newton system, and find how the iterate answers a change in ``tau``."""
        point, origin, at = self.point, self.point.origin, self.point.planes.layout
        self._system.factor(point)
        self._products = np.append((point.slack * point.multiplier)[at.signed], self._kappa)
        self._shift = point.planes.rows(point.x.of(point.share * origin.shift)).high
        self._remaining = point.share * origin.reduced
        rows, columns = point.row_errors - self._shift, point.column_errors + self._remaining
        self._with_tau = self._system.solve(rows, columns, -2 * self._products[:-1])
        terms = origin.program.column_terms(point.prices.high)
        self._gap_rows = np.where(np.abs(rows) > NOISE * point.row_terms, rows, 0.0)
        self._gap_columns = np.where(np.abs(columns) > NOISE * terms, columns, 0.0)
        self._resistance = max(self._products.sum() - self._gap_change(self._with_tau), self._kappa)
        self._most_curve_error = max(MOST_CURVE_ERROR, 1.1 * _curve_error(point))

    def _gap_change(self, step: Step) -> float:
        """Return the change in the duality gap that is due to the residuals."""
        return float(self._gap_columns @ step.x + self._gap_rows @ step.multiplier)

    def _towards(self, factor: float, rise: Floats, bend: Floats | float = 0.0) -> Direction:
        """Return the direction that adds ``rise`` to the products, with ``bend`` in the rows."""
        point, signed = self.point, self.point.planes.layout.signed
        step = self._system.solve(
            point.row_errors - (1 - factor) * self._shift + bend,
            point.column_errors + (1 - factor) * self._remaining,
            rise[:-1],
        )
        stretch = self._gap_change(step) / self._resistance
        step = Step(
            *(part + stretch * more for part, more in zip(step, self._with_tau, strict=True))
        )
        slack = stretch + step.slack[signed] / point.slack[signed]
        multiplier = stretch + step.multiplier[signed] / point.multiplier[signed]
        pairs = np.append(slack, rise[-1] / self._kappa - stretch), np.append(multiplier, stretch)
        return Direction(step, factor, stretch, *pairs)

    def _directions(self) -> Iterator[Direction]:
        """Yield the directions to try, the boldest first."""
        products, barrier = self._products, self.point.barrier
        predictor = self._towards(0.0, -products)
        reach, cross = predictor.reach, predictor.slack * predictor.multiplier
        lag = float(np.max(cross))
        if reach > NEAR_END:
            factor = max(min(lag, 0.01), (1 - reach) ** 2, BOLDEST)
            rise = _rise_along(products, cross, factor * barrier)
            yield self._towards(factor, rise, self._bend(self._towards(factor, rise)))
        factor = max((1 - reach) ** 2, reach**2 * min(lag, 0.2), BOLDEST)
        rise = factor * barrier - products * (1 + reach * cross)
        yield self._towards(factor, rise, reach * self._bend(predictor))
        for cautious in max(factor, 0.3), 1.0:
            yield self._towards(cautious, cautious * barrier - products)

    def _bend(self, direction: Direction) -> Floats:
        """Return the error of second order that a whole step leaves in the rows."""
        point, step, at = self.point, direction.step, self.point.planes.layout
        error = np.zeros(len(point.slack))
        rise = at.per_cone(point.planes.curvature * step.ratio**2) / 2
        error[at.height] = -rise * (point.slack * (1 + direction.stretch) + step.slack)[at.scale]
        return error

    def _line_search(self, direction: Direction) -> tuple[float, Iterate]:
        """Return the longest part of a step that stays near the path, or 0, and where it ends."""
        point, step = self.point, direction.step
        relative = self._products / point.barrier
        least = min(LEAST_PRODUCT, np.min(relative) / 2)
        most = max(MOST_PRODUCT, np.max(relative) * 1.1)
        prices = (1 + direction.stretch) * point.mismatch + point.planes.prices(
            step.multiplier
        ).high
        for length in direction.reach * np.array(BACKTRACK):
            left = (1 - length) + length * direction.factor
            products = (1 + length * direction.slack) * (1 + length * direction.multiplier)
            products *= relative
            if least * left <= np.min(products) and np.max(products) <= most * left:
                tau = 1 + length * direction.stretch
                share, barrier = point.share * left / tau, point.barrier * left / tau**2
                moved = point.moved(step, prices, length / tau, share, barrier)
                if _curve_error(moved) <= self._most_curve_error:
                    return float(length), moved
        return 0.0, point


def _rise_along(products: Floats, cross: Floats, target: float) -> Floats:
    """Return the linear change in each product that brings it to a target along the predictor.

    At ``u`` times the predictor a product is ``products * (1 - u + cross * u**2)``. Where a slack
    and its multiplier vanish together, ``u`` is nearly 2, and Newton's method would only creep.
    """
    excess = 1 - target / products
    return -products * 2 * excess / (1 + np.sqrt(np.maximum(1 - 4 * cross * excess, 0.0)))


def _curve_error(point: Iterate) -> float:
    """Return the largest cost of a cone's departure from its tangent, over the barrier weight."""
    at = point.planes.layout
    if not len(at.power):
        return 0.0
    rows = np.maximum(np.abs(point.row_errors) - NOISE * point.row_terms, 0.0)
    turn = point.stiffness * point.slack[at.scale][at.owner] * point.planes.ratio
    terms = np.abs(point.prices.high[at.argument]) + np.abs(turn)
    mismatch = np.maximum(np.abs(point.mismatch[at.argument]) - NOISE * terms, 0.0)
    turned = rows[at.argument] ** 2 * point.stiffness + mismatch**2 / point.stiffness
    return float(np.max((rows * point.multiplier)[at.height] + at.per_cone(turned))) / point.barrier
