"""A user's program, written against version 0.1.0. It prints what it finds as JSON."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cvxjstrc as cj


def of_solution(solution):
    names = "time", "sensing_rate", "transmit_rate", "sensed", "sent", "height", "engine"
    prices = "base", "task", "sensor", "server", "sensor_buffer", "server_buffer"
    return {
        **{name: getattr(solution, name) for name in names},
        "energy": asdict(solution.energy),
        "prices": {name: getattr(solution.prices, name) for name in prices},
    }


def solving(paper, field):
    found = {name: of_solution(cj.solve(paper, name)) for name in ("height", "ladder", "conic")}
    found["field"] = of_solution(pickle.loads(pickle.dumps(cj.solve(field))))
    found["solver"] = cj.solve(field, engine="conic", solver="SCS").diagnostics.solver
    try:
        cj.solve(replace(paper, server=cj.Server(buffer=600)))
    except cj.InfeasibleError as error:
        found["infeasible"] = [error.deadline, error.shortfall, error.limits]
    return found


def heights(paper):
    return {
        "string": cj.height.taut_string([0, 1, 3], [0, 4, 6], ceiling=[0, 6, 6]),
        "range": cj.height.feasible_range(paper).upper,
        "bounds": list(cj.height.bounds(paper)),
        "critical": cj.height.critical_heights(paper),
        "schedule": cj.height.schedule_at(paper, height=2050).sensing_rate,
        "energy": cj.height.energy_at(paper, heights=[2000, 2100], gains=None).excess,
        "batch": cj.height.batch(paper, gains=[1e-6, 1e-3, 1]).height,
    }


def judging(paper, field):
    report = cj.check(field, solver="CLARABEL", tolerance=1e-7)
    steady = cj.verify(paper, cj.Schedule([0, 200], [12.5], [12.5]))
    buffered = cj.verify(paper, cj.solve(cj.load("paper-buffer")), tolerance=1e-7)
    return {
        "ok": report.ok,
        "engines": [solution.engine for solution in report.solutions],
        "findings": all(finding.ok for finding in report.findings),
        "steady": [steady.feasible, steady.optimal, [asdict(v) for v in steady.violations]],
        "buffered": [buffered.feasible, buffered.optimal, buffered.excess_gap, buffered.rate_error],
    }


def modelling(paper):
    model = cj.Model(paper, times=[60])
    model.add(model.sent_by(60) <= 1600, name="data plan")
    capped = model.solve()
    model = cj.Model(paper)
    model.add_cost(1e-21 * cp.sum_squares(cp.diff(model.transmit_rate)), name="smooth")
    smooth = model.solve()
    return {
        "capped": [capped.transmit_rate, capped.duals["data plan"], capped.verified],
        "task prices": capped.prices.task - capped.prices.base,
        "smooth": [smooth.transmit_rate, smooth.costs["smooth"], smooth.energy.excess],
    }


def sweeping(paper):
    with ThreadPoolExecutor(1) as executor:
        table = cj.sweep(
            paper, "server.buffer", [600, "1 kbit", None], draws=2, seed=3, executor=executor
        )
    return {
        "columns": {name: table[name] for name in ("status", "fade", "height", "excess_energy")},
        "first": next(iter(table))["status"],
        "summary": table.summary()["median_height"],
    }


def drawing(paper):
    solution, (figure, axes) = cj.solve(paper), plt.subplots(4)
    plots = cj.plot.string, cj.plot.rates, cj.plot.prices, cj.plot.energy
    drawn = [plot(solution, ax=ax) is ax for plot, ax in zip(plots, axes, strict=True)]
    plt.close(figure)
    return drawn


def results():
    paper = cj.load("paper")
    field = cj.Scenario(
        cj.Tasks([10, 25, 40], ["2 Mbit", 5e6, "1 MB"]),
        cj.Sensor(capacitance=1e-27, busy=[(12, 15), (30, 32)], buffer="1 Mbit", max_rate=1e6),
        cj.Channel(
            bandwidth="1 MHz",
            noise="-100 dBm",
            gain=cj.Steps(time=[0, 20], value=["-100 dB", 3e-10]),
            rate_law="log2",
            outages=[(5, 7)],
            max_power="1 mW",
        ),
        cj.Server(buffer=9e6),
        name="field",
    )
    found = {
        "solving": solving(paper, field),
        "heights": heights(paper),
        "judging": judging(paper, field),
        "modelling": modelling(paper),
        "sweeping": sweeping(paper),
        "drawing": drawing(paper),
    }
    return json.dumps(found, default=lambda value: np.asarray(value).tolist(), indent=1)


if __name__ == "__main__":
    print(results())
