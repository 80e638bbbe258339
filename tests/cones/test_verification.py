"""The checks accept exact answers and refuse near misses, in any units and without the solver."""

import numpy as np
import pytest
from scipy import sparse

from cvxjstrc.cones import verification
from cvxjstrc.cones.cone_program import LOG, REMAINDER, SQUARE, Layout, Program, Rows, limits
from cvxjstrc.cones.double_double import DoubleDouble
from cvxjstrc.cones.solver import FAINT, Guess, solve_cones

exact = DoubleDouble.of
# For each kind of cone: f and its slope at 2.
CURVES = {
    SQUARE: (4, 4),
    3.0: (8, 12),
    LOG: (-np.log(2), -0.5),
    REMAINDER: (np.e**2 - 3, np.e**2 - 1),
}


def curved(power, unit):
    """Minimise t - f'(2) r with t >= f(r), in a unit, beside a cost of 1e12 that is met at 1."""
    value, slope = CURVES[power]
    matrix = -np.array([[0, 0, 1], [0, 0, 0], [1 / unit, 0, 0], [0, 1 / unit, 0]])
    layout = Layout(0, 1, np.array([power]), np.zeros(1, dtype=int))
    rows = Rows(sparse.csr_array(matrix), np.array([-1.0, 1, 0, 0]), layout)
    cost = np.array([1 / unit, -slope / unit, 1e12])
    return (
        rows,
        cost,
        np.array([value * unit, 2 * unit, 1]),
        np.array([1e12, 2 * slope - value, 1, -slope]),
    )


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize("power", CURVES)
def test_only_the_optimum_passes(power, unit):
    rows, cost, x, prices = curved(power, unit)

    def passes(x, prices):
        return verification.is_optimal(Program(rows, cost), exact(x), exact(prices), FAINT)

    assert passes(x, prices)
    for side in 1e-9, -1e-9:
        assert not any(passes(x * (1 + 1e4 * side * each), prices) for each in np.eye(3))
        assert not any(passes(x, prices * (1 + 1e4 * side * each)) for each in np.eye(4))
    np.testing.assert_allclose(solve_cones(rows, cost).x, x, rtol=1e-12)


def test_a_point_that_slid_along_the_cone_fails_though_its_gap_is_rounding():
    rows, cost, _, prices = curved(SQUARE, 1.0)
    slid = np.array([(2 + 1e-9) ** 2, 2 + 1e-9, 1])
    assert not verification.is_optimal(Program(rows, cost), exact(slid), exact(prices), 0.0)


@pytest.mark.parametrize("power", CURVES)
def test_a_guess_may_be_anything(power):
    rows, cost, x, prices = curved(power, 1.0)
    for guess in Guess(x, prices), Guess(-1e9 * x, prices), Guess(np.nan * x, 0 * prices):
        np.testing.assert_allclose(solve_cones(rows, cost, guess).x, x, rtol=1e-12)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_certificate_must_cancel_every_column_and_keep_its_signs(unit):
    def proves(matrix, offset, prices):
        rows = limits(sparse.csr_array(unit * np.array(matrix)), np.array(offset, dtype=float))
        return verification.proves_infeasible(
            Program(rows, np.zeros(2)), exact(prices), np.ones(2) / unit
        )

    assert proves([[1, 0], [-1, 0]], [1, -2], [1, 1])
    assert not proves([[1, 1e-30], [-1, 0]], [1, -2], [1, 1])
    assert not proves([[1, 0], [-1, 0]], [1, -1 - 1e-15], [1, 1])
    assert not proves([[1, 0], [1, 0]], [1, 2], [1, -1])


def test_a_ray_must_keep_every_row_however_small():
    def proves(row):
        program = Program(limits(sparse.csr_array([row]), np.ones(1)), np.array([-1.0, 0]))
        return verification.proves_descent(program, exact([1, 0]), np.ones(1))

    assert proves([-1e-30, 1]) and not proves([1e-30, 1])


def test_a_ray_that_only_rounding_opens_is_refused():
    """To minimise t >= |x - y|, go along x = y with t just below 0."""
    rows = limits(sparse.csr_array([[1.0, -1, -1], [-1, 1, -1]]), np.zeros(2))
    program = Program(rows, np.array([0.0, 0, 1]))
    assert not verification.proves_descent(program, exact([1, 1, -1e-15]), np.ones(2))
