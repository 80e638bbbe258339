"""A scenario and a user's terms as one scaled cone program, and its answers in SI units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import ConeProgram, Rows, joined
from cvxjstrc.model.base import Base
from cvxjstrc.model.canonical import Canonical, Reduced, Semidefinite
from cvxjstrc.model.columns import power_of_two
from cvxjstrc.model.internals import store
from cvxjstrc.model.scaling import column_units, largest_terms, row_units
from cvxjstrc.support.arrays import Floats

# The weight of the energy beside a user's objective, and of late sensing beside the energy. Each
# decides only what the stronger cost leaves open, and shifts the rest by less than its rounding.
ENERGY_WEIGHT, LATENESS_WEIGHT = 1e-20, 1e-14
NEGLIGIBLE = 1e-11  # beside the faintest cost that counts, the path's accuracy
MISFIT = 100.0  # values this far from their units call for new units
VANISHED = 1e-12  # a value this small beside its unit is 0, and suggests no other unit
IDLE = 1e-11  # a flow or an airtime this small beside its unit is reported as 0


class Decisions(NamedTuple):
    """The rates and the airtime with a row a device, and the size of each task."""

    sensing_rate: Floats
    transmit_rate: Floats
    airtime: Floats
    sizes: Floats


class Scaled:
    """The cone ``program`` of a model, whose cost is in multiples of ``cost_unit``.

    The columns of ``reduced`` that are not ``free`` are held at their ``held`` values. The others
    become the program's, each in its ``unit``. ``known`` gives some units, and 0 for the rest.
    """

    def __init__(self, canonical: Canonical, reduced: Reduced, known: Floats | None = None) -> None:
        self.canonical, self.reduced = canonical, reduced
        self.columns = at = canonical.leaves.columns
        count = len(reduced.cost)
        self.free, self.held = self._held(count)
        if known is None:
            known = np.pad(np.ones(at.count), (0, count - at.count))
        self.unit = column_units(
            self._on_free(reduced.rows), reduced.cost[self.free], known[self.free]
        )

        self.base = Base(at, canonical.uses_airtime)
        own = sparse.csr_array(self.base.rows.matrix @ sparse.diags_array(at.unit))
        own.resize(own.shape[0], count)
        self.whole, place = joined(self.base.rows._replace(matrix=own), reduced.rows)
        self.base_row, self.user_row = place[: own.shape[0]], place[own.shape[0] :]
        rows = self._on_free(self.whole)
        rows = rows._replace(matrix=sparse.csr_array(rows.matrix @ sparse.diags_array(self.unit)))
        self.semidefinite = self._semidefinite()

        self.energy = np.pad(at.energy() * at.unit, (0, count - at.count))
        least = self._least()
        self.cost, faintest = self._cost(least)
        self.cost_unit = float(power_of_two(np.max(np.abs(self.scaled(self.cost)))))
        watched = np.zeros(count, dtype=bool)
        for columns in at.sense, at.data, *reduced.variables.values():
            watched[columns] = True
        watched[at.send] = not canonical.uses_airtime  # or else these rates need not be unique
        self.program = ConeProgram(
            *rows,
            self.scaled(self.cost) / self.cost_unit,
            row_units(rows),
            faintest / self.cost_unit,
            least[self.free],
            watched[self.free] & (not canonical.terms.any_optimum),
        )

    @property
    def negligible(self) -> float:
        """The change in the program's cost that counts as none."""
        return NEGLIGIBLE * self._faintest_aim / self.cost_unit

    def scaled(self, per_column: Floats) -> Floats:
        """Return a cost for each column of the model as one for each of the program."""
        return per_column[self.free] * self.unit

    def values(self, x: Floats) -> Floats:
        """Return every column's value, the held ones too, at a point of the program."""
        values = self.held.copy()
        values[self.free] = self.unit * x
        return values

    def sides(self, x: Floats) -> Floats:
        """Return the size of each row's terms as the user wrote them, held columns included."""
        return np.abs(self.whole.offset) + abs(self.whole.matrix) @ np.abs(self.values(x))

    def entry_sizes(self, x: Floats) -> dict[str, list[Floats]]:
        """Return for each entry of each constraint the size of the row that it loosens."""
        size = self.program.magnitudes @ self.program.column_sizes(x) + np.abs(self.program.offset)
        per_column = np.maximum(largest_terms(abs(self.whole.matrix.T).sign(), size), 1e-300)
        loosening = self.reduced.loosening
        return {name: [per_column[own] for own in each] for name, each in loosening.items()}

    def linear_miss(self, x: Floats) -> float:
        """Return the most by which a point misses an equation or a limit, beside its size."""
        program, at = self.program, self.program.layout
        rows = program.rows(x) / np.maximum(program.term_sizes(x), program.row_unit)
        return float(max(np.max(np.abs(rows[: at.equations])), np.max(-rows[at.linear])))

    def fitted(self, x: Floats) -> "Scaled | None":
        """Return the program in units that fit a point, or None if the present ones do."""
        at, values = self.columns, np.abs(self.values(x))
        if not np.isfinite(values).all():
            return None
        present = self.values(np.ones(len(x)))
        known = np.zeros(len(values))
        rates = [
            (values[own] * at.unit[own] / at.fleet.length).max(axis=1)
            for own in (at.sense, at.send)
        ]
        units = [
            (present[own] * at.unit[own] / at.fleet.length).max(axis=1)
            for own in (at.sense, at.send)
        ]
        share = float(np.max(np.divide(rates, units)))
        misfit = not 1 / MISFIT < share < MISFIT and share > VANISHED
        known[: at.count] = present[: at.count]
        if self.canonical.leaves.variable_data and share > VANISHED:
            known[: at.count] = at.units(share * np.array(units)) / at.unit
            change = np.max(known[at.remainder] / present[at.remainder])
            misfit |= not MISFIT**-2 < change < MISFIT**2
        for own in self.reduced.variables.values():
            if len(own) and (share := float(np.max(values[own] / present[own]))) > VANISHED:
                known[own] = power_of_two(np.max(values[own]))
                misfit |= not MISFIT**-1.5 < share < MISFIT**2
        return Scaled(self.canonical, self.reduced, known) if misfit else None

    def widened(self, room: Floats | float) -> ConeProgram:
        """Return the program with more room in its rows."""
        return replace(self.program, offset=self.program.offset + room)

    def assign(self, x: Floats) -> Decisions:
        """Give every expression and variable its value at a point, and return the schedule."""
        at, fleet = self.columns, self.columns.fleet
        amounts = self.values(x)[: at.count] * at.unit
        amounts[self.values(np.where(x > IDLE, x, 0.0))[: at.count] <= 0] = 0.0
        airtime = np.minimum(amounts[at.airtime], 1.0)
        sensing = np.minimum(amounts[at.sense] / fleet.length, fleet.sensing_cap)
        cap = np.multiply(fleet.transmit_cap, airtime, out=0 * airtime, where=airtime > 0)
        sending = np.minimum(amounts[at.send] / fleet.length, cap)
        if not self.canonical.uses_airtime:
            airtime = 1.0 * (sending > 0)
        plan = Decisions(sensing, sending, airtime, amounts[at.data])
        self.canonical.leaves.assign(*plan)
        self.assign_variables(x)
        return plan

    def assign_variables(self, x: Floats) -> None:
        """Give the user's own variables their values at a point."""
        values = self.values(x)
        for variable in self.canonical.terms.variables():
            own = values[self.reduced.variables[variable.id]]
            own = own.reshape(variable.shape, order="F") if own.size else np.zeros(variable.shape)
            has_pattern = variable.attributes["diag"] or variable.attributes["sparsity"]
            store(variable, own if has_pattern else variable.project(own))

    def _held(self, count: int) -> tuple[np.ndarray, Floats]:
        at, leaves = self.columns, self.canonical.leaves
        free, held = np.ones(count, dtype=bool), np.zeros(count)
        for columns in self.reduced.loosening.values():
            for own in columns:
                free[own] = False
        if not leaves.variable_data:
            free[at.data], held[at.data] = False, leaves.fixed_data
        if not self.canonical.uses_airtime:
            free[at.airtime], held[at.airtime] = False, 1.0
        return free, held

    def _on_free(self, rows: Rows) -> Rows:
        matrix = sparse.csr_array(rows.matrix[:, self.free])
        matrix.eliminate_zeros()
        return Rows(matrix, rows.offset - rows.matrix @ self.held, rows.layout)

    def _semidefinite(self) -> Semidefinite:
        matrix, offset, orders = self.reduced.semidefinite
        scaled = sparse.csr_array(matrix[:, self.free] @ sparse.diags_array(self.unit))
        return Semidefinite(scaled, offset - matrix @ self.held, orders)

    def _least(self) -> Floats:
        """Return the least size of each column, as a share of its unit.

        At a high r/B, an epoch with a low rate has a remainder far below the typical one.
        """
        at, least = self.columns, np.ones(len(self.free))
        typical = at.unit[at.remainder] * self.values(np.ones(len(self.unit)))[at.remainder]
        least[at.remainder] = np.minimum(1 / typical, 1.0)
        return least

    def _cost(self, least: Floats) -> tuple[Floats, float]:
        """Return each column's cost, and the faintest that has something to decide."""
        at, sizes = self.columns, self.values(np.ones(len(self.unit))) * self.free
        added = np.abs(self.reduced.cost * sizes)
        added = added[added > 0]
        energy = self.energy.copy()
        curved = (energy * sizes * least)[np.concatenate([at.square.ravel(), at.remainder.ravel()])]
        faintest = float(curved[curved > 0].min())
        aim = faintest
        if (waiting := at.hold[at.fleet.sensing.coefficient == 0]).size:
            faintest *= LATENESS_WEIGHT
            energy[waiting] = faintest / sizes[waiting].max()
        self.energy_weight, self._faintest_aim = 1.0, float(np.min(added, initial=aim))
        if self.canonical.terms.objective is not None:
            self._faintest_aim = float(added.min()) if len(added) else 1.0
            self.energy_weight = ENERGY_WEIGHT * self._faintest_aim / np.max(energy * sizes)
        faintest = float(np.min(added, initial=faintest * self.energy_weight))
        return self.reduced.cost + self.energy_weight * energy, faintest
