"""The named columns that hold a sweep's results, or their summary."""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.csv_out import write_csv
from cvxjstrc.files.source import PathLike
from cvxjstrc.support.arrays import frozen
from cvxjstrc.support.frames import data_frame
from cvxjstrc.views.text.scenario_summary import Rows

if TYPE_CHECKING:
    import pandas as pd

_GAIN = re.compile(r"channel\.gain(\.value\.\d+)?$")
_BLOCK = 65_536  # rows turned into Python objects at a time


class SweepTable:
    """Named, read-only columns of one length, as ``Sweep.summary`` returns them.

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
        for first in range(0, len(self), _BLOCK):
            block = (column[first : first + _BLOCK].tolist() for column in self._columns.values())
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


class Overview(NamedTuple):
    """What the text and the pictures show of a sweep: its summary, and what its values mean.

    ``read`` says what was read from each of the scenario's tables, and ``caption`` says it shortly.
    """

    summary: SweepTable
    meaning: str
    read: Rows
    caption: str

    @property
    def unit(self) -> str:
        """The unit in which people read the values: decibels for a gain or a noise density."""
        unit, values = str(self.summary["unit"][0]), self.summary["value"]
        if values.dtype == object or values.min() <= 0:
            return unit
        if not unit and _GAIN.search(self.summary["field"][0]):
            return "dB"
        return "dBm/Hz" if unit == "W/Hz" else unit
