"""A solution's prices under a user's terms."""

import numpy as np
from scipy import sparse

from cvxjstrc.cones.sensitivities import Sensitivities
from cvxjstrc.errors import SolverError
from cvxjstrc.model.joint_program import JointProgram
from cvxjstrc.results.prices import Place, Prices
from cvxjstrc.support.arrays import Floats


def prices_or_refusal(
    program: JointProgram, sensitivities: Sensitivities | None
) -> Prices | SolverError:
    """Return the prices, or the error that says why this answer has none."""
    if program.canonical.terms.objective is not None or program.canonical.leaves.variable_data:
        return SolverError(
            "Prices are joules for one more bit of a given task, so a model with its own objective "
            "or with variable task sizes has none. Add the limit as a named constraint, and read "
            "its dual.",
            "no prices",
        )
    if sensitivities is None:
        return SolverError(
            "An answer that was not verified has no prices. diagnostics.notes says why; rewrite "
            "that term, or solve again with a larger task and compare.",
            "inaccurate",
        )
    return Prices(program.columns.fleet.scenario, ModelPrices(program, sensitivities))


class ModelPrices:
    """Prices that count the added costs too. Each is the cost of a change in the rows' offsets."""

    def __init__(self, program: JointProgram, sensitivities: Sensitivities) -> None:
        at, stated, self._row = program.columns, program.canonical.statement, program.scenario_row
        self._at, self._sensitivities = at, sensitivities
        self._nodes, self._band = self._row[stated.nodes], self._row[stated.band]
        self._buffers = self._row[stated.sensor_buffer], self._row[stated.server_buffer]
        self._every = sparse.eye_array(program.whole.matrix.shape[0], format="csc")
        per_bit = sparse.diags_array(1 / at.unit[at.data])
        self._larger = -sparse.csc_array(program.whole.matrix[:, at.data] @ per_bit)
        self._larger_cost = program.reduced.cost[at.data] @ per_bit
        self._is_added = np.isin(np.arange(self._every.shape[0]), program.user_row)

    def base(self) -> Floats:
        return np.array([server.base_price for server in self._at.fleet.servers])

    def task(self) -> Floats:
        return self._at.base_price + self._larger_cost + self._costs(self._larger)

    def at_nodes(self, place: Place) -> Floats:
        at, prices = self._at, []
        if place == "sensor":
            nodes = at.network.sensor
            return self._costs(self._withdrawn(nodes.ravel())).reshape(nodes.shape)
        for index, nodes in enumerate(at.network.server):
            # The base price of the bit also counts wherever a term holds the transmit energy.
            task = np.flatnonzero(at.owner == index)[:1]
            added = sparse.diags_array(1.0 * self._is_added) @ self._larger[:, task]
            changes = self._withdrawn(nodes) + added @ sparse.csr_array(
                np.ones((len(task), len(nodes)))
            )
            base = at.fleet.servers[index].base_price + self._larger_cost[task].sum()
            prices.append(base + self._costs(changes))
        return np.array(prices)

    def airtime(self) -> Floats | None:
        if not self._at.fleet.shared:
            return None
        return 0.0 - self._costs(self._every[:, self._band], True)

    def _withdrawn(self, nodes: np.ndarray) -> sparse.csc_array:
        return -self._every[:, self._nodes[nodes]]

    def saving(self, place: Place) -> float:
        rows = self._buffers[place == "server"]
        room = sparse.csc_array(self._every[:, rows].sum(axis=1)[:, np.newaxis])
        return float(0.0 - self._costs(room, True)[0])

    def _costs(self, changes: sparse.sparray, loosening: bool = False) -> Floats:
        costs = self._sensitivities.costs(changes, loosening)
        if np.isnan(costs).any():
            raise SolverError(
                "A one-sided price could not be found, because a curved constraint can only just "
                "be met. Loosen it a little.",
                "inaccurate",
            )
        return costs
