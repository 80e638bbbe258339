"""What a solver's raw reply says and cvxpy drops: an interrupt, a licence, the real tolerance."""

import re
from contextlib import suppress
from typing import Any

from cvxjstrc.errors import SolverError

LICENCE = "licence"  # the status of a LicenceError

_SCS_INTERRUPTED, _ECOS_INTERRUPTED = -5, -4
_COPT_UNSTARTED, _COPT_INTERRUPTED = 0, 10


class LicenceError(SolverError):
    """A solver has no licence, or one that does not cover a problem of this size."""


def was_interrupted(reply: Any) -> bool:
    """Return whether the solver caught Ctrl-C itself, which cvxpy would report as a failure."""
    if not isinstance(reply, dict):
        return False
    info = reply["info"] if isinstance(reply.get("info"), dict) else {}
    return (
        info.get("status_val") == _SCS_INTERRUPTED
        or info.get("exitFlag") == _ECOS_INTERRUPTED
        or _copt_status(reply) == _COPT_INTERRUPTED
    )


def raise_hidden_error(reply: Any) -> None:
    """Raise the error that kept COPT from starting, which cvxpy's interface has swallowed."""
    if isinstance(reply, dict) and _copt_status(reply) == _COPT_UNSTARTED:
        reply["model"].solve()


def licence_error(solver: str, error: Exception) -> LicenceError | None:
    """Return the error to raise if a solver's own error is about its licence."""
    words = " ".join(str(error).split()).rstrip(".")
    if not re.search("licen[cs]e|flexlm", words, re.IGNORECASE):
        return None
    cause = "is missing, has expired, or does not cover a problem of this size"
    return LicenceError(
        f'{solver} did not run, because its licence {cause}. It said: "{words}". '
        "Install a full licence, or choose a solver that needs none, such as CLARABEL.",
        LICENCE,
    )


def is_solver_failure(error: Exception) -> bool:
    """Return whether this is how MOSEK or COPT reports that it failed."""
    return type(error).__module__.partition(".")[0] in ("mosek", "coptcore", "coptpy")


def tolerance_in_force(solver: str, options: dict[str, Any], reply: Any) -> float | None:
    """Return the feasibility tolerance that a call really had, or None if that is not known.

    ``options`` are the keywords as cvxpy left them after the call, with its own defaults added.
    """
    with suppress(KeyError, TypeError, AttributeError):
        if solver == "CLARABEL":
            import clarabel

            return float(options.get("tol_feas", clarabel.DefaultSettings().tol_feas))
        if solver == "ECOS":
            return float(reply["info"]["r0"])
        if solver == "SCS":
            return float(options["eps_abs"])
        if solver == "COPT":
            return float(reply["model"].getParam("FeasTol"))
        if solver == "MOSEK":
            return float(reply["task"].getnadouparam("MSK_DPAR_INTPNT_CO_TOL_PFEAS"))
    return None


def _copt_status(reply: dict[str, Any]) -> int | None:
    model = reply.get("model")
    return getattr(model, "status", None) if type(model).__module__.startswith("copt") else None
