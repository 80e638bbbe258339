"""Array types, and read-only arrays for immutable objects."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def frozen(array: Floats) -> Floats:
    """Mark an array read-only, in place, and return it."""
    array.setflags(False)  # type: ignore[call-arg]  # by position, which takes half as long
    return array


def sums_by(group: np.ndarray, values: np.ndarray, count: int) -> Floats:
    """Return the sum of the values in each of ``count`` groups."""
    return np.asarray(np.bincount(group, values, count), dtype=np.float64)


class Record:
    """Base of frozen dataclasses that hold arrays: equal by value, read-only after pickling."""

    def _values(self: Any) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self) if field.compare]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return NotImplemented
        return all(
            np.array_equal(ours, theirs) if isinstance(ours, np.ndarray) else ours == theirs
            for ours, theirs in zip(self._values(), other._values(), strict=True)
        )

    def __hash__(self) -> int:
        # Adding 0.0 turns -0.0, which equals 0.0, into the same bytes.
        return hash(
            tuple((v + 0.0).tobytes() if isinstance(v, np.ndarray) else v for v in self._values())
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._store(**state)

    def _store(self, **values: Any) -> None:
        for name, value in values.items():
            self.__dict__[name] = frozen(value) if isinstance(value, np.ndarray) else value
