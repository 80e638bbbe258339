"""Scenarios and results as Jupyter shows them: a few rows at any size."""

from collections.abc import Mapping
from functools import singledispatch
from itertools import islice
from typing import Any

import numpy as np

from cvxjstrc.programs.conditions import KKT
from cvxjstrc.programs.readable import Program
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.phrases import counted
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.validation.formulation.faults import FormulationReport
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views import colours
from cvxjstrc.views.html import formulas, markup
from cvxjstrc.views.text import formulation_summary, judgement, summary
from cvxjstrc.views.text.scenario_summary import Rows, first_rows, read_rows, scenario_rows
from cvxjstrc.views.wording import apart, span

MOST_NOTEBOOK_ROWS, _MOST_NUMBERS_SHOWN = 10, 4
_MOST_PRICED = 10_000  # devices times epochs; beyond them, prices would hold up a display


def as_html(shown: object) -> str:
    """Return a fragment of HTML that needs no script and no style sheet."""
    return f'<div class="cvxjstrc">{fragment(shown)}</div>'


@singledispatch
def fragment(shown: object) -> str:
    return f"<pre>{markup.escape(repr(shown))}</pre>"


fragment.register(Program, formulas.program_html)
fragment.register(KKT, formulas.kkt_html)


@fragment.register
def _scenario(scenario: Scenario) -> str:
    return markup.labelled(_sources(scenario) + scenario_rows(scenario))


@fragment.register
def _schedule(schedule: Schedule) -> str:
    first, last = apart(schedule.time[[0, -1]], "s")
    rows = [("Schedule", f"{counted(len(schedule.time) - 1, 'interval')} from {first} to {last}")]
    rows += read_rows(schedule)
    if schedule.devices:
        rows.append(("Devices", f"{len(schedule.devices):,}, each in .devices"))
    if schedule.sensing_rate is not None:
        rows.append(("Sensed", with_prefix(schedule.sensed[-1], "bit")))
    if schedule.transmit_rate is not None:
        rows.append(("Sent", with_prefix(schedule.sent[-1], "bit")))
    return markup.labelled(rows) + markup.table(summary.rate_table(schedule, MOST_NOTEBOOK_ROWS))


@fragment.register
def _solution(solution: Solution) -> str:
    rows = _sources(solution.scenario)
    rows += summary.engine_rows(solution) + summary.solution_rows(solution)
    rows += summary.proof_rows(solution)
    if len(solution.sensing_rate) > MOST_NOTEBOOK_ROWS:
        rows.append(("Epochs", f"{len(solution.sensing_rate):,}"))
    if len(solution.sensing_rate) * max(len(solution.devices), 1) <= _MOST_PRICED:
        rows += summary.price_rows(solution)
    # What a Model adds. Importing its class would load cvxpy.
    if not getattr(solution, "verified", True):
        rows.append(("Warning", "optimality was not verified"))
    unit, gain = "J", "saved"
    if sense := getattr(solution, "sense", None):  # the user's objective, in a unit of their own
        unit, gain = "", "gained"
        value = with_prefix(getattr(solution, "objective", np.nan), unit)
        rows.append(("Objective", f"{value}, {sense}d"))
    rows += _named("Dual", getattr(solution, "duals", {}), unit, f"{gain} per unit loosened")
    rows += _named("Cost", getattr(solution, "costs", {}), "J", "that Energy leaves out")
    return (
        markup.labelled(rows)
        + markup.table(summary.device_table(solution, MOST_NOTEBOOK_ROWS), labels=True)
        + markup.table(summary.rate_table(solution, MOST_NOTEBOOK_ROWS))
    )


@fragment.register
def _report(report: Report) -> str:
    rows = summary.engine_rows(*report.solutions) + summary.solution_rows(report.solutions[0])
    return (
        markup.report_verdict(report)
        + markup.labelled(_sources(report.scenario) + scenario_rows(report.scenario) + rows)
        + markup.table(summary.device_table(report.solutions[0], MOST_NOTEBOOK_ROWS), labels=True)
        + markup.table(judgement.finding_table(report), labels=True)
    )


@fragment.register
def _verdict(verdict: Verdict) -> str:
    colour = colours.DOUBTFUL if verdict.feasible else colours.FAILED
    rows = _sources(verdict.optimum.scenario) + read_rows(verdict.schedule)
    rows += judgement.verdict_rows(verdict) + judgement.violation_rows(verdict, MOST_NOTEBOOK_ROWS)
    colour = colours.PASSED if verdict.optimal else colour
    return markup.headline(judgement.verdict_headline(verdict), colour) + markup.labelled(rows)


@fragment.register
def _formulation(report: FormulationReport) -> str:
    picture, colour = "", colours.PASSED if report.ok else colours.FAILED
    if formulation_summary.shown_fault(report):
        from cvxjstrc.views.plots import probe_figure  # postpones matplotlib

        picture = markup.image(probe_figure.as_png(report), "The rates on the probe")
    return (
        markup.headline(formulation_summary.headline(report), colour)
        + markup.labelled(formulation_summary.fault_rows(report))
        + picture
        + markup.table(formulation_summary.rate_table(report))
    )


def _sources(scenario: Scenario) -> Rows:
    """Give a scenario's name, and what was read from its first tables."""
    name = [("Scenario", scenario.name)] if scenario.name else []
    return name + first_rows(read_rows(scenario), MOST_NOTEBOOK_ROWS, "table")


def _named(label: str, values: Mapping[str, Any], unit: str, meaning: str) -> Rows:
    rows = [
        (label, f"{name}: {_numbers(_flat(value), unit)} {meaning}")
        for name, value in islice(values.items(), MOST_NOTEBOOK_ROWS)
    ]
    if (hidden := len(values) - MOST_NOTEBOOK_ROWS) > 0:
        rows.append(("", f"and {hidden:,} more in .{label.lower()}s"))
    return rows


def _flat(value: Any) -> Floats:
    """Return the numbers of a dual, which for a list of constraints is a list."""
    parts = value if isinstance(value, list) else [value]
    return np.concatenate(
        [np.empty(0), *(_flat(p) if isinstance(p, list) else np.ravel(p) for p in parts)]
    )


def _numbers(values: Floats, unit: str) -> str:
    if len(values) <= _MOST_NUMBERS_SHOWN:
        return ", ".join(with_prefix(value, unit) for value in values)
    return f"{len(values):,} values, of {span(values, unit)}"
