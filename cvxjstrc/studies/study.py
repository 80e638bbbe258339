"""``study``: schemes against the optimum, over random scenarios."""

import inspect
import reprlib
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from cvxjstrc.errors import ScenarioError, SolverError, notice, suggest
from cvxjstrc.files.source import PathLike, printable
from cvxjstrc.online.policies import BUILT_IN
from cvxjstrc.online.simulator import simulate
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.studies import outcomes
from cvxjstrc.studies.arguments import require_executor, whole_number
from cvxjstrc.studies.equal_time import equal_time
from cvxjstrc.studies.grid import Grid
from cvxjstrc.studies.study_file import StudyFile
from cvxjstrc.studies.table import Study, is_study_column
from cvxjstrc.studies.trial import OPTIMUM, Design, Scheme, run_trial
from cvxjstrc.support.executors import as_they_come, executor_for
from cvxjstrc.support.progress_bar import progress_bar

_NAMED: dict[str, Scheme] = {"equal-time": equal_time} | {
    name: partial(simulate, policy=name) for name in BUILT_IN
}


def study(
    make: Callable[..., Scenario],
    values: Mapping[str, Iterable[Any]] | None = None,
    *,
    schemes: Mapping[str, Scheme | str] | None = None,
    draws: int = 100,
    seed: int = 0,
    executor: Executor | None = None,
    out: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Compare schemes with the certified optimum, over random scenarios.

    Every scheme gets the same scenarios, and its schedules are judged against their limits. A
    scheme that raises or breaks a limit does not stop the study. It gets a row that says so.

    Parameters
    ----------
    make : callable
        Called as ``make(rng, **point)``, and returns a Scenario. ``rng`` is a NumPy generator that
        depends on the seed and the draw alone, and ``point`` has one value for each key.
    values : dict of str to list, optional
        The values of each of make's keywords: numbers, texts or None. Several keys give a grid.
    schemes : dict of str to callable or str, optional
        The schemes by their names. Each is a function from a Scenario to a Schedule or a Model, the
        name of a built-in policy such as "replan", or "equal-time" for a shared band. The scheme
        "optimum" is always there.
    draws : int, optional
        The number of scenarios at each point. The default is 100.
    seed : int, optional
        The seed of the draws.
    executor : concurrent.futures.Executor, optional
        Where to solve in parallel. The table does not depend on it.
    out : str or path-like, optional
        A CSV file to which each draw is added as it ends. If it holds a part of this study, only
        the rest is solved.
    progress : callable, optional
        Called as ``progress(done, total)`` with numbers of scenarios. By default a bar is shown on
        a terminal and in Jupyter.

    Returns
    -------
    Study
        A table with a row for each point, draw and scheme.

    Raises
    ------
    ScenarioError
        If an argument cannot be used, ``make`` gives no scenario at all, ``out`` is not a file of
        this study, or there would be over 2,000,000 rows.
    SolverError
        If the executor is lost. The draws that had ended are in ``out``.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> def make(rng, tasks):
    ...     release = rng.uniform(0, 5, tasks)
    ...     return cj.Scenario(cj.Tasks([10] * tasks, [2e7] * tasks, release))
    >>> table = cj.study(make, {"tasks": [2, 4]}, schemes={"online": "replan"}, draws=5)
    >>> table["ratio"].reshape(2, 5, 2).min(axis=(0, 1)) > 1  # points, draws, schemes
    array([False,  True])
    """
    values = _checked_values(make, values)
    design = Design(make, _checked_schemes(schemes), whole_number(seed, "seed"))
    require_executor(executor)
    grid = Grid(design, values, whole_number(draws, "draws", least=1))
    file = None if out is None else StudyFile(out, grid)
    if file is not None:
        file.resume()
    with ExitStack() as stack:
        workers = stack.enter_context(executor_for()) if executor is None else executor
        _fill(grid, workers, file, progress or stack.enter_context(progress_bar("Study")))
    _report_faults(grid)
    table = Study(grid.outcomes, design.seed, grid.columns(), grid.schemes, grid.fingerprints)
    if file is not None:
        table.save(file.path)
    return table


def _fill(
    grid: Grid, workers: Executor, file: StudyFile | None, progress: Callable[[int, int], None]
) -> None:
    done, total = int((grid.fingerprints != "").sum()), grid.fingerprints.size
    progress(done, total)
    for trial, future in as_they_come(workers, run_trial, grid.unfinished()):
        if (failure := future.exception()) is None:
            grid.outcomes[trial.place], grid.fingerprints[trial.place] = future.result()
        elif isinstance(failure, SolverError | MemoryError):
            outcomes.record_failure(grid.outcomes[trial.place], failure)
        elif isinstance(failure, Exception):  # a trial catches what the user's functions raise
            raise ScenarioError(
                f"make and the schemes could not be sent to the workers ({type(failure).__name__}: "
                f"{failure}). They must not hold open files or locks, and the workers must be "
                "able to import the modules that they use."
            ) from failure
        else:
            raise failure
        if file is not None and grid.fingerprints[trial.place]:
            file.add(trial.place)
        done += 1
        progress(done, total)


def _report_faults(grid: Grid) -> None:
    """Refuse a study without any scenario, and give a notice of each scheme that failed."""
    status, message = grid.outcomes["status"], grid.outcomes["message"]
    if (status == outcomes.INVALID).all() and (grid.fingerprints == "").all():
        raise ScenarioError(f"No draw has a scenario: {printable(message.flat[0])}")
    faulty = np.isin(status, outcomes.FAULTS)
    faulty[..., 1:] &= ~faulty[..., :1]
    for position, name in enumerate(grid.schemes):
        if reasons := message[..., position][faulty[..., position]].tolist():
            notice(
                printable(
                    f"The scheme {name!r} has no result on {len(reasons):,} of "
                    f"{grid.fingerprints.size:,} scenarios. The first reason: {reasons[0]}"
                )
            )


def _checked_values(make: Any, values: Any) -> Mapping[str, Any]:
    if not callable(make):
        raise ScenarioError(
            f"make is {reprlib.repr(make)}. Give a function such as make(rng, users), which "
            "returns a Scenario. To vary one field of a scenario, use cvxjstrc.sweep."
        )
    values = {} if values is None else values
    if not isinstance(values, Mapping) or not all(map(_is_name, values)):
        raise ScenarioError(
            f"values is {reprlib.repr(values)}. Give a dict from make's keywords to their values, "
            'such as {"users": [2, 4, 8]}.'
        )
    for key in filter(is_study_column, values):
        raise ScenarioError(f"The key {key!r} is the name of a column of the table. Rename it.")
    try:
        inspect.signature(make).bind(None, **values)
    except TypeError as error:
        call = ", ".join(["rng", *(f"{key}=..." for key in values)])
        raise ScenarioError(
            f"make cannot be called as make({call}): {error}. Its first parameter takes the "
            "generator, and the others are named like the keys of values."
        ) from None
    except ValueError:  # a compiled function may have no signature
        pass
    return values


def _checked_schemes(schemes: Any) -> dict[str, Scheme]:
    schemes = {} if schemes is None else schemes
    if not isinstance(schemes, Mapping) or not all(map(_is_name, schemes)):
        raise ScenarioError(
            f"schemes is {reprlib.repr(schemes)}. Give a dict from names to schemes, such as "
            '{"mine": heuristic, "online": "replan"}.'
        )
    if OPTIMUM in schemes:
        raise ScenarioError(f"Every study has the scheme {OPTIMUM!r}. Give yours another name.")
    checked = {}
    for name, scheme in schemes.items():
        known = _NAMED.get(scheme.strip().lower()) if isinstance(scheme, str) else scheme
        if not callable(known):
            raise ScenarioError(
                f"The scheme {name!r} is {reprlib.repr(scheme)}. {suggest(scheme, _NAMED)} "
                "A scheme that you write is a function from a Scenario to a Schedule or Model."
            )
        checked[name] = known
    return checked


def _is_name(name: object) -> bool:
    return isinstance(name, str) and name.isprintable() and bool(name)
