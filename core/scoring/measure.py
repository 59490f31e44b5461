"""The value that is scored. For levels x, an origin o, a period t and n periods in a year:

                  a series in logs                          a rate, in per cent
    growth        100 (ln x[t] - ln x[o])                   x[t]
    level         x[t]                                      x[t]
    qoq           100 (x[t] / x[t-1] - 1)                   x[t] - x[t-1]
    annualised    100 ((x[t] / x[t-1])^n - 1)               n (x[t] - x[t-1])
    yoy, q4_q4    100 (x[t] / x[t-n] - 1)                   x[t] - x[t-n]
    year_average  100 (mean of the year / of the last - 1)  mean of the year

`q4_q4` and `year_average` exist only where t ends a year.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from macrorace.spec import Frequency, Scale
from macrorace.spec.errors import unknown
from macrorace.toolkit.arrays import Array

MEASURES = ("growth", "level", "qoq", "annualised", "yoy", "year_average", "q4_q4")
ANNUAL = ("year_average", "q4_q4")
_SPELLINGS = {"annualized": "annualised", "levels": "level", "pop": "qoq", "q4q4": "q4_q4"}


def measure_name(text: object) -> str:
    """One of `MEASURES`, however it is spelt."""
    word = "_".join(str(text).lower().replace("-", " ").replace("/", " ").split())
    if (word := _SPELLINGS.get(word, word)) not in MEASURES:
        raise unknown("measure", str(text), MEASURES)
    return word


@dataclass(frozen=True)
class Measure:
    """Turns levels in data units into scored values: forecasts, draws and outcomes alike.

    `hows` has the measure of each series, and `usual` that of any other.
    """

    scale: Scale
    hows: Mapping[str, str] = field(default_factory=dict)
    frequency: Frequency = Frequency.QUARTERLY
    usual: str = "growth"

    @staticmethod
    def chosen(
        choice: Mapping[str, str], scale: Scale, targets: Collection[str], frequency: Frequency
    ) -> "Measure":
        """`choice` is by series. Its key "" is for every other target that is not a rate."""
        hows = {name: choice[""] for name in targets if "" in choice and scale.is_log(name)}
        spelt = {name.lower(): name for name in targets}
        for name in filter(None, choice):
            if name not in targets and name.lower() not in spelt:
                raise unknown("target for a measure", name, targets)
            hows[name if name in targets else spelt[name.lower()]] = choice[name]
        return Measure(scale, hows, frequency)

    def using(self, how: str) -> "Measure":
        """`how` for every series, rates too."""
        return Measure(self.scale, {}, self.frequency, usual=how)

    def how(self, name: str) -> str:
        how = self.hows.get(name, self.usual)
        return "level" if how == "growth" and not self.scale.is_log(name) else how

    def is_annual(self, name: str) -> bool:
        return self.how(name) in ANNUAL

    def label(self, name: str) -> str:
        how, unit, logged = self.how(name), self.frequency.unit, self.scale.is_log(name)
        if how == "level" or (how == "year_average" and not logged):
            per_cent = self.scale.transforms.get(name) == "fraction"
            return ("level" if how == "level" else "year average") + ", per cent" * per_cent
        return ("per cent " if logged else "change in points ") + {
            "growth": "since the origin, in logs",
            "qoq": f"on the previous {unit}",
            "annualised": f"on the previous {unit}, at an annual rate",
            "yoy": "on a year earlier",
            "q4_q4": f"over the year to its last {unit}",
            "year_average": "on the previous year, in year averages",
        }[how]

    def reach(self, name: str, horizon: int) -> int:
        """How many periods' changes, ending in the period forecast, make up the value."""
        if change := self._change(self.how(name)):
            return change[0]
        both_years = self.how(name) == "year_average" and self.scale.is_log(name)
        return self.memory - 1 if both_years else horizon

    @property
    def memory(self) -> int:
        """How many levels, up to the origin, any measure may read."""
        return 2 * self.frequency.per_year

    def convert(self, name: str, past: Array, paths: Array, origins: ArrayLike) -> Array:
        """The value at each step of `paths`, (..., horizon), which continue `past`, (..., memory).

        `origins` are the ordinals of the periods in which `past` ends.
        """
        how, logged, year = self.how(name), self.scale.is_log(name), self.frequency.per_year
        steps, start = paths.shape[-1], self.memory
        x = np.concatenate([np.broadcast_to(past, (*paths.shape[:-1], start)), paths], axis=-1)
        x = np.where(x > 0, x, np.nan) if logged else x * self.factor(name)
        values: Array = x[..., start:]
        with np.errstate(over="ignore", invalid="ignore"):
            if how == "growth":
                values = 100 * np.log(values) - 100 * np.log(x[..., start - 1 : start])
            elif change := self._change(how):
                lag, power = change
                before = x[..., start - lag : -lag]
                values = (
                    100 * ((values / before) ** power - 1) if logged else power * (values - before)
                )
            elif how == "year_average":
                means = sliding_window_view(x, year, axis=-1).mean(axis=-1)
                values = means[..., -steps:]
                if logged:
                    values = 100 * (values / means[..., -steps - year : -year] - 1)
        return np.where(self._exists(name, origins, steps), values, np.nan)

    def restate(
        self, name: str, past: Array, stated: Mapping[str, Array], origins: ArrayLike
    ) -> Array:
        """Values stated in any measures, each (row, horizon), in this one, or else NaN.

        A value in this measure stands as it is. Others give levels, step by step from `past`.
        """
        own, logged = self._plainest(name, self.how(name)), self.scale.is_log(name)
        stated = self._in_plainest(name, stated)
        values = self.convert(name, past, self._levels(name, past, stated), origins)
        wanted = self._change(own)
        for how, given in stated.items():
            # Two changes over the same periods convert even where no level is known.
            if wanted and (change := self._change(how)) and change[0] == wanted[0]:
                power = wanted[1] / change[1]
                same = 100 * ((1 + given / 100) ** power - 1) if logged else power * given
                values = np.where(np.isnan(same), values, same)
        if own in stated:
            values = np.where(np.isnan(stated[own]), values, stated[own])
        return np.where(self._exists(name, origins, values.shape[-1]), values, np.nan)

    def of_history(self, levels: "pd.Series[float]", name: str) -> "pd.Series[float]":
        """A gapless series in this measure. Growth has no origin here, so is year on year."""
        measure = self.using("yoy") if self.how(name) == "growth" else self
        nothing, before = np.full(self.memory, np.nan), levels.index[0].ordinal - 1
        values = measure.convert(name, nothing, np.asarray(levels, dtype=np.float64), before)
        return pd.Series(values, levels.index, name=name)

    def factor(self, name: str) -> float:
        """From data units to the measure `level`, in which a fraction is in per cent."""
        return 100.0 if self.scale.transforms.get(name) == "fraction" else 1.0

    def _plainest(self, name: str, how: str) -> str:
        """On annual data a year's average is the year's value, so its growth is `yoy`."""
        if how != "year_average" or self.frequency != Frequency.ANNUAL:
            return how
        return "yoy" if self.scale.is_log(name) else "level"

    def _in_plainest(self, name: str, stated: Mapping[str, Array]) -> dict[str, Array]:
        merged: dict[str, Array] = {}
        for how, given in stated.items():
            plain = self._plainest(name, how)
            merged[plain] = np.where(np.isnan(given), merged.get(plain, np.nan), given)
        return merged

    def _change(self, how: str) -> tuple[int, int] | None:
        """The lag and the power of a measure that compares two levels."""
        year = self.frequency.per_year
        changes = {"qoq": (1, 1), "annualised": (1, year), "yoy": (year, 1), "q4_q4": (year, 1)}
        return changes.get(how)

    def _exists(self, name: str, origins: ArrayLike, steps: int) -> ArrayLike:
        if not self.is_annual(name):
            return True
        following = np.asarray(origins)[..., None] + np.arange(2, steps + 2)
        return np.asarray(following % self.frequency.per_year == 0)

    def _levels(self, name: str, past: Array, stated: Mapping[str, Array]) -> Array:
        """The levels, in data units, that stated values imply. A year's average implies none."""
        logged, start, factor = self.scale.is_log(name), self.memory, self.factor(name)
        x = np.hstack([past, np.full_like(next(iter(stated.values())), np.nan)])
        for t in range(start, x.shape[1]):
            for how in (how for how in MEASURES if how in stated):
                value = stated[how][:, t - start]
                if how == "growth":
                    level = x[:, start - 1] * np.exp(value / 100)
                elif change := self._change(how):
                    before, power = x[:, t - change[0]], 1 / change[1]
                    ratio = np.where(value > -100, 1 + value / 100, np.nan)
                    level = before * ratio**power if logged else before + power * value / factor
                elif how == "level":
                    level = value / factor
                else:
                    continue
                x[:, t] = np.where(np.isnan(x[:, t]), level, x[:, t])
        return x[:, start:]
