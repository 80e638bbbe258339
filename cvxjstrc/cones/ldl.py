"""The factors L D L' of sparse quasi-definite matrices that share one pattern.

Such a matrix has these factors in every order of its rows (Vanderbei, 1995), so one order that
keeps L sparse serves a whole solve. QDLDL finds that order and the pattern of L. Without pivoting,
the factors lose as many digits as the product of the two regularisations has zeros. In floats that
forces a regularisation near 1e-8, which hides every smaller curvature. So the numbers are computed
here, in double-double arithmetic, where it can be as small as the rounding of the data.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import qdldl
from scipy import sparse

from cvxjstrc.solvers.time_limit import out_of_time, require_time
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel
from cvxjstrc.support.interrupts import by_deadline, interruptible
from cvxjstrc.support.pairs import multiply_add, reciprocal

Result = TypeVar("Result")

# A pivot below this share of the terms that were summed for it is rounding error, as that of a
# redundant equation is. It is raised to that share, with the sign that it must have.
LEAST_PIVOT = 1e-30
WORK_PER_CALL = 3e7  # multiplications between two looks at the clock: about a tenth of a second
QUICK_ENTRIES = 5000  # QDLDL is done with so few entries before a clock or a person could stop it
VECTOR_LENGTH = 16  # from this many adjacent rows on, vector instructions pay


def in_time(call: Callable[[], Result], entries: int, deadline: float) -> Result:
    """Return a call to QDLDL, which has no clock, unless the deadline or Ctrl-C comes first."""
    if entries <= QUICK_ENTRIES:
        return call()
    try:
        return interruptible(lambda: by_deadline(call, deadline))
    except TimeoutError:
        raise out_of_time() from None


class SymmetricFactors:
    """Factors for matrices with a full diagonal and entries at ``(row, column)`` and its mirror."""

    def __init__(self, row: np.ndarray, column: np.ndarray, size: int, deadline: float) -> None:
        self._deadline = deadline
        # Any definite matrix with the pattern will do. In this one no entry of L cancels.
        degree = np.bincount(np.r_[row, column], minlength=size)
        every = np.arange(size)
        places = np.r_[np.minimum(row, column), every], np.r_[np.maximum(row, column), every]
        upper = sparse.csc_matrix((np.r_[-np.ones(len(row)), degree + 1.0], places), (size, size))
        lower, _, order = in_time(lambda: qdldl.Solver(upper, True).factors(), len(row), deadline)
        self._order = np.asarray(order, dtype=np.int64)
        lower = sparse.csc_array(lower)
        lower.sort_indices()
        by_row = lower.tocsr()
        self._columns = lower.indptr.astype(np.int64), lower.indices.astype(np.uint32)
        self._rows = by_row.indptr.astype(np.int64), by_row.indices.astype(np.uint32)
        self._values = np.zeros(lower.nnz), np.zeros(lower.nnz)
        self._pivots = np.zeros((4, size))  # D and its reciprocal, in two parts each

        place = np.argsort(self._order)
        first, second = np.sort([place[row], place[column]], axis=0)
        self._sorted = np.argsort(first, kind="stable")
        self._given = first[self._sorted].searchsorted(np.arange(size + 1)), second[self._sorted]
        left = np.repeat(lower.indptr[1:], np.diff(lower.indptr)) - np.arange(lower.nnz)
        work = np.cumsum(np.bincount(lower.indices, left, size)) // WORK_PER_CALL
        self._stops = np.r_[0, np.flatnonzero(np.diff(work)) + 1, size]

    def factor(self, diagonal: Floats, entries: Floats) -> None:
        """Factor the matrix with these values. Each pivot gets the sign of its diagonal entry."""
        diagonal, entries = diagonal[self._order], entries[self._sorted]
        cursor, work = self._columns[0].copy(), np.zeros((2, len(diagonal)))
        for start, stop in zip(self._stops, self._stops[1:], strict=False):
            require_time(self._deadline)
            _factor(
                start, stop, diagonal, *self._given, entries, *self._columns, *self._rows,
                cursor, *self._values, self._pivots, work[0], work[1],
            )  # fmt: skip

    def solve(self, right: Floats) -> Floats:
        high, answer = right[self._order], np.empty(len(right))
        _substitute(*self._columns, *self._values, self._pivots, high, np.zeros(len(right)))
        answer[self._order] = high
        return answer


@kernel
def _factor(
    start: int,
    stop: int,
    diagonal: Floats,
    given_start: np.ndarray,
    given_row: np.ndarray,
    given: Floats,
    column_start: np.ndarray,
    row_of: np.ndarray,
    row_start: np.ndarray,
    column_of: np.ndarray,
    cursor: np.ndarray,
    high: Floats,
    low: Floats,
    pivots: Floats,
    work: Floats,
    work_low: Floats,
) -> None:
    """Compute columns of L, each from the earlier columns that have an entry in its row.

    ``cursor`` points to the first entry of each column that no later column has used yet.
    """
    for k in range(start, stop):
        for entry in range(given_start[k], given_start[k + 1]):
            work[given_row[entry]] = given[entry]
        pivot, pivot_low, terms = diagonal[k], 0.0, abs(diagonal[k])
        for entry in range(row_start[k], row_start[k + 1]):
            j = column_of[entry]
            at, end = cursor[j], column_start[j + 1]
            cursor[j] = first = at + 1
            times, times_low = multiply_add(
                0.0, 0.0, -high[at], -low[at], pivots[0, j], pivots[1, j]
            )
            pivot, pivot_low = multiply_add(pivot, pivot_low, times, times_low, high[at], low[at])
            terms += abs(times * high[at])
            if end - first >= VECTOR_LENGTH and row_of[end - 1] - row_of[first] == end - first - 1:
                top, source = np.uint64(row_of[first]), np.uint64(first)
                for n in range(np.uint64(end - first)):
                    work[top + n], work_low[top + n] = multiply_add(
                        work[top + n], work_low[top + n], times, times_low,
                        high[source + n], low[source + n],
                    )  # fmt: skip
            else:
                for n in range(np.uint64(first), np.uint64(end)):
                    i = row_of[n]
                    work[i], work_low[i] = multiply_add(
                        work[i], work_low[i], times, times_low, high[n], low[n]
                    )
        sign = 1.0 if diagonal[k] > 0 else -1.0
        if sign * pivot < LEAST_PIVOT * terms:
            pivot, pivot_low = sign * max(LEAST_PIVOT * terms, abs(pivot)), 0.0
        over, over_low = reciprocal(pivot, pivot_low)
        pivots[0, k], pivots[1, k], pivots[2, k], pivots[3, k] = pivot, pivot_low, over, over_low
        for n in range(np.uint64(column_start[k]), np.uint64(column_start[k + 1])):
            i = row_of[n]
            high[n], low[n] = multiply_add(0.0, 0.0, work[i], work_low[i], over, over_low)
            work[i] = work_low[i] = 0.0


@kernel
def _substitute(
    column_start: np.ndarray,
    row_of: np.ndarray,
    high: Floats,
    low: Floats,
    pivots: Floats,
    x: Floats,
    x_low: Floats,
) -> None:
    """Solve with L, D and L' in turn, in place."""
    for k in range(len(x)):
        known, known_low = -x[k], -x_low[k]
        for n in range(np.uint64(column_start[k]), np.uint64(column_start[k + 1])):
            i = row_of[n]
            x[i], x_low[i] = multiply_add(x[i], x_low[i], high[n], low[n], known, known_low)
    for k in range(len(x) - 1, -1, -1):
        total, total_low = multiply_add(0.0, 0.0, x[k], x_low[k], pivots[2, k], pivots[3, k])
        for n in range(np.uint64(column_start[k]), np.uint64(column_start[k + 1])):
            i = row_of[n]
            total, total_low = multiply_add(total, total_low, high[n], low[n], -x[i], -x_low[i])
        x[k], x_low[k] = total, total_low
