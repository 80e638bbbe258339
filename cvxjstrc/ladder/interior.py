"""A primal-dual interior-point method with Mehrotra's predictor and corrector."""

import math

import numpy as np

from cvxjstrc.ladder import bounds
from cvxjstrc.ladder.kkt import KKTSystem
from cvxjstrc.ladder.ordering import Indices
from cvxjstrc.ladder.scaled import ScaledProblem
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.compiled import kernel

MAX_ITERATIONS = 800
TOLERANCE = 1e-11  # the rate error to stop at
ROUNDING = 1e-15
MAX_EXPONENT_RISE = 2.0


class Iterate:
    """The flows, the prices and the bounds' duals, with the arrays that a step works in."""

    def __init__(self, problem: ScaledProblem) -> None:
        self.problem = problem
        count, capped, ground = len(problem.arcs), problem.capped, problem.graph.ground
        self.slack, self.dual, self.target = np.empty((3, 2, count))
        self.flow, self.size = self.slack[0], problem.size
        self.flow[:] = problem.start
        self.slack[1, :capped] = problem.capacity - self.flow[:capped]
        self.dual[0] = self.size / self.flow
        self.dual[1, :capped] = self.size[:capped] / self.slack[1, :capped]
        self.total_size = float(self.size.sum() + self.size[:capped].sum())
        shortest = float(problem.mean_rate / problem.rate_unit.max())  # beside an average epoch
        self.rest = ROUNDING * shortest
        self.closed_slack = TOLERANCE * min(1.0, 100 * shortest)
        self.prices = np.zeros((ground + 1, 2))

        self.profit, self.weight, self.base_move, self.move = np.empty((4, count))
        self.lack, self.inflow = np.empty((2, ground + 1))
        self.growth = np.empty(len(problem.exponent))
        self.system = KKTSystem(problem.tail, problem.head, ground)
        self.bounds = (self.slack, self.dual, self.target, capped)

        self.imbalance = 1.0  # the share of the starting point's that is left
        self.repairing = True
        self.distance = math.inf
        self.iterations = 0

    def converge(self) -> bool:
        """Iterate to the optimum; return whether it was reached."""
        while self.iterations < MAX_ITERATIONS:
            self.iterations += 1
            self._linearize()
            steps = self._predict()
            now, predicted = bounds.products(*self.bounds, self.size, self.rest, self.move, *steps)
            barrier = now / self.total_size
            if not math.isfinite(barrier):
                return False
            if barrier < self.closed_slack * self.problem.weakest_price and self.imbalance < 1e-12:
                self.distance = self.problem.rate_change(self.flow, self.move)
                if self.distance < TOLERANCE and min(steps) > 0.1 and self._decided():
                    return True
            centring = min(predicted / now, 1.0) ** 2 if now else 0.0
            trust = min(5 * min(steps), 1.0)  # a short predictor says little about the curvature
            bounds.correct(*self.bounds, self.size, self.move, centring * barrier, trust)
            self._step(centring)
        return False

    def _linearize(self) -> None:
        problem = self.problem
        np.multiply(problem.exponent, self.flow[problem.curved], out=self.growth)
        np.expm1(self.growth, out=self.growth)
        ends = problem.tail, problem.head
        costs = problem.fixed, problem.slope, problem.exponent, problem.curved.start
        _profits(*ends, self.flow, self.prices, self.growth, *costs, self.profit, self.weight)
        _lacks(*ends, self.flow, problem.demand, self.inflow, self.lack)
        bounds.add_barriers(*self.bounds, self.size, self.rest, self.weight)
        self.system.factor(self.weight)

    def _predict(self) -> tuple[float, float]:
        """Find the move toward the optimum itself; return the steps, up to 1, that it allows."""
        primal, dual = self._direction(1.0)
        if self.repairing and self.imbalance < 1e-13 and primal < 0.3:
            # Where a limit is met exactly, rounding can keep the nodes from ever balancing.
            blocked, (primal, dual) = primal, self._direction(0.0)
            self.repairing = primal < 2 * blocked
        return min(primal, 1.0), min(dual, 1.0)

    def _direction(self, repaired: float) -> tuple[float, float]:
        """Find the Newton move that removes a share of the imbalance; return its longest steps."""
        slack, _, target, capped = self.bounds
        bounds.base_moves(slack, target, capped, self.profit, self.weight, self.base_move)
        self.system.solve(self.base_move, self.lack, repaired * self.repairing, self.move)
        return bounds.longest_steps(*self.bounds, self.move)

    def _step(self, centring: float) -> None:
        # Balancing no faster than the barrier falls keeps prices finite where a limit is just met.
        primal, dual = self._direction(1 - centring)
        margin = min(max(1 - centring, 0.95), 0.999)
        np.multiply(self.problem.exponent, self.move[self.problem.curved], out=self.growth)
        longest = MAX_EXPONENT_RISE / self.growth.max(initial=MAX_EXPONENT_RISE)
        primal, dual = min(margin * primal, longest), min(margin * dual, longest)
        bounds.advance(*self.bounds, self.move, primal, dual)
        _add_to_prices(self.prices, dual, self.system.price_move)
        self.imbalance *= 1 - primal * (1 - centring)

    def _decided(self) -> bool:
        """Return whether each bound is either reached or has no price, even to the weaker stream.

        The predictor alone is blind to a flow that two barriers hold still between them.
        """
        no_price = TOLERANCE * self.problem.weakest_price
        return all(
            np.all(
                (self.slack[side, :count] <= self.closed_slack * self.size[:count])
                | (self.dual[side, :count] <= no_price)
            )
            for side, count in enumerate((len(self.size), self.problem.capped))
        )


@kernel
def _profits(
    tail: Indices,
    head: Indices,
    flow: Floats,
    prices: Floats,
    growth: Floats,
    fixed: Floats,
    slope: Floats,
    exponent: Floats,
    first_curved: int,
    profit: Floats,
    curvature: Floats,
) -> None:
    """Write each arc's rise in price less its marginal cost, and that cost's own slope."""
    for arc in range(len(flow)):
        start, end = prices[tail[arc], 0], prices[head[arc], 0]
        # The larger goes first, and cancels exactly; else the smaller would lose its digits.
        rise = (end - max(start, fixed[arc])) - min(start, fixed[arc])
        remainder = prices[head[arc], 1] - prices[tail[arc], 1]
        curved = arc - first_curved
        if 0 <= curved < len(growth):
            profit[arc] = (rise - slope[arc] * growth[curved]) + remainder
            curvature[arc] = slope[arc] * exponent[curved] * (1 + growth[curved])
        else:
            profit[arc] = (rise - slope[arc] * flow[arc]) + remainder
            curvature[arc] = slope[arc]


@kernel
def _lacks(
    tail: Indices, head: Indices, flow: Floats, demand: Floats, inflow: Floats, lack: Floats
) -> None:
    """Write what each node would have to receive on top to balance, unless rounding explains it."""
    for node in range(len(lack)):
        lack[node], inflow[node] = demand[node], 0.0
    for arc in range(len(flow)):
        lack[tail[arc]] += flow[arc]
        inflow[head[arc]] += flow[arc]
    for node in range(len(lack)):
        missing = lack[node] - inflow[node]
        passing = inflow[node] + max(-demand[node], 0.0)
        lack[node] = missing if abs(missing) > ROUNDING * passing else 0.0


@kernel
def _add_to_prices(prices: Floats, step: float, move: Floats) -> None:
    """Add to prices that are each the sum of two floats, the second the first one's rounding."""
    for node in range(len(move)):
        old, added = prices[node, 0], prices[node, 1] + step * move[node]
        new = old + added
        taken = new - old
        prices[node, 0], prices[node, 1] = new, (old - (new - taken)) + (added - taken)
