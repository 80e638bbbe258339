"""``program``: the convex program of any scenario, to read, to print and to solve."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from cvxjstrc.programs import latex, listing, script
from cvxjstrc.programs.listing import Description
from cvxjstrc.programs.statement import state
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.display import Printable

if TYPE_CHECKING:
    import cvxpy as cp

    from cvxjstrc.programs.conditions import KKT


def program(scenario: Scenario) -> "Program":
    """Return a scenario's convex program as a textbook would state it, in SI units.

    It has only the terms that this scenario needs. It prints as formulas, and Jupyter typesets it.

    Parameters
    ----------
    scenario : Scenario
        Any scenario with at most 100,000 devices times epochs. Where the windows of the tasks
        nest, each task has rates of its own, and the limit is on tasks times epochs.

    Returns
    -------
    Program
        The program, unsolved.

    Raises
    ------
    ScenarioError
        If the scenario is larger than that.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> program = cj.program(cj.load("paper-buffer"))
    >>> list(program.constraints)[:4]
    ['deadline', 'causality', 'server.buffer', 'sensor.busy']
    >>> print(program.descriptions["server.buffer"].formula)
    R_{k} - D_{k-1} \\le Q
    """
    return Program(scenario)


class Program(Printable):
    """The convex program of a scenario, as ``program`` returns it.

    Its formulas, its cvxpy problem and its script are made from the same lines.

    Attributes
    ----------
    scenario : Scenario
        The scenario that it states.
    time : ndarray, shape (epochs + 1,)
        The edges of the epochs, in s.
    descriptions : dict of str to Description
        For each constraint, by its name: its ``formula`` in LaTeX, its ``meaning`` in a sentence,
        the ``unit`` of its two sides, and its ``cone``. That is "zero" for an equation,
        "nonnegative" for a linear inequality, or "exponential".
    """

    def __init__(self, scenario: Scenario) -> None:
        self._statement = state(scenario)
        self.scenario = scenario
        self.time: Floats = self._statement.time.copy()
        self.descriptions: dict[str, Description] = listing.descriptions(self._statement)

    def __repr__(self) -> str:
        return f"<Program with the constraints {', '.join(self.descriptions)}>"

    @property
    def problem(self) -> "cp.Problem":
        """The cvxpy problem, whose value is the energy in J. Solve it with ``cvxjstrc.refine``.

        In SI units a solver on its own can fail, or report "optimal" with rates that are far off.
        """
        return self._built["problem"]

    @property
    def constraints(self) -> dict[str, "cp.Constraint"]:
        """The problem's constraints, by the names that the kinds of a ``Violation`` have."""
        return dict(self._built["constraints"])

    @property
    def sensing_rate(self) -> "cp.Expression":
        """The sensing rate in each epoch, in bit/s, summed over the devices."""
        return self._built["sensing_rate"]

    @property
    def transmit_rate(self) -> "cp.Expression":
        """The mean transmit rate in each epoch, in bit/s, summed over the devices."""
        return self._built["transmit_rate"]

    @property
    def variables(self) -> dict[str, "cp.Expression"]:
        """The variables, and what is derived from them, by their names in the formulas.

        With several devices, ``variables["s"]`` and ``variables["r"]`` have a row a device.
        """
        symbols = self._statement.with_role("variable", "derived")
        return {each.name: self._built[each.name] for each in symbols}

    def latex(self) -> str:
        """Return the formulas and the table of the symbols, as LaTeX that needs only amsmath."""
        return latex.latex(self._statement)

    def script(self) -> str:
        """Return a script that builds the problem with nothing but cvxpy and NumPy.

        It defines ``problem``, ``constraints``, ``time``, ``sensing_rate`` and ``transmit_rate``.
        """
        return script.script(self._statement)

    def kkt(self) -> "KKT":
        """Solve the problem with ``cvxjstrc.refine``, and return the optimality conditions there.

        Returns
        -------
        KKT
            Each constraint's slack and dual, and the residual of each condition. The problem's
            variables and constraints keep their values.

        Raises
        ------
        ScenarioError
            If the program has more than 2,000 devices (or tasks) times epochs.
        InfeasibleError
            If no schedule exists.
        SolverError
            If no optimum could be verified.
        """
        from cvxjstrc.programs.conditions import conditions_at_optimum  # postpones cvxpy

        return conditions_at_optimum(self)

    @cached_property
    def _built(self) -> dict[str, Any]:
        """Run the script's lines on the data. They hold no text of the user's."""
        import cvxpy as cp
        import numpy as np

        names = {"cp": cp, "np": np} | script.data_of(self._statement)
        rates = f"sensing_rate, transmit_rate = {script.totals(self._statement)}"
        exec("\n".join([*script.formulation(self._statement), rates]), names)
        return names
