"""Array types, and read-only arrays for immutable objects."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Subject = TypeVar("Subject")
Result = TypeVar("Result")

# Beyond this, searches at random places miss the processor's cache, and sorting them first pays.
_CACHED_ENTRIES = 50_000


def frozen(array: Floats) -> Floats:
    """Mark an array read-only, in place, and return it."""
    array.setflags(False)  # type: ignore[call-arg]  # by position, which takes half as long
    return array


def sums_by(group: np.ndarray, values: np.ndarray, count: int) -> Floats:
    """Return the sum of the values in each of ``count`` groups."""
    return np.asarray(np.bincount(group, values, count), dtype=np.float64)


def positions(ordered: Floats, values: Floats) -> np.ndarray:
    """Return ``ordered.searchsorted(values)``, quickly also for many values in no order.

    >>> positions(np.arange(1e5), np.arange(1e5)[::-1] - 0.5)[:2].tolist()
    [99999, 99998]
    """
    is_large = np.ndim(values) == 1 and min(len(ordered), len(values)) > _CACHED_ENTRIES
    if not is_large or (values[:-1] <= values[1:]).all():
        return ordered.searchsorted(values)
    order = values.argsort()
    found = np.empty_like(order)
    found[order] = ordered.searchsorted(values[order])
    return found


def exact_sums_by(group: np.ndarray, values: Floats, count: int) -> Floats:
    """Return ``sums_by`` of values that are not negative, right to the last digit of each sum.

    >>> exact_sums_by(np.zeros(1000, int), np.full(1000, 0.1), 1).tolist()
    [100.0]
    """
    # The leading digits are multiples of one power of 2 in each group, so they add up exactly.
    above = 2 * sums_by(group, values, count)[group]
    leading = (values + above) - above
    return sums_by(group, leading, count) + sums_by(group, values - leading, count)


class Record:
    """Base of frozen dataclasses that hold arrays: equal by value, read-only after pickling.

    ``vars(record)`` holds the fields, which decide all that the record means. What is kept beside
    them, such as a cached result or the table that they came from, is in ``remarks_of(record)``.
    """

    __slots__ = ("__dict__", "__weakref__", "_remarks")

    def _values(self: Any) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self) if field.compare]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return NotImplemented
        return _hashable(self._values()) == _hashable(other._values())

    def __hash__(self) -> int:
        return hash(_hashable(self._values()))

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return self.__dict__, remarks_of(self)

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        self._store(**state[0])
        remarks_of(self).update({name: _read_only(value) for name, value in state[1].items()})

    def _store(self, **values: Any) -> None:
        for value in values.values():
            if isinstance(value, np.ndarray):
                frozen(value)
        self.__dict__.update(values)

    def _with_checked(self, **values: Any) -> Self:
        """Return ``replace(self, **values)`` for values that are known to pass every check."""
        record = object.__new__(type(self))
        record.__dict__.update(self.__dict__)
        record._store(**values)
        return record


def remarks_of(record: Any) -> dict[str, Any]:
    """Return what a record keeps beside its fields. No result may depend on it."""
    if (remarks := getattr(record, "_remarks", None)) is None:
        object.__setattr__(record, "_remarks", remarks := {})
    return remarks


def remembered(function: Callable[[Subject], Result]) -> Callable[[Subject], Result]:
    """Make a function of one record work out its result only once for that record."""
    key = function.__qualname__

    @wraps(function)
    def recall(record: Subject) -> Result:
        if key not in (remarks := remarks_of(record)):
            remarks[key] = function(record)
        return remarks[key]

    return recall


def _read_only(value: Any) -> Any:
    return frozen(value) if isinstance(value, np.ndarray) else value


def _hashable(value: Any) -> Any:
    """Return a value with its arrays as bytes, and its lists and dicts as tuples."""
    if isinstance(value, np.ndarray):
        return value.shape, (value + 0.0).tobytes()  # adding 0.0 turns -0.0 into 0.0
    if isinstance(value, dict):
        value = list(value.items())
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value
