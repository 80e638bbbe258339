"""How far an iterate is from optimal, recomputed without the solver.

A column is optimal when its flow is the cheapest response to the prices at its ends. Failing
that, it can be mended by moving its flow (``distance``) or its price (``mispricing``). A network
amplifies neither move, so the smaller of the two bounds the error that the column causes, once
the weakest curvature has turned the price into bits.
"""

import numpy as np

from cvxjstrc.engines.conic.program import Iterate
from cvxjstrc.support.arrays import Floats

# Refinement stops at this rate error, which leaves three digits in hand over the promised 1e-8.
TARGET = 1e-11
# Where refinement stalls above this error, there is no answer.
ACCEPTED = 1e-9
# A sum of a few terms is uncertain by this share of their sizes.
ROUNDING = 4 * np.finfo(float).eps


class Residuals:
    """An iterate's violations of the optimality conditions, less what rounding explains.

    Attributes
    ----------
    response, reduced, curvature : ndarray, shape (columns,)
        The cheapest flow at these prices (bit), the marginal cost less the rise in price (J/bit),
        and the slope of the marginal cost between the flow and that response.
    distance, mispricing : ndarray, shape (columns,)
        The change of flow, or else of price, that would make the column optimal.
    shortfall : ndarray, shape (rows,)
        The bits that each row lacks; ``imbalance`` is the largest.
    strongest, weakest : float
        The range of the curvatures that matter, in J/bit^2.
    yardstick : float
        The bits that would shift the shortest epoch's rate by a whole peak.
    primal, dual, error : float
        The errors of the rows, of the columns, and of both, each summed and over the yardstick.
    """

    def __init__(self, iterate: Iterate) -> None:
        program, flow, slope = iterate.program, iterate.flow, iterate.slope.value
        growth = program.growth(flow)
        self.response = program.response(flow, slope)
        self.reduced = slope + growth
        self.curvature = program.curvature(flow, self.response)
        self.shortfall = program.demand - program.matrix @ flow

        unbalanced = _beyond_rounding(
            self.shortfall, program.magnitudes @ np.abs(flow), program.leak
        )
        self.imbalance = float(np.max(unbalanced))
        self.distance = _beyond_rounding(self.response - flow, flow, program.leak)
        self.mispricing = _beyond_rounding(self.reduced, growth)

        fleet = program.network.fleet
        peak = min(np.max(rate) for rate in program.network.rates(program.arc_flows(flow)))
        rate = float(max(peak, fleet.total / fleet.time[-1] / len(fleet.devices)))
        self.yardstick = rate * float(fleet.length.min())
        self.weakest, self.strongest = self._curvature_range(iterate, rate)
        self.primal = float(np.sum(unbalanced)) / self.yardstick
        self.dual = float(np.sum(self._errors(self.weakest))) / self.yardstick
        self.error = self.primal + self.dual

    def misplaced(self, curvature: float) -> float:
        """Return the worst column's error in bits, with prices converted by this curvature."""
        return float(np.max(self._errors(curvature)))

    def bits(self, curvature: float) -> float:
        """Return the worst error in bits of any column or row."""
        return max(self.imbalance, self.misplaced(curvature))

    def crowd(self, curvature: float) -> float:
        """Return the sum of the columns' errors over the largest, at least 1."""
        errors = self._errors(curvature)
        return max(float(errors.sum() / (self.bits(curvature) or 1.0)), 1.0)

    def _errors(self, curvature: float) -> Floats:
        return np.minimum(self.distance, self.mispricing / curvature)

    def _curvature_range(self, iterate: Iterate, rate: float) -> tuple[float, float]:
        program = iterate.program
        curved = (self.curvature > 0) & (program.lower < program.upper)
        inside = curved & (program.lower < self.response) & (self.response < program.upper)
        tangents = program.curvature(iterate.flow, iterate.flow)[curved]
        strongest = np.max(self.curvature[inside if inside.any() else curved], initial=0.0)
        if len(program.burst_bits):
            # Bursts have no curvature, but their costs must be seen as if they had this one.
            fleet = program.network.fleet
            cost = np.median(program.first_bit - fleet.transmit.first_bit.ravel())
            if not curved.any():
                cost = max(cost, np.median(program.first_bit))
            strongest = max(strongest, cost / (rate * fleet.length.mean()))
        return float(np.min(tangents, initial=strongest)), float(strongest)


def _beyond_rounding(violation: Floats, magnitude: Floats, leak: float = 0.0) -> Floats:
    size = np.abs(violation)
    return np.where(size <= ROUNDING * np.abs(magnitude) + leak, 0.0, size)
