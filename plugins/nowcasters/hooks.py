"""The hooks that all nowcasters share. A model only says how it estimates the open quarters.

A target that is the mean of a monthly series is that series, filled and averaged. After the last
quarter that any month reaches, each target goes on by an autoregression. Errors are Student's t,
with the size of recent ones:

    σ² = Σ w(k) e(k)² / Σ w(k),   w halving every five years
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

from macrorace.spec import Description, Estimate, Forecast, ModelError, Note, Scale, Solution
from macrorace.toolkit import Array
from macrorace_plugins.nowcasters.fitting import FittedEquation, autoregression
from macrorace_plugins.nowcasters.indicators import REHEARSALS, Indicator
from macrorace_plugins.nowcasters.sample import OPTIONS, MixedSample, QuarterlyTarget

_HALF_LIFE = 20  # quarters
_DEGREES = 6
_MOST_LAGS = 4


@dataclass(frozen=True, eq=False)
class OpenQuarters:
    """A target's y in each quarter from its last known to the current one.

    Attributes:
        deviations: The standard deviation of the error in each.
        label: How it was made, in a few words.
    """

    y: Array
    deviations: Array
    label: str
    equations: Sequence[FittedEquation] = ()


@dataclass(frozen=True, eq=False)
class NowcastFit:
    """The state of an estimate and of its solution.

    Attributes:
        onward: Each target's autoregression, for the quarters after the current one.
        factors: The factor models behind the quarters, if there are any.
    """

    sample: MixedSample
    targets: dict[str, QuarterlyTarget] = field(default_factory=dict)
    quarters: dict[str, OpenQuarters] = field(default_factory=dict)
    onward: dict[str, FittedEquation] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    factors: list[Any] = field(default_factory=list)

    @property
    def unsettled(self) -> list[QuarterlyTarget]:
        """The targets that the model has still to estimate."""
        settled = {*self.quarters, *self.failures}
        return [target for name, target in self.targets.items() if name not in settled]


Method = Callable[[MixedSample, QuarterlyTarget, Mapping[str, Any]], OpenQuarters]


class NowcastHooks:
    """All hooks but `estimate`."""

    def __init__(self, description: Description) -> None:
        self._description = replace(
            description,
            kind="nowcaster",
            options={**OPTIONS, **description.options},
            default_data="us",
        )

    def describe(self) -> Description:
        return self._description

    def solve(self, estimate: Estimate) -> Solution:
        fit: NowcastFit = estimate.state
        labels = {name: quarters.label for name, quarters in fit.quarters.items()}
        return Solution(fit, details=labels)

    def forecast(self, solution: Solution, horizon: int, draws: int, seed: int) -> Forecast:
        fit: NowcastFit = solution.state
        names = [name for name in fit.targets if name in fit.quarters]
        scored = np.empty((1 + draws, horizon, len(names)))
        for column, name in enumerate(names):
            generator = np.random.default_rng([seed, crc32(name.encode())])
            scored[..., column] = _simulate(fit, name, horizon, draws, generator)
        levels = fit.sample.scale.decode_array(scored, names)
        return Forecast(
            pd.DataFrame(levels[0], columns=names),
            draws=levels[1:] if draws else None,
            failures=fit.failures,
        )


class RegressionNowcaster(NowcastHooks):
    """A plugin that fits each target on its own, so that one failure leaves the others."""

    def __init__(self, description: Description, method: Method) -> None:
        super().__init__(description)
        self._method = method

    def estimate(
        self,
        data: pd.DataFrame,
        monthly: pd.DataFrame,
        targets: tuple[str, ...],
        scale: Scale,
        options: Mapping[str, Any],
    ) -> Estimate:
        fit = begin_fit(MixedSample(data, monthly, scale, options), targets)
        for target in fit.unsettled:
            try:
                fit.quarters[target.name] = self._method(fit.sample, target, options)
            except (ModelError, np.linalg.LinAlgError) as error:
                fit.failures[target.name] = str(error)
        return finish_fit(fit)


def begin_fit(sample: MixedSample, names: Sequence[str]) -> NowcastFit:
    """A fit with its targets, in which those that are monthly themselves are settled."""
    fit = NowcastFit(sample)
    for name in names:
        try:
            target = sample.target(name)
        except ModelError as error:
            fit.failures[name] = str(error)
            continue
        ordinary = np.where(sample.disturbed, np.nan, target.y)
        onward = autoregression(f"{name} (later quarters)", ordinary, sample.first, _MOST_LAGS)
        if onward is None:
            fit.failures[name] = "it has too few ordinary quarters"
            continue
        fit.targets[name] = target
        fit.onward[name] = onward
        if target.twin is not None:
            fit.quarters[name] = _averaged(sample, target, target.twin)
    return fit


def finish_fit(fit: NowcastFit) -> Estimate:
    reasons = tuple(
        Note("missing", name, f"{name} has no nowcast: {reason}.")
        for name, reason in fit.failures.items()
    )
    if not fit.quarters:
        raise ModelError(" ".join(reasons) or "There is no target to fit.")
    return Estimate(
        fit,
        parameters=partial(_parameters, fit),
        diagnostics=partial(_diagnostics, fit),
        notes=reasons,
    )


def past_quarters(quarter: int) -> np.typing.NDArray[np.int_]:
    """The quarter, and those of its rehearsals. Any before the sample is its first, a NaN."""
    return np.maximum(quarter - np.arange(REHEARSALS + 1), 0)


def recent_size(errors: Array) -> float:
    """σ, from errors that have the newest first."""
    known = np.isfinite(errors)
    if not known.any():
        raise ModelError("it has no past errors to take its bands from")
    weights = 0.5 ** (np.flatnonzero(known) / _HALF_LIFE)
    return float(np.sqrt(np.average(errors[known] ** 2, weights=weights)))


def _averaged(sample: MixedSample, target: QuarterlyTarget, twin: Indicator) -> OpenQuarters:
    outcomes = np.diff(twin.quarters(seasonal=True), prepend=np.nan)
    outcomes[sample.disturbed] = np.nan
    outcomes[(twin.last + 1) // 3 :] = np.nan
    y = []
    deviations = []
    for quarter in range(target.last + 1, sample.current + 1):
        changes = np.diff(twin.rehearsed(quarter, seasonal=True))[:, 0]
        y.append(changes[0] - target.seasons[quarter])
        usual = recent_size(outcomes[past_quarters(quarter)] - changes)
        deviations.append(np.hypot(usual, twin.doubt(quarter)))
    label = f"the mean of the monthly {twin.name}"
    return OpenQuarters(np.array(y), np.array(deviations), label, (twin.fill,))


def _simulate(
    fit: NowcastFit, name: str, horizon: int, draws: int, generator: np.random.Generator
) -> Array:
    """(case, period) on the scored scale, where the first case is the point forecast."""
    target = fit.targets[name]
    quarters = fit.quarters[name]
    onward = fit.onward[name]
    steps = fit.sample.origin - target.last + horizon
    errors = np.zeros((steps, 1 + draws))
    errors[:, 1:] = generator.standard_t(_DEGREES, (steps, draws))
    errors *= np.sqrt((_DEGREES - 2) / _DEGREES)
    usual = recent_size(onward.residuals[::-1]) * onward.optimism

    y = [np.full(1 + draws, value) for value in target.y[: target.last + 1][-_MOST_LAGS:]]
    seasons = list(target.seasons)
    path = [np.full(1 + draws, target.levels[target.last])]
    for step in range(steps):
        if step < len(quarters.y):
            value = quarters.y[step] + quarters.deviations[step] * errors[step]
        else:
            value = onward.coefficients[0] + usual * errors[step]
            for lag, slope in enumerate(onward.coefficients[1:], start=1):
                value = value + slope * y[-lag]
            seasons.append(seasons[-4])
        y.append(value)
        level = value + seasons[target.last + 1 + step]
        if target.differenced:
            level = level + path[-1]
        path.append(level)
    return np.array(path[-horizon:]).T


def _parameters(fit: NowcastFit) -> pd.DataFrame:
    rows = []
    for model in fit.factors:
        rows += model.parameters()
    equations = {}
    for quarters in fit.quarters.values():
        for equation in quarters.equations:
            equations[equation.label] = equation
    for equation in (*equations.values(), *fit.onward.values()):
        rows += equation.parameters()
    return pd.DataFrame(rows, columns=["equation", "parameter", "estimate", "std_error"])


def _diagnostics(fit: NowcastFit) -> pd.DataFrame:
    rows = []
    for model in fit.factors:
        rows += model.statistics()
    for name, quarters in fit.quarters.items():
        rows.append((name, "nowcast", quarters.y[-1] + fit.targets[name].seasons[-1]))
        rows.append((name, "nowcast_sd", quarters.deviations[-1]))
        for equation in quarters.equations:
            rows.append((equation.label, "n", len(equation.residuals)))
    return pd.DataFrame(rows, columns=["equation", "statistic", "value"]).drop_duplicates()
