"""``solve`` as users call it: from the start, or after a schedule that has already run."""

from cvxjstrc.engines import choice
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario


def solve(
    scenario: Scenario,
    engine: str = "auto",
    solver: str | None = None,
    *,
    after: Schedule | None = None,
) -> Solution:
    """Return the schedule of least energy.

    Parameters
    ----------
    scenario : Scenario
        The problem.
    engine : {"auto", "height", "ladder", "decomposition", "band", "conic"}, optional
        "height" runs the paper's algorithms, on the paper's model only. "ladder" is an
        interior-point method that takes linear time. "decomposition" is exact, and takes the usual
        scenarios with nested windows. "band" is an interior-point method for a shared band.
        "conic" uses cvxpy, and solves any scenario.
        "auto" takes the first of these that applies, or the conic engine if a solver is named.
        If that engine fails, or its answer is not certified, it goes on to the next with a notice.
    solver : str, optional
        The conic engine's solver, such as "CLARABEL".
    after : Schedule, optional
        What has already run, from time 0 until its last edge. That part is kept as it is, and the
        rest is the best continuation. The scenario may have changed since that part was planned.

    Returns
    -------
    Solution
        The rates in bit/s on the scenario's epochs, with their energy and prices. With ``after``
        it is the whole schedule, and its ``time`` also has the edges of ``after``. An iterative
        engine's answer has passed the independent judge, and ``gap`` is what the judge proved.

    Raises
    ------
    ScenarioError
        If the input is bad, or the engine that is named cannot handle the scenario.
    InfeasibleError
        If no schedule exists, or if ``after`` broke a limit or cannot be continued.
    SolverError
        If no engine gave an answer that could be certified.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> round(cj.solve(cj.load("paper")).height, 6)
    2093.645445

    A device that idled for 4 s must now hurry:

    >>> idled = cj.Schedule(time=[0, 4], sensing_rate=[0], transmit_rate=[0])
    >>> cj.solve(cj.Scenario(cj.Tasks([10], [600])), after=idled).transmit_rate
    array([  0., 100.])
    """
    if after is None:
        return choice.solve(scenario, engine, solver)
    from cvxjstrc.resume.continuation import resume

    return resume(scenario, after, engine, solver)
