"""Derivatives of the least energy in a plain network, where a change takes a shortest path."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cvxjstrc.errors import SolverError
from cvxjstrc.pricing.moves import Moves
from cvxjstrc.support.arrays import Flags, Floats

_MOST_DISTANCES = 4_000_000  # held at once, which bounds the memory of many searches
_RESCALINGS = 4  # HiGHS sees seven digits, and each pass gains at least two
_FARTHEST = 1e9  # a bound, in a pass's own unit, that is as good as none

Links = tuple[np.ndarray, np.ndarray, Floats]


class Paths:
    """The open moves, with the nodes whose prices are tied drawn together."""

    def __init__(self, moves: Moves) -> None:
        self._moves = moves
        self._groups, self._group = moves.groups()
        self._links = moves.between(self._group)

    def deliveries(self, start: np.ndarray, end: np.ndarray) -> Floats:
        """Return the cost of bringing one more bit from each start node to its end node."""
        cost = self._moves.price[end] - self._moves.price[start]
        start, end = self._group[start], self._group[end]
        apart = np.flatnonzero(start != end)
        sources, row = np.unique(start[apart], return_inverse=True)
        tails, heads, lengths = self._links
        graph = sparse.csr_array((lengths, (tails, heads)), shape=(self._groups,) * 2)
        batch = max(_MOST_DISTANCES // self._groups, 1)
        for first in range(0, len(sources), batch):
            distance = csgraph.dijkstra(graph, indices=sources[first : first + batch])
            now = (first <= row) & (row < first + batch)
            cost[apart[now]] += distance[row[now] - first, end[apart[now]]]
        return cost

    def saving(self, full: Flags) -> float:
        """Return the least sum of price rises across these arcs, over all prices that fit."""
        moves, network = self._moves, self._moves.network
        rise = moves.tension[full]
        if not (rise > 0).any():
            return 0.0
        before, after = self._group[network.tail[full]], self._group[network.head[full]]
        if (before != after).any():
            rise = _least_rises(self._groups, (before, after, rise), self._links)
        return float(np.maximum(rise, 0.0).sum())


def _least_rises(groups: int, full: Links, moves: Links) -> Floats:
    """Shift groups of nodes whose prices are tied, so that the positive rises sum to the least.

    A move's cost limits how far its end may be lifted above its start: a linear program.
    """
    from scipy.optimize import linprog

    rise, room = full[2], moves[2]
    across, along = _lifts(groups, *full[:2]), _lifts(groups, *moves[:2])
    rows = sparse.block_array([[across, -sparse.eye_array(len(rise))], [along, None]], format="csr")
    objective = np.r_[np.zeros(groups), np.ones(len(rise))]
    limits = np.c_[np.r_[np.full(groups, -np.inf), np.zeros(len(rise))], objective + np.inf]
    # Solve again whenever the sum has shrunk by a few digits.
    scale = np.inf
    for _ in range(_RESCALINGS):
        scale, previous = float(rise.max()), scale
        if not 0 < scale < 1e-2 * previous:
            break
        bound = np.minimum(np.r_[-rise, room] / scale, _FARTHEST)
        result = linprog(objective, A_ub=rows, b_ub=bound, bounds=limits)
        if not result.success:
            raise SolverError(f"The buffer's price could not be found: {result.message}")
        shift = result.x[:groups] * scale
        rise, room = rise + across @ shift, room - along @ shift
    return rise


def _lifts(groups: int, start: np.ndarray, end: np.ndarray) -> sparse.csr_array:
    """Return the matrix that takes the groups' shifts to each link's end less its start."""
    pick = sparse.eye_array(groups, format="csr")
    return pick[end] - pick[start]
