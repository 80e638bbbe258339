"""The rates that the iteration starts from.

An interior-point method can stall on a flow that starts far too small, such as that of a short
epoch behind a full buffer. So it starts a little above the lowest peak rates that could do.
"""

import math
from collections.abc import Sequence

import numpy as np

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
