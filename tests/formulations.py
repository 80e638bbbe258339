"""Formulations as students write them: right ones in several styles, and one with slips.

They share no code with ``cvxjstrc.programs``.
"""

from types import SimpleNamespace

import cvxpy as cp
import numpy as np

import cvxjstrc as cj


def data_of(scenario, time):
    tasks, sensor, channel = scenario.tasks, scenario.sensor, scenario.channel
    middle, gain = (time[:-1] + time[1:]) / 2, channel.gain
    if isinstance(gain, cj.Steps):
        gain = gain.value[np.searchsorted(gain.time, middle) - 1]
    release = 0 * tasks.data if tasks.release is None else tasks.release

    def inside(windows):
        return np.array([any(start < t < end for start, end in windows) for t in middle])

    return SimpleNamespace(
        K=len(middle),
        T=np.diff(time),
        D=(time[1:, None] >= tasks.deadline) @ tasks.data,
        before=(time[:-1, None] >= tasks.deadline) @ tasks.data,
        A=(time[:-1, None] >= release) @ tasks.data,
        a=sensor.capacitance * sensor.cycles_per_bit**2,
        c=channel.noise / gain * np.ones(len(middle)),
        B=channel.bandwidth / (np.log(2) if channel.rate_law == "log2" else 1),
        busy=inside(sensor.busy),
        outage=inside(channel.outages),
    )


def textbook(change=None, **replaced):
    """Return a right formulation with some parts replaced, or left out where they are None.

    ``change`` edits the data. A replacement is a function of the data and the variables, and is
    named like its constraint with an underscore for the dot, or "objective".
    """

    def build(scenario, time):
        n = data_of(scenario, time)
        n.scenario, n.time = scenario, time
        if change:
            vars(n).update(change(n))
        sensor, channel = scenario.sensor, scenario.channel
        n.s, n.r = s, r = cp.Variable(n.K), cp.Variable(n.K)
        n.S, n.R = S, R = cp.cumsum(cp.multiply(n.T, s)), cp.cumsum(cp.multiply(n.T, r))
        n.Q, n.Qs, n.on = scenario.server.buffer, sensor.buffer, 1
        n.sending = cp.multiply(n.c, cp.exp(r / n.B) - 1)
        parts = {"deadline": R >= n.D, "causality": R <= S, "s_sign": s >= 0, "r_sign": r >= 0}
        if channel.circuit_power:
            n.on, n.z = cp.Variable(n.K), cp.Variable(n.K)
            n.sending = cp.multiply(n.c, n.z - n.on) + channel.circuit_power * n.on
            parts |= {"cone": cp.ExpCone(r / n.B, n.on, n.z), "airtime": n.on <= 1}
        parts["objective"] = n.T @ (n.a * cp.square(s) + n.sending)
        if scenario.tasks.release is not None:
            parts["release"] = S <= n.A
        if n.busy.any():
            parts["sensor_busy"] = s[n.busy] == 0
        if n.outage.any():
            parts["channel_outages"] = r[n.outage] == 0
        if n.Q is not None:
            parts["server_buffer"] = R - n.before <= n.Q
        if n.Qs is not None:
            parts["sensor_buffer"] = n.Qs >= S - R
        if sensor.max_rate is not None:
            parts["sensor_max_rate"] = s <= sensor.max_rate
        if channel.max_rate is not None:
            parts["channel_max_rate"] = r <= channel.max_rate * n.on
        if channel.max_power is not None:
            cap = n.B * np.log1p(channel.max_power / n.c)
            parts["channel_max_power"] = r <= cp.multiply(cap, n.on)
        assert replaced.keys() <= {*parts, "extra"}
        parts |= {name: make and make(n) for name, make in replaced.items()}
        objective = cp.Minimize(parts.pop("objective"))
        return cp.Problem(objective, [each for each in parts.values() if each is not None]), s, r

    return build


def with_loops(scenario, time):
    """Scalars, and a constraint for each epoch in a loop."""
    n, constraints, energy, sensed, sent = data_of(scenario, time), [], 0, 0, 0
    s, r = ([cp.Variable(nonneg=True) for _ in range(n.K)] for _ in "sr")
    for k in range(n.K):
        sensed, sent = sensed + n.T[k] * s[k], sent + n.T[k] * r[k]
        energy += n.T[k] * (n.a * s[k] ** 2 + n.c[k] * (cp.exp(r[k] / n.B) - 1))
        constraints += [
            sent <= sensed,
            sent >= n.D[k],
            sent <= n.before[k] + scenario.server.buffer,
        ]
        constraints += [s[k] == 0] if n.busy[k] else []
    return cp.Problem(cp.Minimize(energy), constraints), s, r


def with_stores(scenario, time):
    """A network flow in kbit, with what the two buffers hold as variables, and energy in mJ."""
    n = data_of(scenario, time)
    x, y = (cp.Variable(n.K, nonneg=True) for _ in "xy")
    held, stocked = (cp.Variable(n.K + 1, nonneg=True) for _ in "hq")
    due = (n.D - n.before) / 1e3
    constraints = [
        cp.diff(held) == x - y,
        cp.diff(stocked) == y - due,
        held[[0, -1]] == 0,
        stocked[[0, -1]] == 0,
        stocked[1:] + due <= scenario.server.buffer / 1e3,
        x[n.busy] == 0,
    ]
    s, r = 1e3 * x / n.T, 1e3 * y / n.T
    energy = n.T @ (n.a * s**2 + cp.multiply(n.c, cp.exp(r / n.B)))
    return cp.Problem(cp.Minimize(1e3 * energy), constraints), s, r


def with_cones(scenario, time):
    """A linear objective, cones by hand, and the paper's redundant constraint on sensing."""
    n = data_of(scenario, time)
    s, r, u, v = (cp.Variable(n.K, nonneg=True) for _ in range(4))
    sums = np.tril(np.ones((n.K, n.K))) * n.T
    constraints = [
        cp.SOC(u + 1, cp.vstack([2 * s, u - 1])),
        cp.ExpCone(r / n.B, np.ones(n.K), v),
        sums @ s >= n.D,
        sums @ r >= n.D,
        sums @ (s - r) >= 0,
        sums @ r <= n.before + scenario.server.buffer,
        n.busy @ s == 0,
    ]
    return cp.Problem(cp.Minimize(n.T @ (n.a * u + cp.multiply(n.c, v - 1))), constraints), s, r


def with_totals(scenario, time):
    """The cumulative curves as column vectors, and the saving maximised."""
    n = data_of(scenario, time)
    S, R = cp.Variable((n.K + 1, 1)), cp.Variable((n.K + 1, 1))
    s, r = cp.diff(S) / n.T[:, None], cp.diff(R) / n.T[:, None]
    limits = [S[0] == 0, R[0] == 0, S >= R, s >= 0, r >= 0, s[n.busy] == 0, R[1:, 0] >= n.D]
    limits.append(cp.max(R[1:, 0] - n.before) <= scenario.server.buffer)
    sensing = n.a * cp.sum_squares(cp.multiply(np.sqrt(n.T), s[:, 0]))
    return cp.Problem(cp.Maximize(9 - sensing - n.T * n.c @ cp.exp(r[:, 0] / n.B)), limits), s, r


def with_powers(scenario, time):
    """The transmit power as a variable, and Shannon's law as a constraint on the rate."""
    n = data_of(scenario, time)
    s, r, power = (cp.Variable(n.K, nonneg=True) for _ in range(3))
    S, R = cp.cumsum(cp.multiply(n.T, s)), cp.cumsum(cp.multiply(n.T, r))
    limits = [r <= n.B * cp.log(1 + power / n.c), R <= S, R >= n.D, s[n.busy] <= 0]
    limits.append(R - n.before <= scenario.server.buffer)
    return cp.Problem(cp.Minimize(n.T @ (n.a * cp.square(s) + power) / time[-1]), limits), s, r


RIGHT = [textbook(), with_loops, with_stores, with_cones, with_totals, with_powers]


def _scenario(release=None, sensor=None, server=None, **channel):
    tasks = cj.Tasks([10, 20], [5, 5], release)
    return cj.Scenario(
        tasks, cj.Sensor(**sensor or {}), cj.Channel(**channel), cj.Server(buffer=server)
    )


BUSY, FADING = {"busy": [(3, 4)]}, cj.Steps([0, 5], [1, 2])
LIKE = {
    "paper": "paper",
    "buffer": "paper-buffer",
    "log2": _scenario(sensor=BUSY, rate_law="log2"),
    "fading": _scenario(gain=FADING),
    "memory": _scenario(sensor=BUSY | {"buffer": 9}),
    "sensing cap": _scenario(sensor=BUSY | {"max_rate": 9}),
    "rate cap": _scenario(gain=FADING, max_rate=9),
    "power cap": _scenario(gain=FADING, max_power=9, rate_law="log2"),
    "outage": _scenario(outages=[(3, 4)]),
    "release": _scenario([0, 5]),
    "nested": _scenario([5, 0]),
    "circuit": _scenario(gain=FADING, circuit_power=1),
}
LOOSE, TIGHT, WRONG = "too loose", "too tight", ("objective", "wrong")


def _later(values):
    return np.r_[values[0], values[:-1]]


def _earlier(values):
    return np.r_[values[1:], values[-1]]


# Each slip, with the scenario that it is for, and the faults that must be named: those and no more.
SLIPS = {
    "no deadline": ("paper", textbook(deadline=None), [("deadline", LOOSE)]),
    "no causality": ("paper", textbook(causality=None), [("causality", LOOSE)]),
    "no busy window": ("paper", textbook(sensor_busy=None), [("sensor.busy", LOOSE)]),
    "no server buffer": ("buffer", textbook(server_buffer=None), [("server.buffer", LOOSE)]),
    "no sensor buffer": ("memory", textbook(sensor_buffer=None), [("sensor.buffer", LOOSE)]),
    "no sensing cap": ("sensing cap", textbook(sensor_max_rate=None), [("sensor.max_rate", LOOSE)]),
    "no rate cap": ("rate cap", textbook(channel_max_rate=None), [("channel.max_rate", LOOSE)]),
    "no power cap": ("power cap", textbook(channel_max_power=None), [("channel.max_power", LOOSE)]),
    "no outage": ("outage", textbook(channel_outages=None), [("channel.outages", LOOSE)]),
    "no release": ("release", textbook(release=None), [("release", LOOSE)]),
    "no sign of r": ("fading", textbook(r_sign=None), [("negative transmit rate", LOOSE)]),
    "no limit on airtime": ("circuit", textbook(airtime=None), [WRONG, ("airtime", LOOSE)]),
    "only the last deadline": (
        "paper", textbook(deadline=lambda n: n.R[-1] >= n.D[-1]), [("deadline", LOOSE)],
    ),
    "deadlines from the second epoch on": (
        "paper", textbook(deadline=lambda n: n.R[1:] >= n.D[1:]), [("deadline", LOOSE)],
    ),
    "deadline one epoch late": (
        "paper", textbook(deadline=lambda n: n.before <= n.R), [("deadline", LOOSE)],
    ),
    "deadline one epoch early": (
        "paper", textbook(deadline=lambda n: _earlier(n.D) <= n.R), [("deadline", TIGHT)],
    ),
    "deadline as an equation": (
        "paper", textbook(deadline=lambda n: n.R == n.D), [("deadline", TIGHT)],
    ),
    "causality only for deadlines": (
        "paper", textbook(causality=lambda n: n.S >= n.D), [("causality", LOOSE)],
    ),
    "causality in rates": (
        "paper", textbook(causality=lambda n: n.r <= n.s), [("causality", TIGHT)],
    ),
    "causality one epoch late": (
        "paper",
        textbook(causality=lambda n: n.S - cp.multiply(n.T, n.s) >= n.R),
        [("causality", TIGHT)],
    ),
    "busy one epoch early too": (
        "paper", textbook(lambda n: {"busy": n.busy | _earlier(n.busy)}), [("sensor.busy", TIGHT)],
    ),
    "busy stops the radio too": (
        "paper", textbook(extra=lambda n: n.r[n.busy] == 0), [("sensor.busy", TIGHT)],
    ),
    "server buffer without the task now due": (
        "buffer", textbook(server_buffer=lambda n: n.R - n.D <= n.Q), [("server.buffer", LOOSE)],
    ),
    "server buffer never emptied": (
        "buffer", textbook(server_buffer=lambda n: n.R <= n.Q), [("server.buffer", TIGHT)],
    ),
    "server buffer from the second epoch on": (
        "buffer",
        textbook(server_buffer=lambda n: n.R[1:] - n.D[:-1] <= n.Q),
        [("server.buffer", LOOSE)],
    ),
    "sensor buffer on all that is sensed": (
        "memory", textbook(sensor_buffer=lambda n: n.Qs >= n.S), [("sensor.buffer", TIGHT)],
    ),
    "release one epoch early": (
        "release", textbook(lambda n: {"A": _earlier(n.A)}), [("release", LOOSE)],
    ),
    "release one epoch late": (
        "release", textbook(lambda n: {"A": _later(n.A)}), [("release", TIGHT)],
    ),
    "totals for nested windows": ("nested", textbook(), [("release", LOOSE)]),
    "no epoch length in the deadline": (
        "paper",
        textbook(deadline=lambda n: cp.cumsum(n.r) >= n.D),
        [("deadline", LOOSE), ("deadline", TIGHT)],
    ),
    "no epoch length in the objective": (
        "paper", textbook(objective=lambda n: cp.sum(n.a * n.s**2 + n.sending)), [WRONG],
    ),
    "log2 for ln": ("paper", textbook(lambda n: {"B": n.B / np.log(2)}), [WRONG]),
    "ln for log2": ("log2", textbook(lambda n: {"B": n.B * np.log(2)}), [WRONG]),
    "ln for log2 in the power cap": (
        "power cap",
        textbook(
            channel_max_power=lambda n: n.r
            <= n.scenario.channel.bandwidth * np.log1p(n.scenario.channel.max_power / n.c)
        ),
        [("channel.max_power", TIGHT)],
    ),
    "gain one step late": ("fading", textbook(lambda n: {"c": _later(n.c)}), [WRONG]),
    "gain over noise": ("paper", textbook(lambda n: {"c": 1 / n.c}), [WRONG]),
    "cycles not squared": (
        "paper", textbook(lambda n: {"a": n.a / n.scenario.sensor.cycles_per_bit}), [WRONG],
    ),
    "no sensing energy": ("paper", textbook(objective=lambda n: n.T @ n.sending), [WRONG]),
    "no circuit power": (
        "circuit",
        textbook(objective=lambda n: n.T @ (n.a * n.s**2 + cp.multiply(n.c, n.z - n.on))),
        [WRONG],
    ),
    "an invented cap": (
        "paper", textbook(extra=lambda n: n.r <= 1.3), [("extra constraint", TIGHT)],
    ),
}  # fmt: skip
