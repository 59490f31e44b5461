"""Which forecasts are compared, for each variable and horizon."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.scoring.timeline import Span, Timeline
from macrorace.toolkit.arrays import Array, Indices, Mask

_FIELDS = ("forecast", "actual", "crps", "pit", "q05", "q25", "q75", "q95")


@dataclass(frozen=True, eq=False)
class ScoringSample:
    """One variable at one horizon: on the origins that its models share, or on each one's own.

    Attributes:
        models: Those with any forecast that can be scored. One with none takes no part, and so
            costs the others nothing.
        values: For each column of the forecasts table, a row per origin and a column per model.
            All are NaN where a model lacks the origin.
        possible: How many origins at least one model can be scored on.
        missing: How many of those each model lacks.
    """

    variable: str
    horizon: int
    models: tuple[str, ...]
    origins: Indices
    values: Mapping[str, Array]
    possible: int
    missing: Mapping[str, int]

    @property
    def n(self) -> int:
        return len(self.origins)

    @property
    def periods(self) -> Indices:
        return self.origins + self.horizon

    @cached_property
    def errors(self) -> Array:
        # The bound keeps the squares of an exploded forecast, and their variance, finite.
        return np.clip(self.values["forecast"] - self.values["actual"], -1e60, 1e60)

    @cached_property
    def present(self) -> Mask:
        return ~np.isnan(self.errors)

    @cached_property
    def rounding(self) -> float:
        """An error below this is none. It follows the unit of the outcomes."""
        return 1e-10 * (float(np.abs(self.values["actual"][self.present]).max(initial=0)) or 1.0)

    @cached_property
    def typical(self) -> float:
        """The smallest RMSE that is more than rounding, by which a table chooses its digits."""
        rmse = np.sqrt(self.means(self.errors**2))
        return min(rmse[rmse > self.rounding].tolist(), default=np.nan)

    @cached_property
    def merit(self) -> Array:
        """What decides the winner, the lowest: the RMSE, if all have the same origins."""
        return np.sqrt(self.merit_by(self.errors**2, self.rounding**2))

    def merit_by(self, loss: Array, rounding: float) -> Array:
        """The mean loss, if all have the same origins. NaN for a model that lacks some losses.

        Otherwise a short record may only have had calmer years, and it is each model's worst
        ratio of losses to any rival, on the origins that the two share.
        """
        means = self.means(loss)
        if self.present.all():
            return means
        present = self.present & ~np.isnan(means)
        losses = np.where(present, loss + rounding, 0.0).T @ present
        met = (losses > 0) & ~np.eye(len(losses), dtype=bool)
        ratios = np.divide(losses, losses.T, out=np.zeros_like(losses), where=met)
        worst = np.where(met.any(axis=1), ratios.max(axis=1), np.inf)
        return np.where(np.isnan(means) & self.present.any(axis=0), np.nan, worst)

    def means(self, grid: Array) -> Array:
        """Each model's mean over its own origins."""
        with np.errstate(invalid="ignore"):
            means: Array = np.where(self.present, grid, 0.0).sum(axis=0) / self.present.sum(axis=0)
        return means

    def inside(self, low: str, high: str) -> Array:
        """1 where the outcome lay between two quantiles, 0 where not, NaN without them."""
        below, actual, above = (self.values[name] for name in (low, "actual", high))
        # A value that was known exactly has a band of no width, which rounding must not miss.
        held = (below - self.rounding <= actual) & (actual <= above + self.rounding)
        return np.where(np.isnan(below + above), np.nan, held)

    def is_measured_by(self, yardstick: str) -> bool:
        """Whether ratios to the yardstick exist: it took part, and erred by more than rounding."""
        if yardstick not in self.models:
            return False
        return bool((np.abs(self.errors[:, self.models.index(yardstick)]) > self.rounding).any())

    def shared_with(self, model: str) -> Mask:
        if model not in self.models:
            return np.zeros_like(self.present)
        return self.present & self.present[:, [self.models.index(model)]]

    def paired(self, loss: Array, yardstick: str) -> tuple[Array, Array]:
        """Each model's loss and the yardstick's, both zero unless both have the origin."""
        both, base = self.shared_with(yardstick), loss[:, [self.models.index(yardstick)]]
        return np.where(both, loss, 0.0), np.where(both, base, 0.0)

    def ratios(self, loss: Array, yardstick: str) -> Array:
        """Each model's loss over the yardstick's where both have one; NaN for no such ratio."""
        if not self.is_measured_by(yardstick):
            return np.full(len(self.models), np.nan)
        own, base = (part.sum(axis=0) for part in self.paired(loss, yardstick))
        ratios: Array = own / np.where(base > 0, base, np.nan)
        return ratios

    def select(self, keep: Mask) -> "ScoringSample":
        values = {name: grid[keep] for name, grid in self.values.items()}
        return replace(self, origins=self.origins[keep], values=values)

    def within(self, bounds: Span) -> "ScoringSample":
        """The forecasts whose target period lies in a span."""
        return self.select((self.periods >= bounds[0]) & (self.periods <= bounds[1]))


def in_steps(origins: Indices, horizon: int) -> tuple[Indices, int]:
    """The origins, from 0, and the horizon, counted in the step between origins.

    Forecasts of a calendar year come once a year at each horizon, so their lags count years.
    """
    offsets = origins - origins[:1].sum()
    step = int(np.gcd.reduce(offsets)) or 1
    return offsets // step, -(-horizon // step)


def scoring_samples(
    forecasts: pd.DataFrame,
    models: Sequence[str],
    variables: Sequence[str],
    horizons: Sequence[int],
    timeline: Timeline,
    exclude: Collection[Span],
    *,
    common: bool = True,
) -> list[ScoringSample]:
    """A sample for every variable and horizon, even where nothing can be scored."""
    data = forecasts.reindex(columns=list(_FIELDS)).to_numpy(dtype=float)
    origin = timeline.numbers(forecasts["origin"])
    model = pd.Index(models).get_indexer(pd.Index(forecasts["model"]))
    usable = np.isfinite(data[:, :2]).all(axis=1) & (model >= 0)
    groups = forecasts.groupby(["variable", "horizon"]).indices
    result = []
    for variable in variables:
        for horizon in horizons:
            rows = np.asarray(groups.get((variable, horizon), []), dtype=int)
            rows = rows[usable[rows]]
            # An error builds up over the horizon, so any period of it in a span counts.
            for first, last in exclude:
                rows = rows[(origin[rows] >= last) | (origin[rows] + horizon < first)]
            origins, row = np.unique(origin[rows], return_inverse=True)
            entrants, column = np.unique(model[rows], return_inverse=True)
            grid = np.full((len(_FIELDS), len(origins), len(entrants)), np.nan)
            grid[:, row, column] = data[rows].T
            absent = np.isnan(grid[0])
            names = tuple(models[i] for i in entrants)
            missing = dict(zip(names, absent.sum(axis=0).tolist(), strict=True))
            values = dict(zip(_FIELDS, grid, strict=True))
            whole = ScoringSample(variable, horizon, names, origins, values, len(origins), missing)
            result.append(whole.select(~absent.any(axis=1)) if common else whole)
    return result
