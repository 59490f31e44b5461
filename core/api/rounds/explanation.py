"""Why a forecast is what it is. With F(S) the forecast under the inputs S, and n the nowcast:

    model          F()
    nowcast        F(n) − F()
    input i        F(n, i) − F(n)
    interaction    F(n, all) − F(n) − Σ inputs

An input is all the conditions on one series, or all the judgement on one equation or shock.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from macrorace.api.made import Made, ModelForecast
from macrorace.api.rounds.cases import KEY, NOWCAST, OWN_PATH, CaseValues, as_table, variant_of
from macrorace.backtest.pipeline.distribution import last_levels
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.scoring.measure import Measure
from macrorace.spec import Note
from macrorace.toolkit.arrays import Array

OTHER = "other"
_INPUTS = ("condition", "judgement")
# What is left of a sum by rounding, against the largest of its terms.
_ROUNDING = 1e-9


def contributions(values: CaseValues) -> pd.DataFrame:
    """`model,variable,period,source,name,value`, whose rows add up to the forecast."""
    forecasts = values.made.forecasts
    total = values.forecast
    own = {each.name: variant_of(each, OWN_PATH) or each.result for each in forecasts}
    start = {each.name: variant_of(each, NOWCAST) or own[each.name] for each in forecasts}
    parts: dict[tuple[str, ...], pd.Series[float]] = {}
    parts[OWN_PATH] = values.of(own).reindex(total.index).fillna(0.0)
    base = values.of(start).reindex(total.index)
    if any(variant_of(each, NOWCAST) for each in forecasts):
        parts[NOWCAST] = (base - parts[OWN_PATH]).dropna()
    for key in _input_keys(forecasts):
        changed = {each.name: variant_of(each, key) or start[each.name] for each in forecasts}
        without = [each.name for each in forecasts if not variant_of(each, key)]
        effect = (values.of(changed).reindex(total.index) - base).dropna()
        parts[key] = effect[[cell[0] not in without for cell in effect.index]]
    rest = total
    for part in parts.values():
        rest = rest - part.reindex(total.index, fill_value=0.0)
    if len(parts) > 1 or (rest != 0).any():
        parts["interaction", ""] = rest
    return stacked(parts, ["source", "name"], total.index)


def stacked(
    parts: Mapping[tuple[str, ...], "pd.Series[float]"], labels: Sequence[str], order: pd.Index
) -> pd.DataFrame:
    """A row for each part of each cell, with the cells in this `order`."""
    tables = []
    for key, part in parts.items():
        table = as_table(part)
        table = table.assign(**dict(zip(labels, key, strict=True)))
        tables.append(table.assign(place=order.get_indexer(part.index)))
    table = pd.concat(tables).sort_values("place", kind="stable")
    return table[[*KEY, *labels, "value"]].reset_index(drop=True)


def _input_keys(forecasts: Sequence[ModelForecast]) -> list[tuple[str, str]]:
    keys: dict[tuple[str, str], None] = {}
    for each in forecasts:
        keys.update(dict.fromkeys(each.result.round.variants if each.result.round else ()))
    inputs = [key for key in keys if key[0] in _INPUTS]
    return sorted(inputs, key=lambda key: key[0])


def unexplained_notes(made: Made) -> list[Note]:
    """Says where a forecast with fewer inputs failed."""
    notes = []
    for each in made.forecasts:
        variants = each.result.round.variants if each.result.round else {}
        for (kind, name), result in variants.items():
            if not result.failure:
                continue
            if kind in _INPUTS:
                what = f"with only the {kind} on {name} failed, so that counts as interaction"
            elif kind == "unjudged":
                what = "without judgement failed"
            elif kind in (OWN_PATH[0], NOWCAST[0]):
                what = "without conditions and judgement failed, so it is not split"
            else:
                continue
            text = f"The forecast of {each.name} {what}. {result.failure.reason}"
            notes.append(Note("contributions", name, text))
    return notes


def demand(values: CaseValues) -> pd.DataFrame:
    """`model,variable,period,component,value`, whose rows add up to GDP in the measure.

    A component's part is its share in the change of GDP. What the identity leaves is `other`.
    """
    rows = []
    for each in values.made.forecasts:
        components = each.result.round.components if each.result.round else {}
        for name, parts in components.items():
            measure = values.measures[each.name]
            for period, part, value in _by_component(each.result, name, parts, measure):
                if period <= each.origin + each.horizon:
                    rows.append((each.name, name, str(period), part, value))
    return pd.DataFrame(rows, columns=[*KEY, "component", "value"])


def _by_component(
    result: TaskResult, name: str, parts: pd.DataFrame, measure: Measure
) -> list[tuple[pd.Period, str, float]]:
    origin = pd.Period(result.origin, measure.frequency.code)
    row = result.variables.index(name)
    levels = result.levels[row]
    past = result.past[row, -measure.memory :]
    total = measure.convert(name, past, levels, origin.ordinal)
    future = pd.period_range(origin + 1, periods=len(levels))
    names = list(parts.columns)
    terms = np.hstack(
        [last_levels(parts.loc[:origin], names, measure.memory), parts.reindex(future).to_numpy().T]
    )
    shares = _changes(terms, name, measure) * _per_unit(
        np.append(past, levels), name, measure, total
    )
    rest = total - shares.sum(axis=0)
    known = np.isfinite(rest)
    if (np.abs(rest[known]) > _ROUNDING * np.abs(shares[:, known]).max(initial=0.0)).any():
        names.append(OTHER)
        shares = np.vstack([shares, rest])
    rows = []
    for step in np.flatnonzero(known):
        for part, value in zip(names, shares[:, step], strict=True):
            rows.append((origin + 1 + int(step), part, float(value)))
    return rows


def _changes(timeline: Array, name: str, measure: Measure) -> Array:
    """The difference in levels that the measure is about, for each period after the origin."""
    start = measure.memory
    year = measure.frequency.per_year
    how = measure.how(name)
    now = timeline[..., start:]
    if how == "level":
        return now
    if how == "growth":
        return now - timeline[..., start - 1 : start]
    if how != "year_average":
        lag = 1 if how in ("qoq", "annualised") else year
        return now - timeline[..., start - lag : -lag]
    means = np.lib.stride_tricks.sliding_window_view(timeline, year, axis=-1).mean(axis=-1)
    steps = now.shape[-1]
    if not measure.scale.is_log(name):
        return np.asarray(means[..., -steps:])
    return np.asarray(means[..., -steps:] - means[..., -steps - year : -year])


def _per_unit(timeline: Array, name: str, measure: Measure, total: Array) -> Array:
    """What one unit of change adds to the measure: 100 over the base, for plain growth."""
    change = _changes(timeline, name, measure)
    with np.errstate(divide="ignore", invalid="ignore"):
        per_unit = total / change
    # Where GDP stands still, the limit of that ratio.
    power = measure.frequency.per_year if measure.how(name) == "annualised" else 1
    still = power * 100 / timeline[measure.memory :] if measure.scale.is_log(name) else power
    return np.where(
        np.abs(change) > _ROUNDING * np.abs(timeline[measure.memory :]), per_unit, still
    )
