"""Writing CSV files that keep every digit and are safe to open in a spreadsheet."""

import csv
import io
import os
from collections.abc import Iterable, Sequence

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.atomic import atomic_writer
from cvxjstrc.files.source import PathLike, looks_like_formula, path_text


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table atomically in UTF-8, with tabs if the name ends in .tsv.

    A float reads back exactly, None is an empty cell, and a text that a spreadsheet would run
    as a formula gets an apostrophe in front.
    """
    name = os.path.expanduser(path_text(path))
    with atomic_writer(name) as stream:
        text = io.TextIOWrapper(stream, "utf-8", errors="backslashreplace", newline="")
        delimiter = "\t" if name.lower().endswith(".tsv") else ","
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)
        text.detach()


def append_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """Add rows to a table that ``write_csv`` wrote with commas, in one write."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    try:
        with open(path, "ab") as stream:
            stream.write(text.getvalue().encode(errors="backslashreplace"))
    except OSError as error:
        raise ScenarioError(
            f"{path}: cannot add to this file ({error.strerror or error}). "
            "Close any program that has it open, and check that the disk has room."
        ) from None


def cell_text(value: object) -> str:
    """Return the text that a reader of the file finds for a value."""
    return "" if value is None else str(_cell(value))


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        return float(value)
    if value is None or isinstance(value, int | np.integer):
        return value
    # The csv module quotes a line feed, but leaves a lone carriage return to end the row.
    text = str(value).replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if looks_like_formula(text) else text
