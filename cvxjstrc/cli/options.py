"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.atomic import require_unprotected

PICTURES = (".png", ".svg", ".pdf")

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A TOML or JSON file, or a bundled example such as paper."
    ),
]
Solver = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The conic engine's solver, such as CLARABEL, ECOS or SCS."),
]
Tolerance = Annotated[float, typer.Option(metavar="X", help="The relative tolerance.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a summary.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result as PNG, SVG or PDF.")
]
Width = Annotated[
    str | None,
    typer.Option(metavar="LENGTH", help="The plot's printed width, such as 3.5in or 8.9cm."),
]


def require_plot(plot: Path | None, panel: str | None, width: str | None) -> None:
    """Refuse, before any work is done, a plot that could not be written."""
    require_output(plot, "--plot", *PICTURES)
    if plot is None and (panel, width) != (None, None):
        raise ScenarioError("--panel and --width shape a plot. Name its file with --plot.")
    if width is not None:
        from cvxjstrc.views.plots.saving import inches_of

        inches_of(width)


def require_output(path: Path | None, flag: str, *suffixes: str) -> None:
    """Refuse, before any work is done, an output file that could not be written."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise ScenarioError(f"{flag} {path}: end the file's name with {' or '.join(suffixes)}.")
    if not path.absolute().parent.is_dir():
        raise ScenarioError(f"{flag} {path}: there is no folder {path.parent}. Create it first.")
    require_unprotected(path)
