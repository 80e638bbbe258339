"""A log's times: in order, each once, and covering the scenario from 0 to its last deadline."""

from typing import NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.hints.links import link_advice
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.time_column import is_clock, seconds_of, to_nanoseconds
from cvxjstrc.files.tables.time_zero import TimeZero, seconds_until
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.timestamps import Moment
from cvxjstrc.scenario.units import show
from cvxjstrc.support.arrays import Floats

# The first value may stand in for the time before it, if that is about one sampling step, or a
# small share of the horizon. A later start suggests another clock, such as a logger's uptime.
_LATE_STEPS, _LATE_SHARE = 1.2, 0.25
# Rows that are written out of order pass only a few others, and far fewer than came before them.
_MOST_PASSED, _PASSED_SHARE = 10, 0.1
# A pause of half an hour and a hundred steps may be a change to summer time, or two logs joined.
_LONG_GAP, _LONG_GAP_STEPS = 1800, 100
# Milliseconds that are read as seconds make a log outlast the horizon about a thousand times. A
# tenth of that gets a notice, and so does a hundredth if it leaves next to no rows in use.
_TOO_LONG, _LONG, _FEW_ROWS = 100, 10, 3

_LATE_TIMESTAMPS = (
    "Time 0 is the first release, or what the key origin says. Use a log that covers the tasks, or "
    'leave out the earlier tasks. To start both together, give the log origin = "first".'
)
_LATE_NUMBERS = (
    "If the times are not in s, give their unit with the key units. To count them from "
    'the first row, set origin = "first". If these are a spreadsheet\'s day numbers, format them '
    "as date and time."
)


class LogTimes(NamedTuple):
    """The distinct times (s), the index of the row that counts for each, and the log's end.

    ``origin`` is the moment that time 0 stands for, if the log has timestamps.
    """

    time: Floats
    rows: np.ndarray
    end: float
    origin: Moment | None = None


def periodic_times(body: Body, period: float, horizon: float, start: float) -> LogTimes:
    """Return the times of a log whose rows follow each other at a fixed period from ``start``."""
    count, file = len(body.rows), body.columns[0].file
    end = start + count * period
    if end < horizon * (1 - SAME_TIME):
        raise ScenarioError(
            f"{count:,} rows of {show(period, 'time')} each end at {show(end, 'time')}, "
            f"before the last deadline at {show(horizon, 'time')}. Check the period, or use a "
            "longer log or earlier deadlines."
        )
    if blanks := [row for row in body.blanks if body.rows[0] < row < body.rows[-1]]:
        notice(
            f"{file}: every other row is empty, from row {blanks[0]} on, and those take no time. "
            "If they are periods without a reading, write - in them."
        )
    time = start + np.arange(count, dtype=float) * period
    times = LogTimes(time, np.arange(count), max(end, horizon))
    _cover(times, body.columns[0], horizon)
    return times


def logged_times(
    body: Body, horizon: float, clock: Moment | None, zero: TimeZero | None, sort: bool
) -> LogTimes:
    """Return the times in a log's first column.

    ``clock`` is the moment of the tasks' time 0, if known. ``zero`` and ``sort`` are keys.
    """
    column = body.columns[0]
    if isinstance(zero, float) and is_clock(next(column.cells())):
        time, origin = column.parsed(), None  # durations, since they count from a number
    else:
        time, origin = seconds_of(column, distinct=True, in_order=not sort)
    order = np.argsort(time, kind="stable") if sort else _order(time, column, body)
    time = time[order]
    if zero is not None:
        shift = (
            time[0] if zero == "first" else seconds_until(zero, origin, column, (time[0], time[-1]))
        )
        time, origin = to_nanoseconds(time - shift), origin and origin.moved(shift)
    elif origin:
        time, origin = time - time[0], origin.moved(time[0])
        time = _on_the_tasks_clock(time, column, origin, clock, horizon) if clock else time
    steps = np.diff(time)
    if (steps == 0).any():
        notice(
            f"{column.file}: {column.place(order[(steps == 0).argmax() + 1])} repeats a time (such "
            f"rows in all: {(steps == 0).sum():,}). Of rows with the same time the last counts."
        )
    if origin and len(steps) and steps.max() > max(_LONG_GAP, _LONG_GAP_STEPS * np.median(steps)):
        notice(
            f"{column.file}: {column.place(order[steps.argmax() + 1])} follows a gap of "
            f"{show(steps.max(), 'time')}, over which the value before it holds."
        )
    last = np.append(steps > 0, True)
    times = LogTimes(time[last], order[last], float(time[-1]), origin and (clock or origin))
    _cover(times, column, horizon)
    if not origin and column.lacks_unit():
        _question_unit(times.time, column, horizon)
    return times


def _order(time: Floats, column: Column, body: Body) -> np.ndarray:
    """Return the rows in order of time, and refuse a clock that starts again."""
    steps, rows = np.diff(time), np.arange(len(time))
    if not (falls := np.flatnonzero(steps < 0)).size:
        return rows
    if (steps <= 0).all():  # the newest row first
        return rows[::-1]
    # At each fall, the rows before it that are too late, and those after it that are too early.
    before = falls + 1 - np.maximum.accumulate(time).searchsorted(time[falls + 1], "right")
    after = np.minimum.accumulate(time[::-1])[::-1].searchsorted(time[falls]) - falls - 1
    one_row = (before == 1) | ((after == 1) & (time[falls + 1] > time[0]))
    nearby = np.maximum(before, after) <= np.minimum(_MOST_PASSED, _PASSED_SHARE * falls)
    if (restarts := falls[~(one_row | nearby)]).size:
        first = restarts[0]
        raise ScenarioError(
            f"{column.place(first + 1)}: the time goes back by {show(-steps[first], 'time')}. "
            "If the rows are only out of order, set sort = true. If the clock was reset or changed "
            f"here, correct it or cut the log. {link_advice(body)}".rstrip()
        )
    notice(
        f"{column.file}: {column.place(falls[0] + 1)} is earlier than the row above it (such rows "
        f"in all: {len(falls):,}). The rows are taken in order of time."
    )
    return np.argsort(time, kind="stable")


def _on_the_tasks_clock(
    time: Floats, column: Column, first: Moment, zero: Moment, horizon: float
) -> Floats:
    """Count timestamps from the first release, if the log and the tasks overlap in time."""
    start = first.since(zero)
    overlaps = -time[-1] < start < horizon
    if start and overlaps:
        zones = "" if first.zone == zero.zone else " Both are taken to be in one time zone."
        notice(
            f"{column.file}: {column.place()} is matched with the tasks' timestamps, so the log "
            f"starts {show(abs(start), 'time')} {'after' if start > 0 else 'before'} the first "
            f"release.{zones}"
        )
    elif start:
        notice(
            f"{column.file}: {column.place()} does not overlap the tasks' timestamps, so the log "
            "is taken to start at the first release."
        )
    return to_nanoseconds(time + start) if overlaps else time


def _cover(times: LogTimes, column: Column, horizon: float) -> None:
    """Move a first time that is a little late back to 0, and refuse a log that is too short."""
    time = times.time
    if time[0] > 0:
        start = f"{column.place(times.rows[0])}: the log starts at {show(time[0], 'time')}"
        step = np.median(np.diff(time)) if len(time) > 1 else 0.0
        if horizon and time[0] > max(_LATE_STEPS * step, _LATE_SHARE * horizon):
            fix = _LATE_TIMESTAMPS if times.origin else _LATE_NUMBERS
            raise ScenarioError(f"{start}, which leaves the gain before then unknown. {fix}")
        notice(f"{column.file}: {start}. Its first value is taken to hold from 0.")
        time[0] = 0
    if times.end < horizon * (1 - SAME_TIME):
        raise ScenarioError(
            f"{column.place(times.rows[-1])}: the log ends at {show(times.end, 'time')}, before "
            f"the last deadline at {show(horizon, 'time')}. Use a longer log, or earlier deadlines."
        )


def _question_unit(time: Floats, column: Column, horizon: float) -> None:
    used = int(time.searchsorted(horizon))
    excess = _LONG if used <= _FEW_ROWS else _TOO_LONG
    if horizon and len(time) > 2 and time[-1] >= excess * horizon:
        notice(
            f"{column.file}: {column.place()} is read in s, so only {used:,} of {len(time):,} rows "
            f"{'lies' if used == 1 else 'lie'} before the last deadline. Give the unit of the "
            'times, as in units = { time = "ms" }, or "s" if that is right.'
        )
