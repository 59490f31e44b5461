"""Hiding extreme periods from the models, on the evidence of the window alone.

    z(t) = (Δy(t) − seasonal pattern − median) / interquartile range

A change with |z| > 5, the threshold of Carriero, Clark, Marcellino and Mertens (2024), is replaced
by the usual one unless it is part of a run. Earlier levels move, so the last level is the true one.
Half the threshold is enough for a rebound, and in a period that is extreme for many series.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from macrorace.backtest.events import Mask
from macrorace.backtest.identities import balance, with_residuals
from macrorace.spec import Frequency, Note, Scale
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.seasons import seasonal_pattern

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
    z, spreads = zip(*(_standardise(column, per_year) for column in values.T), strict=True)
    calm = np.zeros(len(data), dtype=bool)
    extreme = np.array([_extremes(column, calm, per_year) for column in z])
    if not (counts := extreme[: len(names)].sum(axis=0)).any():
        return data, {}
    # Wages and prices have wide quartiles wherever the window holds an age of inflation.
    if (general := counts >= max(GENERAL * len(names), 2)).any():
        extreme = np.array([_extremes(column, general, per_year) for column in z])
    excess = (extreme * np.array(z)).T * spreads
    screened = levels.copy()
    for column in np.flatnonzero(excess.any(axis=0)):
        transform = scale.transforms[names[column]] if column < len(names) else "level"
        screened[:, column] = _shifted(levels[:, column], excess[:, column], transform)
    periods = {
        name: tuple(data.index[np.flatnonzero(hidden)])
        for name, hidden in zip(names, excess.T, strict=False)
        if hidden.any()
    }
    balanced = balance(levels, screened)[:, : len(names)]
    return pd.DataFrame(balanced, data.index, data.columns), periods


def _standardise(values: Array, per_year: int) -> tuple[Array, float]:
    """z for each period, and its unit. It is zero for a series that is short or administered."""
    z, known = np.zeros(len(values)), np.flatnonzero(np.isfinite(values))
    if len(known) <= _FEWEST:
        return z, 0.0
    changes = np.diff(np.where(np.isfinite(values), values, np.nan)[known[0] : known[-1] + 1])
    seen = np.isfinite(changes)
    if seen.sum() < _FEWEST or (changes[seen] == 0).mean() > _PEGGED:
        return z, 0.0
    changes -= seasonal_pattern(changes, per_year)
    ordered = np.sort(changes[seen])
    places = np.array([0.1, 0.25, 0.5, 0.75, 0.9]) * (len(ordered) - 1)
    first, low, median, high, last = np.interp(places, np.arange(len(ordered)), ordered)
    # Years at a floor shrink the quartiles to nothing, and would make every later move extreme.
    spread = max(high - low, (last - first) / 4, 1e-9 * np.abs(values[known]).max())
    z[known[0] + 1 : known[-1] + 1] = np.where(seen, changes - median, 0.0) / spread
    return z, spread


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
    unit = 100 if transform == "fraction" else 1
    moved = levels + later / unit
    if (moved <= 0).any() and not (levels <= 0).any():
        # Models may take the log of a rate that has always been positive, so it moves in ratio.
        moved = levels.copy()
        for t in np.flatnonzero(excess):
            moved[:t] *= levels[t] / levels[t - 1]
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
        "the true level, and outcomes are as published. --screen off shows the models everything; "
        "--outlier, --break and --exclude declare periods of your own."
    )
    return Note("screen", "", text)
