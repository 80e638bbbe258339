"""What a Model's solve returns."""

import copy
from typing import Literal, NamedTuple

from cvxjstrc.errors import CvxjstrcError, SolverError
from cvxjstrc.model.named_duals import Dual, NamedDuals
from cvxjstrc.results.prices import Prices
from cvxjstrc.results.solution import Solution


class Additions(NamedTuple):
    """The fields of a ModelSolution. ``prices`` is None where the scenario's own ones hold."""

    objective: float
    sense: Literal["minimize", "maximize"] | None
    duals: NamedDuals | None
    costs: dict[str, float]
    verified: bool
    prices: Prices | CvxjstrcError | None


class ModelSolution(Solution):
    """The best schedule for a Model. It is a ``Solution`` with a few more attributes.

    Its ``energy`` leaves out the added costs. With variable task sizes, its ``scenario`` has the
    sizes that were chosen.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> model = cj.Model(cj.load("paper"), times=[60])
    >>> model.add(model.sent_by(60) <= 1200, name="data plan")
    >>> solution = model.solve()
    >>> solution.verified, f"{solution.duals['data plan']:.3g} J/bit"
    (True, '3.18e-21 J/bit')
    """

    _added: Additions

    def __init__(self, solution: Solution, added: Additions) -> None:
        self.__dict__.update(solution.__dict__, _added=added)

    @property
    def objective(self) -> float:
        """The best value: the energy plus the added costs, in J, or that of your own objective.

        Added costs raise an objective that is minimised, and lower one that is maximised.
        """
        return self._added.objective

    @property
    def sense(self) -> Literal["minimize", "maximize"] | None:
        """Which method set your own objective; None if the energy was minimised."""
        return self._added.sense

    @property
    def duals(self) -> dict[str, Dual]:
        """By how much the objective improves per unit that each named constraint is loosened.

        A dual has the shape of its constraint, and each entry is for loosening that entry alone.
        A list of constraints has a list of duals. An equation is loosened by raising its right
        side. A dual that could not be found is nan, and a notice says why. The duals are computed
        when they are first read, which takes a linear program for each entry where limits meet.
        """
        return {} if self._added.duals is None else self._added.duals.as_dict()

    @property
    def costs(self) -> dict[str, float]:
        """The value of each added cost, by its name."""
        return dict(self._added.costs)

    @property
    def verified(self) -> bool:
        """Whether optimality was recomputed without the solver; ``diagnostics.notes`` has more."""
        return self._added.verified

    @property
    def prices(self) -> Prices:  # type: ignore[override]
        """What one more bit of each task costs, and of each buffer saves, under the added terms.

        The prices count the added costs too. There are none, and asking raises SolverError, for
        your own objective, for variable task sizes, and where the answer or a dual is in doubt.
        """
        if isinstance(prices := self._added.prices, CvxjstrcError):
            raise copy.copy(prices)
        if self._added.duals is not None and self._added.duals.in_doubt:
            raise SolverError(
                "An answer whose duals are in doubt has no prices. Rewrite the constraint whose "
                "dual is nan, or solve again with a larger task and compare.",
                "inaccurate",
            )
        return super().prices if prices is None else prices
