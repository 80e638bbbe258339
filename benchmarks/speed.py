"""Print the tables of docs/speed.md, or the rows that are named.

python benchmarks/speed.py
python benchmarks/speed.py paper 'growth-*'
"""

import argparse
import os
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import partial
from importlib.metadata import version
from typing import NamedTuple

import comparisons
import peer
import shared_band
import workloads
from stopwatch import Stopwatch

import cvxjstrc as cj
from cvxjstrc.accuracy.runs.environment import machine

MILLION = 1_000_000
SHAPES = {
    "random": ("random", False),
    "hull": ("hull", False),
    "random-buffer": ("random", True),
    "hull-buffer": ("hull", True),
    "zigzag-buffer": ("zigzag", True),
}
# A row's name gives its description, and then the arguments of its table's comparison.
Rows = dict[str, tuple]


class Table(NamedTuple):
    columns: str
    compare: Callable[..., list[str]]
    rows: Rows


def of_shapes(name: str, work: str, *count: int) -> Rows:
    """Return a row for each shape of tasks."""
    return {
        f"{name}-{key}": (
            f"{work}, {key.replace('-', ', ')}",
            partial(workloads.tasks, *count, shape=shape, buffer=buffer),
        )
        for key, (shape, buffer) in SHAPES.items()
    }


FAST = Table(
    "Work | Time | Plain cvxpy | Times faster",
    comparisons.faster_than_cvxpy,
    {
        "paper": ("Height, the paper's example", partial(cj.load, "paper")),
        "paper-buffer": ("Height, the same with a buffer", partial(cj.load, "paper-buffer")),
        **of_shapes("tasks", "Height, 1,000 tasks", 1000),
        "arrivals": ("Height, 1,000 arrivals", partial(workloads.arrivals, 1000)),
        "small": ("Ladder, 20 fading epochs", partial(workloads.fading, 20, True)),
        "fading": ("Ladder, 10,000 fading epochs", partial(workloads.fading, 10_000)),
        "fading-buffers": (
            "Ladder, the same with buffers",
            partial(workloads.fading, 10_000, True),
        ),
        "devices-10": ("Ladder, 10 devices, 1,000 epochs", partial(workloads.crowd, 10, 1000)),
        "devices-200": ("Ladder, 200 devices, 100 epochs", partial(workloads.crowd, 200, 100)),
        "jobs": (
            "Decomposition, 1,000 nested tasks under fading",
            partial(workloads.jobs, 1000),
            (peer.over_task_flows,),
        ),
        **{
            f"uplink-{devices}-{count}": (
                f"Band, {devices} devices, {count:,} epochs",
                partial(shared_band.uplink, devices, count),
                (shared_band.over_airtime, peer.over_flows),
            )
            for devices, count in ((5, 20), (10, 200), (10, 1000), (50, 200))
        },
    },
)
BATCH = Table(
    "Work | Time for each gain | cvxpy with a `Parameter` | Times faster",
    comparisons.batch_beside_parameter,
    {"batch": ("`height.batch`, 1,000,000 gains", partial(cj.load, "paper"), MILLION)},
)
CONIC = Table(
    "Work | Time | Plain cvxpy | Times as long | Rate error",
    comparisons.conic_beside_cvxpy,
    {
        f"conic-{name}{'-buffer' * buffer}": (
            f"1,000 tasks, r/B near {exponent}{', buffer' * buffer}",
            partial(workloads.tasks, 1000, "random", buffer, rate),
        )
        for name, exponent, rate in (
            ("low", "1e-6", workloads.PAPER_RATE),
            ("high", "1", workloads.REAL_RATE),
        )
        for buffer in (False, True)
    },
)
CERTIFIED = Table(
    "Work | Time | Plain cvxpy | Times as long",
    comparisons.certified_beside_cvxpy,
    {
        "band": ("Shared band, 10 devices, 200 epochs", partial(workloads.one_band, 10, 200)),
        "nested-band": (
            "Nested windows on a shared band, 20 devices, 400 tasks, 61 epochs",
            workloads.nested_band,
        ),
    },
)
LARGE_CONIC = Table(
    "Work | Time | Steps",
    comparisons.conic_alone,
    {
        "large-fading": ("10,000 fading epochs", partial(workloads.fading, 10_000)),
        "large-band": (
            "Shared band, 10 devices, 1,000 epochs",
            partial(workloads.one_band, 10, 1000),
        ),
        **{
            f"large-nested-{count}": (
                f"Nested windows, {count:,} epochs",
                partial(workloads.nested, count),
            )
            for count in (1000, 5000, 20_000)
        },
    },
)
MILLION_TASKS = Table(
    "Work | Time | `isotonic_regression` | Times as long",
    comparisons.beside_isotonic_regression,
    of_shapes("million", "1,000,000 tasks", MILLION),
)
GROWTH = Table(
    "Work | Smaller size | Smaller | Ten times the size | Times as long | Times the memory",
    comparisons.growth,
    {
        **{name: (*row, 100_000) for name, row in of_shapes("growth", "Height, tasks").items()},
        "growth-arrivals": ("Height, arrivals", workloads.arrivals, 10_000),
        "growth-fading-arrivals": (
            "Ladder, arrivals under fading",
            partial(workloads.arrivals, fades=True),
            10_000,
        ),
        "growth-fading": ("Ladder, fading epochs", workloads.fading, 100_000),
        "growth-devices": ("Ladder, epochs of 10 devices", partial(workloads.crowd, 10), 1000),
        "growth-uplink": ("Band, epochs of 10 devices", partial(shared_band.uplink, 10), 1000),
        "growth-jobs": ("Decomposition, nested tasks under fading", workloads.jobs, 10_000),
    },
)
PROCESSES = Table(
    "Work | Time | `import cvxpy` | Times as long | Peak memory",
    comparisons.whole_process,
    {
        "command": ("`cvxjstrc solve paper`", comparisons.command("solve", "paper")),
        "first-height": ("The same, compiling", comparisons.command("solve", "paper"), True),
        "first-ladder": (
            "`cvxjstrc solve bus`, compiling",
            comparisons.command("solve", "bus"),
            True,
        ),
        "check": ("`cj.check`, 1,000,000 fading epochs, buffers", comparisons.CHECK),
    },
)
TABLES = FAST, BATCH, CONIC, CERTIFIED, LARGE_CONIC, MILLION_TASKS, GROWTH, PROCESSES


def setting() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("cvxpy", "numba", "numpy", "scipy"))
    return f"{machine()}; {os.cpu_count()} cores; {packages}."


def main() -> None:
    names = [name for table in TABLES for name in table.rows]
    parser = argparse.ArgumentParser(
        description="Print the tables of docs/speed.md.", epilog=f"Rows: {', '.join(names)}."
    )
    parser.add_argument("rows", nargs="*", default=["*"], help="names, which may contain *")
    parser.add_argument(
        "--processor-time", action="store_true", help="leave out the waits on a busy machine"
    )
    arguments = parser.parse_args()
    chosen = set()
    for pattern in arguments.rows:
        if not (matches := {name for name in names if fnmatchcase(name, pattern)}):
            parser.error(f"There is no row {pattern!r}. Choose from: {', '.join(names)}.")
        chosen |= matches

    print(setting())
    watch = Stopwatch(arguments.processor_time)
    for columns, compare, rows in TABLES:
        if chosen & rows.keys():
            print(f"\n| {columns} |\n{'|---' * (columns.count('|') + 1)}|")
        for name, (work, *given) in rows.items():
            if name in chosen:
                print("|", " | ".join([work, *compare(watch, *given)]), "|", flush=True)


if __name__ == "__main__":
    main()
