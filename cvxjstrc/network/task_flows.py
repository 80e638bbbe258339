"""Nested windows without cuts: each task's bits get separate flows through its window.

The conic engine adds cuts as it finds them violated, which keeps its programs small. A program that
is exported or extended must be complete, whichever cuts a solve would have found.
"""

from typing import Any

import numpy as np
from scipy import sparse


class TaskFlows:
    """The pairs of a ``task`` and an ``epoch`` in its window, task after task.

    A window runs from the edge ``start`` to the edge ``end``. ``first`` and ``last`` mark its ends.
    Each pair has three flows of at least 0: the bits sensed, sent, and held at the epoch's end.
    Nothing is held after the last epoch of a window.
    """

    def __init__(self, start: np.ndarray, end: np.ndarray) -> None:
        spans = end - start
        self.task = np.repeat(np.arange(len(spans)), spans)
        position = np.arange(len(self.task)) - (np.cumsum(spans) - spans)[self.task]
        self.epoch = start[self.task] + position
        self.first, self.last = position == 0, self.epoch == end[self.task] - 1

    def gained(self, sensed: Any, sent: Any, held: Any) -> Any:
        """Return the bits that appear from nowhere in each pair, which must be 0 but for a backlog.

        The flows may be cvxpy expressions, or the rows of a matrix.
        """
        carried = sparse.diags_array(1.0 * ~self.first[1:], offsets=-1, format="csr")
        return held - carried @ held - sensed + sent


def adding_up(group: np.ndarray, count: int) -> sparse.csr_array:
    """Return the matrix that adds up the entries of each of ``count`` groups."""
    entries = np.ones(len(group)), (group, np.arange(len(group)))
    return sparse.csr_array(entries, shape=(count, len(group)))
