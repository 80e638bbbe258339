"""Asking a method for its answer, and timing it. Nothing here knows the optimum."""

import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cvxjstrc.accuracy.methods import ENGINES, PROGRAMS, Method
from cvxjstrc.accuracy.runs.measures import Rates
from cvxjstrc.accuracy.runs.scores import LICENCE, NOT_APPLICABLE, OPTIMAL
from cvxjstrc.engines.choice import unjudged
from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.tasks import Tasks

if TYPE_CHECKING:
    from cvxjstrc.accuracy.formulations.formulate import Formulation
    from cvxjstrc.solvers.catalogue import Call

_warm_solvers: set[str] = set()


@dataclass(frozen=True)
class Answer:
    """What a method claims, with its rates if it gave any, and the tolerance that was in force."""

    status: str
    rates: Rates | None = None
    iterations: int | None = None
    compile_seconds: float | None = None
    solve_seconds: float | None = None
    message: str = ""
    tolerance: float | None = None
    program: "Formulation | None" = None  # a single program, whose variables hold the answer


def answer_of(method: Method, scenario: Scenario, time_limit: float) -> Answer:
    """Run a method, once its code is loaded. ``time_limit`` (s) is for the solver's own time."""
    if method.solver in ENGINES:
        _from_engine(method.solver, scenario)  # which kernels it loads depends on the scenario
        return _from_engine(method.solver, scenario)
    from cvxjstrc.solvers.catalogue import takes_options

    _warm_up(method.solver)
    started = time.perf_counter()
    ask = _from_program if method.formulation in PROGRAMS else _from_refinement
    limit = time_limit if takes_options(method.solver) else None
    answer, calls = ask(method, Fleet(scenario), limit)
    elapsed = time.perf_counter() - started
    if answer.status == LICENCE:
        return answer
    solving = sum(call.solve_time for call in calls)
    counts = [int(call.iterations) for call in calls if call.iterations is not None]
    if answer.status != OPTIMAL and solving >= time_limit:
        answer = replace(answer, status="time_limit", message=answer.message or answer.status)
    if method.formulation not in PROGRAMS:  # the refinement is part of solving
        solving = elapsed - sum(call.compile_time for call in calls)
    return replace(
        answer,
        iterations=sum(counts) if counts else None,
        compile_seconds=elapsed - solving,
        solve_seconds=solving,
        tolerance=next((call.tolerance for call in calls if call.tolerance), None),
    )


def _from_engine(engine: str, scenario: Scenario) -> Answer:
    started = time.perf_counter()
    try:
        solution = unjudged(scenario, engine)
        rounds = solution.diagnostics.rounds if solution.diagnostics else None
        answer = Answer(OPTIMAL, _rates(solution), rounds)
    except ScenarioError as error:  # the scenario is valid, so the engine has declined it
        return Answer(NOT_APPLICABLE, message=str(error))
    except SolverError as error:
        answer = _refusal(error, scenario)
    return replace(answer, compile_seconds=0.0, solve_seconds=time.perf_counter() - started)


def _from_program(
    method: Method, fleet: Fleet, time_limit: float | None
) -> tuple[Answer, list["Call"]]:
    from cvxjstrc.accuracy.formulations.formulate import formulate
    from cvxjstrc.solvers.catalogue import run, solver_options
    from cvxjstrc.solvers.replies import LicenceError

    program = formulate(fleet, method.formulation)
    options = solver_options(method.solver, method.tolerance, time_limit)
    try:
        call = run(program.problem, method.solver, options)
    except LicenceError as error:
        return _refusal(error, fleet.scenario), []
    try:
        return Answer(call.status, program.rates(), program=program), [call]
    except SolverError:
        return Answer(call.status), [call]


def _from_refinement(
    method: Method, fleet: Fleet, time_limit: float | None
) -> tuple[Answer, list["Call"]]:
    from cvxjstrc.engines.conic.engine import solve_in
    from cvxjstrc.solvers.session import Session

    session = Session(method.solver, method.tolerance, time_limit)
    try:
        return Answer(OPTIMAL, _rates(solve_in(session, fleet))), session.calls
    except SolverError as error:
        return _refusal(error, fleet.scenario), session.calls


def _warm_up(solver: str) -> None:
    """Pay for the imports and for loading the kernels, so that no run does."""
    if solver not in _warm_solvers:
        small = Fleet(Scenario(Tasks([1, 2], [1e6, 1e6])))
        _from_refinement(Method("corrected", solver), small, None)
        _warm_solvers.add(str(solver))


def _refusal(error: SolverError, scenario: Scenario) -> Answer:
    # The last point of several devices has only their totals, which cannot be measured.
    rates = _rates(error.last_point) if error.last_point and len(scenario.devices) < 2 else None
    status = "inaccurate" if error.status == OPTIMAL else error.status
    return Answer(status, rates, message=str(error))


def _rates(schedule: Schedule) -> Rates:
    devices = list(schedule.devices.values()) or [schedule]
    return np.stack([d.sensing_rate for d in devices]), np.stack([d.transmit_rate for d in devices])
