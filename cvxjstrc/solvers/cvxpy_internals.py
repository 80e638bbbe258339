"""Every use of cvxpy beyond its documented interface.

Each function tries a tiny case the first time that it is called. If a later cvxpy has changed what
it relies on, only the features that call it fail, and they say why.
"""

from collections.abc import Callable, Iterator
from functools import cache, wraps
from importlib import import_module
from typing import Any, NamedTuple, ParamSpec, TypeVar

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.errors import SolverError, silenced
from cvxjstrc.support.arrays import Floats

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

TESTED_UP_TO = "1.9"  # the latest series of cvxpy on which the tests have run
_MODELLING, _SOLVING = "Model and refine", "Calls to outside solvers"


def _relies_on(
    what: str, probe: Callable[[Any], object], feature: str = _MODELLING
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Return a decorator that runs ``probe`` on a function before its first use."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @cache
        def require() -> None:
            try:
                cause, works = None, probe(function)
            except Exception as error:
                cause, works = error, False
            if not works:
                raise SolverError(
                    f"{feature} cannot work with cvxpy {cp.__version__}, which has changed {what}. "
                    f'Upgrade cvxjstrc, or run: pip install "cvxpy=={TESTED_UP_TO}.*"',
                    "incompatible",
                ) from cause

        @wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            require()
            return function(*arguments, **keywords)

        return checked

    return decorate


class ConeData(NamedTuple):
    """Minimise ``cost @ x`` while ``offset - matrix @ x`` lies in a product of cones.

    The rows come in the order of the fields, as SCS takes them. ``first_column`` has an entry for
    the id of each variable without attributes, whose entries are listed column by column.
    ``way_back`` is for ``give_answer``.
    """

    matrix: sparse.csr_array
    offset: Floats
    cost: Floats
    first_column: dict[int, int]
    equations: int
    inequalities: int
    second_order: list[int]
    semidefinite: list[int]
    exponential: int
    power: list[float]
    way_back: tuple[Any, Any]


def _has_columns(first_columns: Callable[..., dict[int, int]]) -> bool:
    x = cp.Variable()
    data = cp.Problem(cp.Minimize(x), [x >= 0]).get_problem_data(cp.SCS)[0]
    return first_columns(data)[x.id] == 0


@_relies_on("how it numbers the variables", _has_columns, "Model, refine and export")
def first_columns(data: dict[str, Any]) -> dict[int, int]:
    """Return the first column of each variable, by its id, in what ``get_problem_data`` gave."""
    return data["param_prob"].var_id_to_col


def _gives_rows_in_order(cone_data: Callable[[cp.Problem], ConeData]) -> bool:
    x, y = cp.Variable(2), cp.Variable()
    limits = [cp.ExpCone(x[0], x[1], y), cp.SOC(y, x), y >= 2, x[0] == 1]
    data, point = cone_data(cp.Problem(cp.Minimize(3 * y), limits)), np.zeros(3)
    point[data.first_column[x.id] + np.arange(2)], point[data.first_column[y.id]] = [1, 5], 7
    rows = (data.offset - data.matrix @ point).tolist()
    return data[4:10] == (1, 1, [3], [], 1, []) and rows == [0, 5, 7, 1, 5, 1, 5, 7]


@_relies_on("how it writes a problem as cones", _gives_rows_in_order)
def cone_data(problem: cp.Problem) -> ConeData:
    """Return a problem in cones. cvxpy keeps most of the work for when a parameter changes."""
    with silenced():  # advice on speed, which is about a problem that the user never sees
        data, *way_back = problem.get_problem_data(
            cp.SCS, ignore_dpp=not problem.is_dpp(), solver_opts={"use_quad_obj": False}
        )
    dims, columns = data["dims"], first_columns(data)
    cones = dims.zero, dims.nonneg, dims.soc, dims.psd, dims.exp, dims.p3d
    rows = sparse.csr_array(data["A"]), data["b"], data["c"]
    return ConeData(*rows, columns, *cones, (way_back[0], way_back[1]))


def _maps_back(give_answer: Callable[..., float]) -> bool:
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(1 - 3 * x), [limit := x >= 2])
    value = give_answer(problem, cone_data(problem), "optimal", np.array([2.0]), np.array([3.0]))
    return (value, problem.value, problem.status, limit.dual_value) == (-5, -5, "optimal", 3)


@_relies_on("how it takes a solver's answer", _maps_back, "refine")
def give_answer(
    problem: cp.Problem, data: ConeData, status: str, x: Floats, prices: Floats
) -> float:
    """Give a problem its status, values and duals, and return the objective's value in the cones.

    The data may be that of an equivalent problem with the same variables and constraint ids.
    """
    code = {"optimal": 1, "unbounded": -1, "infeasible": -2}[status]
    info = {"status_val": code, "pobj": data.cost @ x, "iter": 0, "solve_time": 0, "setup_time": 0}
    chain, inverse = data.way_back
    with silenced(), np.errstate(all="ignore"):
        solution = chain.invert({"x": x, "y": prices, "info": info}, inverse)
        problem.unpack(solution)
    if status == "optimal" and not np.isfinite(problem.value):
        problem._value = solution.opt_val  # rounding has left the domain, as in sqrt(-1e-17)
    return float(solution.opt_val)


@_relies_on("how an expression is given a sign", lambda call: call(cp.Variable() - 1).is_nonneg())
def known_nonneg(expression: cp.Expression) -> cp.Expression:
    """Return the expression with a sign that cvxpy's rules of convexity can use."""
    return import_module("cvxpy.atoms.affine.wraps").nonneg_wrap(expression)


@_relies_on("how it keeps an atom's arguments", lambda call: len([*call(-cp.Variable())]) == 2)
def nodes(term: Any) -> Iterator[Any]:
    """Yield a constraint or an expression and everything in it, each part once."""
    waiting, seen = [term], {id(term)}
    while waiting:
        yield (node := waiting.pop())
        fresh = {id(arg): arg for arg in node.args if id(arg) not in seen}
        seen.update(fresh)
        waiting.extend(fresh.values())


def _copies_atoms(substituted: Callable[..., Any]) -> bool:
    x = cp.Variable()
    limit = cp.power(x + 1, 3) <= 1
    copy = substituted(limit, {id(x): cp.Constant(1.0)})
    return copy.id == limit.id and copy.args[0].value == 8


@_relies_on("how it copies an atom", _copies_atoms)
def substituted(
    node: Any, done: dict[int, cp.Expression], rewrite: Callable[[Any], Any] = lambda node: node
) -> Any:
    """Return a term with the parts whose ``id`` is in ``done``, which grows, replaced.

    Every other part goes through ``rewrite``, after its arguments. A constraint keeps its id.
    """

    def visit(node: Any) -> Any:
        if id(node) not in done:
            args = [visit(arg) for arg in node.args]
            same = all(new is old for new, old in zip(args, node.args, strict=True))
            done[id(node)] = rewrite(node if same else node.copy(args))
        return done[id(node)]

    return visit(node)


def _renews_constraints(with_arguments: Callable[..., cp.Constraint]) -> bool:
    old = cp.PowCone3D(cp.Variable(), cp.Variable(), cp.Variable(), 0.3)
    new = with_arguments(old, old.args)
    return type(new) is type(old) and new.id != old.id


@_relies_on("how it keeps a constraint's data", _renews_constraints)
def with_arguments(constraint: cp.Constraint, args: list[cp.Expression]) -> cp.Constraint:
    """Return a new constraint of the same kind on other expressions."""
    return type(constraint)(*args, *constraint.get_data()[:-1])  # the last entry is its id


def _stores_unchecked(store: Callable[..., None]) -> bool:
    store(x := cp.Variable(nonneg=True), np.array(-1.0))
    return bool(x.value == -1)


@_relies_on("how it stores a value", _stores_unchecked)
def store(variable: cp.Variable, value: Floats | None) -> None:
    """Give a variable a value, as a solver does: without a check against its attributes."""
    variable.save_value(value if value is None else np.reshape(value, variable.shape, order="F"))


def forget_answer(problem: cp.Problem) -> None:
    """Leave a problem as it was before any solve: without a status, values or duals."""
    for term in problem.constraints:
        for variable in getattr(term, "dual_variables", ()):
            store(variable, None)
    for variable in problem.variables():
        store(variable, None)
    problem._status = problem._value = None


@_relies_on("how it evaluates an atom", lambda call: call(-cp.Constant(2), lambda x: 3 * x) == -18)
def value_with(expression: cp.Expression, change: Callable[[Any], Any]) -> Any:
    """Return an expression's value when that of each part, itself too, goes through ``change``."""
    done: dict[int, Any] = {}

    def visit(node: Any) -> Any:
        if id(node) not in done:
            is_atom = hasattr(node, "numeric") and node.size
            value = node.numeric([visit(arg) for arg in node.args]) if is_atom else node.value
            done[id(node)] = change(value)
        return done[id(node)]

    return visit(expression)


def _names_atoms(kind_of: Callable[..., str]) -> bool:
    x = cp.Variable(2)
    atoms = cp.sqrt(x), cp.geo_mean(x), cp.quad_form(x, np.eye(2))
    return list(map(kind_of, atoms)) == ["power", "geomean", "quadform"]


@_relies_on("the names of its atoms", _names_atoms, "refine")
def kind_of(node: Any) -> str:
    """Return the name of an atom's class, spelt alike for every version of cvxpy."""
    return type(node).__name__.lower().replace("_", "").removesuffix("approx")


@_relies_on("where it lists its solvers", lambda call: cp.SCS in call(), _SOLVING)
def built_in_solvers() -> list[str]:
    """Return the name of every solver that cvxpy has an interface to."""
    return import_module("cvxpy.settings").SOLVERS


@_relies_on("where it keeps its solvers", lambda call: call()[cp.SCS].name() == cp.SCS, _SOLVING)
def conic_interfaces() -> dict[str, Any]:
    """Return cvxpy's interface to each conic solver, by its name."""
    return import_module("cvxpy.reductions.solvers.defines").SOLVER_MAP_CONIC


class WatchedProblem(cp.Problem):
    """A problem that is told before it goes to a solver, and after its variables get values."""

    def before(self) -> None: ...

    def after(self) -> None: ...

    def get_problem_data(self, *arguments: Any, **keywords: Any) -> Any:
        self.before()
        return super().get_problem_data(*arguments, **keywords)

    def unpack(self, solution: Any) -> None:
        super().unpack(solution)
        self.after()
