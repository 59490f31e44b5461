"""The ragged edge: values that are published after the origin stand, for every model.

A model holds them as conditions where it can, so that they move its other series too. A target
that it cannot hold is forecast from that target's own last value, by a fit that sees it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.fitting import UNSTABLE, fit_model
from macrorace.backtest.pipeline.projection import project_with_bands
from macrorace.backtest.pipeline.request import Task
from macrorace.data.vocabulary import DEFAULT_TARGETS
from macrorace.registry.plugin import Plugin, explain
from macrorace.spec import Forecast, MacroraceError, Note, Scale
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array

_YEARS = 2


def relevant_edge(model: Plugin, task: Task) -> pd.DataFrame:
    """The published values of the model's series, less those that the user's conditions replace.

    Targets come first, since they are the last to be given up.
    """
    information = task.information
    request = task.request
    edge = information.edge.iloc[: max(task.horizon, _YEARS * information.frequency.per_year)]
    if edge.empty:
        return edge
    if request.conditions is not None:
        edge = edge.mask(request.conditions.reindex_like(edge).notna())
    edge = edge.dropna(axis="columns", how="all")
    about = model.description
    names = list(edge.columns)
    if about.forecasts is not None:
        own = {*request.targets, *about.needs, *about.exogenous, *about.forecasts}
        names = [name for name in names if name in own]
    names.sort(key=lambda name: (name not in request.targets, name not in DEFAULT_TARGETS))
    return edge[names]


def holdable(edge: pd.DataFrame, attempt: Callable[[pd.DataFrame | None], Forecast]) -> list[str]:
    """Those series that the model can hold together. Only it can tell, so it is asked."""
    failed_anyway = attempt(None).failures.keys()

    def holds(names: list[str]) -> bool:
        try:
            return attempt(edge[names]).failures.keys() <= failed_anyway
        except MacroraceError:
            return False

    every = list(edge.columns)
    if holds(every):
        return every
    held: list[str] = []
    for name in every:
        if holds([*held, name]):
            held.append(name)
    return held


def with_edge(
    model: Plugin, task: Task, forecast: Forecast, edge: pd.DataFrame, held: Sequence[str]
) -> Forecast:
    """The forecast with every published value of a target in its place, and notes on them."""
    published = edge.reindex(index=forecast.paths.index, columns=forecast.paths.columns)
    published = published.dropna(axis="columns", how="all")
    others = [name for name in published.columns if name not in held]
    forecast = each_continued(model, task, forecast, published[others])
    forecast = standing(forecast, published)
    if task.lead_in:
        return forecast  # The note on the accounts that were not yet out says it for all models.
    unused = [name for name in edge.columns if name not in held and name not in others]
    notes = _notes(task.information.origin, held, others, unused)
    return replace(forecast, notes=(*forecast.notes, *notes))


def each_continued(model: Plugin, task: Task, forecast: Forecast, known: pd.DataFrame) -> Forecast:
    """The forecast, in which each series of `known` goes on from its last value there."""
    by_last_period: dict[pd.Period, list[str]] = {}
    for name in known.columns:
        by_last_period.setdefault(known[name].dropna().index[-1], []).append(name)
    for period, names in by_last_period.items():
        if period < forecast.paths.index[-1]:
            last = known.loc[:period, names].iloc[-1]
            forecast = continued(model, task, forecast, last, period)
    return forecast


def continued(
    model: Plugin, task: Task, forecast: Forecast, last: "pd.Series[float]", period: pd.Period
) -> Forecast:
    """The forecast, in which the series of `last` go on from their values in `period`."""
    names = list(last.index)
    steps = int((forecast.paths.index <= period).sum())
    later = task.moved_to(period)
    later = replace(later, request=replace(later.request, targets=tuple(names)))
    try:
        fitted = fit_model(model, later)
        onward = project_with_bands(model, later, fitted.solution, later.request.conditions)
    except MacroraceError as error:
        return _shifted(forecast, last, steps, task.information.window.scale, explain(error))
    if onward.failures or onward.paths.isna().any(axis=None):
        reason = next(iter(onward.failures.values()), "Its forecast is not finite.")
        return _shifted(forecast, last, steps, task.information.window.scale, reason)
    paths = forecast.paths.copy()
    paths.loc[period + 1 :, names] = onward.paths[names]
    draws = forecast.draws
    if draws is not None:
        draws = draws.copy()
        columns = paths.columns.get_indexer(pd.Index(names))
        if onward.draws is not None and len(onward.draws) == len(draws):
            draws[:, steps:, columns] = onward.draws
        else:
            draws[:, steps:, columns] = np.nan
    warnings = [note for note in fitted.notes if note.kind == UNSTABLE.kind]
    return replace(forecast, paths=paths, draws=draws, notes=(*forecast.notes, *warnings))


def _shifted(
    forecast: Forecast, last: "pd.Series[float]", steps: int, scale: Scale, reason: str
) -> Forecast:
    """The forecast, in which these series keep their changes but start from the values `last`."""
    names = list(last.index)
    columns = forecast.paths.columns.get_indexer(last.index)
    start = scale.encode_array(last.to_numpy(float), names)

    def shift(levels: Array) -> Array:
        scored = scale.encode_array(levels[..., columns], names)
        changes = scored[..., steps:, :] - scored[..., steps - 1 : steps, :]
        result = levels.copy()
        result[..., steps:, columns] = scale.decode_array(start + changes, names)
        return result

    paths = forecast.paths.copy()
    paths[:] = shift(paths.to_numpy(float))
    draws = None if forecast.draws is None else shift(forecast.draws)
    note = Note(
        "edge",
        ", ".join(names),
        f"The fit from the last value of {listing(names)} failed, so the changes that were "
        f"forecast from the origin are added to that value. {reason}",
    )
    return replace(forecast, paths=paths, draws=draws, notes=(*forecast.notes, note))


def standing(forecast: Forecast, published: pd.DataFrame) -> Forecast:
    """The forecast with the published values in place, exactly and with no spread."""
    values = published.reindex(columns=forecast.paths.columns).to_numpy(float)
    known = np.isfinite(values)
    paths = forecast.paths.copy()
    paths[:] = np.where(known, values, paths.to_numpy(float))
    draws = None if forecast.draws is None else np.where(known, values, forecast.draws)
    return replace(forecast, paths=paths, draws=draws)


def _notes(
    origin: pd.Period | None, held: Sequence[str], continued: Sequence[str], unused: Sequence[str]
) -> list[Note]:
    uses = (
        (held, f". They are imposed as conditions; --origin {origin} leaves them out."),
        (continued, f". They stand, and each goes on from there; --origin {origin} ignores them."),
        (unused, ", which the model cannot use."),
    )
    notes = []
    for names, use in uses:
        if names:
            text = f"The data hold values after {origin} for {listing(names)}{use}"
            notes.append(Note("edge", ", ".join(names), text))
    return notes
