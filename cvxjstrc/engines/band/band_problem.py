"""A shared band as the interior-point method takes it: scaled, and with open arcs only."""

import math

import numpy as np

from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.interior import RATE_TOLERANCE
from cvxjstrc.engines.ladder.start import HEADROOM, first_flows
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.exponential import exp_remainders

# The iteration is slower to raise its prices than to lower them, so the unit of price, at which
# it starts, is this many times an estimate for the device with the weakest channel.
PRICE_MARGIN = 10.0
# The barriers of a long run of half-full sensor buffers push together on the few that are empty,
# which shortens the steps. This share of their weight saves a fifth of the steps on long horizons.
HOLD_WEIGHT = 0.1


class BandProblem:
    """Flows in units of an average device's data in an average epoch, and time likewise.

    The arcs are the graph's, and then one for each epoch's idle time. ``radios`` is the table of
    ``bit_cost``, and ``sends`` has the position of its rows in an array of devices by epochs.
    """

    first_price = 1.0

    def __init__(self, fleet: Fleet, feasibility_tolerance: float) -> None:
        devices, law, cap = fleet.devices, fleet.transmit, fleet.transmit_cap
        self.graph = graph = Graph(devices, feasibility_tolerance, cap[:0], fleet.pooled, True)
        bit_unit, time_unit = fleet.total / cap.size, fleet.time[-1] / cap.size
        self.rate_unit = bit_unit / fleet.length
        self.length = fleet.length / time_unit * (1 + feasibility_tolerance)
        self.shortest = float(self.length.min()) / len(devices)
        self.demand, self.capacity = graph.demand / bit_unit, graph.capacity / bit_unit
        self._pooled = fleet.pooled
        self.mean_rate = np.array([device.total for device in devices]) / fleet.time[-1]
        self.mean_rate /= len(devices) if self._pooled else 1

        scale = law.rate_scale[:, 0]
        sensing_curvature = np.array([2 * device.sensing_cost for device in devices])
        self._has_unique_sensing = sensing_curvature * self.mean_rate > 0
        prices = _sending_prices(fleet) + sensing_curvature * self.mean_rate
        self.price_unit = unit = PRICE_MARGIN * float(prices.max())
        # One stream's prices can be 1e-18 of another's, and its rates matter just as much.
        curvature = np.array([device.least_transmit_cost for device in devices]) / scale**2
        np.minimum(curvature, sensing_curvature, out=curvature, where=sensing_curvature > 0)
        self.weakest_price = float((curvature * self.mean_rate)[self.mean_rate > 0].min()) / unit
        self.slope = graph.on_arcs(sense=np.outer(sensing_curvature / unit, self.rate_unit), send=1)

        self.sends = np.flatnonzero(graph.arcs["send"] < len(graph.tail))
        self.send_epoch = (self.sends % fleet.count).astype(np.uint32)
        power_unit = unit * bit_unit / time_unit
        noise = law.noise_over_gain / power_unit
        # In an epoch that nobody uses, the price of airtime and the rates fall to 0, and what is
        # left of the flows would fill the band. This much circuit power keeps the rates just above
        # 0, at a share of the mean that is within the tolerance.
        least_exponent = RATE_TOLERANCE * self.mean_rate.sum() / law.rate_scale
        circuit = law.circuit_power / power_unit + noise * least_exponent**2 / 2
        highest = np.minimum(cap * (1 + feasibility_tolerance) / law.rate_scale, 2 * MAX_EXPONENT)
        scaled = law.surcharge / unit, law.rate_scale * (time_unit / bit_unit)
        columns = noise, circuit, *scaled, highest, noise * exp_remainders(highest)
        self.radios = np.stack([column.take(self.sends) for column in columns], axis=1)

    def start(self) -> tuple[Floats, Floats]:
        """Return the flows to start from, and the size by which each arc's barrier is weighed."""
        shares = self.mean_rate / self.mean_rate.mean()
        moving = np.outer(shares, self.length * ((1 + HEADROOM) / len(shares)))
        moving = self.graph.on_arcs(sense=moving, send=moving)
        flow, size = first_flows(self.graph, self.capacity, moving, shares)
        size *= 1 - self.graph.on_arcs(hold=1 - HOLD_WEIGHT)
        return np.append(flow, self.length), np.append(size, self.length)

    def rates(self, flow: Floats) -> tuple[Floats, Floats]:
        """Return the sensing rates and the mean transmit rates, with a row a device."""
        sense, send = self.graph.by_epoch(flow, "sense", "send")
        return sense * self.rate_unit, send * self.rate_unit

    def rate_change(self, flow: Floats, move: Floats) -> float:
        """Return a move's largest change of a sensing rate that is unique, over its peak."""
        peak, change = (
            np.abs(self.graph.by_epoch(values, "sense")[0] * self.rate_unit).max(axis=1)
            for values in (flow, move)
        )
        peak = np.maximum(peak.max() if self._pooled else peak, self.mean_rate)
        return float(np.max(change / peak, initial=0.0, where=self._has_unique_sensing))


def _sending_prices(fleet: Fleet) -> Floats:
    """Estimate each device's price of a bit, if all sent at the rate that the deadlines ask for."""
    law = fleet.transmit
    scale, circuit = law.rate_scale[:, 0], law.circuit_power[:, 0]
    due = np.array([server.demand[1:] for server in fleet.servers])
    due /= scale.max() if fleet.pooled else scale[:, None]
    exponent = float(np.max(due.sum(axis=0) / fleet.time[1:]))
    exponent = min(exponent + min(HEADROOM * exponent, 1.0), MAX_EXPONENT)
    noise = np.exp(np.log(law.noise_over_gain).mean(axis=1))
    above_least = np.maximum(noise - [device.least_transmit_cost for device in fleet.devices], 0)
    efficient = np.log1p(np.sqrt(2 * circuit / noise))
    curved = noise * math.expm1(exponent) + circuit / np.maximum(exponent, efficient)
    return (above_least + curved) / scale
