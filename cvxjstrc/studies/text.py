"""The summary of a sweep or a study as plain text."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

from cvxjstrc.files.source import printable
from cvxjstrc.scenario.units import prefix_for, with_prefix
from cvxjstrc.studies.columns import Key, Overview
from cvxjstrc.studies.outcomes import NOT_APPLICABLE, OK
from cvxjstrc.studies.statistics import MEASURES, OF_VIOLATIONS
from cvxjstrc.views.text.terminal import WIDTH, aligned, blocks, labelled
from cvxjstrc.views.wording import SHOWN_DIGITS, apart, percent

Row = dict[str, Any]

_MOST_SUMMARY_ROWS, _MOST_REASONS = 48, 3
# A sweep is about how its measures change, so they get the digits that show their range. Below
# this relative change, what is left is the engines' rounding.
_UNCHANGED = 1e-9
_STEPS_SHOWN = 10  # the digits tell apart this many even steps across a column's range


def overview_text(overview: Overview) -> str:
    """Return a line for each point and scheme, then the reasons for what has no result.

    With draws, there is one such table for the medians and one for the means.
    """
    every = list(overview.summary)
    rows = [row for row in every if row["status"] != NOT_APPLICABLE]  # a reason covers those
    tables = [_table(overview, rows, "median")]
    if overview.sample:
        tables[0].insert(0, f"Medians of {overview.sample}.")
    if rows[0]["draws"] > 1:
        tables.append(["Means, with their 95% intervals.", *_table(overview, rows, "mean")])
    return blocks(
        labelled(list(overview.read)), *tables, _coverage(overview, rows), _reasons(overview, every)
    )


def value_texts(values: Sequence[Any], unit: str) -> list[str]:
    """Return a key's values as labels that differ where the values do."""
    if not all(isinstance(value, float) for value in values):
        return [printable(str(value)) for value in values]
    pairs = zip(values, apart(values, unit), strict=True)
    return ["no limit" if value == math.inf else text for value, text in pairs]


def _table(overview: Overview, rows: list[Row], statistic: str) -> list[str]:
    hidden = len(rows) - _MOST_SUMMARY_ROWS
    shown = (
        rows if hidden <= 0 else rows[: _MOST_SUMMARY_ROWS // 2] + rows[-_MOST_SUMMARY_ROWS // 2 :]
    )
    columns = [
        [key.label, *value_texts([row[key.column] for row in shown], key.unit)]
        for key in overview.keys
    ]
    if len({row["scheme"] for row in rows}) > 1:
        columns.append(["scheme", *(row["scheme"] for row in shown)])
    for name in overview.measures:
        if statistic == "median" or name not in ("excess_energy", "height", "delivered_ratio"):
            columns.append([MEASURES[name].heading, *_cells(shown, statistic, name)])
    if statistic == "median":
        columns.append(["status", *map(_status, shown)])
    lines = aligned([list(cells) for cells in zip(*columns, strict=True)])
    if hidden > 0:
        lines.insert(
            1 + _MOST_SUMMARY_ROWS // 2, f"  ... {hidden:,} more rows, which the CSV table has"
        )
    return lines


def _cells(rows: list[Row], statistic: str, measure: str) -> list[str]:
    """Return a column of one statistic. A mean has its interval, in the same unit."""
    key, unit = f"{statistic}_{measure}", MEASURES[measure].unit
    known = [row[key] for row in rows if row[key] is not None] or [0.0]
    low, high = min(known), max(known)
    change = (high - low) / max(high, -low) if high > low else 0.0
    digits = math.ceil(math.log10(_STEPS_SHOWN / change)) + 1 if change > _UNCHANGED else 0
    digits = max(digits, SHOWN_DIGITS)

    def cell(row: Row) -> str:
        value, ends = row[key], [row[f"{key}_low"], row[f"{key}_high"]]
        if value is None:
            return "-"
        text = percent(value) if unit == "%" else with_prefix(value, unit, digits)
        if statistic == "median" or None in ends or ends[0] == ends[1]:
            return text
        if unit == "%":
            return f"{text} [{percent(ends[0])}, {percent(ends[1])}]"
        scale = prefix_for(float(f"{value:.{digits}g}"), unit)[0]
        return f"{text} [{', '.join(with_prefix(end / scale, '', digits) for end in ends)}]"

    return [*map(cell, rows)]


def _status(row: Row) -> str:
    if row["status"] == OK or row["draws"] <= 1:
        return str(row["status"])
    shares = {"infeasible": row["infeasible_share"], "failed": row["failed_share"]}
    return ", ".join(f"{percent(share)} {name}" for name, share in shares.items() if share)


def _coverage(overview: Overview, rows: list[Row]) -> list[str]:
    """Say which draws the figures cover, unless that is all of them or none in every row."""
    text = ""
    if any(0 < row["solved"] < row["draws"] for row in rows):
        text = (
            "Each row covers only the draws on which its scheme is ok. That favours a scheme or a "
            "value that has no result on the costly draws. "
        )
    if set(OF_VIOLATIONS) & set(overview.measures):
        text += "The delivered ratio and the share missed also cover the runs that missed data."
    return textwrap.wrap(text, WIDTH)


def _reasons(overview: Overview, rows: list[Row]) -> list[str]:
    """Return the first few different messages of each status."""
    reasons: dict[str, Row] = {}
    for row in rows:
        if row["status"] != OK:
            reasons.setdefault(row["message"], row)
    lines, seen = [], Counter[str]()
    for message, row in reasons.items():
        seen[row["status"]] += 1
        if seen[row["status"]] <= _MOST_REASONS:
            several = len(overview.keys) > 1 or not overview.keys or not overview.keys[0].unit
            values = [f"{key.label} = " * several + _value(key, row, rows) for key in overview.keys]
            place = [f"At {', '.join(values)}"] if values else []
            if row["failed_share"] and row["scheme"] != rows[0]["scheme"]:
                place.append(row["scheme"])
            status = row["status"] + (" on a draw" if row["solved"] else "")
            text = printable(f"{', '.join([*place, status])}: {message}")
            lines.append(textwrap.fill(text, WIDTH, subsequent_indent="  "))
    if hidden := len(reasons) - len(lines):
        lines.append(f"The CSV table has {hidden:,} more reasons.")
    return lines


def _value(key: Key, row: Row, rows: list[Row]) -> str:
    """Return a row's value, with the digits that tell it from its neighbours."""
    value, near = row[key.column], []
    if isinstance(value, float):
        near = sorted({each[key.column] for each in rows if isinstance(each[key.column], float)})
        near = near[max(near.index(value) - 1, 0) : near.index(value) + 2]
    return value_texts([value, *near], key.unit)[0]
