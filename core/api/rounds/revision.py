"""The change since an earlier round, split by changing one thing at a time.

    step              data                        estimates   conditions   judgement
    earlier           as they were                earlier     earlier      earlier
    data revisions    the same periods, revised   earlier     earlier      earlier
    new data          all, with the new nowcast   earlier     earlier      earlier
    estimates         all                         new         earlier      earlier
    conditions        all                         new         new          earlier
    judgement         all                         new         new          new

Each cause is its step less the one before. The model's file and options change with its estimates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.api.forecasters import Forecasters, choose_forecasters
from macrorace.api.made import Made, ModelForecast
from macrorace.api.rounds.cases import CaseValues, as_values
from macrorace.api.rounds.explanation import stacked
from macrorace.api.rounds.inputs import stored_arguments
from macrorace.api.running import Runner
from macrorace.api.sample import ModelSample
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.request import ForecastCase, Request, Task
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.rounds.briefing import Briefing, Guidance, ahead_of
from macrorace.backtest.rounds.folder import StoredRound, read_round
from macrorace.backtest.settings import items, read_options
from macrorace.registry.loading.live import Live
from macrorace.registry.plugin import Plugin
from macrorace.spec import InputError, MacroraceError, Note
from macrorace.spec.wording import listing

CAUSES = ("data revisions", "new data", "estimates", "conditions", "judgement")
# The steps that the earlier model takes: first the earlier round itself, made again.
_AGAIN = "again"
_OWN_ARGUMENTS = ("horizon", "draws", "scenario", "since", "title", "labels")


@dataclass(frozen=True, eq=False)
class EarlierModel:
    """A forecaster of the earlier round, with all that it was given."""

    sample: ModelSample
    briefing: Briefing
    parameters: Mapping[str, float]

    def briefing_at(self, information: Information) -> Briefing:
        """Its statements about what is still unknown at a later origin."""
        published = information.edge.stack().dropna().index
        conditions = []
        for each in ahead_of(self.briefing.conditions, information.origin):
            if each.yearly or (each.period, each.variable) not in published:
                conditions.append(each)
        return Briefing(conditions, ahead_of(self.briefing.judgement, information.origin))


@dataclass(frozen=True, eq=False)
class Earlier:
    """The round that the revision counts from. `models` are by their names in the new round."""

    folder: Path
    stored: StoredRound
    models: Mapping[str, EarlierModel]

    def variants(
        self, sample: ModelSample, bare: Request, briefing: Briefing
    ) -> list[ForecastCase]:
        """The steps that the new fit takes."""
        if sample.entry.name not in self.models:
            return []
        before = self.models[sample.entry.name].briefing_at(sample.information)
        steps = {
            "estimates": before,
            "conditions": Briefing(briefing.conditions, before.judgement),
        }
        variants = []
        for cause, given in steps.items():
            variants.append(ForecastCase(("revision", cause), _lenient(given, sample.model, bare)))
        return variants


def _lenient(briefing: Briefing, model: Plugin, bare: Request) -> Request:
    return replace(briefing.given_to(model, bare, alone=False), lenient=True)


def open_earlier(folder: Path, forecasters: Forecasters) -> Earlier:
    stored = read_round(folder, in_part=True)
    now = {sample.entry.name: sample for sample in forecasters.samples}
    _check_order(folder, stored, list(now.values()))
    choices = stored_arguments(folder, stored.record)
    for key in _OWN_ARGUMENTS:
        choices.pop(key, None)
    guidance = Guidance(
        choices.pop("conditions", None), choices.pop("judgement", None), read_options(choices)
    )
    # A model that exists only as an object could not be stored, so today's stands in for it.
    objects = [s.entry.source.thing for s in now.values() if isinstance(s.entry.source, Live)]
    choices["plugins"] = [*items(choices.get("plugins")), *objects]
    asked = choices.pop("model", None)
    measure = choices.pop("measure", None)
    exogenous = choices.pop("exogenous", "projected")
    nowcast = choices.pop("nowcast", None)
    arguments: Any = choices
    try:
        then = choose_forecasters(asked, arguments, measure, exogenous, nowcast)
        models = {}
        for sample in then.samples:
            name = sample.entry.name
            if len(then.samples) == len(now) == 1:
                name = next(iter(now))
            briefing = guidance.for_forecast(sample.information)
            if name in now and sample.entry.name in stored.record.models:
                models[name] = EarlierModel(sample, briefing, _parameters(stored, sample))
    except MacroraceError as error:
        raise InputError(f"The round in {folder} cannot be made again. {error}") from None
    if not models:
        raise InputError(
            f"The round in {folder} has none of these models, but {listing(stored.record.models)}."
        )
    return Earlier(folder, stored, models)


def _check_order(folder: Path, stored: StoredRound, samples: Sequence[ModelSample]) -> None:
    then = pd.Period(stored.record.origin)
    origins = [sample.origin for sample in samples if sample.origin is not None]
    if origins and samples[0].frequency != stored.record.frequency:
        raise InputError(
            f"The round in {folder} is {stored.record.frequency}, and this one is "
            f"{samples[0].frequency}."
        )
    if origins and then > max(origins):
        raise InputError(
            f"The round in {folder} starts from {then}, after this one's origin {max(origins)}. "
            "--since takes an earlier round."
        )


def _parameters(stored: StoredRound, sample: ModelSample) -> dict[str, float]:
    table = stored.tables.get("parameters")
    if table is None:
        return {}
    own = table[table["model"] == sample.entry.name]
    return dict(zip(own["name"], own["value"], strict=True))


@dataclass(eq=False)
class Revision:
    """Each step's result, by the step and then by the model."""

    earlier: Earlier
    steps: dict[str, dict[str, TaskResult]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def table(self, values: CaseValues) -> pd.DataFrame:
        """`model,variable,period,cause,value`, in the periods that both rounds forecast."""
        before = _as_stored(self.earlier, values)
        cells = values.forecast.index[before.index.get_indexer(values.forecast.index) >= 0]
        # A step with no value stands where the next does, so that one takes both causes.
        later = values.forecast.reindex(cells)
        levels = {CAUSES[-1]: later}
        for step in (*reversed(CAUSES[:-1]), _AGAIN):
            results = {each.name: each.result for each in values.made.forecasts}
            results.update(self.steps[step])
            later = levels[step] = values.of(results).reindex(cells).fillna(later)
        parts: dict[tuple[str, ...], pd.Series[float]] = {}
        for last, cause in zip((_AGAIN, *CAUSES), CAUSES, strict=False):
            parts[cause,] = levels[cause] - levels[last]
        # What holding the earlier estimates does not reproduce, such as a combination's weights.
        parts["estimates",] += levels[_AGAIN] - before.reindex(cells)
        return stacked(parts, ["cause"], cells)


def revise(earlier: Earlier, made: Made, runner: Runner, *, alone: bool) -> Revision:
    """Run the steps that the earlier models take."""
    revision = Revision(earlier, {step: {} for step in (_AGAIN, *CAUSES[:-1])})
    forecasts = [each for each in made.forecasts if each.name in earlier.models]

    def run(chosen: Sequence[ModelForecast], holding: bool) -> dict[str, TaskResult]:
        tasks = []
        for each in chosen:
            then = earlier.models[each.name]
            tasks += [(then.sample.model, task) for task in _tasks(each, then, holding)]
        return runner.each(tasks, alone=alone)

    results = run([each for each in forecasts if earlier.models[each.name].parameters], True)
    unheld = []
    for each in forecasts:
        again = results.get(_key(each, _AGAIN))
        if again is None or not again.variables:
            unheld.append(each)
    results.update(run(unheld, False))
    for each in forecasts:
        _collect(revision, each, results)
    revision.notes += _notes(earlier, made, [each.name for each in unheld])
    return revision


def _key(forecast: ModelForecast, step: str) -> str:
    return f"{forecast.name}: {step}"


def _tasks(now: ModelForecast, then: EarlierModel, holding: bool) -> list[Task]:
    """With `holding` the earlier estimates are held. Otherwise new data are held, as conditions."""
    model = then.sample.model
    assert then.sample.origin is not None
    end = now.origin + now.horizon
    targets = tuple(name for name in then.sample.entry.targets if name in now.result.variables)
    old = then.sample.task(end.ordinal - then.sample.origin.ordinal)
    old = replace(old, measures=now.task.measures[:1])
    parameters = then.parameters if holding else old.request.parameters
    bare = replace(old.request, targets=targets, parameters=parameters)
    again = replace(old, key=_key(now, _AGAIN), request=_lenient(then.briefing, model, bare))
    information = _revised(old.information, now.task.information)
    revised = replace(again, key=_key(now, "data revisions"), information=information)
    briefing = then.briefing_at(now.task.information)
    if holding:
        new = now.sample.task(now.horizon)
        bare = replace(new.request, targets=targets, parameters=parameters)
        bare = replace(bare, options=old.request.options, published=old.request.published)
        later = replace(
            again, information=new.information, horizon=new.horizon, lead_in=new.lead_in
        )
    else:
        bare = replace(bare, nowcast=None)
        later = replace(again, information=_extended(information, now.task))
    new_data = replace(later, key=_key(now, "new data"), request=_lenient(briefing, model, bare))
    if _same(revised.information, again.information):
        return [again, new_data]
    return [again, revised, new_data]


def _everything(information: Information) -> pd.DataFrame:
    return information.published.combine_first(information.edge)


def _revised(then: Information, now: Information) -> Information:
    """What was known then, with each value as it stands now."""
    newest = _everything(now)

    def updated(frame: pd.DataFrame) -> pd.DataFrame:
        return newest.reindex_like(frame).fillna(frame).where(frame.notna())

    return replace(then, published=updated(then.published), edge=updated(then.edge))


def _extended(then: Information, now: Task) -> Information:
    """The earlier window, with all that has been learnt since as its ragged edge."""
    assert then.origin is not None
    known = now.information
    if now.request.nowcast is not None:
        known = now.request.nowcast.informed(known)
    edge = _everything(known).loc[then.origin + 1 :]
    return replace(then, edge=edge.reindex(columns=then.published.columns))


def _same(one: Information, other: Information) -> bool:
    return one.published.equals(other.published) and one.edge.equals(other.edge)


def _collect(
    revision: Revision, forecast: ModelForecast, results: Mapping[str, TaskResult]
) -> None:
    """File a model's steps. One that failed takes the result of the step before it."""
    found: dict[str, TaskResult | None] = {}
    for step in (_AGAIN, *CAUSES[:2]):
        found[step] = results.get(_key(forecast, step), found.get(_AGAIN))
    assert forecast.result.round is not None
    for step in CAUSES[2:4]:
        found[step] = forecast.result.round.variants["revision", step]
    last = None
    for step, result in found.items():
        if result is not None and result.variables:
            last = result
        elif result is not None:
            text = (
                f"The revision of {forecast.name} lacks the step '{step}', which counts under a "
                f"later cause. {result.why_missing()}"
            )
            revision.notes.append(Note("revision", forecast.name, text))
        if last is not None:
            revision.steps[step][forecast.name] = last
    working = [step for step in found if forecast.name in revision.steps[step]]
    first = revision.steps[working[0]][forecast.name] if working else forecast.result
    for step in found:
        revision.steps[step].setdefault(forecast.name, first)


def _notes(earlier: Earlier, made: Made, unheld: Sequence[str]) -> list[Note]:
    notes = []
    new = [each.name for each in made.forecasts if each.name not in earlier.models]
    if new:
        text = f"There is no revision for {listing(new)}, which the earlier round lacks."
        notes.append(Note("revision", ", ".join(new), text))
    if unheld:
        text = (
            f"The earlier estimates of {listing(unheld)} cannot be held. What revised data do to "
            "them counts as data revisions; and what new data do counts as new data, unless the "
            "model can take those as conditions."
        )
        notes.append(Note("revision", ", ".join(unheld), text))
    for name, then in earlier.models.items():
        if then.sample.entry.name != name:
            text = f"The earlier round used {then.sample.entry.name}. That counts under estimates."
            notes.append(Note("revision", name, text))
    return notes


def _as_stored(earlier: Earlier, values: CaseValues) -> "pd.Series[float]":
    """The earlier forecast. Growth since the origin counts from today's origin in both rounds."""
    stored = earlier.stored
    names = {then.sample.entry.name: name for name, then in earlier.models.items()}
    origins = {each.name: str(each.origin) for each in values.made.forecasts}
    if values.pooling:
        names.update({name: name for name in values.pooling.members})
        origins.update(dict.fromkeys(values.pooling.members, str(values.pooling.origin)))
    history = stored.history.set_index("period")
    rows = []
    for (model, name), own in stored.outlook.groupby(["model", "variable"], sort=False):
        today = names.get(str(model))
        if today not in values.measures:
            continue
        how = values.measures[today].how(str(name))
        path = own[own["measure"] == ("level" if how == "growth" else how)]
        series = path.set_index("period")["forecast"]
        if how == "growth":
            known = series.combine_first(history[name]) if name in history else series
            series = 100 * np.log(series / known.get(origins[today], np.nan))
        for period, value in series.dropna().items():
            rows.append((today, str(name), str(period), value))
    return as_values(rows)
