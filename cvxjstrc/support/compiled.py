"""Compiling kernels with numba: cached where a cache can be written, and never in silence."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from cvxjstrc.errors import notice

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function on its first call. Division by zero gives inf, as in numpy."""
    options |= {"error_model": "numpy", "nogil": True} | _if_known("no_cfunc_wrapper")
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        try:
            _kernel_cache().keep_on_disk(compiled)
        except RuntimeError:
            _Announcer.later = "Set NUMBA_CACHE_DIR to a writable folder to keep the result."
        except Exception:  # the cache rests on private names, and is only a convenience
            _Announcer.later = (
                f"The result cannot be kept with numba {numba.__version__}, so each run compiles "
                "again. Upgrade cvxjstrc, or install an older numba."
            )
    return cast(Function, compiled)


def reduction(function: Function) -> Function:
    """Compile a kernel whose sums may be taken in any order, so in vector registers."""
    return kernel(function, fastmath={"reassoc", "nsz"})


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, which spares its Python wrapper."""
    with suppress(Exception):  # ``kernel`` says so if there is no cache
        _kernel_cache().note_source(function)
    options = _if_known("no_cpython_wrapper", "no_cfunc_wrapper")
    return cast(
        Function, numba.extending.register_jitable(error_model="numpy", **options)(function)
    )


@cache
def _kernel_cache() -> Any:
    from cvxjstrc.support import kernel_cache

    return kernel_cache


def _if_known(*options: str) -> dict[str, Any]:
    """Switch on those of some undocumented options, which only save time, that numba still has."""
    known = getattr(getattr(numba.core, "cpu", None), "CPUTargetOptions", None)
    return {option: True for option in options if hasattr(known, option)}


@helper
def rank(value: float) -> int:
    """Return a float's bits, which order positive floats and put the negative ones below them.

    The compiler takes the maximum of integers in vector registers, but not that of floats.
    """
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@helper
def ranked(bits: int) -> float:
    """Undo ``rank``."""
    return np.int64(bits).view(np.float64)


class _Announcer(event.Listener):
    """Says once why the first run is slow. numba reports a compilation only on a cache miss."""

    later = "Later runs reuse the result."
    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if self.announced or not module.startswith("cvxjstrc."):
            return
        self.announced = True
        notice(f"Compiling for this machine, which takes a few seconds. {self.later}")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
