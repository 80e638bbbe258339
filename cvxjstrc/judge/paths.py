"""The cheapest way for a bit to be sensed, held, sent and stocked within a task's window."""

import numpy as np

from cvxjstrc.judge.timeline import Jobs
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

# The least prices of crossing a stretch of time: from the source to the sensor and to the server,
# from the sensor to itself and to the server, and from the server to itself.
Crossing = tuple[float, float, float, float, float]


def cheapest_paths(
    jobs: Jobs, sense: Floats, hold: Floats, send: Floats, stock: Floats
) -> tuple[Floats, Floats]:
    """Return the least price of a bit of each task: to be sensed, and held at time 0 already.

    The prices are one device's, for each interval, and an infinite one closes the way. ``hold``
    and ``stock`` are paid for crossing the interval's end. The jobs must be in order of deadline.
    Prices are only ever added, so a large one cannot swallow the digits of later ones.
    """
    crossing = np.empty((len(sense), 5))
    crossing[:, 0], crossing[:, 1] = sense, sense + send
    crossing[0, 2] = crossing[0, 4] = 0.0
    crossing[1:, 2], crossing[1:, 4] = hold[:-1], stock[:-1]
    crossing[:, 3] = crossing[:, 2] + send
    fresh, held = np.empty((2, len(jobs.last)))
    _search(crossing, np.arange(1, len(sense) + 1), jobs.first, jobs.last, fresh, held)
    return fresh, held


@kernel
def _search(
    crossing: Floats,
    beyond: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    fresh: Floats,
    held: Floats,
) -> None:
    for task in range(len(last)):
        fresh[task] = _across(crossing, beyond, first[task], last[task])[1]
        held[task] = _across(crossing, beyond, 0, last[task])[3]


@helper
def _across(crossing: Floats, beyond: np.ndarray, start: int, last: int) -> Crossing:
    """Return the crossing of the intervals from ``start`` to ``last``.

    ``crossing[i]`` covers the intervals from ``i`` up to ``beyond[i]``. Each walk joins neighbours,
    as path halving does in a union-find, so a walk takes logarithmic time on average.
    """
    whole = (np.inf, np.inf, 0.0, np.inf, 0.0)
    while start <= last:
        step = _read(crossing, start)
        if beyond[start] <= last:
            step = _joined(step, _read(crossing, beyond[start]))
            beyond[start] = beyond[beyond[start]]
            for way in range(5):
                crossing[start, way] = step[way]
        whole, start = _joined(whole, step), beyond[start]
    return whole


@helper
def _read(crossing: Floats, at: int) -> Crossing:
    return crossing[at, 0], crossing[at, 1], crossing[at, 2], crossing[at, 3], crossing[at, 4]


@helper
def _joined(early: Crossing, late: Crossing) -> Crossing:
    sensed, delivered, held, sent, stocked = early
    sense, deliver, hold, send, stock = late
    return (
        min(sensed + hold, sense),
        min(delivered + stock, sensed + send, deliver),
        held + hold,
        min(sent + stock, held + send),
        stocked + stock,
    )
