"""One machine-learning regression for each horizon h, tuned inside the window.

    y(t+h) − y(t) = f(Δy(t), ..., Δy(t−p+1), z(t)) + e(t+h)

For a stationary series, y(t+h) itself is learnt from its latest levels and z(t).

z holds each predictor, made stationary, and its mean over the last year. A learner offers several
settings. The one with the least squared error out of sample, over the later half of the window, is
fitted to the whole of it. Those same errors give the bands.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrorace.spec import Description, ModelError, Option
from macrorace.toolkit import Array, draws_from_errors, lag_design, least_squares, past_errors
from macrorace_plugins.benchmarks.common import regression
from macrorace_plugins.benchmarks.common.benchmark import Benchmark
from macrorace_plugins.benchmarks.common.fit import (
    BenchmarkFit,
    Fitter,
    Parameter,
    local_projections,
    propagate,
)
from macrorace_plugins.benchmarks.common.options import FORM, Options, whole
from macrorace_plugins.benchmarks.common.window import ScoredWindow, standardise
from macrorace_plugins.benchmarks.systems import companions

_MOST_PREDICTORS = 60
_FEWEST_ERRORS = 6
_TABULATED = 4  # horizons in the parameter table


@dataclass(frozen=True, kw_only=True)
class Learner:
    """A method, with the values of one setting to choose among, from the simplest fit upward.

    Attributes:
        predict: From features, outcomes and new features, a prediction (row, value).
    """

    label: str
    setting: str
    values: Sequence[float]
    predict: Callable[[Array, Array, Array], Array]


class Tuned(NamedTuple):
    """One horizon: the value chosen, the forecast made with it, and its past errors."""

    value: float
    point: float
    errors: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class TunedFit(BenchmarkFit):
    """The data of the regressions, which run when a horizon is asked for."""

    learner: Learner
    differenced: bool
    features: Array
    unit: str
    _tuned: dict[int, Tuned | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self._tune(1) is None:
            raise ModelError(
                f"{len(self.levels)} {self.unit}s are too few to tune {self.learner.label}"
            )

    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        fitted = self._up_to(steps)
        points = [each.point for each in fitted]
        errors = [each.errors for each in fitted]
        pace = 0.0
        if self.differenced:
            pace = (points[-1] - self.levels[-1]) / len(fitted)
        while len(points) < steps:
            points.append(points[-1] + pace)
            errors.append(np.full(len(self.levels), np.nan))
        point = np.array(points)
        paths = point + draws_from_errors(errors, draws, rng)
        return point[:, None], paths[..., None]

    def respond(self, innovations: Array) -> Array:
        """Local projections (Jordà 2005): each horizon's past errors on those of the first."""
        steps = len(innovations)
        fitted = self._up_to(steps)
        slopes = local_projections([each.errors for each in fitted], steps)
        sigma = np.sqrt(np.nanmean(fitted[0].errors ** 2))
        return propagate(sigma * slopes, innovations.T).T

    def largest_root(self) -> float:
        """Nothing is iterated, so this is the root of the target's own AR(1)."""
        modelled = np.diff(self.levels) if self.differenced else self.levels
        design, outcome = lag_design(modelled[:, None], 1)
        return regression.largest_root(least_squares(design, outcome)[0][1:])

    def parameters(self, target: str) -> list[Parameter]:
        table = []
        for horizon, tuned in enumerate(self._up_to(_TABULATED), start=1):
            table.append(Parameter(f"h{horizon}:{self.learner.setting}", tuned.value))
        return table

    def residuals(self, target: str) -> Array:
        errors = self._up_to(1)[0].errors
        return -errors[np.isfinite(errors)]

    def statistics(self) -> dict[str, float]:
        return {"features": self.features.shape[1]}

    def caveat(self, steps: int) -> str | None:
        reach = len(self._up_to(steps))
        if reach == steps:
            return None
        later = "continue at the average pace" if self.differenced else "stay at the forecast"
        return (
            f"the window supports tuning up to {reach} {self.unit}s ahead, and later "
            f"{self.unit}s {later} of the last of them"
        )

    def _up_to(self, steps: int) -> list[Tuned]:
        """The horizons from 1 on, for as long as the window leaves enough past errors."""
        fitted = []
        for horizon in range(1, steps + 1):
            tuned = self._tune(horizon)
            if tuned is None:
                break
            fitted.append(tuned)
        return fitted

    def _tune(self, horizon: int) -> Tuned | None:
        if horizon not in self._tuned:
            self._tuned[horizon] = self._search(horizon)
        return self._tuned[horizon]

    def _search(self, horizon: int) -> Tuned | None:
        start = self.levels if self.differenced else np.zeros(len(self.levels))
        outcomes = np.full(len(self.levels), np.nan)
        outcomes[:-horizon] = self.levels[horizon:] - start[:-horizon]
        errors = past_errors(self.learner.predict, self.features, outcomes, horizon)
        tested = np.isfinite(errors[:, 0])
        if tested.sum() < _FEWEST_ERRORS:
            return None
        best = int(np.argmin(np.mean(errors[tested] ** 2, axis=0)))
        rows = np.isfinite(self.features).all(axis=1) & np.isfinite(outcomes)
        predictions = self.learner.predict(self.features[rows], outcomes[rows], self.features[-1:])
        point = start[-1] + predictions[0, best]
        return Tuned(self.learner.values[best], float(point), errors[:, best])


def _predictor_names(window: ScoredWindow, target: str, named: Sequence[str] | None) -> list[str]:
    if named is not None:
        return list(dict.fromkeys([target, *named]))
    others = []
    for name in window.informative:
        if name != target and window.covers(name, window.length(target)):
            others.append(name)
    if len(others) > _MOST_PREDICTORS:
        others = window.leaders(target, (), _MOST_PREDICTORS)
    return [target, *others]


def _features(window: ScoredWindow, target: str, names: Sequence[str], lags: int) -> Array:
    """A row for each period of the target's sample. A missing predictor counts as its mean."""
    levels, gap = window.sample([target])
    end = len(window.periods) - gap
    latest = window.predictors(names)[end - len(levels) : end]
    columns = [latest]
    year = window.frequency.per_year
    if year > 1:
        columns.append(pd.DataFrame(latest).rolling(year).mean().to_numpy())
    predictors = np.nan_to_num(standardise(np.hstack(columns)))
    modelled = levels
    if not window.is_stationary(target):
        modelled = np.diff(levels, axis=0, prepend=np.nan)
    own = regression.lagged(modelled, lags, first=0)
    return np.hstack([own, predictors])


def learning_benchmark(name: str, learner: Learner, summary: str, citation: str) -> Benchmark:
    def prepare(window: ScoredWindow, options: Options) -> Fitter:
        named = companions.named(window, options)
        lags = whole(options, "lags", 1)

        def fit(target: str) -> BenchmarkFit:
            window.require_variation(target)
            levels, gap = window.sample([target])
            names = _predictor_names(window, target, named)
            return TunedFit(
                names=(target,),
                gap=gap,
                label=f"{learner.label} on {len(names)} series, tuned for each horizon",
                levels=levels[:, 0],
                learner=learner,
                differenced=not window.is_stationary(target),
                features=_features(window, target, names, lags),
                unit=window.frequency.unit,
            )

        return fit

    options = {
        "variables": Option(None, "The predictors; all usable series, up to 60, if not set"),
        "lags": Option(None, "The target's own lags: 2 years, 4 quarters or 12 months if not set"),
        "form": FORM,
    }
    description = Description(
        name, summary=summary, citation=citation, options=options, named_only=True
    )
    return Benchmark(description, prepare, lags=(2, 4, 12))
