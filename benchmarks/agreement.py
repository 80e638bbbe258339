"""The accuracy figures of docs/validation.md: ``python benchmarks/agreement.py [SEEDS] [TABLE]``.

The tables are ``references``, ``random`` and ``extremes``. The exit status is 1 if ``extremes``
finds a wrong answer or a wrong verdict.
"""

import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import cases
import harsh
import planted
from mixed import random_mixed_scenario

import cvxjstrc as cj
from cvxjstrc.engines.choice import ENGINES, GENERAL, engines_for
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
    f"All features, sensing {cost_ratio} as costly": partial(
        random_mixed_scenario, cost_ratio=float(cost_ratio), free=False
    )
    for cost_ratio in ("1e3", "1e-6", "1e-9")
}
# Each of these is feasible by construction.
EXTREMES: dict[str, Callable[[int], cj.Scenario]] = {
    "Shared band, path losses 50 dB apart, 0.01 to 10 bit/s/Hz": planted.wide_band,
} | {f"Sizes 1e9 apart, {kind}": partial(planted.far_apart, kind=kind) for kind in planted.KINDS}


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
    engines: list[tuple[str, str | None]] = [(name, None) for name in ENGINES if name != GENERAL]
    engines += [(GENERAL, solver) for solver in available_solvers()]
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


def extreme_outcomes(scenario: cj.Scenario) -> tuple[list[str], float]:
    """Return what became of a feasible scenario and of its overloaded twin, and the proven gap.

    An answer is wrong if a task loses over 0.1% in exact arithmetic, or if another engine's answer
    differs from it by over 1e-7 of the excess energy.
    """
    try:
        best = cj.solve(scenario)
    except cj.InfeasibleError:
        return ["Falsely infeasible"], 0.0
    except cj.SolverError:
        return ["No answer"], 0.0
    outcomes, wrong = [], not best.gap <= 1e-7 or planted.largest_loss(best) > 1e-3
    for engine in engines_for(Fleet(scenario), but=best.engine):
        with suppress(cj.SolverError):
            other = cj.solve(scenario, engine)
            wrong |= abs(other.energy.excess / best.energy.excess - 1) > 1e-7
            wrong |= planted.largest_loss(other) > 1e-3
            outcomes = ["Compared"]
    if len(scenario.sensor.busy):
        with suppress(cj.InfeasibleError):
            cj.solve(planted.with_a_task_that_cannot_be_met(scenario))
            outcomes.append("Overload missed")
    return [*outcomes, "Wrong" if wrong else "Certified"], best.gap


def extreme_table(seeds: int) -> bool:
    """Print the table, and return whether every answer and verdict in it is right."""
    faults = "Wrong", "Falsely infeasible", "Overload missed"
    outcomes, right = ("Certified", "Compared", "No answer", *faults), True
    header("Scenarios", *outcomes, "Largest gap")
    for title, make in EXTREMES.items():
        counts: Counter[str] = Counter()
        worst = 0.0
        for seed in range(seeds):
            found, gap = extreme_outcomes(make(seed))
            counts.update(found)
            worst = max(worst, gap)
            if set(found) - {"Certified", "Compared"}:
                print(title, seed, *found, file=sys.stderr)
        row(title, *(f"{counts[outcome]:,}" for outcome in outcomes), f"{worst:.0e}")
        right &= not any(counts[fault] for fault in faults)
    return right


if __name__ == "__main__":
    seeds = next((int(word) for word in sys.argv[1:] if word.isdigit()), 200)
    tables = {
        "references": reference_table,
        "random": partial(random_table, seeds),
        "extremes": lambda: sys.exit(not extreme_table(seeds)),
    }
    chosen = [word for word in sys.argv[1:] if not word.isdigit()]
    if unknown := set(chosen) - set(tables):
        sys.exit(f"There is no table {unknown.pop()!r}. Choose from: {', '.join(tables)}.")
    for name in filter((chosen or list(tables)).__contains__, tables):
        tables[name]()
        print()
