"""What a picture is of: a schedule, its scenario and, for a verdict, the optimum beside it."""

import reprlib
from dataclasses import dataclass

import numpy as np

from cvxjstrc.errors import CvxjstrcError, ScenarioError
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.scenario import Scenario, require_scenario
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.solution import Solution
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.validation.violations import Violation


@dataclass(frozen=True)
class Subject:
    schedule: Schedule
    scenario: Scenario | None
    optimum: Solution | None = None
    violations: tuple[Violation, ...] = ()


def subject_of(shown: object, scenario: Scenario | None) -> Subject:
    """Return what to draw, with the schedule idle wherever it leaves the horizon uncovered."""
    if scenario is not None:
        require_scenario(scenario)
    if isinstance(shown, Verdict):
        scenario = scenario or shown.optimum.scenario
        return Subject(_padded(shown.schedule, scenario), scenario, shown.optimum, shown.violations)
    if not isinstance(shown, Schedule):
        raise not_drawable(shown, "a schedule or a verdict")
    if scenario is None and isinstance(shown, Solution):
        return Subject(shown, shown.scenario)
    return Subject(shown if scenario is None else _padded(shown, scenario), scenario)


def not_drawable(shown: object, expected: str) -> ScenarioError:
    """Return the refusal of an object that a picture cannot show."""
    what = reprlib.repr(shown) if isinstance(shown, str) else f"a {type(shown).__name__}"
    return ScenarioError(
        f"This picture shows {expected}, but got {what}. Draw cvxjstrc.solve(scenario), "
        "or one of a report's .solutions."
    )


def has_prices(solution: Solution) -> bool:
    """Return whether a solution has prices: one at a fixed height, or unverified, has none."""
    try:
        return solution.prices is not None
    except CvxjstrcError:
        return False


def window_and_height(schedule: Schedule, epochs: Epochs) -> tuple[Floats, float] | None:
    """Return the one busy window and the bits sensed before it; None for none, or several."""
    edges = epochs.busy_edges()
    if len(edges) != 1:
        return None
    window = epochs.time[list(edges[0])]
    return window, float(np.interp(window[0], schedule.time, schedule.sensed))


def _padded(schedule: Schedule, scenario: Scenario) -> Schedule:
    horizon = scenario.tasks.deadline.max()
    idle = int(schedule.time[0] > 0), int(schedule.time[-1] < horizon)
    if not any(idle):
        return schedule
    return Schedule(
        np.pad(schedule.time, idle, constant_values=(0.0, horizon)),
        np.pad(schedule.sensing_rate, idle),
        np.pad(schedule.transmit_rate, idle),
    )
