"""How far a schedule's numbers may be from those that were meant, before they were saved."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.results.schedule import Schedule, on_grid, rounding_of
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.arrays import Floats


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


def snapped_times(scenario: Scenario, schedules: Sequence[Schedule]) -> list[Floats]:
    """Return each schedule's edges, with the scenario's own time for one that is it, rounded."""
    if not any("time" in rounding_of(own) for own in schedules):
        return [own.time for own in schedules]
    edges = Timeline(scenario).time
    return [_snapped(own.time, rounding_of(own).get("time", 0.0), edges) for own in schedules]


def read_rounding(
    line: Timeline, schedules: Sequence[Schedule], times: Sequence[Floats], airtime: Floats
) -> Rounding:
    """Return the rounding of each device's schedule, whose edges are now at ``times``."""
    if not any(map(rounding_of, schedules)):
        return EXACT
    edges = Timeline(line.scenario).time
    found = Rounding(*np.zeros((5, *airtime.shape)))
    for row, (own, time) in enumerate(zip(schedules, times, strict=True)):
        error = {
            name: on_grid(time, values, line.time)
            for name, values in rounding_of(own).items()
            if name != "time"
        }
        found.airtime[row] = error.get("airtime", 0.0)
        found.transmit[row] = error.get("transmit_rate", 0.0)
        if own.transmit_power is None:
            transmit = on_grid(time, own.transmit_rate, line.time)
            if own.airtime is None and line.shared:  # it was worked out from the rates
                found.airtime[row] = (
                    airtime[row] * found.transmit[row] / (transmit + (transmit == 0))
                )
        else:
            power = np.abs(on_grid(time, own.transmit_power, line.time))
            cost, scale = line.radios.noise_over_gain[row], line.radios.rate_scale[row]
            burst = scale * np.log1p(power / cost)
            transmit, slope = burst * airtime[row], scale / (cost + power) * np.abs(airtime[row])
            found.transmit[row] = slope * error.get("transmit_power", 0.0)
            found.transmit[row] += burst * found.airtime[row]
        # An edge that is one of the scenario's times was meant to be that time.
        shift = np.where(np.isin(time, edges), 0.0, rounding_of(own).get("time", 0.0))
        found.sent[row] = _bits(line, transmit, found.transmit[row], time, shift)
        if own.sensing_rate is None:  # it was worked out from the transmit rates
            found.sensed[row] = found.sent[row]
        else:
            found.sensing[row] = error.get("sensing_rate", 0.0)
            sensing = on_grid(time, own.sensing_rate, line.time)
            found.sensed[row] = _bits(line, sensing, found.sensing[row], time, shift)
    return found


def _bits(line: Timeline, rate: Floats, error: Floats, time: Floats, shift: Floats) -> Floats:
    """Return the bits that an ``error`` in the rates and a ``shift`` of the edges could move."""
    jump = np.abs(np.diff(rate, prepend=0.0, append=0.0))
    edge = line.time.searchsorted(time).clip(0, len(rate))
    moved = np.bincount((edge - 1).clip(0), jump[edge] * shift * (time <= line.time[-1]), len(rate))
    return error * line.length + moved


def _snapped(time: Floats, error: Floats | float, edges: Floats) -> Floats:
    after = edges.searchsorted(time).clip(1, len(edges) - 1)
    nearest = edges[after - (time - edges[after - 1] < edges[after] - time)]
    # A time halfway between two saved ones is off by its whole error, and then by a float's.
    snapped = np.where(np.abs(nearest - time) <= error + np.spacing(nearest), nearest, time)
    clash = np.pad(np.diff(snapped) <= 0, 1)
    return np.where(clash[:-1] | clash[1:], time, snapped)
