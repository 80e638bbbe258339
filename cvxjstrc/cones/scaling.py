"""A typical size for each column and row of a cone program, found from its data alone.

The terms of one row should be of one size, and a cone's height should fit its argument. In
logarithms these targets are linear equations, which are met as well as possible by least squares
(Curtis and Reid, 1972). A change of units only shifts the logarithms, so the sizes follow it
exactly. They set the start of the path, and can never make a check of its end more lenient.
"""

import math
from typing import NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from cvxjstrc.cones.cone_program import LOG, Rows
from cvxjstrc.cones.ldl import in_time
from cvxjstrc.support.arrays import Floats

# The weights of the targets. A constant counts for little, since a limit may be far from binding,
# and a cost for less, since costs may differ at will. The last only settles what nothing else does.
CONE, TERM, CONSTANT, COST, UNIT_ONE = 10.0, 1.0, 3e-2, 3e-3, 1e-5


class Units(NamedTuple):
    """The typical size of each column, of each row, and of the cost."""

    column: Floats
    row: Floats
    cost: float

    @property
    def prices(self) -> Floats:
        return self.cost / self.row


def largest_terms(matrix: sparse.csr_array, unit: Floats) -> Floats:
    """Return the size of each row's largest term when every column has the size of its unit."""
    entries, largest = sparse.coo_array(matrix), np.zeros(matrix.shape[0])
    np.maximum.at(largest, entries.row, np.abs(entries.data) * unit[entries.col])
    return largest


def typical_sizes(
    rows: Rows, cost: Floats, known: Floats | None = None, deadline: float = math.inf
) -> Units:
    """Return the units of a program. A column keeps its ``known`` unit, unless that is 0."""
    at, rows = rows.layout, rows._replace(matrix=sparse.csr_array(rows.matrix, copy=True))
    rows.matrix.eliminate_zeros()
    column = np.zeros(len(cost)) if known is None else np.array(known, dtype=float)
    if len(free := np.flatnonzero(column == 0)):
        column[free] = _estimated(rows, cost, column, deadline)
    row = largest_terms(rows.matrix, column)
    counts = (row == 0) | (np.arange(len(row)) >= at.linear.stop)  # a linear limit may be far off
    row = np.where(counts, np.maximum(row, np.abs(rows.offset)), row)
    # A logarithm changes by its scale as its argument does by a factor, however small its height.
    logs, scale = at.owner[at.logs], row[at.scale]
    row[at.height][logs] = np.maximum(row[at.height], scale)[logs]
    empty = at.logs[row[at.argument][at.logs] == 0]
    row[at.argument][empty] = scale[at.owner[empty]]
    return Units(column, np.where(row > 0, row, 1.0), np.max(np.abs(cost) * column, initial=0) or 1)


def _estimated(rows: Rows, cost: Floats, known: Floats, deadline: float) -> Floats:
    """Return the units of the columns whose ``known`` one is 0."""
    at, count, free = rows.layout, len(rows.offset), np.flatnonzero(known == 0)
    # The unknowns are the logarithms of the sizes of the rows, of the cost, and of the columns.
    size = sparse.eye_array(count + 1 + len(free), format="csr")
    matrix = sparse.csr_array(sparse.vstack([rows.matrix, sparse.csr_array(cost[np.newaxis])]))
    weight = np.append(np.full(count, TERM), COST)
    targets: list[tuple[sparse.csr_array, Floats | float, Floats | float]] = []

    terms = sparse.coo_array(matrix[:, free])
    targets.append((
        size[terms.row] - size[count + 1 + terms.col],
        np.log(np.abs(terms.data)),
        weight[terms.row],
    ))  # fmt: skip
    anchored = largest_terms(matrix, known)
    row = np.flatnonzero(anchored)
    targets.append((size[row], np.log(anchored[row]), weight[row]))
    row = np.flatnonzero(rows.offset)
    alone = np.diff(matrix.indptr)[row] == 0
    targets.append((size[row], np.log(np.abs(rows.offset[row])), np.where(alone, CONE, CONSTANT)))

    if len(at.owner):
        scale, height = size[at.scale][at.owner], size[at.height][at.owner]
        is_log = at.argument_power == LOG
        share = sparse.diags_array(1 / np.where(is_log, 1, at.argument_power))
        balance = sparse.csr_array(scale + share @ (height - scale) - size[at.argument])
        targets.append((balance[~is_log], 0.0, CONE))
        targets.append(((height - scale)[is_log], 0.0, CONSTANT))
        targets.append(((size[at.argument] - scale)[is_log], 0.0, COST))
    targets.append((size, 0.0, UNIT_ONE))

    left = sparse.csr_array(sparse.vstack([target[0] for target in targets]))
    right, weights = (
        np.concatenate([np.broadcast_to(target[part], target[0].shape[0]) for target in targets])
        for part in (1, 2)
    )
    weighted = left.T @ sparse.diags_array(weights**2)
    normal = sparse.csc_matrix(weighted @ left)
    logarithms = in_time(lambda: qdldl.Solver(normal).solve(weighted @ right), normal.nnz, deadline)
    return np.exp(logarithms[count + 1 :])
