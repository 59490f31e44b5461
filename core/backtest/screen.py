"""Hiding extreme periods from the models, on the evidence of the window alone.

    z(t) = (x(t) − seasonal pattern − median) / interquartile range

x is the change of a trending series, and the value itself of a stationary one, so GDP is screened
alike whether it is given as a level or as growth. An x with |z| > 5, the threshold of Carriero,
Clark, Marcellino and Mertens (2024), is replaced by the usual one unless it is part of a run. Half
the threshold is enough for a rebound, and in a period that is extreme for many series.

The earlier levels of a trending series move, so that its last level is the true one. The other
values of a stationary series stay as they are.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from macrorace.backtest.events import Mask
from macrorace.backtest.identities import balance, residual_names, with_residuals
from macrorace.spec import Frequency, Note, Scale
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.seasons import returning_steps, seasonal_pattern
from macrorace.toolkit.stationarity import is_stationary

GENERAL = 0.2  # the share of series that makes a period extreme for all
_THRESHOLD = 5.0
_FEWEST = 16  # changes, below which quartiles say too little
_PEGGED = 1 / 3  # the share of periods without a change that makes a series an administered one
_RUN, _RUN_SHARE = 3, 1 / 3  # a run's length, and its smallest move as a share of the one in doubt
_MOST_NAMED, _MOST_DETAILED = 6, 8  # series in a spell, and spells


def screen(
    data: pd.DataFrame, scale: Scale
) -> tuple[pd.DataFrame, dict[str, tuple[pd.Period, ...]]]:
    """The data without their extreme changes, and the periods of these by series."""
    if len(data) <= _FEWEST:
        return data, {}
    per_year, names = Frequency.of(data.index).per_year, list(data.columns)
    levels = with_residuals(data)
    # The residuals of identities come last, and are screened in their own units.
    values = np.hstack([scale.encode(data).to_numpy(), levels[:, len(names) :]])
    stationary = np.zeros(values.shape[1], dtype=bool)
    for column, name in enumerate(names):
        stationary[column] = is_stationary(values[:, column], per_year, logged=scale.is_log(name))
    excess = _excess(values, stationary, len(names), per_year)
    if not excess[:, : len(names)].any():
        return data, {}
    # A model that takes a series as stationary must never be shown a history that has moved.
    settled = stationary.copy()
    for column, name in enumerate(names):
        if excess[:, column].any() and not stationary[column]:
            moved = values[:, column] - excess[:, column].cumsum()
            settled[column] = is_stationary(moved, per_year, logged=scale.is_log(name))
    if (settled != stationary).any():
        excess = _excess(values, settled, len(names), per_year)
    screened = levels.copy()
    for column in np.flatnonzero(excess.any(axis=0)).tolist():
        transform = scale.transforms[names[column]] if column < len(names) else "level"
        if settled[column]:
            screened[:, column] -= excess[:, column] / _units(transform)
        else:
            screened[:, column] = _shifted(levels[:, column], excess[:, column], transform)
    periods: dict[str, tuple[pd.Period, ...]] = {}
    for name, hidden in zip([*names, *residual_names(data)], excess.T, strict=True):
        if hidden.any():
            periods[name] = tuple(data.index[np.flatnonzero(hidden)])
    balanced = balance(levels, screened)
    # An identity must not carry a stationary term's stand-in into a trending one's last level.
    adjusted = np.isfinite(levels[-1]) & (balanced[-1] != screened[-1])
    if (adjusted & ~settled).any():
        balanced[-1, adjusted] = levels[-1, adjusted]
    return pd.DataFrame(balanced[:, : len(names)], data.index, data.columns), periods


def _excess(values: Array, stationary: Mask, count: int, per_year: int) -> Array:
    """What is taken out of each x (period, series). The first `count` series are the data's."""
    z = np.zeros(values.shape)
    units = np.zeros(values.shape)
    for column, series in enumerate(values.T):
        z[:, column], units[:, column] = _standardise(series, stationary[column], per_year)
    calm = np.zeros(len(values), dtype=bool)
    extreme = np.column_stack([_extremes(column, calm, per_year) for column in z.T])
    # Wages and prices have wide quartiles wherever the window holds an age of inflation.
    general = extreme[:, :count].sum(axis=1) >= max(GENERAL * count, 2)
    if general.any():
        extreme = np.column_stack([_extremes(column, general, per_year) for column in z.T])
    return np.asarray(extreme * z * units)


def _standardise(values: Array, stationary: bool, per_year: int) -> tuple[Array, Array]:
    """z for each period, and its unit. It is zero for a series that is short or administered."""
    z = np.zeros(len(values))
    units = np.zeros(len(values))
    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= _FEWEST:
        return z, units
    span = slice(known[0], known[-1] + 1)
    x = np.where(np.isfinite(values), values, np.nan)[span]
    changes = np.diff(x)
    changes_seen = changes[np.isfinite(changes)]
    if len(changes_seen) < _FEWEST or (changes_seen == 0).mean() > _PEGGED:
        return z, units
    if not stationary:
        x = changes
        span = slice(span.start + 1, span.stop)
    seen = np.isfinite(x)
    raw = x
    x = raw - seasonal_pattern(raw, per_year)
    first, low, median, high, last = _quantiles(x[seen], [0.1, 0.25, 0.5, 0.75, 0.9])
    # Years at a floor shrink the quartiles to nothing, and would make every later move extreme.
    spread = max(high - low, (last - first) / 4, 1e-9 * np.abs(values[known]).max())
    if np.abs(x[seen] - median).max() <= _THRESHOLD / 2 * spread:
        return z, units
    unit = np.full(len(x), spread)
    # January's pay rise varies by far more than the other months do.
    stepping = seen & (returning_steps(raw, per_year) != 0)
    seasons = np.arange(len(x)) % per_year
    for season in np.unique(seasons[stepping]):
        steps = stepping & (seasons == season)
        low, high = _quantiles(x[steps], [0.25, 0.75])
        unit[steps] = max(spread, high - low)
    z[span] = np.where(seen, x - median, 0.0) / unit
    units[span] = unit
    return z, units


def _quantiles(values: Array, shares: Sequence[float]) -> Array:
    """As `np.quantile`, which takes ten times as long on a series this short."""
    places = np.array(shares) * (len(values) - 1)
    return np.asarray(np.interp(places, np.arange(len(values)), np.sort(values)))


def _units(transform: str) -> int:
    """The points of the scored scale in one unit of a series that is not logged."""
    return 100 if transform == "fraction" else 1


def _extremes(z: Array, general: Mask, per_year: int) -> Mask:
    """The changes beyond the threshold that are not part of a run, and their rebounds."""
    jumps, hidden = np.zeros((2, len(z)), dtype=bool)
    for t in np.flatnonzero(np.abs(z) > _THRESHOLD / 2).tolist():
        along, year = z * np.sign(z[t]), slice(max(t - per_year, 0), t)
        # A rebound that is left in would look like the start of a boom.
        if jumps[year].any() and along[year] @ hidden[year] < -along[t] / 2:
            hidden[t] = True
        elif along[t] > _THRESHOLD or general[t]:
            step = along[t] / 2 if general[t] else _THRESHOLD
            built_up = not hidden[t - 1] and along[t] - along[t - 1] <= step
            starts = range(max(t - _RUN + 1, 0), min(t, len(z) - _RUN) + 1)
            sustained = any(along[s : s + _RUN].min() >= _RUN_SHARE * along[t] for s in starts)
            jumps[t] = hidden[t] = not (built_up or sustained)
    return np.asarray(hidden)


def _shifted(levels: Array, excess: Array, transform: str) -> Array:
    """Each level, moved by all the excess that comes after it."""
    later = np.append(excess[:0:-1].cumsum()[::-1], 0.0)
    if transform == "log":
        return np.asarray(levels * np.exp(later / 100))
    moved = levels + later / _units(transform)
    if (moved <= 0).any() and not (levels <= 0).any():
        # Models may take the log of a rate that has always been positive, so its low values move
        # in ratio. Its high ones must not: that would shrink all their changes with them.
        moved = levels.copy()
        for t in np.flatnonzero(excess):
            added = moved[:t] + excess[t] / _units(transform)
            if excess[t] < 0:
                added = np.maximum(added, moved[:t] * min(levels[t] / levels[t - 1], 1))
            moved[:t] = added
    return np.asarray(moved)


def screen_note(screened: Mapping[str, Sequence[pd.Period]]) -> Note:
    """The sentence that names the latest spells of hidden periods, with the series of each."""
    spells: list[list[pd.Period]] = []
    for period in sorted({period for periods in screened.values() for period in periods}):
        if spells and spells[-1][-1] + 1 == period:
            spells[-1].append(period)
        else:
            spells.append([period])
    earlier = [period for spell in spells[:-_MOST_DETAILED] for period in spell]
    parts = [f"{len(earlier)} between {earlier[0]} and {earlier[-1]}"] if earlier[1:] else []
    for spell in spells[-_MOST_DETAILED:] if parts else spells:
        names = [name for name, periods in screened.items() if set(periods) & set(spell)]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        parts.append(f"{', '.join(map(str, spell))} ({', '.join(names[:_MOST_NAMED])}{more})")
    text = (
        f"Extreme changes are screened from the models: {'; '.join(parts)}. Forecasts start from "
        "the true level, to which earlier levels are moved; in a stationary series, such as a "
        "growth rate, only the extreme values are replaced. Outcomes are as published. "
        "--screen off shows the models everything; --outlier, --break and --exclude declare "
        "periods of your own."
    )
    return Note("screen", "", text)
