"""Every limit that a schedule breaks, recomputed from the scenario alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.limits import HOLD, STOCK
from cvxjstrc.problem.network import flows
from cvxjstrc.problem.scenario import Scenario, Tasks
from cvxjstrc.problem.schedule import Schedule

# Each kind's unit, and its sentence around the size.
_KINDS = {
    "deadline": ("bit", "misses the deadline by {}"),
    "causality": ("bit", "has sent {} more than it has sensed"),
    "before start": ("bit/s", "runs at {} before time 0"),
    "negative sensing rate": ("bit/s", "senses at minus {}"),
    "negative transmit rate": ("bit/s", "sends at minus {}"),
    "sensor.busy": ("bit/s", "senses at {} while busy"),
    "sensor.buffer": ("bit", "overfills the sensor's buffer by {}"),
    "sensor.max_rate": ("bit/s", "senses {} faster than sensor.max_rate"),
    "channel.outages": ("bit/s", "sends at {} in an outage"),
    "channel.max_rate": ("bit/s", "sends {} faster than channel.max_rate"),
    "channel.max_power": ("W", "sends with {} more than channel.max_power"),
    "server.buffer": ("bit", "overfills the server's buffer by {}"),
}


@dataclass(frozen=True, slots=True)
class Violation:
    """One limit, broken from ``start`` to ``end`` (s), and most at ``time``: by ``size`` units."""

    kind: str
    time: float
    start: float
    end: float
    size: float
    unit: str

    def __str__(self) -> str:
        what = _KINDS[self.kind][1].format(f"{self.size:.6g} {self.unit}")
        if self.unit != "bit":
            return f"from {self.start:.10g} s to {self.end:.10g} s it {what}"
        return f"at {self.time:.10g} s it {what}"


def on_common_grid(scenario: Scenario, schedule: Schedule) -> tuple[Epochs, Floats, Floats]:
    """Return a grid with the edges of both, and the schedule's rates on it: 0 where it has none."""
    active = np.flatnonzero((schedule.sensing_rate != 0) | (schedule.transmit_rate != 0))
    tasks = scenario.tasks
    if len(active) and (end := schedule.time[active[-1] + 1]) > tasks.deadline.max():
        tasks = Tasks(np.append(tasks.deadline, end), np.append(tasks.data, 0.0))
    epochs = Epochs(replace(scenario, tasks=tasks), schedule.time)
    interval = schedule.time.searchsorted(epochs.time[:-1], side="right")
    sensing, transmit = (
        np.pad(rate, 1)[interval] for rate in (schedule.sensing_rate, schedule.transmit_rate)
    )
    return epochs, sensing, transmit


def find_violations(
    scenario: Scenario, schedule: Schedule, tolerance: float
) -> tuple[Violation, ...]:
    """Return the violations in order of time: the breaches that rounding does not explain."""
    epochs, sensing, transmit = on_common_grid(scenario, schedule)
    allowed = _allowance(epochs, sensing, tolerance)
    found: list[Violation] = []
    for kind, over in breaches(epochs, sensing, transmit).items():
        found += _runs(kind, epochs.time, np.where(over > allowed, over, 0.0))

    mean_rate = epochs.total / epochs.time[-1]
    for kind, (time, rate, cap) in _rate_limits(epochs, sensing, transmit, schedule).items():
        over = np.where(rate - cap > tolerance * np.where(cap > 0, cap, mean_rate), rate - cap, 0.0)
        for first, last in _stretches(over):
            # A rounded time lets a rate spill a few bits past the edge of a window.
            brief = time[last] - time[first] <= tolerance * abs(time[last])
            if brief and over[first:last] @ np.diff(time[first : last + 1]) <= allowed[-1]:
                over[first:last] = 0.0
        if kind == "channel.max_power":
            power_at_cap = epochs.transmit_cost * np.exp(cap / epochs.rate_scale)
            over = power_at_cap * np.expm1(over / epochs.rate_scale)
        found += _runs(kind, time, over)
    return tuple(sorted(found, key=lambda violation: violation.time))


def breaches(epochs: Epochs, sensing: Floats, transmit: Floats) -> dict[str, Floats]:
    """Return the bits by which each limit on an amount is passed, at each epoch's end.

    The amounts are linear within an epoch, so its end shows the worst.
    """
    flow = flows(epochs, sensing, transmit)
    return {
        "deadline": np.where(epochs.due > 0, -flow[STOCK], 0.0),
        "causality": -flow[HOLD],
        "sensor.buffer": flow[HOLD] - epochs.sensor_buffer,
        "server.buffer": flow[STOCK] + epochs.due - epochs.server_buffer,
    }


def _allowance(epochs: Epochs, sensing: Floats, tolerance: float) -> Floats:
    """Return the bits by which an amount may pass its limit, at each epoch's end.

    The rounding of rates adds up with the data moved so far. But it must not swallow a small task
    or buffer behind a large one, unless that is too small for the sums of floats to show.
    """
    moved = np.clip(np.cumsum(sensing * epochs.length), epochs.demand[1:], epochs.total)
    sizes = np.r_[epochs.due, epochs.sensor_buffer, epochs.server_buffer]
    smallest = np.min(sizes, where=sizes > 0, initial=np.inf)
    rounding = np.minimum(tolerance * moved, np.sqrt(tolerance) * smallest)
    return np.maximum(rounding, 1e-4 * tolerance * epochs.total)


def _rate_limits(
    epochs: Epochs, sensing: Floats, transmit: Floats, schedule: Schedule
) -> dict[str, tuple[Floats, Floats, Floats | float]]:
    """Return the edges, the rate and its cap, for each limit on a rate."""
    sensor, channel, time = epochs.scenario.sensor, epochs.scenario.channel, epochs.time
    early = np.minimum(schedule.time, 0.0)
    either = np.maximum(abs(schedule.sensing_rate), abs(schedule.transmit_rate))
    limits: dict[str, tuple[Floats, Floats, Floats | float]] = {
        "before start": (early, either * (early[:-1] < 0), 0.0),
        "negative sensing rate": (time, -sensing, 0.0),
        "negative transmit rate": (time, -transmit, 0.0),
        "sensor.busy": (time, sensing * epochs.busy, 0.0),
        "channel.outages": (time, transmit * epochs.outage, 0.0),
    }
    if sensor.max_rate is not None:
        limits["sensor.max_rate"] = (time, sensing, sensor.max_rate)
    if channel.max_rate is not None:
        limits["channel.max_rate"] = (time, transmit, channel.max_rate)
    if channel.max_power is not None:
        limits["channel.max_power"] = (time, transmit, epochs.rate_at_power(channel.max_power))
    return limits


def _stretches(over: Floats) -> list[list[int]]:
    """Return the first and last edge of each stretch of epochs in which ``over`` is positive."""
    return np.flatnonzero(np.diff(np.pad(over > 0, 1))).reshape(-1, 2).tolist()


def _runs(kind: str, time: Floats, over: Floats) -> Iterator[Violation]:
    """Yield a violation for each missed deadline, or for each stretch of any other breach."""
    unit = _KINDS[kind][0]
    if kind == "deadline":
        for when, size in zip(time[1:][over > 0].tolist(), over[over > 0].tolist(), strict=True):
            yield Violation(kind, when, when, when, size, unit)
        return
    for first, last in _stretches(over):
        worst = first + int(over[first:last].argmax())
        when = time[worst + 1] if unit == "bit" else time[worst]
        yield Violation(
            kind, float(when), float(time[first]), float(time[last]), float(over[worst]), unit
        )
