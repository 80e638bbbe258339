"""Finding where a table starts when its columns are named by position, so it may lack a header."""

import re
from collections.abc import Iterable, Set
from itertools import chain, islice

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.column import is_missing
from cvxjstrc.files.tables.delimited import HEADER_ROWS, Sheet
from cvxjstrc.files.tables.header import Header
from cvxjstrc.files.tables.time_column import is_timestamp
from cvxjstrc.scenario.numerals import tidy
from cvxjstrc.scenario.units import is_unit

_QUANTITY = re.compile(r"[-+]? ?[.,]?\d[\d.,'_ ]*(?:[eE][-+]?\d+)? ?(.*)")
_PLAIN = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
# A comma may be a decimal mark and a space may be part of a timestamp, so they come last.
_PRECEDENCE = "\t;|, "


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, with or without a unit, or a timestamp."""
    text = tidy(cell[:100]).strip("'=\"")
    match = _QUANTITY.fullmatch(text)
    return bool(match and (not match[1] or is_unit(match[1]))) or is_timestamp(text)


class PositionSearch:
    """Looks for the first row that has values at all these ``positions``, counted from 1."""

    def __init__(self, positions: list[int], codes: Set[float | str]) -> None:
        self.codes = codes
        self.places = [position - 1 for position in positions]

    def within(self, sheet: Sheet) -> Header | None:
        """Return the titles above that row, or empty ones if there are none."""
        before: list[list[str]] = []
        for row in islice(sheet.rows, HEADER_ROWS):
            cells = self._wanted(row)
            if any(map(is_value, cells)) and all(is_value(c) or is_missing(c) for c in cells):
                return self._header(sheet, before, row)
            before.append(row)
        return None

    def best(self, found: Iterable[Header]) -> Header | None:
        """Return the right one of a text's readings under different delimiters."""

        def rank(top: Header) -> tuple[bool, int, int]:
            first = next(row for row in top.ahead if any(map(is_value, self._wanted(row))))
            # In "0,5 12,5" the space separates, and the commas are decimal marks.
            spaced = top.sheet.delimiter == " " and all(map(_PLAIN.fullmatch, first))
            precedence = _PRECEDENCE.index(top.sheet.delimiter)
            if len(top.cells) == 1:
                return True, top.sheet.delimiter != ",", precedence
            return False, precedence > _PRECEDENCE.index("|") and not spaced, precedence

        return min((top.looking_ahead() for top in found), key=rank, default=None)

    def question(self, top: Header, file: str) -> None:
        """Speak up where a table without titles can be read in a second way."""
        if any(top.cells):
            return
        rows = [row for row in top.ahead if any(map(is_value, row))]
        first_only = self.places == [0] and len(top.cells) == 2 and top.sheet.delimiter == ","
        if first_only and all(_DECIMAL_COMMA.fullmatch(",".join(row)) for row in rows):
            raise ScenarioError(
                f"row {top.number + 1}: {','.join(rows[0])!r} could be one number or two columns. "
                "Give each column a title in the first row, and name the column by its title."
            )
        if rows[0] == [str(at) for at in range(len(top.cells))]:
            notice(
                f"{file}: row {top.number + 1} is read as values. If it holds the column numbers "
                "that pandas writes as titles, delete it."
            )

    def failure(self) -> ScenarioError:
        positions = " and ".join(str(at + 1) for at in sorted(self.places))
        return ScenarioError(
            f"no row has a number or a timestamp in column {positions}. Positions count from 1; "
            "check them, or name the columns by their titles."
        )

    def _wanted(self, row: list[str]) -> list[str]:
        if len(row) <= max(self.places) or row[0].lstrip().startswith(("#", "%", "//")):
            return []
        return [row[at] for at in self.places]

    def _header(self, sheet: Sheet, before: list[list[str]], first: list[str]) -> Header:
        rows = [first]
        while before and self._is_flawed_entry(before[-1], len(first)):
            rows.insert(0, before.pop())
        bare = [row[1:] if row[:1] in (["#"], ["%"]) else row for row in before]
        texts = [at for at, row in enumerate(bare) if any(row)]
        fitting = [at for at in texts if self._may_be_titles(bare[at], first, sheet.delimiter)][-2:]
        if len(fitting) == 2 and not self._are_units(bare[fitting[1]]):
            del fitting[0]
        number = fitting[0] + 1 if fitting else len(before)
        titles = bare[number - 1] if fitting else []
        return Header(
            sheet._replace(rows=chain(before[number:], rows, sheet.rows)),
            number,
            titles + [""] * (len(first) - len(titles)) * (not titles or not first[-1]),
            {at + 1: bare[at] for at in texts if at + 1 < number + (not fitting)},
        )

    def _is_flawed_entry(self, row: list[str], width: int) -> bool:
        """Return whether a row just above the first whole entry is an entry too."""
        cells = self._wanted(row) if len(row) == width else []
        return any(map(is_value, cells)) or (any(cells) and all(map(self._has_no_reading, cells)))

    def _has_no_reading(self, cell: str) -> bool:
        return is_missing(cell) or tidy(cell).lower() in self.codes

    def _may_be_titles(self, row: list[str], first: list[str], delimiter: str) -> bool:
        if len(row) <= max(self.places) or not all(row[at] for at in self.places):
            return False
        if any(is_value(row[at]) for at in self.places):
            return False
        if delimiter == " ":
            return len(row) == len(first)
        return not any(first[len(row) :])

    def _are_units(self, row: list[str]) -> bool:
        return any(is_unit(tidy(row[at]).strip("#%()[] ")) for at in self.places)
