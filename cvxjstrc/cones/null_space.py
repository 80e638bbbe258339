"""What a set of linear equations leaves open, found by projecting a vector on their null space."""

import math

import numpy as np
from scipy import sparse

from cvxjstrc.cones.ldl import SymmetricFactors
from cvxjstrc.support.arrays import Floats

DEPENDENT = 1e-6  # rows count as dependent if some combination of size 1 is this small
VANISHED = DEPENDENT**1.5  # an entry of a projection that is this small, beside 1, is none
PASSES = 4  # each keeps the part in the null space, and shrinks the rest


def probe(size: int) -> Floats:
    """Return entries of about 1 that have no pattern in common with any matrix."""
    return np.random.default_rng(0).uniform(1, 2, size)


def left_over(rows: sparse.sparray, vector: Floats, deadline: float = math.inf) -> Floats:
    """Return the part of a vector over the rows that no change in the columns can produce."""
    (count, columns), entries = rows.shape, sparse.coo_array(rows)
    factors = SymmetricFactors(entries.row, entries.col + count, count + columns, deadline)
    factors.factor(np.repeat([DEPENDENT, -DEPENDENT], [count, columns]), entries.data)
    for _ in range(PASSES):
        vector = DEPENDENT * factors.solve(np.pad(vector, (0, columns)))[:count]
    return vector


def allowed_move(equations: sparse.csr_array, units: Floats, deadline: float) -> Floats:
    """Return the part of ``probe`` that keeps the equations, with each column in its unit."""
    scaled = equations @ sparse.diags_array(units)
    size = abs(scaled).sum(axis=1)
    scaled = sparse.diags_array(1 / np.where(size > 0, size, 1.0)) @ scaled
    return left_over(scaled.T, probe(len(units)), deadline)
