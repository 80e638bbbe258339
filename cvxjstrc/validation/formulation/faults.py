"""What ``check_formulation`` reports."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.display import Printable, draw
from cvxjstrc.validation.verify import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with a formulation, and the smallest probe that reveals it.

    Attributes
    ----------
    suspect : str
        The name of a constraint, as in ``Program.constraints``, or "objective". It is "extra
        constraint" for one that the scenario does not have, and "" if nothing can be named.
    kind : str
        "too loose" if the formulation's optimum breaks that constraint, "too tight" if it forbids
        the true optimum, and "wrong" if it allows the true optimum but prefers another schedule.
        Otherwise "error", "not convex", or "undecided" if no answer could be verified.
    detail : str
        What was found, in words.
    probe : Scenario
        The probe. Call your function on it, with ``optimum.time``, to see the fault again.
    optimum : Solution
        The probe's true optimum.
    verdict : Verdict or None
        The verdict on the formulation's optimum, if it had one.
    """

    suspect: str
    kind: str
    detail: str
    probe: Scenario = field(repr=False)
    optimum: Solution = field(repr=False)
    verdict: Verdict | None = field(default=None, repr=False)


@dataclass(frozen=True)
class FormulationReport(Printable):
    """The outcome of ``check_formulation``. It is true if every probe passed.

    It prints as a summary. Jupyter also shows the picture of the first fault.

    Attributes
    ----------
    faults : tuple of Fault
        What is wrong, beginning with what most probes reveal.
    probes : int
        How many probes were tried.
    failed : int
        How many of them failed.
    untested : tuple of str
        The limits that bind in no probe, since with these features they can hardly bind at all.
    """

    faults: tuple[Fault, ...]
    probes: int
    failed: int
    untested: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether every probe passed. That is evidence, but no proof, that all is right."""
        return not self.faults

    @property
    def suspects(self) -> tuple[str, ...]:
        """The names of the constraints that are missing or wrong, or "objective"."""
        return tuple(dict.fromkeys(fault.suspect for fault in self.faults if fault.suspect))

    def plot(self) -> "Figure":
        """Draw the formulation's optimum over the true one, on the probe of the first fault.

        Returns
        -------
        matplotlib.figure.Figure
            A new pyplot figure, with the data sensed and sent, and the rates.

        Raises
        ------
        ScenarioError
            If there is no fault to show.
        """
        return draw(self)

    def __bool__(self) -> bool:
        return self.ok
