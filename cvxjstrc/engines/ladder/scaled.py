"""The flow problem as the interior-point method takes it: scaled, and with open arcs only."""

from collections.abc import Sequence

import numpy as np

from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.start import ample_rates, first_flows
from cvxjstrc.network.costs import TransmitCost
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.support.arrays import Floats

# A task with a short window may have to be sent in a deep fade, at far above the typical price.
# The iteration is slower to raise its prices than to lower them, so it starts this high.
FIRST_PRICE_WITH_RELEASES = 100.0


class ScaledProblem:
    """Flows in units of a device's data in an average epoch, and prices in a typical price.

    The flow ``x`` on an arc has the marginal cost ``fixed + slope * x``, except that on the
    graph's ``curved`` arcs it is ``fixed + slope * expm1(exponent * x)``.
    """

    def __init__(self, devices: Sequence[Epochs], feasibility_tolerance: float) -> None:
        first = devices[0]
        caps = np.array([[d.sensing_cap for d in devices], [d.transmit_cap for d in devices]])
        transmit = TransmitCost.stacked([device.transmit for device in devices])
        sensing_curvature = np.array([device.sensing.at(slice(1)).curvature for device in devices])
        has_circuit = any(device.scenario.channel.circuit_power for device in devices)
        burst_rate = np.minimum(transmit.efficient_rate, caps[1]) if has_circuit else caps[1, :0]
        self.graph = graph = Graph(devices, feasibility_tolerance, burst_rate)

        bit_unit = first.total / graph.sensor.size
        self.mean_rate = first.total / first.time[-1] / len(devices)
        self.rate_unit = rate_unit = bit_unit / first.length
        self.shortest = float(first.length.min() * first.count / first.time[-1])
        self.demand, self.capacity = graph.demand / bit_unit, graph.capacity / bit_unit
        self._costly_sensing = sensing_curvature[:, 0] > 0

        peak_sensing, peak_transmit = ample_rates(devices, caps)
        if has_circuit:
            burst_price, send_price = _burst_prices(transmit, burst_rate)
            send_slope = transmit.curvature(burst_rate) * transmit.rate_scale
            send_rate = np.minimum(peak_transmit, transmit.rate_scale)
            send_rate = np.maximum(peak_transmit - burst_rate, send_rate)
            peak_price = np.maximum(transmit.marginal(burst_rate + send_rate), burst_price)
        else:
            burst_price, send_price, send_slope = burst_rate, transmit.surcharge, transmit.first_bit
            send_rate = peak_transmit
            peak_price = transmit.marginal(send_rate)
        unit = _median(sensing_curvature) * peak_sensing + _median(peak_price[caps[1] > 0])
        self.price_unit = unit
        self.first_price = FIRST_PRICE_WITH_RELEASES if first.has_releases else 1.0
        # One stream's prices can be 1e-18 of the other's, and its rates matter just as much.
        curvatures = [device.least_transmit_cost / device.rate_scale**2 for device in devices]
        curvatures += sensing_curvature[self._costly_sensing, 0].tolist()
        self.weakest_price = min(curvatures) * self.mean_rate / unit

        self.fixed = graph.on_arcs(burst=burst_price / unit, send=send_price / unit)
        self.slope = graph.on_arcs(
            sense=sensing_curvature / unit * rate_unit, send=send_slope / unit
        )
        self.exponent = graph.on_arcs(send=rate_unit / transmit.rate_scale)[graph.curved].copy()
        self._ample_rates: dict[str, Floats | float] = {
            "sense": peak_sensing,
            "burst": peak_transmit[: len(burst_rate)],
            "send": send_rate,
        }

    def start(self) -> tuple[Floats, Floats]:
        """Return the flows to start from, and the size by which each arc's barrier is weighed.

        The sizes make a short epoch count like a slice of a long one.
        """
        flows = {kind: rate / self.rate_unit for kind, rate in self._ample_rates.items()}
        shares = np.ones(len(self.graph.sensor))
        return first_flows(self.graph, self.capacity, self.graph.on_arcs(**flows), shares)

    def rates(self, flow: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the rates on the arcs "sense", "burst" and "send", with a row a device."""
        sense, burst, send = self.graph.by_epoch(flow, "sense", "burst", "send")
        return sense * self.rate_unit, burst * self.rate_unit, send * self.rate_unit

    def rate_change(self, flow: Floats, move: Floats) -> float:
        """Return a move's largest change of a rate that is unique, over the peak of its stream."""
        (sense, burst, send), (sense_move, _, send_move) = self.rates(flow), self.rates(move)
        sensing = np.abs(sense_move[self._costly_sensing]).max(initial=0.0)
        sensing /= max(sense.max(), self.mean_rate)  # held bits may leave nothing to sense
        sending = np.abs(send_move).max() / max(send.max(), burst.max(initial=0.0))
        return float(max(sensing, sending))


def _burst_prices(transmit: TransmitCost, burst_rate: Floats) -> tuple[Floats, Floats]:
    """Return what a bit costs in a burst, and what the first bit on top of a full one costs.

    The two are the same at the efficient rate. A cap below that rate makes the burst cost more.
    """
    on_top = transmit.marginal(burst_rate)
    is_capped = (burst_rate > 0) & (burst_rate < transmit.efficient_rate)
    mean = transmit.excess_power(burst_rate, np.ones_like(burst_rate)) / burst_rate
    return np.where(is_capped, mean, on_top), on_top


def _median(values: Floats) -> float:
    """Return the middle value, or the upper one of two, in a tenth of ``np.median``'s time."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])
