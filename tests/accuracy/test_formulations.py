import pytest
from cases import rate_error

import cvxjstrc as cj
from cvxjstrc.accuracy.formulations.formulate import formulate
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.solvers import catalogue as solvers
from cvxjstrc.solvers.catalogue import available_solvers, run, solver_named, solver_options

PAPER = cj.Scenario(
    cj.Tasks([10, 20, 80, 90, 200], [500, 500, 500, 700, 300]), cj.Sensor(busy=[(55, 85)])
)
# Every number is near 1 and every feature is present, so even the printed program is sound.
KIND = cj.Scenario(
    cj.Tasks([2, 5, 8], [1, 3, 1]),
    cj.Sensor(cycles_per_bit=1, capacitance=0.5, busy=[(3, 4)], buffer=0.3, max_rate=1.02),
    cj.Channel(bandwidth=1, noise=1, gain=cj.Steps([0, 3], [1, 2]), outages=[(6, 7)], max_rate=1.2),
    cj.Server(buffer=3.1),
)


def solved(scenario, name):
    fleet = Fleet(scenario)
    program = formulate(fleet, name)
    assert run(program.problem, "CLARABEL", solver_options("CLARABEL")).status == "optimal"
    energy = program.scale * program.problem.value + program.offset
    return cj.Schedule(fleet.time, *program.rates()), energy


@pytest.mark.parametrize(
    ("scenario", "name"), [(KIND, "printed"), (KIND, "rescaled"), (PAPER, "series")]
)
def test_formulation_at_its_own_scale_finds_the_optimum_and_its_energy(scenario, name):
    (schedule, energy), best = solved(scenario, name), cj.solve(scenario)
    assert rate_error(schedule, best) < 1e-3
    assert energy == pytest.approx(best.energy.total, rel=0, abs=1e-6 * best.energy.excess)


def test_printed_program_is_wrong_at_the_papers_constants_and_called_optimal():
    assert rate_error(solved(PAPER, "printed")[0], cj.solve(PAPER)) > 0.01


def test_unsolved_program_has_no_rates():
    with pytest.raises(cj.SolverError, match="unsolved"):
        formulate(Fleet(PAPER), "series").rates()


def test_misspelt_formulation_gets_the_nearest():
    with pytest.raises(cj.ScenarioError, match="Did you mean 'rescaled'"):
        formulate(Fleet(PAPER), "rescale")


@pytest.mark.parametrize("solver", available_solvers())
def test_solver_obeys_the_tolerance_that_it_is_given(solver):
    problem = formulate(Fleet(KIND), "rescaled").problem
    loose, tight = (run(problem, solver, solver_options(solver, t)) for t in (1e-2, 1e-8))
    assert loose.iterations < tight.iterations


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_solver_obeys_the_time_limit_that_it_is_given(solver):
    problem = formulate(Fleet(KIND), "rescaled").problem
    assert run(problem, solver, solver_options(solver, 1e-9, 1e-9)).status != "optimal"


def test_solver_is_named_in_any_letter_case():
    assert solver_named(" Clarabel") == available_solvers()[0] == "CLARABEL"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("clarabell", "Did you mean 'CLARABEL'"),
        ("osqp", "no exponential cone. Choose from: CLARABEL, SCS"),
        ("ecos", "not installed. Install it with `pip install ecos`"),
        ("mosek", "pip install mosek"),
        (3, "There is no solver 3"),
    ],
)
def test_unusable_solver_is_refused_with_the_way_out(name, message, monkeypatch):
    monkeypatch.setattr(solvers, "_installed", lambda: ("SCS", "OSQP", "CLARABEL"))
    with pytest.raises(cj.ScenarioError, match=message):
        solver_named(name)


@pytest.mark.parametrize("value", [0, -1, float("nan"), float("inf"), "1e-8"])
@pytest.mark.parametrize("setting", ["tolerance", "time_limit"])
def test_setting_must_be_a_positive_number(setting, value):
    with pytest.raises(cj.ScenarioError, match=setting):
        solver_options("SCS", **{setting: value})
