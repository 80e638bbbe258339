"""One run: a method's answer to an instance, measured against the optimum as a row."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cvxjstrc.accuracy.instances.families import Instance
from cvxjstrc.accuracy.methods import Method
from cvxjstrc.accuracy.reference.optimum import Optimum
from cvxjstrc.accuracy.runs.answers import Answer, answer_of
from cvxjstrc.accuracy.runs.cone_residuals import solved_residuals
from cvxjstrc.accuracy.runs.environment import machine, packages
from cvxjstrc.accuracy.runs.measures import errors_of
from cvxjstrc.accuracy.runs.results_table import Row
from cvxjstrc.accuracy.runs.scores import SHORTEST_TIME
from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Scenario

if TYPE_CHECKING:
    from cvxjstrc.accuracy.formulations.formulate import Formulation


@dataclass(frozen=True)
class Trial:
    """All that a worker needs. ``packages`` are the versions that it is expected to have."""

    instance: Instance
    method: Method
    time_limit: float
    optimum: Optimum | None
    packages: str

    def row(self, status: str, **results: Any) -> Row:
        return Row(
            instance=self.instance.name,
            family=self.instance.family,
            fingerprint=self.instance.fingerprint,
            **instance_cells(Fleet(self.instance.scenario), self.optimum),
            solver=str(self.method.solver),
            formulation=self.method.formulation,
            tolerance=self.method.tolerance,
            time_limit=self.time_limit,
            status=status,
            packages=self.packages,
            **results,
        )


def instance_cells(fleet: Fleet | None, optimum: Optimum | None) -> dict[str, Any]:
    """Return an instance's size, its peak r/B and its unique rates, as far as they are known."""
    if optimum is None:
        return {"epochs": fleet.count if fleet else 0, "load": None}
    unique, load = optimum.rates(), optimum.load
    if load is None and fleet is not None:  # an optimum that an earlier release stored
        load = unique["transmit_rate"].max() / fleet.devices[0].rate_scale
    return {
        "epochs": len(optimum.time) - 1,
        "load": load and float(f"{load:.4g}"),
        "only_rate": next(iter(unique)) if len(unique) == 1 else "",
    }


def perform(run: Trial) -> Row:
    """Return a run's row, whatever the solver does."""
    if (found := packages(run.method.solver)) != run.packages:
        raise ScenarioError(
            f"A worker has [{found}], and this run has [{run.packages}]. "
            "Install the same versions on every worker."
        )
    try:
        with np.errstate(all="ignore"):  # cvxpy evaluates the objective at a wild point
            answer = answer_of(run.method, run.instance.scenario, run.time_limit)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust solver is not an Exception
        answer = Answer("crashed", message=f"{type(error).__name__}: {error}")
    errors: dict[str, Any] = {}
    if answer.rates is not None and run.optimum is not None:
        errors = errors_of(answer.rates, Fleet(run.instance.scenario), run.optimum)
        if answer.program is not None:
            errors |= _residuals(answer.program, run.instance.scenario, run.optimum)
    return run.row(
        answer.status,
        **errors,
        iterations=answer.iterations,
        compile_seconds=_microseconds(answer.compile_seconds),
        solve_seconds=_microseconds(answer.solve_seconds),
        machine=machine(),
        message=answer.message,
        tolerance_in_force=answer.tolerance,
    )


def _residuals(program: "Formulation", scenario: Scenario, optimum: Optimum) -> dict[str, Any]:
    from cvxjstrc.accuracy.reference.objective import least_objective

    with np.errstate(all="ignore"):
        return solved_residuals(program.problem, least_objective(scenario, program, optimum))


def _microseconds(seconds: float | None) -> float | None:
    return seconds and max(round(seconds, 6), SHORTEST_TIME)
