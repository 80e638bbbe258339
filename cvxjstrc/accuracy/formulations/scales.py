"""The units in which a scenario's flows and prices are about 1."""

from typing import NamedTuple

import numpy as np

from cvxjstrc.feasibility.eager import least_peak, room_of
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import SEND
from cvxjstrc.support.arrays import Floats

# The search for the densest interval converges faster than Newton's method, and is only a scale.
_DENSITY_STEPS = 8


class Units(NamedTuple):
    """A scenario's own units.

    Attributes
    ----------
    data : float
        The bits that a device moves in a typical epoch.
    price : float
        What a bit typically costs above the base price, in J/bit.
    exponent : float
        An estimate of the highest r/B that the deadlines force.
    """

    data: float
    price: float
    exponent: float

    @property
    def energy(self) -> float:
        """The excess energy of a typical epoch, in J."""
        return self.data * self.price


def typical_units(fleet: Fleet) -> Units:
    """Return the units in which a feasible scenario's flows and prices are about 1."""
    if fleet.total == 0:
        return Units(1.0, fleet.devices[0].base_price, 0.0)
    peak = _peak_rate(fleet)
    up = np.stack([~device.outage for device in fleet.devices])
    up |= not up.any()
    law = fleet.transmit.at(up)
    scale, cost = float(np.median(law.rate_scale)), float(np.median(law.noise_over_gain))
    burst = float(np.median(np.minimum(law.efficient_rate, fleet.transmit_cap[up])))
    least = float(np.min(law.noise_over_gain))
    sending = (cost - least + cost * np.expm1(max(peak, burst) / scale)) / scale
    if fleet.uses_airtime:  # under a cap below the efficient rate, the circuit power dominates
        sending = max(sending, float(np.median(law.circuit_power)) / max(peak, burst))
    sensing = float(np.median(fleet.sensing.curvature)) * peak
    return Units(fleet.total / up.size, sensing + sending, peak / scale)


def _peak_rate(fleet: Fleet) -> float:
    """Estimate the highest rate at which some radio has to send."""
    first = fleet.devices[0]
    if len(fleet.devices) == 1 and not first.nested:
        return least_peak([first], room_of(first), SEND, np.ones(1), np.inf, 1.01)
    radios = np.stack([~device.outage for device in fleet.devices])
    if fleet.shared:
        return _densest(fleet.servers, np.minimum(radios.sum(axis=0), 1))
    if fleet.pooled:
        return _densest(fleet.servers, radios.sum(axis=0))
    return max(_densest((device,), up) for device, up in zip(fleet.devices, radios, strict=True))


def _densest(servers: tuple[Epochs, ...], radios: Floats) -> float:
    """Return the most bits per second of radio time that some interval must carry.

    ``radios`` is the number that can send in each epoch. This is Dinkelbach's method.
    """
    clock = np.append(0.0, np.cumsum(radios * servers[0].length))
    due = np.sum([server.demand[1:] for server in servers], axis=0)
    # The most that can have been sent before each epoch.
    each = [
        np.minimum(
            server.held + np.cumsum(server.arriving) - server.arriving,
            server.demand[:-1] + server.server_buffer,
        )
        for server in servers
    ]
    early = np.append(0.0, np.sum(each, axis=0)[1:])
    rate = float(due[-1] / clock[-1])
    for _ in range(_DENSITY_STEPS):
        ahead = early - rate * clock[:-1]
        end = int(np.argmax(due - rate * clock[1:] - np.minimum.accumulate(ahead)))
        start = int(np.argmin(ahead[: end + 1]))
        if (seconds := clock[end + 1] - clock[start]) > 0:
            rate = max(rate, float((due[end] - early[start]) / seconds))
    for server in servers:  # the totals hide an urgent task inside a long one
        release, deadline, data = server.windows
        seconds = clock[deadline] - clock[np.maximum(release, 0)]
        if server.nested:
            rate = float(np.max(data[seconds > 0] / seconds[seconds > 0], initial=rate))
    return rate
