"""The judge's own statement of what sending costs, and of the airtime that costs least."""

import math
from typing import NamedTuple

import numpy as np

from cvxjstrc.support.arrays import Floats

# Below this |x|, expm1(x) - x would lose more than two digits, and eight terms of the series lose
# none.
_SERIES_BELOW = 0.02
_SERIES = [1 / math.factorial(power) for power in range(9, 1, -1)]
# From the start in `best_rate`, Newton's method has every digit after five steps.
_BEST_RATE_STEPS = 6
# The logarithm of an airtime price over the least noise-over-gain lies in this range for every
# r/B from 1e-40 to 300. Halving it 56 times leaves the price to 1e-14.
_LOG_PRICES, _HALVINGS = (-200.0, 400.0), 56


class Radios(NamedTuple):
    """Radios that draw ``noise_over_gain * expm1(r / rate_scale) + circuit_power`` while on.

    ``noise_over_gain`` has a row a device and a column an interval. The others have one column.
    """

    noise_over_gain: Floats
    rate_scale: Floats
    circuit_power: Floats

    def rate_at(self, power: Floats) -> Floats:
        """Return the rate that a radiated power buys."""
        return self.rate_scale * np.log1p(power / self.noise_over_gain)

    def curved_power(self, rate: Floats) -> Floats:
        """Return the radiated power above what the bits would cost at a vanishing rate."""
        return self.noise_over_gain * exp_remainder(rate / self.rate_scale)

    def best_rate(self, airtime_price: Floats | float = 0.0) -> Floats:
        """Return the rate of least cost per bit, when a second on the air has a price in W.

        Its exponent ``x`` solves ``x exp(x) - expm1(x) = (circuit power + price) / c``.
        """
        target = (self.circuit_power + airtime_price) / self.noise_over_gain
        log = np.log1p(target / np.e)  # the root is 1 + W((target - 1) / e), with Lambert's W
        x = np.minimum(np.sqrt(2 * target), 1 + log * (1 - np.log1p(log) / (2 + log)))
        for _ in range(_BEST_RATE_STEPS if target.any() else 0):
            miss = x * np.expm1(x) - exp_remainder(x) - target
            x -= np.divide(miss, x * np.exp(x), out=np.zeros_like(x), where=x > 0)
        return self.rate_scale * x

    def best_airtime(self, rate: Floats, cap: Floats, price: Floats | float = 0.0) -> Floats:
        """Return the cheapest share of the time in which to send at these mean rates."""
        burst = np.maximum(np.minimum(self.best_rate(price), cap), rate)
        return np.divide(rate, burst, out=np.zeros(rate.shape), where=rate > 0)

    def best_shared_airtime(self, rate: Floats, cap: Floats, room: Floats) -> Floats:
        """Return the cheapest airtimes that add up to at most ``room`` in each interval.

        Where the caps allow no such airtimes, these are the least that they allow.
        """
        airtime = self.best_airtime(rate, cap)
        overfull = airtime.sum(axis=0) > room
        radios = self._replace(noise_over_gain=self.noise_over_gain[:, overfull])
        rate, cap, room = rate[:, overfull], cap[:, overfull], room[overfull]

        def at(log_price: Floats) -> Floats:
            price = radios.noise_over_gain.min(axis=0) * np.exp(log_price)
            return radios.best_airtime(rate, cap, price)

        low, high = (np.full(len(room), end) for end in _LOG_PRICES)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            fits = at(middle).sum(axis=0) <= room
            low, high = np.where(fits, low, middle), np.where(fits, middle, high)
        # Without a fit no price helps, so radios without a cap keep the airtime of their own band.
        hopeless = (high == _LOG_PRICES[1]) & np.isinf(cap)
        airtime[:, overfull] = np.where(hopeless, airtime[:, overfull], at(high))
        return airtime


def exp_remainder(x: Floats) -> Floats:
    """Return ``exp(x) - 1 - x`` without cancellation."""
    remainder = np.expm1(x) - x
    if (small := (np.abs(x) < _SERIES_BELOW) & (x != 0)).any():
        remainder[small] = x[small] ** 2 * np.polyval(_SERIES, x[small])
    return remainder
