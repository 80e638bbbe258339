"""The command line: argument handling only. Each command imports its work when it runs."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from cvxjstrc import __version__
from cvxjstrc.cli import (
    bench,
    check,
    export,
    figures,
    init,
    program,
    score,
    simulate,
    solve,
    sweep,
    verify,
)
from cvxjstrc.errors import CvxjstrcError, InfeasibleError, SolverError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    check.check,
    solve.solve,
    verify.verify,
    program.program,
    init.init,
    simulate.simulate,
):
    app.command()(command)
app.command(context_settings=sweep.SETTINGS)(sweep.sweep)
for study in (figures.figures, bench.bench, export.export, score.score):
    app.command()(study)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cvxjstrc {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Minimum-energy sensing and transmission schedules, solved twice and certified.

    Start with: cvxjstrc check paper

    Exit codes: 0 success, 1 the check or the schedule failed, 2 bad input, 3 infeasible scenario,
    4 no usable answer, because a solver failed or the memory ran out.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn the package's errors into a message and an exit code."""
    if arguments is None:
        # Searching numba's and scipy's modules for garbage would take a third of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot spell is no error
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            app(args=arguments, prog_name="cvxjstrc")
        finally:
            print(end="", flush=True)
    except CvxjstrcError as error:
        from cvxjstrc.files.source import printable

        print(*map(printable, str(error).split("\n")), sep="\n", file=sys.stderr)
        sys.exit(
            3 if isinstance(error, InfeasibleError) else 4 if isinstance(error, SolverError) else 2
        )
    except MemoryError:
        print(
            "The memory ran out before there was an answer. Use fewer tasks, devices or steps of "
            "time, or fewer --jobs, or free some memory.",
            file=sys.stderr,
        )
        sys.exit(4)
    except OSError as error:  # as when standard output goes to a full disk
        if not isinstance(error, BrokenPipeError):
            print(f"The system refused: {error}. Check where the output goes.", file=sys.stderr)
        if arguments is None:  # Python would try the same output again on its way out
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.exit(2)
