"""The benchmark from Python, which can also take a solver object of one's own."""

import math
import numbers
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from cvxjstrc.accuracy.instances import families
from cvxjstrc.accuracy.methods import RUN_TIME_LIMIT, TOLERANCES, choose_methods
from cvxjstrc.accuracy.report.markdown import require_no_other_report, write_report
from cvxjstrc.accuracy.runs.bench import open_benchmark
from cvxjstrc.accuracy.runs.results_table import Row
from cvxjstrc.accuracy.runs.scores import ACCURACY
from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.source import path_text
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.executors import executor_for

if TYPE_CHECKING:
    from cvxpy.reductions.solvers.solver import Solver


def benchmark(
    solvers: "str | Solver | Iterable[str | Solver]" = (),
    instances: str | Scenario | Iterable[str | Scenario] = "all",
    *,
    formulations: str | Iterable[str] = (),
    tolerances: float | str | Iterable[float | str] = TOLERANCES,
    time_limit: float = RUN_TIME_LIMIT,
    accuracy: float = ACCURACY,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
) -> list[Row]:
    """Measure solvers against optima that are proven to 40 digits, as ``cvxjstrc bench`` does.

    Parameters
    ----------
    solvers : str, cvxpy solver object, or list of them, optional
        Names of installed cvxpy solvers, instances of custom cvxpy solvers, or engines
        such as "height". The default is every installed solver and every fast engine.
    instances : str, Scenario, or list of them, optional
        Names of families or of instances, paths of scenario files, or scenarios. The default is
        the whole suite.
    formulations : str or list of str, optional
        Any of "printed", "rescaled", "series" and "corrected". The default is all four.
    tolerances : float, str, or list of them, optional
        The tolerances to try, where "default" sets none. A custom solver is given no options, so
        it runs once.
    time_limit : float, optional
        The time in s that a solver is told to stay within on each run.
    accuracy : float, optional
        The error above which the report calls a claim of "optimal" false.
    out : str or path, optional
        A folder for the table and the report. Runs that are saved there are not made again,
        except those of a custom solver. By default nothing is kept.
    executor : concurrent.futures.Executor, optional
        Where to work in parallel. By default everything runs in this process.

    Returns
    -------
    list of Row
        A row for each instance, formulation, solver and tolerance. A solver's failure is a row
        too. ``pandas.DataFrame(rows)`` makes a table of them.

    Raises
    ------
    ScenarioError
        If a name is unknown, or if ``out`` holds results that were made under other conditions.
    InfeasibleError
        If a scenario has no optimum.

    Examples
    --------
    >>> rows = benchmark("CLARABEL", "load-1", formulations="rescaled", tolerances=1e-10)
    >>> rows[0].status, rows[0].error < 1e-4
    ('optimal', True)
    """
    require_positive({"time_limit": time_limit, "accuracy": accuracy})
    chosen = families.choose(_several(instances))
    tried = choose_methods(_several(solvers), _several(formulations), _several(tolerances))
    if not (chosen and tried):
        raise ScenarioError("There is nothing to run. Give an instance and a tolerance.")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()) if out is None else path_text(out))
        folder = folder.expanduser()
        require_no_other_report(folder)
        workers = executor or stack.enter_context(executor_for())
        opened = stack.enter_context(open_benchmark(folder, chosen, tried, float(time_limit)))
        opened.prove(workers, lambda done, total: None)
        rows = opened.run(workers, lambda done, total: None)
        if out is not None:
            write_report(folder, rows, accuracy, "cvxjstrc.accuracy.benchmark(...)")
    return rows


def require_positive(options: dict[str, float]) -> None:
    """Refuse by its name an option that is not a positive, finite number."""
    for option, value in options.items():
        if not (isinstance(value, numbers.Real) and 0 < value < math.inf):
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            raise ScenarioError(f"{option} is {shown}. Give a positive, finite number.")


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
