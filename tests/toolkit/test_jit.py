import errno
import importlib
import re
import subprocess
import sys

import numba
import pytest
from numba.core import caching

from macrorace.toolkit import jit

KERNELS = """
import settings
from helper import doubled
from settings import SHIFT, Step
from macrorace.toolkit import kernel

@kernel("the example")
def total(x):
    return doubled(x) + SHIFT + settings.WEIGHTS[0] + Step.UP.value
"""
HELPER = """
from settings import FACTOR
from macrorace.toolkit import kernel

@kernel("the example")
def doubled(x):
    return FACTOR * x
"""
SETTINGS = """
import enum, numpy
FACTOR, SHIFT, WEIGHTS = {}, {}, numpy.array([{}])
class Step(enum.IntEnum):
    UP = {}
"""
# Each round imports the modules afresh, as a new process would.
ROUNDS = """
import pathlib, sys
for values in {}:
    pathlib.Path("settings.py").write_text({!r}.format(*values))
    from kernels import total
    print(total(1), len(total.stats.cache_hits))
    del sys.modules["kernels"], sys.modules["helper"], sys.modules["settings"]
"""


def test_a_cached_kernel_is_reused_until_a_constant_that_it_imports_changes(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "helper.py").write_text(HELPER)

    def run(*rounds):
        command = [sys.executable, "-B", "-c", ROUNDS.format(rounds, SETTINGS)]
        return subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()

    assert run((1, 1, 1, 1)) == ["4 0"]
    rounds = [(1, 1, 1, 1), (2, 1, 1, 1), (2, 2, 1, 1), (2, 2, 2, 1), (2, 2, 2, 2)]
    assert run(*rounds) == ["4 1", "5 0", "6 0", "7 0", "8 0"]


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Makes the kernel anew from one file, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "halving.py").write_text("def half(x):\n    return x / 2\n")
    function = importlib.import_module("halving").half
    jit._watchful_cache.cache_clear()
    jit._announce.cache_clear()
    yield lambda: jit.kernel("the half")(function)
    jit._watchful_cache.cache_clear()
    del sys.modules["halving"]


def test_a_kernel_runs_when_the_disk_is_full(fresh_kernel, monkeypatch, capsys):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", refuse)
    assert fresh_kernel()(3) == 1.5
    assert "No space left on device" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(fresh_kernel, tmp_path, suffix):
    fresh_kernel()(3)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    assert fresh_kernel()(3) == 1.5
    mended = fresh_kernel()
    assert (mended(3), len(mended.stats.cache_hits)) == (1.5, 1)


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.delattr(caching, "FunctionCache"),
        lambda patch: patch.delattr(caching.Cache, "_index_key"),
        lambda patch: patch.setattr(caching.Cache, "_index_key", lambda self: ()),
        lambda patch: patch.setattr(caching.Cache, "__init__", lambda self, function, more: None),
    ],
)
def test_a_kernel_runs_on_a_numba_with_other_internals(fresh_kernel, monkeypatch, capsys, change):
    change(monkeypatch)
    assert fresh_kernel()(3) == 1.5
    assert re.search("on every run|could not be cached", capsys.readouterr().err)
