"""One device's sending and sensing, each as a problem of windows for the decomposition."""

import numpy as np

from cvxjstrc.engines.decomposition.splitting import Stream, decompose
from cvxjstrc.engines.decomposition.water_filling import CAP, FLOOR, LENGTH, THRESHOLD
from cvxjstrc.network.costs import exp_remainders
from cvxjstrc.network.earliest_deadline import service
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.support.arrays import Floats, sums_by


def senses_at_once(epochs: Epochs) -> bool:
    """Return whether a task can be sensed for nothing as soon as the sensor is not busy."""
    return epochs.sensing_cost == 0 and epochs.scenario.sensor.max_rate is None


def first_epochs(epochs: Epochs, release: np.ndarray) -> np.ndarray:
    """Return the first epoch in which bits with these releases can be sent; -1 stands for held."""
    if not epochs.busy_edges():
        return np.maximum(release, 0)
    free = np.append(np.flatnonzero(~epochs.busy), epochs.count)
    return np.where(release < 0, 0, free[free.searchsorted(release)])


def thresholds(epochs: Epochs) -> Floats:
    """Return the logarithm of a bit's price in a burst, over its price without circuit power."""
    cost = epochs.transmit
    if not epochs.scenario.channel.circuit_power:
        return np.zeros(epochs.count)
    efficient, cap = (
        cost.efficient_rate / epochs.rate_scale,
        epochs.transmit_cap / epochs.rate_scale,
    )
    burst = np.where(cap > 0, np.minimum(efficient, cap), efficient)
    overhead = exp_remainders(burst) + cost.circuit_power / cost.noise_over_gain
    return np.where(burst < efficient, np.log1p(overhead / burst), efficient)


def sending(epochs: Epochs) -> Stream:
    """Return the transmit rates in bit/s, and the water levels."""
    release, deadline, data = epochs.windows
    least, scale = epochs.least_transmit_cost, epochs.rate_scale
    table = np.empty((epochs.count, 4))
    table[:, LENGTH], table[:, CAP] = epochs.length, epochs.transmit_cap / scale
    table[:, FLOOR] = np.log1p(np.maximum(epochs.transmit_cost - least, 0.0) / least)
    table[:, THRESHOLD] = thresholds(epochs)
    stream = decompose(table, first_epochs(epochs, release), deadline - 1, data / scale)
    at_cap = stream.rate == table[:, CAP]
    return stream._replace(rate=np.where(at_cap, epochs.transmit_cap, stream.rate * scale))


def sensing(epochs: Epochs, transmit_rate: Floats) -> Floats:
    """Return sensing rates that keep up with the sending, and cost least.

    On a constant gain the transmit rates minimise every convex cost, so they suit the sensor too.
    Bits that are held at time 0 need no sensing. The best rates for the other bits alone are
    nowhere above the transmit rates, and that is enough for the two streams to fit together.
    """
    release, deadline, data = epochs.windows
    fresh = release >= 0
    if fresh.all():
        return transmit_rate.copy()
    if senses_at_once(epochs):
        sent = transmit_rate * epochs.length
        task, epoch, bits, _ = service(first_epochs(epochs, release), deadline - 1, data, sent)
        return sums_by(epoch, bits * fresh[task], epochs.count) / epochs.length
    table = np.zeros((epochs.count, 4))
    table[:, LENGTH], table[:, CAP] = epochs.length, np.inf
    rate = decompose(table, release[fresh], deadline[fresh] - 1, data[fresh]).rate
    return np.minimum(rate, epochs.sensing_cap)
