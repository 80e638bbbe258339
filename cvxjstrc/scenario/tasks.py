"""The tasks: how much data is due when, from when it can be sensed, and on which device."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import SAME_TIME, Quantities, Times
from cvxjstrc.scenario.timestamps import (
    Moment,
    Timestamp,
    checked_origin,
    has_stamps,
    in_seconds,
    named_origin,
)
from cvxjstrc.scenario.units import show
from cvxjstrc.support.arrays import Floats, Record, exact_sums_by, frozen, remembered


@dataclass(frozen=True, eq=False, init=False)
class Tasks(Record):
    """Amounts of data that must reach the server by their deadlines.

    Parameters
    ----------
    deadline : array_like, shape (tasks,)
        The time at which each task is due, in s. The tasks may come in any order. Timedeltas are
        accepted. So are timestamps, if the releases are timestamps too: time 0 is then the first
        release.
    data : array_like, shape (tasks,)
        The size of each task, in bit.
    release : array_like, shape (tasks,), optional
        The time before which a task's data cannot be sensed, in s. The default is 0. The windows
        from release to deadline may overlap or nest in any way.
    device : sequence of str, shape (tasks,), optional
        The name of the device that must do each task. By default the tasks are pooled, so that
        any device may supply any bit.
    origin : timestamp or str, optional
        The date and time that time 0 stands for, by which logs and schedules with timestamps are
        put on the same clock. It is filled in if the tasks have timestamps.

    Raises
    ------
    ScenarioError
        If the lists differ in length, or a task is not released before its deadline.

    Examples
    --------
    >>> Tasks(deadline=[10, "1 min"], data=["2 kbit", 500], release=[0, 5]).deadline
    array([10., 60.])
    """

    deadline: Floats
    data: Floats
    release: Floats | None = None
    device: tuple[str, ...] | None = None
    origin: Moment | None = field(default=None, kw_only=True)

    def __init__(
        self,
        deadline: Times,
        data: Quantities,
        release: Times | None = None,
        device: Sequence[str] | None = None,
        *,
        origin: Timestamp | Moment | None = None,
    ) -> None:
        deadline, release, origin = _in_seconds(deadline, release, origin)
        times = fields.number_list(deadline, "time", "tasks.deadline")
        sizes = fields.number_list(data, "data", "tasks.data", "zero or more")
        fields.require_same_length(**{"tasks.deadline": times, "tasks.data": sizes})
        self._store(deadline=times, data=sizes, release=None, device=None, origin=origin)
        if release is not None:
            self._store(release=_releases(release, times))
        if device is not None:
            self._store(device=_device_names(device, times))

    @remembered
    def _in_order(self) -> tuple[Floats, Floats]:
        """Return the distinct deadlines in order, and the data due at each."""
        if (self.deadline[1:] > self.deadline[:-1]).all():
            return self.deadline, self.data
        times, group = np.unique(self.deadline, return_inverse=True)
        return frozen(times), frozen(exact_sums_by(group, self.data, len(times)))


def _in_seconds(deadline: Any, release: Any, origin: Any) -> tuple[Any, Any, Moment | None]:
    """Return both lists, with timestamps turned into seconds, and the timestamp of time 0."""
    deadline = fields.as_list(deadline, "tasks.deadline")
    release = None if release is None else fields.as_list(release, "tasks.release")
    due, released = has_stamps(deadline), release is not None and has_stamps(release)
    if not (due or released):
        return deadline, release, checked_origin(origin, "tasks.origin")
    if due != released:
        given, other = ("deadline", "release") if due else ("release", "deadline")
        in_seconds(deadline if due else release, f"tasks.{given}")  # a fault in that comes first
        raise ScenarioError(
            f"tasks.{given} holds timestamps, but tasks.{other} does not. Give both as "
            f"timestamps, or subtract the timestamp of the start from tasks.{given}."
        )
    release, origin = in_seconds(release, "tasks.release", named_origin(origin, "tasks.origin"))
    return in_seconds(deadline, "tasks.deadline", origin)[0], release, origin


def _releases(given: Times, deadline: Floats) -> Floats:
    release = fields.number_list(given, "time", "tasks.release", "zero or more")
    fields.require_same_length(**{"tasks.deadline": deadline, "tasks.release": release})
    late = deadline - release <= SAME_TIME * deadline
    if late.any():
        first = int(late.argmax())
        raise ScenarioError(
            f"tasks.release, entry {first + 1} ({show(release[first], 'time')}) is not before "
            f"that task's deadline ({show(deadline[first], 'time')}). Deadlines count from time "
            "0. For one that counts from the release, add the two, or use the key within in a file."
        )
    return release


def _device_names(given: Sequence[str], deadline: Floats) -> tuple[str, ...]:
    names = fields.as_list(given, "tasks.device", 'a list of device names, such as ["a", "b"]')
    fields.require_same_length(**{"tasks.deadline": deadline, "tasks.device": names})
    for position, name in enumerate(names, start=1):
        if not isinstance(name, str):
            raise ScenarioError(
                f"tasks.device, entry {position} is {reprlib.repr(name)}. "
                "Give a device's name, in quotes."
            )
    return tuple(map(str, names))
