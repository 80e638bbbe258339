"""``cvxjstrc solve``."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.options import PICTURES, Json, Plot, ScenarioName, Solver, require_output


def solve(
    scenario: ScenarioName,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="auto, height, ladder or conic.")
    ] = "auto",
    solver: Solver = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the schedule.")
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Find the schedule of least energy, with one engine."""
    import cvxjstrc as cj
    from cvxjstrc.files.source import sparing
    from cvxjstrc.views import as_json, terminal

    require_output(out, "--out", ".csv")
    require_output(plot, "--plot", *PICTURES)
    with sparing(out):
        solution = cj.solve(cj.load(scenario), engine, solver)
    if out:
        cj.save_schedule(solution, out)
    if plot:
        from cvxjstrc.views.figure import save_pictures

        save_pictures(plot, solution)
    print(as_json.solution_json(solution) if json else terminal.solution_text(solution))
