"""The tables of a round's page, as text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from macrorace.report.rounds.content import RoundContent, across, is_in_per_cent
from macrorace.report.wording import fixed
from macrorace.spec.wording import listing

# A part below this share of the largest in its table is rounding, and is left off the page.
_NEGLIGIBLE = 1e-9
_UNITS = {"percent": "per cent", "points": "points"}
_MEASURES = {
    "level": "Level",
    "growth": "Growth since the origin, in logs",
    "qoq": "Change on the period before",
    "annualised": "Change on the period before, at an annual rate",
    "yoy": "Change on a year earlier",
    "q4_q4": "Change over the year to its end",
}


@dataclass(frozen=True)
class PageRow:
    name: str
    cells: Sequence[str]
    unit: str = ""
    total: bool = False


@dataclass(frozen=True)
class PageTable:
    """The columns from `first_forecast` on are shaded."""

    title: str
    unit: str
    headers: Sequence[str]
    rows: Sequence[PageRow]
    first_forecast: int | None = None


@dataclass(frozen=True)
class StatedLine:
    """The values that one line of the assumptions or the judgement holds, with their periods."""

    name: str
    unit: str
    reason: str
    values: list[tuple[str, str]] = field(default_factory=list)


def decimals_for(values: "pd.Series[float] | pd.DataFrame", usual: int) -> int:
    """The `usual` for per cent and points; fewer for large levels, and more for small ones."""
    sizes = np.abs(values.to_numpy(float))
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    if largest >= 1000:
        return 0
    if 0 < largest < 0.1:
        return min(usual - math.floor(math.log10(largest)) - 1, 6)
    return usual


def number(value: float, decimals: int, *, signed: bool = False) -> str:
    if math.isnan(value):
        return "-"
    if abs(value) >= 1e15:
        return f"{value:.2e}"
    rounded = round(value, decimals) + 0.0
    sign = "+" if signed and rounded else ""
    return f"{rounded:{sign},.{decimals}f}".replace("-", "−")


def _decimals(
    content: RoundContent, name: str, values: "pd.Series[float] | pd.DataFrame", usual: int
) -> int:
    if content.measure.scale.is_log(name):
        return usual
    return decimals_for(values, usual)


def headline(content: RoundContent) -> str:
    """The first series in the years ahead, as a sentence."""
    name = next(iter(content.record.series))
    model = content.lead_for(name)
    years = content.annual_row(model, name).dropna()
    years = years[years.index >= content.first_year(model)].iloc[:3]
    if years.empty:
        return ""
    decimals = _decimals(content, name, years, 1)
    if content.measure.scale.is_log(name):
        parts = [f"{number(value, decimals)}% in {year}" for year, value in years.items()]
        return f"{content.label(name)}: growth of {listing(parts)}."
    parts = [f"{number(value, decimals)} in {year}" for year, value in years.items()]
    return f"{content.label(name)}: an average of {listing(parts)}."


def annual(content: RoundContent, model: str) -> PageTable:
    table = content.annual_table(model)
    rows = []
    for name, values in table.iterrows():
        decimals = _decimals(content, str(name), values, 1)
        cells = [number(value, decimals) for value in values]
        unit = content.unit(str(name), content.annual)
        rows.append(PageRow(content.label(str(name)), cells, unit))
    first = int((table.columns < content.first_year(model)).sum())
    title = content.label(model) if len(content.record.models) > 1 else "Calendar years"
    return PageTable(title, "Shaded years are forecasts.", list(table.columns), rows, first)


def scenario(content: RoundContent, model: str, name: str) -> PageTable:
    """Each year under the scenario, with its difference from the baseline."""
    table = content.annual_table(model, name)
    table = table.loc[:, table.columns >= content.first_year(model)]
    gaps = table - content.annual_table(model).reindex_like(table)
    rows = []
    for variable, values in table.iterrows():
        decimals = _decimals(content, str(variable), values, 1)
        cells = []
        for value, gap in zip(values, gaps.T[variable], strict=True):
            finer = decimals + 1 if decimals else 0
            cells.append(f"{number(value, decimals)} ({number(gap, finer, signed=True)})")
        unit = content.unit(str(variable), content.annual)
        rows.append(PageRow(content.label(str(variable)), cells, unit))
    unit = "In brackets, the difference from the baseline."
    return PageTable("Calendar years", unit, list(table.columns), rows)


def split(content: RoundContent, kind: str, model: str, variable: str) -> PageTable | None:
    """The year averages of one series in their parts: `contributions`, `demand` or `revision`."""
    parts = content.parts(kind, model, by_year=True)
    parts = parts[parts["variable"] == variable]
    if parts.empty:
        return None
    table = across(parts).rename(columns=lambda period: period[:4])
    forecast = content.annual_row(model, variable).reindex(table.columns)
    decimals = _decimals(content, variable, forecast, 2)

    def row(name: str, values: "pd.Series[float]", total: bool = False) -> PageRow:
        return PageRow(name, [number(value, decimals) for value in values], total=total)

    if kind == "contributions":
        sizes = table.abs().max(axis="columns")
        table = table[(sizes > _NEGLIGIBLE * sizes.max()) | (sizes.index == sizes.index[0])]
    rows = [row(str(name), values) for name, values in table.iterrows()]
    if kind == "revision":
        rows.insert(0, row("The earlier round", forecast - table.sum(), total=True))
    rows.append(row("This round" if kind == "revision" else "The forecast", forecast, total=True))
    return PageTable(
        "Calendar years", content.unit(variable, content.annual), list(table.columns), rows
    )


def residuals(content: RoundContent, model: str) -> PageTable | None:
    table = content.stored.tables.get("residuals")
    if table is None or not (table["model"] == model).any():
        return None
    table = table[table["model"] == model]
    wide = table.pivot_table("residual", "name", "period", sort=False).sort_index(axis="columns")
    usual = table.groupby("name")["std"].first()
    rows = []
    for name, values in wide.iterrows():
        size = usual[str(name)]
        decimals = min(max(1 - math.floor(math.log10(size)), 0), 8) if size > 1e-12 else 4
        cells = [number(value, decimals) for value in (*values, values.mean(), size)]
        words = content.label(str(name))
        rows.append(PageRow(words, cells, str(name) if words != name else ""))
    title = "Recent residuals"
    if len(content.record.models) > 1:
        title += f" of {content.label(model)}"
    unit = "In the units of each equation or shock, as judgement is."
    return PageTable(title, unit, [*wide.columns, "Mean", "Standard deviation"], rows)


def stated(content: RoundContent, kind: str) -> list[StatedLine]:
    """The `assumptions` or the `judgement`, with a line for each series, unit and reason."""
    table = content.stored.tables.get(kind)
    lines: dict[tuple[str, str, str], StatedLine] = {}
    for row in [] if table is None else table.fillna("").to_dict("records"):
        unit = "Added to its equation or shock"
        if kind == "assumptions":
            kind_of_unit = row["unit"]
            if kind_of_unit == "level" and is_in_per_cent(row["variable"]):
                kind_of_unit = "percent"
            unit = _assumed_unit(row["measure"], kind_of_unit, row["period"], content)
        key = (content.label(row["variable"]), unit, row["reason"])
        value = f"{row['value']:,.8g}" if abs(row["value"]) < 1e8 else fixed(row["value"])
        lines.setdefault(key, StatedLine(*key)).values.append(
            (row["period"], value.replace("-", "−"))
        )
    return list(lines.values())


def _assumed_unit(measure: str, unit: str, period: str, content: RoundContent) -> str:
    is_year = len(period) == 4 and content.record.frequency.per_year > 1
    words = _MEASURES.get(measure, "Year average")
    if measure == "level" and is_year:
        words = "Year average"
    if measure == "year_average" and unit == "growth":
        return "Growth of the year average, per cent"
    words = words.replace("period", content.record.frequency.unit)
    if unit == "level":
        return words
    return f"{words}, {_UNITS.get(unit, 'per cent')}"
