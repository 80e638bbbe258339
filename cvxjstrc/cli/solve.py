"""``cvxjstrc solve``."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.options import PICTURES, Json, Plot, ScenarioName, Solver, require_output
from cvxjstrc.engines import choice


def solve(
    scenario: ScenarioName,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of auto, {', '.join(choice.ENGINES)}.")
    ] = "auto",
    solver: Solver = None,
    after: Annotated[
        Path | None,
        typer.Option(metavar="DONE.csv", help="Keep a schedule that has run, and go on from it."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the schedule.")
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Find the schedule of least energy, and certify it."""
    import cvxjstrc as cj
    from cvxjstrc.files.source import sparing
    from cvxjstrc.views.text import as_json, terminal

    require_output(out, "--out", ".csv")
    require_output(plot, "--plot", *PICTURES)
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

        save_pictures(plot, solution, *done)
    print((as_json.solution_json if json else terminal.solution_text)(solution, *done))
