"""A series in units of its own recent volatility.

With x the series on its scored scale and without its seasons, d(t) = x(t) − x(t−1), and ewm an
exponentially weighted mean:

    m = ewm(d), or zero for a series that is not logged
    s = 1.25 ewm(|d − m(−1)|)
    z(k) = (the mean of the last k values of d − m) / s, clipped to ±4
    y(h) = ((x(+h) − x) / h − m) / s, clipped to ±4

A stationary series is modelled in levels: d = x, m = ewm(x), and y(h) = (x(+h) − m) / s.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.common.window import NEGLIGIBLE, ScoredWindow
from macrorace_plugins.benchmarks.local.series import without_seasons

CLIP = 4.0
# A normal variable's standard deviation over its mean absolute deviation.
_ABSOLUTE_TO_STANDARD = 1.25
# By periods in a year: the k of a short, a medium and a long mean.
SPANS = {1: (1, 2, 3), 4: (1, 4, 12), 12: (1, 12, 36)}


@dataclass(frozen=True, eq=False, kw_only=True)
class ScaledSeries:
    """Each array runs over the window's periods, and is NaN where it is not defined.

    Attributes:
        season: What the seasons added to the series' last value.
        seasons: What they add to each change in the coming year.
        z: (span, period).
    """

    stationary: bool
    x: Array
    m: Array
    s: Array
    z: Array
    season: float
    seasons: Array

    def regressand(self, horizon: int) -> Array:
        later = np.full(len(self.x), np.nan)
        later[:-horizon] = self.x[horizon:]
        move = later if self.stationary else (later - self.x) / horizon
        return np.asarray(np.clip((move - self.m) / self.s, -CLIP, CLIP))


def scale_series(window: ScoredWindow, name: str, gain: float) -> ScaledSeries:
    """`gain` is the weight of the latest period. The series needs three values."""
    per_year = window.frequency.per_year
    raw = window.select([name])[:, 0]
    stop = len(raw) - window.gap(name)
    start = stop - window.length(name)
    levels = raw[start:stop]
    stationary = window.is_stationary(name)
    if stationary:
        adjusted, pattern = without_seasons(levels[:, None], per_year)
        x = d = adjusted[:, 0]
        seasons = np.diff(pattern, axis=0, prepend=pattern[-1:])
    else:
        changes, seasons = without_seasons(np.diff(levels)[:, None], per_year)
        d = changes[:, 0]
        x = np.append(levels[0], d).cumsum()
    has_mean = stationary or window.scale.is_log(name)
    m = _weighted_mean(d, gain) if has_mean else np.zeros(len(d))
    s = _ABSOLUTE_TO_STANDARD * _weighted_mean(np.abs(d[1:] - m[:-1]), gain)
    s[s <= NEGLIGIBLE * np.abs(levels).max()] = np.nan

    def placed(values: Array) -> Array:
        """On the window's periods, ending where the series does."""
        full = np.full(len(raw), np.nan)
        full[stop - len(values) : stop] = values
        return full

    m, s = placed(m), placed(s)
    sums = np.append(0.0, d.cumsum())
    means = np.array([placed((sums[k:] - sums[:-k]) / k) for k in SPANS[per_year]])
    return ScaledSeries(
        stationary=stationary,
        x=placed(x),
        m=m,
        s=s,
        z=np.clip((means - m) / s, -CLIP, CLIP),
        season=float(levels[-1] - x[-1]),
        seasons=seasons[:, 0],
    )


def _weighted_mean(values: Array, gain: float) -> Array:
    """As pandas' `ewm(alpha=gain).mean()`, which takes many times as long."""
    weights, totals = _weights(len(values), gain)
    return np.asarray(np.convolve(values, weights)[: len(values)] / totals)


@lru_cache(maxsize=64)
def _weights(count: int, gain: float) -> tuple[Array, Array]:
    weights = np.asarray((1 - gain) ** np.arange(count), dtype=np.float64)
    return weights, weights.cumsum()
