"""Tests of whether a forecast could have been bettered with what its maker knew.

Each is a regression y = X b + u with the null b = 0, and the equal-weighted cosine variance of
Lazarus, Lewis, Stock and Watson (2018):

    V = Σ Λ(j) Λ(j)' / ν,   Λ(j) = √(2/n) Σ cos(π j (t − ½) / n) x(t) u(t),   j = 1, ..., ν.

For k restrictions, (ν − k + 1) / (k ν) times the Wald statistic is F(k, ν − k + 1). Series are laid
out as in `significance`.
"""

from functools import lru_cache
from math import erfc, sqrt

import numpy as np

from macrorace.scoring.significance import (
    ROUNDING,
    Verdict,
    centred,
    not_available,
    origins_needed,
    t_tail,
    too_few,
)
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.regression import bartlett, long_run

_MOST_LEVERAGE = 0.75


def bias(errors: Array, horizon: int) -> Verdict:
    """A mean error of zero, two-sided. `intercept` is the mean."""
    errors = errors[~np.isnan(errors)]
    if obstacle := _obstacle(errors, horizon, "the error"):
        return obstacle
    statistic, terms = t_of_mean(errors, horizon)
    return Verdict(statistic, 2 * t_tail(abs(statistic), terms), intercept=float(errors.mean()))


def bias_newey_west(errors: Array, horizon: int) -> Verdict:
    """`bias` as the Bank of England reports it: Bartlett weights to lag h − 1, a normal p-value."""
    seen = errors[~np.isnan(errors)]
    if obstacle := _obstacle(seen, horizon, "the error"):
        return obstacle
    statistic = float(seen.sum()) / sqrt(long_run(centred(errors), bartlett(horizon - 1))[0, 0])
    return Verdict(statistic, erfc(abs(statistic) / sqrt(2)), intercept=float(seen.mean()))


def encompassing(errors: Array, published: Array, horizon: int) -> Verdict:
    """That a model adds nothing to a published forecast, one-sided.

    The t-ratio of e₀ (e₀ − e₁) (Harvey, Leybourne and Newbold 1998). `slope` is the weight on the
    model in the average of the two that would have had the smallest squared error.
    """
    seen = ~np.isnan(errors)
    published, gap = published[seen], (published - errors)[seen]
    if len(gap) and np.abs(gap).max() <= ROUNDING * np.abs(published).max():
        return not_available("identical forecasts")
    if obstacle := _obstacle(published * gap, horizon, "the gain"):
        return obstacle
    statistic, terms = t_of_mean(published * gap, horizon)
    return Verdict(statistic, t_tail(statistic, terms), slope=float(published @ gap / (gap @ gap)))


def best_average(errors: Array, published: Array) -> tuple[float, float]:
    """The model's share, from 0 to 1, in the best average of the two, and the part of RMSE saved.

    The unbounded weight of `encompassing` can be huge where the two forecasts barely differ.
    """
    gap = published - errors
    share = float(np.clip(published @ gap / (gap @ gap), 0, 1))
    averaged = published - share * gap
    return share, 1 - sqrt((averaged @ averaged) / (published @ published))


def mincer_zarnowitz(forecast: Array, actual: Array, horizon: int) -> Verdict:
    """a = 0 and b = 1 in actual = a + b · forecast + u."""
    seen = ~np.isnan(forecast)
    forecast, actual = forecast[seen], actual[seen]
    if obstacle := _obstacle(forecast, horizon, "the forecast"):
        return obstacle
    from scipy.special import fdtrc

    unit = max(np.abs(forecast).max(), np.abs(actual).max())
    line, effects, scores = _regress((actual - forecast) / unit, forecast / unit, horizon)
    variance, terms = _cosine_variance(scores, horizon)
    if np.abs(scores).max() <= ROUNDING or np.linalg.det(variance / variance.trace()) <= 1e-14:
        return not_available("the forecast fits the outcome exactly")
    statistic = float(effects @ np.linalg.solve(variance, effects)) * (terms - 1) / (2 * terms)
    p_value = float(fdtrc(2, terms - 1, statistic))
    return Verdict(statistic, p_value, intercept=float(line[0] * unit), slope=1 + line[1])


def revisions(latest: Array, previous: Array, horizon: int) -> Verdict:
    """b = 0 in latest = a + b · previous + u, two-sided (Nordhaus 1987).

    The two are successive revisions to the forecast of one period. With b > 0 news was taken in
    too slowly, and with b < 0 too fast.
    """
    seen = ~np.isnan(latest)
    latest, previous = latest[seen], previous[seen]
    if obstacle := _obstacle(previous, horizon, "the revision"):
        return obstacle
    line, effects, scores = _regress(latest, previous, horizon)
    if np.abs(scores[:, 1]).max() <= ROUNDING * np.abs(latest).max():
        return not_available("one revision gives the next exactly")
    variance, terms = _cosine_variance(scores[:, 1:], horizon)
    statistic = float(effects[1]) / sqrt(variance[0, 0])
    return Verdict(statistic, 2 * t_tail(abs(statistic), terms), intercept=line[0], slope=line[1])


def _obstacle(series: Array, horizon: int, what: str) -> Verdict | None:
    if len(series) < origins_needed(horizon):
        return too_few(len(series), origins_needed(horizon))
    if np.ptp(series) <= ROUNDING * np.abs(series).max():
        return not_available(f"{what} never varies")
    return None


def t_of_mean(series: Array, horizon: int) -> tuple[float, int]:
    """The t-ratio and its degrees of freedom."""
    series = series / np.abs(series).max()
    variance, terms = _cosine_variance(series[:, None], horizon)
    return float(series.mean()) / (sqrt(variance[0, 0]) or ROUNDING), terms


def _regress(y: Array, x: Array, horizon: int) -> tuple[tuple[float, float], Array, Array]:
    """The intercept and slope; and, on orthonormal regressors, the coefficients and x(t) u(t)."""
    n, size = len(x), np.abs(x).max()
    x = x / size
    mean, spread = x.mean(), x.std()
    design = np.column_stack([np.ones(n), (x - mean) / spread])
    effects = y @ design / n
    # Residuals are smaller than errors, the more so where the h errors that overlap pull the line.
    leverage = np.minimum(horizon * (design**2).sum(axis=1) / n, _MOST_LEVERAGE)
    residuals = (y - design @ effects) / (1 - leverage)
    line = float(effects[0] - effects[1] * mean / spread), float(effects[1] / (spread * size))
    return line, effects, design * residuals[:, None]


def _cosine_variance(scores: Array, horizon: int) -> tuple[Array, int]:
    """The variance of the columns' means, and ν: 0.4 n^(2/3), or fewer for a long horizon."""
    n = len(scores)
    terms = max(min(int(0.4 * n ** (2 / 3)), n // (3 * horizon)), 3)
    weighted = cosines(n, terms) @ scores
    return weighted.T @ weighted / (terms * n), terms


@lru_cache(maxsize=64)
def cosines(n: int, terms: int) -> Array:
    """The slowest waves over n origins, as orthonormal rows that each sum to zero."""
    angles = np.pi * np.outer(np.arange(1, terms + 1), np.arange(n) + 0.5) / n
    return np.asarray(sqrt(2 / n) * np.cos(angles))
