"""The ladder's interior-point iterate, with a price for each epoch's airtime.

At given prices of airtime, sending has a linear cost, and the problem is a network flow. Each of
those prices is the dual of its epoch's idle time, which is treated as one more arc.
"""

import numpy as np

from cvxjstrc.engines.band.band_problem import BandProblem
from cvxjstrc.engines.band.bit_cost import price_bits
from cvxjstrc.engines.band.bordered_kkt import BorderedSystem
from cvxjstrc.engines.ladder import residuals
from cvxjstrc.engines.ladder.interior import Iterate
from cvxjstrc.engines.ladder.residuals import BALANCE_ROUNDING, VALUE
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel

# The airtime is not linear in its price, so a step leaves an error in it. The idle time takes that
# up at once if it changes by less than this share, which keeps the point near the central path.
IDLE_CHANGE = 0.5


class BandIterate(Iterate):
    """The iterate of a shared band. The epochs' airtime follows the graph's nodes and arcs."""

    full_corrector_step = 0.05  # saves a tenth of the steps on long horizons, unlike in the ladder

    def __init__(self, problem: BandProblem) -> None:
        self.problem, graph = problem, problem.graph
        self.system = BorderedSystem(graph, problem.send_epoch)
        super().__init__(problem, self.system, graph.ground + 1 + len(problem.length))
        self._idle, self._airtime = slice(len(graph.tail), None), slice(graph.ground + 1, None)
        self.prices[self._airtime, VALUE] = self.dual[0, self._idle]
        self._cost = np.zeros(len(graph.tail))
        self._cost_rest, self._no_exponent = np.zeros((2, len(problem.sends)))
        self._solved = np.zeros((len(problem.sends), 3))

    def linearize(self) -> None:
        problem, graph, system = self.problem, self.problem.graph, self.system
        idle, airtime = self._idle, self._airtime
        price, used, elasticity = (
            a[airtime] for a in (self.prices, self.residual, self.regularisation)
        )
        sends = problem.radios, problem.send_epoch, self.flow[graph.curved], price, self._solved
        costs = self._cost[graph.curved], self._cost_rest, system.bit_time
        price_bits(*sends, *costs, used, elasticity)

        # A "send" arc has the slope 1 and no curvature, so its growth is the rest of its cost.
        flows = graph.tail, graph.head, self.flow[: idle.start]
        law = self._cost, problem.slope, self._no_exponent, self._cost_rest
        terms = system.base_move, system.weight
        residuals.profits(*flows, self.prices, *law, graph.curved.start, *terms)
        self.measure_residual(problem.demand)
        _balance_airtime(
            problem.length, self.flow[idle], used, self.regularisation_share, elasticity
        )
        # Rounding or damping would part a price from its dual, and only the dual is kept positive.
        self.dual[0, idle] = price[:, VALUE]
        system.base_move[idle], system.weight[idle] = -price[:, VALUE], -self.damping

    def error(self) -> float:
        """Return the larger of the rates' distance from the optimum and their ``violation``."""
        return max(super().error(), self.violation())

    def violation(self) -> float:
        """Return the larger residual, as a share of an epoch's time or of all the data."""
        graph = self.problem.graph
        overrun = np.abs(self.residual[self._airtime] / self.problem.length).max()
        return float(max(overrun, np.abs(self.residual[: graph.ground]).sum() / graph.sensor.size))

    def airtime(self) -> Floats:
        """Return each device's share of each epoch."""
        problem, seconds = self.problem, np.zeros(self.problem.graph.sensor.shape)
        seconds.put(problem.sends, self.flow[problem.graph.curved] * self.system.bit_time)
        return seconds / problem.length


@kernel
def _balance_airtime(
    length: Floats, idle: Floats, used: Floats, regularisation_share: float, elasticity: Floats
) -> None:
    """Turn the airtime that is ``used`` into its residual, and regularise it like any node."""
    for epoch in range(len(length)):
        beyond = used[epoch] + idle[epoch] - length[epoch]
        if abs(beyond) < IDLE_CHANGE * idle[epoch]:
            idle[epoch], beyond = idle[epoch] - beyond, 0.0
        used[epoch] = beyond if abs(beyond) > BALANCE_ROUNDING * length[epoch] else 0.0
        elasticity[epoch] += regularisation_share * length[epoch]
