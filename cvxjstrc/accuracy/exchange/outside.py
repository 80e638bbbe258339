"""Scoring a solver outside Python: a folder of exported programs against a folder of answers."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cvxjstrc import __version__
from cvxjstrc.accuracy.exchange.cbf import StoredProgram
from cvxjstrc.accuracy.exchange.vectors import (
    SUFFIXES,
    UnusableAnswerError,
    read_answer,
    read_claim,
)
from cvxjstrc.accuracy.instances import families
from cvxjstrc.accuracy.methods import PROGRAMS, one_of
from cvxjstrc.accuracy.reference.optimum import Optimum
from cvxjstrc.accuracy.runs.cone_residuals import residuals_of
from cvxjstrc.accuracy.runs.measures import STREAMS, Rates, errors_of
from cvxjstrc.accuracy.runs.results_table import Row, one_line, open_table
from cvxjstrc.accuracy.runs.rows import instance_cells
from cvxjstrc.accuracy.runs.scores import OPTIMAL, method_of, sort_key
from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.scenario.scenario_file import from_mapping
from cvxjstrc.files.source import printable
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.support.arrays import Floats

FORMAT = 1  # of the JSON file beside a program; raise it when a key changes its meaning
BESIDE = ".optimum.json"


@dataclass(frozen=True)
class _Exported:
    """What is known about one exported program. ``cells`` are its part of a row."""

    cells: dict[str, Any]
    program: StoredProgram
    least: float | None
    places: list[tuple[np.ndarray, Floats]]
    optimum: Optimum
    fleet: Fleet | None

    def rates(self, x: Floats) -> Rates:
        with np.errstate(over="ignore"):
            sensing, transmit = (scale * x[index] for index, scale in self.places)
        return sensing, transmit


def score(
    exports: Path, answers: Path, solver: str, tolerance: float | None = None
) -> dict[str, Row]:
    """Return a row for each exported program, under its file's name without the suffix."""
    programs = [path for path in _files(exports) if path.suffix.lower() == ".cbf"]
    if not programs:
        raise ScenarioError(
            f"{printable(str(exports))}: there is no .cbf file in this folder. "
            "Name first the folder that `cvxjstrc export --out` wrote, and then the answers."
        )
    given = {path.stem for path in _files(answers) if path.suffix in SUFFIXES}
    if stray := sorted(given - {path.stem for path in programs}):
        notice(
            f"{len(stray)} of the answers, such as {printable(stray[0])}, belong to no exported "
            f"program. The answer to {printable(programs[0].name)} is "
            f"{printable(programs[0].stem)}.txt or .npy."
        )
    method = {"solver": one_line(solver), "tolerance": tolerance}
    rows = {path.stem: _row(_read_export(path), answers, path.stem, method) for path in programs}
    return dict(sorted(rows.items(), key=lambda item: sort_key(item[1])))


def save_scores(folder: Path, rows: list[Row]) -> list[Row]:
    """Add rows to the table, and return all of it. A method's earlier row for an instance goes."""
    with open_table(folder) as table:
        if any(row.time_limit is not None for row in table.rows):
            raise ScenarioError(
                f"{printable(str(table.path))}: this holds the results of `cvxjstrc bench`, which "
                "cannot be compared with answers in files. Name another folder with --out."
            )
        scored = {(row.instance, method_of(row)) for row in rows}
        kept = [row for row in table.rows if (row.instance, method_of(row)) not in scored]
        fingerprints = {row.instance: row.fingerprint for row in rows}
        for row in kept:
            if row.fingerprint != fingerprints.get(row.instance, row.fingerprint):
                raise ScenarioError(
                    printable(f"{table.path}: the scores of {row.solver} are for another ")
                    + f"{printable(row.instance)}, which has changed since. Name another folder "
                    "with --out."
                )
        table.replace(sorted(kept + rows, key=sort_key))
        return table.rows


def _row(exported: _Exported, answers: Path, name: str, method: dict[str, Any]) -> Row:
    program, size = exported.program, len(exported.program.c)
    cells: dict[str, Any] = {"time_limit": None, "packages": f"cvxjstrc {__version__}"}
    cells |= exported.cells | method
    try:
        cells |= read_claim(answers, name)
        x = read_answer(answers, name, size)
    except UnusableAnswerError as error:
        if cells.get("status", OPTIMAL) == OPTIMAL:  # a solver that failed owes no vector
            cells |= {"status": error.status, "message": str(error)}
        return Row(**cells)
    if len(x) > size:  # some solvers append variables of their own as they read a file
        cells["message"] = f"The first {size} of its {len(x)} numbers were scored."
    x = x[:size]
    cells |= errors_of(exported.rates(x), exported.fleet, exported.optimum)
    with np.errstate(all="ignore"):
        objective = float(program.c @ x) + program.constant
    cells |= residuals_of(program.blocks(x), x, objective, exported.least)
    return Row(**cells)


def _files(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise ScenarioError(
            f"{printable(str(folder))}: cannot read this folder ({error.strerror or error}). "
            "Name the folder of exported programs, and then the folder of answers."
        ) from None


def _read_export(program: Path) -> _Exported:
    path = program
    try:
        stored = StoredProgram.parse(program.read_text("ascii", "replace"))
        path = program.with_suffix(BESIDE)
        return _exported(json.loads(path.read_bytes()), stored)
    except OSError as error:
        cause = f"cannot read this file ({error.strerror or error})"
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        cause = f"this is not as `cvxjstrc export` wrote it ({type(error).__name__}: {error})"
    raise ScenarioError(f"{printable(f'{path}: {cause}')}. Export the program again.")


def _exported(record: dict[str, Any], program: StoredProgram) -> _Exported:
    if record["format"] != FORMAT:
        raise ValueError(f"its format is {record['format']!r}, and this version reads {FORMAT}")
    optimum, (family, fleet) = Optimum(**record["optimum"]), _origin(record)
    variables = record.get("other_variables", {}) | record["variables"]
    places = [
        (np.array(variables[key]["index"], dtype=int), np.array(variables[key]["scale"], float))
        for key in STREAMS
    ]
    count = len(fleet.devices) * fleet.count if fleet else len(optimum.time) - 1
    arrays = [*optimum.rates().values(), *(array for place in places for array in place)]
    inside = all(((index >= 0) & (index < len(program.c))).all() for index, _ in places)
    if not (inside and optimum.rates()) or any(array.shape != (count,) for array in arrays):
        raise ValueError("its variables do not fit the program")
    if not all(float(optimum.energy[part]) > 0 for part in ("total", "excess")):
        raise ValueError("its energy is not positive")
    cells = {key: str(record[key]) for key in ("instance", "fingerprint")}
    cells |= {"formulation": one_of(PROGRAMS, record["formulation"], "formulation")}
    cells |= {"family": family, **instance_cells(fleet, optimum)}
    # Earlier releases stored only the scenario's optimum, which is not that of the series.
    exact = None if cells["formulation"] == "series" else record["objective"]
    least = record.get("program_objective", exact)
    return _Exported(
        cells, program, None if least is None else float(least), places, optimum, fleet
    )


def _origin(record: dict[str, Any]) -> tuple[str, Fleet | None]:
    """Return a program's family and scenario. The first release did not store either."""
    if "scenario" in record:
        return str(record["family"]), Fleet(from_mapping(record["scenario"]))
    with suppress(KeyError):
        known = families.member(record["instance"])
        if known.fingerprint == record["fingerprint"]:
            return known.family, Fleet(known.scenario)
    return families.OWN, None
