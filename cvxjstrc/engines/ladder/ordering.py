"""The order in which the KKT system's nodes are eliminated, and the edges that this fills in.

Eliminating a node joins all its neighbours, so the order decides the work. One device goes in
order of time, and no node then has more than four neighbours. For M devices that order would cost
M^3 an epoch. Nested dissection costs M an epoch and M^2 a deadline instead, or less if there are
fewer deadlines than devices.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvxjstrc.support.compiled import kernel

# Unsigned, because numba tests every signed index for wrapping around.
Indices = NDArray[np.uint32]
index: Any = np.uint64
_BATCH_EDGES = 100_000  # an edge takes up to a few microseconds at the engines' size limits


def elimination_ranks(
    devices: int, deadlines: np.ndarray, source_ends: np.ndarray
) -> tuple[Indices, Indices, Indices]:
    """Return the place in the order of each sensor node, server node and source node.

    ``deadlines`` and ``source_ends`` are the last epochs of the server nodes and of the source
    nodes. The sensor nodes have a row a device.
    """
    count = int(deadlines[-1]) + 1
    if devices == 1:
        keys = np.concatenate([np.arange(count), deadlines, source_ends])
    else:
        keys = _dissection_keys(devices, deadlines)
    rank = np.empty(len(keys), dtype=np.uint32)
    rank[np.argsort(keys, kind="stable")] = np.arange(len(keys), dtype=np.uint32)
    sensors, servers = devices * count, devices * count + len(deadlines)
    return rank[:sensors].reshape(devices, count), rank[sensors:servers], rank[servers:]


def _dissection_keys(devices: int, deadlines: np.ndarray) -> np.ndarray:
    """Return the sort keys of the sensor nodes and the server nodes of a pool.

    The deadlines are taken in blocks of about as many as there are devices. Within a block, each
    device's nodes between deadlines go first, then those at every second deadline, every fourth
    and so on. The block's server nodes follow, and then the nodes that part it from the block
    before.
    """
    depth = (devices - 1).bit_length()
    number = np.arange(1, len(deadlines) + 1)
    block = (number - 1) >> depth
    # The lowest set bit of a deadline's number says how long the dissection keeps its nodes.
    level = np.zeros(deadlines[-1] + 1, dtype=np.int64)
    level[deadlines[:-1]] = np.frexp(number & -number)[1][:-1]
    epoch_block = np.repeat(block, np.diff(deadlines, prepend=-1))

    servers_turn = devices * (depth + 1)
    turns = servers_turn + 2
    within = epoch_block * turns + np.arange(devices)[:, None] * (depth + 1) + level
    parting = (epoch_block + 1) * turns + servers_turn + 1
    return np.append(np.where(level > depth, parting, within), block * turns + servers_turn)


class FilledGraph(NamedTuple):
    """The edges that elimination meets. Each joins a node to a later one, and belongs to the first.

    A node's edges begin at ``first[node]``. They are sorted, and the last leads to the ground. Row
    0 of ``edges`` has each edge's later node. From ``first_incoming[node]`` on, rows 1 and 2 list
    the edges that lead to a node, and their earlier nodes. ``edge_of`` has the edge of each arc.
    """

    first: Indices
    first_incoming: Indices
    edges: Indices
    edge_of: Indices

    def batches(self) -> list[tuple[int, int]]:
        """Return ranges of nodes to factorise in one call each, so that Ctrl-C is heard between."""
        counts = self.first_incoming[:-1]
        marks = np.array(range(_BATCH_EDGES, int(counts[-1]), _BATCH_EDGES), counts.dtype)
        return list(pairwise([0, *counts.searchsorted(marks).tolist(), len(counts) - 1]))


def filled_graph(tail: Indices, head: Indices, ground: int) -> FilledGraph:
    """Return the filled graph of arcs whose nodes are numbered in the order of elimination."""
    # Two passes: one counts each node's edges, and one lists them.
    first, first_incoming = np.zeros((2, ground + 2), dtype=np.uint32)
    edge_of = np.empty_like(tail)
    work = np.empty((4, ground + 1), dtype=np.uint32), np.empty_like(tail)
    given = tail, head, *work, first, first_incoming, edge_of
    _fill_in(*given, np.empty((3, 0), dtype=np.uint32))
    np.cumsum(first, out=first)
    edges = np.empty((3, first[-1]), dtype=np.uint32)
    _fill_in(*given, edges)
    return FilledGraph(first, first_incoming, edges, edge_of)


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

    The edges that lead to a node start on the elimination tree's paths from its neighbours.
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
