"""Units that stand apart from their numbers: in a column or a note of their own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import BARE, Column
from cvxjstrc.files.tables.header import is_everyday
from cvxjstrc.scenario.numerals import tidy
from cvxjstrc.scenario.units import SI_UNIT, find_unit, is_unit

_UNIT_TITLE = re.compile(r"(.*[ _])?units?", re.IGNORECASE)
_UNIT_IN_NOTE = re.compile(r"(\bin |[(\[:=,;#] ?|^)(?!in )([^\W\d_]+(?:/\w+)?)\b", re.IGNORECASE)
_STATES_UNITS = re.compile(r"\bin |[(\[]|unit|size|data|time|deadline|rate", re.IGNORECASE)
_DIGIT = re.compile(r"\d")  # a note with figures may be about those
_UNIX = re.compile(r"[0-9]{10}")
_GRADES = ("D", "H", "S")  # nobody writes days, hours or seconds so
_MOST_OTHER_CELLS = 20  # a column with this many more other cells than units holds something else


def check_notes(notes: dict[int, list[str]], columns: list[Column], delimiter: str) -> None:
    """Refuse bare numbers whose unit a note states, or give a notice if it only may."""
    texts = {
        number: tidy((" " if delimiter == " " else ",").join(filter(None, cells))[:500])
        for number, cells in notes.items()
    }
    for column in filter(_is_bare, columns):
        for number, text in texts.items():
            if name := _unit_in(text, column):
                doubt = _contradiction(number, name, column)
                is_vague = is_everyday(name) or _DIGIT.search(text)
                if _STATES_UNITS.search(text) and not (is_vague or column.given_unit):
                    raise ScenarioError(doubt)
                taken = "that key's unit" if column.given_unit else SI_UNIT[column.kind]
                notice(f"{column.file}: {doubt} It is read in {taken}.")
                break


def _contradiction(number: int, name: str, column: Column) -> str:
    start = f"row {number} names the unit {name!r}, but {column.place()}"
    if column.given_unit:
        return f"{start} has another by the key units."
    return f"{start} has none. To say which unit is meant, {column.unit_key(name)}."


def _unit_in(text: str, column: Column) -> str:
    """Return the first unit in a note that would change a column's values."""
    named = _UNIT_IN_NOTE.findall(text)
    if column.given_unit and any(find_unit(n, column.kind) == column.given_unit for _, n in named):
        return ""
    for lead, name in named:
        changes = find_unit(name, column.kind) not in (
            None,
            column.given_unit or column.default_unit,
        )
        if changes and (name[1:] or lead.lower() == "in "):
            return str(name)
    return ""


def _is_bare(column: Column) -> bool:
    if column.unit != column.given_unit or column.kind == "gain":
        return False
    first = next(column.cells())
    return bool(BARE.fullmatch(first)) and not (column.kind == "time" and _UNIX.match(first))


@dataclass
class _Tally:
    """What has been seen in a column that is not wanted."""

    at: int
    titled: bool  # as a column of units
    units: int = 0
    others: int = 0  # not counting dashes
    patience: int = _MOST_OTHER_CELLS
    clash: tuple[int, str, Column] | None = None  # the first unit that would change a value
    worded: bool = False  # whether such a unit is longer than a letter, which may be a grade


class UnitColumns:
    """Watches the other columns for as long as their cells may be units of the wanted ones."""

    def __init__(self, body: Body) -> None:
        self.rows, self.spaced = body.rows, body.top.sheet.delimiter == " "
        self.wanted = {column.at: column for column in body.columns}
        self.tallies = [
            _Tally(at, bool(_UNIT_TITLE.fullmatch(title) if title else at - 1 in self.wanted))
            for at, title in enumerate(body.titles)
            if at in body.unread
        ]
        self.watched = self.tallies
        self.harmless: set[str] = set()

    def watch(self, rows: Iterator[list[str]]) -> Iterator[list[str]]:
        """Pass the body's entries on, and at their end speak up about a column of units."""
        for row in rows:
            for tally in self.watched:
                if row[tally.at]:
                    self._see(tally, row, self.rows[-1])
            yield row
        self._finish()

    def _see(self, tally: _Tally, row: list[str], number: int) -> None:
        """Count a row's cell in one of the ``watched`` columns."""
        cell = row[tally.at]
        if cell in self.harmless:
            tally.units += 1
        elif is_unit(name := tidy(cell).strip("()[].")) and (tally.titled or name not in _GRADES):
            tally.units += 1
            self._compare(tally, name, row, number)
        else:
            tally.others += bool(name.strip("-"))
            tally.patience -= 1
            if tally.patience < -tally.units and not tally.titled:
                self.watched = [other for other in self.watched if other is not tally]

    def _compare(self, tally: _Tally, name: str, row: list[str], number: int) -> None:
        if not any(find_unit(name, column.kind) for column in self.wanted.values()):
            self.harmless.add(name)
        for at, column in self.wanted.items():
            unit = find_unit(name, column.kind)
            # The scenario says whether a gain is in dB, and a timestamp takes no unit.
            if not unit or column.kind == "gain" or not BARE.fullmatch(row[at]):
                continue
            if unit not in (column.stated_units() or [column.default_unit]):
                tally.clash = tally.clash or (number, name, column)
                tally.worded |= len(name) > 1
            else:
                self.harmless.add(name)

    def _finish(self) -> None:
        """Refuse a column of units, and give a notice of one that only may be."""
        for tally in self.tallies:
            if tally.clash is None:
                continue
            number, name, column = tally.clash
            beside = self.wanted.get(tally.at - 1) is column
            place = f"row {number}, column {tally.at + 1}"
            fix = f"If it holds for all rows of {column.place()}, {column.unit_key(name)}."
            if (
                tally.titled
                or (not tally.others and (beside or tally.worded))
                or (self.spaced and beside and tally.worded)
            ):
                raise ScenarioError(
                    f"{place}: the unit {name!r} has a column of its own. {fix} Otherwise put each "
                    "unit in its value's cell, and remove that column."
                )
            if tally.units > tally.others or (beside and tally.worded):
                notice(f"{column.file}: {place}: {name!r} is not read as a unit. {fix}")
