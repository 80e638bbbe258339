"""Serving the earliest deadline first, which meets every deadline that any order can meet.

Feasibility, the decomposition engine and its prices use this rule. The judge has its own.
"""

import heapq
from typing import NamedTuple

import numpy as np

from cvxjstrc.network.epochs import Epochs
from cvxjstrc.support.arrays import Floats, sums_by
from cvxjstrc.support.compiled import helper, kernel
from cvxjstrc.support.sums import two_sum

_TASK_BITS = 32  # a queue's key has the last epoch above these bits, and the task in them


class Service(NamedTuple):
    """Pieces of service in order of time, and the bits of each task that were ``unserved``."""

    task: np.ndarray
    epoch: np.ndarray
    bits: Floats
    unserved: Floats


def buffers_matter(epochs: Epochs) -> bool:
    """Return whether a buffer may bind. If not, the rule of this module decides feasibility.

    A sensor that starts empty and is never held up can sense each bit as it is sent.
    """
    return epochs.server_buffer < np.inf or (
        epochs.sensor_buffer < np.inf and bool(epochs.held or epochs.sensing_cap.min() < np.inf)
    )


def undelivered(epochs: Epochs, tolerance: float) -> Floats:
    """Return the bits of each of the ``windows`` that miss their deadline, ignoring the buffers.

    The device senses and sends as fast as its caps allow, widened by the share ``tolerance``.
    """
    seconds = epochs.length * (1 + tolerance)
    return unserved(epochs, epochs.sensing_cap * seconds, epochs.transmit_cap * seconds)


def unserved(epochs: Epochs, sense: Floats, send: Floats) -> Floats:
    """Return what each of the ``windows`` lacks if the epochs sense and send these bits at most."""
    release, deadline, data = epochs.windows
    held = np.flatnonzero(release < 0)
    fresh = data * (release >= 0)
    sensed = service(np.maximum(release, 0), deadline - 1, fresh, sense)
    # Each piece that is sensed is a task for the radio, released in the same epoch.
    task, ready = np.append(held, sensed.task), np.append(np.zeros_like(held), sensed.epoch)
    bits = np.append(data[held], sensed.bits)
    sent = service(ready, deadline[task] - 1, bits, send)
    return sensed.unserved + sums_by(task, sent.unserved, len(data))


def service(first: np.ndarray, last: np.ndarray, data: Floats, room: Floats) -> Service:
    """Serve tasks, each in the epochs from ``first`` to ``last``, with ``room`` bits an epoch."""
    order = np.argsort(first, kind="stable")
    task, epoch, bits, left = serve(first[order], last[order], data[order], room)
    unserved = np.empty(len(data))
    unserved[order] = left
    return Service(order[task], epoch, bits, unserved)


@kernel
def serve(
    first: np.ndarray, last: np.ndarray, data: Floats, room: Floats
) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """Do ``service`` for tasks in order of ``first``. Of equal deadlines, the older task wins."""
    most = len(data) + len(room)  # each piece finishes a task or fills an epoch
    tasks, epochs, pieces = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    unserved, error = data.copy(), np.zeros(len(data))
    queue = [len(room) << _TASK_BITS]  # this entry comes last, and is never served
    released = count = 0
    for epoch in range(len(room)):
        while released < len(data) and first[released] <= epoch:
            heapq.heappush(queue, last[released] << _TASK_BITS | released)
            released += 1
        free, free_error = room[epoch], 0.0
        while free > 0 and len(queue) > 1:
            task = queue[0] & ((1 << _TASK_BITS) - 1)
            if last[task] >= epoch and unserved[task] > 0:
                bits = min(free, unserved[task])
                tasks[count], epochs[count], pieces[count] = task, epoch, bits
                count += 1
                free, free_error = _less(free, free_error, bits)
                unserved[task], error[task] = _less(unserved[task], error[task], bits)
            if last[task] < epoch or unserved[task] <= 0:
                heapq.heappop(queue)
    return tasks[:count], epochs[:count], pieces[:count], unserved


@helper
def _less(amount: float, error: float, bits: float) -> tuple[float, float]:
    """Take bits off an amount, and carry the rounding error so that it does not add up."""
    if amount == np.inf:
        return amount, 0.0
    left, error = two_sum(amount, error - bits)
    return (left, error) if bits < amount and left > 0 else (0.0, 0.0)
