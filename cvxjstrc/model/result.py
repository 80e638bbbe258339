"""What a Model's solve returns."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

import numpy as np
from scipy import sparse

from cvxjstrc.conic.flows import Flows
from cvxjstrc.errors import SolverError
from cvxjstrc.model.margins import Margins
from cvxjstrc.problem.arrays import Floats, frozen
from cvxjstrc.problem.limits import STOCK
from cvxjstrc.problem.prices import Prices
from cvxjstrc.problem.solution import Solution


class ModelPrices(Prices):
    """A Solution's ``Prices`` (J/bit) under added terms, which count the added costs too.

    ``effect`` is what a bit more due by each edge does to the terms' rows and to their cost.
    """

    def __init__(
        self, flows: Flows, margins: Margins, effect: tuple[sparse.csc_array, Floats]
    ) -> None:
        self._epochs, self._margins, self._effect = flows.epochs, margins, effect

    @cached_property
    def sensor(self) -> Floats:
        return frozen(np.array([self._margins.cost(self._bit(n)) for n in self._every_epoch]))

    @cached_property
    def server(self) -> Floats:
        return frozen(np.array([self._delivery(epoch) for epoch in self._every_epoch]))

    @cached_property
    def task(self) -> Floats:
        epochs = self._epochs
        price = np.full(epochs.count, np.inf)
        ends = epochs.time.searchsorted(epochs.scenario.tasks.deadline) - 1
        for end in np.unique(ends[epochs.due[ends] < epochs.server_buffer]):
            # A larger task also leaves less room in the server's buffer.
            price[end] = self._delivery(end, -self._room(STOCK, end))
        return frozen(price[ends])

    @property
    def _every_epoch(self) -> range:
        return range(self._epochs.count)

    def _bit(self, node: int) -> Floats:
        return np.eye(1, len(self._margins.price), node)[0]

    def _room(self, arc: int, epochs: int | slice) -> Floats:
        count, room = self._epochs.count, np.zeros(len(self._margins.full))
        room[arc * count : (arc + 1) * count][epochs] = 1.0
        room[(arc + 1) * count - 1] = 0.0  # nothing is carried past the last deadline
        return room

    def _delivery(self, epoch: int, room: Floats | None = None) -> float:
        (rows, direct), count = self._effect, self._epochs.count
        later = (np.arange(count + 1) > epoch).astype(float)
        demand = self._bit(count + epoch) + rows @ later
        return self.base + self._margins.cost(demand, room, float(direct @ later))

    def _saving(self, arc: int) -> float:
        demand = np.zeros(len(self._margins.price))
        return abs(self._margins.cost(demand, self._room(arc, slice(None))))


class ModelSolution(Solution):
    """A Solution under added terms. ``energy`` leaves out the added costs."""

    def __init__(
        self,
        solution: Solution,
        duals: dict[str, Floats],
        costs: dict[str, float],
        verified: bool,
        prices: ModelPrices | None,
    ) -> None:
        plain = {name: frozen(np.array(d)) if np.ndim(d) else float(d) for name, d in duals.items()}
        self.__dict__.update(solution.__dict__, _duals=plain, _costs=costs, _verified=verified)
        if prices is not None:
            self.__dict__["prices"] = prices

    @cached_property
    def prices(self) -> Prices:
        """What one more bit of each task costs, and of each buffer saves, under the terms."""
        if self.duals or self.costs:  # the scenario's own prices would ignore the added terms
            raise SolverError(
                "An answer that was not verified, or whose duals are in doubt, has no prices. "
                "diagnostics.notes says why; rewrite that term, or solve again with a larger task "
                "and compare.",
                "inaccurate",
            )
        return super().prices

    @property
    def duals(self) -> Mapping[str, float | Floats]:
        """Each constraint's saving in joules per unit that its right side is loosened."""
        return MappingProxyType(self.__dict__["_duals"])

    @property
    def costs(self) -> Mapping[str, float]:
        """Each added cost's value in joules."""
        return MappingProxyType(self.__dict__["_costs"])

    @property
    def verified(self) -> bool:
        """Whether optimality was recomputed without the solver; ``diagnostics.notes`` has more."""
        return self.__dict__["_verified"]
