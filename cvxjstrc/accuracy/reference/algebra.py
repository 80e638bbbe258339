"""Sparse linear algebra on Python's own numbers: mpmath's reals, or exact fractions."""

import heapq
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
from mpmath.libmp import to_rational
from numpy.typing import NDArray

Real = Any  # an mpmath number, or a Fraction where a function says so
Reals = NDArray[np.object_]


class SparseMatrix:
    """A matrix whose ``columns`` are dicts from a row's number to its entry."""

    def __init__(self, columns: list[dict[int, Real]], height: int) -> None:
        self.columns, self.height = columns, height

    def times(self, vector: Reals) -> Reals:
        product: list[Real] = [0] * self.height
        for column, value in zip(self.columns, vector, strict=True):
            if value:
                for row, entry in column.items():
                    product[row] += _scaled(value, entry)
        return np.array(product, dtype=object)

    def transposed_times(self, vector: Reals) -> Reals:
        terms = ([_scaled(vector[row], entry) for row, entry in c.items()] for c in self.columns)
        return np.array([sum(each[1:], each[0]) if each else 0 for each in terms], dtype=object)

    def normal_rows(self, weights: Reals, shift: Real) -> list[dict[int, Real]]:
        """Return the rows of ``A diag(weights) A' + shift I``."""
        rows = [{row: shift} for row in range(self.height)]
        for column, weight in zip(self.columns, weights, strict=True):
            if weight:
                for row, first in column.items():
                    for other, second in column.items():
                        term = _scaled(weight, first * second)
                        rows[row][other] = rows[row][other] + term if other in rows[row] else term
        return rows


def solve_sparse(
    rows: list[dict[int, Real]], right: Reals, *, positive_definite: bool = False
) -> dict[int, Real]:
    """Solve linear equations by Gaussian elimination, shortest row first. ``rows`` is used up.

    Unknowns that the equations leave open are 0 and are left out. An equation that depends on the
    others is skipped, whether or not it holds. Any entry serves as a pivot, so the arithmetic must
    be exact unless the matrix is ``positive_definite``.
    """
    sides = list(right)
    rows_with = defaultdict(set)
    for index, row in enumerate(rows):
        for unknown in row:
            rows_with[unknown].add(index)
    queue = sorted((len(row), index) for index, row in enumerate(rows))
    pivots: dict[int, tuple[int, Real]] = {}
    while queue:
        length, index = heapq.heappop(queue)
        row = rows[index]
        if index in pivots or length != len(row) or not row:
            continue
        unknown = index if positive_definite else min(row, key=lambda each: len(rows_with[each]))
        for each in row:
            rows_with[each].discard(index)
        pivot = row.pop(unknown)
        pivots[index] = unknown, pivot
        for other in rows_with.pop(unknown):
            target = rows[other]
            factor = -target.pop(unknown) / pivot
            sides[other] += factor * sides[index]
            for each, entry in row.items():
                target[each] = target[each] + factor * entry if each in target else factor * entry
                rows_with[each].add(other)
                if not target[each]:
                    del target[each]
                    rows_with[each].discard(other)
            heapq.heappush(queue, (len(target), other))
    solution: dict[int, Real] = {}
    for index, (unknown, pivot) in reversed(pivots.items()):
        known = (entry * solution[each] for each, entry in rows[index].items() if each in solution)
        solution[unknown] = (sides[index] - sum(known)) / pivot
    return solution


def fraction(value: Real) -> Fraction:
    """Return the exact value of a finite number."""
    return (
        Fraction(*map(int, to_rational(value._mpf_)))
        if hasattr(value, "_mpf_")
        else Fraction(value)
    )


def fractions(values: np.ndarray) -> Reals:
    """Return the exact values of finite numbers."""
    return np.asarray(np.frompyfunc(fraction, 1, 1)(values))


def _scaled(value: Real, entry: Real) -> Real:
    """Multiply, but spare the slow arithmetic for the entries 1 and -1, which nearly all are."""
    if type(entry) is int and entry in (1, -1):
        return value if entry == 1 else -value
    return value * entry
