"""Instances as CBF files, each with its optimum in a JSON file beside it."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from cvxjstrc import __version__
from cvxjstrc.accuracy.exchange.cbf import ConicForm
from cvxjstrc.accuracy.exchange.outside import BESIDE, FORMAT
from cvxjstrc.accuracy.formulations.formulate import formulate
from cvxjstrc.accuracy.instances.families import Instance
from cvxjstrc.accuracy.methods import PROGRAMS, one_of
from cvxjstrc.accuracy.reference.objective import least_objective, objective_at
from cvxjstrc.accuracy.reference.optimum import Optimum, find_optimum, require_measurable
from cvxjstrc.accuracy.runs.bench import Progress, distinct
from cvxjstrc.accuracy.runs.measures import STREAMS
from cvxjstrc.accuracy.runs.results_table import explaining
from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.atomic import atomic_writer, write_text
from cvxjstrc.files.scenario.mapping import to_mapping
from cvxjstrc.files.source import printable


def programs_named(names: Sequence[str]) -> list[str]:
    """Return the formulations that these names ask for, where "all" stands for every one."""
    if "corrected" in map(str.lower, names):
        raise ScenarioError(
            "The corrected formulation is a solver's answer refined by this package, "
            f"so no file can hold it. Choose from: {', '.join(PROGRAMS)}."
        )
    chosen = {one_of([*PROGRAMS, "all"], name, "formulation") for name in names}
    return [name for name in PROGRAMS if chosen & {name, "all"}]


def export(instance: Instance, formulation: str, path: Path | None = None) -> tuple[Path, Path]:
    """Write one program and its optimum, and return both paths."""
    (formulation,) = programs_named([formulation])
    path = path or Path(f"{instance.name}-{formulation}.cbf")
    if path.suffix.lower() != ".cbf":
        raise ScenarioError(
            f"{printable(str(path))}: end the name given to --out in .cbf, or name a folder."
        )
    return _write(instance, formulation, find_optimum(instance.scenario), path)


def export_all(
    instances: list[Instance], formulations: Sequence[str], folder: Path, progress: Progress
) -> list[Path]:
    """Write each instance in each formulation into a folder, and return all the paths."""
    instances = distinct(instances)
    paths: list[Path] = []
    for instance in instances:
        require_measurable(instance.scenario)
    with explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for done, instance in enumerate(instances):
        progress(done, len(instances))
        optimum = find_optimum(instance.scenario)
        for name in formulations:
            paths += _write(instance, name, optimum, folder / f"{instance.name}-{name}.cbf")
    return paths


def _write(instance: Instance, formulation: str, optimum: Optimum, path: Path) -> tuple[Path, Path]:
    program = formulate(require_measurable(instance.scenario), formulation)
    form = ConicForm(program.problem)
    places = {
        name: dict(zip(("index", "scale"), form.locate(getattr(program, name)), strict=True))
        for name in STREAMS
    }
    unique = optimum.rates()
    record = {
        "format": FORMAT,
        "instance": instance.name,
        "family": instance.family,
        "fingerprint": instance.fingerprint,
        "formulation": formulation,
        "objective": objective_at(optimum, program),
        "program_objective": least_objective(instance.scenario, program, optimum),
        "energy_scale": float(program.scale),
        "energy_offset": float(program.offset),
        "variables": {name: places[name] for name in STREAMS if name in unique},
        "other_variables": {name: places[name] for name in STREAMS if name not in unique},
        "optimum": asdict(optimum),
        "scenario": to_mapping(instance.scenario),
    }
    comments = [
        f"cvxjstrc {__version__}: instance {instance.name!a}, formulation {formulation}",
        f"The {BESIDE} file of the same name has the optimal rates and their variables.",
    ]
    beside = path.with_suffix(BESIDE)
    with atomic_writer(path) as stream:  # so that a new program never lies by an old optimum
        stream.write(form.text(comments).encode())
        write_text(beside, json.dumps(record, indent=1) + "\n")
    return path, beside
