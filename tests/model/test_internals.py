"""Each use of cvxpy beyond its documented interface. If one fails, mend model/internals.py."""

import cvxpy as cp
import numpy as np
import pytest

from cvxjstrc.model import internals


def test_cvxpy_still_gives_the_cones_and_the_columns_of_each_variable():
    x, y = cp.Variable(2), cp.Variable()
    limits = [x[0] == 1, y >= 2, cp.SOC(y, x), cp.ExpCone(x[0], x[1], y)]
    data = internals.cone_data(cp.Problem(cp.Minimize(3 * y), limits))
    assert (data.equations, data.inequalities, data.second_order, data.exponential) == (
        1,
        1,
        [3],
        1,
    )
    point = np.zeros(3)
    point[data.first_column[x.id] + np.arange(2)], point[data.first_column[y.id]] = [1, 5], 7
    assert data.cost @ point == 21
    assert (data.offset - data.matrix @ point).tolist() == [0, 5, 7, 1, 5, 1, 5, 7]


def test_cvxpy_still_takes_a_promise_of_a_sign():
    assert internals.known_nonneg(cp.Variable() - 1).is_nonneg()


def test_cvxpy_still_copies_an_atom_with_other_arguments():
    x = cp.Variable()
    assert internals.substituted(cp.power(x + 1, 3), {id(x): cp.Constant(1.0)}).value == 8


@pytest.mark.parametrize(
    "build", [lambda x: x[0] <= x[1], lambda x: cp.SOC(x[0], x), lambda x: cp.PowCone3D(*x, 0.3)]
)
def test_cvxpy_still_lists_a_constraints_id_last_among_its_data(build):
    old = build(cp.Variable(3))
    new = internals.with_arguments(old, old.args)
    assert type(new) is type(old) and new.id != old.id


def test_cvxpy_still_stores_a_value_unchecked():
    internals.store(x := cp.Variable(nonneg=True), np.array(-1e-3))
    assert x.value == -1e-3


def test_cvxpy_still_solves_through_the_two_methods_that_are_watched():
    calls = []

    class Watched(internals.WatchedProblem):
        def before(self):
            calls.append("before")

        def after(self):
            calls.append("after")

    Watched(cp.Minimize(cp.abs(cp.Variable() - 1))).solve("CLARABEL")
    assert calls == ["before", "after"]
