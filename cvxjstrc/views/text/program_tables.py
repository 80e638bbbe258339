"""What is said about a program and about its optimality conditions, as rows of text."""

import numpy as np

from cvxjstrc.programs.conditions import KKT, KKTRow
from cvxjstrc.programs.listing import objective_meaning
from cvxjstrc.programs.readable import Program
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.phrases import first_few
from cvxjstrc.views.text.scenario_summary import Rows
from cvxjstrc.views.text.summary import Cells

_MOST_RUNS = 5  # of consecutive epochs, that a cell names

DUALS = (
    "A dual is the energy that loosening its constraint by one unit in one epoch would save. "
    "Where several constraints meet, the duals are not unique. These are one valid set, and the "
    "saving can then be far smaller."
)


def meaning_table(program: Program) -> Cells:
    """Return a header, and the cone and the meaning of the objective and of each constraint."""
    meaning, cone = objective_meaning(program._statement)
    rows = [[each.name, each.cone, each.meaning] for each in program.descriptions.values()]
    return [["name", "cone", "meaning"], ["energy", cone, meaning], *rows]


def kkt_table(kkt: KKT) -> Cells:
    """Return a header, and a row for each constraint: where it binds, its slack and its dual."""
    rows = [["constraint", "binds in epochs", "least slack", "largest dual", "meaning"]]
    for name, row in kkt.items():
        slack = 0.0 if row.binds.any() else float(row.slack.min())
        dual = float(row.dual.flat[np.abs(row.dual).argmax()]) if row.binds.any() else 0.0
        amounts = with_prefix(slack, row.unit), with_prefix(dual + 0.0, row.dual_unit)
        rows.append([name, _where(row, len(kkt.time) - 1), *amounts, row.meaning])
    return rows


def kkt_rows(kkt: KKT) -> Rows:
    """Give the least energy, and the residual of each condition."""
    residuals = ", ".join(f"{name} {error:.1g}" for name, error in kkt.residuals.items())
    return [("Energy", with_prefix(kkt.energy, "J")), ("Residuals", residuals), ("Note", DUALS)]


def _where(row: KKTRow, epochs: int) -> str:
    """Name the epochs in which a constraint binds, counted from 1 as in the formulas."""
    binding = np.unique(row.epoch[row.binds]) + 1
    if len(binding) in (0, epochs):
        return "all" if len(binding) else "none"
    runs = np.split(binding, np.flatnonzero(np.diff(binding) > 1) + 1)
    return first_few(["-".join(map(str, np.unique(run[[0, -1]]))) for run in runs], _MOST_RUNS)
