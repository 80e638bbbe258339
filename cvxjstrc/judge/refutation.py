"""Testing the engines' claim that a scenario is infeasible, since that can be wrong too."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cvxjstrc.errors import InfeasibleError, SolverError, notice
from cvxjstrc.judge.assessment import find_violations
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.judge.witness import find_schedule
from cvxjstrc.scenario.editing import with_data
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.scenario.units import show

# A schedule refutes a claim only if it keeps the limits to this tolerance.
_STRICT = 1e-10
# That tolerance could hide a claimed shortfall below this share of the data. To refute such a
# claim, the schedule must have room to spare: it must deliver every task with the margin on top,
# which is ten times what the tolerance forgives of the smallest.
_CLEAR_SHORTFALL, _MARGIN = 1e-8, 1e-4


@contextmanager
def confirming_infeasibility(scenario: Scenario) -> Iterator[None]:
    """Turn an InfeasibleError into a SolverError if the judge finds a schedule that refutes it."""
    try:
        yield
    except InfeasibleError as claim:
        _test_claim(scenario, claim)
        raise


def _test_claim(scenario: Scenario, claim: InfeasibleError) -> None:
    if claim.deadline is None or claim.shortfall is None or scenario.backlog is not None:
        return
    tasks = scenario.tasks
    early = tasks.deadline * (1 - SAME_TIME) <= claim.deadline
    data = np.where(early, tasks.data, 0.0)
    if not data.any():
        return
    part = with_data(scenario, data)
    schedule, decided = find_schedule(Timeline(part))
    unconfirmed = schedule is not None or not decided
    if unconfirmed and claim.shortfall <= _CLEAR_SHORTFALL * data.sum():
        part = with_data(scenario, data * (1 + _MARGIN))
        schedule = find_schedule(Timeline(part)).schedule
    if schedule is not None and not find_violations(part, schedule, _STRICT):
        raise SolverError(
            located(scenario, f"the engines call the deadline at {show(claim.deadline, 'time')} ")
            + "infeasible, but the independent judge found a schedule that meets it within every "
            "limit. This is a fault in cvxjstrc, so please report it with the scenario.",
            "contradicted",
            schedule,
        ) from claim
    if unconfirmed:
        notice("That this scenario is infeasible could not be confirmed independently.")
