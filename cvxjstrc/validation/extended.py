"""What ``verify`` asks of a Model, so that neither needs to import the other."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import CEILING
from cvxjstrc.judge.violations import Violation
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario


class Assessment(Protocol):
    """What only a Model can tell about a schedule."""

    @property
    def scenario(self) -> Scenario:
        """The limits to keep; with variable task sizes, for the sizes that the schedule reaches."""

    @property
    def optimum(self) -> Solution:
        """The Model's verified answer."""

    @property
    def broken(self) -> Sequence[tuple[str, float, int | None]]:
        """The name, the excess and the epoch, if any, of each added constraint that is broken."""

    @property
    def added_cost(self) -> float:
        """The schedule's added costs less the optimum's, in J."""

    @property
    def objective_gap(self) -> float | None:
        """By what share the objective is worse than the best; None if it is the energy."""

    @property
    def notes(self) -> Sequence[str]:
        """Anything that the reader should know."""


@runtime_checkable
class Extended(Protocol):
    """A scenario with added constraints and costs, or with another objective."""

    @property
    def scenario(self) -> Scenario: ...

    def _assess(self, schedule: Schedule, tolerance: float) -> Assessment: ...


def assess(model: Extended, plan: Plan, tolerance: float) -> tuple[Assessment, float]:
    """Return the model's view of a plan, and the tolerance once it allows for the rounding."""
    line, rounding = plan.timeline, plan.rounding
    streams = (plan.sensing, rounding.sensed), (plan.transmit, rounding.sent)
    inexact = max(bits.sum() / (np.sum(np.abs(rate) @ line.length) or 1) for rate, bits in streams)
    # Twice as much, since the energy and most costs are about quadratic in the rates.
    tolerance += min(2 * float(inexact), CEILING)
    return model._assess(plan.as_schedule(), tolerance), tolerance


def broken_constraints(assessment: Assessment) -> list[Violation]:
    """Return a violation for each added constraint that is broken."""
    time, violations = assessment.optimum.time.tolist(), []
    for name, size, epoch in assessment.broken:
        start, end = (time[0], time[-1]) if epoch is None else time[epoch : epoch + 2]
        violations.append(Violation("constraint", start, start, end, size, "", name=name))
    return violations
