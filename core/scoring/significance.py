"""Tests of forecast accuracy.

A series has one value per step between origins, with NaN where there is no origin. The series
given to one test have their gaps in the same places, and its horizon counts those steps.
"""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from macrorace.toolkit.arrays import Array
from macrorace.toolkit.regression import bartlett, long_run

# Giacomini and Rossi (2010), Table I: two-sided, 5%, for a window of 0.3 of the sample.
_WINDOW_SHARE = 0.3
_FLUCTUATION_CRITICAL = 3.012
_FLUCTUATION_ORIGINS = 20
# Variation below this share of a series' size is rounding.
ROUNDING = 1e-9
SIGNIFICANCE = 0.05
# Overlap makes the equal-weighted variance the larger. Below this share of the one with Bartlett
# weights, negative autocovariances have cancelled it by accident.
_LEAST_VARIANCE = 0.2


class Verdict(NamedTuple):
    """A test's result.

    Attributes:
        note: What a reader should know. It puts the next two into words.
        obstacle: Why there is no result, if there is none.
        tapered: Whether the variance has Bartlett weights, for want of a usable plain one.
    """

    statistic: float = nan
    p_value: float = nan
    critical_value: float = nan
    intercept: float = nan
    slope: float = nan
    note: str = ""
    obstacle: str = ""
    tapered: bool = False


def not_available(reason: str) -> Verdict:
    return Verdict(note=f"not available: {reason}", obstacle=reason)


def origins_needed(horizon: int) -> int:
    return max(8, 2 * horizon)


def too_few(n: int, needed: int) -> Verdict:
    obstacle = "too few origins"
    return Verdict(note=f"not available: {obstacle} ({n}, needs {needed})", obstacle=obstacle)


def diebold_mariano(loss: Array, other: Array, horizon: int) -> Verdict:
    """Equal expected loss, two-sided. A negative statistic favours `loss`.

    DM = d̄ / √(V/n) · √((n + 1 − 2h + h(h − 1)/n) / n), with V from the autocovariances of
    d = loss − other to lag h − 1, against Student's t(n − 1) (Harvey, Leybourne and Newbold 1997).
    """
    if obstacle := _obstacle(loss, other, origins_needed(horizon)):
        return obstacle
    verdict, n = _corrected_t(loss - other, horizon)
    return verdict._replace(p_value=2 * t_tail(abs(verdict.statistic), n - 1))


def clark_west(errors: Array, nested: Array, horizon: int) -> Verdict:
    """Whether a model improves on one that it nests, one-sided (Clark and West 2007).

    The t-ratio of e₀² − (e₁² − (f₀ − f₁)²), formed as in `diebold_mariano`. The last term takes
    out the noise of estimating parameters that are zero under the null.
    """
    small, large = nested**2 + (nested - errors) ** 2, errors**2
    if obstacle := _obstacle(small, large, origins_needed(horizon)):
        return obstacle
    verdict, n = _corrected_t(small - large, horizon)
    return verdict._replace(p_value=t_tail(verdict.statistic, n - 1))


def fluctuation(loss: Array, other: Array, horizon: int) -> Verdict:
    """Equal expected loss at every date (Giacomini and Rossi 2010).

    The statistic is the value furthest from zero of Σ d / (σ √m) over rolling windows of m
    origins, with σ² the Newey-West variance of d over the whole sample.
    """
    if obstacle := _obstacle(loss, other, max(_FLUCTUATION_ORIGINS, origins_needed(horizon))):
        return obstacle
    difference = loss - other
    observed = difference[~np.isnan(difference)]
    n = len(observed)
    window = round(_WINDOW_SHARE * n)
    variance = long_run(centred(difference), bartlett(_lags(n, horizon)))[0, 0] / n
    rolling = np.convolve(observed, np.ones(window), "valid") / sqrt(variance * window)
    return Verdict(float(rolling[np.abs(rolling).argmax()]), critical_value=_FLUCTUATION_CRITICAL)


def _obstacle(loss: Array, other: Array, needed: int) -> Verdict | None:
    seen = ~np.isnan(loss)
    if (n := int(seen.sum())) < needed:
        return too_few(n, needed)
    difference = loss[seen] - other[seen]
    rounding = ROUNDING * max(loss[seen].max(), other[seen].max())
    if np.abs(difference).max() <= rounding:
        return not_available("identical forecasts, or a tie at every origin")
    if np.ptp(difference) <= rounding:
        return not_available("the loss difference never varies")
    return None


def _corrected_t(difference: Array, h: int) -> tuple[Verdict, int]:
    """A verdict that lacks only its p-value, and the number of origins."""
    observed = difference[~np.isnan(difference)]
    n = len(observed)
    deviations = centred(difference)
    lagged = np.correlate(np.append(deviations, np.zeros(h - 1)), deviations[:, 0])
    total = lagged[0] + 2 * lagged[1:].sum()
    tapered = lagged[0] + 2 * lagged[1:] @ bartlett(h - 1)
    verdict = Verdict()
    if total < _LEAST_VARIANCE * tapered:
        total = tapered
        note = "Bartlett weights, because the variance was negative or nearly zero"
        verdict = Verdict(note=note, tapered=True)
    correction = sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
    statistic = float(observed.sum()) / sqrt(total) * correction
    return verdict._replace(statistic=statistic), n


def centred(series: Array) -> Array:
    """As one column. A gap becomes zero, so it adds nothing to any autocovariance."""
    seen = ~np.isnan(series)
    return np.where(seen, series - series[seen].mean(), 0.0)[:, None]


def _lags(n: int, horizon: int) -> int:
    """Newey and West's rule of thumb, but at least the overlap of the forecasts."""
    return max(horizon - 1, int(4 * (n / 100) ** (2 / 9)))


def t_tail(statistic: float, degrees: int) -> float:
    from scipy.special import stdtr

    return float(stdtr(degrees, -statistic))
