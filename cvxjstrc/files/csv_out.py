"""Writing CSV files that keep every digit and are safe to open in a spreadsheet."""

import csv
import io
import os
from collections.abc import Iterable, Sequence

import numpy as np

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


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        return float(value)
    if value is None or isinstance(value, int | np.integer):
        return value
    # The csv module quotes a line feed, but leaves a lone carriage return to end the row.
    text = str(value).replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if looks_like_formula(text) else text
