"""A primal-dual interior-point method with Mehrotra's predictor and corrector."""

import math

import numpy as np

from cvxjstrc.engines.ladder import bounds, residuals
from cvxjstrc.engines.ladder.chain_kkt import ChainSystem
from cvxjstrc.engines.ladder.residuals import ROUNDING
from cvxjstrc.engines.ladder.scaled import ScaledProblem
from cvxjstrc.engines.ladder.sparse_kkt import SparseSystem

MAX_ITERATIONS = 800  # r/B falls by about 1 an iteration, and may have to fall from 300
TOLERANCE = 1e-11  # the rate error to stop at
MAX_EXPONENT_RISE = 2.0  # of r/B in one step; beyond it the exponential is far above its tangent
# A step stops short of the bounds by this share of the way: by less, the nearer the optimum is.
LEAST_MARGIN, GREATEST_MARGIN = 1e-5, 0.01
# The corrector counts in full after a predictor step this long. A shorter one says little.
FULL_CORRECTOR_STEP = 0.2
# A predictor that is blocked before this step does not measure the distance to the optimum.
TELLING_STEP = 0.1
# Shares of the starting point's imbalance. Above the first, the imbalance falls as the steps say
# and need not be measured. Below the second it cannot show in the rates. Below the third it is
# mostly rounding, and is left alone if it holds the steps under BLOCKED_STEP.
MEASURED, BALANCED, NEARLY_ROUNDING = 1e-10, 1e-12, 1e-13
BLOCKED_STEP = 0.3
# An epoch this many times shorter than the average needs its bounds resolved more finely.
SHORT_EPOCH = 100
# Among schedules of equal cost, the prices' rounding alone would move the flows without end. This
# much curvature on every arc damps that. It is held to a share of the weakest real curvature.
DAMPING, DAMPING_SHARE = ROUNDING**2 * 100, 0.01


class Iterate:
    """The flows, the prices and the bounds' duals, with the arrays that a step works in.

    Balancing the nodes to the last digit gives the best rates. But it can push rounding onto an arc
    that has to stay empty, whose price then soars. A ``tolerant`` iterate leaves rounding alone.
    """

    def __init__(self, problem: ScaledProblem, tolerant: bool) -> None:
        self.problem, self.tolerant, graph = problem, tolerant, problem.graph
        capped = graph.capped
        self.slack, self.dual, self.barrier_term = np.empty((3, 2, len(graph.tail)))
        self.flow = self.slack[0]
        self.flow[:], self.size = problem.start()
        self.slack[1, :capped] = problem.capacity - self.flow[:capped]
        np.divide(self.size, self.flow, out=self.dual[0])
        self.dual[1, :capped] = self.size[:capped] / self.slack[1, :capped]
        self.dual[0] *= problem.first_price
        self.dual[1, :capped] *= problem.first_price
        self.total_size = float(self.size.sum() + self.size[:capped].sum())
        shortest = float(problem.mean_rate / problem.rate_unit.max())  # beside an average epoch
        self.closed_slack = TOLERANCE * min(1.0, SHORT_EPOCH * shortest)
        self.bounds = self.slack, self.dual, capped, self.size, ROUNDING * shortest
        self.damping = min(DAMPING, DAMPING_SHARE * problem.weakest_price)
        self.prices = np.zeros((graph.ground + 1, 2))

        self.system = (ChainSystem if graph.is_chain else SparseSystem)(graph)
        self.move = self.system.move
        self.residual, self.inflow = np.empty((2, graph.ground + 1))
        self.growth = np.empty(len(problem.exponent))

        self.imbalance = 1.0  # the share of the starting point's that is left
        self.residual_left = 1.0  # the same since ``residual`` was last measured
        self.repairing = True
        self.distance = math.inf
        self.iterations = 0

    def converge(self) -> bool:
        """Iterate to the optimum; return whether it was reached."""
        while self.iterations < MAX_ITERATIONS:
            self.iterations += 1
            self._linearize()
            primal_step, dual_step, gap, predicted_gap = self._predict()
            step, barrier = min(primal_step, dual_step), gap / self.total_size
            if not math.isfinite(barrier):
                return False
            is_near = barrier < self.closed_slack * self.problem.weakest_price
            if is_near and self.imbalance < BALANCED and step > TELLING_STEP and self._decided():
                self.distance = self.problem.rate_change(self.flow, self.move)
                if self.distance < TOLERANCE:
                    return True
            centring = min(predicted_gap / gap, 1.0) ** 2 if gap else 0.0
            self._step(centring, barrier, corrector_weight=min(step / FULL_CORRECTOR_STEP, 1.0))
        return False

    def _linearize(self) -> None:
        """Set up the KKT system of the present point, with the predictor's right side."""
        problem, graph, system = self.problem, self.problem.graph, self.system
        np.multiply(problem.exponent, self.flow[graph.curved], out=self.growth)
        np.expm1(self.growth, out=self.growth)
        flows = graph.tail, graph.head, self.flow
        costs = problem.fixed, problem.slope, problem.exponent, self.growth
        terms = system.base_move, system.weight
        residuals.profits(*flows, self.prices, *costs, graph.curved.start, *terms)
        if self.iterations == 1 or self.imbalance < MEASURED:
            residuals.imbalances(*flows, problem.demand, self.inflow, self.residual)
            self.residual_left = 1.0
            # A jump in the prices can leave an imbalance that is far more than rounding.
            largest = float(np.abs(self.residual[:-1]).max())
            is_rounding = self.tolerant and max(self.imbalance, largest) < NEARLY_ROUNDING
            self.repairing = (self.repairing and not is_rounding) or largest > TOLERANCE
        bounds.add_barriers(*self.bounds, self.damping, system.weight, system.base_move)
        system.factor()

    def _predict(self) -> tuple[float, float, float, float]:
        """Find the move toward the optimum itself; return what ``bounds.predict`` says of it."""
        self.system.solve(self.residual, self.residual_left * self.repairing)
        outlook = bounds.predict(*self.bounds, self.move)
        if self.repairing and self.imbalance < NEARLY_ROUNDING and outlook[0] < BLOCKED_STEP:
            # Where a limit is met exactly, rounding can keep the nodes from ever balancing.
            self.system.solve(self.residual, 0.0)
            blocked, outlook = outlook[0], bounds.predict(*self.bounds, self.move)
            self.repairing = outlook[0] < 2 * blocked
        return outlook

    def _step(self, centring: float, barrier: float, corrector_weight: float) -> None:
        """Correct the predicted move, and take as much of it as the bounds allow."""
        system, graph = self.system, self.problem.graph
        terms = system.weight, self.barrier_term, system.base_move
        bounds.correct(*self.bounds, self.move, centring * barrier, corrector_weight, *terms)
        # Balancing no faster than the barrier falls keeps prices finite where a limit is just met.
        system.solve(self.residual, (1 - centring) * self.residual_left * self.repairing)
        margin = min(max(centring, LEAST_MARGIN), GREATEST_MARGIN)
        exponents = self.problem.exponent, self.move[graph.curved], MAX_EXPONENT_RISE
        longest = bounds.step_within(*exponents)
        point = self.slack, self.dual, graph.capped, self.barrier_term, self.move
        primal_step, dual_step = bounds.longest_steps(*point)
        primal_step = min((1 - margin) * primal_step, longest)
        dual_step = min((1 - margin) * dual_step, longest)
        bounds.advance(*point, primal_step, dual_step)
        residuals.add_to_prices(self.prices, dual_step, system.price_move)
        left = 1 - primal_step * (1 - centring)
        self.imbalance, self.residual_left = left * self.imbalance, left * self.residual_left

    def _decided(self) -> bool:
        """Return whether each bound is either reached or has no price, even to the weaker stream.

        The predictor alone is blind to a flow that two barriers hold still between them.
        """
        no_price = TOLERANCE * self.problem.weakest_price
        return all(
            (
                (self.slack[side, :count] <= self.closed_slack * self.size[:count])
                | (self.dual[side, :count] <= no_price)
            ).all()
            for side, count in enumerate((len(self.size), self.problem.graph.capped))
        )
