"""How far a schedule's numbers may be from those that were meant, before they were saved.

Digits say how much a number may have been rounded, not that it was. So a 0 is exact, and what
the other numbers explain has a ceiling.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.results.schedule import Schedule, is_rounded, on_grid
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.arrays import Floats

# The largest share of a task, a buffer, a cap or a band that rounding may explain. Two numbers of
# four digits, the shortest that count as rounded, can be this far apart and still be equal.
CEILING = 1e-3
# The same for two numbers of six digits, which is what most programs print.
SIX_DIGITS = 1e-5
# A user may have rounded to this many digits without saying so. Shorter numbers were chosen, and
# longer ones are within the default tolerance.
_LIKELY_DIGITS = range(3, 9)
# A decimal number is this near its float, even after a change of unit.
_DECIMAL_ERROR = 1e-14


class Rounding(NamedTuple):
    """Bounds on what rounding has changed, with a row a device and a column an interval.

    ``sensing``, ``transmit`` and ``airtime`` bound the entries. ``sensed`` and ``sent`` bound the
    bits that are moved in an interval, which also depend on the rounding of the times. All are a
    single 0 for an exact schedule.
    """

    sensing: Floats
    transmit: Floats
    airtime: Floats
    sensed: Floats
    sent: Floats


EXACT = Rounding(*np.zeros((5, 1, 1)))


def as_exact(schedule: Schedule) -> Schedule:
    """Return the same numbers, with nothing to be forgiven as rounding."""
    if not is_rounded(schedule):
        return schedule
    if devices := schedule.devices:
        return Schedule.from_devices({name: as_exact(part) for name, part in devices.items()})
    return Schedule(schedule.time, **_columns(schedule), origin=schedule.origin)


def with_likely_rounding(schedule: Schedule) -> Schedule:
    """Return a schedule whose short columns count as rounded, wherever they came from."""
    if devices := schedule.devices:
        return Schedule.from_devices({k: with_likely_rounding(v) for k, v in devices.items()})
    columns = _columns(schedule)
    likely = {name: _half_of_last_digit(values) for name, values in columns.items()}
    plain = Schedule(schedule.time, **columns, origin=schedule.origin)
    return replace(plain, rounding=likely | dict(schedule.rounding))


def snapped_times(
    scenario: Scenario, schedules: Sequence[Schedule], ceiling: float = CEILING
) -> list[Floats]:
    """Return each schedule's edges, with the scenario's time for one that is that time, rounded."""
    if not any("time" in schedule.rounding for schedule in schedules):
        return [schedule.time for schedule in schedules]
    edges = Timeline(scenario).time
    return [_snapped(schedule, edges, ceiling) for schedule in schedules]


def read_rounding(
    line: Timeline,
    schedules: Sequence[Schedule],
    times: Sequence[Floats],
    airtime: Floats,
    ceiling: float,
) -> Rounding:
    """Return the rounding of each device's schedule, whose edges are now at ``times``.

    The bits that it explains by any time are at most the share ``ceiling`` of those moved by then.
    """
    if not any(schedule.rounding for schedule in schedules):
        return EXACT
    edges = Timeline(line.scenario).time
    found = Rounding(*np.zeros((5, *airtime.shape)))
    for row, (given, time) in enumerate(zip(schedules, times, strict=True)):
        error = {
            name: on_grid(time, bound * (getattr(given, name) != 0), line.time)
            for name, bound in given.rounding.items()
            if name != "time"
        }
        found.airtime[row] = error.get("airtime", 0.0)
        found.transmit[row] = error.get("transmit_rate", 0.0)
        if given.transmit_power is None:
            transmit = on_grid(time, given.transmit_rate, line.time)
            if given.airtime is None and line.shared:  # it was worked out from the rates
                found.airtime[row] = (
                    airtime[row] * found.transmit[row] / np.abs(transmit + (transmit == 0))
                )
        else:
            power = np.abs(on_grid(time, given.transmit_power, line.time))
            cost, scale = line.radios.noise_over_gain[row], line.radios.rate_scale[row]
            burst = scale * np.log1p(power / cost)
            transmit, slope = burst * airtime[row], scale / (cost + power) * np.abs(airtime[row])
            found.transmit[row] = slope * error.get("transmit_power", 0.0)
            found.transmit[row] += burst * found.airtime[row]
        # An edge that is one of the scenario's times was meant to be that time.
        shift = np.where(np.isin(time, edges), 0.0, given.rounding.get("time", 0.0))
        found.sent[row] = _bits(line, transmit, found.transmit[row], time, shift, ceiling)
        if given.sensing_rate is None:  # it was worked out from the transmit rates
            found.sensed[row] = found.sent[row]
        else:
            found.sensing[row] = error.get("sensing_rate", 0.0)
            sensing = on_grid(time, given.sensing_rate, line.time)
            found.sensed[row] = _bits(line, sensing, found.sensing[row], time, shift, ceiling)
    return found


def _columns(schedule: Schedule) -> dict[str, Any]:
    return {name: getattr(schedule, name) for name in schedule._saved_columns()}


def _half_of_last_digit(values: Floats) -> Floats:
    """Return the rounding of the fewest digits that spell all the values; 0 if they are long."""
    first_place = 10 ** np.floor(np.log10(np.abs(values) + (values == 0)))
    for digits in _LIKELY_DIGITS:
        units = values / (last_place := first_place * 10.0 ** (1 - digits))
        if np.allclose(units, units.round(), rtol=_DECIMAL_ERROR, atol=0):
            return last_place / 2
    return np.zeros(len(values))


def _bits(
    line: Timeline, rate: Floats, error: Floats, time: Floats, shift: Floats, ceiling: float
) -> Floats:
    """Return the bits that an ``error`` in the rates and a ``shift`` of the edges could move."""
    jump = np.diff(np.abs(rate), prepend=0.0, append=0.0)
    edge = line.time.searchsorted(time).clip(0, len(rate))
    faster_side = (edge - (jump[edge] <= 0)).clip(0, len(rate) - 1)
    shifted = np.abs(jump[edge]) * shift * (time <= line.time[-1])
    explained = np.cumsum(error * line.length + np.bincount(faster_side, shifted, len(rate)))
    moved = np.cumsum(np.abs(rate) * line.length)
    return np.diff(np.minimum(explained, ceiling * moved), prepend=0.0)


def _snapped(schedule: Schedule, edges: Floats, ceiling: float) -> Floats:
    """Return a schedule's edges, of which some may now coincide.

    An edge moves only if that changes no column's integral by more than the share ``ceiling``.
    One between equal rows only gives way, so that splitting a row changes nothing.
    """
    columns = np.array(list(_columns(schedule).values()))
    jump = np.abs(np.diff(columns, prepend=0.0, append=0.0))
    integral = np.abs(columns) @ np.diff(schedule.time)
    counts = jump.max(axis=0) > 0
    counts[[0, -1]] = True
    time = schedule.time[counts]
    error = np.broadcast_to(schedule.rounding.get("time", 0.0), counts.shape)[counts]

    after = edges.searchsorted(time).clip(1, len(edges) - 1)
    nearest = edges[after - (time - edges[after - 1] < edges[after] - time)]
    shift = np.abs(nearest - time)
    slight = (jump[:, counts] * shift <= ceiling * integral[:, None]).all(axis=0)
    # A time halfway between two saved ones is off by its whole error, and then by a float's.
    snapped = np.where(slight & (shift <= error + np.spacing(nearest)), nearest, time)
    clash = np.pad(np.diff(snapped) <= 0, 1)
    snapped = np.where(clash[:-1] | clash[1:], time, snapped)

    before = np.cumsum(counts) - 1
    return np.clip(schedule.time, snapped[before], snapped[before + ~counts])
