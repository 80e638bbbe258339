"""``cvxjstrc program``."""

from pathlib import Path
from typing import Annotated

import typer

from cvxjstrc.cli.options import ScenarioName, require_output
from cvxjstrc.errors import ScenarioError

_SUFFIXES = {"text": ".txt", "latex": ".tex", "script": ".py"}


def program(
    scenario: ScenarioName,
    latex: Annotated[bool, typer.Option("--latex", help="Give LaTeX for a paper.")] = False,
    script: Annotated[
        bool, typer.Option("--script", help="Give a script that needs only cvxpy and NumPy.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a .txt, .tex or .py file instead of printing."),
    ] = None,
) -> None:
    """Show the scenario's convex program: as formulas, as LaTeX or as a cvxpy script."""
    import cvxjstrc as cj
    from cvxjstrc.files.atomic import write_text
    from cvxjstrc.files.source import sparing

    if latex and script:
        raise ScenarioError("--latex and --script ask for different files. Give one of them.")
    forms = ["latex"] if latex else ["script"] if script else list(_SUFFIXES)
    require_output(out, "--out", *(_SUFFIXES[form] for form in forms))
    form = next(form for form in forms if out is None or out.suffix.lower() == _SUFFIXES[form])
    with sparing(out):
        stated = cj.program(cj.load(scenario))
    text = f"{stated}\n" if form == "text" else getattr(stated, form)()
    if out:
        write_text(out, text)
    else:
        print(text, end="")
