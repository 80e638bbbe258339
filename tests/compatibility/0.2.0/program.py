"""A user's program, written against version 0.2.0. It prints what it finds as JSON.

It reports only what every optimum has in common, so no transmit rates on a shared band.
"""

import json
import math
import pickle
from dataclasses import asdict, replace

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import cvxjstrc as cj
from cvxjstrc.accuracy import Row, benchmark

STATE = """time lookahead held stocked sensor_buffer server_buffer max_sensing_rate
max_transmit_rate gain busy outage busy_windows outages bandwidth noise news was_cut"""
EXPRESSIONS = """sensing_rate transmit_rate sensed sent data sensing_power transmit_power
sensing_energy transmit_energy energy objective"""


def attributes(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def of_solution(solution, rates="sensing_rate transmit_rate sensed sent"):
    return {
        **attributes(solution, f"time height {rates}"),
        "energy": asdict(solution.energy),
        "prices": attributes(solution.prices, "base task sensor_buffer server_buffer airtime"),
        "devices": {
            name: attributes(part, f"data_share energy_share {rates}")
            for name, part in solution.devices.items()
        },
    }


def solving(field, band, packets):
    found = {
        "field": of_solution(pickle.loads(pickle.dumps(cj.solve(field)))),
        "band": of_solution(cj.solve(band), "sensing_rate"),
        "nested": of_solution(cj.solve(packets), "transmit_rate"),
        "conic": of_solution(cj.solve(packets, engine="conic"), "transmit_rate"),
        "pooled": of_solution(cj.solve(replace(band, channel=cj.Channel(gain="-90 dB")))),
        "columns": list(cj.solve(band).to_frame().columns),
    }
    try:
        cj.solve(replace(field, channel=replace(field.channel, max_rate="300 kbit/s")))
    except cj.InfeasibleError as error:
        found["infeasible"] = attributes(error, "deadline shortfall limits interval devices")
    return found


def building():
    start = np.datetime64("2024-05-01T12:00:00")
    scenario = cj.Scenario(
        cj.Tasks([start + 20, start + 30], [600, 300], [start, start + 5], ["a", "b"]),
        cj.Sensor(busy=[(start + 8, start + 10)], max_rate=40),
        cj.Channel(bandwidth=100, gain=cj.Steps([start - 5, start + 15], [1e-3, 2e-3])),
        devices=[cj.Device("a", sensor=cj.Sensor(max_rate=math.inf)), cj.Device("b")],
    )
    stamped = cj.Schedule([start + 10, start + 20], [60], [60])
    schedule = cj.Schedule.from_devices({"a": stamped, "b": replace(stamped)})
    return {
        "tasks": attributes(scenario.tasks, "deadline data release device"),
        "busy": scenario.sensor.busy,
        "gain": attributes(scenario.channel.gain, "time value"),
        "totals": [list(schedule.devices), schedule.transmit_rate],
        "solution": of_solution(cj.solve(scenario)),
    }


def resuming(packets):
    whole = cj.solve(packets, after=cj.Schedule([0, 4], [60], [40]))
    return [whole.resumed_at, whole.time, whole.transmit_rate, asdict(whole.energy)]


def judging(field, band, packets):
    report, best = cj.check(band), cj.solve(field)
    short = {
        name: cj.Schedule(part.time, part.sensing_rate, 0.9 * part.transmit_rate)
        for name, part in best.devices.items()
    }
    late = cj.verify(field, cj.Schedule.from_devices(short))
    by_power = cj.verify(packets, cj.Schedule([0, 10], transmit_power=[1e-7], airtime=[0.9]))
    single = cj.solve(packets).transmit_rate.astype("float32")
    return {
        "ok": [report.ok, len(report.labels), report.failures],
        "late": [late.feasible, late.surplus, late.breach, [asdict(v) for v in late.violations]],
        "by power": [by_power.feasible, by_power.optimal, by_power.schedule.transmit_rate],
        "float32": cj.verify(packets, cj.Schedule([0, 4, 6, 10], transmit_rate=single)).optimal,
    }


def modelling():
    scenario = cj.Scenario(
        cj.Tasks([20, 45], ["20 Mbit", "90 Mbit"]),
        channel=cj.Channel(gain=cj.Steps([0, 15], [1e-10, 3e-10])),
    )
    model, budget = cj.Model(scenario, variable_data=True), cp.Parameter(nonneg=True, value=1.0)
    model.add([model.energy <= budget, model.data[0] >= 2e7], name="budget")
    model.maximize(cp.sum(model.data))
    most = model.solve(solver="CLARABEL", time_limit=600)
    model = cj.Model(scenario, times=[30])
    twin = model.copy()
    twin.minimize(cp.max(twin.transmit_rate))
    flat = twin.solve()
    values = {name: getattr(twin, name).value for name in EXPRESSIONS.split()}
    verdict = cj.verify(twin, cj.solve(scenario))
    return {
        "most": [most.objective, most.duals["budget"][0], most.verified],
        "flat": [flat.objective, values, isinstance(twin.problem, cp.Problem)],
        "verdict": [verdict.feasible, verdict.optimal, verdict.objective_gap],
    }


def simulating(packets):
    states = []

    def spread(state):
        tasks = [attributes(t, "release deadline data unsensed remaining") for t in state.tasks]
        counts = [len(getattr(state, name)) for name in ("arrived", "upcoming", "finished")]
        states.append([attributes(state, STATE), tasks, counts, state.gains.value])
        return sum(task.remaining / (task.deadline - state.time) for task in state.tasks)

    runs = [cj.simulate(packets, spread, lookahead="1 s", step=5), cj.simulate(packets, "replan")]
    names = "time transmit_rate ratio excess_ratio missed missed_by_task requests policy lookahead"
    greedy = cj.simulate(packets, lambda state: (200, 200))
    return {
        "runs": [attributes(run, names) for run in runs],
        "states": states[:3],
        "cuts": [greedy.cuts, dict(greedy.cut_reasons), greedy.optimum.energy.total],
    }


def publishing():
    paper = cj.load("paper-buffer")
    program, best = cj.paper.p3(paper), cj.solve(paper)
    program.assign(best.sensing_rate, best.transmit_rate)
    [row] = benchmark("height", "paper-buffer", tolerances="default")
    return {
        "kept": {label: bool(rule.value()) for label, rule in program.constraints.items()},
        "energy": program.energy.value,
        "p2": list(cj.paper.p2(cj.load("paper")).constraints),
        "row": [isinstance(row, Row), row.status, row.error < 1e-8],
    }


def sweeping(field):
    table = cj.sweep(field, "devices.watch.channel.gain", ["-103 dB", "-100 dB"])
    return [table["excess_energy"], len(table.to_frame()), "status" in table.columns]


def drawing(field, band):
    solution, (figure, axes) = cj.solve(band), plt.subplots(4)
    drawn = [
        cj.plot.channel(solution, axes[0], device="phone"),
        cj.plot.airtime(solution, axes[1]),
        cj.plot.shares(solution, axes[2]),
        cj.plot.tasks(field, axes[3]),
    ]
    plt.close(figure)
    return [ax is given for ax, given in zip(drawn, axes, strict=True)]


def results():
    field, band, packets = map(cj.load, ["field.toml", "band.toml", "packets.toml"])
    found = {
        "solving": solving(field, band, packets),
        "building": building(),
        "resuming": resuming(packets),
        "judging": judging(field, band, packets),
        "modelling": modelling(),
        "simulating": simulating(packets),
        "publishing": publishing(),
        "sweeping": sweeping(field),
        "drawing": drawing(field, band),
    }
    return json.dumps(found, default=lambda value: np.asarray(value).tolist(), indent=1)


if __name__ == "__main__":
    print(results())
