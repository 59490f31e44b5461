"""Forecasts, draws and responses from the ridge regressions.

    x(+h) = x + h (m + s b(h)'X)        or, for a stationary series,  m + s b(h)'X

An error at horizon h has its regression's variance, in units of today's s. Errors are correlated
across horizons as a moving average whose weights ψ(h) are the slopes of each horizon's errors on
those of the first (Jordà 2005). The same weights give the responses.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from macrorace.spec import ModelError, Option
from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.common.fit import BenchmarkFit, Parameter, propagate
from macrorace_plugins.benchmarks.common.options import FORM, Options, number
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.local.series import seasons_ahead
from macrorace_plugins.benchmarks.shrinkage.regressions import (
    FEWEST_VALUES,
    Economy,
    RidgeSettings,
    StackedEconomies,
    TargetRegressions,
)
from macrorace_plugins.benchmarks.shrinkage.scaled import ScaledSeries
from macrorace_plugins.benchmarks.systems import companions

_TABULATED = 4  # horizons in the parameter table
# A horizon's variance and weight lean on the horizon before it, as if on this many more rows.
_PRIOR_ROWS = 4

OPTIONS: dict[str, Any] = {
    "variables": Option(None, "Series beside the target; the standard targets if not set"),
    "penalty": Option(50.0, "The ridge penalty on every coefficient"),
    "mean_weight": Option(0.05, "The weight of the latest quarter in the local mean and scale"),
    "form": FORM,
}


def ridge_settings(window: ScoredWindow, options: Options) -> RidgeSettings:
    quarterly = number(options, "mean_weight", 0.001, 0.5)
    return RidgeSettings(
        penalty=number(options, "penalty", 0.001, 1e9),
        gain=1 - (1 - quarterly) ** (4 / window.frequency.per_year),
        variables=companions.named(window, options),
        all_trending=options["form"] != "auto",
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class RidgeFit(BenchmarkFit):
    """One economy's forecast of a target, from regressions that others may share.

    Attributes:
        series: The target. `end` is the place of its last value.
        design: The economy's own regressors: (period, term).
        alone: True if the user asked for a panel, and there is no other economy.
    """

    series: ScaledSeries
    end: int
    design: Array
    regressions: TargetRegressions
    alone: bool = False

    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        series = self.series
        latest = np.nan_to_num(self.design[self.end])
        horizons = np.arange(1, steps + 1)
        fitted = np.array(
            [self.regressions.at(h).coefficients @ latest for h in range(1, steps + 1)]
        )
        point = series.m[self.end] + series.s[self.end] * fitted
        if not series.stationary:
            point = series.x[self.end] + horizons * point
        point += series.season + seasons_ahead(series.seasons, steps)
        if not draws:
            return point[:, None], np.empty((0, steps, 1))
        weights, variances = self._errors_ahead(steps)
        errors = propagate(weights, rng.standard_normal((steps, draws)).T)
        errors *= series.s[self.end] * np.sqrt(variances / (weights**2).cumsum())
        return point[:, None], (point + errors)[..., None]

    def respond(self, innovations: Array) -> Array:
        weights, variances = self._errors_ahead(len(innovations))
        sigma = self.series.s[self.end] * np.sqrt(variances[0])
        return propagate(sigma * weights, innovations.T).T

    def largest_root(self) -> float:
        return 0.0  # Nothing is iterated, and the regressors are bounded.

    def parameters(self, target: str) -> list[Parameter]:
        rows = [
            Parameter("local_mean", self.series.m[self.end]),
            Parameter("sigma", self.series.s[self.end]),
        ]
        for horizon in range(1, _TABULATED + 1):
            fit = self.regressions.at(horizon)
            if not fit.count:
                break
            # The posterior's, where overlapping errors repeat the evidence about h times.
            errors = np.sqrt(horizon * fit.variance * fit.inverse.diagonal())
            terms = self.regressions.terms
            for term, estimate, error in zip(terms, fit.coefficients, errors, strict=True):
                rows.append(Parameter(f"h{horizon}:{term}", estimate, error))
        return rows

    def residuals(self, target: str) -> Array:
        series = self.series
        fitted = np.nan_to_num(self.design) @ self.regressions.at(1).coefficients
        expected = series.m + series.s * fitted + (0 if series.stationary else series.x)
        errors = series.x[1:] - expected[:-1]
        return np.asarray(errors[np.isfinite(errors)])

    def statistics(self) -> dict[str, float]:
        return {
            "economies": self.regressions.economies,
            "series": 1 + len(self.regressions.companions),
            "rows": self.regressions.at(1).count,
        }

    def remark(self) -> str | None:
        return "there is no other economy, so this is the forecast of ridge" if self.alone else None

    def caveat(self, steps: int) -> str | None:
        if self.regressions.at(steps).count:
            return None
        return "the window has no row for the furthest regressions, which give the local mean"

    def _errors_ahead(self, steps: int) -> tuple[Array, Array]:
        """ψ(h), and the variance of the level's error in units of s²."""
        stationary = self.series.stationary
        first = self.regressions.at(1)
        step_variance = (first.count * first.variance + _PRIOR_ROWS) / (first.count + _PRIOR_ROWS)
        weights = [1.0]
        variances = [step_variance]
        for horizon in range(2, steps + 1):
            fit = self.regressions.at(horizon)
            factor = 1 if stationary else horizon
            usual_weight = 0.0 if stationary else weights[-1]
            both = np.isfinite(fit.errors)
            early, late = first.errors[both], factor * fit.errors[both]
            prior = _PRIOR_ROWS * step_variance
            slope = (early @ late + prior * usual_weight) / (early @ early + prior)
            weights.append(float(slope))
            usual_variance = variances[-1] + usual_weight**2 * step_variance
            total = fit.count * factor**2 * fit.variance + _PRIOR_ROWS * usual_variance
            variances.append(max(total / (fit.count + _PRIOR_ROWS), variances[-1]))
        return np.array(weights), np.array(variances)


def fit_ridge(stack: StackedEconomies, own: Economy, target: str, alone: bool = False) -> RidgeFit:
    window = own.window
    window.require_variation(target)
    levels, gap = window.sample([target])
    window.require(len(levels), FEWEST_VALUES, "a ridge regression")
    series = own.series(target)
    end = len(series.x) - 1 - gap
    if np.isnan(series.s[end]):
        raise ModelError("the series has stopped varying, so it has no scale")
    regressions = stack.regressions(target, series.stationary)
    label = f"direct ridge regressions on {1 + len(regressions.companions)} series"
    if regressions.economies > 1:
        label += f" of {regressions.economies} economies"
    return RidgeFit(
        names=(target,),
        gap=gap,
        label=label,
        levels=levels[:, 0],
        series=series,
        end=end,
        design=regressions.design(own),
        regressions=regressions,
        alone=alone,
    )
