"""``sweep``: one field of a scenario over many values and channel draws."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from cvxjstrc.errors import CvxjstrcError, ScenarioError, notice
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import Quantity
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of, require_scenario
from cvxjstrc.scenario.units import show
from cvxjstrc.studies import schemes
from cvxjstrc.studies.arguments import require_executor, whole_number
from cvxjstrc.studies.fading import Draws, count_blocks, rayleigh_draws
from cvxjstrc.studies.outcomes import blank_outcomes, record_failure
from cvxjstrc.studies.table import Sweep
from cvxjstrc.studies.values import MOST_RESULT_ROWS, Value, Variation
from cvxjstrc.studies.variation import notice_overrides, variation
from cvxjstrc.support.executors import as_they_come, executor_for


def sweep(
    scenario: Scenario,
    field: str,
    values: Iterable[float | str | None],
    *,
    draws: int = 0,
    seed: int = 0,
    coherence: Quantity | None = None,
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
        window has a ".start", ".end", ".length" and ".shift". "channel.gain.factor" multiplies the
        gains of all devices.
    values : iterable of float, str or None
        The values, in SI units or as texts with a unit. For a limit, None means no limit.
    draws : int, optional
        The number of Rayleigh fades to solve at each value. A fade multiplies one device's gain,
        by default over the whole horizon. All values and schemes use the same draws. The default
        is no fading.
    seed : int, optional
        The seed of the fades and of the scheme RH.
    coherence : float or str, optional
        How long a fade lasts, in s. Each device then gets a new fade in each block of this length.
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
    draws, seed = whole_number(draws, "draws"), whole_number(seed, "seed")
    require_executor(executor)
    block = _checked_coherence(scenario, coherence, draws)
    names = (schemes.OPTIMUM, *(schemes.BASELINES if baselines else ()))
    if (rows := len(points) * max(draws, 1) * len(names)) > MOST_RESULT_ROWS:
        raise ScenarioError(
            f"This sweep has at least {rows:,} rows, above the limit of {MOST_RESULT_ROWS:,}. "
            "Use fewer values or draws."
        )
    devices = [device.name for device in hardware_of(scenario)]
    if draws and rows * len(devices) > MOST_RESULT_ROWS:
        raise ScenarioError(
            f"{rows:,} rows with a fade for each of {len(devices):,} devices are above the limit "
            f"of {MOST_RESULT_ROWS:,} fades. Use fewer values or draws."
        )
    notice_overrides(scenario, varied)
    _notice_a_held_gain(scenario, field, points)

    drawn = rayleigh_draws(draws, seed, len(devices), block)
    results = blank_outcomes(schemes.RESULT, len(points), len(drawn.fade), len(names))
    # A row's message needs no file name, which has a separate column.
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
        fades=dict(zip(devices, drawn.fade.T, strict=True)) if draws and not block else {},
        schemes=names,
        meaning=varied.meaning,
        scenario=scenario,
        coherence=block,
    )


def _fill(
    results: np.ndarray,
    varied: Variation,
    points: list[Value],
    drawn: Draws,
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
                record_failure(results[point], error)
                count(results[point])

    with executor_for() if executor is None else nullcontext(executor) as workers:
        for piece, future in as_they_come(workers, schemes.evaluate, pieces()):
            if (failure := future.exception()) is None:
                results[piece.place] = future.result()
            else:
                record_failure(results[piece.place], failure)
            count(results[piece.place])


def _checked_coherence(scenario: Scenario, coherence: Quantity | None, draws: int) -> float | None:
    if coherence is None:
        return None
    seconds = fields.number(coherence, "time", "coherence")
    if not draws:
        raise ScenarioError(
            "A coherence time says how long a fade lasts, but there are no draws. "
            "Ask for some, as with --draws 100."
        )
    count_blocks(scenario, seconds)
    return float(seconds)


def _notice_a_held_gain(scenario: Scenario, field: str, points: list[Value]) -> None:
    """A scenario does not know where its log ended, so a longer one cannot be refused."""
    gains = (device.channel.gain for device in hardware_of(scenario))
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
