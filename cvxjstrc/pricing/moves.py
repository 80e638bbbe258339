"""The moves that are still open at an optimum, and what each costs beyond the engine's prices."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cvxjstrc.network.arcs import WAIT, Network
from cvxjstrc.network.costs import TransmitCost
from cvxjstrc.network.duals import Potentials, node_prices, tensions
from cvxjstrc.network.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.results.solution import Solution
from cvxjstrc.support.arrays import Flags, Floats

# The engines' accuracy: a flow this near a bound, beside the largest of its kind, is on it.
ON_BOUND = 1e-10
# With airtime, the transmit rates need not be unique and the engines stop sooner.
ON_BOUND_WITH_AIRTIME = 1e-7
# A reduced cost above this share of the prices at an arc's ends is more than their error.
_PRICED = 1e-8


class Moves:
    """For each arc: its ``flow``, whether that ``can_rise`` or ``can_fall``, and at what cost.

    ``reduced`` is the cost of one more bit on an arc less its tension. On a shared band it
    includes the airtime that the bit takes, at ``airtime_price``.
    """

    def __init__(self, network: Network, solution: Solution, potentials: Potentials) -> None:
        self.network, self.potentials = network, potentials
        fleet, own = network.fleet, solution.devices.values() or [solution]
        sensing, self.transmit, self.airtime = (
            np.stack([getattr(device, name) for device in own])
            for name in ("sensing_rate", "transmit_rate", "airtime")
        )
        self.price, self.tension = node_prices(network, potentials), tensions(network, potentials)
        self.flow, capacity = network.flow(sensing, self.transmit), network.capacity()
        self.band = fleet.scenario.channel.sharing == "time"
        self.airtime_price = np.zeros(fleet.count)
        self.reduced = -self.tension
        network.rows(self.reduced, SENSE)[:] += fleet.sensing.marginal(sensing)
        if self.band:
            self.band_full = self.airtime.sum(axis=0) > 1 - ON_BOUND_WITH_AIRTIME
            self.airtime_price = self._best_earnings() * self.band_full
            send = network.rows(capacity, SEND)  # the band, not the device's own epoch, bounds it
            send[send > 0] = np.inf
        network.rows(self.reduced, SEND)[:] += self._transmit_marginal()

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
        owner = np.empty(len(self.price), dtype=np.int64)
        for nodes in network.server, network.source, network.sensor:
            owner[nodes] = np.arange(len(nodes))[:, None]
        carried = slice(network.arcs[HOLD].start, network.arcs[WAIT].stop)
        largest, total = sizes[owner[network.tail[carried]]].T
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
