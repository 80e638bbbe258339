"""The KKT system of a shared band: the ladder's Laplacian, bordered by the prices of airtime.

An arc moves by ``base_move + weight * rise``. On a "send" arc, the rise in price is less the rise
in the price of airtime times the airtime that a bit takes. Those entries cancel during the
elimination, so the star-mesh transform does not apply. The matrix is factorised as L D L' instead,
in 32 digits, because its weights span up to 28 orders of magnitude.
"""

import numpy as np

from cvxjstrc.engines.band.blocks import dissection_ranks
from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.ordering import Indices, filled_graph, index
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel
from cvxjstrc.support.pairs import add, multiply, reciprocal
from cvxjstrc.support.sums import two_sum

# A pivot below this share of its diagonal entry is mostly rounding. Its node belongs to a group
# whose common price nothing decides, and that price is left where it is.
LOST_PIVOT = 1e-29
LONG_RUN = 8  # from this many adjacent entries on, vector registers repay their set-up


class BorderedSystem:
    """The system of a graph's arcs, followed by an arc for each epoch's idle time.

    The graph's nodes and its ground are followed by a node for each epoch's airtime. ``send_epoch``
    has the epoch of each "send" arc. Before ``factor``, the caller sets the arcs' ``weight``,
    and the ``bit_time`` of the "send" arcs, which is the airtime that a bit takes.
    """

    def __init__(self, graph: Graph, send_epoch: Indices) -> None:
        self._sends = graph.curved
        self._rank = rank = dissection_ranks(graph)
        ground, airtime = len(rank) - 1, rank[graph.ground + 1 :]
        tail = np.concatenate([rank[graph.tail], airtime])
        head = np.concatenate([rank[graph.head], np.full_like(airtime, ground)])
        self._ends = tail, head, airtime[send_epoch]
        self._filled = filled_graph(
            np.concatenate([tail, tail[self._sends], head[self._sends]]),
            np.concatenate([head, self._ends[2], self._ends[2]]),
            ground,
        )
        self._batches = self._filled.batches()
        self._run = _runs_from(self._filled.edges[0], ground)
        # A node's edge to the ground holds its diagonal entry. The ground's own is a spare one.
        self._filled.first[-1] += 1
        self._entries = np.empty((2, self._filled.first[-1]))
        self._work = np.empty((2, ground + 1))
        self.weight, self.base_move, self.move = np.empty((3, len(tail)))
        self.bit_time = np.empty(len(send_epoch))
        self.price_move = np.empty(ground + 1)

    def factor(self, regularisation: Floats) -> None:
        """Factorise the matrix of the present weights, with these terms added to its diagonal."""
        first, first_incoming, edges, edge_of = self._filled
        arcs = *self._ends, self._sends.start, self.weight, self.bit_time
        _assemble(*arcs, self._rank, regularisation, first, edge_of, self._entries)
        for start, stop in self._batches:
            _factor(first, first_incoming, edges, self._run, self._entries, self._work, start, stop)

    def solve(self, residual: Floats, repaired: float) -> None:
        """Set the arcs' ``move`` that makes up a share of the residual, and the ``price_move``."""
        arcs = *self._ends, self._sends.start, self.weight, self.bit_time
        factor = self._filled.first, self._filled.edges[0], self._entries, self._work
        nodes = self._rank, residual, repaired, self.price_move
        _solve(*arcs, self.base_move, self.move, *factor, *nodes)


def _runs_from(end: Indices, ground: int) -> Indices:
    """Return, for each edge, the number of edges from it on whose later nodes are adjacent."""
    is_last = (end[1:] != end[:-1] + 1) | (end[1:] == ground)
    stops = np.append(np.flatnonzero(is_last) + 1, len(end)).astype(np.uint32)
    run = stops.repeat(stops - np.append(0, stops[:-1]))
    run -= np.arange(len(end), dtype=np.uint32)
    return run


@helper
def _add_to(pairs: Floats, at: int, high: float, low: float) -> None:
    pairs[0, at], pairs[1, at] = add(pairs[0, at], pairs[1, at], high, low)


@kernel
def _assemble(
    tail: Indices,
    head: Indices,
    airtime: Indices,
    first_send: int,
    weight: Floats,
    bit_time: Floats,
    rank: Indices,
    regularisation: Floats,
    first: Indices,
    edge_of: Indices,
    entries: Floats,
) -> None:
    """Write the matrix into the ``entries`` of the filled graph."""
    for edge in range(entries.shape[1]):
        entries[0, edge] = entries[1, edge] = 0.0
    arcs, sends, ground, diagonal = len(weight), len(airtime), len(first) - 2, first[1:]
    for arc in range(arcs):
        _add_to(entries, index(diagonal[tail[arc]] - 1), weight[arc], 0.0)
        _add_to(entries, index(diagonal[head[arc]] - 1), weight[arc], 0.0)
        if max(tail[arc], head[arc]) != ground:
            _add_to(entries, index(edge_of[arc]), -weight[arc], 0.0)
    for send in range(sends):
        arc = index(first_send + send)
        high, low = multiply(weight[arc], 0.0, bit_time[send], 0.0)
        if tail[arc] != ground:
            _add_to(entries, index(edge_of[index(arcs + send)]), high, low)
        _add_to(entries, index(edge_of[index(arcs + sends + send)]), -high, -low)
        high, low = multiply(high, low, bit_time[send], 0.0)
        _add_to(entries, index(diagonal[airtime[send]] - 1), high, low)
    for node in range(len(rank)):
        _add_to(entries, index(diagonal[rank[node]] - 1), regularisation[node], 0.0)


@kernel
def _factor(
    first: Indices,
    first_incoming: Indices,
    edges: Indices,
    run: Indices,
    entries: Floats,
    work: Floats,
    start: int,
    stop: int,
) -> None:
    """Replace the matrix by L, and its diagonal by the inverse of D, one column after another."""
    end, incoming, origin, one = edges[0], edges[1], edges[2], index(1)
    high, low, work_high, work_low = entries[0], entries[1], work[0], work[1]
    for node in range(np.uint32(start), np.uint32(stop)):
        diagonal = index(first[node + 1]) - one
        for edge in range(index(first[node]), diagonal):
            work_high[end[edge]], work_low[end[edge]] = high[edge], low[edge]
        pivot, pivot_low = high[diagonal], low[diagonal]
        for entry in range(first_incoming[node], first_incoming[node + 1]):
            link, last = index(incoming[entry]), index(first[index(origin[entry]) + one]) - one
            share, share_low = multiply(high[link], low[link], high[last], low[last])
            by, by_low = multiply(-share, -share_low, high[link], low[link])
            pivot, pivot_low = add(pivot, pivot_low, by, by_low)
            high[link], low[link] = share, share_low  # no later column needs the old value
            edge = link + one
            while edge < last:
                to, length = index(end[edge]), index(run[edge])
                if length < LONG_RUN:
                    by, by_low = multiply(-share, -share_low, high[edge], low[edge])
                    work_high[to], work_low[to] = add(work_high[to], work_low[to], by, by_low)
                    edge += one
                    continue
                for step in range(length):
                    by, by_low = multiply(-share, -share_low, high[edge + step], low[edge + step])
                    sums = add(work_high[to + step], work_low[to + step], by, by_low)
                    work_high[to + step], work_low[to + step] = sums
                edge += length
        for edge in range(index(first[node]), diagonal):
            high[edge], low[edge] = two_sum(work_high[end[edge]], work_low[end[edge]])
        pivot, pivot_low = two_sum(pivot, pivot_low)
        is_lost = not pivot > LOST_PIVOT * high[diagonal]
        high[diagonal], low[diagonal] = (0.0, 0.0) if is_lost else reciprocal(pivot, pivot_low)


@kernel
def _solve(
    tail: Indices,
    head: Indices,
    airtime: Indices,
    first_send: int,
    weight: Floats,
    bit_time: Floats,
    base_move: Floats,
    move: Floats,
    first: Indices,
    end: Indices,
    entries: Floats,
    work: Floats,
    rank: Indices,
    residual: Floats,
    repaired: float,
    price_move: Floats,
) -> None:
    """Gather the right side at the nodes, substitute forward and back, and move the arcs."""
    ground, one = len(rank) - 1, index(1)
    for node in range(len(rank)):
        work[0, rank[node]], work[1, rank[node]] = repaired * residual[node], 0.0
    for arc in range(len(move)):
        _add_to(work, index(tail[arc]), base_move[arc], 0.0)
        _add_to(work, index(head[arc]), -base_move[arc], 0.0)
    for send in range(len(airtime)):
        high, low = multiply(base_move[index(first_send + send)], 0.0, bit_time[send], 0.0)
        _add_to(work, index(airtime[send]), high, low)

    for node in range(ground):
        diagonal = index(first[node + 1]) - one
        high, low = two_sum(work[0, node], work[1, node])
        for edge in range(index(first[node]), diagonal):
            by, by_low = multiply(-high, -low, entries[0, edge], entries[1, edge])
            _add_to(work, index(end[edge]), by, by_low)
        work[0, node], work[1, node] = multiply(
            high, low, entries[0, diagonal], entries[1, diagonal]
        )
    work[0, ground] = work[1, ground] = 0.0
    for later in range(ground):
        node = index(ground - 1 - later)
        high, low = work[0, node], work[1, node]
        for edge in range(index(first[node]), index(first[node + one]) - one):
            to = end[edge]
            by, by_low = multiply(work[0, to], work[1, to], entries[0, edge], entries[1, edge])
            high, low = add(high, low, -by, -by_low)
        work[0, node], work[1, node] = two_sum(high, low)

    for arc in range(len(move)):
        start, stop, send = tail[arc], head[arc], index(arc - first_send)
        high, low = add(work[0, stop], work[1, stop], -work[0, start], -work[1, start])
        if send < index(len(airtime)):
            by, by_low = multiply(
                work[0, airtime[send]], work[1, airtime[send]], bit_time[send], 0.0
            )
            high, low = add(high, low, -by, -by_low)
        high, low = multiply(high, low, weight[arc], 0.0)
        move[arc] = (base_move[arc] + high) + low
    for node in range(len(rank)):
        price_move[node] = work[0, rank[node]]
