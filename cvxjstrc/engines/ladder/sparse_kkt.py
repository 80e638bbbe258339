"""The KKT system of a Newton step, solved by sparse elimination that loses no digits.

Each arc moves by ``base_move + weight * rise``, where ``rise`` is the change of price along it and
``weight`` is the inverse of its curvature. The moves must make up each node's ``lack``. That is a
weighted graph Laplacian, whose weights an interior-point method spreads over sixty orders of
magnitude. Three things keep it accurate:

- Eliminating a node only adds weights (the star-mesh transform), so no pivot cancels.
- The right side stays on the edges, where the rounding of one node's total cannot leak out.
- The unknowns are the rises along edges, each found from the node's heaviest neighbour, and never
  by subtracting two prices.

An *edge* joins a node to a later one in the filled graph, and belongs to the earlier node. Each
node's edges are sorted, and the last leads to the ground.
"""

import numpy as np

from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.ordering import Indices
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel


class SparseSystem:
    """The system of a graph whose nodes are numbered in the order of elimination."""

    def __init__(self, graph: Graph) -> None:
        tail, head, ground = graph.tail, graph.head, graph.ground
        # Two passes over the filled graph: one counts each node's edges, and one lists them.
        self.first, self.first_incoming = np.zeros((2, ground + 2), dtype=np.uint32)
        self.edge_of = np.empty_like(tail)
        work = np.empty((4, ground + 1), dtype=np.uint32), np.empty_like(tail)
        given = tail, head, *work, self.first, self.first_incoming, self.edge_of
        _fill_in(*given, np.empty((3, 0), dtype=np.uint32))
        np.cumsum(self.first, out=self.first)
        self.edges = np.empty((3, self.first[-1]), dtype=np.uint32)
        _fill_in(*given, self.edges)

        self.sign = np.where(tail < head, 1, -1).astype(np.int8)
        self.heaviest, self.position = np.empty((2, ground + 1), dtype=np.uint32)
        self.detour = np.empty(self.first[-1], dtype=np.uint32)
        self.share, self.value = np.empty((2, self.first[-1]))
        self.total = np.empty(ground)
        self.weight, self.base_move, self.move = np.empty((3, len(tail)))
        self.price_move = np.empty(ground)

    def factor(self) -> None:
        """Eliminate the nodes for the arcs' present ``weight``."""
        structure = self.first, self.first_incoming, self.edges, self.edge_of, self.position
        _factor(*structure, self.weight, self.share, self.total, self.heaviest, self.detour)

    def solve(self, lack: Floats, repaired: float) -> None:
        """Set the arcs' ``move`` that makes up a share of the lack, and the ``price_move``."""
        factors = self.first, self.share, self.total, self.heaviest, self.detour
        arcs = self.edge_of, self.sign, self.weight, self.base_move
        _solve(*factors, *arcs, lack, repaired, self.value, self.move, self.price_move)


@kernel
def _fill_in(
    tail: Indices,
    head: Indices,
    work: Indices,
    next_arc: Indices,
    first: Indices,
    first_incoming: Indices,
    edge_of: Indices,
    edges: Indices,
) -> None:
    """Count each node's edges in the filled graph or, if ``edges`` has room, list them.

    Its first row gets each edge's later node. The others get the edges that lead to each node in
    turn, and their earlier nodes. They lie on the elimination tree's paths from its neighbours.
    """
    parent, seen, first_arc, filled = work[0], work[1], work[2], work[3]
    ground, no_arc, listing = len(parent) - 1, len(tail), edges.shape[1] > 0
    for node in range(ground + 1):
        parent[node], seen[node], first_arc[node], filled[node] = ground, node, no_arc, first[node]
    for arc in range(len(tail)):
        later = max(tail[arc], head[arc])
        next_arc[arc], first_arc[later] = first_arc[later], arc
    found = 0
    for node in range(ground):
        arc = first_arc[node]
        while arc != no_arc:
            start = earlier = min(tail[arc], head[arc])
            while seen[earlier] != node:
                if listing:
                    edges[0, filled[earlier]] = node
                    edges[1, found], edges[2, found] = filled[earlier], earlier
                seen[earlier], parent[earlier] = node, min(parent[earlier], node)
                filled[earlier] += 1
                earlier, found = parent[earlier], found + 1
            edge_of[arc], arc = filled[start] - 1, next_arc[arc]
        first_incoming[node + 1] = found
    for node in range(ground):
        if listing:
            edges[0, filled[node]] = ground
        else:
            first[node + 1] = filled[node] + 1
    arc = first_arc[ground]
    while arc != no_arc:
        edge_of[arc], arc = filled[min(tail[arc], head[arc])], next_arc[arc]


@kernel
def _factor(
    first: Indices,
    first_incoming: Indices,
    edges: Indices,
    edge_of: Indices,
    position: Indices,
    weight: Floats,
    share: Floats,
    total: Floats,
    heaviest: Indices,
    detour: Indices,
) -> None:
    """Write each node's total weight when it is eliminated, and each edge's share of that.

    ``detour`` gets, for each edge, the one between its end and that of the ``heaviest`` edge.
    """
    end, incoming, origin = edges[0], edges[1], edges[2]
    for edge in range(len(share)):
        share[edge] = 0.0
    for arc in range(len(weight)):
        share[edge_of[arc]] += weight[arc]
    for node in range(len(total)):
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
    lack: Floats,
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
        value[first[node + 1] - 1] += repaired * lack[node]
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
