"""The tests of `efficiency` for one variable at all its horizons together.

Each has a moment m(h, t) whose mean is zero under the null, for horizon h and target period t:

    bias:          e(h, t) / s(h)
    encompassing:  e₀(h, t) (e₀(h, t) − e₁(h, t)) / s₀(h)²
    revisions:     the product of two successive revisions, each centred and standardised

s(h) is the RMSE, so that long horizons do not drown short ones. The statistic is the t-ratio of
the mean of z(t) = Σₕ m(h, t), with the cosine variance for the longest horizon. Horizons share
most of their errors, and the sum counts that evidence once.
"""

from collections.abc import Sequence

import numpy as np

from macrorace.scoring.efficiency import t_of_mean
from macrorace.scoring.paths import ForecastCube
from macrorace.scoring.sample import ScoringSample, in_steps
from macrorace.scoring.significance import ROUNDING, Verdict, not_available, origins_needed, t_tail
from macrorace.toolkit.arrays import Array, Indices

# The longest horizon that entered, the number of periods and the verdict.
JointResult = tuple[int, int, Verdict]


class _Moments:
    """Moments gathered horizon by horizon. A horizon too short for a test alone is left out."""

    def __init__(self) -> None:
        self._periods: list[Indices] = []
        self._values: list[Array] = []
        self._horizon = 0
        self._overlap = 0

    def add(self, horizon: int, overlap: int, periods: Indices, values: Array) -> None:
        if len(periods) < origins_needed(in_steps(periods, overlap)[1]):
            return
        self._periods.append(periods)
        self._values.append(values)
        self._horizon = max(self._horizon, horizon)
        self._overlap = max(self._overlap, overlap)

    def test(self, longest: int, *, sides: int) -> JointResult:
        if not self._periods:
            return longest, 0, not_available("too few origins, or nothing that varies")
        periods, place = np.unique(np.concatenate(self._periods), return_inverse=True)
        sums = np.bincount(place, np.concatenate(self._values)).astype(float)
        if np.ptp(sums) <= ROUNDING * np.abs(sums).max():
            return self._horizon, len(periods), not_available("the sum never varies")
        statistic, terms = t_of_mean(sums, in_steps(periods, self._overlap)[1])
        p_value = t_tail(statistic, terms)
        if sides == 2:
            p_value = 2 * t_tail(abs(statistic), terms)
        return self._horizon, len(periods), Verdict(statistic, p_value)


def bias(samples: Sequence[ScoringSample], model: str) -> JointResult:
    """A mean error of zero, two-sided. A positive statistic means forecasts that were too high."""
    moments = _Moments()
    for sample in samples:
        if not sample.is_measured_by(model):
            continue
        column = sample.models.index(model)
        seen = sample.present[:, column]
        errors = sample.errors[seen, column]
        if np.ptp(errors) > sample.rounding:
            rmse = np.sqrt(np.mean(errors**2))
            moments.add(sample.horizon, sample.horizon, sample.periods[seen], errors / rmse)
    return moments.test(_longest(samples), sides=2)


def encompassing(samples: Sequence[ScoringSample], rival: str, published: str) -> JointResult:
    """That the rival adds nothing to the published forecast, one-sided."""
    moments = _Moments()
    for sample in samples:
        if rival not in sample.models or published not in sample.models:
            continue
        pair = [sample.models.index(published), sample.models.index(rival)]
        both = sample.present[:, pair].all(axis=1)
        own, other = sample.errors[both][:, pair].T
        smaller = min(np.abs(own).max(initial=0), np.abs(own - other).max(initial=0))
        if smaller > sample.rounding:
            values = own * (own - other) / np.mean(own**2)
            moments.add(sample.horizon, sample.horizon, sample.periods[both], values)
    return moments.test(_longest(samples), sides=1)


def revisions(samples: Sequence[ScoringSample], cube: ForecastCube, model: str) -> JointResult:
    """That no revision foretells the next, two-sided. Above zero, news was taken in too slowly.

    One round's news moves all its horizons, so these moments are summed by origin.
    """
    moments = _Moments()
    for sample in samples:
        if model not in sample.models:
            continue
        found = cube.revisions(model, sample.origins, sample.horizon)
        if found is None:
            continue
        latest, previous, interval = found
        seen = sample.present[:, sample.models.index(model)] & ~np.isnan(latest + previous)
        pair = np.array([latest[seen], previous[seen]])
        if not seen.any() or np.ptp(pair, axis=1).min() <= sample.rounding:
            continue
        pair = (pair - pair.mean(axis=1, keepdims=True)) / pair.std(axis=1, keepdims=True)
        moments.add(sample.horizon, interval, sample.origins[seen], pair[0] * pair[1])
    return moments.test(_longest(samples), sides=2)


def _longest(samples: Sequence[ScoringSample]) -> int:
    return max(sample.horizon for sample in samples)
