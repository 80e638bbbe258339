"""The disk cache of compiled kernels.

numba stamps a cached kernel with that kernel's own file only, although the machine code also holds
every helper and constant that the kernel uses. After an upgrade it would run the old helpers. It
also raises an error when a cache file is damaged or cannot be written. This cache keeps numba's
choice of folder and its serialisation, and replaces the files' format. It is the only code that
needs numba's private names, and without them the kernels are compiled in every run.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from cvxjstrc.errors import notice

_DIGEST_BYTES = hashlib.sha256().digest_size


def keep_on_disk(dispatcher: Any) -> None:
    """Cache a compiled function. Raise RuntimeError if numba finds no folder to write to."""
    note_source(dispatcher.py_func)
    if not hasattr(dispatcher, "_cache"):
        raise AttributeError("numba keeps its cache elsewhere")
    dispatcher._cache = _Cache(dispatcher)


def note_source(function: Callable[..., Any]) -> None:
    """Read a function's file as it is imported, before an upgrade can replace it on disk."""
    _digest_of_file(function.__module__)


class _Cache(FunctionCache):
    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        if not hasattr(self, "_cache_file"):  # numba would use its own files, and their stale code
            raise AttributeError("numba keeps its files elsewhere")
        self._cache_file = _Files(dispatcher, Path(self.cache_path))

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # the kernel is compiled instead, and saving it says what is wrong
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError as error:
            reason = error.strerror or type(error).__name__
            _say_unsaved(reason, "Set NUMBA_CACHE_DIR to a writable folder to keep it.")
        except Exception:
            reason = f"numba {numba.__version__} is not known to this version of cvxjstrc"
            _say_unsaved(reason, "Upgrade cvxjstrc, or install an older numba.")


class _Files:
    """One file for each signature: a digest of the sources and the contents, then the contents."""

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        self.dispatcher, self.folder = dispatcher, folder
        function = dispatcher.py_func
        self.name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            contents = stored[_DIGEST_BYTES:]
            if stored[:_DIGEST_BYTES] == self._digest(key, contents):
                # The contents name the classes of the arguments, which may since have moved.
                with suppress(ImportError, AttributeError):
                    return pickle.loads(contents)
        return None

    def save(self, key: Any, data: Any) -> None:
        contents = dumps(data)
        draft = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._digest(key, contents) + contents)
            os.replace(draft, self._path(key))
        except OSError:
            with suppress(OSError):
                draft.unlink()
            raise

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature, processor = key[:2]
        variant = repr((signature, processor, sys.implementation.cache_tag))
        return self.folder / f"{self.name}.{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"

    def _digest(self, key: Any, contents: bytes) -> bytes:
        package = self.dispatcher.py_func.__module__.partition(".")[0]
        sources = list(_sources(self.dispatcher, package, set()))
        tools = numba.__version__, np.__version__, _digest_of_file("cvxjstrc.support.compiled")
        stamp = repr((tools, key, list(_field_names(key[0])), sources))
        return hashlib.sha256(stamp.encode() + contents).digest()


def _sources(value: Any, package: str, seen: set[int]) -> Iterator[object]:
    """Yield all that compiling ``value`` reads: constants by value, and code by its whole file."""
    if isinstance(value, bool | int | float | complex | str | np.generic | None):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _sources(item, package, seen)
    elif _belongs(getattr(value, "__module__", None), package) and id(value) not in seen:
        seen.add(id(value))
        yield _digest_of_file(value.__module__)
        function = inspect.unwrap(getattr(value, "py_func", value))
        if isinstance(function, FunctionType):
            for used in _used_by(function, package):
                yield from _sources(used, package, seen)


def _used_by(function: Callable[..., Any], package: str) -> Iterator[object]:
    """Yield a function's defaults, closure and globals, with those written ``module.name``."""
    yield function.__defaults__
    yield from (cell.cell_contents for cell in function.__closure__ or ())
    names = sorted(_names(function.__code__))
    scopes, modules = [function.__globals__], set()
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            if not isinstance(value, ModuleType):
                yield value
            elif _belongs(value.__name__, package) and value not in modules:
                modules.add(value)
                scopes.append(vars(value))


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _field_names(types: Any) -> Iterator[object]:
    """Yield the fields of the named tuples among the arguments, whose order is compiled in."""
    for kind in types:
        if isinstance(kind, numba.types.BaseTuple):
            yield getattr(kind, "fields", None)
            yield from _field_names(kind)


def _belongs(module: object, package: str) -> bool:
    return isinstance(module, str) and module.partition(".")[0] == package


@cache
def _digest_of_file(module: str) -> str:
    try:
        return hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes()).hexdigest()
    except (OSError, KeyError, AttributeError):
        return uuid.uuid4().hex  # without a source to compare, no stored kernel counts as current


@cache
def _say_unsaved(reason: str, fix: str) -> None:
    notice(
        f"The compiled code could not be saved ({reason}), so the next run will compile it again. "
        + fix
    )
