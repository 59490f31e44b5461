"""Which forecasts are compared: for each variable and horizon, those from shared origins."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrorace.data.periods import parse_quarter, parse_span

Floats = NDArray[np.float64]
Quarters = NDArray[np.int64]
Span = tuple[int, int]

_FIELDS = ("forecast", "actual", "crps", "pit", "q05", "q25", "q75", "q95")


def number(quarter: str | pd.Period) -> int:
    """A quarter as a count, such that a quarter of it is the year."""
    period = parse_quarter(str(quarter))
    return 4 * period.year + period.quarter - 1


def numbers(quarters: "pd.Series[str]") -> Quarters:
    codes, distinct = pd.factorize(quarters)
    return np.array([number(quarter) for quarter in distinct], dtype=np.int64)[codes]


def label(quarter: int) -> str:
    return f"{quarter // 4}Q{quarter % 4 + 1}"


def span(text: str) -> Span:
    first, last = parse_span(text)
    return number(first), number(last)


def span_label(bounds: Span) -> str:
    return f"{label(bounds[0])}:{label(bounds[1])}"


def overlaps(origins: Quarters, horizon: int, spans: Iterable[Span]) -> NDArray[np.bool_]:
    """Whether any of the quarters forecast from each origin lies in one of the spans.

    Scored growth accumulates over those quarters, so the last alone would not tell.
    """
    touched = np.zeros(len(origins), dtype=bool)
    for first, last in spans:
        touched |= (origins < last) & (origins + horizon >= first)
    return touched


@dataclass(frozen=True, eq=False)
class Contest:
    """One variable at one horizon, on the origins that all of its models share.

    Attributes:
        models: Those with any forecast that can be scored. One with none takes no part, and so
            costs the others nothing.
        values: For each column of the forecasts table, a row per origin and a column per model.
        possible: How many origins at least one model can be scored on.
        missing: How many of those each model lacks.
    """

    variable: str
    horizon: int
    models: tuple[str, ...]
    origins: Quarters
    values: Mapping[str, Floats]
    possible: int
    missing: Mapping[str, int]

    @property
    def n(self) -> int:
        return len(self.origins)

    @property
    def periods(self) -> Quarters:
        return self.origins + self.horizon

    @cached_property
    def errors(self) -> Floats:
        # The bound keeps the squares of an exploded forecast, and their variance, finite.
        return np.clip(self.values["forecast"] - self.values["actual"], -1e60, 1e60)

    @cached_property
    def mse(self) -> Floats:
        return column_means(self.errors**2)

    def is_measured_by(self, yardstick: str) -> bool:
        """Whether ratios to the yardstick exist: it took part, and erred by more than rounding."""
        if yardstick not in self.models or not self.n:
            return False
        rounding = 1e-10 * max(float(np.abs(self.values["actual"]).max()), 1.0)
        return bool(np.sqrt(self.mse[self.models.index(yardstick)]) > rounding)

    def select(self, keep: NDArray[np.bool_]) -> "Contest":
        values = {name: grid[keep] for name, grid in self.values.items()}
        return replace(self, origins=self.origins[keep], values=values)

    def within(self, bounds: Span) -> "Contest":
        """The forecasts whose target quarter lies in a span."""
        return self.select((self.periods >= bounds[0]) & (self.periods <= bounds[1]))

    def in_time(self, grid: Floats) -> Floats:
        """A row per quarter, NaN where there is no origin, so that a lag is a true distance."""
        rows = self.origins - self.origins[:1].sum()
        spaced = np.full((rows.max(initial=-1) + 1, grid.shape[1]), np.nan)
        spaced[rows] = grid
        return spaced


def column_means(grid: Floats) -> Floats:
    means: Floats = grid.mean(axis=0) if len(grid) else np.full(grid.shape[1], np.nan)
    return means


def contests(
    forecasts: pd.DataFrame,
    models: Sequence[str],
    variables: Sequence[str],
    horizons: Sequence[int],
    exclude: Sequence[Span] = (),
) -> list[Contest]:
    """A contest for every variable and horizon, even where nothing can be scored."""
    data = forecasts.reindex(columns=list(_FIELDS)).to_numpy(dtype=float)
    origin = numbers(forecasts["origin"])
    model = pd.Index(models).get_indexer(pd.Index(forecasts["model"]))
    usable = np.isfinite(data[:, :2]).all(axis=1) & (model >= 0)
    groups = forecasts.groupby(["variable", "horizon"]).indices
    result = []
    for variable in variables:
        for horizon in horizons:
            rows = np.asarray(groups.get((variable, horizon), []), dtype=int)
            rows = rows[usable[rows] & ~overlaps(origin[rows], horizon, exclude)]
            origins, row = np.unique(origin[rows], return_inverse=True)
            entrants, column = np.unique(model[rows], return_inverse=True)
            grid = np.full((len(_FIELDS), len(origins), len(entrants)), np.nan)
            grid[:, row, column] = data[rows].T
            absent = np.isnan(grid[0])
            names = tuple(models[i] for i in entrants)
            missing = dict(zip(names, absent.sum(axis=0).tolist(), strict=True))
            values = dict(zip(_FIELDS, grid, strict=True))
            whole = Contest(variable, horizon, names, origins, values, len(origins), missing)
            result.append(whole.select(~absent.any(axis=1)))
    return result
