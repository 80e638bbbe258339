"""The rows of a text table, under each delimiter and encoding that it may have."""

import csv
import io
from collections.abc import Iterator, Set
from typing import NamedTuple

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.source import encodings_of
from cvxjstrc.scenario.fields import MAX_EPOCHS

MAX_ROWS = MAX_EPOCHS
MAX_LINE_BYTES = 1_000_000
HEADER_ROWS = 1000  # how far down a header is looked for


class Sheet(NamedTuple):
    """Rows of text, the empty ones included. A workbook's has a name and no delimiter.

    ``scaled`` gathers the columns whose number format divides what it shows and names no unit.
    """

    rows: Iterator[list[str]]
    delimiter: str = ""
    name: str = ""
    scaled: Set[int] = frozenset()


def readings(content: bytes, every_code_page: bool) -> Iterator[Sheet]:
    """Yield each way to cut a text into cells. The one that shows the header is right."""
    encodings = encodings_of(content)
    _require_limits(content)
    for encoding in encodings if every_code_page else encodings[:1]:
        for delimiter in ",;\t| ":
            yield Sheet(_rows(content, encoding, delimiter), delimiter)


def _require_limits(content: bytes) -> None:
    if (content.count(b"\n") or content.count(b"\r")) > MAX_ROWS + HEADER_ROWS:
        raise ScenarioError(
            f"the table is above the limit of {MAX_ROWS:,} rows. Shorten it, or thin it out."
        )
    start = 0
    while (end := start + MAX_LINE_BYTES) < len(content):
        start = max(content.rfind(b"\n", start, end), content.rfind(b"\r", start, end)) + 1
        if not start:
            raise ScenarioError(
                f"a line is above the limit of {MAX_LINE_BYTES / 1e6:g} MB. "
                "A table has its names across the top and one entry a line."
            )


def _rows(content: bytes, encoding: str, delimiter: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace")
    if delimiter == " ":
        yield from map(str.split, lines)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = last_line = 0
    try:
        for number, row in enumerate(reader, start=1):
            if reader.line_num > last_line + 1 and _swallows_rows(row, delimiter):
                raise _open_quote(number)
            last_line = reader.line_num
            yield row
    except csv.Error:
        raise _open_quote(number + 1) from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Return whether a quoted cell of several lines holds what look like rows of the table."""
    return any(
        line.count(delimiter) >= max(len(row) - 1, 1) and any(map(str.isdigit, line))
        for cell in row
        for line in cell.split("\n")[1:]
    )


def _open_quote(number: int) -> ScenarioError:
    return ScenarioError(
        f'row {number}: a quote (") opens a cell that runs on over the rows below, or a cell is '
        "far too long. Close the quote, or remove it."
    )
