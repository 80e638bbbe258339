"""Every use of cvxpy beyond its documented interface. tests/model/test_internals.py checks each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap
from scipy import sparse

from cvxjstrc.errors import silenced
from cvxjstrc.support.arrays import Floats


class ConeData(NamedTuple):
    """Minimise ``cost @ x`` while ``offset - matrix @ x`` lies in a product of cones.

    The rows come in the order of the fields, as SCS takes them. ``first_column`` has an entry for
    the id of each variable without attributes, whose entries are listed column by column.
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


def cone_data(problem: cp.Problem) -> ConeData:
    """Return a problem in cones. cvxpy keeps most of the work for when a parameter changes."""
    with silenced():  # advice on speed, which is not meant for a Model's user
        data = problem.get_problem_data(
            cp.SCS, ignore_dpp=not problem.is_dpp(), solver_opts={"use_quad_obj": False}
        )[0]
    dims, columns = data["dims"], data["param_prob"].var_id_to_col
    cones = dims.zero, dims.nonneg, dims.soc, dims.psd, dims.exp, dims.p3d
    return ConeData(sparse.csr_array(data["A"]), data["b"], data["c"], columns, *cones)


def known_nonneg(expression: cp.Expression) -> cp.Expression:
    """Return the expression with a sign that cvxpy's rules of convexity can use."""
    return nonneg_wrap(expression)


def nodes(term: Any) -> Iterator[Any]:
    """Yield a constraint or an expression and everything in it, each part once."""
    waiting, seen = [term], {id(term)}
    while waiting:
        yield (node := waiting.pop())
        fresh = {id(arg): arg for arg in node.args if id(arg) not in seen}
        seen.update(fresh)
        waiting.extend(fresh.values())


def substituted(node: Any, done: dict[int, cp.Expression]) -> cp.Expression:
    """Return an expression with the parts whose ``id`` is in ``done``, which grows, replaced."""
    if id(node) not in done:
        args = [substituted(arg, done) for arg in node.args]
        same = all(new is old for new, old in zip(args, node.args, strict=True))
        done[id(node)] = node if same else node.copy(args)
    return done[id(node)]


def with_arguments(constraint: cp.Constraint, args: list[cp.Expression]) -> cp.Constraint:
    """Return a new constraint of the same kind on other expressions."""
    return type(constraint)(*args, *constraint.get_data()[:-1])  # the last entry is its id


def store(variable: cp.Variable, value: Floats | None) -> None:
    """Give a variable a value, as a solver does: without a check against its attributes."""
    variable.save_value(value if value is None else np.reshape(value, variable.shape, order="F"))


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
