"""Forecasts, responses and analyses as people read them: a table and a chart."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import macrorace
from macrorace.cli.output import Output, say
from macrorace.cli.round_views import baseline_of, show_round
from macrorace.scoring.measure import ANNUAL
from macrorace.spec import InputError
from macrorace.spec.wording import spelling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FOR_PROGRAMS = ("csv", "json")
_MOST_PERIODS = 12


def show_forecast(output: Output, model: str, chart: str | None, given: Mapping[str, Any]) -> None:
    from macrorace.report.outlook import plot_forecast, year_table

    path = _chart_path(chart)
    words = {key: given[key] for key in ("title", "labels") if key in given}
    if path and "out" not in given:
        # With no round to store, the words are for the chart alone.
        given = {key: value for key, value in given.items() if key not in words}
    table, view = macrorace.forecast(model, **given), None
    baseline = baseline_of(table)
    if output.format not in _FOR_PROGRAMS:
        if "measure" in table and table["measure"].isin(ANNUAL).any():
            view = year_table(baseline)
        elif table["model"].nunique() > 1:
            view = _side_by_side(baseline)
        else:
            view = baseline.drop(columns=["model", "measure"], errors="ignore")
    output.table(table, view)
    show_round(output, table, given)
    if "out" in given and "labels" in words:
        # A round has checked them, and may label more than the chart shows.
        drawn = [*baseline["variable"].unique(), *baseline["model"].unique()]
        labels = words["labels"].items()
        words["labels"] = {name: text for name, text in labels if spelling(name, drawn) in drawn}
    _draw(partial(plot_forecast, **words), baseline, path)


def show_responses(output: Output, model: str, chart: str | None, given: Mapping[str, Any]) -> None:
    from macrorace.report.shocks import plot_shocks, shock_table

    path = _chart_path(chart)
    table = macrorace.shock(model, **given)
    shown = _for_people(table)
    if output.format in _FOR_PROGRAMS:
        output.table(table)
    else:
        view = shock_table(shown)
        _show(output, table, view, view.attrs.get("notes", ()))
    if set(model) & set(",*") and output.format == "table":
        path = path or Path("runs", "shock.png")
    _draw(plot_shocks, shown, path)


def show_analysis(
    output: Output, model: str, name: str | None, chart: str | None, given: Mapping[str, Any]
) -> None:
    path = _chart_path(chart)
    if path and name is None:
        raise InputError("Name the analysis to draw. Without --chart, this command lists them.")
    table = macrorace.analyse(model, name, **given)
    if output.format in _FOR_PROGRAMS:
        output.table(table)
    else:
        _show(output, table, _for_people(table))
    if path:
        _draw(macrorace.plot_analysis, table, path)


def _for_people(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that a model's file asks to see, or else all."""
    shown: pd.DataFrame = table.attrs["view"].table if "view" in table.attrs else table
    return shown


def _show(
    output: Output, table: pd.DataFrame, view: pd.DataFrame, notes: Iterable[str] = ()
) -> None:
    """Print a view of the table, and say what it leaves out."""
    output.table(table, view)
    if "view" in table.attrs:
        notes = (*_for_people(table).attrs.get("notes", ()), *notes)
    for note in notes:
        say(note)


def _side_by_side(table: pd.DataFrame) -> pd.DataFrame:
    """The scored values of several models. A long horizon is thinned, counting from its end."""
    wide = table.pivot_table("scored", ["variable", "model"], "period", sort=False)
    wide = wide.sort_index(axis="columns").loc[list(table["variable"].unique())]
    step = -(-wide.shape[1] // _MOST_PERIODS)
    return wide.iloc[:, (wide.shape[1] - 1) % step :: step].round(2).reset_index()


def _chart_path(chart: str | None) -> Path | None:
    if chart and Path(chart).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"A chart must end in .png, .svg or .pdf, unlike {chart}.")
    return Path(chart) if chart else None


def _draw(plot: Callable[[pd.DataFrame], "Figure"], table: pd.DataFrame, path: Path | None) -> None:
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        plot(table).savefig(path, dpi=150)
        say(f"Chart: {path}")
