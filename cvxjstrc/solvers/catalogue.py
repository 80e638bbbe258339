"""The cvxpy solvers that have our cones, their options, and one limited call to them."""

import copy
import math
import numbers
import reprlib
import time
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple, Self

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.solver import Solver

from cvxjstrc.errors import ScenarioError, silenced, suggest
from cvxjstrc.solvers import replies
from cvxjstrc.solvers.cvxpy_internals import built_in_solvers, conic_interfaces
from cvxjstrc.solvers.process import clean_stdout
from cvxjstrc.support import progress
from cvxjstrc.support.interrupts import by_deadline, interruptible

TIME_LIMIT = 60.0  # seconds for one call, unless the caller sets another
MOST_ITERATIONS = 100_000  # of SCS, whose steps are many and cheap
# At a small r/B, SCS would spend its whole time on an exponential cone that it cannot resolve.
ROUGH_ITERATIONS = 2500
ANSWERED = (cp.OPTIMAL, cp.OPTIMAL_INACCURATE, cp.USER_LIMIT)


class _Names(NamedTuple):
    """What one solver calls its settings; docs/solvers.md has the source of each."""

    package: str
    tolerances: tuple[str, ...]
    time_limit: str | None
    iteration_limit: dict[str, int]


_CLARABEL_TOLERANCES = ("tol_feas", "tol_gap_abs", "tol_gap_rel")
_MOSEK_TOLERANCES = tuple(f"MSK_DPAR_INTPNT_CO_TOL_{end}" for end in ("PFEAS", "DFEAS", "REL_GAP"))
# In order of preference.
_SOLVERS = {
    "CLARABEL": _Names("clarabel", _CLARABEL_TOLERANCES, "time_limit", {"max_iter": 200}),
    "ECOS": _Names("ecos", ("feastol", "abstol", "reltol"), None, {"max_iters": 200}),
    "SCS": _Names("scs", ("eps_abs", "eps_rel"), "time_limit_secs", {"max_iters": MOST_ITERATIONS}),
    "MOSEK": _Names("mosek", _MOSEK_TOLERANCES, "MSK_DPAR_OPTIMIZER_MAX_TIME", {}),
    "COPT": _Names("coptpy", ("FeasTol", "DualTol"), "TimeLimit", {}),
}
# Keywords of Problem.solve that are for cvxpy's compiler, and not for the solver.
_COMPILER_OPTIONS = ("enforce_dpp", "ignore_dpp", "canon_backend")


class CustomSolver(str):
    """The name of a user's own cvxpy solver, which carries that solver along as ``interface``."""

    interface: Solver

    def __new__(cls, interface: Solver) -> Self:
        name = super().__new__(cls, interface.name())
        name.interface = interface
        return name

    def __getnewargs__(self) -> tuple[Any]:
        return (self.interface,)


@dataclass(frozen=True)
class Call:
    """One solver call. The times are in seconds; ``iterations`` is None if it was not told.

    ``tolerance`` is the feasibility tolerance that was really in force, where that is known.
    """

    solver: str
    status: str
    iterations: int | None
    compile_time: float
    solve_time: float
    tolerance: float | None = None


def available_solvers() -> list[str]:
    """Return the installed solvers that have quadratic and exponential cones, best first."""
    usable = [name for name in _installed() if _has_cones(name)]
    return [name for name in _SOLVERS if name in usable] + sorted(set(usable) - set(_SOLVERS))


def solver_named(solver: object) -> str:
    """Return cvxpy's name for a usable solver, or raise ScenarioError.

    A name may be in any letter case. For an instance of a custom cvxpy solver the result is a
    ``CustomSolver``, which every function here accepts as it does a name.
    """
    if isinstance(solver, CustomSolver):
        return solver
    if isinstance(solver, Solver):
        return _custom(solver)
    if isinstance(solver, type) and issubclass(solver, Solver):
        raise ScenarioError(f"The solver is a class. Pass an instance: {solver.__name__}().")
    name = solver.strip().upper() if isinstance(solver, str) else ""
    usable = available_solvers()
    if name in usable:
        return name
    choices = f"Choose from: {', '.join(usable)}."
    if _has_cones(name):
        how = f"`pip install {_SOLVERS[name].package}`" if name in _SOLVERS else "cvxpy's guide"
        raise ScenarioError(f"The solver {name} is not installed. Install it with {how}. {choices}")
    if name in conic_interfaces() or name in _installed():
        raise ScenarioError(f"The solver {name} has no exponential cone. {choices}")
    raise ScenarioError(f"There is no solver {reprlib.repr(solver)}. {suggest(solver, usable)}")


def any_solver_named(solver: object) -> str:
    """Return the name of any installed solver, whatever its cones, or of the best for None."""
    if solver is None:
        return next(iter(_SOLVERS))
    if isinstance(solver, Solver) and solver.name() not in built_in_solvers():
        return CustomSolver(solver)
    if isinstance(solver, str) and (name := solver.strip().upper()) in ("CLARABEL", "SCS"):
        return name  # these are always installed, and looking for all the others takes a while
    if isinstance(solver, str) and name in _installed():
        return name
    return solver_named(solver)


def takes_options(solver: str) -> bool:
    """Return whether the names of a solver's options are known. If not, it keeps its defaults."""
    return solver in _SOLVERS


def solver_options(
    solver: str,
    tolerance: float | None = None,
    time_limit: float | None = None,
    rough: bool = False,
) -> dict[str, Any]:
    """Return the keywords of ``Problem.solve`` that set a tolerance and limit the call.

    A tolerance of None leaves the solver's own. ECOS has no clock, only an iteration limit.
    A ``rough`` call only has to give a start for refinement, and gets few iterations.
    """
    for name, value in {"tolerance": tolerance, "time_limit": time_limit}.items():
        if value is not None and not (isinstance(value, numbers.Real) and 0 < value < math.inf):
            raise ScenarioError(f"{name} is {value!r}. Give a positive, finite number.")
    solver = solver.strip().upper() if type(solver) is str else solver_named(solver)
    if not takes_options(solver):
        solver_named(solver)
        if tolerance is not None or time_limit is not None:
            raise ScenarioError(
                f"The names of {solver}'s options are not known here. Leave out the tolerance "
                f"and the time limit, or choose from: {', '.join(_SOLVERS)}."
            )
        return {}
    names = _SOLVERS[solver]
    options: dict[str, Any] = {
        name: min(limit, ROUGH_ITERATIONS) if rough else limit
        for name, limit in names.iteration_limit.items()
    }
    if tolerance is not None:
        options |= dict.fromkeys(names.tolerances, float(tolerance))
    if names.time_limit:
        options[names.time_limit] = float(time_limit or TIME_LIMIT)
    return {"mosek_params": options} if solver == "MOSEK" else options


def run(
    problem: cp.Problem, solver: str, options: dict[str, Any], deadline: float = math.inf
) -> Call:
    """Solve once and say what happened. A solver's failure is a status, not an exception.

    Raises KeyboardInterrupt on Ctrl-C and LicenceError for want of a licence, since another try
    mends neither. Nothing that the solver prints reaches standard output. A solver that is still
    at work at the ``deadline`` is left behind, and the status is "time_limit".
    """
    options = copy.deepcopy(options)  # cvxpy adds its defaults to them
    compiling = {key: options.pop(key) for key in _COMPILER_OPTIONS if key in options}
    started = compiled = time.perf_counter()
    status, iterations, tolerance = cp.SOLVER_ERROR, None, None
    try:
        # The status says the same, and the caller judges the point by its own residuals.
        inaccurate = "Solution may be inaccurate|Optimization terminated by time limit"
        with silenced(inaccurate), np.errstate(all="ignore"):
            data, chain, inverse = problem.get_problem_data(
                getattr(solver, "interface", solver), solver_opts=options, **compiling
            )
            compiled = time.perf_counter()
            has_banner = solver == "COPT"  # which it prints on every call
            with progress.stage(str(solver)), clean_stdout(discard=has_banner):
                call = partial(_reply, chain, problem, data, options)
                reply = interruptible(partial(by_deadline, call, deadline))
            if replies.was_interrupted(reply):
                raise KeyboardInterrupt
            tolerance = replies.tolerance_in_force(solver, options, reply)
            problem.unpack_results(reply, chain, inverse)
        status, iterations = problem.status, problem.solver_stats.num_iters
    except TimeoutError:
        status = "time_limit"
    except Exception as error:
        if refusal := replies.licence_error(solver, error):
            raise refusal from None
        if not (isinstance(error, cp.SolverError) or replies.is_solver_failure(error)):
            raise
    solve_time = time.perf_counter() - compiled
    return Call(str(solver), status, iterations, compiled - started, solve_time, tolerance)


def _reply(chain: Any, problem: cp.Problem, data: dict[str, Any], options: dict[str, Any]) -> Any:
    reply = chain.solve_via_data(problem, data, False, False, options)
    replies.raise_hidden_error(reply)
    return reply


def _custom(interface: Solver) -> CustomSolver:
    name = interface.name()
    if name in built_in_solvers():
        raise ScenarioError(
            f"The custom solver is named {name}, as one of cvxpy's own is. Let its name() return "
            f"another name, or pass the text {name!r} to use cvxpy's."
        )
    if not _supports_cones(interface):
        raise ScenarioError(
            f"The solver {name} has no exponential or no second-order cone. List cvxpy.ExpCone and "
            f"cvxpy.SOC in its SUPPORTED_CONSTRAINTS, or use: {', '.join(available_solvers())}."
        )
    return CustomSolver(interface)


@cache
def _installed() -> tuple[str, ...]:
    # Older versions of cvxpy also list each custom solver that they have been given.
    return tuple(name for name in cp.installed_solvers() if name in built_in_solvers())


def _has_cones(name: str) -> bool:
    if name in _SOLVERS:  # cvxpy learns of MOSEK's exponential cone only by importing it
        return True
    interface = conic_interfaces().get(name)
    # ECOS_BB is ECOS under a branch-and-bound wrapper, not another solver.
    return name != "ECOS_BB" and _supports_cones(interface)


def _supports_cones(interface: Solver | None) -> bool:
    return {cp.SOC, cp.ExpCone} <= set(getattr(interface, "SUPPORTED_CONSTRAINTS", ()))
