"""Seeded plain cvxpy problems whose answers are known without a solver, in random units.

Each kind is stated in numbers near 1. ``Units`` then gives every variable, every constraint, the
argument of every homogeneous atom and the objective a unit between 1e-12 and 1e12. An optimum is
a closed form, or is planted: the point and its multipliers are drawn first, and the linear cost is
what makes them meet the optimality conditions.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

RIGHT_VALUE, RIGHT_POINT = 1e-9, 1e-6  # beside the value and the point's size, or 1 if that is more


class Case(NamedTuple):
    """A problem with its ``value`` in the objective's ``unit``, and its point if that is unique."""

    kind: str
    problem: cp.Problem
    status: str
    unit: float
    value: float
    x: cp.Expression | None
    point: np.ndarray | None

    def errors(self):
        """Return how far the value and the point that the problem now holds are from right."""
        value = abs(self.problem.value / self.unit - self.value) / max(abs(self.value), 1)
        if self.point is None:
            return value, 0.0
        return value, np.max(np.abs(self.x.value - self.point)) / max(np.max(np.abs(self.point)), 1)

    def is_right(self, value=RIGHT_VALUE, point=RIGHT_POINT):
        if self.problem.status.removesuffix("_inaccurate") != self.status:
            return False
        return self.status != "optimal" or bool(np.all(np.array(self.errors()) <= (value, point)))


class Units:
    def __init__(self, rng, decades):
        self.rng, self.decades = rng, decades

    def draw(self, shape=None):
        return 10.0 ** self.rng.uniform(-self.decades, self.decades, shape)

    def variable(self, shape=(), **attributes):
        """Return a variable over its unit. Half of the arrays have another unit for each entry."""
        unit = self.draw(shape if self.rng.random() < 0.5 else None)
        return cp.multiply(1 / unit, cp.Variable(shape, **attributes))

    def at_most(self, left, right):
        unit = self.draw((left - right).shape)
        return cp.multiply(unit, left) <= cp.multiply(unit, right)

    def equal(self, left, right):
        unit = self.draw((left - right).shape)
        return cp.multiply(unit, left) == cp.multiply(unit, right)

    def through(self, atom, degree, argument):
        """Return a homogeneous atom of an argument that is given in another unit."""
        unit = self.draw()
        return atom(unit * argument) * unit**-degree

    def log(self, argument):
        unit = self.draw()
        return cp.log(unit * argument) - np.log(unit)


def _power(p, sign=1):
    return (
        lambda u, y: sign * cp.sum(u.through(lambda z: cp.power(z, p), p, y)),
        lambda y: sign * np.sum(y**p),
        lambda y: sign * p * y ** (p - 1),
    )


def _norm(p):
    return (
        lambda u, y: u.through(lambda z: cp.pnorm(z, p), 1, y),
        lambda y: np.linalg.norm(y, p),
        lambda y: (y / np.linalg.norm(y, p)) ** (p - 1),
    )


# Convex functions of a positive vector: in cvxpy, their value, and their gradient.
ATOMS = [
    *map(_power, (2, 3, 1.5, -1, -2)),
    _power(0.5, -1),
    _norm(2),
    _norm(3),
    (lambda u, y: -cp.sum(u.log(y)), lambda y: -np.log(y).sum(), lambda y: -1 / y),
    (lambda u, y: cp.sum(cp.exp(y)), lambda y: np.exp(y).sum(), np.exp),
    (lambda u, y: -cp.sum(cp.entr(y)), lambda y: y @ np.log(y), lambda y: 1 + np.log(y)),
    (
        lambda u, y: cp.log_sum_exp(y),
        lambda y: np.log(np.exp(y).sum()),
        lambda y: np.exp(y) / np.exp(y).sum(),
    ),
    (
        lambda u, y: cp.sum(cp.logistic(y)),
        lambda y: np.log1p(np.exp(y)).sum(),
        lambda y: 1 / (1 + np.exp(-y)),
    ),
    (
        lambda u, y: -u.through(cp.geo_mean, 1, y),
        lambda y: -(np.prod(y) ** (1 / len(y))),
        lambda y: -(np.prod(y) ** (1 / len(y))) / y / len(y),
    ),
    (
        lambda u, y: u.through(lambda z: cp.quad_over_lin(z[1:], z[0]), 1, y),
        lambda y: y[1:] @ y[1:] / y[0],
        lambda y: np.r_[-(y[1:] @ y[1:]) / y[0] ** 2, 2 * y[1:] / y[0]],
    ),
    (
        lambda u, y: cp.sum(u.through(lambda z: cp.rel_entr(z[1:], z[0]), 1, y)),
        lambda y: y[1:] @ np.log(y[1:] / y[0]),
        lambda y: np.r_[-y[1:].sum() / y[0], 1 + np.log(y[1:] / y[0])],
    ),
]


def _sparse(rng, rows, columns):
    matrix = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 4 / columns)
    matrix[np.arange(rows), rng.integers(columns, size=rows)] = rng.uniform(0.5, 2, rows)
    return matrix


def _random_atom(rng, u, x, point):
    """Return a random convex function of ``x``, with its value and gradient at a point."""
    build, value, gradient = ATOMS[rng.integers(len(ATOMS))]
    matrix = _sparse(rng, rng.integers(2, 6), len(point))
    y = rng.uniform(0.3, 3, len(matrix))
    return build(u, matrix @ x + (y - matrix @ point)), value(y), gradient(y) @ matrix


def _planted_rows(rng, u, x, point, count):
    """Return linear constraints, some redundant or active at no price, and their priced sum."""
    limits, equations = _sparse(rng, count, len(point)), _sparse(rng, len(point) // 3, len(point))
    equations = np.vstack(
        [equations, rng.normal(size=(rng.integers(3), len(equations))) @ equations]
    )
    state = rng.choice(4, count, p=[0.4, 0.1, 0.4, 0.1])  # priced, just met, slack, far off
    slack = np.choose(state, [0, 0, rng.uniform(0.1, 2, count), 10 ** rng.uniform(2, 9, count)])
    constraints = [
        u.at_most(limits @ x, limits @ point + slack),
        u.equal(equations @ x, equations @ point),
    ]
    prices = (state == 0) * rng.uniform(0.1, 2, count)
    return constraints, prices @ limits + rng.normal(size=len(equations)) @ equations


def linear(rng, u):
    n = rng.integers(4, 40)
    point = rng.uniform(0.1, 3, n) * (rng.random(n) < 0.6)
    x = u.variable((n,), nonneg=True)
    constraints, priced = _planted_rows(rng, u, x, point, n)
    cost = (point == 0) * rng.uniform(0.1, 2, n) - priced
    return cost @ x, [*constraints, u.at_most(cp.sum(x), 10 * n)], cost @ point, x, None


def mixed_atoms(rng, u):
    n = rng.integers(3, 25)
    point, x = rng.normal(size=n), u.variable((n,))
    constraints, gradient = _planted_rows(rng, u, x, point, rng.integers(1, 2 * n))
    objective, best = u.through(cp.sum_squares, 2, x) / 8, point @ point / 8
    gradient = gradient + point / 4
    for _ in range(rng.integers(1, 4)):
        term, value, slope = _random_atom(rng, u, x, point)
        objective, best, gradient = objective + term, best + value, gradient + slope
    for _ in range(rng.integers(0, 4)):
        (term, value, slope), active = _random_atom(rng, u, x, point), rng.random() < 0.6
        constraints.append(u.at_most(term, value + (0 if active else rng.uniform(0.1, 5))))
        gradient = gradient + active * rng.uniform(0.1, 2) * slope
    return objective - gradient @ x, constraints, best - gradient @ point, x, point


def quadratic(rng, u):
    n = rng.integers(3, 25)
    root, unit, point = rng.normal(size=(n + 2, n)), u.draw(n), rng.normal(size=n)
    matrix, variable = root.T @ root / n, cp.Variable(n)
    x = cp.multiply(1 / unit, variable)
    constraints, gradient = _planted_rows(rng, u, x, point, n)
    gradient = gradient + 2 * matrix @ point
    form = cp.quad_form(variable, cp.psd_wrap(matrix / np.outer(unit, unit)))
    return form - gradient @ x, constraints, point @ matrix @ point - gradient @ point, x, point


def lasso(rng, u):
    n = rng.integers(3, 30)
    matrix, point = rng.normal(size=(2 * n, n)), rng.normal(size=n) * (rng.random(n) < 0.4)
    sign = np.where(point != 0, np.sign(point), rng.uniform(-0.9, 0.9, n))
    residual, x = -np.linalg.pinv(matrix.T) @ sign / 2, u.variable((n,))
    fit = u.through(cp.sum_squares, 2, matrix @ x - (matrix @ point - residual))
    best = residual @ residual + np.abs(point).sum()
    return fit + u.through(cp.norm1, 1, x), [], best, x, point


def water_filling(rng, u):
    n = rng.integers(2, 60)
    floor, x = 10 ** rng.uniform(-3, 1, n), u.variable((n,), nonneg=True)
    point = np.maximum(np.quantile(floor, rng.uniform(0.2, 1)) * 1.01 - floor, 0)
    rate = cp.sum(u.log(1 + cp.multiply(1 / floor, x)))
    return -rate, [u.at_most(cp.sum(x), point.sum())], -np.log1p(point / floor).sum(), x, point


def shared_airtime(rng, u):
    """The perspective of an exponential, where some users send nothing."""
    n = rng.integers(2, 15)
    rate, airtime = rng.uniform(0.2, 8, n), rng.uniform(0.1, 1, n) * (np.arange(n) % 3 != 1)
    weight = 1 / (rate * np.exp(rate) - np.expm1(rate))  # so that a second is worth 1 to all
    time, bound, unit = u.variable((n,), nonneg=True), u.variable((n,)), u.draw(n)
    cone = cp.ExpCone(unit * rate * airtime, cp.multiply(unit, time), cp.multiply(unit, bound))
    best = weight @ (airtime * np.expm1(rate))
    return (
        weight @ (bound - time),
        [cone, u.at_most(cp.sum(time), airtime.sum())],
        best,
        time,
        airtime,
    )


def power_cones(rng, u):
    """Products of two inputs under a budget: each input gets its exponent's share."""
    n = rng.integers(1, 12)
    share, budget = rng.uniform(0.05, 0.95, n), rng.uniform(0.5, 3, n)
    x, y, z = (u.variable((n,)) for _ in range(3))
    a, b = u.draw(n), u.draw(n)
    sides = cp.multiply(a, x), cp.multiply(b, y), cp.multiply(a**share * b ** (1 - share), z)
    if n == 1:  # older versions of cvxpy take a single cone only as scalars
        sides = [side[0] for side in sides]
    best = budget @ (share**share * (1 - share) ** (1 - share))
    return (
        -cp.sum(z),
        [cp.PowCone3D(*sides, share if n > 1 else share[0]), u.at_most(x + y, budget)],
        -best,
        x,
        share * budget,
    )


def transport(rng, u):
    """A matrix variable with given sums, one of which is redundant, and an entropy."""
    shape = tuple(rng.integers(2, 8, 2))
    point, x = 10 ** rng.uniform(-5, 0, shape), u.variable(shape)
    cost = rng.normal(size=(shape[0], 1)) + rng.normal(size=shape[1]) - np.log(point)
    sums = [u.equal(cp.sum(x, axis), point.sum(axis)) for axis in (0, 1)]
    best = np.sum(point * (cost + np.log(point)))
    return cp.sum(cp.multiply(cost, x) - cp.entr(x)), sums, best, x, point


def meeting_point(rng, u):
    """The weighted sum of distances, which is least at the site that outweighs all the others."""
    sites, x = rng.normal(size=(rng.integers(3, 10), 3)), u.variable((3,))
    weight = rng.uniform(0.1, 1, len(sites))
    weight[0] = weight.sum()
    total = sum(w * u.through(cp.norm, 1, x - site) for w, site in zip(weight, sites, strict=True))
    return total, [], weight @ np.linalg.norm(sites - sites[0], axis=1), x, sites[0]


def two_scales(rng, u):
    """A chain of equal rates, which a cost up to 1e12 times below the linear one decides."""
    n, faint = rng.integers(3, 30), 10 ** rng.uniform(-12, -3)
    level = np.sort(rng.uniform(0.5, 3, n))[::-1]
    unit = 2.0 ** np.round(np.log2(u.draw()))  # any other would round the large cost unevenly
    x = cp.Variable(n, nonneg=True) / unit
    point = np.repeat(level, 2)[:n]
    due = np.cumsum(point) - 0.2 * (np.arange(n) % 2 == 0) * (np.arange(n) < n - 1)
    objective = cp.sum(x) + faint * u.through(cp.sum_squares, 2, x)
    return objective, [u.at_most(due, cp.cumsum(x))], point.sum() + faint * point @ point, x, point


def infeasible(rng, u):
    """A convex function must be below its tangent plane, by a margin as small as 1e-6."""
    n = rng.integers(3, 20)
    point, x = rng.normal(size=n), u.variable((n,))
    constraints, _ = _planted_rows(rng, u, x, point, n)
    term, value, slope = _random_atom(rng, u, x, point)
    margin = 10 ** rng.uniform(-6, 0)
    constraints += [u.at_most(term, value), u.at_most(slope @ point + margin, slope @ x)]
    return rng.normal(size=n) @ x, constraints, np.inf, None, None


def unbounded(rng, u):
    """A feasible set that is open along a ray, on which the gain is linear, a root or a log."""
    n = rng.integers(3, 20)
    point, ray, x = rng.normal(size=n), rng.normal(size=n), u.variable((n,))
    limits = _sparse(rng, n, n)
    limits *= -np.sign(limits @ ray)[:, np.newaxis]
    gain = ray @ x + (1 - ray @ point)
    gain = [gain, u.through(cp.sqrt, 0.5, gain), u.log(gain)][rng.integers(3)]
    term, value, _ = _random_atom(rng, u, u.variable((3,)), np.ones(3))
    constraints = [u.at_most(limits @ x, limits @ point + 1), u.at_most(term, value + 1)]
    return -gain, constraints, -np.inf, None, None


KINDS = [
    linear, mixed_atoms, quadratic, lasso, mixed_atoms, water_filling, shared_airtime, mixed_atoms,
    power_cones, transport, meeting_point, mixed_atoms, two_scales, infeasible, unbounded,
]  # fmt: skip


def case(seed, decades=12):
    """Return one problem. The same seed with ``decades=0`` gives it in numbers near 1."""
    kind, units = KINDS[seed % len(KINDS)], Units(np.random.default_rng([seed, 1]), decades)
    objective, constraints, value, x, point = kind(np.random.default_rng(seed), units)
    status = {np.inf: "infeasible", -np.inf: "unbounded"}.get(value, "optimal")
    unit = units.draw()
    problem = cp.Problem(cp.Minimize(unit * objective), constraints)
    return Case(kind.__name__, problem, status, unit, value, x, point)
