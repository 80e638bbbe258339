"""A table's dates: in any order of day, month and year, and in a column of their own or not."""

import datetime
import re
from functools import lru_cache

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.column import END, Column
from cvxjstrc.scenario.numerals import tidy
from cvxjstrc.support.arrays import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
    r"(?:\d{1,4}(?:[-./_]|\. )\d\d?(?:[-./_]|\. )\d{1,4}|(?:19|20)\d{6}|\d{4}年\d\d?月\d\d?日"
    rf"|(?:\d{{4}}|{_DAY})[-/ ]?{_MONTH},?[-/ ]?\d{{1,4}}|{_MONTH}[-/ ]{_DAY}(?:,?[-/ ]\d{{4}})?)"
)
# A workbook's date cell comes with midnight.
_CELL = re.compile(rf"({DATE})(?:[ T]00:00:00)?", re.IGNORECASE | re.ASCII)
_UNMISTAKABLE = re.compile(r"\d{4}\D|\D\d{4}|/|[a-z]{3}", re.IGNORECASE)  # unlike 1.2.3
_TITLE = re.compile(r"(?<![a-z])(date|datum|day|doy|fecha|jour)(?![a-z])|日|дата")
_ORDERS = ("dmy", "mdy", "ymd")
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
    for order in _ORDERS:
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


@lru_cache(maxsize=1024)
def is_date(text: str) -> bool:
    """Return whether the calendar has this date, in some order of its parts."""
    return any(_ordinal(text, order) for order in _ORDERS)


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


def date_places(titles: list[str], first: list[str], places: list[int]) -> list[int]:
    """Return the other columns that may hold dates, by their titles and first cells."""
    return [
        at
        for at, (title, cell) in enumerate(zip(titles, map(tidy, first), strict=False))
        if at not in places
        and (_TITLE.search(title.lower()) or (_CELL.fullmatch(cell) and _UNMISTAKABLE.search(cell)))
    ]


def join_dates(times: Column, candidates: list[Column]) -> None:
    """Put each row's date before its time. A date that never changes says nothing."""
    changing = [column for column in candidates if _changes(column)]
    dated = [column for column in changing if _CELL.fullmatch(tidy(next(column.cells())))]
    if not dated:
        for column in changing:
            notice(
                f"{times.file}: {column.place()} is not read as a date, so a gap of whole days "
                f"would go unseen. If there is one, write {times.title!r} like 2020-01-16 12:10:03."
            )
        return
    if len(dated) > 1:
        raise ScenarioError(
            f"{dated[0].place()} and {dated[1].title!r} could both be the date of "
            f"{times.title!r}. Remove one of the two."
        )
    date, index = "", 0
    for position, block in enumerate(dated[0].blocks):
        cells, stamps = block.split(END), times.blocks[position].split(END)
        known = {cell: _CELL.fullmatch(tidy(cell)) for cell in set(cells)}
        for at, cell in enumerate(cells):
            if match := known[cell]:
                date = match[1]
            elif tidy(cell):  # an empty cell repeats the date above
                raise ScenarioError(
                    f"{dated[0].place(index + at)}: {cell[:40]!r} is no date. "
                    "Write every date like 2020-01-16."
                )
            stamps[at] = f"{date} {stamps[at].strip()}"
        times.blocks[position] = END.join(stamps)
        index += len(cells)
    notice(f"{times.file}: {times.place()} takes its dates from column {dated[0].title!r}.")


def _changes(column: Column) -> bool:
    first = next(column.cells())
    return any(set(block.split(END)) - {first, ""} for block in column.blocks)
