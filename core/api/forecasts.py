"""Forecasts from one origin, by one model or several."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from macrorace.api.arguments import ModelArguments
from macrorace.api.conditions import check_realised
from macrorace.api.forecast_table import ForecastRows, forecast_table
from macrorace.api.forecasters import Forecasters, Pooling, choose_forecasters
from macrorace.api.made import Made, ModelForecast, Wanted
from macrorace.api.notes import absences, said_once
from macrorace.api.rounds.again import is_stored_round, run_again
from macrorace.api.rounds.finishing import finish_round
from macrorace.api.rounds.planning import RoundPlan, check_judgement, plan_round
from macrorace.api.running import Runner
from macrorace.api.sample import ModelSample
from macrorace.backtest.manifest import REALISED
from macrorace.backtest.pipeline.request import Task
from macrorace.backtest.results.outlook import in_order, outlook_table, told_from
from macrorace.backtest.rounds.briefing import Guidance
from macrorace.backtest.settings import (
    MAX_DRAWS,
    MAX_HORIZON,
    listed,
    parse_settings,
    read_options,
    whole,
)
from macrorace.scoring.measure import Measure
from macrorace.spec import MacroraceError, ModelError, Note, Scale
from macrorace.spec.errors import unknown
from macrorace.spec.notes import typed
from macrorace.spec.wording import listing, spelling

# With combinations the models' notes would fill several screens, so only these are shown.
_PRESSING = ("unstable", "edge", "conditions", "judgement", "missing", "nowcast")


def forecast(
    model: Any,
    *,
    horizon: int | None = None,
    conditions: pd.DataFrame | str | Path | None = None,
    judgement: pd.DataFrame | str | Path | None = None,
    scenario: Any = None,
    nowcast: Any = None,
    exogenous: str = "projected",
    draws: int = 500,
    measure: str | Sequence[str] | Mapping[str, str] | None = None,
    out: str | Path | None = None,
    since: str | Path | None = None,
    overwrite: bool | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    in_process: bool | None = None,
    **choices: Unpack[ModelArguments],
) -> pd.DataFrame:
    """Forecast from the end of the sample.

    Args:
        model, **choices: As in `estimate`. `model` may also be a list or a pattern, or `"all"`
            for every model and the combinations, or the folder of a round to run it again.
        horizon: Periods ahead. By default two years, to a year's end for an annual measure.
        conditions: Levels to impose, laid out like data, where an empty cell is left free. Or
            `variable,period,measure,value`, with growth rates and figures for whole years too.
        judgement: Add-factors or shocks, laid out like data, and perhaps a column `reason`.
        scenario: Alternatives around this forecast, one or several, each as in `shock`.
        nowcast: A model such as `"bridge"`, a table, or a list of them to average. Every model
            starts from this estimate of the current quarter.
        exogenous: `"projected"`, or `"realised"` to impose the exogenous series' outcomes.
        draws: The draws behind the bands; 0 for no bands.
        measure: What `scored` holds, as in `race`. By default growth since the origin.
        out, overwrite: A folder in which to store the round; replace a different one there.
        since: The folder of an earlier round. The change from it is split by cause.
        title, labels: For the round's page: its heading, and words for series and models.
        jobs, timeout, in_process: As in `race`. Several models each run in a process of their
            own, and so does a lone one that is given a `timeout`.

    Returns:
        `variable,period,horizon,forecast,scored,q05,q25,q75,q95,model`, in data units but for
        `scored`. If a measure is given, its name and bands (`scored_q05`...) come before `model`.
        With scenarios, `difference` from the baseline comes before it and `scenario` after it.
        `attrs["revision"]` has the columns of `revision.csv`, if there is an earlier round.

    Examples:
        >>> macrorace.forecast("ar", targets="YER", origin="2007Q4", horizon=2)["period"].tolist()
        ['2008Q1', '2008Q2']
    """
    values = dict(locals())
    values |= values.pop("choices")
    if is_stored_round(model):
        return run_again(forecast, values)
    wanted = Wanted(
        horizon=None if horizon is None else whole("horizon", horizon, 1, MAX_HORIZON),
        draws=whole("draws", draws, 0, MAX_DRAWS),
        measures={} if measure is None else parse_settings({"measure": measure})[0].measure,
        guidance=Guidance(conditions, judgement, read_options(choices)),
        every_measure=out is not None,
    )
    runner = Runner.of(jobs, timeout, in_process)
    sandboxed = runner.execution if runner.has_time_limit else None
    forecasters = choose_forecasters(model, choices, measure, exogenous, nowcast, sandboxed)
    round_ = plan_round(values, forecasters)
    made = run_forecasts(forecasters, wanted, runner, round_)
    outlooks = [each.outlook() for each in made.forecasts]
    notes = _notes(made, forecasters, listed(choices.get("targets")))
    if forecasters.pooling:
        outlooks += _combinations(made, forecasters.pooling, wanted)
    caveats = [caveat for each in made.forecasts for caveat in each.sample.caveats]
    if exogenous != "projected" or any(each.sample.entry.realised for each in made.forecasts):
        caveats.append(REALISED)
    _check_measures(wanted.measures, outlooks)
    table = forecast_table(outlooks, notes, caveats, with_measure=bool(wanted.measures))
    return finish_round(round_, table, outlooks, made, runner)


def run_forecasts(
    forecasters: Forecasters, wanted: Wanted, runner: Runner, round_: RoundPlan
) -> Made:
    """A lone model's failure is raised. Among several, one that fails loses only itself."""
    pooling = forecasters.pooling
    absent = dict(forecasters.absent)
    tasks = []
    refusals = []
    check_judgement(wanted.guidance, forecasters)
    for sample in forecasters.samples:
        try:
            tasks.append((sample, round_.briefed(sample, _task(sample, wanted, pooling), wanted)))
        except MacroraceError as error:
            refusals.append(error)
            absent[sample.entry.name] = str(error)
    if refusals and not tasks:
        raise refusals[0]
    if forecasters.alone:
        sample, task = tasks[0]
        results = {task.key: runner.one(sample.model, task)}
    else:
        weights = pooling.weights if pooling else None
        results = runner.several([(sample.model, task) for sample, task in tasks], weights)
    forecasts = []
    for sample, task in tasks:
        result = results[task.key]
        if result.variables and not np.isnan(result.levels).all():
            forecasts.append(ModelForecast(sample, task, result, wanted))
        else:
            absent[sample.entry.name] = result.why_missing() or "It returned none."
    if not forecasts:
        raise ModelError("\n".join(absences(absent, "forecast")))
    return Made(forecasts, absent, results)


def _task(sample: ModelSample, wanted: Wanted, pooling: Pooling | None) -> Task:
    horizon = wanted.horizon_of(sample)
    scale = sample.scale
    if pooling is None:
        check_realised(sample)
    elif sample.origin is not None:
        # It must reach as far as the combinations do, and be measured as they are.
        end = pooling.origin + wanted.horizon_from(pooling.origin)
        horizon = max(horizon, end.ordinal - sample.origin.ordinal)
        scale = Scale({**scale.transforms, **pooling.weights.plan.measure.scale.transforms})
    measures = wanted.in_each_measure(Measure(scale, frequency=sample.frequency))
    task = sample.task(horizon)
    return replace(task, draws=wanted.draws, measures=measures)


def _combinations(made: Made, pooling: Pooling, wanted: Wanted) -> list[ForecastRows]:
    """Of those members that have a forecast: under conditions, the ones that can take them."""
    plan = pooling.weights.plan
    horizon = wanted.horizon_from(pooling.origin)
    results = {}
    for each in made.forecasts:
        results[each.name] = told_from(each.result, pooling.origin, horizon)
    record = pooling.weights.record(made.results)
    rows = outlook_table(results, wanted.in_each_measure(plan.measure), pooling.members, record)
    rows = rows[rows["model"].isin(list(pooling.members)) & rows["variable"].isin(plan.targets)]
    if rows.empty:
        return []
    history = plan.windows.frame.loc[: pooling.origin, list(plan.targets)]
    return [
        ForecastRows(in_order(rows, list(pooling.members), plan.targets), plan.measure, history)
    ]


def _notes(made: Made, forecasters: Forecasters, targets: Sequence[str]) -> list[str]:
    if forecasters.alone:
        (only,) = made.forecasts
        return [*only.sample.introduction(), *only.notes(), *_unshown(only, targets)]
    pooling = forecasters.pooling
    by_model = {}
    quiet = []
    for each in made.forecasts:
        own = each.notes()
        shown = [note for note in own if pooling is None or typed(note).kind in _PRESSING]
        by_model[each.name] = [*each.sample.introduction(alone=False), *shown]
        if len(shown) < len(own):
            quiet.append(each.name)
    notes = said_once(by_model)
    if pooling:
        notes += [*pooling.weights.notes, *_pool_notes(made, pooling)]
    if quiet:
        notes.append(f"Forecast with one model to read its own notes: {', '.join(quiet)}.")
    answered = {name for each in made.forecasts for name in each.sample.entry.targets}
    for target in targets:
        if spelling(target, answered) not in answered:
            notes.append(Note("missing", target, f"None of these models forecasts {target}."))
    return [*notes, *absences(made.absent, "forecast")]


def _pool_notes(made: Made, pooling: Pooling) -> list[str]:
    """Who is pooled, where some members have dropped out."""
    present = {each.name for each in made.forecasts}
    pools: dict[tuple[str, ...], list[str]] = {}
    for combination, members in pooling.members.items():
        if not present.issuperset(members):
            pools.setdefault(tuple(m for m in members if m in present), []).append(combination)
    notes = []
    for members, combinations in pools.items():
        left = f"only {', '.join(members)}" if members else "no model"
        notes.append(f"{', '.join(combinations)}: {left} could be combined.")
    return notes


def _unshown(forecast: ModelForecast, targets: Sequence[str]) -> list[Note]:
    """Names the variables that the model offers, and that the data lack."""
    offered = forecast.sample.model.description.forecasts or ()
    hidden = [name for name in offered if name not in (*forecast.sample.entry.targets, "*")]
    if targets or not hidden:
        return []
    text = f"The data lack {listing(hidden)}. --targets shows the model's own path for any of them."
    return [Note("variables", ", ".join(hidden), text)]


def _check_measures(measures: Mapping[str, str], outlooks: Sequence[ForecastRows]) -> None:
    forecast = {name: None for outlook in outlooks for name in outlook.rows["variable"].unique()}
    for name in measures:
        if name and spelling(name, forecast) not in forecast:
            raise unknown("target for a measure", name, forecast)
