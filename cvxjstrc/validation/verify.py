"""``verify``: judge a schedule made elsewhere."""

import math
from dataclasses import dataclass, field

import numpy as np

from cvxjstrc.engines.choice import solve
from cvxjstrc.files.provenance import attach, tables_read
from cvxjstrc.judge.assessment import finite_energy
from cvxjstrc.judge.distance import completion_notes, distance, rounding_notes
from cvxjstrc.judge.findings import judge
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.refutation import doubting_infeasibility
from cvxjstrc.judge.tolerance import TOLERANCE, checked_tolerance
from cvxjstrc.judge.uniqueness import comparison_notes, weak_certificate_notes
from cvxjstrc.judge.violations import Violation, overrun_bits, violations_in
from cvxjstrc.results.schedule import Schedule, on_clock_of
from cvxjstrc.results.solution import Energy, Solution
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.display import Printable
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
        its square root. What the rounding of its numbers explains is allowed on top.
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
        For a Model with an objective of its own: by what share the schedule's value is worse
        than the best.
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

    def __bool__(self) -> bool:
        raise TypeError("A verdict has two answers: test its .feasible or its .optimal.")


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
        needs each device's own rates.
    tolerance : float, optional
        The relative error that is accepted, on top of the rounding that the digits of the
        schedule's file, or its float32 arrays, explain.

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
    added_cost, objective_gap, broken, slack = 0.0, None, [], tolerance
    if isinstance(scenario, Extended):
        assessment, slack = assess(scenario, plan, tolerance)
        plan, optimum = Plan(assessment.scenario, schedule), assessment.optimum
        added_cost, objective_gap = assessment.added_cost, assessment.objective_gap
        broken, remarks = broken_constraints(assessment), list(assessment.notes)
    else:
        optimum, remarks = _certified_optimum(scenario, tolerance)

    found = [*violations_in(plan, tolerance), *broken]
    violations = tuple(sorted(found, key=lambda violation: violation.time))
    away = distance(plan, optimum, tolerance, added_cost)
    near = away.within_rounding and (objective_gap is None or objective_gap <= slack)
    notes = [
        *completion_notes(plan),
        *rounding_notes(plan, away, violations, tolerance),
        *comparison_notes(plan.timeline),
        *remarks,
    ]
    return Verdict(
        feasible=not violations,
        optimal=not violations and near,
        violations=violations,
        gap=away.gap,
        total_gap=away.total_gap,
        excess_gap=away.excess_gap,
        rate_error=away.rate_error,
        surplus=away.surplus,
        breach=max(0.0, *(float(np.max(over.amount)) for over in overrun_bits(plan))),
        energy=away.energy,
        tolerance=tolerance,
        schedule=_completed(plan, schedule),
        optimum=optimum,
        notes=tuple(notes),
        objective_gap=objective_gap,
    )


def _completed(plan: Plan, schedule: Schedule) -> Schedule:
    if not plan.filled:
        return schedule
    completed = plan.as_schedule()
    for table in tables_read(schedule):
        attach(completed, table)
    return completed


def _certified_optimum(scenario: Scenario, tolerance: float) -> tuple[Solution, list[str]]:
    """Return the optimum, and a note if its rates are less certain than a verdict needs."""
    with doubting_infeasibility(scenario):
        optimum = solve(scenario, prove=True)
    proven = judge(scenario, optimum, optimum.engine, TOLERANCE).proven
    rest = f"The rate error is measured against the {optimum.engine} engine's answer."
    return optimum, list(weak_certificate_notes(proven, math.sqrt(tolerance), rest))
