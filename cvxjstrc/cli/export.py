"""``cvxjstrc export``: instances for any conic solver, with their optima."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.bench import named_instances, some
from cvxjstrc.errors import ScenarioError
from cvxjstrc.support.progress_bar import progress_bar

_FOLDER = Path("exports")


def export(
    instances: Annotated[
        list[str] | None,
        typer.Argument(help="Names from `cvxjstrc bench --list`, or scenario files."),
    ] = None,
    family: Annotated[list[str] | None, some("NAME", "A whole family, or all.")] = None,
    formulation: Annotated[
        list[str] | None, some("NAME", "printed, rescaled (the default), series or all.")
    ] = None,
    large: Annotated[
        bool, typer.Option("--large", help="Take the families from the large suite.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help=f"By default {_FOLDER}, or the current folder for a single program. "
            "A single program can also be given a name that ends in .cbf.",
        ),
    ] = None,
) -> None:
    """Write instances in the Conic Benchmark Format, each with its 40-digit optimum beside it."""
    from cvxjstrc.accuracy.exchange import export as exporting
    from cvxjstrc.accuracy.instances import families
    from cvxjstrc.files.source import printable

    if not (instances or family or out):
        raise ScenarioError("Name an instance, or a family with --family NAME or --family all.")
    programs = exporting.programs_named(formulation or ["rescaled"])
    chosen = families.suite(family or ([] if instances else ["all"]), large)
    chosen += named_instances(instances or [])
    single, out = len(chosen) * len(programs) == 1, out and out.expanduser()
    if single and (out is None or (out.suffix and not out.is_dir())):
        paths = list(exporting.export(chosen[0], programs[0], out))
    elif out and out.suffix.lower() == ".cbf":
        raise ScenarioError(
            f"{printable(str(out))}: one file cannot hold {len(chosen) * len(programs)} programs. "
            "Give --out a folder."
        )
    else:
        with progress_bar("Instances") as progress:
            paths = exporting.export_all(chosen, programs, out or _FOLDER, progress)
    for path in paths:
        print(printable(str(path)))
