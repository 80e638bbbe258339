"""The KKT system of a Newton step, solved by sparse elimination that loses no digits.

Each arc moves by ``base_move + weight * rise``, where ``rise`` is the change of price along it and
``weight`` is the inverse of its curvature. The moves must make up each node's ``residual``. That
is a weighted graph Laplacian, whose weights an interior-point method spreads over sixty orders of
magnitude. Three things keep it accurate:

- Eliminating a node only adds weights (the star-mesh transform), so no pivot cancels.
- The right side stays on the edges, where the rounding of one node's total cannot leak out.
- The unknowns are the rises along edges, each found from the node's heaviest neighbour, and never
  by subtracting two prices.

An *edge* is one of the ``FilledGraph``.
"""

import numpy as np

from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.ordering import Indices, filled_graph
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel


class SparseSystem:
    """The system of a graph whose nodes are numbered in the order of elimination."""

    def __init__(self, graph: Graph) -> None:
        tail, head, ground = graph.tail, graph.head, graph.ground
        filled = filled_graph(tail, head, ground)
        self.first, self.first_incoming, self.edges, self.edge_of = filled
        self._batches = filled.batches()
        self.sign = np.where(tail < head, 1, -1).astype(np.int8)
        self.heaviest, self.position = np.empty((2, ground + 1), dtype=np.uint32)
        self.detour = np.empty(self.first[-1], dtype=np.uint32)
        self.share, self.value = np.empty((2, self.first[-1]))
        self.total = np.empty(ground)
        self.weight, self.base_move, self.move = np.empty((3, len(tail)))
        self.price_move = np.empty(ground)

    def factor(self, regularisation: Floats) -> None:
        """Eliminate the nodes for the arcs' ``weight``, and these ties to the ground."""
        structure = self.first, self.first_incoming, self.edges, self.edge_of, self.position
        factors = self.share, self.total, self.heaviest, self.detour
        for start, stop in self._batches:
            _factor(*structure, self.weight, regularisation, *factors, start, stop)

    def solve(self, residual: Floats, repaired: float) -> None:
        """Set the arcs' ``move`` that makes up a share of the residual, and the ``price_move``."""
        factors = self.first, self.share, self.total, self.heaviest, self.detour
        arcs = self.edge_of, self.sign, self.weight, self.base_move
        _solve(*factors, *arcs, residual, repaired, self.value, self.move, self.price_move)


@kernel
def _factor(
    first: Indices,
    first_incoming: Indices,
    edges: Indices,
    edge_of: Indices,
    position: Indices,
    weight: Floats,
    regularisation: Floats,
    share: Floats,
    total: Floats,
    heaviest: Indices,
    detour: Indices,
    start: int,
    stop: int,
) -> None:
    """Write each node's total weight when it is eliminated, and each edge's share of that.

    ``detour`` gets, for each edge, the one between its end and that of the ``heaviest`` edge.
    """
    end, incoming, origin = edges[0], edges[1], edges[2]
    if start == 0:
        for edge in range(len(share)):
            share[edge] = 0.0
        for arc in range(len(weight)):
            share[edge_of[arc]] += weight[arc]
    for node in range(np.uint32(start), np.uint32(stop)):
        share[first[node + 1] - 1] += regularisation[node]
        for edge in range(first[node], first[node + 1]):
            position[end[edge]] = edge
        for entry in range(first_incoming[node], first_incoming[node + 1]):
            link, earlier = incoming[entry], origin[entry]
            link_weight, heavy = share[link] * total[earlier], heaviest[earlier]
            for other in range(np.uint32(link + 1), first[earlier + 1]):
                edge = position[end[other]]
                share[edge] += link_weight * share[other]
                if link == heavy:
                    detour[other] = edge
            if link < heavy:
                detour[link] = position[end[heavy]]

        summed, largest, heavy = 0.0, 0.0, first[node]
        for edge in range(first[node], first[node + 1]):
            summed += share[edge]
            if share[edge] > largest:
                largest, heavy = share[edge], edge
        total[node], heaviest[node], detour[heavy] = summed if summed > 0 else 1.0, heavy, heavy
        inverse = 1 / total[node]
        for edge in range(first[node], first[node + 1]):
            share[edge] *= inverse


@kernel
def _solve(
    first: Indices,
    share: Floats,
    total: Floats,
    heaviest: Indices,
    detour: Indices,
    edge_of: Indices,
    sign: np.ndarray,
    weight: Floats,
    base_move: Floats,
    residual: Floats,
    repaired: float,
    value: Floats,
    move: Floats,
    price_move: Floats,
) -> None:
    """Substitute forward and back. An edge's ``value`` is first its base move, then its rise."""
    for edge in range(len(value)):
        value[edge] = 0.0
    for arc in range(len(move)):
        value[edge_of[arc]] += sign[arc] * base_move[arc]
    for node in range(len(total)):
        value[first[node + 1] - 1] += repaired * residual[node]
        leaving, heavy = 0.0, heaviest[node]
        for edge in range(first[node], first[node + 1]):
            leaving += value[edge]
        for edge in range(first[node], first[node + 1]):
            passed = value[edge] - share[edge] * leaving
            value[detour[edge]] += passed if edge > heavy else -passed
        value[heavy], price_move[node] = 0.0, leaving / total[node]
    for node in range(len(total) - 1, -1, -1):
        above_heaviest, heavy = price_move[node], heaviest[node]
        for edge in range(first[node], first[node + 1]):
            value[edge] = value[detour[edge]] if edge > heavy else -value[detour[edge]]
            above_heaviest += share[edge] * value[edge]
        for edge in range(first[node], first[node + 1]):
            value[edge] -= above_heaviest
        price_move[node] = -value[first[node + 1] - 1]
    for arc in range(len(move)):
        move[arc] = base_move[arc] + weight[arc] * (sign[arc] * value[edge_of[arc]])
