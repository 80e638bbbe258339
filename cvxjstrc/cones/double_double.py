"""Arrays in double-double arithmetic: each number is the sum of two floats, for about 32 digits.

A cost of 1e-18 J can stand beside one of 1 J, and then decides its variables through differences
of prices that agree to 18 digits. Long floats would not do: Windows and Apple silicon have none.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel
from cvxjstrc.support.pairs import Pair, multiply_add, reciprocal
from cvxjstrc.support.sums import two_sum


@helper
def exact_remainder(x: float) -> Pair:
    """Return ``exp(x) - 1 - x``, by the series of a small part of ``x`` and repeated doubling."""
    halvings = max(math.frexp(x)[1] + 8, 0) if abs(x) < 1e3 else 0
    part, high, low = math.ldexp(x, -halvings), 0.0, 0.0
    for n in range(12, 0, -1):  # the terms after these are below 1e-34 of the first
        over, over_low = reciprocal(float(n), 0.0)
        share, share_low = multiply_add(0.0, 0.0, over, over_low, part, 0.0)
        start, start_low = (share, share_low) if n > 1 else (0.0, 0.0)
        high, low = multiply_add(start, start_low, share, share_low, high, low)
    for _ in range(halvings):
        whole, whole_low = multiply_add(high, low, part, 0.0, 1.0, 0.0)
        high, low = multiply_add(2 * high, 2 * low, whole, whole_low, whole, whole_low)
        part *= 2
    return high, low


@helper
def logarithm(x: float) -> Pair:
    """Return the natural logarithm: that of floats, and one step of Newton's method from it."""
    log = np.log(x)
    high, low = exact_remainder(abs(log))
    high, low = multiply_add(high, low, abs(log), 0.0, 1.0, 0.0)
    high, low = multiply_add(1.0, 0.0, high, low, 1.0, 0.0)
    if log < 0:
        return log, multiply_add(-1.0, 0.0, high, low, x, 0.0)[0]
    return log, multiply_add(x, 0.0, high, low, -1.0, 0.0)[0] / x


class DoubleDouble(NamedTuple):
    """An array of numbers ``high + low``, where ``high`` alone is right to a float's rounding."""

    high: Floats
    low: Floats

    @classmethod
    def of(cls, values: Floats) -> "DoubleDouble":
        return cls(np.array(values, dtype=float), np.zeros(len(values)))

    def plus(self, values: Floats) -> "DoubleDouble":
        total, rest = two_sum(self.high, values)
        return DoubleDouble(*two_sum(total, rest + self.low))

    def minus(self, other: "DoubleDouble") -> Floats:
        """Return the difference, rounded once."""
        return (self.high - other.high) + (self.low - other.low)

    def only(self, kept: np.ndarray) -> "DoubleDouble":
        """Return the entries that are ``kept``, and 0 for the rest."""
        return DoubleDouble(self.high * kept, self.low * kept)


class Entries(NamedTuple):
    """A sparse matrix as a list of entries, whose products with a vector keep 32 digits."""

    row: np.ndarray
    column: np.ndarray
    value: DoubleDouble

    @classmethod
    def of(cls, matrix: sparse.sparray) -> "Entries":
        listed = sparse.coo_array(matrix)
        places = listed.row.astype(np.int64), listed.col.astype(np.int64)
        return cls(*places, DoubleDouble.of(listed.data))

    def transposed(self) -> "Entries":
        return Entries(self.column, self.row, self.value)

    def times(self, vector: DoubleDouble, plus: Floats) -> DoubleDouble:
        """Return ``plus + self @ vector``."""
        total = DoubleDouble.of(plus)
        _accumulate(*total, self.row, self.column, *self.value, *vector)
        return total


@kernel
def _accumulate(
    high: Floats,
    low: Floats,
    row: np.ndarray,
    column: np.ndarray,
    entry: Floats,
    entry_low: Floats,
    vector: Floats,
    vector_low: Floats,
) -> None:
    for k in range(len(row)):
        i, j = np.uint64(row[k]), np.uint64(column[k])
        high[i], low[i] = multiply_add(
            high[i], low[i], entry[k], entry_low[k], vector[j], vector_low[j]
        )
