"""The prices of an engine's optimum.

Where limits meet, many potentials fit one optimum, and each engine would give its own. So an
engine's potentials are only a start, from which the ones that answer "one more bit" are found.
"""

from functools import cached_property

import numpy as np

from cvxjstrc.network.epochs import TaskWindows
from cvxjstrc.network.limits import HOLD, STOCK
from cvxjstrc.pricing.directions import Change, Directions, contested
from cvxjstrc.pricing.moves import Moves, Paths
from cvxjstrc.results.prices import Place
from cvxjstrc.scenario.scenario import owners_of
from cvxjstrc.support.arrays import Floats, sums_by


class OptimumPrices:
    """Found by shortest paths, or by linear programs where windows nest or a band is contested."""

    def __init__(self, moves: Moves) -> None:
        self._moves, self._network, self._fleet = moves, moves.network, moves.network.fleet
        tasks, edge = self._fleet.scenario.tasks, self._fleet.devices[0].edge
        self._owner, self._deadline = owners_of(self._fleet.scenario), edge(tasks.deadline)
        self._release = np.zeros_like(self._owner) if tasks.release is None else edge(tasks.release)

    def base(self) -> Floats:
        return np.array([server.base_price for server in self._fleet.servers])

    def task(self) -> Floats:
        network, place = self._network, (self._owner, self._deadline - 1)
        start = network.source[self._owner, self._release]
        if self._tied:
            price = self._directions.costs(
                self._fleet.scenario.tasks.data > 0, lambda more: self._larger(start, more)
            )
        else:
            # A larger task leaves less room for the next ones, which must then come later.
            full = network.rows(self._moves.is_full(STOCK), STOCK)[place]
            price = self._paths.deliveries(start, network.server[place] + full)
        room = np.array([s.server_buffer - s.occupied - s.due for s in self._fleet.servers])
        return np.where(room[place] > 0, price + self.base()[self._owner], np.inf)

    def at_nodes(self, place: Place) -> Floats:
        nodes = getattr(self._network, place)
        end = nodes.ravel()
        start = np.full_like(end, self._network.ground)
        if self._tied:
            price = self._directions.costs(
                np.ones(len(end), dtype=bool), lambda more: self._moved(start, end, more)
            )
        else:
            price = self._paths.deliveries(start, end)
        return price.reshape(nodes.shape) + (self.base()[:, None] if place == "server" else 0.0)

    def saving(self, place: Place) -> float:
        full = self._moves.is_full(HOLD if place == "sensor" else STOCK)
        if not full.any():
            return 0.0
        if not self._tied:
            return self._paths.saving(full)
        more_room = self._no_change()._replace(room=full.astype(np.float64))
        return max(-self._directions.cost(more_room), 0.0)

    def airtime(self) -> Floats | None:
        if not self._moves.band:
            return None
        price, doubtful = self._moves.airtime_price.copy(), contested(self._moves)

        def longer(seconds: Floats) -> Change:
            change = self._no_change()
            change.airtime[doubtful] = seconds / self._directions.pace
            return change

        if doubtful.any():
            cost = self._directions.costs(doubtful[doubtful], longer)
            price[doubtful] = np.maximum(-cost * self._directions.pace, 0.0)
        return price

    @cached_property
    def _windows(self) -> list[TaskWindows]:
        """Each server's windows, followed by an empty one for each of its tasks to grow in."""
        windows = []
        for index, server in enumerate(self._fleet.servers):
            assigned = self._owner == index
            empty = self._release[assigned], self._deadline[assigned], np.zeros(assigned.sum())
            windows.append(TaskWindows(*map(np.append, server.windows, empty)))
        return windows

    @cached_property
    def _tied(self) -> bool:
        """Whether more than the balance of the nodes ties the arcs together."""
        releases = self._release.any() or any(device.held for device in self._fleet.devices)
        nested = releases and any(windows.nested for windows in self._windows)
        return bool(nested or contested(self._moves).any())

    @cached_property
    def _paths(self) -> Paths:
        return Paths(self._moves)

    @cached_property
    def _directions(self) -> Directions:
        return Directions(self._moves, self._windows)

    def _no_change(self) -> Change:
        network, data = self._network, [np.zeros(len(w.data)) for w in self._windows]
        sizes = network.ground, len(network.tail), self._fleet.count
        demand, room, airtime = map(np.zeros, sizes)
        return Change(demand, room, data, airtime)

    def _moved(self, start: np.ndarray, end: np.ndarray, more: Floats) -> Change:
        nodes = self._network.ground + 1
        demand = sums_by(end, more, nodes) - sums_by(start, more, nodes)
        return self._no_change()._replace(demand=demand[:-1])

    def _larger(self, start: np.ndarray, more: Floats) -> Change:
        """Return the change in which each task grows by ``more``."""
        network, place = self._network, (self._owner, self._deadline - 1)
        change = self._moved(start, network.server[place], more)
        np.subtract.at(network.rows(change.room, STOCK), place, more)
        change.room[~self._moves.is_full(STOCK)] = 0.0
        for index, data in enumerate(change.data):
            growth = more[self._owner == index]
            data[len(data) - len(growth) :] = growth
        return change
