"""How reading time and memory grow from 100,000 to 1,000,000 rows.

Run ``python benchmarks/reading.py``; ``--xlsx`` adds a workbook, which takes minutes. Each read
has a process of its own, and its peer is the library's bare pass over the same file. Time is
processor time, and memory is the rise in the peak resident size.
"""

import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from cvxjstrc.files.scenario.scenario_file import from_mapping
from cvxjstrc.files.schedule.schedule_file import load_schedule

SIZES = (100_000, 1_000_000)
REPEATS = 3
LINEAR = 15  # the most that ten times the rows may cost


def task_lines(count: int) -> Iterator[str]:
    yield "deadline,data"
    for row, size in enumerate(np.random.default_rng(0).uniform(1, 1e6, count), start=1):
        yield f"{row / 4},{size:.2f}"


def european_lines(count: int) -> Iterator[str]:
    for line in task_lines(count):
        yield line.replace(",", ";").replace(".", ",").replace("data", "Data (kB)")


def log_lines(count: int) -> Iterator[str]:
    yield "Timestamp,Speed,Mode,SNR,CQI"
    for row, snr in enumerate(np.random.default_rng(0).integers(-12, 30, count)):
        stamp = datetime(2020, 1, 16) + timedelta(seconds=row)
        yield f"{stamp:%Y.%m.%d_%H.%M.%S},31,5G,{'-' if snr < -10 else float(snr)},12"


def schedule_lines(count: int) -> Iterator[str]:
    yield "start,end,sensing_rate,transmit_rate"
    for row, (sensing, transmit) in enumerate(np.random.default_rng(0).uniform(0, 1e6, (count, 2))):
        yield f"{row / 3},{(row + 1) / 3},{sensing},{transmit}"


def read_tasks(path: str) -> None:
    from_mapping({"tasks": {"file": path}})


def read_log(path: str) -> None:
    log = {"file": path, "time": "Timestamp", "snr_db": "SNR", "at_power": 0.2, "missing": "outage"}
    from_mapping({"tasks": {"deadline": [10], "data": [1]}, "channel": {"gain": log}})


def read_bare(path: str) -> None:
    if path.endswith(".xlsx"):
        deque(openpyxl.load_workbook(path, read_only=True).active.values, maxlen=0)
        return
    with open(path, newline="") as stream:
        deque(csv.reader(stream, delimiter=";" if ";" in stream.readline() else ","), maxlen=0)


def write(path: Path, lines: Callable[[int], Iterator[str]], count: int) -> None:
    if path.suffix == ".csv":
        path.write_text("\n".join(lines(count)))
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for number, line in enumerate(lines(count)):
        sheet.append([float(cell) if number else cell for cell in line.split(",")])
    book.save(path)


def cost(read: Callable[[str], Any], path: str) -> tuple[float, float]:
    """Return the seconds and megabytes of one read."""
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    peak, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    read(path)
    seconds = time.process_time() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak) / per_megabyte


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main() -> int:
    cases: list[tuple[str, Any, Any, str]] = [
        ("tasks", task_lines, read_tasks, "csv"),
        ("tasks, decimal commas and kB", european_lines, read_tasks, "csv"),
        ("log with timestamps", log_lines, read_log, "csv"),
        ("schedule", schedule_lines, load_schedule, "csv"),
    ]
    if "--xlsx" in sys.argv:
        cases.append(("tasks, xlsx", task_lines, read_tasks, "xlsx"))
    print("| File | Seconds | MB | Growth in time | Growth in memory | Time over the peer's |")
    print("|---|---|---|---|---|---|")
    worst = 0.0
    for name, lines, read, suffix in cases:
        costs = []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"table.{suffix}")
            for count in SIZES:
                apart(write, path, lines, count)
                repeats = REPEATS if suffix == "csv" else 1
                costs.append(np.min([apart(cost, read, str(path)) for _ in range(repeats)], axis=0))
            peer = apart(cost, read_bare, str(path))[0]
        (seconds, megabytes), growth = costs[1], costs[1] / costs[0]
        worst = max(worst, *growth)
        print(
            f"| {name} | {seconds:.1f} | {megabytes:.0f} | {growth[0]:.1f} | {growth[1]:.1f} "
            f"| {seconds / peer:.1f} |",
            flush=True,
        )
    return int(worst > LINEAR)


if __name__ == "__main__":
    sys.exit(main())
