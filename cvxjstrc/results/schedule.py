"""Schedules: rates from anywhere, and the solutions that the engines return."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError, notice, suggest
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import Quantities, Times
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.timestamps import Moment, Timestamp, checked_origin
from cvxjstrc.scenario.units import Kind
from cvxjstrc.support.arrays import Floats, Record, frozen, remembered
from cvxjstrc.support.display import Displayable
from cvxjstrc.support.frames import data_frame

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS: dict[str, Kind] = {
    "sensing_rate": "rate", "transmit_rate": "rate", "transmit_power": "power", "airtime": "number",
}  # fmt: skip


class _CopiedDict:
    """A field that is empty by default and is read as a new dict, so that it cannot be changed."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, record: object, owner: type | None = None) -> Any:
        return self if record is None else dict(record.__dict__.get(self._name) or {})

    def __set__(self, record: object, value: object) -> None:
        raise AttributeError(f"cannot assign to field {self._name!r}")


def _copied_dict() -> Any:
    return _CopiedDict()


@dataclass(frozen=True, eq=False, init=False)
class Schedule(Record, Displayable):
    """Piecewise-constant rates on any time grid. Outside its grid a schedule is idle.

    Parameters
    ----------
    time : array_like, shape (intervals + 1,)
        The edges of the intervals, in s. Timedeltas are accepted. Timestamps count from the
        first, or from the scenario's time 0 where that was given as a timestamp too.
    sensing_rate : array_like, shape (intervals,), optional
        The sensing rate in each interval, in bit/s. It may be left out if sensing is free.
    transmit_rate : array_like, shape (intervals,), optional
        The mean transmit rate over each interval, in bit/s.
    transmit_power : array_like, shape (intervals,), optional
        In place of ``transmit_rate``: the radiated power while the radio is on, in W.
    airtime : array_like, shape (intervals,), optional
        The share of each interval in which the radio is on. If it is left out, ``verify`` takes
        the best airtime for the rates.
    devices : dict of str to Schedule, optional
        Each device's schedule, if there are several. The rates are then their totals, which
        ``Schedule.from_devices`` works out for you.
    origin : timestamp or str, optional
        The date and time that time 0 stands for. It is filled in if the times are timestamps.
    rounding : dict of str to array_like, optional
        How far the entries of a column, or of ``time``, may be from those that were meant, as one
        number or one an entry. ``verify`` forgives what this explains, up to 0.1%. It is filled
        in for float32 arrays and by ``load_schedule``. A column without it is exact.

    Notes
    -----
    A column that was left out is None.

    Examples
    --------
    >>> Schedule(time=[0, 10, 30], sensing_rate=[50, 0], transmit_rate=[10, 20]).sent
    array([  0., 100., 500.])
    """

    # "Any" stands for None, which a Solution never has in these two.
    time: Floats
    sensing_rate: Floats | Any
    transmit_rate: Floats | Any
    transmit_power: Floats | None = field(default=None, repr=False, kw_only=True)
    airtime: Floats | None = field(default=None, repr=False, kw_only=True)
    devices: Mapping[str, "Schedule"] = field(default=_copied_dict(), repr=False, kw_only=True)
    origin: Moment | None = field(default=None, repr=False, kw_only=True)
    rounding: Mapping[str, Floats] = field(default=_copied_dict(), repr=False, kw_only=True)

    def __init__(
        self,
        time: Times,
        sensing_rate: Quantities | None = None,
        transmit_rate: Quantities | None = None,
        *,
        transmit_power: Quantities | None = None,
        airtime: Quantities | None = None,
        devices: Mapping[str, "Schedule"] | None = None,
        origin: Timestamp | Moment | None = None,
        rounding: Mapping[str, Floats | float] | None = None,
    ) -> None:
        given = dict(
            zip(_COLUMNS, (sensing_rate, transmit_rate, transmit_power, airtime), strict=True)
        )
        if devices:
            self._store(**_totals(devices))
            _require_totals(self, given | {"time": time}, origin, rounding)
            return
        if (transmit_rate is None) == (transmit_power is None):
            raise ScenarioError(
                "A schedule needs either transmit_rate or transmit_power. Give one."
            )
        edges, origin = fields.time_list(time, origin, "time")
        columns = {
            name: fields.number_list(values, _COLUMNS[name], name, "any")
            for name, values in given.items()
            if values is not None
        }
        fields.require_same_length(**columns)
        if len(edges) != (count := len(next(iter(columns.values())))) + 1:
            raise ScenarioError(
                f"time has {len(edges)} entries for {count} rates. "
                "It lists the edges of the intervals, so give it one more than the rates."
            )
        fields.require_increasing(edges, "time")
        self._store(time=edges, **dict.fromkeys(_COLUMNS) | columns, devices={}, origin=origin)
        bounds = {**(rounding or {}), **_float_rounding(given | {"time": time})}
        self._store(rounding=_checked_rounding(bounds, {"time": edges} | columns))

    @classmethod
    def from_devices(cls, devices: Mapping[str, "Schedule"]) -> "Schedule":
        """Return the schedule of several devices, with their totals as its rates.

        Parameters
        ----------
        devices : dict of str to Schedule
            Each device's schedule by its name. Their time grids may differ.

        Returns
        -------
        Schedule
            The totals on a grid with all the edges, with the given schedules in ``devices``.

        Examples
        --------
        >>> first, second = Schedule([0, 2], [5], [5]), Schedule([0, 1], [3], [3])
        >>> Schedule.from_devices({"a": first, "b": second}).transmit_rate
        array([8., 5.])
        """
        whole = Schedule.__new__(Schedule)
        whole._store(**_totals(devices))
        return whole

    @property
    @remembered
    def sensed(self) -> Floats:
        """The bits sensed by each edge."""
        return self._cumulative("sensing_rate")

    @property
    @remembered
    def sent(self) -> Floats:
        """The bits sent by each edge."""
        return self._cumulative("transmit_rate")

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas table with the columns of a schedule file.

        Returns
        -------
        pandas.DataFrame
            A row an interval, or a row an interval and device, in SI units.

        Raises
        ------
        ScenarioError
            If pandas is not installed.
        """
        return data_frame(columns_of(self))

    def _cumulative(self, name: str) -> Floats:
        if (rate := getattr(self, name)) is None:
            raise ScenarioError(
                f"This schedule has no {name}, which then depends on the scenario. "
                "cvxjstrc.verify(scenario, schedule).schedule has it filled in."
            )
        return frozen(cumulative(self.time, rate))

    def _saved_columns(self) -> list[str]:
        return [name for name in _COLUMNS if getattr(self, name) is not None]


class Multipliers(NamedTuple):
    """An engine's prices in J/bit, which the certificate reads without trusting them.

    Each has a column an epoch and a row a device; ``server_buffer`` has one row for pooled tasks.
    ``sense`` and ``send`` are what a bit earns for being sensed or sent in that epoch, ``send``
    less the base price. The other two are the rent, 0 or more, of a bit in that buffer as it is
    carried over the epoch's end.
    """

    sense: Floats
    send: Floats
    sensor_buffer: Floats
    server_buffer: Floats


def columns_of(schedule: Schedule) -> dict[str, np.ndarray]:
    """Return the columns of a schedule's file or frame, by their titles."""
    if not (devices := schedule.devices):
        edges = {"start": schedule.time[:-1], "end": schedule.time[1:]}
        return edges | {name: getattr(schedule, name) for name in schedule._saved_columns()}
    tables = [columns_of(part) for part in devices.values()]
    if any(table.keys() != tables[0].keys() for table in tables):
        raise ScenarioError(
            "The devices' schedules have different columns, so they do not fit one table. "
            "Give each the same ones."
        )
    names = np.repeat(np.array(list(devices), dtype=object), [len(t["start"]) for t in tables])
    return {"device": names} | {key: np.concatenate([t[key] for t in tables]) for key in tables[0]}


def on_clock_of(scenario: Scenario | None, schedule: Schedule) -> Schedule:
    """Return a schedule with its times counted from the scenario's time 0, if both are dated."""
    if not (isinstance(scenario, Scenario) and isinstance(schedule, Schedule) and schedule.origin):
        return schedule
    if not scenario.origin:
        notice(
            "The schedule has timestamps, but the scenario's time 0 has no certain date. "
            "The schedule is taken to start at time 0."
        )
    return _counted_from(schedule, scenario.origin)


def is_rounded(schedule: Schedule) -> bool:
    """Return whether any column of any device has a rounding."""
    return any(part.rounding for part in schedule.devices.values() or [schedule])


def on_grid(time: Floats, values: Floats, finer: Floats) -> Floats:
    """Return the values of the intervals in ``time`` on a finer grid: 0 where there are none."""
    return np.concatenate(([0.0], values, [0.0]))[time.searchsorted(finer[:-1], side="right")]


def cumulative(time: Floats, rate: Floats) -> Floats:
    """Return the bits moved by each edge."""
    return np.concatenate([[0.0], np.cumsum(rate * np.diff(time))])


def _counted_from(schedule: Schedule, origin: Moment | None) -> Schedule:
    """Return a schedule that was given with timestamps in seconds from another time 0."""
    if schedule.origin is None or origin is None or schedule.origin == origin:
        return schedule
    if devices := schedule.devices:
        return Schedule.from_devices({k: _counted_from(v, origin) for k, v in devices.items()})
    later = schedule.origin.since(origin, "the schedule's time")
    return replace(schedule, time=schedule.time + later, origin=origin)


def _totals(devices: Mapping[str, Schedule]) -> dict[str, Any]:
    """Return the fields of the schedule that has these devices."""
    if not isinstance(devices, Mapping) or not devices or not all(map(_is_one, devices.items())):
        raise ScenarioError(
            f"devices is {reprlib.repr(devices)}. Give a dict from each device's name to the "
            "Schedule of that one device."
        )
    origin = min((part.origin for part in devices.values() if part.origin), default=None)
    devices = {name: _counted_from(part, origin) for name, part in devices.items()}
    time = np.unique(np.concatenate([part.time for part in devices.values()]))
    totals: dict[str, Any] = dict.fromkeys(_COLUMNS)
    for name in ("sensing_rate", "transmit_rate"):
        parts = [(part.time, getattr(part, name)) for part in devices.values()]
        if all(rate is not None for _, rate in parts):
            totals[name] = sum(on_grid(*part, time) for part in parts)
    return {"time": time, **totals, "devices": devices, "origin": origin, "rounding": {}}


def _require_totals(whole: Schedule, columns: dict[str, Any], origin: Any, rounding: Any) -> None:
    """Refuse arguments that contradict the devices, since only the devices are judged."""
    differ = [
        name
        for name, values in columns.items()
        if values is not None and not np.array_equal(values, getattr(whole, name))
    ]
    if checked_origin(origin, "origin") not in (None, whole.origin):
        differ.append("origin")
    for name in differ + ["rounding"] * bool(rounding):
        raise ScenarioError(
            f"The schedule's {name} is not what its devices give. Change the devices' schedules, "
            "and join them with cvxjstrc.Schedule.from_devices(...)."
        )


def _is_one(item: tuple[object, object]) -> bool:
    return isinstance(item[0], str) and isinstance(item[1], Schedule) and not item[1].devices


def _checked_rounding(bounds: Mapping[str, Any], columns: dict[str, Floats]) -> dict[str, Floats]:
    """Return a bound for each entry of the columns that are not exact, in a fixed order."""
    for name in bounds.keys() - {"time", *_COLUMNS}:
        fix = suggest(name, ["time", *_COLUMNS])
        raise ScenarioError(f"rounding has the key {reprlib.repr(name)}. {fix}")
    rounding = {}
    for name in filter(bounds.__contains__, columns):
        given, count, place = bounds[name], len(columns[name]), f"rounding[{name!r}]"
        entries = np.full(count, given) if np.ndim(given) == 0 else given
        bound = fields.number_list(entries, _COLUMNS.get(name, "time"), place, "any")
        if len(bound) != count or (bound < 0).any():
            raise ScenarioError(
                f"{place} does not fit the {count:,} entries of {name}. Give a bound of 0 or more "
                "for each, or rounding=None if the numbers are exact."
            )
        if bound.any():
            rounding[name] = bound
    return rounding


def _float_rounding(columns: dict[str, Any]) -> dict[str, Floats]:
    """Return half a unit in the last place, for each column that came in short floats."""
    rounding = {}
    for name, values in columns.items():
        first = values[0] if isinstance(values, list | tuple) else values
        if getattr(first, "dtype", None) in (np.float32, np.float16):
            short = np.asarray(values, dtype=first.dtype)
            rounding[name] = np.spacing(np.abs(short)).astype(np.float64) / 2
    return rounding
