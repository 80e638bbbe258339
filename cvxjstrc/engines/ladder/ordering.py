"""The order in which the KKT system's nodes are eliminated.

Eliminating a node joins all its neighbours, so the order decides the work. One device goes in
order of time, and no node then has more than four neighbours. For D devices that order would cost
D^3 an epoch. Nested dissection costs D an epoch and D^2 a deadline instead, or less if there are
fewer deadlines than devices.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Unsigned, because numba tests every signed index for wrapping around.
Indices = NDArray[np.uint32]
index: Any = np.uint64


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
