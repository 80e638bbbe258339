"""What was read from each table, kept with the data so that every summary can show it."""

from dataclasses import dataclass

import numpy as np

from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.arrays import Floats, Record, remarks_of


@dataclass(frozen=True)
class TableSummary:
    """What was read from one table. ``str`` gives it as a sentence.

    Attributes
    ----------
    key : str
        What the table gave: "tasks", "channel.gain", "devices.NAME.channel.gain" or "schedule".
    file : str
        The table's path.
    rows_used, rows : int
        The rows that were used, and all the rows of entries in the file.
    start, end : float
        The earliest and the latest time, in s.
    typical_step : float or None
        The median step between distinct times, in s. It is None if there is only one time.
    quantity : str
        What the values are, such as "size" or "SNR".
    lowest, highest : float
        The range of the values, in ``unit``.
    unit : str
        An SI unit, "dB" or "dBm".
    """

    key: str
    file: str
    rows_used: int
    rows: int
    start: float
    end: float
    typical_step: float | None
    quantity: str
    lowest: float
    highest: float
    unit: str

    def __str__(self) -> str:
        step = self.typical_step
        apart = f", typically {with_prefix(step, 's')} apart" if step else ""
        return (
            f"{self.file}: {self.rows_used:,} of {self.rows:,} rows used for {self.key}, with "
            f"times {_span(self.start, self.end, 's')}{apart}, and {self.quantity} "
            f"{_span(self.lowest, self.highest, self.unit)}."
        )


def tables_read(source: Scenario | Schedule) -> list[TableSummary]:
    """Return what was read from each table that a scenario or a schedule came from.

    Parameters
    ----------
    source : Scenario or Schedule
        What ``load`` or ``load_schedule`` returned, or a variant of it with the same data.

    Returns
    -------
    list of TableSummary
        An entry a table. The list is empty if no table was read.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> tables_read(cj.load("paper"))
    []
    """
    parts: list[object] = [source]
    if isinstance(source, Scenario):
        channels = [source.channel, *(device.channel for device in source.devices)]
        parts = [source.tasks, *(channel.gain for channel in channels if channel)]
    found = (remarks_of(part).get("table") for part in parts if isinstance(part, Record))
    return list(dict.fromkeys(filter(None, found)))


def attach(part: Record, summary: TableSummary) -> None:
    """Keep a summary with the Tasks, Steps or Schedule that its table gave."""
    remarks_of(part)["table"] = summary


def typical_step(time: Floats) -> float | None:
    """Return the median step between the distinct times, if there are several."""
    steps = np.diff(np.sort(time))
    return float(np.median(steps[steps > 0])) if steps.any() else None


def _span(low: float, high: float, unit: str) -> str:
    first, last = (
        f"{value:.4g} {unit}" if unit.startswith("dB") else with_prefix(value, unit)
        for value in (low, high)
    )
    return f"of {first}" if first == last else f"from {first} to {last}"
