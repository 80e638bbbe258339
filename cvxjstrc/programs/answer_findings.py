"""Evaluating an answer in the scenario's program and in the paper's, without solving either."""

from collections.abc import Iterator, Sequence

import numpy as np

from cvxjstrc.judge.findings import Finding, both, share
from cvxjstrc.programs.evaluation import point_at
from cvxjstrc.programs.paper_scope import features_beyond
from cvxjstrc.programs.statement import state
from cvxjstrc.results.schedule import Schedule, on_grid
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import with_prefix


def program_findings(
    scenario: Scenario, solutions: Sequence[Solution], labels: Sequence[str], tolerance: float
) -> Iterator[Finding]:
    """Evaluate each answer in the program that ``cvxjstrc.program`` shows."""
    statement = state(scenario)
    for solution, label in zip(solutions, labels, strict=True):
        devices: list[Schedule] = list(solution.devices.values()) or [solution]
        columns = (
            np.array([on_grid(each.time, getattr(each, name), statement.time) for each in devices])
            for name in ("sensing_rate", "transmit_rate", "airtime")
        )
        point, reported = point_at(statement, *columns), solution.energy.total
        error = share(abs(point.energy - reported), point.energy)
        detail = f"the objective is {both(point.energy, reported, 'J', ('program', label))}"
        for rule in statement.rules:
            amount = float(np.maximum(-point.slack(rule), 0.0).max())
            if (miss := share(amount, point.scale(rule))) > max(error, tolerance):
                detail = f"{rule.name!r} is missed by {with_prefix(amount, rule.unit)}"
            error = max(error, miss)
        yield Finding(f"readable program ({label})", error, error <= tolerance, None, detail)


def published_findings(
    scenario: Scenario, solutions: Sequence[Solution], labels: Sequence[str], tolerance: float
) -> Iterator[Finding]:
    """Evaluate each answer in P2 or P3, if that is the scenario's problem."""
    if any(features_beyond(scenario)):
        return
    from cvxjstrc.programs import paper  # postpones cvxpy

    name = "P2" if scenario.server.buffer is None else "P3"
    program = paper.build(scenario, name, warn=False)
    for solution, label in zip(solutions, labels, strict=True):
        rates = solution.sensing_rate, solution.transmit_rate
        with np.errstate(all="ignore"):
            program.assign(*(np.nan_to_num(on_grid(solution.time, r, program.time)) for r in rates))
            energy = float(np.asarray(program.energy.value))
            misses = {key: float(np.max(c.violation())) for key, c in program.constraints.items()}
        misses[f"{name}a"] = share(abs(energy - solution.energy.total), energy)
        worst = max(misses, key=misses.__getitem__)
        error, pair = misses[worst], both(energy, solution.energy.total, "J", (name, label))
        detail = f"({worst}) is missed by {error:.3g} of the data"
        if error <= tolerance or worst == f"{name}a":
            detail = f"the objective ({name}a) is {pair}"
        yield Finding(f"{name} as published ({label})", error, error <= tolerance, None, detail)
