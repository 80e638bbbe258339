"""cvxpy's cones as the perspectives that the cone solver takes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import LOG, SQUARE, Layout, Rows
from cvxjstrc.solvers.cvxpy_internals import ConeData
from cvxjstrc.support.arrays import Flags, Floats


class Semidefinite(NamedTuple):
    """The rows of matrices that must be positive semidefinite, in SCS's packing, and the orders."""

    matrix: sparse.csr_array
    offset: Floats
    orders: list[int]


def perspectives(
    data: ConeData, matrix: sparse.csr_array, moving: Flags
) -> tuple[Rows, Semidefinite, sparse.csr_array]:
    """Return cvxpy's rows with each cone written as a scale, a height and arguments.

    ``matrix`` is that of the data, perhaps with its columns in another order, of which only the
    ``moving`` ones vary. The last result is the map from cvxpy's rows to the new ones.
    """
    linear = data.equations + data.inequalities
    sizes = np.array(data.second_order, dtype=int)
    heads = linear + np.cumsum(sizes) - sizes
    packed = linear + sizes.sum() + np.arange(sum(n * (n + 1) // 2 for n in data.semidefinite))
    triples = linear + sizes.sum() + len(packed) + 3 * np.arange(data.exponential + len(data.power))
    logs, powers = triples[: data.exponential], triples[data.exponential :]
    pattern = sparse.csr_array(matrix[:, moving])
    identity = sparse.eye_array(matrix.shape[0], format="csr")

    def fixed(rows: sparse.csr_array) -> Flags:
        return abs(rows @ pattern).sum(axis=1) == 0

    # cvxpy writes h * t >= v^2 as a norm of h - t under h + t, where h would vanish beside a much
    # larger t. The sum and the difference of those two rows undo that without rounding.
    second = heads + (sizes > 2)
    rotated = (sizes > 2) & (abs(pattern[heads].multiply(pattern[second])).sum(axis=1) > 0)
    other = sparse.diags_array(1.0 * rotated, shape=(len(heads),) * 2) @ identity[second]
    sign = np.where(fixed(identity[heads] - other), -1.0, 1.0)
    other = sparse.diags_array(sign, shape=(len(heads),) * 2) @ other
    inside = np.repeat(np.arange(len(sizes)), sizes)
    rows = linear + np.arange(len(inside))
    is_argument = rows > (heads + rotated)[inside]

    # In x^a y^(1 - a) >= |z| either factor can be the scale; a constant one is best.
    share = np.array(data.power, dtype=float)
    swap = fixed(identity[powers]) | (~fixed(identity[powers + 1]) & (share > 0.5))
    mixing = sparse.vstack([
        identity[:linear],
        identity[heads] + other, identity[logs + 1], identity[powers + ~swap],
        identity[heads] - other, -identity[logs], identity[powers + swap],
        identity[rows[is_argument]], identity[triples + 2],
    ])  # fmt: skip
    kinds = np.repeat([SQUARE, LOG], [len(heads), len(logs)])
    power = np.concatenate([kinds, 1 / np.where(swap, 1 - share, share)])
    owner = np.concatenate([inside[is_argument], len(heads) + np.arange(len(triples))])
    layout = Layout(data.equations, data.inequalities, power, owner)
    mixed = sparse.csr_array(mixing @ matrix)
    mixed.eliminate_zeros()
    semidefinite = Semidefinite(matrix[packed], data.offset[packed], data.semidefinite)
    return Rows(mixed, mixing @ data.offset, layout), semidefinite, sparse.csr_array(mixing)
