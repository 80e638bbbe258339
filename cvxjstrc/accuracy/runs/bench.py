"""A benchmark in its folder: what is done already, what is left, and doing that."""

import json
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from cvxjstrc import __version__
from cvxjstrc.accuracy.instances.families import Instance
from cvxjstrc.accuracy.methods import Method, is_custom
from cvxjstrc.accuracy.reference.optimum import Optimum, find_optimum, require_measurable
from cvxjstrc.accuracy.runs.environment import outside_packages, packages
from cvxjstrc.accuracy.runs.results_table import START_AGAIN, Row, Table, explaining, open_table
from cvxjstrc.accuracy.runs.rows import Trial, perform
from cvxjstrc.accuracy.runs.scores import NO_OPTIMUM, NOT_RUN, method_of
from cvxjstrc.errors import ScenarioError, SolverError, notice
from cvxjstrc.files.atomic import write_text
from cvxjstrc.files.source import naming
from cvxjstrc.support.executors import as_they_come

Progress = Callable[[int, int], None]  # told the pieces done, and their total

_ONLY_READ = "To read them as they are, use --report-only."


class Benchmark:
    """Every method on every instance. Call ``prove``, then ``run``, on any executors."""

    def __init__(
        self,
        folder: Path,
        table: Table,
        instances: list[Instance],
        methods: list[Method],
        time_limit: float,
    ) -> None:
        self._folder, self._table, self._time_limit = folder, table, time_limit
        self._pairs = [(instance, method) for instance in instances for method in methods]
        self._optima: dict[str, Optimum | str] = {}  # or the reason why there is none

    @property
    def saved(self) -> int:
        """How many of the runs are in the table."""
        return len(self._pairs) - len(self._pending())

    @property
    def patience(self) -> float:
        """The seconds after which a run is stuck, with room to import, compile and overrun."""
        return min(60 + 5 * self._time_limit, threading.TIMEOUT_MAX)

    def _pending(self) -> list[tuple[Instance, Method]]:
        done = self._done()
        return [(each, method) for each, method in self._pairs if (each.name, method) not in done]

    def prove(self, executor: Executor, progress: Progress) -> None:
        """Find the optimum of each instance that has runs to come, unless it is on file."""
        unknown = []
        for instance in {instance.name: instance for instance, _ in self._pending()}.values():
            if optimum := self._stored(instance):
                self._optima[instance.name] = optimum
            else:
                unknown.append(instance)
        progress(0, len(unknown))
        # The largest go first, so that no worker is left with a long one at the end.
        unknown.sort(key=lambda instance: -len(instance.scenario.tasks.data))
        for done, (instance, future) in enumerate(as_they_come(executor, _prove, unknown), 1):
            found = str(error) if (error := _stopped(future)) else future.result()
            self._optima[instance.name] = found
            if isinstance(found, str):
                notice(f"{instance.name} has no proven optimum, so it is not judged: {found}")
            else:
                record = {"fingerprint": instance.fingerprint, "optimum": asdict(found)}
                write_text(self._optimum_path(instance), json.dumps(record, indent=1) + "\n")
            progress(done, len(unknown))

    def run(self, executor: Executor, progress: Progress) -> list[Row]:
        """Make the missing runs, saving each as it ends. Return all rows, in a fixed order."""
        runs = []
        for instance, method in self._pending():
            optimum = self._optima[instance.name]
            proven = optimum if isinstance(optimum, Optimum) else None
            run = Trial(instance, method, self._time_limit, proven, packages(method.solver))
            if proven:
                runs.append(run)
            else:
                self._table.add(run.row(NO_OPTIMUM, message=str(optimum)))
        total = len(self._pairs)
        progress(total - len(runs), total)
        for done, (run, future) in enumerate(as_they_come(executor, perform, runs), 1):
            error = _stopped(future)
            self._table.add(run.row(error.status, message=str(error)) if error else future.result())
            progress(total - len(runs) + done, total)
        rows = self._done()
        return [rows[instance.name, method] for instance, method in self._pairs]

    def _done(self) -> dict[tuple[str, Method], Row]:
        return {(row.instance, method_of(row)): row for row in self._table.rows}

    def _optimum_path(self, instance: Instance) -> Path:
        return self._folder / "optima" / f"{instance.name}.json"

    def _stored(self, instance: Instance) -> Optimum | None:
        with suppress(OSError, ValueError, TypeError, KeyError):  # then it is found again
            record = json.loads(self._optimum_path(instance).read_bytes())
            if record["fingerprint"] == instance.fingerprint:
                return Optimum(**record["optimum"])
        return None


@contextmanager
def open_benchmark(
    folder: Path,
    instances: list[Instance],
    methods: list[Method],
    time_limit: float,
    restart: bool = False,
) -> Iterator[Benchmark]:
    """Yield the benchmark kept in a folder, which goes on from the results that are there."""
    instances = distinct(instances)
    for instance in instances:
        require_measurable(instance.scenario)
    with open_table(folder, restart) as table:
        kept = _reusable(table.rows, instances, methods)
        with naming(str(table.path)):
            _require_comparable(kept, instances, time_limit)
        with explaining(folder):
            (folder / "optima").mkdir(exist_ok=True)
        table.replace(kept)
        if older := sum(not row.packages.startswith(f"cvxjstrc {__version__};") for row in kept):
            notice(
                f"{older} saved runs were made by another release of cvxjstrc, whose programs may "
                "differ. They are kept. To make them again, use --restart."
            )
        yield Benchmark(folder, table, instances, methods, time_limit)


def _prove(instance: Instance) -> Optimum | str:
    """Return the optimum, or the reason why there is none."""
    try:
        return find_optimum(instance.scenario)
    except SolverError as error:
        return str(error)


def _stopped(future: Future) -> SolverError | None:
    """Return why a piece of work was killed or died. Any other error is a fault of the set-up."""
    error = future.exception()
    if error is None or isinstance(error, SolverError):
        return error
    raise error


def _reusable(rows: list[Row], instances: list[Instance], methods: list[Method]) -> list[Row]:
    """Leave out the rows that are to be made again.

    Those are the runs that never took place, and those of a custom solver, which has no version
    to tell whether it has changed since.
    """
    names, wanted = {instance.name for instance in instances}, set(methods)
    custom = {method.solver for method in methods if is_custom(method.solver)}
    return [
        row
        for row in rows
        if row.solver not in custom
        and not (row.status in NOT_RUN and row.instance in names and method_of(row) in wanted)
    ]


def distinct(instances: list[Instance]) -> list[Instance]:
    by_name: dict[str, Instance] = {}
    for instance in instances:
        first = by_name.setdefault(instance.name.lower(), instance)
        if first.scenario != instance.scenario:
            raise ScenarioError(
                f"{first.scenario.name} and {instance.scenario.name} would both be called "
                f"{instance.name} in the results. Rename one of the files."
            )
    return list(by_name.values())


def _require_comparable(rows: list[Row], instances: list[Instance], time_limit: float) -> None:
    """Refuse to add to results that were made under other conditions."""
    fingerprints = {instance.name: instance.fingerprint for instance in instances}
    for row in rows:
        if row.status in NOT_RUN:
            continue
        if row.time_limit is None:
            cause = "come from `cvxjstrc score`"
        elif row.time_limit != time_limit:
            cause = f"had --time-limit {row.time_limit:g}, and this run has {time_limit:g}"
        elif outside_packages(row.packages) != outside_packages(packages(row.solver)):
            cause = f"were made with [{row.packages}], and this is [{packages(row.solver)}]"
        elif row.fingerprint != fingerprints.get(row.instance, row.fingerprint):
            cause = f"are for another {row.instance}, which has changed since"
        else:
            continue
        raise ScenarioError(f"these results {cause}. {START_AGAIN} {_ONLY_READ}")
