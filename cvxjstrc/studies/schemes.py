"""The paper's four schemes on one scenario, under channel draws that they share."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from cvxjstrc import height
from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import CvxjstrcError, ScenarioError
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.studies.fading import Draws
from cvxjstrc.studies.outcomes import (
    ENERGIES,
    NOT_APPLICABLE,
    OK,
    blank_outcomes,
    gap_between,
    outcome_type,
    record_energy,
    record_failure,
)
from cvxjstrc.support.phrases import listing

OPTIMUM, BASELINES = "JSTRC", ("UB", "LB", "RH")
RESULT = outcome_type("height", *ENERGIES, "gap")

# How many draws are worth sending to a worker together: in the paper's model one call takes
# them all, and otherwise each is a separate solve.
_BATCHED_DRAWS, _SOLVED_DRAWS = 100_000, 8
# The features that the refusal of the baselines covers without naming them.
_COVERED = PAPER_MODEL | EVERY_LIMIT | {"varying gain", "several busy windows"}


@dataclass(frozen=True, eq=False)
class Piece:
    """The work that a worker gets at a time, and its ``place`` in the sweep's results."""

    scenario: Scenario
    draws: Draws
    baselines: bool
    place: tuple[int, slice]


def pieces(scenario: Scenario, draws: Draws, baselines: bool, point: int) -> Iterator[Piece]:
    """Cut one point's draws into pieces, in a way that no executor has a say in."""
    size = _BATCHED_DRAWS if _is_batch(Fleet(scenario), draws) else _SOLVED_DRAWS
    for first in range(0, len(draws.fade), size):
        stop = first + size
        yield Piece(scenario, draws.part(first, stop), baselines, (point, slice(first, stop)))


def evaluate(piece: Piece) -> np.ndarray:
    """Return a ``RESULT`` for each draw and scheme, the optimum first."""
    scenario, draws = piece.scenario, piece.draws
    results = blank_outcomes(RESULT, len(draws.fade), 1 + len(BASELINES) * piece.baselines)
    fleet = Fleet(scenario)
    if _is_batch(fleet, draws):
        _by_height(scenario, draws, results)
        return results
    obstacles = unsupported(fleet, _COVERED)
    for index, row in enumerate(results):
        _by_solving(piece, index, row, obstacles)
    return results


def _is_batch(fleet: Fleet, draws: Draws) -> bool:
    return draws.coherence is None and not unsupported(fleet, PAPER_MODEL)


def _by_solving(piece: Piece, index: int, row: np.ndarray, obstacles: list[str]) -> None:
    try:
        solution = solve(piece.draws.faded(piece.scenario, index))
    except CvxjstrcError as error:
        record_failure(row, error)
        return
    _record(row[:1], solution.engine, solution.height, solution.energy, solution.energy.excess)
    _record_no_baselines(row[1:], obstacles)


def _by_height(scenario: Scenario, draws: Draws, results: np.ndarray) -> None:
    try:
        solve(scenario)  # a batch alone would not refuse a rate beyond the exponential's range
    except CvxjstrcError as error:
        record_failure(results, error)
        return
    _batch(scenario, draws, results)


def _batch(scenario: Scenario, draws: Draws, results: np.ndarray) -> None:
    try:
        _schemes(scenario, draws, results)
    except ScenarioError as error:
        if len(results) == 1:
            record_failure(results, error)
            return
        # One fade can take the gain out of range, and must not take the others with it.
        for start, stop in pairwise([0, len(results) // 2, len(results)]):
            _batch(scenario, draws.part(start, stop), results[start:stop])


def _schemes(scenario: Scenario, draws: Draws, results: np.ndarray) -> None:
    gains = draws.fade[:, 0] * Epochs(scenario).gain[0]  # in the paper's model all steps are equal
    best = height.batch(scenario, gains)
    _record(results[:, 0], "height", best.height, best.energy, best.energy.excess)
    if results.shape[1] == 1 or best.height is None:
        _record_no_baselines(results[:, 1:], [])
        return
    lower, upper = height.bounds(scenario)
    heights = np.broadcast_arrays(upper, lower, lower + draws.position * (upper - lower))
    for column, chosen in enumerate(heights, start=1):
        energy = height.energy_at(scenario, chosen, gains)
        _record(results[:, column], "height", chosen, energy, best.energy.excess)


def _record(results: np.ndarray, engine: str, level: Any, energy: Any, least_excess: Any) -> None:
    record_energy(results, OK, engine, energy)
    results["height"] = np.nan if level is None else level
    results["gap"] = gap_between(energy.excess, least_excess)


def _record_no_baselines(results: np.ndarray, obstacles: list[str]) -> None:
    results["status"] = NOT_APPLICABLE
    results["message"] = (
        "UB, LB and RH need the paper's model: one busy window before the last deadline, "
        "a constant gain, and no limit but the server's buffer."
    ) + (f" This scenario has {listing(obstacles)}." if obstacles else "")
