"""The convex program of any scenario, as a textbook would state it.

Every formula is written once, here, as a line of cvxpy. The script prints those lines, the problem
runs them, ``typesetting`` turns them into mathematics, and ``evaluation`` computes them in NumPy.
Nothing that a user wrote ever becomes part of a line.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cvxjstrc.errors import ScenarioError
from cvxjstrc.programs import reading
from cvxjstrc.programs.symbols import Symbol, data_symbols, follows_each_task, symbol
from cvxjstrc.scenario.scenario import Scenario, hardware_of, is_pooled, located, require_scenario
from cvxjstrc.support.arrays import Floats

# The most entries of one variable. A script of this size already has several megabytes of data.
MOST_ENTRIES = 100_000

_STATED = {
    "tasks.deadline", "tasks.data", "tasks.release", "tasks.device", "server.buffer",
    "sensor.cycles_per_bit", "sensor.capacitance", "sensor.busy", "sensor.buffer",
    "sensor.max_rate", "channel.bandwidth", "channel.noise", "channel.gain", "channel.rate_law",
    "channel.outages", "channel.max_rate", "channel.max_power", "channel.circuit_power",
    "channel.sharing", "devices", "backlog",
}  # fmt: skip
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")


class Rule(NamedTuple):
    """A constraint: its line of cvxpy, the unit of its two sides, and what it says."""

    name: str
    code: str
    unit: str
    meaning: str

    @property
    def cone(self) -> str:
        if self.code.startswith("cp.ExpCone"):
            return "exponential"
        return "zero" if "==" in self.code else "nonnegative"

    @property
    def sides(self) -> list[str]:
        """The code of its left and its right side, or of the three entries of a cone."""
        match ast.parse(self.code, mode="eval").body:
            case ast.Compare(left, _, [right]):
                return [ast.unparse(left), ast.unparse(right)]
            case ast.Call(_, entries):
                return [ast.unparse(entry) for entry in entries]
        raise NotImplementedError(self.code)


@dataclass(frozen=True, eq=False)
class Statement:
    """A whole program. ``sizes`` has the range of each index, and ``derived`` holds code."""

    time: Floats
    devices: tuple[str, ...]
    sizes: dict[str, int]
    symbols: dict[str, Symbol]
    derived: dict[str, str]
    objective: str
    rules: tuple[Rule, ...]

    def with_role(self, *roles: str) -> list[Symbol]:
        return [each for each in self.symbols.values() if each.role in roles]

    @property
    def entries(self) -> int:
        """The number of entries of the largest variable."""
        return self.sizes["k"] * max(self.sizes.get("m", 1), self.sizes.get("i", 1))


def too_large(scenario: Scenario) -> str:
    """Return why a scenario's program is too large to be stated, or "" if it is not."""
    time = reading.edges(scenario)
    rows, noun = len(hardware_of(scenario)), "devices"
    if len(time) - 1 <= MOST_ENTRIES and follows_each_task(scenario, time):
        rows, noun = max((rows, noun), (len(scenario.tasks.data), "tasks"))
    if rows * (len(time) - 1) <= MOST_ENTRIES:
        return ""
    size = f"{len(time) - 1:,} epochs" + (f" times {rows:,} {noun}" if rows > 1 else "")
    return f"it has {size}, and the limit is {MOST_ENTRIES:,}"


def state(scenario: Scenario) -> Statement:
    """Return a scenario's program, with only the terms that it has."""
    _require_statable(scenario)
    time, names = reading.edges(scenario), [device.name for device in hardware_of(scenario)]
    by_task, several = follows_each_task(scenario, time), len(names) > 1
    shared = several and scenario.channel.sharing == "time"
    data = data_symbols(scenario, time, by_task)
    sizes = {"m": len(names)} if several else {}
    sizes |= ({"i": len(scenario.tasks.data)} if by_task else {}) | {"k": len(time) - 1}

    each, along = ("mk", ", axis=1") if several else ("k", "")
    variables = dict.fromkeys("xy", "ik") if by_task else dict.fromkeys("sr", each)
    derived: dict[str, str] = {}
    if by_task:
        total = "owns @ {}" if several else "cp.sum({}, axis=0)"
        lengths = "T" if several else "T[None]"
        derived |= {"s": total.format("x"), "r": total.format("y")}
        derived["X"] = f"cp.cumsum(cp.multiply({lengths}, x), axis=1)"
        derived["Y"] = f"cp.cumsum(cp.multiply({lengths}, y), axis=1)"
    derived["S"] = f"cp.cumsum(cp.multiply(T, s){along})"
    derived["R"] = f"cp.cumsum(cp.multiply(T, r){along})"

    power = [_times(data["a"], "cp.square(s)")] if "a" in data else []
    if bursts := shared or "P_circuit" in data:
        variables |= {"tau": each, "p": each}
        power += ["p", *([_times(data["P_circuit"], "tau")] if "P_circuit" in data else [])]
    else:
        power.append(_times(data["c"], "(cp.exp(r / B) - 1)"))
    objective = f"cp.sum(cp.multiply(T, {' + '.join(power)}))"

    symbols = {name: symbol(name, "variable", indices) for name, indices in variables.items()}
    symbols |= {name: symbol(name, "derived", "ik" if name in "XY" else each) for name in derived}
    symbols |= data
    rules = (
        *_data_rules(symbols, is_pooled(scenario)),
        *_rate_rules(symbols),
        *(_airtime_rules(shared) if bursts else ()),
        *_sign_rules(symbols),
    )
    lines = [objective, *(rule.code for rule in rules)]
    used = {"s", "r"}.union(*map(_NAME.findall, lines))
    for name in reversed(derived):
        used.update(_NAME.findall(derived[name]) if name in used else ())
    return Statement(
        time,
        tuple(names) if scenario.devices else (),
        sizes,
        {name: each for name, each in symbols.items() if name in used},
        {name: code for name, code in derived.items() if name in used},
        objective,
        rules,
    )


def _data_rules(has: dict[str, Symbol], pooled: bool) -> Iterator[Rule]:
    """Yield the constraints on amounts of data, which hold at the end of each epoch."""
    received = "cp.sum(R, axis=0, keepdims=True)" if pooled else "R"
    sensed = "H + S" if "H" in has else "S"
    in_time, in_order = "Each task arrives by its deadline.", "No bit is sent before it is sensed."
    released = "No task is sensed before its release."
    if "x" in has:
        yield Rule("deadline", "Y[due] >= d", "bit", in_time)
        yield Rule("causality", "Y <= h + X" if "h" in has else "Y <= X", "bit", in_order)
        if "early" in has:
            yield Rule("release", "x[early] == 0", "bit/s", released)
    else:
        yield Rule("deadline", f"{received} >= D", "bit", in_time)
        yield Rule("causality", f"R <= {sensed}", "bit", in_order)
        if "A" in has:
            yield Rule("release", "S <= A", "bit", released)
    if "Q_sensor" in has:
        code = _where_limited(f"{sensed} - R <= Q_sensor", "Q_sensor", has)
        yield Rule("sensor.buffer", code, "bit", "The data that waits to be sent fits the device.")
    if "Q" in has:
        code = f"{'W + ' if 'W' in has else ''}{received} - D_before <= Q"
        yield Rule("server.buffer", code, "bit", "The data that waits to be used fits the server.")


def _rate_rules(has: dict[str, Symbol]) -> Iterator[Rule]:
    """Yield the windows and the caps. A radio's caps hold while it is on, so they scale with it."""
    if "busy" in has:
        yield Rule("sensor.busy", "s[busy] == 0", "bit/s", "Nothing is sensed in a busy window.")
    if "s_max" in has:
        code = _where_limited("s <= s_max", "s_max", has)
        yield Rule("sensor.max_rate", code, "bit/s", "The sensor keeps to its highest rate.")
    if "outage" in has:
        yield Rule("channel.outages", "r[outage] == 0", "bit/s", "Nothing is sent in an outage.")
    for name, limit, cap, meaning in (
        ("channel.max_rate", "r_max", "r_max", "The radio keeps to its highest rate."),
        (
            "channel.max_power",
            "P_max",
            "B * np.log1p(P_max / c)",
            "The radio sends no faster than its highest power allows.",
        ),
    ):
        if limit in has:
            code = f"r <= cp.multiply(tau, {cap})" if "tau" in has else f"r <= {cap}"
            yield Rule(name, _where_limited(code, limit, has), "bit/s", meaning)


def _airtime_rules(shared: bool) -> Iterator[Rule]:
    meaning = "The power pays for sending at the mean rate over the airtime, while the radio is on."
    yield Rule("power law", "cp.ExpCone(r / B, tau, tau + p / c)", "", meaning)
    if shared:
        meaning = "The devices take turns, so their airtimes fit into the epoch."
        yield Rule("channel.sharing", "cp.sum(tau, axis=0) <= 1", "", meaning)
    else:
        yield Rule("airtime", "tau <= 1", "", "The radio is on for at most the whole epoch.")


def _sign_rules(has: dict[str, Symbol]) -> Iterator[Rule]:
    """Yield the signs of the rates. One that is fixed at 0 is left out, to keep its dual unique."""
    rates = [("x", "early"), ("y", "")] if "x" in has else [("s", "busy"), ("r", "outage")]
    for stream, (rate, closed) in zip(("sensing", "transmit"), rates, strict=True):
        if closed not in has or not has[closed].value.all():
            code = f"{rate}[~{closed}] >= 0" if closed in has else f"{rate} >= 0"
            yield Rule(f"negative {stream} rate", code, "bit/s", f"No {stream} rate is negative.")


def _times(factor: Symbol, code: str) -> str:
    """Return an entrywise product, for which cvxpy accepts ``*`` only with a single number."""
    if factor.indices:
        return f"cp.multiply({factor.name}, {code[1:-1] if code[0] == '(' else code})"
    return f"{factor.name} * {code}"


def _where_limited(code: str, limit: str, has: dict[str, Symbol]) -> str:
    """Return a constraint for the rows of those devices alone that have the limit."""
    if f"has_{limit}" not in has:
        return code
    by_device = {name for name, each in has.items() if "m" in each.indices}
    return _NAME.sub(lambda name: name[0] + f"[has_{limit}]" * (name[0] in by_device), code)


def _require_statable(scenario: Scenario) -> None:
    require_scenario(scenario)
    for key, _ in reading.settings(scenario):
        if key not in _STATED:
            raise ScenarioError(located(scenario, f"the program cannot state {key}. Leave it out."))
    if reason := too_large(scenario):
        raise ScenarioError(
            located(scenario, f"the program is too large to be written out: {reason}. ")
            + "A shorter scenario with the same features has the same formulas, and "
            "cvxjstrc.solve takes the whole one."
        )
