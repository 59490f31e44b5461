"""The standard streams of a command: either may be closed, and results stay apart from chatter."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast


class _Forgiving:
    """A stream that goes quiet when its reader leaves, as `head` does, so that the work goes on.

    With `any_fault` it also does on a full disk and the like: for messages, but not for results.
    """

    def __init__(self, stream: TextIO, *, any_fault: bool) -> None:
        self._stream, self._any_fault = stream, any_fault

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._tolerance():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._tolerance():
            self._stream.flush()

    @contextmanager
    def _tolerance(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):  # Or what is left in the buffer fails again at exit.
                _silence(self._stream.fileno())
            # Windows reports a closed pipe as an invalid argument.
            if not self._any_fault and error.errno not in (errno.EPIPE, errno.EINVAL):
                raise


def _silence(descriptor: int) -> None:
    if (null := os.open(os.devnull, os.O_RDWR)) != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)


def open_closed_streams() -> None:
    """A stream that was closed from the start would lend its number to the next file opened."""
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            _silence(descriptor)
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r", closefd=False))


@contextmanager
def results_stream(*, for_programs: bool) -> Iterator[TextIO]:
    """Standard output, for results alone: whatever else is printed goes to standard error.

    Args:
        for_programs: Write UTF-8 with `\\n` line ends, whatever the system's habit, and keep out
            what subprocesses and C libraries print too. That lasts until the process ends, since
            they flush their buffers only then.
    """
    if for_programs and sys.__stdout__ and sys.stdout is sys.__stdout__:
        sys.__stdout__.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding="utf-8", newline="\n")
        os.dup2(2, 1)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console that is not UTF-8 should not cost the user a finished race's tables.
        sys.stdout.reconfigure(errors="replace")
    results = cast(TextIO, _Forgiving(sys.stdout, any_fault=False))
    messages = cast(TextIO, _Forgiving(sys.stderr, any_fault=True))
    with redirect_stderr(messages), redirect_stdout(messages):
        yield results
