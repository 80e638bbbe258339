"""The accuracy figures of docs/validation.md: ``python benchmarks/agreement.py [SEEDS]``."""

import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import cases
import harsh
from mixed import random_mixed_scenario

import cvxjstrc as cj
from cvxjstrc.engines.choice import engines_for
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.solvers.catalogue import available_solvers

REFERENCES = {
    "Paper's model": cases.PAPER_MODEL,
    "General model": cases.GENERAL_MODEL,
    "Releases": cases.RELEASE,
    "Devices": cases.DEVICES,
    "Airtime": cases.AIRTIME,
}
GENERATORS: dict[str, Callable[[int], cj.Scenario]] = {
    "Paper's model": cases.random_paper_scenario,
    "General model": cases.random_general_scenario,
    "Paper's model, harsh": harsh.harsh_paper_scenario,
    "General model, harsh": harsh.harsh_general_scenario,
    "All features": random_mixed_scenario,
    "All features, harsh": harsh.harsh_mixed_scenario,
} | {
    f"All features, sensing {dearness} as dear": partial(
        random_mixed_scenario, dearness=float(dearness), free=False
    )
    for dearness in ("1e3", "1e-6", "1e-9")
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    row(*titles)
    print("|---" * len(titles) + "|")


def rate_error(solution: cj.Solution, optimum: dict) -> float:
    """Return the worst error in the rates that the reference lists, which are the unique ones."""
    parts = [(solution, optimum)]
    parts += [(solution.devices[name], own) for name, own in optimum.get("devices", {}).items()]
    return max(
        np.max(np.abs(getattr(ours, key) - theirs[key])) / np.max(optimum[key])
        for ours, theirs in parts
        for key in ("sensing_rate", "transmit_rate")
        if key in theirs
    )


def reference_table() -> None:
    feasible = {
        title: {name: line["optimum"] for name, line in lines.items() if line["optimum"]}
        for title, lines in REFERENCES.items()
    }
    header("Engine", *(f"{title} ({len(optima)})" for title, optima in feasible.items()))
    engines = [("height", None), ("ladder", None), *(("conic", s) for s in available_solvers())]
    for engine, solver in engines:
        cells = []
        for optima in feasible.values():
            errors, unanswered = [], 0
            for name, optimum in optima.items():
                scenario = cases.reference(name)
                if engine in engines_for(Fleet(scenario)):
                    try:
                        errors.append(rate_error(cj.solve(scenario, engine, solver), optimum))
                    except cj.SolverError:
                        unanswered += 1
            cell = f"{max(errors):.0e}" if errors else ""
            cell += f" on {len(errors)}" * (0 < len(errors) < len(optima))
            cells.append(cell + f", no answer on {unanswered}" * bool(unanswered))
        row(", ".join(filter(None, [engine, solver])), *cells)


def random_table(seeds: int) -> None:
    outcomes = "Infeasible", "Passed", "Passed with one answer", "Failed", "No answer"
    header("Scenarios", *outcomes, "Largest rate error")
    for title, make in GENERATORS.items():
        counts: Counter[str] = Counter()
        worst = 0.0
        for seed in range(seeds):
            try:
                report = cj.check(make(seed))
            except cj.InfeasibleError:
                counts["Infeasible"] += 1
                continue
            except cj.SolverError as error:
                counts["No answer"] += 1
                print(title, seed, error, file=sys.stderr)
                continue
            passed = "Passed" if len(report.solutions) == 2 else "Passed with one answer"
            counts[passed if report.ok else "Failed"] += 1
            worst = max([worst, *(f.error for f in report.findings if f.quantity.endswith("rate"))])
            for finding in report.failures:
                print(title, seed, f"{finding.error:.0e}", finding, file=sys.stderr)
        row(title, *(f"{counts[outcome]:,}" for outcome in outcomes), f"{worst:.0e}")


if __name__ == "__main__":
    reference_table()
    print()
    random_table(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
