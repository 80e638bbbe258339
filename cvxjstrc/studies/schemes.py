"""The paper's four schemes on one scenario, under channel draws that they share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc import height
from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import CvxjstrcError, InfeasibleError, ScenarioError, SolverError
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.studies.changes import with_fades
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.phrases import listing

OPTIMUM, BASELINES = "JSTRC", ("UB", "LB", "RH")
OK, NOT_APPLICABLE = "ok", "not_applicable"
MEASURES = ("height", "total_energy", "sensing_energy", "transmit_energy", "excess_energy", "gap")
RESULT = np.dtype(
    [("status", object), ("engine", object), *((m, float) for m in MEASURES), ("message", object)]
)

# A gap below this share of the excess energy is the rounding of the two energies.
_ROUNDING = 1e-14
# How many draws are worth sending to a worker together: in the paper's model one call takes
# them all, and otherwise each is a solve of its own.
_BATCHED_DRAWS, _SOLVED_DRAWS = 100_000, 8
# The features that the refusal of the baselines covers without naming them.
_COVERED = PAPER_MODEL | EVERY_LIMIT | {"varying gain", "several busy windows"}


class Draws(NamedTuple):
    """For each draw, each device's factor on its gain, and where RH is from LB (0) to UB (1)."""

    fade: Floats
    position: Floats

    def part(self, which: slice) -> "Draws":
        return Draws(self.fade[which], self.position[which])


def rayleigh_draws(count: int, seed: int, devices: int) -> Draws:
    """Return exponential fades of mean 1, or for a count of 0 the one channel that is given.

    Each device has a stream of its own. A fade depends only on the seed, the number of the draw
    and the position of the device, so adding draws or devices keeps the earlier fades.
    """
    streams = (np.random.Generator(np.random.PCG64(seed).jumped(n)) for n in range(devices))
    uniform = np.stack([stream.random((max(count, 1), 2)) for stream in streams], axis=1)
    return Draws(-np.log1p(-uniform[..., 0]) if count else np.ones((1, devices)), uniform[:, 0, 1])


@dataclass(frozen=True, eq=False)
class Piece:
    """The work that a worker gets at a time, and its ``place`` in the sweep's results."""

    scenario: Scenario
    draws: Draws
    baselines: bool
    place: tuple[int, slice]


def pieces(scenario: Scenario, draws: Draws, baselines: bool, point: int) -> Iterator[Piece]:
    """Cut one point's draws into pieces, in a way that no executor has a say in."""
    size = _SOLVED_DRAWS if unsupported(Fleet(scenario), PAPER_MODEL) else _BATCHED_DRAWS
    for first in range(0, len(draws.fade), size):
        which = slice(first, first + size)
        yield Piece(scenario, draws.part(which), baselines, (point, which))


def evaluate(piece: Piece) -> np.ndarray:
    """Return a ``RESULT`` for each draw and scheme, the optimum first."""
    scenario, draws = piece.scenario, piece.draws
    results = blank_results(len(draws.fade), 1 + len(BASELINES) * piece.baselines)
    fleet = Fleet(scenario)
    if not unsupported(fleet, PAPER_MODEL):
        _by_height(scenario, draws, results)
        return results
    obstacles = unsupported(fleet, _COVERED)
    for fades, row in zip(draws.fade, results, strict=True):
        _by_solving(scenario, fades, row, obstacles)
    return results


def blank_results(*shape: int) -> np.ndarray:
    """Return results that hold no status and no number yet."""
    results = np.empty(shape, RESULT)
    results[...] = ("", "", *[np.nan] * len(MEASURES), "")
    return results


def record_failure(results: np.ndarray, error: BaseException) -> None:
    """Make every one of these results say why it has no number."""
    status, message = "failed", f"{type(error).__name__}: {error}"
    if isinstance(error, CvxjstrcError):
        message = str(error)
        if not isinstance(error, SolverError):
            status = "infeasible" if isinstance(error, InfeasibleError) else "invalid"
    results[...] = (status, "", *[np.nan] * len(MEASURES), " ".join(message.split()))


def _by_solving(scenario: Scenario, fades: Floats, row: np.ndarray, obstacles: list[str]) -> None:
    try:
        solution = solve(with_fades(scenario, fades))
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
        for half in (slice(len(results) // 2), slice(len(results) // 2, None)):
            _batch(scenario, draws.part(half), results[half])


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
    results["status"], results["engine"] = OK, engine
    results["height"] = np.nan if level is None else level
    for part in ("total", "sensing", "transmit", "excess"):
        results[f"{part}_energy"] = getattr(energy, part)
    gap = energy.excess - least_excess
    results["gap"] = np.where(np.abs(gap) <= _ROUNDING * least_excess, 0.0, gap)


def _record_no_baselines(results: np.ndarray, obstacles: list[str]) -> None:
    results["status"] = NOT_APPLICABLE
    results["message"] = (
        "UB, LB and RH need the paper's model: one busy window before the last deadline, "
        "a constant gain, and no limit but the server's buffer."
    ) + (f" This scenario has {listing(obstacles)}." if obstacles else "")
