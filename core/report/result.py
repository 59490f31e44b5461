"""What `macrorace.race()` and `macrorace.report()` return."""

import logging
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from macrorace.backtest.record import Run
from macrorace.files import as_path, write_atomically
from macrorace.report import formats, shocks
from macrorace.report.bands import band_table
from macrorace.report.charts import content
from macrorace.report.charts.panel import Panel
from macrorace.report.documents import text
from macrorace.report.documents.workbook import workbook
from macrorace.report.escape import plain
from macrorace.report.evaluation import Evaluation, Names, check_name, choose
from macrorace.report.judgement import judgement_table
from macrorace.report.notes import scope
from macrorace.report.summary import findings
from macrorace.spec import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("macrorace")
_STATISTICS = ("scores", "subperiods", "leaderboard", "tests", "pit")


def _table(
    name: str, doc: str, compute: Callable[[Evaluation], pd.DataFrame] | None = None
) -> pd.DataFrame:
    """A property that hands out a copy of one of the evaluation's tables."""

    def copy(result: "RaceResult") -> pd.DataFrame:
        kept = compute(result._race) if compute else getattr(result._race, name)
        table: pd.DataFrame = kept.copy()
        table.attrs = {"caveats": list(result._race.caveats)}
        if name == "shocks":
            table.attrs["missing"] = result._race.missing_responses
            table.attrs["frequency"] = str(result._race.timeline.frequency)
        return table

    return cast(pd.DataFrame, property(copy, doc=doc))


def _has_header(path: Path, table: pd.DataFrame) -> bool:
    return path.is_file() and path.read_bytes().startswith(",".join(table.columns).encode())


class RaceResult:
    """A race's forecasts, scored. `macrorace.race` and `macrorace.report` make one.

    Each table is a fresh DataFrame, with periods as text and the caveats in its `attrs`.
    Each `plot_` method returns a matplotlib figure, and opens no window.

    Attributes:
        folder: The run folder, or None if the race was not stored.

    Examples:
        >>> result = macrorace.race(
        ...     models="ar,random_walk", targets="YER", horizons=1, origins="2012Q1:2013Q4",
        ...     draws=0, in_process=True, progress=False,
        ... )
        >>> result.scores[["model", "variable", "horizon", "n"]].values.tolist()
        [['ar', 'YER', 1, 8], ['random_walk', 'YER', 1, 8]]
        >>> result.rescore(yardstick="random_walk", exclude="2013").scores["n"].tolist()
        [4, 4]
        >>> result.plot_paths("YER").savefig("paths.png")
    """

    forecasts = _table("forecasts", "Every forecast made, whether or not it is scored.")
    scores = _table("scores", "RMSE and the other scores: a row per model, variable and horizon.")
    subperiods = _table("subperiods", "The scores in each sub-period.")
    leaderboard = _table("leaderboard", "Mean ratios to the yardstick, the best model first.")
    tests = _table("tests", "Statistics and p-values: a row per model, variable, horizon and test.")
    pit = _table("pit", "Histograms of where outcomes fell in each predictive distribution.")
    revisions = _table(
        "revisions", "With vintages, the size of the data's revisions and of the errors."
    )
    judgement = _table(
        "judgement",
        "Each forecaster `m` against `m_unjudged`, by target and horizon.",
        judgement_table,
    )
    bands = _table("bands", "Coverage and quantile score of each outside band.", band_table)
    failures = _table("failures", "Each origin that a model lost, with the reason.")
    notes = _table("notes", "What the models remarked on.")
    shocks = _table("shocks", "Responses to the common scenarios. `attrs` names any missing.")

    def __init__(self, run: Run, folder: Path | None = None, **scoring: Any) -> None:
        self.folder, self._scoring, self._race = folder, scoring, Evaluation(run, **scoring)

    @property
    def meta(self) -> Mapping[str, Any]:
        """The content of `race.json`: settings, data, models, skipped models and caveats."""
        return self._race.manifest.to_dict()

    @property
    def yardstick(self) -> str:
        """The model that ratios and tests refer to."""
        return self._race.yardstick

    @property
    def summary(self) -> str:
        """The result in a few plain sentences."""
        return " ".join([*findings(self._race), self._race.caveat]).strip()

    def rescore(
        self,
        *,
        yardstick: str | None = None,
        exclude: Names | None = None,
        subperiods: Names | None = None,
        models: Names | None = None,
        measure: Names | Mapping[str, str] | None = None,
        release: str | int | None = None,
        compare: str | None = None,
    ) -> "RaceResult":
        """The same forecasts scored another way. What is not given stays as it is.

        Args:
            yardstick: The model that ratios and tests refer to.
            exclude: Spans to leave out of scoring, such as `"2020"`; `[]` for none.
            subperiods: Spans of target periods, such as `["1999:2007", "2008:2017"]`.
            models: Score these alone, on the origins that they share.
            measure: Such as `"yoy"` or `{"YER": "year_average"}`, for the point forecasts.
            release: With vintages, the outcomes to score against: `"first"`, `"latest"` or the
                number of periods after the first release.
            compare: `"common"` for the origins that all models share, or `"own"`.

        Returns:
            A new result. Nothing is refitted or written.
        """
        given: dict[str, Any] = {"exclude": exclude, "subperiods": subperiods, "models": models}
        given |= {"measure": measure, "release": release, "compare": compare}
        scoring = self._scoring | {key: value for key, value in given.items() if value is not None}
        kept = choose("model", scoring.get("models"), self._race.manifest.models)
        if yardstick or scoring.get("yardstick") not in kept:
            scoring["yardstick"] = yardstick
        return RaceResult(self._race.stored, self.folder, **scoring)

    def render(self, format: str = "table") -> str:
        """The result as text.

        Args:
            format: `table`, `markdown` or `latex` for the tables; `csv` or `json` for the scores.
        """
        formats.check_format(format)
        if format in ("csv", "json"):
            return formats.render(self._race.scores, format, caveats=self._race.caveats)
        return text.document(self._race, format)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the statistics, `report.html` and the exports in `folder`, replacing old ones.

        A file that another program holds open is left as it is, with a warning.
        """
        from macrorace.report.documents.page import page

        race, target = self._race, as_path("folder", folder)
        target.mkdir(parents=True, exist_ok=True)
        names = [*_STATISTICS, *["revisions"] * bool(race.settings.release)]
        files: dict[str, str | bytes] = {
            **{
                f"{n}.csv": formats.render(getattr(race, n), "csv", caveats=race.caveats)
                for n in names
            },
            "report.html": page(race),
            "tables.md": self.render("markdown"),
            "tables.tex": self.render("latex"),
            "tables.xlsx": workbook(race),
        }
        for name, table in (("judgement.csv", self.judgement), ("bands.csv", self.bands)):
            # An earlier race's table must not pass for this one's.
            if len(table) or _has_header(target / name, table):
                files[name] = formats.render(table, "csv", caveats=race.caveats)
        held = {}
        for name, data in files.items():
            try:
                write_atomically(target / name, data)
            except PermissionError as error:
                held[name] = error
        if "report.html" in held and len(held) > 1:
            raise held["report.html"]
        for name in held:
            log.warning(
                "%s could not be replaced, and still holds the old results. If it is open in "
                "Excel or another program, close it and run `macrorace report` on its folder.",
                target / name,
            )

    def plot_leaderboard(self) -> "Figure":
        """Each model's mean RMSE ratio to the yardstick, with its 90% interval."""
        from macrorace.report.charts.figure import ranking_figure

        if not self._race.ranked:
            raise InputError(findings(self._race)[0])
        return ranking_figure(self._race)

    def plot_paths(self, variable: str, *, models: Names | None = None) -> "Figure":
        """Past forecast paths of `variable`, by `models` or a leading few, and the outcome."""
        shown, title = self._shown(models), self._title(variable)
        paths = content.ForecastPaths(self._race, variable)
        return self._figure([paths.hedgehog(shown, shown)] if paths else [], title, "", variable)

    def plot_fan(self, variable: str, *, model: str | None = None) -> "Figure":
        """The latest forecast of `variable` with 50% and 90% bands, by `model` or the best one."""
        if model is not None:
            check_name("model", model, self._race.models)
        title, paths = self._title(variable), content.ForecastPaths(self._race, variable)
        fan = paths.fan(model or paths.best_model()) if paths else None
        note = "The bands hold 50% and 90% of the predictive distribution."
        return self._figure(
            [fan] if fan else [], title, note if fan and fan.bands else "", variable
        )

    def plot_losses(self, variable: str | None = None, *, models: Names | None = None) -> "Figure":
        """Cumulative gains on the yardstick, in `variable` or all, of `models` or a leading few."""
        race, shown = self._race, self._shown(models)
        title = "When each model gained" if variable is None else self._title(variable)
        panels = content.gain_panels(race, variable, shown, shown, race.horizons)
        note = f"A line rises while its model is more accurate than {race.name(race.yardstick)}."
        return self._figure(panels, title, note, variable)

    def plot_pit(self, *, horizon: int | None = None) -> "Figure":
        """A PIT histogram per model, pooled over variables, at `horizon` or over all horizons."""
        if horizon is not None:
            check_name("horizon", horizon, self._race.horizons)
        title = "Where outcomes fell in each predictive distribution"
        note = "Flat is well calibrated. High ends mean that the bands were too narrow."
        return self._figure(content.pit_panels(self._race, horizon), title, note, None, columns=4)

    def plot_shocks(self, scenario: str = "monetary") -> "Figure":
        """The models' responses to `scenario`, one of the common scenarios."""
        race, responses = self._race, self.shocks
        if responses.empty:
            raise InputError("No model in this race responded to a common scenario.")
        check_name("scenario", scenario, race.missing_responses)
        rows = responses[responses["scenario"] == scenario]
        return shocks.shock_figure(
            rows, race.styles, race.missing_responses, race.caveats, race.name, race.label
        )

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"<RaceResult: {plain(scope(self._race))}>"

    def _repr_html_(self) -> str:
        from macrorace.report.documents.page import fragment

        return fragment(self._race)

    def _title(self, variable: str) -> str:
        check_name("target", variable, self._race.variables)
        label = self._race.label(variable)
        return variable if label == variable else f"{label} ({variable})"

    def _shown(self, models: Names | None) -> list[str]:
        race = self._race
        return content.featured(race) if models is None else choose("model", models, race.models)

    def _figure(
        self, panels: list[Panel], title: str, note: str, variable: str | None, columns: int = 2
    ) -> "Figure":
        from macrorace.report.charts.figure import panels_figure

        if not panels:
            raise InputError(f"This race has nothing to plot for: {title}.")
        race = self._race
        notes = [note, race.measure_words(None if variable is None else [variable]), race.caveat]
        return panels_figure(panels, race.styles, title, notes, columns, words=race.name)
