"""``solve``: choosing an engine and running it. Each is imported only when it is used."""

import reprlib
from functools import cache
from importlib import import_module
from typing import Any

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario, located

_MODULES = {"height": "height.engine", "ladder": "ladder.engine", "conic": "conic.engine"}


def solve(scenario: Scenario, engine: str = "auto", solver: str | None = None) -> Solution:
    """Return the schedule of least energy.

    ``engine`` is "height" (the paper's algorithms, for its model only), "ladder" (linear time,
    any scenario) or "conic" (cvxpy, any scenario). "auto" takes the height engine where it
    applies and else the ladder engine, or the conic engine if a ``solver`` is named.

    Raises ScenarioError for bad input, InfeasibleError if no schedule exists, and SolverError
    rather than return an answer that is not accurate.

    >>> import cvxjstrc as cj
    >>> round(cj.solve(cj.load("paper")).height, 6)
    2093.645445
    """
    name = engine.lower() if isinstance(engine, str) else None
    if name != "auto" and name not in _MODULES:
        raise ScenarioError(
            f"There is no engine {reprlib.repr(engine)}. {suggest(engine, ['auto', *_MODULES])}"
        )
    if solver is not None and name not in ("auto", "conic"):
        raise ScenarioError(
            f'The {name} engine uses no solver. Drop the solver, or choose the engine "conic".'
        )
    fleet = Fleet(scenario)
    if name == "auto" and solver is None and (fastest := fast_engine(fleet)):
        return _engine(fastest).solve(fleet)
    name = "conic" if name == "auto" else name
    if refusals := _engine(name).refusals(fleet):
        able = ["auto", *engines_for(fleet)]
        advice = f" Choose one of these engines: {', '.join(able)}." if len(able) > 1 else ""
        message = f"the {name} engine cannot handle {' or '.join(refusals)}.{advice}"
        raise ScenarioError(located(scenario, message))
    return _engine(name).solve(fleet) if solver is None else _engine(name).solve(fleet, solver)


def fast_engine(fleet: Fleet) -> str | None:
    """Return the fastest engine that applies; None if it takes the conic engine."""
    for name in ("height", "ladder"):
        if not _engine(name).refusals(fleet):
            return name
    return None


def engines_for(fleet: Fleet) -> list[str]:
    """Return every engine that applies, the fastest first."""
    return [name for name in _MODULES if not _engine(name).refusals(fleet)]


@cache
def _engine(name: str) -> Any:
    """Return an engine's module, which has ``refusals(fleet)`` and ``solve(fleet)``."""
    return import_module(f"cvxjstrc.engines.{_MODULES[name]}")
