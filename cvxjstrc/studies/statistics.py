"""The summary of a sweep or a study: what each scheme achieves over the draws, and on which."""

import re
import reprlib
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.studies.intervals import Estimate, mean_of, median_of
from cvxjstrc.studies.outcomes import ENERGIES, FAULTS, INFEASIBLE, OK, VIOLATES, measures_of
from cvxjstrc.support.arrays import Floats


class Measure(NamedTuple):
    """How one of a row's numbers is named on an axis and in a heading, and its least value."""

    label: str
    heading: str
    unit: str
    least: float = 0.0


MEASURES = {
    "height": Measure("height", "height", "bit"),
    "total_energy": Measure("total energy", "total", "J"),
    "sensing_energy": Measure("sensing energy", "sensing", "J"),
    "transmit_energy": Measure("transmit energy", "transmit", "J"),
    "excess_energy": Measure("excess energy", "excess", "J"),
    "gap": Measure("gap to optimum", "gap", "J"),
    "ratio": Measure("ratio to optimum", "ratio", "", 1.0),
    "excess_ratio": Measure("excess ratio", "excess ratio", "", 1.0),
    "delivered_ratio": Measure("delivered ratio", "delivered ratio", "", 1.0),
    "missed": Measure("data missed", "missed bits", "bit"),
    "missed_share": Measure("data missed", "missed", "%"),
}
# A schedule that breaks a limit has these numbers too, and they are the ones that describe it.
OF_VIOLATIONS = ("delivered_ratio", "missed", "missed_share")
STATISTIC_NAMES = re.compile(
    rf"solved|over|(infeasible|failed)_share|(mean|median)_({'|'.join(MEASURES)})(_low|_high)?"
)


def statistics(outcomes: np.ndarray, over: str) -> dict[str, Any]:
    """Return the summary's columns by point and scheme, for outcomes by point, draw and scheme."""
    if over not in ("all", "solved"):
        raise ScenarioError(f"over is {reprlib.repr(over)}. {suggest(over, ['all', 'solved'])}")
    outcomes = outcomes.swapaxes(0, 1)
    status = outcomes["status"]
    solved, infeasible = status == OK, status == INFEASIBLE
    unattained = infeasible | (status == VIOLATES)
    numbers = {name: outcomes[name] for name in measures_of(outcomes)}
    added = {}
    if "ratio" not in numbers:  # a sweep's rows have only the gap
        with np.errstate(invalid="ignore"):
            added["ratio"] = 1 + numbers["gap"] / numbers["total_energy"][..., :1]

    estimates = {}
    for name, values in (numbers | added).items():
        values = values if name in OF_VIOLATIONS else np.where(solved, values, np.nan)
        ranked = values
        if over == "all":
            ranked = _all_or_none(np.where(unattained & (name in ENERGIES), np.inf, values))
            values = _all_or_none(values)
        mean = mean_of(values)
        mean = mean._replace(low=np.maximum(mean.low, np.minimum(MEASURES[name].least, mean.value)))
        estimates[f"mean_{name}"], estimates[f"median_{name}"] = mean, _finite(median_of(ranked))

    # The first draw that is not solved, or else the first of all.
    shown = np.take_along_axis(outcomes, solved.argmin(axis=0)[None], axis=0)[0]
    first = (f"{statistic}_{name}" for name in numbers for statistic in ("mean", "median"))
    columns = {"solved": solved.sum(axis=0)} | {name: estimates[name].value for name in first}
    columns |= {"status": shown["status"], "message": shown["message"], "over": over}
    columns["infeasible_share"] = infeasible.mean(axis=0)
    columns["failed_share"] = np.isin(status, FAULTS).mean(axis=0)
    for name, (value, low, high) in estimates.items():
        columns |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return columns


def _all_or_none(values: Floats) -> Floats:
    return np.where(np.isnan(values).any(axis=0), np.nan, values)


def _finite(median: Estimate) -> Estimate:
    """Leave out a median that is infinite. An infinite end of a finite one's interval stays."""
    return Estimate(*(np.where(np.isinf(median.value), np.nan, each) for each in median))
