"""The observed variables of one window, and the trends that are taken out of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrorace.spec import Frequency, InputError, ModelError
from macrorace.statespace.estimation.observables import Observables
from macrorace.statespace.settings import StateSpaceSettings
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.filters import hp_values

MIN_PERIODS = 8


@dataclass(frozen=True, eq=False)
class ObservedSample:
    """A row for each of `periods`, except that `series` starts `lags` periods earlier.

    Attributes:
        periods: Dates, or the numbers of the rows in a file that has none.
        series: The u of `Observables`.
        cycle: The observed variables less their trend. This is what the model explains.
        slope: How much forecasts add to each trend in a period.
        times: The number of each row, less its mean where that of the data is taken out.
    """

    periods: pd.Index
    series: Array
    trend: Array
    cycle: Array
    slope: Array
    times: Array

    def trend_after(self, row: int, quarters: int) -> Array:
        """The trend in the quarters that follow a row, which may run past the window."""
        beyond = self.trend[-1] + np.arange(1, quarters + 1)[:, None] * self.slope
        return np.vstack([self.trend[row + 1 :], beyond])[:quarters]


def make_window(
    observables: Observables, data: pd.DataFrame, settings: StateSpaceSettings
) -> ObservedSample:
    if absent := [name for name in observables.series if name not in data.columns]:
        raise InputError(f"The data lack {', '.join(absent)}.")
    series = observables.encode(data)
    observed = observables.measure(series)
    start = int(np.isfinite(observed).any(axis=1).argmax()) if len(observed) else 0
    if settings.history:
        start = max(start, len(observed) - settings.history)
    observed = observed[start:]
    counts = np.isfinite(observed[settings.presample :]).sum(axis=0)
    dated = isinstance(data.index, pd.PeriodIndex)
    if counts.min() < MIN_PERIODS:
        unit = Frequency.of(data.index).unit if dated else "row"
        raise ModelError(
            f"{observables.series[counts.argmin()]} has {counts.min()} usable {unit}s after a "
            f"presample of {settings.presample}, and the model needs {MIN_PERIODS}."
        )
    trend = np.zeros_like(observed)
    for i, kind in enumerate(observables.trends):
        if kind == "linear":
            trend[:, i] = _smooth(observed[:, i], settings.smoothing)
            followers = [j for j, leader in enumerate(observables.trends) if leader == i]
            if followers and settings.shared_trend == "common":
                others = [_smooth(observed[:, j], settings.smoothing) for j in followers]
                trend[:, i] = np.mean([trend[:, i], *others], axis=0)
                trend[:, i] += np.nanmean(observed[:, i] - trend[:, i])
    slope = trend[-1] - trend[-2]
    if settings.rate_trend == "hold":
        slope[observables.is_rate] = 0.0
    for i, kind in enumerate(observables.trends):
        if isinstance(kind, int):
            trend[:, i], slope[i] = trend[:, kind], slope[kind]
        if kind not in ("none", "linear"):
            trend[:, i] += np.nanmean(observed[:, i] - trend[:, i])
    first = len(data) - len(observed)
    rows = (np.arange(len(data)) + 1.0 if dated else data.index.to_numpy(float))[first:, None]
    times = rows - rows.mean() * np.array([kind != "none" for kind in observables.trends])
    return ObservedSample(data.index[first:], series[start:], trend, observed - trend, slope, times)


def _smooth(values: Array, smoothing: int) -> Array:
    """A least-squares line, plus the Hodrick-Prescott trend of what it leaves, through any gaps."""
    time, known = np.arange(len(values)), np.flatnonzero(np.isfinite(values))
    slope, intercept = np.polyfit(known, values[known], 1)
    line: Array = intercept + slope * time
    if not smoothing:
        return line
    bend = hp_values(values - line, smoothing)
    # Where a series starts late or ends early, its trend goes straight on.
    first, last = known[0], known[-1]
    bend[:first] = bend[first] + (time[:first] - first) * (bend[first + 1] - bend[first])
    bend[last:] = bend[last] + (time[last:] - last) * (bend[last] - bend[last - 1])
    return line + bend
