"""Panels as matplotlib figures. pyplot is not used, so no window opens and nothing is kept."""

import io
import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from macrorace.report import tables
from macrorace.report.charts.palette import Style
from macrorace.report.charts.panel import Limits, Line, Panel, Ticks, padded
from macrorace.report.escape import plain
from macrorace.report.evaluation import Evaluation
from macrorace.toolkit.arrays import Array

_MUTED, _RULE = "#555555", "#e3e3e3"


class _NotebookFigure(Figure):
    """A figure that a notebook displays even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def _text(text: object) -> str:
    """Between dollar signs matplotlib would read a name as mathematics."""
    return plain(text).replace("$", r"\$")


def _stroke(style: Style) -> dict[str, Any]:
    return {
        "color": style.colour,
        "linestyle": (0, style.dashes) if style.dashes else "-",
        "marker": style.marker or None,
        "markersize": 4.5,
    }


def _frame(width: float, height: float, title: str, notes: Iterable[str]) -> Figure:
    footer = [part for note in notes for part in textwrap.wrap(_text(note), int(width * 15))]
    below = 0.17 * len(footer) + 0.1
    figure = _NotebookFigure(figsize=(width, height + below), dpi=110, layout="constrained")
    share = below / (height + below)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    figure.suptitle(_text(title), x=0.01, ha="left", fontweight="bold")
    figure.text(0.01, 0.06 / height, "\n".join(footer), va="bottom", size=8.5, color=_MUTED)
    return figure


def _axes(figure: Figure, grid: Literal["x", "y"], *place: int) -> Axes:
    axes: Axes = figure.add_subplot(*place)
    axes.grid(axis=grid, color=_RULE)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(_MUTED)
    axes.tick_params(labelsize=9, left=False, color=_MUTED)
    axes.set_axisbelow(True)
    return axes


def panels_figure(
    panels: Sequence[Panel | None],
    styles: Mapping[str, Style],
    title: str,
    notes: Iterable[str],
    columns: int = 2,
    outcome: str = "outcome",
    words: Callable[[str], str] = str,
) -> Figure:
    """A grid of panels with one legend. None leaves a place empty.

    In the legend `outcome` is the black line, and `words` names the others.
    """
    columns = max(min(columns, len(panels)), 1)
    rows = math.ceil(len(panels) / columns)
    across, down = {1: (7.5, 4.2), 2: (4.8, 3.4)}.get(columns, (3.3, 2.5))
    names = {line.model: line.style(styles) for panel in panels if panel for line in panel.lines}
    names = dict(sorted(names.items(), key=lambda item: item[0] is None))
    # A line with an empty name needs no entry in the legend.
    names.pop("", None)
    keys: list[Line2D | Patch] = [Line2D([], [], **_stroke(style)) for style in names.values()]
    labels = [_text(outcome if name is None else words(name)) for name in names]
    for name in _named_areas(panels):
        keys.append(Patch(color=styles[name].colour))
        labels.append(_text(name))
    labels = [textwrap.fill(label, 24, break_long_words=False) for label in labels]
    width = across * columns + (2.1 if keys else 0)
    figure = _frame(width, max(down * rows, 0.24 * len(keys)) + 0.4, title, notes)
    for place, panel in enumerate(panels, start=1):
        if panel:
            axes = _axes(figure, "y", rows, columns, place)
            axes.set_title(_text(panel.title), loc="left", size=10)
            axes.set_ylabel(textwrap.fill(_text(panel.unit), 34), size=9, color=_MUTED)
            panel.draw(_Plot(axes), styles)
    if keys:
        figure.legend(
            keys, labels, loc="outside right center", frameon=False, fontsize=9, handlelength=3.2
        )
    return figure


def _named_areas(panels: Sequence[Panel | None]) -> list[str]:
    names = []
    for panel in panels:
        for band in panel.bands if panel else ():
            if band.in_legend and band.model not in names:
                names.append(band.model)
    return names


class _Plot(NamedTuple):
    axes: Axes

    def frame(self, x: Limits, y: Limits, x_ticks: Ticks, y_ticks: Ticks) -> None:
        labels = [_text(text) for _, text in x_ticks]
        self.axes.set_xticks([value for value, _ in x_ticks], labels)
        if sum(map(len, labels)) > 40:
            self.axes.tick_params(axis="x", labelrotation=90)
        # The y ticks are left to matplotlib, so that they follow a user's own limits.
        margin = (x[1] - x[0]) / 50
        self.axes.set(xlim=(x[0] - margin, x[1] + margin), ylim=y)

    def area(self, x: Array, y: Array, style: Style, opacity: float) -> None:
        edge = np.column_stack([x, y])
        self.axes.add_collection(PolyCollection([edge], color=style.colour, alpha=opacity, lw=0))

    def rule(self, y: float) -> None:
        self.axes.axhline(y, color=_MUTED, lw=0.8)

    def line(self, line: Line, style: Style, marked: list[int]) -> None:
        thin: dict[str, Any] = (
            {"linestyle": "-", "markersize": 3.5, "lw": 0.9} if line.hairs else {"lw": 1.8}
        )
        thin |= {"markersize": 3, "lw": 0.8, "alpha": 0.75} if line.thin else {}
        thin |= {"lw": 0.8} if line.fine else {}
        self.axes.plot(line.x, line.y, markevery=marked, **_stroke(style) | thin)


def ranking_figure(race: Evaluation) -> Figure:
    """Each model's mean RMSE ratio and its interval. A model without a rank is hollow."""
    standings = [row for row in race.standings if row["place"]]
    pitch = 0.3 if len(standings) <= 30 else 0.17
    labels = []
    for row in standings:
        marks = tables.coverage_name(race, row).removeprefix(row["model"])
        labels.append(f"{tables.rank_text(row)}  {race.name(row['model'])}{marks}")
    yardstick = race.name(race.yardstick)
    title = f"RMSE relative to {yardstick}, with 90% intervals"
    notes = [" ".join(tables.ranking_legend(race, yardstick)), race.measure_words(), race.caveat]
    figure = _frame(8, pitch * len(standings) + 1.1, title, notes)
    axes = _axes(figure, "x")
    bounds = np.array([[r["rmse_ratio"], r["ratio_low"], r["ratio_high"]] for r in standings])
    low, high = padded(np.minimum(bounds.ravel(), 2.5), np.ones(1))
    for y, (row, (ratio, *interval)) in enumerate(zip(standings, bounds, strict=True)):
        style = race.styles[row["model"]]
        axes.plot(interval, [y, y], color=style.colour, lw=2)
        fill = style.colour if row["rank"] else "white"
        axes.plot(ratio, y, marker=style.marker, color=style.colour, mfc=fill, ms=8)
        text = f"{ratio:.3f}" if ratio < 100 else f"{ratio:.2g}"
        axes.text(1.02, y, text, transform=axes.get_yaxis_transform(), va="center", size=9)
    axes.axvline(1, color=_MUTED, lw=0.8, zorder=1)
    axes.set(xlim=(low, high), ylim=(len(standings) - 0.4, -0.6))
    axes.set_yticks(range(len(labels)), [_text(label) for label in labels], ha="left")
    axes.tick_params(axis="y", pad=12 + 5 * max(map(len, labels)))
    return figure
