"""Turning what a user gave for one field into checked SI numbers."""

import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.scenario.defaults import NO_WINDOWS, DefaultNumber, left_out
from cvxjstrc.scenario.timestamps import (
    DURATION,
    TIMESTAMP,
    Moment,
    checked_origin,
    has_stamps,
    in_seconds,
    named_origin,
    seconds,
)
from cvxjstrc.scenario.units import Kind, parse_quantity, show
from cvxjstrc.support.arrays import Floats, frozen

Quantity = float | str | timedelta
Quantities = Sequence[Quantity] | Floats
Times = Quantities | Sequence[datetime]
Windows = Sequence[Times] | Floats
Sign = Literal["positive", "zero or more", "any"]

MAX_EPOCHS = 20_000_000
# Products of a few such numbers must still fit a float.
LARGEST, SMALLEST = 1e60, 1e-60
# Two times this close, as a share of the later, differ only by rounding, like 0.1 + 0.2 and 0.3.
# It covers a short sum of floats, and a time that was saved with 15 digits.
SAME_TIME = 1e-13
_PER_HERTZ = re.compile(r"(.{1,100}?)\s?(?:/|\sper\s)\s?([kMG]?(?:Hz|hertz))\s*", re.IGNORECASE)


class NoiseFromDensity(float):
    """A noise power (W) that was given as a ``density`` (W/Hz), and so follows the bandwidth."""

    density: float


class StampedWindows(tuple):
    """Windows as pairs of timestamps, which a Scenario turns into seconds on its own clock."""

    def in_seconds(self, place: str, origin: Moment | None = None) -> Floats:
        return in_seconds([edge for pair in self for edge in pair], place, origin)[0].reshape(-1, 2)


def number(value: Any, kind: Kind, place: str, sign: Sign = "positive") -> float:
    """Return one finite quantity of the right sign."""
    result = _as_float(value, kind, place)
    if not acceptable(result, sign):
        raise _refusal(result, kind, place, sign)
    return value if isinstance(value, DefaultNumber) else result


def bound(value: Any, kind: Kind, place: str) -> float | None:
    """Return an upper limit, or None where it is absent or infinite."""
    if value is None or _as_float(value, kind, place) == math.inf:
        return None
    return number(value, kind, place, "zero or more")


def noise(value: Any, bandwidth: float, place: str) -> float:
    """Return the noise power over a band, from a power or from a density per hertz."""
    if isinstance(value, NoiseFromDensity):
        density = value.density
    elif isinstance(value, str) and (per := _PER_HERTZ.fullmatch(value)):
        density = number(per[1], "power", place) / number(f"1 {per[2]}", "frequency", place)
    else:
        return number(value, "power", place)
    power = NoiseFromDensity(number(density * bandwidth, "power", f"{place} times the bandwidth"))
    power.density = density
    return power


def number_list(values: Any, kind: Kind, place: str, sign: Sign = "positive") -> Floats:
    """Return a read-only copy of a flat list of quantities."""
    items = as_list(values, place)
    if isinstance(items, np.ndarray):
        if kind == "time" and items.dtype.kind == "m":
            items = seconds(items, place)
        plain = items.ndim == 1 and items.dtype.kind in "fiu"
    else:
        plain = set(map(type, items)) <= {float}
    if not plain:
        items = [
            _as_float(item, kind, f"{place}, entry {position}")
            for position, item in enumerate(items, start=1)
        ]
    result = np.array(items, dtype=np.float64)
    usable = acceptable(result, sign)
    if not usable.all():
        first = int(usable.argmin())
        raise _refusal(result[first], kind, f"{place}, entry {first + 1}", sign)
    return frozen(result)


def time_list(values: Any, origin: Any, place: str) -> tuple[Floats, Moment | None]:
    """Return times in seconds, and the timestamp of their time 0 if they have one."""
    items, origin_place = as_list(values, place), place.removesuffix("time") + "origin"
    if not has_stamps(items):
        return number_list(items, "time", place, "any"), checked_origin(origin, origin_place)
    time, origin = in_seconds(items, place, named_origin(origin, origin_place))
    return frozen(time), origin


def windows(values: Any, place: str) -> Floats | StampedWindows:
    """Return time windows as rows of start and end: sorted, merged, and none of them empty."""
    if values is not None and left_out(values):
        return NO_WINDOWS
    shape = "a list of [start, end] pairs, such as [[55, 85]]"
    pairs = as_list(values, place, shape)
    if not (isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,)):
        pairs = [as_list(pair, place, shape) for pair in pairs]
        for position, pair in enumerate(pairs, start=1):
            if len(pair) != 2:
                raise ScenarioError(
                    f"{place}, entry {position} has {len(pair)} values. Write {shape}."
                )
    if len(pairs) and isinstance(pairs[0][0], TIMESTAMP):
        stamped = StampedWindows(map(tuple, pairs))
        stamped.in_seconds(place)
        return stamped
    sides = pairs.T if isinstance(pairs, np.ndarray) else [[p[i] for p in pairs] for i in (0, 1)]
    start, end = (number_list(side, "time", place, "any") for side in sides)
    if (end < start).any():
        first = int((end < start).argmax())
        raise ScenarioError(
            f"{place}, entry {first + 1} ends at {show(end[first], 'time')}, before its start at "
            f"{show(start[first], 'time')}. Write each window as [start, end]."
        )
    return frozen(_merged(start[start < end], end[start < end]))


def require_same_length(**lists: Sized) -> None:
    """Refuse lists that do not pair up, or are empty."""
    (first_name, first), *others = lists.items()
    for name, other in others:
        if len(other) != len(first):
            raise ScenarioError(
                f"{first_name} has {len(first)} entries but {name} has {len(other)}. "
                "Give them the same number of entries."
            )
    if not len(first):
        raise ScenarioError(f"{first_name} is empty. Give it at least one entry.")


def require_increasing(time: Floats, place: str) -> None:
    """Refuse times that repeat or run backwards."""
    stalls = time[1:] <= time[:-1]
    if stalls.any():
        first = int(stalls.argmax()) + 1
        raise ScenarioError(
            f"{place}, entry {first + 1} ({show(time[first], 'time')}) is not later than the "
            f"one before it ({show(time[first - 1], 'time')}). List each time once, in order."
        )


def _merged(start: Floats, end: Floats) -> Floats:
    if not len(start):
        return np.empty((0, 2))
    order = np.argsort(start, kind="stable")
    start, latest_end = start[order], np.maximum.accumulate(end[order])
    gap = start[1:] > latest_end[:-1]
    return np.column_stack([start[np.r_[True, gap]], latest_end[np.r_[gap, True]]])


def as_list(values: Any, place: str, shape: str = "a list of numbers, such as [10, 20]") -> Any:
    """Return an array or a sequence. ``shape`` says in words what was expected."""
    if (
        type(values) in (np.ndarray, list)
        and getattr(values, "ndim", 1) > 0
        and len(values) <= MAX_EPOCHS
    ):
        return values  # the usual case, in a fifth of the time
    if np.ma.is_masked(values):
        raise ScenarioError(f"{place} has masked entries. Fill them in, or remove them.")
    if hasattr(values, "__array__"):
        values = np.asarray(values)
    scalar = not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0
    if scalar or isinstance(values, str | bytes | Mapping | Set):
        raise ScenarioError(f"{place} must be {shape}, but holds {reprlib.repr(values)}.")
    items = values if isinstance(values, np.ndarray | Sequence) else list(values)
    if len(items) > MAX_EPOCHS:
        raise ScenarioError(
            f"{place} has {len(items):,} entries, above the limit of {MAX_EPOCHS:,}. "
            "Merge neighbouring entries, or shorten the horizon."
        )
    return items


def _as_float(value: Any, kind: Kind, place: str) -> float:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, str):
        return parse_quantity(value, kind, place)
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if kind == "time" and isinstance(value, DURATION):
        return float(seconds(value, place))
    if kind == "time" and isinstance(value, TIMESTAMP):
        raise ScenarioError(
            f"{place} is the timestamp {value}, but a time from the start is needed here. "
            "Subtract the timestamp of the start from it."
        )
    # numpy counts a timedelta as an integer, in whatever unit it happens to carry.
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real | Decimal):
        raise ScenarioError(
            f"{place} must be a number, or a text with a unit, but is {reprlib.repr(value)}."
        )
    try:
        return float(value)
    except (OverflowError, ValueError):
        raise ScenarioError(f"{place} does not fit a float. Check its digits.") from None


def acceptable(value: Any, sign: Sign) -> Any:
    """Return whether a number, or each of an array, is in range and has this sign."""
    if sign == "any":
        return abs(value) <= LARGEST
    in_range = (value >= SMALLEST) & (value <= LARGEST)
    return in_range if sign == "positive" else in_range | (value == 0)


def _refusal(value: float, kind: Kind, place: str, sign: Sign) -> ScenarioError:
    if not math.isfinite(value):
        return ScenarioError(f"{place} is {value}. Give a finite number.")
    if value > 0 or sign == "any":
        fix = f"Check its unit: sizes run from {SMALLEST:g} to {LARGEST:g}."
    elif kind in ("gain", "power") and value < 0:
        unit = "dB" if kind == "gain" else "dBm"
        fix = f'A bare number is linear and must be {sign}; for decibels write "{value:g} {unit}".'
    else:
        fix = f"It must be {sign}."
    return ScenarioError(f"{place} is {show(value, kind)}. {fix}")
