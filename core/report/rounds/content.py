"""What a round publishes, as numbers with words for their names and units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.backtest.rounds.folder import RoundRecord, StoredRound
from macrorace.report.formats import caveat_line
from macrorace.report.names import OWN_UNITS, capital, level_unit, series_name, shipped_name, unit
from macrorace.report.outlook import leading_model
from macrorace.scoring.measure import Measure

HISTORY_YEARS = 2
_POOLED = ("combo_median", "combo_mean", "combo_weighted")
_SOURCES = {"model": "The model's own path", "nowcast": "The nowcast", "interaction": "Interaction"}
_COMPONENTS = {"other": "Other"}


@dataclass(frozen=True, eq=False)
class RoundContent:
    """A round, with `contributions`, `demand` and `revision` in two more measures.

    Attributes:
        by_year: Those tables in year averages, and the `scenarios` likewise.
        charted: In the measure asked for, or on a year earlier if none was.
    """

    stored: StoredRound
    by_year: Mapping[str, pd.DataFrame]
    charted: Mapping[str, pd.DataFrame]
    _annual_tables: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict, repr=False)
    _parts: dict[tuple[str, str, bool], pd.DataFrame] = field(default_factory=dict, repr=False)

    @property
    def record(self) -> RoundRecord:
        return self.stored.record

    @property
    def title(self) -> str:
        return self.record.title or f"Forecast from {self.record.origin}"

    @property
    def caveat(self) -> str:
        return caveat_line(self.record.caveats)

    @cached_property
    def measure(self) -> Measure:
        return self.record.measure

    @cached_property
    def annual(self) -> Measure:
        return self.measure.using("year_average")

    @cached_property
    def lead(self) -> str:
        """The model that is explained: the first with judgement, or else the first."""
        models = self.record.models
        return next((name for name in models if models[name].judged), next(iter(models)))

    def lead_for(self, variable: str) -> str:
        """Whose forecast of a series is published. Without judgement, a combination's."""
        rows = self.stored.outlook
        rows = rows[(rows["variable"] == variable) & rows["model"].isin(list(self.record.models))]
        preferred = [*_POOLED, *self.record.models]
        if self.record.models[self.lead].judged:
            preferred.insert(0, self.lead)
        return leading_model(rows, preferred)

    def label(self, name: str) -> str:
        """A series, model or scenario in words, where there are any."""
        if name in self.record.labels:
            return self.record.labels[name]
        return shipped_name(name) if name in self.record.models else series_name(name)

    def unit(self, variable: str, measure: Measure) -> str:
        return capital(unit(variable, measure))

    def chart_measure(self, variable: str) -> Measure:
        how = self.measure.how(variable)
        return self.measure.using("yoy" if how == "growth" else how)

    def source(self, source: str, name: str) -> str:
        if source in _SOURCES:
            return _SOURCES[source]
        return f"{'Assumption' if source == 'condition' else 'Judgement'}: {self.label(name)}"

    def component(self, name: str) -> str:
        return _COMPONENTS.get(name) or self.label(name)

    @cached_property
    def history(self) -> pd.DataFrame:
        table = self.stored.history
        periods = pd.PeriodIndex(table["period"], freq=self.record.frequency.code)
        return table.drop(columns="period").set_axis(periods)

    def past(self, variable: str, measure: Measure) -> "pd.Series[float]":
        """The published history in a measure."""
        if variable not in self.history:
            return pd.Series(np.nan, self.history.index)
        return measure.of_history(self.history[variable], variable)

    def _by_year(self, variable: str, model: str, scenario: str) -> "pd.Series[float]":
        """Year averages by year: the history, and then a model's baseline or scenario."""
        origin = pd.Period(self.record.models[model].origin)
        first = (origin + 1).year - HISTORY_YEARS
        past = self.past(variable, self.annual).loc[:origin].dropna().tail(HISTORY_YEARS)
        if scenario:
            rows = self.by_year["scenarios"].rename(columns={"value": "forecast"})
            rows = rows[rows["scenario"] == scenario]
        else:
            rows = self.stored.outlook
            rows = rows[rows["measure"] == "year_average"]
        rows = rows[(rows["model"] == model) & (rows["variable"] == variable)]
        ahead = rows["forecast"]
        years = [period[:4] for period in rows["period"]]
        values = {}
        for period, value in zip(past.index, past, strict=True):
            if period.year >= first:
                values[str(period.year)] = value
        return pd.Series({**values, **dict(zip(years, ahead, strict=True))}, dtype=float)

    def variables_of(self, model: str, scenario: str = "") -> list[str]:
        rows = self.stored.forecast
        if "scenario" in rows:
            rows = rows[rows["scenario"].fillna("") == scenario]
        return list(rows.loc[rows["model"] == model, "variable"].unique())

    def annual_table(self, model: str, scenario: str = "") -> pd.DataFrame:
        """(variable, year): two years of history, and each year that the forecast completes."""
        if (model, scenario) not in self._annual_tables:
            names = self.variables_of(model, scenario)
            rows = {name: self._by_year(name, model, scenario) for name in names}
            self._annual_tables[model, scenario] = pd.DataFrame(rows).T.sort_index(axis="columns")
        return self._annual_tables[model, scenario]

    def annual_row(self, model: str, variable: str) -> "pd.Series[float]":
        row: pd.Series[float] = self.annual_table(model).T[variable]
        return row

    def first_year(self, model: str) -> str:
        """The first that is at least partly forecast."""
        return str((pd.Period(self.record.models[model].origin) + 1).year)

    def parts(self, name: str, model: str, *, by_year: bool = False) -> pd.DataFrame:
        """`variable,period,part,value` of one of the three tables, with each part in words."""
        if (name, model, by_year) not in self._parts:
            tables = self.by_year if by_year else self.charted
            self._parts[name, model, by_year] = self._worded(tables.get(name), name, model)
        return self._parts[name, model, by_year]

    def _worded(self, table: pd.DataFrame | None, name: str, model: str) -> pd.DataFrame:
        if table is None:
            return pd.DataFrame(columns=["variable", "period", "part", "value"])
        table = table[table["model"] == model]
        if name == "contributions":
            words = [
                self.source(*pair) for pair in zip(table["source"], table["name"], strict=True)
            ]
        elif name == "demand":
            words = [self.component(component) for component in table["component"]]
        else:
            words = [cause.capitalize() for cause in table["cause"]]
        return table.assign(part=words)[["variable", "period", "part", "value"]]


def is_in_per_cent(variable: str) -> bool:
    """Whether it is a level that is known to be in per cent, as an interest rate is."""
    return level_unit(variable, "level") != OWN_UNITS


def across(parts: pd.DataFrame) -> pd.DataFrame:
    """(part, period) of one variable, with the parts in the order of the table."""
    rows, names = pd.factorize(parts["part"])
    columns, periods = pd.factorize(parts["period"], sort=True)
    values = np.zeros((len(names), len(periods)))
    np.add.at(values, (rows, columns), parts["value"].to_numpy(float))
    return pd.DataFrame(values, names, periods)
