"""The cache of compiled kernels, on a small package that is upgraded between imports."""

import errno
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from cvxjstrc.support import kernel_cache

SOURCES = {
    "__init__": "",
    "constants": "from typing import NamedTuple\nSCALE = 2\nOFFSET = 0\n"
    "class Pair(NamedTuple):\n    first: int\n    second: int\n",
    "helpers": "from cvxjstrc.support.compiled import helper\nfrom toy.constants import SCALE\n"
    "@helper\ndef scaled(x):\n    return SCALE * x + 1\n",
    "kernels": "from cvxjstrc.support.compiled import kernel\nfrom toy import constants, helpers\n"
    "@kernel\ndef answer(pair):\n    return helpers.scaled(pair.first) + constants.OFFSET\n",
    "unrelated": "NOTE = 1\n",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    return tmp_path / "toy"


def run_afresh():
    """Return the kernel's answer after a new import, and whether it came from the cache."""
    kernel_cache._digest_of_file.cache_clear()
    try:
        answer = importlib.import_module("toy.kernels").answer
        value = answer(sys.modules["toy.constants"].Pair(first=10, second=100))
        return value, bool(answer.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_an_upgrade_of_anything_that_a_kernel_uses_compiles_it_again(toy):
    assert run_afresh() == (21, False)
    edit(toy / "unrelated.py", "1", "2")
    assert run_afresh() == (21, True)
    edit(toy / "helpers.py", "+ 1", "+ 5")
    assert run_afresh() == (25, False)
    edit(toy / "constants.py", "SCALE = 2", "SCALE = 3")
    assert run_afresh() == (35, False)
    edit(toy / "constants.py", "OFFSET = 0", "OFFSET = 1")
    assert run_afresh() == (36, False)
    edit(toy / "constants.py", "first: int\n    second", "second: int\n    first")
    assert run_afresh() == (36, False)
    assert run_afresh() == (36, True)


def test_an_emptied_or_damaged_cache_file_is_replaced(toy):
    run_afresh()
    (stored,) = toy.glob("__pycache__/*.nbc")
    whole = stored.read_bytes()
    for damaged in (b"", whole[:1000], whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]):
        stored.write_bytes(damaged)
        assert run_afresh() == (21, False)
    assert run_afresh() == (21, True)


def test_a_full_disk_costs_only_the_cache(toy, monkeypatch, caplog):
    def refuse(path, data):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    kernel_cache._say_unsaved.cache_clear()
    assert run_afresh() == (21, False)
    assert "could not be saved (No space left on device)" in caplog.text


def test_kernels_are_compiled_without_the_cache_if_numba_moves_its_class(toy):
    code = (
        "import numba.core.caching as caching; moved = vars(caching).pop('FunctionCache')\n"
        "from toy.kernels import answer, constants\n"
        "caching.FunctionCache = moved  # numba's other modules would know its new home\n"
        "print(answer(constants.Pair(10, 100)))"
    )
    (toy / "kernels.py").write_text(SOURCES["kernels"] + "answer.py_func.__module__ = 'cvxjstrc.'")
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=toy.parent
    )
    assert (done.returncode, done.stdout) == (0, "21\n"), done.stderr
    assert "cannot be kept with numba" in done.stderr


@pytest.mark.parametrize("name", ["_index_key", "_guard_against_spurious_io_errors"])
def test_a_method_that_numba_has_changed_costs_only_the_cache(toy, name, monkeypatch, caplog):
    monkeypatch.setattr(kernel_cache.FunctionCache, name, None)
    kernel_cache._say_unsaved.cache_clear()
    assert run_afresh() == (21, False)
    assert "is not known to this version" in caplog.text
