"""A log's time column as seconds: numbers, Unix times, or timestamps in common spellings."""

import re
from array import array
from decimal import Decimal
from functools import lru_cache

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.dates import DATE, day_numbers
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.numerals import split_quantity, tidy
from cvxjstrc.problem.units import EXACT, SI, Unit, find_unit, require_unit

_CLOCK = (
    r"(?P<hour>\d{1,3})(?P<colon>[-:._])(?P<minute>[0-5]\d)"
    r"(?:(?P=colon)(?P<second>[0-5]\d|60)(?:(?:[.,]|(?P=colon)(?=\d{3}))(?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?)"
)
_ZONE = r" ?(?P<zone>(?:[a-z]{1,5} ?)?(?:[-+](?:\d\d?(?::\d\d)?|\d{4}))?(?: [a-z]{3,5})?)"
_FLAGS = re.IGNORECASE | re.ASCII
_STAMP = re.compile(
    rf"(?:(?P<date>{DATE})(?:[ t_:-]+|, *| at ))?{_CLOCK}{_ZONE}(?: (?P<year>\d{{4}}))?", _FLAGS
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[ t_-]?([0-2]\d)([0-5]\d)([0-5]\d)(?!\d)(.*)", _FLAGS)
_DATE = re.compile(DATE, _FLAGS)
_UNIX_SECONDS = (9e8, 4.2e9)  # the years 1998 to 2103
_BILLION = 10**9


def is_timestamp(text: str) -> bool:
    """Return whether a text is a date or a time of day, and not a number."""
    match = _match(text)
    # Alone, 12.30 and 1.10.25 would both match; only the second is no number.
    return bool(match and (match["date"] or match["colon"] == ":" or match["second"]))


def is_clock(text: str) -> bool:
    """Return whether a text is a time of day without a date."""
    match = _match(text)
    return bool(match and not match["date"] and is_timestamp(text))


def seconds_of(column: Column) -> tuple[Floats, bool]:
    """Return each row's time, and whether these are timestamps, counted from the first row."""
    if is_timestamp(next(column.cells())):
        return _from_stamps(column), True
    seconds = column.numbers()
    for name in ("s", "ms", "us", "ns") if column.unit is None else ("s",):
        unit = require_unit(name, "time", "")
        if _UNIX_SECONDS[0] <= seconds[0] * float(unit.scale) <= _UNIX_SECONDS[1]:
            if unit != SI:
                notice(f"{column.file}: {column.place()} is read as Unix time in {name}.")
            return _from_unix(column, column.unit or unit), True
    return seconds, False


def _from_unix(column: Column, unit: Unit) -> Floats:
    """Subtract the first row in decimal, since a float of 1.6e9 s is coarser than 0.1 us."""

    def exact(cell: str) -> Decimal:
        digits, name = split_quantity(cell.strip("'=\""), column.place(), column.marks)
        return EXACT.multiply(Decimal(digits), (find_unit(name, "time") or unit).scale)

    origin = exact(next(column.cells()))
    return np.fromiter((EXACT.subtract(exact(cell), origin) for cell in column.cells()), float)


def _match(cell: str) -> re.Match[str] | None:
    if match := _STAMP.fullmatch(cell):
        return match
    text = " ".join(tidy(cell[:100]).strip("'\"=[]").split())
    if compact := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}{}".format(*compact.groups())
    elif _DATE.fullmatch(text) and re.search(r"\d{4}", text) and not text.isdigit():
        text += " 0:00"
    return _STAMP.fullmatch(text)


def _from_stamps(column: Column) -> Floats:
    dates: dict[str, int] = {}  # each date, and the index of its first row
    firsts, clocks = array("q"), array("q")
    style, has_seconds = None, False
    for index, cell in enumerate(column.cells()):
        try:
            date, clock, zone, second = _parts(cell)
            style = style or (bool(date), zone)
            if style != (bool(date), zone):
                raise ValueError("differs from the first row in its date or time zone's spelling")
        except ValueError as error:
            raise ScenarioError(
                f"{column.place(index)}: {cell[:60]!r} {error}. "
                "Write every row like 2020-01-16 12:10:03, or give seconds."
            ) from None
        has_seconds |= second
        firsts.append(dates.setdefault(date, index))
        clocks.append(clock)
    nanoseconds = (np.array(clocks) - clocks[0]).astype(float)
    if "" in dates:  # a clock that falls back by over half a day has passed midnight
        steps = np.diff(nanoseconds, prepend=0) / _BILLION
        days = np.cumsum(steps < -43200) - np.cumsum((steps > 82800) & (np.median(steps) < 0))
    else:
        by_date = day_numbers(dates, column, nanoseconds / _BILLION)
        days = by_date[np.searchsorted(list(dates.values()), firsts)]
    seconds = (days * 86400.0 * _BILLION + nanoseconds) / _BILLION
    if not has_seconds and (repeats := np.flatnonzero(np.diff(seconds) == 0)).size:
        raise ScenarioError(
            f"{column.place(repeats[0] + 1)}: the timestamps repeat and have no seconds, which a "
            "spreadsheet drops when it saves CSV. Use the original log, or show the seconds."
        )
    return seconds


def _parts(cell: str) -> tuple[str, int, str, bool]:
    """Return the date, the nanoseconds into it, the zone's name and whether it has seconds."""
    match = _match(cell)
    if not match:
        raise ValueError("is not a timestamp")
    date, hours, _, minute, second, fraction, half, zone, year = match.groups("")
    hour = int(hours)
    if not (date or second or half):
        raise ValueError("could be hours:minutes or minutes:seconds")
    if (half and hour > 12) or (date and hour > 24):
        raise ValueError("has no such hour")
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    offset, zone_name = _zone(zone)
    whole = hour * 3600 + int(minute) * 60 + int(second or 0) - offset
    clock = whole * _BILLION + (int(fraction[:9].ljust(9, "0")) if fraction else 0)
    return f"{date} {year}" if year else date, clock, zone_name, bool(second)


@lru_cache(maxsize=64)
def _zone(text: str) -> tuple[int, str]:
    """Return a zone's offset in seconds, and a name that all rows must share for it to hold."""
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?\b", text):
        return int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60), "UTC"
    name = text.strip().upper()
    return 0, "UTC" if name in ("Z", "GMT") else name
