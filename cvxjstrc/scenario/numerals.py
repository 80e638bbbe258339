"""Numbers as people type them: either decimal mark, grouped digits, a typographic minus."""

import re
import reprlib
from collections.abc import Mapping

from cvxjstrc.errors import ScenarioError

# What "." and "," become in a number like 1,500: "." for a decimal mark, "" for a thousands
# separator. With a mark that is left out, such a number is refused.
Marks = Mapping[str, str]
POINT: Marks = {".": "."}

# The minus sign, what word processors put for it and for quotes, and spaces of every width.
TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
EITHER_MARK = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")

_NOT_FINITE = re.compile(r"[-+]?(inf|infinity|nan)", re.IGNORECASE | re.ASCII)
_QUANTITY = re.compile(
    r"([-+]?) ?([.,]?[0-9](?:[0-9.,'_]| (?=[0-9]))*+)([eE][-+]?[0-9]+)?+\s*+((?:[^\W\d]|%).*)?"
)
_UNGROUPED = re.compile(r"[0-9]*+[.,]?[0-9]*")
_GROUPED = re.compile(  # groups of two are India's
    r"([1-9][0-9]{0,2}([.,'_ ])(?:[0-9]{3}\2|[0-9]{2},(?<=,..,))*[0-9]{3})(?!\2)([.,][0-9]*)?"
)


def tidy(text: str) -> str:
    """Return a text trimmed, with typographic signs and spaces made plain."""
    return (text if text.isascii() else text.translate(TYPOGRAPHY)).strip()


def split_quantity(text: str, place: str, marks: Marks = POINT) -> tuple[str, str]:
    """Return a quantity's number, in Python's spelling, and the name of its unit.

    >>> split_quantity("1 234,5kB", "size")
    ('1234.5', 'kB')
    """
    text = tidy(text)
    if match := _QUANTITY.fullmatch(text):
        sign, digits, exponent, unit = match.groups("")
        if not exponent and EITHER_MARK.fullmatch(digits):
            return sign + _settled(digits, marks, place), unit
        if _UNGROUPED.fullmatch(digits):
            return sign + digits.replace(",", ".") + exponent, unit
        if grouped := _GROUPED.fullmatch(digits):
            whole, fraction = grouped[1].replace(grouped[2], ""), grouped[3] or ""
            return sign + whole + fraction.replace(",", ".") + exponent, unit
    if _NOT_FINITE.fullmatch(text):
        return text, ""
    raise ScenarioError(
        f"{place}: {reprlib.repr(text)} is not a number. Write one such as 1500, 1.5 or 1.5e3."
    )


def proven_mark(text: str) -> str | None:
    """Return the decimal mark of whoever wrote this quantity, if the text alone shows it."""
    match = _QUANTITY.fullmatch(tidy(text))
    if not match or (EITHER_MARK.fullmatch(match[2]) and not match[3]):
        return None
    if _UNGROUPED.fullmatch(match[2]):
        return match[2].strip("0123456789") or None
    if grouped := _GROUPED.fullmatch(match[2]):
        return grouped[3][0] if grouped[3] else {".": ",", ",": "."}.get(grouped[2])
    return None


def _settled(digits: str, marks: Marks, place: str) -> str:
    whole, mark, rest = digits[:-4], digits[-4], digits[-3:]
    if mark in marks:
        return whole + marks[mark] + rest
    raise ScenarioError(
        f"{place}: {digits!r} could mean {whole}{rest} or {float(f'{whole}.{rest}'):g}. Write "
        f"{whole}{rest} without the separator, or {whole}{mark}{rest}0 with a fourth decimal."
    )
