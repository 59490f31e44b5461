"""One budget of work and memory for reading a file, so that no small file takes long or much.

Macros, MATLAB, `.mat` files and `convert` all draw on it. Work is counted and not timed, so a file
gets the same answer on every machine. A step is meant to take about a microsecond.
"""

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from numpy.typing import NDArray

from macrorace.spec import InputError

MAX_STEPS = 4_000_000
MAX_BYTES = 200_000_000

# Smaller arrays cost so many steps for their bytes that the limit on work covers them.
_SMALL_ARRAY = 2_000


class Budget:
    """What one reading has used so far."""

    def __init__(self) -> None:
        self.steps = 0.0
        self.held = 0
        self.arrays: set[int] = set()

    def release(self, key: int, size: int) -> None:
        self.arrays.discard(key)
        self.held -= size


_CURRENT: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def limited() -> Iterator[Budget]:
    """Count all that is done inside. Within another such block, this shares its budget."""
    budget = _CURRENT.get() or Budget()
    token = _CURRENT.set(budget)
    try:
        yield budget
    finally:
        _CURRENT.reset(token)


def spend(steps: float) -> None:
    """Pay for work before it is done. Once the budget is spent, every call refuses."""
    budget = _CURRENT.get()
    if budget is not None:
        budget.steps += steps
        if budget.steps > MAX_STEPS:
            raise InputError(f"Reading this file takes more than {MAX_STEPS:,} steps.")


def steps_left() -> float:
    budget = _CURRENT.get()
    return MAX_STEPS - (budget.steps if budget else 0)


def reserve(size: int) -> None:
    """Pay for bytes that stay until the reading ends."""
    budget = _CURRENT.get()
    if budget is not None:
        budget.held += size
        if budget.held > MAX_BYTES:
            raise InputError(f"Reading this file takes more than {MAX_BYTES // 10**6} MB.")


def hold(array: NDArray[Any]) -> None:
    """Pay for an array's bytes, for as long as it lives."""
    budget = _CURRENT.get()
    if budget is None or array.nbytes < _SMALL_ARRAY:
        return
    owner = array if array.base is None else array.base
    if id(owner) not in budget.arrays and isinstance(owner, type(array)):
        budget.arrays.add(id(owner))
        weakref.finalize(owner, budget.release, id(owner), owner.nbytes).atexit = False
        reserve(owner.nbytes)
