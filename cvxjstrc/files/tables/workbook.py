"""The rows of an xlsx workbook's sheets, as the text that a CSV file would hold."""

import datetime
import io
import reprlib
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from cvxjstrc.errors import ScenarioError, notice, silenced
from cvxjstrc.files.tables.delimited import Sheet
from cvxjstrc.files.tables.number_formats import divides_silently, shown
from cvxjstrc.files.tables.strict import transitional
from cvxjstrc.support.phrases import first_few

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SHEET_ROWS = 1_048_576  # the format's own limit

_SAVE_AGAIN = "Open it in a spreadsheet and save it as .xlsx or CSV, without a password."
_MOST_SHEETS_LISTED = 20  # in a message, from which the user picks one
_ROWS_PER_FILTER = 256  # rows read under one warning filter, which is slow to set up


def is_workbook(content: bytes) -> bool:
    """Return whether a file is a zip archive or an older Office file, whatever its name."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheets(content: bytes, chosen: str | int | None, file: str) -> list[Sheet]:
    """Return the sheets that are not hidden, or the one that the key ``sheet`` has ``chosen``."""
    with _reading():
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ScenarioError(
                f"the workbook unpacks to {unpacked / 1e6:,.0f} MB, above the limit of "
                f"{MAX_UNPACKED_BYTES / 1e6:,g} MB. Save the sheet as CSV."
            )
        content = transitional(content)
        every = _open(content, results=False).worksheets
        visible = [sheet for sheet in every if sheet.sheet_state == "visible"]
        found = visible if chosen is None else [_chosen(every, visible, chosen, file)]
        return [_sheet(content, sheet) for sheet in found]


def _chosen(every: list[Any], visible: list[Any], chosen: str | int, file: str) -> Any:
    """Return a sheet by its name, or by its position among the tabs that a spreadsheet shows."""
    if isinstance(chosen, int) and chosen <= len(visible):
        if (sheet := visible[chosen - 1]) is not every[chosen - 1]:
            notice(f"{file}: hidden sheets are not counted, so sheet {chosen} is {sheet.title!r}.")
        return sheet
    for fold in (str, lambda name: name.strip().casefold()):
        for sheet in every:
            if isinstance(chosen, str) and fold(sheet.title) == fold(chosen):
                return sheet
    names = first_few((repr(sheet.title) for sheet in visible), _MOST_SHEETS_LISTED)
    raise ScenarioError(
        f"there is no sheet {reprlib.repr(chosen)}. Set the key sheet to a position from 1 to "
        f"{len(visible)}, or to one of the names {names}."
    )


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
            batch = list(islice(rows, _ROWS_PER_FILTER))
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
