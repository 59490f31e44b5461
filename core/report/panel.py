"""A chart as plain data, which `svg` draws for the page and `figure` for matplotlib.

The page has over a hundred charts. matplotlib takes ten times as long to draw those as the rest
of the report takes to write.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from macrorace.scoring.sample import Floats, label


@dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks the line. A model of None is the outcome. Hairs are many short, thin paths."""

    model: str | None
    x: Floats
    y: Floats
    hairs: bool = False

    def marked_points(self, slot: int) -> list[int]:
        """A few points for markers, staggered by model; and any that no line would reach."""
        drawn = np.pad(np.isfinite(self.y), 1)
        ends = drawn[1:-1] & ~drawn[2:]
        if self.hairs:
            return [int(i) for i in np.flatnonzero(ends)]
        points = np.flatnonzero(drawn[1:-1])
        step = max(len(points) // 4, 1) if len(points) > 5 else max(len(points), 1)
        spaced = points[::-1][(3 * slot) % step if len(points) > 5 else 0 :: step]
        return sorted({*spaced.tolist(), *np.flatnonzero(ends & ~drawn[:-2]).tolist()})


@dataclass(frozen=True, eq=False)
class Band:
    model: str
    x: Floats
    low: Floats
    high: Floats
    opacity: float = 0.18


@dataclass(frozen=True, eq=False)
class Panel:
    """With `dates`, x counts quarters as `sample.number` does. Lines may leave `limits`."""

    title: str
    unit: str
    limits: tuple[float, float]
    lines: Sequence[Line] = ()
    bands: Sequence[Band] = ()
    reference: float | None = None
    dates: bool = True

    def x_limits(self) -> tuple[float, float]:
        parts = [*(line.x for line in self.lines), *(band.x for band in self.bands)]
        x = np.concatenate([*parts, []])
        x = x[np.isfinite(x)]
        low, high = (float(x.min()), float(x.max())) if len(x) else (0.0, 1.0)
        return (low - 1, high + 1) if low == high else (low, high)

    def x_ticks(self) -> list[tuple[float, str]]:
        low, high = self.x_limits()
        if not self.dates:
            return ticks(low, high, whole=True) if high > 1 else [(0, "0"), (0.5, "0.5"), (1, "1")]
        step = next((s for s in (1, 2, 4, 8, 20, 40, 80) if high - low <= 5.5 * s), 200)
        quarters = range(math.ceil(low / step) * step, int(high) + 1, step)
        return [(q, label(q) if step < 4 else str(q // 4)) for q in quarters]


def ticks(
    low: float, high: float, most: int = 6, *, whole: bool = False
) -> list[tuple[float, str]]:
    """Round numbers that cut a range into at most `most` steps, with their labels."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(k * power for k in (1, 2, 5, 10, 20) if high - low <= most * k * power)
    step = max(step, 1.0) if whole else step
    steps = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [(i * step, f"{i * step:.7g}".replace("-", "−")) for i in steps]


def padded(*values: Floats) -> tuple[float, float]:
    """Limits with a margin around all the finite values."""
    joined = np.concatenate([*values, []])
    joined = joined[np.abs(joined) < 1e150]
    low, high = (float(joined.min()), float(joined.max())) if len(joined) else (0.0, 0.0)
    flat = high - low <= 1e-9 * max(abs(low), abs(high), 1.0)
    margin = max(abs(low), 1.0) / 10 if flat else (high - low) / 20
    return low - margin, high + margin


def framing(lines: Sequence[Line], featured: Collection[str]) -> tuple[float, float]:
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
