"""``cvxjstrc sweep``."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cvxjstrc.cli.options import Plot, ScenarioName, Width, require_output, require_plot
from cvxjstrc.cli.parallel import Jobs, Scheduler
from cvxjstrc.errors import InfeasibleError, ScenarioError, SolverError, suggest
from cvxjstrc.support.progress_bar import progress_bar

if TYPE_CHECKING:
    from cvxjstrc.studies.table import Sweep

# A value such as -30dB is no option.
SETTINGS = {"ignore_unknown_options": True}

Draws = Annotated[
    int, typer.Option(metavar="N", min=0, help="Rayleigh draws at each point; 0 for no fading.")
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The seed of the draws and of RH.")]

_DEFAULT_POINTS, _MOST_POINTS = 11, 1_000_000


def sweep(
    context: typer.Context,
    scenario: ScenarioName,
    field: Annotated[
        str, typer.Argument(metavar="FIELD", help="A dotted name, such as server.buffer.")
    ],
    values: Annotated[
        list[str] | None, typer.Argument(help="Its values, such as 700 1kbit none.")
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="VALUE", help="A range's first value.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="VALUE", help="A range's last value.")
    ] = None,
    points: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=2,
            max=_MOST_POINTS,
            help=f"The values in a range; else {_DEFAULT_POINTS}.",
        ),
    ] = None,
    log: Annotated[
        bool, typer.Option("--log", help="Step by equal ratios, as a range in decibels does.")
    ] = False,
    draws: Draws = 0,
    seed: Seed = 0,
    coherence: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Draw a new fade for each device this often, such as 10ms."
        ),
    ] = None,
    baselines: Annotated[
        bool, typer.Option("--baselines", help="Add the paper's schemes UB, LB and RH.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the whole table.")
    ] = None,
    plot: Plot = None,
    panel: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Plot one statistic alone, such as median_total_energy."),
    ] = None,
    width: Width = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Solve a scenario at many values of one field.

    \b
    cvxjstrc sweep paper server.buffer 600 700 1kbit none
    cvxjstrc sweep paper channel.gain --from -60dB --to 0dB --baselines --plot gain.png

    A FIELD is named as in the scenario file, and one device's as in devices.phone.channel.gain.
    tasks.data is the total and tasks.deadline the last deadline, with the proportions kept, and
    horizon stretches every time. tasks.within is the time from each release to its deadline.
    tasks.data.4 is the fourth task alone. sensor.busy and channel.outages take .start, .end,
    .length or .shift. channel.gain.factor multiplies the gains of all devices.
    """
    import cvxjstrc as cj
    from cvxjstrc.files.source import sparing
    from cvxjstrc.studies.outcomes import ENERGIES
    from cvxjstrc.studies.variation import variation
    from cvxjstrc.support.executors import executor_for

    _require_plain_values(context, [scenario, field], values or [])
    require_output(out, "--out", ".csv")
    require_plot(plot, panel, width)
    if panel is not None:
        from cvxjstrc.studies.pictures import chosen_panel

        chosen_panel(panel, ["height", *ENERGIES, "gap", "ratio"])
    with sparing(out):
        loaded = cj.load(scenario)
    varied = variation(loaded, field)
    if values and (first, last, points, log) == (None, None, None, False):
        chosen = varied.parse(values)
    elif not values and first is not None and last is not None:
        chosen = [*varied.between(first, last, points or _DEFAULT_POINTS, log)]
    else:
        raise ScenarioError(
            "List the values after the field, or give a range with --from and --to (and "
            "--points or --log), but not both."
        )
    with executor_for(jobs, scheduler) as executor, progress_bar("Sweep") as progress:
        table = cj.sweep(
            loaded,
            field,
            chosen,
            draws=draws,
            seed=seed,
            coherence=coherence,
            baselines=baselines,
            executor=executor,
            progress=progress,
        )
    if out:
        table.save(out)
    if plot:
        from cvxjstrc.studies.pictures import overview_figure
        from cvxjstrc.views.plots.saving import dpi_for, save_figure

        save_figure(plot, overview_figure({"": table._overview()}, panel, width), dpi_for(width))
    print(table)
    _require_answers(table)


def _require_plain_values(context: typer.Context, names: list[str], values: list[str]) -> None:
    options = [flag for each in context.command.params for flag in each.opts if flag[0] == "-"]
    for word in (*names, *values):
        if re.match(r"--|-[^\W\d]", word):
            raise ScenarioError(f"There is no option {word[:60]!r}. {suggest(word, options)}")
    for word in values:
        if "," in word:  # 700,800,900 would read as one number
            raise ScenarioError(
                f"The value {word[:60]!r} has a comma. Put spaces between the values, and "
                "write decimals with a point."
            )


def _require_answers(table: "Sweep") -> None:
    """Give the exit code of a sweep in which a solver failed, or no point has an answer."""
    statuses = table["status"]
    if failed := (statuses == "failed").sum():
        raise SolverError(f"{failed:,} of {len(table):,} rows failed; each says why.")
    if not (statuses == "ok").any():
        error = InfeasibleError if (statuses == "infeasible").any() else ScenarioError
        raise error("No point of this sweep has an answer. Choose other values.")
