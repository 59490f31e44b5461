"""Keeping bands honest after periods were hidden from a model, which then sees a calm history.

    floor² = Σ w(t) min(e(t)², (c σ)²) / Σ w(t),   w halving with each year's age

e are the one-step errors that an autoregression on the adjusted data made of the true changes, and
σ is the size of its residuals. Draws that spread less than the floor one period ahead are widened
in the same ratio at every horizon, so a model that already allows for turbulence is left alone.
A forecast under conditions is widened in the ratio of the one without them.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from macrorace.backtest.screen import GENERAL
from macrorace.spec import Frequency, Scale
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.regression import lag_design, least_squares
from macrorace.toolkit.seasons import seasonal_pattern
from macrorace.toolkit.stationarity import is_stationary

_RECENT_YEARS = 5
_CAP = 4  # c
_FEWEST = 8
_WIDEST = 10  # the largest ratio; a series that is all but held stays so


def floors(
    seen: pd.DataFrame,
    raw: pd.DataFrame,
    scale: Scale,
    hidden: Mapping[str, Sequence[pd.Period]],
) -> dict[str, float]:
    """The floor of each series that a recent hidden period concerns."""
    if not hidden or seen.empty:
        return {}
    per_year = Frequency.of(seen.index).per_year
    recent = set(seen.index[-_RECENT_YEARS * per_year :])
    periods = {name: recent.intersection(dates) for name, dates in hidden.items()}
    counts = Counter(period for dates in periods.values() for period in dates)
    general = max(counts.values(), default=0) >= GENERAL * seen.shape[1]
    names = [name for name in seen.columns if general or periods.get(name)]
    found = {}
    values = np.array([scale.encode(frame[names]).to_numpy().T for frame in (seen, raw)])
    values[~np.isfinite(values)] = np.nan
    for name, adjusted, true in zip(names, *values, strict=True):
        if is_stationary(adjusted, per_year, logged=scale.is_log(name)):
            floor = _floor(adjusted, true, per_year)
        else:
            floor = _floor(np.diff(adjusted), np.diff(true), per_year)
        if floor > 0:
            found[name] = floor
    return found


def _floor(adjusted: Array, true: Array, per_year: int) -> float:
    known = np.isfinite(adjusted + true)
    if known.sum() < _FEWEST:
        return 0.0
    changes, hidden = adjusted[known], (true - adjusted)[known]
    lags = min(per_year, len(changes) // _FEWEST)
    design, outcome = lag_design((changes - seasonal_pattern(changes, per_year))[:, None], lags)
    residuals = least_squares(design, outcome[:, 0])[1]
    squares = np.minimum((residuals + hidden[lags:]) ** 2, _CAP**2 * np.mean(residuals**2))
    weights = 0.5 ** (np.arange(len(squares))[::-1] / per_year)
    return float(np.sqrt(np.average(squares, weights=weights)))


def widening(
    point: Array, draws: Array, names: Sequence[str], scale: Scale, floors: Mapping[str, float]
) -> dict[str, float]:
    """The ratio by which the draws of each series must be spread to meet its floor, if above 1.

    `point` is (horizon, name) and `draws` is (draw, horizon, name), both in levels.
    """
    if len(draws) < 2:
        return {}
    with np.errstate(all="ignore"):
        gaps = scale.encode_array(draws[:, 0], names) - scale.encode_array(point[0], names)
        least = np.array([floors.get(name, 0.0) for name in names])
        ratios = np.minimum(least / gaps.std(axis=0), _WIDEST)
    return {name: float(ratio) for name, ratio in zip(names, ratios, strict=True) if ratio > 1}


def widen(
    point: Array, draws: Array, names: Sequence[str], scale: Scale, ratios: Mapping[str, float]
) -> Array:
    """The draws, spread about their point forecast in these ratios at every horizon."""
    columns = [column for column, name in enumerate(names) if name in ratios]
    if not columns:
        return draws
    named = [names[column] for column in columns]
    centre = scale.encode_array(point[:, columns], named)
    result = draws.copy()
    with np.errstate(all="ignore"):
        gaps = scale.encode_array(draws[..., columns], named) - centre
        wider = centre + gaps * np.array([ratios[name] for name in named])
        result[..., columns] = scale.decode_array(wider, named)
    return result
