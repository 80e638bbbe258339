"""A user's constraints and costs: checked, and rewritten as linear ones with a list of curves."""

import reprlib
from collections.abc import Iterable
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap
from cvxpy.atoms.atom import Atom
from cvxpy.constraints import Equality, Inequality

from cvxjstrc.errors import ScenarioError
from cvxjstrc.model import smooth
from cvxjstrc.model.smooth import Curve, OutOfReachError

Relation = Equality | Inequality


class Terms(NamedTuple):
    """What a user added, and the leaves of the Model's own expressions.

    ``flow`` is the network's arcs in the scenario's units, ``demand`` the data due by each edge,
    and ``bend`` the node ``exp(r/B) - 1 - r/B``, whose ``exponent`` is r/B.
    """

    constraints: dict[str, Relation]
    costs: dict[str, cp.Expression]
    flow: cp.Variable
    demand: cp.Parameter
    bend: cp.Expression
    exponent: cp.Expression


def require_constraint(constraint: object, name: str) -> Relation:
    """Refuse anything but a convex comparison of cvxpy expressions."""
    if not isinstance(constraint, Relation):
        raise ScenarioError(
            f"The constraint {name!r} is {reprlib.repr(constraint)}. Compare the model's "
            "expressions with <=, >= or ==, one comparison at a time; a cost goes to add_cost."
        )
    if not constraint.is_dcp():
        raise ScenarioError(
            f"The constraint {name!r} is not convex by cvxpy's rules. "
            "Write it as convex <= concave, or affine == affine."
        )
    return constraint


def require_cost(cost: object, name: str) -> cp.Expression:
    """Refuse anything but one convex cvxpy expression."""
    if not isinstance(cost, cp.Expression) or cost.size != 1:
        raise ScenarioError(
            f"The cost {name!r} is {reprlib.repr(cost)}. Give one cvxpy expression in joules; "
            "cvxpy.sum adds up a vector, and a constraint goes to add."
        )
    if not cost.is_convex():
        raise ScenarioError(
            f"The cost {name!r} is not convex by cvxpy's rules. Build it from convex atoms with "
            "positive weights."
        )
    return cost


def require_usable(
    term: Relation | cp.Expression, name: str, terms: Terms, solving: bool = False
) -> None:
    """Refuse a term with leaves that no convex program over this model can have."""
    for variable in term.variables():
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            raise ScenarioError(f"{name!r} has an integer variable, so it is not convex.")
        if variable.is_complex():
            raise ScenarioError(f"{name!r} has a complex variable. Use two real ones.")
        if variable is not terms.flow and variable.name() == terms.flow.name():
            raise ScenarioError(f"{name!r} uses another Model's expressions. Use this one's.")
    for leaf in [*term.constants(), *(term.parameters() if solving else [])]:
        value = getattr(leaf.value, "data", None) if hasattr(leaf.value, "nnz") else leaf.value
        if value is None or np.iscomplexobj(value) or not np.isfinite(value).all():
            raise ScenarioError(
                f"{name!r} holds a number that is not finite and real, or a parameter without a "
                "value. Give each a finite value, and leave out a limit that does not apply."
            )


def user_variables(terms: Terms) -> list[cp.Variable]:
    everything: Iterable = [*terms.constraints.values(), *terms.costs.values()]
    found = {variable.id: variable for term in everything for variable in term.variables()}
    return [variable for variable in found.values() if variable is not terms.flow]


class Linearised:
    """The terms as piecewise-linear ones over plain variables, each curved atom a ``Curve``.

    ``demand`` and the ``loosen`` of each constraint are variables to be held fixed: their
    reduced costs are the derivatives that a user asks for. Each term's ``domain`` is held at 0
    too, and marks the rows that keep its atoms' arguments in range.
    """

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self.demand = cp.Variable(terms.demand.shape, value=terms.demand.value)
        self.curves: list[Curve] = []
        self.constraints: list[cp.Constraint] = []
        self.plain: dict[int, cp.Variable] = {}  # by the id of the user's variable
        self._done: dict[int, cp.Expression] = {
            id(terms.flow): terms.flow,
            id(terms.demand): self.demand,
        }
        self.loosen = {name: cp.Variable(each.shape) for name, each in terms.constraints.items()}
        self.domain = {name: cp.Variable() for name in [*terms.constraints, *terms.costs]}
        self.free: list[cp.Variable] = []  # every variable that the schedule does not fix
        for name, constraint in terms.constraints.items():
            left, right = (self._rewrite_term(name, side) for side in constraint.args)
            self.constraints.append(type(constraint)(left - right, self.loosen[name]))
        self.limiting = len(self.curves)  # the later curves are in costs alone
        costs = (cp.sum(self._rewrite_term(name, cost)) for name, cost in terms.costs.items())
        self.cost = sum(costs, cp.Constant(0))

    def _rewrite_term(self, name: str, node: cp.Expression) -> cp.Expression:
        self._name = name
        try:
            return self._rewrite(node)
        except OutOfReachError as reason:
            raise OutOfReachError(f"in {name!r}, {reason}") from None

    def _rewrite(self, node: cp.Expression) -> cp.Expression:
        if id(node) not in self._done:
            rewritten = self._rewritten(node)
            # cvxpy's rules need the sign that a plain variable has lost.
            if node.is_nonneg() and not rewritten.is_nonneg():
                rewritten = nonneg_wrap(rewritten)
            self._done[id(node)] = rewritten
        return self._done[id(node)]

    def _rewritten(self, node: cp.Expression) -> cp.Expression:
        if node is self._terms.bend:
            return self._curve(smooth.bend, self._rewrite(self._terms.exponent), node)
        if isinstance(node, cp.Variable):
            return self._variable(node)
        if not node.variables() and all(p is not self._terms.demand for p in node.parameters()):
            return node if isinstance(node, cp.Constant) else cp.Constant(node.value)
        assert isinstance(node, Atom)
        args = [self._rewrite(arg) for arg in node.args]
        atom = node.copy(args)
        if atom.is_pwl():
            return atom
        if isinstance(atom, cp.huber) and args[0].is_affine():
            # Newton steps would circle round its jump in curvature.
            inner = cp.Variable(atom.shape, value=np.zeros(atom.shape))
            self.free.append(inner)
            return self._curved(cp.square(inner)) + 2 * atom.M.value * cp.abs(args[0] - inner)
        return self._curved(atom)

    def _curved(self, atom: Atom) -> cp.Expression:
        shape, argument, factor = smooth.shape_of(atom)
        for limit in atom._domain():
            if limit.variables() and not limit.expr.is_nonpos():
                if not limit.is_dcp():
                    raise OutOfReachError(f"the argument of {type(atom).__name__} has no sign")
                self.constraints.append(limit.expr <= self.domain[self._name])
        height = self._curve(shape, argument, atom)
        self.curves[-1].pole = smooth.pole(atom)
        return factor * height

    def _variable(self, variable: cp.Variable) -> cp.Variable:
        attributes = {name for name, value in variable.attributes.items() if value is not None}
        attributes -= {name for name, value in variable.attributes.items() if value is False}
        if attributes - {"nonneg", "nonpos", "pos", "neg", "bounds"}:
            raise OutOfReachError(f"the variable {variable.name()} has a matrix structure")
        plain = cp.Variable(variable.shape, value=np.zeros(variable.shape))
        self.constraints += [limit.tree_copy({id(variable): plain}) for limit in variable.domain]
        self.plain[variable.id] = plain
        self.free.append(plain)
        return plain

    def _curve(
        self, shape: smooth.Shape, source: cp.Expression, node: cp.Expression
    ) -> cp.Variable:
        argument, height, loosen = (cp.Variable(each.shape) for each in (source, node, node))
        if source.is_affine():
            self.constraints.append(argument == source)
        else:  # the model is convex, so the atom is monotone here and presses on this bound
            self.constraints.append(
                argument >= source if source.is_convex() else argument <= source
            )
        nonneg = shape is smooth.norm
        self.curves.append(Curve(shape, source, argument, height, loosen, nonneg, self._name))
        return height
