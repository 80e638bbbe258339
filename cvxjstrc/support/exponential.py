"""How far ``exp`` is from its tangents, without the loss of digits that a small ``x`` brings."""

import math

import numpy as np

from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

# Up to this x, the series of exp(x) - 1 - x to the tenth power is exact to the last digit.
SERIES_UP_TO = 0.1
_LAST_STEP = 3e-6  # Halley's method triples the digits, so a step this short leaves no error


def exp_remainders(exponents: Floats) -> Floats:
    """Return ``exp_remainder`` of each entry."""
    flat = np.array(exponents, dtype=np.float64).ravel()
    _replace_by_remainders(flat)
    return flat.reshape(np.shape(exponents))


def at_tangent_gaps(gaps: Floats) -> Floats:
    """Return the ``x`` of ``at_tangent_gap`` for each entry."""
    flat = np.array(gaps, dtype=np.float64).ravel()
    _replace_by_roots(flat)
    return flat.reshape(np.shape(gaps))


@helper
def exp_remainder(exponent: float) -> float:
    """Return ``exp(x) - 1 - x``, by its series where the subtraction would lose digits."""
    if abs(exponent) > SERIES_UP_TO:
        return math.expm1(exponent) - exponent
    return remainder_series(exponent)


@helper
def remainder_series(x: float) -> float:
    """Return ``exp_remainder`` for an ``x`` up to ``SERIES_UP_TO``."""
    tail = 1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x * (1 / 3628800))))
    return x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * tail))))


@helper
def at_tangent_gap(gap: float) -> tuple[float, float]:
    """Return the ``x >= 0`` at which ``x exp(x) - expm1(x)`` equals ``gap``, and its ``expm1``.

    >>> [round(value, 12) for value in at_tangent_gap(1.0)]
    [1.0, 1.718281828459]
    """
    if gap == 0:
        return 0.0, 0.0
    # The first guess is the start of a series for expm1(x). Where that overshoots, a step of
    # Newton's method in exp(x) mends it. log and exp take a third of the time of log1p and expm1.
    growth = math.sqrt(2 * gap) + gap / 3
    x = math.log(1 + growth) if growth > SERIES_UP_TO else growth * (1 - growth / 2)
    if x > 2:
        x = math.log((gap + growth) / x)
    step = x
    while abs(step) > _LAST_STEP * min(x, 1.0):
        remainder = math.exp(x) - 1 - x if x > 0.5 else exp_remainder(x)
        growth = x + remainder
        miss = gap + remainder - x * growth
        step = x * miss / (x * x * (1 + growth) + miss * (1 + x) / 2)
        x, growth = x + step, growth + (1 + growth) * step * (1 + step / 2)
    return x, growth


@kernel
def _replace_by_remainders(values: Floats) -> None:
    for index in range(len(values)):
        values[index] = exp_remainder(values[index])


@kernel
def _replace_by_roots(values: Floats) -> None:
    for index in range(len(values)):
        values[index] = at_tangent_gap(values[index])[0]
