"""Holding an answer against the paper's own program."""

from collections.abc import Iterator, Sequence

import numpy as np

from cvxjstrc.judge.findings import Finding, both, share
from cvxjstrc.programs.paper_scope import features_beyond
from cvxjstrc.results.schedule import on_grid
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario


def published_findings(
    scenario: Scenario, solutions: Sequence[Solution], labels: Sequence[str], tolerance: float
) -> Iterator[Finding]:
    """Evaluate each answer in P2 or P3, if that is the scenario's problem. Nothing is solved."""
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
