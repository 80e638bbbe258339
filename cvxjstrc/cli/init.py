"""``cvxjstrc init``: a commented scenario to start from."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    file: Annotated[Path, typer.Argument(help="The TOML file to create.")] = Path("scenario.toml"),
) -> None:
    """Write a commented scenario to start from. Nothing is overwritten."""
    import shlex

    from cvxjstrc.files.scenario.template import write_template
    from cvxjstrc.files.source import printable

    write_template(file)
    name = printable(str(file))
    print(f"Wrote {name}. Edit it, then run: cvxjstrc check {shlex.quote(name)}")
