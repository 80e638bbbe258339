"""The seven result figures of the paper, each with its data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.scenario.scenario_file import load
from cvxjstrc.files.schedule.schedule_file import save_schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.fields import Quantity, number
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.studies.columns import SweepTable
from cvxjstrc.studies.outcomes import OK
from cvxjstrc.studies.pictures import overview_figure
from cvxjstrc.studies.sweep import sweep
from cvxjstrc.studies.table import Sweep
from cvxjstrc.views.plots import plot
from cvxjstrc.views.plots.saving import new_figure, save_figure

# The paper's text gives no ranges. These hold its example and its 380 s, and stop before the
# largest task outgrows the buffer.
VALUES = {
    "tasks.data": range(1500, 3501, 125),
    "tasks.deadline": range(200, 501, 20),
    "horizon": range(200, 501, 20),
    "server.buffer": range(700, 1201, 25),
}
RATE_FIGURES = {"rates": "paper", "rates-buffer": "paper-buffer"}
ENERGY_FIGURES = {
    "energy-data": ("paper", ["tasks.data"]),
    "energy-duration": ("paper", ["horizon", "tasks.deadline"]),
    "energy-data-buffer": ("paper-buffer", ["tasks.data"]),
    "energy-duration-buffer": ("paper-buffer", ["horizon", "tasks.deadline"]),
    "energy-capacity": ("paper", ["server.buffer"]),
}
_WINDOW = {"horizon": "window stretches", "tasks.deadline": "window stays"}
_FIGURE_DPI = 100


def example(name: str, gain: Quantity) -> Scenario:
    """Return one of the paper's two examples with this mean gain, which its name then tells."""
    scenario = load(name)
    channel = replace(scenario.channel, gain=number(gain, "gain", "the mean gain"))
    return replace(scenario, channel=channel, name=f"{name}, gain {channel.gain:g}")


def paper_sweep(name: str, field: str, gain: Quantity, draws: int, seed: int) -> Sweep:
    """Return the four schemes over the values that the figures use."""
    scenario = example(name, gain)
    return sweep(scenario, field, VALUES[field], draws=draws, seed=seed, baselines=True)


def write_figures(
    folder: Path, suffix: str, gain: Quantity, draws: int, seed: int
) -> Iterator[Path]:
    """Write each picture and its CSV file, and yield their paths.

    Everything is solved first, so that a bad argument leaves an earlier set of figures whole.
    """
    solutions = {name: solve(example(source, gain)) for name, source in RATE_FIGURES.items()}
    sweeps = {
        name: {field: _complete(paper_sweep(source, field, gain, draws, seed)) for field in fields}
        for name, (source, fields) in ENERGY_FIGURES.items()
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ScenarioError(
            f"{folder}: cannot create this folder ({error.strerror}). Name another with --out."
        ) from None
    for name in (*solutions, *sweeps):
        picture, data = folder / f"{name}.{suffix}", folder / f"{name}.csv"
        if name in solutions:
            save_figure(picture, _rates_figure(solutions[name]), _FIGURE_DPI)
            save_schedule(solutions[name], data)
        else:
            save_figure(picture, _energy_figure(sweeps[name]), _FIGURE_DPI)
            _summaries(sweeps[name]).save(data)
        yield from (picture, data)


def _complete(table: Sweep) -> Sweep:
    if (failed := table["status"] != OK).any():
        raise ScenarioError(f"A draw has no answer: {table['message'][failed.argmax()]}")
    return table


def _rates_figure(solution: Solution) -> Figure:
    figure = new_figure((9.6, 3.8))
    left, right = figure.subplots(1, 2)
    plot.string(solution, left)
    plot.rates(solution, right)
    figure.suptitle(solution.scenario.name)
    return figure


def _energy_figure(sweeps: Mapping[str, Sweep]) -> Figure:
    """The draws are the same at every point, so their intervals would only hide the trend."""
    overviews = {_WINDOW.get(field, ""): each._overview() for field, each in sweeps.items()}
    return overview_figure(overviews, intervals=False)


def _summaries(sweeps: Mapping[str, Sweep]) -> SweepTable:
    parts = [each.summary().columns for each in sweeps.values()]
    return SweepTable({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
