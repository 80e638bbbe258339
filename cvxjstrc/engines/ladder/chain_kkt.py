"""The KKT system of one device without a third rail, which is the common case.

This is the elimination of ``sparse_kkt`` in order of time, written out so that it needs no list of
edges and runs about four times as fast. All earlier epochs collapse into a triangle of three
edges: ``feed`` from the ground to the sensor, ``link`` from the sensor to the server, and
``direct`` from the ground to the server.
"""

import numpy as np

from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.ordering import Indices, index
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

# The columns of an epoch's arcs and of its sensor node's shares; a server node's are alike.
FROM_GROUND, ALONG_RAIL, ACROSS, INVERSE_TOTAL = range(4)


class ChainSystem:
    """The system of a graph that ``is_chain``."""

    def __init__(self, graph: Graph) -> None:
        # Every closed arc points to one spare entry, whose weight and base move stay 0.
        spare = len(graph.tail)
        self._epoch_arcs = np.stack([graph.arcs[kind] for kind in ("sense", "hold", "send")], 1)
        self._stock_arcs = np.append(graph.arcs["stock"], np.uint32(spare))
        self._stops = (graph.deadlines + 1).astype(np.uint32)
        self._padded = np.zeros((3, spare + 1))
        self.weight, self.base_move, self.move = self._padded[:, :-1]
        self._shares = np.empty((graph.ground, 4))
        self.price_move = np.empty(graph.ground)

    def factor(self, regularisation: Floats) -> None:
        """Eliminate the nodes for the arcs' ``weight``, and these ties to the ground."""
        _factor(
            self._epoch_arcs,
            self._stock_arcs,
            self._stops,
            self._padded[0],
            regularisation,
            self._shares,
        )

    def solve(self, residual: Floats, repaired: float) -> None:
        """Set the arcs' ``move`` that makes up a share of the residual, and the ``price_move``."""
        structure = self._epoch_arcs, self._stock_arcs, self._stops
        _solve(*structure, self._padded, self._shares, residual, repaired, self.price_move)


@kernel
def _factor(
    epoch_arcs: Indices,
    stock_arcs: Indices,
    stops: Indices,
    weight: Floats,
    regularisation: Floats,
    shares: Floats,
) -> None:
    """Write each node's three weights as shares of their total, and the inverse of that."""
    feed = link = direct = 0.0
    start = np.uint32(0)
    for server in range(len(stops)):
        for epoch in range(start, stops[server]):
            feed += weight[epoch_arcs[epoch, FROM_GROUND]] + regularisation[index(epoch + server)]
            link += weight[epoch_arcs[epoch, ACROSS]]
            hold = weight[epoch_arcs[epoch, ALONG_RAIL]]
            inverse = _divide(shares, index(epoch + server), feed, hold, link)
            direct += feed * link * inverse
            feed, link = feed * hold * inverse, link * hold * inverse
        start, stock = stops[server], weight[stock_arcs[server]]
        direct += regularisation[index(start + server)]
        inverse = _divide(shares, index(start + server), direct, stock, link)
        feed += direct * link * inverse
        direct, link = direct * stock * inverse, link * stock * inverse


@helper
def _divide(shares: Floats, node: int, from_ground: float, along: float, across: float) -> float:
    total = (from_ground + along) + across
    inverse = 1 / total if total > 0 else 0.0
    shares[node, FROM_GROUND], shares[node, ALONG_RAIL] = from_ground * inverse, along * inverse
    shares[node, ACROSS], shares[node, INVERSE_TOTAL] = across * inverse, inverse
    return inverse


@kernel
def _solve(
    epoch_arcs: Indices,
    stock_arcs: Indices,
    stops: Indices,
    padded: Floats,
    shares: Floats,
    residual: Floats,
    repaired: float,
    price_move: Floats,
) -> None:
    """Carry the triangle's base moves forward, and then its three rises in price back."""
    weight, base_move, move = padded[0], padded[1], padded[2]
    feed = link = direct = 0.0
    start = np.uint32(0)
    for server in range(len(stops)):
        for epoch in range(start, stops[server]):
            node = index(epoch + server)
            by_feed, by_hold, by_link, inverse = _row(shares, node)
            feed += base_move[epoch_arcs[epoch, FROM_GROUND]] - repaired * residual[node]
            link += base_move[epoch_arcs[epoch, ACROSS]]
            hold = base_move[epoch_arcs[epoch, ALONG_RAIL]]
            price_move[node] = (link + hold - feed) * inverse
            direct += by_link * feed + by_feed * link
            feed, link = by_hold * feed + by_feed * hold, by_hold * link - by_link * hold
        start, stock = stops[server], base_move[stock_arcs[server]]
        node = index(start + server)
        by_direct, by_stock, by_link, inverse = _row(shares, node)
        direct -= repaired * residual[node]
        price_move[node] = (stock - direct - link) * inverse
        feed += by_link * direct - by_direct * link
        direct, link = by_stock * direct + by_direct * stock, by_stock * link + by_link * stock

    feed = link = direct = 0.0
    for server in range(len(stops) - 1, -1, -1):
        node, arc = index(stops[server] + server), stock_arcs[server]
        by_direct, by_stock, by_link, _ = _row(shares, node)
        offset = price_move[node]
        move[arc] = base_move[arc] + weight[arc] * (by_direct * direct + by_link * link - offset)
        direct = price_move[node] = by_link * feed + by_stock * direct + offset
        link = by_stock * link - by_direct * feed + offset
        for later in range(stops[server], stops[server - 1] if server else 0, -1):
            arcs, node = index(later - 1), index(later - 1 + server)
            by_feed, by_hold, by_link, _ = _row(shares, node)
            offset, arc = price_move[node], epoch_arcs[arcs, ALONG_RAIL]
            move[arc] = base_move[arc] + weight[arc] * (by_feed * feed - by_link * link - offset)
            feed = price_move[node] = by_hold * feed + (by_link * direct + offset)
            link = by_hold * link + (by_feed * direct - offset)
            sense, send = epoch_arcs[arcs, FROM_GROUND], epoch_arcs[arcs, ACROSS]
            move[sense] = base_move[sense] + weight[sense] * feed
            move[send] = base_move[send] + weight[send] * link


@helper
def _row(shares: Floats, node: int) -> tuple[float, float, float, float]:
    return shares[node, 0], shares[node, 1], shares[node, 2], shares[node, 3]
