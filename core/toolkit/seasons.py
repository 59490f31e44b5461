"""The moving seasonal pattern of a series' changes, from those changes alone.

    r(t) = Δy(t) − the mean change over the year around t
    s(t) = the mean of r in t's season over the nine nearest years, without its two extremes

A series has this pattern only if Friedman's test on the ranks of r, within each of the last twelve
years, rejects at 1%. Ranks and trimming keep an extreme period from making or hiding one.

Ranks see little in a single step, such as a pay rise every January. So a series that fails the test
still has its returning steps as a pattern.
"""

import numpy as np

from macrorace.toolkit.arrays import Array

_YEARS, _TESTED_YEARS, _FEWEST_YEARS = 9, 12, 4
_CRITICAL = {4: 11.34, 12: 24.72}  # of χ², by the number of seasons
_STEP, _STEP_YEARS = 2.5, 5  # a step's least size in interquartile ranges, and the years compared


def seasonal_pattern(changes: Array, per_year: int) -> Array:
    """Estimate the seasonal part of a series' changes.

    Args:
        changes: One for each period. NaN marks those that are missing or not to be trusted.
        per_year: 1, 4 or 12.

    Returns:
        s for each period. It is zero throughout if the changes show no pattern.

    Examples:
        >>> seasonal_pattern(np.tile([3.0, 1.0, 0.0, 0.0], 6), 4)[-4:].tolist()
        [2.0, 0.0, -1.0, -1.0]
    """
    pattern = _ranked_pattern(changes, per_year)
    if pattern.any():
        return pattern
    steps = returning_steps(changes, per_year)
    if not steps.any():
        return steps
    table = _by_year(steps, per_year)
    table -= np.nansum(table, axis=1, keepdims=True) / per_year
    return table.ravel()[-len(changes) :]


def returning_steps(changes: Array, per_year: int) -> Array:
    """The usual size of the step in each period that has one year after year, and else zero.

    A change is a step if it is 2.5 interquartile ranges from the median of the year around it. A
    season has one if four of the five nearest years do, in one direction; in a shorter series, all
    years, and at least two.
    """
    count = len(changes)
    steps = np.zeros(count)
    seen = np.isfinite(changes)
    if per_year == 1 or seen.sum() <= per_year:
        return steps
    ordered = np.sort(changes[seen])
    spread = ordered[(3 * (len(ordered) - 1)) // 4] - ordered[(len(ordered) - 1) // 4]
    filled = np.where(seen, changes, ordered[len(ordered) // 2])
    half = per_year // 2
    centres = np.clip(np.arange(count), half, count - half - 1)
    around = np.sort(filled[centres[:, None] + np.arange(-half, half + 1)], axis=1)[:, half]
    surprises = filled - around
    least = max(_STEP * spread, 1e-6 * np.abs(ordered).max())
    directions = np.sign(surprises) * (np.abs(surprises) > least)
    for season in np.unique(np.flatnonzero(directions) % per_year):
        periods = np.arange(season, count, per_year)
        span = min(_STEP_YEARS, len(periods))
        needed = max(min(span, _STEP_YEARS - 1), 2)
        first = np.clip(np.arange(len(periods)) - span // 2, 0, len(periods) - span)
        nearest = periods[first[:, None] + np.arange(span)]
        rises = (directions[nearest] > 0).sum(axis=1)
        falls = (directions[nearest] < 0).sum(axis=1)
        returns = np.maximum(rises, falls) >= needed
        if returns.any():
            steps[periods[returns]] = np.median(surprises[nearest[returns]], axis=1)
    return steps


def _by_year(values: Array, per_year: int) -> Array:
    """A row for each year, counted back from the end."""
    missing = -len(values) % per_year
    return np.append(np.full(missing, np.nan), values).reshape(-1, per_year)


def _ranked_pattern(changes: Array, per_year: int) -> Array:
    count = len(changes)
    if per_year == 1 or count < _FEWEST_YEARS * per_year - 1:
        return np.zeros(count)
    table = _by_year(changes, per_year)
    years = len(table)
    seen = np.isfinite(table)
    if seen.sum(axis=0).min() < _FEWEST_YEARS - 1:
        return np.zeros(count)
    for year, season in np.argwhere(~seen):
        known = np.flatnonzero(seen[:, season])
        nearest = known[np.argsort(np.abs(known - year), kind="stable")[:_YEARS]]
        table[year, season] = np.sort(table[nearest, season])[len(nearest) // 2]
    weights = np.convolve(np.ones(per_year), [0.5, 0.5]) / per_year
    trend = np.convolve(table.ravel(), weights, mode="valid")
    inside = np.clip(np.arange(table.size) - per_year // 2, 0, len(trend) - 1)
    table -= trend[inside].reshape(table.shape)
    if not _is_seasonal(table[seen.sum(axis=1) > per_year / 2][-_TESTED_YEARS:]):
        return np.zeros(count)
    span = min(_YEARS, years)
    first = np.clip(np.arange(years) - span // 2, 0, years - span)
    pattern = np.sort(table[first[:, None] + np.arange(span)], axis=1)[:, 1:-1].mean(axis=1)
    return np.asarray((pattern - pattern.mean(axis=1, keepdims=True)).ravel()[-count:])


def _is_seasonal(table: Array) -> bool:
    years, seasons = table.shape
    # Centred ranks, in which ties count for nothing.
    ranks = np.sign(table[:, :, None] - table[:, None, :]).sum(axis=2) / 2
    statistic = 12 * (ranks.sum(axis=0) ** 2).sum() / (max(years, 1) * seasons * (seasons + 1))
    return bool(statistic > _CRITICAL[seasons])
