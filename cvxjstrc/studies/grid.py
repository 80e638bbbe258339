"""The trials of a study: every combination of its values, with every draw."""

import math
import numbers
import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.studies import outcomes
from cvxjstrc.studies.arguments import listed
from cvxjstrc.studies.trial import OPTIMUM, OUTCOME, Design, Trial

# A row takes up to a kilobyte while the table is summarised, and milliseconds to solve.
MOST_STUDY_ROWS = 2_000_000


class Grid:
    """The points and the draws, and the ``outcomes`` so far by point, draw and scheme.

    A point is one combination of the values. The last key changes fastest. A trial is finished once
    it has the fingerprint of its scenario.
    """

    def __init__(self, design: Design, values: Mapping[str, Any], draws: int) -> None:
        self.design, self.draws = design, draws
        self.keys, self.schemes = tuple(values), (OPTIMUM, *design.schemes)
        self._values = [_checked(key, given) for key, given in values.items()]
        self._shape = tuple(map(len, self._values))
        shape = math.prod(self._shape), draws, len(self.schemes)
        if math.prod(shape) > MOST_STUDY_ROWS:
            raise ScenarioError(
                f"This study has at least {math.prod(shape):,} rows (values times draws times "
                f"schemes), above the limit of {MOST_STUDY_ROWS:,}. Use fewer values or draws, or "
                "split it into several studies."
            )
        self._columns = [_column(each) for each in self._values]
        self.outcomes = outcomes.blank_outcomes(OUTCOME, *shape)
        self.fingerprints = np.full(shape[:2], "", object)

    def trial(self, place: tuple[int, int]) -> Trial:
        pairs = zip(self._values, np.unravel_index(place[0], self._shape), strict=True)
        chosen = [values[position] for values, position in pairs]
        return Trial(self.design, dict(zip(self.keys, chosen, strict=True)), place)

    def unfinished(self) -> Iterator[Trial]:
        """Yield the trials a draw at a time, so that a part of the study covers all the points."""
        for draw in range(self.draws):
            for point in np.flatnonzero(self.fingerprints[:, draw] == "").tolist():
                yield self.trial((point, draw))

    def cells(self, point: int) -> list[Any]:
        """Return a point's values as the table has them."""
        pairs = zip(self._columns, np.unravel_index(point, self._shape), strict=True)
        return [column.item(position) for column, position in pairs]

    def columns(self) -> dict[str, np.ndarray]:
        """Return each key's value at every point."""
        positions = np.indices(self._shape).reshape(len(self.keys), len(self.outcomes))
        return {
            key: column[position]
            for key, column, position in zip(self.keys, self._columns, positions, strict=True)
        }


def _checked(key: str, given: Any) -> list[Any]:
    values = [
        value.item() if isinstance(value, np.generic) else value
        for value in listed(given, key, MOST_STUDY_ROWS)
    ]
    seen: set[Any] = set()
    for position, value in enumerate(values, start=1):
        place = f"{key}, value {position} is {reprlib.repr(value)}"
        is_text = isinstance(value, str) and value.isprintable() and value
        if not (is_text or value is None or (isinstance(value, int | float) and value == value)):
            raise ScenarioError(
                f"{place}. Give a number, None or a line of text, since the table must hold it. "
                "For any other object, give a name by which make looks it up."
            )
        if seen & (spellings := {value, str(value)}):
            raise ScenarioError(f"{place}, which is listed already. List each value once.")
        seen |= spellings
    return values


def _column(values: list[Any]) -> np.ndarray:
    numeric = all(isinstance(each, numbers.Real) and not isinstance(each, bool) for each in values)
    return np.array(values, None if numeric else object)
