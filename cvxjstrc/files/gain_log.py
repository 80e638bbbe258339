"""A varying gain, and the outages in it, from a measurement log."""

import reprlib
from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, notice, suggest
from cvxjstrc.files.keys import file_of, require_keys, text_of
from cvxjstrc.files.provenance import TableSummary, attach, typical_step
from cvxjstrc.files.source import naming
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.plausible import check_levels
from cvxjstrc.files.tables.table import read_table
from cvxjstrc.files.tables.timestamps import seconds_of
from cvxjstrc.problem import fields
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.parts import Channel, Steps
from cvxjstrc.problem.units import DECIBEL, SI, show

_VALUE_KEYS = ("snr_db", "gain", "gain_db")
_MISSING_RULES = ("outage", "hold")
LOG_KEYS = ("file", "time", *_VALUE_KEYS, "at_power", "missing")
_PLACE = "channel.gain"
_JITTER = 1.2  # a first sample may come this many sampling steps after 0


class GainLog:
    """The log that a ``gain`` section names, for the ``device`` of that name or for all."""

    def __init__(self, log: dict[str, Any], folder: Path, device: str) -> None:
        self.log, self.folder, self.device = log, folder, device
        require_keys(log, _PLACE, ["file", "time"], "A log needs its file and its column of times.")
        self.key, self.rule = _value_key(log), _missing_rule(log)

    def require_same_link(self, measured: Channel, used: Channel, device: str) -> None:
        """Refuse a device that differs in a setting by which the log's values become gains."""
        if self.key == "snr_db" and measured.noise != used.noise:
            raise ScenarioError(
                f"device {device!r} has another noise than the common channel, so the common log "
                "could mean the same SNR or the same gain for it. Give the device its own "
                "channel.gain, which may name the same log."
            )

    def steps(self, channel: Channel, horizon: float) -> tuple[Steps, Floats]:
        """Return the gain on this channel, and the outages."""
        log, key, rule, scale = self.log, self.key, self.rule, 1.0
        if key == "snr_db":  # SNR = gain * power / noise
            scale = channel.noise / fields.number(log["at_power"], "power", f"{_PLACE}.at_power")
        time_name, value_name = text_of(log, _PLACE, "time"), text_of(log, _PLACE, key)
        if time_name == value_name:
            raise ScenarioError(f"{_PLACE}.time and {key} name the same column. Name two columns.")
        path = file_of(log, _PLACE, self.folder)
        with naming(f"{_PLACE}.file: {path}"):
            table = read_table(path, {time_name: "time", value_name: "gain"}, chosen=True)
            table.question_names()
            times, values = table.columns
            time, kept = _distinct_times(times)
            _hold_from_zero(time, times, kept)
            _require_cover(time, horizon, times, kept)
            gain = _linear(values, key, rule)[kept] * scale
            missing = np.isnan(gain)
            _require_rule(missing, rule, values, kept)
            # An outage has a gain too, which nothing reads: the one before it, or else the first.
            latest = np.maximum.accumulate(
                np.where(missing, missing.argmin(), np.arange(len(gain)))
            )
            steps = Steps(time, gain[latest])
        level = 10 * np.log10(gain[~missing] / scale)
        place = f"devices.{self.device}.{_PLACE}" if self.device else _PLACE
        attach(steps, TableSummary(
            place, times.file, len(kept), len(times.rows), float(time[0]), float(time[-1]),
            typical_step(time), "SNR" if key == "snr_db" else "gain", float(level.min()),
            float(level.max()), "dB",
        ))  # fmt: skip
        return steps, _runs(time, missing & (rule == "outage"))


def _value_key(log: dict[str, Any]) -> str:
    if "value" in log:
        raise ScenarioError(
            f"{_PLACE} has both a file and value. Name the file's column with one of "
            f"{', '.join(_VALUE_KEYS)}."
        )
    keys = [key for key in _VALUE_KEYS if key in log]
    if len(keys) != 1:
        raise ScenarioError(
            f"{_PLACE} has {' and '.join(keys) or 'no column of values'}. Name the log's column "
            f"with exactly one of {', '.join(_VALUE_KEYS)}."
        )
    if keys == ["snr_db"]:
        fix = 'Give the transmit power at which the SNR holds, such as at_power = "23 dBm".'
        require_keys(log, _PLACE, ["at_power"], fix)
    elif "at_power" in log:
        raise ScenarioError(f"{_PLACE}.at_power goes with snr_db, not with {keys[0]}. Remove it.")
    return keys[0]


def _missing_rule(log: dict[str, Any]) -> str | None:
    given = log.get("missing")
    rule = given.strip().lower() if isinstance(given, str) else given
    if rule is not None and rule not in _MISSING_RULES:
        raise ScenarioError(
            f"{_PLACE}.missing is {reprlib.repr(given)}. {suggest(given, _MISSING_RULES)}"
        )
    return rule


def _linear(values: Column, key: str, rule: str | None) -> Floats:
    """Return the column as linear ratios, NaN where missing or where 0 marks an outage."""
    if key != "gain":
        if values.unit == SI:
            raise ScenarioError(
                f"{values.place()} is linear by its title, but {key} names a column in dB. "
                "Correct the title, or name a linear gain with the key gain."
            )
        values.unit = DECIBEL
    linear = values.parsed(may_miss=True)
    if rule == "outage":
        linear[linear == 0] = np.nan
    if (linear < fields.SMALLEST).any():
        first = int((linear < fields.SMALLEST).argmax())
        fix = 'If the link was down, leave the cell empty and set missing = "outage".'
        raise ScenarioError(
            f"{values.place(first)} is {linear[first]:g} as a linear ratio, which no link has. "
            + ("Name a column in dB with the key gain_db." if linear[first] < 0 else fix)
        )
    check_levels(linear, values, is_snr=key == "snr_db", in_decibels=values.unit == DECIBEL)
    return values.checked(linear)


def _distinct_times(times: Column) -> tuple[Floats, np.ndarray]:
    """Return each time once, in order, and the index of the row that counts for it."""
    time, stamped = seconds_of(times)
    order = np.arange(len(time))
    if time[-1] < time[0] and (np.diff(time) <= 0).all():  # the newest row first
        time, order = time[::-1] - (time[-1] if stamped else 0), order[::-1]
    steps = np.diff(time)
    if (steps < 0).any():
        first = int((steps < 0).argmax())
        raise ScenarioError(
            f"{times.place(first + 1)}: the time goes back by {show(-steps[first], 'time')}. Sort "
            "the rows by time; if the clock was reset or changed here, correct it or cut the log."
        )
    if (steps == 0).any():
        notice(
            f"{times.file}: {times.place(order[(steps == 0).argmax() + 1])} repeats a time (such "
            f"rows in all: {(steps == 0).sum():,}). Of rows with the same time the last counts."
        )
    if stamped and len(steps) and steps.max() > max(1800, 100 * np.median(steps)):
        notice(
            f"{times.file}: {times.place(order[steps.argmax() + 1])} follows a gap of "
            f"{show(steps.max(), 'time')}, over which the value before it holds."
        )
    last = np.append(steps > 0, True)
    return time[last], order[last]


def _hold_from_zero(time: Floats, times: Column, kept: np.ndarray) -> None:
    """Move the first time back to 0, if it is only about a sampling step later."""
    if len(time) > 1 and 0 < time[0] <= _JITTER * np.median(np.diff(time)):
        notice(
            f"{times.file}: {times.place(kept[0])}: the log starts at {show(time[0], 'time')}. "
            "Its first value is taken to hold from 0."
        )
        time[0] = 0


def _require_cover(time: Floats, horizon: float, times: Column, kept: np.ndarray) -> None:
    if time[0] > 0:
        raise ScenarioError(
            f"{times.place(kept[0])}: the log starts at {show(time[0], 'time')}, which leaves the "
            "gain before then unknown. Start it at 0, or give timestamps, which count from the "
            "first row. If these are a spreadsheet's day numbers, format them as date and time."
        )
    if time[-1] < horizon:
        raise ScenarioError(
            f"{times.place(kept[-1])}: the log ends at {show(time[-1], 'time')}, before the last "
            f"deadline at {show(horizon, 'time')}. Use a longer log, or earlier deadlines."
        )


def _require_rule(missing: np.ndarray, rule: str | None, values: Column, kept: np.ndarray) -> None:
    if missing.all():
        raise ScenarioError(f"{values.place()} has no values. Name another column.")
    if rule is None and missing.any():
        raise ScenarioError(
            f"{values.place(kept[missing.argmax()])}: the value is missing (such rows in all: "
            f'{missing.sum():,}). Set {_PLACE}.missing to "outage" if the link was down then, or '
            'to "hold" to keep the value before.'
        )
    if rule == "hold" and missing[0]:
        raise ScenarioError(
            f"{values.place(kept[0])}: the first value is missing, so there is none to hold. "
            f'Fill it in, delete the rows before the first value, or set missing = "outage".'
        )


def _runs(time: Floats, missing: np.ndarray) -> Floats:
    """Return the start and end of each run of missing values; the log's end closes the last."""
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return np.append(time, time[-1])[edges].reshape(-1, 2)
