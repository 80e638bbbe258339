"""Why a model has no optimum: its constraints conflict, or its objective has no best value."""

from dataclasses import replace
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import optimize, sparse

from cvxjstrc.cones.central_path import follow
from cvxjstrc.cones.cone_program import LOG, ConeProgram
from cvxjstrc.cones.start import start_from
from cvxjstrc.errors import InfeasibleError
from cvxjstrc.model.canonical import Canonical
from cvxjstrc.model.internals import nodes
from cvxjstrc.model.program import Scaled
from cvxjstrc.model.terms import Terms, has_pole, label
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.support.arrays import Floats

# Constraints count as met if changing their numbers by this share would meet them. An energy
# that was computed elsewhere, and is now a budget, can be that far below the least.
FORGIVEN = 1e-12
OFF_POLE = 1e-8  # the least argument of a log or an inverse that counts, beside its scale
# The least loosening is found this much more finely than an optimum, so that a feasible point is
# not overlooked for being far beyond the columns' units.
THOROUGH = 1e-6
RAY_ROUNDING = 1e-12  # how far a ray may leave a row, beside the row's terms


class Shortfall(NamedTuple):
    """The ``room`` in each row that makes a program feasible; None if it has been ``refuted``.

    Both are unset where neither could be shown.
    """

    refuted: bool
    room: Floats | None = None


def shortfall(scaled: Scaled, deadline: float, margin: Floats | float = 0.0) -> Shortfall:
    """Find the least loosening of the added rows that can be met, with a ``margin`` taken off.

    At its optimum, the prices add the rows up to a contradiction if that loosening is above 0.
    """
    program = scaled.widened(-margin)
    elastic, source = _elastic(program, scaled.user_row)
    answer = follow(elastic, start_from(elastic, None), deadline)
    if not answer.optimal:
        return Shortfall(False)
    least, sides = answer.point.x[-1], scaled.sides(answer.point.x[:-1])
    if least <= 100 * answer.error + np.finfo(float).eps:
        return Shortfall(False, np.zeros(len(sides)))
    worth = np.abs(answer.prices[source >= 0]) * sides[source[source >= 0]]
    if least > FORGIVEN * worth.sum():
        return Shortfall(True)
    limits = np.zeros(len(sides), dtype=bool)
    limits[np.intersect1d(scaled.user_row, np.arange(len(sides))[program.layout.linear])] = True
    share = 2 * least / (worth[limits[source[source >= 0]]].sum() or np.inf)
    return Shortfall(False, min(share, 10 * FORGIVEN) * sides * limits)


def _elastic(program: ConeProgram, added: np.ndarray) -> tuple[ConeProgram, np.ndarray]:
    """Return the program of the least loosening, and the row that each of its rows comes from.

    Its last column loosens each added row by that row's unit. An added equation becomes two limits.
    """
    at, every = program.layout, np.arange(len(program.offset))
    split, kept = added[added < at.equations], np.setdiff1d(every[: at.equations], added)
    source = np.concatenate([kept, [-1], split, split, every[at.equations :]])
    sign = np.ones(len(source))
    sign[len(kept) : len(kept) + 1 + len(split)] = np.r_[0, -np.ones(len(split))]
    loosens = np.isin(every, added)
    loosens[at.argument] &= at.argument_power == LOG
    unit = np.where(source >= 0, program.row_unit[source], 1.0)
    column = -unit * (loosens[source] | (source < 0))
    matrix = sparse.hstack(
        [sparse.diags_array(sign) @ program.matrix[source], sparse.csr_array(column[:, np.newaxis])]
    )
    layout = replace(at, equations=len(kept), inequalities=at.inequalities + 1 + 2 * len(split))
    cost = np.append(np.zeros(len(program.cost)), 1.0)
    rows = sparse.csr_array(matrix), sign * program.offset[source], layout
    return ConeProgram(*rows, cost, unit, THOROUGH, np.append(program.least, 1.0), cost < 0), source


def conflict(scaled: Scaled, deadline: float) -> InfeasibleError | None:
    """Return the error that names limits which cannot hold together, if that can be shown.

    The limits are the constraints and the domains of the terms. None of those named can be spared.
    """
    terms, leaves = scaled.canonical.terms, scaled.canonical.leaves
    domains = _domains(terms)
    limits = {key: own for key, (own, _) in domains.items()}
    limits |= {label(name): own for name, own in terms.constraints.items()}

    def refuted(names: list[str]) -> bool:
        canonical = Canonical(leaves, Terms({name: limits[name] for name in names}))
        part = Scaled(canonical, canonical.reduced())
        if part.semidefinite.orders:
            return False
        margin = np.zeros(len(part.program.offset))
        for name in domains.keys() & set(names):
            for columns, strict in zip(part.reduced.loosening[name], domains[name][1], strict=True):
                margin[part.whole.matrix[:, columns.ravel()].nonzero()[0]] = strict * OFF_POLE
        return shortfall(part, deadline, margin * part.program.row_unit).refuted

    needed = list(limits)
    if not refuted(needed):
        return None
    # Dropping whole runs first spares most of the solves where there are many constraints.
    run = len(needed)
    while run > 1:
        run = (run + 1) // 2
        for first in reversed(range(0, len(needed), run)):
            rest = needed[:first] + needed[first + run :]
            if rest and refuted(rest):
                needed = rest
    return conflict_error(leaves.columns.fleet.scenario, needed, bool(domains.keys() & set(needed)))


def _domains(terms: Terms) -> dict[str, tuple[tuple[cp.Constraint, ...], tuple[bool, ...]]]:
    """Return the limits on the arguments of each term's atoms, and whether each is strict."""
    found: dict[str, list[tuple[cp.Constraint, bool]]] = {}
    for name, term in terms:
        for atom in nodes(term):
            if isinstance(atom, cp.Constraint) or not atom.args or atom.is_pwl():
                continue
            # An atom lists its own limits first, and then those of its arguments.
            own = atom.domain[: len(atom.domain) - sum(len(arg.domain) for arg in atom.args)]
            found.setdefault(f"the domain of {label(name)}", []).extend(
                (limit, has_pole(atom)) for limit in own if limit.variables() and limit.is_dcp()
            )
    return {key: tuple(zip(*own, strict=True)) for key, own in found.items() if own}  # type: ignore[misc]


def conflict_error(
    scenario: Scenario, limits: list[str], domain: bool = False, on_the_word_of: str | None = None
) -> InfeasibleError:
    """Return the error for added limits that no schedule meets."""
    claim = f"{on_the_word_of} reports that " if on_the_word_of else ""
    message = (
        f"The scenario is feasible, but {claim}no schedule also meets {' and '.join(limits)}. "
        f"Loosen {'it' if len(limits) == 1 else 'one of them'}."
    )
    if domain:
        message += (
            " A log or an inverse needs an argument above 0, and a root or an odd power one of at "
            "least 0: leave out the entries that cannot be, such as a busy epoch's sensing rate."
        )
    return InfeasibleError(located(scenario, message))


def endless_ray(scaled: Scaled) -> Floats | None:
    """Return a direction in which the objective improves without end, if there is a straight one.

    Along it every cone keeps its scale and its arguments, but for those of the scenario whose
    height neither the objective nor any constraint cares about.
    """
    program, at, columns = scaled.program, scaled.program.layout, scaled.columns
    terms, leaves = scaled.canonical.terms, scaled.canonical.leaves
    if not (terms.minimised() and (terms.variables() or leaves.variable_data)):
        return None
    cost = scaled.scaled(scaled.cost if terms.objective is None else scaled.reduced.cost)
    cared_for = (cost != 0) | (program.magnitudes[scaled.user_row].sum(axis=0) > 0)
    still, rising = np.ones((2, len(program.offset)), dtype=bool)
    still[at.signed], rising[: at.equations], rising[at.argument] = False, False, False
    is_own = np.isin(np.arange(len(still))[at.height], scaled.base_row)
    still[at.argument] = (~is_own | (program.magnitudes[at.height] @ cared_for > 0))[at.owner]
    rows = sparse.csr_array(sparse.diags_array(1 / program.row_unit) @ program.matrix)
    reach = np.ones(len(cost))
    if not leaves.variable_data:
        reach[: np.count_nonzero(scaled.free[: columns.count])] = 0.0
    # The linear solver sees some eight digits, so each order of size in the cost gets a turn.
    for size in np.unique(np.ceil(np.log10(np.abs(cost[cost * reach != 0])) / 4)):
        ray = optimize.linprog(
            np.clip(cost / 1e4**size, -1e8, 1e8),
            rows[rising], np.zeros(rising.sum()), rows[still], np.zeros(still.sum()),
            np.c_[-reach, reach],
        ).x  # fmt: skip
        if ray is None or not cost @ ray < -1e-9 * np.abs(cost) @ np.abs(ray):
            continue
        miss = np.where(still, np.abs(rows @ ray), rising * (rows @ ray))
        if np.all(miss <= RAY_ROUNDING * (abs(rows) @ np.abs(ray))):
            return ray
    return None
