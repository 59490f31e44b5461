"""A solved model's paths and draws for the targets, in the units of the data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.request import Task
from macrorace.registry.plugin import Plugin
from macrorace.spec import Forecast, Note, Solution


def project(
    model: Plugin, task: Task, solution: Solution, conditions: pd.DataFrame | None, draws: int
) -> Forecast:
    """One call of the `forecast` hook. Each target is in the paths or among the failures."""
    request = task.request
    origin = task.information.origin
    if conditions is not None:
        conditions = request.in_model_units(_gapless(conditions, origin, task.horizon))
    judgement = None
    if request.judgement is not None:
        judgement = _gapless(request.judgement, origin, task.horizon).fillna(0.0)
    forecast = model.forecast(
        solution,
        origin=origin,
        horizon=task.horizon,
        conditions=conditions,
        judgement=judgement,
        draws=draws,
        options=request.options,
        seed=task.seed,
    )
    returned = forecast.paths.columns.tolist()
    places = {name: column for column, name in enumerate(returned)}
    forecast = replace(forecast, notes=(*forecast.notes, *_unjudged(request.judgement, origin)))
    names = []
    failures = {}
    for target in request.targets or (*forecast.paths.columns, *forecast.failures):
        if target in forecast.failures:
            failures[target] = str(forecast.failures[target])
        elif target in places:
            names.append(target)
        else:
            failures[target] = "The model returned no forecast of this series."
    factors = np.array([request.factors.get(name, 1.0) for name in names])
    columns = [places[name] for name in names]
    levels = forecast.paths.to_numpy(float)[:, columns] / factors
    paths = pd.DataFrame(
        levels, forecast.paths.index, forecast.paths.columns if names == returned else names
    )
    if forecast.draws is None or not draws:
        return replace(forecast, paths=paths, draws=None, failures=failures)
    drawn = forecast.draws[..., columns] / factors
    return replace(forecast, paths=paths, draws=drawn, failures=failures)


def project_with_bands(
    model: Plugin,
    task: Task,
    solution: Solution,
    conditions: pd.DataFrame | None,
    *,
    brief: bool = False,
) -> Forecast:
    """`project`, with the draws widened where the screen has hidden recent turbulence.

    The widening is that of the forecast with no conditions. A condition takes spread out of the
    first period, and that must not pass for a model that is too sure of itself. With
    `brief`, that forecast is made for its first period only.
    """
    forecast = project(model, task, solution, conditions, task.draws)
    window = task.information.window
    if forecast.draws is None or not window.floors:
        return forecast
    free = forecast
    if conditions is not None and conditions.notna().any(axis=None):
        free_task = replace(task, horizon=1) if brief else task
        free = project(model, free_task, solution, None, task.draws)
    if free.draws is None:
        return forecast
    ratios = window.widening(free.paths, free.draws, list(free.paths.columns))
    names = list(forecast.paths.columns)
    return replace(forecast, draws=window.widened(forecast.paths, forecast.draws, names, ratios))


def joined(first: pd.DataFrame | None, second: pd.DataFrame | None) -> pd.DataFrame | None:
    """Two sets of conditions as one. Where both give a value, the first counts."""
    if first is None:
        return second
    if second is None:
        return first
    # As `combine_first`, which takes longer than a simple model's forecast.
    periods = first.index.union(second.index)
    names = first.columns.union(second.columns, sort=False)
    preferred = first.reindex(index=periods, columns=names).to_numpy(float)
    other = second.reindex(index=periods, columns=names).to_numpy(float)
    return pd.DataFrame(np.where(np.isnan(preferred), other, preferred), periods, names)


def _unjudged(judgement: pd.DataFrame | None, origin: pd.Period | None) -> list[Note]:
    """A model that is fitted with the nowcast as history starts after the first judgements."""
    if judgement is None or origin is None or not judgement.loc[:origin].any(axis=None):
        return []
    text = f"Judgement up to {origin} has no effect, since the model takes that period as data."
    return [Note("judgement", "", text)]


def _gapless(conditions: pd.DataFrame, origin: pd.Period | None, horizon: int) -> pd.DataFrame:
    """A row for every period from the origin on, as the hook promises."""
    if origin is None:
        return conditions
    last = max([origin + horizon, *conditions.index[-1:]])
    return conditions.reindex(pd.period_range(origin + 1, last, name="period"))
