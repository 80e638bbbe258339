"""Schedules: rates from anywhere, and the solutions that the engines return."""

import copy
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import Quantities, Times
from cvxjstrc.scenario.timestamps import Stamps, origin_of
from cvxjstrc.scenario.units import Kind
from cvxjstrc.support.arrays import Floats, Record, frozen
from cvxjstrc.support.display import Displayable
from cvxjstrc.support.frames import data_frame

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS: dict[str, Kind] = {
    "sensing_rate": "rate", "transmit_rate": "rate", "transmit_power": "power", "airtime": "number",
}  # fmt: skip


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

    Attributes
    ----------
    devices : dict of str to Schedule
        Each device's own schedule, if there are several. The rates are then their totals.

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

    def __init__(
        self,
        time: Times,
        sensing_rate: Quantities | None = None,
        transmit_rate: Quantities | None = None,
        *,
        transmit_power: Quantities | None = None,
        airtime: Quantities | None = None,
    ) -> None:
        if (transmit_rate is None) == (transmit_power is None):
            raise ScenarioError(
                "A schedule needs either transmit_rate or transmit_power. Give one."
            )
        given = dict(
            zip(_COLUMNS, (sensing_rate, transmit_rate, transmit_power, airtime), strict=True)
        )
        edges, origin = fields.time_list(time, "time")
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
        self._store(time=edges, _origin=origin, **dict.fromkeys(_COLUMNS) | columns)
        self._store(_rounding=_float_rounding(given | {"time": time}))

    @classmethod
    def from_devices(cls, devices: Mapping[str, "Schedule"]) -> "Schedule":
        """Return the schedule of several devices, whose own rates are their totals.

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
        if (
            not isinstance(devices, Mapping)
            or not devices
            or not all(map(_is_own, devices.items()))
        ):
            raise ScenarioError(
                f"devices is {reprlib.repr(devices)}. Give a dict from each device's name to the "
                "Schedule of that one device."
            )
        origin = min(filter(None, map(origin_of, devices.values())), default=None)
        devices = {name: counted_from(own, origin) for name, own in devices.items()}
        time = np.unique(np.concatenate([own.time for own in devices.values()]))
        whole = Schedule.__new__(Schedule)
        whole._store(time=time, _devices=devices, _origin=origin)
        for name in ("sensing_rate", "transmit_rate"):
            parts = [(own.time, getattr(own, name)) for own in devices.values()]
            known = all(rate is not None for _, rate in parts)
            whole._store(**{name: sum(on_grid(*part, time) for part in parts) if known else None})
        return whole

    @property
    def devices(self) -> Mapping[str, Self]:
        return dict(self.__dict__.get("_devices", {}))

    @cached_property
    def sensed(self) -> Floats:
        """The bits sensed by each edge."""
        return self._cumulative("sensing_rate")

    @cached_property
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

    def _values(self) -> list[Any]:
        return [*super()._values(), tuple(self.devices.items())]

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
    tables = [columns_of(own) for own in devices.values()]
    if any(table.keys() != tables[0].keys() for table in tables):
        raise ScenarioError(
            "The devices' schedules have different columns, so they do not fit one table. "
            "Give each the same ones."
        )
    names = np.repeat(np.array(list(devices), dtype=object), [len(t["start"]) for t in tables])
    return {"device": names} | {key: np.concatenate([t[key] for t in tables]) for key in tables[0]}


def on_clock_of(scenario: object, schedule: Schedule) -> Schedule:
    """Return a schedule with its times counted from the scenario's time 0, if both are dated."""
    if scenario and origin_of(schedule) and not origin_of(scenario):
        notice(
            "The schedule has timestamps, but the scenario's time 0 has no certain date. "
            "The schedule is taken to start at time 0."
        )
    return counted_from(schedule, origin_of(scenario))


def counted_from(schedule: Schedule, origin: Stamps | None) -> Schedule:
    """Return a schedule that was given with timestamps in seconds from another time 0."""
    own = origin_of(schedule)
    if own is None or origin is None or own == origin:
        return schedule
    if devices := schedule.devices:
        return Schedule.from_devices({k: counted_from(v, origin) for k, v in devices.items()})
    moved = copy.copy(schedule)
    moved._store(time=schedule.time + own.since(origin, "the schedule's time"), _origin=origin)
    return moved


def rounding_of(schedule: Schedule) -> dict[str, Floats]:
    """Return how far each entry may be from the value that was meant, by the name of its column.

    ``time`` is such a column too. One that is missing is exact.
    """
    return schedule.__dict__.get("_rounding", {})


def set_rounding(schedule: Schedule, rounding: dict[str, Floats]) -> None:
    """Record in a schedule that was just built how its file had rounded the entries."""
    schedule._store(_rounding=rounding)


def on_grid(time: Floats, values: Floats, finer: Floats) -> Floats:
    """Return the values of the intervals in ``time`` on a finer grid: 0 where there are none."""
    return np.pad(values, 1)[time.searchsorted(finer[:-1], side="right")]


def cumulative(time: Floats, rate: Floats) -> Floats:
    """Return the bits moved by each edge."""
    return np.concatenate([[0.0], np.cumsum(rate * np.diff(time))])


def _is_own(item: tuple[object, object]) -> bool:
    return isinstance(item[0], str) and isinstance(item[1], Schedule) and not item[1].devices


def _float_rounding(columns: dict[str, Any]) -> dict[str, Floats]:
    """Return half a unit in the last place, for each column that came in short floats."""
    rounding = {}
    for name, values in columns.items():
        first = values[0] if isinstance(values, list | tuple) else values
        if getattr(first, "dtype", None) in (np.float32, np.float16):
            short = np.asarray(values, dtype=first.dtype)
            rounding[name] = np.spacing(np.abs(short)).astype(np.float64) / 2
    return rounding
