"""Starting a model from the nowcast, with no change to its plugin.

A model that takes conditions holds the nowcast as such, so its identities stand and its other
series move. Any other is fitted with the nowcast as its last row of data. So is a DSGE model
that has a nowcast of all its observed series, since its filter must see them to correct its state.
So is a benchmark whose nowcast is extreme, so that the screen can hide it as it will the outcome.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.edge import (
    continued,
    each_continued,
    holdable,
    relevant_edge,
    standing,
)
from macrorace.backtest.pipeline.fitting import fit_model
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.nowcast import Nowcast
from macrorace.backtest.pipeline.nowcast_errors import with_errors
from macrorace.backtest.pipeline.projection import joined, project, project_with_bands
from macrorace.backtest.pipeline.request import Task
from macrorace.data.vocabulary import DEFAULT_TARGETS, default_targets
from macrorace.registry.plugin import Plugin
from macrorace.spec import (
    Forecast,
    MacroraceError,
    ModelError,
    Note,
    Scale,
    Solution,
    UnsupportedError,
)
from macrorace.spec.notes import typed
from macrorace.spec.wording import listing

# The vocabulary's series that are products of others, with the power of each.
_TERMS = {
    "ULC": {"WRN": 1, "LNN": 1, "YER": -1},
    "WIN": {"WRN": 1, "LNN": 1},
    "YIN": {"YER": 1, "YED": 1},
    "LPROD": {"YER": 1, "LNN": -1},
}


def takes_as_data(model: Plugin, task: Task) -> bool:
    """Whether the model is fitted with the nowcast as history, and not given it as conditions."""
    nowcast = task.request.nowcast
    if nowcast is None or nowcast.failure:
        return False
    if not model.takes("forecast", "conditions"):
        return True
    about = model.description
    if about.kind == "benchmark":
        return _is_extreme(nowcast, task)
    if about.kind != "dsge" or not about.needs or task.request.published:
        return False
    return _covers(nowcast, task, about.needs)


def prepare(model: Plugin, task: Task) -> None:
    """Make the task's windows now, once for all the models at its origin."""
    task.information.prepare()
    if task.request.nowcast is not None and takes_as_data(model, task):
        task.request.nowcast.appended(task.information).prepare()


def without_own_fit(model: Plugin, task: Task) -> Forecast | None:
    """The forecast, if a fit with the nowcast in it is the only one that it needs."""
    nowcast = task.request.nowcast
    if nowcast is None or not task.request.targets:
        return None
    _check(nowcast)
    if not takes_as_data(model, task) or not _covers(nowcast, task, task.request.targets):
        return None
    forecast = _appended(model, _longer(task, nowcast), nowcast)
    if forecast is None:
        return None
    return _finished(model, task, nowcast, forecast)


def from_nowcast(model: Plugin, task: Task, nowcast: Nowcast, solution: Solution) -> Forecast:
    """The forecast of a model that is fitted at the origin."""
    _check(nowcast)
    as_data = takes_as_data(model, task)
    forecast = _held(model, _longer(task, nowcast), nowcast, solution, as_data=as_data)
    if forecast.paths.empty:
        return forecast
    return _finished(model, task, nowcast, forecast)


def _check(nowcast: Nowcast) -> None:
    if nowcast.failure:
        raise ModelError(f"There is no nowcast to start from. {nowcast.failure}")


def _longer(task: Task, nowcast: Nowcast) -> Task:
    """One period more shows how long a surprise lasts. The draws are all that need it."""
    horizon = max(task.horizon, len(nowcast.values))
    if task.draws or horizon == len(nowcast.values):
        horizon += 1
    return replace(task, horizon=horizon)


def _finished(model: Plugin, task: Task, nowcast: Nowcast, forecast: Forecast) -> Forecast:
    """With the nowcast's errors in its draws, and cut to the task's horizon."""
    paths = forecast.paths
    draws = None
    if forecast.draws is not None:
        fixed = np.zeros(paths.shape, dtype=bool)
        for given in (task.request.conditions, task.information.edge):
            if given is not None and len(given):
                fixed |= given.reindex_like(paths).notna().to_numpy()
        scale = (
            task.measures[0].scale if task.measures else Scale(task.information.rules.transforms)
        )
        spills = model.takes("forecast", "conditions")
        draws = with_errors(forecast, nowcast, fixed, scale, task.seed, spills=spills)
        draws = draws[:, : task.horizon]
    return replace(forecast, paths=paths.iloc[: task.horizon], draws=draws)


def _is_extreme(nowcast: Nowcast, task: Task) -> bool:
    """Whether the nowcast covers the usual targets, and the screen would hide that of any."""
    information = task.information
    usual = default_targets(list(information.published.columns))
    if not information.rules.screens or not _covers(nowcast, task, usual):
        return False
    screened = nowcast.appended(information).window.screened
    first = nowcast.values.index[0]
    return any(screened[name][-1] >= first for name in usual if screened.get(name))


def _covers(nowcast: Nowcast, task: Task, names: tuple[str, ...]) -> bool:
    edge = nowcast.informed(task.information).edge
    whole = np.isfinite(edge.to_numpy(float)[: len(nowcast.values)]).all(axis=0)
    return set(names) <= set(edge.columns[whole])


def _informed(model: Plugin, task: Task, nowcast: Nowcast, *, as_data: bool) -> Task:
    """The task with the nowcast in its edge. As data, the user's conditions replace it there."""
    information = nowcast.informed(task.information)
    conditions = task.request.conditions
    if as_data and conditions is not None:
        early = conditions.reindex(nowcast.values.index).reindex_like(information.edge)
        if early.notna().any(axis=None):
            information = information.with_edge(early.fillna(information.edge))
    if as_data and model.description.kind == "benchmark" and model.takes("forecast", "conditions"):
        information = information.with_edge(_coherent(information, task.information.edge))
    return replace(task, information=information, request=replace(task.request, nowcast=None))


def _coherent(information: Information, published: pd.DataFrame) -> pd.DataFrame:
    """The edge with each product grown like its terms, since a VAR may rely on that in its data."""
    edge = information.edge.copy()
    last = information.published.iloc[-1]
    for name, terms in _TERMS.items():
        if {name, *terms} <= set(edge.columns):
            level = pd.Series(last[name], edge.index)
            for term, power in terms.items():
                level *= (edge[term] / last[term]) ** power
            estimated = edge[name].notna() & published[name].reindex(edge.index).isna()
            edge[name] = level.where(estimated).fillna(edge[name])
    return edge


def _appended(model: Plugin, task: Task, nowcast: Nowcast) -> Forecast | None:
    """From one fit that ends with the nowcast. None if that fails, or published values follow."""
    end = nowcast.values.index[-1]
    steps = len(nowcast.values)
    informed = _informed(model, task, nowcast, as_data=True)
    if len(informed.information.edge) > steps:
        return None
    later = informed.moved_to(end)
    try:
        fitted = fit_model(model, later)
        onward = project_with_bands(model, later, fitted.solution, later.request.conditions)
    except MacroraceError:
        return None  # The fit at the origin meets the same fault if it is the user's.
    if onward.failures or onward.paths.isna().any(axis=None):
        return None
    known = informed.information.edge[onward.paths.columns]
    draws = onward.draws
    if draws is not None:
        first = np.broadcast_to(known.to_numpy(float), (len(draws), *known.shape))
        draws = np.concatenate([first, draws], axis=1)
    paths = pd.concat([known, onward.paths])
    return replace(onward, paths=paths, draws=draws, notes=(*fitted.notes, *onward.notes))


def _held(
    model: Plugin, task: Task, nowcast: Nowcast, solution: Solution, *, as_data: bool
) -> Forecast:
    """From the fit at the origin. What it cannot hold goes on from a fit that sees it."""
    informed = _informed(model, task, nowcast, as_data=as_data)
    edge = relevant_edge(model, informed)
    # The last gives way in a contradiction, and which that is must not hang on the targets.
    order = dict.fromkeys([*DEFAULT_TARGETS, *informed.information.edge.columns])
    edge = edge[[name for name in order if name in edge]]
    forecast, held, implied = _conditioned(model, informed, solution, edge)
    if forecast.paths.empty:
        return forecast
    known = edge.reindex(index=forecast.paths.index, columns=forecast.paths.columns)
    # A published value stands even where the model's identities give another.
    for name in known.columns.intersection(implied):
        known[name] = task.information.edge.reindex(columns=[name])[name]
    known = known.dropna(axis="columns", how="all")
    if as_data and model.takes("forecast", "conditions"):
        end = nowcast.values.index[-1]
        last = standing(forecast, known).paths.loc[:end].iloc[-1]
        forecast = continued(model, informed, forecast, last, end)
    else:
        others = known.columns.difference([*held, *implied], sort=False)
        forecast = each_continued(model, informed, forecast, known[others])
    forecast = standing(forecast, known)
    notes = list(forecast.notes)
    if task.request.conditions is None:
        # That one series' nowcast does not move another is no news, as it would be of a condition.
        notes = [note for note in notes if typed(note).kind != "unmoved"]
    return replace(forecast, notes=(*notes, *_notes(forecast, implied)))


def _conditioned(
    model: Plugin, task: Task, solution: Solution, edge: pd.DataFrame
) -> tuple[Forecast, list[str], list[str]]:
    """The forecast, the series that it holds, and those that follow from these by an identity."""
    conditions = task.request.conditions
    if edge.empty or not model.takes("forecast", "conditions"):
        return project_with_bands(model, task, solution, conditions), [], []
    implied = _derived(model, edge)
    held = [name for name in edge.columns if name not in implied]
    while held:
        try:
            imposed = joined(conditions, edge[held])
            forecast = project_with_bands(model, task, solution, imposed, brief=True)
        except UnsupportedError as error:
            at_fault = [name for name in held if name in error.series]
            if not at_fault:
                break
            if error.contradictory:
                at_fault = at_fault[-1:]
                implied += at_fault
            held = [name for name in held if name not in at_fault]
        except MacroraceError:
            break
        else:
            if forecast.failures.keys().isdisjoint(held):
                return forecast, held, implied
            break
    forecast, held, others = _probed(model, task, solution, edge.drop(columns=implied))
    return forecast, held, [*implied, *others]


def _derived(model: Plugin, edge: pd.DataFrame) -> list[str]:
    """What an equation model derives from other series of the edge. To ask it takes longer."""
    about = model.description
    if about.kind == "dsge" or not about.adjustable:
        return []
    derived = []
    for name, terms in _TERMS.items():
        if name in edge and name not in about.adjustable and set(terms) <= set(edge.columns):
            settled = edge[list(terms)].notna().all(axis="columns")
            if settled[edge[name].notna()].all():
                derived.append(name)
    return derived


def _probed(
    model: Plugin, task: Task, solution: Solution, edge: pd.DataFrame
) -> tuple[Forecast, list[str], list[str]]:
    """`_conditioned`, for a model that does not say which series it refuses."""
    conditions = task.request.conditions
    short = replace(task, horizon=len(edge))

    def attempt(known: pd.DataFrame | None) -> Forecast:
        return project(model, short, solution, joined(conditions, known), draws=0)

    held = holdable(edge, attempt)
    implied = []
    for name in edge.columns.difference(held).intersection(list(task.request.targets)):
        if holdable(edge[[name]], attempt):
            implied.append(name)
    imposed = joined(conditions, edge[held]) if held else conditions
    return project_with_bands(model, task, solution, imposed), held, implied


def _notes(forecast: Forecast, implied: list[str]) -> list[Note]:
    shown = [name for name in implied if name in forecast.paths]
    if not shown:
        return []
    text = (
        f"The nowcast of {listing(shown)} gives way to the model's own value, which its "
        "identities settle once the other series are held."
    )
    return [Note("nowcast", ", ".join(shown), text)]
