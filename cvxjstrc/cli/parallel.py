"""The options and the progress bar of commands that spread their work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

Jobs = Annotated[
    int, typer.Option("--jobs", "-j", min=1, metavar="N", help="Work in N local processes.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Work on the Dask cluster at this address, such as tcp://127.0.0.1:8786.",
    ),
]


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield ``progress(done, total)``, which draws a bar on standard error if it is a terminal."""
    from rich import progress
    from rich.console import Console

    from cvxjstrc.support.progress import silenced

    console = Console(stderr=True)
    with (
        silenced(),
        progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not console.is_terminal,
        ) as bar,
    ):
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
