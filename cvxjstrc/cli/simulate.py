"""``cvxjstrc simulate``."""

import math
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.options import PICTURES, Json, Plot, ScenarioName, require_output
from cvxjstrc.support.progress_bar import progress_bar


def simulate(
    scenario: ScenarioName,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="replan, average-rate, eager, or FILE.py:FUNCTION. Repeat it to compare several. "
            "By default, all built-in policies that apply.",
        ),
    ] = None,
    lookahead: Annotated[
        str, typer.Option(metavar="TIME", help="How far ahead a policy sees, such as 10s, or inf.")
    ] = "0",
    step: Annotated[
        str | None, typer.Option(metavar="TIME", help="Also ask for rates this often, such as 1s.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table.")] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Run online policies on one device, and compare them with the offline optimum.

    \b
    cvxjstrc simulate paper --lookahead 10s
    cvxjstrc simulate field.toml --policy replan --policy mine.py:decide --plot runs.png

    A missed deadline is a result, so the exit code is still 0.
    """
    import cvxjstrc as cj
    from cvxjstrc.files.source import printable, sparing
    from cvxjstrc.online import report, simulator
    from cvxjstrc.online.policies import built_in_for, policy_for
    from cvxjstrc.online.policy_file import load_policy
    from cvxjstrc.online.run import share_optimum

    require_output(out, "--out", ".csv")
    require_output(plot, "--plot", *PICTURES)
    with sparing(out):
        loaded = cj.load(scenario)
    ahead = math.inf if lookahead.strip().lower() in ("inf", "infinity") else lookahead
    runs = []
    with redirect_stdout(sys.stderr):  # what a policy prints must not end up in the JSON
        policies = [load_policy(given) for given in policy or built_in_for(loaded)]
        names = [policy_for(each, loaded)[0] for each in policies]
        for name, each in zip(names, policies, strict=True):
            with progress_bar(printable(name)) as progress:
                runs.append(simulator.simulate(loaded, each, ahead, step, progress=progress))
    share_optimum(runs)
    text = report.as_json(runs) if json else report.as_text(runs)
    if out:
        report.save_table(out, runs)
    if plot:
        from cvxjstrc.online.picture import draw_runs
        from cvxjstrc.views.plots.saving import save_figure

        save_figure(plot, draw_runs(runs))
    print(text)
