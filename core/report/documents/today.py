"""The forecast from the last period of data, with which a report ends."""

import math
from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from macrorace.backtest.results.rescore import history
from macrorace.report import outlook
from macrorace.report.charts.panel import Panel
from macrorace.report.evaluation import Evaluation, once
from macrorace.report.notes import capped, grouped
from macrorace.report.tables import marked_name
from macrorace.report.wording import first_sentence, fixed, sized, spread
from macrorace.spec.wording import listing

_MOST_PERIODS = 4


class Today:
    """Each target is led by the best model of the race that forecasts it with bands.

    Outside forecasts from the same origin stand beside it.
    """

    def __init__(self, race: Evaluation) -> None:
        self._race, self.origin = race, race.manifest.outlook.origin
        rows = race.run.outlook.dropna(subset="forecast")
        rows = rows[rows["model"].isin(race.models)]
        self._order = [row["model"] for row in race.standings]
        self._hows = {name: "yoy" if race.is_log(name) else "level" for name in race.variables}
        shown = rows[rows["measure"] == rows["variable"].map(self._hows)]
        groups = dict(iter(shown.groupby("variable")))
        fitted = {name: groups[name] for name in race.variables if name in groups}
        self._paths = {name: self._with_outside(name, own) for name, own in fitted.items()}
        self._present: set[str] = set()
        for paths in self._paths.values():
            self._present.update(paths["model"])
        self._published = [model for model in race.published if model in self._present]
        self._sizes = shown["forecast"].abs().groupby(shown["variable"]).median().to_dict()
        honest = [model for model in self._order if model not in race.told]
        self._leads = {name: outlook.leading_model(own, honest) for name, own in fitted.items()}
        years = rows[rows["measure"] == "year_average"]
        self._years = years[years["model"] == years["variable"].map(self._leads)]

    @cached_property
    def _outside(self) -> pd.DataFrame:
        """Every path that was forecast elsewhere, in the race's measure."""
        race = self._race
        models = [model for model in race.models if race.entrants[model].outside]
        return race.run.paths[race.run.paths["model"].isin(models)].dropna(subset="forecast")

    def _with_outside(self, variable: str, fitted: pd.DataFrame) -> pd.DataFrame:
        if self._race.measure.how(variable) != self._hows[variable]:
            return fitted
        rows = self._outside
        rows = rows[(rows["variable"] == variable) & (rows["origin"] == self.origin)]
        rows = rows[rows["horizon"].between(1, fitted["horizon"].max())]
        if rows.empty:
            return fitted
        return pd.concat([fitted, rows[rows.columns.intersection(fitted.columns)]])

    def __bool__(self) -> bool:
        return bool(self._paths)

    @property
    def title(self) -> str:
        return f"Today's forecast, from {self.origin}"

    @property
    def leads(self) -> list[str]:
        """The models that have a line of their own."""
        return list(dict.fromkeys([*self._leads.values(), *self._published[:1]]))

    @cached_property
    def fans(self) -> tuple[dict[str, str], str]:
        return outlook.fan_titles(self._leads, self._race.label, self._race.name)

    def panels(self, most: int) -> Iterator[Panel]:
        race = self._race
        for name, paths in list(self._paths.items())[:most]:
            transform = race.manifest.targets[name].transform
            unit = outlook.fan_unit(name, transform)
            past, title = history(race.run, name, self._hows[name]), self.fans[0][name]
            yield outlook.fan_panel(
                title, unit, paths, past, self._leads[name], self._published[:1]
            )

    @cached_property
    def tables(self) -> list[tuple[str, str, pd.DataFrame]]:
        """The title, the measure and the text of each table."""
        race = self._race
        measure = race.measure_words(self._paths, self._hows)
        tables = [("Forecasts and 90% bands", measure, self._by_period())]
        if len(self._years) and race.timeline.year > 1:
            measure = race.measure_words(self._paths, dict.fromkeys(self._paths, "year_average"))
            tables.append((f"Calendar years, from {self._whose}", measure, self._by_year()))
        return tables

    @property
    def _whose(self) -> str:
        models = dict.fromkeys(self._leads.values())
        return listing(map(self._race.name, models), 3)

    def _number(self, variable: str, value: float) -> str:
        """Growth, and a rate in per cent, to one decimal as institutions publish them."""
        size = self._sizes[variable]
        if self._race.is_log(variable) or 1 <= size < 1e6:
            return fixed(value, 1)
        return fixed(value, 2) if 0.1 <= size < 1 else sized(value, size)

    def _by_period(self) -> pd.DataFrame:
        year, rows = self._race.timeline.year, []
        longest = max(int(paths["horizon"].max()) for paths in self._paths.values())
        horizons = spread(sorted({1, *range(year, longest + 1, year)}), _MOST_PERIODS)
        for name, paths in self._paths.items():
            for model in [self._leads[name], *self._published[:1]]:
                own = paths[(paths["model"] == model) & paths["horizon"].isin(horizons)]
                if model == self._leads[name] or len(own):
                    rows.append(self._row(name, model, own))
        return pd.DataFrame(rows).fillna("-")

    def _row(self, variable: str, model: str, paths: pd.DataFrame) -> dict[str, str]:
        row = {"variable": variable, "model": marked_name(self._race, model)}
        for cell in paths.to_dict("records"):
            point, low, high = (self._number(variable, cell[k]) for k in ("forecast", "q05", "q95"))
            row[cell["period"]] = point if math.isnan(cell["q05"]) else f"{point} ({low} to {high})"
        return row

    def _by_year(self) -> pd.DataFrame:
        rows: dict[str, dict[str, str]] = {name: {} for name in self._paths}
        for cell in self._years.sort_values("period").to_dict("records"):
            rows[cell["variable"]][cell["period"][:4]] = self._number(
                cell["variable"], cell["forecast"]
            )
        table = pd.DataFrame.from_dict(rows, orient="index").sort_index(axis="columns")
        return table.fillna("-").rename_axis("variable").reset_index()

    def by_model(self, most: int) -> tuple[str, str, pd.DataFrame]:
        """Every model's forecast a year ahead, for the first `most` targets."""
        race, columns = self._race, {}
        for name, paths in list(self._paths.items())[:most]:
            ahead = paths[paths["horizon"] == race.timeline.year]
            texts = [self._number(name, value) for value in ahead["forecast"]]
            columns[name] = pd.Series(texts, ahead["model"].tolist(), dtype=object)
        table = pd.DataFrame(columns).reindex(self._order).dropna(how="all").fillna("-")
        table.insert(0, "model", [marked_name(race, m) for m in table.index], allow_duplicates=True)
        period = pd.Period(self.origin) + race.timeline.year
        measure = race.measure_words(columns, self._hows)
        return f"Every model's forecast of {period}", measure, table

    def notes(self) -> list[str]:
        missing = self._race.manifest.outlook.missing
        reasons = {}
        for model in self._race.models:
            if model in missing:
                reasons[self._race.name(model)] = first_sentence(missing[model])
            elif self._race.entrants[model].outside and (reason := self._why_absent(model)):
                reasons[self._race.name(model)] = reason
        return capped([f"No forecast from {line}" for line in grouped(reasons)], "race.json")

    def _why_absent(self, model: str) -> str:
        """Why an outside forecast is not shown, or not for every target; "" if it is."""
        race = self._race
        own = self._outside[self._outside["model"] == model]
        current = own[own["origin"] == self.origin]
        if current.empty:
            latest = f" The latest in the race is from {own['origin'].max()}." if len(own) else ""
            return f"It is made elsewhere, and the race has none from {self.origin}.{latest}"
        other = []
        for name in current["variable"].unique():
            if race.measure.how(name) != self._hows[name]:
                other.append(race.label(name))
        if not other:
            return ""
        return f"For {listing(other, 5)} it is scored in another measure. paths.csv has it."


@once
def today_of(race: Evaluation) -> Today:
    return Today(race)
