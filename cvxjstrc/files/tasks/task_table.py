"""The tasks in a table's rows, and the clock on which the times of several tables are put."""

from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.source import naming
from cvxjstrc.files.table_keys import offering_to_skip
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import LIKELY_TIME_OF_DAY, Column, RowError
from cvxjstrc.files.tables.dates import date_places
from cvxjstrc.files.tables.summary_rows import LastRows
from cvxjstrc.files.tables.time_column import (
    MIDNIGHT,
    MIDNIGHT_FALL,
    clock_times,
    days_passed,
    has_dates,
    invalid_times,
    is_date_in_doubt,
    seconds_of,
    to_nanoseconds,
)
from cvxjstrc.files.tables.time_zero import TimeZero, seconds_until
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.timestamps import DAY, Moment
from cvxjstrc.scenario.units import show
from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.support.phrases import listing

_SIGNS: dict[str, fields.Sign] = {
    "release": "zero or more", "deadline": "positive", "within": "positive", "data": "zero or more",
}  # fmt: skip
_MOMENTS = ("release", "deadline")  # the roles that count from time 0


@contextmanager
def naming_table(path: str) -> Iterator[None]:
    """Say of an error in the block which task table it is about."""
    with naming(f"tasks.file: {path}"), offering_to_skip("tasks"):
        yield


class TaskTable:
    """The ``values`` of one file's ``columns``, by role and in SI units.

    The ``lead`` is the role whose column shows what kind of times the table has. If those have
    dates, they count from ``moment``. ``clocks`` has the roles whose cells may be times of day.
    """

    def __init__(self, body: Body, columns: dict[str, Column], zero: TimeZero | None) -> None:
        self.body, self.columns, self.file = body, columns, body.columns[0].file
        self.lead = "release" if "release" in columns else "deadline"
        self.values: dict[str, Floats] = {}
        self.moment: Moment | None = None
        self.clocks: set[str] = set()
        if body.rules.skip:
            body.skip(self._unreadable())
        self._read(zero)
        last = LastRows(body, self.values[next(iter(columns))], self.values["data"])
        count = len(body.rows) - last.count_summaries()
        body.question_names(before=body.rows[count - 1] + 1)
        summaries = np.arange(len(body.rows)) >= count
        body.delete(summaries)
        self._keep(~summaries)
        for role, column in columns.items():
            if np.isnan(self.values[role]).any():
                column.parsed()  # which names the missing cell

    def shift(self, seconds: float | Floats) -> None:
        """Add to the times that count from time 0."""
        for role in self.values.keys() & _MOMENTS:
            self.values[role] = to_nanoseconds(self.values[role] + seconds)

    def skip_invalid(self, from_zero: bool) -> None:
        """Leave out the rows that no task can have, if the scenario says to.

        A time is known to be too early only once the times count ``from_zero``.
        """
        if self.body.rules.skip:
            invalid = self._empty_windows()
            for role, values in self.values.items():
                if from_zero or role not in _MOMENTS:
                    invalid |= ~fields.acceptable(values, _SIGNS[role])
            self.body.skip(invalid)
            self._keep(~invalid)

    def require_valid(self) -> None:
        """Refuse the first row that no task can have."""
        for role, column in self.columns.items():
            try:
                column.checked(self.values[role], _SIGNS[role])
            except RowError as error:
                if role not in _MOMENTS or self.values[self.lead].min() >= 0:
                    raise
                raise RowError(
                    f'{error} To count from another time, set tasks.origin, as in origin = "first".'
                ) from None
        if (empty := self._empty_windows()).any():
            row, column = int(empty.argmax()), self.columns["deadline"]
            release, deadline = (show(self.values[role][row], "time") for role in _MOMENTS)
            raise RowError(
                f"{column.place(row)}: the deadline at {deadline} is not after the release at "
                f"{release}. If the column counts from the release, name it as in "
                f"columns = {{ within = {column.key_value()} }}."
            )

    def date_beside_times(self) -> tuple[str, ...]:
        """Return the cells that give the times of day their one date, and refuse several dates."""
        body, lead = self.body, self.columns[self.lead]
        places = date_places(body.titles, body.first[0], body.places)
        for at in places:
            if len(set(body.sample(at)) - {""}) > 1:
                raise ScenarioError(
                    f"{lead.place()} has times of day, and column {body.titles[at] or at + 1!r} "
                    "has several dates. Write the date and the time in one cell, like "
                    "2020-01-16 12:10:03."
                )
        return tuple(body.first[0][at] for at in places)

    def unlike_times(self) -> ScenarioError:
        """Return the error for deadlines that are not written like the releases."""
        release, deadline = (self.columns[role] for role in _MOMENTS)
        return ScenarioError(
            f"{release.place()} has timestamps, but {deadline.place()} has none of the same kind "
            "and time zone. Write both alike; if the second counts from the release, name it as in "
            f"columns = {{ within = {deadline.key_value()} }}."
        )

    def _keep(self, kept: Flags) -> None:
        self.values = {role: values[kept] for role, values in self.values.items()}

    def _empty_windows(self) -> Flags:
        if self.values.keys() >= set(_MOMENTS):
            return self.values["deadline"] <= self.values["release"]
        return np.zeros(len(self.body.rows), bool)

    def _unreadable(self) -> Flags:
        marks = [
            invalid_times(column) if role in _MOMENTS else np.isnan(column.parsed(invalid=np.nan))
            for role, column in self.columns.items()
        ]
        if self.body.label:
            marks.append(np.array([not name.strip() for name in self.body.label.cells()]))
        return np.any(marks, axis=0)

    def _read(self, zero: TimeZero | None) -> None:
        lead, deadline = self.columns[self.lead], self.columns.get("deadline")
        if (self.lead == "release" or zero is not None) and has_dates(lead):
            self.values[self.lead], self.moment = seconds_of(lead)
            assert self.moment is not None
            if deadline and deadline is not lead:
                seconds, first = seconds_of(deadline)
                if first is None or not first.dated or first.zone != self.moment.zone:
                    raise self.unlike_times()
                self.values["deadline"] = seconds + first.since(self.moment)
                if is_date_in_doubt(first, self.moment):
                    notice(
                        f"{self.file}: {deadline.place(0)} could have the day or the month first, "
                        "and is read as the date nearest to its release. If that is wrong, write "
                        "every date like 2020-01-16."
                    )
        elif deadline and has_dates(deadline) and deadline.is_bare():
            notice(
                f"{self.file}: {deadline.place()} looks like Unix time, but is read as the time "
                "since 0. Say which moment is time 0 with tasks.origin, or name the releases with "
                "tasks.columns."
            )
        if (within := self.columns.get("within")) and has_dates(within):
            raise ScenarioError(
                f"{within.place()} holds timestamps, but within is the time allowed after each "
                f"release. Name it as in columns = {{ deadline = {within.key_value()} }}."
            )
        for role, column in self.columns.items():
            if role in self.values:
                continue
            if role in _MOMENTS and (clock := clock_times(column)) is not None:
                self.values[role] = clock
                self.clocks.add(role)
            else:
                self.values[role] = column.parsed(may_miss=True)


def count_from_zero(tables: Sequence[TaskTable], zero: TimeZero | None) -> Moment | None:
    """Put all times on one clock that starts at time 0, and return that moment if it is known.

    Without a stated ``zero``, numbers count from 0 and timestamps from the first release.
    """
    moment = _common_moment(tables) or _as_times_of_day(tables, zero)
    for table in tables:
        with naming_table(table.file):
            table.skip_invalid(from_zero=False)
            for role, column in table.columns.items():
                if moment is None and role in table.clocks:
                    column.parsed()  # which refuses what can only be a time of day, as 1:00:00 PM
                if role == "within" or (moment is None and zero is None):
                    column.question_durations(table.values[role])
    if zero is None and moment is None:
        return None
    times = np.concatenate([table.values[table.lead] for table in tables])
    shift, first = float(times.min()), tables[0]
    with naming_table(first.file):
        if zero == "first" and first.lead != "release":
            raise ScenarioError(
                'origin = "first" means the first release, but no column is named for that. Name '
                "it with tasks.columns, or give origin as a number or a timestamp."
            )
        if zero is not None and zero != "first":
            # A deadline cannot be the moment from which it counts.
            span = shift, float(times.max()) if first.lead == "release" else shift
            shift = seconds_until(zero, moment, first.columns[first.lead], span)
    for table in tables:
        table.shift(-shift)
    return moment and moment.moved(shift)


def _common_moment(tables: Sequence[TaskTable]) -> Moment | None:
    """Count the times of tables with dates from the first row of the first, and return that."""
    first = tables[0]
    for table in tables[1:]:
        kinds = {(each.moment and each.moment.zone) for each in (first, table)}
        if len(kinds) > 1 or (first.lead in first.clocks) != (table.lead in table.clocks):
            raise ScenarioError(
                f"tasks.file: {table.file}: {table.columns[table.lead].place()} does not have the "
                f"kind of times, or the time zone, that {first.file} has. Write both alike."
            )
    moments = [table.moment for table in tables if table.moment]
    if len(moments) < 2:
        return first.moment
    if all(len(set(moment.nanoseconds)) == 1 for moment in moments):
        moment, starts = moments[0], [each.since(moments[0]) for each in moments]
    else:  # the day or the month may come first, which all the dates must settle together
        columns = [table.columns[table.lead] for table in tables]
        rows = array("i", chain(*(column.rows for column in columns)))
        whole = replace(columns[0], rows=rows, blocks=[b for c in columns for b in c.blocks])
        with naming(f"tasks.file: {listing(table.file for table in tables)}"):
            seconds, joint = seconds_of(whole)
        assert joint is not None
        moment, starts = (
            joint,
            seconds[np.cumsum([0, *(len(c.rows) for c in columns[:-1])])].tolist(),
        )
    for table, start in zip(tables, starts, strict=True):
        table.shift(start)
    return moment


def _as_times_of_day(tables: Sequence[TaskTable], zero: TimeZero | None) -> Moment | None:
    """Read times such as 14:02:03 as times of day, unless they are durations or look like them."""
    first = tables[0]
    if first.lead not in first.clocks or isinstance(zero, float):
        return None
    clock = np.concatenate([table.values[table.lead] for table in tables])
    days, start = days_passed(clock), f"{first.file}: {first.columns[first.lead].place()}"
    if first.lead == "deadline" and zero is None:
        if days.any() and clock.min() < LIKELY_TIME_OF_DAY:  # later ones get a notice anyway
            notice(
                f"{start} is read as the time since 0. If it is a time of day that passes "
                'midnight, give the start, as in origin = "23:00:00".'
            )
        return None
    dates = set()
    for table in tables:
        with naming_table(table.file):
            dates.add(table.date_beside_times())
    is_dated = any(dates)
    is_stated = isinstance(zero, Moment)
    if not (is_stated or is_dated or days.any() or clock.min() >= LIKELY_TIME_OF_DAY):
        return None
    ends = np.cumsum([len(table.body.rows) for table in tables])
    starts = np.r_[0, ends[:-1]]
    # Files that run side by side, or on separate days, do not go on where the one before ended.
    if len(dates) > 1 or (days[starts] != days_passed(clock[starts])).any():
        raise ScenarioError(
            f"tasks.file: {listing(table.file for table in tables)} have times of day that do not "
            "tell on which day each file lies. Write the date and the time in one cell, like "
            "2020-01-16 12:10:03. If all are on one day, tasks.origin = 0 counts from midnight."
        )
    for table, passed in zip(tables, np.split(days, ends[:-1]), strict=True):
        if table.values.keys() >= set(_MOMENTS):
            if "deadline" not in table.clocks:
                with naming_table(table.file):
                    raise table.unlike_times()
            fall = table.values["release"] - table.values["deadline"]
            table.values["deadline"] += DAY * (fall > MIDNIGHT_FALL)
        table.shift(DAY * passed)
    if not is_stated or days.any():
        earliest = int((clock + DAY * days).min() % DAY)
        at = f"{earliest // 3600:02}:{earliest // 60 % 60:02}:{earliest % 60:02}"
        notice(
            f"{start} is read as the time of day"
            + ("" if is_stated else f", so time 0 is the first release, at {at}")
            + (". A fall of more than 12 hours means the next day" if days.any() else "")
            + ". If it holds durations since time 0, set tasks.origin = 0."
        )
    return MIDNIGHT
