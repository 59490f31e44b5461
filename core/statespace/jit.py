"""Compiling kernels once and keeping them on disk.

No kernel depends on a model, so one compilation serves every model file. Import this module, and
those that use it, only where numbers are needed: numba is slow to import.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS = {"nogil": True, "error_model": "numpy"}
_CACHED = "once; later runs load them from the cache"
_UNCACHED = "on every run, for want of a writable cache folder; set NUMBA_CACHE_DIR to one"

_frequency: dict[Callable[..., Any], str] = {}


def kernel(function: Function) -> Function:
    """Compile on first use. Numba caches beside the package, or else in the user's cache folder."""
    try:
        compiled = numba.njit(function, cache=True, **_SETTINGS)
        _frequency[function] = _CACHED
    except RuntimeError:
        compiled = numba.njit(function, **_SETTINGS)
        _frequency[function] = _UNCACHED
    return cast(Function, compiled)


@cache
def _announce(frequency: str) -> None:
    print(f"Compiling the DSGE kernels ({frequency}).", file=sys.stderr, flush=True)


class _CompileNotice(event.Listener):  # type: ignore[misc]  # numba has no types
    """Numba sends `numba:compile` only after it has missed the cache."""

    def on_start(self, compilation: Any) -> None:
        if frequency := _frequency.get(compilation.data["dispatcher"].py_func):
            _announce(frequency)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
