"""Carrying out a task: fit once, then forecast and shock as it asks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from macrorace.backtest.pipeline.alternatives import work_out
from macrorace.backtest.pipeline.distribution import summarise
from macrorace.backtest.pipeline.fitting import fit_model
from macrorace.backtest.pipeline.jump_off import without_own_fit
from macrorace.backtest.pipeline.meeting import forecast_as_asked, with_assumed_targets
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.responses import respond
from macrorace.backtest.pipeline.result import Failure, TaskResult, lost
from macrorace.registry.plugin import Plugin, explain
from macrorace.spec import InputError, MacroraceError, Note


def run_task(model: Plugin, task: Task) -> TaskResult:
    """`carry_out`, where a failure is a result."""
    try:
        return carry_out(model, task)
    except MacroraceError as error:
        if isinstance(error.__cause__, MemoryError | OSError | ImportError):
            return lost(explain(error))
        failure = Failure(explain(error), refused=isinstance(error, InputError))
        return TaskResult(failure=failure, shocks=())


def carry_out(model: Plugin, task: Task) -> TaskResult:
    """The task's result, or the model's own error."""
    forecast = None
    shocks = None
    others = None
    remarks: tuple[Note, ...] = ()
    # The paths of these series must be seen, to meet a growth rate or an annual figure.
    wide = with_assumed_targets(model, task, _assumed(task))
    with _caught_warnings() as caught:
        fitted = None
        if task.horizon and not (task.request.assumptions or task.request.lenient):
            forecast = without_own_fit(model, task)
        if forecast is None:
            fitted = fit_model(model, wide)
            remarks = fitted.notes
            if task.horizon:
                forecast = forecast_as_asked(model, task, fitted.solution)
        warned = [_as_note(warning) for warning in caught]
        if task.shocks is not None:
            fitted = fitted or fit_model(model, task)
            shocks = respond(model, task, fitted.solution, task.shocks)
        if forecast is not None and task.alternatives is not None:
            fitted = fitted or fit_model(model, wide)
            others = work_out(model, task, fitted, forecast, task.alternatives)
    result = TaskResult() if forecast is None else summarise(forecast, task)
    notes = (*task.request.notes, *remarks, *result.notes, *warned)
    screened = {}
    for name, periods in task.information.window.screened.items():
        screened[name] = [str(period) for period in periods]
    once = tuple(dict.fromkeys(notes))
    return replace(result, notes=once, shocks=shocks, round=others, screened=screened)


def _assumed(task: Task) -> list[str]:
    requests = [task.request]
    if task.alternatives is not None:
        requests += [variant.request for variant in task.alternatives.variants]
    return [each.variable for request in requests for each in request.assumptions]


@contextmanager
def _caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Each warning then becomes one note, and not a line on the terminal at every origin."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        yield caught


def _as_note(warning: warnings.WarningMessage) -> Note:
    return Note("warning", "", f"Warning: {' '.join(str(warning.message).split())}")
