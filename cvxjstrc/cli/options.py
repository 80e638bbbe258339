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


def require_output(path: Path | None, flag: str, *suffixes: str) -> None:
    """Refuse, before any work is done, an output file that could not be written."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise ScenarioError(f"{flag} {path}: end the file's name with {' or '.join(suffixes)}.")
    if not path.absolute().parent.is_dir():
        raise ScenarioError(f"{flag} {path}: there is no folder {path.parent}. Create it first.")
    require_unprotected(path)
