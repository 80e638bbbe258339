"""If cvxpy changes a private name, only the features that need it fail, and they say why."""

import importlib.util

import cvxpy as cp
import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.solvers import cvxpy_internals


@pytest.fixture
def fresh():
    """A copy of the module that has tried nothing yet."""
    module = importlib.util.module_from_spec(spec := cvxpy_internals.__spec__)
    spec.loader.exec_module(module)
    return module


def test_a_moved_name_fails_only_what_needs_it(fresh, monkeypatch):
    monkeypatch.delattr("cvxpy.atoms.affine.wraps.nonneg_wrap")
    with pytest.raises(cj.SolverError, match=r"Model and refine cannot work with cvxpy .*pip"):
        fresh.known_nonneg(cp.Variable())
    assert cp.SCS in fresh.built_in_solvers()
    fresh.store(x := cp.Variable(), np.array(2.0))
    assert x.value == 2


def test_rows_in_another_order_are_noticed(fresh, monkeypatch):
    monkeypatch.setattr(type(fresh.conic_interfaces()[cp.SCS]), "EXP_CONE_ORDER", [2, 1, 0])
    with pytest.raises(cj.SolverError, match="has changed how it writes a problem as cones"):
        fresh.cone_data(cp.Problem(cp.Minimize(cp.exp(cp.Variable()))))


def test_a_watched_problem_hears_of_each_solve():
    calls = []

    class Watched(cvxpy_internals.WatchedProblem):
        def before(self):
            calls.append("before")

        def after(self):
            calls.append("after")

    Watched(cp.Minimize(cp.abs(cp.Variable() - 1))).solve("CLARABEL")
    assert calls == ["before", "after"]
