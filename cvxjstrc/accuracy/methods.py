"""What is put on trial: a solver with a formulation and a tolerance, or one of our engines."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from cvxjstrc.engines import choice
from cvxjstrc.errors import ScenarioError, suggest

PROGRAMS = ("printed", "rescaled", "series")  # one conic program each
FORMULATIONS = (*PROGRAMS, "corrected")
ENGINES = tuple(name for name in choice.ENGINES if name != choice.GENERAL)
NATIVE = "native"  # an engine's formulation

TOLERANCES = ("default", "1e-10")
LARGE_TOLERANCES = ("default", "1e-6", "1e-8", "1e-10", "1e-12")
RUN_TIME_LIMIT, LARGE_TIME_LIMIT = 2.0, 20.0  # seconds in the solver, for one run


class Method(NamedTuple):
    """A ``tolerance`` of None leaves the solver's settings alone."""

    formulation: str
    solver: str
    tolerance: float | None = None

    @property
    def setting(self) -> str:
        return "default" if self.tolerance is None else short(self.tolerance)


def choose_methods(
    solvers: Sequence[object] = (),
    formulations: Sequence[str] = (),
    tolerances: Sequence[str | float | None] = TOLERANCES,
) -> list[Method]:
    """Return every combination. No solvers means all that are installed, and every engine.

    A solver whose options are not known runs once, on its own defaults.
    """
    from cvxjstrc.solvers.catalogue import available_solvers, takes_options

    names = [_solver(solver) for solver in solvers] or [*available_solvers(), *ENGINES]
    if len({id(name) for name in names if is_custom(name)}) > len(set(filter(is_custom, names))):
        raise ScenarioError("Two custom solvers have one name. Let each name() return its own.")
    forms = [one_of(FORMULATIONS, name, "formulation") for name in formulations] or FORMULATIONS
    settings = [tolerance_of(each) for each in tolerances]
    conic = [
        Method(form, name, tolerance)
        for form in forms
        for name in names
        if name not in ENGINES
        for tolerance in (settings if takes_options(name) else [None])
    ]
    return list(dict.fromkeys(conic + [Method(NATIVE, name) for name in names if name in ENGINES]))


def is_custom(solver: str) -> bool:
    """Whether a solver's name stands for a user's own cvxpy solver object."""
    return hasattr(solver, "interface")


def one_of(choices: Iterable[str], word: str, kind: str) -> str:
    """Return the choice that a word spells, in any case."""
    by_lower = {choice.lower(): choice for choice in choices}
    if not isinstance(word, str) or word.lower() not in by_lower:
        raise ScenarioError(f"There is no {kind} {word!r}. {suggest(word, by_lower.values())}")
    return by_lower[word.lower()]


def short(value: float) -> str:
    """Spell a number as people type it.

    >>> [short(value) for value in (0, 1e-7, 0.003, 0.1, 10000, 1e9)]
    ['0', '1e-7', '3e-3', '0.1', '10000', '1e9']
    """
    if value == 0 or 0.01 <= value < 1e6:
        return f"{value:g}"
    mantissa, exponent = f"{value:.5e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def _solver(solver: object) -> str:
    from cvxjstrc.solvers.catalogue import solver_named

    if isinstance(solver, str) and solver.lower() in ENGINES:
        return solver.lower()
    name = solver_named(solver)
    if name in ENGINES:
        raise ScenarioError(f"{name!r} is one of the engines. Let the solver's name() differ.")
    return name


def tolerance_of(given: str | float | None) -> float | None:
    """Return a solver's tolerance as a number, or None for its default."""
    if given is None or str(given).lower() == "default":
        return None
    with suppress(ValueError, TypeError):
        if 0 < float(given) < 1:
            return float(given)
    raise ScenarioError(
        f"The tolerance is {given!r}. Give a number between 0 and 1, such as 1e-9, or 'default'."
    )
