"""Judging rows: which claims are false, and which instances count as solved."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from cvxjstrc.accuracy.instances.families import position
from cvxjstrc.accuracy.methods import FORMULATIONS, Method
from cvxjstrc.accuracy.runs.results_table import Row
from cvxjstrc.support.arrays import Floats

OPTIMAL = "optimal"
NOT_APPLICABLE = "not_applicable"  # a fast engine, on a scenario outside its model
NO_OPTIMUM = "no_optimum"  # there was nothing proven to measure against
LICENCE = "licence"  # the solver did not run, for want of a licence
NOT_RUN = (NO_OPTIMUM, LICENCE)  # these say nothing about the solver, so a rerun tries again

# The square root of the usual gap tolerance, since the energy is quadratic near its minimum.
ACCURACY = 1e-4
SHORTEST_TIME = 1e-6  # in s; a time of 0 would have no place in a ratio


def method_of(row: Row) -> Method:
    return Method(row.formulation, row.solver, row.tolerance)


def sort_key(row: Row) -> tuple[int, str, float, int]:
    """Order rows by method and instance. A table has them in the order of finishing."""
    places = {name: place for place, name in enumerate(FORMULATIONS)}
    formulation = places.get(row.formulation, len(places))
    return formulation, row.solver, -(row.tolerance or math.inf), position(row.instance)


def by_method(rows: Iterable[Row]) -> dict[Method, list[Row]]:
    """Group the rows that were really tried, in the order that they come."""
    groups = defaultdict(list)
    for row in rows:
        if row.status not in (NOT_APPLICABLE, *NOT_RUN):
            groups[method_of(row)].append(row)
    return dict(groups)


def is_solved(row: Row, accuracy: float) -> bool:
    return row.status == OPTIMAL and row.error <= accuracy


def is_false_claim(row: Row, accuracy: float) -> bool:
    """Whether a run said "optimal" and gave rates that miss the accuracy, or gave none."""
    return row.status == OPTIMAL and not is_solved(row, accuracy)


def profiles(rows: list[Row], accuracy: float) -> dict[Method, tuple[Floats, Floats]]:
    """Return each method's performance profile: time ratios, and the share solved within each.

    A ratio is to the fastest method that solved the instance, without the time for compiling. The
    share is of all instances. A run whose time is not known is left out.
    """
    groups = by_method(rows)
    instances = {row.instance for group in groups.values() for row in group}
    times: dict[Method, list[tuple[str, float]]] = {m: [] for m in by_method(timed(rows))}
    fastest = dict.fromkeys(instances, math.inf)
    for row in rows:
        if row.solve_seconds and is_solved(row, accuracy):
            times[method_of(row)].append((row.instance, row.solve_seconds))
            fastest[row.instance] = min(fastest[row.instance], row.solve_seconds)
    return {
        method: (
            np.sort([seconds / fastest[instance] for instance, seconds in solved]),
            np.arange(1, len(solved) + 1) / len(instances),
        )
        for method, solved in times.items()
    }


def timed(rows: list[Row]) -> list[Row]:
    """Return the rows of the methods that have a time on any run."""
    methods = {method_of(row) for row in rows if row.solve_seconds}
    return [row for row in rows if method_of(row) in methods]
