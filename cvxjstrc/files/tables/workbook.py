"""The rows of an xlsx workbook's sheets, as the text that a CSV file would hold."""

import datetime
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from cvxjstrc.errors import ScenarioError, silenced
from cvxjstrc.files.tables.delimited import Sheet
from cvxjstrc.files.tables.number_formats import divides_silently, shown
from cvxjstrc.files.tables.strict import transitional

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SHEET_ROWS = 1_048_576  # the format's own limit

_SAVE_AGAIN = "Open it in a spreadsheet and save it as .xlsx or CSV, without a password."
_BATCH = 256  # rows read under one warning filter, which is slow to set up


def is_workbook(content: bytes) -> bool:
    """Return whether a file is a zip archive or an older Office file, whatever its name."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets(content: bytes) -> list[Sheet]:
    """Return the sheets that are not hidden."""
    with _reading():
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ScenarioError(
                f"the workbook unpacks to {unpacked / 1e6:,.0f} MB, above the limit of "
                f"{MAX_UNPACKED_BYTES / 1e6:,g} MB. Save the sheet as CSV."
            )
        content = transitional(content)
        return [
            _sheet(content, sheet)
            for sheet in _open(content, results=False).worksheets
            if sheet.sheet_state == "visible"
        ]


def _sheet(content: bytes, sheet: Any) -> Sheet:
    scaled: set[int] = set()
    return Sheet(_batched(_texts(content, sheet, scaled)), name=sheet.title, scaled=scaled)


@contextmanager
def _reading() -> Iterator[None]:
    """Silence openpyxl's remarks on styles, and turn its many kinds of failure into ours."""
    try:
        with silenced():
            yield
    except (ScenarioError, ImportError, MemoryError):
        raise
    except Exception:
        raise ScenarioError(
            f"this is not an xlsx workbook, or it is damaged or locked. {_SAVE_AGAIN}"
        ) from None


def _open(content: bytes, results: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=results, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state too small a size, which would cut rows off
    return book


def _batched(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    while True:
        with _reading():  # a warning filter must not stay in place across a yield
            batch = list(islice(rows, _BATCH))
        if not batch:
            return
        yield from batch


def _texts(content: bytes, sheet: Any, scaled: set[int]) -> Iterator[list[str]]:
    """Yield each row. openpyxl shows formulas or their results, so formulas need a second pass."""
    results = None
    for index, row in enumerate(sheet.iter_rows()):
        if index == MAX_SHEET_ROWS:
            raise ScenarioError(f"a sheet is above the limit of {index:,} rows. Save it as CSV.")
        if results is None and any(cell.data_type == "f" for cell in row):
            results = _open(content, results=True)[sheet.title].iter_rows(min_row=index + 1)
        if results is None:
            yield [_text(cell, scaled) for cell in row]
        else:
            yield [_result(*pair, scaled) for pair in zip(row, next(results), strict=True)]


def _result(cell: Any, result: Any, scaled: set[int]) -> str:
    if cell.data_type == "f" and result.value is None and result.data_type != "str":
        return "=formula"
    return _text(result, scaled)


def _text(cell: Any, scaled: set[int]) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        if divides_silently(number_format := cell.number_format):
            scaled.add(cell.column - 1)
        return shown(value, number_format)
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.days * 86400 + value.seconds, 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}.{value.microseconds:06}"
    return str(value)
