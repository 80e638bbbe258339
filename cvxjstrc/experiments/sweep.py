"""``sweep``: one field of a scenario over many values and channel draws."""

import numbers
import reprlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from cvxjstrc.errors import CvxjstrcError, ScenarioError, notice
from cvxjstrc.executors import as_they_come, executor_for
from cvxjstrc.experiments import schemes
from cvxjstrc.experiments.table import Sweep
from cvxjstrc.experiments.variation import MOST_ROWS, Value, Variation, variation
from cvxjstrc.problem.scenario import Scenario, Steps, require_scenario
from cvxjstrc.problem.units import show
from cvxjstrc.views.scenario_summary import read_rows


def sweep(
    scenario: Scenario,
    field: str,
    values: Iterable[float | str | None],
    *,
    draws: int = 0,
    seed: int = 0,
    baselines: bool = False,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Sweep:
    """Solve a scenario at each value of one field, and return the table of results.

    ``field`` is a dotted name as in the file. "tasks.data" sets the total and "tasks.deadline"
    the last deadline, keeping the proportions; "horizon" stretches the windows too;
    "tasks.data.4" is the fourth task alone; a window has a ".start", ".end", ".length" and
    ".shift". A value is SI, a text with a unit, or None for no limit.

    Each of the ``draws`` multiplies the gain by a Rayleigh fade, the same at every value and for
    every scheme. ``baselines`` adds the paper's UB, LB and RH beside the optimum, JSTRC.
    A point without an answer is a row that says why. The table is the same on any ``executor``.
    ``progress(done, total)`` is called as rows are filled.

    >>> import cvxjstrc as cj
    >>> table = sweep(cj.load("paper"), "server.buffer", [600, "1 kbit", None])
    >>> table["status"].tolist(), table["height"].round(2).tolist()
    (['infeasible', 'ok', 'ok'], [nan, 2089.85, 2093.65])
    """
    require_scenario(scenario)
    varied = variation(scenario, field)
    points = varied.parse(values)
    draws, seed = _whole(draws, "draws"), _whole(seed, "seed")
    _require_executor(executor)
    names = (schemes.OPTIMUM, *(schemes.BASELINES if baselines else ()))
    if (rows := len(points) * max(draws, 1) * len(names)) > MOST_ROWS:
        raise ScenarioError(
            f"This sweep has at least {rows:,} rows, above the limit of {MOST_ROWS:,}. "
            "Use fewer values or draws."
        )
    _notice_a_held_gain(scenario, field, points)

    drawn = schemes.rayleigh_draws(draws, seed)
    results = schemes.blank_results(len(points), len(drawn.fade), len(names))
    # A row's message needs no file name, which has a column of its own.
    nameless = variation(replace(scenario, name=""), field)
    _fill(results, nameless, points, drawn, executor, progress or (lambda done, total: None))
    return Sweep(
        results,
        constants={"scenario": scenario.name, "seed": seed, "field": field, "unit": varied.unit},
        values=np.array(points, float if varied.kind else object),
        fades=drawn.fade if draws else None,
        schemes=names,
        meaning=varied.meaning,
        read=read_rows(scenario),
    )


def _fill(
    results: np.ndarray,
    varied: Variation,
    points: list[Value],
    drawn: schemes.Draws,
    executor: Executor | None,
    progress: Callable[[int, int], None],
) -> None:
    done = 0

    def count(filled: np.ndarray) -> None:
        nonlocal done
        done += filled.size
        progress(done, results.size)

    def pieces() -> Iterator[schemes.Piece]:
        for point, value in enumerate(points):
            try:
                yield from schemes.pieces(varied.at(value), drawn, results.shape[2] > 1, point)
            except CvxjstrcError as error:
                schemes.record_failure(results[point], error)
                count(results[point])

    with executor_for() if executor is None else nullcontext(executor) as workers:
        for piece, future in as_they_come(workers, schemes.evaluate, pieces()):
            if (failure := future.exception()) is None:
                results[piece.place] = future.result()
            else:
                schemes.record_failure(results[piece.place], failure)
            count(results[piece.place])


def _whole(value: Any, name: str) -> int:
    if (
        isinstance(value, numbers.Integral)
        and not isinstance(value, bool)
        and 0 <= int(value) < 2**63
    ):
        return int(value)
    raise ScenarioError(f"{name} is {reprlib.repr(value)}. Give a whole number from 0 to 2^63 - 1.")


def _require_executor(executor: object) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise ScenarioError(
            f"executor is {reprlib.repr(executor)}. Give a concurrent.futures.Executor, such as "
            "ProcessPoolExecutor(4) or a Dask client's get_executor()."
        )


def _notice_a_held_gain(scenario: Scenario, field: str, points: list[Value]) -> None:
    """A scenario does not know where its log ended, so a longer one cannot be refused."""
    gain = scenario.channel.gain
    if field.startswith("tasks.deadline") and isinstance(gain, Steps):
        latest = max(map(float, points))
        if latest > max(scenario.tasks.deadline.max(), gain.time[-1]):
            notice(
                f"The gain's last step starts at {show(gain.time[-1], 'time')}, and this sweep "
                f"holds its value until {show(latest, 'time')}."
            )
