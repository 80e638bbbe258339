"""A Model's linear and quadratic terms as more rows and columns of the flow program."""

import cvxpy as cp
import numpy as np
from scipy import optimize, sparse

from cvxjstrc.conic.flows import Flows
from cvxjstrc.conic.formulations import Units
from cvxjstrc.conic.point import Point
from cvxjstrc.problem.arrays import Flags, Floats


class Extension:
    """``flows`` is ``base`` with ``problem`` appended, every new row and column scaled to bits.

    ``problem`` is a linear program with sums of squares in its objective, over the Model's
    ``flow`` and any other variables. Those in ``held`` keep the values that they are paired with.
    """

    def __init__(
        self,
        base: Flows,
        units: Units,
        problem: cp.Problem,
        flow: cp.Variable,
        held: list[tuple[cp.Variable, Floats]],
    ) -> None:
        data = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True)[0]
        self._starts = data[cp.settings.PARAM_PROB].var_id_to_col
        self._base, self._matrix, self._linear = base, sparse.csc_array(data["A"]), data["c"]
        self._matrix.eliminate_zeros()
        quadratic = data["P"].diagonal() if "P" in data else np.zeros(len(self._linear))
        self._values = np.zeros(len(self._linear))
        own = np.ones(len(self._linear), dtype=bool)
        own[self._place(flow)] = False
        for variable, value in held:
            if variable.id in self._starts:
                own[self._place(variable)] = False
                self._values[self._place(variable)] = np.ravel(value, order="F")
        self._columns = np.concatenate([self._place(flow), np.flatnonzero(own)])

        matrix, linear = self._matrix[:, self._columns], self._linear[self._columns]
        limit = data["b"] - self._matrix @ self._values
        owner = np.searchsorted(sorted(self._starts.values()), self._columns, side="right")
        self._unit = _evened(_column_units(abs(matrix), limit, flow.size, units), owner)
        self._row_unit = _largest(abs(matrix), self._unit)
        self._row_unit[self._row_unit == 0] = 1.0
        self.flows = _appended(
            base,
            sparse.diags_array(1 / self._row_unit) @ matrix @ sparse.diags_array(self._unit),
            limit / self._row_unit,
            data["dims"].zero,
            linear * self._unit,
            quadratic[self._columns] * self._unit**2,
        )

    def value(self, variable: cp.Variable, point: Point) -> Floats:
        """Return a variable's value at a point of ``flows``."""
        values = self._values.copy()
        values[self._columns] = self._unit * point.flow[: len(self._columns)]
        return self._pick(values, variable)

    def unit(self, variable: cp.Variable) -> Floats:
        """Return what one bit of the schedule stands for in each entry of a variable."""
        units = np.zeros(len(self._values))
        units[self._columns] = self._unit
        return self._pick(units, variable)

    def saving(self, variable: cp.Variable, point: Point) -> Floats:
        """Return the joules saved per unit that a held variable is raised."""
        price = point.price.value[len(self._base.demand) :] / self._row_unit
        return self._pick(self._matrix.T @ price - self._linear, variable)

    def effect(self, variable: cp.Variable) -> tuple[sparse.csc_array, Floats]:
        """Return what a unit more of each held entry adds to the rows' demand, and to the cost."""
        shape = len(self._base.demand), variable.size
        if variable.id not in self._starts:
            return sparse.csc_array((len(self.flows.demand), shape[1])), np.zeros(shape[1])
        place = self._place(variable)
        rows = sparse.diags_array(-1 / self._row_unit) @ self._matrix[:, place]
        return sparse.csc_array(sparse.vstack([sparse.csc_array(shape), rows])), self._linear[place]

    def feasible(self, without: list[cp.Variable]) -> bool:
        """Say, by a linear program, if the rows that hold none of these variables can be met."""
        flows, size = self.flows, self._base.epochs.total
        kept = np.ones(len(flows.demand), dtype=bool)
        for variable in without:
            kept[len(self._base.demand) + self._matrix[:, self._place(variable)].indices] = False
        result = optimize.linprog(
            np.zeros(len(flows.lower)),
            A_eq=flows.matrix[kept],
            b_eq=flows.demand[kept] / size,
            bounds=np.column_stack([flows.lower, flows.upper]) / size,
            options={"primal_feasibility_tolerance": 1e-10, "time_limit": 60.0},
        )
        return result.status != 2

    def falls(self, still: list[cp.Variable]) -> bool:
        """Say if the cost falls without end on some ray along which these variables stay put."""
        flows = self.flows
        moving = flows.quadratic == 0
        moving[: len(self._base.lower)] = False
        for variable in still:
            moving[: len(self._columns)] &= ~np.isin(self._columns, self._place(variable))
        cost = flows.linear[moving]
        reach = np.c_[-1.0 * np.isinf(flows.lower), np.isinf(flows.upper)][moving]
        rows = flows.matrix[:, moving]
        for scale in np.unique(np.ceil(np.log10(np.abs(cost[cost != 0])) / 4)):
            shown = np.clip(cost / 1e4**scale, -1e8, 1e8)
            ray = optimize.linprog(shown, A_eq=rows, b_eq=np.zeros(rows.shape[0]), bounds=reach).x
            if ray is None or not cost @ ray < -1e-9 * np.abs(cost) @ np.abs(ray):
                continue
            if np.all(np.abs(rows @ ray) <= 1e-12 * (abs(rows) @ np.abs(ray))):
                return True
        return False

    def _place(self, variable: cp.Variable) -> np.ndarray:
        if variable.id not in self._starts:
            return np.arange(0)
        return self._starts[variable.id] + np.arange(variable.size)

    def _pick(self, values: Floats, variable: cp.Variable) -> Floats:
        if variable.id not in self._starts:
            return np.zeros(variable.shape)
        return values[self._place(variable)].reshape(variable.shape, order="F")


def _column_units(size: sparse.csc_array, limit: Floats, arcs: int, units: Units) -> Floats:
    """Return what one bit stands for in each column, spreading from the arcs along the rows."""
    row, column = np.zeros(size.shape[0]), np.zeros(size.shape[1])
    column[:arcs] = 1 / units.data
    while True:
        reached = _largest(size, column) * (row == 0)
        if not reached.any():  # what no arc touches takes its unit from its constants
            reached = np.abs(limit) / units.data * (row == 0)
        if not reached.any():
            return column
        row += reached
        column += _inverse(_largest(size.T, _inverse(reached))) * (column == 0)


def _evened(unit: Floats, owner: np.ndarray) -> Floats:
    """Keep one variable's units close: a tangent's slope can be mere rounding."""
    largest = np.zeros(owner.max() + 1)
    np.maximum.at(largest, owner, unit)
    return np.maximum(unit, 1e-4 * np.where(largest > 0, largest, 1e4)[owner])


def _largest(size: sparse.sparray, weight: Floats) -> Floats:
    entries = sparse.coo_array(size)
    largest = np.zeros(size.shape[0])
    np.maximum.at(largest, entries.row, entries.data * weight[entries.col])
    return largest


def _inverse(value: Floats) -> Floats:
    known: Flags = value > 0
    return np.divide(1.0, value, out=np.zeros_like(value), where=known)


def _appended(
    base: Flows,
    rows: sparse.sparray,
    limit: Floats,
    equations: int,
    linear: Floats,
    quadratic: Floats,
) -> Flows:
    """Return the program with more rows: the first are equations, and each other gets a column."""
    count, arcs = len(limit), len(base.lower)
    added = rows.shape[1] - arcs + count - equations
    totals = -sparse.eye_array(count, format="csc")[:, equations:]
    top = sparse.hstack([base.matrix, sparse.csr_array((len(base.demand), added))])

    def widened(values: Floats) -> Floats:
        return np.pad(values, (0, arcs + added - len(values)))

    return Flows(
        base.epochs,
        sparse.csr_array(sparse.vstack([top, sparse.hstack([rows, totals])])),
        demand=np.concatenate([base.demand, limit[:equations], np.zeros(count - equations)]),
        lower=np.concatenate([base.lower, np.full(added, -np.inf)]),
        upper=np.concatenate(
            [base.upper, np.full(rows.shape[1] - arcs, np.inf), limit[equations:]]
        ),
        linear=widened(base.linear) + widened(linear),
        quadratic=widened(base.quadratic) + widened(quadratic),
    )
