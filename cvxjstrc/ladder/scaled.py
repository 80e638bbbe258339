"""The flow problem as the interior-point method takes it: scaled, and with open arcs only."""

import math
from collections.abc import Sequence

import numpy as np

from cvxjstrc.ladder.graph import Graph
from cvxjstrc.ladder.start import ample_rates
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.costs import SensingCost, TransmitCost
from cvxjstrc.problem.epochs import Epochs


class ScaledProblem:
    """Flows in units of a device's data in an average epoch, and prices in a typical price.

    The flow ``x`` on an arc has the marginal cost ``fixed + slope * x``, except that on the
    ``curved`` arcs it is ``fixed + slope * expm1(exponent * x)``. The arcs that have a
    ``capacity`` come first. ``arcs`` holds each one's number in the graph.
    """

    def __init__(self, devices: Sequence[Epochs], slack: float) -> None:
        first = devices[0]
        sensing = SensingCost.stacked([device.sensing for device in devices])
        transmit = TransmitCost.stacked([device.transmit for device in devices])
        caps = np.array([[d.sensing_cap for d in devices], [d.transmit_cap for d in devices]])
        cap = caps[1]
        has_circuit = bool(transmit.circuit_power.any())
        burst_rate = np.minimum(transmit.efficient_rate, cap) if has_circuit else cap[:0]
        self.graph = graph = Graph(devices, slack, burst_rate)

        self.bit_unit = first.total / graph.sensor.size
        self.mean_rate = first.total / first.time[-1] / len(devices)
        self.rate_unit = rate_unit = self.bit_unit / first.length
        peak_sensing, peak_transmit = ample_rates(devices, caps)
        fixed, slope, exponent, start = np.zeros((4, len(graph.capacity)))
        # A buffer starts about as full as a random walk strays.
        start[:] = math.sqrt(first.count)
        start[graph.arcs["stock"]] *= len(devices)
        graph.rows(start, "sense")[:] = peak_sensing / rate_unit
        graph.rows(slope, "sense")[:] = sensing.curvature * rate_unit
        graph.rows(exponent, "send")[:] = rate_unit / transmit.rate_scale
        if has_circuit:
            prices = _burst_prices(transmit, burst_rate)
            graph.rows(fixed, "burst")[:], graph.rows(fixed, "send")[:] = prices
            graph.rows(slope, "send")[:] = transmit.curvature(burst_rate) * transmit.rate_scale
            graph.rows(start, "burst")[:] = peak_transmit / rate_unit
            on_top = np.maximum(
                peak_transmit - burst_rate, np.minimum(peak_transmit, transmit.rate_scale)
            )
            graph.rows(start, "send")[:] = on_top / rate_unit
            peak_price = transmit.marginal(burst_rate + on_top)
            peak_price = np.maximum(peak_price, prices[0])
        else:
            graph.rows(fixed, "send")[:] = transmit.surcharge
            graph.rows(slope, "send")[:] = transmit.first_bit
            graph.rows(start, "send")[:] = peak_transmit / rate_unit
            peak_price = transmit.marginal(np.float64(peak_transmit))
        sensing_curvature = sensing.curvature[:, 0]
        self.price_unit = float(
            _middle(sensing_curvature) * peak_sensing + _middle(peak_price[cap > 0])
        )
        # One stream's prices can be 1e-18 of the other's, and its rates matter just as much.
        curvatures = [device.least_transmit_cost / device.rate_scale**2 for device in devices]
        curvatures += sensing_curvature[sensing_curvature > 0].tolist()
        self.weakest_price = min(curvatures) * self.mean_rate / self.price_unit

        self._sort_arcs()
        self.tail, self.head = graph.tail[self.arcs], graph.head[self.arcs]
        self.capacity = graph.capacity[self.arcs[: self.capped]] / self.bit_unit
        self.demand = graph.demand / self.bit_unit
        self.fixed = fixed[self.arcs] / self.price_unit
        self.slope = slope[self.arcs] / self.price_unit
        self.exponent = exponent[self.arcs[self.curved]]
        self.start = start[self.arcs]
        self.start[: self.capped] = np.minimum(self.start[: self.capped], self.capacity / 2)
        # Weighing each barrier by its arc's size treats a short epoch like a slice of a long one.
        start[graph.arcs["wait"]] = start[graph.arcs["hold"]] = 1.0
        start[graph.arcs["stock"]] = len(devices)
        self.size = np.minimum(self.start, start[self.arcs])
        self._costly_sensing = sensing_curvature > 0

    def _sort_arcs(self) -> None:
        """Order the open arcs so that the capped ones are one run, and the curved ones another."""
        capacity = self.graph.capacity
        is_curved = np.zeros(len(capacity), dtype=np.bool_)
        is_curved[self.graph.arcs["send"]] = True
        is_capped, is_free = (capacity > 0) & (capacity < np.inf), capacity == np.inf
        runs = (
            is_capped & ~is_curved,
            is_capped & is_curved,
            is_free & is_curved,
            is_free & ~is_curved,
        )
        numbers = [np.flatnonzero(run) for run in runs]
        self.arcs = np.concatenate(numbers)
        self.capped = len(numbers[0]) + len(numbers[1])
        self.curved = slice(len(numbers[0]), self.capped + len(numbers[2]))

    def rates(self, flow: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the rates on the arcs "sense", "burst" and "send", with a row a device."""
        full = np.zeros(len(self.graph.capacity))
        full[self.arcs] = flow
        sense, burst, send = (self.graph.rows(full, kind) for kind in ("sense", "burst", "send"))
        return sense * self.rate_unit, burst * self.rate_unit, send * self.rate_unit

    def rate_change(self, flow: Floats, move: Floats) -> float:
        """Return a move's largest change of a rate that is unique, over the peak of its stream."""
        (sense, burst, send), (sense_move, _, send_move) = self.rates(flow), self.rates(move)
        sensing = np.abs(sense_move[self._costly_sensing]).max(initial=0.0)
        return float(
            max(
                sensing / (sense.max() or 1.0),
                np.abs(send_move).max() / max(send.max(), burst.max(initial=0.0)),
            )
        )


def _burst_prices(transmit: TransmitCost, burst_rate: Floats) -> tuple[Floats, Floats]:
    """Return what a bit costs in a burst, and what the first bit on top of a full one costs.

    The two are the same at the efficient rate. A cap below that rate makes the burst dearer.
    """
    on_top = transmit.marginal(burst_rate)
    is_capped = (burst_rate > 0) & (burst_rate < transmit.efficient_rate)
    mean = transmit.excess_power(burst_rate, np.ones_like(burst_rate)) / burst_rate
    return np.where(is_capped, mean, on_top), on_top


def _middle(values: Floats) -> float:
    """Return the median, or the upper one of two."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
