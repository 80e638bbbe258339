"""Prices that are summed without rounding.

A cost in joules can stand beside an energy of 1e-18 J. The energy then decides the schedule through
differences of prices that agree to thirty digits. Python's integers keep all of them.
"""

import numpy as np
from scipy import sparse

from cvxjstrc.support.arrays import Floats

# The binary places that are kept. In a scaled program the entries and the costs are at most
# about 1, and these reach down to 1e-60 and 1e-120 while leaving a float room for the products.
ENTRY_PLACES, PRICE_PLACES = 200, 400


class ExactPrices:
    """The rows' prices, and each column's reduced cost ``cost + matrix.T @ prices``."""

    def __init__(self, matrix: sparse.csr_array, cost: Floats) -> None:
        columns = sparse.csc_array(matrix)
        self._rows, self._entries = columns.indices, _integers(columns.data, ENTRY_PLACES)
        self._filled = np.diff(columns.indptr) > 0
        self._starts = columns.indptr[:-1][self._filled]
        self._cost = _integers(cost, PRICE_PLACES) << ENTRY_PLACES
        self._prices = np.zeros(matrix.shape[0], dtype=object)

    def add(self, step: Floats) -> None:
        self._prices = self._prices + _integers(step, PRICE_PLACES)

    def prices(self) -> Floats:
        return np.ldexp(self._prices.astype(float), -PRICE_PLACES)

    def reduced_costs(self) -> Floats:
        total = self._cost.copy()
        products = self._entries * self._prices[self._rows]
        total[self._filled] += np.add.reduceat(products, self._starts)
        return np.ldexp(total.astype(float), -PRICE_PLACES - ENTRY_PLACES)


def _integers(values: Floats, places: int) -> np.ndarray:
    return np.asarray(np.frompyfunc(int, 1, 1)(np.ldexp(values, places)))
