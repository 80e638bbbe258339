"""Nested windows without cuts: each task's bits get flows of their own.

The engine adds cuts as it finds them violated, which keeps its programs small. A program that is
handed to someone else must be complete, and must not depend on which cuts a solve happened to find.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.network.epochs import Epochs


def task_flows(
    epochs: Epochs, sensed: cp.Expression, sent: cp.Expression, unit: float
) -> list[cp.Constraint]:
    """Return constraints under which one device moves every task within that task's window.

    Parameters
    ----------
    epochs : Epochs
        The device and its tasks.
    sensed, sent : cvxpy.Expression, shape (epochs,)
        The data that it senses and sends in each epoch.
    unit : float
        The bits that one unit of that data stands for.

    Returns
    -------
    list of cvxpy.Constraint
        They bring three new variables for each epoch of each task's window.
    """
    release, deadline, data = epochs.windows
    start = np.maximum(release, 0)
    task = np.repeat(np.arange(len(data)), deadline - start)
    pairs = np.arange(len(task))
    first = np.searchsorted(task, np.arange(len(data)))
    epoch = start[task] + pairs - first[task]
    by_task = sparse.csr_array((np.ones(len(task)), (task, pairs)))
    by_epoch = sparse.csr_array((np.ones(len(task)), (epoch, pairs)), (epochs.count, len(task)))
    carried = sparse.diags_array((np.diff(task) == 0).astype(float), offsets=-1)

    backlog = np.zeros(len(task))
    backlog[first] = np.where(release < 0, data / unit, 0.0)
    sensing, sending, holding = (
        cp.Variable(len(task), name=f"task_{name}") for name in ("sensed", "sent", "held")
    )
    return [
        holding == carried @ holding + backlog + sensing - sending,
        holding[np.append(first[1:], len(task)) - 1] == 0,
        by_task @ sending == data / unit,
        by_epoch @ sensing == sensed,
        by_epoch @ sending == sent,
        cp.hstack([sensing, sending, holding]) >= 0,
    ]
