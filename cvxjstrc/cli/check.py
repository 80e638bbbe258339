"""``cvxjstrc check``."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.options import (
    PICTURES,
    Json,
    Plot,
    ScenarioName,
    Solver,
    Tolerance,
    require_output,
)
from cvxjstrc.judge.tolerance import TOLERANCE


def check(
    scenario: ScenarioName,
    solver: Solver = None,
    tolerance: Tolerance = TOLERANCE,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a self-contained page.")
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Solve twice, certify both answers, and compare them."""
    import cvxjstrc as cj
    from cvxjstrc.views.text.as_json import report_json

    require_output(report, "--report", ".html", ".htm")
    require_output(plot, "--plot", *PICTURES)
    outcome = cj.check(cj.load(scenario), solver=solver, tolerance=tolerance)
    if report:
        from cvxjstrc.views.html.page import save_page

        save_page(report, outcome)
    if plot:
        from cvxjstrc.views.plots.figure import save_pictures

        save_pictures(plot, outcome)
    print(report_json(outcome) if json else outcome)
    raise typer.Exit(0 if outcome.ok else 1)
