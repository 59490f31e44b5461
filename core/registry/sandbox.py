"""A child process for plugin code, which may hang or crash without harm to the caller.

The standard pools do not fit: one dead worker breaks a whole `concurrent.futures` or loky pool,
neither stops a single task, and `multiprocessing` cannot start inside a dask worker.
"""

import contextlib
import importlib
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import IO, Any, Self, TypeVar

import cloudpickle

from macrorace.files import to_stderr
from macrorace.registry.children import Child, kill, new_child
from macrorace.registry.plugin import explain
from macrorace.spec import ModelError

T = TypeVar("T")

_Inbox = queue.SimpleQueue[bytes | None]


def _send(stream: IO[bytes], payload: bytes) -> None:
    pickle.dump(payload, stream)
    stream.flush()


def _receive(stream: IO[bytes], at_end: Callable[[_Inbox], object]) -> _Inbox:
    """The messages of a stream, read by a thread until the other side goes away."""
    inbox: _Inbox = queue.SimpleQueue()

    def forward() -> None:
        with stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(stream))
        at_end(inbox)

    threading.Thread(target=forward, daemon=True).start()
    return inbox


def _relay(stream: IO[bytes]) -> None:
    """Pass on what the child prints. Writing to a closed standard error would fail its fit."""
    with io.TextIOWrapper(stream, "utf-8", "replace", newline="") as lines:
        for line in lines:
            to_stderr(line.replace("\r\n", "\n"))


class Sandbox:
    """Runs one call at a time. The child starts when needed, and again after it is lost."""

    _process: Child | None = None
    _relay: threading.Thread | None = None
    _closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Stop the child for good. Another thread may do this during a `call`."""
        self._closed = True
        self._stop()

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """`function(*arguments)` in the child. Whatever it raises arrives as a `ModelError`."""
        request = cloudpickle.dumps((function, arguments))
        process = self._process or self._start()
        assert process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # A dead child is found out just below.
            _send(process.stdin, request)
        try:
            reply = self._inbox.get(timeout=timeout)
        except queue.Empty:
            self._stop()
            raise ModelError(f"Stopped at the time limit of {timeout:g} seconds.") from None
        if reply is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)  # Its pipe closes first, and a kill would hide its own exit code.
            self._stop()
            code = process.wait()
            how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
            raise ModelError(f"The model's process died ({how}).")
        result: T
        result, error = pickle.loads(reply)
        if error is not None:
            raise ModelError(error)
        return result

    def _start(self) -> Child:
        if self._closed:
            raise ModelError("The race was stopped.")
        process = self._process = new_child()
        if self._closed:  # Another thread closed it just now, and found no child to stop.
            kill(process)
        assert process.stdout is not None
        self._relay = threading.Thread(target=_relay, args=[process.stderr], daemon=True)
        self._relay.start()
        self._inbox = _receive(process.stdout, lambda inbox: inbox.put(None))
        return process

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        kill(process)
        if self._relay and self._relay.is_alive():
            self._relay.join(timeout=1)  # For the last words of a crash.
        with contextlib.suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()


def serve(preload: Sequence[str]) -> None:
    """The child's loop. Until its first call comes, it imports the modules in `preload`."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A plugin that prints, or asks for input, must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # When the caller is gone, perhaps killed, leave no orphan, even in mid-fit.
    inbox = _receive(requests, lambda _: os._exit(0))
    for module in preload:
        if not inbox.empty():
            break
        with contextlib.suppress(Exception):  # A model that needs the module will report it.
            importlib.import_module(module)
    while (request := inbox.get()) is not None:
        try:
            function, arguments = pickle.loads(request)
            reply = cloudpickle.dumps((function(*arguments), None))
        except BaseException as error:
            reply = pickle.dumps((None, explain(error)))
        with contextlib.suppress(OSError):
            _send(replies, reply)
