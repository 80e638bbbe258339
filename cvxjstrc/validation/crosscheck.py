"""``check``: solve a scenario twice, certify both answers, and compare them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cvxjstrc.engines import fast_engine, solve
from cvxjstrc.problem.comparison import resolvable
from cvxjstrc.problem.display import Displayable
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.scenario import Scenario
from cvxjstrc.problem.solution import Solution
from cvxjstrc.validation.findings import Finding, agreement, certificate, feasibility
from cvxjstrc.validation.tolerance import TOLERANCE, checked_tolerance

# Above this many epochs cvxpy takes minutes.
MAX_CONIC_EPOCHS = 10_000


@dataclass(frozen=True)
class Report(Displayable):
    """The outcome of ``check``. The fast engine's answer comes first in ``solutions``.

    ``skipped`` says, a sentence each, what was not tested.
    """

    scenario: Scenario = field(repr=False)
    solutions: tuple[Solution, ...] = field(repr=False)
    findings: tuple[Finding, ...]
    skipped: tuple[str, ...]
    tolerance: float

    @property
    def ok(self) -> bool:
        """Whether every test that was made has passed."""
        return not self.failures

    @property
    def failures(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if not finding.ok)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        from cvxjstrc.views.terminal import report_text

        return report_text(self)


def check(scenario: Scenario, *, solver: str | None = None, tolerance: float = TOLERANCE) -> Report:
    """Solve with a fast engine and with the conic one, and test both answers.

    Each must be feasible and have a duality gap within ``tolerance`` of its excess energy, and
    they must agree to ``tolerance`` in rates, height, total energy and excess energy. Above 10,000
    epochs the conic engine runs only if a ``solver`` is named, and the report says so.

    >>> import cvxjstrc as cj
    >>> cj.check(cj.load("paper")).ok
    True
    """
    tolerance = checked_tolerance(tolerance)
    epochs = Epochs(scenario)
    solutions = [solve(scenario, fast_engine(epochs))]
    if solver is not None or epochs.count <= MAX_CONIC_EPOCHS:
        return examine(epochs, [*solutions, solve(scenario, "conic", solver)], tolerance)
    instead = "No second engine applies, so no rates were compared."
    if solutions[0].engine == "height":
        solutions.append(solve(scenario, "ladder"))
        instead = "The ladder engine took its place."
    skipped = (
        f"The conic engine, which could take minutes on {epochs.count:,} epochs (it runs up to "
        f"{MAX_CONIC_EPOCHS:,}, or when a solver is named). {instead}"
    )
    return examine(epochs, solutions, tolerance, skipped)


def examine(
    epochs: Epochs, solutions: Sequence[Solution], tolerance: float, *skipped: str
) -> Report:
    """Test one or two answers, trusting neither."""
    findings = [
        test(epochs, solution, tolerance)
        for test in (feasibility, certificate)
        for solution in solutions
    ]
    if len(solutions) == 2:
        findings += agreement(epochs, solutions[0], solutions[1], tolerance)
        if slivers := int((~resolvable(epochs.time)).sum()):
            skipped += (
                f"The rates of {slivers:,} of the epochs, whose edges differ only by rounding. "
                "Make such times equal.",
            )
    return Report(epochs.scenario, tuple(solutions), tuple(findings), skipped, tolerance)
