"""``exp(x) - 1 - x``, without the loss of digits that the subtraction has at a small ``x``."""

import math

import numpy as np

from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

# Up to this x, the series of exp(x) - 1 - x to the tenth power is exact to the last digit.
SERIES_UP_TO = 0.1


def exp_remainders(exponents: Floats) -> Floats:
    """Return ``exp_remainder`` of each entry."""
    flat = np.array(exponents, dtype=np.float64).ravel()
    _replace_by_remainders(flat)
    return flat.reshape(np.shape(exponents))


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


@kernel
def _replace_by_remainders(values: Floats) -> None:
    for index in range(len(values)):
        values[index] = exp_remainder(values[index])
