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

_MOST_PERIODS = 4


class Today:
    """Each target is led by the best model of the race that forecasts it with bands."""

    def __init__(self, race: Evaluation) -> None:
        self._race, self.origin = race, race.manifest.outlook.origin
        rows = race.run.outlook.dropna(subset="forecast")
        rows = rows[rows["model"].isin(race.models)]
        self._order = [row["model"] for row in race.standings]
        self._hows = {name: "yoy" if race.is_log(name) else "level" for name in race.variables}
        shown = rows[rows["measure"] == rows["variable"].map(self._hows)]
        groups = dict(iter(shown.groupby("variable")))
        self._paths = {name: groups[name] for name in race.variables if name in groups}
        self._sizes = shown["forecast"].abs().groupby(shown["variable"]).median().to_dict()
        honest = [model for model in self._order if model not in race.told]
        self._leads = {
            name: outlook.leading_model(own, honest) for name, own in self._paths.items()
        }
        years = rows[rows["measure"] == "year_average"]
        self._years = years[years["model"] == years["variable"].map(self._leads)]

    def __bool__(self) -> bool:
        return bool(self._paths)

    @property
    def title(self) -> str:
        return f"Today's forecast, from {self.origin}"

    @property
    def leads(self) -> list[str]:
        return list(dict.fromkeys(self._leads.values()))

    @cached_property
    def fans(self) -> tuple[dict[str, str], str]:
        return outlook.fan_titles(self._leads, self._race.label, self._race.name)

    def panels(self, most: int) -> Iterator[Panel]:
        race = self._race
        for name, paths in list(self._paths.items())[:most]:
            transform = race.manifest.targets[name].transform
            unit = outlook.fan_unit(name, transform)
            past, title = history(race.run, name, self._hows[name]), self.fans[0][name]
            yield outlook.fan_panel(title, unit, paths, past, self._leads[name], ())

    @cached_property
    def tables(self) -> list[tuple[str, str, pd.DataFrame]]:
        """The title, the measure and the text of each table."""
        race = self._race
        measure = race.measure_words(self._paths, self._hows)
        tables = [("Forecasts and 90% bands", measure, self._by_period())]
        if len(self._years) and race.timeline.year > 1:
            measure = race.measure_words(self._paths, dict.fromkeys(self._paths, "year_average"))
            tables.append(("Calendar years", measure, self._by_year()))
        return tables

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
            own = paths[(paths["model"] == self._leads[name]) & paths["horizon"].isin(horizons)]
            row = {"variable": name, "model": marked_name(self._race, self._leads[name])}
            for cell in own.to_dict("records"):
                point, low, high = (self._number(name, cell[k]) for k in ("forecast", "q05", "q95"))
                row[cell["period"]] = (
                    point if math.isnan(cell["q05"]) else f"{point} ({low} to {high})"
                )
            rows.append(row)
        return pd.DataFrame(rows).fillna("-")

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
        return capped([f"No forecast from {line}" for line in grouped(reasons)], "race.json")


@once
def today_of(race: Evaluation) -> Today:
    return Today(race)
