"""Timedeltas and timestamps, from the standard library, NumPy or pandas, as seconds."""

import re
import reprlib
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.support.arrays import Floats, Record

DURATION = timedelta | np.timedelta64
TIMESTAMP = datetime | np.datetime64
Timestamp = datetime | np.datetime64 | str
DAY, BILLION = 86400, 10**9
_SECOND = np.timedelta64(1, "s")
# NumPy reads the date and the time, since the standard library would drop the nanoseconds.
_ISO = re.compile(r"(\d{4}-\d\d-\d\d(?:[T ][\d:]{5,8}(?:\.\d{1,9})?)?)(Z|[+-]\d\d:?\d\d)?")


class Moment(NamedTuple):
    """A moment in time, such as the timestamp of time 0.

    ``nanoseconds`` count from 1970, or from midnight if the moment is not ``dated``. A date in a
    table may be read in several ways, and then has an entry for each. ``zone`` is "UTC" wherever
    the offset is known. A scenario holds only moments that are ``certain``.
    """

    nanoseconds: tuple[int, ...]
    dated: bool = True
    zone: str = ""

    @classmethod
    def of(cls, value: np.datetime64, zoned: bool) -> "Moment":
        rough = value.astype("datetime64[us]")  # nanoseconds alone would overflow after 2262
        rest = int((value - rough) / np.timedelta64(1, "ns"))
        return cls((1000 * int(rough.astype(np.int64)) + rest,), True, "UTC" * zoned)

    @property
    def value(self) -> np.datetime64:
        micro, rest = divmod(self.nanoseconds[0], 1000)
        return np.datetime64(self.nanoseconds[0], "ns") if rest else np.datetime64(micro, "us")

    def __str__(self) -> str:
        return f"{np.datetime_as_string(self.value, 'ms').replace('T', ' ')} {self.zone}".strip()

    def __repr__(self) -> str:
        return repr(self.isoformat()) if self.certain() else tuple.__repr__(self)

    def isoformat(self) -> str:
        """Return the timestamp as a text with all its digits."""
        return str(self.value).removesuffix(".000000") + "Z" * (self.zone == "UTC")

    def certain(self) -> "Moment | None":
        """Return this moment if it has one certain date that NumPy can hold."""
        first, *others = set(self.nanoseconds)
        if others or not self.dated or (first % 1000 and first.bit_length() > 63):
            return None
        return Moment((first,), True, "UTC" * (self.zone == "UTC"))

    def since(self, other: "Moment", place: str | None = None) -> float:
        """Return the seconds since another moment, by the readings that bring the two nearest.

        With the ``place`` for an error, both must have a time zone, or neither.
        """
        if place and self.zone != other.zone:
            raise _mixed_zones(place)
        gap = min((a - b for a in self.nanoseconds for b in other.nanoseconds), key=abs)
        if not (self.dated and other.dated):
            gap = (gap + DAY * BILLION // 2) % (DAY * BILLION) - DAY * BILLION // 2
        return gap / BILLION

    def moved(self, seconds: float) -> "Moment":
        """Return the moment this much later."""
        step = round(seconds * BILLION)
        return self._replace(nanoseconds=tuple(each + step for each in self.nanoseconds))


def seconds(duration: Any, place: str) -> Any:
    """Return a timedelta, or an array of them, in seconds. A missing one becomes NaN."""
    if isinstance(duration, timedelta):
        duration = getattr(duration, "to_timedelta64", lambda: np.timedelta64(duration))()
    if np.datetime_data(duration.dtype)[0] in ("generic", "M", "Y"):
        raise ScenarioError(
            f"{place} is {reprlib.repr(duration)}, which has no fixed length. "
            "Give it in days or in a shorter unit."
        )
    return duration / _SECOND


def has_stamps(items: Any) -> bool:
    """Return whether a flat list starts with a timestamp."""
    return bool(len(items)) and isinstance(items[0], TIMESTAMP)


def in_seconds(items: Any, place: str, origin: Moment | None = None) -> tuple[Floats, Moment]:
    """Return timestamps as the seconds since an ``origin``, by default their earliest, and that."""
    values, zones = items, {False}
    if not (isinstance(items, np.ndarray) and items.dtype.kind == "M"):
        each = [_stamp(item, f"{place}, entry {n}") for n, item in enumerate(items, start=1)]
        values = np.array([value for value, _ in each])
        zones = {zoned for value, zoned in each if not np.isnat(value)}
    if (missing := np.isnat(values)).any():
        raise ScenarioError(
            f"{place}, entry {missing.argmax() + 1} is missing (NaT). Fill it in, or remove it."
        )
    origin = origin or Moment.of(values.min(), any(zones))
    if zones != {bool(origin.zone)}:
        raise _mixed_zones(place)
    return (values - origin.value) / _SECOND, origin


def checked_origin(origin: Any, place: str) -> Moment | None:
    """Return the timestamp of a time 0, if one was given and is certain."""
    if isinstance(origin, Moment):
        return origin.certain()
    return None if origin is None else _parsed(origin, place)


def named_origin(origin: Any, place: str) -> Moment | None:
    """Return the time 0 that was named beside timestamps.

    One that ``dataclasses.replace`` carried over from other times does not count as named.
    """
    return None if isinstance(origin, Moment) else checked_origin(origin, place)


def set_origin(record: Record, origin: Moment | None) -> None:
    """Fill in the ``origin`` of a record that was just built, without checking its lists again."""
    record._store(origin=checked_origin(origin, "origin"))


def _parsed(given: Any, place: str) -> Moment:
    stamp = None
    if isinstance(given, TIMESTAMP):
        stamp = _stamp(given, place)
    elif isinstance(given, str) and (match := _ISO.fullmatch(given.strip())):
        with suppress(ValueError):
            offset = datetime.fromisoformat(f"2000-01-01T00:00{match[2] or ''}").utcoffset()
            local = np.datetime64(match[1])
            stamp = local - np.timedelta64(offset) if offset else local, bool(match[2])
    if stamp is None or np.isnat(stamp[0]):
        raise ScenarioError(
            f"{place} is {reprlib.repr(given)}. Give the timestamp of time 0, such as "
            '"2024-05-01T12:00:00".'
        )
    return Moment.of(*stamp)


def _stamp(item: Any, place: str) -> tuple[np.datetime64, bool]:
    """Return a timestamp, and whether it had a time zone and is therefore in UTC."""
    if isinstance(item, np.datetime64):
        return item, False
    if not isinstance(item, datetime):
        raise ScenarioError(
            f"{place} is {reprlib.repr(item)}, but the first entry is a timestamp. "
            "Give all of them as timestamps, or none."
        )
    zoned = item.tzinfo is not None
    if hasattr(item, "to_datetime64"):  # pandas, which keeps nanoseconds
        return item.to_datetime64(), zoned
    return np.datetime64(item.astimezone(UTC).replace(tzinfo=None) if zoned else item), zoned


def _mixed_zones(place: str) -> ScenarioError:
    return ScenarioError(
        f"{place}: some timestamps have a time zone and others have none, so they cannot be "
        "compared. Give all of them a zone, or none."
    )
