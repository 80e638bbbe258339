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
from cvxjstrc.scenario.scenario import Scenario, Steps, hardware_of, require_scenario
from cvxjstrc.scenario.units import show
from cvxjstrc.studies import schemes
from cvxjstrc.studies.table import Sweep
from cvxjstrc.studies.values import MOST_ROWS, Value, Variation
from cvxjstrc.studies.variation import notice_own_settings, variation
from cvxjstrc.support.executors import as_they_come, executor_for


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

    A point without an answer does not stop the sweep. It becomes a row that says why.

    Parameters
    ----------
    scenario : Scenario
        The scenario to vary.
    field : str
        A dotted name as in the scenario file, such as "server.buffer", or one device's field, such
        as "devices.phone.channel.gain". "tasks.data" sets the total and "tasks.deadline" the last
        deadline, keeping the proportions, and "horizon" stretches every time. "tasks.within" sets
        the time from each release to its deadline. "tasks.data.4" is the fourth task alone. A
        window has a ".start", ".end", ".length" and ".shift".
    values : iterable of float, str or None
        The values, in SI units or as texts with a unit. For a limit, None means no limit.
    draws : int, optional
        The number of Rayleigh fades to solve at each value. A fade multiplies one device's gain
        over the whole horizon. All values and schemes use the same draws. The default is no fading.
    seed : int, optional
        The seed of the fades and of the scheme RH.
    baselines : bool, optional
        Whether to add the paper's schemes UB, LB and RH beside the optimum, which it calls JSTRC.
    executor : concurrent.futures.Executor, optional
        Where to solve in parallel. The table does not depend on it.
    progress : callable, optional
        Called as ``progress(done, total)`` while the rows are filled.

    Returns
    -------
    Sweep
        A table with a row for each value, draw and scheme.

    Raises
    ------
    ScenarioError
        If the field is unknown, a value cannot be read, or there would be over 10,000,000 rows.

    Examples
    --------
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
    devices = [own.name for own in hardware_of(scenario)]
    if draws and rows * len(devices) > MOST_ROWS:
        raise ScenarioError(
            f"{rows:,} rows with a fade for each of {len(devices):,} devices are above the limit "
            f"of {MOST_ROWS:,} fades. Use fewer values or draws."
        )
    notice_own_settings(scenario, varied)
    _notice_a_held_gain(scenario, field, points)

    drawn = schemes.rayleigh_draws(draws, seed, len(devices))
    results = schemes.blank_results(len(points), len(drawn.fade), len(names))
    # A row's message needs no file name, which has a column of its own.
    nameless = variation(replace(scenario, name=""), field)
    _fill(results, nameless, points, drawn, executor, progress or (lambda done, total: None))
    return Sweep(
        results,
        constants={
            "scenario": scenario.name,
            "seed": seed,
            "field": field,
            "unit": varied.unit_of(points),
        },
        values=np.array(points, float if varied.kind else object),
        fades=dict(zip(devices, drawn.fade.T, strict=True)) if draws else {},
        schemes=names,
        meaning=varied.meaning,
        scenario=scenario,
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
    gains = (own.channel.gain for own in hardware_of(scenario))
    ends = [gain.time[-1] for gain in gains if isinstance(gain, Steps)]
    if not ends or not field.startswith(("tasks.deadline", "tasks.within")):
        return
    try:
        latest = variation(scenario, field).at(max(points)).tasks.deadline.max()
    except ScenarioError:  # its row will say why
        return
    if latest > max(scenario.tasks.deadline.max(), min(ends)):
        notice(
            f"The gain's last step starts at {show(min(ends), 'time')}, and this sweep "
            f"holds its value until {show(latest, 'time')}."
        )
