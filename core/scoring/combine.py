"""Forecast combinations, made origin by origin from what was known there."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from macrorace.spec import Frequency
from macrorace.spec.errors import unknown
from macrorace.toolkit.arrays import Array, Mask

COMBINATIONS: Mapping[str, str] = {
    "combo_mean": "The plain average of the models' forecasts",
    "combo_weighted": "The models' average, weighted by their accuracy as known at each origin",
    "combo_median": "The median of the models' forecasts, which no single wild one can move far",
    "combo_local": "The plain average of the models whose means drift",
}
LOCAL = "combo_local"
LOCAL_MODELS = ("bvar_local", "ridge", "panel_ridge", "ucsv")
# A grid's entry `ar_chosen` is the setting of `ar` with the best record at each origin.
CHOSEN = "_chosen"
# With fewer known errors, or less than a year of them, a member counts as average.
_LEAST_RECORD = 4


def default_pool(plugins: Mapping[str, str]) -> tuple[str, ...]:
    """The entries to combine, given each one's plugin.

    A random walk is a floor to measure by and no forecaster, so it enters only to make up a pair.
    """
    pool = tuple(name for name, plugin in plugins.items() if plugin != "random_walk")
    return pool if len(pool) > 1 else tuple(plugins)


def combine(
    cells: pd.DataFrame, quantiles: Array, name: str, record: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, Array]:
    """Combine the models in `cells` for each variable, horizon and origin that any forecasts.

    Args:
        cells: Columns `model,variable,origin,horizon,period,forecast,actual`, periods as text.
            An error is known from `period` on, or from `known` if there is such a column.
        quantiles: A row per cell, NaN where the model has no distribution.
        record: The cells whose errors give the weights; by default `cells`. A horizon beyond its
            longest takes the weights of that one.

    Returns:
        The combination's cells and quantiles. Each quantile lies as far from the combined point
        as the members' do from theirs, on weighted average or at the median.
    """
    if name not in COMBINATIONS and not name.endswith(CHOSEN):
        raise unknown("combination", name, COMBINATIONS)
    # Sorted, so that sums round alike however the rows arrived.
    cells = cells.reset_index(drop=True)
    cells = cells[np.isfinite(cells["forecast"].to_numpy(dtype=float))]
    cells = cells.sort_values(["variable", "horizon", "origin", "model"])
    if cells.empty:
        return cells.reset_index(drop=True), quantiles[:0]
    quantiles = quantiles[cells.index.to_numpy()]
    leads = ~cells.duplicated(["variable", "horizon", "origin"]).to_numpy()
    point = cells["forecast"].to_numpy(dtype=float)[:, None]
    has_density = np.isfinite(quantiles).all(axis=1, keepdims=True)
    spread = np.where(has_density, quantiles - point, np.nan)
    if name == "combo_median":
        pooled = partial(_median, leads=leads)
    else:
        past = cells if record is None else record
        is_plain = name in ("combo_mean", LOCAL)
        weights = np.ones(len(cells)) if is_plain else _weights(cells, past)
        if name.endswith(CHOSEN):
            weights = _largest_only(weights, leads)
        pooled = partial(_average, leads=leads, weights=weights)
    forecast = pooled(point)
    result = cells[leads].assign(model=name, forecast=forecast[:, 0]).reset_index(drop=True)
    return result, forecast + pooled(spread)


def summary_of(name: str) -> str:
    if name.endswith(CHOSEN):
        return f"The setting of {name.removesuffix(CHOSEN)} with the best record at each origin"
    return COMBINATIONS[name]


def _largest_only(weights: Array, leads: Mask) -> Array:
    """1 for the largest weight in each run of rows, and for any that ties with it; else 0."""
    largest = np.maximum.reduceat(weights, np.flatnonzero(leads))
    return np.asarray(np.isclose(weights, largest[leads.cumsum() - 1], rtol=1e-9), dtype=float)


def _median(values: Array, leads: Mask) -> Array:
    """Of each run of rows that starts at a lead. Rows of NaN take no part."""
    return pd.DataFrame(values).groupby(leads.cumsum()).median().to_numpy()


def _average(values: Array, leads: Mask, weights: Array) -> Array:
    starts, present = np.flatnonzero(leads), ~np.isnan(values[:, :1])
    total = np.add.reduceat(np.where(present, values, 0.0) * weights[:, None], starts)
    with np.errstate(invalid="ignore"):
        mean: Array = total / np.add.reduceat(weights[:, None] * present, starts)
    return mean


def _weights(cells: pd.DataFrame, record: pd.DataFrame) -> Array:
    """Bates and Granger's weights, 1 / MSE, for each row; they need not sum to one."""
    per_year = Frequency.of(pd.Period(cells["origin"].iloc[0])).per_year
    models = pd.Index(sorted({*cells["model"].unique(), *record["model"].unique()}))
    asking, erring = (models.get_indexer(pd.Index(rows["model"])) for rows in (cells, record))
    now, then = (rows["origin"].to_numpy(dtype=str) for rows in (cells, record))
    # Periods sort as text, and all of them before "never".
    known = record["known" if "known" in record else "period"].fillna("never").to_numpy(dtype=str)
    with np.errstate(over="ignore"):
        squared = np.minimum((record["forecast"] - record["actual"]).to_numpy(float) ** 2, 1e200)
    past = record.groupby(["variable", "horizon"]).indices
    wanted = cells.assign(horizon=cells["horizon"].clip(upper=record["horizon"].max()))
    weight = np.ones(len(cells))
    for key, rows in wanted.groupby(["variable", "horizon"]).indices.items():
        if (old := past.get(key)) is None:
            continue
        _, first, row = np.unique(then[old], return_index=True, return_inverse=True)
        loss = np.full((len(first), len(models)), np.nan)
        loss[row, erring[old]] = squared[old]
        released = known[old][first]
        order = np.argsort(released, kind="stable")
        seen = np.searchsorted(released[order], now[rows], side="right")
        weight[rows] = _inverse_mse(loss[order], per_year)[seen, asking[rows]]
    return weight


def _inverse_mse(loss: Array, per_year: int) -> Array:
    """Row k holds each model's weight once the first k rows of losses are known.

    A model's loss is taken relative to all members' mean loss at the same origins, so that one
    that missed a crisis gains nothing by it. With no gaps this is proportional to 1 / MSE.
    """
    present = np.isfinite(loss)
    own = np.where(present, loss, 0.0)
    field = present * own.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1), 1)[:, None]
    own, field = own.cumsum(axis=0), field.cumsum(axis=0)
    counts = (present.cumsum(axis=0) >= max(per_year, _LEAST_RECORD)) & (field > 0)
    # The floor lets a faultless member take all the weight without dividing by zero.
    weight = np.divide(field, np.maximum(own, 1e-30 * field), out=np.ones_like(own), where=counts)
    return np.vstack([np.ones(loss.shape[1]), weight])
