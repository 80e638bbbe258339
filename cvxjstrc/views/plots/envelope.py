"""Reducing curves and windows to what a picture can show, in time linear in their length."""

import numpy as np

from cvxjstrc.network.limits import inside
from cvxjstrc.results.schedule import cumulative
from cvxjstrc.support.arrays import Floats

Curve = tuple[Floats, Floats]
Span = tuple[float, float]

COLUMNS = 1000  # about one a pixel
MEANS = 250  # fewer, so that a line of means stays a line
MOST_WINDOWS = 125  # that can be told apart


def visible(x: Floats, span: Span) -> slice:
    """Return the points within a span, and the neighbour on each side."""
    first, last = x.searchsorted(span[0], "left"), x.searchsorted(span[1], "right")
    return slice(max(int(first) - 1, 0), int(last) + 1)


def staircase(edges: Floats, values: Floats) -> Curve:
    """Return the corners of a curve that holds each value from its edge to the next."""
    return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)


def envelope(x: Floats, y: Floats, span: Span) -> Curve:
    """Return a curve within a span, as each column's first, least, greatest and last point.

    Those four light the same pixels as all the points would. NaN is a gap.
    """
    within = visible(x, span)
    x, y = x[within], y[within]
    if len(x) <= 4 * COLUMNS:
        return x, y
    cuts = x.searchsorted(np.linspace(*span, COLUMNS + 1))
    first = np.unique(np.r_[0, cuts[cuts < len(x)]])
    last = np.r_[first[1:], len(x)] - 1
    middle = (x[first] + x[last]) / 2
    least, greatest = np.fmin.reduceat(y, first), np.fmax.reduceat(y, first)
    rising = ~(y[last] < y[first])
    early, late = np.where(rising, least, greatest), np.where(rising, greatest, least)
    across, up = np.c_[x[first], middle, middle, x[last]], np.c_[y[first], early, late, y[last]]
    return across.ravel(), up.ravel()


def means(x: Floats, y: Floats, span: Span) -> Curve:
    """Return a staircase within a span, averaged over time where its steps are too many to see."""
    within = visible(x, span)
    x, y = x[within], y[within]
    if len(x) <= 4 * MEANS:
        return x, y
    cuts = np.linspace(max(span[0], x[0]), min(span[1], x[-1]), MEANS + 1)
    known = np.isfinite(y[:-1])
    area, width = (_between(x, np.where(known, part, 0.0), cuts) for part in (y[:-1], 1.0))
    return staircase(cuts, np.divide(area, width, out=np.full(MEANS, np.nan), where=width > 0))


def coverage(windows: Floats, span: Span) -> tuple[Floats, Floats]:
    """Return stretches of a span, as rows of start and end, and the share of each in a window.

    A few windows come back as they are. The windows are sorted and do not overlap.
    """
    windows = windows[(windows[:, 1] >= span[0]) & (windows[:, 0] <= span[1])].clip(*span)
    if len(windows) <= MOST_WINDOWS:
        return windows, np.ones(len(windows))
    edges = windows.ravel()
    cuts = np.linspace(edges[0], edges[-1], MOST_WINDOWS + 1)
    share = _between(edges, np.resize([1.0, 0.0], len(edges) - 1), cuts) / np.diff(cuts)
    return np.c_[cuts[:-1], cuts[1:]][share > 0], np.minimum(share[share > 0], 1.0)


def overlap(windows: list[Floats]) -> Floats:
    """Return the windows in which every one of several lists has a window."""
    if len(windows) == 1:
        return windows[0]
    edges = np.unique(np.concatenate(windows))
    covered = np.logical_and.reduce([inside(each, edges) for each in windows])
    return edges[np.diff(covered, prepend=False)].reshape(-1, 2)


def column_means(edges: Floats, values: Floats, span: Span) -> Curve:
    """Return the edges and the rows of several staircases within a span, averaged if crowded."""
    within = visible(edges, span)
    edges = edges[within]
    values = values[:, within.start : within.start + len(edges) - 1]
    if len(edges) <= 2 * MEANS:
        return edges, values
    cuts = np.linspace(max(span[0], edges[0]), min(span[1], edges[-1]), MEANS + 1)
    return cuts, np.array([_between(edges, row, cuts) for row in values]) / np.diff(cuts)


def _between(edges: Floats, values: Floats, cuts: Floats) -> Floats:
    """Integrate a staircase from each cut to the next."""
    return np.diff(np.interp(cuts, edges, cumulative(edges, values)))
