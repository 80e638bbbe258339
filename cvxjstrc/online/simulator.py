"""``simulate``: running a policy on a device that does not know the future."""

import math
import reprlib
import weakref
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.online.events import Events
from cvxjstrc.online.policies import Policy, described, policy_for, rates_in
from cvxjstrc.online.recording import ENGINE_ROUNDING, Recording
from cvxjstrc.online.replan import Replan
from cvxjstrc.online.run import Run
from cvxjstrc.online.state import Source, State, attach, detach
from cvxjstrc.resume.queues import Queues
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import LARGEST, Quantity
from cvxjstrc.scenario.scenario import Scenario, located, require_scenario
from cvxjstrc.scenario.units import show
from cvxjstrc.support.arrays import frozen

# A plan is accurate to this share of the largest task. So a task that lacks less is on time, and a
# request that is cut by less counts as carried out.
_PLAN_ACCURACY = 1e-9
# No task is on time that lacks more than this share of its bits, which is the judge's tolerance.
_MOST_FORGIVEN = 1e-7
_REPORTS = 1000  # the most calls of ``progress`` in one run


def simulate(
    scenario: Scenario,
    policy: str | Policy = "replan",
    lookahead: Quantity = 0,
    step: Quantity | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> Run:
    """Run an online policy on one device, and grade it against the offline optimum.

    The policy is asked for rates at time 0 and at every release, deadline, gain step and window
    edge, and when one of these comes within the lookahead. The simulator cuts the rates to what
    the limits and the data allow, and serves the earliest deadline first. Data that is not sent by
    its deadline is counted and dropped.

    Parameters
    ----------
    scenario : Scenario
        The tasks and the hardware of one device.
    policy : {"replan", "average-rate", "eager"} or callable, optional
        A callable takes a ``State`` and returns ``(sensing_rate, transmit_rate)`` in bit/s. If
        sensing is free, it may return the transmit rate alone.
    lookahead : float or str, optional
        How far ahead the policy knows the releases, the gain and the windows, in s. It may be
        ``math.inf``. The default is 0.
    step : float or str, optional
        Ask the policy also at every multiple of this time, in s.
    progress : callable, optional
        Called now and then with the number of requests so far, and their total.

    Returns
    -------
    Run
        The schedule that was carried out, with its energy, its missed data and its ratio to the
        optimum.

    Raises
    ------
    ScenarioError
        If there are several devices, or if the policy raises or returns anything but two numbers.
        The message then names the time.
    SolverError
        If an engine fails on one of the plans of "replan".

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> scenario = cj.Scenario(cj.Tasks(deadline=[20, 20], data=[200, 200], release=[0, 10]))
    >>> run = cj.simulate(scenario, "replan")
    >>> run.transmit_rate.round(6), run.missed, round(run.excess_ratio, 4)
    (array([10., 30.]), 0.0, 1.25)
    """
    require_scenario(scenario)
    if len(scenario.devices) > 1:
        raise ScenarioError(
            located(scenario, "simulate runs one device, but this scenario has ")
            + f"{len(scenario.devices):,} (devices). Give each a scenario of its own."
        )
    ahead = fields.bound(lookahead, "time", "lookahead") if lookahead is not None else 0.0
    every = None if step is None else fields.number(step, "time", "step")
    name, decide = policy_for(policy, scenario)
    timeline = Events(scenario, math.inf if ahead is None else ahead, every)
    simulation = _Simulation(scenario, timeline, name, decide)
    count, done = timeline.requests, 0
    for epoch in range(timeline.epochs.count):
        simulation.enter(epoch)
        for start, end in timeline.intervals(epoch):
            if progress is not None and done % (count // _REPORTS + 1) == 0:
                progress(done, count)
            simulation.advance(start, end)
            done += 1
    if progress is not None:
        progress(count, count)
    return simulation.finish()


class _Simulation:
    """One policy on one timeline, a request at a time."""

    def __init__(self, scenario: Scenario, timeline: Events, name: str, decide: Policy) -> None:
        self.scenario, self.timeline, self.name, self.decide = scenario, timeline, name, decide
        epochs = timeline.epochs
        self.buffers = epochs.sensor_buffer, epochs.server_buffer
        sensor, channel = epochs.scenario.sensor, epochs.scenario.channel
        self.band = channel.bandwidth, channel.noise
        processor = sensor.cycles_per_bit, sensor.capacitance
        self.constants = channel.rate_law, channel.circuit_power, *processor
        varying = epochs.sensing_cap, epochs.transmit_cap, epochs.gain, epochs.busy, epochs.outage
        self.varying = [values.tolist() for values in varying]
        self.queues = Queues(len(timeline.data), *self.buffers)
        self.recording = Recording(epochs)
        self.missed = np.zeros(len(scenario.tasks.data))
        self.delivered = scenario.tasks.data.copy()
        self.expired = 0
        self.largest_task = 0.0
        self.was_cut, self.cuts, self.reasons = False, 0, Counter[str]()

    def enter(self, epoch: int) -> None:
        """Update the tasks and the conditions at an epoch's start."""
        for task in self.timeline.arriving(epoch):
            self.queues.release(task, self.timeline.data[task])
            self.largest_task = max(self.largest_task, self.timeline.data[task])
        self._expire(self.timeline.expired[epoch])
        self.conditions = [values[epoch] for values in self.varying]
        self.source = Source(self.timeline, self.queues, self.recording, epoch, at_event=True)

    def advance(self, start: float, end: float) -> None:
        """Ask the policy, and carry out as much of its request as is possible."""
        asked = self._ask(start)
        if self.source.at_event:
            self.source = self.source._replace(at_event=False)
        cut: dict[str, float] = {}
        sensing, transmit = self._allowed(asked, start, end, cut)
        pieces = self.queues.serve(sensing, transmit, end - start, cut)
        self.recording.add(pieces, end, self.largest_task)
        # Even beside a large task, it is a cut if a small request is cut by much.
        least = _PLAN_ACCURACY * min(self.largest_task, max(sensing, transmit) * (end - start))
        least = max(least, ENGINE_ROUNDING * self.largest_task)
        reasons = [reason for reason, bits in cut.items() if bits > least]
        self.was_cut = bool(reasons)
        if reasons:
            self.cuts += 1
            self.reasons.update(reasons)

    def finish(self) -> Run:
        self._expire(len(self.timeline.data))
        done = self.recording
        energy = done.energy()
        return Run(
            time=np.frombuffer(done.time),
            sensing_rate=np.frombuffer(done.sensing_rate),
            transmit_rate=np.frombuffer(done.transmit_rate),
            airtime=np.frombuffer(done.airtime) if done.airtime else None,
            energy=energy,
            scenario=self.scenario,
            policy=self.name,
            lookahead=self.timeline.lookahead,
            missed_by_task=frozen(self.missed),
            _delivered=frozen(self.delivered),
            requests=self.timeline.requests,
            cuts=self.cuts,
            cut_reasons=dict(self.reasons.most_common()),
        )

    def _expire(self, count: int) -> None:
        for task in range(self.expired, count):
            late, data = self.queues.expire(task), self.timeline.data[task]
            if late > min(_PLAN_ACCURACY * self.largest_task, _MOST_FORGIVEN * data):
                position = self.timeline.position[task]
                self.missed[position], self.delivered[position] = late, self.queues.stocked[task]
        self.expired = count

    def _ask(self, time: float) -> tuple[float, float]:
        timeline, queues, source = self.timeline, self.queues, self.source
        levels = queues.total_held, queues.total_stocked, *self.buffers
        flags = source.at_event and timeline.news[source.epoch], self.was_cut
        values: Any = time, timeline.lookahead, *levels, *self.conditions, *self.band, *flags
        state = State(*values + self.constants)
        try:
            answer = self.decide(attach(state, source))
        except Exception as error:
            if isinstance(self.decide, Replan) and isinstance(error, SolverError):
                raise SolverError(
                    self._at(time, f"found no plan: {error}"), error.status
                ) from error
            raise ScenarioError(self._at(time, f"raised {described(error)}")) from error
        # Only a state that the policy has kept needs its lists filled in.
        reference = weakref.ref(state)
        del state
        if (kept := reference()) is not None:
            detach(kept)
        if (rates := rates_in(answer, timeline.epochs.sensing_cost == 0)) is None:
            raise ScenarioError(
                self._at(time, f"returned {reprlib.repr(answer)}. ")
                + "It must return two numbers in bit/s: (sensing_rate, transmit_rate)."
            )
        return rates

    def _allowed(
        self,
        asked: tuple[float, float],
        start: float,
        end: float,
        cut: dict[str, float],
    ) -> list[float]:
        """Return the rates within the caps and the windows, and note in ``cut`` what that took."""
        sensing_cap, transmit_cap, _, busy, outage = self.conditions
        highest = MAX_EXPONENT * self.timeline.epochs.rate_scale
        stages = (
            ("sensing", sensing_cap, busy and "busy window", LARGEST, "sensor.max_rate"),
            ("transmit", transmit_cap, outage and "outage", highest, "channel.max_rate"),
        )
        allowed = []
        for rate, (stage, cap, window, representable, key) in zip(asked, stages, strict=True):
            if rate == cap == math.inf:
                raise ScenarioError(
                    self._at(start, f"asked for an infinite {stage} rate, and nothing caps it. ")
                    + f"Return a finite rate, or set {key}."
                )
            allowed.append(max(min(rate, cap, representable), 0.0))
            if rate != allowed[-1]:
                reason = (window or f"{stage} cap") if cap <= representable else "overflow"
                reason = "negative rate" if rate < 0 else reason
                cut[reason] = abs(rate - allowed[-1]) * (end - start)
        return allowed

    def _at(self, time: float, event: str) -> str:
        return located(self.scenario, f"at {show(time, 'time')}, the policy {self.name} {event}")
