"""A scenario's own rules as the rows of a cone program, in SI units."""

import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import REMAINDER, SQUARE, Layout, Rows
from cvxjstrc.model.columns import Columns
from cvxjstrc.network.limits import STOCK
from cvxjstrc.support.arrays import Floats

Term = tuple[Floats | float, np.ndarray]  # a coefficient and a column for each row


class Base:
    """The ``rows`` over a scenario's ``columns``, with the numbers of those that have a price.

    ``nodes`` are the network's balances. ``sensor_buffer``, ``server_buffer`` and ``band`` are
    the limits of those names. Without ``uses_airtime`` the rows leave it to the caller to hold each
    airtime at 1.
    """

    def __init__(self, columns: Columns, uses_airtime: bool) -> None:
        self._at, self._widen, self._uses_airtime = columns, 1 + columns.slack, uses_airtime
        self._matrices: list[sparse.csr_array] = []
        self._offsets: list[Floats] = []
        self._capacity = columns.network.capacity(columns.slack)
        stock = columns.network.rows(self._capacity, STOCK)
        stock[:, :-1] = np.inf  # the room on the server depends on the task sizes
        self._open = self._capacity > 0
        self._open[columns.hold[:, :-1]] = True  # a buffer of size 0 has a price too
        # A cone is needed wherever a flow can move and has a curved cost.
        self._sensing = self._open[columns.sense] & (columns.fleet.sensing.coefficient > 0)
        self._sending = self._open[columns.send]

        self._add_equations()
        equations = self._count()
        self._add_limits()
        inequalities = self._count() - equations
        power = self._add_cones()
        matrix = -sparse.csr_array(sparse.vstack(self._matrices))
        layout = Layout(equations, inequalities, power, np.arange(len(power)))
        self.rows = Rows(matrix, np.concatenate(self._offsets), layout)

    def _add_equations(self) -> None:
        at, network = self._at, self._at.network
        due = self._gathered(network.server[at.owner, at.deadline - 1], at.data, network.ground + 1)
        released = self._gathered(network.source[at.owner, at.release], at.data, network.ground + 1)
        arcs = network.matrix @ self._terms((1.0, at.arcs))
        self.nodes = self._add(arcs + (released - due)[:-1])
        self._add(self._terms((1.0, at.sent[:, 0]), (-1.0, at.send[:, 0])))
        self._add(
            self._terms((1.0, at.sent[:, 1:]), (-1.0, at.sent[:, :-1]), (-1.0, at.send[:, 1:]))
        )
        for idle in at.arcs[~self._open], at.square[~self._sensing], at.remainder[~self._sending]:
            self._add(self._terms((1.0, idle)))
        if self._uses_airtime:
            self._add(self._terms((1.0, at.airtime[~self._sending])))
        if len(at.pairs.task):
            self._add_task_flows()

    def _add_task_flows(self) -> None:
        """Send each task through its own window, which keeps the deadlines where windows nest."""
        at, (task, epoch) = self._at, self._at.pairs
        sense, send, hold = at.own
        carried = np.where(epoch > at.release[task], 1.0, 0.0), np.roll(hold, 1)
        self._add(self._terms((1.0, sense), (-1.0, send), (-1.0, hold), carried))
        self._add(self._terms((1.0, hold[epoch == at.deadline[task] - 1])))
        tasks, place = np.unique(task, return_inverse=True)
        self._add(self._gathered(place, send, len(tasks)) - self._terms((1.0, at.data[tasks])))
        devices, device = np.unique(at.owner[task], return_inverse=True)
        place = device * at.fleet.count + epoch
        for parts, whole in (sense, at.sense[devices]), (send, at.send[devices]):
            self._add(self._gathered(place, parts, whole.size) - self._terms((1.0, whole)))

    def _add_limits(self) -> None:
        at, fleet, capacity = self._at, self._at.fleet, self._capacity
        self._add(self._terms((1.0, at.arcs[self._open])))
        sense, send, hold = at.own
        carried = hold[at.pairs.epoch < at.deadline[at.pairs.task] - 1]
        self._add(self._terms((1.0, np.concatenate([sense, send, carried]))))

        def limited(arcs: np.ndarray) -> np.ndarray:
            return self._open[arcs] & np.isfinite(capacity[arcs])

        sense, hold = at.sense[limited(at.sense)], at.hold[limited(at.hold)]
        self._add(self._terms((-1.0, sense)), capacity[sense])
        self.sensor_buffer = self._add(self._terms((-1.0, hold)), capacity[hold])
        send, airtime = at.send[limited(at.send)], at.airtime[limited(at.send)]
        self._add(self._terms((-1.0, send), (capacity[send], airtime)))

        self.server_buffer = self.band = np.arange(0)
        if np.isfinite(buffer := fleet.devices[0].server_buffer):
            stock = at.network.rows(at.arcs, STOCK)
            due = self._gathered(at.owner * fleet.count + at.deadline - 1, at.data, stock.size)
            self.server_buffer = self._add(self._terms((-1.0, stock)) - due, buffer * self._widen)
        if fleet.shared:
            self.band = self._add(self._terms(*((-1.0, own) for own in at.airtime)), self._widen)
        elif self._uses_airtime:
            self.band = self._add(self._terms((-1.0, at.airtime)), 1.0)

    def _add_cones(self) -> Floats:
        at, sensing, sending = self._at, self._sensing, self._sending
        length = np.broadcast_to(at.fleet.length, sensing.shape)
        self._add(self._terms((0.0, at.sense[sensing])), 1.0)
        self._add(self._terms((1.0, at.airtime[sending])))
        self._add(self._terms((1.0, np.concatenate([at.square[sensing], at.remainder[sending]]))))
        self._add(self._terms((1 / length[sensing], at.sense[sensing])))
        nat = (length * at.fleet.transmit.rate_scale)[sending]
        self._add(self._terms((1 / nat, at.send[sending])))
        return np.repeat([SQUARE, REMAINDER], [sensing.sum(), sending.sum()])

    def _terms(self, *terms: Term) -> sparse.csr_array:
        """Return the rows that add up each coefficient times its column."""
        count = terms[0][1].size
        entries = np.concatenate([np.broadcast_to(factor, count) for factor, _ in terms])
        columns = np.concatenate([column.ravel() for _, column in terms])
        places = np.tile(np.arange(count), len(terms)), columns
        return sparse.csr_array((entries, places), shape=(count, self._at.count))

    def _gathered(self, row: np.ndarray, column: np.ndarray, count: int) -> sparse.csr_array:
        """Return ``count`` rows, each the sum of the columns that are assigned to it."""
        return sparse.csr_array((np.ones(len(row)), (row, column)), shape=(count, self._at.count))

    def _add(self, matrix: sparse.csr_array, offset: Floats | float = 0.0) -> np.ndarray:
        """Append the rows ``matrix @ x + offset``, and return their numbers."""
        first = self._count()
        self._matrices.append(matrix)
        self._offsets.append(np.broadcast_to(offset, matrix.shape[0]))
        return np.arange(first, self._count())

    def _count(self) -> int:
        return sum(map(len, self._offsets))
