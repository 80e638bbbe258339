"""The table of engines, and ``solve``, which runs them until the judge accepts an answer.

The command line reads the table for its help, so this module imports NumPy only when it solves.
"""

import reprlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from cvxjstrc.errors import ScenarioError, SolverError, notice, suggest
from cvxjstrc.support import progress

if TYPE_CHECKING:
    from cvxjstrc.network.fleet import Fleet
    from cvxjstrc.results.solution import Solution
    from cvxjstrc.scenario.scenario import Scenario


class Engine(NamedTuple):
    """An entry in the table of engines.

    The module ``engines/<name>/engine.py`` has ``refusals(fleet)``, which lists in words what it
    cannot handle, and ``solve(fleet)``. A summary gives the ``method``, unless the answer has
    diagnostics that say more. A ``direct`` engine does not iterate and is faster than the judge,
    so ``solve`` leaves its proof until ``solution.gap`` is read.
    """

    method: str
    direct: bool = False


# In the order in which "auto" tries them.
ENGINES = {
    "height": Engine("the paper's taut strings, with a search for the best height", direct=True),
    "ladder": Engine("an interior-point method"),
    "decomposition": Engine("water-filling, split at the overloaded windows"),
    "band": Engine("an interior-point method on the prices"),
    "conic": Engine("conic programming"),
}
GENERAL = "conic"  # the engine that handles every scenario, and the only one that takes a solver
# A direct engine solves fewer epochs in about the time that a progress line takes to set up.
_QUICK_EPOCHS = 1_000


def solve(
    scenario: "Scenario", engine: str = "auto", solver: str | None = None, *, prove: bool = False
) -> "Solution":
    """Return the first answer that the judge accepts, from the engines that ``engine`` stands for.

    A direct engine's answer is returned without the judge, unless it is asked to ``prove`` it.

    >>> import cvxjstrc as cj
    >>> solve(cj.load("paper")).gap < 1e-12
    True
    """
    fleet, name = _first_engine(scenario, engine, solver)
    notes: list[str] = []
    while True:
        try:
            solution = _run(name, fleet, solver)
            if prove or not ENGINES[name].direct:
                _require_proof(solution)
            break
        except SolverError as error:
            later = [*ENGINES][[*ENGINES].index(name) + 1 :] if engine.lower() == "auto" else []
            if (following := next(_applicable(fleet, later), None)) is None:
                raise
            notes.append(
                f"The {name} engine failed ({error.status}), so the {following} engine took over."
            )
            notice(_located(scenario, notes[-1]))
            name = following
    if notes and (how := solution.diagnostics):
        solution._store(diagnostics=replace(how, notes=(*notes, *how.notes)))
    return solution


def unjudged(scenario: "Scenario", engine: str, solver: str | None = None) -> "Solution":
    """Return one engine's answer as it is, for a caller that judges or scores it."""
    fleet, name = _first_engine(scenario, engine, solver)
    return _run(name, fleet, solver)


def engines_for(fleet: "Fleet", but: str = "") -> Iterator[str]:
    """Yield the engines that apply, the fastest first. Each is imported when its turn comes."""
    return _applicable(fleet, [name for name in ENGINES if name != but])


def _applicable(fleet: "Fleet", names: list[str]) -> Iterator[str]:
    return (name for name in names if not _module(name).refusals(fleet))


def _first_engine(scenario: "Scenario", engine: str, solver: str | None) -> tuple["Fleet", str]:
    """Return the scenario on its epochs, and the engine to start with."""
    name = engine.lower() if isinstance(engine, str) else ""
    if name != "auto" and name not in ENGINES:
        raise ScenarioError(
            f"There is no engine {reprlib.repr(engine)}. {suggest(engine, ['auto', *ENGINES])}"
        )
    if solver is not None and name not in ("auto", GENERAL):
        raise ScenarioError(
            f'The {name} engine uses no solver. Drop the solver, or choose the engine "{GENERAL}".'
        )
    from cvxjstrc.network.fleet import Fleet

    fleet = Fleet(scenario)
    if name != "auto" or solver is not None:
        name = GENERAL if name == "auto" else name
        _require_support(name, fleet)
        return fleet, name
    for name in ENGINES:
        if not _module(name).refusals(fleet):
            return fleet, name
    raise _no_engine(fleet)


def _no_engine(fleet: "Fleet") -> ScenarioError:
    """Name the engines for which a scenario is only too large, or else what none can handle."""
    refusals = {name: " or ".join(_module(name).refusals(fleet)) for name in ENGINES}
    too_large = [name for name, why in refusals.items() if "its limit is" in why]
    reasons = [f"The {n} engine cannot handle {refusals[n]}." for n in too_large or [GENERAL]]
    advice = " Use fewer devices, tasks or gain steps." * bool(too_large)
    message = f"no engine can solve this scenario. {' '.join(reasons)}{advice}"
    return ScenarioError(_located(fleet.scenario, message))


def _require_support(name: str, fleet: "Fleet") -> None:
    if refusals := _module(name).refusals(fleet):
        able = ["auto", *engines_for(fleet)]
        advice = f" Choose one of these engines: {', '.join(able)}." if len(able) > 1 else ""
        message = f"the {name} engine cannot handle {' or '.join(refusals)}.{advice}"
        raise ScenarioError(_located(fleet.scenario, message))


def _run(name: str, fleet: "Fleet", solver: str | None) -> "Solution":
    if ENGINES[name].direct and fleet.count < _QUICK_EPOCHS:
        solution = _module(name).solve(fleet)
    else:
        with progress.stage("Solving"), progress.stage(f"{name} engine"):
            solution = _module(name).solve(fleet, *([] if solver is None else [solver]))
    solution.__dict__["_prove"] = _proven_gap
    return solution


def _require_proof(solution: "Solution") -> None:
    from cvxjstrc.judge.findings import certify

    with progress.stage("Certifying"):
        gap, failure = certify(solution)
    if failure is not None:
        message = f"the {solution.engine} engine's answer could not be certified. {failure}."
        raise SolverError(_located(solution.scenario, message), "not certified", solution)
    solution._store(gap=gap)


def _proven_gap(solution: "Solution") -> float:
    from cvxjstrc.judge.findings import certify

    return certify(solution)[0]


def _located(scenario: "Scenario", message: str) -> str:
    from cvxjstrc.scenario.scenario import located

    return located(scenario, message)


@cache
def _module(name: str) -> Any:
    return import_module(f"cvxjstrc.engines.{name}.engine")
