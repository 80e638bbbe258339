"""Minimum-energy sensing and transmission schedules, solved twice and certified.

The names in ``__all__`` are the public API. Each loads on first use, so that importing the
package costs neither cvxpy nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from cvxjstrc import height, paper
    from cvxjstrc.cones.refine import Refinement, refine
    from cvxjstrc.errors import CvxjstrcError, InfeasibleError, ScenarioError, SolverError
    from cvxjstrc.files.scenario.scenario_file import load, save
    from cvxjstrc.files.schedule.schedule_file import load_schedule, save_schedule
    from cvxjstrc.judge.findings import Finding
    from cvxjstrc.judge.violations import Violation
    from cvxjstrc.model.model import Model
    from cvxjstrc.model.result import ModelSolution
    from cvxjstrc.online.run import Run
    from cvxjstrc.online.simulator import simulate
    from cvxjstrc.online.state import State
    from cvxjstrc.programs.conditions import KKT
    from cvxjstrc.programs.readable import Program, program
    from cvxjstrc.results.prices import Prices
    from cvxjstrc.results.schedule import Schedule
    from cvxjstrc.results.solution import DeviceSolution, Diagnostics, Energy, Solution
    from cvxjstrc.scenario.parts import Channel, Device, Sensor, Server, Steps
    from cvxjstrc.scenario.scenario import Scenario
    from cvxjstrc.scenario.tasks import Tasks
    from cvxjstrc.studies.study import study
    from cvxjstrc.studies.sweep import sweep
    from cvxjstrc.studies.table import Study, Sweep
    from cvxjstrc.validation.crosscheck import Report, check
    from cvxjstrc.validation.formulation.diagnosis import check_formulation
    from cvxjstrc.validation.formulation.faults import Fault, FormulationReport
    from cvxjstrc.validation.solve import solve
    from cvxjstrc.validation.verify import Verdict, verify
    from cvxjstrc.views.plots import plot

_HOMES = {
    "cones.refine": ["Refinement", "refine"],
    "errors": ["CvxjstrcError", "InfeasibleError", "ScenarioError", "SolverError"],
    "studies.sweep": ["sweep"],
    "studies.study": ["study"],
    "studies.table": ["Study", "Sweep"],
    "files.scenario.scenario_file": ["load", "save"],
    "files.schedule.schedule_file": ["load_schedule", "save_schedule"],
    "model.model": ["Model"],
    "model.result": ["ModelSolution"],
    "validation.solve": ["solve"],
    "online.run": ["Run"],
    "online.simulator": ["simulate"],
    "online.state": ["State"],
    "scenario.parts": ["Channel", "Device", "Sensor", "Server", "Steps"],
    "programs.conditions": ["KKT"],
    "programs.readable": ["Program", "program"],
    "results.prices": ["Prices"],
    "scenario.scenario": ["Scenario"],
    "results.schedule": ["Schedule"],
    "results.solution": ["DeviceSolution", "Diagnostics", "Energy", "Solution"],
    "scenario.tasks": ["Tasks"],
    "validation.crosscheck": ["Report", "check"],
    "validation.formulation.diagnosis": ["check_formulation"],
    "validation.formulation.faults": ["Fault", "FormulationReport"],
    "judge.findings": ["Finding"],
    "judge.violations": ["Violation"],
    "validation.verify": ["Verdict", "verify"],
}
_MODULES = {"height": "height", "paper": "paper", "plot": "views.plots.plot"}

__all__ = [
    "KKT",
    "Channel",
    "CvxjstrcError",
    "Device",
    "DeviceSolution",
    "Diagnostics",
    "Energy",
    "Fault",
    "Finding",
    "FormulationReport",
    "InfeasibleError",
    "Model",
    "ModelSolution",
    "Prices",
    "Program",
    "Refinement",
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
    "Study",
    "Sweep",
    "Tasks",
    "Verdict",
    "Violation",
    "check",
    "check_formulation",
    "height",
    "load",
    "load_schedule",
    "paper",
    "plot",
    "program",
    "refine",
    "save",
    "save_schedule",
    "simulate",
    "solve",
    "study",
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
