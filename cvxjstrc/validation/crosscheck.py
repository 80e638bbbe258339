"""``check``: solve a scenario twice, certify both answers, and compare them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

from cvxjstrc.engines.choice import GENERAL, engines_for, unjudged
from cvxjstrc.errors import SolverError
from cvxjstrc.judge.findings import Finding, agreement, judge, labels_of
from cvxjstrc.judge.refutation import confirming_infeasibility
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.judge.tolerance import TOLERANCE, checked_tolerance
from cvxjstrc.judge.uniqueness import STREAMS, comparison_notes, weak_certificate_notes
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.programs.answer_findings import program_findings, published_findings
from cvxjstrc.programs.statement import too_large
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support import progress
from cvxjstrc.support.display import Printable
from cvxjstrc.validation.price_check import price_findings

# Above this many epochs, counted over all devices, cvxpy takes minutes.
MAX_CONIC_EPOCHS = 10_000


@dataclass(frozen=True)
class Report(Printable):
    """The outcome of ``check``. It is true if every test has passed, and prints as a summary.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was checked.
    solutions : tuple of Solution
        The answers, of which the fast engine's comes first.
    findings : tuple of Finding
        Each test, with its error.
    skipped : tuple of str
        What was not tested, in a sentence each.
    tolerance : float
        The relative error up to which a test passes.
    notes : tuple of str
        What the reader should know about the tests that were made: that two solvers stood in for
        two engines, that only some rates are unique, or that the certificate cannot pin a rate.
    """

    scenario: Scenario = field(repr=False)
    solutions: tuple[Solution, ...] = field(repr=False)
    findings: tuple[Finding, ...]
    skipped: tuple[str, ...]
    tolerance: float
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether every test that was made has passed."""
        return not self.failures

    @property
    def failures(self) -> tuple[Finding, ...]:
        """The findings that are not ``ok``."""
        return tuple(finding for finding in self.findings if not finding.ok)

    @property
    def labels(self) -> tuple[str, ...]:
        """The name of each solution in the findings, such as "ladder" or "conic, SCS"."""
        return labels_of(self.solutions)

    def __bool__(self) -> bool:
        return self.ok


def check(scenario: Scenario, *, solver: str | None = None, tolerance: float = TOLERANCE) -> Report:
    """Solve a scenario twice, certify both answers, and compare them.

    The answers come from a fast engine and from the conic engine. Where no fast engine applies,
    they come from the conic engine with two solvers. Each must be feasible, report its energy
    rightly, and have a duality gap within the tolerance of its excess energy. The two must agree
    in their energy and in all rates that are unique. The first answer's prices must fit its
    certificate.

    Parameters
    ----------
    scenario : Scenario
        The problem to check.
    solver : str, optional
        The cvxpy solver for the conic engine. Without one, a second conic solve is left out above
        10,000 epochs, counted over all devices, and the report says so.
    tolerance : float, optional
        The relative error up to which a test passes.

    Returns
    -------
    Report
        The findings. It is true if every test has passed.

    Raises
    ------
    InfeasibleError
        If no schedule exists.
    SolverError
        If an engine gave no accurate answer, or the judge refutes its claim of infeasibility.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> report = cj.check(cj.load("paper"))
    >>> report.ok, report.labels
    (True, ('height', 'conic'))
    """
    tolerance = checked_tolerance(tolerance)
    with progress.stage("Checking"):
        return _checked(scenario, solver, tolerance)


def _checked(scenario: Scenario, solver: str | None, tolerance: float) -> Report:
    with confirming_infeasibility(scenario):
        solutions, skipped = _answers(scenario, solver)
    report = examine(scenario, solutions, tolerance, *skipped)
    if report.ok:  # prices mean nothing without an optimum
        tested, untested = price_findings(solutions[0], report.labels[0], tolerance)
        report = replace(
            report, findings=(*report.findings, *tested), skipped=(*report.skipped, *untested)
        )
    answers = scenario, solutions, report.labels, tolerance
    findings = (*report.findings, *published_findings(*answers))
    if reason := too_large(scenario):
        left_out = f"The readable program, because {reason}."
        return replace(report, findings=findings, skipped=(*report.skipped, left_out))
    return replace(report, findings=(*findings, *program_findings(*answers)))


def _answers(scenario: Scenario, solver: str | None) -> tuple[list[Solution], list[str]]:
    """Return two answers that share as little as possible, or one and the reason why."""
    fleet = Fleet(scenario)
    fast = list(islice(engines_for(fleet, but=GENERAL), 2))
    size = fleet.count * len(fleet.devices)
    del fleet  # it has cached arrays, and each engine builds its own
    first = unjudged(scenario, fast[0]) if fast else unjudged(scenario, GENERAL, solver)
    if solver is not None or size <= MAX_CONIC_EPOCHS:
        if not fast:
            return _with_second_solver(first)
        return [first, unjudged(scenario, GENERAL, solver)], []
    left_out = (
        f"{'The conic engine' if fast else 'A second solver'}, which could take minutes on "
        f"{size:,} epochs (it runs up to {MAX_CONIC_EPOCHS:,}, or when a solver is named)."
    )
    if len(fast) == 2:
        second = unjudged(scenario, fast[1])
        return [first, second], [f"{left_out} The {fast[1]} engine took its place."]
    return [first], [f"{left_out} No second engine applies, so no rates were compared."]


def _with_second_solver(first: Solution) -> tuple[list[Solution], list[str]]:
    from cvxjstrc.solvers.catalogue import available_solvers  # postpones cvxpy

    used = first.diagnostics and first.diagnostics.solver
    others = [name for name in available_solvers() if name != used]
    for name in others:
        with suppress(SolverError):
            return [first, unjudged(first.scenario, GENERAL, name)], []
    reason = f"{' and '.join(others)} gave no accurate answer" if others else "none is installed"
    return [first], [f"A second solver, because {reason}. No rates were compared."]


def examine(
    scenario: Scenario, solutions: Sequence[Solution], tolerance: float = TOLERANCE, *skipped: str
) -> Report:
    """Test one or two answers, trusting neither."""
    labels = labels_of(solutions)
    judged = [
        judge(scenario, one, label, tolerance, [other for other in solutions if other is not one])
        for one, label in zip(solutions, labels, strict=True)
    ]
    findings = [
        each for kind in zip_longest(*(j.findings for j in judged)) for each in kind if each
    ]
    notes: list[str] = []
    needed, rest = tolerance, "Beyond that they rest on the engine alone."
    if len(solutions) == 2:
        line = Timeline(scenario)
        findings += agreement(line, solutions[0], solutions[1], labels, tolerance)
        rest = "Beyond that they rest on the agreement of the two answers."
        if solutions[0].engine == solutions[1].engine:
            notes.append("No second engine applies, so the conic engine ran with two solvers.")
        else:  # engines that share no method are good evidence, so only a wide gap is news
            needed = math.sqrt(tolerance)
        notes += comparison_notes(line)
    if all(finding.ok for judgement in judged for finding in judgement.findings):
        proven = {stream: min(j.proven[stream] for j in judged) for stream in STREAMS}
        notes += weak_certificate_notes(proven, needed, rest)
    return Report(scenario, tuple(solutions), tuple(findings), skipped, tolerance, tuple(notes))
