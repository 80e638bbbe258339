"""How much of each task can be delivered, when not all of them can.

The tasks take turns in order of deadline. Each is sensed and sent as early as it can be, with the
capacity that the earlier ones have left, and senses nothing that it could not send.
"""

import numpy as np

from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

# Without a cap, the exponential still limits the rate. This leaves room for a gain that varies.
_HIGHEST_EXPONENT = 0.9 * MAX_EXPONENT
# Tasks times epochs: a few tenths of a second at most, after which Python can notice Ctrl-C.
_STEPS_PER_CALL = 10_000_000


def deliverable(epochs: Epochs) -> Floats:
    """Return an amount for each task, such that all can be delivered and their sum is the largest.

    It takes time in proportion to the epochs in all the windows together. Bits that are held at
    time 0 keep their room in the sensor's buffer until their task's turn, so the sum may be less
    than the largest where an urgent task needs that room.
    """
    tasks, backlog = epochs.scenario.tasks, epochs.scenario.backlog
    deadline = epochs.edge(tasks.deadline)
    release = np.zeros_like(deadline) if tasks.release is None else epochs.edge(tasks.release)
    held = np.zeros(len(deadline)) if backlog is None else backlog.sensed
    holding = np.cumsum(np.bincount(deadline - 1, held, epochs.count + 1)[::-1])[::-1]
    room = np.stack([
        epochs.sensing_cap * epochs.length,
        np.minimum(epochs.transmit_cap, _HIGHEST_EXPONENT * epochs.rate_scale) * epochs.length,
        epochs.sensor_buffer - holding[1:],
        epochs.server_buffer - epochs.occupied,
    ])  # fmt: skip
    order = np.lexsort((release, deadline))
    delivered = np.empty(len(order))
    columns = release[order], deadline[order], tasks.data[order], held[order]
    curves = np.empty((2, epochs.count))
    for turns in progress.slices(len(order), _STEPS_PER_CALL // epochs.count + 1, "tasks"):
        first, stop, data, sensed = (column[turns] for column in columns)
        _take_turns(first, stop, data, sensed, room, curves, delivered[turns])
    return delivered[np.argsort(order)]


@kernel
def _take_turns(
    release: np.ndarray,
    deadline: np.ndarray,
    data: Floats,
    held: Floats,
    room: Floats,
    curves: Floats,
    delivered: Floats,
) -> None:
    """Fill in ``delivered``. The rows of ``room`` are the kinds of arc, and are used up."""
    for task in range(len(data)):
        start, stop = release[task], deadline[task]
        for epoch in range(start, stop - 1):
            room[2, epoch] += held[task]
        _earliest(start, stop, data[task], held[task], room, curves)
        delivered[task] = curves[1, stop - 1]
        sensed, sent = held[task], 0.0
        for epoch in range(start, stop):
            room[0, epoch] = max(room[0, epoch] - (curves[0, epoch] - sensed), 0.0)
            room[1, epoch] = max(room[1, epoch] - (curves[1, epoch] - sent), 0.0)
            sensed, sent = curves[0, epoch], curves[1, epoch]
            room[2, epoch] -= sensed - sent if epoch < stop - 1 else 0.0
            room[3, epoch] -= sent


@helper
def _earliest(
    start: int, stop: int, data: float, held: float, room: Floats, curves: Floats
) -> None:
    """Write the bits that one task has sensed and sent by each epoch's end, in ``curves``."""
    most = data
    for epoch in range(stop - 1, start - 1, -1):  # a bit stays on the server until the deadline
        most = curves[1, epoch] = min(most, max(room[3, epoch], 0.0))
    sensed, sent = held, 0.0
    for epoch in range(start, stop):
        sensed = min(sensed + room[0, epoch], data)
        sent = curves[1, epoch] = min(sent + room[1, epoch], sensed, curves[1, epoch])
        sensed = curves[0, epoch] = min(sensed, sent + max(room[2, epoch], 0.0))
    for epoch in range(stop - 1, start - 1, -1):  # unsense what found no room later on
        sent = min(sent, curves[0, epoch])
        curves[0, epoch] = max(sent, held)
