"""One column of a table: its cells as text, and as checked SI numbers."""

import math
import re
from array import array
from collections.abc import Iterator, Set
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, filterfalse, islice

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.source import looks_like_formula, quoted
from cvxjstrc.files.tables.header import other_reading, split_title, split_words
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.numerals import POINT, Marks, split_quantity, tidy
from cvxjstrc.scenario.units import SI, Kind, Unit, find_unit, require_unit
from cvxjstrc.support.arrays import Flags, Floats

END = "\0"  # between the cells of a block
LIKELY_TIME_OF_DAY = 3600  # s; a list of durations would start within its first hour
BARE = re.compile(r"[-+0-9.,'eE ]+")
_MISSING = re.compile(r"-*|\?|#?n/?a|n\.a\.|#nv|<na>|-?nan|null|none", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^-+0-9.eE \0]")
_EITHER: Marks = {".": ".", ",": "."}
_DURATION = re.compile(  # pandas and Python put whole days in front
    r"(?:([0-9]{1,9}) days?,? +)?([0-9]{1,9}):([0-5][0-9]):([0-5][0-9])(?:[.,]([0-9]+))?"
)
_CLOCK_OR_DATE = re.compile(r"\d:\d\d|\d([-./])\d\d?\1\d")
_CLOCK_FORMAT = re.compile(r"h+:mm|yy|utc|gmt|local|iso|unix|epoch", re.IGNORECASE)


class RowError(ScenarioError):
    """A fault of one row, which the key ``invalid_rows`` can get past."""


class NoRowsError(ScenarioError):
    """A table without entries, which is no fault in one file of several."""


@dataclass
class Column:
    """Cells are kept joined in blocks, which take a fifth of the memory of separate texts."""

    file: str
    sheet: str
    title: str
    kind: Kind
    rows: "array[int]"  # each cell's row, as a spreadsheet numbers them
    at: int  # the position in the row, from 0
    remarks: list[str] = field(default_factory=list)  # its cells in rows of units
    unit: Unit | None = None  # that of a cell that names none
    role: str = ""  # what the key units calls it; a schedule has no such key
    given_unit: Unit | None = None  # by that key, which wins over the title
    default_unit: Unit = SI  # where neither the file nor the user names one
    codes: Set[float | str] = frozenset()  # the logger's, for no reading; texts in lower case
    is_reading: bool = False  # whether it has a log's values, and so may have such codes
    marks: Marks = field(default_factory=lambda: POINT)
    blocks: list[str] = field(default_factory=list)

    def extend(self, cells: list[str]) -> None:
        block = END.join(cells)
        if block.count(END) >= len(cells):
            block = END.join(cell.replace(END, "\ufffd") for cell in cells)
        self.blocks.append(block)

    def keep(self, kept: Flags) -> None:
        """Delete the cells that are not marked. The caller does the same to ``rows``."""
        marks = iter(kept.tolist())
        blocks = (list(compress(block.split(END), marks)) for block in self.blocks)
        self.blocks = [END.join(cells) for cells in blocks if cells]

    def cells(self) -> Iterator[str]:
        for block in self.blocks:
            yield from block.split(END)

    def cell(self, index: int) -> str:
        return next(islice(self.cells(), index, None))

    def place(self, index: int | None = None) -> str:
        """Return the words that locate a cell, or else the column."""
        sheet = f"sheet {self.sheet!r}, " if self.sheet else ""
        row = "" if index is None else f"row {self.rows[index]}, "
        return f"{sheet}{row}column {self.title or self.at + 1!r}"

    def key_value(self) -> str:
        """Return what names this column in a scenario file."""
        return quoted(self.title) if self.title else str(self.at + 1)

    def lacks_unit(self) -> bool:
        """Return whether nobody has said what unit the column's numbers have."""
        return self.unit is None and self.is_bare()

    def is_bare(self) -> bool:
        """Return whether the first cell with a value is a number without a unit."""
        return bool(BARE.fullmatch(next(filterfalse(is_missing, self.cells()), "").strip()))

    def names(self) -> list[str]:
        """Return the cells as names, without the apostrophe that keeps one from being a formula."""
        known = {}
        for cell in dict.fromkeys(self.cells()):
            name = cell.strip()
            if not name:
                place = self.place(list(self.cells()).index(cell))
                raise RowError(f"{place}: the name is missing. Fill it in, or delete the row.")
            known[cell] = name.removeprefix("'") if looks_like_formula(name) else name
        return [known[cell] for cell in self.cells()]

    def stated_units(self) -> list[Unit]:
        """Return the units that the user, the title and the rows of units name."""
        names = [*split_title(self.title)[1], *self.remarks, self.title]
        return list(filter(None, [self.given_unit, *(find_unit(n, self.kind) for n in names)]))

    def settle_unit(self, verbatim: bool, scaled: bool) -> None:
        """Take the unit from the title or the user.

        A column that is named ``verbatim`` may have other remarks in its title too. One that is
        ``scaled`` has a number format that shows thousands or millions.
        """
        remarks = [*split_title(self.title)[1], *self.remarks]
        if verbatim:  # such as "minutes" or "ms_since_start"; "min" may be short for minimum
            words = [word for word in split_words(self.title) if len(word) > 1]
            remarks += [w for w in words if find_unit(w, self.kind) and w.lower() != "min"]
        for name in dict.fromkeys(remarks):
            if not name.strip("-") or (self.kind == "time" and _CLOCK_FORMAT.search(name)):
                continue
            # A received power is the one thing that is easily taken for a gain or an SNR.
            is_meant = find_unit(name, self.kind) or find_unit(name, "power")
            if self.given_unit:
                self._overrule(name, bool(is_meant))
            elif verbatim and not is_meant:
                notice(f"{self.file}: {self.place()}: {name!r} is not read as a unit.")
            else:
                self._take_unit(name)
        self.unit = self.unit or self.given_unit
        if scaled:
            doubt = f"{self.place()} has a number format that shows thousands or millions"
            fix = 'Put the unit that is shown into the format, as in #,##0, "kB", or use General.'
            if self.unit != self.given_unit:
                raise ScenarioError(f"{doubt}, so its unit may be that of either number. {fix}")
            notice(f"{self.file}: {doubt}. The stored numbers are read, not those shown. {fix}")

    def unit_key(self, name: str = "UNIT") -> str:
        """Return the words for how to state this column's unit."""
        if self.role:
            return f'set units = {{ {self.role} = "{name}" }}'
        return f"write the title as 'NAME ({name})'"

    def _overrule(self, name: str, is_meant: bool) -> None:
        """Say so if the key units overrules a title that plainly names another unit."""
        readings = find_unit(name, self.kind), find_unit(self._other_reading(name), self.kind)
        if is_meant and self.given_unit not in readings:
            notice(
                f"{self.file}: {self.place()}: the header says {name!r}, but the key units says "
                "otherwise, and the key is followed."
            )

    def _take_unit(self, name: str) -> None:
        try:
            unit = self._named_unit(name, self.place())
        except ScenarioError as error:
            raise ScenarioError(f"{error} To state the unit, {self.unit_key()}.") from None
        if self.unit not in (None, unit):
            raise ScenarioError(
                f"{self.place()} has a second unit, {name!r}. To choose one, {self.unit_key()}."
            )
        self.unit = unit
        if other := self._other_reading(name):
            read, meant = ("bytes", "bits") if "bit" in other else ("bits", "bytes")
            notice(
                f"{self.file}: {self.place()}: {name!r} could mean bits or bytes, and is read as "
                f"{read}. If it means {meant}, {self.unit_key(other)}."
            )

    def _other_reading(self, name: str) -> str:
        return "" if name in self.remarks else other_reading(name, self.title)

    def _named_unit(self, name: str, place: str) -> Unit:
        if self.kind == "gain" and find_unit(name, "power"):
            raise ScenarioError(
                f"{place}: {name!r} is not a unit of gain. Name a received power with the key "
                "received_dbm."
            )
        return require_unit(name, self.kind, place)

    def numbers(self) -> Floats:
        """Return the cells in SI units, each finite and within range."""
        values = self.checked(self.parsed())
        self.question_durations(values)
        return values

    def first_number(self) -> float:
        """Return the first cell in SI units, or NaN if it is missing."""
        return self._any_numbers(next(self.cells()), 0, may_miss=True)[0]

    def parsed(self, may_miss: bool = False, invalid: float | None = None) -> Floats:
        """Return the cells in SI units. If values ``may_miss``, those that do are NaN.

        ``invalid`` stands for a cell that cannot be read, which is otherwise an error.
        """
        result = np.empty(len(self.rows))
        start = 0
        for block in self.blocks:
            values = self._plain_numbers(block)
            values = values or self._any_numbers(block, start, may_miss, invalid)
            result[start : start + len(values)] = values
            start += len(values)
        return result

    def checked(self, result: Floats, sign: fields.Sign = "any") -> Floats:
        """Return the values of the first cells, if each is in range and has this sign."""
        for index in _extremes(result):
            try:
                fields.number(result[index], self.kind, self.place(index), sign)
            except ScenarioError as error:
                raise RowError(str(error)) from None
        return result

    def question_durations(self, result: Floats) -> None:
        """Give a notice if these values, read as durations, look like times of day."""
        clocks = ":" in self.blocks[0] and "day" not in self.blocks[0]
        if self.kind == "time" and result.min() >= LIKELY_TIME_OF_DAY and clocks:
            notice(
                f"{self.file}: {self.place()} is read as hours:minutes:seconds since time 0, "
                f"not as the time of day. Its earliest is {result.min():g} s."
            )

    def _plain_numbers(self, block: str) -> list[float] | None:
        """Return a block's values if ``float`` can read them all, which is far quicker."""
        if "." not in block and self.marks.get(",") == ".":
            block = block.replace(",", ".")
        elif "." in block and self.marks.get(".") != ".":
            return None
        with suppress(ValueError):
            if not _NOT_PLAIN.search(block):
                cells = block.split(END)
                values = list(map(float, cells))
                if not self.codes.isdisjoint(values if self.codes else ()):
                    return None
                if (unit := self.unit or self.default_unit) == SI:
                    return values
                return list(map(unit.to_si, map(str.strip, cells)))
        return None

    def _any_numbers(
        self, block: str, start: int, may_miss: bool, invalid: float | None = None
    ) -> list[float]:
        cells = block.split(END)
        known = dict.fromkeys(cells, math.nan)
        for cell in known:
            try:
                known[cell] = self._number(cell, may_miss)
            except ScenarioError as error:
                if invalid is None or not isinstance(error, RowError):
                    raise type(error)(f"{self.place(start + cells.index(cell))}{error}") from None
                known[cell] = invalid
        return [known[cell] for cell in cells]

    def _number(self, cell: str, may_miss: bool) -> float:
        """Return one cell's value. An error's message lacks only the place in front."""
        text = tidy(cell).strip("'")
        if _MISSING.fullmatch(text) or text.lower() in self.codes:
            if may_miss:
                return math.nan
            raise RowError(f": the value is missing ({text!r}). Fill it in, or delete the row.")
        if text.startswith("="):
            text = _quoted_by_formula(text)
        if self.kind == "time" and _CLOCK_OR_DATE.search(text):
            return _duration(text)
        try:
            name = split_quantity(text, "", _EITHER)[1]
            unit = self._named_unit(name, "") if name else self.unit or self.default_unit
        except ScenarioError as error:
            raise RowError(f"{error}{self._as_code(text)}") from None
        digits = split_quantity(text, "", self.marks)[0]  # a mark in doubt is no fault of the row
        if float(digits) in self.codes:
            return math.nan
        if self.given_unit not in (None, unit):
            raise ScenarioError(
                f": the cell says {name!r}, which disagrees with the key units. Correct one of "
                "the two, or remove that key."
            )
        return unit.to_si(digits)

    def _as_code(self, text: str) -> str:
        if not self.is_reading:
            return ""
        return f" If it stands for no reading, set missing_values = [{quoted(text[:40])}]."


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty, or says in one of the usual ways that it has no value."""
    return bool(_MISSING.fullmatch(tidy(cell).strip("'")))


def _extremes(values: Floats) -> list[int]:
    """Return where the least, the greatest and the least positive value are, NaN aside."""
    if np.isnan(values).all():
        return []
    positive = np.where(values > 0, values, np.inf)
    indices = np.nanargmin(values), np.nanargmax(values), positive.argmin()
    return sorted(int(index) for index in indices if not np.isnan(values[index]))


def _quoted_by_formula(text: str) -> str:
    """Return the 500 of ``="500"``, with which exporters keep a spreadsheet from reformatting."""
    if match := re.fullmatch(r'="(.*)"', text):
        return match[1]
    raise ScenarioError(
        ": a formula has no saved result. Open the file in a spreadsheet and save it again."
    )


def _duration(text: str) -> float:
    match = _DURATION.fullmatch(text)
    if not match:
        raise RowError(
            f": {text[:40]!r} is a date, or a time that can be read in two ways. Give the time "
            "since the start, in seconds or as hours:minutes:seconds. Deadlines may be dates only "
            "if the releases are too, or if the key origin says which moment is time 0."
        )
    days, hours, minutes, seconds, fraction = match.groups("0")
    whole = int(days) * 86400 + int(hours) * 3600 + int(minutes) * 60 + int(seconds)
    return float(f"{whole}.{fraction}")
