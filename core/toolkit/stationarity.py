"""Whether a series is stationary or trending, from its own values alone.

With u(t) = y(t) − mean, over n periods, a series is stationary if both of these hold:

    Σ u(t)² / (n Σ Δu(t)²) < 0.0366     Sargan and Bhargava's test rejects a unit root at 5%
    Σ u(t) u(t−1) / Σ u(t)² < 0.8       a shock is soon forgotten (0.8⁴ in annual data)

A few periods like those of 2020 must not decide the matter. So values beyond three interquartile
ranges from the median are left out, or clipped if they go on for over a year. A series that is not
stationary is trending, and is modelled in changes.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from macrorace.toolkit.arrays import Array

_UNIT_ROOT_CRITICAL = 0.0366  # the 5% point of the integral of a squared demeaned Brownian motion
_PERSISTENT = 0.8
_EXTREME = 3  # interquartile ranges
_FEWEST = 12


def is_stationary(values: ArrayLike, per_year: int, *, logged: bool = False) -> bool:
    """Settle whether a series returns to a mean, as a growth rate does, or wanders, as GDP does.

    The screen and all benchmarks follow this one rule.

    Args:
        values: The series up to the origin, on the scored scale. Its last unbroken run counts.
        per_year: 1, 4 or 12.
        logged: Whether the series is an amount in logs. Those are always trending.

    Returns:
        True if it is to be modelled in levels, and False if in changes, as under 12 values are.

    Examples:
        >>> growth = np.random.default_rng(0).normal(size=80)
        >>> is_stationary(growth, 4), is_stationary(growth.cumsum(), 4)
        (True, False)
    """
    if logged:
        return False
    levels = _last_run(np.asarray(values, dtype=float))
    if len(levels) < _FEWEST:
        return False
    levels = _without_extremes(levels, per_year)
    gaps = levels - levels.mean()
    limit = _PERSISTENT ** max(4 / per_year, 1)
    forgets = gaps[1:] @ gaps[:-1] < limit * (gaps @ gaps)
    return bool(forgets and rejects_unit_root(levels[:, None])[0])


def rejects_unit_root(levels: Array) -> NDArray[np.bool_]:
    """Sargan and Bhargava's test of each column at 5%, which a trend does not mislead.

    Args:
        levels: (period, series), with NaN where a series has no value.

    Returns:
        For each series, whether it can serve as a regressor without being differenced.

    Examples:
        >>> rejects_unit_root(np.column_stack([np.arange(40) % 2, np.arange(40.0)])).tolist()
        [True, False]
    """
    count = np.maximum(np.isfinite(levels).sum(axis=0), 1)
    spread = np.nansum((levels - np.nansum(levels, axis=0) / count) ** 2, axis=0)
    moves = np.nansum(np.diff(levels, axis=0) ** 2, axis=0)
    return np.asarray(spread < _UNIT_ROOT_CRITICAL * count * moves)


def _without_extremes(levels: Array, per_year: int) -> Array:
    low, median, high = np.quantile(levels, [0.25, 0.5, 0.75])
    reach = _EXTREME * (high - low)
    extreme = np.flatnonzero(np.abs(levels - median) > reach)
    if not (reach and len(extreme)):
        return levels
    kept = np.ones(len(levels), dtype=bool)
    for spell in np.split(extreme, np.flatnonzero(np.diff(extreme) > 1) + 1):
        kept[spell] = len(spell) > per_year
    return np.asarray(np.clip(levels[kept], median - reach, median + reach))


def _last_run(values: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return values[:0]
    values = values[: known[-1] + 1]
    holes = np.flatnonzero(~np.isfinite(values))
    if len(holes):
        return values[holes[-1] + 1 :]
    return values
