import math

import mpmath
import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.cones import double_double
from cvxjstrc.cones.ldl import SymmetricFactors


def test_pivots_far_too_small_for_floats_still_solve():
    rng = np.random.default_rng(0)
    block = rng.normal(size=(30, 30))
    row, column = np.nonzero(block)
    diagonal, right = np.repeat([1e-10, -1e-10], 30), rng.normal(size=60)
    factors = SymmetricFactors(row + 30, column, 60, math.inf)
    factors.factor(diagonal, block.ravel())
    matrix = np.diag(diagonal) + np.block([[0 * block, block.T], [block, 0 * block]])
    np.testing.assert_allclose(matrix @ factors.solve(right), right, atol=1e-9)


def test_factoring_looks_at_the_clock():
    factors = SymmetricFactors(np.array([1]), np.array([0]), 2, deadline=0.0)
    with pytest.raises(cj.SolverError, match="in time"):
        factors.factor(np.array([1.0, -1.0]), np.ones(1))


@pytest.mark.parametrize("x", [1e-6, 0.3, 1 + 1e-9, 50.0, 300.0])
def test_the_curves_have_thirty_digits(x):
    with mpmath.workdps(60):
        for value in x, -x:
            remainder = mpmath.expm1(value) - value
            assert abs(mpmath.fsum(double_double.exact_remainder(value)) / remainder - 1) < 1e-29
        assert abs(mpmath.fsum(double_double.logarithm(x)) - mpmath.log(x)) < 1e-30
