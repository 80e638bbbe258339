"""The gradient of a program's line, by the chain rule from the outside in.

It shares nothing with the solver's derivatives, so that the stationarity that it finds is a test.
"""

import ast
from typing import Any

import numpy as np

from cvxjstrc.programs.evaluation import Point
from cvxjstrc.support.arrays import Floats


def gradient(point: Point, code: str, weight: Any) -> dict[str, Floats]:
    """Return the gradient of ``sum(weight * code)`` for each variable that it depends on."""
    statement = point.statement
    found: dict[str, Floats] = {}
    moving = {each.name for each in statement.with_role("variable", "derived")}

    def spread(node: ast.expr, weight: Any) -> None:
        if not any(isinstance(each, ast.Name) and each.id in moving for each in ast.walk(node)):
            return
        weight = np.broadcast_to(weight, np.shape(point.compute(node)))
        match node:
            case ast.Name(name) if name in statement.derived:
                spread(ast.parse(statement.derived[name], mode="eval").body, weight)
            case ast.Name(name):
                found[name] = found.get(name, 0.0) + weight
            case _:
                for inner, inner_weight in _step(point, node, weight):
                    spread(inner, inner_weight)

    spread(ast.parse(code, mode="eval").body, weight)
    return found


def _step(point: Point, node: ast.expr, weight: Floats) -> list[tuple[ast.expr, Any]]:
    """Return the arguments of the outermost operation, each with its weight."""
    value = point.compute
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return [(left, weight), (right, weight)]
        case ast.BinOp(left, ast.Sub(), right):
            return [(left, weight), (right, -weight)]
        case ast.BinOp(left, ast.Mult(), right) | ast.Call(_, [left, right]):
            return [(left, weight * value(right)), (right, weight * value(left))]
        case ast.BinOp(left, ast.Div(), right):
            return [(left, weight / value(right))]
        case ast.BinOp(left, ast.MatMult(), right):
            return [(right, value(left).T @ weight)]
        case ast.Subscript(array, members):
            whole = np.zeros(np.shape(value(array)))
            whole[value(members)] = weight
            return [(array, whole)]
        case ast.Call(ast.Attribute(_, "square"), [base]):
            return [(base, 2 * weight * value(base))]
        case ast.Call(ast.Attribute(_, "exp"), [exponent]):
            return [(exponent, weight * value(node))]
        case ast.Call(ast.Attribute(_, "sum"), [term]):  # over everything, or over the first axis
            return [(term, weight)]
        case ast.Call(ast.Attribute(_, "cumsum"), [term]):
            return [(term, weight[..., ::-1].cumsum(axis=-1)[..., ::-1])]
    raise NotImplementedError(ast.unparse(node))
