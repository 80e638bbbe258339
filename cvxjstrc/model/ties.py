"""Choosing among a model's optimal schedules: the least energy, and then the latest sensing."""

from cvxjstrc.cones.cone_program import Rows, joined
from cvxjstrc.cones.solver import ConeAnswer, solve_cones
from cvxjstrc.cones.stages import is_settled, optimal_rows
from cvxjstrc.errors import SolverError
from cvxjstrc.model.joint_program import JointProgram
from cvxjstrc.support.arrays import Floats

# Schedules whose objectives differ by this share of its terms are equally good, and the energy
# chooses among them. The lengths of 100,000 equal slots differ by a tenth of this through rounding.
TIE = 1e-10


def with_ties_broken(
    program: JointProgram, first: ConeAnswer, deadline: float
) -> tuple[list[ConeAnswer], list[str]]:
    """Return the answer of each stage that was solved, and a note if one could not be.

    No failure here undoes the ``first`` answer, which is a verified optimum.
    """
    rows, cost, answers, aim = program.rows, program.cost, [first], "least energy"

    def solve(rows: Rows, cost: Floats) -> None:
        answer = solve_cones(rows, cost, None, deadline, first.units)
        if answer.status != "optimal":
            raise SolverError("", "inaccurate")
        answers.append(answer)

    try:
        if program.canonical.terms.objective is not None:
            optimal = optimal_rows(rows, cost, first, TIE)
            if not is_settled(optimal, program.decides_energy, first, deadline):
                rows, cost = joined(optimal, program.postponed)[0], program.energy
                solve(rows, cost)
        if (waiting := program.waiting) is not None:
            aim = "latest sensing"
            solve(optimal_rows(rows, cost, answers[-1], 0.0), waiting)
    except SolverError as error:
        late = error.status == "time_limit"
        return answers, [
            "The schedule is optimal, but among the optimal schedules it may not be the one of "
            f"{aim}, because {'the time ran out' if late else 'that stage could not be verified'}."
        ]
    return answers, []
