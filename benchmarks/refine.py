"""The figures of docs/cone-solver.md.

python benchmarks/refine.py corpus [PROBLEMS]
python benchmarks/refine.py speed
"""

import argparse
import logging
import sys
import warnings
from collections import Counter
from pathlib import Path

import cvxpy as cp
import numpy as np
from scipy import sparse
from stopwatch import Stopwatch, span

import cvxjstrc as cj

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import cone_corpus

SOLVERS = "CLARABEL", "ECOS", "SCS"
# An outside solver is asked for much less than refine: a value to 0.1%, at any point.
ROUGHLY = {"value": 1e-3, "point": np.inf}
VARIABLES = 10_000


def outcome(seed: int, solver: str, decades: int) -> str:
    """Return "right", "wrong" for a false claim, or "failed" for no claim at all."""
    case = cone_corpus.case(seed, decades)
    try:
        if solver == "refine":
            cj.refine(case.problem)
            return "right" if case.is_right() else "wrong"
        case.problem.solve(solver, **({"max_iters": 10_000} if solver == "SCS" else {}))
    except (cj.SolverError, cp.SolverError, ValueError):
        return "failed"
    if case.is_right(**ROUGHLY):
        return "right"
    return "wrong" if case.problem.status in ("optimal", "infeasible", "unbounded") else "failed"


def corpus(count: int) -> None:
    print("| Units | Solver | Right | False claim | No answer |\n|---|---|---|---|---|")
    for decades, units in (12, "1e-12 to 1e12"), (0, "near 1"):
        for solver in "refine", *(name for name in SOLVERS if name in cp.installed_solvers()):
            outcomes = [outcome(seed, solver, decades) for seed in range(count)]
            tally = Counter(outcomes)
            print(
                f"| {units} | {solver} | {tally['right']} | {tally['wrong']} | {tally['failed']} |"
            )
            if solver == "refine" and (
                seeds := [n for n, o in enumerate(outcomes) if o != "right"]
            ):
                print("refine missed the seeds", seeds, file=sys.stderr)


def battery() -> cp.Problem:
    """The most data from harvested energy: a power and a charge for each slot."""
    slots, rng = VARIABLES // 2, np.random.default_rng(0)
    power, charge = cp.Variable(slots, nonneg=True), cp.Variable(slots, nonneg=True)
    before, gain = cp.hstack([1, charge[:-1]]), rng.uniform(0.5, 2, slots)
    limits = [charge <= before + rng.exponential(1, slots) - power, charge <= 5]
    return cp.Problem(cp.Maximize(cp.sum(cp.log1p(cp.multiply(gain, power)))), limits)


def grid_flow() -> cp.Problem:
    """Flows with limits and a quadratic cost, on the edges of a square grid."""
    side, rng = round(np.sqrt(VARIABLES / 2)) + 1, np.random.default_rng(0)
    line, each = sparse.eye(side - 1, side, 1) - sparse.eye(side - 1, side), sparse.eye(side)
    balance = sparse.vstack([sparse.kron(line, each), sparse.kron(each, line)]).T
    flow = cp.Variable(balance.shape[1])
    limits = [balance @ flow == balance @ rng.uniform(0, 1, flow.size), flow >= 0, flow <= 1]
    return cp.Problem(cp.Minimize(rng.uniform(1, 2, flow.size) @ cp.square(flow)), limits)


def speed() -> None:
    print("| Problem | `refine` | Plain cvxpy with Clarabel | Ratio |\n|---|---|---|---|")
    for build in battery, grid_flow:
        best, plain = cj.refine(build()), build().solve("CLARABEL")
        assert best.verified and np.isclose(plain, best.value, rtol=1e-4)
        calls = (lambda b=build: cj.refine(b())), (lambda b=build: b().solve("CLARABEL"))
        ours, theirs = Stopwatch(processor=True).best(*calls)
        name = build.__name__.replace("_", " ").capitalize()
        print(f"| {name} | {span(ours)} | {span(theirs)} | {ours / theirs:.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["corpus", "speed"])
    parser.add_argument("problems", nargs="?", type=int, default=450)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    corpus(arguments.problems) if arguments.table == "corpus" else speed()
