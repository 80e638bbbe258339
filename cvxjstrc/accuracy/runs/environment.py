"""The software and the machine that a result came from."""

import platform
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from cvxjstrc import __version__
from cvxjstrc.accuracy.methods import ENGINES

_DISTRIBUTIONS = {"COPT": "coptpy"}  # where it is not the solver's name in lower case


@cache
def packages(solver: str) -> str:
    """Return the versions of the packages that a solver's or an engine's answer depends on."""
    distribution = _DISTRIBUTIONS.get(solver, solver.lower())
    names = ["numpy", "numba"] if solver in ENGINES else ["numpy", "scipy", "cvxpy", distribution]
    return "; ".join([f"cvxjstrc {__version__}", *(f"{name} {_version(name)}" for name in names)])


def outside_packages(versions: str) -> str:
    """Return what ``packages`` returned, without this package's own version."""
    return versions.partition("; ")[2]


@cache
def machine() -> str:
    """Return the processor, the system and the Python, but not the host's name."""
    processor = platform.processor()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    system = f"{platform.system()} {platform.machine()}"
    return "; ".join(filter(None, [processor, system, f"Python {platform.python_version()}"]))


def _version(name: str) -> str:
    try:
        return version(name)
    except (PackageNotFoundError, ValueError):
        return "unknown"
