"""``check``: solve a scenario twice, certify both answers, and compare them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from cvxjstrc.engines import fast_engine, solve
from cvxjstrc.problem.display import Printable
from cvxjstrc.problem.fleet import Fleet
from cvxjstrc.problem.scenario import Scenario
from cvxjstrc.problem.solution import Solution
from cvxjstrc.validation.findings import Finding, agreement, judge, labels_of
from cvxjstrc.validation.judge.timeline import Timeline
from cvxjstrc.validation.tolerance import TOLERANCE, checked_tolerance
from cvxjstrc.validation.uniqueness import STREAMS, comparison_notes, weak_certificate_notes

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
    """Solve a scenario twice, certify both answers, and compare them."""
    tolerance = checked_tolerance(tolerance)
    fleet = Fleet(scenario)
    fast, size = fast_engine(fleet), fleet.count * len(fleet.devices)
    del fleet
    if fast is None:
        first = solve(scenario, "conic", solver)
        return replace(examine(scenario, [first], tolerance))
    solutions = [solve(scenario, fast)]
    if solver is not None or size <= MAX_CONIC_EPOCHS:
        return examine(scenario, [*solutions, solve(scenario, "conic", solver)], tolerance)
    instead = "No second engine applies, so no rates were compared."
    if fast == "height":
        solutions.append(solve(scenario, "ladder"))
        instead = "The ladder engine took its place."
    skipped = (
        f"The conic engine, which could take minutes on {size:,} epochs (it runs up to "
        f"{MAX_CONIC_EPOCHS:,}, or when a solver is named). {instead}"
    )
    return examine(scenario, solutions, tolerance, skipped)


def examine(
    scenario: Scenario, solutions: Sequence[Solution], tolerance: float = TOLERANCE, *skipped: str
) -> Report:
    """Test one or two answers, trusting neither."""
    scenario = getattr(scenario, "scenario", scenario)  # TRANSITION: Epochs were passed
    labels = labels_of(solutions)
    judged = [judge(scenario, *own, tolerance) for own in zip(solutions, labels, strict=True)]
    findings = [each for kind in zip(*(j.findings for j in judged), strict=True) for each in kind]
    notes: list[str] = []
    needed, rest = tolerance, "Beyond that they rest on the engine alone."
    if len(solutions) == 2:
        line = Timeline(scenario)
        findings += agreement(line, solutions[0], solutions[1], labels, tolerance)
        notes += comparison_notes(line)
        rest = "Beyond that they rest on the agreement of the two answers."
        if solutions[0].engine != solutions[1].engine:
            needed = math.sqrt(tolerance)
    if all(finding.ok for judgement in judged for finding in judgement.findings):
        proven = {stream: min(j.proven[stream] for j in judged) for stream in STREAMS}
        notes += weak_certificate_notes(proven, needed, rest)
    return Report(scenario, tuple(solutions), tuple(findings), skipped, tolerance, tuple(notes))
