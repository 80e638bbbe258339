"""A program as Python: the lines that a student reads, and then the data."""

import textwrap
from typing import Any

import numpy as np

from cvxjstrc.programs.statement import Statement
from cvxjstrc.programs.symbols import Symbol

_WIDTH = 100
_SIZES = {"m": ("M", "devices"), "i": ("N", "tasks"), "k": ("K", "epochs")}

_HEAD = '''"""The convex program of a scenario, in SI units. It needs only cvxpy and NumPy.

In these units a solver can fail, or report "optimal" with rates that are far off. Scale the
problem before you call problem.solve(), or solve it as it stands with cvxjstrc.refine(problem).
"""

import cvxpy as cp
import numpy as np
'''
_TAIL = """
problem, constraints, sensing_rate, transmit_rate = formulate()

if __name__ == "__main__":
    print(f"Built a problem with {problem.size_metrics.num_scalar_variables} variables.")
    print("Its constraints are:", ", ".join(constraints))
"""


def formulation(statement: Statement) -> list[str]:
    """Return the lines that build ``constraints`` and ``problem`` from the data."""
    lines = []
    for each in statement.with_role("variable"):
        shape = ", ".join(_SIZES[index][0] for index in each.indices)
        shape = f"({shape})" if len(each.indices) > 1 else shape
        lines.append(f'{each.name} = cp.Variable({shape}, name="{each.name}")  # {_gloss(each)}')
    lines += [f"{name} = {code}" for name, code in statement.derived.items()]
    return [
        *lines,
        f"energy = {statement.objective}",
        "constraints = {",
        *(f'    "{rule.name}": {rule.code},' for rule in statement.rules),
        "}",
        "problem = cp.Problem(cp.Minimize(energy), list(constraints.values()))",
    ]


def totals(statement: Statement) -> str:
    """Return the code of the sensing rate and the transmit rate, summed over the devices."""
    return "cp.sum(s, axis=0), cp.sum(r, axis=0)" if "m" in statement.sizes else "s, r"


def data_of(statement: Statement) -> dict[str, Any]:
    """Return what the lines read, by name."""
    sizes = {_SIZES[index][0]: size for index, size in statement.sizes.items()}
    return sizes | {each.name: each.value for each in statement.with_role("data", "set")}


def script(statement: Statement) -> str:
    """Return a whole script. Its numbers read back exactly, and it is plain ASCII."""
    body = [*formulation(statement), f"return problem, constraints, {totals(statement)}"]
    data = ["# The data."]
    if "m" in statement.sizes:
        data = ["# The data. An array has a row for each device, or one row for all of them."]
    if statement.devices:
        data.append(f"devices = {list(statement.devices)!a}")
    data += [f"{_SIZES[k][0]} = {size}  # {_SIZES[k][1]}" for k, size in statement.sizes.items()]
    data.append(_assignment("time", statement.time, "the edges of the epochs, in s"))
    for each in statement.with_role("data", "set"):
        data.append(_assignment(each.name, each.value, _gloss(each)))
    function = "def formulate():\n" + textwrap.indent("\n".join(body), "    ")
    return f"{_HEAD}\n\n{function}\n\n\n" + "\n".join(data) + f"\n{_TAIL}"


def _gloss(symbol: Symbol) -> str:
    return f"{symbol.meaning}, in {symbol.unit}" if symbol.unit else symbol.meaning


def _assignment(name: str, value: Any, comment: str) -> str:
    if np.ndim(value) == 0:
        return f"{name} = {value!r}  # {comment}"
    flags = value.dtype == bool
    end = ", dtype=bool)" if flags else ")"
    numbers = repr((value.astype(int) if flags else value).tolist()).replace("inf", "np.inf")
    if len(line := f"{name} = np.array({numbers}{end}  # {comment}") <= _WIDTH:
        return line
    rows = numbers[1:-1].replace("], [", "],\n[").split("\n") if value.size > len(value) else None
    wrapped = [
        textwrap.fill(
            row, _WIDTH, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False
        )
        for row in rows or [numbers[1:-1]]
    ]
    return "\n".join([f"{name} = np.array([  # {comment}", *wrapped, f"]{end}"])
