"""The order in which the band's KKT system is eliminated: in blocks of epochs.

The airtime joins all M devices in every epoch, so going in order of time would cost M^3 an epoch.
Eliminating each device first leaves a matrix that is dense in the N epochs, and costs N^3. Blocks
of about 2 M epochs are the best of both: they cost M^2 an epoch, or M N if that is less.
"""

import numpy as np

from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.ordering import Indices


def block_length(devices: int, pooled: bool) -> int:
    """Return the epochs in a block: as many as there are nodes that part it from the next.

    That was the fastest choice, though half or twice as many take only a third longer.
    """
    return devices if pooled else 2 * devices


def dissection_ranks(graph: Graph) -> Indices:
    """Return the place in the order of the graph's nodes, its ground, and each epoch's airtime.

    Within a block, each device's nodes go first, by nested dissection: those that end every second
    epoch are kept for later, those that end every fourth for later still, and so on. A pool's
    server nodes and the airtime follow, and then the nodes that part the block from the one before.
    The ground comes last of all.
    """
    (devices, count), pooled = graph.sensor.shape, len(graph.server) == 1
    blocks = max(round(count / block_length(devices, pooled)), 1)
    length = -(-count // blocks)
    block, position = np.divmod(np.arange(count), length)
    levels = length.bit_length() + 1
    level = np.frexp((position + 1) & ~position)[1]  # the lowest set bit of the epoch's number
    turns = (devices + 1) * levels + 2
    # The turn of a node that reaches an epoch's end: a row a device, and one for a pool's server.
    turn = block * turns + np.arange(devices + 1)[:, None] * levels + level
    is_parting = position == length - 1
    is_parting[-1] = False
    turn[:, is_parting] = (block[is_parting] + 2) * turns - 1

    keys = np.zeros(graph.ground + 1 + count, dtype=np.int64)
    keys[graph.sensor] = turn[:-1]
    for rail in graph.server, graph.source:  # these nodes span several epochs
        np.maximum.at(keys, rail.ravel(), (turn[-1] if pooled else turn[:-1]).ravel())
    keys[graph.ground], keys[graph.ground + 1 :] = (block[-1] + 1) * turns, (block + 1) * turns - 2
    rank = np.empty(len(keys), dtype=np.uint32)
    rank[np.argsort(keys, kind="stable")] = np.arange(len(keys), dtype=np.uint32)
    return rank
