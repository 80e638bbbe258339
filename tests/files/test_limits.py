import os
import zipfile

import pytest

import cvxjstrc as cj
from cvxjstrc.files.tables import workbook


@pytest.mark.parametrize(
    ("read", "name", "size", "limit"),
    [(cj.load, "a.toml", 256_000_001, "256 MB"), (cj.load_schedule, "a.csv", 2**31, "2,000 MB")],
)
def test_a_file_that_is_too_large_is_refused_unread(read, name, size, limit, write):
    path = write("", name)
    os.truncate(path, size)  # sparse, so it takes no room
    with pytest.raises(cj.ScenarioError, match=f"above the limit of {limit}"):
        read(path)


@pytest.mark.parametrize(
    "content",
    ["a = " + "[" * 100_000, '{"a":' * 33 + "1" + "}" * 33, "a." * 100_000 + "a = 1"],
    ids=["lists", "objects", "keys"],
)
def test_deep_nesting_is_refused(content, write):
    with pytest.raises(cj.ScenarioError, match="limit of 32 levels"):
        cj.load(write(content, "field.toml"))


def test_too_many_rows_and_too_long_a_line_are_refused(read_tasks):
    with pytest.raises(cj.ScenarioError, match="limit of 20,000,000 rows"):
        read_tasks("deadline,data" + "\n" * 20_002_000)
    with pytest.raises(cj.ScenarioError, match="a line is above the limit of 1 MB"):
        read_tasks("deadline,data\n" + "1," * 500_001)


def test_a_workbook_that_unpacks_too_far_is_refused_unopened(read_tasks, tmp_path):
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = 1_200_000_000
    with pytest.raises(cj.ScenarioError, match="unpacks to 1,200 MB, above the limit"):
        read_tasks((tmp_path / "large.xlsx").read_bytes(), "tasks.xlsx")


def test_a_sheet_with_too_many_rows_is_refused(read_tasks, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_SHEET_ROWS", 2)
    assert read_tasks([["deadline", "data"], [1, 1]], "tasks.xlsx") == ([1], [1])
    with pytest.raises(cj.ScenarioError, match="above the limit of 2 rows"):
        read_tasks([["deadline", "data"], [1, 1], [2, 1]], "tasks.xlsx")
