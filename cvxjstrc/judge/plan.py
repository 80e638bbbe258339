"""A schedule laid on the judge's timeline, with whatever it left out filled in."""

import reprlib
from typing import NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.judge.rounding import CEILING, as_exact, read_rounding, snapped_times
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.results.schedule import Schedule, on_grid
from cvxjstrc.scenario.scenario import Scenario, located, require_scenario
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel

_IDLE = Schedule([-1.0, 0.0], [0.0], [0.0], airtime=[0.0])  # adds no edge to a timeline


class Spending(NamedTuple):
    """Each device's energy in J. ``transmit`` is ``above_base`` plus the base price of its bits."""

    sensing: Floats
    transmit: Floats
    above_base: Floats


class Plan:
    """The mean ``sensing`` and ``transmit`` rates and the ``airtime``, with a row a device.

    ``given`` holds each device's schedule as it came. ``filled`` names the columns that were
    worked out: free sensing as late as possible, the best airtime, rates from powers, and the
    "devices" that were not mentioned. ``ceiling`` is the largest share of anything that the
    schedule's ``rounding`` may explain.
    """

    def __init__(self, scenario: Scenario, schedule: Schedule, ceiling: float = CEILING) -> None:
        self.schedule, self.ceiling = schedule, ceiling
        self.given = _by_device(scenario, schedule)
        times = snapped_times(scenario, self.given, ceiling)
        self.timeline = Timeline(scenario, times, _end(scenario, self.given, times))
        self._times = times
        self.filled = {"devices"} if any(part is _IDLE for part in self.given) else set()
        self.sensing, self.transmit, self.airtime = (
            self._rows(name) for name in ("sensing_rate", "transmit_rate", "airtime")
        )
        with np.errstate(over="ignore"):
            self._fill_in_sending()
        self._fill_in_sensing()
        self.rounding = read_rounding(self.timeline, self.given, times, self.airtime, ceiling)

    @property
    def on_air(self) -> Floats:
        """The airtime, but 1 where the radio is said to be off, so that every bit has a price."""
        return np.where(self.airtime > 0, self.airtime, 1.0)

    def as_written(self) -> "Plan":
        """Return the plan of the times as they were given, if any was taken for another."""
        times = zip(self.given, self._times, strict=True)
        if all(given.time is time or np.array_equal(given.time, time) for given, time in times):
            return self
        return Plan(self.timeline.scenario, as_exact(self.schedule))

    def held(self) -> Floats:
        """Return the bits on each device at each interval's end."""
        net = self.sensing * self.timeline.length - self.transmit * self.timeline.length
        return self.timeline.held + np.cumsum(net, axis=1)

    def stocked(self) -> Floats:
        """Return the bits on each server at each interval's end, once the due ones have left."""
        line = self.timeline
        return np.cumsum(line.by_server(self.transmit * line.length) - line.due, axis=1)

    def spending(self) -> Spending:
        """Return each device's energy; not finite where it overflows."""
        line, on_air = self.timeline, self.on_air
        base, surcharge = line.base_price()
        with np.errstate(all="ignore"):
            power = on_air * line.radios.curved_power(self.transmit / on_air)
            power += surcharge * self.transmit + line.radios.circuit_power * self.airtime.clip(0)
            above_base = power @ line.length
            sensing = line.sensing_coefficient[:, 0] * (self.sensing**2 @ line.length)
        return Spending(
            sensing, above_base + base[:, 0] * (self.transmit @ line.length), above_base
        )

    def as_schedule(self) -> Schedule:
        """Return the completed schedule, on the timeline."""
        line = self.timeline
        matters = line.shared or line.radios.circuit_power.any() or (self.on_air != 1).any()
        parts = [
            Schedule(line.time, sensing, transmit, airtime=airtime if matters else None)
            for sensing, transmit, airtime in zip(
                self.sensing, self.transmit, self.airtime, strict=True
            )
        ]
        if not line.scenario.devices:
            return parts[0]
        return Schedule.from_devices(dict(zip(line.names, parts, strict=True)))

    def _rows(self, name: str) -> Floats:
        """Return a column of each device's schedule on the timeline; 0 where it was left out."""
        rows = np.zeros(self.timeline.busy.shape)
        for row, part, time in zip(rows, self.given, self._times, strict=True):
            if (values := getattr(part, name)) is not None:
                row[:] = on_grid(time, values, self.timeline.time)
        return rows

    def _without(self, name: str) -> np.ndarray:
        return np.array([getattr(part, name) is None for part in self.given])

    def _fill_in_sending(self) -> None:
        line = self.timeline
        unknown, by_power = self._without("airtime"), self._without("transmit_rate")
        if by_power.any():
            self.filled.add("transmit_rate")
            power = self._rows("transmit_power")
            self.airtime[unknown] = power[unknown] != 0
            rate = np.sign(power) * line.radios.rate_at(np.abs(power)) * self.airtime.clip(0)
            self.transmit[by_power] = rate[by_power]
        if not (unknown := unknown & ~by_power).any():
            return
        if not line.shared and not line.radios.circuit_power.any():
            self.airtime[unknown] = self.transmit[unknown] > 0
            return
        self.filled.add("airtime")
        rate, cap = self.transmit * unknown[:, None], line.burst_cap()
        if line.shared:
            best = line.radios.best_shared_airtime(rate, cap, 1 - self.airtime.sum(axis=0))
        else:
            best = line.radios.best_airtime(rate, cap)
        self.airtime[unknown] = best[unknown]

    def _fill_in_sensing(self) -> None:
        line, unknown = self.timeline, np.flatnonzero(self._without("sensing_rate"))
        if not len(unknown):
            return
        self.filled.add("sensing_rate")
        cap = line.sensing_cap()
        for row in unknown:
            if line.sensing_coefficient[row, 0] > 0:
                whose = f" for the device {line.names[row]!r}" if line.names[row] else ""
                raise ScenarioError(
                    located(line.scenario, f"the schedule has no sensing_rate{whose}, ")
                    + "but sensing costs energy in this scenario. Add that column, or make "
                    "sensing free with sensor.capacitance = 0."
                )
            self.sensing[row] = self.transmit[row].clip(0)
            _move_earlier(self.sensing[row], cap[row], line.length)


def _by_device(scenario: Scenario, schedule: Schedule) -> list[Schedule]:
    """Return a schedule for each of the scenario's devices. One that is not mentioned is idle."""
    require_scenario(scenario)
    if not isinstance(schedule, Schedule):
        raise ScenarioError(
            f"Expected a Schedule, but got {reprlib.repr(schedule)}. Build one with "
            "cvxjstrc.Schedule(...), or read a file with cvxjstrc.load_schedule(...)."
        )
    names, given = [device.name for device in scenario.devices] or [""], schedule.devices
    if not given:
        if len(names) == 1:
            return [schedule]
        raise ScenarioError(
            located(scenario, f"the scenario has {len(names):,} devices, but the schedule has ")
            + "only their totals, which fix neither the energy nor the limits. Add the column "
            "device to the file, or build the schedule with cvxjstrc.Schedule.from_devices(...)."
        )
    if not scenario.devices and len(given) == 1:
        return list(given.values())
    for name in sorted(given.keys() - set(names)):
        fix = suggest(name, names) if scenario.devices else "List them under the key devices."
        message = f"the schedule has a device {reprlib.repr(name)}, but the scenario has not. {fix}"
        raise ScenarioError(located(scenario, message))
    return [given.get(name, _IDLE) for name in names]


def _end(scenario: Scenario, schedules: list[Schedule], times: list[Floats]) -> float:
    """Return the last deadline, or the time of the last activity if that is later."""
    end = float(scenario.tasks.deadline.max())
    for schedule, time in zip(schedules, times, strict=True):
        if time[-1] > end:
            end = max(end, _last_activity(schedule, time))
    return end


def _last_activity(schedule: Schedule, time: Floats) -> float:
    """Return the time after which a schedule does nothing."""
    columns = [getattr(schedule, name) for name in schedule._saved_columns()]
    active = np.flatnonzero(np.any(columns, axis=0))
    return float(time[active[-1] + 1]) if len(active) else 0.0


@kernel
def _move_earlier(rate: Floats, cap: Floats, length: Floats) -> None:
    """Move the bits above the cap to the nearest earlier intervals that have room."""
    carried = 0.0
    for interval in range(len(rate) - 1, -1, -1):
        wanted = rate[interval] + carried / length[interval]
        rate[interval] = min(wanted, cap[interval])
        carried = (wanted - rate[interval]) * length[interval]
