"""Sums and products of arrays without rounding."""

import numpy as np

from cvxjstrc.support.arrays import Floats

_HALF_SPLITTER = 2.0**27 + 1  # Veltkamp's constant, which splits a float into two of 26 bits


class ExactSum:
    """A sum of arrays that never rounds, kept as parts of rising size."""

    def __init__(self, *parts: Floats) -> None:
        self.parts = parts
        self.value: Floats = sum(parts[1:], parts[0])

    def plus(self, *terms: Floats) -> "ExactSum":
        """Return the sum with these terms added."""
        parts = self.parts
        for total in terms:
            lost = []
            for part in parts:
                rounded = total + part
                taken = rounded - total
                lost.append((total - (rounded - taken)) + (part - taken))
                total = rounded
            parts = (*(part for part in lost if part.any()), total)
        return ExactSum(*parts)

    def at(self, index: slice | np.ndarray) -> "ExactSum":
        """Return some entries only."""
        return ExactSum(*(part[index] for part in self.parts))

    def padded(self, count: int) -> "ExactSum":
        """Return the sum with ``count`` zeros appended."""
        return ExactSum(*(np.pad(part, (0, count)) for part in self.parts))

    def leading(self) -> tuple[Floats, Floats]:
        """Return two arrays that hold the first 32 digits, the smaller one first."""
        return self.plus(-self.value).value, self.value


def exact_product(first: Floats, second: Floats) -> list[Floats]:
    """Return a product's rounding error and the rounded product (Dekker's method)."""
    (high, low), (other_high, other_low) = _halves(first), _halves(second)
    product = first * second
    error = (high * other_high - product) + high * other_low + low * other_high
    return [error + low * other_low, product]


def _halves(value: Floats) -> tuple[Floats, Floats]:
    spread = np.multiply(value, _HALF_SPLITTER)
    high = spread - (spread - value)
    return high, value - high
