"""A scenario's rules as the rows of a cone program, in SI units. A Model builds on them."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import REMAINDER, SQUARE, Layout, Rows
from cvxjstrc.engines.conic.flow_columns import FlowColumns
from cvxjstrc.network.cuts import Cut, cut_rows
from cvxjstrc.support.arrays import Flags, Floats

Term = tuple[Floats | float, np.ndarray]  # a coefficient and a column for each row


class Statement:
    """The ``rows`` over a scenario's columns, with the numbers of those that have a price.

    ``nodes`` are the network's balances, and ``cuts`` keep the deadlines of nested windows.
    ``sensor_buffer`` and ``band`` are the limits of those names.

    The rows hold only the ``free`` columns. A flow that cannot move is 0, and so is its cost.
    Without ``uses_airtime``, each radio counts as on throughout.
    """

    def __init__(self, columns: FlowColumns, uses_airtime: bool, cuts: Sequence[Cut] = ()) -> None:
        self._at, self.uses_airtime, self._cuts = columns, uses_airtime, list(cuts)
        self._matrices: list[sparse.csr_array] = []
        self._offsets: list[Floats] = []
        self._capacity = np.zeros(columns.count)
        self._capacity[columns.arcs] = self._arc_capacity()
        self.free = self._free_columns()

        self._add_equations()
        equations = self._count()
        self._add_limits()
        inequalities = self._count() - equations
        power = self._add_cones()
        matrix = -sparse.csr_array(
            sparse.vstack(self._matrices) @ sparse.diags_array(1.0 * self.free)
        )
        matrix.eliminate_zeros()
        layout = Layout(equations, inequalities, power, np.arange(len(power)))
        self.rows = Rows(matrix, np.concatenate(self._offsets), layout)

    def _arc_capacity(self) -> Floats:
        return self._at.network.capacity(self._at.tolerance)

    def _free_columns(self) -> Flags:
        at, free = self._at, np.ones(self._at.count, dtype=bool)
        free[at.arcs] = self._capacity[at.arcs] > 0
        free[at.square] = free[at.sense] & (at.fleet.sensing.coefficient > 0)
        free[at.remainder] = free[at.send]
        free[at.airtime] = free[at.send] & self.uses_airtime
        return free

    def _add_equations(self) -> None:
        at = self._at
        self.nodes = self._add(at.network.matrix @ self._terms((1.0, at.arcs)), -at.network.demand)

    def _add_limits(self) -> None:
        at, capacity = self._at, self._capacity
        self._add(self._terms((1.0, at.arcs[self.free[at.arcs]])))
        limited = self.free & np.isfinite(capacity)
        self.sensor_buffer = self._add_ceilings(at.hold[limited[at.hold]])
        others = np.setdiff1d(at.arcs, np.r_[at.hold, at.send] if self.uses_airtime else at.hold)
        self._add_ceilings(others[limited[others]])
        self.band = np.arange(0)
        if self.uses_airtime:
            cap, length = at.fleet.transmit_cap * (1 + at.tolerance), at.fleet.length
            send, airtime = at.send[limited[at.send]], at.airtime[limited[at.send]]
            self._add(self._terms((-1.0, send), (cap[limited[at.send]], airtime)))
            if at.fleet.shared:
                used = self._terms(*((-1.0, radio) for radio in at.airtime))
                self.band = self._add(used, length * (1 + at.tolerance))
            else:
                on = self.free[at.airtime]
                self._add(
                    self._terms((-1.0, at.airtime[on])), np.broadcast_to(length, on.shape)[on]
                )
        rows, least = cut_rows(at.network, self._cuts)
        self.cuts = self._add(rows @ self._terms((1.0, at.arcs)), -least)

    def _add_ceilings(self, arcs: np.ndarray) -> np.ndarray:
        return self._add(self._terms((-1.0, arcs)), self._capacity[arcs])

    def _add_cones(self) -> Floats:
        """Add each cone's scale, then its height, then its argument; return the cones' kinds."""
        at = self._at
        sensing, sending = self.free[at.square], self.free[at.remainder]
        length = np.broadcast_to(at.fleet.length, sensing.shape)
        self._add(self._terms((0.0, at.sense[sensing])), 1.0)
        self._add(
            self._terms((1.0, at.airtime[sending])), 0.0 if self.uses_airtime else length[sending]
        )
        self._add(self._terms((1.0, np.concatenate([at.square[sensing], at.remainder[sending]]))))
        self._add(self._terms((1 / length[sensing], at.sense[sensing])))
        nat = at.fleet.transmit.rate_scale[sending]
        self._add(self._terms((1 / nat, at.send[sending])))
        return np.repeat([SQUARE, REMAINDER], [sensing.sum(), sending.sum()])

    def _terms(self, *terms: Term) -> sparse.csr_array:
        """Return the rows that add up each coefficient times its column."""
        count = terms[0][1].size
        entries = np.concatenate([np.broadcast_to(factor, count) for factor, _ in terms])
        columns = np.concatenate([column.ravel() for _, column in terms])
        places = np.tile(np.arange(count), len(terms)), columns
        return sparse.csr_array((entries, places), shape=(count, self._at.count))

    def _add(self, matrix: sparse.csr_array, offset: Floats | float = 0.0) -> np.ndarray:
        """Append the rows ``matrix @ x + offset``, and return their numbers."""
        first = self._count()
        self._matrices.append(matrix)
        self._offsets.append(np.broadcast_to(offset, matrix.shape[0]))
        return np.arange(first, self._count())

    def _count(self) -> int:
        return sum(map(len, self._offsets))
