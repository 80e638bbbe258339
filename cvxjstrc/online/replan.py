"""The policy that follows the best plan for what it knows, and plans again when it learns more."""

from bisect import bisect_right
from dataclasses import replace

import numpy as np

from cvxjstrc.engines.choice import solve
from cvxjstrc.feasibility.shortfall import tolerance_needed
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.online.deliverable import deliverable
from cvxjstrc.online.state import State, give_up
from cvxjstrc.resume.remainder import Progress, Remainder
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.support.arrays import Floats

# A share of a task this small is left over from following an earlier plan in floats. Planning for
# it would only call for a slower engine, or for a burst just before its deadline.
_LEFTOVER = 1e-11


class Replan:
    """Solves the known remainder, taking the gain and any open window to stay as last seen.

    Of the scenario it keeps only the constants. All that varies in time comes from the state.
    """

    def __init__(self, scenario: Scenario) -> None:
        _, sensor, channel = hardware_of(scenario)[0]
        self._sensor = replace(sensor, busy=np.empty((0, 2)))
        self._channel = replace(channel, gain=1.0, outages=np.empty((0, 2)))
        self._server = scenario.server
        self._time: list[float] = []
        self._rates: list[list[float]] = []

    def __call__(self, state: State) -> list[float]:
        if state.news or state.was_cut:
            self._time, self._rates = [], []
            if state.tasks or state.upcoming:
                self._plan(state)
        epoch = bisect_right(self._time, state.time) - 1
        return self._rates[epoch] if 0 <= epoch < len(self._rates) else [0.0, 0.0]

    def _plan(self, state: State) -> None:
        known, progress = self._known(state)
        remainder = Remainder(known, state.time)
        rest, kept = remainder.scenario(progress), progress
        if tolerance_needed(fleet := Fleet(rest), representable=True) is None:
            most = deliverable(fleet.devices[0])
            held = np.minimum(progress.held, most)
            kept = Progress(_without_leftovers(most - held, known), held, progress.stocked)
            rest = remainder.scenario(kept)
        plan = solve(rest)
        passed_over = _without_leftovers(progress.unsensed - kept.unsensed, known)
        give_up(state, passed_over[: len(state.tasks) + len(state.upcoming)].tolist())
        self._time = remainder.time.tolist()
        self._rates = np.column_stack([plan.sensing_rate, plan.transmit_rate]).tolist()

    def _known(self, state: State) -> tuple[Scenario, Progress]:
        """Return the scenario that the device believes in, without the past, and its progress."""
        stocking = () if self._server.buffer is None else state.finished
        release, deadline, data, unsensed, remaining = np.array(
            [*state.tasks, *state.upcoming, *stocking]
        ).T

        def ahead(windows: Floats) -> Floats:
            first = windows[:, 1].searchsorted(state.time, side="right")
            return windows[first:].clip(max=deadline.max())

        first = state.gains.time.searchsorted(state.time, side="right")
        gain = Steps(np.append(0.0, state.gains.time[first:]), state.gains.value[first - 1 :])
        known = Scenario(
            Tasks(deadline, data, release),
            replace(self._sensor, busy=ahead(state.busy_windows)),
            replace(self._channel, gain=gain, outages=ahead(state.outages)),
            self._server,
        )
        unsensed, held = (_without_leftovers(x, known) for x in (unsensed, remaining - unsensed))
        return known, Progress(unsensed, held, data - remaining)


def _without_leftovers(bits: Floats, known: Scenario) -> Floats:
    return np.where(bits > _LEFTOVER * known.tasks.data, bits, 0.0)
