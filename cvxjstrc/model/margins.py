"""One-sided derivatives of a program's least cost.

Where limits meet, many prices fit one optimum, and each solver would give its own. What a small
change really costs is the cheapest way to absorb it with the moves that are still open.
"""

import numpy as np
from scipy import optimize, sparse

from cvxjstrc.conic.flows import Flows
from cvxjstrc.conic.point import Point
from cvxjstrc.conic.residuals import ACCEPTED, Residuals
from cvxjstrc.errors import SolverError
from cvxjstrc.problem.arrays import Flags, Floats

NOISE = 1e-13  # the rounding in a long sum, over its size
SLIGHT = 1e-9  # a coefficient that a linear program cannot see beside its row's largest, 1
DEAREST = 1e9  # a cost, over the answer's size, that closes a move as well as any higher one
SWOLLEN = 1e6  # a price this far above the answer and every marginal cost would take its digits
OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}


class Margins:
    """The moves that are open at an optimum, each with its cost beyond the rows' ``price``."""

    def __init__(self, flows: Flows, point: Point) -> None:
        residuals = Residuals(flows, point)
        unseen = ACCEPTED * residuals.yardstick + NOISE * flows.epochs.total
        near = np.minimum(unseen, (flows.upper - flows.lower) / 2)
        self.price = point.price.value
        self.full: Flags = flows.upper - point.flow <= near
        self._empty: Flags = point.flow - flows.lower <= near
        self._reduced = np.clip(
            residuals.reduced, np.where(self.full, -np.inf, 0), np.where(self._empty, np.inf, 0)
        )
        matrix = sparse.csr_array(flows.matrix.multiply(abs(flows.matrix) > SLIGHT))
        self.loose = _loose(matrix, ~(self.full | self._empty))
        self._matrix = sparse.csc_array(matrix[self.loose])
        self._fixed = np.where(self.loose, 0.0, self.price)
        self._bare = flows.linear + flows.growth(point.flow) - flows.matrix.T @ self._fixed
        self._dearest = SWOLLEN * float(np.max(np.abs(flows.linear + flows.growth(point.flow))))

    def cost(self, demand: Floats, room: Floats | None = None, direct: float = 0.0) -> float:
        """Return the cost per unit of a rise in the rows' demand and the columns' upper bounds.

        ``direct`` is what the change costs by itself. The result is infinite where no schedule
        could follow. Raises SolverError if the linear program fails.
        """
        room = np.zeros(len(self.full)) if room is None else room * self.full
        priced = float(self.price @ demand) + direct
        size = max(np.max(np.abs(demand[self.loose]), initial=0.0), np.max(np.abs(room)))
        if not size:
            return priced
        change = demand[self.loose] / size, room / size
        total = priced + size * self._cheapest(self._reduced, *change, abs(priced) / size)
        if abs(priced) > SWOLLEN * abs(total) and abs(priced) > size * self._dearest:
            # The solver's prices dwarf the answer, so do without those that are not unique.
            priced = float(self._fixed @ demand) + direct
            total = priced + size * self._cheapest(self._bare, *change, abs(priced) / size)
        return 0.0 if abs(total) <= NOISE * abs(priced) else total

    def _cheapest(self, costs: Floats, demand: Floats, room: Floats, scale: float) -> float:
        used = (np.diff(self._matrix.indptr) > 0) | (room != 0)
        if not used.any():
            return np.inf
        matrix, cost = self._matrix[:, used], costs[used]
        bounds = np.c_[np.where(self._empty, 0, -np.inf), np.where(self.full, room, np.inf)][used]
        scale = scale or float(np.max(np.abs(cost))) or 1.0
        for _ in range(6):  # the solver sees ten digits, so the costs need the answer's unit
            shown = np.clip(cost, -DEAREST * scale, DEAREST * scale) / scale
            result = optimize.linprog(
                shown, A_eq=matrix, b_eq=demand, bounds=bounds, options=OPTIONS
            )
            if result.status == 2:
                return np.inf
            if not result.success:
                break
            found = float(cost @ result.x)
            if not found or 1e-2 < abs(found) / scale < 1e2:
                return found
            scale = abs(found)
        raise SolverError(f"A one-sided price could not be found: {result.message}", "inaccurate")


def _loose(matrix: sparse.csr_array, free: Flags) -> Flags:
    """Return the rows whose price may not be unique: a free column fixes that of its last row."""
    rows = sparse.csr_array(matrix[:, free])
    rows.eliminate_zeros()
    columns = rows.tocsc()
    left, loose = np.diff(columns.indptr), np.ones(rows.shape[0], dtype=bool)
    waiting = list(np.flatnonzero(left == 1))
    while waiting:
        column = waiting.pop()
        touched = columns.indices[columns.indptr[column] : columns.indptr[column + 1]]
        for row in touched[loose[touched]]:
            loose[row] = False
            others = rows.indices[rows.indptr[row] : rows.indptr[row + 1]]
            left[others] -= 1
            waiting.extend(others[left[others] == 1])
    return loose
