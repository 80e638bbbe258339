"""Telling a table's entries from its notes, its totals and rows whose cells have slipped."""

import math
import re
from array import array
from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Collection, Iterator, Sequence
from itertools import compress, pairwise

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.source import quoted
from cvxjstrc.files.tables.alignment import Alignment
from cvxjstrc.files.tables.column import Column, RowError, is_missing
from cvxjstrc.files.tables.delimited import HEADER_ROWS
from cvxjstrc.files.tables.header import Header, clean_title, is_everyday
from cvxjstrc.files.tables.selection import Condition, RowRules
from cvxjstrc.files.tables.summary_rows import (
    STATISTICS,
    TOTALS,
    WORD_STARTS,
    is_saved_device,
    word_of,
)
from cvxjstrc.files.tables.time_column import is_timestamp
from cvxjstrc.scenario.numerals import tidy
from cvxjstrc.scenario.units import find_unit, is_unit
from cvxjstrc.support.arrays import Flags
from cvxjstrc.support.phrases import counted, first_few, plural

_COMMENT = re.compile(r"#(?!#+$|N/A|NV$|[A-Z/0]+[!?])|//|%")  # but not a spreadsheet's #REF!
_ROUND_A_UNIT = re.compile(r"^[#%/(\[ -]*(?:units?: *)?(?:in )?|[)\] -]+$", re.IGNORECASE)
_COMMENT_STARTS = frozenset("#/%")
_DOUBTFUL_STARTS = _COMMENT_STARTS.union(*(word[0] + word[0].upper() for word in WORD_STARTS))
# A sample this large shows what the other columns hold, and the last rows show any summaries.
_FIRST_ROWS, _LAST_ROWS = 2000, 24


Row = tuple[int, list[str]]  # its number and its cells


class Body:
    """The rows below a header that the ``rules`` keep.

    ``columns`` are the wanted ones of numbers, and ``label`` is a wanted one of names.
    """

    def __init__(
        self, top: Header, columns: list[Column], label: Column | None, rules: RowRules
    ) -> None:
        self.top, self.columns, self.label, self.rules = top, columns, label, rules
        self.conditions = [Condition(top, *entry) for entry in rules.where.items()]
        self.places = [column.at for column in columns]
        others = [each.at for each in (label, *self.conditions) if each]
        self.unread = [at for at in range(len(top.cells)) if at not in self.places + others]
        self.count = 0  # of the entries, kept or not
        self.blanks = array("i")  # the empty rows
        self.rows = columns[0].rows
        self.width = len(top.cells)
        self.titles = [clean_title(cell) for cell in top.cells]
        self.skipped = array("i")  # the rows that cannot be used
        self.alignment = Alignment(self)
        self.notes = array("i")
        self.passed: list[
            Row
        ] = []  # the notes and empty rows of a periodic log since its last entry
        # An oddity of every row is the file's style; of only some rows, it is a doubt.
        self.oddities: Counter[str] = Counter()
        self.doubts: dict[str, str] = {}
        self.remarks = dict(top.above)  # the rows of text round the entries, by number
        self.first: list[list[str]] = []  # of the entries that are kept
        self.last: deque[list[str]] = deque(maxlen=_LAST_ROWS)
        self.names: dict[str, int] = {}  # each label like "mean", and its first entry's row

    def entries(self) -> Iterator[list[str]]:
        """Yield each row that is an entry, and record its number."""
        self._take_units_above()
        conditions, record, keep = self.conditions, self.rows.append, self.last.append
        for number, row in (
            self._with_every_period(self._rows()) if self.rules.periodic else self._rows()
        ):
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
                raise ScenarioError(self.doubts[oddity])
        self._say_left_out(self.notes)

    def delete(self, marked: Flags) -> None:
        """Take these entries out again."""
        if not marked.any():
            return
        kept = ~marked
        for column in filter(None, [*self.columns, self.label]):
            column.keep(kept)
        self.first = list(compress(self.first, kept))
        self.last = deque(compress(self.last, kept[len(kept) - len(self.last) :]))
        self.rows[:] = array("i", compress(self.rows, kept))
        self.names = {word: number for word, number in self.names.items() if number in self.rows}

    def skip(self, marked: Flags) -> None:
        """Take these entries out as invalid."""
        self.skipped.extend(compress(self.rows, marked))
        if marked.all():
            raise self.nothing_usable()
        self.delete(marked)

    def nothing_usable(self) -> ScenarioError:
        """Return the error for a table all of whose rows were skipped."""
        return ScenarioError("no row can be used. Remove the key invalid_rows to see why.")

    def report_skipped(self, result: str = "left out") -> None:
        """Give the notice that counts the invalid rows."""
        if count := len(self.skipped):
            notice(
                f"{self.columns[0].file}: {counted(count, 'row')} of {self.count:,} cannot be used "
                f"and {'is' if count == 1 else 'are'} {result}: {plural(count, 'row')} "
                f"{first_few(sorted(self.skipped))}. Remove the key invalid_rows to see why."
            )

    def leave_out_totals(self, known: Collection[str] | None) -> None:
        """Take out the entries whose device is a word for a total, unless it is a real one."""
        if self.label is None:
            return
        names = set(self.label.cells())
        totals = {name for name in names if word_of(name) in TOTALS}
        if known is None:
            known = [name.strip() for name in totals if is_saved_device(self, name)]
        totals = {name for name in totals if name.strip() not in known}
        if totals and totals != names:
            marked = np.array([name in totals for name in self.label.cells()])
            self._say_left_out(list(compress(self.rows, marked)))
            self.count -= int(marked.sum())
            self.delete(marked)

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

    def doubt(self, oddity: str, message: str) -> None:
        """Count a row with this oddity, which is an error unless every row has it."""
        self.oddities[oddity] += 1
        self.doubts.setdefault(oddity, message)

    def _say_left_out(self, numbers: Sequence[int]) -> None:
        if numbers:
            notice(
                f"{self.columns[0].file}: row {numbers[0]} is left out as a note, a total or "
                f"a repeated header (such rows in all: {len(numbers):,})."
            )

    def _rows(self) -> Iterator[Row]:
        """Yield the entries, before the conditions choose among them."""
        time, width = self.places[0], self.width
        named = self.label is not None and self.label.at == 0
        for number, row in enumerate(self.top.sheet.rows, start=self.top.number + 1):
            usual = len(row) == width and row[time].lstrip(" -")[:1].isdigit()
            if usual and time and (label := row[0] or row[1])[:1] in _DOUBTFUL_STARTS:
                usual = named or not (
                    label[0] in _COMMENT_STARTS or label[:3].lower() in WORD_STARTS
                )
            if usual or self._is_entry(row, number):
                yield number, row

    def _with_every_period(self, entries: Iterator[Row]) -> Iterator[Row]:
        """Put the rows without a reading back among the entries, since each takes its time.

        Those after the last entry move no other, so they stay notes.
        """
        empty: list[int] = []
        for entry in entries:
            if self.passed:
                passed, self.passed = self.passed, []
                empty += [number for number, cells in passed if not any(cells)]
                for numbers in (self.notes, self.blanks):
                    del numbers[bisect_left(numbers, passed[0][0]) :]
                for number, cells in passed:
                    self.remarks.pop(number, None)
                    yield number, cells
            yield entry
        if empty:
            notice(
                f"{self.columns[0].file}: row {empty[0]} is empty, and is read as a period without "
                f"a reading (such rows in all: {len(empty):,}). If it is none, delete it."
            )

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
            if self.rules.periodic and self._is_empty_period(cells):
                self.passed.append((number, [""] * self.width))
        if not filled or self._take_units(cells):
            return False
        if self._is_note(cells, filled):
            self.notes.append(number)
            self._remark(cells, number)
            if self.rules.periodic and not self._repeats_header(cells):
                reading = (
                    " ".join(filled) if word_of(filled[0]) in TOTALS else cells[self.places[0]]
                )
                self.passed.append((number, self._with_reading(cells, reading)))
            return False
        if marked:
            self.doubt(
                "mark",
                f"row {number}, column 1: {cells[0][:40]!r} may be a name, or mark the row as a "
                "comment. Remove the sign to keep the row, or delete the row.",
            )
        if len(row) != self.width and self.top.sheet.delimiter:
            try:
                self.alignment.require(cells, len(row), number)
            except RowError:
                if not self.rules.skip:
                    raise
                if not self.rules.periodic:
                    self.count += 1
                    self.skipped.append(number)
                    return False
                cells = self._with_reading(cells, "misaligned")
        kept = all(condition.holds(cells) for condition in self.conditions)
        if kept and (word := word_of(filled[0])) in STATISTICS:
            self.names.setdefault(word, number)
        row[:] = cells
        return True

    def _with_reading(self, cells: list[str], text: str) -> list[str]:
        return [text if at == self.places[0] else cell for at, cell in enumerate(cells)]

    def _is_empty_period(self, cells: list[str]) -> bool:
        """Return whether an empty row stands for a period, and is not just the table's layout."""
        if not self.count and (self.width > 1 or any(cells)):
            return False
        ahead = list(map(any, self.top.ahead))
        is_double_spaced = len(ahead) > 3 and all(one != other for one, other in pairwise(ahead))
        return not is_double_spaced

    def _is_sample_without_value(self, row: list[str], cells: list[str]) -> bool:
        """Return whether a periodic log says that it has no reading here."""
        cell = cells[self.places[0]]
        if not self.rules.periodic:
            return False
        if not is_missing(cell):
            return cell.lower() in self.columns[0].codes and len(row) == self.width
        if self.width == 1:  # pandas writes "" there, which the csv module tells from a blank line
            return "--" not in cell and bool(cell or (row and self.top.sheet.delimiter))
        comment = _COMMENT.match(cells[0]) and self.places[0]
        whole = len(row) == self.width or not self.top.sheet.delimiter
        return whole and not comment and bool(re.search(r"\d", "".join(cells)))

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
        return self._repeats_header(cells)

    def _repeats_header(self, cells: list[str]) -> bool:
        return all(clean_title(cells[at]) == self.titles[at] for at in self.places)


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
