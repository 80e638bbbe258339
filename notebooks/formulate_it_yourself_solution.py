"""A solution to the assignment "Formulate it yourself". Run it to see each part pass.

The three questions:

1. A negative rate would earn energy, at most c/B a bit. With a constant gain, sending that bit
   again costs more than that. Under fading it can be sent where c is smaller.
2. The rates are constant in an epoch, so what a buffer holds is linear there. It is largest
   at one of the ends.
3. Any that is right on the probes alone, such as one with the extra constraint r <= 1000.
"""

# ruff: noqa: SIM300 - a capital letter is a cumulative amount here, not a constant

import cvxpy as cp
import numpy as np

import cvxjstrc as cj


def due_by(scenario, moments):
    """Return the data that is due by each of these times."""
    return (moments[:, None] >= scenario.tasks.deadline) @ scenario.tasks.data


def inside(windows, time):
    """Mark the epochs that lie in one of the windows."""
    return ((windows[:, :1] <= time[:-1]) & (time[1:] <= windows[:, 1:])).any(axis=0)


def part_1(scenario, time):
    sensor, channel, T = scenario.sensor, scenario.channel, np.diff(time)
    a = sensor.capacitance * sensor.cycles_per_bit**2
    c, B = channel.noise / channel.gain, channel.bandwidth

    s, r = cp.Variable(len(T), nonneg=True), cp.Variable(len(T), nonneg=True)
    S, R = cp.cumsum(cp.multiply(T, s)), cp.cumsum(cp.multiply(T, r))
    energy = T @ (a * cp.square(s) + c * (cp.exp(r / B) - 1))
    constraints = [
        R >= due_by(scenario, time[1:]),
        R <= S,
        s[inside(sensor.busy, time)] == 0,
        # A task leaves the server only once its deadline has passed, so just before the end of an
        # epoch the server has lost only what was due by that epoch's start.
        R - due_by(scenario, time[:-1]) <= scenario.server.buffer,
    ]
    return cp.Problem(cp.Minimize(energy), constraints), s, r


def part_2(scenario, time):
    sensor, channel, T = scenario.sensor, scenario.channel, np.diff(time)
    a = sensor.capacitance * sensor.cycles_per_bit**2
    step = np.searchsorted(channel.gain.time, time[:-1], side="right") - 1
    c = channel.noise / channel.gain.value[step]
    B = channel.bandwidth / np.log(2)  # 2^x is exp(x ln 2)

    # Under fading the sign of r matters: a negative rate would earn energy in a deep fade.
    s, r = cp.Variable(len(T), nonneg=True), cp.Variable(len(T), nonneg=True)
    S, R = cp.cumsum(cp.multiply(T, s)), cp.cumsum(cp.multiply(T, r))
    sending = cp.multiply(c, cp.exp(r / B) - 1)
    constraints = [
        R >= due_by(scenario, time[1:]),
        R <= S,
        s[inside(sensor.busy, time)] == 0,
        R - due_by(scenario, time[:-1]) <= scenario.server.buffer,
        S - R <= sensor.buffer,
        s <= sensor.max_rate,
        sending <= channel.max_power,
    ]
    return cp.Problem(cp.Minimize(T @ (a * cp.square(s) + sending)), constraints), s, r


def part_3(scenario, time):
    sensor, channel, T = scenario.sensor, scenario.channel, np.diff(time)
    a = sensor.capacitance * sensor.cycles_per_bit**2
    step = np.searchsorted(channel.gain.time, time[:-1], side="right") - 1
    c, B = channel.noise / channel.gain.value[step], channel.bandwidth

    s, r = cp.Variable(len(T), nonneg=True), cp.Variable(len(T), nonneg=True)
    airtime, z = cp.Variable(len(T)), cp.Variable(len(T))
    S, R = cp.cumsum(cp.multiply(T, s)), cp.cumsum(cp.multiply(T, r))
    sending = cp.multiply(c, z - airtime) + channel.circuit_power * airtime
    constraints = [
        R >= due_by(scenario, time[1:]),
        R <= S,
        cp.ExpCone(r / B, airtime, z),  # airtime exp(r / (B airtime)) <= z
        airtime <= 1,
    ]
    return cp.Problem(cp.Minimize(T @ (a * cp.square(s) + sending)), constraints), s, r


if __name__ == "__main__":
    bursty = cj.Scenario(
        cj.Tasks(deadline=[10, 30], data=["2 Mbit", "6 Mbit"]),
        channel=cj.Channel(gain=cj.Steps([0, 20], ["-90 dB", "-96 dB"]), circuit_power="20 mW"),
    )
    for build, like in (part_1, "paper-buffer"), (part_2, "drone"), (part_3, bursty):
        print(cj.check_formulation(build, like=like))
