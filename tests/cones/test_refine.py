import threading

import cone_corpus
import cvxpy as cp
import numpy as np
import pytest
import si_programs

import cvxjstrc as cj
from cvxjstrc.cones import faithful
from cvxjstrc.solvers import catalogue


@pytest.mark.parametrize(
    "program",
    [
        si_programs.p2_as_printed,
        si_programs.processor_speeds_and_a_round_time,
        si_programs.partial_offloading_in_turns,
    ],
)
def test_programs_in_si_units_reach_their_optimum(program):
    problem, best = program()
    result = cj.refine(problem)
    assert result.verified and result.status == problem.status == cp.OPTIMAL
    assert result.value == problem.value == pytest.approx(best, rel=1e-9, abs=0)


@pytest.mark.parametrize(("name", "build"), [("paper", "p2"), ("paper-buffer", "p3")])
def test_the_papers_programs_reach_the_engines_rates(name, build):
    scenario = cj.load(name)
    program, best = getattr(cj.paper, build)(scenario), cj.solve(scenario)
    assert cj.refine(program.problem).verified
    for rate in "sensing_rate", "transmit_rate":
        right = getattr(best, rate)
        np.testing.assert_allclose(getattr(program, rate).value, right, atol=1e-9 * right.max())


# Seed 238 has a ray of descent, but no feasible point from which to follow it.
@pytest.mark.parametrize("seed", [*range(2 * len(cone_corpus.KINDS)), 238])
def test_problems_in_random_units_get_their_known_answers(seed):
    case = cone_corpus.case(seed)
    assert cj.refine(case.problem).status == case.status
    assert case.is_right()


CVXPY_PROBLEMS = [
    *("lp_0", "lp_1", "lp_2", "lp_3", "lp_4", "lp_5", "lp_6", "lp_7", "lp_bound_attr"),
    *("qp_0", "qp_bound_attr", "socp_0", "socp_1", "socp_2", "socp_3", "socp_4"),
    *("socp_bounds_attr", "expcone_1", "expcone_socp_1", "pcp_1", "pcp_2", "pcp_3"),
]


@pytest.mark.parametrize("name", CVXPY_PROBLEMS)
def test_cvxpys_own_problems_pass_its_own_checks(name):
    helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")
    if not hasattr(helpers, name):
        pytest.skip("this version of cvxpy lacks the problem")
    test = helpers.socp_3(axis=1) if name == "socp_3" else getattr(helpers, name)()
    result = cj.refine(test.prob)
    assert result.verified
    test.verify_objective(places=3)  # cvxpy's stored values have no more
    if result.status == cp.OPTIMAL:
        test.check_primal_feasibility(places=7)
        test.check_complementarity(places=7)
        test.verify_dual_values(places=3)
        if name != "lp_5":  # whose optimum is not unique
            test.verify_primal_values(places=3)


def test_the_outside_solvers_claim_is_reported_and_not_used():
    problem, best = si_programs.partial_offloading_in_turns()
    results = [cj.refine(problem, solver) for solver in ("clarabel", "OSQP")]
    assert results[0].value == results[1].value == pytest.approx(best, rel=1e-9)
    assert results[1].solver_status == cp.SOLVER_ERROR and np.isnan(results[1].solver_error)

    refined = [variable.value for variable in problem.variables()]
    claimed = problem.solve("CLARABEL")
    assert (results[0].solver_status, results[0].solver_value) == (problem.status, claimed)
    pairs = zip(problem.variables(), refined, strict=True)
    error = max(np.abs(theirs.value - ours).max() / np.abs(ours).max() for theirs, ours in pairs)
    assert results[0].solver_error == pytest.approx(error)


def test_attributes_hold_and_duals_are_those_of_cvxpy():
    target = np.array([[3.0, -1.0], [2.0, -4.0]])
    variables = {
        cp.Variable((2, 2), nonneg=True): [[3, 0], [2, 0]],
        cp.Variable((2, 2), nonpos=True): [[0, -1], [0, -4]],
        cp.Variable((2, 2), symmetric=True): [[3, 0.5], [0.5, -4]],
        cp.Variable((2, 2), bounds=[-2, 2.5]): [[2.5, -1], [2, -2]],
    }
    diagonal, free = cp.Variable((2, 2), diag=True), cp.Variable((2, 2))
    misfit = sum(cp.sum_squares(each - target) for each in [*variables, diagonal, free])
    limits = [free[0] <= 1, free[1] == 0]
    assert cj.refine(cp.Problem(cp.Minimize(misfit), limits)).verified
    for variable, expected in variables.items():
        np.testing.assert_allclose(variable.value, expected, atol=1e-12)
    np.testing.assert_allclose(diagonal.value.toarray(), [[3, 0], [0, -4]])
    np.testing.assert_allclose(limits[0].dual_value, [4, 0])
    np.testing.assert_allclose(limits[1].dual_value, [4, -8])


def test_each_value_of_a_parameter_gets_its_answer_and_no_earlier_one_is_left():
    budget, power = cp.Parameter(), cp.Variable(2)
    limits = [cp.sum(power) <= budget, power >= 0]
    problem = cp.Problem(cp.Maximize(cp.sum(cp.sqrt(power))), limits)
    for budget.value in 2e-12, 8e12:
        assert cj.refine(problem).value == pytest.approx(
            np.sqrt(2 * budget.value), rel=1e-12, abs=0
        )
        assert limits[0].dual_value == pytest.approx((2 * budget.value) ** -0.5, rel=1e-12, abs=0)
    budget.value = -1e-12
    assert (cj.refine(problem).status, problem.value, power.value) == ("infeasible", -np.inf, None)


x, y = cp.Variable(name="x"), cp.Variable(name="y")
AWKWARD = {
    "no constraint": (cp.Minimize(cp.square(x - 3)), [], 0.0),
    "no objective": (cp.Minimize(0), [x >= 1, cp.square(x) <= 4], 0.0),
    "no variable": (cp.Minimize(2), [], 2.0),
    "a false constant": (cp.Minimize(x), [x >= 0, 0 * x == 1], np.inf),
    "an infinite limit": (cp.Minimize(x), [x >= 1, x <= np.inf], 1.0),
    "a limit met to rounding": (cp.Minimize(x), [x >= 0.1, y >= 0.2, x + y <= 0.3], 0.1),
    "a limit just missed": (cp.Minimize(x), [x >= 0.1, y >= 0.2, x + y <= 0.3 - 1e-11], np.inf),
    "a small row beside a large": (cp.Minimize(y), [y >= 1e12, x >= 2e-12, x <= 1e-12], np.inf),
    "a small cost beside a large": (cp.Minimize(1e6 * y - 1e-12 * x), [y >= 1], -np.inf),
    "infeasible with a ray": (cp.Minimize(y), [x >= 1, x <= 0], np.inf),
    "a log without a limit": (cp.Maximize(cp.log(cp.log(x))), [], np.inf),
    "a root without a limit": (cp.Maximize(cp.sqrt(x) - cp.square(y)), [], np.inf),
    "a log with a far limit": (cp.Maximize(cp.log(x)), [x <= 1e30], np.log(1e30)),
    "a tiny constant in a root": (cp.Maximize(cp.sqrt(x + 3e-20)), [x <= 1e-20], 2e-10),
    "a fourth power at 0": (cp.Minimize((x - 1) ** 4 + y), [y >= 1], 1.0),
    "exp(-1000)": (cp.Minimize(cp.log_sum_exp(cp.hstack([x, y]))), [x >= 1, y == -1000], 1.0),
    "power without a band": (cp.Minimize(cp.rel_entr(x, x + y) + y), [x <= 0, y >= 1], 1.0),
    "a root held at 0": (cp.Maximize(cp.sqrt(x) + y), [x <= 0, y <= 2], 2.0),
    "a ball touched at a point": (cp.Minimize(x), [cp.norm(cp.hstack([x, y])) <= 1, x >= 1], 1.0),
    "a dependent fit": (
        cp.Minimize(cp.sum_squares((x + y / 3) * np.array([0.1, 0.7]) - 1)),
        [],
        0.72,
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_problems_get_their_value(name):
    objective, constraints, value = AWKWARD[name]
    result = cj.refine(cp.Problem(objective, constraints))
    assert result.verified and result.value == pytest.approx(value, rel=1e-12, abs=1e-24)


def test_a_direction_that_a_norm_ignores_is_no_ray():
    rng = np.random.default_rng(0)
    left, right, data = rng.normal(size=(40, 4)), rng.normal(size=(4, 12)), rng.normal(size=40)
    values = [
        cj.refine(cp.Problem(cp.Minimize(cp.norm1(matrix @ cp.Variable(size) - data)))).value
        for matrix, size in ((left, 4), (left @ right, 12))
    ]
    assert values[1] == pytest.approx(values[0], rel=1e-9)


def test_a_value_that_is_never_reached_is_no_optimum():
    x.value = 5.0
    with pytest.raises(cj.SolverError, match="approached but never reached"):
        cj.refine(cp.Problem(cp.Minimize(cp.exp(x))))
    assert x.value is None


def test_a_term_that_cvxpy_reduces_wrongly_is_not_verified(monkeypatch):
    monkeypatch.setattr(faithful, "_equilibrated", lambda form: form / 2)
    v = cp.Variable(2)
    form = cp.quad_form(v, np.array([[2.0, 1.0], [1.0, 2.0]]))
    with pytest.raises(cj.SolverError, match="for the objective disagree"):
        cj.refine(cp.Problem(cp.Minimize(form), [v >= 1]))
    with pytest.raises(cj.SolverError, match="for constraint 0 disagree"):
        cj.refine(cp.Problem(cp.Maximize(cp.sum(v)), [form <= 1]))


def test_a_semidefinite_problem_gets_the_solvers_answer_unverified(caplog):
    matrix = cp.Variable((2, 2), PSD=True)
    result = cj.refine(cp.Problem(cp.Minimize(cp.trace(matrix)), [matrix[0, 1] == 1]))
    assert not result.verified and result.value == pytest.approx(2, rel=1e-6)
    assert matrix.value is not None and "not verified" in caplog.text


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (cp.Problem(cp.Minimize(cp.Variable(name="n", integer=True))), {}, "Boolean .* such as n"),
        (cp.Problem(cp.Minimize(x), [x >= 0, 1 + x * y <= 1]), {}, r"Constraint 1 .* x [@*] y\."),
        (cp.Problem(cp.Minimize(cp.log(x))), {}, r"The objective is not convex.*log\(x\)"),
        (cp.Problem(cp.Minimize(x), [x >= cp.Parameter(name="p")]), {}, "the parameter p"),
        (cp.Problem(cp.Minimize(x), [x >= np.inf]), {}, "not finite"),
        (cp.Problem(cp.Minimize(x), [x >= np.nan]), {}, "not finite"),
        (cp.Problem(cp.Minimize(x)), {"time_limit": -1}, "positive number of seconds"),
        (cp.Problem(cp.Minimize(x)), {"solver": "CLARABLE"}, "Did you mean 'CLARABEL'"),
        (x, {}, "Pass a cvxpy.Problem"),
    ],
)
def test_what_cannot_be_refined_is_refused_by_name(problem, options, message):
    with pytest.raises(cj.ScenarioError, match=message):
        cj.refine(problem, **options)


def test_the_time_limit_stops_the_cone_solver():
    with pytest.raises(cj.SolverError, match="Raise time_limit") as error:
        cj.refine(si_programs.p2_as_printed()[0], time_limit=1e-6)
    assert error.value.status == "time_limit"


def test_a_late_outside_solver_is_left_behind(monkeypatch):
    release = threading.Event()
    problem = cp.Problem(cp.Minimize(x), [x >= 1])
    cj.refine(problem)
    monkeypatch.setattr(catalogue, "_reply", lambda *arguments: release.wait())
    result = cj.refine(problem, time_limit=1)
    release.set()
    assert result.value == pytest.approx(1) and result.solver_status == "time_limit"
