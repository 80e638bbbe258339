"""Minimum-energy sensing and transmission schedules, solved twice and certified.

The names in ``__all__`` are the public API. Each loads on first use, so that importing the
package costs neither cvxpy nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from cvxjstrc import height, paper
    from cvxjstrc.errors import CvxjstrcError, InfeasibleError, ScenarioError, SolverError
    from cvxjstrc.experiments.sweep import sweep
    from cvxjstrc.experiments.table import Sweep
    from cvxjstrc.files.scenario import load, save
    from cvxjstrc.files.schedule import load_schedule, save_schedule
    from cvxjstrc.model.model import Model
    from cvxjstrc.model.result import ModelSolution
    from cvxjstrc.online.resume import solve
    from cvxjstrc.online.run import Run
    from cvxjstrc.online.simulator import simulate
    from cvxjstrc.online.state import State
    from cvxjstrc.problem.parts import Channel, Device, Sensor, Server, Steps
    from cvxjstrc.problem.prices import Prices
    from cvxjstrc.problem.scenario import Scenario
    from cvxjstrc.problem.schedule import Schedule
    from cvxjstrc.problem.solution import DeviceSolution, Diagnostics, Energy, Solution
    from cvxjstrc.problem.tasks import Tasks
    from cvxjstrc.validation.crosscheck import Report, check
    from cvxjstrc.validation.findings import Finding
    from cvxjstrc.validation.judge.violations import Violation
    from cvxjstrc.validation.verify import Verdict, verify
    from cvxjstrc.views import plot

_HOMES = {
    "errors": ["CvxjstrcError", "InfeasibleError", "ScenarioError", "SolverError"],
    "experiments.sweep": ["sweep"],
    "experiments.table": ["Sweep"],
    "files.scenario": ["load", "save"],
    "files.schedule": ["load_schedule", "save_schedule"],
    "model.model": ["Model"],
    "model.result": ["ModelSolution"],
    "online.resume": ["solve"],
    "online.run": ["Run"],
    "online.simulator": ["simulate"],
    "online.state": ["State"],
    "problem.parts": ["Channel", "Device", "Sensor", "Server", "Steps"],
    "problem.prices": ["Prices"],
    "problem.scenario": ["Scenario"],
    "problem.schedule": ["Schedule"],
    "problem.solution": ["DeviceSolution", "Diagnostics", "Energy", "Solution"],
    "problem.tasks": ["Tasks"],
    "validation.crosscheck": ["Report", "check"],
    "validation.findings": ["Finding"],
    "validation.judge.violations": ["Violation"],
    "validation.verify": ["Verdict", "verify"],
}
_MODULES = {"height": "height", "paper": "paper", "plot": "views.plot"}

__all__ = [
    "Channel",
    "CvxjstrcError",
    "Device",
    "DeviceSolution",
    "Diagnostics",
    "Energy",
    "Finding",
    "InfeasibleError",
    "Model",
    "ModelSolution",
    "Prices",
    "Report",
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
    "Sweep",
    "Tasks",
    "Verdict",
    "Violation",
    "check",
    "height",
    "load",
    "load_schedule",
    "paper",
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
