"""The seasonal-trend decomposition by loess of Cleveland, Cleveland, McRae and Terpenning (1990).

    y(t) = trend(t) + seasonal(t) + remainder(t)

Each pass smooths y − trend within each season, takes what is slow out of the result to leave the
seasonal part, and smooths y − seasonal for the trend. No outliers are weighted down.

statsmodels has the same method, but importing it takes longer than all of an origin's ARIMA fits.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from macrorace.toolkit import Array

_YEARS = 11  # in the window that smooths each season
_PASSES = 2


def decompose(levels: Array, season: int) -> tuple[Array, Array]:
    """The trend and the seasonal part of a series with `season` periods in a year."""
    count = len(levels)
    trend_span = _odd(math.ceil(1.5 * season / (1 - 1.5 / _YEARS)))
    trend = np.zeros(count)
    for _ in range(_PASSES):
        detrended = levels - trend
        # A year longer at each end, which the moving averages use up.
        cycle = np.empty(count + 2 * season)
        for start in range(season):
            cycle[start::season] = _loess(detrended[start::season], _YEARS, degree=0, beyond=1)
        slow = cycle
        for length in (season, season, 3):
            slow = np.convolve(slow, np.ones(length) / length, mode="valid")
        seasonal = cycle[season:-season] - _loess(slow, _odd(season + 1), degree=1)
        trend = _loess(levels - seasonal, trend_span, degree=1)
    return trend, seasonal


def _odd(span: int) -> int:
    return span + 1 - span % 2


def _loess(series: Array, span: int, degree: int, beyond: int = 0) -> Array:
    """Local means (degree 0) or lines (1), at each date and `beyond` more at either end."""
    neighbours, weights = _smoother(len(series), span, degree, beyond)
    return np.asarray((weights * series[neighbours]).sum(axis=1))


@lru_cache(maxsize=16)
def _smoother(count: int, span: int, degree: int, beyond: int) -> tuple[NDArray[np.int_], Array]:
    """A row for each date: its nearest observations, and their weights."""
    dates = np.arange(-beyond, count + beyond)[:, None]
    width = min(span, count)
    neighbours = np.clip(dates - span // 2, 0, count - width) + np.arange(width)
    distance = np.abs(neighbours - dates)
    reach = distance.max(axis=1, keepdims=True) + (span - width) // 2
    weights = (1 - (distance / reach) ** 3) ** 3
    weights /= weights.sum(axis=1, keepdims=True)
    if degree == 1:
        centre = (weights * neighbours).sum(axis=1, keepdims=True)
        variance = (weights * (neighbours - centre) ** 2).sum(axis=1, keepdims=True)
        # The method fits no slope to a window that is tiny beside the whole series.
        variance[np.sqrt(variance) <= 0.001 * (count - 1)] = np.inf
        weights *= 1 + (dates - centre) * (neighbours - centre) / variance
    return neighbours, weights
