"""Unrestricted mixed-data sampling, with one regression for each indicator:

    y(q) = c + a y(q−1) + Σ b(j) x(j months before the last of q) + e(q)

j starts at the latest month that is known, so nothing is filled. The nowcast is the mean of the
regressions'. By default these are the best five by BIC, if they gain half as much as the best.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from macrorace.spec import Description, ModelError, Option
from macrorace.toolkit import Array
from macrorace_plugins.nowcasters.fitting import ROWS_PER_TERM, FittedEquation, Mask, nested_bic
from macrorace_plugins.nowcasters.hooks import (
    OpenQuarters,
    RegressionNowcaster,
    past_quarters,
    recent_size,
)
from macrorace_plugins.nowcasters.indicators import Indicator
from macrorace_plugins.nowcasters.sample import MixedSample, QuarterlyTarget, whole

_MOST_TERMS = 6
_MOST_INDICATORS = 5


@dataclass(frozen=True, eq=False)
class _MonthlyTerms:
    """One regression before it is fitted. `gain` is its fall in BIC from the own lag alone."""

    name: str
    terms: list[str]
    design: Array
    rows: Mask
    gain: float


def _umidas(
    sample: MixedSample, target: QuarterlyTarget, options: Mapping[str, Any]
) -> OpenQuarters:
    fixed = whole(options, "terms", 1, 4 * _MOST_TERMS)
    named = sample.named(target.name)
    rows = sample.rows(target)
    y = target.y.copy()
    outcomes = np.where(rows, target.y, np.nan)
    deviations = []
    for quarter in range(target.last + 1, sample.current + 1):
        own = np.column_stack([np.ones(len(y)), np.roll(y, 1)])
        candidates = []
        for indicator in named or sample.indicators.values():
            candidate = _candidate(indicator, own, outcomes, quarter, fixed)
            if candidate is not None:
                candidates.append(candidate)
            elif named:
                raise ModelError(f"it shares too few quarters with {indicator.name}")
        if not named:
            candidates = _best(candidates)
        names = [candidate.name for candidate in candidates]
        if not candidates:
            candidates = [_MonthlyTerms("itself", [], own, rows, 0.0)]
        equations = [_fitted(target, candidate) for candidate in candidates]
        quarters = past_quarters(quarter)
        nowcasts = np.zeros(len(quarters))
        doubt = 0.0
        for candidate, equation in zip(candidates, equations, strict=True):
            nowcasts += candidate.design[quarters] @ equation.coefficients / len(candidates)
            doubt += equation.doubt(candidate.design[quarter]) / len(candidates)
        y[quarter] = nowcasts[0]
        usual = recent_size(outcomes[quarters] - nowcasts) * equations[0].optimism
        deviations.append(np.hypot(usual, doubt))
    label = f"from {', '.join(names)}" if names else "from its own past, since no indicator helps"
    return OpenQuarters(y[target.last + 1 :], np.array(deviations), label, equations)


def _candidate(
    indicator: Indicator, own: Array, outcomes: Array, quarter: int, fixed: int | None
) -> _MonthlyTerms | None:
    """None if the indicator shares too few quarters with the target."""
    nearest = max(3 * quarter + 2 - indicator.last, 0)
    distances = nearest + np.arange(fixed or _MOST_TERMS)
    months = 3 * np.arange(len(own))[:, None] + 2 - distances
    inside = np.maximum(months, 0)
    design = np.column_stack([own, np.where(months >= 0, indicator.monthly[inside], np.nan)])
    rows = np.isfinite(outcomes) & np.isfinite(design).all(axis=1)
    rows &= ~indicator.extreme[inside].any(axis=1)
    if rows.sum() < design.shape[1] + ROWS_PER_TERM or np.isnan(design[quarter]).any():
        return None
    criteria = nested_bic(design[rows], outcomes[rows])
    count = fixed
    if count is None:
        most = max(int(rows.sum()) // (2 * ROWS_PER_TERM), 1)
        count = 1 + int(criteria[2 : 2 + most].argmin())
    terms = [f"month_{distance}" for distance in distances[:count]]
    gain = float(criteria[1] - criteria[1 + count])
    return _MonthlyTerms(indicator.name, terms, design[:, : 2 + count], rows, gain)


def _best(candidates: list[_MonthlyTerms]) -> list[_MonthlyTerms]:
    ranked = sorted(candidates, key=lambda candidate: -candidate.gain)
    best = []
    for candidate in ranked[:_MOST_INDICATORS]:
        if candidate.gain > max(ranked[0].gain / 2, 0):
            best.append(candidate)
    return best


def _fitted(target: QuarterlyTarget, candidate: _MonthlyTerms) -> FittedEquation:
    return FittedEquation.of(
        f"{target.name} on {candidate.name}",
        ["const", "own_lag", *candidate.terms],
        candidate.design[candidate.rows],
        target.y[candidate.rows],
    )


plugin = RegressionNowcaster(
    Description(
        "umidas",
        summary="Nowcast: the mean of regressions on each indicator's latest months",
        options={"terms": Option(None, "The months in each regression; 1 to 6 by BIC if not set")},
    ),
    _umidas,
)
