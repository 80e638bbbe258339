"""Which constraint of a formulation forbids a schedule that the scenario allows.

The formulation's constraints have no names, so the scenario is loosened one limit after another,
while the schedule stays. The limit at which the formulation first allows it is the tight one.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvxjstrc.programs import reading
from cvxjstrc.scenario.editing import value_of, with_data, with_value
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.support.arrays import Floats
from cvxjstrc.validation.formulation.attempts import Build, Unusable, formulate
from cvxjstrc.validation.formulation.probes import LIMITS, Probe

EXTRA = "extra constraint"  # the suspect if no limit of the scenario explains it
_LOOSER = 1000.0  # the factor that takes a limit out of the way


class _Case(NamedTuple):
    """A scenario with a schedule that it allows, on a grid that has all the scenario's edges."""

    scenario: Scenario
    time: Floats
    sensing: Floats
    transmit: Floats


def allows_optimum(build: Build, probe: Probe) -> bool:
    """Return whether the formulation's constraints allow the probe's true optimum."""
    return _allows(build, _optimum_of(probe))


def tight_constraint(build: Build, probe: Probe) -> str:
    """Return the name of the constraint that forbids the probe's true optimum."""
    for name, case in _loosened(_optimum_of(probe)):
        try:
            if _allows(build, case):
                return name
        except Unusable:  # a function may assume what holds in the probes, but not in this case
            continue
    return EXTRA


def _optimum_of(probe: Probe) -> _Case:
    best = probe.optimum
    return _Case(probe.scenario, best.time, best.sensing_rate, best.transmit_rate)


def _allows(build: Build, case: _Case) -> bool:
    sensing = case.sensing if case.scenario.sensor.capacitance else None  # or else not unique
    return formulate(build, _with_edges(case), case.time).allows(sensing, case.transmit)


def _loosened(case: _Case) -> Iterator[tuple[str, _Case]]:
    """Yield ever looser cases, each with the name of the constraint that it takes away."""
    for key in LIMITS:
        if (limit := value_of(case.scenario, key)) is not None:
            case = case._replace(scenario=with_value(case.scenario, key, _LOOSER * limit))
            yield key, case

    # The function may count on a window being there, so windows move to an idle time at the end.
    end, count = case.time[-1], len(case.scenario.tasks.data)
    idle = np.zeros(count + 3)
    time = np.r_[case.time, end + 1 + np.arange(len(idle))]
    case = _Case(case.scenario, time, np.r_[case.sensing, idle], np.r_[case.transmit, idle])
    yield "deadline", case
    for key in "channel.outages", "sensor.busy":
        if len(value_of(case.scenario, key)):
            case = case._replace(scenario=with_value(case.scenario, key, [(end + 1, end + 2)]))
            yield key, case
    if (release := case.scenario.tasks.release) is not None:
        case = case._replace(scenario=with_value(case.scenario, "tasks.release", 0 * release))
        yield "release", case
    on_time, later = case, time[-count:]
    case = case._replace(scenario=with_value(case.scenario, "tasks.deadline", later))
    yield "deadline", case

    # Causality has no number to loosen. Sense everything before sending, or each bit as it is sent.
    length = np.diff(time)
    bits = case.transmit * length
    ahead, behind = np.r_[bits.sum(), 0 * bits[1:]], np.r_[0, bits[0] + bits[1], bits[2:]]
    yield "causality", case._replace(sensing=ahead / length, transmit=behind / length)
    yield "causality", (case := case._replace(sensing=case.transmit))

    # What is left may ask for more data than is due, or for exactly what is due in each epoch.
    data = case.scenario.tasks.data
    yield "deadline", case._replace(scenario=with_data(case.scenario, data / _LOOSER))
    due = np.bincount(reading.last_epochs(on_time.scenario, time), data, len(length)) / length
    yield "deadline", on_time._replace(sensing=due, transmit=due)


def _with_edges(case: _Case) -> Scenario:
    """Return the scenario with an empty task at each edge of the grid that it does not have.

    A function may then work out the epochs for itself. The tasks stay in order of their deadlines.
    """
    tasks, missing = case.scenario.tasks, np.setdiff1d(case.time, reading.edges(case.scenario))
    places = tasks.deadline.searchsorted(missing)
    release = tasks.release
    if release is not None:  # that of the task before, so that no new windows nest
        release = np.insert(release, places, np.r_[0.0, release][places])
    deadline, data = np.insert(tasks.deadline, places, missing), np.insert(tasks.data, places, 0.0)
    return replace(case.scenario, tasks=Tasks(deadline, data, release))
