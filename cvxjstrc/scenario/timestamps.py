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
_SECOND = np.timedelta64(1, "s")
# NumPy reads the date and the time, since the standard library would drop the nanoseconds.
_ISO = re.compile(r"(\d{4}-\d\d-\d\d(?:[T ][\d:]{5,8}(?:\.\d{1,9})?)?)(Z|[+-]\d\d:?\d\d)?")


class Stamps(NamedTuple):
    """One timestamp or an array of them. If they are ``zoned``, the ``value`` is in UTC."""

    value: Any
    zoned: bool

    def __str__(self) -> str:
        return np.datetime_as_string(self.value, "ms").replace("T", " ") + " UTC" * self.zoned

    def __repr__(self) -> str:
        return repr(self.isoformat())

    def isoformat(self) -> str:
        """Return one timestamp as a text with all its digits."""
        return str(np.datetime_as_string(self.value)).removesuffix(".000000") + "Z" * self.zoned

    def earliest(self) -> "Stamps":
        return Stamps(self.value.min(), self.zoned)

    def since(self, origin: "Stamps", place: str) -> Floats:
        """Return the seconds from an origin."""
        if self.zoned != origin.zoned:
            raise _mixed_zones(place)
        return (self.value - origin.value) / _SECOND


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


def stamps_in(items: Any, place: str) -> Stamps | None:
    """Return a flat list of timestamps as one array; None if it does not start with one."""
    if not len(items) or not isinstance(items[0], TIMESTAMP):
        return None
    if isinstance(items, np.ndarray) and items.dtype.kind == "M":
        stamps = Stamps(items, False)
    else:
        each = [_stamp(item, f"{place}, entry {n}") for n, item in enumerate(items, start=1)]
        if len({stamp.zoned for stamp in each if not np.isnat(stamp.value)}) > 1:
            raise _mixed_zones(place)
        stamps = Stamps(np.array([stamp.value for stamp in each]), each[0].zoned)
    if (missing := np.isnat(stamps.value)).any():
        raise ScenarioError(
            f"{place}, entry {missing.argmax() + 1} is missing (NaT). Fill it in, or remove it."
        )
    return stamps


def checked_origin(origin: Any, place: str) -> Stamps | None:
    """Return the timestamp of a time 0, if one was given."""
    if origin is None:
        return None
    return _in_fixed_unit(origin if isinstance(origin, Stamps) else _parsed(origin, place))


def origin_for(stamps: Stamps, origin: Any, place: str) -> Stamps:
    """Return the time 0 of some timestamps: the ``origin`` that was named, or their earliest.

    One that ``dataclasses.replace`` carried over from other times does not count as named.
    """
    named = origin is not None and not isinstance(origin, Stamps)
    return _in_fixed_unit(_parsed(origin, place) if named else stamps.earliest())


def set_origin(record: Record, origin: Stamps | None) -> None:
    """Fill in the ``origin`` of a record that was just built, without checking its lists again."""
    record._store(origin=checked_origin(origin, "origin"))


def _in_fixed_unit(stamp: Stamps) -> Stamps:
    """Use microseconds unless that loses digits, so that equal timestamps hash alike."""
    value = stamp.value.astype("datetime64[us]")
    return Stamps(value if value == stamp.value else stamp.value, stamp.zoned)


def _parsed(given: Any, place: str) -> Stamps:
    stamp = None
    if isinstance(given, TIMESTAMP):
        stamp = _stamp(given, place)
    elif isinstance(given, str) and (match := _ISO.fullmatch(given.strip())):
        with suppress(ValueError):
            offset = datetime.fromisoformat(f"2000-01-01T00:00{match[2] or ''}").utcoffset()
            local = np.datetime64(match[1])
            stamp = Stamps(local - np.timedelta64(offset) if offset else local, bool(match[2]))
    if stamp is None or np.isnat(stamp.value):
        raise ScenarioError(
            f"{place} is {reprlib.repr(given)}. Give the timestamp of time 0, such as "
            '"2024-05-01T12:00:00".'
        )
    return stamp


def _stamp(item: Any, place: str) -> Stamps:
    if isinstance(item, np.datetime64):
        return Stamps(item, False)
    if not isinstance(item, datetime):
        raise ScenarioError(
            f"{place} is {reprlib.repr(item)}, but the first entry is a timestamp. "
            "Give all of them as timestamps, or none."
        )
    zoned = item.tzinfo is not None
    if hasattr(item, "to_datetime64"):  # pandas, which keeps nanoseconds
        return Stamps(item.to_datetime64(), zoned)
    return Stamps(
        np.datetime64(item.astimezone(UTC).replace(tzinfo=None) if zoned else item), zoned
    )


def _mixed_zones(place: str) -> ScenarioError:
    return ScenarioError(
        f"{place}: some timestamps have a time zone and others have none, so they cannot be "
        "compared. Give all of them a zone, or none."
    )
