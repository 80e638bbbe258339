"""A cone program in which every curved cone is the perspective of a function of one ratio.

The second-order, power and exponential cones, and the transmit cost, all have the form

    height >= scale * f(argument / scale),    scale >= 0.

So the solver needs only ``f`` with its slope and curvature, for three functions ``f``.
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.cones.double_double import DoubleDouble, Entries
from cvxjstrc.support.arrays import Flags, Floats, sums_by

# A cone's ``power`` is p > 1 for f(r) = sum |r|^p, or one of these two codes.
LOG = 0.0  # f(r) = -log(r), which gives the exponential cone
REMAINDER = 1.0  # f(r) = exp(r) - 1 - r, the part of the transmit cost that a cone would lose
SQUARE = 2.0  # gives the second-order cone, and is the only kind with several arguments


@dataclass(frozen=True)
class Layout:
    """The order of a program's rows.

    First come the equations and the inequalities, then each cone's scale, each cone's height, and
    the arguments. ``owner`` gives each argument's cone, in rising order.
    """

    equations: int
    inequalities: int
    power: Floats
    owner: np.ndarray

    @cached_property
    def linear(self) -> slice:
        return slice(self.equations, self.equations + self.inequalities)

    @cached_property
    def scale(self) -> slice:
        return slice(self.linear.stop, self.linear.stop + len(self.power))

    @cached_property
    def height(self) -> slice:
        return slice(self.scale.stop, self.scale.stop + len(self.power))

    @cached_property
    def argument(self) -> slice:
        return slice(self.height.stop, self.height.stop + len(self.owner))

    @cached_property
    def signed(self) -> slice:
        """The rows that have a slack and a multiplier of at least 0."""
        return slice(self.equations, self.height.stop)

    @cached_property
    def argument_power(self) -> Floats:
        return self.power[self.owner]

    @cached_property
    def logs(self) -> np.ndarray:
        """The arguments, counted from the first, of the cones of ``-log(r)``."""
        return np.flatnonzero(self.argument_power == LOG)

    @cached_property
    def remainders(self) -> np.ndarray:
        return np.flatnonzero(self.argument_power == REMAINDER)

    @cached_property
    def powers(self) -> np.ndarray:
        """The arguments of the power cones, other than squares."""
        return np.flatnonzero((self.argument_power > REMAINDER) & (self.argument_power != SQUARE))

    @cached_property
    def block(self) -> np.ndarray:
        """The constraint that each row belongs to: a linear row is one, and so is a cone."""
        cones = np.arange(self.scale.start, self.scale.stop)
        return np.concatenate([np.arange(self.scale.stop), cones, cones[self.owner]])

    @cached_property
    def plane_pattern(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of the intercepts, slopes and ratios of the tangent planes."""
        every = np.arange(self.argument.stop, dtype=np.int64)
        scale, height, argument = every[self.scale], every[self.height], every[self.argument]
        return (
            np.concatenate([height, height[self.owner], argument]),
            np.concatenate([scale, argument, scale[self.owner]]),
        )

    def per_cone(self, values: Floats | Flags) -> Floats:
        """Return the sum over each cone's arguments."""
        return sums_by(self.owner, values, len(self.power))


class Rows(NamedTuple):
    """Rows ``offset - matrix @ x`` with their layout, before they have units or a cost."""

    matrix: sparse.csr_array
    offset: Floats
    layout: Layout


def limits(matrix: sparse.csr_array, offset: Floats) -> Rows:
    """Return the inequalities ``matrix @ x <= offset``."""
    return Rows(matrix, offset, Layout(0, len(offset), np.zeros(0), np.zeros(0, dtype=int)))


def joined(first: Rows, second: Rows) -> tuple[Rows, np.ndarray]:
    """Return two sets of rows over the same columns as one, and where each given row went."""
    one, two = first.layout, second.layout
    owner = np.concatenate([one.owner, two.owner + len(one.power)])
    counts = one.equations + two.equations, one.inequalities + two.inequalities
    layout = Layout(*counts, np.concatenate([one.power, two.power]), owner)
    order = np.argsort(np.concatenate([_kinds(one), _kinds(two)]), kind="stable")
    matrix = sparse.csr_array(sparse.vstack([first.matrix, second.matrix]))[order]
    offset = np.concatenate([first.offset, second.offset])[order]
    return Rows(matrix, offset, layout), np.argsort(order)


def _kinds(layout: Layout) -> np.ndarray:
    cones = len(layout.power)
    counts = [layout.equations, layout.inequalities, cones, cones, len(layout.owner)]
    return np.repeat(np.arange(5), counts)


class Program:
    """Minimise ``cost @ x`` while the rows ``offset - matrix @ x`` are as ``layout`` says."""

    def __init__(self, rows: Rows, cost: Floats) -> None:
        self.matrix = sparse.csr_array(rows.matrix, dtype=float, copy=True)
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        self.offset, self.cost = np.asarray(rows.offset, float), np.asarray(cost, float)
        self.layout = rows.layout
        self.transposed = sparse.csr_array(self.matrix.T)
        self.magnitudes, self.transposed_magnitudes = abs(self.matrix), abs(self.transposed)
        self.constant = np.diff(self.matrix.indptr) == 0  # the rows that no column can change
        self._negated = Entries.of(-self.matrix)
        self._by_column = Entries.of(self.matrix).transposed()

    def rows(self, x: DoubleDouble) -> DoubleDouble:
        return self._negated.times(x, self.offset)

    def reduced_costs(self, prices: DoubleDouble) -> DoubleDouble:
        return self._by_column.times(prices, self.cost)

    def row_terms(self, x: Floats) -> Floats:
        """Return the sum of the sizes of each row's terms."""
        return np.abs(self.offset) + self.magnitudes @ np.abs(x)

    def column_terms(self, prices: Floats) -> Floats:
        """Return the sum of the sizes of the terms of each column's reduced cost."""
        return np.abs(self.cost) + self.transposed_magnitudes @ np.abs(prices)

    def homogeneous(self) -> "Program":
        """Return the program without its offset and cost, on which certificates are checked."""
        other = copy.copy(self)
        other.offset, other.cost = np.zeros_like(self.offset), np.zeros_like(self.cost)
        return other
