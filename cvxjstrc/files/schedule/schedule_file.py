"""Schedule files: one row an interval, on any time grid."""

from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.csv_out import write_csv
from cvxjstrc.files.provenance import TableSummary, attach
from cvxjstrc.files.schedule.schedule_table import ScheduleTable
from cvxjstrc.files.source import PathLike, naming, path_text, printable
from cvxjstrc.files.tables.digits import lengthened, would_look_rounded
from cvxjstrc.results.schedule import Schedule, columns_of, is_rounded
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.units import show
from cvxjstrc.support.arrays import Floats


def save_schedule(schedule: Schedule, path: PathLike) -> None:
    """Write a schedule as a CSV file, in SI units and to the last digit.

    The columns are ``start``, ``end``, ``sensing_rate`` and ``transmit_rate``. A schedule of
    several devices also has ``device``, and one whose airtime matters has ``airtime``.

    Parameters
    ----------
    schedule : Schedule
        A schedule, or the solution that ``solve`` returned.
    path : str or path-like
        The file to write. If its name ends in ``.tsv``, the cells are separated by tabs. An
        existing file is replaced only once the new one is complete.

    Raises
    ------
    ScenarioError
        If the file cannot be written, or its name ends like that of another format.

    See Also
    --------
    load_schedule : Read such a file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.csv")
    ...     save_schedule(Schedule([0, 10], [50], [50]), path)
    ...     print(path.read_text(), end="")
    start,end,sensing_rate,transmit_rate
    0.0,10.0,50.0,50.0
    """
    if not isinstance(schedule, Schedule):
        raise ScenarioError(
            f"Expected a Schedule, but got a {type(schedule).__name__}. "
            "Call save_schedule(schedule, path) with what cvxjstrc.solve returns."
        )
    name = path_text(path)
    if name.lower().endswith((".xlsx", ".xls", ".ods", ".json", ".toml", ".mat", ".npy", ".npz")):
        raise ScenarioError(f"{printable(name)}: a schedule is saved as CSV. End the name in .csv.")
    columns: dict[str, Any] = columns_of(schedule)
    if not is_rounded(schedule):
        columns |= _kept_exact(columns)
    write_csv(name, list(columns), zip(*columns.values(), strict=True))


def _kept_exact(columns: dict[str, Floats]) -> dict[str, list[object]]:
    """Return the columns that need a longer number in order to be read back as exact."""
    formats = [["sensing_rate", "transmit_rate"], ["transmit_power"], ["airtime"]]
    numbers = [title for titles in formats for title in titles if title in columns]
    longer = {}
    for titles in formats:
        present = [title for title in titles if title in columns]
        if present and would_look_rounded(np.concatenate([columns[t] for t in present])):
            title = max(present, key=lambda title: columns[title].max())
            longer[title] = lengthened(columns[title])
    # Whole times are exact, and others have the format of the longest number in the file.
    times = np.append(columns["start"], columns["end"])
    everything = np.concatenate([times, *(columns[title] for title in numbers)])
    if not longer and (times % 1).any() and would_look_rounded(everything):
        longer["end"] = lengthened(columns["end"])
    return longer


def load_schedule(path: PathLike) -> Schedule:
    """Read a schedule from a CSV, TSV or xlsx file.

    Each row is an interval with a ``start``, an ``end``, a ``sensing_rate`` and a
    ``transmit_rate``. The bits in each interval, titled ``sensed`` and ``sent``, may replace the
    rates, and ``transmit_power`` may replace the transmit rate. The sensing column may be left out
    if sensing is free. The columns ``device`` and ``airtime`` are optional.

    Parameters
    ----------
    path : str or path-like
        The file to read. Its rows may come in any order, and its titles may carry units.

    Returns
    -------
    Schedule
        The schedule in SI units. It is idle between rows that do not meet. It remembers how many
        digits the file had, so that ``verify`` can allow for their rounding.

    Raises
    ------
    ScenarioError
        If the file cannot be read, a column or a value is missing, or rows overlap.

    See Also
    --------
    save_schedule : Write such a file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.csv")
    ...     _ = path.write_text("start,end,sent (kbit)\\n0,10,5\\n10,30,4")
    ...     load_schedule(path).transmit_rate
    array([500., 200.])
    """
    name = path_text(path)
    with naming(name):
        table = ScheduleTable(name)
        lasting = _lasting(table)
        if table.devices is None:
            schedule = _schedule(table, lasting, "")
        else:
            rows: dict[str, list[int]] = {}
            for row in lasting.tolist():
                rows.setdefault(table.devices[row], []).append(row)
            schedule = Schedule.from_devices({
                device: _schedule(table, np.array(indices), f" of device {device!r}")
                for device, indices in rows.items()
            })  # fmt: skip
    by_power = "transmit_power" in table.values
    sending = table.values["transmit_power" if by_power else "transmit_rate"][lasting]
    attach(schedule, TableSummary(
        "schedule", printable(name), len(lasting), len(table.start), float(schedule.time[0]),
        float(schedule.time[-1]), float(np.median((table.end - table.start)[lasting])),
        "transmit powers" if by_power else "transmit rates", float(sending.min()),
        float(sending.max()), "W" if by_power else "bit/s",
    ))  # fmt: skip
    return schedule


def _lasting(table: ScheduleTable) -> np.ndarray:
    """Return the indices of the rows that last some time."""
    start, end = table.start, table.end
    if (end < start).any():
        row = int((end < start).argmax())
        raise ScenarioError(
            f"{table.columns['end'].place(row)}: the interval ends at {show(end[row], 'time')}, "
            f"before its start at {show(start[row], 'time')}. Give the time at which it ends, not "
            "its length."
        )
    if not (end > start).any():
        raise ScenarioError("every row ends when it starts. Give each interval a later end.")
    return np.flatnonzero(end > start)


def _schedule(table: ScheduleTable, rows: np.ndarray, whose: str) -> Schedule:
    """Return the schedule of one device's rows."""
    rows = rows[np.argsort(table.start[rows], kind="stable")]
    gaps = _gaps(table, rows)
    if len(gaps):
        notice(
            f"{table.columns['start'].file}: no row{whose} covers "
            f"{show(table.end[rows[gaps[0] - 1]], 'time')} to "
            f"{show(table.start[rows[gaps[0]]], 'time')} (gaps in all: {len(gaps):,}). "
            "Both rates are taken as 0 in a gap."
        )

    def edges(start: Floats, end: Floats) -> Floats:
        return np.append(np.insert(start[rows], gaps, end[rows[gaps - 1]]), end[rows[-1]])

    values, rounding = (
        {name: np.insert(column[rows], gaps, 0.0) for name, column in columns.items()}
        for columns in (table.values, table.rounding)
    )
    if table.edge_rounding is not None:
        rounding["time"] = edges(*table.edge_rounding)
    origin = table.origin and table.origin.certain()
    arguments: dict[str, Any] = {**values, "origin": origin, "rounding": rounding}
    return Schedule(edges(table.start, table.end), **arguments)


def _gaps(table: ScheduleTable, rows: np.ndarray) -> np.ndarray:
    """Return the positions of the rows that follow a gap, and refuse rows that overlap."""
    start, end, starts = table.start[rows], table.end[rows], table.columns["start"]
    step, rounding = start[1:] - end[:-1], SAME_TIME * np.abs(start[1:])
    overlaps = (step < -rounding) | (start[1:] == start[:-1])
    if overlaps.any():
        first = int(overlaps.argmax())
        several = "" if table.devices else " For several devices, add a column titled device."
        raise ScenarioError(
            f"{starts.place(rows[first + 1])}: the interval starts at {start[first + 1]} s, but "
            f"that of row {starts.rows[rows[first]]} lasts until {end[first]} s. "
            f"Give each moment one row.{several}"
        )
    return np.flatnonzero(step > rounding) + 1
