"""When a policy is asked, and what it knows by then.

A release, a gain step or a window edge at time ``t`` becomes known at ``t - lookahead``. That
moment is an event too. No event therefore depends on anything that is still unknown.
"""

import math
from collections.abc import Iterator

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.resume.remainder import on_edges
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of, located
from cvxjstrc.scenario.units import show
from cvxjstrc.support.arrays import Floats, frozen

# A step takes about ten microseconds, apart from the policy's work, and adds 24 bytes to the run.
MAX_STEPS = 5_000_000


class Events:
    """A scenario of one device, cut at every event. The policy is asked at each epoch's start.

    With a ``step`` it is also asked at each multiple of it. Nothing becomes known at those times,
    so they make no epochs and take no memory here.

    The tasks that have data are numbered by their rank in the order of service: by deadline, then
    by release, then by position in the scenario.
    """

    def __init__(self, scenario: Scenario, lookahead: float, step: float | None) -> None:
        _, sensor, channel = hardware_of(scenario)[0]
        tasks = scenario.tasks
        release = np.zeros(len(tasks.data)) if tasks.release is None else tasks.release
        gain = channel.gain if isinstance(channel.gain, Steps) else Steps([0], [channel.gain])
        changes = gain.time, sensor.busy.ravel(), channel.outages.ravel()
        revealed = [time - lookahead for time in (release, *changes)]
        self.epochs: Epochs = Fleet(scenario, np.concatenate(revealed)).devices[0]
        self.lookahead = lookahead
        edges = self.epochs.time
        self._edges, self._step = edges.tolist(), step or 0.0
        self._first_step, self._steps = _steps_within(scenario, edges, step)
        self.requests = self.epochs.count + sum(self._steps)

        release, deadline = on_edges(edges, release), on_edges(edges, tasks.deadline)
        order = np.lexsort((release, deadline))
        self.position = order[tasks.data[order] > 0]
        self.release, self.deadline, self.data = (
            values[self.position].tolist() for values in (release, deadline, tasks.data)
        )
        self._by_release = np.argsort(revealed[0][self.position], kind="stable").tolist()

        def counts(time: Floats) -> Floats:
            """Return how many of these times have come by each epoch's start, after a first 0."""
            return np.append(0, np.sort(time).searchsorted(edges[:-1], side="right"))

        self._released = counts(release[self.position]).tolist()
        self.expired = counts(deadline[self.position])[1:].tolist()
        seen = [counts(time) for time in (revealed[0][self.position], *revealed[1:])]
        self._tasks_seen, self._gains_seen, self._busy_seen, self._outages_seen = seen
        # A log may repeat its last value, which is no surprise.
        different = counts(revealed[1][np.append(True, np.diff(gain.value) != 0)])
        self.news = (np.diff(seen[0] + different + seen[2] + seen[3]) > 0).tolist()
        self._gain_time, self._busy, self._outages = (frozen(on_edges(edges, t)) for t in changes)
        self._gain_value = gain.value

    def intervals(self, epoch: int) -> Iterator[tuple[float, float]]:
        """Yield the start and the end of each part of an epoch for which the policy is asked."""
        start, first = self._edges[epoch], self._first_step[epoch]
        for multiple in range(first, first + self._steps[epoch]):
            end = multiple * self._step
            yield start, end
            start = end
        yield start, self._edges[epoch + 1]

    def arriving(self, epoch: int) -> list[int]:
        """Return the tasks that are released at an epoch's start."""
        return self._by_release[self._released[epoch] : self._released[epoch + 1]]

    def upcoming(self, epoch: int) -> list[int]:
        """Return the tasks that are known at an epoch's start, and are released later."""
        return self._by_release[self._released[epoch + 1] : self._tasks_seen[epoch + 1]]

    def gains(self, epoch: int) -> Steps:
        """Return the gain steps that are known at an epoch's start, without copying them."""
        known, count = Steps.__new__(Steps), self._gains_seen[epoch + 1]
        known._store(time=self._gain_time[:count], value=self._gain_value[:count])
        return known

    def busy_windows(self, epoch: int) -> Floats:
        return _windows(self._busy[: self._busy_seen[epoch + 1]])

    def outages(self, epoch: int) -> Floats:
        return _windows(self._outages[: self._outages_seen[epoch + 1]])


def _windows(edges: Floats) -> Floats:
    """Pair up the known edges. A window whose end is not yet known ends at infinity."""
    return frozen(np.append(edges, math.inf) if len(edges) % 2 else edges).reshape(-1, 2)


def _steps_within(
    scenario: Scenario, edges: Floats, step: float | None
) -> tuple[list[int], list[int]]:
    """Return the first multiple of the step inside each epoch, and how many lie inside it.

    A multiple that differs from an edge only by rounding is that edge.
    """
    if step is None:
        return [0] * (len(edges) - 1), [0] * (len(edges) - 1)
    horizon = float(scenario.tasks.deadline.max())
    if horizon / step > MAX_STEPS:
        raise ScenarioError(
            located(scenario, f"a step of {show(step, 'time')} cuts the {show(horizon, 'time')} ")
            + f"until the last deadline into more than {MAX_STEPS:,} steps. Use a step of at "
            f"least {show(horizon / MAX_STEPS, 'time')}."
        )
    first = np.floor(edges[:-1] * (1 + SAME_TIME) / step).astype(np.int64) + 1
    beyond = np.ceil(edges[1:] * (1 - SAME_TIME) / step).astype(np.int64)
    return first.tolist(), np.maximum(beyond - first, 0).tolist()
