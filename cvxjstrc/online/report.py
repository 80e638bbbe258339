"""Runs of one scenario side by side: as text, as HTML, as JSON and as a CSV file."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from cvxjstrc.errors import InfeasibleError
from cvxjstrc.files.csv_out import write_csv
from cvxjstrc.files.source import PathLike, printable
from cvxjstrc.results.solution import Energy
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.phrases import counted
from cvxjstrc.views.html import markup
from cvxjstrc.views.text import terminal
from cvxjstrc.views.text.as_json import dumps, scenario_keys
from cvxjstrc.views.text.summary import Rows
from cvxjstrc.views.wording import percent

if TYPE_CHECKING:
    from cvxjstrc.online.run import Run


def as_text(runs: Sequence["Run"]) -> str:
    """Return the comparison that the command line prints."""
    return terminal.blocks(
        terminal.scenario_lines(runs[0].scenario) + terminal.labelled(_setting(runs[0])),
        terminal.aligned(_table(runs), labelled=True),
        *([terminal.labelled(notes)] if (notes := _notes(runs)) else []),
    )


def as_html(runs: Sequence["Run"]) -> str:
    """Return the comparison as Jupyter shows it."""
    tables = markup.table(_table(runs), labels=True), markup.labelled(_notes(runs))
    return f'<div class="cvxjstrc">{markup.labelled(_setting(runs[0]))}{"".join(tables)}</div>'


def as_json(runs: Sequence["Run"]) -> str:
    """Return the comparison with every digit. A ratio that is not finite is null."""
    optimum = runs[0].optimum
    keys = ["policy", "ratio", "excess_ratio", "delivered_ratio", "missed", "missed_share"]
    keys += ["missed_by_task", "requests", "cuts", "cut_reasons"]
    keys += ["time", "sensing_rate", "transmit_rate"]
    return dumps(
        {
            "lookahead": runs[0].lookahead,
            "optimum": optimum and {"engine": optimum.engine, "energy": asdict(optimum.energy)},
            "no_optimum": _why_no_optimum(runs[0]),
            "runs": [
                {key: getattr(run, key) for key in keys} | {"energy": asdict(run.energy)}
                for run in runs
            ],
        }
        | scenario_keys(runs[0].scenario)
    )


def save_table(path: PathLike, runs: Sequence["Run"]) -> None:
    """Write a row a run, in SI units. A ratio that is not finite is left empty."""
    rows: list[dict[str, Any]] = [
        {
            "policy": run.policy,
            "energy": run.energy.total,
            "excess_energy": run.energy.excess,
            "ratio": run.ratio if run.ratio < math.inf else None,
            "excess_ratio": run.excess_ratio if run.excess_ratio < math.inf else None,
            "missed": run.missed,
            "requests": run.requests,
            "cuts": run.cuts,
            "delivered_ratio": run.delivered_ratio if run.delivered_ratio < math.inf else None,
            "missed_share": run.missed_share,
        }
        for run in runs
    ]
    write_csv(path, list(rows[0]), (row.values() for row in rows))


def missed_text(run: "Run") -> str:
    """Return the missed data, with its share of all the data."""
    if not run.missed:
        return "0"
    return f"{with_prefix(run.missed, 'bit')} ({percent(run.missed_share)})"


def ratio_text(ratio: float) -> str:
    return "-" if not math.isfinite(ratio) else f"{ratio:.3f}" if ratio < 10 else f"{ratio:.4g}"


def _setting(run: "Run") -> Rows:
    ahead = "unlimited" if run.lookahead == math.inf else with_prefix(run.lookahead, "s")
    return [("Online", f"lookahead {ahead}, {counted(run.requests, 'request')} a policy")]


def _table(runs: Sequence["Run"]) -> list[list[str]]:
    rows = [
        ["policy", "energy", "excess", "ratio", "excess ratio", "delivered ratio", "missed", "cuts"]
    ]
    if optimum := runs[0].optimum:
        rows.append(["offline optimum", *_graded(optimum.energy, 1, 1, 1), "0", "-"])
    for run in runs:
        grades = _graded(run.energy, run.ratio, run.excess_ratio, run.delivered_ratio)
        rows.append([printable(run.policy), *grades, missed_text(run), f"{run.cuts:,}"])
    return rows


def _graded(energy: Energy, *ratios: float) -> list[str]:
    joules = [with_prefix(part, "J") for part in (energy.total, energy.excess)]
    return joules + [ratio_text(ratio) for ratio in ratios]


def _why_no_optimum(run: "Run") -> str | None:
    if isinstance(run._offline, InfeasibleError):
        return "no schedule can meet this scenario, even knowing the future; solve explains why"
    return None if run.optimum else f"none was found. {run._offline}"


def _notes(runs: Sequence["Run"]) -> Rows:
    notes = []
    if reason := _why_no_optimum(runs[0]):
        notes.append(("Optimum", reason))
    for run in runs:
        if run.missed:
            late = run.missed_by_task > 0
            first = with_prefix(run.scenario.tasks.deadline[late].min(), "s")
            text = (
                f"{run.policy} missed {counted(int(late.sum()), 'deadline')}, the first at {first}."
            )
            notes.append(("Missed", text))
    if any(run.missed for run in runs):
        text = (
            "A run that did only a part of the work has no ratio to the offline optimum. Its "
            "delivered ratio is its energy over the least energy for the bits that it did deliver."
        )
        notes.append(("", text))
    for run in runs:
        if run.cuts:
            reasons = ", ".join(f"{reason} {count:,}" for reason, count in run.cut_reasons.items())
            notes.append(("Cuts", f"{run.policy}: {reasons}"))
    return notes
