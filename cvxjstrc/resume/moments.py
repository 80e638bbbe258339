"""When a policy is asked, and what it knows by then.

A release, a gain step or a window edge at time ``t`` becomes known at ``t - lookahead``. That
moment is an event too. No event therefore depends on anything that is still unknown.
"""

import math

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Scenario, Steps, hardware_of, located
from cvxjstrc.scenario.units import show
from cvxjstrc.support.arrays import Floats, frozen

# A request takes about half a kilobyte and ten microseconds, apart from the policy's own work.
MAX_STEPS = 5_000_000


def on_edges(edges: Floats, time: Floats) -> Floats:
    """Move a scenario's own times onto the edges that stand for them. Those outside stay."""
    nearest = edges[edges.searchsorted(time).clip(max=len(edges) - 1)]
    return np.where((time > 0) & (time < edges[-1]), nearest, time)


class Events:
    """A scenario of one device, cut at every event. The policy is asked at each epoch's start.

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
        extra = np.concatenate([*revealed, _ticks(scenario, step)])
        self.epochs: Epochs = Fleet(scenario, extra).devices[0]
        self.lookahead = lookahead
        edges = self.epochs.time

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


def _ticks(scenario: Scenario, step: float | None) -> Floats:
    if step is None:
        return np.empty(0)
    horizon = float(scenario.tasks.deadline.max())
    if horizon / step > MAX_STEPS:
        raise ScenarioError(
            located(scenario, f"a step of {show(step, 'time')} cuts the {show(horizon, 'time')} ")
            + f"until the last deadline into more than {MAX_STEPS:,} steps. Use a step of at "
            f"least {show(horizon / MAX_STEPS, 'time')}."
        )
    return np.arange(math.ceil(horizon / step), dtype=np.float64) * np.float64(step)
