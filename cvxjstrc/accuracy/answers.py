"""Asking a method for its answer, and timing it. Nothing here knows the optimum."""

import time
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

from cvxjstrc.accuracy.methods import ENGINES, PROGRAMS, Method, takes_options
from cvxjstrc.accuracy.scores import NOT_APPLICABLE, OPTIMAL
from cvxjstrc.engines import fast_engine, solve
from cvxjstrc.errors import SolverError
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.fleet import Fleet
from cvxjstrc.problem.scenario import Scenario, Tasks
from cvxjstrc.problem.schedule import Schedule

if TYPE_CHECKING:
    from cvxjstrc.conic.solvers import Call


@dataclass(frozen=True)
class Answer:
    """What a method claims, with its sensing and transmit rates if it gave any."""

    status: str
    rates: tuple[Floats, Floats] | None = None
    iterations: int | None = None
    compile_seconds: float | None = None
    solve_seconds: float | None = None
    message: str = ""


def answer_of(method: Method, scenario: Scenario, time_limit: float) -> Answer:
    """Run a method, once its code is loaded. ``time_limit`` (s) is for the solver's own time."""
    if method.solver in ENGINES:
        if method.solver == "height" and fast_engine(Epochs(scenario)) != "height":
            return Answer(NOT_APPLICABLE, message="The scenario is outside the paper's model.")
        _from_engine(method.solver, scenario)  # which kernels it loads depends on the scenario
        return _from_engine(method.solver, scenario)
    _warm_up(method.solver)
    started = time.perf_counter()
    ask = _from_program if method.formulation in PROGRAMS else _from_corrections
    answer, calls = ask(
        method, Epochs(scenario), time_limit if takes_options(method.solver) else None
    )
    elapsed = time.perf_counter() - started
    solving = sum(call.solve_time for call in calls)
    counts = [int(call.iterations) for call in calls if call.iterations is not None]
    if answer.status != OPTIMAL and solving >= time_limit:
        answer = replace(answer, status="time_limit", message=answer.message or answer.status)
    return replace(
        answer,
        iterations=sum(counts) if counts else None,
        compile_seconds=elapsed - solving,
        solve_seconds=solving,
    )


def _from_engine(engine: str, scenario: Scenario) -> Answer:
    started = time.perf_counter()
    try:
        solution = solve(scenario, engine=engine)
        rounds = solution.diagnostics.rounds if solution.diagnostics else None
        answer = Answer(OPTIMAL, _rates(solution), rounds)
    except SolverError as error:
        answer = _refusal(error)
    return replace(answer, compile_seconds=0.0, solve_seconds=time.perf_counter() - started)


def _from_program(
    method: Method, epochs: Epochs, time_limit: float | None
) -> tuple[Answer, list["Call"]]:
    from cvxjstrc.conic.formulations import formulate
    from cvxjstrc.conic.solvers import run, solver_options

    program = formulate(epochs, method.formulation)
    options = solver_options(method.solver, method.tolerance, time_limit)
    call = run(program.problem, method.solver, options)
    try:
        return Answer(call.status, program.rates()), [call]
    except SolverError:
        return Answer(call.status), [call]


def _from_corrections(
    method: Method, epochs: Epochs, time_limit: float | None
) -> tuple[Answer, list["Call"]]:
    from cvxpy import Problem

    from cvxjstrc.conic.engine import Session, solve_in

    class Rationed(Session):
        """All the rounds share the time that a single program gets."""

        def solve(self, problem: Problem) -> bool:
            left = time_limit and time_limit - sum(call.solve_time for call in self.calls)
            if left is not None and left <= 0:
                return False
            # A session would take earlier calls that outlasted what is left for time-outs.
            single = Session(self.solver, self.tolerance, left)
            answered = single.solve(problem)
            self.calls += single.calls
            return answered

    session = Rationed(method.solver, method.tolerance)
    try:
        return Answer(OPTIMAL, _rates(solve_in(session, Fleet(epochs.scenario)))), session.calls
    except SolverError as error:
        return _refusal(error), session.calls


@cache
def _warm_up(solver: str) -> None:
    """Pay for the imports, so that no run does."""
    _from_program(Method("series", solver), Epochs(Scenario(Tasks([1, 2], [1e6, 1e6]))), None)


def _refusal(error: SolverError) -> Answer:
    rates = _rates(error.last_point) if error.last_point else None
    return Answer(
        "inaccurate" if error.status == OPTIMAL else error.status, rates, message=str(error)
    )


def _rates(schedule: Schedule) -> tuple[Floats, Floats]:
    return schedule.sensing_rate, schedule.transmit_rate
