"""The options of commands that spread their work."""

from typing import Annotated

import typer

Jobs = Annotated[
    int, typer.Option("--jobs", "-j", min=1, metavar="N", help="Work in N local processes.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Work on the Dask cluster at this address, such as tcp://127.0.0.1:8786.",
    ),
]
