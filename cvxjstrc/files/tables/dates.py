"""The days between a log's dates, whichever of day, month and year comes first."""

import datetime
import re

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.column import Column
from cvxjstrc.support.arrays import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    r"(?:\d{1,4}(?:[-./_]|\. )\d\d?(?:[-./_]|\. )\d{1,4}|(?:19|20)\d{6}|\d{4}年\d\d?月\d\d?日"
    rf"|(?:\d{{4}}|{_DAY})[-/ ]?{_MONTH},?[-/ ]?\d{{1,4}}|{_MONTH}[-/ ]{_DAY}(?:,?[-/ ]\d{{4}})?)"
)
_LONGEST_BREAK = 3600  # s; a log that steps over midnight by less has run on


def day_numbers(
    dates: dict[str, int], column: Column, clock: Floats
) -> tuple[np.ndarray, list[int]]:
    """Return the days from the first date to each, and each day that the first date may be.

    ``dates`` has the index of each date's first row, and ``clock`` each row's time of day (s).
    Differences matter most, so 01/02/2020 needs settling only if the log has another date too.
    """
    readings: dict[tuple[int, ...], list[int]] = {}
    worst = 0
    for order in ("dmy", "mdy", "ymd"):
        days = [_ordinal(date, order) for date in dates]
        if 0 in days:
            worst = max(worst, days.index(0))
        else:
            readings.setdefault(tuple(day - days[0] for day in days), []).append(days[0])
    texts, firsts = list(dates), np.array(list(dates.values()))
    if not readings:
        raise ScenarioError(
            f"{column.place(firsts[worst])}: {texts[worst]!r} is no date, or is not written in the "
            "order of the rows above. Write every date like 2020-01-16."
        )
    if len(readings) == 1:
        only = next(iter(readings))
        return np.array(only), readings[only]
    steps = clock[firsts[1:]] - clock[firsts[1:] - 1]
    unbroken = [
        days for days in readings if (abs(np.diff(days) * 86400 + steps) <= _LONGEST_BREAK).all()
    ]
    if len(unbroken) != 1:
        raise ScenarioError(
            f"{column.place(firsts[1])}: {texts[0]!r} and {texts[1]!r} could have the day or the "
            "month first. Write every date like 2020-01-16."
        )
    notice(
        f"{column.file}: {column.place(firsts[1])}: {texts[1]!r} is read as the day next to "
        f"{texts[0]!r}, since the clock runs on over midnight."
    )
    return np.array(unbroken[0]), readings[unbroken[0]]


def _ordinal(text: str, order: str) -> int:
    """Return a date's number in the calendar, or 0. ``order`` settles what is in doubt."""
    parts = re.findall(r"\d+", text)
    if name := re.search("|".join(_MONTHS), text.lower()):
        month = str(_MONTHS.index(name[0]) + 1)
        # With no year, a year that has no 29 February refuses that date, and counts the rest.
        parts = [parts[0], month, parts[1] if parts[1:] else "2001"]
        order = "dmy"
    elif len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts[0]) == 4:
        order = "ymd"
    try:
        fields = dict(zip(order, map(int, parts), strict=True))
        year = fields["y"] + 2000 * (fields["y"] < 100)
        return datetime.date(year, fields["m"], fields["d"]).toordinal()
    except ValueError:
        return 0
