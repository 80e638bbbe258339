"""Units for the columns that a user's terms bring along, found from those of the scenario.

The terms of one row should be of one size, and a cone's height should fit its argument. In
logarithms these wishes are linear equations, which are met as well as possible by least squares.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from cvxjstrc.cones.cone_program import LOG, Rows
from cvxjstrc.model.columns import power_of_two
from cvxjstrc.support.arrays import Floats

# The weights of the wishes. A constant counts for little, since a limit may be far from binding.
CONE, TERM, CONSTANT, COST, UNIT_ONE = 10.0, 1.0, 3e-2, 3e-3, 1e-5


def largest_terms(matrix: sparse.csr_array, unit: Floats) -> Floats:
    """Return the size of each row's largest term when every column has the size of its unit."""
    entries, largest = sparse.coo_array(matrix), np.zeros(matrix.shape[0])
    np.maximum.at(largest, entries.row, np.abs(entries.data) * unit[entries.col])
    return largest


def column_units(rows: Rows, cost: Floats, known: Floats) -> Floats:
    """Return a unit for each column: the ``known`` one, or an estimate where that is 0."""
    free = np.flatnonzero(known == 0)
    if not len(free):
        return known
    at, count = rows.layout, len(rows.offset)
    # The unknowns are the logarithms of the sizes of the rows, of the cost, and of the columns.
    size = sparse.eye_array(count + 1 + len(free), format="csr")
    matrix = sparse.csr_array(sparse.vstack([rows.matrix, sparse.csr_array(cost[np.newaxis])]))
    weight = np.append(np.full(count, TERM), COST)
    wishes: list[tuple[sparse.csr_array, Floats | float, Floats | float]] = []

    terms = sparse.coo_array(matrix[:, free])
    wishes.append((
        size[terms.row] - size[count + 1 + terms.col],
        np.log(np.abs(terms.data)),
        weight[terms.row],
    ))  # fmt: skip
    anchored = largest_terms(matrix, known)
    row = np.flatnonzero(anchored)
    wishes.append((size[row], np.log(anchored[row]), weight[row]))
    row = np.flatnonzero(rows.offset)
    alone = np.diff(matrix.indptr)[row] == 0
    wishes.append((size[row], np.log(np.abs(rows.offset[row])), np.where(alone, CONE, CONSTANT)))

    scale, height = size[at.scale][at.owner], size[at.height][at.owner]
    is_log = at.argument_power == LOG
    share = sparse.diags_array(1 / np.where(is_log, 1, at.argument_power), shape=(len(is_log),) * 2)
    balance = sparse.csr_array(scale + share @ (height - scale) - size[at.argument])
    wishes.append((balance[~is_log], 0.0, CONE))
    wishes.append(((height - scale)[is_log], 0.0, CONSTANT))
    wishes.append(((size[at.argument] - scale)[is_log], 0.0, COST))
    wishes.append((size, 0.0, UNIT_ONE))

    left = sparse.csr_array(sparse.vstack([wish[0] for wish in wishes]))
    right, weights = (
        np.concatenate([np.broadcast_to(wish[part], wish[0].shape[0]) for wish in wishes])
        for part in (1, 2)
    )
    weighted = left.T @ sparse.diags_array(weights**2)
    logarithms = spsolve(sparse.csc_array(weighted @ left), weighted @ right, use_umfpack=False)
    unit = known.copy()
    unit[free] = power_of_two(np.exp(logarithms[count + 1 :]))
    return unit


def row_units(rows: Rows) -> Floats:
    """Return the typical size of each row, whose columns are already in their units."""
    at, unit = rows.layout, largest_terms(rows.matrix, np.ones(rows.matrix.shape[1]))
    counts = (unit == 0) | (np.arange(len(unit)) >= at.linear.stop)  # a linear limit may be far off
    unit = np.where(counts, np.maximum(unit, np.abs(rows.offset)), unit)
    return power_of_two(np.where(unit > 0, unit, 1.0))
