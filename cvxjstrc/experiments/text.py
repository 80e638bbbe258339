"""A sweep's summary as plain text."""

import math
import textwrap
from collections import Counter
from typing import Any

from cvxjstrc.experiments.columns import Overview
from cvxjstrc.experiments.schemes import OK
from cvxjstrc.files.source import printable
from cvxjstrc.views.terminal import WIDTH, aligned

_MOST_ROWS, _MOST_REASONS = 48, 3
_TITLES = {
    "height": "height (bit)",
    "total_energy": "total (J)",
    "excess_energy": "excess (J)",
    "gap": "gap (J)",
}


def sweep_text(sweep: Overview) -> str:
    """Return a line for each value and scheme, then the reasons for what has no answer."""
    rows = list(sweep.summary)
    draws, compared = rows[0]["draws"], len({row["scheme"] for row in rows}) > 1
    columns = {"value": sweep.label} | ({"scheme": "scheme"} if compared else {})
    for name, title in _TITLES.items():
        if (name != "gap" or compared) and any(row[f"median_{name}"] is not None for row in rows):
            columns[f"median_{name}"] = title
    if draws:
        columns["mean_total_energy"] = "mean total (J)"
    columns["status"] = "status"

    hidden = len(rows) - _MOST_ROWS
    shown = rows if hidden <= 0 else rows[: _MOST_ROWS // 2] + rows[-_MOST_ROWS // 2 :]
    lines = aligned([[*columns.values()], *([_cell(row, key) for key in columns] for row in shown)])
    if hidden > 0:
        lines.insert(1 + _MOST_ROWS // 2, f"  ... {hidden:,} more rows, which the CSV table has")
    if draws:
        lines[:0] = [
            f"Medians of {draws:,} draws, seed {rows[0]['seed']}.",
            "",
        ]
    return "\n".join(lines + _reasons(rows))


def value_text(value: float | str) -> str:
    """Return a swept value as a label."""
    if isinstance(value, str):
        return value
    return "no limit" if value == math.inf else f"{value:.7g}"


def _cell(row: dict[str, Any], key: str) -> str:
    if key == "status" and 0 < row["solved"] < row["draws"]:
        return f"{row['draws'] - row['solved']:,} unsolved"
    return "-" if row[key] is None else value_text(row[key])


def _reasons(rows: list[dict[str, Any]]) -> list[str]:
    """Return the first few different messages of each status."""
    reasons: dict[str, dict[str, Any]] = {}
    for row in rows:
        if row["status"] != OK:
            reasons.setdefault(row["message"], row)
    lines, seen = [], Counter[str]()
    for message, row in reasons.items():
        seen[row["status"]] += 1
        if seen[row["status"]] <= _MOST_REASONS:
            which = ", a draw is" if row["solved"] else ","
            text = f"At {value_text(row['value'])}{which} {row['status']}: {printable(message)}"
            lines.append(textwrap.fill(text, WIDTH, subsequent_indent="  "))
    if hidden := len(reasons) - len(lines):
        lines.append(f"The CSV table has {hidden:,} more reasons.")
    return ["", *lines] if lines else []
