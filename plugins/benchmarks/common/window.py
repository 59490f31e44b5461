"""The data of one origin as the benchmarks read them."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.spec import Frequency, ModelError, Scale
from macrorace.toolkit import Array, is_stationary, rejects_unit_root

SHORTEST_PREDICTOR = 12
NEGLIGIBLE = 1e-10  # rounding error, as a share of a series' level


class ScoredWindow:
    """Every series on the scored scale, cut to its last unbroken run of values.

    With `all_trending`, no series counts as stationary.
    """

    def __init__(self, data: pd.DataFrame, scale: Scale, *, all_trending: bool = False) -> None:
        self._all_trending = all_trending
        self._stationary: dict[str, bool] = {}
        # Sorted, so that no result depends on the order of a file's columns.
        places = {str(name): place for place, name in enumerate(data.columns.tolist())}
        self.names = sorted(places)
        self.scale = scale
        self.periods, self.origin = data.index, data.index[-1]
        self.frequency = Frequency.of(data.index)
        # By how many periods a modelled series may end before the origin.
        self.longest_gap = 2 * self.frequency.per_year
        self._columns = {name: column for column, name in enumerate(self.names)}
        in_order = data.to_numpy(dtype=float)[:, [places[name] for name in self.names]]
        values = scale.encode_array(np.asfortranarray(in_order), self.names)
        seen = np.isfinite(values)
        rows = np.arange(len(values))[:, None]
        self._stop = np.where(seen, rows + 1, 0).max(axis=0, initial=0)
        self._start = np.where(~seen & (rows < self._stop), rows + 1, 0).max(axis=0, initial=0)
        self.values: Array = np.where(seen & (rows >= self._start), values, np.nan)

    def __contains__(self, name: str) -> bool:
        return name in self._columns and self.length(name) > 0

    def find(self, name: str) -> str | None:
        """The data's spelling of a name in any letter case, or None if they lack it."""
        if name in self._columns:
            return name
        return next((known for known in self.names if known.lower() == name.lower()), None)

    def gap(self, name: str) -> int:
        """The quarters from the last value of a series to the origin."""
        return len(self.values) - int(self._stop[self._columns[name]])

    def length(self, name: str) -> int:
        column = self._columns[name]
        return int(self._stop[column] - self._start[column])

    def select(self, names: Sequence[str]) -> Array:
        """These columns over the whole window, with NaN where they have no value."""
        return self.values[:, [self._columns[name] for name in names]]

    def sample(self, names: Sequence[str]) -> tuple[Array, int]:
        """The quarters in which all these series have values, and their gap to the origin."""
        for name in names:
            if not self.length(name):
                raise ModelError(f"{name} has no usable values")
            if (gap := self.gap(name)) > self.longest_gap:
                raise ModelError(
                    f"{name} ends in {self.periods[-1 - gap]}, more than {self.longest_gap} "
                    f"{self.frequency.unit}s before the origin"
                )
        values = self.select(names)
        return values[np.isfinite(values).all(axis=1)], max(map(self.gap, names))

    def require(self, found: int, needed: int, model: str) -> None:
        """Refuse a sample of `found` periods that is too short."""
        if found < needed:
            raise ModelError(
                f"{model} needs {needed} {self.frequency.unit}s of data and has {found}"
            )

    def require_variation(self, target: str) -> None:
        """Refuse a target that leaves a regression nothing to explain."""
        levels = self.sample([target])[0]
        self.require(len(levels), 3, "the model")
        if is_regular(levels[:, 0]):
            raise ModelError("the series is constant, or changes by a constant")

    @cached_property
    def informative(self) -> dict[str, int]:
        """The length of each series that may be chosen as a predictor.

        That leaves out short and stale series, and constants, dummies and time trends, whose
        changes take three values at most.
        """
        with np.errstate(invalid="ignore"):
            steps = np.diff(np.sort(np.diff(self.values, axis=0), axis=0), axis=0)
            size = np.fmax.reduce(np.abs(self.values), axis=0, initial=0.0)
            distinct = 1 + (steps > NEGLIGIBLE * size).sum(axis=0)
        return {
            name: self.length(name)
            for name, count in zip(self.names, distinct, strict=True)
            if count > 3
            and self.length(name) >= SHORTEST_PREDICTOR
            and self.gap(name) <= self.frequency.per_year
        }

    def covers(self, name: str, periods: int) -> bool:
        """Whether a series is informative and at least half as long as `periods`, or 15 years."""
        enough = max(15 * self.frequency.per_year, 2 * SHORTEST_PREDICTOR)
        return self.informative.get(name, -1) >= min(periods / 2, enough)

    def is_stationary(self, name: str) -> bool:
        """Whether a series is modelled in levels, by the rule that the screen follows too."""
        if self._all_trending:
            return False
        if name not in self._stationary:
            self._stationary[name] = is_stationary(
                self.select([name])[:, 0], self.frequency.per_year, logged=self.scale.is_log(name)
            )
        return self._stationary[name]

    def trending(self, names: Sequence[str]) -> np.typing.NDArray[np.bool_]:
        """Which of these series are modelled in changes."""
        return np.array([not self.is_stationary(name) for name in names])

    def predictors(self, names: Sequence[str]) -> Array:
        """These columns made stationary: in changes, unless a unit root is rejected at 5%."""
        levels = self.select(names)
        return np.where(rejects_unit_root(levels), levels, np.diff(levels, axis=0, prepend=np.nan))

    def leaders(self, target: str, taken: Iterable[str], count: int) -> list[str]:
        """The other series that best correlate with the target, as modelled, up to a year later."""
        if count <= 0 or not self.informative:
            return []
        names, panel = list(self.informative), self._standardised
        modelled = self.select([target])
        if not self.is_stationary(target):
            modelled = np.diff(modelled, axis=0, prepend=np.nan)
        later = np.nan_to_num(standardise(modelled)[:, 0])
        leads = range(1, self.frequency.per_year + 1)
        strength = np.abs(np.stack([later[lag:] @ panel[:-lag] for lag in leads])).max(axis=0)
        excluded, quarters = {target, *taken}, self.length(target)
        found: list[str] = []
        for column in np.argsort(-strength, kind="stable"):
            if names[column] not in excluded and self.covers(names[column], quarters):
                found.append(names[column])
            if len(found) == count:
                break
        return found

    @cached_property
    def _standardised(self) -> Array:
        return np.nan_to_num(standardise(self.predictors(list(self.informative))))


def standardise(values: Array) -> Array:
    """Columns with mean 0 and variance 1. NaN stays NaN, and a constant becomes 0."""
    count = np.maximum(np.isfinite(values).sum(axis=0), 1)
    centred = values - np.nansum(values, axis=0) / count
    spread = np.sqrt(np.nansum(centred**2, axis=0) / count)
    return np.asarray(centred / np.where(spread > 0, spread, 1.0))


def is_regular(levels: Array) -> bool:
    """Whether a series is constant or changes by the same amount in every quarter."""
    return len(levels) < 3 or bool(np.ptp(np.diff(levels)) <= NEGLIGIBLE * np.abs(levels).max())
