"""The forecasts that a round makes beside its own, and their values in a measure.

A case is named by a kind and a name, such as `("condition", "STN")`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.api.forecasters import Pooling
from macrorace.api.made import Made, ModelForecast, Wanted
from macrorace.backtest.pipeline.request import ForecastCase, Request
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.results.outlook import pooled_points, told_from
from macrorace.backtest.rounds.briefing import Briefing
from macrorace.backtest.rounds.statements import StatedValue
from macrorace.registry.plugin import Plugin
from macrorace.scoring.measure import Measure

KEY = ["model", "variable", "period"]
OWN_PATH = ("model", "")
NOWCAST = ("nowcast", "")
UNJUDGED = ("unjudged", "")

# A model, a variable, a period and a value.
Row = tuple[str, str, str, float]
# From the measure that a forecast is asked in, to the one that a table is to be in.
Measuring = Callable[[Measure], Measure]


def as_asked(measure: Measure) -> Measure:
    return measure


def by_year(measure: Measure) -> Measure:
    return measure.using("year_average")


def for_charts(measure: Measure) -> Measure:
    """As asked, but growth since the origin becomes growth on a year earlier."""
    measures = {}
    for name in measure.scale.transforms:
        measures[name] = "yoy" if measure.how(name) == "growth" else measure.how(name)
    return replace(measure, hows=measures)


def explaining_variants(
    model: Plugin, bare: Request, briefing: Briefing, *, alone: bool
) -> list[ForecastCase]:
    """The model's own path, and then each input by itself on top of that and the nowcast.

    Args:
        bare: The request before the user's conditions and judgement.
    """

    def only(conditions: Sequence[StatedValue], judgement: Sequence[StatedValue]) -> Request:
        return Briefing(conditions, judgement).given_to(model, bare, alone=alone)

    judgement = briefing.judgement if alone else briefing.judgement_for(model)
    variants = [ForecastCase(OWN_PATH, replace(bare, nowcast=None))]
    if bare.nowcast is not None:
        variants.append(ForecastCase(NOWCAST, bare))
    for name, own in _by_variable(briefing.conditions).items():
        variants.append(ForecastCase(("condition", name), only(own, ())))
    for name, own in _by_variable(judgement).items():
        variants.append(ForecastCase(("judgement", name), only((), own)))
    if judgement:
        variants.append(ForecastCase(UNJUDGED, only(briefing.conditions, ()), bands=True))
    return variants


def _by_variable(statements: Sequence[StatedValue]) -> dict[str, list[StatedValue]]:
    groups: dict[str, list[StatedValue]] = {}
    for each in statements:
        groups.setdefault(each.variable, []).append(each)
    return groups


def variant_of(forecast: ModelForecast, key: tuple[str, str]) -> TaskResult | None:
    """None if it was not asked of this model, or failed."""
    result = forecast.result.round.variants.get(key) if forecast.result.round else None
    if result is None or not result.variables:
        return None
    return result


@dataclass(frozen=True, eq=False)
class CaseValues:
    """Turns each model's result in some case into values, and pools them as the forecast does."""

    made: Made
    pooling: Pooling | None
    wanted: Wanted
    measuring: Measuring

    @cached_property
    def forecast(self) -> "pd.Series[float]":
        return self.of({each.name: each.result for each in self.made.forecasts})

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """By model, the combinations too."""
        measures = {each.name: self.measuring(each.measure) for each in self.made.forecasts}
        if self.pooling:
            pooled = self.measuring(self.pooling.weights.plan.measure)
            measures.update(dict.fromkeys(self.pooling.members, pooled))
        return measures

    def of(self, results: Mapping[str, TaskResult]) -> "pd.Series[float]":
        """By model, variable and period, each counted from the origin of that model's forecast."""
        rows = []
        for each in self.made.forecasts:
            if each.name in results:
                rows += self._own(each, results[each.name])
        if self.pooling:
            rows += self._pooled(results, self.pooling)
        return as_values(rows)

    def _own(self, forecast: ModelForecast, case: TaskResult) -> list[Row]:
        measure = self.measures[forecast.name]
        origin = forecast.origin
        result = told_from(case, origin, forecast.horizon)
        periods = [str(origin + 1 + step) for step in range(result.levels.shape[1])]
        rows = []
        for row, name in enumerate(result.variables if periods else ()):
            past = result.past[row, -measure.memory :]
            values = measure.convert(name, past, result.levels[row], origin.ordinal)
            for step in np.flatnonzero(~np.isnan(values)):
                rows.append((forecast.name, name, periods[step], values[step]))
        return rows

    @cached_property
    def _record(self) -> pd.DataFrame | None:
        return self.pooling.weights.record(self.made.results) if self.pooling else None

    def _pooled(self, results: Mapping[str, TaskResult], pooling: Pooling) -> list[Row]:
        plan = pooling.weights.plan
        measure = self.measuring(plan.measure)
        horizon = self.wanted.horizon_from(pooling.origin)
        told = {name: told_from(each, pooling.origin, horizon) for name, each in results.items()}
        table = pooled_points(told, measure, plan.targets, pooling.members, self._record)
        return list(table[[*KEY, "forecast"]].itertuples(index=False, name=None))


def as_table(values: "pd.Series[float]") -> pd.DataFrame:
    """`model,variable,period,value`."""
    return pd.DataFrame(list(values.index), columns=KEY).assign(value=values.to_numpy())


def as_values(rows: Sequence[Row]) -> "pd.Series[float]":
    """By cell. Tuples in a plain index are far quicker to make and to align than a MultiIndex."""
    cells = pd.Index([row[:3] for row in rows], dtype=object, tupleize_cols=False)
    return pd.Series([row[3] for row in rows], cells, dtype=float)
