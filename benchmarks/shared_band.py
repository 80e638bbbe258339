"""The band engine's workload and peer for ``speed.py``, and its run over realistic scenarios.

python benchmarks/shared_band.py [SEEDS]
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

import cvxpy as cp
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from bands import realistic_band

import cvxjstrc as cj
from cvxjstrc.network.fleet import Fleet


def uplink(devices: int, count: int) -> cj.Scenario:
    """Return devices on one band at 2 bit/s/Hz, each with a task every 20 epochs.

    Their mean gains span 20 dB, and each has Rayleigh fading.
    """
    rng, names = np.random.default_rng(0), [f"u{number}" for number in range(devices)]
    gains = np.logspace(-10, -12, devices)[:, None] * rng.exponential(size=(devices, count))
    deadline = np.arange(20, count + 1, 20).repeat(devices)
    data = rng.uniform(0.5, 1.5, len(deadline)) * 2e6 * 20 / devices
    return cj.Scenario(
        cj.Tasks(deadline, data, device=names * (count // 20)),
        cj.Sensor(capacitance=1e-21),
        cj.Channel(bandwidth=1e6, noise="-174 dBm/Hz", rate_law="log2", sharing="time"),
        devices=[
            cj.Device(name, channel=cj.Channel(gain=cj.Steps(np.arange(count), gain)))
            for name, gain in zip(names, gains, strict=True)
        ],
    )


def over_airtime(fleet: Fleet) -> cp.Problem:
    """Return plain cvxpy's program for an ``uplink``, with rates in units of the bandwidth."""
    noise, scale = fleet.transmit.noise_over_gain, fleet.devices[0].rate_scale
    due = np.array([device.demand[1:] for device in fleet.devices]) / scale
    sensed, sent, airtime, power = (cp.Variable(noise.shape, nonneg=True) for _ in range(4))
    energy = fleet.devices[0].sensing_cost * scale**2 * cp.sum_squares(sensed)
    energy += cp.sum(cp.multiply(noise, power - airtime))
    constraints = [cp.ExpCone(sent, airtime, power), cp.sum(airtime, axis=0) <= 1]
    constraints += [cp.cumsum(sent, axis=1) >= due, cp.cumsum(sensed - sent, axis=1) >= 0]
    return cp.Problem(cp.Minimize(energy / np.median(noise)), constraints)


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve and certify realistic shared bands.")
    parser.add_argument("count", nargs="?", type=int, default=1000, help="how many feasible ones")
    count, seed = parser.parse_args().count, 0
    outcomes: Counter[str] = Counter()
    steps, gaps, seconds = [], [], []
    while outcomes.total() - outcomes["infeasible"] < count:
        scenario, seed, start = realistic_band(seed), seed + 1, time.process_time()
        try:
            solution = cj.solve(scenario)
        except cj.InfeasibleError:
            outcomes["infeasible"] += 1
        except cj.SolverError as error:
            outcomes["not certified"] += 1
            print(error)
        else:
            outcomes[f"certified from the {solution.engine} engine"] += 1
            seconds.append(time.process_time() - start)
            gaps.append(solution.gap)
            if solution.engine == "band":
                steps.append(solution.diagnostics.rounds)
    print(f"Of {seed:,} seeds:", ", ".join(f"{n:,} {what}" for what, n in outcomes.most_common()))
    print(f"Largest duality gap: {max(gaps):.0e} of the excess energy")
    print(f"Steps: median {np.median(steps):.0f}, most {max(steps)}")
    print(f"Time: median {1e3 * np.median(seconds):.0f} ms, most {1e3 * max(seconds):.0f} ms")


if __name__ == "__main__":
    main()
