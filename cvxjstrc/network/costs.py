"""The two cost laws: each one's value, derivative and curvature.

Rates are in bit/s, powers in W and prices in J/bit. Every method works entry by entry, on the
epochs of one device or on an array of devices by epochs. No digits cancel at the paper's r/B of
1e-6, because the part of the price that every bit pays is kept apart.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from cvxjstrc.scenario.parts import Channel, Sensor
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.exponential import at_tangent_gaps, exp_remainders

# The largest r/B that a scenario may need. It is an SNR of 1,300 dB, and leaves a float room
# for the constants that multiply it.
MAX_EXPONENT = 300.0


def sensing_coefficient(sensor: Sensor) -> float:
    """Return the paper's ``a``: the sensing power over the squared rate."""
    return sensor.capacitance * sensor.cycles_per_bit**2


def rate_scale(channel: Channel) -> float:
    """Return the paper's ``B``: the rate that raises the exponent of the power by one."""
    return channel.bandwidth / (1.0 if channel.rate_law == "ln" else math.log(2))


@dataclass(frozen=True)
class _Law:
    def at(self, index: Any) -> Self:
        """Return the law of some entries only."""
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    @classmethod
    def stacked(cls, laws: list[Self]) -> Self:
        """Return the laws of several devices as one, with a row a device."""
        return cls(*(np.array([getattr(law, field.name) for law in laws]) for field in fields(cls)))


@dataclass(frozen=True)
class SensingCost(_Law):
    """The power ``coefficient * s**2`` of sensing at the rate ``s``."""

    coefficient: Floats

    def power(self, rate: Floats) -> Floats:
        return self.coefficient * rate**2

    def marginal(self, rate: Floats) -> Floats:
        """Return the cost of one more bit."""
        return self.curvature * rate

    @property
    def curvature(self) -> Floats:
        """The second derivative of the power; 0 where sensing is free."""
        return 2 * self.coefficient


@dataclass(frozen=True)
class TransmitCost(_Law):
    """The power ``noise_over_gain * expm1(r / rate_scale)`` of sending at the rate ``r``.

    The rate is that while the radio is on, when it also draws ``circuit_power``. ``surcharge`` is
    what the first bit costs above the base price.
    """

    noise_over_gain: Floats
    rate_scale: Floats
    circuit_power: Floats
    surcharge: Floats

    @cached_property
    def first_bit(self) -> Floats:
        """The price of a bit at a vanishing rate, without the circuit power."""
        return self.noise_over_gain / self.rate_scale

    def power(self, rate: Floats) -> Floats:
        """Return the radiated power."""
        return self.noise_over_gain * np.expm1(rate / self.rate_scale)

    def rate_at_power(self, power: Floats | float) -> Floats:
        """Return the rate that a radiated power buys."""
        return self.rate_scale * np.log1p(power / self.noise_over_gain)

    def excess_power(self, mean_rate: Floats, airtime: Floats | None = None) -> Floats:
        """Return the mean power less the base price of the bits.

        The radio is on for the share ``airtime`` of the time. None means all of it, and no circuit
        power.
        """
        linear = self.surcharge * mean_rate
        if airtime is None:
            return linear + self.noise_over_gain * exp_remainders(mean_rate / self.rate_scale)
        curved = exp_remainders(on_air_rate(mean_rate, airtime) / self.rate_scale)
        return linear + airtime * (self.noise_over_gain * curved + self.circuit_power)

    def growth(self, rate: Floats) -> Floats:
        """Return what one more bit costs above the first one."""
        return self.first_bit * np.expm1(rate / self.rate_scale)

    def marginal(self, rate: Floats) -> Floats:
        """Return what one more bit costs above the base price."""
        return self.surcharge + self.growth(rate)

    def rate_at_growth(self, growth: Floats) -> Floats:
        """Undo ``growth``; the rate is 0 where that is negative."""
        return self.rate_scale * np.log1p(np.maximum(growth / self.first_bit, 0.0))

    def curvature(self, rate: Floats) -> Floats:
        """Return the second derivative of the power."""
        return self.first_bit / self.rate_scale * np.exp(rate / self.rate_scale)

    def airtime_saving(self, rate: Floats) -> Floats:
        """Return what one more second on the air saves, in W, if the same bits are sent.

        It is ``r P'(r) - P(r)`` less the circuit power, so it is negative below the efficient rate.
        """
        return self.noise_over_gain * _tangent_gap(rate / self.rate_scale) - self.circuit_power

    def rate_at_airtime_price(self, price: Floats | float) -> Floats:
        """Undo ``airtime_saving``: return the best rate when a second on the air has a price."""
        target = (self.circuit_power + price) / self.noise_over_gain
        return self.rate_scale * at_tangent_gaps(target)

    @cached_property
    def efficient_rate(self) -> Floats:
        """The rate of least energy per bit; 0 without circuit power."""
        return self.rate_at_airtime_price(0.0)

    def best_airtime(self, mean_rate: Floats, cap: Floats) -> Floats:
        """Return the cheapest airtime on a band of one's own, under a cap on the rate."""
        burst = np.maximum(np.minimum(self.efficient_rate, cap), mean_rate)
        return np.divide(mean_rate, burst, out=np.zeros(burst.shape), where=mean_rate > 0)


def on_air_rate(mean_rate: Floats, airtime: Floats) -> Floats:
    """Return the rate while the radio is on; 0 where it is off throughout."""
    return np.divide(mean_rate, airtime, out=np.zeros(np.shape(mean_rate)), where=airtime > 0)


def _tangent_gap(exponent: Floats) -> Floats:
    """Return ``x exp(x) - expm1(x)``."""
    return exponent * np.expm1(exponent) - exp_remainders(exponent)
