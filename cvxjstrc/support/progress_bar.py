"""A progress bar, for work that consists of a known number of pieces."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from cvxjstrc.support.progress import silenced


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield ``progress(done, total)``. It draws on a terminal's standard error or in Jupyter."""
    from rich import progress
    from rich.console import Console

    console, has_widgets = Console(stderr=True), find_spec("ipywidgets") is not None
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
            disable=not (has_widgets if console.is_jupyter else console.is_terminal),
        ) as bar,
    ):
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
