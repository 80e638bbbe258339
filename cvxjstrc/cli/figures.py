"""``cvxjstrc figures``."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.options import PICTURES
from cvxjstrc.cli.sweep import Draws, Seed
from cvxjstrc.errors import ScenarioError, suggest


def figures(
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where the pictures and their data go.")
    ] = Path("figures"),
    gain: Annotated[
        str, typer.Option(metavar="VALUE", help="The mean gain, which the paper does not state.")
    ] = "1e-3",
    draws: Draws = 100,
    seed: Seed = 0,
    format: Annotated[str, typer.Option(metavar="KIND", help="png, svg or pdf.")] = "png",
) -> None:
    """Draw the paper's seven result figures, and write their data as CSV."""
    from cvxjstrc.files.source import printable
    from cvxjstrc.studies.paper_figures import write_figures

    suffix, known = format.lower().removeprefix("."), [each[1:] for each in PICTURES]
    if suffix not in known:
        raise ScenarioError(f"--format is {format!r}. {suggest(format, known)}")
    for path in write_figures(out.expanduser(), suffix, gain, draws, seed):
        print(printable(str(path)))
