"""A search for any schedule that keeps the limits, to test the claim that there is none.

It is a linear program in which the tasks of each release time and magnitude flow apart, so it
needs neither the engines' network nor their cuts.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.interrupts import linear_program

# HiGHS takes a few seconds for this many variables, and is stopped after this many seconds.
MAX_VARIABLES, SEARCH_SECONDS = 200_000, 20.0
# With this share of a flow as its unit, HiGHS's 1e-7 is 1e-11 of that flow.
_UNIT = 1e-4
# Tasks flow together only within this ratio of sizes, so that none is lost in another's error.
_SIZE_RATIO = 1e3
_SENSE, _HOLD, _SEND, _STOCK = range(4)
_INFEASIBLE = 2  # scipy's status


class WitnessSearch(NamedTuple):
    """A schedule that was found. Without one, ``decided`` tells whether none exists."""

    schedule: Schedule | None
    decided: bool


def find_schedule(line: Timeline) -> WitnessSearch:
    """Look for a schedule that meets a scenario without a backlog."""
    if (line.due > line.server_buffer).any():
        return WitnessSearch(None, True)
    if (flows := _flows(line)) is None:
        return WitnessSearch(None, False)
    balance, demand, resource, unit = flows
    count = len(resource)
    capacity = np.zeros((4, *line.busy.shape))
    capacity[_SENSE], capacity[_HOLD] = line.sensing_cap() * line.length, line.sensor_buffer
    capacity[_SEND] = line.transmit_cap() * line.length
    capacity[_STOCK, : len(line.due)] = line.server_buffer - line.due
    usage = sparse.csr_array((unit, (resource, np.arange(count))), (capacity.size, count))
    limited = np.flatnonzero(np.isfinite(capacity) & (capacity > 0))
    rows = [sparse.diags_array(1 / (_UNIT * capacity.ravel()[limited])) @ usage[limited]]
    most = [np.full(len(limited), 1 / _UNIT)]
    bounds = np.column_stack([np.zeros(count), np.where(capacity.ravel()[resource] > 0, np.inf, 0)])
    if line.shared:  # a bit takes at least the airtime that it needs at the cap
        kind, _, interval = np.unravel_index(resource, capacity.shape)
        bits = capacity.ravel()[resource]
        airtime = np.divide(unit, bits, out=np.zeros(count), where=(kind == _SEND) & (bits > 0))
        band = airtime / _UNIT, (interval, np.arange(count))
        rows.append(sparse.csr_array(band, (len(line.length), count)))
        most.append(np.full(len(line.length), 1 / _UNIT))
    result = linear_program(
        np.zeros(count),
        *(sparse.vstack(rows), np.concatenate(most), balance, demand, bounds),
        options={"time_limit": SEARCH_SECONDS},
    )
    if not result.success:
        return WitnessSearch(None, result.status == _INFEASIBLE)
    rates = (usage @ result.x.clip(0)).reshape(capacity.shape) / line.length
    parts = [Schedule(line.time, *pair) for pair in zip(rates[_SENSE], rates[_SEND], strict=True)]
    return WitnessSearch(Schedule.from_devices(dict(zip(line.names, parts, strict=True))), True)


def _flows(line: Timeline) -> tuple[sparse.csr_array, Floats, np.ndarray, Floats] | None:
    """Return ``balance @ x == demand``, and each variable's resource and unit in bits.

    Resources are numbered by their kind, device and interval. None means too many variables.
    """
    number = np.arange(4 * line.busy.size).reshape(4, *line.busy.shape)
    blocks, demands, resources, units, variables = [], [], [], [], 0
    for server, jobs in enumerate(line.jobs):
        devices = slice(None) if line.pooled else slice(server, server + 1)
        magnitude = np.log(jobs.data.max(initial=0) / jobs.data) // np.log(_SIZE_RATIO)
        for first, size in np.unique(np.column_stack([jobs.first, magnitude]).astype(int), axis=0):
            together = (jobs.first == first) & (magnitude == size)
            last, data = jobs.last[together], jobs.data[together]
            window = number[:, devices, first : last.max() + 1]
            used = window[_SENSE], window[_HOLD, :, :-1], window[_SEND], window[_STOCK, 0, :-1]
            resources += [numbers.ravel() for numbers in used]
            # Building a block takes as long as solving for some hundred variables.
            if (variables := variables + max(window.size, 100)) > MAX_VARIABLES:
                return None
            blocks.append(_balance(*window.shape[1:]))
            unit = _UNIT * data.sum()
            units.append(np.full(sum(numbers.size for numbers in used), unit))
            demands += [np.zeros(window[0].size), np.bincount(last - first, data) / unit]
    balance = sparse.csr_array(sparse.block_diag(blocks))
    return balance, np.concatenate(demands), np.concatenate(resources), np.concatenate(units)


def _balance(devices: int, intervals: int) -> sparse.sparray:
    """Return what each variable brings to each sensor, and then to the server, in each interval."""
    identity, sensors = np.ones(intervals), sparse.identity(devices * intervals)
    carry = sparse.dia_array(([-identity, identity], [0, -1]), (intervals, intervals)).tocsc()[
        :, :-1
    ]
    hold = sparse.kron(sparse.identity(devices), carry)
    receive = sparse.hstack([sparse.identity(intervals)] * devices)
    return sparse.bmat([[sensors, hold, -sensors, None], [None, None, receive, carry]])
