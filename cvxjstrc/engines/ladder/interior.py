"""A primal-dual interior-point method with Mehrotra's predictor and corrector.

The band engine takes the same steps, with other costs and another KKT system.
"""

import math
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from cvxjstrc.engines.ladder import bounds, residuals
from cvxjstrc.engines.ladder.chain_kkt import ChainSystem
from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.residuals import BALANCE_ROUNDING
from cvxjstrc.engines.ladder.scaled import ScaledProblem
from cvxjstrc.engines.ladder.sparse_kkt import SparseSystem
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Floats

MAX_ITERATIONS = 800  # r/B falls by about 1 an iteration, and may have to fall from 300
RATE_TOLERANCE = 1e-11  # the rate error to stop at
MAX_EXPONENT_RISE = 2.0  # of r/B in one step; beyond it the exponential is far above its tangent
# A step stops short of the bounds by this share of the way: by less, the nearer the optimum is.
LEAST_MARGIN, GREATEST_MARGIN = 1e-5, 0.01
# A predictor that is blocked before this step does not measure the distance to the optimum.
TELLING_STEP = 0.1
# Shares of the starting point's imbalance. Above the first, the imbalance falls as the steps say
# and need not be measured. Below the second it cannot show in the rates.
MEASURED, BALANCED = 1e-10, 1e-12
# An epoch this many times shorter than the average needs its bounds resolved more finely.
SHORT_EPOCH = 100
# Among schedules of equal cost, the prices' rounding alone would move the flows without end. This
# much curvature on every arc damps that. It is held to a share of the weakest real curvature.
DAMPING, DAMPING_SHARE = BALANCE_ROUNDING**2 * 100, 0.01
# More damping is harmless up to this share of that curvature, over the squared number of epochs:
# a move along the whole horizon passes through every buffer.
HARMLESS_DAMPING = 1e-6


class Problem(Protocol):
    """What the iteration needs of a scaled flow problem.

    ``shortest`` is the shortest epoch's length over the mean length, and ``weakest_price`` is the
    price scale of the cheapest stream whose rates are unique.
    """

    graph: Graph
    capacity: Floats
    first_price: float
    shortest: float
    weakest_price: float

    def start(self) -> tuple[Floats, Floats]: ...

    def rate_change(self, flow: Floats, move: Floats) -> float: ...


class System(Protocol):
    """A KKT system, as ``sparse_kkt`` describes it."""

    weight: Floats
    base_move: Floats
    move: Floats
    price_move: Floats

    def factor(self, regularisation: Floats) -> None: ...

    def solve(self, residual: Floats, repaired: float) -> None: ...


class Iterate(ABC):
    """The flows, the nodes' prices and the bounds' duals, and the steps that move them."""

    # The corrector counts in full after a predictor step this long. A shorter one says little.
    full_corrector_step = 0.2

    def __init__(self, problem: Problem, system: System, nodes: int) -> None:
        self._problem, self._system = problem, system
        self.capped = capped = problem.graph.capped
        self.slack, self.dual, self.barrier_term = np.empty((3, 2, len(system.move)))
        self.flow = self.slack[0]
        self.flow[:], self.size = problem.start()
        self.slack[1, :capped] = problem.capacity - self.flow[:capped]
        np.divide(self.size, self.flow, out=self.dual[0])
        self.dual[1, :capped] = self.size[:capped] / self.slack[1, :capped]
        self.dual[0] *= problem.first_price
        self.dual[1, :capped] *= problem.first_price
        self.total_size = float(self.size.sum() + self.size[:capped].sum())
        self.closed_slack = RATE_TOLERANCE * min(1.0, SHORT_EPOCH * problem.shortest)
        self.bounds = self.slack, self.dual, capped, self.size, BALANCE_ROUNDING * problem.shortest
        self.damping = max(
            min(DAMPING, DAMPING_SHARE * problem.weakest_price),
            HARMLESS_DAMPING * problem.weakest_price / problem.graph.sensor.shape[1] ** 2,
        )
        self.prices = np.zeros((nodes, 2))
        self.residual, self.regularisation = np.zeros((2, nodes))

        self.imbalance = 1.0  # the share of the starting point's that is left
        self.residual_left = 1.0  # the same since ``residual`` was last measured
        self.distance = math.inf
        self.iterations = 0
        self.barrier = problem.first_price

    @abstractmethod
    def linearize(self) -> None:
        """Write each arc's curvature as its weight and its profit as its base move."""

    def longest_step(self) -> float:
        """Return the share of the move, up to 1, over which the linearisation is of use."""
        return 1.0

    def error(self) -> float:
        """Return how far the rates are from the optimum, by the predicted move."""
        return self._problem.rate_change(self.flow, self._system.move)

    @property
    def regularisation_share(self) -> float:
        """The weight that ties a node to the ground, for each unit of flow through the node.

        Where a limit is met exactly, or a group of nodes balances by itself, the only arcs that
        could carry off a rounding error are on their bounds. Pushing it onto them would block the
        steps and make their prices soar. The tie takes it instead. It weighs as much as an arc
        whose slack is a rounding error, so it does not disturb the others.
        """
        return BALANCE_ROUNDING / max(self.barrier / BALANCE_ROUNDING, self._problem.weakest_price)

    def measure_residual(self, demand: Floats) -> None:
        """Set the residual and the regularisation of the graph's nodes."""
        graph, nodes = self._problem.graph, slice(len(demand))
        flows = graph.tail, graph.head, self.flow[: len(graph.tail)]
        terms = self.residual[nodes], self.regularisation[nodes]
        residuals.imbalances(*flows, demand, self.regularisation_share, *terms)
        self.residual_left = 1.0

    def converge(self) -> bool:
        """Iterate to the optimum; return whether it was reached."""
        system = self._system
        while self.iterations < MAX_ITERATIONS:
            self.iterations += 1
            self.linearize()
            bounds.add_barriers(*self.bounds, self.damping, system.weight, system.base_move)
            system.factor(self.regularisation)
            system.solve(self.residual, self.residual_left)
            primal_step, dual_step, gap, predicted_gap = bounds.predict(*self.bounds, system.move)
            step, self.barrier = min(primal_step, dual_step), gap / self.total_size
            if not math.isfinite(gap):
                return False
            progress.report("step {}, barrier {:.0e}", self.iterations, self.barrier)
            is_near = self.barrier < self.closed_slack * self._problem.weakest_price
            if is_near and self.imbalance < BALANCED and step > TELLING_STEP and self._decided():
                self.distance = self.error()
                if self.distance < RATE_TOLERANCE:
                    return True
            centring = min(predicted_gap / gap, 1.0) ** 2 if gap else 0.0
            self._step(centring, corrector_weight=min(step / self.full_corrector_step, 1.0))
        return False

    def _step(self, centring: float, corrector_weight: float) -> None:
        """Correct the predicted move, and take as much of it as the bounds allow."""
        system, target = self._system, centring * self.barrier
        terms = system.weight, self.barrier_term, system.base_move
        bounds.correct(*self.bounds, system.move, target, corrector_weight, *terms)
        # Balancing no faster than the barrier falls keeps prices finite where a limit is just met.
        system.solve(self.residual, (1 - centring) * self.residual_left)
        margin = min(max(centring, LEAST_MARGIN), GREATEST_MARGIN)
        point = self.slack, self.dual, self.capped, self.barrier_term, system.move
        longest = self.longest_step()
        steps = bounds.longest_steps(*point)
        primal_step, dual_step = (min((1 - margin) * step, longest) for step in steps)
        bounds.advance(*point, primal_step, dual_step)
        residuals.add_to_prices(self.prices, dual_step, system.price_move)
        left = 1 - primal_step * (1 - centring)
        self.imbalance, self.residual_left = left * self.imbalance, left * self.residual_left

    def _decided(self) -> bool:
        """Return whether each bound is either reached or has no price, even to the weaker stream.

        The predictor alone is blind to a flow that two barriers hold still between them.
        """
        no_price = RATE_TOLERANCE * self._problem.weakest_price
        return all(
            (
                (self.slack[side, :count] <= self.closed_slack * self.size[:count])
                | (self.dual[side, :count] <= no_price)
            ).all()
            for side, count in enumerate((len(self.size), self.capped))
        )


class LadderIterate(Iterate):
    """The iterate of devices on their own bands, whose sending costs grow exponentially."""

    def __init__(self, problem: ScaledProblem) -> None:
        self.problem, graph = problem, problem.graph
        self.system: System = ChainSystem(graph) if graph.is_chain else SparseSystem(graph)
        super().__init__(problem, self.system, graph.ground + 1)
        self.growth = np.empty(len(problem.exponent))

    def linearize(self) -> None:
        problem, graph, system = self.problem, self.problem.graph, self.system
        np.multiply(problem.exponent, self.flow[graph.curved], out=self.growth)
        np.expm1(self.growth, out=self.growth)
        flows = graph.tail, graph.head, self.flow
        costs = problem.fixed, problem.slope, problem.exponent, self.growth
        terms = system.base_move, system.weight
        residuals.profits(*flows, self.prices, *costs, graph.curved.start, *terms)
        if self.iterations == 1 or self.imbalance < MEASURED:
            self.measure_residual(problem.demand)

    def longest_step(self) -> float:
        move = self.system.move[self.problem.graph.curved]
        return bounds.step_within(self.problem.exponent, move, MAX_EXPONENT_RISE)
