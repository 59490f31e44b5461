"""The charts of a round's page."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from macrorace.backtest.rounds.folder import UNJUDGED
from macrorace.report.charts.analysis import analysis_panels
from macrorace.report.charts.palette import OUTCOME, Style, plain_style
from macrorace.report.charts.panel import Line, Panel, padded
from macrorace.report.outlook import fan_panel
from macrorace.report.rounds.content import RoundContent, across
from macrorace.scoring.measure import Measure
from macrorace.scoring.timeline import Timeline
from macrorace.spec import Chart

# With more models than this, the others are one grey crowd.
_MOST_NAMED = 6
_MOST_BARS = 9
_MOST_YEARS = 5
# A part below this share of the largest would be thinner than a line.
_VISIBLE = 0.002
# The name of a column that no label can have.
_PERIOD = "\n"


@dataclass(frozen=True, eq=False)
class Drawing:
    """A panel with the style of each name in it. `bars` are the names that are areas."""

    panel: Panel
    styles: dict[str, Style]
    bars: tuple[str, ...] = ()


def fan_measure(content: RoundContent, variable: str) -> Measure:
    """That of the other charts, unless it has only one value a year."""
    measure = content.chart_measure(variable)
    if not measure.is_annual(variable):
        return measure
    return measure.using("yoy" if measure.scale.is_log(variable) else "level")


def fan_rows(content: RoundContent, variable: str) -> pd.DataFrame:
    rows = content.stored.outlook
    how = fan_measure(content, variable).how(variable)
    return rows[(rows["variable"] == variable) & (rows["measure"] == how)]


def forecaster_styles(content: RoundContent) -> dict[str, Style]:
    """By the words for each model."""
    styles = {}
    names = list(content.stored.outlook["model"].unique())
    leads = dict.fromkeys(content.lead_for(name) for name in content.record.series)
    if len(names) > _MOST_NAMED:
        names = [name for name in names if name.removesuffix(UNJUDGED) in leads]
    for number, name in enumerate(dict.fromkeys([*leads, *names])):
        styles[forecaster(content, name)] = plain_style(number)
    return styles


def forecaster(content: RoundContent, model: str) -> str:
    models = content.record.models
    if model in models:
        return content.label(model)
    if len(models) == 1:
        return "Without judgement"
    return f"{content.label(model.removesuffix(UNJUDGED))}, without judgement"


def fan(content: RoundContent, variable: str, styles: dict[str, Style]) -> Drawing | None:
    rows = fan_rows(content, variable)
    lead = forecaster(content, content.lead_for(variable))
    rows = rows.assign(model=[forecaster(content, model) for model in rows["model"]])
    if lead not in set(rows["model"]):
        return None
    measure = fan_measure(content, variable)
    past = content.past(variable, measure)
    unit = content.unit(variable, measure)
    return Drawing(fan_panel(content.label(variable), unit, rows, past, lead, styles), styles)


def scenario_styles(content: RoundContent) -> dict[str, Style]:
    names = content.record.scenarios
    return {content.label(name): plain_style(number) for number, name in enumerate(names)}


def scenario_gaps(content: RoundContent, model: str, variable: str) -> Drawing | None:
    """Every scenario's difference from the baseline, in the level of one series."""
    rows = content.stored.tables["scenarios"]
    rows = rows[(rows["model"] == model) & (rows["variable"] == variable)]
    if rows.empty:
        return None
    timeline = Timeline(content.record.frequency)
    lines = []
    for name, own in rows.groupby("scenario", sort=False):
        x = timeline.numbers(own["period"]).astype(float)
        y = np.append(0.0, own["difference"])
        lines.append(Line(content.label(str(name)), np.append(x[0] - 1, x), y))
    unit = "Per cent from the baseline level"
    if rows["unit"].iloc[0] != "percent":
        unit = "Points from the baseline"
    limits = padded(*(line.y for line in lines))
    panel = Panel(content.label(variable), unit, limits, lines, reference=0.0, timeline=timeline)
    # Quarters would crowd so small a chart.
    years = [x for x in lines[0].x if x % timeline.year == 0]
    if 2 <= len(years) <= _MOST_YEARS:
        panel = replace(panel, x_ticks=[(x, str(int(x) // timeline.year)) for x in years])
    return Drawing(panel, scenario_styles(content))


def bars(content: RoundContent, kind: str, model: str, variable: str) -> Drawing | None:
    """The parts of `contributions`, `demand` or `revision` as stacked bars, and their sum.

    The model's own path would dwarf the other contributions, and is left out.
    """
    parts = content.parts(kind, model)
    parts = parts[parts["variable"] == variable]
    if parts.empty:
        return None
    table = across(parts)
    total = {"demand": content.label(variable), "revision": "The revision"}.get(kind, "In all")
    if kind == "contributions":
        table = table.iloc[1:]
    sizes = table.abs().max(axis="columns")
    scale = np.abs(content.past(variable, content.chart_measure(variable))).max()
    if not sizes.max() > 1e-9 * np.nan_to_num(scale):
        return None
    shown = sizes[sizes > _VISIBLE * sizes.max()].nlargest(_MOST_BARS).index
    rest = table.drop(index=shown).sum()
    sums = table.sum()
    table = table[table.index.isin(shown)]
    if rest.abs().max() > _VISIBLE * sizes.max():
        table.loc["The rest"] = rest
    measure = content.chart_measure(variable)
    periods = [period[:4] if measure.is_annual(variable) else period for period in table.columns]
    if total in table.index:
        total += ", in all"
    rows = table.T.reset_index(drop=True)
    rows[total] = sums.to_numpy()
    rows[_PERIOD] = periods
    chart = Chart(_PERIOD, lines=[total], bars=list(table.index), reference=0.0)
    (panel,), _ = analysis_panels(rows, chart)
    # A part keeps its colour from one series to the next.
    every = list(content.parts(kind, model)["part"].unique())
    every = [*every[1:], "The rest"] if kind == "contributions" else [*every, "The rest"]
    styles = {name: plain_style(every.index(name)) for name in table.index}
    styles[total] = OUTCOME
    titles = {"contributions": "Beyond the model's own path", "revision": "The revision by cause"}
    unit = content.unit(variable, measure)
    panel = replace(panel, title=titles.get(kind, "By component"), unit=unit)
    return Drawing(panel, styles, tuple(table.index))
