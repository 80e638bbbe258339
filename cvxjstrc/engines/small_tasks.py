"""Delivering the tasks that are too small for an iterative engine to see.

Such an engine meets its rows to a share of all the data, which may be more than a whole task. The
missing bits cost next to nothing, so they are added afterwards where they fit most cheaply. The
judge then tests the result like any other.
"""

import numpy as np

from cvxjstrc.network.earliest_deadline import unserved
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.support.arrays import Floats

# No engine stops further than this share of all the data from feasible. A larger miss is a fault,
# which is left for the judge to find.
_ENGINE_TOLERANCE = 1e-10
_VISIBLE = 1e-5  # a task that lacks this share is completed; the judge forgives 100 times as much
_ABOVE_CAP = 1 + 1e-9  # a cap may be passed by this factor, which is far within the tolerance


def deliver_small_tasks(
    fleet: Fleet, sensing: Floats, transmit: Floats, airtime: Floats | None
) -> None:
    """Add what small tasks lack to the rates and to a shared band's airtime, in place."""
    most = _ENGINE_TOLERANCE * fleet.total
    if fleet.scenario.backlog is None and _VISIBLE * fleet.scenario.tasks.data.min() >= most:
        return
    for index, server in enumerate(fleet.servers):
        release, deadline, data = server.windows
        if not np.any(_VISIBLE * data < most):
            continue
        rows = slice(None) if fleet.pooled else slice(index, index + 1)
        sent = transmit[rows].sum(axis=0) * fleet.length
        sensed = np.full(fleet.count, np.inf) if fleet.pooled else sensing[index] * fleet.length
        missing = unserved(server, sensed, sent)
        for task in np.flatnonzero((_VISIBLE * data < missing) & (missing <= most)):
            window = rows, slice(max(release[task], 0), deadline[task])
            more = missing[task] / fleet.length[window[1]]
            _add(fleet, window, more, release[task] >= 0, sensing, transmit, airtime)


def _add(
    fleet: Fleet,
    window: tuple[slice, slice],
    more: Floats,
    unsensed: bool,
    sensing: Floats,
    transmit: Floats,
    airtime: Floats | None,
) -> None:
    """Send at a rate that is ``more`` in one epoch of a window, and sense those bits in time."""
    law, cap = fleet.transmit.at(window), fleet.transmit_cap[window]
    can_sense = sensing[window] + more <= _ABOVE_CAP * fleet.sensing_cap[window]
    can_send = transmit[window] + more <= _ABOVE_CAP * cap
    if unsensed:
        can_send &= np.logical_or.accumulate(can_sense, axis=1)
    if not can_send.any():
        return
    price = np.where(can_send, law.marginal(transmit[window] + more), np.inf)
    place = device, epoch = np.unravel_index(price.argmin(), price.shape)
    transmit[window][place] += more[epoch]
    if unsensed:
        latest = np.flatnonzero(can_sense[device, : epoch + 1])[-1]
        sensing[window][device, latest] += more[latest]
    if airtime is not None:  # a burst at the mean rate of all the data takes next to no time
        burst = np.maximum(law.efficient_rate, fleet.total / fleet.time[-1])
        airtime[window][place] += more[epoch] / min(burst[place], cap[place])
