"""Named columns of a CSV, TSV or xlsx file, with whatever surrounds them left behind."""

from array import array
from collections.abc import Mapping
from itertools import chain, islice
from operator import itemgetter

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.source import printable, read_bytes
from cvxjstrc.files.tables import delimited, workbook
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.date_column import date_places, join_dates
from cvxjstrc.files.tables.header import Header, HeaderSearch, clean_title, positions
from cvxjstrc.files.tables.marks import settle_marks
from cvxjstrc.files.tables.stray_units import check_notes
from cvxjstrc.problem.units import Kind

MAX_TABLE_BYTES = 2_000_000_000
_BATCH = 20_000


def read_table(path: str, wanted: Mapping[str, Kind], chosen: bool = False) -> Body:
    """Return a table with its wanted columns filled: two or more, of which the first holds times.

    ``chosen`` says that the user gave their names. Errors leave it to the caller to name the file.
    """
    content = read_bytes(path, MAX_TABLE_BYTES, "Remove the columns and rows that are not needed.")
    search = HeaderSearch(list(wanted))
    top = (_workbook_header if workbook.is_workbook(content) else _text_header)(content, search)
    places = positions(top, list(wanted), chosen)
    rows = array("i")
    columns = [
        Column(printable(path), top.sheet.name, clean_title(top.cells[at]), kind, rows)
        for at, kind in zip(places, wanted.values(), strict=True)
    ]
    body = Body(top, places, columns)
    _fill(body, dated=chosen)
    for name, column in zip(wanted, columns, strict=True):
        column.read_title(verbatim=chosen and clean_title(name).lower() == column.title.lower())
    check_notes(body.remarks, columns, top.sheet.delimiter)
    settle_marks(columns, top.sheet.delimiter)
    return body


def _fill(body: Body, dated: bool) -> None:
    """Give the columns their cells. Times that may be ``dated`` take a column of dates in."""
    rows = body.entries()
    if (first := next(rows, None)) is None:
        raise ScenarioError(
            f"there are no rows below the header in row {body.top.number}. Add some."
        )
    times = body.columns[0]
    places = date_places(body.titles, first, body.places) if dated else []
    dates = [Column(times.file, times.sheet, body.titles[at], "time", body.rows) for at in places]
    entries = map(itemgetter(*body.places, *places), chain([first], rows))
    while batch := list(islice(entries, _BATCH)):
        for position, column in enumerate(body.columns + dates):
            column.extend([cells[position] for cells in batch])
    join_dates(times, dates)


def _text_header(content: bytes, search: HeaderSearch) -> Header:
    failure = None
    for sheet in delimited.readings(content, every_code_page=not "".join(search.names).isascii()):
        try:
            if top := search.within(sheet):
                return top
        except ScenarioError as error:  # perhaps only under the wrong delimiter
            failure = failure or error
    raise failure or search.failure()


def _workbook_header(content: bytes, search: HeaderSearch) -> Header:
    found = [top for top in map(search.within, workbook.sheets(content)) if top]
    if not found:
        raise search.failure()
    if len(found) > 1:
        raise ScenarioError(
            f"the sheets {found[0].sheet.name!r} and {found[1].sheet.name!r} both have these "
            "columns. Hide or remove the one that is not meant."
        )
    return found[0]
