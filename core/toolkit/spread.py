"""Draws for a forecaster that has none: from its past errors, or from its quantiles.

From errors, with s(h) their root mean square at horizon h and ρ(h) their correlation with those
of the horizon before:

    draw(h) = s(h) u(h),    u(h) = ρ(h) u(h−1) + √(1 − ρ(h)²) ε(h),    ε ~ N(0, 1)

From quantiles, u has a random walk's ρ(h) = √((h−1)/h), and each u(h) is read off the quantiles.
Either way the draws of a period do not depend on how many periods follow.
"""

from collections.abc import Callable, Sequence

import numpy as np

from macrorace.toolkit.arrays import Array

_BLOCKS = 3
_FEWEST_TO_LEARN_FROM = 8
_FEWEST_ERRORS = 6


def past_errors(
    predict: Callable[[Array, Array, Array], Array], features: Array, outcomes: Array, horizon: int
) -> Array:
    """Find the errors that a regression would have made out of sample, inside its window.

    The later half of the rows is cut into three blocks. Each block is predicted by a fit to the
    rows whose outcome was known when the block began.

    Args:
        predict: Given features and outcomes to learn from, and then new features, it returns a
            prediction for each new row, or a row of them for each of several settings.
        features: (period, feature). A row that holds NaN is not used.
        outcomes: For each period, the value that becomes known `horizon` periods later, or NaN.
        horizon: Periods ahead.

    Returns:
        (period, setting): prediction less outcome, and NaN where there is none.

    Examples:
        >>> def mean(features, outcomes, new):
        ...     return np.full(len(new), outcomes.mean())
        >>> errors = past_errors(mean, np.zeros((24, 1)), np.arange(24.0), horizon=1)
        >>> float(errors[12, 0])  # The mean of 0 to 11, less 12.
        -6.5
    """
    rows = np.flatnonzero(np.isfinite(features).all(axis=1))
    known = np.isfinite(outcomes)
    errors = None
    for block in np.array_split(rows[len(rows) // 2 :], _BLOCKS):
        tested = block[known[block]]
        if not len(tested):
            continue
        learnt = rows[known[rows] & (rows + horizon <= block[0])]
        if len(learnt) < _FEWEST_TO_LEARN_FROM:
            continue
        predictions = predict(features[learnt], outcomes[learnt], features[tested])
        predictions = np.reshape(predictions, (len(tested), -1))
        if errors is None:
            errors = np.full((len(outcomes), predictions.shape[1]), np.nan)
        errors[tested] = predictions - outcomes[tested, None]
    if errors is None:
        return np.full((len(outcomes), 1), np.nan)
    return errors


def draws_from_errors(errors: Sequence[Array], draws: int, rng: np.random.Generator) -> Array:
    """Draw errors that have the size of past ones, and their correlation between horizons.

    Args:
        errors: For each horizon, one error for each origin, or NaN.
        draws: How many paths to draw.
        rng: The source of randomness.

    Returns:
        (draw, horizon), to add to the point forecast. A horizon with fewer than six errors gets
        the spread of the one before, grown as a random walk's. If it is the first, all are NaN.

    Examples:
        >>> past = np.tile([2.0, -2.0], 10)
        >>> round(float(draws_from_errors([past], 1000, np.random.default_rng(0)).std()), 1)
        2.0
    """
    sizes = np.full(len(errors), np.nan)
    correlations = _of_a_random_walk(len(errors))
    for step, current in enumerate(errors):
        seen = np.isfinite(current)
        if seen.sum() < _FEWEST_ERRORS:
            if step > 0:
                sizes[step] = sizes[step - 1] / correlations[step]
            continue
        sizes[step] = np.sqrt(np.mean(current[seen] ** 2))
        if step > 0:
            correlations[step] = _correlation(errors[step - 1], current, correlations[step])
    return np.asarray(sizes * _normal_paths(correlations, draws, rng))


def draws_from_quantiles(
    levels: Sequence[float], quantiles: Array, draws: int, rng: np.random.Generator
) -> Array:
    """Draw paths that have these quantiles in each period.

    Between and beyond the quantiles, values are linear in the normal score. So two quantiles of a
    normal distribution give that distribution.

    Args:
        levels: Two or more probabilities, in rising order.
        quantiles: (horizon, level).
        draws: How many paths to draw.
        rng: The source of randomness.

    Returns:
        (draw, horizon).

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> paths = draws_from_quantiles([0.05, 0.95], np.array([[1.0, 3.0]]), 1000, rng)
        >>> np.quantile(paths, [0.05, 0.5, 0.95]).round(2).tolist()
        [1.0, 2.0, 3.0]
    """
    from scipy.special import ndtri

    knots = ndtri(np.asarray(levels, dtype=float))
    scores = _normal_paths(_of_a_random_walk(len(quantiles)), draws, rng)
    paths = np.empty_like(scores)
    for step, values in enumerate(np.sort(quantiles, axis=1)):
        score = scores[:, step]
        left = np.clip(np.searchsorted(knots, score) - 1, 0, len(knots) - 2)
        slopes = np.diff(values) / np.diff(knots)
        paths[:, step] = values[left] + slopes[left] * (score - knots[left])
    return paths


def _of_a_random_walk(horizons: int) -> Array:
    steps = np.arange(horizons)
    return np.sqrt(steps / (steps + 1))


def _correlation(earlier: Array, later: Array, otherwise: float) -> float:
    """About zero, and not about the mean: a bias is part of the error."""
    both = np.isfinite(earlier) & np.isfinite(later)
    scale = np.linalg.norm(earlier[both]) * np.linalg.norm(later[both])
    if both.sum() < _FEWEST_ERRORS or scale == 0:
        return otherwise
    return float(np.clip(earlier[both] @ later[both] / scale, -1, 1))


def _normal_paths(correlations: Array, draws: int, rng: np.random.Generator) -> Array:
    """u above. Each period holds evenly spaced normal scores, so its band has no sampling noise."""
    from scipy.special import ndtri

    evenly_spaced = ndtri((np.arange(draws) + 0.5) / max(draws, 1))
    paths = np.empty((draws, len(correlations)))
    state = np.zeros(draws)
    for step, rho in enumerate(correlations):
        state = rho * state + np.sqrt(1 - rho**2) * rng.standard_normal(draws)
        paths[np.argsort(state), step] = evenly_spaced
    return paths
