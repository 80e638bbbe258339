"""The flows that the iteration starts from.

An interior-point method can stall on a flow that starts far too small, such as that of a short
epoch behind a full buffer. So it starts a little above the lowest peak rates that could do.
"""

import math
from collections.abc import Sequence

import numpy as np

from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.feasibility.eager import Room, least_peak
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.limits import SEND, SENSE
from cvxjstrc.support.arrays import Floats

HEADROOM = 0.4  # above the lowest peaks, as a share; for sending, at most one unit of r/B
# The peaks are found to this factor. Each unit of r/B too much costs about one iteration.
RESOLUTION = 1.2


def ample_rates(devices: Sequence[Epochs], caps: Floats) -> tuple[float, Floats]:
    """Return a sensing rate to start from and a column of transmit rates of one r/B, in bit/s.

    ``caps`` has the highest sensing rates and the highest transmit rates, each with a row a device.
    """
    first = devices[0]
    room = caps * first.length
    rate_scale = np.array([[device.rate_scale] for device in devices])
    exponent = least_peak(devices, Room(*room), SEND, rate_scale, MAX_EXPONENT, RESOLUTION)
    transmit = rate_scale * (exponent + min(HEADROOM * exponent, 1.0))
    np.minimum(room[1], transmit * first.length, out=room[1])
    sensing = least_peak(
        devices, Room(*room), SENSE, np.ones_like(rate_scale), math.inf, RESOLUTION
    )
    return (1 + HEADROOM) * sensing, transmit


def first_flows(
    graph: Graph, capacity: Floats, moving: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """Return the flows to start from, and the size by which each arc's barrier is weighed.

    ``moving`` has the flows that are sensed and sent, and ``shares`` each device's data in an
    average epoch. A buffer has that size, but starts as full as a random walk would stray.
    """
    buffers = graph.on_buffers(shares, shares.reshape(len(graph.server), -1).sum(axis=1))
    flow, size = moving + math.sqrt(graph.sensor.shape[1]) * buffers, moving + buffers
    for values in flow[: graph.capped], size[: graph.capped]:
        np.minimum(values, capacity / 2, out=values)
    return flow, size
