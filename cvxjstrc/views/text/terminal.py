"""Summaries as plain text that fits about one screen."""

import re
import textwrap
import unicodedata
from functools import singledispatch

from cvxjstrc.files.source import printable
from cvxjstrc.programs import listing
from cvxjstrc.programs.conditions import KKT
from cvxjstrc.programs.readable import Program
from cvxjstrc.programs.typesetting import TEXT
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.validation.formulation.faults import FormulationReport
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views.text import formulation_summary, judgement, program_tables, summary
from cvxjstrc.views.text.scenario_summary import Rows, read_rows, scenario_rows

WIDTH, LABEL, MOST_ROWS = 100, 10, 8
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=\w?(?:s|bit|J|W|Hz)\b|dB)")
_GLUE = "\0"  # no printable text has it


@singledispatch
def as_text(shown: object) -> str:
    """Return the summary of a result. A higher layer may register its own results."""
    return repr(shown)


@as_text.register
def solution_text(solution: Solution, *also_read: Schedule) -> str:
    read = [row for schedule in also_read for row in read_rows(schedule)]
    rows = summary.engine_rows(solution) + summary.solution_rows(solution)
    return blocks(
        scenario_lines(solution.scenario) + labelled(read),
        aligned(summary.rate_table(solution, MOST_ROWS)),
        aligned(summary.device_table(solution, MOST_ROWS), labelled=True),
        labelled(rows + summary.proof_rows(solution) + summary.price_rows(solution)),
    )


@as_text.register
def report_text(report: Report) -> str:
    rows = summary.engine_rows(*report.solutions) + summary.solution_rows(report.solutions[0])
    return blocks(
        scenario_lines(report.scenario) + labelled(rows),
        aligned(judgement.finding_table(report), labelled=True),
        [*labelled(judgement.report_remarks(report)), _filled(judgement.report_headline(report))],
    )


@as_text.register
def verdict_text(verdict: Verdict) -> str:
    violations = judgement.violation_rows(verdict, MOST_ROWS)
    return blocks(
        scenario_lines(verdict.optimum.scenario) + labelled(read_rows(verdict.schedule)),
        labelled(judgement.verdict_rows(verdict)),
        [*labelled(violations), _filled(judgement.verdict_headline(verdict))],
    )


@as_text.register
def program_text(program: Program) -> str:
    statement = program._statement
    formulas = [
        [lead, ", ".join(filter(None, formula)), name and f"({name})"]
        for lead, formula, name in listing.lines(statement, TEXT)
    ]
    symbols = [
        [each.letter, each.unit, f"{each.meaning}: {each.value}"]
        for each in listing.entries(statement, TEXT)
    ]
    return blocks(
        columns(formulas, wrap=False),
        [_filled(listing.ranges(statement))],
        columns(program_tables.meaning_table(program)),
        columns([["symbol", "unit", "meaning and value"], *symbols]),
    )


@as_text.register
def kkt_text(kkt: KKT) -> str:
    table = program_tables.kkt_table(kkt)
    return blocks(
        columns([row[:-1] for row in table], wrap=False),
        columns([[row[0], row[-1]] for row in table]),
        labelled(program_tables.kkt_rows(kkt)),
    )


@as_text.register
def formulation_text(report: FormulationReport) -> str:
    return blocks(
        labelled(formulation_summary.fault_rows(report)),
        aligned(formulation_summary.rate_table(report)),
        [_filled(formulation_summary.headline(report))],
    )


def scenario_lines(scenario: Scenario) -> list[str]:
    """Return a scenario's name, which stays on one line, and its description."""
    name = [f"{'Scenario':<{LABEL}}{printable(scenario.name)}"] if scenario.name else []
    return name + labelled(read_rows(scenario) + scenario_rows(scenario))


def labelled(rows: Rows) -> list[str]:
    """Return each text behind its label, wrapped."""
    return [_filled(text, label.ljust(LABEL), " " * LABEL) for label, text in rows]


def aligned(rows: list[list[str]], labelled: bool = False) -> list[str]:
    """Align the columns to the right; the first, if it holds labels, to the left."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, column: int) -> str:
        space = " " * (widths[column] - _width(cell))
        return cell + space if labelled and not column else space + cell

    return ["".join(f"  {padded(cell, n)}" for n, cell in enumerate(row)) for row in rows]


def columns(rows: list[list[str]], wrap: bool = True) -> list[str]:
    """Align the columns to the left. With ``wrap``, the last one goes on in further lines."""
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    starts = ["".join(map(str.ljust, row[:-1], widths)) for row in rows]
    return [
        _filled(row[-1], start, " " * len(start)) if wrap else (start + row[-1]).rstrip()
        for row, start in zip(rows, starts, strict=True)
    ]


def blocks(*parts: list[str]) -> str:
    """Join lists of lines, with an empty line between those that have any."""
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _filled(text: str, first: str = "", later: str = "") -> str:
    # A line must not end at the hyphen of a file's name, or between a number and its unit.
    return textwrap.fill(
        _BEFORE_UNIT.sub(_GLUE, printable(text)),
        WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_on_hyphens=False,
        break_long_words=False,
    ).replace(_GLUE, " ")


def _width(text: str) -> int:
    """Return the columns that a text takes in a terminal."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
