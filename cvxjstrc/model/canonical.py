"""A user's terms as the rows of a cone program, by way of cvxpy's own reduction to cones."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import LOG, SQUARE, Layout, Rows
from cvxjstrc.model.expressions import Leaves, curved_costs
from cvxjstrc.model.internals import ConeData, cone_data, known_nonneg, substituted, with_arguments
from cvxjstrc.model.terms import Terms, is_comparison, loosening_argument
from cvxjstrc.support.arrays import Flags, Floats

SAME_NUMBER = 4 * np.finfo(float).eps  # two coefficients this close differ only by rounding


class Semidefinite(NamedTuple):
    """The rows of matrices that must be positive semidefinite, in SCS's packing, and the orders."""

    matrix: sparse.csr_array
    offset: Floats
    orders: list[int]


class Reduced(NamedTuple):
    """The terms over the scenario's columns and then their own.

    ``variables`` has the columns of each of the user's variables by its id. ``loosening`` has, for
    each constraint of each name, columns that loosen its entries; they are to be held at 0.
    """

    rows: Rows
    semidefinite: Semidefinite
    cost: Floats
    variables: dict[int, np.ndarray]
    loosening: dict[str, list[np.ndarray]]


class Canonical:
    """Terms that have been handed to cvxpy, so that new values of parameters cost little."""

    def __init__(self, leaves: Leaves, terms: Terms) -> None:
        self.leaves, self.terms = leaves, terms
        self.uses_airtime = leaves.columns.fleet.uses_airtime or any(
            variable is leaves.airtime for _, term in terms for variable in term.variables()
        )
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
        self._loosening: dict[str, list[cp.Variable]] = {name: [] for name in terms.constraints}
        for name, given in terms.constraints.items():
            for constraint in given:
                loosened, by = _loosened(
                    constraint, [substituted(a, done) for a in constraint.args]
                )
                constraints.append(loosened)
                self._loosening[name].append(by)
        costs = [cp.sum(substituted(cost, done)) for cost in minimised.values()]
        self._problem = cp.Problem(cp.Minimize(sum(costs, 0 * self._data[0])), constraints)

    def reduced(self) -> Reduced:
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
        entries = _evened(data.matrix.data), place[data.matrix.indices], data.matrix.indptr
        matrix = sparse.csr_array(entries, shape=(len(data.offset), count))
        matrix.eliminate_zeros()
        cost = np.zeros(count)
        cost[place] = _evened(data.cost)

        loosening = {
            name: [place[theirs(by)].reshape(by.shape, order="F") for by in own]
            for name, own in self._loosening.items()
        }
        moving = np.ones(count, dtype=bool)
        for each in loosening.values():
            for own in each:
                moving[own] = False
        variables = {key: place[theirs(plain)] for key, plain in self._plain.items()}
        return Reduced(*_perspectives(data, matrix, moving), cost, variables, loosening)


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


def _loosened(constraint: cp.Constraint, args: list) -> tuple[cp.Constraint, cp.Variable]:
    """Return a constraint on these arguments, and the variable that it now has on its right."""
    if is_comparison(constraint):
        by = cp.Variable(constraint.shape)
        return type(constraint)(args[0] - args[1], by), by
    position = loosening_argument(constraint)
    by = cp.Variable(args[position].shape)
    args[position] = args[position] + by
    return with_arguments(constraint, args), by


def _evened(values: Floats) -> Floats:
    """Return the values with those made equal that differ only by rounding and a power of two.

    ``length * (1 / length)`` is 1 in some epochs and just below in others. In a large cost that
    would break ties which the energy is meant to break.
    """
    exponent = np.frexp(1.37 * values)[1]  # the odd factor keeps 1 and its neighbours together
    levels, level = np.unique(np.ldexp(np.abs(values), -exponent), return_inverse=True)
    first = np.diff(levels, prepend=-1.0) > SAME_NUMBER * levels
    evened = levels[first][np.cumsum(first) - 1]
    return np.copysign(np.ldexp(evened[level], exponent), values)


def _perspectives(
    data: ConeData, matrix: sparse.csr_array, moving: Flags
) -> tuple[Rows, Semidefinite]:
    """Return cvxpy's rows with each cone written as a scale, a height and arguments."""
    linear = data.equations + data.inequalities
    sizes = np.array(data.second_order, dtype=int)
    heads = linear + np.cumsum(sizes) - sizes
    packed = linear + sizes.sum() + np.arange(sum(n * (n + 1) // 2 for n in data.semidefinite))
    triples = linear + sizes.sum() + len(packed) + 3 * np.arange(data.exponential + len(data.power))
    logs, powers = triples[: data.exponential], triples[data.exponential :]
    pattern = sparse.csr_array(matrix[:, moving])
    identity = sparse.eye_array(matrix.shape[0], format="csr")

    def fixed(rows: sparse.csr_array) -> Flags:
        return abs(rows @ pattern).sum(axis=1) == 0

    # cvxpy writes h * t >= v^2 as a norm of h - t under h + t, where h would vanish beside a much
    # larger t. The sum and the difference of those two rows undo that without rounding.
    second = heads + (sizes > 2)
    rotated = (sizes > 2) & (abs(pattern[heads].multiply(pattern[second])).sum(axis=1) > 0)
    other = sparse.diags_array(1.0 * rotated, shape=(len(heads),) * 2) @ identity[second]
    sign = np.where(fixed(identity[heads] - other), -1.0, 1.0)
    other = sparse.diags_array(sign, shape=(len(heads),) * 2) @ other
    inside = np.repeat(np.arange(len(sizes)), sizes)
    rows = linear + np.arange(len(inside))
    is_argument = rows > (heads + rotated)[inside]

    # In x^a y^(1 - a) >= |z| either factor can be the scale; a constant one is best.
    share = np.array(data.power, dtype=float)
    swap = fixed(identity[powers]) | (~fixed(identity[powers + 1]) & (share > 0.5))
    mixing = sparse.vstack([
        identity[:linear],
        identity[heads] + other, identity[logs + 1], identity[powers + ~swap],
        identity[heads] - other, -identity[logs], identity[powers + swap],
        identity[rows[is_argument]], identity[triples + 2],
    ])  # fmt: skip
    kinds = np.repeat([SQUARE, LOG], [len(heads), len(logs)])
    power = np.concatenate([kinds, 1 / np.where(swap, 1 - share, share)])
    owner = np.concatenate([inside[is_argument], len(heads) + np.arange(len(triples))])
    layout = Layout(data.equations, data.inequalities, power, owner)
    mixed = sparse.csr_array(mixing @ matrix)
    mixed.eliminate_zeros()
    semidefinite = Semidefinite(matrix[packed], data.offset[packed], data.semidefinite)
    return Rows(mixed, mixing @ data.offset, layout), semidefinite
