"""A line of cvxpy as mathematics, in LaTeX or in plain text."""

import ast
from collections.abc import Mapping
from typing import NamedTuple

from cvxjstrc.programs.symbols import Symbol


class Notation(NamedTuple):
    """How one language writes each construct, as a format string."""

    indexed: str
    brackets: str
    square: str
    exp: str
    log: str
    sum: str
    product: str
    relations: Mapping[type, str]


LATEX = Notation(
    "{}_{{{}}}",
    r"\left({}\right)",
    "{}^{{2}}",
    "e^{{{}}}",
    r"\ln\left({}\right)",
    r"\sum_{{{}}} {}",
    r"{}\,{}",
    {ast.LtE: r"\le", ast.GtE: r"\ge", ast.Eq: "=", ast.In: r"\in", ast.NotIn: r"\notin"},
)
TEXT = Notation(
    "{}[{}]",
    "({})",
    "{}^2",
    "exp({})",
    "ln({})",
    "sum({}) {}",
    "{} {}",
    {ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "=", ast.In: "in", ast.NotIn: "not in"},
)


class Formula(NamedTuple):
    """A typeset line, and the condition on its indices; "" if it holds for all of them."""

    body: str
    condition: str


def typeset(code: str, symbols: Mapping[str, Symbol], notation: Notation) -> Formula:
    """Return the mathematics of one line of a program.

    >>> from cvxjstrc.programs.symbols import symbol
    >>> symbols = {"s": symbol("s", "variable", "k"), "busy": symbol("busy", "set", "k")}
    >>> typeset("s[~busy] >= 0", symbols, TEXT)
    Formula(body='s[k] >= 0', condition='k not in busy')
    """
    writer = _Writer(symbols, notation)
    body = writer.write(ast.parse(code, mode="eval").body)
    return Formula(body, writer.condition)


def letter(symbol: Symbol, notation: Notation, epoch: str = "k") -> str:
    """Return a symbol with its indices. A set stands without the index of its members."""
    stem = symbol.latex if notation is LATEX else symbol.name
    indices = symbol.indices[:-1] if symbol.role == "set" else symbol.indices
    if symbol.name == "D_before":
        stem, epoch = "D", f"{epoch}-1"
    return notation.indexed.format(stem, ",".join(indices).replace("k", epoch)) if indices else stem


def indices_in(node: ast.AST, symbols: Mapping[str, Symbol]) -> str:
    """Return the indices of all the symbols in an expression, in the order of an array's axes."""
    names = [each.id for each in ast.walk(node) if isinstance(each, ast.Name)]
    found = "".join(symbols[name].indices for name in names if name in symbols)
    return "".join(index for index in "mik" if index in found)


class _Writer:
    def __init__(self, symbols: Mapping[str, Symbol], notation: Notation) -> None:
        self.symbols, self.notation = symbols, notation
        self.epoch, self.condition = "k", ""

    def write(self, node: ast.expr) -> str:
        notation, write = self.notation, self.write
        match node:
            case ast.Constant(value):
                return str(value)
            case ast.Name(name):
                return letter(self.symbols[name], notation, self.epoch)
            case ast.Subscript(array, ast.Constant(None)):
                return write(array)
            case ast.Subscript(array, members):
                self.condition = self._membership(members)
                return write(array)
            case ast.Compare(left, [relation], [right]):
                return f"{write(left)} {notation.relations[type(relation)]} {write(right)}"
            case ast.BinOp(left, ast.Add(), right):
                return f"{write(left)} + {write(right)}"
            case ast.BinOp(left, ast.Sub(), right):
                return f"{write(left)} - {self._factor(right)}"
            case ast.BinOp(left, ast.Mult(), right):
                return self._product(left, right)
            case ast.BinOp(left, ast.Div(), ast.Name() | ast.Subscript() as right):
                return f"{self._factor(left)}/{write(right)}"
            case ast.BinOp(members, ast.MatMult(), right):
                return notation.sum.format(self._membership(members), self._factor(right))
            case ast.Call(ast.Attribute(_, function), arguments, keywords):
                axis = [ast.literal_eval(each.value) for each in keywords if each.arg == "axis"]
                return self._call(function, arguments, axis)
        raise NotImplementedError(ast.unparse(node))

    def _call(self, function: str, arguments: list[ast.expr], axis: list[int]) -> str:
        notation, write = self.notation, self.write
        match function, arguments:
            case "multiply", [left, right]:
                return self._product(left, right)
            case "square", [ast.Name() as base]:
                return notation.square.format(write(base))
            case "exp", [exponent]:
                return notation.exp.format(write(exponent))
            case "log1p", [argument]:
                return notation.log.format(f"1 + {write(argument)}")
            case "sum", [term]:
                indices = indices_in(term, self.symbols)
                over = indices[axis[0]] if axis else ",".join(indices)
                return notation.sum.format(over, self._factor(term))
            case "cumsum", [term] if axis in ([], [1]):
                self.epoch = "j"
                summand, self.epoch = self._factor(term), "k"
                return notation.sum.format(f"j {notation.relations[ast.LtE]} k", summand)
            case "ExpCone", [ast.BinOp(rate, ast.Div(), scale), y, z]:  # y exp(x / y) <= z
                ratio = f"{self._factor(rate)}/({self._product(scale, y)})"
                curve = notation.product.format(self._factor(y), notation.exp.format(ratio))
                return f"{curve} {notation.relations[ast.LtE]} {write(z)}"
        raise NotImplementedError(function)

    def _product(self, left: ast.expr, right: ast.expr) -> str:
        return self.notation.product.format(self._factor(left), self._factor(right))

    def _factor(self, node: ast.expr) -> str:
        is_sum = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)
        return self.notation.brackets.format(self.write(node)) if is_sum else self.write(node)

    def _membership(self, node: ast.expr) -> str:
        relation = ast.NotIn if isinstance(node, ast.UnaryOp) else ast.In
        members = self.symbols[ast.unparse(node).lstrip("~")]
        sign, name = self.notation.relations[relation], letter(members, self.notation)
        return f"{members.indices[-1]} {sign} {name}"
