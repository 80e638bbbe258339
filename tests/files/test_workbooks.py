import datetime
import io
import zipfile

import openpyxl
import pytest

from cvxjstrc import ScenarioError, Tasks

HEADER = ["Deadline", "Data"]


def edited(path, old, new):
    """Return a workbook's bytes with a change to the XML of its sheet."""
    result = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(result, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return result.getvalue()


def test_a_sheet_may_have_a_title_a_margin_units_and_numbers_typed_as_text(read_tasks):
    rows = [["Field test"], [], [None, "Deadline\n(ms)", "DATA", "Note"], [None, 300, 1.125]]
    rows += [[], [None, "20 s", "0,5", "ok"], [None, 1500.5, "1.500"]]
    assert read_tasks(rows, "tasks.xlsx") == ([0.3, 20, 1.5005], [1.125, 0.5, 1500])


def test_time_cells_are_durations(read_tasks):
    rows = [HEADER, [datetime.time(0, 1, 20), 1], [datetime.timedelta(days=1, seconds=0.5), 2]]
    assert read_tasks(rows, "tasks.xlsx")[0] == [80, 86400.5]


def test_a_unit_shown_by_the_number_format_counts(read_tasks, write):
    book = openpyxl.load_workbook(write([HEADER, [1, 2], [2, 3e6], [3, 4]], "tasks.xlsx"))
    for cell, shown in {"B2": '0.0 "kB"', "B3": '0.0,," Mbit"', "B4": "#,##0.00"}.items():
        book.active[cell].number_format = shown
    assert read_tasks(book, "tasks.xlsx")[1] == [16000, 3e6, 4]


def test_the_one_visible_sheet_with_the_columns_is_read(read_tasks, write):
    book = openpyxl.load_workbook(write([["Read me"]], "tasks.xlsx"))
    for name, size in {"Old": 5, "New": 7}.items():
        sheet = book.create_sheet(name)
        sheet.append(HEADER)
        sheet.append([10, size])
    with pytest.raises(ScenarioError, match="sheets 'Old' and 'New' both"):
        read_tasks(book, "tasks.xlsx")
    book["Old"].sheet_state = "hidden"
    assert read_tasks(book, "tasks.xlsx") == ([10], [7])


def test_a_formula_gives_its_saved_result_and_is_refused_without_one(read_tasks, write):
    rows = [HEADER, [10, 5], [], [20, "=B2*2"], [30, 1]]
    with pytest.raises(ScenarioError, match=r"row 4, column 'Data': a formula has no saved"):
        read_tasks(rows, "tasks.xlsx")
    saved = edited(write(rows, "tasks.xlsx"), b"<f>B2*2</f>", b"<f>B2*2</f><v>10</v>")
    assert read_tasks(saved, "tasks.xlsx") == ([10, 20, 30], [5, 10, 1])


def test_rows_beyond_a_wrongly_stated_size_are_read(read_tasks, write):
    path = write([HEADER, [10, 5], [20, 8]], "tasks.xlsx")
    assert read_tasks(edited(path, b'"A1:B3"', b'"A1:B2"'), "tasks.xlsx") == ([10, 20], [5, 8])


def test_a_number_that_became_a_date_is_refused(read_tasks):
    with pytest.raises(ScenarioError, match=r"sheet 'Sheet', row 2, column 'Deadline'.* a date"):
        read_tasks([HEADER, [datetime.datetime(2024, 5, 1), 5]], "tasks.xlsx")


def test_the_content_decides_the_format_and_not_the_suffix(read_tasks):
    assert read_tasks([HEADER, [10, 5]], "tasks.csv") == ([10], [5])
    assert read_tasks("deadline,data\n10,5", "tasks.xlsx") == ([10], [5])


def as_strict(path):
    """Return a workbook's bytes with the namespaces of Strict Open XML (ISO/IEC 29500-1)."""
    result = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            for family in (b"spreadsheetml", b"officeDocument", b"drawingml"):
                usual = b"http://schemas.openxmlformats.org/%s/2006/" % family
                part = part.replace(usual, b"http://purl.oclc.org/ooxml/%s/" % family)
            target.writestr(name, part)
    return result.getvalue()


def test_a_strict_workbook_is_read_like_the_usual_kind(described, write):
    book = openpyxl.Workbook(iso_dates=True)
    noon = datetime.datetime(2024, 3, 1, 12)
    book.active.append(["Release", "Within", "Data (kB)"])
    book.active.append([noon, datetime.time(0, 1, 20), 1.5])
    book.active.append([noon + datetime.timedelta(seconds=2.5), datetime.time(0, 0, 3), 2])
    strict = as_strict(write(book, "usual.xlsx"))
    assert b't="d"' in zipfile.ZipFile(io.BytesIO(strict)).read("xl/worksheets/sheet1.xml")
    tasks = described(strict, "strict.xlsx")
    assert tasks == Tasks([80, 5.5], [12_000, 16_000], [0, 2.5], origin=tasks.origin)


def test_a_damaged_or_older_workbook_is_refused(read_tasks, write):
    path = write([HEADER, [10, 5]], "whole.xlsx")
    broken = edited(path, b"</sheetData>", b"<row>")
    for content in (path.read_bytes()[:900], broken, b"\xd0\xcf\x11\xe0" + bytes(600)):
        with pytest.raises(ScenarioError, match=r"save it as \.xlsx or CSV"):
            read_tasks(content, "tasks.xlsx")
