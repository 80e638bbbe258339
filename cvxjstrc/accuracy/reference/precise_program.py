"""A scenario as a convex program in high precision.

The shape of the program is that of ``problem.network``, but no rounded constant is taken from
there: the scenario's own numbers count as exact.
"""

import math
from collections.abc import Sequence

import mpmath
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cvxjstrc.accuracy.reference.algebra import Real, Reals, SparseMatrix
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.cuts import Cut, cut_rows
from cvxjstrc.network.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.scenario.scenario import or_infinity


class ExactProgram:
    """Minimise the excess energy subject to ``matrix @ point == right``, ``0 <= point <= upper``.

    A point holds the flow on each arc. Where airtime matters, each device's time on the air in
    each epoch follows, and what a device sends is at most ``rate_cap`` times that. Last come the
    slacks of the rows beyond the nodes': the ``cuts``, and each epoch of a shared band. Times are
    multiplied by ``bits_per_second``, so that every variable is in bits.

    Arrays of costs have an entry for each device and epoch, device after device. Every limit is
    widened by the share ``widening``.
    """

    def __init__(
        self, network: Network, digits: int, widening: float = 0.0, cuts: Sequence[Cut] = ()
    ) -> None:
        # mpmath's global precision would be shared by the threads of a Dask worker.
        self.mp = mpmath.MPContext()
        self.mp.dps = digits
        self.network, self.fleet = network, network.fleet
        self.widening, self.cuts = widening, list(cuts)
        self.sense, self.send = network.arcs[SENSE], network.arcs[SEND]
        self.length = np.tile(np.diff(self.reals(self.fleet.time)), len(self.fleet.devices))
        arcs = len(network.tail)
        self.airtime = slice(arcs, arcs + len(self.length) * self.fleet.uses_airtime)
        self.bits_per_second = self.mp.mpf(2) ** round(
            math.log2(self.fleet.total / self.fleet.time[-1])
        )
        self._read_costs()
        self._read_constraints()

    def reals(self, values: ArrayLike) -> Reals:
        return np.frompyfunc(self.mp.mpf, 1, 1)(np.asarray(values, dtype=float))

    def each(self, function: str, values: Reals) -> Reals:
        """Apply one of mpmath's functions to every entry."""
        return np.frompyfunc(getattr(self.mp, function), 1, 1)(values)

    def seconds_on_air(self, point: Reals) -> Reals:
        uses_airtime = self.fleet.uses_airtime
        return point[self.airtime] / self.bits_per_second if uses_airtime else self.length

    def excess_power(self, rate: Reals) -> Reals:
        """Return the power of each radio while it is on, less the base price of its bits."""
        radiated = self.noise_over_gain * self.each("expm1", rate / self.rate_scale)
        return radiated + self.circuit_power - self.base_price * rate

    def best_response(self, earning: Reals) -> tuple[Reals, Reals]:
        """Return each radio's best rate when a bit earns this much, and its profit a second.

        That is the rate whose marginal cost is the earning, as far as the cap allows.
        """
        ratio = np.maximum((earning + self.base_price) / self.first_price, 1)
        rate = np.minimum(self.rate_scale * self.each("log", ratio), self.rate_cap)
        return rate, earning * rate - self.excess_power(rate)

    def sending_energy(self, point: Reals) -> Reals:
        """Return each radio's energy in each epoch, less the base price of its bits."""
        seconds = self.seconds_on_air(point)
        return seconds * self.excess_power(point[self.send] / np.where(seconds > 0, seconds, 1))

    def energy(self, point: Reals) -> dict[str, Real]:
        """Return the fields of ``Energy``."""
        sensing = self.mp.fdot(self.sensing_coefficient, point[self.sense] ** 2 / self.length)
        excess = sensing + self.mp.fsum(self.sending_energy(point))
        total = excess + self.mp.fdot(self.base_price, point[self.send])
        return {"total": total, "sensing": sensing, "transmit": total - sensing, "excess": excess}

    def _read_costs(self) -> None:
        fleet, mp = self.fleet, self.mp
        sensors = [device.scenario.sensor for device in fleet.devices]
        channels = [device.scenario.channel for device in fleet.devices]
        self.sensing_coefficient = self._by_device(
            [mp.mpf(each.capacitance) * mp.mpf(each.cycles_per_bit) ** 2 for each in sensors]
        )
        self.rate_scale = self._by_device(
            [mp.mpf(each.bandwidth) / (1 if each.rate_law == "ln" else mp.ln2) for each in channels]
        )
        self.circuit_power = self._by_device([mp.mpf(each.circuit_power) for each in channels])
        self.noise_over_gain = np.concatenate(
            [device.scenario.channel.noise / self.reals(device.gain) for device in fleet.devices]
        )
        self.first_price = self.noise_over_gain / self.rate_scale
        groups = len(fleet.servers), -1
        outages = np.reshape([device.outage for device in fleet.devices], groups)
        cheapest = [
            min(prices[~outage | outage.all()])
            for prices, outage in zip(self.first_price.reshape(groups), outages, strict=True)
        ]
        self.base_price = np.repeat(np.array(cheapest), outages.shape[1])

    def _read_constraints(self) -> None:
        network, fleet = self.network, self.fleet
        demand = self._demand()
        self.total = self.mp.fsum(demand[network.server].ravel())
        cut_matrix = cut_rows(network, self.cuts)[0]
        arcs = sparse.csc_array(sparse.vstack([network.matrix, cut_matrix]))
        rows, signs = arcs.indices.tolist(), arcs.data.astype(int).tolist()
        columns = [
            dict(zip(rows[start:end], signs[start:end], strict=True))
            for start, end in zip(arcs.indptr[:-1], arcs.indptr[1:], strict=True)
        ]
        whole_epoch = self.length * self.bits_per_second
        band = whole_epoch[: fleet.count * fleet.shared]
        band_rows = range(arcs.shape[0], arcs.shape[0] + len(band))
        airtime = whole_epoch[: self.airtime.stop - self.airtime.start]
        columns += [{band_rows[k % len(band)]: 1} if band_rows else {} for k in range(len(airtime))]
        columns += [{row: 1} for row in band_rows]
        columns += [{network.ground + k: -1} for k in range(len(self.cuts))]
        self.matrix = SparseMatrix(columns, band_rows.stop)
        self.right = np.concatenate([demand, self._least_of_cuts(), band])
        cut_slack = np.full(len(self.cuts), 4 * self.total)  # more than any cut's terms add up to
        self.upper = np.concatenate([self._capacity(demand), airtime, band, cut_slack])

    def _demand(self) -> Reals:
        network = self.network
        demand = self.reals(np.zeros(network.ground + 1))
        for index, server in enumerate(self.fleet.servers):
            release, deadline, data = server.windows
            np.add.at(demand, network.server[index, deadline - 1], self.reals(data))
            np.add.at(demand, network.source[index, release], -self.reals(data))
        return demand[:-1]

    def _least_of_cuts(self) -> Reals:
        least = np.empty(len(self.cuts), dtype=object)
        for row, cut in enumerate(self.cuts):
            release, deadline, data = self.fleet.devices[cut.device].windows
            spanning = (release < cut.release) & (cut.release < deadline)
            least[row] = -self.mp.fsum(data[spanning & (deadline <= cut.deadline)].tolist())
        return least

    def _capacity(self, demand: Reals) -> Reals:
        network, devices, mp = self.network, self.fleet.devices, self.mp
        widen = 1 + mp.mpf(self.widening)
        plenty = 2 * self.total  # no arc can carry this much, so it stands in for "unlimited"
        capacity = np.full(len(network.tail), plenty)
        sensing_cap = self.reals(self.fleet.sensing_cap.ravel())
        self.rate_cap = self._rate_cap() * widen
        capacity[self.sense] = sensing_cap * self.length * widen
        capacity[self.send] = self.rate_cap * self.length
        hold, stock = network.rows(capacity, HOLD), network.rows(capacity, STOCK)
        hold[:] = self.reals([[device.sensor_buffer] for device in devices]) * widen
        stock[:] = mp.mpf(devices[0].server_buffer) * widen - demand[network.server]
        hold[:, -1], stock[:, -1] = mp.zero, np.minimum(stock[:, -1], mp.zero)
        return np.minimum(capacity, plenty)

    def _rate_cap(self) -> Reals:
        devices = self.fleet.devices
        channels = [device.scenario.channel for device in devices]
        cap = self._by_device([self.mp.mpf(or_infinity(each.max_rate)) for each in channels])
        power = self._by_device([self.mp.mpf(or_infinity(each.max_power)) for each in channels])
        cap = np.minimum(cap, self.rate_scale * self.each("log1p", power / self.noise_over_gain))
        return np.where(np.concatenate([device.outage for device in devices]), self.mp.zero, cap)

    def _by_device(self, values: list[Real]) -> Reals:
        return np.repeat(np.array(values, dtype=object), self.fleet.count)
