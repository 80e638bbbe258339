"""Every limit that a schedule breaks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import EXACT, with_likely_rounding
from cvxjstrc.judge.service import overdue_bits
from cvxjstrc.judge.short_tasks import lost_bits
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.phrases import plural

# Each kind's unit, and its sentence around the size.
_KINDS = {
    "deadline": ("bit", "misses the deadline by {}"),
    "release": ("bit", "misses the deadline by {}, as work before a release does not count"),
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
    "airtime": ("", "has an airtime that is {} outside the range from 0 to 1"),
    "no airtime": ("bit/s", "sends at {} without any airtime"),
    "channel.sharing": ("", "has airtimes on the shared band whose sum exceeds 1 by {}"),
    "constraint": ("", "breaks the constraint {1!r} by {0}"),
}
# A sum of many floats is off by about this share of the tolerance, times all the data. At the
# default tolerance that is 1e-11, the rounding of a million additions.
_SUM_ROUNDING = 1e-4
# The kinds of violation that leave a task without some of its bits.
_LOSSES = ("deadline", "causality", "release")
# The kinds whose limit is a rate of 0.
_CLOSED = (
    "negative sensing rate",
    "negative transmit rate",
    "sensor.busy",
    "channel.outages",
    "no airtime",
)


@dataclass(frozen=True, slots=True)
class Violation:
    """One limit that a schedule breaks.

    Attributes
    ----------
    kind : str
        The scenario's field, such as ``"sensor.buffer"``, or the rule, such as ``"deadline"``.
    time : float
        When the violation is largest, in s.
    start, end : float
        When it begins and ends, in s.
    size : float
        By how much the limit is passed at ``time``.
    unit : str
        The unit of ``size``: "bit", "bit/s", "W", or "" for an airtime.
    device : str or None
        The device that breaks the limit. It is None without a list of devices, and for a limit
        on all of them together.
    name : str or None
        For the kind "constraint", the name of the constraint that was added to a Model.
    """

    kind: str
    time: float
    start: float
    end: float
    size: float
    unit: str
    device: str | None = None
    name: str | None = None

    def __str__(self) -> str:
        what = _KINDS[self.kind][1].format(with_prefix(self.size, self.unit), self.name)
        who = "it" if self.device is None else f"device {self.device!r}"
        if self.unit != "bit":
            return f"from {self.start:.10g} s to {self.end:.10g} s {who} {what}"
        return f"at {self.time:.10g} s {who} {what}"


class Overrun(NamedTuple):
    """How far a limit is passed in each interval, and how much of that rounding could explain."""

    kind: str
    amount: Floats
    rounding: Floats


def violations_in(plan: Plan, tolerance: float) -> tuple[Violation, ...]:
    """Return the violations in order of time: what neither tolerance nor rounding explains."""
    line = plan.timeline
    allowed = _allowed_bits(plan, tolerance)
    found = [*_before_start(plan, tolerance, allowed), *_of_amounts(plan, tolerance, allowed)]
    most = np.broadcast_to(allowed[:, -1], len(line.names))
    for kind, amount, forgiven in _overrun_rates(plan, tolerance):
        if not (amount > 0).any():
            continue
        over = np.where(amount > forgiven, amount, 0.0)
        if kind in _CLOSED:  # a trickle that lasts can carry a whole task
            trickled = (amount.clip(0) - over) @ line.length > most
            over[trickled] = amount[trickled].clip(0)
        for row, bits in zip(over, most, strict=True):
            _forgive_spills(line.time, row, tolerance, bits)
        found += _violations(plan, kind, _as_reported(plan, kind, over) if over.any() else over)
    for kind, over, rounding in _overrun_airtime(plan):
        forgiven = _forgiven(tolerance, rounding, plan.ceiling)
        found += _violations(plan, kind, np.where(over > forgiven, over, 0.0))
    return tuple(sorted(found, key=lambda violation: violation.time))


def digits_advice(plan: Plan, found: Sequence[Violation], tolerance: float) -> str | None:
    """Say so if some of the violations may be due to numbers that were saved too short."""
    if not found:
        return None
    lenient = Plan(plan.timeline.scenario, with_likely_rounding(plan.schedule), ceiling=1.0)
    if lenient.rounding is EXACT:
        return None
    certain = sum(v.time <= found[-1].time for v in violations_in(lenient, tolerance))
    if certain >= len(found):
        return None
    which = "some of the violations" if certain else f"the {plural(len(found), 'violation')}"
    return (
        f"If the schedule's numbers were rounded, more digits might clear {which}. Rounding is "
        f"forgiven in files with four digits or more, up to {plan.ceiling:.1%} of a task or limit."
    )


def overrun_bits(plan: Plan) -> Iterator[Overrun]:
    """Yield the limits on amounts. Those are linear within an interval, so its end is the worst."""
    line, held, stocked = plan.timeline, plan.held(), plan.stocked()
    sensed, sent = (np.cumsum(bits, axis=1) for bits in (plan.rounding.sensed, plan.rounding.sent))
    received = line.by_server(sent)
    yield Overrun("deadline", np.where(line.due > 0, -stocked, 0.0), received)
    yield Overrun("causality", -held, sensed + sent)
    if np.isfinite(line.sensor_buffer).any():
        yield Overrun("sensor.buffer", held - line.sensor_buffer, sensed + sent)
    if np.isfinite(line.server_buffer).any():
        content = stocked + line.due + line.occupied
        yield Overrun("server.buffer", content - line.server_buffer, received)
    if not line.pooled and any(jobs.first.any() or jobs.held.any() for jobs in line.jobs):
        moves = zip(line.jobs, plan.sensing * line.length, plan.transmit * line.length, strict=True)
        overdue = np.array([overdue_bits(*device) for device in moves])
        # This much would be overdue without any release, and is reported under the kinds above.
        anyway = (np.maximum.accumulate((-held).clip(0), axis=1) - stocked).clip(0)
        yield Overrun("release", np.where(line.due > 0, overdue - anyway, 0.0), sensed + sent)


def _forgiven(tolerated: Floats | float, rounding: Floats, ceiling: Floats | float) -> Floats:
    """Return the tolerance plus the rounding, which may not lift it above the ceiling."""
    return np.maximum(tolerated, np.minimum(tolerated + rounding, ceiling))


def _of_amounts(plan: Plan, tolerance: float, allowed: Floats) -> Iterator[Violation]:
    """Yield the violations of the limits on amounts, and of the ceilings on their rounding."""
    line, written = plan.timeline, plan.as_written()
    smallest_task = np.where(line.due > 0, line.due, np.inf).min(axis=1, keepdims=True)
    amounts, over = {}, {}
    for kind, bits, rounding in overrun_bits(plan):
        amounts[kind], over[kind] = bits, np.where(bits > allowed + rounding, bits, 0.0)
    buffers = {"sensor.buffer": line.sensor_buffer, "server.buffer": line.server_buffer}
    if plan.rounding is not EXACT and plan.ceiling < 1:
        for kind, bits, _ in overrun_bits(written) if amounts.keys() & buffers.keys() else ():
            if kind in buffers:  # one of size 0 has no share to forgive but that of a task
                size = np.where(buffers[kind] > 0, buffers[kind], smallest_task)
                bits = _worst_on(line.time, written.timeline.time, bits)
                beyond = bits > np.maximum(allowed, plan.ceiling * size)
                over[kind] = np.where(beyond & (over[kind] == 0), bits, over[kind])

    share = max(plan.ceiling, math.sqrt(tolerance))
    losses = {kind: line.by_server(amounts[kind].clip(0)) for kind in _LOSSES if kind in amounts}
    worst = sum(bits.max(axis=1, keepdims=True) for bits in losses.values())
    if share < 1 and (written is not plan or np.any(worst > share * smallest_task)):
        reported = {kind: line.by_server(over[kind]) > 0 for kind in losses}
        reported["causality"] = np.logical_or.accumulate(reported["causality"], axis=1)
        rounded = line.by_server(plan.rounding.sensed + plan.rounding.sent).any(axis=1)
        lost = lost_bits(written, rounded | (written is not plan), share, _SUM_ROUNDING * tolerance)
        lost = _worst_on(line.time, written.timeline.time, lost)
        yield from _of_tasks(plan, np.where(np.any([*reported.values()], axis=0), 0, lost), losses)
    for kind, bits in over.items():
        yield from _violations(plan, kind, bits)


def _worst_on(time: Floats, other: Floats, values: Floats) -> Floats:
    """Move the values at the ends of ``other`` intervals to ``time``, keeping the largest."""
    if other is time:
        return values
    worst = np.zeros((len(values), len(time) - 1))
    interval = (time.searchsorted(other[1:] * (1 - SAME_TIME)) - 1).clip(0, len(time) - 2)
    np.maximum.at(worst.T, interval, values.T)
    return worst


def _of_tasks(plan: Plan, lost: Floats, losses: dict[str, Floats]) -> Iterator[Violation]:
    """Yield a violation for each loss, of the kind that has grown most since the last deadline."""
    line = plan.timeline
    for row in np.flatnonzero(lost.any(axis=1)):
        deadlines = np.flatnonzero(line.due[row])
        peaks = [np.maximum.accumulate(bits[row])[deadlines] for bits in losses.values()]
        causes = np.diff(peaks, prepend=0.0).argmax(axis=0)
        device = None if line.pooled else line.names[row] or None
        for at, cause in zip(deadlines.tolist(), causes.tolist(), strict=True):
            if size := float(lost[row, at]):
                when = float(line.time[at + 1])
                yield Violation([*losses][cause], when, when, when, size, "bit", device)


def _allowed_bits(plan: Plan, tolerance: float) -> Floats:
    """Return the bits by which an amount may pass its limit, with a row a server.

    Errors in the rates add up with the data moved so far. But they must not swallow a small task
    or buffer behind a large one, unless that is too small for the sums of floats to show.
    """
    line = plan.timeline
    sensed = np.cumsum(line.by_server(plan.sensing * line.length), axis=1)
    moved = np.minimum(np.maximum(sensed, np.cumsum(line.due, axis=1)), line.total)
    smallest = np.full(line.total.shape, np.inf)
    for sizes in line.due, line.sensor_buffer.reshape(len(smallest), -1), line.server_buffer:
        smallest = np.minimum(smallest, np.where(sizes > 0, sizes, np.inf).min(1, keepdims=True))
    allowed = np.minimum(tolerance * moved, np.sqrt(tolerance) * smallest)
    return np.maximum(allowed, _SUM_ROUNDING * tolerance * line.total.sum())


def _mean_rate(plan: Plan) -> Floats:
    """Return the rate that each server's data needs on average; that of all, for one with none."""
    line = plan.timeline
    return np.where(line.total > 0, line.total, line.total.sum()) / line.horizon


def _overrun_rates(plan: Plan, tolerance: float) -> Iterator[Overrun]:
    """Yield the limits on rates, as mean rates. Their ``rounding`` includes the tolerance."""
    line, rounding, mean = plan.timeline, plan.rounding, _mean_rate(plan)
    closed = (
        -plan.sensing,
        -plan.transmit,
        plan.sensing * line.busy,
        plan.transmit * line.outage,
        plan.transmit * (plan.airtime <= 0),
    )
    for kind, rate in zip(_CLOSED, closed, strict=True):
        yield Overrun(kind, rate, tolerance * mean)

    def capped(kind: str, rate: Floats, error: Floats, cap: Floats, share: Floats) -> Overrun:
        scale = np.where(cap > 0, np.maximum(cap * share, np.minimum(cap, mean)), mean)
        forgiven = _forgiven(tolerance * scale, error, plan.ceiling * cap * share)
        return Overrun(kind, rate - cap * share, forgiven)

    if np.isfinite(cap := line.max_sensing_rate).any():
        yield capped("sensor.max_rate", plan.sensing, rounding.sensing, cap, np.ones(1))
    for kind, limit in ("max_rate", line.max_transmit_rate), ("max_power", line.max_power):
        if np.isfinite(limit).any():
            cap = limit if kind == "max_rate" else line.radios.rate_at(limit)
            error = rounding.transmit + np.where(np.isfinite(cap), cap, 0.0) * rounding.airtime
            yield capped(f"channel.{kind}", plan.transmit, error, cap, plan.on_air)


def _as_reported(plan: Plan, kind: str, over: Floats) -> Floats:
    """Turn a mean rate above a transmit cap into the rate or power above it while on the air."""
    if kind == "channel.max_rate":
        return over / plan.on_air
    if kind == "channel.max_power":
        cost, scale, _ = plan.timeline.radios
        at_cap = cost + np.where(over > 0, plan.timeline.max_power, 0.0)
        with np.errstate(over="ignore"):
            return at_cap * np.expm1(over / plan.on_air / scale)
    return over


def _overrun_airtime(plan: Plan) -> Iterator[Overrun]:
    line, error = plan.timeline, plan.rounding.airtime
    yield Overrun("airtime", np.maximum(-plan.airtime, plan.airtime - 1), error)
    if line.shared:
        yield Overrun("channel.sharing", line.by_band(plan.airtime) - 1, line.by_band(error))


def _before_start(plan: Plan, tolerance: float, allowed: Floats) -> Iterator[Violation]:
    line = plan.timeline
    for row, given in enumerate(plan.given):
        if given.time[0] >= 0:
            continue
        server, time = 0 if line.pooled else row, np.minimum(given.time, 0.0)
        rates = [rate for rate in (given.sensing_rate, given.transmit_rate) if rate is not None]
        if given.transmit_power is not None:
            first_gain = line.radios.noise_over_gain[row, 0]
            rates.append(
                line.radios.rate_scale[row] * np.log1p(abs(given.transmit_power) / first_gain)
            )
        rate = np.abs(rates).max(axis=0) * (time[:-1] < 0)
        over = np.where(rate > tolerance * _mean_rate(plan)[server], rate, 0.0)
        _forgive_spills(time, over, tolerance, allowed[server, -1])
        yield from _of_row("before start", time, over, line.names[row] or None)


def _forgive_spills(time: Floats, over: Floats, tolerance: float, bits: float) -> None:
    """Clear the few bits that an inexact time lets a rate spill past the edge of a window."""
    for first, last in _stretches(over):
        brief = time[last] - time[first] <= tolerance * abs(time[last])
        if brief and over[first:last] @ np.diff(time[first : last + 1]) <= bits:
            over[first:last] = 0.0


def _stretches(over: Floats) -> list[list[int]]:
    """Return the first and last edge of each stretch of intervals in which ``over`` is positive."""
    if not over.any():
        return []
    return np.flatnonzero(np.diff(np.pad(over > 0, 1))).reshape(-1, 2).tolist()


def _violations(plan: Plan, kind: str, over: Floats) -> Iterator[Violation]:
    names = plan.timeline.names
    for row in np.flatnonzero(over.any(axis=1)):
        device = names[row] if len(over) == len(names) else None
        yield from _of_row(kind, plan.timeline.time, over[row], device or None)


def _of_row(kind: str, time: Floats, over: Floats, device: str | None) -> Iterator[Violation]:
    """Yield a violation for each missed deadline, or for each stretch of any other kind."""
    unit = _KINDS[kind][0]
    if kind in ("deadline", "release"):
        for when, size in zip(time[1:][over > 0].tolist(), over[over > 0].tolist(), strict=True):
            yield Violation(kind, when, when, when, size, unit, device)
        return
    for first, last in _stretches(over):
        worst = first + int(over[first:last].argmax())
        when, start, end = time[[worst + (unit == "bit"), first, last]].tolist()
        yield Violation(kind, when, start, end, float(over[worst]), unit, device)
