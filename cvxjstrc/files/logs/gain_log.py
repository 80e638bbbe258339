"""A varying gain, and the outages in it, from a measurement log."""

import math
import reprlib
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.hints.links import link_advice
from cvxjstrc.files.hints.unlikely_levels import Levels, question_transmit_power
from cvxjstrc.files.keys import file_of, require_keys
from cvxjstrc.files.logs.log_times import LogTimes, logged_times, periodic_times
from cvxjstrc.files.provenance import TableSummary, attach, typical_step
from cvxjstrc.files.source import naming
from cvxjstrc.files.table_keys import (
    MEASURES,
    choice_of,
    codes_of,
    column_name,
    offering_to_skip,
    rules_of,
    sheet_of,
    units_of,
)
from cvxjstrc.files.table_reader import find_header, read_columns
from cvxjstrc.files.tables import binary
from cvxjstrc.files.tables.body import Body
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.selection import Wanted
from cvxjstrc.files.tables.time_column import invalid_times
from cvxjstrc.files.tables.time_zero import time_zero
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.parts import Channel, Steps
from cvxjstrc.scenario.timestamps import Moment
from cvxjstrc.scenario.units import DECIBEL, SI, Kind
from cvxjstrc.support.arrays import Flags, Floats

LOG_KEYS = (
    "file", "sheet", "time", "period", "origin", "sort", *MEASURES, "at_power", "units", "where",
    "missing", "missing_values", "invalid_rows",
)  # fmt: skip
_PLACE = "channel.gain"
_HINT = "A column can also be named by its position, as in time = 1."


class LoggedGain(NamedTuple):
    """A log's gain and outages, and the moment that their time 0 stands for, if it is known."""

    steps: Steps
    outages: Floats
    origin: Moment | None


class GainLog:
    """The log that a ``gain`` section names, for the ``device`` of that name or for all."""

    def __init__(self, log: dict[str, Any], folder: Path, device: str) -> None:
        require_keys(log, _PLACE, ["file"], "A log needs its file.")
        self.path, self.device = file_of(log, _PLACE, folder), device
        self.period, self.key, self.sheet = _period(log), _value_key(log), sheet_of(log, _PLACE)
        self.rule = choice_of(log, _PLACE, "missing", ("outage", "hold"))
        self.zero, self.sort = time_zero(log.get("origin"), f"{_PLACE}.origin"), _sort(log)
        if self.period and (self.sort or isinstance(self.zero, Moment)):
            raise ScenarioError(
                f"{_PLACE} has a period and no times, so it cannot be sorted or have a timestamp "
                "as its origin. Remove that key, or name the column of times."
            )
        self.measure = MEASURES[self.key]
        self.power = fields.number(log.get("at_power", 1.0), "power", f"{_PLACE}.at_power")
        self.codes = codes_of(log, _PLACE)
        self.rules = rules_of(log, _PLACE)._replace(codes=self.codes, periodic=bool(self.period))
        kinds: dict[str, Kind] = {} if self.period else {"time": "time"}
        kinds[self.key] = self.measure.kind
        units, defaults = units_of(log, _PLACE, kinds), {"time": SI, self.key: self.measure.unit}
        self.wanted = [
            Wanted(
                column_name(log[key], f"{_PLACE}.{key}"),
                kind,
                True,
                units.get(key),
                defaults[key],
                key,
            )
            for key, kind in kinds.items()
        ]

    def require_same_link(self, measured: Channel, used: Channel, device: str) -> None:
        """Refuse a device that differs in a setting by which the log's values become gains."""
        for setting in self.measure.settings:
            if getattr(measured, setting) != getattr(used, setting):
                raise ScenarioError(
                    f"device {device!r} has another {setting} than the common channel, so the "
                    f"common log could mean the same {self.measure.quantity} or the same gain for "
                    "it. Give the device its own channel.gain, which may name the same log."
                )

    def read(self, channel: Channel, horizon: float, clock: Moment | None) -> LoggedGain:
        """Return the gain on this channel. ``clock`` is the tasks' time 0, if it has a date."""
        with naming(f"{_PLACE}.file: {self.path}"), offering_to_skip(_PLACE):
            body = self._rows()
            column, zero_is_outage = (
                body.columns[-1],
                self.rule == "outage" or self.key == "throughput",
            )
            skipped = self._skip_invalid(body, zero_is_outage)
            if self.period:
                start = -self.zero if isinstance(self.zero, float) else 0.0
                times = periodic_times(body, self.period, horizon, start + 0.0)
            else:
                times = logged_times(body, horizon, clock, self.zero, self.sort)
            values = _linear_values(column, self.key, zero_is_outage, skipped)
            if not (values[times.rows] > 0).any():
                raise ScenarioError(f"{column.place()} has no values. Name another column.")
            gain = _gains_of(values, self.key, channel, self.power)
            Levels(column, self.key, values, gain).check(
                channel.bandwidth, self.power / channel.noise
            )
            column.checked(values)
            gain, down = self._filled(gain[times.rows], column, times.rows, skipped[times.rows])
            steps = Steps(times.time, gain)
        body.report_skipped("given the value before" if self.period else "left out")
        if advice := link_advice(body, timed=not self.period):
            notice(f"{column.file}: all rows are read as one link. {advice}")
        if self.measure.needs_power:
            question_transmit_power(body)
        attach(steps, self._summary(body, times, values[times.rows]))
        edges = np.flatnonzero(np.diff(down, prepend=False, append=False))
        outages = np.append(times.time, times.end)[edges].reshape(-1, 2)
        return LoggedGain(steps, outages, times.origin)

    def _rows(self) -> Body:
        needs = [[column.name] for column in self.wanted]
        labels = list(self.rules.where)
        top = find_header(self.path, needs, binary.GAIN, labels, _HINT, self.sheet, self.codes)
        body = read_columns(self.path, top, self.wanted, rules=self.rules, dated=not self.period)
        body.question_names()
        return body

    def _skip_invalid(self, body: Body, zero_is_outage: bool) -> Flags:
        """Take out the rows that cannot be used, if the scenario says to.

        Those of a periodic log keep their time, so they stay, and are returned.
        """
        invalid = np.zeros(len(body.rows), bool)
        if self.rules.skip:
            values = body.columns[-1].parsed(may_miss=self.rule is not None, invalid=-math.inf)
            invalid = _impossible(values, zero_is_outage) | (values > fields.LARGEST)
            if not self.period:
                body.skip(invalid | invalid_times(body.columns[0]))
                return np.zeros(len(body.rows), bool)
            body.skipped.extend(compress(body.rows, invalid))
        return invalid

    def _filled(
        self, gain: Floats, column: Column, rows: np.ndarray, skipped: Flags
    ) -> tuple[Floats, Flags]:
        """Return a positive gain for every row, and the rows in which the link is down."""
        missing = np.isnan(gain) & ~skipped
        if self.rule is None and missing.any():
            raise ScenarioError(
                f"{column.place(rows[missing.argmax()])}: the value is missing (such rows in all: "
                f'{missing.sum():,}). Set {_PLACE}.missing to "outage" if the link was down then, '
                'or to "hold" to keep the value before.'
            )
        held = skipped | (missing & (self.rule == "hold"))
        if held[0]:
            notice(
                f"{column.file}: {column.place(rows[0])}: the first value is missing, so there "
                "is none to hold. The link is taken to be down until the first reading."
            )
        gain = gain[_latest(~held, first=0)]
        down = ~(gain > 0)
        # An outage has a gain too, which nothing reads: the one before it, or else the first.
        return gain[_latest(~down, first=int(down.argmin()))], down

    def _summary(self, body: Body, times: LogTimes, values: Floats) -> TableSummary:
        unit = {"gain": "dB", "power": "dBm", "rate": "bit/s"}[self.measure.kind]
        if unit != "bit/s":
            values = 10 * np.log10(values[values > 0]) + (30 if unit == "dBm" else 0)
        used = len(times.rows) - (len(body.skipped) if self.period else 0)
        return TableSummary(
            f"devices.{self.device}.{_PLACE}" if self.device else _PLACE, body.columns[0].file,
            used, body.count, float(times.time[0]), times.end,
            self.period or typical_step(times.time), self.measure.quantity,
            float(np.nanmin(values)), float(np.nanmax(values)), unit,
        )  # fmt: skip


def _latest(marked: Flags, first: int) -> np.ndarray:
    """Return for each row the latest marked row up to it, or ``first`` where there is none."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), first))


def _period(log: dict[str, Any]) -> float | None:
    if "period" not in log:
        fix = 'Name the column of times, or give the time between rows, as in period = "1 s".'
        require_keys(log, _PLACE, ["time"], fix)
        return None
    if "time" in log:
        raise ScenarioError(f"{_PLACE} has both time and period. Keep one of the two.")
    return fields.number(log["period"], "time", f"{_PLACE}.period")


def _value_key(log: dict[str, Any]) -> str:
    choices = ", ".join(MEASURES)
    if "value" in log:
        raise ScenarioError(
            f"{_PLACE} has both a file and value. Name the file's column with one of {choices}."
        )
    keys = [key for key in MEASURES if key in log]
    if len(keys) != 1:
        raise ScenarioError(
            f"{_PLACE} has {' and '.join(keys) or 'no column of values'}. Name the log's column "
            f"with exactly one of {choices}."
        )
    measure = MEASURES[keys[0]]
    if measure.needs_power:
        fix = f'Give the transmit power for that {measure.quantity}, such as at_power = "23 dBm".'
        require_keys(log, _PLACE, ["at_power"], fix)
    elif "at_power" in log:
        raise ScenarioError(
            f"{_PLACE}.at_power goes with snr_db, snr, received_dbm or throughput, not with "
            f"{keys[0]}. Remove it, or name the column with one of those."
        )
    return keys[0]


def _sort(log: dict[str, Any]) -> bool:
    if not isinstance(sort := log.get("sort", False), bool):
        raise ScenarioError(f"{_PLACE}.sort is {reprlib.repr(sort)}. Write true or false.")
    return sort


def _impossible(values: Floats, zero_is_outage: bool) -> Flags:
    return (values < fields.SMALLEST) & ~((values == 0) & zero_is_outage)


def _linear_values(column: Column, key: str, zero_is_outage: bool, skipped: Flags) -> Floats:
    """Return a column in linear SI units, with NaN where missing, and 0 only for an outage."""
    in_decibels = MEASURES[key].unit == DECIBEL
    if in_decibels and column.unit == SI:
        linear_key = key.removesuffix("_db")
        fix = f", or name the column with the key {linear_key}" if linear_key in MEASURES else ""
        raise ScenarioError(
            f"{column.place()} is linear by its title or its unit, but {key} names a column in dB. "
            f"Correct the unit{fix}."
        )
    values = column.parsed(may_miss=True, invalid=math.nan if skipped.any() else None)
    values[skipped] = math.nan
    if (column.unit or column.default_unit).decibels is not None:
        values[values > fields.LARGEST] = fields.LARGEST  # no overflow, and refused as a level
    unusable = _impossible(values, zero_is_outage)
    if unusable.any():
        first = int(unusable.argmax())
        fix = (
            "If it is the logger's code for no reading or for a link that was down, list it in "
            'missing_values and set missing = "outage" or "hold".'
        )
        if values[first] < 0 and f"{key}_db" in MEASURES:
            fix = f"Name a column in dB with the key {key}_db. {fix}"
        raise ScenarioError(
            f"{column.place(first)} is {column.cell(first).strip()[:40]}, a "
            f"{MEASURES[key].quantity} which no link has. {fix}"
        )
    return values


def _gains_of(values: Floats, key: str, channel: Channel, power: float) -> Floats:
    """Return the gains that linear values mean, if they were measured at this transmit power."""
    if key == "path_loss_db":
        return 1 / values
    if key == "throughput":
        from cvxjstrc.network.costs import TransmitCost, rate_scale  # numba is slow to import

        # At a gain of 1, the power that a rate takes is the received power.
        at_unit_gain = TransmitCost(*np.array([channel.noise, rate_scale(channel), 0.0, 0.0]))
        with np.errstate(over="ignore"):
            return at_unit_gain.power(values) / power
    if key == "received_dbm":
        return values / power
    return values * (channel.noise / power) if MEASURES[key].needs_power else values
