"""Sums that lose nothing to rounding, in float64 alone, so the same on every machine."""

from typing import TypeVar

import numpy as np

from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

Number = TypeVar("Number", float, Floats)

# The parts of an exact sum do not overlap, and a float's exponents span fewer places than this.
_MOST_PARTS = 2100


@helper
def two_sum(first: Number, second: Number) -> tuple[Number, Number]:
    """Return the rounded sum and what rounding took off it (Knuth). Kernels may call this too.

    >>> two_sum(1e20, 3.0)
    (1e+20, 3.0)
    """
    total = first + second
    taken = total - first
    return total, (first - (total - taken)) + (second - taken)


def running_sum(values: Floats) -> Floats:
    """Return ``np.cumsum(values)`` with each entry right to its last digit, whatever cancels.

    >>> running_sum(np.array([1e20, 3.0, -1e20])).tolist()
    [1e+20, 1e+20, 3.0]
    """
    sums = np.array(values, dtype=np.float64)
    _accumulate(sums, np.empty(_MOST_PARTS))
    return sums


@kernel
def _accumulate(values: Floats, parts: Floats) -> None:
    """Replace the values by their running sum, which is kept as parts of rising size (Shewchuk)."""
    count = 0
    for position in range(len(values)):
        total, kept, below = values[position], 0, 0.0
        for part in range(count):
            total, lost = two_sum(total, parts[part])
            if lost:
                parts[kept], kept, below = lost, kept + 1, below + lost
        parts[kept], count = total, min(kept + 1, len(parts) - 1)
        values[position] = total + below
