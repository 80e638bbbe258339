"""The curved atoms in a user's terms, each replaced by its tangent and its curvature.

Cones would hide them from the correction rounds, and at SI magnitudes from the solver too.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.quad_form import QuadForm, decomp_quad

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.costs import exp_remainders

STEEPEST_START, LONGEST_DROP = 20.0, 6.0  # in the argument of an exponential


class OutOfReachError(Exception):
    """A convex model that tangents and curvatures do not solve; the message says why."""


class Local(NamedTuple):
    """A convex function near a point: its value, its tangent, and a quadratic's square root."""

    value: Floats | float
    tangent: cp.Expression
    root: cp.Expression


class Shape(Protocol):
    def __call__(self, argument: cp.Variable, centre: Floats) -> Local | None:
        """Return the function's model around ``centre``, or None where it has no slope."""


@dataclass
class Curve:
    """The relation ``height + loosen >= shape(argument)``, where ``loosen`` is held at 0."""

    shape: Shape
    source: cp.Expression
    argument: cp.Variable
    height: cp.Variable
    loosen: cp.Variable
    nonneg: bool
    term: str  # the name of the first term that holds it
    pole: float | None = None


def bend(argument: cp.Variable, centre: Floats) -> Local:
    """Model ``exp(x) - 1 - x`` without cancellation."""
    step, value = argument - centre, exp_remainders(np.ascontiguousarray(centre))
    tangent = value + cp.multiply(np.expm1(centre), step)
    return Local(value, tangent, cp.multiply(np.exp(centre / 2), step))


def squares(argument: cp.Variable, centre: Floats) -> Local:
    step, value = argument - centre, np.sum(centre**2)
    return Local(value, value + 2 * cp.sum(cp.multiply(centre, step)), np.sqrt(2) * step)


def norm(argument: cp.Variable, centre: Floats) -> Local:
    value = np.sqrt(np.sum(centre**2))
    direction = centre / (value or 1.0)
    # A norm is straight along its argument, so any part in that direction is free.
    across = argument - cp.Variable() * direction
    return Local(value, cp.sum(cp.multiply(direction, argument)), across * (value and value**-0.5))


def pole(atom: Atom) -> float | None:
    """Return the argument at which an atom is infinite, though it is finite just above."""
    if isinstance(atom, cp.log1p):
        return -1.0
    inverse = isinstance(atom, Power) and atom.p.value < 0
    return 0.0 if inverse or isinstance(atom, cp.log) else None


def first_centre(shape: Shape, argument: Floats) -> Floats:
    """Return where to model a shape first; far up an exponential no solver could see the rest."""
    return np.minimum(argument, STEEPEST_START) if is_exp(shape) else argument


def next_centre(shape: Shape, centre: Floats, argument: Floats) -> Floats:
    """Return where to model a shape after a step to ``argument``.

    Newton steps creep down an exponential by 1 at a time and overshoot it upwards, so there the
    centre goes to where the curve has the height that its tangent promised.
    """
    if not is_exp(shape):
        return argument
    step = argument - centre
    level = centre + np.log1p(np.maximum(step, np.expm1(-LONGEST_DROP)))
    return np.minimum(argument, level)


def is_exp(shape: Shape) -> bool:
    return isinstance(shape, _Entrywise) and isinstance(shape.atom, cp.exp)


def shape_of(atom: Atom) -> tuple[Shape, cp.Expression, float]:
    """Return a curved atom as a factor times a convex shape of one argument."""
    args = atom.args
    varying = [index for index, arg in enumerate(args) if not arg.is_constant()]
    if varying == [0] and atom.size == 1:
        if isinstance(atom, cp.quad_over_lin):
            return squares, args[0], 1 / np.asarray(args[1].value).item()
        if isinstance(atom, cp.Pnorm) and atom.p == 2:
            return norm, args[0], 1.0
        if isinstance(atom, QuadForm):
            scale, convex, concave = decomp_quad(args[1].value)
            root, sign = (convex, 1.0) if convex.size else (concave, -1.0)
            return squares, root.T @ args[0], sign * abs(scale)
    if len(varying) == 1 and isinstance(atom, Elementwise) and args[varying[0]].shape == atom.shape:
        sign = 1.0 if atom.is_atom_convex() else -1.0
        return _Entrywise(atom, varying[0], sign), args[varying[0]], sign
    raise OutOfReachError(f"cvxpy's {type(atom).__name__} is not one of the atoms corrected here")


@dataclass
class _Entrywise:
    """Any elementwise atom, with cvxpy's gradient and a finite difference of it."""

    atom: Atom
    position: int
    sign: float

    def __call__(self, argument: cp.Variable, centre: Floats) -> Local | None:
        nudge = 1e-7 * (np.abs(centre) + 1e-3 * (np.max(np.abs(centre)) or 1.0))
        if (edge := pole(self.atom)) is not None:
            nudge = 1e-7 * (centre - edge)
        value, slope = self._at(centre)
        with np.errstate(all="ignore"):
            near, far = (self._at(centre + reach * nudge)[1] - slope for reach in (1, 2))
            # A curvature that is all truncation, as a cube's at 0, would be too soft to solve.
            root = np.sqrt(np.where(far < 3 * near, np.maximum(near, 0.0), 0 * near) / nudge)
        if not np.isfinite([value, slope, root]).all():
            return None
        step = argument - centre
        return Local(value, value + cp.multiply(slope, step), cp.multiply(root, step))

    def _at(self, centre: Floats) -> tuple[Floats, Floats]:
        # cvxpy gives no gradient on the edge of a domain, even where a power is flat.
        flat = (centre == 0) & (isinstance(self.atom, Power) and self.atom.p.value > 2)
        probe = cp.Variable(np.shape(centre), value=np.where(flat, 1.0, centre))
        args = [probe if at == self.position else arg for at, arg in enumerate(self.atom.args)]
        atom = self.atom.copy(args)
        with np.errstate(all="ignore"):
            value, slope = np.reshape(atom.value, probe.shape), atom.grad[probe]
        if slope is None:
            return value, np.full(probe.shape, np.nan)
        diagonal = slope.diagonal() if np.ndim(slope) == 2 else slope
        sign = np.where(flat, 0.0, self.sign)
        return sign * value, sign * np.reshape(diagonal, probe.shape, order="F")
