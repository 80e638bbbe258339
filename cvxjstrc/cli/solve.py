"""``cvxjstrc solve``."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.options import (
    Json,
    Plot,
    ScenarioName,
    Solver,
    Width,
    require_output,
    require_plot,
)
from cvxjstrc.engines import choice


def solve(
    scenario: ScenarioName,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of auto, {', '.join(choice.ENGINES)}.")
    ] = "auto",
    solver: Solver = None,
    after: Annotated[
        Path | None,
        typer.Option(metavar="DONE.csv", help="Keep a schedule that has run, and resume from it."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the schedule.")
    ] = None,
    plot: Plot = None,
    panel: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Plot one picture alone: string, rates, channel, airtime, shares, tasks, prices "
            "or energy.",
        ),
    ] = None,
    width: Width = None,
    json: Json = False,
) -> None:
    """Find the schedule of least energy, and certify it."""
    import cvxjstrc as cj
    from cvxjstrc.files.source import sparing
    from cvxjstrc.views.text import as_json, terminal

    require_output(out, "--out", ".csv")
    require_plot(plot, panel, width)
    if panel is not None:
        from cvxjstrc.views.plots.figure import require_panel

        require_panel(panel)
    with sparing(out):
        loaded, done = cj.load(scenario), [cj.load_schedule(after)] if after else []
    if done:
        solution = cj.solve(loaded, engine, solver, after=done[0])
    else:
        solution = choice.solve(loaded, engine, solver, prove=True)
    if out:
        cj.save_schedule(solution, out)
    if plot:
        from cvxjstrc.views.plots.figure import save_pictures

        save_pictures(plot, solution, *done, panel=panel, width=width)
    print((as_json.solution_json if json else terminal.solution_text)(solution, *done))
