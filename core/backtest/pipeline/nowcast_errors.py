"""The nowcast's uncertainty, added to draws that took it for certain.

    y(h) += β(h) e,   β(h) = cov(y(h + 1), y(2)) / var(y(2))

e is a draw of the nowcast's error in period 1. β is how much of a surprise in one period is left
h − 1 periods later, as the model's own draws show it from period 2 on. A series that has no nowcast
is regressed likewise on all that have one.
"""

import numpy as np

from macrorace.backtest.pipeline.nowcast import Nowcast
from macrorace.scoring.density import LEVELS
from macrorace.spec import Forecast, Scale
from macrorace.toolkit.arrays import Array, Mask

# With fewer draws for each regressor, a surprise is taken to last for good.
_DRAWS_PER_SLOPE = 20
_STILL = 1e-9


def with_errors(
    forecast: Forecast, nowcast: Nowcast, fixed: Mask, scale: Scale, seed: int, *, spills: bool
) -> Array:
    """The forecast's draws, made wider. Its last period only serves to find β.

    Args:
        fixed: (period, series): the values that are published or imposed, and so have no error.
        spills: Whether the model let the nowcast move its other series.
    """
    assert forecast.draws is not None
    names = list(forecast.paths.columns)
    draws = scale.encode_array(forecast.draws, names)
    with np.errstate(invalid="ignore"):
        surprises = draws - scale.encode_array(forecast.paths.to_numpy(float), names)
    surprises[~np.isfinite(surprises)] = 0.0
    generator = np.random.default_rng([seed, 1])
    # Series keep the correlation of the model's surprises, but no draw meets its own.
    shuffles = [generator.permutation(len(draws)) for _ in nowcast.values.index]
    added = np.zeros(draws.shape)
    counts = np.isfinite(nowcast.values.to_numpy(float)).sum(axis=0).tolist()
    lengths = dict(zip(nowcast.values.columns, counts, strict=True))
    records = dict(zip(nowcast.errors.columns, nowcast.errors.to_numpy(float).T, strict=True))
    nowcast_columns = []
    for column, name in enumerate(names):
        if name not in lengths:
            continue
        steps = lengths[name]
        first = surprises[:, steps, column]
        for step in np.flatnonzero(~fixed[:steps, column]):
            error = _error(records.get(name), int(step), first, generator)[shuffles[step]]
            added[:, step:steps, column] += error[:, None]
        added[:, :steps, column] *= ~fixed[:steps, column]
        slopes = _persistence(surprises[:, steps:, column])
        # A later condition pins the series, whatever came before it.
        slopes[np.logical_or.accumulate(fixed[steps:-1, column])] = 0.0
        added[:, steps:-1, column] = added[:, steps - 1, column, None] * slopes
        if steps == len(nowcast.values):
            nowcast_columns.append(column)
    if spills and nowcast_columns and len(draws) >= _DRAWS_PER_SLOPE * len(nowcast_columns):
        steps = len(nowcast.values)
        causes = surprises[:, steps, nowcast_columns]
        causes -= causes.mean(axis=0)
        for column, name in enumerate(names):
            if name not in nowcast.values:
                effects = np.linalg.lstsq(causes, surprises[:, steps:, column], rcond=1e-6)[0]
                spilt = added[:, steps - 1, nowcast_columns] @ effects
                added[:, steps - 1 : -1, column] = spilt * ~fixed[steps - 1 : -1, column]
    widened = scale.decode_array(draws + added, names)
    return np.where(added == 0, forecast.draws, widened)


def _error(record: Array | None, step: int, first: Array, generator: np.random.Generator) -> Array:
    """Draws of one period's error, in the order of the model's own surprises `first`.

    Where the nowcast has no record, it is taken as no better than the model, and gets those.
    """
    if record is None:
        return np.asarray(first - np.median(first))
    quantiles = record.reshape(-1, len(LEVELS))[step]
    if np.isnan(quantiles).any():
        return np.asarray(first - np.median(first))
    if np.ptp(first) < _STILL:
        first = generator.random(len(first))
    errors = np.empty(len(first))
    errors[first.argsort()] = np.interp(
        (np.arange(len(first)) + 0.5) / len(first), LEVELS, quantiles
    )
    return errors


def _persistence(surprises: Array) -> Array:
    """β for each period after the first of `surprises` (draw, period)."""
    first = surprises[:, 0]
    periods = surprises.shape[1] - 1
    if len(first) < _DRAWS_PER_SLOPE or np.ptp(first) < _STILL:
        return np.ones(periods)
    # The sign is the instrument, so that a few wild draws do not set the slope.
    signs = np.sign(first - first.mean())
    signs -= signs.mean()
    return np.asarray(signs @ surprises[:, 1:] / (signs @ first))
