"""Minimum-energy sensing and transmission schedules, solved twice and certified.

The names in ``__all__`` are the public API. Each loads on first use, so that importing the
package costs neither cvxpy nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from cvxjstrc import height
    from cvxjstrc.errors import CvxjstrcError, InfeasibleError, ScenarioError, SolverError
    from cvxjstrc.experiments.sweep import sweep
    from cvxjstrc.files.scenario import load, save
    from cvxjstrc.files.schedule import load_schedule, save_schedule
    from cvxjstrc.model.model import Model
    from cvxjstrc.online.resume import solve
    from cvxjstrc.online.run import Run
    from cvxjstrc.online.simulator import simulate
    from cvxjstrc.online.state import State
    from cvxjstrc.problem.parts import Device
    from cvxjstrc.problem.scenario import Channel, Scenario, Sensor, Server, Steps, Tasks
    from cvxjstrc.problem.schedule import Schedule
    from cvxjstrc.problem.solution import Solution
    from cvxjstrc.validation.crosscheck import check
    from cvxjstrc.validation.verify import verify
    from cvxjstrc.views import plot

_HOMES = {
    "errors": ["CvxjstrcError", "InfeasibleError", "ScenarioError", "SolverError"],
    "problem.parts": ["Channel", "Device", "Sensor", "Server", "Steps"],
    "problem.tasks": ["Tasks"],
    "problem.scenario": ["Scenario"],
    "problem.solution": ["DeviceSolution", "Diagnostics", "Energy", "Solution"],
    "problem.prices": ["Prices"],
    "problem.schedule": ["Schedule"],
    "files.scenario": ["load", "save"],
    "files.schedule": ["load_schedule", "save_schedule"],
    "model.model": ["Model"],
    "validation.crosscheck": ["check"],
    "validation.verify": ["verify"],
    "experiments.sweep": ["sweep"],
    "online.resume": ["solve"],
    "online.run": ["Run"],
    "online.simulator": ["simulate"],
    "online.state": ["State"],
}
_MODULES = {"height": "height", "plot": "views.plot"}

__all__ = [
    "Channel",
    "CvxjstrcError",
    "Device",
    "InfeasibleError",
    "Model",
    "Run",
    "Scenario",
    "ScenarioError",
    "Schedule",
    "Sensor",
    "Server",
    "Solution",
    "SolverError",
    "State",
    "Steps",
    "Tasks",
    "check",
    "height",
    "load",
    "load_schedule",
    "plot",
    "save",
    "save_schedule",
    "simulate",
    "solve",
    "sweep",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
