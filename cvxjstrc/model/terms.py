"""What a user adds to a Model, and the checks that it can be part of a convex program."""

import reprlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import cvxpy as cp
import numpy as np
from cvxpy.constraints import PSD, Equality, Inequality, NonNeg, PowConeND, Zero

from cvxjstrc.errors import ScenarioError
from cvxjstrc.model.expressions import PREFIX, ModelVariables
from cvxjstrc.solvers.cvxpy_internals import nodes

OBJECTIVE = "the objective"
# For each kind of cone, the argument that loosens it when it is raised.
LOOSENED = {cp.SOC: 0, cp.ExpCone: 2, cp.PowCone3D: 0, PowConeND: 0, PSD: 0}

Term = cp.Constraint | cp.Expression


@dataclass(frozen=True)
class Terms:
    """The constraints and costs by their names, and the objective if it replaces the energy.

    A name stands for a tuple of constraints; those in ``lists`` were given as a list. ``written``
    has the user's constraint objects as they were added, which are to get a ``dual_value``.
    """

    constraints: dict[str, tuple[cp.Constraint, ...]] = field(default_factory=dict)
    lists: frozenset[str] = frozenset()
    costs: dict[str, cp.Expression] = field(default_factory=dict)
    objective: cp.Expression | None = None
    sense: Literal["minimize", "maximize"] | None = None
    written: dict[str, tuple[cp.Constraint, ...]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[tuple[str, Term]]:
        for name, constraints in self.constraints.items():
            yield from ((name, constraint) for constraint in constraints)
        yield from self.minimised().items()

    def minimised(self) -> dict[str, cp.Expression]:
        """Return the parts of what is minimised, the energy aside."""
        if self.objective is None:
            return self.costs
        return self.costs | {OBJECTIVE: self.sign * self.objective}

    @property
    def sign(self) -> float:
        return -1.0 if self.sense == "maximize" else 1.0

    def variables(self) -> list[cp.Variable]:
        """Return the user's own variables."""
        found = {variable.id: variable for _, term in self for variable in term.variables()}
        return [variable for variable in found.values() if not variable.name().startswith(PREFIX)]

    def parameters(self) -> list[cp.Parameter]:
        return list({each.id: each for _, term in self for each in term.parameters()}.values())

    def has_poles(self) -> bool:
        return any(has_pole(node) for _, term in self for node in nodes(term))

    def adopted_by(self, leaves: ModelVariables) -> "Terms":
        """Return the same terms over the variables of a copy of their model."""
        adopt = leaves.adopted
        return replace(
            self,
            constraints={name: tuple(map(adopt, each)) for name, each in self.constraints.items()},
            costs={name: adopt(cost) for name, cost in self.costs.items()},
            objective=None if self.objective is None else adopt(self.objective),
            written={},
        )

    def new_name(self, name: object, kind: str, count: int) -> str:
        """Return the name for a term, of whose kind there are ``count`` so far."""
        name = f"{kind} {count + 1}" if name is None else name
        if not isinstance(name, str):
            raise ScenarioError(f"The name {reprlib.repr(name)} is not a text. Put it in quotes.")
        if name in self.constraints or name in self.costs or name == OBJECTIVE:
            raise ScenarioError(
                f"The model already has a term named {name!r}. Choose another name."
            )
        return name


def is_comparison(constraint: cp.Constraint) -> bool:
    """Return whether a constraint was written with <=, >= or ==, and not as a cone."""
    return isinstance(constraint, Equality | Inequality)


def loosening_argument(cone: cp.Constraint) -> int:
    """Return the position of the argument that loosens a cone when it is raised; else 0."""
    return next((at for kind, at in LOOSENED.items() if isinstance(cone, kind)), 0)


def has_pole(atom: cp.Expression) -> bool:
    """Return whether an atom is infinite on the edge of its domain, as a log or an inverse is."""
    exponent = getattr(getattr(atom, "p", None), "value", None)
    return isinstance(atom, cp.log) or (exponent is not None and exponent < 0)


def label(name: str) -> str:
    """Return a term's name as it stands in a sentence."""
    return name if name == OBJECTIVE else repr(name)


def require_constraint(constraint: Any, name: str) -> cp.Constraint:
    """Return a convex comparison or a cone, and refuse anything else."""
    if isinstance(constraint, Zero | NonNeg):
        side = constraint.args[0]
        constraint = side == 0 if isinstance(constraint, Zero) else side >= 0
    if not any(isinstance(constraint, kind) for kind in (Equality, Inequality, *LOOSENED)):
        raise ScenarioError(
            f"The constraint {name!r} is {reprlib.repr(constraint)}. Compare the model's "
            "expressions with <=, >= or ==, or give a cone such as cvxpy.SOC; a cost goes to "
            "add_cost."
        )
    if not constraint.is_dcp():
        raise ScenarioError(
            f"The constraint {name!r} is not convex by cvxpy's rules. Write it as "
            "convex <= concave or affine == affine, and give a cone affine arguments."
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


def require_objective(objective: object, sense: str) -> cp.Expression:
    """Refuse anything but one expression that is convex to minimise, or concave to maximise."""
    if not isinstance(objective, cp.Expression) or objective.size != 1:
        raise ScenarioError(
            f"The objective is {reprlib.repr(objective)}. Give {sense} one cvxpy expression; "
            "cvxpy.sum adds up a vector, and a constraint goes to add."
        )
    if not (objective.is_convex() if sense == "minimize" else objective.is_concave()):
        shape = "convex" if sense == "minimize" else "concave"
        raise ScenarioError(
            f"The objective is not {shape} by cvxpy's rules, which {sense} needs. Powers and "
            "energies are convex, so they can only be minimised or bounded from above."
        )
    return objective


def require_usable(term: Term, name: str, leaves: ModelVariables, solving: bool = False) -> None:
    """Refuse a term with leaves that no convex program over this model can have."""
    subject = "The objective" if name == OBJECTIVE else repr(name)
    for variable in term.variables():
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            raise ScenarioError(f"{subject} has an integer variable, so it is not convex.")
        if variable.is_complex():
            raise ScenarioError(f"{subject} has a complex variable. Use two real ones.")
        if variable.name().startswith(PREFIX) and not leaves.includes(variable):
            raise ScenarioError(f"{subject} uses another Model's expressions. Use this one's.")
    for leaf in [*term.constants(), *(term.parameters() if solving else [])]:
        value = getattr(leaf.value, "data", None) if hasattr(leaf.value, "nnz") else leaf.value
        if value is None or np.iscomplexobj(value) or not np.isfinite(value).all():
            raise ScenarioError(
                f"{subject} holds a number that is not finite and real, or a parameter without a "
                "value. Give each a finite value, and leave out a limit that does not apply."
            )
