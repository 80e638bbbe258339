"""Prices for users: one-sided derivatives of the least energy.

Where limits meet, many potentials fit one optimum, and each engine would give its own. So an
engine's potentials are only a start, from which the ones that answer "one more bit" are found.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cvxjstrc.errors import SolverError
from cvxjstrc.problem.arrays import Flags, Floats, frozen
from cvxjstrc.problem.duals import Potentials
from cvxjstrc.problem.energy import marginal_costs
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.problem.network import Network, capacities, flows, tensions
from cvxjstrc.problem.solution import Solution

# The engines' accuracy: a flow this near a bound, beside the largest of its kind, is on it.
ON_BOUND = 1e-10


class Prices:
    """What one more bit would cost or save, in J/bit; infinite where no schedule could bring it.

    ``task`` has an entry for each task, in the scenario's order. ``sensor`` and ``server`` have
    one for each epoch: the cost of a bit at that place and time. ``sensor_buffer`` and
    ``server_buffer`` are what one more bit of room saves, 0 for a buffer that is absent.
    ``base`` is the part of ``task`` and ``server`` that every bit pays under any schedule.
    """

    def __init__(self, solution: Solution, potentials: Potentials) -> None:
        self._epochs = epochs = Epochs(solution.scenario, solution.time)
        self._potentials = np.maximum(np.reshape(potentials[:2], (2, -1)), 0)
        rates = solution.sensing_rate, solution.transmit_rate
        flow, capacity = flows(epochs, *rates), capacities(epochs)
        # What a bit more on an arc costs beyond the rise in price along it.
        self._reduced = -tensions(self._potentials)
        self._reduced[:HOLD] += marginal_costs(epochs, *rates)

        near = np.empty_like(flow)
        near[:HOLD] = ON_BOUND * np.outer([rate.max() for rate in rates], epochs.length)
        near[HOLD:] = ON_BOUND * epochs.due.max()
        # Over many epochs a sum of flows drifts further, but a bound with a price is still met.
        priced = np.abs(self._reduced[HOLD:]) > 1e-8 * np.array(self._potentials)
        near[HOLD:] += np.where(priced, ON_BOUND, ON_BOUND / 1000) * epochs.total
        np.minimum(near, capacity / 2, out=near)
        self._can_rise: Flags = (capacity - flow > near) & (capacity > 0)
        self._can_fall: Flags = (flow > near) & (capacity > 0)

    @property
    def base(self) -> float:
        return self._epochs.base_price

    @property
    def sensor(self) -> Floats:
        return self._highest[0]

    @property
    def server(self) -> Floats:
        return self._highest[1]

    @cached_property
    def task(self) -> Floats:
        epochs, price = self._epochs, self.server.copy()
        # A larger task leaves less room for the next ones, which must then come later.
        full = np.flatnonzero(~self._can_rise[STOCK, :-1])
        price[full] = np.maximum(price[full], self.server[full + 1])
        price[epochs.due >= epochs.server_buffer] = np.inf
        return frozen(price[epochs.time.searchsorted(epochs.scenario.tasks.deadline) - 1])

    @cached_property
    def sensor_buffer(self) -> float:
        return self._saving(HOLD)

    @cached_property
    def server_buffer(self) -> float:
        return self._saving(STOCK)

    def __repr__(self) -> str:
        return (
            f"Prices(task={self.task}, sensor_buffer={self.sensor_buffer:.6g}, "
            f"server_buffer={self.server_buffer:.6g})"
        )

    @cached_property
    def _highest(self) -> Floats:
        """The cheapest way to bring each node a bit: a shortest path over the moves still open."""
        start, end, cost = self._moves()
        nodes = 2 * self._epochs.count + 1
        graph = sparse.csr_array((cost, (start, end)), shape=(nodes, nodes))
        prices = csgraph.dijkstra(graph, indices=nodes - 1)[:-1].reshape(2, -1)
        prices += self._potentials
        prices[1] += self.base
        return frozen(prices)

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each arc's tail and head. Sensor nodes come first, the source last."""
        count = self._epochs.count
        sensor = np.arange(count, dtype=np.int32)
        server, source = sensor + count, np.full_like(sensor, 2 * count)
        tails, heads = np.empty((2, 4, count), dtype=np.int32)
        tails[SENSE], tails[SEND], tails[HOLD], tails[STOCK] = source, sensor, sensor, server
        heads[SENSE], heads[SEND], heads[HOLD], heads[STOCK] = (
            sensor,
            server,
            sensor + 1,
            server + 1,
        )
        return tails, heads

    def _moves(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        """Return the start, the end and the reduced cost of each way that a flow can change."""
        (tails, heads), rise, fall = self._ends(), self._can_rise, self._can_fall
        reduced = np.where(rise & fall, 0.0, self._reduced)
        return (
            np.concatenate([tails[rise], heads[fall]]),
            np.concatenate([heads[rise], tails[fall]]),
            np.maximum(np.concatenate([reduced[rise], -reduced[fall]]), 0.0),
        )

    def _saving(self, arc: int) -> float:
        """Return the least sum of price rises across a full buffer, over all fitting potentials."""
        full = np.flatnonzero(~self._can_rise[arc, :-1])
        rise = -self._reduced[arc, full]
        if not (rise > 0).any():
            return 0.0
        tails, heads = self._ends()
        free, nodes = self._can_rise & self._can_fall, 2 * self._epochs.count + 1
        ties = sparse.coo_array((free[free], (tails[free], heads[free])), shape=(nodes, nodes))
        groups, group = csgraph.connected_components(ties, directed=False)
        before, after = group[tails[arc, full]], group[heads[arc, full]]
        if (before != after).any():
            start, end, cost = self._moves()
            rise = _least_rises(groups, (before, after, rise), (group[start], group[end], cost))
        return float(np.maximum(rise, 0.0).sum())


def prices_at(network: Network, solution: Solution, potentials: Potentials) -> Prices:
    return Prices(solution, potentials)


Links = tuple[np.ndarray, np.ndarray, Floats]


def _least_rises(groups: int, full: Links, moves: Links) -> Floats:
    """Shift groups of nodes whose prices are tied, so that the positive rises sum to the least.

    A move's cost limits how far its end may be lifted above its start: a linear program.
    """
    from scipy.optimize import linprog

    between = moves[0] != moves[1]
    rise, room = full[2], moves[2][between]
    across, along = _lifts(groups, *full[:2]), _lifts(groups, moves[0][between], moves[1][between])
    rows = sparse.block_array([[across, -sparse.eye_array(len(rise))], [along, None]], format="csr")
    objective = np.r_[np.zeros(groups), np.ones(len(rise))]
    limits = np.c_[np.r_[np.full(groups, -np.inf), np.zeros(len(rise))], objective + np.inf]
    # The solver sees seven digits, so solve again whenever the sum has shrunk by a few.
    scale = np.inf
    for _ in range(4):
        scale, previous = float(rise.max()), scale
        if not 0 < scale < 1e-2 * previous:
            break
        bound = np.minimum(np.r_[-rise, room] / scale, 1e9)
        result = linprog(objective, A_ub=rows, b_ub=bound, bounds=limits)
        if not result.success:
            raise SolverError(f"The buffer's price could not be found: {result.message}")
        shift = result.x[:groups] * scale
        rise, room = rise + across @ shift, room - along @ shift
    return rise


def _lifts(groups: int, start: np.ndarray, end: np.ndarray) -> sparse.csr_array:
    """Return the matrix that takes the groups' shifts to each link's end less its start."""
    pick = sparse.eye_array(groups, format="csr")
    return pick[end] - pick[start]
