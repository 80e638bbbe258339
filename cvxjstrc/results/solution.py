"""What an engine returns: a schedule with its energy, its prices and how it was found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from cvxjstrc.results.prices import Prices
from cvxjstrc.results.schedule import Multipliers, Schedule
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.arrays import Floats, frozen


@dataclass(frozen=True)
class Energy:
    """A schedule's energy, in J.

    Attributes
    ----------
    total : float
        The sum of ``sensing`` and ``transmit``.
    sensing : float
        The energy spent on sensing.
    transmit : float
        The energy spent on sending, including the circuit power.
    excess : float
        The total less what the data would cost at a vanishing rate on the best channel. No
        schedule can avoid that part, and at a small r/B it hides all the rest.
    """

    total: float
    sensing: float
    transmit: float
    excess: float


@dataclass(frozen=True)
class Diagnostics:
    """How an iterative engine reached its answer.

    Attributes
    ----------
    formulation : str
        The program that gave the first point.
    solver : str or None
        The cvxpy solver, if one was used.
    rounds : int
        The conic engine's solver calls, or another engine's iterations.
    primal_residual, dual_residual : float
        The relative errors in the optimality conditions, recomputed without the solver.
    notes : tuple of str
        Anything unusual, such as a switch to another solver or engine.
    method : str
        What was done and how well it converged, in the words that a summary prints.
    """

    formulation: str
    solver: str | None
    rounds: int
    primal_residual: float
    dual_residual: float
    notes: tuple[str, ...] = ()
    method: str = ""


class Duals(Protocol):
    """Works out a solution's prices when they are first asked for. It must survive pickling."""

    def multipliers(self, solution: "Solution") -> Multipliers: ...

    def prices(self, solution: "Solution") -> Prices: ...


@dataclass(frozen=True, eq=False, init=False)
class _Planned(Schedule):
    """A schedule that an engine made, whose arrays are therefore neither checked nor copied."""

    energy: Energy

    def __init__(
        self,
        *,
        time: Floats,
        sensing_rate: Floats,
        transmit_rate: Floats,
        airtime: Floats | None = None,
        **others: Any,
    ) -> None:
        self.__dict__.update(
            others,
            time=frozen(time),
            sensing_rate=frozen(sensing_rate),
            transmit_rate=frozen(transmit_rate),
            _airtime=airtime if airtime is None else frozen(airtime),
        )

    @cached_property  # type: ignore[misc]
    def airtime(self) -> Floats | None:  # type: ignore[override]
        """The share of each epoch in which the radio is on; None for devices on their own bands."""
        if self.__dict__["_airtime"] is not None or self.devices:
            return self.__dict__["_airtime"]
        return frozen((self.transmit_rate > 0).astype(float))

    def _saved_columns(self) -> list[str]:
        matters = self.__dict__["_airtime"] is not None
        return ["sensing_rate", "transmit_rate", *(["airtime"] if matters else [])]


@dataclass(frozen=True, eq=False, init=False)
class DeviceSolution(_Planned):
    """One device's part of a Solution, on the same epochs.

    Attributes
    ----------
    time, sensing_rate, transmit_rate, airtime, sensed, sent : ndarray
        As in a Solution, for this device alone.
    energy : Energy
        What this device spends.
    data_share, energy_share : float
        Its share of all the data that is sent, and of the total energy.
    """

    data_share: float
    energy_share: float


@dataclass(frozen=True, eq=False, init=False)
class Solution(_Planned):
    """The schedule that an engine made for a scenario, on the scenario's epochs.

    Attributes
    ----------
    time : ndarray, shape (epochs + 1,)
        The edges of the epochs, in s.
    sensing_rate, transmit_rate : ndarray, shape (epochs,)
        The mean rates over each epoch, in bit/s, summed over the devices.
    sensed, sent : ndarray, shape (epochs + 1,)
        The bits moved by each edge.
    airtime : ndarray of shape (epochs,), or None
        The share of each epoch in which the radio is on, or in which a shared band is in use. It
        is None for several devices on their own bands.
    devices : dict of str to DeviceSolution
        Each device's rates, airtime and energy. It is empty without a list of devices.
    height : float or None
        The bits sensed before the busy window. It is None unless there is one device with exactly
        one such window.
    energy : Energy
        The total energy and its parts.
    gap : float or None
        The duality gap that the independent judge proved, as a share of the excess energy: no
        schedule costs less by more than this. For the height engine it is worked out when it is
        first read. It is None for a schedule that does not claim to be the scenario's optimum,
        such as one at a fixed height or a Model's.
    prices : Prices
        What one more bit of each task costs, and what one more bit of each buffer saves.
    engine : str
        The engine that found the schedule.
    diagnostics : Diagnostics or None
        How it was found. It is None where nothing was iterated.
    scenario : Scenario
        The problem that was solved.
    """

    height: float | None
    engine: str
    diagnostics: Diagnostics | None = field(compare=False)
    scenario: Scenario = field(repr=False)

    if TYPE_CHECKING:
        devices: Mapping[str, DeviceSolution]

    @cached_property
    def gap(self) -> float | None:
        prove = self.__dict__.get("_prove")
        return prove and prove(self)

    @cached_property
    def prices(self) -> Prices:
        return duals_of(self).prices(self)


def duals_of(solution: Solution) -> Duals:
    return solution.__dict__["_engine_duals"]


def multipliers_of(solution: Solution) -> Multipliers:
    """Return the engine's prices, for the certificate."""
    return duals_of(solution).multipliers(solution)
