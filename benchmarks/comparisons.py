"""The comparisons of the speed benchmark. Each returns the measured cells of one row."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import peer
from scipy.optimize import isotonic_regression
from stopwatch import Call, Stopwatch, peak_memory, span

import cvxjstrc as cj
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.comparison import rate_error
from cvxjstrc.validation.crosscheck import examine

Make = Callable[..., cj.Scenario]
LONGEST_PEER = 60.0  # s
PEER_DRAWS = 100  # the gains for which cvxpy is timed
CHECK = [
    "-c",
    "import workloads, cvxjstrc; assert cvxjstrc.check(workloads.fading(10**6, True)).ok",
]
# Runs the rest of its command line, and prints that process's peak memory. A child of the benchmark
# itself would be charged with the memory that its parent had.
_REPORT_MEMORY = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak if sys.platform == "darwin" else 1024 * peak)
"""


def faster_than_cvxpy(watch: Stopwatch, make: Make, programs: tuple = peer.PROGRAMS) -> list[str]:
    """Time ``solve``, which includes the certificate unless the height engine answers."""
    scenario = make()
    ours, theirs, solver = _beside_cvxpy(watch, partial(cj.solve, scenario), scenario, programs)
    return [span(ours), f"{span(theirs)}, {solver}", f"{theirs / ours:,.0f}"]


def batch_beside_parameter(watch: Stopwatch, make: Make, draws: int) -> list[str]:
    """Time each gain of a batch, beside a program that is compiled once and solved for each."""
    scenario, fades = make(), np.random.default_rng(0).exponential(size=draws)

    def solve_for_each(problem: cp.Problem, loss: cp.Parameter, solver: str) -> None:
        for fade in fades[:PEER_DRAWS]:
            loss.value = 1 / fade
            problem.solve(solver=solver)
            assert problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)

    calls = [partial(cj.height.batch, scenario, scenario.channel.gain * fades)]
    calls += [partial(solve_for_each, *peer.for_any_gain(Fleet(scenario)), s) for s in peer.SOLVERS]
    for call in calls:  # each compiles on its first call
        call()
    batch, *loops = watch.best(*calls)
    ours, theirs, solver = batch / draws, min(loops) / PEER_DRAWS, peer.SOLVERS[np.argmin(loops)]
    return [span(ours), f"{span(theirs)}, {solver}", f"{theirs / ours:,.0f}"]


def conic_beside_cvxpy(watch: Stopwatch, make: Make) -> list[str]:
    """Time the conic engine, and measure its rates against those of the height engine."""
    scenario = make()
    ours, theirs, solver = _beside_cvxpy(watch, partial(cj.solve, scenario, "conic"), scenario)
    solutions = cj.solve(scenario, "conic"), cj.solve(scenario, "height")
    error = rate_error(*((s.sensing_rate, s.transmit_rate) for s in solutions))
    return [span(ours), f"{span(theirs)}, {solver}", f"{ours / theirs:.1f}", f"{error:.0e}"]


def certified_beside_cvxpy(watch: Stopwatch, make: Make) -> list[str]:
    """Time the conic engine together with the judge's tests of its answer."""
    scenario = make()

    def certified() -> None:
        assert examine(scenario, [cj.solve(scenario, "conic")]).ok

    ours, theirs, solver = _beside_cvxpy(watch, certified, scenario, (peer.over_flows,))
    return [span(ours), f"{span(theirs)}, {solver}", f"{ours / theirs:.1f}"]


def conic_alone(watch: Stopwatch, make: Make) -> list[str]:
    """Time one solve that is too long to repeat, and count its steps of refinement."""
    scenario, start = make(), watch.clock()
    solution = cj.solve(scenario, "conic")
    return [span(watch.clock() - start), str(solution.diagnostics.rounds)]


def beside_isotonic_regression(watch: Stopwatch, make: Make) -> list[str]:
    scenario = make()
    hull = partial(isotonic_regression, scenario.tasks.data, increasing=False)
    ours, theirs = watch.best(partial(cj.solve, scenario), hull)
    return [span(ours), span(theirs), f"{ours / theirs:.1f}"]


def growth(watch: Stopwatch, make: Make, size: int) -> list[str]:
    """Compare a size with ten times that size."""
    calls = [partial(cj.solve, make(count)) for count in (size, 10 * size)]
    calls[0]()
    times, memory = watch.best(*calls), [peak_memory(call) for call in calls]
    both = (f"{span(took)}, {peak / 1e6:.3g} MB" for took, peak in zip(times, memory, strict=True))
    return [f"{size:,}", *both, f"{times[1] / times[0]:.1f}", f"{memory[1] / memory[0]:.1f}"]


def command(*arguments: str) -> list[str]:
    """Return the arguments of Python that run a command of the package."""
    return ["-m", "cvxjstrc", *arguments]


def whole_process(watch: Stopwatch, arguments: list[str], compiling: bool = False) -> list[str]:
    """Time a new Python process, with the kernels compiled before or with an empty cache."""

    def run(*before: str) -> str:
        with tempfile.TemporaryDirectory() as empty:
            return _python(*before, *arguments, **({"NUMBA_CACHE_DIR": empty} if compiling else {}))

    peak = int(run("-c", _REPORT_MEMORY))
    ours, theirs = watch.best(run, partial(_python, "-c", "import cvxpy"), seconds=2)
    return [span(ours), span(theirs), f"{ours / theirs:.1f}", f"{peak / 1e6:.0f} MB"]


def _beside_cvxpy(
    watch: Stopwatch, call: Call, scenario: cj.Scenario, programs: tuple = peer.PROGRAMS
) -> tuple[float, float, str]:
    """Return the call's time, and the time and the solver of cvxpy's fastest way to an optimum."""
    fleet, trials, limit = Fleet(scenario), [], LONGEST_PEER
    for solver in peer.SOLVERS:
        for program in programs:
            attempt = partial(peer.build_and_solve, program, fleet, solver, limit)
            start = watch.clock()
            if attempt():
                trials.append((watch.clock() - start, solver, attempt))
                # A first try is slow to start, and the solvers' limits are by the wall clock.
                limit = min(limit, 3 * trials[-1][0] + 1)
    if not trials:  # the limit is then a lower bound on the peer's time
        call()
        return watch.best(call)[0], LONGEST_PEER, "with no answer by then"
    fastest = min(took for took, _, _ in trials)
    close = [trial for trial in trials if trial[0] < 1.5 * fastest + 0.05]
    call()
    ours, *theirs = watch.best(call, *(attempt for _, _, attempt in close))
    return ours, min(theirs), close[np.argmin(theirs)][1]


def _python(*arguments: str, **environment: str) -> str:
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=Path(__file__).parent,
        env=os.environ | environment,
        capture_output=True,
        check=True,
        text=True,
    ).stdout
