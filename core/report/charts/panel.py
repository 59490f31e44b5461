"""A chart as plain data, and the one routine that draws it.

`Panel.draw` settles the scales, ticks, styles, markers and order. A `Surface` only puts them down:
`figure` on matplotlib's axes, and `svg` in the page, whose hundred charts would take matplotlib
several times as long as the whole report takes to write.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from macrorace.report.charts.palette import CROWD, OUTCOME, Style
from macrorace.scoring.timeline import Timeline
from macrorace.toolkit.arrays import Array

Limits = tuple[float, float]
Ticks = list[tuple[float, str]]

# What rounding leaves of a response or a growth rate of zero.
_NOISE = 1e-12


@dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks the line. A model of None is the outcome. Hairs are many short, thin paths.

    A `thin` line is one of a crowd, and a `fine` one has too many points for a broad stroke.
    """

    model: str | None
    x: Array
    y: Array
    hairs: bool = False
    thin: bool = False
    fine: bool = False

    def style(self, styles: Mapping[str, Style]) -> Style:
        return OUTCOME if self.model is None else styles.get(self.model, CROWD)

    def marked_points(self, slot: int) -> list[int]:
        """A few points for markers, staggered by model; and any that no line would reach."""
        drawn = np.concatenate([[False], np.isfinite(self.y), [False]])
        ends = drawn[1:-1] & ~drawn[2:]
        if self.hairs or self.thin:
            return [int(i) for i in np.flatnonzero(ends)]
        points = np.flatnonzero(drawn[1:-1])
        step = max(len(points) // 4, 1) if len(points) > 5 else max(len(points), 1)
        spaced = points[::-1][(3 * slot) % step if len(points) > 5 else 0 :: step]
        return sorted({*spaced.tolist(), *np.flatnonzero(ends & ~drawn[:-2]).tolist()})


@dataclass(frozen=True, eq=False)
class Band:
    model: str
    x: Array
    low: Array
    high: Array
    opacity: float = 0.18
    in_legend: bool = False


def fan_bands(model: str, x: Array, fields: Array) -> list[Band]:
    """The 90% and 50% bands, from a row per period of the point and its four quantiles."""
    known = np.isfinite(fields).all(axis=1)
    x, (_, q05, q25, q75, q95) = x[known], fields[known].T
    return [Band(model, x, q05, q95), Band(model, x, q25, q75, 0.3)] if len(x) > 1 else []


def crowd(lines: Sequence[Line], named: Collection[str], label: str = "other models") -> list[Line]:
    """The lines of `named` models, over all the others joined into one grey line."""
    rest = [line for line in lines if line.model not in named]
    if not rest:
        return list(lines)
    x = np.concatenate([np.append(line.x, np.nan) for line in rest])
    y = np.concatenate([np.append(line.y, np.nan) for line in rest])
    return [Line(label, x, y, thin=True), *(line for line in lines if line.model in named)]


def extremes(lines: Sequence[Line]) -> list[Line]:
    """The lowest and the highest of these lines in each period."""
    x = np.concatenate([line.x for line in lines])
    y = np.concatenate([line.y for line in lines])
    periods, places = np.unique(x, return_inverse=True)
    low = np.full(len(periods), np.nan)
    high = low.copy()
    np.fmin.at(low, places, y)
    np.fmax.at(high, places, y)
    return [Line("lowest", periods, low), Line("highest", periods, high)]


class Surface(Protocol):
    """What a panel is drawn on, in the units of its data. `frame` comes first."""

    def frame(self, x: Limits, y: Limits, x_ticks: Ticks, y_ticks: Ticks) -> None: ...
    def area(self, x: Array, y: Array, style: Style, opacity: float) -> None: ...
    def rule(self, y: float) -> None: ...
    def line(self, line: Line, style: Style, marked: list[int]) -> None: ...


@dataclass(frozen=True, eq=False)
class Panel:
    """With a `timeline`, x counts its periods. Lines may leave `limits`."""

    title: str
    unit: str
    limits: Limits
    lines: Sequence[Line] = ()
    bands: Sequence[Band] = ()
    reference: float | None = None
    timeline: Timeline | None = None
    x_ticks: Ticks | None = None

    def draw(self, surface: Surface, styles: Mapping[str, Style], y_steps: int = 6) -> None:
        x = np.concatenate([*(line.x for line in self.lines), *(b.x for b in self.bands), []])
        x = x[np.isfinite(x)]
        low, high = (float(x.min()), float(x.max())) if len(x) else (0.0, 1.0)
        span = (low - 1, high + 1) if low == high else (low, high)
        surface.frame(span, self.limits, self._x_ticks(*span), ticks(*self.limits, y_steps))
        for band in self.bands:
            x = np.concatenate([band.x, band.x[::-1]])
            y = np.concatenate([band.low, band.high[::-1]])
            known = np.isfinite(y)
            surface.area(x[known], y[known], styles.get(band.model, CROWD), band.opacity)
        if self.reference is not None:
            surface.rule(self.reference)
        for line in self.lines:
            style = line.style(styles)
            surface.line(line, style, line.marked_points(style.slot) if style.marker else [])

    def _x_ticks(self, low: float, high: float) -> Ticks:
        if self.x_ticks is not None:
            return self.x_ticks
        if self.timeline is None:
            return ticks(low, high, whole=True) if high > 1 else ticks(0, 1, 2)
        year, label = self.timeline.year, self.timeline.label
        steps = [max(int(years * year), 1) for years in (0, 0.25, 0.5, 1, 2, 5, 10, 20)]
        step = next((s for s in steps if high - low <= 5.5 * s), 50 * year)
        periods = range(math.ceil(low / step) * step, int(high) + 1, step)
        return [(t, label(t) if step < year else str(t // year)) for t in periods]


def ticks(low: float, high: float, most: int = 6, *, whole: bool = False) -> Ticks:
    """Round numbers that cut a range into at most `most` steps, with their labels."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(k * power for k in (1, 2, 5, 10, 20) if high - low <= most * k * power)
    step = max(step, 1.0) if whole else step
    steps = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [(i * step, f"{i * step:.7g}".replace("-", "−")) for i in steps]


def padded(*values: Array) -> Limits:
    """Limits with a margin around all the finite values."""
    joined = np.concatenate([*values, []])
    joined = joined[np.abs(joined) < 1e150]
    low, high = (float(joined.min()), float(joined.max())) if len(joined) else (0.0, 0.0)
    flat = high - low <= max(1e-9 * max(abs(low), abs(high)), _NOISE)
    margin = (abs(low) if abs(low) > _NOISE else 1.0) / 10 if flat else (high - low) / 20
    return low - margin, high + margin


def framing(lines: Sequence[Line], featured: Collection[str]) -> Limits:
    """Limits that hold the outcome, most models, and the featured ones unless they ran away."""
    drawn = [(line.model, line.y[np.isfinite(line.y)]) for line in lines]
    ranges = [(model, np.array([y.min(), y.max()])) for model, y in drawn if len(y)]
    forecasts = np.array([extent for model, extent in ranges if model]).reshape(-1, 2)
    core = [extent for model, extent in ranges if model is None]
    if len(forecasts):
        lows, highs = np.sort(forecasts, axis=0).T
        quarter = (len(forecasts) + 1) // 4
        core.append(np.array([lows[quarter], highs[-1 - quarter]]))
    low, high = padded(*core)
    reach = (high - low) / 2
    near = [e.clip(low - reach, high + reach) for model, e in ranges if model in featured]
    return padded(*core, *near)
