"""What every display of a program shows: its formulas, and the table of its symbols."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvxjstrc.programs.statement import Statement
from cvxjstrc.programs.symbols import Symbol
from cvxjstrc.programs.typesetting import LATEX, Formula, Notation, letter, typeset
from cvxjstrc.support.phrases import counted, first_few, listing

_MOST_VALUES, _MOST_DEVICES = 7, 8  # that a table or a sentence lists one by one
_NOUNS = {"m": "device", "i": "task", "k": "epoch"}


@dataclass(frozen=True)
class Description:
    """One constraint in words and in LaTeX, as ``Program.descriptions`` documents it."""

    name: str
    formula: str
    meaning: str
    cone: str
    unit: str


class Line(NamedTuple):
    """One line of the displayed program, such as ("subject to", formula, "deadline")."""

    lead: str
    formula: Formula
    name: str


class Entry(NamedTuple):
    """One row of the table of symbols."""

    letter: str
    meaning: str
    value: str
    unit: str


def descriptions(statement: Statement) -> dict[str, Description]:
    described = {}
    for rule in statement.rules:
        formula = r", \quad ".join(filter(None, typeset(rule.code, statement.symbols, LATEX)))
        described[rule.name] = Description(rule.name, formula, rule.meaning, rule.cone, rule.unit)
    return described


def lines(statement: Statement, notation: Notation) -> list[Line]:
    """Return the objective, the constraints, and then the definitions that they use."""
    found = [Line("minimise", typeset(statement.objective, statement.symbols, notation), "energy")]
    for lead, named in (
        ("subject to", [(rule.code, rule.name) for rule in statement.rules]),
        ("where", [(f"{name} == {code}", "") for name, code in statement.derived.items()]),
    ):
        for position, (code, name) in enumerate(named):
            body, condition = typeset(code, statement.symbols, notation)
            # The only set in a definition is that of a sum, where it already stands.
            found.append(Line("" if position else lead, Formula(body, name and condition), name))
    return found


def ranges(
    statement: Statement, math: Callable[[str], str] = str, quoted: Callable[[str], str] = repr
) -> str:
    """Say what each index counts. ``math`` writes an index, and ``quoted`` a device's name."""
    counts = [
        f"{math(index)} counts the {counted(size, _NOUNS[index])}"
        for index, size in statement.sizes.items()
    ]
    sentences = [f"The index {listing(counts)}, from 1."]
    if statement.devices:
        named = [quoted(name) for name in statement.devices[:_MOST_DEVICES]]
        if hidden := len(statement.devices) - len(named):
            named.append(f"{hidden:,} more")
        sentences.append(f"The device{'s are' if named[1:] else ' is'} {listing(named)}.")
    sentences.append("A line holds for all its indices, unless it names a set.")
    return " ".join(sentences)


def objective_meaning(statement: Statement) -> tuple[str, str]:
    """Return what the objective is, and the cones into which a solver turns it."""
    cones = {"cp.square": "second-order", "cp.exp": "exponential"}
    used = [cone for call, cone in cones.items() if call in statement.objective]
    return "The energy in J: each epoch's length times its power.", listing(used) or "linear"


def entries(statement: Statement, notation: Notation) -> list[Entry]:
    """Return the variables first, and then the data."""
    return [
        Entry(letter(each, notation), each.meaning, _value(each), each.unit)
        for each in statement.with_role("variable", "derived") + statement.with_role("data", "set")
    ]


def _value(symbol: Symbol) -> str:
    if symbol.value is None:
        return symbol.role
    values = np.ravel(symbol.value)
    if symbol.role == "set":
        if len(symbol.indices) > 1:
            return f"{values.sum():,} of {values.size:,} pairs"
        return first_few([str(place + 1) for place in np.flatnonzero(values)])
    if len(values) <= _MOST_VALUES and len(symbol.indices) <= 1:
        return ", ".join(map(_number, values))
    finite = values[np.isfinite(values)]
    ends = dict.fromkeys(map(_number, (finite.min(), finite.max())))
    return f"{len(values):,} values of {' to '.join(ends)}"


def _number(value: float) -> str:
    if not np.isfinite(value):
        return "none"
    digits, _, power = f"{value:.4g}".partition("e")
    return f"{digits}e{int(power)}" if power else digits
