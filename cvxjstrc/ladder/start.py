"""The rates that the iteration starts from.

An interior-point method can stall on a flow that starts far too small, such as that of a short
epoch behind a full buffer. So it starts a little above the lowest peak rates that could do.
"""

import math
from collections.abc import Sequence

import numpy as np

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.eager import SLACKS, Room, first_miss
from cvxjstrc.problem.epochs import Epochs

HEADROOM = 0.4  # above the lowest peaks, as a share; for sending, at most one unit of r/B
# The peaks are found to this factor. Each unit of r/B too much costs about one iteration.
RESOLUTION = 1.1


def ample_rates(devices: Sequence[Epochs], caps: Floats) -> tuple[float, float]:
    """Return a sensing and a transmit rate for every device to start from, in bit/s.

    ``caps`` has the highest sensing rates and the highest transmit rates, each with a row a device.
    """
    first = devices[0]
    room = caps * first.length
    mean = first.total / first.time[-1] / len(devices)

    def least_peak(stream: int) -> float:
        low, high = mean, first.total / first.length.min()
        own, trial = room[stream], room.copy()
        while high > RESOLUTION * low:
            # The peak is usually near the mean, so the search works its way up from there.
            middle = min(math.sqrt(low * high), low * max(2.0, low / mean))
            np.minimum(own, middle * first.length, out=trial[stream])
            if first_miss(devices, Room(*trial), SLACKS[-1]) is None:
                high = middle
            else:
                low = middle
        return float(high)

    transmit = least_peak(1)
    transmit += min(HEADROOM * transmit, min(device.rate_scale for device in devices))
    np.minimum(room[1], transmit * first.length, out=room[1])
    return (1 + HEADROOM) * least_peak(0), transmit
