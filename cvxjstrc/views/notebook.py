"""Scenarios and results as Jupyter shows them: a few rows at any size."""

from collections.abc import Mapping
from functools import singledispatch
from itertools import islice

import numpy as np

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.scenario import Scenario
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.solution import Solution
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views import markup, summary
from cvxjstrc.views.subject import has_prices

MOST_ROWS = 10
_MOST_PRICED = 10_000  # epochs; beyond them, finding the prices would hold up a display


def as_html(shown: object) -> str:
    """Return a fragment of HTML that needs no script and no style sheet."""
    return f'<div class="cvxjstrc">{fragment(shown)}</div>'


@singledispatch
def fragment(shown: object) -> str:
    return f"<pre>{markup.escape(repr(shown))}</pre>"


@fragment.register
def _scenario(scenario: Scenario) -> str:
    return markup.labelled(markup.named_rows(scenario))


@fragment.register
def _schedule(schedule: Schedule) -> str:
    span = f"from {schedule.time[0]:.10g} s to {schedule.time[-1]:.10g} s"
    rows = [
        ("Schedule", f"{summary.counted(len(schedule.sensing_rate), 'interval')} {span}"),
        ("Sensed", summary.amount(schedule.sensed[-1], "bit")),
        ("Sent", summary.amount(schedule.sent[-1], "bit")),
    ]
    return markup.labelled(rows) + markup.table(summary.rate_table(schedule, MOST_ROWS))


@fragment.register
def _solution(solution: Solution) -> str:
    name = [("Scenario", solution.scenario.name)] if solution.scenario.name else []
    rows = name + summary.engine_rows(solution) + summary.solution_rows(solution)
    if len(solution.sensing_rate) > MOST_ROWS:
        rows.append(("Epochs", f"{len(solution.sensing_rate):,}"))
    if len(solution.sensing_rate) <= _MOST_PRICED and has_prices(solution):
        rows += summary.price_rows(solution)
    # What a Model adds. Importing its class would load cvxpy.
    if not getattr(solution, "verified", True):
        rows.append(("Warning", "optimality was not verified"))
    rows += _named("Dual", getattr(solution, "duals", {}), "J saved per unit loosened")
    rows += _named("Cost", getattr(solution, "costs", {}), "J, which Energy leaves out")
    return markup.labelled(rows) + markup.table(summary.rate_table(solution, MOST_ROWS))


@fragment.register
def _report(report: Report) -> str:
    rows = summary.engine_rows(*report.solutions) + summary.solution_rows(report.solutions[0])
    return (
        markup.report_verdict(report)
        + markup.labelled(markup.named_rows(report.scenario) + rows)
        + markup.table(summary.finding_table(report), labels=True)
    )


@fragment.register
def _verdict(verdict: Verdict) -> str:
    colour = markup.DOUBTFUL if verdict.feasible else markup.FAILED
    rows = [("Violation", str(violation)) for violation in verdict.violations[:MOST_ROWS]]
    if (hidden := len(verdict.violations) - MOST_ROWS) > 0:
        rows.append(("", f"and {hidden:,} more in .violations"))
    return markup.headline(
        summary.verdict_headline(verdict), markup.PASSED if verdict.optimal else colour
    ) + markup.labelled(summary.verdict_rows(verdict) + rows)


def _named(label: str, values: Mapping[str, float | Floats], unit: str) -> summary.Rows:
    rows = [
        (label, f"{name}: {_numbers(np.ravel(value))} {unit}")
        for name, value in islice(values.items(), MOST_ROWS)
    ]
    if (hidden := len(values) - MOST_ROWS) > 0:
        rows.append(("", f"and {hidden:,} more in .{label.lower()}s"))
    return rows


def _numbers(values: Floats) -> str:
    if len(values) <= 4:
        return ", ".join(f"{value:.6g}" for value in values)
    return f"{len(values):,} values from {values.min():.6g} to {values.max():.6g}"
