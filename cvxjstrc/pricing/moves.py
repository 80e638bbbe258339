"""The moves that are still open at an optimum, and the cheapest paths along them.

Each move has a cost beyond the engine's prices. In a plain network a small change of the problem
takes a shortest path, whose length is the derivative of the least energy.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cvxjstrc.errors import SolverError
from cvxjstrc.network.arcs import WAIT, Network
from cvxjstrc.network.costs import TransmitCost
from cvxjstrc.network.duals import Potentials, node_prices, potentials_at, tensions
from cvxjstrc.network.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.results.solution import Solution
from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.support.interrupts import linear_program

# The engines' accuracy: a flow this near a bound, beside the largest of its kind, is on it.
ON_BOUND = 1e-10
# With airtime, the transmit rates need not be unique and the engines stop sooner.
ON_BOUND_WITH_AIRTIME = 1e-7
# A reduced cost above this share of the prices at an arc's ends is more than their error.
_PRICED = 1e-8
_GAP_MARGIN = 8  # a bit is sensed and sent, and a cut's price enters two arcs, with room to spare
_MOST_DISTANCES = 4_000_000  # held at once, which bounds the memory of many searches
_RESCALINGS = 4  # HiGHS sees seven digits, and each pass gains at least two
_FARTHEST = 1e9  # a bound, in a pass's unit, that is as good as none

Links = tuple[np.ndarray, np.ndarray, Floats]


class Moves:
    """For each arc: its ``flow``, whether that ``can_rise`` or ``can_fall``, and at what cost.

    ``reduced`` is the cost of one more bit on an arc less its tension. On a shared band it
    includes the airtime that the bit takes, at ``airtime_price``. Arcs of a different ``part``
    belong to devices that have nothing to do with each other.
    """

    def __init__(self, network: Network, solution: Solution, potentials: Potentials) -> None:
        self.network, self.potentials = network, potentials
        fleet, devices = network.fleet, solution.devices.values() or [solution]
        sensing, self.transmit, self.airtime = (
            np.stack([getattr(device, name) for device in devices])
            for name in ("sensing_rate", "transmit_rate", "airtime")
        )
        self.price, self.tension = node_prices(network, potentials), tensions(network, potentials)
        self.flow, capacity = network.flow(sensing, self.transmit), network.capacity()
        self.band = fleet.scenario.channel.sharing == "time"
        self.airtime_price = np.zeros(fleet.count)
        self._device = np.zeros(len(self.price), dtype=np.int64)  # that each node belongs to
        for nodes in network.server, network.source, network.sensor:
            self._device[nodes] = np.arange(len(nodes))[:, None]
        self._part = self._device * (not (fleet.pooled or self.band))
        self.part = self._part[np.minimum(network.tail, network.head)]
        marginal = np.zeros(len(self.flow))
        network.rows(marginal, SENSE)[:] = fleet.sensing.marginal(sensing)
        if self.band:
            self.band_full = self.airtime.sum(axis=0) > 1 - ON_BOUND_WITH_AIRTIME
            self.airtime_price = self._best_earnings() * self.band_full
            send = network.rows(capacity, SEND)  # the band, not the device's own epoch, bounds it
            send[send > 0] = np.inf
        network.rows(marginal, SEND)[:] = self._transmit_marginal()
        self._close_gaps(marginal)
        self.reduced = marginal - self.tension

        self.near = np.minimum(self._nearness(sensing), capacity / 2)
        self.can_rise: Flags = (capacity - self.flow > self.near) & (capacity > 0)
        self.can_fall: Flags = (self.flow > self.near) & (capacity > 0)
        lowest = np.where(self.can_rise, 0.0, -np.inf)
        self.reduced = np.clip(self.reduced, lowest, np.where(self.can_fall, 0.0, np.inf))

    def groups(self) -> tuple[int, np.ndarray]:
        """Return the number of groups of nodes whose prices are tied, and each node's group."""
        free, network = self.can_rise & self.can_fall, self.network
        ties = free[free], (network.tail[free], network.head[free])
        graph = sparse.coo_array(ties, shape=(len(self.price),) * 2)
        return csgraph.connected_components(graph, directed=False)

    def between(self, group: np.ndarray) -> tuple[np.ndarray, np.ndarray, Floats]:
        """Return the start, the end and the cost of the cheapest move between each two groups."""
        tail, head = group[self.network.tail], group[self.network.head]
        rise, fall = (open_ & (tail != head) for open_ in (self.can_rise, self.can_fall))
        start, end = np.r_[tail[rise], head[fall]], np.r_[head[rise], tail[fall]]
        cost = np.abs(np.r_[self.reduced[rise], self.reduced[fall]])
        order = np.lexsort((cost, end, start))
        start, end, cost = start[order], end[order], cost[order]
        first = (np.diff(start, prepend=-1) != 0) | (np.diff(end, prepend=-1) != 0)
        return start[first], end[first], cost[first]

    def largest_by_part(self, values: Floats) -> Floats:
        """Return for each part the largest of these values, which has one an arc; at least 0."""
        largest = np.zeros(self.part.max() + 1)
        np.maximum.at(largest, self.part, values)
        return largest

    def _close_gaps(self, marginal: Floats) -> None:
        """Draw together the prices that an engine has left far apart, where no flow ties them.

        A gap that is wider than the cost of any bit and any cut forbids the same moves as a still
        wider one, which would only swallow the digits of every price that is found across it.
        """
        cuts, cut_price = self.potentials.cuts or [], self.potentials.cut_price
        widest = self.largest_by_part(np.where(self.flow > 0, marginal, 0.0))
        if cuts and cut_price is not None:
            nodes = self.network.sensor[[cut.device for cut in cuts], 0]
            np.add.at(widest, self._part[nodes], cut_price)
        widest *= _GAP_MARGIN
        far = np.abs(self.price) > _GAP_MARGIN * widest[self._part]
        for part in np.unique(self._part[far]):
            for side in 1, -1:
                nodes = np.flatnonzero((self._part == part) & (side * self.price > 0))
                nodes = nodes[np.argsort(side * self.price[nodes])]
                gaps = np.diff(side * self.price[nodes], prepend=0.0)
                self.price[nodes] = side * np.cumsum(np.minimum(gaps, widest[part]))
        if far.any():
            closer = potentials_at(self.network, self.price, cuts, cut_price)
            self.tension = tensions(self.network, closer)

    def _best_earnings(self) -> Floats:
        """Return the most that a device earns in a second on the air, at the engine's prices."""
        fleet, tension = self.network.fleet, self.network.rows(self.tension, SEND)
        cost = fleet.transmit
        rate = np.minimum(cost.rate_at_growth(tension - cost.surcharge), fleet.transmit_cap)
        earnings = tension * rate - cost.excess_power(rate) - cost.circuit_power
        return np.maximum(earnings.max(axis=0), 0.0)

    def _transmit_marginal(self) -> Floats:
        fleet = self.network.fleet
        cost = fleet.transmit
        if not (self.band or fleet.uses_airtime):
            return cost.marginal(self.transmit)
        rate = np.minimum(cost.rate_at_airtime_price(self.airtime_price), fleet.transmit_cap)
        in_bursts = burst_price(cost, rate, self.airtime_price)
        return (
            in_bursts
            if self.band
            else np.where(
                self.transmit > rate, np.maximum(cost.marginal(self.transmit), in_bursts), in_bursts
            )
        )

    def _nearness(self, sensing: Floats) -> Floats:
        """Return the bits within which each arc counts as on a bound."""
        network, fleet = self.network, self.network.fleet
        near = np.empty_like(self.flow)
        for kind, rate in (SENSE, sensing), (SEND, self.transmit):
            peak = rate.max() if fleet.pooled else rate.max(axis=1, keepdims=True)
            network.rows(near, kind)[:] = ON_BOUND * peak * fleet.length
        sizes = np.array([[device.due.max(), device.total] for device in fleet.devices])
        carried = slice(network.arcs[HOLD].start, network.arcs[WAIT].stop)
        largest, total = sizes[self._device[network.tail[carried]]].T
        # Over many epochs a sum of flows drifts further, but a bound with a price is still met.
        ends = np.maximum(self.price[network.tail], self.price[network.head])
        priced = np.abs(self.reduced) > _PRICED * ends
        near[carried] = ON_BOUND * (largest + np.where(priced[carried], total, total / 1000))
        if fleet.uses_airtime:
            clearly = np.abs(self.reduced) > np.sqrt(_PRICED) * ends
            near[clearly] *= ON_BOUND_WITH_AIRTIME / ON_BOUND
        return near

    def is_full(self, kind: int) -> Flags:
        """Mark the arcs over which more room in a buffer could carry more."""
        assert kind in (HOLD, STOCK)
        full = np.zeros(len(self.flow), dtype=bool)
        self.network.rows(full, kind)[:, :-1] = ~self.network.rows(self.can_rise, kind)[:, :-1]
        return full


def burst_price(cost: TransmitCost, rate: Floats, airtime_price: Floats) -> Floats:
    """Return the price above the base of a bit that is sent at a rate, and pays for its airtime."""
    power = cost.excess_power(rate) + cost.circuit_power + airtime_price
    return np.divide(power, rate, out=np.array(cost.surcharge), where=rate > 0)


class Paths:
    """The open moves, with the nodes whose prices are tied drawn together."""

    def __init__(self, moves: Moves) -> None:
        self._moves = moves
        self._groups, self._group = moves.groups()
        self._links = moves.between(self._group)

    def deliveries(self, start: np.ndarray, end: np.ndarray) -> Floats:
        """Return the cost of bringing one more bit from each start node to its end node."""
        cost = self._moves.price[end] - self._moves.price[start]
        start, end = self._group[start], self._group[end]
        apart = np.flatnonzero(start != end)
        sources, row = np.unique(start[apart], return_inverse=True)
        tails, heads, lengths = self._links
        graph = sparse.csr_array((lengths, (tails, heads)), shape=(self._groups,) * 2)
        batch = max(_MOST_DISTANCES // self._groups, 1)
        for first in range(0, len(sources), batch):
            distance = csgraph.dijkstra(graph, indices=sources[first : first + batch])
            now = (first <= row) & (row < first + batch)
            cost[apart[now]] += distance[row[now] - first, end[apart[now]]]
        return cost

    def saving(self, full: Flags) -> float:
        """Return the least sum of price rises across these arcs, over all prices that fit."""
        moves, network = self._moves, self._moves.network
        rise = moves.tension[full]
        if not (rise > 0).any():
            return 0.0
        before, after = self._group[network.tail[full]], self._group[network.head[full]]
        if (before != after).any():
            rise = _least_rises(self._groups, (before, after, rise), self._links)
        return float(np.maximum(rise, 0.0).sum())


def _least_rises(groups: int, full: Links, moves: Links) -> Floats:
    """Shift groups of nodes whose prices are tied, so that the positive rises sum to the least.

    A move's cost limits how far its end may be lifted above its start: a linear program.
    """
    rise, room = full[2], moves[2]
    across, along = _lifts(groups, *full[:2]), _lifts(groups, *moves[:2])
    rows = sparse.block_array([[across, -sparse.eye_array(len(rise))], [along, None]], format="csr")
    objective = np.r_[np.zeros(groups), np.ones(len(rise))]
    limits = np.c_[np.r_[np.full(groups, -np.inf), np.zeros(len(rise))], objective + np.inf]
    # Solve again whenever the sum has shrunk by a few digits.
    scale = np.inf
    for _ in range(_RESCALINGS):
        scale, previous = float(rise.max()), scale
        if not 0 < scale < 1e-2 * previous:
            break
        bound = np.minimum(np.r_[-rise, room] / scale, _FARTHEST)
        result = linear_program(objective, A_ub=rows, b_ub=bound, bounds=limits)
        if not result.success:
            raise SolverError(f"The buffer's price could not be found: {result.message}")
        shift = result.x[:groups] * scale
        rise, room = rise + across @ shift, room - along @ shift
    return rise


def _lifts(groups: int, start: np.ndarray, end: np.ndarray) -> sparse.csr_array:
    """Return the matrix that takes the groups' shifts to each link's end less its start."""
    pick = sparse.eye_array(groups, format="csr")
    return pick[end] - pick[start]
