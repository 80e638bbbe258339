"""The results table: one CSV line a run, appended as the run ends."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.atomic import write_text
from cvxjstrc.files.source import printable

# Raise it whenever a column changes its name, place or meaning. New columns go at the end.
FORMAT = 1
RESULTS = "results.csv"
START_AGAIN = "Name another folder with --out, or discard these results with --restart."


@dataclass(frozen=True, kw_only=True)
class Row:
    """One run of the accuracy benchmark: a line of ``results.csv``.

    A figure that does not exist is None. An error that overflows or is not a number is infinite.

    Attributes
    ----------
    format : int
        The version of the table.
    instance, family : str
        The names of the instance and of its family.
    fingerprint : str
        A digest of the scenario's numbers.
    epochs : int
        The number of intervals with constant rates.
    load : float or None
        The optimum's largest r/B, with r the rate while the radio is on.
    solver, formulation : str
        What was tried. The formulation of a fast engine is "native".
    tolerance : float or None
        The tolerance that was asked for. None leaves the default.
    time_limit : float or None
        The time that the solver was allowed, in s.
    status : str
        What the solver claimed. Only "optimal" is judged as true or false.
    rate_error : float or None
        The largest difference from the optimal rates, over their peak. The worse of the sensing
        and the transmit rates counts.
    total_energy_error, excess_energy_error : float or None
        The relative errors in the energy of the rates that were returned.
    violation : float or None
        The most bits by which a deadline or a limit is missed, over the total data.
    iterations : int or None
        The solver's iterations.
    compile_seconds, solve_seconds : float or None
        The wall time for building and compiling the program, and for solving it, in s.
    packages, machine : str
        The versions that the answer depends on, and the processor, system and Python.
    message : str
        The reason for a failure.
    tolerance_in_force : float or None
        The feasibility tolerance that the solver really had.
    only_rate : str
        "sensing_rate" or "transmit_rate" if only those optimal rates are unique, and else empty.
        ``rate_error`` then covers those alone.
    cone_violation : float or None
        How far the answer, with all its variables, lies outside the program's cones. Each curved
        cone is measured against its own size, and the linear rows against the largest of them.
    primal_residual : float or None
        The same distance over the largest entry of the whole answer, as solvers measure it.
    objective_error : float or None
        The error in the program's objective, over the optimal value or 1, whichever is larger.
    """

    format: int = FORMAT
    instance: str
    family: str
    fingerprint: str
    epochs: int
    load: float | None
    solver: str
    formulation: str
    tolerance: float | None
    time_limit: float | None
    status: str
    rate_error: float | None = None
    total_energy_error: float | None = None
    excess_energy_error: float | None = None
    violation: float | None = None
    iterations: int | None = None
    compile_seconds: float | None = None
    solve_seconds: float | None = None
    packages: str = ""
    machine: str = ""
    message: str = ""
    tolerance_in_force: float | None = None
    only_rate: str = ""
    cone_violation: float | None = None
    primal_residual: float | None = None
    objective_error: float | None = None

    @property
    def error(self) -> float:
        """The error by which the run is judged; infinite if it gave no answer.

        It is ``rate_error``, or ``cone_violation`` if that is larger. Where one kind of rate is not
        unique, those rates must still be feasible and cheapest, so ``violation`` and
        ``excess_energy_error`` count as well.
        """
        stand_ins = (self.violation, self.excess_energy_error) if self.only_rate else ()
        errors = self.rate_error, self.cone_violation or 0.0, *stand_ins
        return max(math.inf if each is None else each for each in errors)

    @property
    def met_tolerance(self) -> bool | None:
        """Whether ``primal_residual`` and ``objective_error`` are within the solver's tolerance.

        It is None if the tolerance, or a figure that would decide it, is not known.
        """
        tolerance = self.tolerance_in_force or self.tolerance
        figures = self.primal_residual, self.objective_error
        if tolerance is not None and any(each and each > tolerance for each in figures):
            return False
        return None if tolerance is None or None in figures else True


COLUMNS = [column.name for column in fields(Row)]
_FIRST_COLUMNS = COLUMNS.index("message") + 1  # those that every table has


class Table:
    """A table on disk: the rows that it holds, and a way to add one that survives a crash."""

    def __init__(self, path: Path, rows: list[Row]) -> None:
        self.path, self.rows = path, rows

    def replace(self, rows: list[Row]) -> None:
        """Write the whole table anew. This also drops the half line that a killed run may leave."""
        write_text(self.path, _line(COLUMNS) + "".join(_line(_cells(row)) for row in rows))
        self.rows = list(rows)

    def add(self, row: Row) -> None:
        """Append a row, once ``replace`` has written the table."""
        with explaining(self.path), self.path.open("ab") as stream:
            stream.write(_line(_cells(row)).encode())
            stream.flush()
            os.fsync(stream.fileno())
        self.rows.append(row)


@contextmanager
def open_table(folder: Path, restart: bool = False) -> Iterator[Table]:
    """Read a folder's table, if it has one, and keep every other process out of it meanwhile."""
    path = folder / RESULTS
    with explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        with explaining(path):
            content = path.read_bytes() if path.exists() else b""
        if not _is_ours(content):
            raise _not_ours(path)
        yield Table(path, [] if restart else _parse(path, content))


def read_rows(path: Path) -> list[Row]:
    """Return the whole rows of a table."""
    with explaining(path):
        return _parse(path, path.read_bytes())


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    """Turn a failure to use a file or folder into an error that names it."""
    try:
        yield
    except OSError as error:
        raise ScenarioError(
            f"{printable(str(path))}: cannot use this ({error.strerror or error}). "
            "Name a writable folder with --out."
        ) from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # Windows and some network drives have no such locks
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ScenarioError(
                    f"{printable(str(folder))}: another benchmark is writing to this folder. "
                    "Wait for it, or name another folder with --out."
                ) from None
        yield


def _is_ours(content: bytes) -> bool:
    """Whether a file starts as every version of the table does, or was cut off before that."""
    start = b"format,instance,"
    return start.startswith(content.removeprefix(b"\xef\xbb\xbf")[: len(start)])


def _not_ours(path: Path) -> ScenarioError:
    return ScenarioError(
        f"{printable(str(path))}: this is not a table of benchmark results, so it is left as it "
        "is. Move it, or name another folder with --out."
    )


def _parse(path: Path, content: bytes) -> list[Row]:
    if not _is_ours(content):
        raise _not_ours(path)
    lines = content.decode("utf-8-sig", errors="replace").split("\n")[:-1]
    rows, width = [], len(COLUMNS)
    for number, line in enumerate(lines, start=1):
        try:
            cells = next(csv.reader([line]))
            if number == 1:
                width = max(len(cells), _FIRST_COLUMNS)
                if cells != COLUMNS[:width]:
                    raise ValueError(f"the columns are not those of format {FORMAT}")
            elif cells:
                rows.append(_row(cells, width))
        except (ValueError, csv.Error) as error:
            raise ScenarioError(
                f"{printable(str(path))}, line {number}: {printable(str(error))}. {START_AGAIN}"
            ) from None
    return rows


def _row(cells: list[str], width: int) -> Row:
    if cells[0] != str(FORMAT):
        raise ValueError(f"the row is of format {cells[0]!r}, and this version reads {FORMAT}")
    if len(cells) != width:
        raise ValueError(f"there are {len(cells)} cells for {width} columns")
    values: dict[str, Any] = {}
    for column, cell in zip(fields(Row), cells, strict=False):
        kind, *optional = get_args(column.type) or (column.type,)
        values[column.name] = None if optional and not cell else kind(cell)
    return Row(**values)


def _cells(row: Row) -> Iterator[Any]:
    cells = (getattr(row, name) for name in COLUMNS)
    return (one_line(cell) if isinstance(cell, str) else cell for cell in cells)


def _line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def one_line(text: str) -> str:
    """Keep a row on its line, and a solver's words from reading as a spreadsheet's formula."""
    return printable(" ".join(text.split())).lstrip("=+-@ ")
