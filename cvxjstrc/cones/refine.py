"""``refine``: a verified answer to any convex cvxpy problem."""

import math
import numbers
import reprlib
import textwrap
import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import Rows
from cvxjstrc.cones.faithful import misread_term, rewritten
from cvxjstrc.cones.reduction import perspectives
from cvxjstrc.cones.solver import solve_cones
from cvxjstrc.errors import ScenarioError, SolverError, notice, silenced
from cvxjstrc.solvers import catalogue
from cvxjstrc.solvers.cvxpy_internals import cone_data, forget_answer, give_answer, nodes
from cvxjstrc.solvers.time_limit import out_of_time, require_time
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Flags
from cvxjstrc.support.phrases import first_few

_STATUSES = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True)
class Refinement:
    """What ``refine`` found, beside what an outside solver had claimed.

    Attributes
    ----------
    verified : bool
        Whether the optimality conditions, or the certificate, were recomputed from the problem's
        data and hold. It is false only for a semidefinite problem.
    status : str
        "optimal", "infeasible" or "unbounded".
    value : float
        The optimal value, which is infinite for the last two statuses, as in cvxpy.
    solver : str
        The name of the outside solver.
    solver_status : str
        The status that it gave for the problem as written, in cvxpy's words, or "time_limit".
    solver_value : float
        The value that it gave, or nan if it gave none.
    solver_error : float
        The largest difference between one of its variables and the refined one, over that
        variable's largest entry. It is nan unless both gave a point. Where the optimum is not
        unique, a right answer can have a large error too.
    """

    verified: bool
    status: str
    value: float
    solver: str
    solver_status: str
    solver_value: float
    solver_error: float


def refine(
    problem: cp.Problem, solver: object = None, time_limit: float | None = None
) -> Refinement:
    """Solve a convex cvxpy problem, in any units, and verify the answer.

    An outside solver is given the problem as written, and its claim is recorded. The answer itself
    comes from this package's cone solver, and does not depend on that claim. As after
    ``problem.solve()``, every variable has its ``value`` and every constraint its ``dual_value``.

    Parameters
    ----------
    problem : cvxpy.Problem
        A problem that follows cvxpy's rules of convexity, with a value in every parameter.
    solver : str or cvxpy solver, optional
        The outside solver. The default is Clarabel.
    time_limit : float, optional
        The seconds that the whole call may take. The outside solver gets what the cone solver has
        left over. cvxpy's compiling counts too, but cannot be cut short.

    Returns
    -------
    Refinement
        The status and the value, and how far off the outside solver was. A semidefinite problem
        gets the outside solver's answer, with ``verified`` false and a notice.

    Raises
    ------
    ScenarioError
        If a variable is an integer, a term is not convex or a number is missing. The message names
        the place.
    SolverError
        If nothing could be verified, or the time ran out. The variables then have no values.

    Examples
    --------
    >>> import cvxjstrc as cj, cvxpy as cp
    >>> speed = cp.Variable()  # of a processor, in Hz
    >>> problem = cp.Problem(cp.Minimize(1e-19 * speed**2 + 2e8 * cp.inv_pos(speed)))
    >>> result = cj.refine(problem)
    >>> result.verified, f"{result.value:.12g}", f"{speed.value:.12g}"
    (True, '0.3', '1000000000')
    """
    deadline, name = _deadline(time_limit), catalogue.any_solver_named(solver)
    _require_usable(problem)
    try:
        with progress.stage("Refining"):
            return _refine(problem, name, deadline)
    except BaseException:
        forget_answer(problem)  # an earlier answer must not pass for this one
        raise


class _Claim(NamedTuple):
    status: str
    value: float
    variables: list[Any]


# For each problem, the two that stand in for it. Each keeps cvxpy's work for other parameters.
_twins: WeakKeyDictionary[cp.Problem, tuple[cp.Problem, cp.Problem]] = WeakKeyDictionary()


def _refine(problem: cp.Problem, solver: str, deadline: float) -> Refinement:
    if problem not in _twins:
        _twins[problem] = rewritten(problem), cp.Problem(problem.objective, problem.constraints)
    exact, as_written = _twins[problem]
    data = cone_data(exact)
    if data.semidefinite:
        return _unverified(problem, solver, deadline)
    if not all(np.isfinite(part).all() for part in (data.matrix.data, data.cost)):
        raise _not_finite()
    rows, _, mixing = perspectives(data, data.matrix, np.ones(len(data.cost), dtype=bool))
    rows, kept = _without_infinite_limits(rows)
    answer = solve_cones(rows, data.cost, deadline=deadline)
    if not answer.verified:
        raise SolverError(
            "No answer could be verified: the cone solver found neither an optimum nor a "
            "certificate that there is none. That can happen if the best value is approached but "
            "never reached, or if a curved constraint leaves no room at all. If neither is so, the "
            "fault is the cone solver's.",
            "inaccurate",
        )
    claim = _claim(as_written, solver, deadline)
    forget_answer(problem)
    value = give_answer(problem, data, answer.status, answer.x, mixing[kept].T @ answer.prices)
    error = math.nan
    if answer.status == "optimal":
        if term := misread_term(problem, value):
            raise SolverError(
                f"No answer could be verified: the cones that cvxpy wrote for {term} disagree with "
                "its value at their optimum. If it has an exponent that cvxpy rounds to a "
                "fraction, pass approx=False to that atom. Otherwise use other atoms or units.",
                "inaccurate",
            )
        error = _distance(claim.variables, [variable.value for variable in problem.variables()])
    return Refinement(True, answer.status, float(problem.value), str(solver), *claim[:2], error)


def _without_infinite_limits(rows: Rows) -> tuple[Rows, Flags]:
    """Return the rows without limits such as ``x <= inf``, and which of the given ones they are."""
    at, kept = rows.layout, np.ones(len(rows.offset), dtype=bool)
    kept[at.linear] = rows.offset[at.linear] != np.inf
    if not np.isfinite(rows.offset[kept]).all():
        raise _not_finite()
    layout = replace(at, inequalities=int(kept[at.linear].sum()))
    return Rows(rows.matrix[kept], rows.offset[kept], layout), kept


def _not_finite() -> ScenarioError:
    return ScenarioError(
        "A number in the problem is not finite. Only a limit that every value meets, such as "
        "x <= inf, may be infinite. Look for a division by 0 or an overflow in the data."
    )


def _claim(problem: cp.Problem, solver: str, deadline: float) -> _Claim:
    """Return what an outside solver says of a problem. Whatever goes wrong is its status."""
    if (left := deadline - time.monotonic()) <= 0:
        return _Claim("time_limit", math.nan, [])
    options = {}
    if catalogue.takes_options(solver):
        options = catalogue.solver_options(solver, time_limit=left if left < math.inf else None)
    try:
        with silenced():
            status = catalogue.run(problem, solver, options, deadline).status
    except Exception as error:
        notice(f"{solver} failed: {error}")
        status = cp.SOLVER_ERROR
    if status in (cp.SOLVER_ERROR, "time_limit"):
        return _Claim(status, math.nan, [])
    value = math.nan if problem.value is None else float(problem.value)
    return _Claim(status, value, [variable.value for variable in problem.variables()])


def _unverified(problem: cp.Problem, solver: str, deadline: float) -> Refinement:
    require_time(deadline)
    claim, cause = _claim(problem, solver, deadline), "The problem has a semidefinite cone"
    if claim.status == "time_limit":
        raise out_of_time()
    if (status := claim.status.removesuffix("_inaccurate")) not in _STATUSES:
        raise SolverError(
            f"{cause}, which only the outside solver has, and {solver} ended as {claim.status}. "
            "Try another solver, or units that bring the numbers near 1.",
            claim.status,
        )
    notice(f"{cause}, so the answer is that of {solver} and is not verified.")
    return Refinement(False, status, claim.value, str(solver), *claim[:2], math.nan)


def _distance(theirs: list[Any], ours: list[Any]) -> float:
    """Return the largest relative difference of a variable. One that is all 0 has no size."""
    if not theirs or any(value is None for value in theirs):
        return math.nan
    errors = [0.0]
    for pair in zip(theirs, ours, strict=True):
        given, right = (part.toarray() if sparse.issparse(part) else part for part in pair)
        if size := np.max(np.abs(right), initial=0.0):
            errors.append(np.max(np.abs(given - right)) / size)
    return float(np.max(errors))


def _deadline(time_limit: object) -> float:
    if time_limit is None:
        return math.inf
    if (
        isinstance(time_limit, bool)
        or not isinstance(time_limit, numbers.Real)
        or not float(time_limit) > 0
    ):
        raise ScenarioError(f"time_limit is {time_limit!r}. Give a positive number of seconds.")
    return time.monotonic() + float(time_limit)


def _require_usable(problem: object) -> None:
    if not isinstance(problem, cp.Problem):
        fix = "Pass a cvxpy.Problem, such as cvxpy.Problem(objective, constraints)."
        if hasattr(type(problem), "problem") or "problem" in getattr(problem, "__dict__", ()):
            fix = "Pass its attribute `problem`."
        raise ScenarioError(f"refine was given {reprlib.repr(problem)}. {fix}")
    whole = [
        v.name() for v in problem.variables() if v.attributes["integer"] or v.attributes["boolean"]
    ]
    if whole:
        raise ScenarioError(
            f"refine takes no integer or Boolean variables, such as {first_few(whole)}. "
            "Relax them, or fix them at given values and refine the rest."
        )
    if empty := [each.name() for each in problem.parameters() if each.value is None]:
        raise ScenarioError(
            f"No value is given for the parameter {first_few(empty)}. Set its .value."
        )
    places = ["The objective", *(f"Constraint {n}" for n in range(len(problem.constraints)))]
    for place, term in zip(places, [problem.objective, *problem.constraints], strict=True):
        if not term.is_dcp():
            parts = [part for part in nodes(term) if not part.is_dcp()]
            part = next(part for part in parts if all(arg.is_dcp() for arg in part.args))
            raise ScenarioError(
                f"{place} is not convex by cvxpy's rules, because of "
                f"{textwrap.shorten(str(part), 200, placeholder=' ...')}. Rewrite that term; "
                "cvxpy's guide to disciplined convex programming has the rules."
            )
        if isinstance(term, cp.FiniteSet):
            raise ScenarioError(
                f"{place} is a FiniteSet, which is not convex. Relax it to an interval."
            )
