"""``cvxjstrc score``: the answers of a solver outside Python, against the exported optima."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cvxjstrc.cli.bench import Accuracy, accuracy_of, report
from cvxjstrc.cli.options import Json

if TYPE_CHECKING:
    from cvxjstrc.accuracy.runs.results_table import Row

_MOST_FAILURES_SHOWN = 10


def score(
    exports: Annotated[
        Path, typer.Argument(metavar="EXPORTS", help="The folder that `cvxjstrc export` wrote.")
    ],
    answers: Annotated[
        Path,
        typer.Argument(
            metavar="ANSWERS", help="A folder with NAME.txt or NAME.npy for each NAME.cbf."
        ),
    ],
    solver: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The solver's name in the report; by default ANSWERS."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where the results and the report go.")
    ] = Path("score-results"),
    tolerance: Annotated[
        str, typer.Option(metavar="NUMBER", help="The tolerance that the solver was given.")
    ] = "default",
    accuracy: Accuracy = None,
    as_json: Json = False,
) -> None:
    """Score any solver's answers to exported programs, with the same report as bench.

    An answer is the solution vector, one number a line. A missing, short or non-finite answer is
    a failure. NAME.json beside it may give the solver's status, seconds and iterations. Solvers
    that are scored into the same folder share one report.
    """
    from cvxjstrc.accuracy.exchange import outside
    from cvxjstrc.accuracy.methods import tolerance_of
    from cvxjstrc.accuracy.report.markdown import require_no_other_report

    folder, answers, accuracy = out.expanduser(), answers.expanduser(), accuracy_of(accuracy)
    require_no_other_report(folder)
    name = solver or answers.resolve().name
    scores = outside.score(exports.expanduser(), answers, name, tolerance_of(tolerance))
    rows = list(scores.values())
    summary = report(folder, outside.save_scores(folder, rows), accuracy)
    if as_json:
        entries = [_entry(name, row, accuracy) for name, row in scores.items()]
        print(json.dumps({"answers": entries}, indent=2, allow_nan=False))
    else:
        print(*_failures(rows), summary, sep="\n")


def _entry(name: str, row: "Row", accuracy: float) -> dict[str, Any]:
    from cvxjstrc.accuracy.runs.measures import ERRORS
    from cvxjstrc.accuracy.runs.scores import is_solved

    keys = *ERRORS, "cone_violation", "primal_residual", "objective_error", "error"
    errors = {key: getattr(row, key) for key in keys}
    return {
        "name": name,
        **{key: None if error == math.inf else error for key, error in errors.items()},
        "solved": is_solved(row, accuracy),
        "met_tolerance": row.met_tolerance,
        **{key: getattr(row, key) for key in ("status", "instance", "formulation", "message")},
    }


def _failures(rows: list["Row"]) -> list[str]:
    """Return the lines that say which answers could not be scored."""
    from cvxjstrc.files.source import printable

    unusable = [row for row in rows if row.rate_error is None and row.message]
    reasons = [f"  {printable(row.message)}" for row in unusable]
    if not reasons:
        return []
    shown, hidden = reasons[:_MOST_FAILURES_SHOWN], len(reasons) - _MOST_FAILURES_SHOWN
    more = [f"  The table of results has the other {hidden}."] if hidden > 0 else []
    return [f"No usable answer for {len(reasons)} of {len(rows)} programs:", *shown, *more, ""]
