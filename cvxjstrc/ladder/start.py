"""The rates that the iteration starts from.

An interior-point method can stall on a flow that starts far too small, such as that of a short
epoch behind a full buffer. So it starts a little above the lowest peak rates that could do.
"""

import math
from collections.abc import Sequence

import numpy as np

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.compiled import kernel
from cvxjstrc.problem.epochs import Epochs

HEADROOM = 0.4  # above the lowest peaks, as a share; for sending, at most one unit of r/B
PEAK_RESOLUTION = 1.01  # a factor of 1.01 in the rate is a factor of 20 in the price at r/B = 300
# Limits that are met exactly must still pass, whatever the sums over devices round to.
WIDENING = 1 + 1e-9


def ample_rates(devices: Sequence[Epochs]) -> tuple[float, float]:
    """Return a sensing and a transmit rate for each device, in bit/s.

    A pool is treated as one device with the sum of their limits, which may be too hopeful.
    """
    first = devices[0]
    caps = np.array([(device.sensing_cap, device.transmit_cap) for device in devices])
    arriving = first.arriving if first.has_releases else np.empty(0)
    buffers = sum(device.sensor_buffer for device in devices), first.server_buffer
    held = sum(device.held for device in devices)
    length = first.length

    def least_peak(stream: int) -> float:
        low = first.total / first.time[-1] / len(devices)
        high, own = first.total / length.min(), caps[:, stream]
        bits = caps.sum(axis=0) * (length * WIDENING)
        # The peak is usually near the mean, so the search first doubles its way up from there.
        while high > PEAK_RESOLUTION * low:
            middle = min(math.sqrt(low * high), low * max(2.0, low / start))
            np.multiply(np.minimum(own, middle).sum(axis=0), length * WIDENING, out=bits[stream])
            if _meets_deadlines(first.due, arriving, held, bits, *buffers):
                high = middle
            else:
                low = middle
        return float(high)

    start = first.total / first.time[-1] / len(devices)
    transmit = least_peak(1)
    transmit += min(HEADROOM * transmit, min(device.rate_scale for device in devices))
    np.minimum(caps[:, 1], transmit, out=caps[:, 1])
    return (1 + HEADROOM) * least_peak(0), transmit


@kernel
def _meets_deadlines(
    due: Floats,
    arriving: Floats,
    held: float,
    most_bits: Floats,
    sensor_buffer: float,
    server_buffer: float,
) -> bool:
    """Return whether sensing and sending as early as possible is in time."""
    waiting, stocked = 0.0 if len(arriving) else np.inf, 0.0
    for epoch in range(len(due)):
        if len(arriving):
            waiting += arriving[epoch] * WIDENING
        sensed = min(most_bits[0, epoch], waiting)
        sent = min(
            held * WIDENING + sensed, most_bits[1, epoch], server_buffer * WIDENING - stocked
        )
        kept = min(max(held + sensed - sent, 0.0), sensor_buffer * WIDENING)
        if len(arriving):
            waiting -= max(sent + kept - held, 0.0)
        held, stocked = kept, stocked + sent - due[epoch]
        if stocked < 0:
            return False
    return True
