"""How far a table's numbers may be from those that were meant, judging by their digits.

A program writes either a fixed count of significant digits or a fixed count of decimals, and may
drop zeros at the end. So the longest number shows the format, and a short one such as 50 is as
precise as the rest. A 0 is exact, and says nothing of the format.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress, repeat
from typing import NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.tables.column import END, Column
from cvxjstrc.scenario.numerals import split_quantity
from cvxjstrc.scenario.units import Unit, find_unit
from cvxjstrc.support.arrays import Flags, Floats

# Shorter numbers, such as 12.5 or the whole number 1024, were more likely chosen than rounded.
_FEWEST_DIGITS, _FEWEST_WHOLE_DIGITS = 4, 5
_DOUBLE_DIGITS, _SINGLE_DIGITS = 15, 7  # of a float64 and a float32
# This keeps all that matters of a number, in few distinct texts.
_SHAPE = str.maketrans("23456789", "11111111")


class Digits(NamedTuple):
    """The most ``significant`` digits and ``decimals`` among some numbers, and their ``units``.

    ``decimals`` is None if every number has an exponent. ``needed`` is ``significant`` without
    the zeros at the end.
    """

    significant: int = 0
    decimals: int | None = None
    units: frozenset[Unit] = frozenset()
    needed: int = 0

    @property
    def are_rounded(self) -> bool:
        """Whether the numbers are long enough to have been rounded, and in one unit."""
        fewest = _FEWEST_WHOLE_DIGITS if self.decimals == 0 else _FEWEST_DIGITS
        return self.significant >= fewest and len(self.units) == 1

    def at_least(self, other: "Digits") -> "Digits":
        """Return these digits, lengthened to those of other numbers in the same file."""
        decimals = [each.decimals for each in (self, other) if each.decimals is not None]
        significant = max(self.significant, other.significant)
        return self._replace(significant=significant, decimals=max(decimals, default=None))

    def error(self, values: Floats) -> Floats | None:
        """Return a bound on the rounding of each of these SI values; None if they are exact."""
        if not self.are_rounded:
            return None
        (unit,) = self.units
        if unit.decibels is None:
            written, slope = np.abs(values) / float(unit.scale), float(unit.scale)
        else:
            written = np.abs(10 * np.log10(np.where(values > 0, values, 1.0)) - unit.decibels)
            slope = values * math.log(10) / 10  # type: ignore[assignment]
        error = np.zeros(len(values))
        if self.significant < _DOUBLE_DIGITS:
            error = self._half_of_last_digit(written)
        if self.needed >= _SINGLE_DIGITS:
            with np.errstate(over="ignore"):
                single = written.astype(np.float32)
            if (np.abs(single - written) <= error + np.spacing(written)).all():
                error += np.spacing(single) / 2
        error[values == 0] = 0.0
        return error * slope if error.any() else None

    def _half_of_last_digit(self, written: Floats) -> Floats:
        first_place = np.floor(np.log10(np.where(written > 0, written, 1.0)))
        by_digits = np.where(written > 0, 10 ** (first_place + 1 - self.significant), 0.0)
        return np.maximum(by_digits, 0 if self.decimals is None else 10.0**-self.decimals) / 2


def digits_of(columns: Sequence[Column], chosen: Sequence[Flags] | None = None) -> Digits:
    """Return the digits of columns that were written in one format, or of ``chosen`` cells."""
    found, units, needed = Digits(), set(), 0
    for position, column in enumerate(columns):
        for number, name in _shapes(column, None if chosen is None else chosen[position]):
            mantissa, _, exponent = number.lower().removesuffix("e0").lstrip("+-").partition("e")
            whole, _, fraction = mantissa.removesuffix(".0").partition(".")
            needed = max(needed, len((whole + fraction).strip("0")))
            significant = (whole + fraction if fraction else whole.rstrip("0")).lstrip("0")
            found = found.at_least(Digits(len(significant), None if exponent else len(fraction)))
            units.add(find_unit(name, column.kind) or column.unit or column.default_unit)
            if needed >= _DOUBLE_DIGITS:
                break
    return found._replace(units=frozenset(units), needed=needed)


def _digits_needed(values: Floats) -> int:
    """Return the most significant digits that a value takes, or at least those of a float64."""
    longest = 0
    for value in np.unique(np.abs(values)).tolist():
        longest = max(longest, len(repr(value).partition("e")[0].replace(".", "").strip("0")))
        if longest >= _DOUBLE_DIGITS:
            break
    return longest


def would_look_rounded(values: Floats) -> bool:
    """Return whether exact numbers of one format are so short that they would pass for rounded."""
    fewest = _FEWEST_DIGITS if (values % 1).any() else _FEWEST_WHOLE_DIGITS
    return fewest <= _digits_needed(values) < _DOUBLE_DIGITS


def lengthened(values: Floats) -> list[object]:
    """Return a column's cells, with zeros added to the largest so that it shows a full format."""
    cells: list[object] = values.tolist()
    if values.max() > 0:  # a text with a minus sign would be guarded as a formula
        cells[values.argmax()] = f"{values.max():#.{_DOUBLE_DIGITS}g}"
    return cells


def _shapes(column: Column, chosen: Flags | None) -> Iterator[tuple[str, str]]:
    """Yield each distinct pattern of digits with its unit. A time such as 0:01:20 has none."""
    flags = repeat(True) if chosen is None else iter(chosen.tolist())
    for block in column.blocks:
        for shape in dict.fromkeys(compress(block.translate(_SHAPE).split(END), flags)):
            with suppress(ScenarioError):
                number, name = split_quantity(shape.strip("'=\""), "", column.marks)
                if "1" in number.lower().partition("e")[0]:  # 0 and -inf say nothing of the format
                    yield number, name
