"""A panel as inline SVG. A model's marks carry the class `m<slot>`, which the page styles."""

import numpy as np
from markupsafe import Markup, escape

from macrorace.report.escape import plain
from macrorace.report.palette import OUTCOME, Style
from macrorace.report.panel import Line, Panel, ticks
from macrorace.scoring.sample import Floats

# Coordinates are whole numbers, three to a pixel, which keeps the page small.
_LEFT, _RIGHT, _TOP, _BOTTOM, _INSET = 80, 36, 20, 72, 24
_SHAPES = {
    "o": "m-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0",
    "s": "m-8-8h16v16h-16z",
    "D": "m0-11l11 11-11 11-11-11z",
    "^": "m0-11l11 19h-22z",
    "v": "m0 11l11-19h-22z",
    "P": "m-4-11h8v7h7v8h-7v7h-8v-7h-7v-8h7z",
    "X": "m0-5l6-6 5 5-6 6 6 6-5 5-6-6-6 6-5-5 6-6-6-6 5-5z",
}


def swatch(style: Style) -> Markup:
    """A sample of a model's line, to stand beside its name."""
    marker = f'<path class="dot" d="M42 15{_SHAPES[style.marker]}"/>' if style.marker else ""
    return Markup(
        f'<svg class="swatch {_class(style)}" viewBox="0 0 84 30" aria-hidden="true">'
        f'<path class="line" d="M0 15h84"/>{marker}</svg>'
    )


def draw(panel: Panel, styles: dict[str, Style], width: int, height: int) -> Markup:
    """`width` and `height` are the pixels at which text has its intended size."""
    width, height = 3 * width, 3 * height
    y_ticks = ticks(*panel.limits, 6 if height > 450 else 4)
    left = max(_LEFT, 24 + 26 * max(len(text) for _, text in y_ticks))
    across, down = width - left - _RIGHT, height - _TOP - _BOTTOM
    (x0, x1), (y0, y1) = panel.x_limits(), panel.limits

    def place(x: Floats, y: Floats) -> Floats:
        with np.errstate(over="ignore"):
            rise = np.clip((y - y0) / (y1 - y0), -20, 20)
        run = _INSET + (x - x0) / (x1 - x0) * (across - 2 * _INSET)
        return np.column_stack([run, down * (1 - rise)]).round()

    def pixel(x: float, y: float) -> list[int]:
        return [int(value) for value in place(np.array([x]), np.array([y]))[0]]

    axes = []
    for value, text in y_ticks:
        y = _TOP + pixel(x0, value)[1]
        axes.append(f'<path class="grid" d="M{left} {y}h{across}"/>')
        axes.append(f'<text class="y" x="{left - 15}" y="{y + 11}">{text}</text>')
    for value, text in panel.x_ticks():
        x = left + pixel(value, y0)[0]
        axes.append(f'<path class="tick" d="M{x} {_TOP + down}v14"/>')
        axes.append(f'<text x="{x}" y="{height - 18}">{text}</text>')
    marks: list[str] = []
    for band in panel.bands:
        edge = place(np.r_[band.x, band.x[::-1]], np.r_[band.low, band.high[::-1]])
        marks.append(
            f'<path fill="{styles[band.model].colour}" opacity="{band.opacity}" '
            f'd="{_path(edge[np.isfinite(edge).all(axis=1)])}"/>'
        )
    if panel.reference is not None:
        marks.append(f'<path class="zero" d="M0 {pixel(x0, panel.reference)[1]}h{across}"/>')
    for line in panel.lines:
        style = OUTCOME if line.model is None else styles[line.model]
        marks.append(_line(line, place(line.x, line.y), style))
    name = escape(plain(f"{panel.title}. {panel.unit}"))
    # The inner svg clips what leaves the limits.
    return Markup(
        f'<svg class="chart" viewBox="0 0 {width} {height}" role="img" aria-label="{name}">'
        f'{"".join(axes)}<svg x="{left}" y="{_TOP}" width="{across}" height="{down}">'
        f"{''.join(marks)}</svg></svg>"
    )


def _class(style: Style) -> str:
    return "outcome" if style is OUTCOME else f"m{style.slot}"


def _line(line: Line, points: Floats, style: Style) -> str:
    marked = points[line.marked_points(style.slot)].astype(int).tolist() if style.marker else []
    dots = "".join(f"M{x} {y}{_SHAPES[style.marker]}" for x, y in marked)
    return (
        f'<g class="{_class(style)}{" hairs" * line.hairs}">'
        f"<title>{escape(plain(line.model or 'Outcome'))}</title>"
        f'<path class="line" d="{_path(points)}"/><path class="dot" d="{dots}"/></g>'
    )


def _path(points: Floats) -> str:
    """Relative moves are short. After a NaN the pen lifts."""
    drawn = np.isfinite(points.sum(axis=1))
    lifts = (~np.r_[False, drawn[:-1]])[drawn].tolist()
    moves = np.diff(points[drawn].astype(int), axis=0, prepend=0).tolist()
    # Pairs that follow a move are lines.
    text = "".join(f"{'m' if up else ' '}{x} {y}" for up, (x, y) in zip(lifts, moves, strict=True))
    return text.replace(" -", "-")
