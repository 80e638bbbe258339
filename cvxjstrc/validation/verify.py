"""``verify``: judge a schedule made elsewhere."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.provenance import attach, tables_read
from cvxjstrc.judge.amounts import overrun_bits
from cvxjstrc.judge.assessment import finite_energy
from cvxjstrc.judge.distance import Distance, completion_notes, distance, surplus_notes
from cvxjstrc.judge.findings import judge
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.refutation import confirming_infeasibility
from cvxjstrc.judge.rounding import CEILING, as_exact
from cvxjstrc.judge.tolerance import TOLERANCE, checked_tolerance
from cvxjstrc.judge.uniqueness import comparison_notes, weak_certificate_notes
from cvxjstrc.judge.violations import Violation, digits_advice, violations_in
from cvxjstrc.results.schedule import Schedule, is_rounded, on_clock_of
from cvxjstrc.results.solution import Energy, Solution
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.display import Printable
from cvxjstrc.support.phrases import counted
from cvxjstrc.validation.extended import Extended, assess, broken_constraints


@dataclass(frozen=True)
class Verdict(Printable):
    """The outcome of ``verify``. It prints as a summary.

    Attributes
    ----------
    feasible : bool
        Whether the schedule keeps every limit.
    optimal : bool
        Whether it is feasible, with ``excess_gap`` within the tolerance and ``rate_error`` within
        its square root. What the rounding of its numbers explains is allowed on top. A schedule
        that costs less than the optimum by more than any rounding explains is not optimal.
    violations : tuple of Violation
        The limits that it breaks, in order of time.
    gap : float
        Its energy less the optimum's, in J. This can be negative if a limit is broken.
    total_gap : float
        The gap as a share of the optimum's total energy.
    excess_gap : float
        The gap as a share of the optimum's excess energy. It leaves out the base price of a
        ``surplus`` so small that it is rounding.
    rate_error : float
        The largest difference from the optimum's rates, as a share of that stream's peak. Only
        rates that are unique count.
    surplus : float
        The bits sent less the bits due.
    breach : float
        The most bits by which an amount passes its limit, even within the tolerance.
    energy : Energy
        What the schedule costs.
    tolerance : float
        The relative tolerance that was used.
    schedule : Schedule
        The schedule, with the rates and the airtime that it left out filled in.
    optimum : Solution
        The optimum that it was compared with.
    notes : tuple of str
        What was filled in, forgiven, compared or left unproven, in a sentence each.
    objective_gap : float or None
        For a Model whose objective is not the energy: by what share the schedule's value is
        worse than the best.
    rounding_forgiven : bool
        Whether it is ``feasible`` or ``optimal`` only because the rounding of its numbers was
        forgiven. That is never more than 0.1% of a task, a buffer, a cap or a band.
    accuracy : float or None
        The relative error in the energy up to which ``optimal`` holds: the tolerance, or more if
        rounding was forgiven. It is None for a schedule that is not optimal.
    """

    feasible: bool
    optimal: bool
    violations: tuple[Violation, ...]
    gap: float
    total_gap: float
    excess_gap: float
    rate_error: float
    surplus: float
    breach: float
    energy: Energy
    tolerance: float
    schedule: Schedule = field(repr=False)
    optimum: Solution = field(repr=False)
    notes: tuple[str, ...] = ()
    objective_gap: float | None = None
    rounding_forgiven: bool = False
    accuracy: float | None = None

    def __bool__(self) -> bool:
        raise TypeError("A verdict has two answers: test its .feasible or its .optimal.")


class _Grade(NamedTuple):
    """One reading of a schedule, as exact or as rounded, against the optimum."""

    plan: Plan
    optimum: Solution
    violations: tuple[Violation, ...]
    away: Distance
    optimal: bool
    objective_gap: float | None
    notes: list[str]

    @property
    def rank(self) -> int:
        """0 if it is infeasible, 1 if it is feasible, and 2 if it is optimal."""
        return (not self.violations) + self.optimal


def verify(
    scenario: Scenario | Extended, schedule: Schedule, *, tolerance: float = TOLERANCE
) -> Verdict:
    """Find the limits that a schedule breaks, and its distance from a certified optimum.

    Parameters
    ----------
    scenario : Scenario or Model
        The problem. A Model's added constraints, costs and objective count too.
    schedule : Schedule
        The rates, on any time grid. Outside its grid a schedule is idle. With several devices it
        needs each device's rates.
    tolerance : float, optional
        The relative error that is accepted, on top of the rounding that the digits of the
        schedule's file, or its float32 arrays, explain. Rounding counts up to 0.1% of a task or
        a limit.

    Returns
    -------
    Verdict
        Whether the schedule is ``feasible`` and ``optimal``, with the violations and the gap.

    Raises
    ------
    ScenarioError
        If the schedule lacks a column that the scenario needs, or names an unknown device.
    InfeasibleError
        If no schedule at all meets the scenario.
    SolverError
        If the optimum to compare with could not be certified.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> paper = cj.load("paper")
    >>> verdict = cj.verify(paper, cj.height.schedule_at(paper, 2050))
    >>> verdict.feasible, verdict.optimal, f"{verdict.excess_gap:.2%}"
    (True, False, '0.55%')
    """
    tolerance = checked_tolerance(tolerance)
    plain = scenario.scenario if isinstance(scenario, Extended) else scenario
    schedule = on_clock_of(plain, schedule)
    plan = Plan(plain, schedule)
    finite_energy(plan)
    problem = scenario if isinstance(scenario, Extended) else _certified(scenario, tolerance)
    grade = _graded(problem, plan, tolerance)
    literal: _Grade | None = grade
    if is_rounded(schedule):
        literal = None
        with suppress(ScenarioError):  # a Model refuses times that are not quite its edges
            literal = _graded(problem, Plan(plain, as_exact(schedule)), tolerance)
    if literal and literal.rank >= max(grade.rank, 1):
        grade = literal
    forgiven = grade is not literal and grade.rank > 0
    plan, away = grade.plan, grade.away

    notes = [*completion_notes(plan), *([_forgiveness(grade, literal)] if forgiven else [])]
    of_scenario = [violation for violation in grade.violations if violation.name is None]
    notes += filter(None, [digits_advice(plan, of_scenario, tolerance)])
    notes += [*surplus_notes(away, tolerance), *comparison_notes(plan.timeline), *grade.notes]
    accuracy = _accuracy(grade, literal, tolerance) if forgiven else tolerance
    return Verdict(
        feasible=not grade.violations,
        optimal=grade.optimal,
        violations=grade.violations,
        gap=away.gap,
        total_gap=away.total_gap,
        excess_gap=away.excess_gap,
        rate_error=away.rate_error,
        surplus=away.surplus,
        breach=max(0.0, *(float(np.max(over.amount)) for over in overrun_bits(plan))),
        energy=away.energy,
        tolerance=tolerance,
        schedule=_completed(plan, schedule),
        optimum=grade.optimum,
        notes=tuple(notes),
        objective_gap=grade.objective_gap,
        rounding_forgiven=forgiven,
        accuracy=accuracy if grade.optimal else None,
    )


def _graded(problem: Extended | tuple[Solution, list[str]], plan: Plan, tolerance: float) -> _Grade:
    """Grade a plan under a Model, or against a scenario's optimum with the notes on it."""
    added_cost, objective_gap, broken, widened = 0.0, None, [], tolerance
    if isinstance(problem, Extended):
        assessment, widened = assess(problem, plan, tolerance)
        plan, optimum = Plan(assessment.scenario, plan.schedule), assessment.optimum
        added_cost, objective_gap = assessment.added_cost, assessment.objective_gap
        broken, notes = broken_constraints(assessment), list(assessment.notes)
    else:
        optimum, notes = problem
    found = [*violations_in(plan, tolerance), *broken]
    violations = tuple(sorted(found, key=lambda violation: violation.time))
    away = distance(plan, optimum, tolerance, added_cost)
    optimal = not violations and away.near and not away.too_cheap
    if objective_gap is not None:  # rounding may not let it beat the best by much, either
        too_good = is_rounded(plan.schedule) and objective_gap < -2 * max(CEILING, tolerance)
        optimal = optimal and objective_gap <= widened and not too_good
    return _Grade(plan, optimum, violations, away, optimal, objective_gap, notes)


def _forgiveness(grade: _Grade, literal: _Grade | None) -> str:
    """Say what the rounding has excused."""
    what = "its distance from the optimum"
    if literal is None:
        what = "why it does not quite fit the model's epochs"
    elif literal.violations:
        what = f"{counted(len(literal.violations), 'small violation')}"
    return f"The rounding of the schedule's numbers explains {what}, which was forgiven."


def _accuracy(grade: _Grade, literal: _Grade | None, tolerance: float) -> float:
    """Return the largest relative error in the energy that was seen, or that rounding may hide."""
    away = grade.away
    errors = [tolerance + away.uncertainty, away.excess_gap, away.total_gap]
    errors += [grade.objective_gap or 0.0, literal.away.total_gap if literal else 0.0]
    return max(map(abs, errors))


def _completed(plan: Plan, schedule: Schedule) -> Schedule:
    if not plan.filled:
        return schedule
    completed = plan.as_schedule()
    for table in tables_read(schedule):
        attach(completed, table)
    return completed


def _certified(scenario: Scenario, tolerance: float) -> tuple[Solution, list[str]]:
    """Return the optimum, and a note if its rates are less certain than a verdict needs."""
    with confirming_infeasibility(scenario):
        optimum = solve(scenario, prove=True)
    proven = judge(scenario, optimum, optimum.engine, TOLERANCE).proven
    rest = f"The rate error is measured against the {optimum.engine} engine's answer."
    return optimum, list(weak_certificate_notes(proven, math.sqrt(tolerance), rest))
