"""Results to standard output; notes and errors to standard error; the exit code."""

import errno
import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import pandas as pd

from macrorace.cli.streams import results_stream
from macrorace.data import scale_of
from macrorace.files import legible, to_stderr
from macrorace.report.formats import check_format, render
from macrorace.spec import Frequency, InputError, MacroraceError, ModelError

if TYPE_CHECKING:
    from macrorace.report.result import RaceResult
    from macrorace.report.study.result import StudyResult


def say(message: object) -> None:
    """A line on standard error. Control characters in users' text must not reach the terminal."""
    text = "".join(c if c.isprintable() or c == "\n" else " " for c in legible(str(message)))
    to_stderr(f"{text}\n")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@dataclass(frozen=True)
class Output:
    format: str
    stream: TextIO

    def text(self, text: str) -> None:
        print(legible(text).rstrip("\n"), file=self.stream, flush=True)

    def table(self, table: pd.DataFrame, view: pd.DataFrame | None = None) -> None:
        """Print a table, or a `view` of it, and then its notes."""
        caveats = table.attrs.get("caveats", ())
        self.text(render(table if view is None else view, self.format, caveats=caveats))
        for note in table.attrs.get("notes", ()):
            say(note)

    def result(self, result: "RaceResult | StudyResult") -> None:
        from macrorace.report.study.result import StudyResult

        if isinstance(result, StudyResult):
            self._study(result)
            return
        self.text(result.render(self.format))
        if self.format in ("csv", "json"):  # The other formats hold these.
            meta = result.meta
            for note in (
                *meta["notes"],
                *(f"{m} is skipped. {why}" for m, why in meta["skipped"].items()),
            ):
                say(note)
        say(f"Report: {Path(result.folder or '', 'report.html')}")
        if result.forecasts.empty:
            raise ModelError("No forecast could be computed; failures.csv gives the reasons.")

    def _study(self, study: "StudyResult") -> None:
        self.text(study.render(self.format))
        if self.format in ("csv", "json"):  # The other formats hold these.
            for note in study.meta["notes"]:
                say(note)
        say(f"Report: {Path(study.folder or '', 'report.html')}")
        if not study.scores["n"].any():
            raise ModelError("No forecast could be scored. Each race's report gives the reasons.")

    def data(self, frame: pd.DataFrame) -> None:
        """Every value in a file format; on a terminal, a line per series."""
        if self.format != "table":
            self.table(frame, frame.copy().reset_index().astype({"period": str}))
            return
        scale = scale_of(frame, frame.attrs["transforms"]).transforms
        rows = [
            (
                name,
                scale[str(name)],
                len(seen),
                *seen.index[[0, -1]].astype(str),
                *seen.iloc[[0, -1]],
            )
            for name, series in frame.items()
            if len(seen := series.dropna())
        ]
        count = f"{Frequency.of(frame.index).unit}s"
        columns = ["series", "scale", count, "from", "to", "first value", "last value"]
        self.table(frame, pd.DataFrame(rows, columns=columns))


@contextmanager
def guarded(*, debug: bool, format: str) -> Iterator[Output]:
    log = logging.getLogger("macrorace")
    handler = _Handler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    if threading.current_thread() is threading.main_thread():
        for name in ("SIGTERM", "SIGBREAK"):  # The second is Ctrl-Break on Windows.
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), signal.default_int_handler)
    with results_stream(for_programs=format != "table") as stream:
        try:
            check_format(format)
            yield Output(format, stream)
        except (Exception, KeyboardInterrupt) as error:
            if debug and isinstance(error, Exception):
                raise
            message, code = _explained(error)
            say(message)
            raise SystemExit(code) from None
        finally:
            log.removeHandler(handler)


def _explained(error: BaseException) -> tuple[str, int]:
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted. A race resumes if you run the same command.", 130
    if isinstance(error, MacroraceError):
        return f"Error: {error}", 2 if isinstance(error, InputError) else 1
    if isinstance(error, OSError):
        message = f"Error: {error.strerror or error}"
        if error.filename:
            message += f": {error.filename}"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            advice = "Finished work is kept: free some space and run the command again."
            return f"{message}. {advice}", 1
        return message, 2 if error.filename else 1
    return f"Unexpected {type(error).__name__}: {error}. --debug shows where it arose.", 1
