"""Compiling numba kernels once, keeping them on disk, and saying why the first run waits."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum, EnumType
from functools import cache
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from macrorace.files import to_stderr

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS = {"nogil": True, "error_model": "numpy"}
_CACHED = "once; later runs load the result from the cache"
_UNCACHED = "on every run, for want of a writable cache folder; set NUMBA_CACHE_DIR to one"
_UNKNOWN_NUMBA = "on every run, because macrorace cannot use the cache of this version of numba"
_UNSAVED = (
    "Compiled code could not be cached ({cause}), so the next run compiles it again. "
    "NUMBA_CACHE_DIR can name another folder."
)


def kernel(subject: str) -> Callable[[Function], Function]:
    """Compile a function with numba on its first call, and cache the result on disk.

    The cache is renewed when the function's file changes, or a constant or kernel that it uses.
    Where the cache cannot be read or written, the function is compiled anew and still runs.
    Numba is slow to import, so import a module of kernels only where numbers are needed.

    Args:
        subject: What is compiled, for the notice. Kernels with one subject share one notice.

    Returns:
        A decorator.

    Examples:
        >>> kernel("the example")(lambda x: 2 * x)(21)
        42
    """

    def decorate(function: Function) -> Function:
        import numba

        compiled = numba.njit(function, **_SETTINGS)
        try:
            _attach_cache(compiled, function)
            how_often = _CACHED
        except (RuntimeError, OSError):
            how_often = _UNCACHED
        except Exception:
            # Numba's own cache is no substitute: it would go on using a constant's old value.
            how_often = _UNKNOWN_NUMBA
        _notices()[function] = f"Compiling {subject} ({how_often})."
        return cast(Function, compiled)

    return decorate


def _attach_cache(compiled: Any, function: Callable[..., Any]) -> None:
    """As `cache=True` does. This rests on numba's private names, and raises if they are gone."""
    if not hasattr(compiled._cache, "load_overload"):
        raise AttributeError("load_overload")
    compiled._cache = _watchful_cache()(function)


@cache
def _watchful_cache() -> Any:
    """Numba freezes globals into the code, but its cache watches only the function's own file."""
    from numba.core.caching import FunctionCache

    plain_key = FunctionCache._index_key

    class WatchfulCache(FunctionCache):  # type: ignore[misc]  # numba has no types
        def _index_key(self, *arguments: Any) -> tuple[Any, str]:
            # Loading imports the module by the name that it had, and a plugin file's can change.
            function = self._py_func
            frozen = repr([_SETTINGS, function.__module__, *_frozen(function, (), set())])
            return plain_key(self, *arguments), hashlib.sha256(frozen.encode()).hexdigest()

        def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
            try:
                return super().load_overload(*arguments, **keywords)
            except Exception:
                self._forget()
                return None

        def save_overload(self, *arguments: Any, **keywords: Any) -> None:
            try:
                super().save_overload(*arguments, **keywords)
            except Exception as error:
                # The index is written first, and may now point to the code of older constants.
                self._forget()
                cause = getattr(error, "strerror", None) or type(error).__name__
                _announce(_UNSAVED.format(cause=cause))

        def _forget(self) -> None:
            """Empty this function's index, so that a damaged one does not stay for good."""
            with suppress(Exception):
                self.flush()

    return WatchfulCache


@cache
def _announce(notice: str) -> None:
    """Each notice is given once."""
    to_stderr(f"{notice}\n")


def _frozen(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """What compiling takes from a value, given the names that the code may look up in it."""
    if isinstance(function := getattr(value, "py_func", value), FunctionType):
        # For a function of numpy's, numba compiles a version of its own.
        if function not in seen and not str(function.__module__).startswith(("numpy", "numba")):
            seen.add(function)
            yield from _frozen(function.__defaults__, (), seen)
            for code in _codes(function.__code__):
                used = (function.__globals__.get(name) for name in code.co_names)
                yield code.co_code, code.co_names
                yield from _frozen((*code.co_consts, *used), code.co_names, seen)
    elif isinstance(value, ModuleType) and (value, names) not in seen:
        seen.add((value, names))
        yield from _frozen(tuple(map(vars(value).get, names)), names, seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _frozen(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, EnumType):
        yield [*value.__members__.values()]
    elif isinstance(value, Number | np.generic | str | bytes | Enum):
        yield value


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@cache
def _notices() -> dict[Callable[..., Any], str]:
    """Each kernel's notice. Numba sends `numba:compile` only after it has missed the cache."""
    notices: dict[Callable[..., Any], str] = {}
    with suppress(ImportError, AttributeError):  # A kernel can do without its notice.
        from numba.core import event

        class CompileListener(event.Listener):  # type: ignore[misc]  # numba has no types
            def on_start(self, compilation: Any) -> None:
                with suppress(KeyError, AttributeError):
                    _announce(notices[compilation.data["dispatcher"].py_func])

            def on_end(self, compilation: Any) -> None:
                pass

        event.register("numba:compile", CompileListener())
    return notices
