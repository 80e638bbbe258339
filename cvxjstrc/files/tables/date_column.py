"""A log's dates, where they have a column apart from the time of day."""

import re

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.column import END, Column
from cvxjstrc.files.tables.dates import DATE
from cvxjstrc.files.tables.timestamps import is_clock
from cvxjstrc.scenario.numerals import tidy

# A workbook's date cell comes with midnight.
_DATE = re.compile(rf"({DATE})(?:[ T]00:00:00)?", re.IGNORECASE | re.ASCII)
_UNMISTAKABLE = re.compile(r"\d{4}\D|\D\d{4}|/|[a-z]{3}", re.IGNORECASE)  # unlike 1.2.3
_TITLE = re.compile(r"(?<![a-z])(date|datum|day|doy|fecha|jour)(?![a-z])|日|дата")


def date_places(titles: list[str], first: list[str], places: list[int]) -> list[int]:
    """Return the other columns that may hold dates, if the first row's time has none."""
    if not is_clock(first[places[0]]):
        return []
    return [
        at
        for at, (title, cell) in enumerate(zip(titles, map(tidy, first), strict=False))
        if at not in places
        and (_TITLE.search(title.lower()) or (_DATE.fullmatch(cell) and _UNMISTAKABLE.search(cell)))
    ]


def join_dates(times: Column, candidates: list[Column]) -> None:
    """Put each row's date before its time. A date that never changes says nothing."""
    changing = [column for column in candidates if _changes(column)]
    dated = [column for column in changing if _DATE.fullmatch(tidy(next(column.cells())))]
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
        known = {cell: _DATE.fullmatch(tidy(cell)) for cell in set(cells)}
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
