"""Automatic ARIMA orders, by the algorithm of Hyndman and Khandakar (2008)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from macrorace.spec import ModelError
from macrorace.toolkit import Array, standard_errors
from macrorace_plugins.benchmarks.arma.sarima import Arma, Sarima, Shape, differencing, fit_arma
from macrorace_plugins.benchmarks.arma.stl import decompose
from macrorace_plugins.benchmarks.common.window import NEGLIGIBLE, ScoredWindow, is_regular

Triple = tuple[int, int, int]

_KPSS_CRITICAL = 0.463  # 5%, for stationarity about a level
_STRONG_SEASONALITY = 0.64
_ROOT_MARGIN = 1.01
_SEASONAL_YEARS = 3  # of data, for a seasonal difference and for each seasonal lag
_SHORTEST_AUTOMATIC = 8
# Gains in log-likelihood at which a fit stops: enough to rank models, then to report one.
_ROUGH, _FINE = 1e-3, 1e-9

_STARTS = ((2, 2, 1, 1), (0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


@dataclass(frozen=True)
class ArimaOptions:
    """What the user fixed; None leaves it to the search."""

    order: Triple | None
    seasonal_order: Triple | None
    constant: bool | None
    max_order: int
    max_differences: int


def fit_target(window: ScoredWindow, settings: ArimaOptions, target: str) -> Sarima:
    sample, gap = window.sample([target])
    levels, season = sample[:, 0], window.frequency.per_year
    if settings.order is None:
        window.require(len(levels), _SHORTEST_AUTOMATIC, "automatic ARIMA")
    if window.is_stationary(target):
        settings = replace(settings, max_differences=0)
    d, seasonal_d = _choose_differences(levels, settings, season)
    least, most = _bounds(settings, len(levels), d + seasonal_d, season)
    window.require(len(levels), d + season * seasonal_d + least.size + 2, "this ARIMA model")
    series = np.convolve(levels, differencing(d, seasonal_d, season), mode="valid")
    if np.ptp(series) > NEGLIGIBLE * np.abs(levels).max():
        arma = _search(series, least, most)
    elif any(least.orders):
        raise ModelError("the differenced series is constant, so it has no ARMA terms")
    else:
        arma = fit_arma(series, least._replace(has_mean=settings.constant is not False), _FINE)
    p, q, seasonal_p, seasonal_q, has_mean, _ = arma.shape
    label = f"ARIMA({p},{d},{q})"
    if seasonal_p or seasonal_d or seasonal_q:
        label += f"({seasonal_p},{seasonal_d},{seasonal_q})"
    if has_mean:
        label += " with drift" if d + seasonal_d else " with mean"
    return Sarima(
        names=(target,), gap=gap, label=label, levels=levels, d=d, seasonal_d=seasonal_d, arma=arma
    )


def kpss(series: Array) -> float:
    """The KPSS statistic for stationarity about a level, with 3 √n / 13 lags."""
    count, errors = len(series), series - series.mean()
    error_of_mean = standard_errors(np.ones((count, 1)), errors, int(3 * math.sqrt(count) / 13))[0]
    return float((errors.cumsum() ** 2).sum() / (count**3 * error_of_mean**2))


def seasonal_strength(levels: Array, season: int) -> float:
    """The share of the variance about an STL trend that the seasonal component explains."""
    trend, seasonal = decompose(levels, season)
    detrended = levels - trend
    return float(1 - np.var(detrended - seasonal) / np.var(detrended))


def _choose_differences(levels: Array, settings: ArimaOptions, season: int) -> tuple[int, int]:
    if settings.seasonal_order is not None:
        seasonal_d = settings.seasonal_order[1]
    elif len(levels) < _SEASONAL_YEARS * season or is_regular(levels):
        seasonal_d = 0
    else:
        seasonal_d = int(seasonal_strength(levels, season) > _STRONG_SEASONALITY)
    if settings.order is not None:
        return settings.order[1], seasonal_d
    for d in range(settings.max_differences):
        series = np.convolve(levels, differencing(d, seasonal_d, season), mode="valid")
        if np.ptp(series) <= NEGLIGIBLE * np.abs(levels).max() or kpss(series) < _KPSS_CRITICAL:
            return d, seasonal_d
    return settings.max_differences, seasonal_d


def _bounds(
    settings: ArimaOptions, count: int, differences: int, season: int
) -> tuple[Shape, Shape]:
    """The smallest and the largest model that the search may visit."""

    def limits(fixed: Triple | None, most: int) -> list[tuple[int, int]]:
        return [(0, most)] * 2 if fixed is None else [(fixed[0],) * 2, (fixed[2],) * 2]

    seasonal = limits(settings.seasonal_order, min(2, count // (_SEASONAL_YEARS * season)))
    # Beside seasonal terms, a lag of a year would repeat them.
    longest = season - 1 if seasonal[0][1] + seasonal[1][1] else count
    most = min(settings.max_order, count // 3, longest)
    low, high = zip(*limits(settings.order, most), *seasonal, strict=True)
    allowed = differences < 2 if settings.constant is None else settings.constant
    # The search decides on the constant only if it also has orders to decide on.
    required = allowed and (settings.constant is not None or low == high)
    return Shape._make([*low, required, season]), Shape._make([*high, allowed, season])


def _search(series: Array, least: Shape, most: Shape) -> Arma:
    """From the best of four models, step to a neighbour with a lower AICc while there is one."""
    if least == most:
        return fit_arma(series, least, _FINE)
    tried: dict[Shape, tuple[float, Array | None]] = {}

    def loss(shape: Shape) -> float:
        if shape not in tried:
            tried[shape] = _try(series, shape)
        return tried[shape][0]

    def within(shape: Shape) -> bool:
        return all(low <= x <= high for low, x, high in zip(least, shape, most, strict=True))

    starts = [
        Shape._make([*np.clip(orders, least.orders, most.orders).tolist(), *most[-2:]])
        for orders in _STARTS
    ]
    best = min([*starts, least], key=loss)
    while better := next(
        (s for s in _neighbours(best) if within(s) and loss(s) < loss(best)), None
    ):
        best = better
    if loss(best) == math.inf:
        raise ModelError("no ARIMA model within the given orders is stationary and invertible")
    rough = tried[best][1]
    return fit_arma(series, best, _FINE, rough)


def _try(series: Array, shape: Shape) -> tuple[float, Array | None]:
    """A model's AICc and coefficients. It is ruled out by a root near the unit circle."""
    if len(series) <= shape.size + 1:
        return math.inf, None
    try:
        arma = fit_arma(series, shape, _ROUGH)
    except ModelError:
        return math.inf, None
    return (arma.aicc() if arma.roots_beyond(_ROOT_MARGIN) else math.inf), arma.params


def _neighbours(shape: Shape) -> Iterator[Shape]:
    for seasonal, (ar, ma) in product((True, False), _MOVES):
        if seasonal:
            yield shape._replace(seasonal_p=shape.seasonal_p + ar, seasonal_q=shape.seasonal_q + ma)
        else:
            yield shape._replace(p=shape.p + ar, q=shape.q + ma)
    yield shape._replace(has_mean=not shape.has_mean)
