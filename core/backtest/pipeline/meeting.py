"""A forecast that meets growth rates and annual figures, from a model that holds only levels.

1. A growth rate that goes on from a known level is a level.
2. An exogenous series gets a smooth path.
3. Any other gets the path of the smallest shocks, and keeps the spread that the figures leave it.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.assumptions import Restrictions
from macrorace.backtest.pipeline.directions import Probes, smooth_directions
from macrorace.backtest.pipeline.forecasting import make_forecast
from macrorace.backtest.pipeline.request import Assumption, Task
from macrorace.registry.plugin import Plugin
from macrorace.spec import Forecast, InputError, Note, Scale, Solution, UnsupportedError
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array, Indices
from macrorace.toolkit.projection import default_rule, fill_forward

# An annual figure that is written to one decimal agrees with its quarters to this.
_ROUNDING = 0.05
# The move of a probe, as a share of the series' usual change.
_PROBE = 0.01
_DRAW_ROUNDS = 8


def with_assumed_targets(model: Plugin, task: Task, names: Collection[str]) -> Task:
    """The task with these series among its targets, where the model can show their paths."""
    targets = task.request.targets
    for name in names if model.takes("forecast", "conditions") else ():
        shown = model.can_forecast(name) or name in model.description.variables
        if shown and name not in targets and name in task.information.published:
            targets = (*targets, name)
    return _asking(task, targets=targets)


def forecast_as_asked(model: Plugin, task: Task, solution: Solution) -> Forecast:
    """The forecast under every condition, or if the request is `lenient` all that it can hold."""
    try:
        return _forecast(model, task, solution)
    except InputError:
        if not task.request.lenient:
            raise
    held: list[str] = []
    refused: dict[str, list[str]] = {}
    for name in task.request.assumed:
        trial = replace(task, request=task.request.assuming([*held, name]), draws=0)
        try:
            _forecast(model, trial, solution)
            held.append(name)
        except InputError as error:
            refused.setdefault(str(error), []).append(name)
    notes = []
    for reason, names in refused.items():
        text = f"The conditions on {listing(names)} are left out. {reason}"
        notes.append(Note("conditions", ", ".join(names), text))
    forecast = _forecast(model, replace(task, request=task.request.assuming(held)), solution)
    return replace(forecast, notes=(*forecast.notes, *notes))


def _forecast(model: Plugin, task: Task, solution: Solution) -> Forecast:
    if not task.request.assumptions:
        return make_forecast(model, task, solution)
    if not model.takes("forecast", "conditions"):
        raise UnsupportedError(f"{model.name} cannot take conditions on its forecast.")
    task, loose, notes = _with_known_levels(task)
    about = model.description
    exogenous = set(about.exogenous) - set(about.adjustable)
    smooth = [each for each in loose if each.variable in exogenous]
    shocked = [each for each in loose if each.variable not in exogenous]
    if smooth:
        task = _with_smooth_paths(model, task, solution, smooth)
    if shocked:
        forecast = _by_smallest_shocks(model, task, solution, shocked)
    else:
        forecast = make_forecast(model, task, solution)
    return replace(forecast, notes=(*forecast.notes, *notes))


def _with_known_levels(task: Task) -> tuple[Task, list[Assumption], list[Note]]:
    """The task with each assumption that settles one level as a condition, the rest, and notes."""
    loose = []
    notes = []
    assumptions = sorted(task.request.assumptions, key=lambda each: (each.period, each.is_annual))
    for assumption in assumptions:
        name = assumption.variable
        single = _restrictions(task, [assumption])
        _check_base(single, assumption)
        step = single.step(assumption)
        known = _known(task, name, step + 1)
        given = _known(task, name, step + 1, edge=False)[step]
        if not assumption.is_annual and np.isnan(given):
            known[step] = np.nan  # As a level would, it replaces a published value.
        path = single.scale.encode_array(known[:, None], [name])
        reads = [read for read in single.reads(assumption) if read >= 0]
        if np.isfinite(known[reads]).all():
            notes += _settled(assumption, float(single.gaps(path)[0]), task.request.lenient)
        elif np.isfinite(known[:step]).all():
            path[step] = path[step - 1] if step else _scored(single, single.past[:, -1])
            path = single.meet(path, _only_the_last)
            task = _holding(task, single, path, {name: np.array([step])})
        else:
            loose.append(assumption)
    return _asking(task, assumptions=()), loose, notes


def _only_the_last(slopes: Array) -> Array:
    moves = np.zeros(slopes.shape)
    moves[:, -1] = 1.0
    return moves


def _check_base(single: Restrictions, assumption: Assumption) -> None:
    for step in single.reads(assumption):
        if step < 0 and np.isnan(single.past[0, step]):
            raise InputError(
                f"The condition on {assumption} counts from {single.origin + step + 1}, for which "
                f"the data lack {assumption.variable}. Give levels."
            )


def _settled(assumption: Assumption, gap: float, lenient: bool) -> list[Note]:
    """For an assumption whose periods are all given or published."""
    if abs(gap) <= _ROUNDING:
        return []
    text = (
        f"The condition on {assumption} cannot be met: the values that are given or published "
        f"settle it, and miss it by {abs(gap):.2f}."
    )
    if not lenient:
        raise InputError(text)
    return [Note("conditions", assumption.variable, f"{text} It is left out.")]


def _with_smooth_paths(
    model: Plugin, task: Task, solution: Solution, assumptions: Sequence[Assumption]
) -> Task:
    restrictions = _restrictions(task, assumptions)
    names = list(restrictions.names)
    wide = _reaching(model, task, restrictions)
    own = pd.DataFrame()
    if set(names) & set(wide.request.targets):
        own = make_forecast(model, replace(wide, draws=0), solution).paths
    levels = np.empty((wide.horizon, len(names)))
    for column, name in enumerate(names):
        levels[:, column] = own[name] if name in own else _projected(task, name, wide.horizon)
    free = {name: _free_steps(task, restrictions, name) for name in names}

    def directions(slopes: Array) -> Array:
        moves = np.zeros(slopes.shape)
        for column, name in enumerate(names):
            moves[..., column] = smooth_directions(slopes[..., column], free[name])
        return moves

    paths = restrictions.meet(_scored(restrictions, levels), directions)
    return _holding(task, restrictions, paths, free)


def _projected(task: Task, name: str, horizon: int) -> Array:
    """By the default rule, for a model that does not show its own projection."""
    window = task.information.window
    history = window.data[name].to_numpy(float)
    values = np.append(history, _known(task, name, horizon))
    logged = window.scale.is_log(name)
    frequency = task.information.frequency
    fill_forward(values, len(history), default_rule(name, logged), logged, frequency, len(history))
    return values[len(history) :]


def _by_smallest_shocks(
    model: Plugin, task: Task, solution: Solution, assumptions: Sequence[Assumption]
) -> Forecast:
    restrictions = _restrictions(task, assumptions)
    names = list(restrictions.names)
    wide = _reaching(model, task, restrictions)
    unmet = make_forecast(model, wide, solution)
    for name in names:
        if name not in unmet.paths:
            reason = unmet.failures.get(name, "It does not forecast that series.")
            raise UnsupportedError(f"{model.name} cannot hold {name}. {reason}")
    start = _scored(restrictions, unmet.paths[names].to_numpy())
    free = {name: _free_steps(task, restrictions, name) for name in names}
    probes = {}
    for name in names:
        probes[name] = _probe(model, wide, solution, restrictions, start, name, free[name])

    def directions(slopes: Array) -> Array:
        moves = np.empty(slopes.shape)
        for row, assumption in enumerate(assumptions):
            moves[row] = probes[assumption.variable].direction(slopes[row])
        return moves

    held = _holding(wide, restrictions, restrictions.meet(start, directions), free)
    forecast = make_forecast(model, replace(held, draws=0), solution)
    if unmet.draws is not None and forecast.paths.columns.equals(unmet.paths.columns):
        forecast = replace(forecast, draws=_draws(task, restrictions, unmet, forecast))
    return _narrowed(forecast, task)


def _probe(
    model: Plugin,
    task: Task,
    solution: Solution,
    restrictions: Restrictions,
    start: Array,
    name: str,
    steps: Indices,
) -> Probes:
    names = list(restrictions.names)
    column = names.index(name)
    history = restrictions.scale.encode(restrictions.history[[name]])[name]
    size = _PROBE * (float(np.nan_to_num(history.diff().abs().mean())) or 1.0)
    responses = []
    for step in steps:
        moved = start.copy()
        moved[step, column] += size
        held = _holding(task, restrictions, moved, {name: np.array([step])})
        paths = make_forecast(model, replace(held, draws=0), solution).paths
        levels = paths.reindex(columns=names).to_numpy()
        responses.append((_scored(restrictions, levels) - start) / size)
    own_equation = name in model.description.adjustable
    return Probes(column, steps, np.nan_to_num(responses), own_equation)


def _draws(task: Task, restrictions: Restrictions, unmet: Forecast, met: Forecast) -> Array:
    """The draws of the forecast without these assumptions, moved so that each meets them.

    Each is corrected by its regression on the gaps, as in Waggoner and Zha (1999).
    """
    assert unmet.draws is not None
    names = list(met.paths.columns)
    columns = [names.index(name) for name in restrictions.names]
    scale = task.measures[0].scale if task.measures else restrictions.scale
    scale = Scale({**task.information.rules.transforms, **scale.transforms})
    shift = scale.encode(met.paths).to_numpy() - scale.encode(unmet.paths).to_numpy()
    draws = scale.encode_array(unmet.draws, names) + shift
    gaps = restrictions.gaps(draws[..., columns])
    sound = np.isfinite(gaps).all(axis=1)
    if sound.sum() <= gaps.shape[1] + 1:
        return np.full(draws.shape, np.nan)
    flat = np.nan_to_num(draws[sound].reshape(sound.sum(), -1), posinf=0, neginf=0)
    centred = gaps[sound] - gaps[sound].mean(axis=0)
    slopes = np.linalg.lstsq(centred, flat - flat.mean(axis=0), rcond=None)[0]
    for _ in range(_DRAW_ROUNDS):
        draws -= (gaps @ slopes).reshape(draws.shape)
        gaps = restrictions.gaps(draws[..., columns])
    return scale.decode_array(draws, names)


def _narrowed(forecast: Forecast, task: Task) -> Forecast:
    """Only the task's own targets and periods."""
    targets = task.request.targets
    kept = forecast.paths.columns.isin(targets)
    draws = None if forecast.draws is None else forecast.draws[:, : task.horizon, kept]
    failures = {name: why for name, why in forecast.failures.items() if name in targets}
    paths = forecast.paths.iloc[: task.horizon, kept]
    return replace(forecast, paths=paths, draws=draws, failures=failures)


def _restrictions(task: Task, assumptions: Sequence[Assumption]) -> Restrictions:
    names = list(dict.fromkeys(each.variable for each in assumptions))
    scale = Scale(task.information.rules.transforms)
    return Restrictions(assumptions, task.information.published, names, scale)


def _reaching(model: Plugin, task: Task, restrictions: Restrictions) -> Task:
    """The task that forecasts the assumed series too, as far as they are assumed."""
    last = max(restrictions.step(each) for each in restrictions.assumptions)
    wide = with_assumed_targets(model, task, restrictions.names)
    return replace(wide, horizon=max(task.horizon, last + 1))


def _known(task: Task, name: str, horizon: int, *, edge: bool = True) -> Array:
    """A series' levels after the origin that are given, or with `edge` published; else NaN."""
    assert task.information.origin is not None
    future = pd.period_range(task.information.origin + 1, periods=horizon)
    known = np.full(horizon, np.nan)
    for frame in (task.request.conditions, task.information.edge if edge else None):
        if frame is not None and len(frame) and name in frame:
            known = np.where(np.isnan(known), frame[name].reindex(future), known)
    return known


def _free_steps(task: Task, restrictions: Restrictions, name: str) -> Indices:
    """The periods that may move: those not known or nowcast, up to the series' last assumption."""
    own = [each for each in restrictions.assumptions if each.variable == name]
    last = max(restrictions.step(each) for each in own)
    known = _known(task, name, last + 1)
    for each in own:
        step = restrictions.step(each)
        if not each.is_annual:
            known[step] = _known(task, name, step + 1, edge=False)[step]
    free = np.flatnonzero(np.isnan(known))
    nowcast = task.request.nowcast
    if nowcast is None or name not in nowcast.values:
        return free
    # The nowcast stands, unless a figure could not be met without moving it.
    earliest = min(restrictions.step(each) for each in own)
    return free[free >= min(nowcast.values[name].count(), earliest)]


def _holding(
    task: Task, restrictions: Restrictions, paths: Array, steps: dict[str, Indices]
) -> Task:
    """The task with these periods of scored `paths` among its conditions."""
    names = list(restrictions.names)
    levels = restrictions.scale.decode_array(paths, names)
    given = task.request.conditions
    columns = list(dict.fromkeys([*(() if given is None else given.columns), *steps]))
    last = restrictions.origin + 1 + max(int(own.max()) for own in steps.values())
    if given is not None and len(given):
        last = max(last, given.index[-1])
    future = pd.period_range(restrictions.origin + 1, last, name="period")
    held = np.full((len(future), len(columns)), np.nan)
    if given is not None:
        held[:, : given.shape[1]] = given.reindex(future).to_numpy(float)
    for name, own in steps.items():
        held[own, columns.index(name)] = levels[own, names.index(name)]
    return _asking(task, conditions=pd.DataFrame(held, future, columns))


def _scored(restrictions: Restrictions, levels: Array) -> Array:
    return restrictions.scale.encode_array(levels, restrictions.names)


def _asking(task: Task, **changes: Any) -> Task:
    return replace(task, request=replace(task.request, **changes))
