"""Finding what makes a scenario infeasible: the deadline, the tasks, the devices and the limits."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvxjstrc.feasibility.eager import (
    WIDEST_TOLERANCE,
    Room,
    first_miss,
    room_of,
)
from cvxjstrc.feasibility.shortfall import least_drop, tolerance_needed
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import LIMITS, LIMITS_ON, SEND, SENSE
from cvxjstrc.scenario import editing
from cvxjstrc.scenario.scenario import Scenario, hardware_of, owners_of
from cvxjstrc.support.arrays import Flags, Floats

SHARING = "channel.sharing"
# The causes are sought with all but this share of the shortfall taken away, so that those that
# remain explain nearly the whole of it.
_LEFT_OVER = 1e-3


class Overload(NamedTuple):
    """The first deadline that is missed, and the bits that are missing then.

    ``tasks`` marks the tasks that do not fit together. ``limits`` maps the key of each limit that
    stops them to a time at which it does so, at the latest.
    """

    deadline: float
    shortfall: float
    tasks: Flags
    limits: dict[str, float]


def find_overload(fleet: Fleet) -> Overload:
    """Return the overload of an infeasible fleet."""
    first = fleet.devices[0]
    if fleet.names or first.has_releases or fleet.scenario.backlog is not None:
        found = _by_deletion(fleet.scenario)
    else:
        found = _by_minimum_cut(first)
    epoch = int(first.edge(np.array(found.deadline))) - 1
    if any(server.due[epoch] > server.server_buffer for server in fleet.servers):
        found.limits.setdefault("server.buffer", found.deadline)  # however much could be sent
    return found


def is_feasible(scenario: Scenario) -> bool:
    return tolerance_needed(Fleet(scenario)) is not None


def with_data(scenario: Scenario, data: Floats, until: float) -> Scenario:
    """Return a scenario that ends at a deadline, with less data. The tasks keep their places."""
    data = np.where(scenario.tasks.deadline <= until, data, 0.0)
    smaller = editing.with_data(scenario, data)
    tasks = smaller.tasks
    release = None if tasks.release is None else np.where(data > 0, tasks.release, 0.0)
    ending = replace(tasks, deadline=np.minimum(tasks.deadline, until), release=release)
    return replace(smaller, tasks=ending)


def with_limit(scenario: Scenario, key: str, value: float | None) -> Scenario:
    """Return a scenario with one limit raised to a value on every device, or lifted by None."""

    def raised(settings: object) -> object:
        if LIMITS[key].is_windows:
            return ()
        old = editing.value_of(settings, key)
        return None if value is None or old is None else max(old, value)

    if key == SHARING:
        return editing.with_value(scenario, key, "none")
    if key.startswith("server"):
        return editing.with_value(scenario, key, raised(scenario))
    values = dict(enumerate(map(raised, hardware_of(scenario))))
    return editing.with_device_values(scenario, key, values)


def _by_deletion(scenario: Scenario) -> Overload:
    """Take away tasks and limits for as long as the rest stays infeasible."""
    tasks = scenario.tasks
    deadlines = tasks._in_order()[0]
    position = bisect_left(
        deadlines,
        True,
        hi=len(deadlines) - 1,
        key=lambda d: not is_feasible(with_data(scenario, tasks.data, d)),
    )
    deadline = float(deadlines[position])
    scenario = with_data(scenario, tasks.data, deadline)
    drop = _task_drops(scenario)
    data = scenario.tasks.data - (1 - _LEFT_OVER) * drop
    if is_feasible(with_data(scenario, data, deadline)):  # so small a rest is below rounding
        data = scenario.tasks.data

    def fails(kept: Flags) -> bool:
        return not is_feasible(with_data(scenario, data * kept, deadline))

    kept = data > 0
    if tasks.device is not None:
        owners = owners_of(scenario)
        kept = _fewest(kept, owners, np.unique(owners[kept]), fails)
    if (release := tasks.release) is not None:
        starts = np.unique(release[kept])
        after = bisect_left(starts, True, lo=1, key=lambda u: not fails(kept & (release >= u)))
        kept = kept & (release >= starts[after - 1])

    rest, limits = with_data(scenario, data * kept, deadline), {}
    fleet = Fleet(rest)
    keys = [
        k
        for k, limit in LIMITS.items()
        if any(limit.value(d.scenario) is not None for d in fleet.devices)
    ]
    for key in [*([SHARING] if fleet.shared else []), *reversed(keys)]:
        if is_feasible(lifted := with_limit(rest, key, None)):
            limits[key] = deadline
        else:
            rest = lifted
    return Overload(deadline, float(f"{drop.sum():.10g}"), kept, dict(reversed(limits.items())))


def _fewest(
    kept: Flags, owners: np.ndarray, doubtful: np.ndarray, fails: Callable[[Flags], bool]
) -> Flags:
    """Leave out the tasks of as many of these devices as can go, half of them at a time."""
    if fails(without := kept & ~np.isin(owners, doubtful)):
        return without
    if len(doubtful) > 1:
        for half in np.array_split(doubtful, 2)[::-1]:
            kept = _fewest(kept, owners, half, fails)
    return kept


def _task_drops(scenario: Scenario) -> Floats:
    """Return the least bits to take off each task that is due last, in the scenario's order."""
    fleet, owners, data = Fleet(scenario), owners_of(scenario), scenario.tasks.data
    drop = np.zeros(len(data))
    if (drops := least_drop(fleet, may_drop=True)) is None:  # a backlog alone overfills a buffer
        return np.where(scenario.tasks.deadline == fleet.time[-1], data, 0.0)
    for index, (server, dropped) in enumerate(zip(fleet.servers, drops, strict=True)):
        np.add.at(drop, np.flatnonzero(owners == index)[server.window_tasks], dropped)
    return np.minimum(drop, data)


def _by_minimum_cut(epochs: Epochs) -> Overload:
    """Walk back from the miss along whatever held the eager schedule, in one pass."""
    room = room_of(epochs)
    missed = first_miss(epochs, room, WIDEST_TOLERANCE)
    assert missed is not None
    # With no tolerance the figures are as the user gave them; earlier deadlines are known to hold.
    due, trace = epochs.due[: missed + 1].copy(), np.zeros((missed + 1, 2))
    while (early := first_miss(epochs, room, 0.0, due, trace)) is not None and early < missed:
        due[early] = trace[early, 1]
    deadline, shortfall = float(epochs.time[missed + 1]), float(due[missed] - trace[missed, 1])
    tasks = epochs.scenario.tasks.deadline <= deadline
    return Overload(deadline, shortfall, tasks, _limits_met(epochs, room, due, trace))


def _limits_met(epochs: Epochs, room: Room, due: Floats, trace: Floats) -> dict[str, float]:
    tightest = {arc: _tightest(epochs, arc) for arc in (SENSE, SEND)}
    limits: dict[str, float] = {}
    starved = False  # whether the walk follows the sensed curve, or else the sent one
    for epoch in range(len(due) - 1, -1, -1):
        (held, stocked), end = trace[epoch], float(epochs.time[epoch + 1])
        ready = (trace[epoch - 1, 0] if epoch else 0.0) + room.sense[epoch]
        if starved and held == epochs.sensor_buffer:
            before = trace[epoch - 1, 1] - due[epoch - 1] if epoch else 0.0
            if ready - (stocked - before) > held:
                limits.setdefault("sensor.buffer", end)
                starved = False
        if not starved and stocked >= epochs.server_buffer:
            limits.setdefault("server.buffer", end)
            break
        starved = starved or ready < room.send[epoch]
        arc = SENSE if starved else SEND
        limits.setdefault(LIMITS_ON[arc][tightest[arc][epoch]].key, end)
    return limits


def _tightest(epochs: Epochs, arc: int) -> np.ndarray:
    """Return the position in ``LIMITS_ON[arc]`` of each epoch's lowest cap."""
    bounds = np.full((len(LIMITS_ON[arc]), epochs.count), np.inf)
    for row, limit in zip(bounds, LIMITS_ON[arc], strict=True):
        if (value := limit.value(epochs.scenario)) is not None:
            row[:] = limit.bound(value, epochs)
    return bounds.argmin(axis=0)
