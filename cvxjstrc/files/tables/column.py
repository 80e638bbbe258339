"""One column of a table: its cells as text, and as checked SI numbers."""

import math
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.tables.header import split_title
from cvxjstrc.problem import fields
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.numerals import POINT, Marks, split_quantity, tidy
from cvxjstrc.problem.units import SI, Kind, Unit, find_unit, require_unit

END = "\0"  # between the cells of a block
_MISSING = re.compile(r"-*|\?|#?n/?a|n\.a\.|#nv|<na>|-?nan|null|none", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^-+0-9.eE \0]")
_DURATION = re.compile(  # pandas and Python put whole days in front
    r"(?:([0-9]{1,9}) days?,? +)?([0-9]{1,9}):([0-5][0-9]):([0-5][0-9])(?:[.,]([0-9]+))?"
)
_CLOCK_OR_DATE = re.compile(r"\d:\d\d|\d([-./])\d\d?\1\d")
_CLOCK_FORMAT = re.compile(r"h+:mm|yy|utc|gmt|local|iso|unix|epoch", re.IGNORECASE)


@dataclass
class Column:
    """Cells are kept joined in blocks, which take a fifth of the memory of separate texts."""

    file: str
    sheet: str
    title: str
    kind: Kind
    rows: "array[int]"  # each cell's row, as a spreadsheet numbers them
    remarks: list[str] = field(default_factory=list)  # its cells in rows of units
    unit: Unit | None = None  # that of a cell that names none
    marks: Marks = field(default_factory=lambda: POINT)
    blocks: list[str] = field(default_factory=list)

    def extend(self, cells: list[str]) -> None:
        block = END.join(cells)
        if block.count(END) >= len(cells):
            block = END.join(cell.replace(END, "\ufffd") for cell in cells)
        self.blocks.append(block)

    def cells(self) -> Iterator[str]:
        for block in self.blocks:
            yield from block.split(END)

    def cell(self, index: int) -> str:
        return next(islice(self.cells(), index, None))

    def place(self, index: int | None = None) -> str:
        """Return the words that locate a cell, or else the column."""
        sheet = f"sheet {self.sheet!r}, " if self.sheet else ""
        row = "" if index is None else f"row {self.rows[index]}, "
        return f"{sheet}{row}column {self.title!r}"

    def stated_units(self) -> list[Unit]:
        """Return the units that the title and the rows of units name."""
        names = [*split_title(self.title)[1], *self.remarks, self.title]
        return [unit for name in names if (unit := find_unit(name, self.kind))]

    def read_title(self, verbatim: bool) -> None:
        """Take the unit from the title. One named ``verbatim`` may have other remarks too."""
        remarks = [*split_title(self.title)[1], *self.remarks]
        if verbatim:  # such as "minutes" or "ms_since_start"; "min" may be short for minimum
            words = re.findall(r"[^\W_]{2,}", self.title)
            remarks += [w for w in words if find_unit(w, self.kind) and w.lower() != "min"]
        for name in remarks:
            if not name.strip("-") or (self.kind == "time" and _CLOCK_FORMAT.search(name)):
                continue
            # A received power is the one thing that is easily taken for a gain or an SNR.
            if verbatim and not (find_unit(name, self.kind) or find_unit(name, "power")):
                notice(f"{self.file}: {self.place()}: {name!r} is not read as a unit.")
                continue
            unit = require_unit(name, self.kind, self.place())
            if self.unit not in (None, unit):
                raise ScenarioError(f"{self.place()} has a second unit, {name!r}. Keep one.")
            self.unit = unit

    def numbers(self) -> Floats:
        """Return the cells in SI units, each finite and within range."""
        return self.checked(self.parsed())

    def parsed(self, may_miss: bool = False) -> Floats:
        """Return the cells in SI units. If values ``may_miss``, those that do are NaN."""
        result = np.empty(len(self.rows))
        start = 0
        for block in self.blocks:
            values = self._plain_numbers(block) or self._any_numbers(block, start, may_miss)
            result[start : start + len(values)] = values
            start += len(values)
        return result

    def checked(self, result: Floats, sign: fields.Sign = "any") -> Floats:
        """Return the values of the first cells, if each is in range and has this sign."""
        for index in _extremes(result):
            fields.number(result[index], self.kind, self.place(index), sign)
        clocks = ":" in self.blocks[0] and "day" not in self.blocks[0]
        if self.kind == "time" and result.min() >= 3600 and clocks:
            notice(
                f"{self.file}: {self.place()} is read as hours:minutes:seconds since time 0, "
                f"not as the time of day. Its earliest is {result.min():g} s."
            )
        return result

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
                if self.unit is None or self.unit == SI:
                    return values
                return list(map(self.unit.to_si, map(str.strip, cells)))
        return None

    def _any_numbers(self, block: str, start: int, may_miss: bool) -> list[float]:
        cells = block.split(END)
        known = dict.fromkeys(cells, math.nan)
        for cell in known:
            try:
                known[cell] = self._number(cell, may_miss)
            except ScenarioError as error:
                raise ScenarioError(f"{self.place(start + cells.index(cell))}{error}") from None
        return [known[cell] for cell in cells]

    def _number(self, cell: str, may_miss: bool) -> float:
        """Return one cell's value. An error's message lacks only the place in front."""
        text = tidy(cell).strip("'")
        if _MISSING.fullmatch(text):
            if may_miss:
                return math.nan
            raise ScenarioError(
                f": the value is missing ({text!r}). Fill it in, or delete the row."
            )
        if text.startswith("="):
            text = _quoted_by_formula(text)
        if self.kind == "time" and _CLOCK_OR_DATE.search(text):
            return _duration(text)
        digits, name = split_quantity(text, "", self.marks)
        return (require_unit(name, self.kind, "") if name else self.unit or SI).to_si(digits)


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
        raise ScenarioError(
            f": {text[:40]!r} is a date, or a time that can be read in two ways. Give the time "
            "since the start, in seconds or as hours:minutes:seconds."
        )
    days, hours, minutes, seconds, fraction = match.groups("0")
    whole = int(days) * 86400 + int(hours) * 3600 + int(minutes) * 60 + int(seconds)
    return float(f"{whole}.{fraction}")
