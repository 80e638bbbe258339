"""A task table's times in seconds. If its releases are timestamps, time 0 is the first release."""

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import LIKELY_TIME_OF_DAY, Column
from cvxjstrc.files.tables.dates import date_places
from cvxjstrc.files.tables.timestamps import (
    DAY,
    MIDNIGHT,
    Origin,
    clock_times,
    has_dates,
    seconds_of,
    to_nanoseconds,
)
from cvxjstrc.support.arrays import Floats

# Tasks come in any order, so only a clock that falls by nearly a day has surely passed midnight.
_MIDNIGHT_FALL = 23 * 3600

Times = tuple[dict[str, Floats], Origin | None]


def task_times(body: Body, columns: dict[str, Column]) -> Times:
    """Return the columns of times by role, in s, and the moment of time 0 if it is known."""
    release, deadline = columns.get("release"), columns.get("deadline")
    values: dict[str, Floats] = {}
    origin = None
    if release and has_dates(release):
        values, origin = _from_dates(release, deadline)
    elif release:
        values, origin = _from_times_of_day(body, release, deadline)
    if (within := columns.get("within")) and has_dates(within):
        raise ScenarioError(
            f"{within.place()} holds timestamps, but within is the time allowed after each "
            f"release. Name it as in columns = {{ deadline = {within.key_value()} }}."
        )
    for role, column in columns.items():
        if column.kind == "time" and role not in values:
            values[role] = column.parsed(may_miss=True)
    if deadline and not origin and has_dates(deadline):
        notice(
            f"{deadline.file}: {deadline.place()} looks like Unix time, but is read as the time "
            "since 0. To count from the first release, name the releases with tasks.columns."
        )
    return values, origin


def _from_dates(release: Column, deadline: Column | None) -> Times:
    seconds, first = seconds_of(release)
    assert first is not None
    values, origin = (
        {"release": to_nanoseconds(seconds - seconds.min())},
        first.moved(seconds.min()),
    )
    if deadline:
        seconds, first = seconds_of(deadline)
        if first is None or not first.dated or first.zone != origin.zone:
            raise _unlike(release, deadline)
        values["deadline"] = to_nanoseconds(seconds + first.since(origin))
    return values, origin


def _from_times_of_day(body: Body, release: Column, deadline: Column | None) -> Times:
    """Read releases such as 14:02:03 as times of day, unless they look like durations."""
    if (clock := clock_times(release)) is None:
        return {}, None
    days = np.cumsum(np.diff(clock, prepend=clock[0]) < -_MIDNIGHT_FALL)
    seconds = clock + DAY * days
    dates = date_places(body.titles, body.first[0], [release.at, *body.places])
    if seconds.min() < LIKELY_TIME_OF_DAY and not dates:
        return {}, None
    for at in dates:
        if len(set(body.sample(at)) - {""}) > 1:
            raise ScenarioError(
                f"{release.place()} has times of day, and column {body.titles[at] or at + 1!r} has "
                "several dates. Write the date and the time in one cell, like 2020-01-16 12:10:03."
            )
    values = {"release": to_nanoseconds(seconds - seconds.min())}
    if deadline:
        if (due := clock_times(deadline)) is None:
            raise _unlike(release, deadline)
        due += DAY * (due - clock < -_MIDNIGHT_FALL)
        values["deadline"] = to_nanoseconds(due + DAY * days - seconds.min())
    notice(
        f"{release.file}: {release.place()} is read as the time of day, so time 0 is the first "
        f"release, at {release.cell(int(seconds.argmin())).strip()}. If it holds durations since "
        "time 0, write them in seconds."
    )
    return values, MIDNIGHT.moved(seconds.min())


def _unlike(release: Column, deadline: Column) -> ScenarioError:
    return ScenarioError(
        f"{release.place()} has timestamps, but {deadline.place()} has none of the same kind and "
        "time zone. Write both alike; if the second counts from the release, name it as in "
        f"columns = {{ within = {deadline.key_value()} }}."
    )
