"""The ceiling on what may be forgiven of each task.

The other tests compare running totals, in which the rounding of a large task can hide the loss of
a small one. Here each task is followed by itself, in the schedule as it was written.
"""

import numpy as np

from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import SIX_DIGITS
from cvxjstrc.judge.service import dropped_bits
from cvxjstrc.judge.timeline import Jobs
from cvxjstrc.support.arrays import Flags, Floats

# No float shows a loss below this share of the bits that were sent before it, because a rate times
# a difference of two times is a few hundred roundings off.
_FLOAT_RESOLUTION = 1e-13


def lost_bits(written: Plan, rounded: Flags, share: float, precision: float) -> Floats:
    """Return what the tasks of each deadline lack, where that is more than a ``share`` of them.

    The result has a row a server. Bits above a cap count for nothing. ``rounded`` marks the servers
    whose devices have rounded numbers, and ``precision`` is the relative error of exact ones.
    """
    line = written.timeline
    sensing = np.minimum(written.sensing, line.sensing_cap() * (1 + share))
    sending = np.minimum(written.transmit, line.transmit_cap() * written.on_air * (1 + share))
    sensed, sent = sensing.clip(0) * line.length, sending.clip(0) * line.length
    if line.pooled:  # a device can deliver only what it has sensed
        unsensed = np.maximum.accumulate(np.cumsum(sent - sensed, axis=1) - line.held, axis=1)
        sent = line.by_server(sent - np.diff(unsensed.clip(0), prepend=0.0)).clip(0)
        sensed = np.full_like(sent, line.total.sum())
    errors = np.broadcast_to(precision + SIX_DIGITS * rounded, len(sent))
    servers = zip(line.jobs, line.due, sensed, sent, errors, strict=True)
    return np.array([_lost(*server, share) for server in servers])


def _lost(
    jobs: Jobs, due: Floats, sensed: Floats, sent: Floats, error: float, share: float
) -> Floats:
    """Return one server's losses above the ceiling. Its bits may be off by the share ``error``."""
    dropped, delivered = dropped_bits(jobs, sensed, sent)
    ceiling = share * due + _FLOAT_RESOLUTION * np.cumsum(delivered)
    if not (short := dropped > ceiling).any():
        return np.zeros(len(due))
    # Where a schedule runs ahead of its deadlines, the rounding of the whole stretch falls on its
    # last task, although every task of the stretch could as well bear its part.
    cleared = dropped_bits(jobs, sensed * (1 + error), sent * (1 + error))[0] <= ceiling
    if (short & cleared).any():
        short &= ~(cleared & (dropped <= ceiling + _stretch_error(due, dropped, delivered, error)))
    return np.where(short, dropped, 0.0)


def _stretch_error(due: Floats, dropped: Floats, delivered: Floats, error: float) -> Floats:
    """Return, at each deadline, the error of the bits delivered since the last tight deadline.

    A deadline is tight if no more than that error has been delivered ahead of it.
    """
    deadlines, total = np.flatnonzero(due), np.cumsum(delivered)
    ahead = total - np.cumsum(due - dropped)
    errors, before = np.zeros(len(due)), 0.0
    for at in deadlines.tolist():
        errors[at] = error * (total[at] - before)
        if ahead[at] <= errors[at]:
            before = total[at]
    return errors
