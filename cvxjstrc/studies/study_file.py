"""A study's CSV file: each draw is added as it ends, so that an interrupted study can go on."""

import csv
import io
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.files.csv_out import append_csv, cell_text, write_csv
from cvxjstrc.files.source import PathLike, looks_like_formula, path_text, printable
from cvxjstrc.studies.grid import Grid
from cvxjstrc.studies.outcomes import FAILED, FAULTS, INFEASIBLE, OK
from cvxjstrc.studies.table import FORMAT, study_header
from cvxjstrc.studies.trial import fingerprint, run_trial
from cvxjstrc.support.phrases import first_few

Place = tuple[int, int]
# A scheme that is run again may differ by this share of its energy, as a solver's answers do
# between two machines.
_REPEATABLE = 1e-6
_MOST_POINTS_RERUN = 20  # at which the schemes are run again, so that going on stays quick


class StudyFile:
    """The file of the study whose trials ``grid`` lists, and whose results it holds."""

    def __init__(self, path: PathLike, grid: Grid) -> None:
        self.path, self.grid = Path(os.path.expanduser(path_text(path))), grid
        if self.path.suffix.lower() != ".csv":
            raise ScenarioError(f"out is {printable(str(path))}. End the file's name with .csv.")
        self._header = study_header(grid.keys)

    def resume(self) -> None:
        """Take the file's finished draws into the grid, after checking that they are this study's.

        The file is then written anew, without the part of a draw that a killed run may leave.
        """
        if finished := self._read():
            self._require_same_scenarios(finished)
            self._require_same_schemes(finished)
            notice(
                f"{printable(str(self.path))} has {len(finished):,} of the study's "
                f"{self.grid.fingerprints.size:,} scenarios already. Delete it to solve them again."
            )
        write_csv(self.path, self._header, (row for at in finished for row in self._rows(at)))

    def add(self, place: Place) -> None:
        """Append the rows of one trial."""
        append_csv(self.path, self._rows(place))

    def _rows(self, place: Place) -> Iterator[list[object]]:
        grid, (point, draw) = self.grid, place
        start = [FORMAT, grid.design.seed, *grid.cells(point), draw + 1]
        for scheme, outcome in zip(grid.schemes, grid.outcomes[place].tolist(), strict=True):
            cells = (None if cell != cell else cell for cell in outcome)
            yield [*start, scheme, *cells, grid.fingerprints[place]]

    def _read(self) -> list[Place]:
        """Fill in the grid, and return the places that need not be tried again."""
        grid, count = self.grid, len(self.grid.keys)
        points = {_key(map(cell_text, grid.cells(at))): at for at in range(len(grid.outcomes))}
        schemes = {cell_text(name): position for position, name in enumerate(grid.schemes)}
        found: dict[Place, set[int]] = defaultdict(set)
        for line, cells in self._lines():
            values, (draw, scheme, *outcome, digest) = cells[2 : 2 + count], cells[2 + count :]
            if cells[:2] != [str(FORMAT), str(grid.design.seed)]:
                raise self._foreign(
                    f"line {line} has the format {cells[0]} and the seed {cells[1]}"
                )
            if _key(values) not in points:
                raise self._foreign(f"it has rows for {_named(grid.keys, values)}")
            if scheme not in schemes:
                raise self._foreign(f"it has the scheme {scheme!r}")
            try:
                place, row = (points[_key(values)], int(draw) - 1), _outcome(outcome)
            except ValueError:
                raise self._foreign(f"line {line} has a cell that is no result") from None
            if not 0 <= place[1] < grid.draws:
                raise self._foreign(f"it has draw {draw}, and this study has {grid.draws:,}")
            grid.outcomes[place][schemes[scheme]], grid.fingerprints[place] = row, digest
            found[place].add(schemes[scheme])
        grid.fingerprints[grid.outcomes["status"][..., 0] == FAILED] = ""
        # A run that is killed cuts off its last trial at most.
        if unfinished := [place for place, seen in found.items() if len(seen) < len(schemes)]:
            if len(unfinished) > 1:
                lacking = min(set(range(len(schemes))) - found[unfinished[0]])
                raise self._foreign(f"it lacks the scheme {grid.schemes[lacking]!r}")
            grid.fingerprints[unfinished[0]] = ""
        return [place for place in found if grid.fingerprints[place]]

    def _lines(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each whole line after the header, with its number."""
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
        except OSError as error:
            raise ScenarioError(
                f"{printable(str(self.path))}: cannot read this file ({error.strerror}). "
                "Give out another name."
            ) from None
        if not content:
            return
        whole = content[: content.rfind(b"\n") + 1]
        reader = csv.reader(io.TextIOWrapper(io.BytesIO(whole), "utf-8-sig", "replace", newline=""))
        try:
            if (header := next(reader, [])) != list(map(cell_text, self._header)):
                raise self._foreign(f"its columns are {first_few(header) or 'missing'}")
            for cells in filter(None, reader):
                if len(cells) != len(header):
                    raise self._foreign(f"line {reader.line_num} has {len(cells)} cells")
                yield reader.line_num, cells
        except csv.Error as error:
            raise self._foreign(f"line {reader.line_num} cannot be read ({error})") from None

    def _require_same_scenarios(self, finished: list[Place]) -> None:
        for place in finished:
            try:
                same = (
                    fingerprint(self.grid.trial(place).scenario()) == self.grid.fingerprints[place]
                )
            except ScenarioError as error:
                raise self._foreign(f"it has {self._draw(place)}, but now {error}") from error
            if not same:
                raise self._foreign(
                    f"make now returns another scenario for {self._draw(place)}",
                    " If make is unchanged, take all its random numbers from rng.",
                )

    def _require_same_schemes(self, finished: list[Place]) -> None:
        """Run again a trial of each point, and each scheme's first and last one of each status."""
        first: dict[tuple[int, str], Place] = {}
        last = {}
        for place in finished:
            for case in [*enumerate(self.grid.outcomes[place]["status"])][1:]:
                last[case] = place
                first.setdefault(case, place)
        by_point = list({place[0]: place for place in finished if last}.values())
        spread = by_point[:: len(by_point) // _MOST_POINTS_RERUN + 1]
        for place in sorted({*first.values(), *last.values(), *spread}):
            pairs = zip(
                self.grid.outcomes[place], run_trial(self.grid.trial(place))[0], strict=True
            )
            for name, (saved, again) in [*zip(self.grid.schemes, pairs, strict=True)][1:]:
                if not _same(saved, again):
                    raise self._foreign(
                        f"the scheme {name!r} now gives another result for {self._draw(place)}",
                        " If it is unchanged, seed the random numbers that it uses.",
                    )

    def _draw(self, place: Place) -> str:
        values = _named(self.grid.keys, list(map(str, self.grid.cells(place[0]))))
        return f"draw {place[1] + 1}" + (f" of {values}" if values else "")

    def _foreign(self, reason: str, advice: str = "") -> ScenarioError:
        return ScenarioError(
            printable(
                f"{self.path} is not a file of this study: {reason.rstrip('.')}. It was left as "
                f"it is. Give out another name, or delete the file to start again.{advice}"
            )
        )


def _named(keys: tuple[str, ...], values: list[str]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))


def _key(cells: Iterable[str]) -> tuple[object, ...]:
    """Return a point's cells such that 2 equals 2.0, which a new value of 2.5 turns it into."""
    return tuple(cell.removesuffix(".0") for cell in cells)


def _outcome(cells: list[str]) -> tuple[object, ...]:
    status, engine, *numbers, message = cells
    if status not in (OK, INFEASIBLE, *FAULTS):
        raise ValueError(status)
    message = message.removeprefix("'") if looks_like_formula(message) else message
    return status, engine, *(float(number or "nan") for number in numbers), message


def _same(saved: np.void, again: np.void) -> bool:
    names = "total_energy", "excess_energy"
    close = (np.isclose(saved[n], again[n], _REPEATABLE, 0.0, equal_nan=True) for n in names)
    return saved["status"] == again["status"] and all(close)
