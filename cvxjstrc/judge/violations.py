"""Every limit that a schedule breaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.service import overdue_bits
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.arrays import Floats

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
    found = list(_before_start(plan, tolerance, allowed))
    for kind, bits, rounding in overrun_bits(plan):
        found += _violations(plan, kind, np.where(bits > allowed + rounding, bits, 0.0))
    for kind, over, forgiven in _overrun_rates(plan, tolerance):
        over = np.where(over > forgiven, over, 0.0)
        for row, most in zip(over, np.broadcast_to(allowed[:, -1], len(over)), strict=True):
            _forgive_spills(line.time, row, tolerance, most)
        found += _violations(plan, kind, _in_own_unit(plan, kind, over) if over.any() else over)
    for kind, over, rounding in _overrun_airtime(plan):
        found += _violations(plan, kind, np.where(over > tolerance + rounding, over, 0.0))
    return tuple(sorted(found, key=lambda violation: violation.time))


def overrun_bits(plan: Plan) -> Iterator[Overrun]:
    """Yield the limits on amounts. Those are linear within an interval, so its end is the worst."""
    line, held, stocked = plan.timeline, plan.held(), plan.stocked()
    sensed, sent = (np.cumsum(bits, axis=1) for bits in (plan.rounding.sensed, plan.rounding.sent))
    received = line.by_server(sent)
    yield Overrun("deadline", np.where(line.due > 0, -stocked, 0.0), received)
    yield Overrun("causality", -held, sensed + sent)
    yield Overrun("sensor.buffer", held - line.sensor_buffer, sensed + sent)
    content = stocked + line.due + line.occupied
    yield Overrun("server.buffer", content - line.server_buffer, received)
    if not line.pooled and any(jobs.first.any() or jobs.held.any() for jobs in line.jobs):
        moves = zip(line.jobs, plan.sensing * line.length, plan.transmit * line.length, strict=True)
        overdue = np.array([overdue_bits(*own) for own in moves])
        # This much would be overdue without any release, and is reported under the kinds above.
        anyway = (np.maximum.accumulate((-held).clip(0), axis=1) - stocked).clip(0)
        yield Overrun("release", np.where(line.due > 0, overdue - anyway, 0.0), sensed + sent)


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
    for kind, rate, error in (
        ("negative sensing rate", -plan.sensing, rounding.sensing),
        ("negative transmit rate", -plan.transmit, rounding.transmit),
        ("sensor.busy", plan.sensing * line.busy, rounding.sensing),
        ("channel.outages", plan.transmit * line.outage, rounding.transmit),
        ("no airtime", plan.transmit * (plan.airtime + rounding.airtime <= 0), rounding.transmit),
    ):
        yield Overrun(kind, rate, tolerance * mean + error)

    def capped(kind: str, rate: Floats, error: Floats, cap: Floats, share: Floats) -> Overrun:
        scale = np.where(cap > 0, np.maximum(cap * share, np.minimum(cap, mean)), mean)
        return Overrun(kind, rate - cap * share, tolerance * scale + error)

    if np.isfinite(cap := line.max_sensing_rate).any():
        yield capped("sensor.max_rate", plan.sensing, rounding.sensing, cap, np.ones(1))
    for kind, limit in ("max_rate", line.max_transmit_rate), ("max_power", line.max_power):
        if np.isfinite(limit).any():
            cap = limit if kind == "max_rate" else line.radios.rate_at(limit)
            error = rounding.transmit + np.where(np.isfinite(cap), cap, 0.0) * rounding.airtime
            yield capped(f"channel.{kind}", plan.transmit, error, cap, plan.on_air)


def _in_own_unit(plan: Plan, kind: str, over: Floats) -> Floats:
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
    for row, own in enumerate(plan.given):
        if own.time[0] >= 0:
            continue
        server, time = 0 if line.pooled else row, np.minimum(own.time, 0.0)
        rates = [rate for rate in (own.sensing_rate, own.transmit_rate) if rate is not None]
        if own.transmit_power is not None:
            first_gain = line.radios.noise_over_gain[row, 0]
            rates.append(
                line.radios.rate_scale[row] * np.log1p(abs(own.transmit_power) / first_gain)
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
