"""What a summary says about a check's report and about a verdict on a schedule."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from cvxjstrc.judge.findings import Finding
from cvxjstrc.judge.rounding import CEILING
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.judge.uniqueness import unique_rows
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.phrases import counted
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views.text.scenario_summary import Rows
from cvxjstrc.views.text.summary import Cells
from cvxjstrc.views.wording import apart, percent

_ALL_RATES = "the sensing and transmit rates"
_HALF_BIT = 0.5  # a smaller overrun is the noise of sums, and not worth a note
_TIMES = 99  # from this share on, a multiple reads better than a percentage
_ROUNDED = 1e-4  # a rate error that four or five saved digits would explain


def finding_table(report: Report) -> Cells:
    """Return a header and a row for each test. One that both answers pass has the larger error."""
    rows = [["test", "error", "result"]]
    for finding in _merged(report.findings):
        counts = finding.quantity.startswith("feasibility")
        error = counted(int(finding.error), "violation") if counts else f"{finding.error:.1e}"
        rows.append([finding.quantity, error, "ok" if finding.ok else "FAILED"])
    return rows


def report_remarks(report: Report) -> Rows:
    """Say how the answers were compared, what was not tested, and what failed."""
    remarks = [("Note", text) for text in report.notes]
    remarks += [("Skipped", text) for text in report.skipped]
    return remarks + [("Failed", str(finding)) for finding in report.failures]


def report_headline(report: Report) -> str:
    """Give the check's verdict in one sentence, which claims no more than was tested."""
    if not report.ok:
        failed = f"{len(report.failures)} of {len(report.findings)} tests"
        return f"FAIL: {failed} missed the tolerance of {report.tolerance:g}."
    first, *second = report.solutions
    if not second:
        return f"PASS: the {first.engine} engine's energy is certified to {report.tolerance:g}."
    who = f"the {first.engine} and {second[0].engine} engines"
    if first.engine == second[0].engine:
        solvers = dict.fromkeys(label.rpartition(", ")[2] for label in report.labels)
        who = f"the {first.engine} engine's answers from {' and '.join(solvers)}"
    tested = {finding.quantity for finding in report.findings}
    rates = _unique_rates(report.scenario) if tested & {"sensing rate", "transmit rate"} else ""
    what = "" if rates == _ALL_RATES else f" on the energy{f' and {rates}' if rates else ''}"
    return f"PASS: {who} agree{what}, and both are certified, to {report.tolerance:g}."


def verdict_headline(verdict: Verdict) -> str:
    """Give the verifier's verdict in one sentence."""
    if not verdict.feasible:
        return f"INFEASIBLE: the schedule has {counted(len(verdict.violations), 'violation')}."
    if not verdict.optimal:
        forgiven = " It is feasible only once the rounding of its numbers is forgiven."
        return (
            f"FEASIBLE, NOT OPTIMAL: {_shortcoming(verdict)}."
            + forgiven * verdict.rounding_forgiven
        )
    if not verdict.rounding_forgiven:
        return f"OPTIMAL: the schedule is feasible, and the best to {verdict.tolerance:g}."
    accuracy = verdict.accuracy or verdict.tolerance
    place = 10.0 ** math.floor(math.log10(accuracy))
    return (
        "OPTIMAL: once the rounding of its numbers is forgiven, the schedule is feasible, and the "
        f"best to {math.ceil(accuracy / place) * place:.0e}."
    )


def _shortcoming(verdict: Verdict) -> str:
    """Say why a feasible schedule is not optimal."""
    gap, objective_gap = verdict.excess_gap, verdict.objective_gap or 0.0
    if objective_gap > verdict.tolerance:
        return f"its objective is {percent(objective_gap)} worse than the best"
    if (saving := -(objective_gap or gap)) > CEILING:
        return (
            f"it beats the best by {percent(saving)}, which it owes to a limit that it just misses"
        )
    if gap <= verdict.tolerance:
        return "its energy is as good as the best, but its rates differ"
    if gap == math.inf:
        return "no data is due, so it is best to do nothing"
    above = f"{percent(gap)} above" if gap < _TIMES else f"{gap + 1:.3g} times"
    return f"its excess energy is {above} the best"


def verdict_rows(verdict: Verdict) -> Rows:
    """Give a schedule's energy and its distance from the optimum."""
    both = verdict.energy, verdict.optimum.energy
    totals = apart((energy.total for energy in both), "J", verdict.tolerance)
    excesses = apart((energy.excess for energy in both), "J", verdict.tolerance)
    rows = [
        ("Schedule", f"{totals[0]}, excess {excesses[0]}"),
        ("Optimum", f"{totals[1]}, excess {excesses[1]}"),
        (
            "Gap",
            f"{with_prefix(verdict.gap, 'J')}: {_part(verdict.total_gap)} the total energy, "
            f"{_part(verdict.excess_gap)} the excess",
        ),
    ]
    if rates := _unique_rates(verdict.optimum.scenario):
        distance = f"differ from the optimum's by up to {_part(verdict.rate_error)} their peak"
        rows.append(("Rates", distance if rates == _ALL_RATES else f"{rates} {distance}"))
    if verdict.objective_gap is not None:
        rows.append(("Objective", f"{percent(verdict.objective_gap)} worse than the best"))
    return rows + [("Note", note) for note in (*verdict.notes, *_verdict_notes(verdict))]


def violation_rows(verdict: Verdict, most: int) -> Rows:
    """List the first violations, and count the rest."""
    rows = [("Violation", str(violation)) for violation in verdict.violations[:most]]
    if (hidden := len(verdict.violations) - most) > 0:
        rows.append(("", f"and {hidden:,} more, which --json and .violations list"))
    return rows


def _merged(findings: Sequence[Finding]) -> Iterator[Finding]:
    for test, group in groupby(findings, lambda finding: finding.quantity.partition(" (")[0]):
        answers = list(group)
        if len(answers) == 2 and all(finding.ok for finding in answers):
            worse = max(answers, key=lambda finding: finding.error)
            answers = [replace(worse, quantity=f"{test} (both)")]
        yield from answers


def _unique_rates(scenario: Scenario) -> str:
    """Name the rates that can be compared, because every optimum has the same ones."""
    unique = {
        stream: rows for stream, rows in unique_rows(Timeline(scenario)).items() if rows.any()
    }
    if not all(rows.all() for rows in unique.values()):
        return "the rates that are unique"
    return f"the {' and '.join(unique)} rates" if unique else ""


def _verdict_notes(verdict: Verdict) -> Iterator[str]:
    # The judge has a note for a surplus that it left out of the excess gap.
    left_out = verdict.gap - verdict.excess_gap * verdict.optimum.energy.excess
    noted = abs(left_out) > verdict.tolerance * abs(verdict.energy.excess)
    if verdict.surplus > verdict.tolerance * verdict.optimum.sent[-1] and not noted:
        yield f"It sends {with_prefix(verdict.surplus, 'bit')} more than is due."
    if verdict.feasible and verdict.breach >= _HALF_BIT:
        yield f"It passes a limit by {with_prefix(verdict.breach, 'bit')}, which was forgiven."
    if not verdict.feasible:
        yield "A schedule that breaks limits can cost less than the optimum."
    if not verdict.optimal and 0 < verdict.rate_error < _ROUNDED:
        yield "If its numbers were rounded, save more digits or raise the tolerance."


def _part(share: float) -> str:
    return f"{percent(share)} of" if abs(share) < _TIMES else f"{share:.3g} times"
