"""Reading an answer off the path: which of its columns and prices tend to exactly 0.

This only proposes a point. Whether that point is an answer is decided in ``verification``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.cones import verification
from cvxjstrc.cones.cone_program import Program
from cvxjstrc.cones.curves import conjugate
from cvxjstrc.cones.double_double import DoubleDouble
from cvxjstrc.support.arrays import Flags, Floats

# An entry is taken to vanish if it fell to the first share of its size while the barrier weight
# fell by the second. That catches even the fourth root of the barrier weight.
SHRUNK, LOOK_BACK = 0.3, 1e-4
MOST_REPAIRS = 30  # rounds of giving entries back that were wrongly taken to vanish


class _Sizes(NamedTuple):
    progress: float
    tau: float
    values: Floats


class Trend:
    """The sizes of a path's columns and prices, now and some steps ago."""

    def __init__(self, typical: Floats) -> None:
        self._noise = verification.TOLERANCE * typical
        self._history: list[_Sizes] = []

    def add(self, progress: float, tau: float, values: Floats) -> None:
        self._history.append(_Sizes(progress, tau, np.abs(values)))
        while len(self._history) > 1 and progress <= LOOK_BACK * self._history[1].progress:
            del self._history[0]

    @property
    def diverging(self) -> bool:
        """Whether ``tau`` vanishes, so that the iterates grow without end."""
        return self._history[-1].tau < SHRUNK * self._history[0].tau

    def vanishing(self, in_embedding: bool = False) -> Flags:
        """Return the entries that tend to 0, as they are or when multiplied by ``tau``."""
        before, now = self._history[0], self._history[-1]
        weight = now.tau / before.tau if in_embedding else 1.0
        sizes = weight * now.values
        # What rounding leaves of a 0 stops shrinking, but never settles as a small value does.
        erratic = np.abs(sizes - before.values) > SHRUNK * before.values
        return (sizes <= SHRUNK * before.values) | (erratic & (sizes <= self._noise))


def cleared_x(program: Program, x: DoubleDouble, vanishing: Flags) -> DoubleDouble:
    """Return ``x`` with 0 for the vanishing entries, unless a row needs them."""

    def needed(cleared: DoubleDouble) -> Flags:
        broken = verification.broken_rows(program, cleared)
        rounding = np.finfo(float).eps * program.row_terms(cleared.high)
        return _felt(program.transposed_magnitudes, x.high, broken, rounding)

    return _cleared(x, vanishing, needed)


def cleared_prices(program: Program, prices: DoubleDouble, vanishing: Flags) -> DoubleDouble:
    """Return the prices with 0 for the vanishing ones, unless a column or a cone needs them."""
    counts = np.diff(program.transposed.indptr)

    def needed(cleared: DoubleDouble) -> Flags:
        broken = verification.broken_columns(program, cleared)
        # One of the entries that were left out must make up at least the mean of the residual.
        mean = np.abs(program.reduced_costs(cleared).high) / (2 * np.maximum(counts, 1))
        felt = _felt(program.magnitudes, prices.high, broken, mean)
        return felt | verification.broken_prices(program.layout, cleared.high)

    return _in_dual_cones(program, _cleared(prices, vanishing, needed), vanishing)


def _in_dual_cones(program: Program, prices: DoubleDouble, vanishing: Flags) -> DoubleDouble:
    """Return the prices with those raised that lag behind their dual cone and hardly matter.

    The price of a logarithm's argument may be as small as exp(-100), which the path only nears.
    That of a constant scale enters no reduced cost at all.
    """
    at, least = program.layout, np.full(len(vanishing), -np.inf)
    scale, height = prices.high[at.scale], prices.high[at.height]
    logs = at.argument.start + at.logs
    least[logs] = (height * np.exp(-1 - scale / height))[at.owner[at.logs]]
    least[~vanishing] = -np.inf
    slope = -np.fmax(prices.high, least)[at.argument] / height[at.owner]
    needed = height * at.per_cone(conjugate(at, slope))
    least[at.scale] = np.where(program.constant[at.scale], needed, -np.inf)
    raised = np.isfinite(least) & (prices.high < least)
    return DoubleDouble(np.where(raised, least, prices.high), prices.low * ~raised)


def _cleared(
    values: DoubleDouble, vanishing: Flags, needed: Callable[[DoubleDouble], Flags]
) -> DoubleDouble:
    for _ in range(MOST_REPAIRS):
        cleared = values.only(~vanishing)
        if not (back := vanishing & needed(cleared)).any():
            break
        vanishing = vanishing & ~back
    return cleared


def _felt(magnitudes: sparse.csr_array, values: Floats, broken: Flags, least: Floats) -> Flags:
    """Return the entries that add more than ``least`` to a sum which is broken without them."""
    return (magnitudes @ (broken / np.maximum(least, 1e-250))) * np.abs(values) > 1
