"""A scenario's rows and a user's terms as one cone program, and its answers in SI units."""

import math
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import LOG, Rows, joined
from cvxjstrc.cones.reduction import Semidefinite
from cvxjstrc.cones.scaling import largest_terms, typical_sizes
from cvxjstrc.cones.solver_form import SolverForm
from cvxjstrc.cones.stages import flattened, split_off
from cvxjstrc.engines.assemble import late_sensing
from cvxjstrc.model.canonical import Canonical
from cvxjstrc.solvers.cvxpy_internals import store
from cvxjstrc.support.arrays import Flags, Floats

# Fixed task sizes are folded into the rows' constants. A limit gets this share of what was folded
# as room for the rounding, or a budget of exactly the least energy could be called infeasible.
FOLDING = 8 * np.finfo(float).eps


class Decisions(NamedTuple):
    """The rates and the airtime with a row a device, and the size of each task."""

    sensing_rate: Floats
    transmit_rate: Floats
    airtime: Floats
    sizes: Floats


class JointProgram:
    """The ``rows`` of a model at the present values of its parameters.

    ``whole`` has every column: the scenario's, each in its unit, and then those of the terms. The
    ``rows`` keep only the ``free`` ones, and the others stay at their ``held`` values.
    ``scenario_row`` and ``user_row`` say where the rows of the two parts went.

    With ``first_stage``, the cones of the energies that no term depends on are kept apart as the
    ``postponed`` rows. Nothing would hold their heights down, and they would hide a ray.
    """

    def __init__(self, canonical: Canonical, first_stage: bool = False) -> None:
        self.canonical, self.reduced = canonical, (reduced := canonical.reduced())
        self.columns = at = canonical.leaves.columns
        added = 0, len(reduced.cost) - at.count
        self.free = np.pad(canonical.statement.free, added, constant_values=True)
        self.free[reduced.shifts] = False
        self.held = np.zeros(len(self.free))
        if not canonical.leaves.variable_data:
            self.free[at.data], self.held[at.data] = False, canonical.leaves.fixed_data
        self.units = np.pad(np.ones(at.count), added)[self.free]  # 0 where the size is not known
        self._energy = np.pad(at.energy() * at.unit, added)

        stated = canonical.statement.rows
        matrix = sparse.csr_array(stated.matrix @ sparse.diags_array(at.unit))
        matrix.resize(matrix.shape[0], len(self.free))
        self._used = reduced.cost != 0
        self._used[np.r_[reduced.rows.matrix.indices, reduced.semidefinite.matrix.indices]] = True
        spare = ~self._used[matrix[stated.layout.height].indices]
        spare &= first_stage and not reduced.semidefinite.orders
        stated, postponed = split_off(stated._replace(matrix=matrix), spare)
        self.whole, place = joined(stated, self._added_rows())
        self.scenario_row, self.user_row = np.split(place, [len(stated.offset)])
        self.rows, self.postponed = (
            Rows(*self._on_free(*rows[:2]), rows.layout) for rows in (self.whole, postponed)
        )
        limits = np.intersect1d(self.user_row, np.arange(len(place))[self.rows.layout.linear])
        self.rows.offset[limits] += FOLDING * (abs(self.whole.matrix[limits]) @ self.held)
        *packed, orders = reduced.semidefinite
        self.semidefinite = Semidefinite(*self._on_free(*packed), orders)

    @property
    def cost(self) -> Floats:
        """What is minimised first: the user's objective or the energy, with the added costs."""
        has_objective = self.canonical.terms.objective is not None
        return (self.reduced.cost + (0.0 if has_objective else self._energy))[self.free]

    @property
    def energy(self) -> Floats:
        return self._energy[self.free]

    @property
    def decides_energy(self) -> Flags:
        """Mark the columns on which a schedule's energy depends."""
        at, marks = self.columns, np.zeros(len(self.free), dtype=bool)
        marks[at.sense] = at.fleet.sensing.coefficient > 0
        marks[at.send] = marks[at.airtime] = True
        return marks[self.free]

    @property
    def waiting(self) -> Floats | None:
        """A cost on bits that are sensed for free and early; None if no term depends on them."""
        at, is_free = self.columns, self.columns.fleet.sensing.coefficient == 0
        if not self._used[np.r_[at.sense[is_free], at.hold[is_free]]].any():
            return None
        cost = np.zeros(len(self.free))
        cost[at.hold[is_free]] = at.unit[at.hold[is_free]]
        return cost[self.free]

    def values(self, x: Floats) -> Floats:
        """Return every column's value, the held ones too, at a point of the program."""
        values = self.held.copy()
        values[self.free] = x
        return values

    def solver_form(self, x: cp.Expression) -> tuple[Floats, SolverForm]:
        """Return a unit for each column, and the program for a solver over ``x`` in those units."""
        units = typical_sizes(self.rows, self.cost, self.units, math.inf)
        return units.column, SolverForm(self.rows, self.cost, units, x, self.semidefinite)

    def entry_sizes(self, sizes: Floats) -> dict[str, list[Floats]]:
        """Return the size of the terms in each entry of each constraint, given the columns'."""
        row = abs(self.whole.matrix) @ self.values(sizes) + np.abs(self.whole.offset)
        entry = np.maximum(largest_terms(abs(self.whole.matrix.T).sign(), row), 1e-300)
        return {name: [entry[by] for by in each] for name, each in self.reduced.loosening.items()}

    def linear_miss(self, x: Floats, sizes: Floats) -> float:
        """Return the most by which a point misses an equation or a limit, beside its size."""
        matrix, offset, at = self.rows
        size = np.abs(offset) + abs(matrix) @ sizes
        rows = (offset - matrix @ x) / np.where(size > 0, size, 1.0)
        return float(max(np.max(np.abs(rows[: at.equations])), np.max(-rows[at.linear])))

    def assign(self, x: Floats) -> Decisions:
        """Give every expression and variable its value at a point, and return the schedule."""
        at, fleet, values = self.columns, self.columns.fleet, self.values(x)
        amounts = np.maximum(values[: at.count] * at.unit, 0.0)
        uses_airtime = self.canonical.statement.uses_airtime
        airtime = np.minimum(amounts[at.airtime] / fleet.length, 1.0) if uses_airtime else None
        sensing, sending = at.rates(amounts, airtime)
        if self.waiting is None:
            for index, device in enumerate(fleet.devices):
                if device.sensing_cost == 0:
                    sensing[index] = late_sensing(device, sending[index])
        on_air = (sending > 0).astype(float) if airtime is None else airtime
        plan = Decisions(sensing, sending, on_air, amounts[at.data])
        self.canonical.leaves.assign(*plan)
        for variable in self.canonical.terms.variables():
            value = values[self.reduced.variables[variable.id]]
            shape = variable.shape
            value = value.reshape(shape, order="F") if value.size else np.zeros(shape)
            has_pattern = variable.attributes["diag"] or variable.attributes["sparsity"]
            store(variable, value if has_pattern else variable.project(value))
        return plan

    def _added_rows(self) -> Rows:
        """Return the terms' rows, in which the entropy of a rate that must be 0 needs no cone."""
        matrix, offset, at = rows = self.reduced.rows
        scales, values = self._on_free(matrix[at.scale], offset[at.scale])
        return flattened(rows, (at.power == LOG) & (np.diff(scales.indptr) == 0) & (values == 0))

    def _on_free(self, matrix: sparse.csr_array, offset: Floats) -> tuple[sparse.csr_array, Floats]:
        kept = sparse.csr_array(matrix[:, self.free])
        kept.eliminate_zeros()
        return kept, offset - matrix @ self.held
