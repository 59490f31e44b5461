"""Taking declared breaks, outliers and excluded periods out of a window."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrorace.spec import Frequency, Scale
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.seasons import seasonal_pattern
from macrorace.toolkit.stationarity import is_stationary

_RECENT_YEARS = 5

Mask = NDArray[np.bool_]


def without_events(
    data: pd.DataFrame,
    scale: Scale,
    breaks: Mapping[str, Sequence[pd.Period]],
    outliers: Mapping[str, Sequence[pd.Period]],
    excluded: Sequence[pd.Period],
) -> pd.DataFrame:
    """The data with stand-ins for these events, which keep each series' seasonal pattern."""
    names = [name for name in data.columns if excluded or name in breaks or name in outliers]
    if not names:
        return data
    per_year, in_excluded = Frequency.of(data.index).per_year, data.index.isin(excluded)
    levels = data.to_numpy(dtype=float, copy=True)
    for name in names:
        column = levels[:, data.columns.get_loc(name)]
        values = scale.encode_array(column[:, None], [name])[:, 0]
        known = np.isfinite(values)
        if not known.any():
            continue
        span = slice(known.argmax(), len(known) - known[::-1].argmax())
        broken, odd = (
            data.index[span].isin(events[name]) if name in events else np.zeros_like(known[span])
            for events in (breaks, outliers)
        )
        # A forecast from inside an excluded period still has to start from the true level.
        trailing = np.logical_and.accumulate(in_excluded[span][::-1])[::-1]
        if is_stationary(values, per_year, logged=scale.is_log(name)):
            trailing[:] = False  # it has no level to keep, and its history must not move
        broken, odd = broken | trailing, (odd | in_excluded[span]) & ~trailing
        if broken.any() or odd.any():
            odd |= ~known[span]
            values[span] = _remove(values[span], broken, odd, per_year, drifts=scale.is_log(name))
            column[known] = scale.decode_array(values[known, None], [name])[:, 0]
    return pd.DataFrame(levels, data.index, data.columns)


def _remove(values: Array, broken: Mask, odd: Mask, per_year: int, *, drifts: bool) -> Array:
    """Take level shifts (`broken`) and passing spikes (`odd`) out of one series.

    With the seasonal pattern set aside, a spike is bridged by a straight line. A shift is replaced
    by the usual change, the median of five years of ordinary ones (zero for a rate), and the
    history before it moves to join up.
    """
    kept = np.flatnonzero(~odd)
    if len(kept) < 2:
        return values
    ordinary = ~(broken[1:] | odd[1:] | odd[:-1])
    pattern = seasonal_pattern(np.where(ordinary, np.diff(values), np.nan), per_year)
    seasons = np.append(0.0, pattern.cumsum())
    values = values - seasons
    changes = np.diff(values)

    def usual(before: int) -> float:
        recent = changes[:before][ordinary[:before]][-_RECENT_YEARS * per_year :]
        return float(np.median(recent)) if drifts and len(recent) else 0.0

    # Steps run between the periods that are kept, so a shift beside a spike is handled whole.
    steps, gaps = np.diff(values[kept]), np.diff(kept)
    for step in np.flatnonzero(np.diff(np.cumsum(broken)[kept])):
        steps[step] = usual(int(kept[step])) * gaps[step]
    joined = values[kept[-1]] - np.append(np.cumsum(steps[::-1])[::-1], 0.0)
    time = np.arange(len(values))
    beyond = time - np.clip(time, kept[0], kept[-1])
    result: Array = np.interp(time, kept, joined) + beyond * usual(len(changes)) + seasons
    return result
