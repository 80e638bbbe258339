"""The unit that a spreadsheet's number format shows beside a number."""

import operator
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from cvxjstrc.scenario.units import is_unit

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[Ee][-+]|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?)\]")
_TESTS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "=": operator.eq, "<>": operator.ne,
}  # fmt: skip


class _Section(NamedTuple):
    """One of a format's parts between semicolons."""

    condition: tuple[str, float] | None
    thousands: int  # each comma after the digits divides what is shown by 1000
    unit: str
    unmarked: bool = False  # whether it divides, and shows neither a unit nor the "k" of 5k


def shown(value: float, number_format: str) -> str:
    """Return a number to all its digits, in the unit that its format shows.

    >>> shown(5, "0 [$kB]"), shown(2500000, '0.0,," MB"'), shown(1.125, "0.0")
    ('5 kB', '2.500000e+0 MB', '1.125e0')
    """
    digits = repr(value)
    # With an exponent, 1.125 cannot be taken for a typed 1125.
    if "." in digits and "e" not in digits:
        digits += "e0"
    for condition, thousands, unit, _ in _sections(number_format):
        if condition is None or _TESTS[condition[0]](value, condition[1]):
            if unit and thousands:
                digits = f"{Decimal(digits).scaleb(-3 * thousands):e}"
            return f"{digits} {unit}" if unit else digits
    return digits


@lru_cache(maxsize=256)
def divides_silently(number_format: str) -> bool:
    """Return whether a format shows thousands or millions as plain numbers, like ``#,##0,``."""
    return any(section.unmarked for section in _sections(number_format))


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return [_section(tokens) for tokens in parts]


def _section(tokens: list[str]) -> _Section:
    match = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    condition = (match[1], float(match[2])) if match else None
    digits = [at for at, token in enumerate(tokens) if token in ("0", "#", "?", "General")]
    if not digits:
        return _Section(condition, 0, "")
    before, after = tokens[: digits[0]], tokens[digits[-1] + 1 :]
    thousands = after.count(",")
    prefix, suffix = ("".join(map(_literal, side)).strip(" ()[]:.") for side in (before, after))
    # A word that is no known unit is kept too, to be refused, unless it is the "k" of 5k.
    if is_unit(suffix) or (suffix[:1].isalpha() and not thousands):
        return _Section(condition, thousands, suffix)
    unit = prefix if len(prefix) > 1 and is_unit(prefix) else ""
    return _Section(condition, thousands, unit, bool(thousands) and not (unit or suffix))


def _literal(token: str) -> str:
    """Return the text that a token shows. ``[$kB-409]`` is a currency sign and a locale."""
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    return "" if token[0] in "[_*," else token.strip('"\\')
