"""The processes of sandboxes, which can be started before anyone needs them.

This module imports no library, so that a command can start them first, and they load theirs while
it loads its own.
"""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence

Child = subprocess.Popen[bytes]

# One thread each: the jobs fill the cores, and sums then come out the same on any machine size.
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    # glibc would hand each large temporary array back to the system, and fault it in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
    "PYTHONHASHSEED": "0",
    "PYTHONIOENCODING": "utf-8",
}
# Imports and fits make few cycles, and each search for them walks every object of every library.
OBJECTS_BETWEEN_COLLECTIONS = 50_000
# The caller's search path comes first, so that the child finds what the caller found.
_START = (
    f"import gc, sys; gc.set_threshold({OBJECTS_BETWEEN_COLLECTIONS}); sys.path[:] = sys.argv[2:]; "
    "from macrorace.registry.sandbox import serve; serve(sys.argv[1].split())"
)

# Each spare child, with what it inherited.
_spares: list[tuple[Child, object]] = []


def _inheritance() -> object:
    return list(sys.path), dict(os.environ), os.path.realpath(".")


def _start(preload: Sequence[str] = ()) -> Child:
    # In its own group the child does not get the terminal's Ctrl-C; the caller stops it.
    return subprocess.Popen(
        [sys.executable, "-c", _START, " ".join(preload), *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | _ENVIRONMENT,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def new_child() -> Child:
    """A child that has run nothing yet: a spare, if one is as a fresh child would be."""
    while True:
        try:
            child, inherited = _spares.pop(0)
        except IndexError:
            return _start()
        # Loading a plugin can change the search path, the environment or the folder.
        if inherited == _inheritance():
            return child
        _discard(child)


@contextlib.contextmanager
def spare_children(preloads: Sequence[Sequence[str]]) -> Iterator[None]:
    """Start a child for each list of modules, which it imports while it has nothing to do."""
    try:
        with contextlib.suppress(OSError):  # The sandbox will try again, and report it.
            for modules in preloads:
                _spares.append((_start(modules), _inheritance()))
        yield
    finally:
        while _spares:
            child, _ = _spares.pop()
            _discard(child)


def _discard(child: Child) -> None:
    with child:  # This closes its pipes.
        kill(child)


def kill(process: Child) -> None:
    """Kill a process, and any programs that a plugin started from it."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            if process.poll() is None:
                subprocess.run(
                    ["taskkill", "/f", "/t", "/pid", str(process.pid)], capture_output=True
                )
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
