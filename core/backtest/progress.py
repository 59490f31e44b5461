"""Showing how far the fits have come."""

from macrorace.backtest.workers import Results
from macrorace.files import to_stderr

_FEWEST_FOR_LINES = 50


def with_progress(steps: Results, total: int) -> Results:
    """A bar on standard error, or a few lines where that is not a terminal."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if console.is_terminal:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            yield from bar.track(steps, total=total, description="Racing")
        return
    for done, step in enumerate(steps, 1):
        yield step
        new_tenth = done * 10 // total > (done - 1) * 10 // total
        if new_tenth and total >= _FEWEST_FOR_LINES:
            # A notebook can rewrite one line; a log file cannot.
            end = "\r" if console.is_jupyter and done < total else "\n"
            to_stderr(f"Racing: {done} of {total} fits{end}")
