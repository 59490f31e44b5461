"""Who makes a forecast: one model, several, or several with their combinations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from macrorace.api.arguments import ModelArguments, chosen_models, own_arguments, registry_for
from macrorace.api.conditions import with_realised
from macrorace.api.nowcasts import served_by, with_nowcaster
from macrorace.api.sample import ModelSample, model_sample, sample_of
from macrorace.backtest.nowcasting.members import nowcast_members
from macrorace.backtest.nowcasting.nowcaster import Nowcaster
from macrorace.backtest.plan import draft_plan, nobody_runs
from macrorace.backtest.settings import Execution, listed, nowcast_sources, table_of
from macrorace.backtest.weights import WeightsRace
from macrorace.data.periods import parse_period
from macrorace.scoring.combine import COMBINATIONS
from macrorace.spec import InputError, MacroraceError

# The race that gives the weights could not honour these.
_WITHOUT_COMBINATIONS = ("parameters", "paper", "sample")


@dataclass(frozen=True, eq=False, kw_only=True)
class Pooling:
    """The combinations' common `origin`, and the race behind their weights."""

    origin: pd.Period
    weights: WeightsRace

    @property
    def members(self) -> dict[str, tuple[str, ...]]:
        return self.weights.plan.lineup.members


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecasters:
    """Each model has the sample that it would have alone. `absent` says why one has none."""

    samples: Sequence[ModelSample]
    absent: Mapping[str, str] = field(default_factory=dict)
    pooling: Pooling | None = None

    @property
    def alone(self) -> bool:
        return len(self.samples) == 1 and not self.absent and self.pooling is None


def choose_forecasters(
    asked: Any,
    choices: ModelArguments,
    measure: Any,
    exogenous: str,
    nowcast: Any = None,
    execution: Execution | None = None,
) -> Forecasters:
    """With an `execution`, the `nowcast` is made in a sandbox."""
    registry = registry_for(choices)
    names = listed(asked)
    everyone = list(names) == ["all"] and "all" not in registry.names
    if everyone or any(isinstance(name, str) and name in COMBINATIONS for name in names):
        values = {"models": None if everyone else names, "measure": measure, "exogenous": exogenous}
        return _with_combinations({**values, "nowcast": nowcast}, choices, execution)
    models, absent = chosen_models(registry, asked)
    alone = len(models) == 1 and not absent
    members = nowcast_members(nowcast_sources("nowcast", nowcast), registry)
    takers = {**members.models, **{model.name: model for model in models}}
    arguments = own_arguments(list(takers.values()), absent, choices)
    samples = []
    for model in models:
        own: Any = {**arguments[model.name], "nowcast": nowcast}
        try:
            sample = model_sample(model, registry, own, fits=True, alone=alone)
        except MacroraceError as error:
            if alone:
                raise
            absent[model.name] = str(error)
        else:
            samples.append(with_realised(sample, exogenous))
    if members.models or members.tables:
        samples = with_nowcaster(samples, members, registry, arguments, choices, execution)
    return Forecasters(samples=samples, absent=absent)


def _with_combinations(
    values: Mapping[str, Any], choices: Mapping[str, Any], execution: Execution | None
) -> Forecasters:
    """What is pooled must be about the same data, so they are read once, as for a race."""
    race = {**choices, **values}
    for key in _WITHOUT_COMBINATIONS:
        given = race.pop(key, None)
        if given is not None and given is not False:
            raise InputError(f"The combinations take no {key}. Name the models, as in awm,bvar.")
    asked_origin = race.pop("origin", None)
    race["options"] = {"": table_of("options", race.get("options") or {})}
    plan = draft_plan(race).plan
    if not plan.lineup.entries:
        raise nobody_runs(plan)
    if plan.nowcaster is not None:
        plan = replace(
            plan, nowcaster=Nowcaster(plan.nowcaster.team, plan.settings.seed, execution)
        )
    origin = plan.outlook_origin
    if asked_origin is not None:
        origin = parse_period(str(asked_origin), plan.measure.frequency)
    index = plan.windows.frame.index
    if origin not in index:
        raise InputError(
            f"The origin {origin} lies outside the data, which run from {index[0]} to {index[-1]}."
        )
    samples = []
    absent = dict(plan.lineup.skipped)
    for entry in plan.lineup.entries:
        try:
            samples.append(served_by(sample_of(entry, plan.data, choices), plan.nowcaster))
        except MacroraceError as error:
            absent[entry.name] = str(error)
    pooling = Pooling(origin=origin, weights=WeightsRace(plan, origin))
    return Forecasters(samples=samples, absent=absent, pooling=pooling)
