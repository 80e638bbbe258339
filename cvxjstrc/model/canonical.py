"""A user's terms as the rows of a cone program, by way of cvxpy's own reduction to cones."""

import operator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import Rows
from cvxjstrc.cones.faithful import rewritten
from cvxjstrc.cones.reduction import Semidefinite, perspectives
from cvxjstrc.model.expressions import ModelVariables, curved_costs
from cvxjstrc.model.extended_statement import ModelStatement
from cvxjstrc.model.terms import Terms, is_comparison, loosening_argument
from cvxjstrc.solvers.cvxpy_internals import cone_data, known_nonneg, substituted, with_arguments
from cvxjstrc.support.arrays import Flags, Floats


class TermRows(NamedTuple):
    """The terms over the scenario's columns and then their own.

    ``variables`` has the columns of each of the user's variables by its id. The ``shifts`` are
    columns that are to be held at 0, and serve to read duals. For each constraint of each name,
    ``arguments`` has those that are added to it, and ``loosening`` those that loosen its entries.
    """

    rows: Rows
    semidefinite: Semidefinite
    cost: Floats
    variables: dict[int, np.ndarray]
    shifts: Flags
    arguments: dict[str, list[list[np.ndarray]]]
    loosening: dict[str, list[np.ndarray]]


class Canonical:
    """Terms that have been handed to cvxpy, so that new values of parameters cost little."""

    def __init__(self, leaves: ModelVariables, terms: Terms) -> None:
        self.leaves, self.terms = leaves, terms
        uses_airtime = leaves.columns.fleet.uses_airtime or any(
            variable is leaves.airtime for _, term in terms for variable in term.variables()
        )
        self.statement = ModelStatement(leaves.columns, uses_airtime)
        self._data = cp.Variable(leaves.data.shape)
        done: dict[int, cp.Expression] = {id(leaves.data): self._data}
        minimised = terms.minimised()  # kept here, since ``done`` relies on the ids of its parts
        for _, term in terms:
            done |= curved_costs(term)
        self._plain: dict[int, cp.Variable] = {}
        # cvxpy needs at least one constraint. With fixed sizes this one is a constant.
        constraints = [(self._data if leaves.variable_data else 1 + 0 * self._data[0]) >= 0]
        for variable in terms.variables():
            plain = self._plain[variable.id] = cp.Variable(variable.shape)
            constraints += _attributes(variable, plain)
            sign = 1 if variable.is_nonneg() else -1 if variable.is_nonpos() else 0
            done[id(variable)] = sign * known_nonneg(sign * plain) if sign else plain
        self._shifts: dict[str, list[list[cp.Variable]]] = {name: [] for name in terms.constraints}
        for name, given in terms.constraints.items():
            for constraint in given:
                shifted, by = _shifted(constraint, [substituted(a, done) for a in constraint.args])
                constraints.append(shifted)
                self._shifts[name].append(by)
        costs = [cp.sum(substituted(cost, done)) for cost in minimised.values()]
        objective = cp.Minimize(sum(costs, 0 * self._data[0]))
        self._problem = rewritten(cp.Problem(objective, constraints))

    def reduced(self) -> TermRows:
        """Return the rows and the cost at the present values of the parameters."""
        data, at = cone_data(self._problem), self.leaves.columns

        def theirs(variable: cp.Variable) -> np.ndarray:
            first = data.first_column.get(variable.id)
            return np.arange(0) if first is None else first + np.arange(variable.size)

        place = np.full(len(data.cost), -1)
        shared = (
            (self.leaves.state, at.state),
            (self.leaves.airtime, at.airtime),
            (self._data, at.data),
        )
        for variable, columns in shared:
            if len(theirs(variable)):
                place[theirs(variable)] = columns.ravel()
        count = at.count + np.count_nonzero(place < 0)
        place[place < 0] = np.arange(at.count, count)
        entries = data.matrix.data, place[data.matrix.indices], data.matrix.indptr
        matrix = sparse.csr_array(entries, shape=(len(data.offset), count))
        matrix.eliminate_zeros()
        cost = np.zeros(count)
        cost[place] = data.cost

        arguments = {
            name: [[place[theirs(by)].reshape(by.shape, order="F") for by in one] for one in each]
            for name, each in self._shifts.items()
        }
        shifts, loosening = np.zeros(count, dtype=bool), {}
        for name, each in arguments.items():
            shifts[[column for one in each for by in one for column in by.ravel()]] = True
            pairs = zip(self.terms.constraints[name], each, strict=True)
            loosening[name] = [one[loosening_argument(given)] for given, one in pairs]
        variables = {key: place[theirs(plain)] for key, plain in self._plain.items()}
        rows, semidefinite = perspectives(data, matrix, ~shifts)[:2]
        return TermRows(rows, semidefinite, cost, variables, shifts, arguments, loosening)


def _attributes(variable: cp.Variable, plain: cp.Variable) -> list[cp.Constraint]:
    """Return the constraints that give a plain variable the attributes of the user's."""
    done: dict[int, cp.Expression] = {id(variable): plain}
    limits = [
        with_arguments(limit, [substituted(arg, done) for arg in limit.args])
        for limit in variable.domain
    ]
    if variable.ndim == 2 and variable.size > 1 and variable.is_symmetric():
        limits.append(cp.upper_tri(plain) == cp.upper_tri(plain.T))
    zero = np.zeros(variable.shape, dtype=bool)
    if variable.attributes["diag"]:
        zero = ~np.eye(variable.shape[0], dtype=bool)
    elif variable.attributes["sparsity"]:
        places: Any = variable.attributes["sparsity"]
        zero[...], zero[tuple(places)] = True, False
    return [*limits, plain[zero] == 0] if zero.any() else limits


def _shifted(constraint: cp.Constraint, args: list) -> tuple[cp.Constraint, list[cp.Variable]]:
    """Return a constraint on these arguments, with a variable added to its right side.

    A cone has a variable added to each of its arguments.
    """
    if is_comparison(constraint):
        by = cp.Variable(constraint.shape)
        return type(constraint)(args[0] - args[1], by), [by]
    shifts = [cp.Variable(arg.shape) for arg in args]
    return with_arguments(constraint, [*map(operator.add, args, shifts)]), shifts
