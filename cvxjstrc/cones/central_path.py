"""Following the central path of a cone program, by Mehrotra's predictor-corrector method.

The path is that of the homogeneous self-dual embedding (Ye, Todd and Mizuno, 1994), divided by its
scalar ``tau`` after every step. So an iterate may grow by any factor where the start was too small,
and it grows without end, along a certificate, where the program has no optimum.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxjstrc.cones.iterate import Iterate, Step
from cvxjstrc.cones.kkt import ROW_ROUNDING, KktSystem
from cvxjstrc.support.arrays import Floats

BOLDEST = 1e-4  # the least factor on the barrier weight in one step
# After a step, each product of a slack and its multiplier must lie between the first two multiples
# of the barrier weight, and the cost of each tangent's error below the third.
LEAST_PRODUCT, MOST_PRODUCT, MOST_CURVE_ERROR = 0.02, 50.0, 30.0
LAST_DIGITS = 16 * np.finfo(float).eps  # an error that is only the rounding of a ratio
CENTRED = 0.5  # the largest logarithm of a product over the barrier weight on the path
NEAR_END = 0.8  # a predictor that gets this far shows that convergence has turned fast
SHORT_STEP = 0.3  # below this length a more cautious direction is tried
BACKTRACK = (1.0, 0.99, 0.95, 0.9, *(0.8 * 0.7**n for n in range(25)))
# Below this share of the start's errors, rounding could outweigh them. From then on, only they
# steer tau.
SMALL_SHARE = 1e-9


class Bend(NamedTuple):
    """What a linear step misses in the cones' rows and in their prices."""

    rows: Floats
    prices: Floats


class Direction(NamedTuple):
    """A step that multiplies the barrier weight by ``factor`` and adds ``stretch`` to ``tau``.

    ``slack`` and ``multiplier`` are the relative changes of the embedding's pairs before the
    division by ``tau``. The last pair is ``kappa`` with ``tau``.
    """

    step: Step
    bend: Bend
    factor: float
    stretch: float
    slack: Floats
    multiplier: Floats

    @property
    def longest(self) -> float:
        """How much of the step keeps the slacks and multipliers from falling below 0."""
        return -1 / min(self.slack.min(), self.multiplier.min(), -1.0)


class Path:
    """The present ``point``, with ``tau``, the ``progress`` made, and the last ``motion`` of x."""

    def __init__(self, start: Iterate, deadline: float) -> None:
        self.point, self.tau, self._kappa = start, 1.0, start.barrier
        self.progress, self.motion = 1.0, np.full(len(start.x.high), np.inf)
        self._system, self._is_late = KktSystem(start.origin.program, deadline), False
        pairs = np.count_nonzero(start.multiplier) + 1
        self._first_gap = pairs * start.barrier + self._gap_of_errors()
        self._straight = Bend(*np.zeros((2, len(start.slack))))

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
        self._errors = point.row_errors - self._shift, point.column_errors + self._remaining
        self._with_tau = self._system.solve(*self._errors, -2 * self._products[:-1])
        self._is_late |= point.share <= SMALL_SHARE
        if self._is_late:
            self._errors = -self._shift, self._remaining
        self._resistance = max(self._products.sum() - self._gap_change(self._with_tau), self._kappa)
        self._net_share = np.fmin(self._system.row_sizes / point.row_terms, 1.0)[at.height]
        self._most_curve_error = max(MOST_CURVE_ERROR, 1.1 * _curve_error(point, self._net_share))

    def _gap_change(self, step: Step) -> float:
        """Return the change in the duality gap that is due to the residuals."""
        return float(self._errors[0] @ step.multiplier + self._errors[1] @ step.x)

    def _gap_of_errors(self) -> float:
        """Return the part of the duality gap that the whole of the start's errors would make."""
        point, origin = self.point, self.point.origin
        return float(origin.reduced @ point.x.high - origin.shift @ point.prices.high)

    def _towards(self, factor: float, rise: Floats, bend: Bend) -> Direction:
        """Return the direction that adds ``rise`` to the products, and allows for a bend."""
        point, signed = self.point, self.point.planes.layout.signed
        bent_costs = point.origin.program.transposed @ bend.prices
        step = self._system.solve(
            point.row_errors - (1 - factor) * self._shift + bend.rows,
            point.column_errors + (1 - factor) * self._remaining + bent_costs,
            rise[:-1],
        )
        # The embedding's last row: the duality gap falls by the same factor as everything else.
        gap = self._gap_change(step)
        if not self._is_late:
            gap += np.sum(self._products + rise) - point.multiplier @ bend.rows
            gap -= factor * point.share * (self._first_gap - self._gap_of_errors())
            gap -= bent_costs @ point.x.high
        stretch = gap / self._resistance
        step = Step(*(a + stretch * b for a, b in zip(step, self._with_tau, strict=True)))
        slack = stretch + step.slack[signed] / point.slack[signed]
        multiplier = stretch + step.multiplier[signed] / point.multiplier[signed]
        pairs = np.append(slack, rise[-1] / self._kappa - stretch), np.append(multiplier, stretch)
        return Direction(step, bend, factor, stretch, *pairs)

    def _directions(self) -> Iterator[Direction]:
        """Yield the directions to try, the boldest first."""
        products, barrier, straight = self._products, self.point.barrier, self._straight
        predictor = self._towards(0.0, -products, straight)
        longest, cross = predictor.longest, predictor.slack * predictor.multiplier
        lag = float(np.max(cross))
        if longest > NEAR_END:
            factor = max(min(lag, 0.01), (1 - longest) ** 2, BOLDEST)
            rise = _rise_along(products, cross, factor * barrier)
            yield self._towards(factor, rise, self._bend(self._towards(factor, rise, straight), 1))
        factor = max((1 - longest) ** 2, longest**2 * min(lag, 0.2), BOLDEST)
        rise = factor * barrier - products * (1 + longest * cross)
        yield self._towards(factor, rise, self._bend(predictor, longest))
        for cautious in max(factor, 0.3), 1.0:
            yield self._towards(cautious, cautious * barrier - products, straight)

    def _bend(self, direction: Direction, weight: float) -> Bend:
        """Return a share of the errors of second order that a whole step leaves in the cones."""
        point, step, at = self.point, direction.step, self.point.planes.layout
        scale, price = point.slack[at.scale], point.multiplier[at.height]
        grown = np.maximum(1 + direction.stretch + step.slack[at.scale] / scale, 0.0)
        priced = np.maximum(1 + direction.stretch + step.multiplier[at.height] / price, 0.0)
        turn = step.ratio / np.maximum(np.maximum(grown, priced), 1.0)[at.owner]
        rise = weight * at.per_cone(point.planes.curvature * turn**2) / 2
        rows, prices = np.zeros((2, len(point.slack)))
        rows[at.height], prices[at.scale] = -rise * scale * grown, rise * price * priced
        rows[at.argument] = -weight * turn * (scale * (grown - priced))[at.owner]
        return Bend(rows, prices)

    def _line_search(self, direction: Direction) -> tuple[float, Iterate]:
        """Return the longest part of a step that stays near the path, or 0, and where it ends."""
        point, (step, bend), at = self.point, direction[:2], self.point.planes.layout
        relative = self._products / point.barrier
        least = min(LEAST_PRODUCT, relative.min() / 2)
        most = max(MOST_PRODUCT, relative.max() * 1.1)
        prices = (1 + direction.stretch) * point.mismatch + bend.prices
        prices += point.planes.prices(step.multiplier).high
        turn = step.ratio - bend.rows[at.argument] / point.slack[at.scale][at.owner]
        for length in direction.longest * np.array(BACKTRACK):
            left = (1 - length) + length * direction.factor
            products = (1 + length * direction.slack) * (1 + length * direction.multiplier)
            products *= relative
            if least * left <= products.min() and products.max() <= most * left:
                tau = 1 + length * direction.stretch
                share, barrier = point.share * left / tau, point.barrier * left / tau**2
                moved = point.moved(step, turn, prices, length / tau, share, barrier)
                if _curve_error(moved, self._net_share) <= self._most_curve_error:
                    return float(length), moved
        return 0.0, point


def _rise_along(products: Floats, cross: Floats, target: float) -> Floats:
    """Return the linear change in each product that brings it to a target along the predictor.

    At ``u`` times the predictor a product is ``products * (1 - u + cross * u**2)``. Where a slack
    and its multiplier vanish together, ``u`` is nearly 2, and Newton's method would only creep.
    """
    excess = 1 - target / products
    return -products * 2 * excess / (1 + np.sqrt(np.maximum(1 - 4 * cross * excess, 0.0)))


def _curve_error(point: Iterate, net_share: Floats) -> float:
    """Return the largest cost of a cone's departure from its tangent, over the barrier weight.

    ``net_share`` is what is left of each height's terms once those of one column have cancelled.
    """
    at, hessian_weight = point.planes.layout, point.hessian_weight
    if not len(at.power):
        return 0.0

    def beyond(errors: Floats, noise: Floats) -> Floats:
        return np.maximum(np.abs(errors) - noise, 0.0)

    errors, terms = point.row_errors, point.row_terms
    height = beyond(errors[at.height], 10 * ROW_ROUNDING * net_share * terms[at.height])
    argument = beyond(errors[at.argument], LAST_DIGITS * terms[at.argument])
    turn = hessian_weight * point.slack[at.scale][at.owner] * point.planes.ratio
    prices = np.abs(point.prices.high[at.argument]) + np.abs(turn)
    price = beyond(point.mismatch[at.argument], LAST_DIGITS * prices)
    turned = at.per_cone(argument**2 * hessian_weight + price**2 / hessian_weight)
    return float(np.max(height * point.multiplier[at.height] + turned)) / point.barrier
