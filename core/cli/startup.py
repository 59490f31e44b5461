"""What makes a command start and end sooner. Nothing here imports a library."""

import atexit
import gc
import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from macrorace.registry.children import OBJECTS_BETWEEN_COLLECTIONS, spare_children

# What every fit needs, and then the slowest imports of the built-in models.
_NEEDED = ("macrorace.backtest.workers",)
_LIKELY = (
    "scipy.linalg",
    "scipy.sparse.linalg",
    "symengine",
    "scipy.special",
    "scipy.optimize",
    "numba",
    "numba.np.arraymath",
    "numba.typed.typeddict",
)
# The race may turn out to be small, or stored already.
_MOST_SPARES = 4


def collect_less_garbage() -> None:
    """Search for reference cycles less often, and not at all when the process ends."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def early_sandboxes(flags: Mapping[str, Any]) -> AbstractContextManager[None]:
    """For a command with `--jobs`, start its sandboxes while it loads libraries and plans."""
    if "jobs" not in flags or flags.get("in_process") or flags.get("scheduler"):
        return nullcontext()
    cores = _cores()
    if cores == 1 or _is_one_model(flags.get("model")):
        return nullcontext()
    preloads: list[tuple[str, ...]] = []
    for number in range(1, min(flags["jobs"] or cores, cores, _MOST_SPARES) + 1):
        # One core is this process's own, and no guess should take time from it.
        if number < cores:
            preloads.append(_NEEDED + _LIKELY)
        else:
            preloads.append(_NEEDED)
    return spare_children(preloads)


def _is_one_model(asked: str | None) -> bool:
    """A lone model runs in the command's own process."""
    return asked not in (None, "all") and not set(str(asked)) & set(",*?[")


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
