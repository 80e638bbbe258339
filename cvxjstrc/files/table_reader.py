"""Reading a CSV, TSV or xlsx file in two steps: find its header, then read the wanted columns.

Errors leave it to the caller to name the file.
"""

from array import array
from collections.abc import Collection, Iterator, Sequence, Set
from itertools import chain, islice
from operator import itemgetter

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.hints.stray_units import UnitColumns, check_notes
from cvxjstrc.files.source import printable, quoted, read_bytes
from cvxjstrc.files.tables import delimited, workbook
from cvxjstrc.files.tables.binary import refuse_other_formats
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.by_position import PositionSearch
from cvxjstrc.files.tables.column import Column, NoRowsError
from cvxjstrc.files.tables.dates import date_places, join_dates
from cvxjstrc.files.tables.header import Header, TitleSearch, clean_title, position_of
from cvxjstrc.files.tables.marks import settle_marks
from cvxjstrc.files.tables.selection import RowRules, Wanted, nothing_kept
from cvxjstrc.files.tables.time_column import is_clock

MAX_TABLE_BYTES = 2_000_000_000
_ROWS_AS_TEXT = 20_000  # rows that are held as separate texts at a time


def find_header(
    path: str,
    needs: Sequence[Sequence[str | int]],
    usage: str,
    labels: Sequence[str | int] = (),
    hint: str = "",
    sheet: str | int | None = None,
    codes: Set[float | str] = frozenset(),
) -> Header:
    """Return the header of a table that has, for each of the ``needs``, one of its names.

    Those columns hold numbers or times, and the ``labels`` may hold anything. If all are given
    by position, the header may be absent. ``usage`` is the line of Python to show for an array,
    and ``hint`` ends the error for a title that is not found. ``sheet`` chooses one of a
    workbook's sheets, and ``codes`` are texts that stand for no reading, and so are no titles.
    """
    content = read_bytes(path, MAX_TABLE_BYTES, "Remove the columns and rows that are not needed.")
    refuse_other_formats(path, content, usage)
    named = [[name for name in need if isinstance(name, str)] for need in needs]
    named += [[name] for name in labels if isinstance(name, str) and not name.isdecimal()]
    search: TitleSearch | PositionSearch = TitleSearch([names for names in named if names], hint)
    if not any(named):
        search = PositionSearch([int(need[0]) for need in needs], codes)
    if workbook.is_workbook(content):
        top = _workbook_header(workbook.sheets(content, sheet, printable(path)), search)
    elif sheet is not None:
        raise ScenarioError("this is a text table, which has no sheets. Remove the key sheet.")
    else:
        top = _text_header(content, search, not "".join(chain(*named)).isascii())
    top = top.looking_ahead()
    if isinstance(search, PositionSearch):
        search.question(top, printable(path))
    return top


def read_columns(
    path: str,
    top: Header,
    wanted: Sequence[Wanted],
    *,
    label: Wanted | None = None,
    rules: RowRules | None = None,
    dated: bool = False,
    names: Collection[str] | None = None,
) -> Body:
    """Return the rows below a header, with the ``wanted`` columns of numbers filled.

    The first of them holds the times, if there are any, and if ``dated`` it takes in a column of
    dates. ``label`` is a column of names. A row whose name is a word for a total is left out,
    unless that word is among the known ``names``. A log's values are the last wanted column.
    """
    rules = rules or RowRules()
    everything = [*wanted, label] if label else list(wanted)
    places = [position_of(top, each.name, each.chosen) for each in everything]
    for index, at in enumerate(places):
        if at in places[:index]:
            raise ScenarioError(
                f"{everything[places.index(at)].name!r} and {everything[index].name!r} name the "
                "same column. Name two different ones."
            )
    rows = array("i")
    columns = [
        Column(printable(path), top.sheet.name, clean_title(top.cells[at]), each.kind, rows, at)
        for at, each in zip(places, everything, strict=True)
    ]
    for column, each in zip(columns, everything, strict=True):
        column.given_unit, column.default_unit = each.unit, each.default_unit
        column.role = each.role
    labels = columns.pop() if label else None
    columns[-1].codes, columns[-1].is_reading = rules.codes or frozenset(), rules.codes is not None
    body = Body(top, columns, labels, rules)
    _fill(body, dated)
    for column, each in zip(columns, wanted, strict=True):
        spelt = isinstance(each.name, int) or clean_title(each.name).lower() == column.title.lower()
        column.settle_unit(verbatim=each.chosen and spelt, scaled=column.at in top.sheet.scaled)
    for condition in body.conditions:
        condition.question_near_misses(columns[0].file)
    check_notes(body.remarks, columns, top.sheet.delimiter)
    settle_marks(columns, top.sheet.delimiter)
    body.leave_out_totals(names)
    return body


def _fill(body: Body, dated: bool) -> None:
    rows = UnitColumns(body).watch(body.entries())
    if (first := next(rows, None)) is None:
        if body.skipped:
            raise body.nothing_usable()
        if body.count:
            raise NoRowsError(str(nothing_kept(body.conditions)))
        raise NoRowsError(f"there are no rows below the header in row {body.top.number}. Add some.")
    times = body.columns[0]
    undated = dated and is_clock(first[times.at])
    places = date_places(body.titles, first, body.places) if undated else []
    dates = [Column(times.file, times.sheet, body.titles[a], "time", body.rows, a) for a in places]
    columns = body.columns + dates + ([body.label] if body.label else [])
    # The spare index makes the getter return a tuple, even for a single column.
    entries = map(itemgetter(*(column.at for column in columns), 0), chain([first], rows))
    while batch := list(islice(entries, _ROWS_AS_TEXT)):
        for position, column in enumerate(columns):
            column.extend([cells[position] for cells in batch])
    join_dates(times, dates)


def _text_header(content: bytes, search: TitleSearch | PositionSearch, any_script: bool) -> Header:
    failures: list[ScenarioError] = []

    def candidates() -> Iterator[Header]:
        for sheet in delimited.readings(content, every_code_page=any_script):
            try:
                if top := search.within(sheet):
                    yield top
            except ScenarioError as error:  # perhaps only under the wrong delimiter
                failures.append(error)

    if top := search.best(candidates()):
        return top
    raise failures[0] if failures else search.failure()


def _workbook_header(sheets: list[delimited.Sheet], search: TitleSearch | PositionSearch) -> Header:
    found = [top for top in map(search.within, sheets) if top]
    if not found:
        raise search.failure()
    if len(found) > 1:
        raise ScenarioError(
            f"the sheets {found[0].sheet.name!r} and {found[1].sheet.name!r} both have these "
            f"columns. Choose one in the scenario, as in sheet = {quoted(found[0].sheet.name)}, or "
            "hide the other."
        )
    return found[0]
