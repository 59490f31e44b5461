"""The panels of an analysis, from its table and the `Chart` that says how to draw it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from macrorace.data.periods import parse_period
from macrorace.report.charts.palette import OUTCOME, Style, plain_style
from macrorace.report.charts.panel import Band, Line, Panel, Ticks, padded, ticks
from macrorace.report.formats import caveat_line
from macrorace.scoring.timeline import Timeline
from macrorace.spec import Chart, Frequency, InputError, ModelError
from macrorace.toolkit.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 49
_MOST_TICKS = 24
_HALF_BAR = 0.42


def plot_analysis(table: pd.DataFrame, chart: Chart | None = None) -> "Figure":
    """Chart the table from `macrorace.analyse`.

    Args:
        table: To choose the panels or the periods, pass only their rows.
        chart: How to draw it; by default as the analysis says, in `attrs["chart"]`.

    Returns:
        A matplotlib figure.

    Examples:
        >>> table = pd.DataFrame({"period": ["2020Q1", "2020Q2"], "gap": [-0.4, -2.1]})
        >>> figure = plot_analysis(table, Chart("period", lines=["gap"], apart=True))
        >>> figure.axes[0].get_title(loc="left")
        'gap'
    """
    from macrorace.report.charts.figure import panels_figure

    chart = chart or table.attrs.get("chart") or _usual_chart(table)
    panels, looks = analysis_panels(table, chart, table.attrs.get("shown", ()))
    notes = [chart.note]
    if len(panels) > _MOST_PANELS:
        notes.append(
            f"These are the first {_MOST_PANELS} of {len(panels)} panels. "
            "Choose others with --targets."
        )
        panels = panels[:_MOST_PANELS]
    notes.append(caveat_line(table.attrs.get("caveats", ())))
    title = chart.title or table.attrs.get("title", "")
    return panels_figure(panels, looks, title, notes, _columns(panels))


def analysis_panels(
    table: pd.DataFrame, chart: Chart, shown: Sequence[str] = ()
) -> tuple[list[Panel], dict[str, Style]]:
    """The panels, for either surface, and the style of each label in them."""
    if not isinstance(chart, Chart):
        raise ModelError(f'attrs["chart"] must be a Chart, not {type(chart).__name__}.')
    rows = table if chart.data is None else chart.data
    _check_columns(chart, rows)
    if rows.empty:
        raise InputError("The table has no rows to draw.")
    if rows[chart.x].isin(shown).any() and chart.panels is None:
        rows = rows[rows[chart.x].isin(shown)]
    axis = _Axis.of(rows[chart.x])
    looks: dict[str, Style] = {}
    panels = []
    for part in _chosen(_parts(chart, rows), shown):
        panels.append(_panel(part, axis, looks))
    return panels, looks


def _usual_chart(table: pd.DataFrame) -> Chart:
    """A table by period that does not say how it is drawn gets a line for each number."""
    numbers = []
    words = []
    for name in table.columns.drop("period", errors="ignore"):
        if pd.api.types.is_numeric_dtype(table[name]):
            numbers.append(name)
        else:
            words.append(name)
    if "period" not in table or not numbers or len(words) > 1:
        raise InputError("This analysis has no chart. Leave out --chart for its table.")
    if words:
        return Chart("period", lines=numbers, panels=words[0])
    return Chart("period", lines=numbers, apart=True)


def _stacks(chart: Chart) -> Mapping[str, Sequence[str]]:
    if isinstance(chart.bars, Mapping):
        return chart.bars
    return {name: [name] for name in chart.bars}


def _check_columns(chart: Chart, rows: pd.DataFrame) -> None:
    for field in ("lines", "bands", "bars", "marks"):
        if isinstance(getattr(chart, field), str):
            raise ModelError(f"The chart's '{field}' must be a list, not a single name.")
    numbers = [*chart.lines, *chart.marks]
    for band in chart.bands:
        if isinstance(band, str) or len(band) != 2:
            raise ModelError("Each of the chart's bands must be a pair of columns.")
        numbers += band
    for columns in _stacks(chart).values():
        numbers += columns
    if not numbers:
        raise ModelError("The chart has no lines, bands or bars.")
    for name in (chart.x, chart.panels, chart.by, *numbers):
        if name is not None and list(rows.columns).count(name) != 1:
            raise ModelError(f"The chart needs one column {name!r} in its table.")
    for name in numbers:
        if not pd.api.types.is_numeric_dtype(rows[name]):
            raise ModelError(f"The chart draws the column {name!r}, which does not hold numbers.")


@dataclass(frozen=True, eq=False)
class _Part:
    """What goes into one panel. `subjects` are the names by which a user may ask for it."""

    title: str
    subjects: tuple[str, ...]
    chart: Chart
    rows: pd.DataFrame


def _parts(chart: Chart, rows: pd.DataFrame) -> list[_Part]:
    parts = [_Part("", (), chart, rows)]
    if chart.panels is not None:
        parts = []
        for value, own in rows.groupby(chart.panels, sort=False):
            parts.append(_Part(str(value), (str(value),), chart, own))
    if not chart.apart:
        return parts
    separate = []
    for part in parts:
        for name in chart.lines:
            subjects = (*part.subjects, name)
            alone = replace(chart, lines=[name])
            separate.append(_Part(": ".join(subjects), subjects, alone, part.rows))
    return separate


def _chosen(parts: list[_Part], shown: Sequence[str]) -> list[_Part]:
    """The panels of the names in `shown`, in that order; all, if it names none of them."""
    kept = []
    for name in shown:
        for part in parts:
            if name in part.subjects and part not in kept:
                kept.append(part)
    return kept or parts


@dataclass(frozen=True, eq=False)
class _Axis:
    """The horizontal axis: of numbers, of dates on a `timeline`, or of `names`."""

    timeline: Timeline | None = None
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, column: "pd.Series[str]") -> "_Axis":
        if pd.api.types.is_numeric_dtype(column):
            return cls()
        labels = tuple(column.astype(str).unique())
        if isinstance(column.dtype, pd.CategoricalDtype):
            return cls(names=labels)
        if all(label.lstrip("-").isdigit() for label in labels):
            return cls()
        try:
            frequencies = {Frequency.of(parse_period(label, None)) for label in labels}
        except InputError:
            return cls(names=labels)
        if len(frequencies) > 1:
            return cls(names=labels)
        return cls(timeline=Timeline(frequencies.pop()))

    def places(self, column: "pd.Series[str]") -> Array:
        if self.names:
            return np.array([self.names.index(str(label)) for label in column], dtype=float)
        if self.timeline is not None:
            return self.timeline.numbers(column.astype(str)).astype(float)
        return column.to_numpy(dtype=float)

    def ticks(self, places: Array) -> Ticks | None:
        """None leaves dates to the panel."""
        if self.names:
            step = -(-len(self.names) // _MOST_TICKS)
            return [(float(place), name) for place, name in enumerate(self.names)][::step]
        places = places[np.isfinite(places)]
        if self.timeline is not None or not len(places) or places.min() == places.max():
            return None
        whole = bool((places == places.round()).all())
        return ticks(places.min(), places.max(), 5, whole=whole)


def _look(looks: dict[str, Style], label: str) -> str:
    """Give a label the next colour, unless it has one from an earlier panel."""
    coloured = sum(style is not OUTCOME for style in looks.values())
    looks.setdefault(label, plain_style(coloured))
    return label


def _panel(part: _Part, axis: _Axis, looks: dict[str, Style]) -> Panel:
    chart = part.chart
    places = axis.places(part.rows[chart.x])
    bands = _bars(chart, part.rows, places, looks)
    if bands and chart.lines and chart.by is None and not chart.apart:
        looks.setdefault(chart.lines[0], OUTCOME)
    if "data" in chart.lines and chart.by is None and not chart.apart:
        looks.setdefault("data", OUTCOME)

    groups = {"": part.rows}
    if chart.by is not None:
        groups = {str(value): own for value, own in part.rows.groupby(chart.by, sort=False)}
    lines = []
    for group, rows in groups.items():
        x = axis.places(rows[chart.x])
        order = np.argsort(x, kind="stable")
        labels = _line_labels(chart, group)
        for label, name in zip(labels, chart.lines, strict=True):
            y = rows[name].to_numpy(dtype=float)
            lines.append(Line(_look(looks, label), x[order], y[order], fine=len(x) > 300))
        for edges in chart.bands:
            low, high = rows[list(edges)].to_numpy(dtype=float)[order].T
            known = np.isfinite(low + high)
            label = _look(looks, labels[0] if labels else group)
            bands.append(Band(label, x[order][known], low[known], high[known]))

    heights = [line.y for line in lines]
    for band in bands:
        heights += [band.low, band.high]
    if chart.reference is not None:
        heights.append(np.array([chart.reference], dtype=float))
    limits = padded(*heights)
    for name in chart.marks:
        looks.setdefault(name, OUTCOME._replace(dashes=(2, 2)))
        place = float(part.rows[name].iloc[0])
        lines.append(Line(name, np.full(2, place), np.array(limits), fine=True))
    return Panel(
        part.title,
        chart.unit,
        limits,
        lines,
        bands,
        reference=chart.reference,
        timeline=axis.timeline,
        x_ticks=axis.ticks(places),
    )


def _line_labels(chart: Chart, group: str) -> list[str]:
    """What the legend calls each line. One that its panel's title names needs no label."""
    if chart.apart or (chart.by is not None and len(chart.lines) == 1):
        return [group]
    if chart.by is None:
        return list(chart.lines)
    return [f"{group}: {name}" for name in chart.lines]


def _bars(chart: Chart, rows: pd.DataFrame, places: Array, looks: dict[str, Style]) -> list[Band]:
    """Each label's bars are one band, which has no height between them."""
    order = np.argsort(places, kind="stable")
    gaps = np.diff(np.unique(places))
    half = _HALF_BAR * (gaps.min() if len(gaps) else 1.0)
    x = (places[order, None] + np.array([-half, -half, half, half])).ravel()
    above = np.zeros(len(rows))
    below = np.zeros(len(rows))
    bars = []
    for label, columns in _stacks(chart).items():
        height = rows[list(columns)].sum(axis=1).to_numpy(dtype=float)[order]
        base = np.where(height >= 0, above, below)
        top = np.column_stack([base, base + height, base + height, base]).ravel()
        bars.append(Band(_look(looks, label), x, np.repeat(base, 4), top, 0.9, in_legend=True))
        above = above + height.clip(min=0)
        below = below + height.clip(max=0)
    return bars


def _columns(panels: Sequence[Panel]) -> int:
    crowded = len(panels[0].x_ticks or ()) > 8
    # Bars over many periods need the width.
    stacked = any(band.in_legend and len(band.x) > 100 for band in panels[0].bands)
    if len(panels) == 4 or (len(panels) <= 12 and (crowded or stacked)):
        return 2
    if len(panels) <= 9:
        return 3
    if len(panels) <= 20:
        return 4
    if len(panels) == 49:
        return 7
    return 6
