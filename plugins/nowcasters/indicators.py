"""A monthly series, carried to the end of the current quarter by an autoregression.

    x(t) = c + a1 x(t−1) + ... + ap x(t−p) + e(t)

x is the change of the series, in per cent if it is logged, without its seasonal pattern. For a
survey balance or a growth rate, which returns to a mean, x is its level. A quarter's level is the
arithmetic mean of its three months.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrorace.toolkit import Array, seasonal_pattern
from macrorace_plugins.nowcasters.fitting import (
    FittedEquation,
    Mask,
    autoregression,
    ordinary_range,
    outside,
)

MOST_FILL_LAGS = 6
# The past quarters at which a nowcast is made again, to learn the size of its errors.
REHEARSALS = 40
# A month's autocorrelation, below which a level is a useful regressor.
_REVERTING = 0.97
_SEASONAL = 0.1
_FEWEST_MONTHS = 24


@dataclass(frozen=True, eq=False)
class Indicator:
    """Arrays run over the months of the sample's quarters, and are NaN after `last`.

    Attributes:
        adjusted: The scored values, less `seasons`.
        reverts: Whether x is the level, and not the change.
        limits: An x beyond these is extreme: it counts as data, but is not fitted or extrapolated.
    """

    name: str
    logged: bool
    reverts: bool
    adjusted: Array
    seasons: Array
    last: int
    limits: tuple[float, float]
    fill: FittedEquation

    @cached_property
    def monthly(self) -> Array:
        """x in each month."""
        return self.monthly_of(self.adjusted)

    def monthly_of(self, adjusted: Array) -> Array:
        if self.reverts:
            return adjusted
        return np.diff(adjusted, prepend=np.nan)

    @cached_property
    def extreme(self) -> Mask:
        return outside(self.monthly, self.limits)

    def quarters(self, *, seasonal: bool = False) -> Array:
        """The level in each quarter, with the missing months filled."""
        levels = self._filled(self.adjusted[None], len(self.adjusted) - 1 - self.last)[0]
        if seasonal:
            levels = levels + self.seasons
        return self._means(levels)

    def rehearsed(self, quarter: int, *, seasonal: bool = False) -> Array:
        """Row k: the levels in quarter − k − 1 and quarter − k, with as many months filled."""
        end = 3 * quarter + 2
        missing = max(end - self.last, 0)
        width = 6 + missing + len(self.fill.terms)
        months = end - 3 * np.arange(REHEARSALS + 1)[:, None] + np.arange(1 - width, 1)
        inside = np.maximum(months, 0)
        levels = np.where(months >= 0, self.adjusted[inside], np.nan)
        levels = self._filled(levels, missing)
        if seasonal:
            levels = levels + self.seasons[inside]
        return self._means(levels[:, -6:])

    def doubt(self, quarter: int) -> float:
        """What an extreme month adds to the error in a quarter's mean, since it may be undone."""
        latest = self.monthly[self.last - 1 : self.last + 1]
        excess = np.nan_to_num(latest - latest.clip(*self.limits))
        missing = min(max(3 * quarter + 2 - self.last, 0), 3)
        return float(np.abs(excess).max() * missing / 3)

    def _filled(self, levels: Array, missing: int) -> Array:
        """Each row, with its last months replaced by their forecasts."""
        levels = levels.copy()
        constant = self.fill.coefficients[0]
        slopes = self.fill.coefficients[1:]
        for month in range(levels.shape[1] - missing, levels.shape[1]):
            recent = levels[:, month - len(slopes) - 1 : month]
            lags = recent[:, 1:] if self.reverts else np.diff(recent)
            forecast = constant + lags.clip(*self.limits)[:, ::-1] @ slopes
            levels[:, month] = forecast
            if not self.reverts:
                levels[:, month] += recent[:, -1]
        return levels

    def _means(self, levels: Array) -> Array:
        months = levels.reshape(*levels.shape[:-1], -1, 3)
        if self.logged:
            return np.asarray(100 * np.log(np.exp(months / 100).mean(axis=-1)))
        return np.asarray(months.mean(axis=-1))


def make_indicator(
    name: str,
    values: Array,
    first: int,
    *,
    logged: bool,
    trims: bool,
    adjusts: bool,
    order: int | None,
) -> Indicator | None:
    """From scored values, fitted from the month `first`. None if they are too few or never move."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _FEWEST_MONTHS or np.ptp(np.diff(values[known])) < 1e-9:
        return None
    last = int(known[-1])
    seasons = np.zeros(len(values))
    if adjusts:
        seasons = _seasons(values, int(known[0]), last)
    adjusted = values - seasons
    reverts = not logged and _reverts(adjusted[known])
    monthly = adjusted if reverts else np.diff(adjusted, prepend=np.nan)
    limits = (-np.inf, np.inf)
    if trims:
        limits = ordinary_range(monthly)
    ordinary = np.where(outside(monthly, limits), np.nan, monthly)
    fill = autoregression(f"{name} (months)", ordinary, first, MOST_FILL_LAGS, order)
    if fill is None:
        return None
    return Indicator(name, logged, reverts, adjusted, seasons, last, limits, fill)


def _seasons(values: Array, start: int, last: int) -> Array:
    """The seasonal part of the levels. Months to come repeat the last year's."""
    pattern = np.zeros(len(values))
    changes = np.diff(values[start : last + 1])
    if not _may_be_seasonal(changes):
        return pattern
    pattern[start + 1 : last + 1] = seasonal_pattern(changes, 12)
    for month in range(last + 1, len(values)):
        pattern[month] = pattern[month - 12]
    return pattern.cumsum()


def _may_be_seasonal(changes: Array) -> bool:
    """Whether a change is more like that of a year before than like others.

    Most indicators are adjusted, and this takes a tenth of the time of the full test.
    """
    x = changes.clip(*ordinary_range(changes))
    x = np.nan_to_num(x - np.nanmean(x))
    covariances = {lag: x[lag:] @ x[:-lag] for lag in (6, 11, 12, 13)}
    others = min(covariances[6], (covariances[11] + covariances[13]) / 2)
    return bool(covariances[12] - max(others, 0) > _SEASONAL * (x @ x))


def _reverts(levels: Array) -> bool:
    gaps = levels - levels.mean()
    # From the changes, since a trend's ordinary autocorrelation is below one in a short sample.
    steps = np.diff(levels)
    return bool(steps @ steps > 2 * (1 - _REVERTING) * (gaps @ gaps))
