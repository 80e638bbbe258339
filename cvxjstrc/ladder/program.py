"""The flow problem as the interior-point method takes it: scaled, and without useless arcs."""

import numpy as np

from cvxjstrc.problem.arrays import Flags, Floats
from cvxjstrc.problem.compiled import kernel
from cvxjstrc.problem.duals import Potentials
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.feasibility import least_peak, limits_of
from cvxjstrc.problem.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.problem.network import capacities


class Program:
    """Flows in units of an average epoch's data, and prices in units of a typical price.

    A flow x has the marginal cost ``sensing * x`` on a SENSE arc, and
    ``surcharge + sending * expm1(exponent * x)`` on a SEND arc.
    """

    def __init__(self, epochs: Epochs, stretch: float) -> None:
        self.epochs, self.stretch = epochs, stretch
        self.bit_unit = epochs.total / epochs.count
        self.mean_rate = epochs.total / epochs.time[-1]
        first_bit = epochs.transmit_cost / epochs.rate_scale
        self.peak_rates = peak_sensing, peak_transmit = _ample_rates(epochs)
        growth = np.expm1(peak_transmit / epochs.rate_scale)
        sending = np.median((epochs.surcharge + first_bit * growth)[~epochs.outage])
        self.price_unit = float(2 * epochs.sensing_cost * peak_sensing + sending)

        self.rate_unit = self.bit_unit / epochs.length
        self.due = epochs.due / self.bit_unit
        self.sensing = 2 * epochs.sensing_cost / self.price_unit * self.rate_unit
        self.exponent = self.rate_unit / epochs.rate_scale
        self.sending = first_bit / self.price_unit
        self.surcharge = epochs.surcharge / self.price_unit
        # One stream's prices can be 1e-18 of the other's, and its rates matter just as much.
        curvature = min(2 * epochs.sensing_cost, epochs.base_price / epochs.rate_scale)
        self.weakest_price = curvature * self.mean_rate / self.price_unit

        self._last_due = int(np.flatnonzero(epochs.due)[-1])
        self._reached = np.empty((2, epochs.count), dtype=np.bool_)
        _reach(capacities(epochs, stretch) > 0, self._reached)

    def capacities(self) -> Floats:
        """Return the arcs' bounds: 0 for an arc that no data can reach, or that leads to none."""
        capacity = capacities(self.epochs, self.stretch)
        capacity /= self.bit_unit
        sensor, server = self._reached
        capacity[SEND, ~sensor] = capacity[HOLD, ~sensor] = capacity[STOCK, ~server] = 0.0
        capacity[:, self._last_due + 1 :] = capacity[HOLD:, self._last_due] = 0.0
        return capacity

    def potentials(self, prices: Floats) -> Potentials:
        """Return prices in J/bit, with values at the unused nodes that tempt no flow there."""
        prices = prices * self.price_unit
        useful, reached = prices[:, : self._last_due + 1], self._reached[:, : self._last_due + 1]
        useful[~reached] = useful[reached].max()
        prices[:, self._last_due + 1 :] = 0.0
        return prices[0], prices[1]


def _ample_rates(epochs: Epochs) -> tuple[float, float]:
    """Return sensing and transmit rates that suffice, and are not much more than must be reached.

    They make the starting point: an interior-point method can stall on a flow that starts far too
    small, such as that of a short epoch behind a full buffer.
    """
    limits = limits_of(epochs)
    transmit = least_peak(epochs, limits, "send")
    transmit += min(0.4 * transmit, epochs.rate_scale)
    limits = limits._replace(send=np.minimum(limits.send, transmit * epochs.length))
    return 1.4 * least_peak(epochs, limits, "sense"), transmit


@kernel
def _reach(is_open: Flags, reached: Flags) -> None:
    """Mark the sensor and server nodes that data can get to."""
    sensor = server = False
    for epoch in range(is_open.shape[1]):
        sensor = sensor or is_open[SENSE, epoch]
        server = server or (sensor and is_open[SEND, epoch])
        reached[0, epoch], reached[1, epoch] = sensor, server
        sensor, server = sensor and is_open[HOLD, epoch], server and is_open[STOCK, epoch]
