"""A forecast reduced to what is kept of it: its levels, and 50 quantiles in each measure."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.scoring.density import LEVELS
from macrorace.scoring.measure import Measure
from macrorace.spec import Forecast, InputError, Note
from macrorace.spec.notes import typed
from macrorace.toolkit.arrays import Array

_UNSOUND_DRAWS = Note(
    "bands", "", "Some draws were not finite, so those cells have no distribution."
)


def summarise(forecast: Forecast, task: Task) -> TaskResult:
    notes = [typed(note) for note in forecast.notes]
    names = list(forecast.paths.columns)
    if not names:
        return TaskResult(missing=forecast.failures, notes=tuple(notes))
    origin = _origin(forecast, task)
    levels = forecast.paths.to_numpy(float, copy=True)
    scored = task.measures[0].scale.encode_array(levels, names)
    levels[~np.isfinite(scored)] = np.nan
    # Twice what a measure reads, so that the forecast can also be told from an earlier origin.
    past = last_levels(task.information.published, names, 2 * task.measures[0].memory)
    lead = task.lead_in
    origin += lead
    shape = (len(task.measures), len(names), task.horizon - lead, len(LEVELS))
    spread = np.full(shape, np.nan, dtype=np.float32)
    if forecast.draws is not None:
        # (variable, case, period), where the first case is the point forecast.
        cases = np.concatenate([levels[None], forecast.draws]).transpose(2, 0, 1)
        for measure, own in zip(task.measures, spread, strict=True):
            values = _in_measure(measure, names, past, cases, origin, lead)
            sound = np.asarray(np.isfinite(values).all(axis=-1))
            own[sound] = _spread(values[sound])
            has_point = ~np.isnan(values[..., 0])
            if not sound[has_point].all() and _UNSOUND_DRAWS not in notes:
                notes.append(_UNSOUND_DRAWS)
    past = np.hstack([past, levels[:lead].T])[:, lead:]
    levels = levels[lead:]
    return TaskResult(
        origin=str(origin),
        numbered=forecast.paths.index.name == "row",
        variables=tuple(names),
        past=past,
        levels=levels.T.copy(),
        spread=spread,
        missing={**forecast.failures, **_gaps(names, levels)},
        notes=tuple(notes),
    )


def last_levels(history: pd.DataFrame, names: list[str], length: int) -> Array:
    """(name, period): the last levels, with NaN before the first and for a series not held."""
    # By position, since `reindex` takes as long as a simple model's fit.
    columns = {name: column for column, name in enumerate(history.columns.tolist())}
    recent = history.to_numpy(float)[-length:]
    levels = np.full((len(names), length), np.nan)
    for row, name in enumerate(names):
        if name in columns:
            levels[row, length - len(recent) :] = recent[:, columns[name]]
    return levels


def _origin(forecast: Forecast, task: Task) -> pd.Period:
    """A model that runs with no data dates its own forecast, or else numbers its rows."""
    first = forecast.paths.index[0]
    if forecast.paths.index.name == "row":
        return pd.Period(ordinal=int(first) - 1, freq=task.information.frequency.code)
    if not isinstance(first, pd.Period):
        raise InputError("The model has no dated data to forecast from. Give --data.")
    return first - 1


def _gaps(names: list[str], levels: Array) -> dict[str, str]:
    reasons = {}
    for name, path in zip(names, levels.T, strict=True):
        steps = np.flatnonzero(np.isnan(path)) + 1
        if len(steps):
            reasons[name] = (
                "The forecast is NaN, infinite or not a positive level at horizon "
                f"{', '.join(map(str, steps))}."
            )
    return reasons


def _in_measure(
    measure: Measure, names: list[str], past: Array, cases: Array, origin: pd.Period, lead: int
) -> Array:
    """(variable, period, case): each case converted by itself, after its first `lead` periods."""
    values = []
    for name, history, paths in zip(names, past, cases, strict=True):
        if lead:
            history = np.hstack([np.tile(history, (len(paths), 1)), paths[:, :lead]])
        recent = history[..., -measure.memory :]
        values.append(measure.convert(name, recent, paths[:, lead:], origin.ordinal).T)
    return np.array(values)


def _spread(values: Array) -> NDArray[np.float32]:
    """Quantiles less the point, from rows of a point and its draws."""
    draws = np.sort(values[:, 1:])
    # As `np.quantile` interpolates, which takes many times as long for so many levels.
    place = LEVELS * (draws.shape[1] - 1)
    below = draws[:, np.floor(place).astype(int)]
    above = draws[:, np.ceil(place).astype(int)]
    with np.errstate(over="ignore"):
        return np.asarray(below + (above - below) * (place % 1) - values[:, :1], dtype=np.float32)
