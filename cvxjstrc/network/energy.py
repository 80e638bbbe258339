"""The energy of one device's rates."""

import math

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.results.solution import Energy
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import rank, ranked, reduction
from cvxjstrc.support.exponential import SERIES_UP_TO, exp_remainder, remainder_series

# An engine may overshoot the largest exponent a little where the limits had to be widened.
_OVERSHOOT = 1.001


def energy_of(
    epochs: Epochs, sensing_rate: Floats, transmit_rate: Floats, airtime: Floats | None = None
) -> Energy:
    """Return the energy of rates on this grid. Raises ScenarioError where it overflows.

    Without ``airtime`` the radio is on throughout and there is no circuit power.
    """
    least = epochs.least_transmit_cost
    per_rate = 1 / epochs.rate_scale
    squares, linear, curved, peak = _integrals(epochs.time, sensing_rate, transmit_rate, per_rate)
    base, above_base = least * linear, least * curved
    if airtime is not None or epochs.above_pool or isinstance(epochs.scenario.channel.gain, Steps):
        base -= epochs.above_pool * epochs.rate_scale * linear
        with np.errstate(all="ignore"):
            above_base = float(epochs.length @ epochs.transmit.excess_power(transmit_rate, airtime))
    sensing, transmit = epochs.sensing_cost * squares, base + above_base
    if peak > _OVERSHOOT * MAX_EXPONENT or not math.isfinite(sensing + transmit):
        raise overflow_error(epochs.scenario)
    return Energy(sensing + transmit, sensing, transmit, sensing + above_base)


def overflow_error(scenario: Scenario) -> ScenarioError:
    """Return the refusal of rates that the exponential cannot hold."""
    return ScenarioError(
        located(scenario, f"the transmit rate would exceed {MAX_EXPONENT:g} nats a second for ")
        + "each hertz of bandwidth, or the energy would overflow a float. Check the units of "
        "tasks.data, tasks.deadline and channel.bandwidth; raise the bandwidth or allow more time."
    )


@reduction
def _integrals(
    time: Floats, sensing_rate: Floats, transmit_rate: Floats, per_rate: float
) -> tuple[float, float, float, float]:
    """Return the integrals of s^2, r/B and the exponential's remainder, and the peak of r/B."""
    squares, linear, curved, peak = 0.0, 0.0, 0.0, 0
    for epoch in range(len(sensing_rate)):  # free of calls, so that it runs in vector registers
        length, exponent = time[epoch + 1] - time[epoch], transmit_rate[epoch] * per_rate
        squares += length * sensing_rate[epoch] ** 2
        linear += length * exponent
        curved += length * remainder_series(exponent)
        peak = max(peak, rank(abs(exponent)))
    if ranked(peak) > SERIES_UP_TO:
        curved = exponent = remainder = 0.0
        for epoch in range(len(sensing_rate)):
            if transmit_rate[epoch] * per_rate != exponent:  # a taut string holds a rate for long
                exponent = transmit_rate[epoch] * per_rate
                remainder = exp_remainder(exponent)
            curved += (time[epoch + 1] - time[epoch]) * remainder
    return squares, linear, curved, ranked(peak)
