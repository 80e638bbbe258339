"""One call to a solver: Ctrl-C, licences, standard output, custom solvers and tolerances."""

import os
import pickle
import signal
import sys
import threading

import cvxpy as cp
import numpy as np
import pytest
from cases import REFERENCE, rate_error
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC
from cvxpy.reductions.solvers.qp_solvers.osqp_qpif import OSQP

import cvxjstrc as cj
from cvxjstrc.cli import main
from cvxjstrc.solvers import catalogue as solvers
from cvxjstrc.solvers.catalogue import run, solver_named, solver_options
from cvxjstrc.solvers.replies import LicenceError

FREE = [name for name in solvers.available_solvers() if name in ("CLARABEL", "ECOS", "SCS")]


def program(size=3):
    x, draws = cp.Variable(size), np.random.default_rng(0).random((2, size))
    cost = draws[0] @ cp.exp(x) + cp.sum_squares(x)
    return cp.Problem(cp.Minimize(cost), [cp.cumsum(x) >= np.cumsum(draws[1])])


class Mine(CLARABEL):
    calls = 0

    def name(self):
        return "Mine"

    def solve_via_data(self, *arguments, **keywords):
        self.calls += 1
        print("a banner from Python")
        os.write(1, b"a banner from C\n")
        return super().solve_via_data(*arguments, **keywords)


@pytest.mark.skipif(sys.platform == "win32", reason="os.kill ends the process there")
@pytest.mark.parametrize("solver", FREE)
def test_ctrl_c_inside_a_solver_stops_the_call(solver, monkeypatch):
    interface = type(SOLVER_MAP_CONIC[solver])
    honest, ended = interface.solve_via_data, threading.Event()

    def interrupted(*arguments):
        threading.Timer(0.03, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            return honest(*arguments)
        finally:
            ended.set()

    monkeypatch.setattr(interface, "solve_via_data", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(program(4000), solver, solver_options(solver, 1e-14))
        assert ended.wait(120)
        with pytest.raises(KeyboardInterrupt):  # Python has its own handler back
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)


def test_an_interrupt_that_only_scs_saw_is_not_followed_by_another_call(monkeypatch):
    replies = [{"info": {"status_val": -5}}]
    monkeypatch.setattr(SCS, "solve_via_data", lambda *arguments: replies.pop())
    with pytest.raises(KeyboardInterrupt):
        cj.solve(cj.load("paper"), solver="scs")


def unlicensed(*arguments):
    os.write(1, b"No license found\n")
    raise RuntimeError("rescode.err_missing_license_file(1008): License cannot be located.\n")


@pytest.mark.parametrize("command", ["solve", "check"])
def test_a_missing_licence_is_named_and_standard_output_stays_clean(command, monkeypatch, capfd):
    monkeypatch.setattr(SCS, "solve_via_data", unlicensed)
    with pytest.raises(SystemExit) as stop:
        main([command, "paper", "--solver", "SCS", "--json"])
    printed = capfd.readouterr()
    assert (stop.value.code, printed.out) == (4, "")
    assert "SCS did not run, because its licence" in printed.err


def test_a_model_names_a_missing_licence(monkeypatch):
    monkeypatch.setattr(SCS, "solve_via_data", unlicensed)
    model = cj.Model(cj.load("paper"))
    model.add(model.transmit_rate <= 60, name="cap")
    with pytest.raises(cj.SolverError, match="its licence"):
        model.solve(solver="SCS")


def test_the_size_limit_that_cvxpy_hides_for_copt_is_named(monkeypatch):
    class Model:
        __module__, status = "coptpy", 0

        def solve(self):
            raise RuntimeError("4, (LICENSE) Fail to solve problem")

    monkeypatch.setattr(SCS, "solve_via_data", lambda *arguments: {"model": Model()})
    with pytest.raises(LicenceError, match="a problem of this size"):
        run(program(), "SCS", {})


def test_a_custom_solver_is_used_and_named_and_prints_to_standard_error(capfd):
    mine = Mine()
    solution = cj.solve(cj.load("paper"), solver=mine)
    assert rate_error(solution, REFERENCE["paper"]["optimum"]) < 1e-8
    assert (solution.diagnostics.solver, mine.calls) == ("Mine", 1)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert printed.err.count("a banner from") == 2 * mine.calls


def test_check_and_a_model_take_a_custom_solver():
    checking, modelling = Mine(), Mine()
    assert cj.check(cj.load("paper"), solver=checking).ok
    model = cj.Model(cj.load("paper"))
    model.add(model.transmit_rate <= 60, name="cap")
    assert model.solve(solver=modelling).verified
    assert min(checking.calls, modelling.calls) > 0


def test_a_custom_solver_travels_to_another_process_with_its_name():
    name = pickle.loads(pickle.dumps(solver_named(Mine())))
    assert (name, type(name.interface)) == ("Mine", Mine)


class Quadratic(OSQP):
    def name(self):
        return "Quadratic"


@pytest.mark.parametrize(
    ("solver", "message"),
    [(Mine, r"instance: Mine\(\)"), (SCS(), "another name"), (Quadratic(), "no exponential")],
)
def test_an_unusable_custom_solver_is_refused(solver, message):
    with pytest.raises(cj.ScenarioError, match=message):
        cj.solve(cj.load("paper"), solver=solver)


@pytest.mark.parametrize("solver", FREE)
def test_the_tolerance_in_force_is_recorded(solver):
    default = 1e-5 if solver == "SCS" else 1e-8  # cvxpy overrides SCS's own 1e-4
    assert run(program(), solver, solver_options(solver)).tolerance == default
    assert run(program(), solver, solver_options(solver, 3e-7)).tolerance == 3e-7
