"""A sweep's summary as plain text."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

from cvxjstrc.files.source import printable
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.studies.columns import Overview
from cvxjstrc.studies.schemes import NOT_APPLICABLE, OK
from cvxjstrc.views.text.terminal import WIDTH, aligned, blocks, labelled
from cvxjstrc.views.wording import DIGITS, apart

_MOST_ROWS, _MOST_REASONS = 48, 3
MEASURE_UNITS = {"total_energy": "J", "excess_energy": "J", "gap": "J", "height": "bit"}
_TITLES = {"height": "height", "total_energy": "total", "excess_energy": "excess", "gap": "gap"}
# A sweep is about how its measures change, so they get the digits that show their range. Below
# this relative change, what is left is the engines' rounding.
_UNCHANGED = 1e-9
_STEPS_SHOWN = 10  # the digits tell apart this many even steps across a column's range


def sweep_text(sweep: Overview) -> str:
    """Return a line for each value and scheme, then the reasons for what has no answer."""
    every = list(sweep.summary)
    rows = [row for row in every if row["status"] != NOT_APPLICABLE]  # a reason covers those
    draws, compared = rows[0]["draws"], len({row["scheme"] for row in rows}) > 1
    hidden = len(rows) - _MOST_ROWS
    shown = rows if hidden <= 0 else rows[: _MOST_ROWS // 2] + rows[-_MOST_ROWS // 2 :]
    columns = [[sweep.meaning, *value_texts([row["value"] for row in shown], sweep.unit)]]
    if compared:
        columns.append(["scheme", *(row["scheme"] for row in shown)])
    for name, title in _TITLES.items():
        if (name != "gap" or compared) and any(row[f"median_{name}"] is not None for row in rows):
            columns.append([title, *_measured(shown, f"median_{name}", MEASURE_UNITS[name])])
    if draws:
        columns.append(["mean total", *_measured(shown, "mean_total_energy", "J")])
    columns.append(["status", *map(_status, shown)])

    lines = aligned([list(cells) for cells in zip(*columns, strict=True)])
    if hidden > 0:
        lines.insert(1 + _MOST_ROWS // 2, f"  ... {hidden:,} more rows, which the CSV table has")
    medians = [f"Medians of {draws:,} draws, seed {rows[0]['seed']}."] if draws else []
    return blocks(labelled(sweep.read), medians, lines, _reasons(every, sweep.unit))


def value_texts(values: Sequence[Any], unit: str) -> list[str]:
    """Return swept values as labels that differ where the values do."""
    if isinstance(values[0], str):
        return list(values)
    pairs = zip(values, apart(values, unit), strict=True)
    return ["no limit" if value == math.inf else text for value, text in pairs]


def _measured(rows: list[dict[str, Any]], key: str, unit: str) -> list[str]:
    known = [row[key] for row in rows if row[key] is not None] or [0.0]
    low, high = min(known), max(known)
    change = (high - low) / max(high, -low) if high > low else 0.0
    digits = math.ceil(math.log10(_STEPS_SHOWN / change)) + 1 if change > _UNCHANGED else 0
    digits = max(digits, DIGITS)
    return ["-" if row[key] is None else with_prefix(row[key], unit, digits) for row in rows]


def _status(row: dict[str, Any]) -> str:
    unsolved = row["draws"] - row["solved"]
    return f"{unsolved:,} unsolved" if 0 < row["solved"] < row["draws"] else row["status"]


def _reasons(rows: list[dict[str, Any]], unit: str) -> list[str]:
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
            # Its neighbours show how many digits the value needs.
            near = sorted({each["value"] for each in rows})
            at = near.index(row["value"])
            value = value_texts([row["value"], *near[max(at - 1, 0) : at + 2]], unit)[0]
            text = f"At {value}{which} {row['status']}: {printable(message)}"
            lines.append(textwrap.fill(text, WIDTH, subsequent_indent="  "))
    if hidden := len(reasons) - len(lines):
        lines.append(f"The CSV table has {hidden:,} more reasons.")
    return lines
