"""The named columns that hold the results of a sweep or a study, or their summary."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.csv_out import write_csv
from cvxjstrc.files.source import PathLike
from cvxjstrc.support.arrays import frozen
from cvxjstrc.support.frames import data_frame

if TYPE_CHECKING:
    import pandas as pd

_GAIN = re.compile(r"channel\.gain(\.value\.\d+|\.factor)?$")
_ROWS_PER_BLOCK = 65_536  # rows turned into Python objects at a time


class SweepTable:
    """Named, read-only columns of one length, such as the summary of a sweep or a study.

    ``table["gap"]`` is one column as an array, and ``len(table)`` is the number of rows. Iterating
    gives each row as a dict, with None for a missing number. Numbers are in SI units.

    Attributes
    ----------
    columns : dict of str to ndarray
        Every column by its name.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> summary = cj.sweep(cj.load("paper"), "server.buffer", [800, 1000], draws=5).summary()
    >>> len(summary), summary["solved"].tolist()
    (2, [5, 5])
    """

    def __init__(self, columns: Mapping[str, np.ndarray]) -> None:
        self._columns = {name: frozen(each) for name, each in columns.items()}

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return dict(self._columns)

    def __getitem__(self, name: str) -> np.ndarray:
        if not isinstance(name, str) or name not in self._columns:
            raise ScenarioError(f"There is no column {name!r}. {suggest(name, self._columns)}")
        return self._columns[name]

    def __len__(self) -> int:
        return len(self["format"])

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Yield each row as a dict, with None for a missing number."""
        for first in range(0, len(self), _ROWS_PER_BLOCK):
            block = (
                column[first : first + _ROWS_PER_BLOCK].tolist()
                for column in self._columns.values()
            )
            for row in zip(*block, strict=True):
                cells = (None if cell != cell else cell for cell in row)
                yield dict(zip(self._columns, cells, strict=True))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows: {', '.join(self._columns)}>"

    def save(self, path: PathLike) -> None:
        """Write the table as CSV, with every digit.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing one is replaced.

        Raises
        ------
        ScenarioError
            If the file cannot be written.
        """
        write_csv(path, list(self._columns), (row.values() for row in self))

    def to_frame(self) -> "pd.DataFrame":
        """Return a copy of the table for pandas.

        Returns
        -------
        pandas.DataFrame
            The same rows and columns, with NaN for a missing number.

        Raises
        ------
        ScenarioError
            If pandas is not installed.
        """
        return data_frame(self._columns)


class Key(NamedTuple):
    """A column whose values are varied, with its name in words and the unit to show it in."""

    column: str
    label: str
    unit: str


class Overview(NamedTuple):
    """What the text and the pictures show of a sweep or a study.

    ``measures`` are the results worth showing, and ``sample`` describes the draws, if there are
    any. ``read`` says what was read from the scenario's tables, and ``caption`` says it shortly.
    """

    summary: SweepTable
    keys: tuple[Key, ...]
    measures: tuple[str, ...]
    sample: str
    name: str = ""
    read: Sequence[tuple[str, str]] = ()
    caption: str = ""


def swept_key(summary: SweepTable, meaning: str) -> Key:
    """Return a sweep's only key. People read a gain or a noise density in decibels."""
    unit, values = str(summary["unit"][0]), summary["value"]
    if values.dtype != object and values.min() > 0:
        if not unit and _GAIN.search(summary["field"][0]):
            unit = "dB"
        elif unit == "W/Hz":
            unit = "dBm/Hz"
    return Key("value", meaning, unit)
