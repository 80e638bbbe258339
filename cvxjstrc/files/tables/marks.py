"""Settling whether a table's 1,500 or 1.500 is one and a half or fifteen hundred."""

import re

from cvxjstrc.errors import notice
from cvxjstrc.files.tables.column import Column
from cvxjstrc.scenario.numerals import EITHER_MARK, Marks, proven_mark

_DOUBTFUL = re.compile(rf"(?<![0-9.,:_]){EITHER_MARK.pattern}(?![0-9.,]|[eE][-+]?[0-9])")
_ROUND = re.compile(rf"{_DOUBTFUL.pattern}(?<=0)")
_WHOLE = re.compile(r"(?:^|\0) *[1-9][0-9]{0,2} *(?:$|\0)")
_MILLIONS = re.compile(r"\.[0-9]{3}\.")
_PROVEN: dict[str, Marks] = {".": {".": ".", ",": ""}, ",": {",": ".", ".": ""}}


def settle_marks(columns: list[Column], delimiter: str) -> None:
    """Give each column its ``marks``: by its other numbers, the table's, or the delimiter."""
    if delimiter == "," and not any(_has(c, ",") or _search(_MILLIONS, c) for c in columns):
        return  # plain CSV
    doubts = [_search(_DOUBTFUL, column) for column in columns]
    proofs = [_proofs(column) if any(doubts) else set() for column in columns]
    for column, doubt, proof in zip(columns, doubts, proofs, strict=True):
        proven = proof or set().union(*proofs)
        if not doubt:
            column.marks = {".": ".", ",": "."}
        elif proven:
            column.marks = _PROVEN[min(proven)] if len(proven) == 1 else {}
        else:
            column.marks = _by_custom(column, delimiter, doubt)


def _by_custom(column: Column, delimiter: str, doubt: str) -> Marks:
    """Return the marks that go with a delimiter, where no number proves them."""
    # Whoever writes 1.5 as 1.500 writes 500 as 500.000, so 500 beside 1.500 shows thousands.
    grouped = _search(_ROUND, column) and _search(_WHOLE, column)
    if delimiter == "," and "," in doubt:
        return _PROVEN["."] if grouped else {}
    mark = "," if delimiter == ";" else "."
    if grouped or mark not in doubt:
        return {}
    notice(
        f"{column.file}: {column.place()}: {doubt!r} is read as a decimal fraction. If its "
        f"{mark!r} separates thousands, save the table without that separator."
    )
    return {mark: "."}


def _has(column: Column, mark: str) -> bool:
    return any(mark in block for block in column.blocks)


def _search(pattern: re.Pattern[str], column: Column) -> str:
    return next((match[0] for match in map(pattern.search, column.blocks) if match), "")


def _proofs(column: Column) -> set[str]:
    """Return the decimal marks that a column's numbers prove."""
    present = {mark for mark in ".," if _has(column, mark)}
    proven: set[str] = set()
    for cell in column.cells():
        if present <= proven:
            break
        # A workbook's true numbers have an exponent, and say nothing of how its author types.
        if not (column.sheet and "e" in cell) and (mark := proven_mark(cell)):
            proven.add(mark)
    return proven
