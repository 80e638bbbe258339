"""The unknowns of a scenario's cone program, their units, and what each costs in energy."""

from functools import cached_property

import numpy as np

from cvxjstrc.network.arcs import Network
from cvxjstrc.network.costs import MAX_EXPONENT, exp_remainders
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, SEND, SENSE
from cvxjstrc.support.arrays import Floats


def power_of_two(values: Floats) -> Floats:
    """Return the nearest powers of two, since scaling by them does not round."""
    return np.exp2(np.round(np.log2(values)))


class FlowColumns:
    """The numbers of the unknowns, in arrays that have a row a device and a column an epoch.

    ``airtime`` is the seconds of an epoch in which a radio is on. The network's ``arcs`` are in
    bits. ``square`` bounds the squared sensing rate, and ``remainder`` the curved part of the
    transmit cost, which is the airtime times ``exp(x) - 1 - x`` at the on-air ``x = r/B``.
    In seconds, epochs with one channel have the very same coefficients, so rounding breaks no tie.

    Every limit is widened by the share ``tolerance``.
    """

    most_exponent = MAX_EXPONENT  # the highest r/B that sets a unit

    def __init__(self, fleet: Fleet, network: Network, tolerance: float) -> None:
        self.fleet, self.network, self.tolerance = fleet, network, tolerance
        self.count = 0
        self.airtime = self._next(*network.sensor.shape)
        self.arcs = self._next(len(network.tail))
        self.sense, self.send, self.hold = (
            network.rows(self.arcs, kind) for kind in (SENSE, SEND, HOLD)
        )
        self.square, self.remainder = self._next(2, *self.send.shape)

    @cached_property
    def rate(self) -> Floats:
        """The rate that each device's most pressing deadline calls for, as a column."""
        fleet = self.fleet
        rates = np.array([_pressing_rate(server) for server in fleet.servers])
        rates = np.resize(rates * len(fleet.servers) / len(fleet.devices), len(fleet.devices))
        rates[rates == 0] = rates.max() or fleet.transmit.rate_scale.min()
        return rates[:, np.newaxis]

    @cached_property
    def bits(self) -> float:
        """What a typical task amounts to, or else what a typical epoch moves."""
        fleet = self.fleet
        pieces = min(fleet.count, len(fleet.scenario.tasks.data))
        return float(self.rate.max() * fleet.time[-1] / pieces)

    @cached_property
    def unit(self) -> Floats:
        """The size of each column when each device works at its typical rate."""
        return power_of_two(self._sizes())

    def energy(self) -> Floats:
        """Return the joules that one more of each column costs, above the base price."""
        fleet, cost = self.fleet, np.zeros(self.count)
        cost[self.send] = fleet.transmit.surcharge
        cost[self.square] = fleet.length * fleet.sensing.coefficient
        cost[self.remainder] = fleet.transmit.noise_over_gain
        cost[self.airtime] = fleet.transmit.circuit_power
        return cost

    def rates(self, amounts: Floats, airtime: Floats | None) -> tuple[Floats, Floats]:
        """Return the sensing and transmit rates of the columns' values, within their caps."""
        fleet, cap = self.fleet, self.fleet.transmit_cap
        if airtime is not None:
            cap = np.multiply(cap, airtime, out=np.zeros(cap.shape), where=airtime > 0)
        sensing, sending = self.network.rates(amounts[self.arcs])
        return np.minimum(sensing, fleet.sensing_cap), np.minimum(sending, cap)

    def _sizes(self) -> Floats:
        fleet, law, sizes = self.fleet, self.fleet.transmit, np.full(self.count, self.bits)
        sizes[self.airtime] = fleet.length
        sizes[self.sense] = sizes[self.send] = self.rate * fleet.length
        sizes[self.square] = self.rate**2
        on_air = np.maximum(self.rate.sum() if fleet.shared else self.rate, law.efficient_rate)
        sizes[self.remainder] = exp_remainders(
            np.minimum(on_air / law.rate_scale, self.most_exponent)
        )
        sizes[self.remainder] *= fleet.length
        return sizes

    def _next(self, *shape: int) -> np.ndarray:
        numbers = self.count + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.count += numbers.size
        return numbers


def _pressing_rate(server: Epochs) -> float:
    release, deadline, data = server.windows
    window = server.time[deadline] - server.time[np.maximum(release, 0)]
    return float(np.max(data / window, initial=np.max(server.demand[1:] / server.time[1:])))
