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
from cvxjstrc.scenario.scenario import Scenario, backlog_of, located
from cvxjstrc.scenario.units import show

# A schedule refutes the claim only if it keeps the limits to the first share, and the claimed
# shortfall is above the second share of the data. Rounding then cannot explain the conflict.
_STRICT, _SMALLEST_SHORTFALL = 1e-10, 1e-8


@contextmanager
def doubting_infeasibility(scenario: Scenario) -> Iterator[None]:
    """Turn an InfeasibleError into a SolverError if the judge finds a schedule that refutes it."""
    try:
        yield
    except InfeasibleError as claim:
        _test_claim(scenario, claim)
        raise


def _test_claim(scenario: Scenario, claim: InfeasibleError) -> None:
    if claim.deadline is None or claim.shortfall is None or backlog_of(scenario) is not None:
        return
    tasks = scenario.tasks
    early = tasks.deadline * (1 - SAME_TIME) <= claim.deadline
    data = np.where(early, tasks.data, 0.0)
    if claim.shortfall <= _SMALLEST_SHORTFALL * data.sum() or not data.any():
        return
    part = with_data(scenario, data)
    schedule, decided = find_schedule(Timeline(part))
    if schedule is not None and not find_violations(part, schedule, _STRICT):
        raise SolverError(
            located(scenario, f"the engines call the deadline at {show(claim.deadline, 'time')} ")
            + "infeasible, but the independent judge found a schedule that meets it within every "
            "limit. This is a fault in cvxjstrc, so please report it with the scenario.",
            "contradicted",
            schedule,
        ) from claim
    if schedule is not None or not decided:
        notice("That this scenario is infeasible could not be confirmed independently.")
