"""Double-double arithmetic for kernels: a number is the sum of a pair of floats, high and low.

That gives about 32 digits on every machine. The algorithms are those of Dekker (1971). A pair is
*normalised* if its low part is below the last digit of its high part, and ``two_sum`` makes it so.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numba import extending, types

from cvxjstrc.support.compiled import helper
from cvxjstrc.support.sums import two_sum

Pair = tuple[float, float]


def fused(first: float, second: float, third: float) -> float:
    """Return ``first * second + third`` with one rounding. Kernels use the processor's own."""
    if not np.isfinite(plain := first * second + third):
        return plain
    return float(Fraction(first) * Fraction(second) + Fraction(third))


@extending.intrinsic
def _fma_instruction(typing: Any, first: Any, second: Any, third: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), emit


@extending.overload(fused, strict=False)
def _compiled_fused(first: Any, second: Any, third: Any) -> Any:
    return lambda first, second, third: _fma_instruction(first, second, third)  # type: ignore[call-arg]


@helper
def add(high: float, low: float, other: float, other_low: float) -> Pair:
    """Return the sum of two pairs, which is not normalised."""
    total, lost = two_sum(high, other)
    return total, low + (other_low + lost)


@helper
def multiply(high: float, low: float, other: float, other_low: float) -> Pair:
    """Return the product of two normalised pairs."""
    product = high * other
    return product, fused(high, other_low, fused(low, other, fused(high, other, -product)))


@helper
def multiply_add(
    high: float, low: float, left: float, left_low: float, right: float, right_low: float
) -> Pair:
    """Return ``(high + low) + (left + left_low) * (right + right_low)``."""
    product, lost = multiply(left, left_low, right, right_low)
    total, rest = two_sum(high, product)
    rest += low + lost
    high = total + rest
    return high, rest - (high - total)


@helper
def reciprocal(high: float, low: float) -> Pair:
    """Return the inverse of a normalised pair."""
    first = 1 / high
    return first, first * (fused(-first, high, 1.0) - first * low)
