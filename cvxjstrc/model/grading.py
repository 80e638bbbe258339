"""A schedule made elsewhere under a model's added terms: the part of ``verify`` for a Model."""

import math
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.model.completion import SizedConstraint, complete
from cvxjstrc.model.expressions import ModelVariables
from cvxjstrc.model.extended_statement import ModelColumns
from cvxjstrc.model.result import ModelSolution
from cvxjstrc.model.solving import Compiled
from cvxjstrc.model.term_values import miss_of, value_of, with_values
from cvxjstrc.results.schedule import Schedule, cumulative, on_grid
from cvxjstrc.scenario.editing import with_data
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.scenario.units import show
from cvxjstrc.solvers.cvxpy_internals import store, with_arguments
from cvxjstrc.solvers.time_limit import TimedSession
from cvxjstrc.support.arrays import Floats

# The name of the limits that tie variable task sizes to a schedule. The judge reports their
# violations itself, as missed deadlines and overfull buffers.
_SIZES = "the task sizes"


class ModelAssessment(NamedTuple):
    """The fields that ``validation.extended.Assessment`` describes."""

    scenario: Scenario
    optimum: ModelSolution
    broken: list[tuple[str, float, int | None]]
    added_cost: float
    objective_gap: float | None
    notes: list[str]


def assess(compiled: Compiled, schedule: Schedule, tolerance: float) -> ModelAssessment:
    """Judge a schedule with all its columns. The user's variables keep the values that they had."""
    leaves = compiled.leaves.twin()
    twin = Compiled(leaves, compiled.terms.adopted_by(leaves))
    before = [(variable, variable.value) for variable in twin.terms.variables()]
    try:
        return _assess(twin, schedule, tolerance)
    finally:
        for variable, value in before:
            store(variable, value)


def _assess(compiled: Compiled, schedule: Schedule, tolerance: float) -> ModelAssessment:
    leaves, terms, at = compiled.leaves, compiled.terms, compiled.leaves.columns
    rates = _on_epochs(at, schedule, tolerance)
    optimum = compiled.solve(TimedSession.starting(None, None))
    if not optimum.verified:
        message = "the model's optimum is not verified, so no schedule can be measured against it."
        raise SolverError(located(at.fleet.scenario, message), "not certified", optimum)
    best = [value_of(cost).item() for cost in terms.minimised().values()]
    size = sum(map(abs, best)) or compiled.objective_size()
    sizes = compiled.constraint_sizes()

    data = cp.Variable(len(at.sizes), nonneg=True) if leaves.variable_data else None
    values = _values(leaves, rates, data)
    limits = [
        SizedConstraint(
            name, with_arguments(given, [with_values(arg, values) for arg in given.args]), large
        )
        for name, constraints in terms.constraints.items()
        for given, large in zip(constraints, sizes[name], strict=True)
    ]
    cost = with_values(sum(map(cp.sum, terms.minimised().values()), cp.Constant(0.0)), values)
    ties, required = ([], []) if data is None else _delivered(at, rates, data)
    misses = complete([*limits, *ties], required, cost / size)

    broken = [
        (limit.name, miss, _epoch_of(limit, at))
        for limit, miss in zip(limits, misses, strict=False)
        if not miss <= tolerance * limit.size
    ]
    worse = value_of(cost).item() - sum(best)
    worse = math.inf if math.isnan(worse) else worse  # the schedule is outside a term's domain
    scenario, notes = at.fleet.scenario, []
    if data is not None:
        chosen = value_of(data)
        scenario = with_data(scenario, chosen)
        total = show(float(scenario.tasks.data.sum()), "data")
        notes.append(
            f"The schedule was given the best task sizes that it delivers, {total} in all. "
            "The optimum has sizes of its own."
        )
    if terms.variables():
        notes.append("The model's own variables were given the best values for this schedule.")
    if terms.objective is not None:
        return ModelAssessment(scenario, optimum, broken, 0.0, worse / size, notes)
    # The tolerance holds for the added costs as it does for the energy, however large they are.
    added = 0.0 if 0 < worse <= tolerance * size else worse
    return ModelAssessment(scenario, optimum, broken, added, None, notes)


def _on_epochs(at: ModelColumns, schedule: Schedule, tolerance: float) -> Floats:
    """Return the sensing rates, transmit rates and airtimes, each with a row a device."""
    edges = at.fleet.time
    time = np.union1d(edges, schedule.time)
    rows = []
    for device in schedule.devices.values() or [schedule]:
        airtime = 1.0 * (device.transmit_rate > 0) if device.airtime is None else device.airtime
        means = []
        for given in device.sensing_rate, device.transmit_rate, airtime:
            fine = on_grid(device.time, np.asarray(given, dtype=float), time)
            moved = np.bincount(edges.searchsorted(time[:-1], "right"), fine * np.diff(time))
            means.append(moved[1 : len(edges)] / at.fleet.length)
            drift = cumulative(time, fine - on_grid(edges, means[-1], time))
            if np.max(np.abs(drift)) > tolerance * (np.abs(fine) @ np.diff(time)):
                raise _off_the_grid(at, float(time[np.abs(drift).argmax()]))
        rows.append(means)
    return np.moveaxis(np.array(rows), 1, 0)


def _off_the_grid(at: ModelColumns, time: float) -> ScenarioError:
    cause = (
        f"changes at {show(time, 'time')}, within one of the model's epochs, where the added terms "
        "have no meaning. Build the model with cvxjstrc.Model(scenario, times=schedule.time)."
    )
    if time > at.fleet.time[-1]:
        cause = "goes on after the last deadline, where a model ends. Cut it off there."
    return ScenarioError(located(at.fleet.scenario, f"the schedule {cause}"))


def _values(
    leaves: ModelVariables, rates: Floats, data: cp.Variable | None
) -> dict[int, cp.Expression]:
    """Return what stands in for each of the model's leaves, by its ``id``."""
    at, (sensing, sending, airtime) = leaves.columns, rates
    # The energy charges the base price for the tasks' sizes, so these must add up to what is sent.
    sent, due = _sent_to_each_server(at, sending), np.bincount(at.owner, at.sizes)
    tasks = np.bincount(at.owner)
    sizes = at.sizes + ((sent[: len(due)] - due) / np.maximum(tasks, 1))[at.owner]
    with np.errstate(over="ignore"):
        values = leaves.assign(sensing, sending, airtime, sizes)
    done: dict[int, cp.Expression] = {
        id(leaf): cp.Constant(values[columns]) for leaf, columns in leaves.with_columns()
    }
    return done if data is None else done | {id(leaves.data): data / at.unit[at.data]}


def _sent_to_each_server(at: ModelColumns, sending: Floats) -> Floats:
    sent = sending @ at.fleet.length
    if at.fleet.pooled:
        return sent.sum(keepdims=True)
    for index in np.setdiff1d(np.flatnonzero(sent > 0), at.owner):
        message = f"the device {at.fleet.names[index]!r} has no tasks, but sends in the schedule."
        raise ScenarioError(located(at.fleet.scenario, f"{message} Leave that device out."))
    return sent


def _delivered(
    at: ModelColumns, rates: Floats, data: cp.Variable
) -> tuple[list[SizedConstraint], list]:
    """Return the limits on the sizes that these rates deliver in time, and on their totals."""
    fleet, limits, totals = at.fleet, [], []
    curves = np.pad(np.cumsum(rates[:2] * fleet.length, axis=2), ((0, 0), (0, 0), (1, 0)))
    for server in np.unique(at.owner):
        sensed, sent = curves.sum(axis=1) if fleet.pooled else curves[:, server]
        tasks, size = at.owner == server, float(sent[-1]) or float(at.unit[at.data[0]])
        totals.append((1.0 * tasks) @ data == max(sent[-1], 0.0))
        deadlines = np.unique(at.deadline[tasks])
        due = (at.deadline <= deadlines[:, np.newaxis]) & tasks
        for release in np.unique(at.release[tasks]):
            # Each bit is either sensed before some edge of its window, or sent after that edge.
            waiting = np.minimum.accumulate((sensed - sent)[release:])
            later = deadlines > release
            most = sent[deadlines[later]] + waiting[deadlines[later] - release] - sensed[release]
            inside = 1.0 * (due[later] & (at.release >= release))
            limits.append(SizedConstraint(_SIZES, inside @ data <= most, size))
        if np.isfinite(buffer := fleet.devices[0].server_buffer):
            gone = 1.0 * ((at.deadline < deadlines[:, np.newaxis]) & tasks)
            limits.append(SizedConstraint(_SIZES, sent[deadlines] - gone @ data <= buffer, size))
    return limits, totals


def _epoch_of(limit: SizedConstraint, at: ModelColumns) -> int | None:
    """Return the epoch of the worst entry, for a comparison that has an entry an epoch."""
    miss = miss_of(limit.constraint)[0]
    per_epoch = miss.shape == (at.fleet.count,) and not limit.constraint.variables()
    return int(miss.argmax()) if per_epoch else None
