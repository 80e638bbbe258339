"""The eager schedule, which senses and sends as early as the limits allow.

For one device it delivers the most data by every time at once, so a scenario without nested
windows is feasible exactly when it meets every deadline. The same holds for a pool of devices
unless the server's buffer is finite: they then fill it in proportion, which may not be the best.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cvxjstrc.network.epochs import Epochs
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel
from cvxjstrc.support.sums import two_sum

# A limit that is met exactly on paper can be missed by a rounding error in floats, so the limits
# are widened by the least of these shares that is enough.
FEASIBILITY_TOLERANCES = (0.0, 1e-15, 1e-14, 1e-13, 1e-12)
WIDEST_TOLERANCE = FEASIBILITY_TOLERANCES[-1]
# Bits are released as one rounded sum and fall due as others, so this share more is released.
_RELEASE_ROUNDING = 1e-14
# A finer search is plain bisection, on whose result the scales of exported programs depend.
_ROUGH = 1.1
_NO_TRACE = np.empty((0, 2))


class Room(NamedTuple):
    """The most bits that each epoch can sense and send; with a row a device, for a pool."""

    sense: Floats
    send: Floats


def room_of(epochs: Epochs) -> Room:
    return Room(epochs.sensing_cap * epochs.length, epochs.transmit_cap * epochs.length)


def first_miss(
    devices: Epochs | Sequence[Epochs],
    room: Room,
    tolerance: float,
    due: Floats | None = None,
    trace: Floats = _NO_TRACE,
) -> int | None:
    """Return the first epoch whose deadline one device, or a pool, misses; None if there is none.

    ``due`` replaces the data that is due. ``trace`` receives the bits on the first device and on
    the server at each epoch's end, before the server uses any.
    """
    pool = [devices] if isinstance(devices, Epochs) else devices
    first = pool[0]
    due = first.due if due is None else due
    released = first.open_data * (1 + _RELEASE_ROUNDING) if first.has_releases else np.empty(0)
    epoch = _run(
        due,
        np.atleast_2d(room.sense),
        np.atleast_2d(room.send),
        np.array([device.held for device in pool]) * (1 + tolerance),
        np.array([device.sensor_buffer for device in pool]),
        first.server_buffer * (1 + tolerance) - first.occupied,
        released,
        1 + tolerance,
        2 * first.total,
        trace,
    )
    return None if epoch == len(due) else epoch


def least_peak(
    devices: Sequence[Epochs], room: Room, stream: int, unit: Floats, most: float, factor: float
) -> float:
    """Return, within a ``factor``, the lowest cap on one stream's rates that could be met.

    ``stream`` is SENSE or SEND. The cap is a multiple of each device's ``unit``, which is a column
    of rates, and is no higher than ``most``.
    """
    first, trial = devices[0], np.array(room)
    # The eager schedule of a pool can miss a deadline that another meets. Getting as far will do.
    farthest = first_miss(devices, room, WIDEST_TOLERANCE) if len(devices) > 1 else None
    bits = unit * first.length

    def suffices(peak: float) -> bool:
        np.minimum(room[stream], peak * bits, out=trial[stream])
        return first_miss(devices, Room(*trial), WIDEST_TOLERANCE) in (None, farthest)

    mean = first.total / first.time[-1] / unit.sum()
    highest = min(first.total / first.length.min() / unit.min(), most)
    low = mean
    # The peak is usually near the mean, so a rough search works its way up from there.
    while factor > _ROUGH and (higher := low * max(2.0, low / mean)) < math.sqrt(low * highest):
        low, highest = (low, higher) if suffices(higher) else (higher, highest)
    return bracket(suffices, low, highest, factor)[1]


def bracket(
    suffices: Callable[[float], bool], low: float, high: float, factor: float
) -> tuple[float, float]:
    """Narrow the range of the least positive value that suffices to a factor, by bisection."""
    while high > factor * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return float(low), float(high)


@kernel
def _run(
    due: Floats,
    sense: Floats,
    send: Floats,
    held: Floats,
    sensor_buffer: Floats,
    server_room: Floats,
    released: Floats,
    widen: float,
    plenty: float,
    trace: Floats,
) -> int:
    """Return the epoch of the first miss, or their number. ``plenty`` stands in for no limit.

    What rounding takes off a buffer's content is carried to its next addition. The error is then
    a share of the bits that were moved, which ``widen`` covers however many epochs there are.
    """
    stocked = stocked_error = 0.0
    held_error = np.zeros(len(held))
    for epoch in range(len(due)):
        unsent = np.inf
        if len(released):
            stocked, stocked_error = _add(stocked, stocked_error, 0.0, released[epoch])
            unsent = released[epoch] - stocked
        offered = 0.0
        for device in range(len(held)):
            sensed = min(sense[device, epoch] * widen, plenty)
            held[device], held_error[device] = _add(
                held[device], held_error[device], sensed, unsent
            )
            offered += min(held[device], send[device, epoch] * widen, plenty)
        taken = min(offered, max(server_room[epoch] - stocked, 0.0))
        stocked, stocked_error = _add(stocked, stocked_error, offered, server_room[epoch])
        for device in range(len(held)):
            sent = min(held[device], send[device, epoch] * widen, plenty)
            if taken < offered:
                sent = taken * (sent / offered)
            most = sensor_buffer[device] * widen
            held[device], held_error[device] = _add(held[device], held_error[device], -sent, most)
        if len(trace):
            trace[epoch, 0], trace[epoch, 1] = held[0], stocked
        if stocked < due[epoch]:
            return epoch
        stocked, stocked_error = _add(stocked, stocked_error, -due[epoch], np.inf)
    return len(due)


@helper
def _add(content: float, error: float, bits: float, most: float) -> tuple[float, float]:
    """Return a buffer's content after more bits, from 0 to ``most``, and its rounding error."""
    content, error = two_sum(content, bits + error)
    return (content, error) if 0 < content < most else (min(max(content, 0.0), most), 0.0)
