"""Spreading data over some epochs at one price, whatever the tasks' windows.

Rates are exponents ``r/B``, and data is in bits over ``B``. The water level is the logarithm of a
bit's price over the base price. An epoch's depth is the level less its ``FLOOR``, which is the
logarithm of its noise over gain, over the least one. The rate is the depth, but it is 0 below the
epoch's ``THRESHOLD`` and at most its ``CAP``. Only circuit power makes the threshold positive. At
that depth the radio sends in bursts, and every mean rate up to the bursts' rate has the same price.

A level is kept as a pair: the floor of some epoch, and the depth there. One number would lose the
digits of a rate of 1e-6 above a floor of 10.
"""

import numpy as np

from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper
from cvxjstrc.support.sums import two_sum

LENGTH, FLOOR, THRESHOLD, CAP = range(4)  # the columns of a table with a row an epoch
# The relative error of a compensated sum of products, with room to spare. Data that fills some
# epochs up to their caps within this share must not spill into a costlier epoch.
SUM_ERROR = 1e-15

Level = tuple[float, float]
Sum = tuple[float, float]  # a sum, and the rounding errors that it has lost


@helper
def fill(table: Floats, epochs: np.ndarray, data: Floats, rate: Floats) -> float:
    """Write the ``rate`` at which these epochs carry all the data most cheaply; return the level.

    Epochs that are at their threshold together send for the same share of their time.
    """
    total = (0.0, 0.0)
    for bits in data:
        total = _plus(total, bits)
    level, rise, share = _search(table, epochs, total[0] + total[1])
    for epoch in epochs:
        depth, threshold = _depth(table, epoch, level), table[epoch, THRESHOLD]
        rate[epoch] = min(depth + rise, table[epoch, CAP]) if depth >= threshold else 0.0
        if depth == threshold:
            rate[epoch] *= share
    return level[0] + (level[1] + rise)


@helper
def _search(table: Floats, epochs: np.ndarray, total: float) -> tuple[Level, float, float]:
    """Return the last kink below the water, the rise above it, and the share of its bursts in use.

    The data that a level carries is piecewise linear, with a kink where an epoch starts to send or
    reaches its cap. As in quickselect, each trial of a kink settles a share of the epochs on
    average, so the search takes linear time.
    """
    low, high = (-np.inf, 0.0), (np.inf, 0.0)
    # What the settled epochs carry at the level `low`, and how fast that grows with the level.
    settled, width = (0.0, 0.0), (0.0, 0.0)
    unsettled, count, seed = epochs.copy(), len(epochs), 1
    while count:
        seed = seed * 48271 % 2147483647  # Park and Miller's generator
        kink = _kink_above(table, unsettled[seed % count], low)
        carried = settled
        if width[0]:
            carried = _plus(settled, sum(width) * ((kink[0] - low[0]) + (kink[1] - low[1])))
        steady, bursts = _carried(table, unsettled[:count], kink, carried)
        if total < steady:
            high = kink
        elif total <= (steady + bursts) * (1 + SUM_ERROR):
            return kink, 0.0, min((total - steady) / bursts, 1.0) if bursts else 1.0
        else:
            low, settled = kink, carried
        kept = 0
        for epoch in unsettled[:count]:
            length, threshold, cap = (
                table[epoch, LENGTH],
                table[epoch, THRESHOLD],
                table[epoch, CAP],
            )
            least, most = _depth(table, epoch, low), _depth(table, epoch, high)
            if least >= threshold and least >= cap:
                settled = _plus(settled, length * cap)
            elif least >= threshold and most <= cap:
                settled, width = _plus(settled, length * least), _plus(width, length)
            elif most > threshold:
                unsettled[kept] = epoch
                kept += 1
        count = kept
    return low, max(total - settled[0] - settled[1], 0.0) / sum(width) if width[0] else 0.0, 1.0


@helper
def _kink_above(table: Floats, epoch: int, low: Level) -> Level:
    """Return the level at which an epoch starts to send or, if it sends at ``low``, is capped."""
    sends = _depth(table, epoch, low) >= table[epoch, THRESHOLD]
    return table[epoch, FLOOR], table[epoch, CAP] if sends else table[epoch, THRESHOLD]


@helper
def _carried(table: Floats, epochs: np.ndarray, level: Level, steady: Sum) -> tuple[float, float]:
    """Add what the epochs must carry at a level to ``steady``; also return what bursts may add."""
    bursts = (0.0, 0.0)
    for epoch in epochs:
        depth = _depth(table, epoch, level)
        bits = table[epoch, LENGTH] * min(depth, table[epoch, CAP])
        if depth > table[epoch, THRESHOLD]:
            steady = _plus(steady, bits)
        elif depth == table[epoch, THRESHOLD]:
            bursts = _plus(bursts, bits)
    return sum(steady), sum(bursts)


@helper
def _depth(table: Floats, epoch: int, level: Level) -> float:
    return (level[0] - table[epoch, FLOOR]) + level[1]


@helper
def _plus(total: Sum, term: float) -> Sum:
    """Add a term and keep its rounding error, so that a million terms lose no digit."""
    rounded, lost = two_sum(total[0], term)
    return rounded, total[1] + lost
