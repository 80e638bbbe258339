"""A scenario's flow network in high precision, and the proof that a flow is near its optimum.

Nothing here searches for the optimum, and no rounded constant is taken from ``Epochs``: the
scenario's own numbers count as exact. An array over arcs is laid out as in ``problem.network``,
and one over nodes has the sensor's row above the server's.
"""

from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike, NDArray

from cvxjstrc.errors import SolverError
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.feasibility import STRETCHES, eager
from cvxjstrc.problem.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.problem.scenario import located, or_infinity

Real = Any  # an mpmath number
Reals = NDArray[np.object_]


class ExactNetwork:
    """The costs, demands and capacities of the ladder, to ``digits`` decimal digits.

    Costs leave out the base price. ``stretch`` is the share by which the limits were widened:
    0, unless the scenario is feasible only to within the rounding of a float.
    """

    def __init__(self, epochs: Epochs, digits: int) -> None:
        # mpmath's global precision would be shared by the threads of a Dask worker.
        self.mp = mp = mpmath.MPContext()
        mp.dps = digits
        self.epochs = epochs
        sensor, channel = epochs.scenario.sensor, epochs.scenario.channel
        self.length = np.diff(self.reals(epochs.time))
        self.due = self.reals(np.zeros(epochs.count))
        tasks = epochs.scenario.tasks
        np.add.at(self.due, epochs.time.searchsorted(tasks.deadline) - 1, self.reals(tasks.data))
        self.total = mp.fsum(self.due)

        self.sensing_cost = mp.mpf(sensor.capacitance) * mp.mpf(sensor.cycles_per_bit) ** 2
        self.rate_scale = mp.mpf(channel.bandwidth) / (1 if channel.rate_law == "ln" else mp.ln2)
        self.transmit_cost = channel.noise / self.reals(epochs.gain)
        self.bits_per_nat = self.length * self.rate_scale  # the flow that raises r/B by 1
        self.first_price = self.transmit_cost / self.rate_scale
        self.base_price = min(self.first_price[~epochs.outage | epochs.outage.all()])
        self.least_curvature = np.array(
            [np.divide(2 * self.sensing_cost, self.length), self.first_price / self.bits_per_nat]
        )
        self.stretch, self.capacity = self._capacities()
        self.closed = self.capacity == 0

    def reals(self, values: ArrayLike) -> Reals:
        return np.frompyfunc(self.mp.mpf, 1, 1)(np.asarray(values, dtype=float))

    def each(self, function: str, values: Reals) -> Reals:
        """Apply one of mpmath's functions to every entry."""
        return np.frompyfunc(getattr(self.mp, function), 1, 1)(values)

    def slopes(self, flow: Reals) -> tuple[Reals, Reals]:
        """Return each arc's marginal cost, and the curvature of the sensing and sending arcs."""
        growth = self.each("exp", flow[SEND] / self.bits_per_nat)
        marginal = np.full(flow.shape, self.mp.zero)
        marginal[SENSE] = self.least_curvature[SENSE] * flow[SENSE]
        marginal[SEND] = self.first_price * growth - self.base_price
        return marginal, np.array(
            [self.least_curvature[SENSE], self.least_curvature[SEND] * growth]
        )

    def energy(self, flow: Reals) -> dict[str, Real]:
        """Return the fields of ``Energy``. There are digits enough to subtract the base."""
        sensing = self.sensing_cost * self.mp.fsum(flow[SENSE] ** 2 / self.length)
        power = self.transmit_cost * self.each("expm1", flow[SEND] / self.bits_per_nat)
        transmit = self.mp.fdot(power, self.length)
        total = sensing + transmit
        excess = total - self.base_price * self.total
        return {"total": total, "sensing": sensing, "transmit": transmit, "excess": excess}

    def error_bound(self, flow: Reals, price: Reals) -> Real:
        """Return a proven bound on the rate error of ``flow``, whatever ``price`` may be.

        The flow is feasible for demands that are off by its imbalance, and moving a network's
        demands moves no optimal flow by more than their sum. For those demands, the violated
        optimality conditions bound the energy above the least, and the least curvature turns
        that into a distance.
        """
        peaks = (flow[:HOLD] / self.length).max(axis=1)
        if not ((flow >= 0) & (flow <= self.capacity)).all() or not all(peaks > 0):
            return self.mp.inf
        surplus = inflow(flow)
        surplus[1] -= self.due
        imbalance = self.mp.fsum(surplus.ravel(), absolute=True)
        gain = rises(price) - self.slopes(flow)[0]  # what one more bit on an arc would save
        room = np.where(gain > 0, self.capacity - flow, flow)
        gap = self.mp.fdot(abs(gain).ravel(), room.ravel())
        flattest = (self.least_curvature * self.length**2).min(axis=1)  # in terms of the rates
        distance = self.each("sqrt", np.divide(2 * gap, flattest)) + imbalance / self.length.min()
        return max(distance / peaks)

    def _capacities(self) -> tuple[float, Reals]:
        """Return the least stretch that is feasible in this precision, and its capacities."""
        epochs, mp = self.epochs, self.mp
        channel = epochs.scenario.channel
        sense = self.reals(epochs.sensing_cap) * self.length
        send = self.reals(np.where(epochs.outage, 0, or_infinity(channel.max_rate))) * self.length
        if channel.max_power is not None:
            nats = self.each("log1p", channel.max_power / self.transmit_cost)
            send = np.minimum(send, nats * self.bits_per_nat)
        buffers = mp.mpf(epochs.sensor_buffer), mp.mpf(epochs.server_buffer)
        plenty = 2 * self.total  # no arc can carry this much, so it stands in for "unlimited"
        run_eagerly: Any = getattr(eager, "py_func", eager)
        for stretch in (*STRETCHES, 10 * STRETCHES[-1]):
            widen = 1 + mp.mpf(stretch)
            if run_eagerly(self.due, sense, send, *buffers, widen, plenty, ()) == epochs.count:
                capacity = np.array([sense * widen, send * widen, self.due, -self.due])
                capacity[HOLD] = buffers[0] * widen
                capacity[STOCK] += buffers[1] * widen
                capacity[HOLD:, -1] = mp.zero
                return stretch, np.minimum(capacity, plenty)
        raise SolverError(
            located(epochs.scenario, "feasible in floats, but not in exact arithmetic.")
            + " Loosen the limit that is met exactly."
        )


def rises(price: Reals) -> Reals:
    """Return the rise in price along each arc: ``network.tensions`` in any type of number."""
    sensor, server = price
    return np.array([sensor, server - sensor, *np.diff(price, append=price[:, -1:])])


def inflow(flow: Reals) -> Reals:
    """Return what enters each node less what leaves it."""
    net = np.array([flow[SENSE] - flow[SEND], flow[SEND]]) - flow[HOLD:]
    net[:, 1:] += flow[HOLD:, :-1]
    return net
