"""Compiling kernels with numba: cached where a cache can be written, and never in silence."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from cvxjstrc.errors import notice
from cvxjstrc.support.kernel_cache import keep_on_disk, note_source

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function on its first call. Division by zero gives inf, as in numpy."""
    options |= {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    note_source(function)
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        try:
            keep_on_disk(compiled)
        except RuntimeError:
            _Announcer.cached = False
    return cast(Function, compiled)


def reduction(function: Function) -> Function:
    """Compile a kernel whose sums may be taken in any order, so in vector registers."""
    return kernel(function, fastmath={"reassoc", "nsz"})


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, which spares its Python wrapper."""
    note_source(function)
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(
        Function, numba.extending.register_jitable(error_model="numpy", **options)(function)
    )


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

    cached = True
    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if self.announced or not module.startswith("cvxjstrc."):
            return
        self.announced = True
        later = (
            "Later runs reuse the result."
            if self.cached
            else "Set NUMBA_CACHE_DIR to a writable folder to keep the result."
        )
        notice(f"Compiling for this machine, which takes a few seconds. {later}")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
