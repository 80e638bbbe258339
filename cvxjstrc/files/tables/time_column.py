"""A column of times as seconds: numbers, Unix times, or timestamps in common spellings."""

import datetime
import math
import re
from array import array
from collections import Counter
from decimal import Decimal
from functools import lru_cache
from itertools import islice

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.column import BARE, Column, RowError
from cvxjstrc.files.tables.dates import DATE, day_numbers, is_date
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.numerals import split_quantity, tidy
from cvxjstrc.scenario.timestamps import BILLION, DAY, Moment
from cvxjstrc.scenario.units import EXACT, Unit, find_unit, require_unit
from cvxjstrc.support.arrays import Flags, Floats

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
_UNIX_DAY = datetime.date(1970, 1, 1).toordinal()
_TEN_DIGITS = {"yymmddhhmm": "%y%m%d%H%M", "yyyymmddhh": "%Y%m%d%H"}  # as long as a Unix time
# A clock that falls by over half a day has passed midnight. In a log that runs backwards, so has
# one that rises by over 23 hours.
MIDNIGHT_FALL, _MIDNIGHT_RISE = DAY / 2, 23 * 3600
_SAMPLE = 200  # rows, which show whether a column holds numbers or timestamps


MIDNIGHT = Moment((0,), False, "")


def to_nanoseconds(seconds: Floats) -> Floats:
    """Return times rounded to whole nanoseconds, which undoes the rounding of a shift."""
    return np.round(seconds, 9)


def is_timestamp(text: str) -> bool:
    """Return whether a text is a date or a time of day, and not a number."""
    match = _match(text)
    # Alone, 12.30 and 1.10.25 would both match; only the second is no number.
    return bool(match and (match["date"] or match["colon"] == ":" or match["second"]))


def is_clock(text: str) -> bool:
    """Return whether a text is a time of day without a date."""
    match = _match(text)
    return bool(match and not match["date"] and is_timestamp(text))


def has_dates(column: Column) -> bool:
    """Return whether a column starts with a date or a Unix time, and not with a duration."""
    first = next(column.cells())
    if is_timestamp(first):
        return not is_clock(first)
    return column.is_bare() and unix_unit(column, column.first_number()) is not None


def clock_times(column: Column) -> Floats | None:
    """Return the seconds since midnight, if every cell could be a time of day without a date."""
    clocks = array("q")
    for cell in column.cells():
        try:
            date, clock, zone, _ = _parts(cell)
        except ValueError:
            return None
        if date or zone or clock >= DAY * BILLION or not is_timestamp(cell):
            return None
        clocks.append(clock)
    return np.array(clocks) / BILLION


def is_date_in_doubt(one: Moment, other: Moment) -> bool:
    """Return whether the time between two moments depends on whether the day or the month is first.

    It does not count as doubt if one reading puts both on the same day.
    """
    days = [{each // (DAY * BILLION) for each in moment.nanoseconds} for moment in (one, other)]
    return max(map(len, days)) > 1 and days[0].isdisjoint(days[1])


def days_passed(clock: Floats) -> np.ndarray:
    """Return how often a clock has passed midnight by each row, given its times of day in s."""
    steps = np.diff(clock, prepend=clock[0])
    backwards = (steps > _MIDNIGHT_RISE) & (np.median(steps) < 0)
    return np.cumsum(steps < -MIDNIGHT_FALL) - np.cumsum(backwards)


def invalid_times(column: Column) -> Flags:
    """Return the rows that hold no time, or none of the kind that most rows hold."""
    if sum(map(is_timestamp, sample := list(islice(column.cells(), _SAMPLE)))) <= sum(
        bool(BARE.fullmatch(cell)) for cell in sample
    ):
        return ~fields.acceptable(column.parsed(invalid=math.nan), "any")
    styles = list(map(_style, column.cells()))
    usual = max((counts := Counter(filter(None, styles))), key=counts.__getitem__, default=())
    return np.array([style != usual for style in styles])


def _style(cell: str) -> tuple[bool, str] | None:
    """Return whether a timestamp has a date, and its zone. Return None if it is none."""
    try:
        date, _, zone, _ = _parts(cell)
    except ValueError:
        return None
    return (bool(date), zone) if not date or is_date(date) else None


def seconds_of(
    column: Column, distinct: bool = False, in_order: bool = True
) -> tuple[Floats, Moment | None]:
    """Return each row's time. Timestamps count from the first row, whose moment is returned too.

    If the times should be ``distinct``, timestamps that repeat for lack of seconds are refused.
    A clock can be seen to pass midnight only if the rows are ``in_order``.
    """
    if is_timestamp(next(column.cells())):
        return _from_stamps(column, distinct, in_order)
    seconds = column.numbers()
    if (unit := unix_unit(column, seconds[0])) is None:
        return seconds, None
    if column.unit is None and unit != "s":
        notice(f"{column.file}: {column.place()} is read as Unix time in {unit}.")
    elif column.unit is None and (dates := _as_ten_digit_dates(column, seconds)):
        return dates
    return _from_unix(column, column.unit or require_unit(unit, "time", ""))


def unix_unit(column: Column, first: float) -> str | None:
    """Return the unit in which a column's first value is a likely Unix time, if there is one."""
    for name in ("s", "ms", "us", "ns") if column.unit is None else ("s",):
        scale = float(require_unit(name, "time", "").scale)
        if _UNIX_SECONDS[0] <= first * scale <= _UNIX_SECONDS[1]:
            return name
    return None


def _as_ten_digit_dates(column: Column, numbers: Floats) -> tuple[Floats, Moment] | None:
    """Return what 2001161210 gives as a date, if the rows then come at more regular steps."""
    doubts = []
    for spelling, pattern in _TEN_DIGITS.items():
        try:
            moments = [_ten_digit_date(number, pattern) for number in numbers]
        except ValueError:
            continue
        seconds = np.array(moments) - moments[0]
        if len(np.unique(np.diff(seconds))) < len(np.unique(np.diff(numbers))):
            notice(
                f"{column.file}: {column.place()} is read as dates spelled {spelling}. If it holds "
                'Unix times, give it the unit "s" with the key units.'
            )
            return seconds, Moment((int(moments[0]) * BILLION,), True, "")
        doubts.append(spelling)
    if doubts:
        notice(
            f"{column.file}: {column.place()} is read as Unix time in s, but could also be dates "
            f"spelled {' or '.join(doubts)}. If so, write them like 2020-01-16 12:10:00; if not, "
            'give it the unit "s" with the key units.'
        )
    return None


def _ten_digit_date(number: float, pattern: str) -> float:
    digits = f"{number:010.0f}"
    moment = datetime.datetime.strptime(digits, pattern).replace(tzinfo=datetime.UTC)
    if number % 1 or not _UNIX_SECONDS[0] <= moment.timestamp() <= _UNIX_SECONDS[1]:
        raise ValueError
    return moment.timestamp()


def _from_unix(column: Column, unit: Unit) -> tuple[Floats, Moment]:
    """Subtract the first row in decimal, since a float of 1.6e9 s is coarser than 0.1 us."""

    def exact(cell: str) -> Decimal:
        digits, name = split_quantity(cell.strip("'=\""), column.place(), column.marks)
        return EXACT.multiply(Decimal(digits), (find_unit(name, "time") or unit).scale)

    first = exact(next(column.cells()))
    seconds = np.fromiter((EXACT.subtract(exact(cell), first) for cell in column.cells()), float)
    return seconds, Moment((int(EXACT.multiply(first, BILLION)),), True, "UTC")


def _match(cell: str) -> re.Match[str] | None:
    if match := _STAMP.fullmatch(cell):
        return match
    text = " ".join(tidy(cell[:100]).strip("'\"=[]").split())
    if compact := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}{}".format(*compact.groups())
    elif _DATE.fullmatch(text) and re.search(r"\d{4}", text) and not text.isdigit():
        text += " 0:00"
    return _STAMP.fullmatch(text)


def _from_stamps(column: Column, distinct: bool, in_order: bool) -> tuple[Floats, Moment]:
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
            raise RowError(
                f"{column.place(index)}: {cell[:60]!r} {error}. "
                "Write every row like 2020-01-16 12:10:03, or give seconds."
            ) from None
        has_seconds |= second
        firsts.append(dates.setdefault(date, index))
        clocks.append(clock)
    nanoseconds = (np.array(clocks) - clocks[0]).astype(float)
    if "" in dates:
        days, first_days = days_passed(nanoseconds / BILLION) * in_order, [_UNIX_DAY]
    else:
        by_date, first_days = day_numbers(dates, column, nanoseconds / BILLION)
        days = by_date[np.searchsorted(list(dates.values()), firsts)]
    seconds = (days * float(DAY) * BILLION + nanoseconds) / BILLION
    if distinct and not has_seconds and (repeats := np.flatnonzero(np.diff(seconds) == 0)).size:
        raise ScenarioError(
            f"{column.place(repeats[0] + 1)}: the timestamps repeat and have no seconds, which a "
            "spreadsheet drops when it saves CSV. Use the original log, or show the seconds."
        )
    moments = tuple((day - _UNIX_DAY) * DAY * BILLION + clocks[0] for day in first_days)
    return seconds, Moment(moments, "" not in dates, zone)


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
    clock = whole * BILLION + (int(fraction[:9].ljust(9, "0")) if fraction else 0)
    return f"{date} {year}" if year else date, clock, zone_name, bool(second)


@lru_cache(maxsize=64)
def _zone(text: str) -> tuple[int, str]:
    """Return a zone's offset in seconds, and a name that all rows must share for it to hold."""
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?\b", text):
        return int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60), "UTC"
    name = text.strip().upper()
    return 0, "UTC" if name in ("Z", "GMT") else name
