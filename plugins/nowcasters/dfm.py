"""The factor model as a nowcaster: which series it takes, and its hooks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from macrorace.spec import Description, Estimate, InputError, ModelError, Option, Scale, Solution
from macrorace.toolkit import Array
from macrorace_plugins.nowcasters.factor_model import FactorModel, FactorShape, fit_factor_model
from macrorace_plugins.nowcasters.hooks import (
    NowcastFit,
    NowcastHooks,
    OpenQuarters,
    begin_fit,
    finish_fit,
)
from macrorace_plugins.nowcasters.indicators import Indicator
from macrorace_plugins.nowcasters.news import news_table
from macrorace_plugins.nowcasters.sample import MixedSample, QuarterlyTarget, whole

_MOST_INDICATORS = 30
# Each quarterly series adds five states, and the work grows with their cube.
_MOST_TARGETS = 12
_SIGNIFICANT = 2.6  # √n times a correlation, at the 1% level
_DUPLICATE = 0.9999


class _Dfm(NowcastHooks):
    def estimate(
        self,
        data: pd.DataFrame,
        monthly: pd.DataFrame,
        targets: tuple[str, ...],
        scale: Scale,
        options: Mapping[str, Any],
        parameters: Mapping[str, float],
    ) -> Estimate:
        fit = begin_fit(MixedSample(data, monthly, scale, options), targets)
        unsettled = sorted(fit.unsettled, key=lambda target: target.name)
        for first in range(0, len(unsettled), _MOST_TARGETS):
            group = unsettled[first : first + _MOST_TARGETS]
            try:
                model = _fitted(fit.sample, group, options, parameters)
                fit.quarters.update(_open_quarters(fit.sample, model, group))
            except (ModelError, np.linalg.LinAlgError) as error:
                for target in group:
                    fit.failures[target.name] = str(error)
            else:
                fit.factors.append(model)
        return finish_fit(fit)

    def analyse(
        self, solution: Solution, earlier: tuple[pd.DataFrame, pd.DataFrame]
    ) -> pd.DataFrame:
        fit: NowcastFit = solution.state
        if not fit.factors:
            raise InputError(
                "These targets are monthly themselves, so their months are their only news. "
                "Choose a quarterly series with --targets."
            )
        return news_table(fit, *earlier)


def _fitted(
    sample: MixedSample,
    targets: Sequence[QuarterlyTarget],
    options: Mapping[str, Any],
    parameters: Mapping[str, float],
) -> FactorModel:
    indicators = _indicators(sample, targets)
    x = np.full((len(sample.months), len(indicators) + len(targets)), np.nan)
    extreme = np.zeros(x.shape, dtype=bool)
    for column, indicator in enumerate(indicators):
        x[:, column] = indicator.monthly
        extreme[:, column] = indicator.extreme
    for column, target in enumerate(targets, start=len(indicators)):
        x[2::3, column] = target.y
    extreme[np.repeat(sample.disturbed, 3)] = True
    ordinary = np.where(extreme, np.nan, x)
    # The months that make up the next quarter's growth count in it, however extreme they are.
    recent = slice(3 * sample.origin + 1, None)
    extreme[recent, : len(indicators)] = False
    x[extreme] = np.nan
    first = max(sample.first_month, int(np.isfinite(x).any(axis=1).argmax()))
    monthly = []
    for indicator in indicators:
        shared = any(target.name == indicator.name for target in targets)
        monthly.append(f"{indicator.name} (monthly)" if shared else indicator.name)
    shape = FactorShape(
        monthly=tuple(monthly),
        quarterly=tuple(target.name for target in targets),
        months=sample.months[first:],
        factors=whole(options, "factors", 1, len(indicators)) or min(2, -(-len(indicators) // 4)),
        lags=whole(options, "factor_lags", 1, 5) or 2,
    )
    return replace(fit_factor_model(shape, ordinary[first:], parameters), x=x[first:])


def _indicators(sample: MixedSample, targets: Sequence[QuarterlyTarget]) -> list[Indicator]:
    """Those that are named, or else those that correlate best with some target, each once."""
    named: dict[str, Indicator] = {}
    for target in targets:
        for indicator in sample.named(target.name) or ():
            named[indicator.name] = indicator
    if named:
        return list(named.values())
    indicators = list(sample.indicators.values())
    ordinary = ~sample.disturbed
    x = _unit_length(np.column_stack(list(sample.regressors.values()))[ordinary])
    y = _unit_length(np.column_stack([target.y for target in targets])[ordinary])
    strength = np.abs(y.T @ x).max(axis=0)
    chosen: list[int] = []
    for column in np.argsort(-strength, kind="stable"):
        if chosen and strength[column] < _SIGNIFICANT / np.sqrt(len(x)):
            break
        if not (np.abs(x[:, column] @ x[:, chosen]) > _DUPLICATE).any():
            chosen.append(int(column))
    return [indicators[column] for column in sorted(chosen[:_MOST_INDICATORS])]


def _unit_length(values: Array) -> Array:
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300))


def _open_quarters(
    sample: MixedSample, model: FactorModel, targets: Sequence[QuarterlyTarget]
) -> dict[str, OpenQuarters]:
    results = model.smoothed(model.x)
    if not np.isfinite(results.llf):
        raise ModelError("the factor model is not stationary")
    skipped = len(sample.months) - len(model.x)
    label = f"from {model.shape.factors} factors of {len(model.shape.monthly)} monthly series"
    found = {}
    for target in targets:
        moments = []
        for quarter in range(target.last + 1, sample.current + 1):
            moments.append(model.expected(results, 3 * quarter + 2 - skipped, target.name))
        y, deviations = np.array(moments).T
        found[target.name] = OpenQuarters(y, deviations, label)
    return found


plugin = _Dfm(
    Description(
        "dfm",
        summary="Nowcast: a dynamic factor model of months and quarters, which explains its news",
        options={
            "factors": Option(None, "The number of factors; 2 if not set, or 1 for up to 4 series"),
            "factor_lags": Option(None, "The lags of the factors' VAR; 2 if not set"),
        },
        analyses={"news": "Which releases moved the nowcast since an earlier date (--since)"},
        named_only=True,
    )
)
