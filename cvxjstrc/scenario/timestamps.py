"""Timedeltas and timestamps, from the standard library, NumPy or pandas, as seconds."""

import reprlib
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.support.arrays import Floats, Record

DURATION = timedelta | np.timedelta64
TIMESTAMP = datetime | np.datetime64
_SECOND = np.timedelta64(1, "s")


class Stamps(NamedTuple):
    """One timestamp or an array of them. If they are ``zoned``, the ``value`` is in UTC."""

    value: Any
    zoned: bool

    def __str__(self) -> str:
        return np.datetime_as_string(self.value, "ms").replace("T", " ") + " UTC" * self.zoned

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


def origin_of(record: object) -> Stamps | None:
    """Return the timestamp of a record's time 0, if its times were given as timestamps."""
    return getattr(record, "_origin", None)


def set_origin(record: Record, origin: Stamps | None) -> None:
    """Note in a record that was just built which timestamp its time 0 stands for."""
    record._store(_origin=origin)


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
