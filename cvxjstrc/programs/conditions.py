"""The Karush-Kuhn-Tucker conditions of a program, recomputed at its optimum."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from cvxjstrc.errors import InfeasibleError, ScenarioError, SolverError
from cvxjstrc.programs.evaluation import Point, cone_slack
from cvxjstrc.programs.gradient import gradient
from cvxjstrc.programs.statement import Rule, Statement
from cvxjstrc.scenario.scenario import located
from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.support.display import Printable
from cvxjstrc.support.frames import data_frame

if TYPE_CHECKING:
    import pandas as pd

    from cvxjstrc.programs.readable import Program

# Devices or tasks times epochs. Beyond them, refining a program takes minutes.
MOST_SOLVED = 2_000
# A constraint binds if its slack is below this share of all the data, or of the peak rate. A
# refined optimum is a thousand times as exact.
BINDING_SLACK = 1e-9
_DUAL_UNITS = {"bit": "J/bit", "bit/s": "J/(bit/s)", "": "J"}


@dataclass(frozen=True, eq=False)
class KKTRow:
    """One constraint at the optimum, as ``KKT`` documents it."""

    slack: Floats
    dual: Floats
    binds: Flags
    epoch: np.ndarray
    unit: str
    dual_unit: str
    meaning: str


@dataclass(frozen=True, eq=False)
class KKT(Printable, Mapping[str, KKTRow]):
    """The optimality conditions of a ``Program``. It prints as a table.

    It maps each constraint's name to a row, as in ``kkt["server.buffer"].dual``. A row has the
    constraint's ``meaning``, and four arrays with an entry for each of its entries:

    - ``slack`` is the room that is left, in the row's ``unit``.
    - ``dual`` is the energy that one more unit of room would save, in the row's ``dual_unit``. For
      an exponential cone it is the dual of the cone's last entry. Where several constraints meet,
      the duals are not unique. These are one valid set, and only an upper bound on the saving.
    - ``binds`` is true where no room is left.
    - ``epoch`` is the index into the rates that the entry belongs to.

    Attributes
    ----------
    residuals : dict of str to float
        The relative error in "stationarity", "primal feasibility", "dual feasibility" and
        "complementary slackness", computed from the program's formulas without the solver.
    energy : float
        The least energy, in J.
    time : ndarray, shape (epochs + 1,)
        The edges of the epochs, in s.
    """

    _rows: dict[str, KKTRow] = field(repr=False)
    residuals: dict[str, float]
    energy: float
    time: Floats = field(repr=False)

    def __getitem__(self, name: str) -> KKTRow:
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def binding(self) -> tuple[str, ...]:
        """The names of the constraints that bind somewhere."""
        return tuple(name for name, row in self.items() if row.binds.any())

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas table with a row for each entry of each constraint, in SI units."""
        parts = [
            np.broadcast_arrays(np.array([name]), *map(np.ravel, vars(row).values()))
            for name, row in self.items()
        ]
        titles = ["constraint", *vars(next(iter(self.values())))]
        columns = zip(titles, zip(*parts, strict=True), strict=True)
        return data_frame({title: np.concatenate(column) for title, column in columns})


def conditions_at_optimum(program: "Program") -> KKT:
    """Solve a program, and recompute each condition from its formulas."""
    from cvxjstrc.cones.refine import refine  # postpones cvxpy

    statement = program._statement
    if statement.entries > MOST_SOLVED:
        raise ScenarioError(
            located(program.scenario, f"a variable has {statement.entries:,} entries, but kkt() ")
            + f"takes at most {MOST_SOLVED:,}. Use cvxjstrc.solve(scenario).prices instead."
        )
    result = refine(program.problem)
    if result.status == "infeasible":
        message = "the program is infeasible. cvxjstrc.solve(scenario) names the cause."
        raise InfeasibleError(located(program.scenario, message))
    if result.status != "optimal" or not result.verified:
        raise SolverError(located(program.scenario, "no optimum of the program was verified."))
    names = [each.name for each in statement.with_role("variable")]
    point = Point(statement, {name: np.asarray(program.variables[name].value) for name in names})
    duals = {name: each.dual_value for name, each in program.constraints.items()}
    for name in [rule.name for rule in statement.rules if rule.cone == "exponential"]:
        duals[name] = [_in_place(part) for part in duals[name]]
    return conditions_at(point, duals)


def _in_place(dual: Floats) -> Floats:
    """Return a dual of a matrix of exponential cones, with each entry at its own cone.

    Older versions of cvxpy, such as 1.6, list the cones by column but fill the duals in by row.
    """
    import cvxpy as cp

    trial = cp.ExpCone(*(cp.Variable((2, 2)) for _ in range(3)))
    trial.save_dual_value(np.repeat(np.arange(4.0), 3))
    filled_by_row = trial.dual_value[0][0, 1] == 1
    return dual.ravel().reshape(dual.shape, order="F") if filled_by_row else dual


def conditions_at(point: Point, duals: Mapping[str, Any]) -> KKT:
    """Return the conditions at any point, with any duals in cvxpy's convention."""
    statement, energy = point.statement, point.energy
    terms = [gradient(point, statement.objective, 1.0)]
    rows, primal, dual, slackness = {}, 0.0, 0.0, 0.0
    for rule in statement.rules:
        slack, price = point.slack(rule), np.asarray(duals[rule.name])
        sides = rule.sides
        if rule.cone == "exponential":
            u, v, w = price
            # (u, v, w) is in the dual cone exactly if (u - v, -u, w) is in the cone.
            wrong_sign, weights = -cone_slack(u - v, -u, w), [-u, -v, -w]
        else:
            price = price.reshape(slack.shape)
            wrong_sign = -price if rule.cone == "nonnegative" else 0 * price
            weights = [-price, price] if ">=" in rule.code else [price, -price]
        terms += [gradient(point, *pair) for pair in zip(sides, weights, strict=True)]
        paid = sum(
            point.compute(side) * weight for side, weight in zip(sides, weights, strict=True)
        )
        scale = point.scale(rule)
        primal = max(primal, float(np.max(-slack)) / scale)
        dual = max(dual, float(np.max(wrong_sign)) * scale / (energy or 1.0))
        slackness += float(np.abs(paid).sum()) / (energy or 1.0)
        rows[rule.name] = KKTRow(
            slack,
            price[2] if rule.cone == "exponential" else price,
            slack <= BINDING_SLACK * scale,
            _epochs(statement, rule, slack.shape),
            rule.unit,
            _DUAL_UNITS[rule.unit],
            rule.meaning,
        )
    residuals = {
        "stationarity": _stationarity(terms),
        "primal feasibility": primal,
        "dual feasibility": dual,
        "complementary slackness": slackness,
    }
    return KKT(rows, residuals, energy, statement.time)


def _stationarity(terms: list[dict[str, Floats]]) -> float:
    """Return the largest entry of the Lagrangian's gradient, over the largest of its terms.

    Rates, airtimes and powers have different units, so each variable is measured by itself. One
    whose terms all vanish, such as a free sensing rate, takes the scale of the transmit rate.
    """
    sums, sizes = {}, {}
    for name in {name for term in terms for name in term}:
        parts = [term[name] for term in terms if name in term]
        sums[name] = float(np.abs(np.sum(parts, axis=0)).max())
        sizes[name] = float(np.abs(parts).max())
    for sensing, sending in "sr", "xy":
        if sensing in sizes:
            sizes[sensing] = max(sizes[sensing], sizes[sending])
    return max(error and error / sizes[name] for name, error in sums.items())


def _epochs(statement: Statement, rule: Rule, shape: tuple[int, ...]) -> np.ndarray:
    """Return the epoch of each entry of a constraint."""
    for each in statement.with_role("set"):
        if "k" in each.indices and f"{each.name}]" in rule.code:
            return np.nonzero(each.value ^ (f"~{each.name}]" in rule.code))[-1]
    return np.broadcast_to(np.arange(statement.sizes["k"]), shape)
