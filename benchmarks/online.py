"""The speed of ``simulate``: ``python benchmarks/online.py [DRIVE_LOG.csv ...]``.

Prints the tables of docs/online.md, and exits with 1 if a target is missed. A drive log needs the
columns Timestamp and SNR (in dB). Without one, a seeded log of 1,200 s takes its place.
"""

import logging
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import cvxjstrc as cj
from cvxjstrc.accuracy.runs.environment import machine

MOST_SECONDS = 10  # for one drive log
MOST_GROWTH = 13  # for ten times the work; the rest is left for the caches and the heaps
LINK = """
[tasks]
deadline = [1]
data = [1]

[channel]
bandwidth = "10 MHz"

[channel.gain]
file = '{}'
time = "Timestamp"
snr_db = "SNR"
at_power = "20 dBm"
missing = "outage"
"""


def timed(call: Callable[[], cj.Run]) -> tuple[float, cj.Run]:
    """Return the lesser processor time of two calls, so without compiling, and the run."""
    seconds = []
    for _ in range(2):
        start = time.process_time()
        run = call()
        seconds.append(time.process_time() - start)
    return min(seconds), run


def logged_channel(path: Path) -> cj.Channel:
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "link.toml")
        scenario.write_text(LINK.format(path.resolve()), encoding="utf-8")
        return cj.load(scenario).channel


def seeded_channel() -> cj.Channel:
    rng = np.random.default_rng(0)
    snr_db = 5 + np.convolve(rng.normal(0, 2.5, 1209), np.ones(10), "valid")
    return cj.Channel(
        gain=cj.Steps(np.arange(1200), 10 ** (snr_db / 10) * cj.Channel().noise / 0.1)
    )


def on_the_road(logged: cj.Channel) -> dict[str, tuple[cj.Scenario, float]]:
    """Return workloads of about 2 Mbit/s that last as long as a log, each with its lookahead."""
    rng, end = np.random.default_rng(1), logged.gain.time[-1]
    link = {"bandwidth": logged.bandwidth, "gain": logged.gain, "outages": logged.outages}
    capped, sensor = cj.Channel(**link, max_power="23 dBm"), cj.Sensor(capacitance=1e-20)
    minutes, seconds = np.arange(60, end, 60), np.arange(end - 5)
    files = cj.Tasks(minutes, rng.uniform(0.5, 1.5, len(minutes)) * 1.2e8)
    sizes = rng.uniform(0.5, 1.5, len(seconds)) * 2e6
    stream = cj.Tasks(seconds + 5, sizes, seconds)
    mixed = cj.Tasks(np.minimum(seconds + rng.integers(2, 60, len(seconds)), end), sizes, seconds)
    return {
        "a file due every minute": (cj.Scenario(files, sensor, cj.Channel(**link)), 0),
        "the same, power cap, lookahead 10 s": (cj.Scenario(files, sensor, capped), 10),
        "a task a second, due in 5 s, power cap": (cj.Scenario(stream, sensor, capped), 0),
        "a task a second, due in 2 to 59 s": (cj.Scenario(mixed, sensor, cj.Channel(**link)), 0),
    }


def drive_logs(channels: dict[str, cj.Channel]) -> bool:
    print("| Log | Tasks | Requests | Missed | Time |\n|---|---|---|---|---|")
    slowest = 0.0
    for name, channel in channels.items():
        for work, (scenario, lookahead) in on_the_road(channel).items():
            seconds, run = timed(partial(cj.simulate, scenario, "replan", lookahead, step=1))
            missed = run.missed / scenario.tasks.data.sum()
            print(f"| {name} | {work} | {run.requests:,} | {missed:.1%} | {seconds:.2f} s |")
            slowest = max(slowest, seconds)
    return slowest < MOST_SECONDS


def long_runs(count: int) -> dict[str, tuple[cj.Scenario, Callable[[cj.State], tuple]]]:
    """Return runs of ``count`` steps of 1 s, each with a plain function as its policy."""
    rng, second = np.random.default_rng(2), np.arange(count, dtype=float)
    fading = cj.Channel(gain=cj.Steps(second, 1e-10 * rng.exponential(size=count)))
    sizes = rng.uniform(500, 1500, count)

    def steady(state: cj.State) -> tuple[float, float]:
        return 1200, 1100

    def by_urgency(state: cj.State) -> tuple[float, float]:
        rate = sum(task.remaining / (task.deadline - state.time) for task in state.tasks)
        return rate, rate

    arriving = cj.Tasks(np.minimum(second + rng.integers(1, 10, count), count), sizes, second)
    return {
        "one task, fading": (cj.Scenario(cj.Tasks([count], [1e3 * count]), channel=fading), steady),
        "a task a step, all open from the start": (
            cj.Scenario(cj.Tasks(second + 1, sizes)),
            steady,
        ),
        "a task a step, arriving, read by the policy": (cj.Scenario(arriving), by_urgency),
    }


def growth() -> bool:
    print("\n| Run | 10,000 steps | 100,000 steps | Growth |\n|---|---|---|---|")
    short, long, steepest = long_runs(10_000), long_runs(100_000), 0.0
    for work in short:
        few, many = (timed(partial(cj.simulate, *runs[work], step=1))[0] for runs in (short, long))
        print(f"| {work} | {few:.2f} s | {many:.2f} s | {many / few:.1f} times |")
        steepest = max(steepest, many / few)
    return steepest <= MOST_GROWTH


def main(paths: list[str]) -> int:
    logging.disable(logging.WARNING)  # a real log has repeated times, which get a notice
    print(f"{machine()}\n")
    logs = {Path(path).stem: logged_channel(Path(path)) for path in paths}
    met = [drive_logs(logs or {"seeded": seeded_channel()}), growth()]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
