"""Today's forecast: fan charts after recent history, and the table that institutions publish."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from macrorace.backtest.labels import check_labels
from macrorace.report.charts.palette import rival_styles
from macrorace.report.charts.panel import Line, Panel, crowd, extremes, fan_bands, framing, padded
from macrorace.report.formats import caveat_line
from macrorace.report.names import capital, level_unit, series_name, shipped_name
from macrorace.report.wording import count
from macrorace.scoring.paths import FIELDS
from macrorace.scoring.timeline import Timeline
from macrorace.spec import Chart, Frequency, InputError, Scale
from macrorace.spec.scale import Transform
from macrorace.spec.wording import spelling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROWTH = "Per cent on a year earlier"
OTHERS = "Lowest and highest of the other models"
_MOST_VARIABLES = 16
# With more models than this, one stands out and the rest are a range.
_MOST_NAMED = 4
# Whose fan is drawn when no race says who is best.
_FANS = ("combo_median", "combo_mean", "combo_weighted")


def recent_years(frequency: Frequency) -> int:
    """How much history goes before a forecast."""
    return 10 if frequency is Frequency.ANNUAL else 4


def fan_unit(name: str, transform: Transform | None) -> str:
    return GROWTH if transform == "log" else capital(level_unit(name, transform))


def fan_panel(
    title: str,
    unit: str,
    paths: pd.DataFrame,
    history: "pd.Series[float]",
    lead: str,
    named: Collection[str],
) -> Panel:
    """One variable's forecasts after its history, which is indexed by period.

    The fan is that of `lead`. Of the models not `named`, only the lowest and highest are drawn.
    """
    timeline = Timeline(Frequency.of(pd.Period(paths["period"].iloc[0])))
    x, values = timeline.numbers(paths["period"]), paths.reindex(columns=FIELDS).to_numpy(float)
    past = pd.Series(history.to_numpy(), timeline.numbers(history.index), dtype=float)
    start = x.min() - 1
    past = past.reindex(range(start - recent_years(timeline.frequency) * timeline.year, start + 1))
    known = Line(None, np.asarray(past.index, float), np.asarray(past, float))
    outcome = [known] if past.notna().any() else []
    # Every path leaves from the last outcome.
    first = [start, *[past[start]] * len(FIELDS)]
    points, models = np.column_stack([x, values]), paths["model"].to_numpy()
    tracks = {}
    for model in dict.fromkeys(models):
        tracks[str(model)] = np.vstack([first, points[models == model]])
    lines = [Line(m, track[:, 0], track[:, 1], thin=m != lead) for m, track in tracks.items()]
    bands = fan_bands(lead, tracks[lead][:, 0], tracks[lead][:, 1:])
    edges = [tracks[lead][:, 1:].ravel(), np.array(framing([*lines, *outcome], ()))]
    rest = [line for line in lines if line.model != lead and line.model not in named]
    lines = [line for line in lines if line not in rest]
    if rest:
        lines = [*crowd(extremes(rest), (), OTHERS), *lines]
    lines.sort(key=lambda line: not line.thin)
    return Panel(title, unit, padded(*edges), [*lines, *outcome], bands, timeline=timeline)


def fan_titles(
    leads: Mapping[str, str], series: Callable[[str], str], words: Callable[[str], str]
) -> tuple[dict[str, str], str]:
    """Each variable's title, and whose the fans are. Only a title that is an exception says.

    `series` and `words` name a variable and a model.
    """
    models = list(leads.values())
    usual = max(models, key=models.count)
    titles = {}
    for variable, model in leads.items():
        titles[variable] = series(variable)
        if model != usual:
            titles[variable] += f": {words(model)}"
    return titles, words(usual) + ", or of the model in the title" * (len(set(models)) > 1)


def leading_model(paths: pd.DataFrame, preferred: Sequence[str]) -> str:
    """The first of `preferred`, or else of the table, among the models with bands if any has."""
    banded = paths.reindex(columns=["model", "q05"]).dropna()
    able = list((banded if len(banded) else paths)["model"].unique())
    return str(next((model for model in preferred if model in able), able[0]))


def chart_data(
    paths: pd.DataFrame, history: pd.DataFrame, transforms: Mapping[str, Transform]
) -> dict[str, Any]:
    """What `plot_forecast` reads in `attrs["chart"]`.

    Args:
        paths: `model,variable,period,forecast` and perhaps `q05,q25,q75,q95`: per cent on a year
            earlier for a logged series, and else the level, in per cent for a fraction.
        history: The data up to the origin, in their own units.
    """
    scale, frequency = Scale(transforms), Frequency.of(history.index)
    names = [name for name in paths["variable"].unique() if name in history]
    year, levels = frequency.per_year, history[names]
    growth = 100 * (levels / levels.shift(year) - 1)
    shown = scale.encode(levels).assign(**{n: growth[n] for n in names if scale.is_log(n)})
    shown = shown.tail(recent_years(frequency) * year + 1)
    paths = paths.reindex(columns=["model", "variable", "period", *FIELDS]).astype({"period": str})
    return {
        "paths": paths.to_dict("list"),
        "history": shown.set_axis(shown.index.astype(str)).to_dict(),
        "units": {
            name: GROWTH if scale.is_log(name) else fan_unit(name, transforms[name])
            for name in paths["variable"].unique()
        },
    }


def plot_forecast(
    table: pd.DataFrame, *, title: str | None = None, labels: Mapping[str, str] | None = None
) -> "Figure":
    """Chart the table from `macrorace.forecast`: recent history, the forecast and its fan.

    A series in logs is shown as growth on a year earlier. The fan is a combination's, or else the
    first model's. Of more than four models, only the lowest and the highest are drawn beside it.
    To choose variables or models, pass only their rows.

    Args:
        table: Columns `variable,period,forecast,model`, and perhaps `q05,q25,q75,q95`. History and
            growth rates are in its `attrs`; without those, the levels are drawn alone.
        title, labels: The heading, and words for any of the table's variables and models.

    Returns:
        A matplotlib figure with a panel for each of the first 16 variables.

    Examples:
        >>> path = pd.DataFrame({"period": ["2026Q1", "2026Q2"], "forecast": [2.0, 2.25]})
        >>> figure = plot_forecast(path.assign(variable="STN", model="mine"))
        >>> figure.axes[0].lines[0].get_ydata()[1:].tolist()
        [2.0, 2.25]
    """
    from macrorace.report.charts.figure import panels_figure

    if absent := [c for c in ("variable", "period", "forecast", "model") if c not in table]:
        raise InputError(f"A table of forecasts needs the columns {', '.join(absent)}.")
    known = [*table["variable"].unique(), *table["model"].unique()]
    check_labels(labels or {}, known)
    own = {spelling(name, known): text for name, text in (labels or {}).items()}
    if table.attrs.get("numbered"):
        return _plot_numbered(table.replace({"variable": own, "model": own}), title)

    def series(name: str) -> str:
        return own.get(name, variable_title(name))

    def words(model: str) -> str:
        return own.get(model, shipped_name(model))

    chart = table.attrs.get("chart", {})
    paths = pd.DataFrame(chart["paths"]) if chart else table
    wanted = pd.MultiIndex.from_frame(table[["model", "variable"]])
    paths = paths[pd.MultiIndex.from_frame(paths[["model", "variable"]]).isin(wanted)]
    variables = list(paths.dropna(subset="forecast").groupby("variable", sort=False))
    if not variables:
        raise InputError("There is no forecast to plot.")
    models = list(paths["model"].unique())
    named = models if len(models) <= _MOST_NAMED else ()
    leads = {str(name): leading_model(rows, _FANS) for name, rows in variables[:_MOST_VARIABLES]}
    titles, whose = fan_titles(leads, series, words)
    panels = [
        fan_panel(
            titles[str(name)],
            chart.get("units", {}).get(name, fan_unit(str(name), None)),
            rows,
            pd.Series(chart.get("history", {}).get(name, {}), dtype=float),
            leads[str(name)],
            named,
        )
        for name, rows in variables[:_MOST_VARIABLES]
    ]
    notes = []
    if any(panel.bands for panel in panels):
        notes.append(f"The fans hold 50% and 90% of the predictive distribution of {whose}.")
    if len(variables) > len(panels):
        notes.append(f"These are the first {len(panels)} of {len(variables)} variables.")
    who = words(models[0]) if len(models) == 1 else count(len(models), "model")
    title = title or f"Forecast of {who} from {pd.Period(paths['period'].min()) - 1}"
    notes.append(caveat_line(table.attrs.get("caveats", ())))
    columns = 2 if len(panels) <= 4 else 3 if len(panels) <= 9 else 4
    looks = rival_styles(named or leads.values())
    return panels_figure(panels, looks, title, notes, columns, "Data", words)


def _plot_numbered(table: pd.DataFrame, title: str | None) -> "Figure":
    """A forecast from data that have no dates."""
    from macrorace.report.charts.analysis import plot_analysis

    has_bands = "q05" in table
    chart = Chart(
        "period",
        panels="variable",
        by="model",
        lines=["forecast"],
        bands=[("q05", "q95"), ("q25", "q75")] if has_bands else [],
        title=title or "Forecast",
        note="The fans hold 50% and 90% of the predictive distribution." if has_bands else "",
    )
    return plot_analysis(table, chart)


def variable_title(name: str) -> str:
    return name if series_name(name) == name else f"{series_name(name)} ({name})"


def year_table(table: pd.DataFrame) -> pd.DataFrame:
    """`scored` with years across and variables down, and their models if there are several."""
    rows = table.dropna(subset="scored")
    if rows.empty:
        return table
    key = ["variable", *["model"] * ("model" in rows and rows["model"].nunique() > 1)]
    # A rate that stays a level has a value in every period, of which the year's last is shown.
    periods = pd.PeriodIndex([pd.Period(period) for period in rows["period"]])
    last = (periods + 1).year > periods.year
    ending = {name: f"{name}, end of year" for name in rows.loc[~last, "variable"]}
    rows = rows.assign(year=periods.year.astype(str)).replace({"variable": ending})[last]
    wide = rows.set_index([*key, "year"])["scored"]
    labels = rows[key].drop_duplicates()
    labels = labels.iloc[np.argsort(pd.factorize(labels["variable"])[0], kind="stable")]
    view = labels.join(wide.unstack("year").sort_index(axis="columns").round(2), on=key)
    return view.reset_index(drop=True).rename_axis(columns=None)
