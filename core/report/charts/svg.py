"""A panel as inline SVG that fills any width, with text, strokes and markers at their own size.

Text and markers are placed in per cent. Lines are drawn on a grid of whole numbers, which keeps
the page small, and the browser stretches that grid. All of a chart's marks lie in one box, `.plot`,
so the page's script fits the axis to other models by moving that box and rewriting the ticks.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np
from markupsafe import Markup, escape

from macrorace.report.charts.palette import CROWD, OUTCOME, Style
from macrorace.report.charts.panel import Limits, Line, Panel, Ticks, padded
from macrorace.report.escape import plain
from macrorace.toolkit.arrays import Array

# The grid is finer from top to bottom, since the script may magnify it that way.
_ACROSS, _DOWN = 2000, 20000
_GRID = f'<svg viewBox="0 0 {_ACROSS} {_DOWN}" preserveAspectRatio="none">'
# Room for a marker at either end.
_INSET = 0.015 * _ACROSS
# How many frames a line may run above or below the frame, and one that the reader can choose.
_REACH, _REACH_IF_CHOSEN = 20, 10_000
# Ticks with more letters than this do not fit under a narrow chart.
_MOST_LETTERS = 40
_SHAPES = {
    "o": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "s": "m-2.7-2.7h5.4v5.4h-5.4z",
    "D": "m0-3.7l3.7 3.7-3.7 3.7-3.7-3.7z",
    "^": "m0-3.7l3.7 6.4h-7.4z",
    "v": "m0 3.7l3.7-6.4h-7.4z",
    "P": "m-1.3-3.7h2.6v2.4h2.4v2.6h-2.4v2.4h-2.6v-2.4h-2.4v-2.6h2.4z",
    "X": "m0-1.7l2-2 1.7 1.7-2 2 2 2-1.7 1.7-2-2-2 2-1.7-1.7 2-2-2-2 1.7-1.7z",
}
_SHAPE_IDS = {marker: f"k{number}" for number, marker in enumerate(_SHAPES)}


def markers() -> Markup:
    """The shapes that charts refer to, once for a page."""
    shapes = [f'<path id="{_SHAPE_IDS[marker]}" d="{path}"/>' for marker, path in _SHAPES.items()]
    return Markup(f'<svg class="shapes" aria-hidden="true"><defs>{"".join(shapes)}</defs></svg>')


def paint(style: Style) -> Markup:
    """A style as CSS variables. The stylesheet lightens the colour in the dark theme."""
    colour = "var(--ink)" if style.colour == OUTCOME.colour else style.colour
    dashes = " ".join(f"{1.7 * dash:.1f}" for dash in style.dashes)
    return Markup(f"--c:{colour};--dashes:{dashes}" if dashes else f"--c:{colour}")


def swatch(style: Style) -> Markup:
    """A sample of a model's line, to stand beside its name."""
    marker = f'<path d="M14 5{_SHAPES[style.marker]}"/>' if style.marker else ""
    return Markup(
        f'<svg class="swatch {_class(style)}" style="{paint(style)}" viewBox="0 0 28 10" '
        f'aria-hidden="true"><path class="line" d="M0 5h28"/>{marker}</svg>'
    )


def draw(
    panel: Panel,
    styles: Mapping[str, Style],
    height: int,
    *,
    name: Callable[[str], str] = str,
    chosen: Collection[str] | None = None,
) -> Markup:
    """A chart `height` pixels high, whose lines are titled by `name`.

    With `chosen`, the reader switches the models on and off, and the frame holds these at first.
    """
    follows = chosen is not None
    if chosen is not None:
        panel = replace(panel, limits=_holding(panel, chosen))
    svg = _Svg(name, follows)
    panel.draw(svg, styles, 6 if height > 150 else 4)
    label = escape(plain(f"{panel.title}. {panel.unit}"))
    frame = f' data-frame="{panel.limits[0]:.12g} {panel.limits[1]:.12g}"' if follows else ""
    return Markup(
        f'<svg class="chart" style="--height:{height}px;--digits:{svg.digits}" role="img" '
        f'aria-label="{label}"{frame}>{svg.axes}<svg><svg class="plot">{"".join(svg.marks)}'
        "</svg></svg></svg>"
    )


def _holding(panel: Panel, chosen: Collection[str]) -> Limits:
    """Limits around the outcome, the reference and these models, as the script finds them."""
    heights = [line.y for line in panel.lines if line.model is None or line.model in chosen]
    if panel.reference is not None:
        heights.append(np.array([panel.reference]))
    return padded(*heights)


class _Svg:
    def __init__(self, name: Callable[[str], str], follows: bool) -> None:
        self.name, self.follows = name, follows
        self.reach = _REACH_IF_CHOSEN if follows else _REACH
        self.marks: list[str] = []

    def frame(self, x: Limits, y: Limits, x_ticks: Ticks, y_ticks: Ticks) -> None:
        self.x, self.y = x, y
        self.digits = max((len(text) for _, text in y_ticks), default=1)
        tags = ['<g class="ys">']
        for value, text in y_ticks:
            at = f"{100 * (y[1] - value) / (y[1] - y[0]):.1f}%"
            tags.append(f'<line x2="100%" y1="{at}" y2="{at}"/><text y="{at}">{text}</text>')
        letters = sum(len(text) + 1 for _, text in x_ticks)
        tags.append(f'</g><g class="xs{" crowded" if letters > _MOST_LETTERS else ""}">')
        for value, text in x_ticks:
            at = f"{100 * self._across(value) / _ACROSS:.1f}%"
            tags.append(f'<line x1="{at}" x2="{at}" y1="100%" y2="102.5%"/>')
            tags.append(f'<text x="{at}" y="100%">{escape(plain(text))}</text>')
        self.axes = "".join(tags) + "</g>"

    def area(self, x: Array, y: Array, style: Style, opacity: float) -> None:
        edge = _path(self._place(x, y))
        self.marks.append(
            f'<g class="{_class(style)} area" style="{paint(style)};--opacity:{opacity}">'
            f'{_GRID}<path d="{edge}"/></svg></g>'
        )

    def rule(self, y: float) -> None:
        at = f"{100 * (self.y[1] - y) / (self.y[1] - self.y[0]):.3f}%"
        span = self._span(np.array([y]))
        self.marks.append(f'<line class="zero" x2="100%" y1="{at}" y2="{at}"{span}/>')

    def line(self, line: Line, style: Style, marked: list[int]) -> None:
        points = self._place(line.x, line.y)
        classes = [_class(style)]
        if line.hairs:
            classes.append("hairs")
        if line.thin or line.fine:
            classes.append("thin")
        if self.follows and line.model is not None:
            classes.append("optional")
        title = "Outcome" if line.model is None else self.name(line.model)
        dots = []
        for x, y in points[marked].tolist():
            place = f'x="{100 * x / _ACROSS:.4g}%" y="{100 * y / _DOWN:.7g}%"'
            dots.append(f'<use href="#{_SHAPE_IDS[style.marker]}" {place}/>')
        self.marks.append(
            f'<g class="{" ".join(classes)}" style="{paint(style)}"{self._span(line.y)}>'
            f"<title>{escape(plain(title))}</title>"
            f'{_GRID}<path class="line" d="{_path(points)}"/></svg>{"".join(dots)}</g>'
        )

    def _span(self, y: Array) -> str:
        """The lowest and highest value that is drawn, for the script."""
        if not self.follows:
            return ""
        known = y[np.isfinite(y)]
        if not len(known):
            return ""
        low, high = self.y
        ends = (low - self.reach * (high - low), low + self.reach * (high - low))
        lowest, highest = (
            min(max(value, ends[0]), ends[1]) for value in (known.min(), known.max())
        )
        return f' data-span="{lowest:.9g} {highest:.9g}"'

    def _across(self, x: Array | float) -> Array | float:
        first, last = self.x
        return _INSET + (x - first) * ((_ACROSS - 2 * _INSET) / (last - first))

    def _place(self, x: Array, y: Array) -> Array:
        low, high = self.y
        points = np.empty((len(y), 2))
        points[:, 0] = self._across(x)
        with np.errstate(over="ignore"):
            rise = ((y - low) / (high - low)).clip(-self.reach, self.reach)
        points[:, 1] = _DOWN * (1 - rise)
        return points.round()


def _class(style: Style) -> str:
    if style.slot == OUTCOME.slot:
        return "outcome"
    return "mark crowd" if style.slot == CROWD.slot else f"mark m{style.slot}"


def _path(points: Array) -> str:
    """Relative moves are short. After a NaN the pen lifts, and pairs after a move are lines."""
    steps = []
    last_x = last_y = 0.0
    pen = "m"
    for x, y in points.tolist():
        if math.isnan(x + y):
            pen = "m"
            continue
        steps.append(f"{pen}{x - last_x:.0f} {y - last_y:.0f}")
        last_x, last_y, pen = x, y, " "
    return "".join(steps).replace(" -", "-")
