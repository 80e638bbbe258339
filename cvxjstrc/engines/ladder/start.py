"""The rates that the iteration starts from.

An interior-point method can stall on a flow that starts far too small, such as that of a short
epoch behind a full buffer. So it starts a little above the lowest peak rates that could do.
"""

import math
from collections.abc import Sequence

import numpy as np

from cvxjstrc.feasibility.eager import SLACKS, Room, first_miss
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.network.epochs import Epochs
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
    # The eager schedule of a pool can miss a deadline that another meets. Getting as far will do.
    reach = first_miss(devices, Room(*room), SLACKS[-1]) if len(devices) > 1 else None

    def least_peak(stream: int, unit: Floats, most: float) -> float:
        low = mean = first.total / first.time[-1] / unit.sum()
        high = min(first.total / first.length.min() / unit.min(), most)
        bits, trial = unit * first.length, room.copy()
        while high > RESOLUTION * low:
            # The peak is usually near the mean, so the search works its way up from there.
            middle = min(math.sqrt(low * high), low * max(2.0, low / mean))
            np.minimum(room[stream], middle * bits, out=trial[stream])
            if first_miss(devices, Room(*trial), SLACKS[-1]) in (None, reach):
                high = middle
            else:
                low = middle
        return float(high)

    exponent = least_peak(1, rate_scale, MAX_EXPONENT)
    transmit = rate_scale * (exponent + min(HEADROOM * exponent, 1.0))
    np.minimum(room[1], transmit * first.length, out=room[1])
    return (1 + HEADROOM) * least_peak(0, np.ones_like(rate_scale), math.inf), transmit
