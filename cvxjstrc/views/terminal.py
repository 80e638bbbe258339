"""Summaries as plain text that fits one screen."""

import textwrap
from functools import singledispatch

from cvxjstrc.files.source import printable
from cvxjstrc.problem.scenario import Scenario
from cvxjstrc.problem.solution import Solution
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views import summary

WIDTH, LABEL, MOST_ROWS = 100, 10, 8


@singledispatch
def as_text(shown: object) -> str:
    """Return the summary of a result. A higher layer may register its own results."""
    return repr(shown)


@as_text.register
def solution_text(solution: Solution) -> str:
    rows = summary.engine_rows(solution) + summary.solution_rows(solution)
    return _blocks(
        _scenario(solution.scenario),
        aligned(summary.rate_table(solution, MOST_ROWS)),
        _labelled(rows + summary.price_rows(solution)),
    )


@as_text.register
def report_text(report: Report) -> str:
    rows = summary.engine_rows(*report.solutions) + summary.solution_rows(report.solutions[0])
    remarks = [("Skipped", text) for text in report.skipped]
    remarks += [("Failed", str(finding)) for finding in report.failures]
    return _blocks(
        _scenario(report.scenario) + _labelled(rows),
        aligned(summary.finding_table(report), labelled=True),
        [*_labelled(remarks), summary.report_headline(report)],
    )


@as_text.register
def verdict_text(verdict: Verdict) -> str:
    violations = [("Violation", str(violation)) for violation in verdict.violations[:MOST_ROWS]]
    if (hidden := len(verdict.violations) - MOST_ROWS) > 0:
        violations.append(("", f"and {hidden:,} more, which --json and .violations list"))
    return _blocks(
        _scenario(verdict.optimum.scenario),
        _labelled(summary.verdict_rows(verdict)),
        [*_labelled(violations), summary.verdict_headline(verdict)],
    )


def _scenario(scenario: Scenario) -> list[str]:
    name = [f"{'Scenario':<{LABEL}}{printable(scenario.name)}"] if scenario.name else []
    return name + _labelled(summary.scenario_rows(scenario))


def _labelled(rows: summary.Rows) -> list[str]:
    return [
        textwrap.fill(
            printable(text), WIDTH, initial_indent=label.ljust(LABEL), subsequent_indent=" " * LABEL
        )
        for label, text in rows
    ]


def aligned(rows: list[list[str]], labelled: bool = False) -> list[str]:
    """Align the columns to the right; the first, if it holds labels, to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            "  " + (cell.ljust(width) if labelled and not column else cell.rjust(width))
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]


def _blocks(*blocks: list[str]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks)
