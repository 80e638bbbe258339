"""The figures of docs/programs.md: ``python benchmarks/teaching.py [PART] [SEEDS]``.

``programs`` solves each scenario's script with ``refine`` and compares it with the engines.
``scripts`` runs the scripts of the examples and of a tenth of the seeds, each in a new process.
``slips`` runs ``check_formulation`` on every formulation in tests/formulations.py.
``latex`` compiles each scenario's LaTeX, and needs pdflatex.
"""

import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from formulations import LIKE, RIGHT, SLIPS, textbook
from mixed import random_mixed_scenario

import cvxjstrc as cj
from cvxjstrc.files.scenario.scenario_file import EXAMPLES
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.judge.uniqueness import unique_rows


def scenarios(seeds: int) -> Iterator[cj.Scenario]:
    yield from (cj.load(path.stem) for path in sorted(EXAMPLES.glob("*.toml")))
    yield from map(random_mixed_scenario, range(seeds))


def errors_of(scenario: cj.Scenario) -> dict[str, float] | None:
    """Return how far the script's optimum is from the engines'; None if both say infeasible."""
    names: dict = {"__name__": "script"}
    exec(cj.program(scenario).script(), names)
    result = cj.refine(names["problem"])
    try:
        best = cj.solve(scenario)
    except cj.InfeasibleError:
        return None if result.status == "infeasible" else {"energy": np.inf}
    errors = {"energy": abs(result.value / best.energy.total - 1)}
    for stream, unique in unique_rows(Timeline(scenario)).items():
        if unique.all():
            ours, theirs = names[f"{stream}_rate"].value, getattr(best, f"{stream}_rate")
            errors[f"{stream} rate"] = np.abs(ours - theirs).max() / theirs.max()
    return errors | {"KKT residual": max(cj.program(scenario).kkt().residuals.values())}


def programs(seeds: int) -> None:
    outcomes: Counter[str] = Counter()
    worst: dict[str, float] = {}
    for scenario in scenarios(seeds):
        try:
            errors = errors_of(scenario)
        except cj.SolverError:
            print(f"No verified answer: {scenario.name}")
            outcomes["no answer"] += 1
            continue
        outcomes["solved" if errors else "infeasible"] += 1
        for name, error in (errors or {}).items():
            worst[name] = max(worst.get(name, 0.0), error)
    print(dict(outcomes), "; largest errors:", {k: f"{error:.0e}" for k, error in worst.items()})


def scripts(seeds: int) -> None:
    chosen = list(scenarios(seeds // 10))
    for scenario in chosen:
        script = cj.program(scenario).script()
        subprocess.run(
            [sys.executable, "-I"], input=script.encode(), check=True, capture_output=True
        )
    print(f"{len(chosen)} scripts ran, each in a new process.")


def slips(_: int) -> None:
    named = 0
    for name, (like, build, expected) in SLIPS.items():
        found = {
            (each.suspect, each.kind) for each in cj.check_formulation(build, LIKE[like]).faults
        }
        named += found == set(expected)
        if found != set(expected):
            print(f"Not as expected: {name}: {found}")
    print(f"{named} of {len(SLIPS)} slips were named exactly.")
    styles = [cj.check_formulation(build).ok for build in RIGHT]
    print(f"{sum(styles)} of {len(styles)} right formulations passed.")
    likes = [like for name, like in LIKE.items() if name != "nested"]
    likes += ["bus", "drone", "video", "wearable"]
    passes = [cj.check_formulation(textbook(), like).ok for like in likes]
    print(f"The first of them passed with {sum(passes)} of {len(passes)} sets of features.")


def latex(seeds: int) -> None:
    bodies = [cj.program(scenario).latex() for scenario in scenarios(seeds)]
    document = r"\documentclass{article}\usepackage{amsmath}\begin{document}" + "\n"
    document += "\\clearpage\n".join(bodies) + r"\end{document}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "programs.tex").write_text(document, encoding="ascii")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "programs.tex"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    print(f"The LaTeX of {len(bodies)} programs compiled.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (programs, scripts, slips, latex)}
    count = next((int(word) for word in sys.argv[1:] if word.isdigit()), 200)
    for chosen in [word for word in sys.argv[1:] if not word.isdigit()] or parts:
        parts[chosen](count)
