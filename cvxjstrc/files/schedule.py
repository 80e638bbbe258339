"""Schedule files: one row an interval, on any time grid."""

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.csv_out import write_csv
from cvxjstrc.files.source import PathLike, naming, path_text, printable
from cvxjstrc.files.tables.column import Column
from cvxjstrc.files.tables.table import read_table
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.units import Kind, show

COLUMNS: dict[str, Kind] = {
    "start": "time", "end": "time", "sensing_rate": "rate", "transmit_rate": "rate",
}  # fmt: skip
# Two edges this close, relatively, are one edge computed in two ways or cut to 15 digits.
_ROUNDING = 1e-13


def save_schedule(schedule: Schedule, path: PathLike) -> None:
    """Write ``start,end,sensing_rate,transmit_rate`` as CSV, in SI units and to the last digit."""
    if not isinstance(schedule, Schedule):
        raise ScenarioError(
            f"Expected a Schedule, but got a {type(schedule).__name__}. "
            "Call save_schedule(schedule, path) with what cvxjstrc.solve returns."
        )
    name = path_text(path)
    if name.lower().endswith((".xlsx", ".xls", ".ods", ".json", ".toml")):
        raise ScenarioError(f"{printable(name)}: a schedule is saved as CSV. End the name in .csv.")
    time = schedule.time
    rows = zip(time[:-1], time[1:], schedule.sensing_rate, schedule.transmit_rate, strict=True)
    write_csv(name, list(COLUMNS), rows)


def load_schedule(path: PathLike) -> Schedule:
    """Read a schedule from a CSV, TSV or xlsx file with the columns that ``save_schedule`` writes.

    Rows may come in any order. Both rates are 0 between rows that do not meet, with a notice;
    rows that overlap are a ScenarioError.
    """
    name = path_text(path)
    with naming(name):
        table = read_table(name, COLUMNS)
        table.question_names()
        columns = table.columns
        start, end, sensing, transmit = (column.numbers() for column in columns)
        order = _in_order(start, end, columns[1])
        start, end = start[order], end[order]
        gaps = _gaps(start, end, order, columns[0])
        if len(gaps):
            notice(
                f"{printable(name)}: no row covers {show(end[gaps[0] - 1], 'time')} to "
                f"{show(start[gaps[0]], 'time')} (gaps in all: {len(gaps):,}). "
                "Both rates are taken as 0 in a gap."
            )
        return Schedule(
            np.append(np.insert(start, gaps, end[gaps - 1]), end[-1]),
            np.insert(sensing[order], gaps, 0.0),
            np.insert(transmit[order], gaps, 0.0),
        )


def _in_order(start: Floats, end: Floats, ends: Column) -> np.ndarray:
    """Return the indices of the rows that last some time, by their start."""
    if (end < start).any():
        row = int((end < start).argmax())
        raise ScenarioError(
            f"{ends.place(row)}: the interval ends at {show(end[row], 'time')}, before its start "
            f"at {show(start[row], 'time')}. Give the time at which it ends, not its length."
        )
    lasting = np.flatnonzero(end > start)
    if not len(lasting):
        raise ScenarioError("every row ends when it starts. Give each interval a later end.")
    return lasting[np.argsort(start[lasting], kind="stable")]


def _gaps(start: Floats, end: Floats, order: np.ndarray, starts: Column) -> np.ndarray:
    """Return the positions of the rows that follow a gap, and refuse rows that overlap."""
    step, rounding = start[1:] - end[:-1], _ROUNDING * np.abs(start[1:])
    overlaps = (step < -rounding) | (start[1:] == start[:-1])
    if overlaps.any():
        first = int(overlaps.argmax())
        raise ScenarioError(
            f"{starts.place(order[first + 1])}: the interval starts at {start[first + 1]} s, but "
            f"that of row {starts.rows[order[first]]} lasts until {end[first]} s. "
            "Give each moment one row."
        )
    return np.flatnonzero(step > rounding) + 1
