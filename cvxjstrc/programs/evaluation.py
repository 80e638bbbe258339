"""A program's lines computed in NumPy: the energy and the slacks at given rates."""

import ast
import heapq
from typing import Any

import numpy as np

from cvxjstrc.programs.script import data_of
from cvxjstrc.programs.statement import Rule, Statement
from cvxjstrc.support.arrays import Floats


class Point:
    """Values for a program's variables, and all that follows from them."""

    def __init__(self, statement: Statement, variables: dict[str, Floats]) -> None:
        self.statement = statement
        self.values: dict[str, Any] = data_of(statement) | variables
        for name, code in statement.derived.items():
            self.values[name] = self.compute(code)

    def compute(self, code: str | ast.expr) -> Any:
        """Return the value of an expression. NumPy has cvxpy's functions under the same names."""
        tree = ast.parse(code if isinstance(code, str) else ast.unparse(code), mode="eval")
        exact = ast.fix_missing_locations(_WithExpm1().visit(tree))
        with np.errstate(all="ignore"):
            return eval(compile(exact, "<program>", "eval"), {"cp": np, "np": np}, self.values)

    @property
    def energy(self) -> float:
        return float(self.compute(self.statement.objective))

    def slack(self, rule: Rule) -> Floats:
        """Return the room that each entry of a constraint has; less than 0 where it is broken."""
        sides = [self.compute(side) for side in rule.sides]
        if rule.cone == "exponential":
            return cone_slack(*sides)
        left, right = sides
        if rule.cone == "zero":
            return 0.0 - np.abs(left - right)
        return left - right if ">=" in rule.code else right - left

    def scale(self, rule: Rule) -> float:
        """Return the size against which a constraint's slack is small or large."""
        peak = max(float(np.abs(self.values[name]).max()) for name in "sr")
        sent = float(np.sum(self.values["T"] * np.abs(self.values["r"])))
        return {"bit": sent, "bit/s": peak}.get(rule.unit) or 1.0


def cone_slack(x: Floats, y: Floats, z: Floats) -> Floats:
    """Return how far ``(x, y, z)`` lies inside the cone ``y exp(x / y) <= z``.

    That is the way to the boundary along ``x`` or along ``z``, whichever is shorter.
    """
    with np.errstate(all="ignore"):
        along_z, along_x = z - y * np.exp(x / y), y * np.log(z / y) - x
        shorter = np.where(np.abs(along_z) < np.abs(along_x), along_z, along_x)
        return np.where((y > 0) & (z > 0), shorter, np.minimum(np.minimum(-x, y), z))


def point_at(statement: Statement, sensing: Floats, transmit: Floats, airtime: Floats) -> Point:
    """Return the point with these rates and airtimes, each with a row a device."""
    data, rows = data_of(statement), slice(None) if "m" in statement.sizes else 0
    variables = {"s": sensing[rows], "r": transmit[rows]}
    if "tau" in statement.symbols:
        tau = airtime[rows]
        with np.errstate(all="ignore"):
            power = tau * data["c"] * np.expm1(variables["r"] / (data["B"] * tau))
        variables |= {"tau": tau, "p": np.where(tau > 0, power, 0.0)}
    if "x" in statement.symbols:
        variables |= _by_task(data, sensing, transmit)
    return Point(statement, variables)


def _by_task(data: dict[str, Any], sensing: Floats, transmit: Floats) -> dict[str, Floats]:
    """Split the rates among the tasks, earliest deadline first, which is best at both stages."""
    length, shape = data["T"].ravel(), data["due"].shape
    last, held = data["due"].argmax(axis=1), np.ravel(data.get("h", np.zeros(shape[0])))
    first = data["early"].sum(axis=1) if "early" in data else np.zeros(shape[0], dtype=int)
    released = np.zeros(shape)
    released[np.arange(shape[0]), first] = data["d"] - held
    sensed, sent = np.zeros(shape), np.zeros(shape)
    for device, tasks in enumerate(data.get("owns", np.ones((1, shape[0]), dtype=bool))):
        if tasks.any():
            sensed[tasks] = _serve(released[tasks], last[tasks], sensing[device] * length)
            ready = sensed[tasks]
            ready[:, 0] += held[tasks]
            sent[tasks] = _serve(ready, last[tasks], transmit[device] * length)
    return {"x": sensed / length, "y": sent / length}


def _serve(arriving: Floats, last: np.ndarray, capacity: Floats) -> Floats:
    """Return the bits of each task that are served in each epoch.

    Capacity for which no bits wait is booked on the task that was served last, so that the
    shares add up to the rates and the program sees whatever is wrong with them.
    """
    served, waiting = np.zeros(arriving.shape), np.zeros(len(last))
    queue: list[tuple[int, int]] = []
    task = 0
    for epoch, room in enumerate(capacity):
        for new in np.flatnonzero(arriving[:, epoch] > 0):
            heapq.heappush(queue, (int(last[new]), int(new)))
            waiting[new] += arriving[new, epoch]
        while room > 0 and queue:
            task = queue[0][1]
            bits = min(room, waiting[task])
            served[task, epoch] += bits
            waiting[task] -= bits
            room -= bits
            if waiting[task] == 0:
                heapq.heappop(queue)
        served[task, epoch] += room
    return served


class _WithExpm1(ast.NodeTransformer):
    """Rewrites ``exp(x) - 1``, which would lose six digits at the paper's r/B of 1e-6."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        match node:
            case ast.BinOp(ast.Call(ast.Attribute(_, "exp"), [x]), ast.Sub(), ast.Constant(1)):
                return ast.parse(f"np.expm1({ast.unparse(x)})", mode="eval").body
        return self.generic_visit(node)
