"""Every limit that a schedule breaks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cvxjstrc.judge.amounts import Overrun, allowed_bits, unforgiven_bits
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import EXACT, with_likely_rounding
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


def violations_in(plan: Plan, tolerance: float) -> tuple[Violation, ...]:
    """Return the violations in order of time: what neither tolerance nor rounding explains."""
    line = plan.timeline
    allowed = allowed_bits(plan, tolerance)
    found = list(_before_start(plan, tolerance, allowed))
    for kind, bits in unforgiven_bits(plan, tolerance, allowed):
        found += _violations(plan, kind, bits)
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


def _forgiven(tolerated: Floats | float, rounding: Floats, ceiling: Floats | float) -> Floats:
    """Return the tolerance plus the rounding, which may not lift it above the ceiling."""
    return np.maximum(tolerated, np.minimum(tolerated + rounding, ceiling))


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
