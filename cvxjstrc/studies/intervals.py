"""Means and medians over the draws, with their 95% confidence intervals.

Each function takes the draws along the first axis, and leaves out those that are NaN.
"""

from typing import NamedTuple

import numpy as np

from cvxjstrc.support.arrays import Floats

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


class Estimate(NamedTuple):
    """A statistic and the ends of its interval. Each is NaN where there are too few draws."""

    value: Floats
    low: Floats
    high: Floats


def mean_of(samples: Floats) -> Estimate:
    """Return the mean, with Student's interval corrected for skewness.

    Energies under fading have a long upper tail, on which the plain interval lies too low. Hall's
    cubic transformation (On the removal of skewness by transformation, 1992) removes the skewness
    of the t statistic. For symmetric samples it changes nothing.

    >>> mean_of(np.array([[1.0], [2.0], [3.0], [np.nan]])).high.round(3)
    array([4.484])
    """
    known = ~np.isnan(samples)
    count = known.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(known, samples, 0.0).sum(axis=0) / count
        if len(samples) < 2:
            return Estimate(mean, *np.full((2, *mean.shape), np.nan))
        from scipy.special import stdtrit

        deviation = np.where(known, samples - mean, 0.0)
        largest = np.abs(deviation).max(axis=0)
        deviation /= np.where(largest > 0, largest, 1.0)  # its cube must fit a float
        variance = (deviation**2).sum(axis=0) / (count - 1)
        third = (deviation**3).sum(axis=0) * count / ((count - 1) * (count - 2))
        skewness = np.where((count > 2) & (largest > 0), third / variance**1.5, 0.0)
        error, bend = largest * np.sqrt(variance / count), skewness / (3 * np.sqrt(count))
        quantile = stdtrit(count - 1, 1 - _TAIL)
        low, high = (mean - error * _unbent(side * quantile, bend) for side in (1, -1))
    return Estimate(mean, low, high)


def median_of(samples: Floats) -> Estimate:
    """Return the median, with the two order statistics that enclose it for any distribution.

    The interval needs six draws. A draw may be infinite, and so may the results.

    >>> np.ravel(median_of(np.arange(1.0, 101.0)[:, None]))
    array([50.5, 40. , 61. ])
    """
    ranked, count = np.sort(samples, axis=0), (~np.isnan(samples)).sum(axis=0)

    def at(rank: np.ndarray, exists: np.ndarray) -> Floats:
        return np.where(exists, np.take_along_axis(ranked, (rank * exists)[None], 0)[0], np.nan)

    median = (at((count - 1) // 2, count > 0) + at(count // 2, count > 0)) / 2
    counts, position = np.unique(count, return_inverse=True)
    rank = np.array([_lower_rank(each) for each in counts])[position.reshape(count.shape)]
    return Estimate(median, at(rank - 1, rank > 0), at(count - rank, rank > 0))


def _unbent(quantile: Floats, bend: Floats) -> Floats:
    """Solve ``t + bend t^2 + bend^2 t^3 / 3 + bend / 2 = quantile`` for t, also at a bend of 0."""
    shifted = quantile - bend / 2
    root = np.cbrt(1 + 3 * bend * shifted)
    return 3 * shifted / (root**2 + root + 1)


def _lower_rank(count: int) -> int:
    """Return the highest rank, from 1, that lies above the true median rarely enough; else 0."""
    if 0.5**count > _TAIL:
        return 0
    from scipy.special import bdtr

    return int((bdtr(np.arange(count // 2), count, 0.5) <= _TAIL).sum())
