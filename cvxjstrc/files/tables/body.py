"""Telling a table's entries from its notes, its totals and rows whose cells have slipped."""

import math
import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.source import quoted
from cvxjstrc.files.tables.column import Column, is_missing
from cvxjstrc.files.tables.delimited import HEADER_ROWS
from cvxjstrc.files.tables.header import Header, clean_title, is_everyday
from cvxjstrc.files.tables.selection import Condition
from cvxjstrc.files.tables.summary_rows import STATISTICS, TOTALS, WORD_STARTS, word_of
from cvxjstrc.files.tables.timestamps import is_timestamp
from cvxjstrc.scenario.numerals import tidy
from cvxjstrc.scenario.units import find_unit, is_unit

_COMMENT = re.compile(r"#(?!#+$|N/A|NV$|[A-Z/0]+[!?])|//|%")  # but not a spreadsheet's #REF!
_ROUND_A_UNIT = re.compile(r"^[#%/(\[ -]*(?:units?: *)?(?:in )?|[)\] -]+$", re.IGNORECASE)
_COMMENT_STARTS = frozenset("#/%")
_DOUBTFUL_STARTS = _COMMENT_STARTS.union(*(word[0] + word[0].upper() for word in WORD_STARTS))
# A sample this large shows what the other columns hold, and the last rows show any summaries.
_FIRST_ROWS, _LAST_ROWS = 2000, 24


class Body:
    """The rows below a header that meet the ``conditions``.

    ``columns`` are the wanted ones of numbers, and ``label`` is a wanted one of names.
    """

    def __init__(
        self, top: Header, columns: list[Column], label: Column | None, conditions: list[Condition]
    ) -> None:
        self.top, self.columns, self.label, self.conditions = top, columns, label, conditions
        self.places = [column.at for column in columns]
        others = [each.at for each in (label, *conditions) if each]
        self.unread = [at for at in range(len(top.cells)) if at not in self.places + others]
        self.count = 0  # of the entries, kept or not
        self.blanks = array("i")  # the empty rows
        self.rows = columns[0].rows
        self.width = len(top.cells)
        self.titles = [clean_title(cell) for cell in top.cells]
        self.mended = False
        self.notes = array("i")
        # An oddity of every row is the file's style; of only some rows, it is a doubt.
        self.oddities: Counter[str] = Counter()
        self.doubts: dict[str, ScenarioError] = {}
        self.remarks = dict(top.above)  # the rows of text round the entries, by number
        self.first: list[list[str]] = []  # of the entries that are kept
        self.last: deque[list[str]] = deque(maxlen=_LAST_ROWS)
        self.names: dict[str, int] = {}  # each label like "mean", and its first entry's row

    def entries(self) -> Iterator[list[str]]:
        """Yield each row that is an entry, and record its number."""
        self._take_units_above()
        time, width, record, keep = self.places[0], self.width, self.rows.append, self.last.append
        conditions, named = self.conditions, self.label is not None and self.label.at == 0
        for number, row in enumerate(self.top.sheet.rows, start=self.top.number + 1):
            usual = len(row) == width and row[time].lstrip(" -")[:1].isdigit()
            if usual and time and (label := row[0] or row[1])[:1] in _DOUBTFUL_STARTS:
                usual = named or not (
                    label[0] in _COMMENT_STARTS or label[:3].lower() in WORD_STARTS
                )
            if not (usual or self._is_entry(row, number)):
                continue
            self.count += 1
            if conditions and not all(condition.holds(row) for condition in conditions):
                continue
            record(number)
            keep(row)
            if len(self.first) < _FIRST_ROWS:
                self.first.append(row)
            yield row
        for oddity, count in self.oddities.items():
            if count < self.count:
                raise self.doubts[oddity]
        if self.notes:
            notice(
                f"{self.columns[0].file}: row {self.notes[0]} is left out as a note, a total or "
                f"a repeated header (such rows in all: {len(self.notes):,})."
            )

    def sample(self, at: int) -> list[str]:
        """Return a column's cells in the first and the last entries."""
        later = len(self.rows) - len(self.first)
        return [row[at] for row in self.first + (list(self.last)[-later:] if later else [])]

    def key_value(self, at: int) -> str:
        """Return what names a column in a scenario file: its title, or else its position."""
        return quoted(self.titles[at]) if self.titles[at] else str(at + 1)

    def question_names(self, before: float = math.inf) -> None:
        """Speak up if an entry ``before`` this row is labelled like a summary."""
        for word, number in self.names.items():
            doubt = f"row {number}: {word!r} may be a name, or mark a summary of the rows above."
            if number < before and word == "sum":
                raise ScenarioError(f"{doubt} Rename it to keep the row, or delete the row.")
            if number < before:
                notice(f"{self.columns[0].file}: {doubt} It is kept; if a summary, delete it.")

    def _is_entry(self, row: list[str], number: int) -> bool:
        """Return whether an unusual row is an entry, and then pad it to the header's width."""
        cells = [tidy(cell).strip("\0\x1a") for cell in row] + [""] * (self.width - len(row))
        filled = [cell for cell in cells if cell.strip("-=_:`")]
        marked = _COMMENT.match(cells[0])
        if self._is_sample_without_value(row, cells):
            row[:] = cells
            return True
        if marked and (0 in self.places or not cells[self.places[0]][:1].isdigit()):
            if self.count or not self._take_sure_units(cells):
                self._remark(cells, number)
            return False
        if not filled:
            self.blanks.append(number)
        if not filled or self._take_units(cells):
            return False
        if self._is_note(cells, filled):
            self.notes.append(number)
            self._remark(cells, number)
            return False
        if marked and self._first_of("mark"):
            self.doubts["mark"] = ScenarioError(
                f"row {number}, column 1: {cells[0][:40]!r} may be a name, or mark the row as a "
                "comment. Remove the sign to keep the row, or delete the row."
            )
        if len(row) != self.width and self.top.sheet.delimiter:
            self._require_aligned(cells, len(row), number)
        kept = all(condition.holds(cells) for condition in self.conditions)
        if kept and (word := word_of(filled[0])) in STATISTICS:
            self.names.setdefault(word, number)
        row[:] = cells
        return True

    def _is_sample_without_value(self, row: list[str], cells: list[str]) -> bool:
        """Return whether a log without times lacks a value here. The row still takes its time."""
        if len(self.columns) > 1 or not is_missing(cell := cells[self.places[0]]):
            return False
        if self.width == 1:  # pandas writes "" there, which the csv module tells from a blank line
            return "--" not in cell and bool(cell or (row and self.top.sheet.delimiter))
        comment = _COMMENT.match(cells[0]) and self.places[0]
        whole = len(row) == self.width or not self.top.sheet.delimiter
        return whole and not comment and bool(re.search(r"\d", "".join(cells)))

    def _first_of(self, oddity: str) -> bool:
        self.oddities[oddity] += 1
        return self.oddities[oddity] == 1

    def _take_units(self, cells: list[str]) -> bool:
        """Return whether this is a row of units just below the titles, and keep them."""
        if self.count:
            return False
        names = _unit_names(cells, self.places)
        if not any(map(is_unit, names)) or re.search(r"\d", "".join(names)):
            return False
        self._keep_units(names)
        return True

    def _take_sure_units(self, cells: list[str]) -> bool:
        """Do as ``_take_units`` for a row that would be ignored, so might hold anything."""
        if self.top.sheet.delimiter == " " and cells[0] in ("#", "%", "//"):
            cells = cells[1:]
        names = _unit_names(cells, self.places)
        if sure := _are_units(names, self.columns):
            self._keep_units(names)
        return sure

    def _take_units_above(self) -> None:
        number = max(self.remarks, default=0)
        if number and self._take_sure_units(self.remarks[number]):
            del self.remarks[number]

    def _keep_units(self, names: list[str]) -> None:
        for column, name in zip(self.columns, names, strict=True):
            column.remarks.append(name)

    def _remark(self, cells: list[str], number: int) -> None:
        if len(self.remarks) < 2 * HEADER_ROWS:
            self.remarks[number] = cells

    def _is_note(self, cells: list[str], filled: list[str]) -> bool:
        word = word_of(filled[0])
        if word in TOTALS or not any(cells[at] for at in self.places):
            return True
        if word in STATISTICS and not re.search(r"\d", cells[self.places[0]]):
            return True
        if len(filled) == 1:
            return filled[0].lstrip("(*[ ")[:1].isalpha() and not is_timestamp(filled[0])
        return all(clean_title(cells[at]) == self.titles[at] for at in self.places)

    def _require_aligned(self, cells: list[str], length: int, number: int) -> None:
        delimiter = self.top.sheet.delimiter
        if delimiter == " ":
            raise self._misaligned(length, number)
        if any(cells[self.width :]):
            self._drop_stray_cells(cells, number)
            return
        if length > self.width and cells[0] in ("0", "1") and not self.count:
            notice(
                f"{self.columns[0].file}: row {number} has more cells than the header, and is "
                "read from the left. If its first cell is a row number, give that column a title."
            )
        # A comma inside a number pushes an empty last cell out, which looks like a spare comma.
        may_be_pushed = delimiter == "," and self.width - 1 not in self.places
        if length > self.width and may_be_pushed and self._first_of(f"{length} cells"):
            self.doubts[f"{length} cells"] = self._misaligned(length, number)

    def _drop_stray_cells(self, cells: list[str], number: int) -> None:
        """Mend a row that is too long only by empty cells right after the columns that are read."""
        after = max(set(range(self.width)).difference(self.unread)) + 1
        spare = max(at for at, cell in enumerate(cells) if cell) + 1 - self.width
        if any(cells[after : after + spare]):
            raise self._misaligned(len(cells), number)
        del cells[after : after + spare]
        if self.top.sheet.delimiter == "," and not self.mended:
            notice(
                f"{self.columns[0].file}: row {number} has more cells than the header, and is read "
                "from the left. If a number in it has a comma, put quotes round that number."
            )
        self.mended = True

    def _misaligned(self, length: int, number: int) -> ScenarioError:
        delimiter = self.top.sheet.delimiter
        fix = f"put quotes round any number or text that has {delimiter!r} in it"
        model = f"the header in row {self.top.number}" if any(self.titles) else "the first row"
        return ScenarioError(
            f"row {number} has {length} cells, but {model} has "
            f"{self.width}, so its values may be in the wrong columns. Give each column a title, "
            f"and {'separate the cells with commas or tabs' if delimiter == ' ' else fix}."
        )


def _unit_names(cells: list[str], places: list[int]) -> list[str]:
    """Return what a row of units would say of each wanted column."""
    cells = [*cells, *[""] * (max(places) + 1 - len(cells))]
    return [_ROUND_A_UNIT.sub("", tidy(cells[at][:100])) for at in places]


def _are_units(names: list[str], columns: list[Column]) -> bool:
    """Return whether some columns are given a unit of their kind, and none anything else."""
    pairs = zip(names, columns, strict=True)
    given = [name for name in names if name]
    return (len(given) > 1 or not all(map(is_everyday, given))) and all(
        find_unit(name, column.kind) for name, column in pairs if name
    )
