"""``cvxjstrc bench``: solver accuracy against proven optima."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cvxjstrc.cli.parallel import Jobs, Scheduler
from cvxjstrc.errors import ScenarioError, notice
from cvxjstrc.support.progress_bar import progress_bar

if TYPE_CHECKING:
    from cvxjstrc.accuracy.instances.families import Instance
    from cvxjstrc.accuracy.runs.results_table import Row

Accuracy = Annotated[
    float | None,
    typer.Option(metavar="NUMBER", help="The error above which a claim is false; 1e-4 by default."),
]


def some(metavar: str, help: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=f"{help} Repeat it for several.")


def bench(
    instances: Annotated[
        list[str] | None,
        typer.Argument(help="Your scenario files, or instances by name, in place of the suite."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where the results and the report go.")
    ] = Path("bench-results"),
    large: Annotated[
        bool, typer.Option("--large", help="More instances, seeds, tolerances and time.")
    ] = False,
    family: Annotated[list[str] | None, some("NAME", "A family from --list, or all.")] = None,
    solver: Annotated[list[str] | None, some("NAME", "A solver or an engine.")] = None,
    formulation: Annotated[
        list[str] | None, some("NAME", "printed, rescaled, series or corrected.")
    ] = None,
    tolerance: Annotated[
        list[str] | None, some("NUMBER", "A solver's tolerance, or default to set none.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="A run's solver time: 2, or 20 with --large."),
    ] = None,
    accuracy: Accuracy = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Discard the folder's results rather than resume.")
    ] = False,
    list_only: Annotated[
        bool, typer.Option("--list", help="List the instances, and run nothing.")
    ] = False,
    report_only: Annotated[
        bool,
        typer.Option("--report-only", help="Report on the folder's results, and run nothing."),
    ] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Measure solvers against optima known to 40 digits, and count their false claims."""
    from cvxjstrc.accuracy import methods
    from cvxjstrc.accuracy.instances import families
    from cvxjstrc.accuracy.interface import require_positive
    from cvxjstrc.accuracy.report.markdown import require_no_other_report
    from cvxjstrc.accuracy.runs.bench import open_benchmark
    from cvxjstrc.support.executors import executor_for

    folder, accuracy = out.expanduser(), accuracy_of(accuracy)
    if report_only:
        given = {
            "an instance": instances, "--large": large, "--family": family, "--solver": solver,
            "--formulation": formulation, "--tolerance": tolerance, "--restart": restart,
            "--time-limit": time_limit is not None, "--list": list_only,
        }  # fmt: skip
        if extra := [name for name, value in given.items() if value]:
            raise ScenarioError(
                f"--report-only covers all the results in the folder. Leave out {extra[0]}."
            )
        require_no_other_report(folder)
        print(report(folder, _saved_rows(folder), accuracy))
        return
    if time_limit is None:
        time_limit = methods.LARGE_TIME_LIMIT if large else methods.RUN_TIME_LIMIT
    require_positive({"--time-limit": time_limit})
    chosen = families.suite(family or ([] if instances else ["all"]), large)
    chosen += named_instances(instances or [])
    if list_only:
        print(families.listing(chosen))
        return
    tolerances = tolerance or (methods.LARGE_TOLERANCES if large else methods.TOLERANCES)
    tried = methods.choose_methods(solver or [], formulation or [], tolerances)
    require_no_other_report(folder)
    with (
        executor_for(jobs, scheduler) as provers,  # first, so that a wrong address discards nothing
        open_benchmark(folder, chosen, tried, time_limit, restart) as benchmark,
    ):
        total = len(chosen) * len(tried)
        if benchmark.saved:
            notice(f"Resuming: {benchmark.saved} of {total} runs are saved already.")
        with provers, progress_bar("Optima") as progress:
            benchmark.prove(provers, progress)
        # A solver can hang or bring down its process, so even one job gets a worker.
        workers = executor_for(jobs, scheduler, patience=benchmark.patience)
        with workers as executor, progress_bar("Runs") as progress:
            rows = benchmark.run(executor, progress)
    print(report(folder, rows, accuracy))


def named_instances(names: list[str]) -> list["Instance"]:
    """Return the instances with these names, and say what was read from any table."""
    from cvxjstrc.accuracy.instances.families import instance
    from cvxjstrc.views.text.scenario_summary import read_rows
    from cvxjstrc.views.text.terminal import labelled

    chosen = [instance(name) for name in names]
    for each in chosen:
        for line in labelled(read_rows(each.scenario)):
            print(line, file=sys.stderr)
    return chosen


def accuracy_of(option: float | None) -> float:
    """Return the accuracy that --accuracy asks for."""
    from cvxjstrc.accuracy.interface import require_positive
    from cvxjstrc.accuracy.runs.scores import ACCURACY

    accuracy = ACCURACY if option is None else option
    require_positive({"--accuracy": accuracy})
    return accuracy


def report(folder: Path, rows: list["Row"], accuracy: float) -> str:
    """Write the report, and return its summary for the terminal."""
    from cvxjstrc.accuracy.report.markdown import summary, write_report
    from cvxjstrc.files.source import printable

    path = write_report(folder, rows, accuracy, shlex.join(["cvxjstrc", *sys.argv[1:]]))
    return f"{summary(rows, accuracy)}\n\nReport: {printable(str(path))}"


def _saved_rows(folder: Path) -> list["Row"]:
    from cvxjstrc.accuracy.runs.results_table import RESULTS, read_rows
    from cvxjstrc.accuracy.runs.scores import sort_key
    from cvxjstrc.files.source import printable

    path = folder / RESULTS
    if not (rows := read_rows(path) if path.is_file() else []):
        raise ScenarioError(
            f"{printable(str(path))}: there are no results here. "
            "Give --out the folder of an earlier benchmark."
        )
    return sorted(rows, key=sort_key)
