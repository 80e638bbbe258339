"""Solving a Model with the corrected engine: once if its terms are linear, else by Newton steps.

Each step replaces every curved atom by its tangent, and adds its curvature, weighted by its
multiplier, to the cost. Where the steps vanish, the point meets the model's own conditions.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from cvxjstrc.conic.engine import Optimum, Session, optimise
from cvxjstrc.conic.flows import Flows
from cvxjstrc.conic.formulations import Units
from cvxjstrc.conic.residuals import TARGET
from cvxjstrc.errors import InfeasibleError, SolverError
from cvxjstrc.model.extension import Extension
from cvxjstrc.model.smooth import Curve, OutOfReachError, first_centre, is_exp, next_centre
from cvxjstrc.model.terms import Linearised
from cvxjstrc.problem.arrays import Flags, Floats
from cvxjstrc.problem.comparison import rate_error
from cvxjstrc.problem.scenario import located

MOST_STEPS = 60
SETTLED = 1e-9  # the last step in the rates, as a rate error
CLOSE = 1e-7  # the last step in any atom's argument, over the largest value that it has had
AT_TIP = 1e-10  # a norm's argument that counts as 0, over the same
NEAR_POLE = 1e-4  # the last step in an argument, over its distance from a pole
OFF_POLE = 1e-8  # the least such distance that counts, as a share of all the data
HIGHEST = 1e150  # an atom's value, whose square must be a float
RUNAWAY = 5  # the last steps that a multiplier must have grown in, to have no limit
_DOMAIN = "the domain of {!r}"


class NoFloorError(Exception):
    """The added costs fall without end as the user's variables run off."""


class _Newton:
    """One curve's centre and multiplier from step to step."""

    def __init__(self, curve: Curve, units: Units) -> None:
        self.curve, self.start = curve, _value(curve.source)
        centre = first_centre(curve.shape, self.start)
        self.size, self.share = float(np.max(np.abs(centre))), 1.0
        self.step = np.full_like(centre, HIGHEST)
        self.centre = np.full_like(centre, self.size or 1.0)
        self.sides: list[tuple[Floats, cp.Expression]] = []  # a norm's directions and tangents
        self._recentre(centre)
        height = np.max(np.abs(self.local.value)) or 1.0
        self.weight = np.full(curve.height.shape, units.energy / height)
        self.slight = False

    def move(self, weight: Floats, unseen: Floats) -> None:
        """Follow a step, by a smaller share if the steps circle. Rounding hides ``unseen``."""
        curve = self.curve
        # The source, since nothing holds the argument to it where the curve does not bind.
        target = next_centre(curve.shape, self.centre, _value(curve.source))
        if curve.nonneg and np.all(np.abs(target) <= unseen + AT_TIP * self.size):
            target = np.zeros_like(target)
        self.size = max(self.size, float(np.max(np.abs(target))))
        last, self.step = self.step, target - self.centre
        circling = np.max(np.abs(self.step)) > 0.9 * np.max(np.abs(last))
        if curve.pole is not None or is_exp(curve.shape):  # their steps may rightly not shrink
            circling &= np.sum(self.step * last) < 0
        self.share = max(self.share / 2, 0.1) if circling else min(self.share * 1.5, 1)
        close = CLOSE * self.size + unseen
        if curve.pole is not None:
            close = np.minimum(close, NEAR_POLE * (self.centre - curve.pole))
        self.slight = bool(np.all(np.abs(self.step) <= close))
        whole = self.slight or (curve.nonneg and not target.any())
        self._recentre(target if whole else self.centre + self.share * self.step)
        self.weight = np.maximum(weight, 0.0)

    def off_pole(self, margin: Floats, marker: cp.Variable) -> cp.Constraint:
        """Return a limit that keeps the argument off the pole, and no further than it began."""
        assert self.curve.pole is not None
        above = self.start - self.curve.pole
        margin = np.where(above > 0, np.minimum(above, margin), margin)
        return self.curve.argument + marker >= self.curve.pole + margin

    def cuts(self) -> list[cp.Constraint]:
        above = self.curve.height + self.curve.loosen
        cuts = [above >= self.local.tangent, *([above >= 0] if self.curve.nonneg else [])]
        if not self.centre.any():  # a norm's tip has no one tangent, but every earlier one holds
            cuts += [above >= tangent for _, tangent in self.sides]
        return cuts

    def penalty(self) -> cp.Expression:
        weight = self.weight if self.weight.size > 1 else self.weight.item()
        return cp.sum_squares(cp.multiply(np.sqrt(weight / 2), self.local.root))

    def _recentre(self, centre: Floats) -> None:
        """Move to a point, or stop short of it if it is on the edge of the atom's domain."""
        short = centre + 0.1 * (self.centre - centre)
        for trial in (centre, np.where(centre > 0, centre, 0.1 * self.centre), short):
            local = self.curve.shape(self.curve.argument, trial)
            if local and np.all(np.abs(local.value) < HIGHEST):
                self.centre, self.local = trial, local
                self.curve.height.value = local.value  # for the curves that hold this one
                if self.curve.nonneg and local.value:
                    self._remember(trial / local.value)
                return
        raise OutOfReachError(f"{self.curve.term!r} has no finite slope where the steps led")

    def _remember(self, direction: Floats) -> None:
        if all(np.sum(direction * known) < 0.9999 for known, _ in self.sides):
            self.sides.append((direction, self.local.tangent))


class Sequence:
    """The programs that solve one Model, which raise InfeasibleError and SolverError."""

    def __init__(
        self, base: Flows, units: Units, flow: cp.Variable, terms: Linearised, session: Session
    ) -> None:
        self.base, self.units, self.flow, self.terms = base, units, flow, terms
        self.session = session
        self._tipped: set[str] = set()  # the terms with a norm that ended at 0
        self._savings: dict[str, list[Floats]] = {name: [] for name in terms.loosen}
        loosened = [*terms.loosen.values(), *(curve.loosen for curve in terms.curves)]
        loosened += terms.domain.values()
        self.held = [
            (terms.demand, base.epochs.demand),
            *((v, np.zeros(v.shape)) for v in loosened),
        ]

    def solve(self) -> tuple[Extension, Optimum]:
        """Return the last program and its optimum; raise OutOfReachError if steps do not settle."""
        if self.terms.curves:
            return self._by_steps()
        self._require_feasible([])
        extension = self._extended([], self.terms.cost)
        self._require_floor(extension)
        return extension, self._optimise(extension, self.session)

    def doubtful(self, name: str, loose: Flags) -> Flags:
        """Return where the last step's program does not tell a constraint's dual.

        A multiplier grows for ever where a curved constraint can only just be met, as
        ``square(x) <= 0``. At a norm's tip, a few tangents miss the least of the ``loose`` ones.
        """
        last = np.array(self._savings[name][-RUNAWAY - 1 :])
        growing = len(last) > RUNAWAY and np.all(last[1:] > 1.2 * last[:-1], axis=0)
        return growing | (loose & (name in self._tipped))

    def _by_steps(self) -> tuple[Extension, Optimum]:
        last = optimise(self.base, self.units, self.session).point.flow
        self.flow.value = last / self.units.data
        newtons = [_Newton(curve, self.units) for curve in self.terms.curves]
        tangents = self._off_poles(newtons)
        calm = 0
        for step in range(MOST_STEPS):
            limiting = [cut for each in newtons[: self.terms.limiting] for cut in each.cuts()]
            if not step or (limiting and not calm):
                tangents += limiting  # they lie below the curves, so they exclude no schedule
                self._require_feasible(tangents)
            extension, optimum = self._step(newtons)
            point = optimum.point
            slight = rate_error(self.base.rates(point.flow), self.base.rates(last)) <= SETTLED
            self.flow.value = point.flow[: self.flow.size] / self.units.data
            for variable in self.terms.free:
                variable.value = extension.value(variable, point)
            for name, loosen in self.terms.loosen.items():
                self._savings[name].append(np.abs(extension.saving(loosen, point)))
            for newton in newtons:
                unseen = TARGET * self.units.data * extension.unit(newton.curve.argument)
                newton.move(extension.saving(newton.curve.loosen, point), unseen)
                slight &= newton.slight
            # One slight step could be the fault of a multiplier that was far too large.
            calm, last = calm + 1 if slight else 0, point.flow
            if calm == 2:
                self._tipped = {n.curve.term for n in newtons if n.sides and not n.centre.any()}
                return extension, optimum
        restless = _terms([each for each in newtons if not each.slight] or newtons)
        raise OutOfReachError(f"{MOST_STEPS} Newton steps for {restless} did not settle")

    def _off_poles(self, newtons: list[_Newton]) -> list[cp.Constraint]:
        """Return limits that a schedule must be able to meet, if every atom is to be finite."""
        steep = [each for each in newtons if each.curve.pole is not None]
        if not steep:
            return []
        unit, bits = self._extended([], 0.0).unit, OFF_POLE * self.base.epochs.total
        return [
            each.off_pole(bits * unit(each.curve.argument), self.terms.domain[each.curve.term])
            for each in steep
        ]

    def _step(self, newtons: list[_Newton]) -> tuple[Extension, Optimum]:
        cuts = [cut for newton in newtons for cut in newton.cuts()]
        try:
            with np.errstate(over="raise"):
                cost = self.terms.cost + sum(newton.penalty() for newton in newtons)
                extension = self._extended(cuts, cost)
            self._require_floor(extension)
            return extension, self._optimise(extension, self.session)
        except (SolverError, FloatingPointError) as error:
            end = f"ended as {error.status}" if isinstance(error, SolverError) else "overflowed"
            raise OutOfReachError(f"a Newton step for {_terms(newtons)} {end}") from error

    def _extended(self, cuts: list[cp.Constraint], cost: cp.Expression | float) -> Extension:
        every_arc = np.zeros(self.flow.size) @ self.flow
        problem = cp.Problem(cp.Minimize(cost + every_arc), self.terms.constraints + cuts)
        return Extension(self.base, self.units, problem, self.flow, self.held)

    def _optimise(self, extension: Extension, session: Session) -> Optimum:
        """Solve, in the price unit of the added costs where they outweigh the energy."""
        flows, arcs = extension.flows, len(self.base.linear)
        added = np.abs(flows.linear) + flows.quadratic * self.units.data
        added[:arcs] = np.abs(flows.linear[:arcs] - self.base.linear)
        price = max(self.units.price, float(added.max()))
        own = np.abs(flows.linear[arcs:])
        if self.terms.plain and own.any():  # their costs alone decide the user's variables
            flows = replace(flows, faintest=float(own[own > 0].min()) / self.units.data)
        return optimise(flows, self.units._replace(price=price), session)

    def _require_floor(self, extension: Extension) -> None:
        if self.terms.plain and extension.falls([curve.argument for curve in self.terms.curves]):
            raise NoFloorError

    def _require_feasible(self, cuts: list[cp.Constraint]) -> None:
        """Name a set of constraints that cannot hold together, none of which can be spared."""
        extension = self._extended(cuts, 0.0)
        if extension.feasible([]):
            return
        try:  # a point that passes the residuals outweighs the linear program's word
            self._optimise(extension, Session(self.session.choices[0]))
        except SolverError:
            spared: list[cp.Variable] = []
            terms, needed = self.terms, []
            suspects = [(_DOMAIN.format(name), each) for name, each in terms.domain.items()]
            for label, marker in suspects + [(repr(n), each) for n, each in terms.loosen.items()]:
                if extension.feasible([*spared, marker]):
                    needed.append(label)
                else:
                    spared.append(marker)
            raise conflict(self.base, needed) from None


def _value(expression: cp.Expression) -> Floats:
    return np.asarray(expression.value, dtype=float)


def _terms(newtons: list[_Newton]) -> str:
    return " and ".join(dict.fromkeys(repr(newton.curve.term) for newton in newtons))


def conflict(flows: Flows, limits: list[str], on_the_word_of: str | None = None) -> InfeasibleError:
    """Return the error for added limits that no schedule meets."""
    listed = " and ".join(limits) or "the bounds of the added variables"
    claim = f"{on_the_word_of} reports that " if on_the_word_of else ""
    message = (
        f"The scenario is feasible, but {claim}no schedule also meets {listed}. "
        f"Loosen {'it' if len(limits) == 1 else 'one of them'}."
    )
    if any(limit.startswith(_DOMAIN.partition("{")[0]) for limit in limits):
        message += (
            " A log or an inverse needs an argument above 0, and a root or an odd power one of at "
            "least 0: leave out the entries that cannot be, such as a busy epoch's sensing rate."
        )
    return InfeasibleError(located(flows.epochs.scenario, message))
