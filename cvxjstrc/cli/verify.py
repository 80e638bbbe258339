"""``cvxjstrc verify``."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.options import PICTURES, Json, Plot, ScenarioName, Tolerance, require_output
from cvxjstrc.judge.tolerance import TOLERANCE


def verify(
    scenario: ScenarioName,
    schedule: Annotated[
        Path,
        typer.Argument(
            metavar="SCHEDULE",
            help="A table with start, end, sensing_rate and transmit_rate, and with device if "
            "there are several.",
        ),
    ],
    tolerance: Tolerance = TOLERANCE,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Judge a schedule made elsewhere. Exits with 1 if it breaks a limit."""
    import cvxjstrc as cj
    from cvxjstrc.views.text.as_json import verdict_json

    require_output(plot, "--plot", *PICTURES)
    verdict = cj.verify(cj.load(scenario), cj.load_schedule(schedule), tolerance=tolerance)
    if plot:
        from cvxjstrc.views.plots.figure import save_pictures

        save_pictures(plot, verdict, verdict.schedule)
    print(verdict_json(verdict) if json else verdict)
    raise typer.Exit(0 if verdict.feasible else 1)
