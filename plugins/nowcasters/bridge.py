"""A bridge equation: y(q) = c + a y(q−1) + Σ b(i) x(i, q) + e(q).

y is the target's change, and x(i) the quarterly change of an indicator whose missing months are
filled. Indicators enter one at a time, the best first, while each lowers n ln RSS by more than
ln n + ln K, for K candidates. The second term allows for the search.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from macrorace.spec import Description, ModelError, Preset
from macrorace.toolkit import Array, least_squares
from macrorace_plugins.nowcasters.fitting import ROWS_PER_TERM, FittedEquation, Mask
from macrorace_plugins.nowcasters.hooks import (
    OpenQuarters,
    RegressionNowcaster,
    past_quarters,
    recent_size,
)
from macrorace_plugins.nowcasters.indicators import Indicator
from macrorace_plugins.nowcasters.preset import us_nowcast
from macrorace_plugins.nowcasters.sample import FEWEST_QUARTERS, MixedSample, QuarterlyTarget

_MOST_INDICATORS = 5
_ROWS_PER_INDICATOR = 10


def _bridge(sample: MixedSample, target: QuarterlyTarget, _: Mapping[str, Any]) -> OpenQuarters:
    rows = sample.rows(target)
    indicators = sample.named(target.name)
    if indicators is None:
        indicators = _chosen(sample, target, rows)
    names = [indicator.name for indicator in indicators]
    columns = [np.ones(len(rows)), np.roll(target.y, 1)]
    for name in names:
        columns.append(sample.regressors[name])
    design = np.column_stack(columns)
    rows = rows & np.isfinite(design).all(axis=1)
    if rows.sum() < design.shape[1] + ROWS_PER_TERM:
        raise ModelError(f"{rows.sum()} quarters are too few for {design.shape[1]} coefficients")
    terms = ["const", "own_lag", *names]
    equation = FittedEquation.of(target.name, terms, design[rows], target.y[rows])

    y = target.y.copy()
    outcomes = np.where(rows, target.y, np.nan)
    deviations = []
    for quarter in range(target.last + 1, sample.current + 1):
        quarters = past_quarters(quarter)
        columns = [np.ones(len(quarters)), y[quarters - 1]]
        for indicator in indicators:
            columns.append(_as_seen(indicator, quarter))
        regressors = np.column_stack(columns)
        nowcasts = regressors @ equation.coefficients
        y[quarter] = nowcasts[0]
        errors = [recent_size(outcomes[quarters] - nowcasts) * equation.optimism]
        errors.append(equation.doubt(regressors[0]))
        for indicator, slope in zip(indicators, equation.coefficients[2:], strict=True):
            errors.append(slope * indicator.doubt(quarter))
        deviations.append(np.linalg.norm(errors))
    label = f"from {', '.join(names)}" if names else "from its own past, since no indicator helps"
    fills = [indicator.fill for indicator in indicators]
    return OpenQuarters(y[target.last + 1 :], np.array(deviations), label, (equation, *fills))


def _as_seen(indicator: Indicator, quarter: int) -> Array:
    """x in this quarter and in earlier ones, each with as many months filled as now."""
    levels = indicator.rehearsed(quarter)
    if indicator.reverts:
        return levels[:, 1]
    return levels[:, 1] - levels[:, 0]


def _chosen(sample: MixedSample, target: QuarterlyTarget, rows: Mask) -> list[Indicator]:
    """Forward selection. A short series counts as average before it begins."""
    indicators = list(sample.indicators.values())
    table = np.column_stack(list(sample.regressors.values()))
    rows = rows & np.isfinite(table).any(axis=1)
    count = int(rows.sum())
    known = np.isfinite(table[rows])
    lengths = known.sum(axis=0)
    values = np.where(known, table[rows], 0.0)
    values = known * (values - values.sum(axis=0) / np.maximum(lengths, 1))
    values[:, lengths < FEWEST_QUARTERS] = 0.0
    own = np.column_stack([np.ones(count), np.roll(target.y, 1)[rows]])
    unexplained = least_squares(own, target.y[rows])[1]
    candidates = least_squares(own, values)[1]
    sizes = (candidates**2).sum(axis=0)

    chosen: list[Indicator] = []
    shortest = count
    while len(chosen) < min(_MOST_INDICATORS, shortest // _ROWS_PER_INDICATOR):
        left = (candidates**2).sum(axis=0)
        fresh = left > 1e-6 * sizes
        gains = fresh * (unexplained @ candidates) ** 2 / np.where(fresh, left, 1.0)
        best = int(gains.argmax())
        squares = unexplained @ unexplained
        needed = 1 - (count * len(indicators)) ** (-1 / count)
        if gains[best] <= needed * squares or squares < 1e-16:
            break
        direction = candidates[:, best] / np.sqrt(left[best])
        unexplained = unexplained - direction * (direction @ unexplained)
        candidates = candidates - np.outer(direction, direction @ candidates)
        chosen.append(indicators[best])
        shortest = min(shortest, int(lengths[best]))
    return chosen


class _Bridge(RegressionNowcaster):
    def presets(self) -> dict[str, Preset]:
        return {"us-nowcast": us_nowcast()}


plugin = _Bridge(
    Description("bridge", summary="Nowcast: a regression on filled and averaged monthly series"),
    _bridge,
)
