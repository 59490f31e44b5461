"""The bands of forecasts made elsewhere, in the race's measure.

A quantile carries over to another measure only if that is a rising function of the one value and
of history. A level gives growth since the origin, and `yoy` up to a year ahead. A path of
quantiles is not a path, so `qoq` two quarters ahead gives nothing but `annualised`.
"""

import numpy as np
import pandas as pd

from macrorace.backtest.record import BANDS, table
from macrorace.backtest.results.outcomes import CELL, Outcomes
from macrorace.backtest.results.paths import PATH, on_own_base
from macrorace.data.readers.forecast_bands import band_columns, band_name
from macrorace.scoring.measure import Measure

_FORECAST = ["model", *CELL]


def long_bands(rows: pd.DataFrame) -> pd.DataFrame:
    """A run's `outside_bands`, from forecasts that have a column for each quantile."""
    columns = band_columns(rows)
    if not columns:
        return table("outside_bands")
    wide = rows[[*_FORECAST, "measure", *columns]].rename(columns=columns)
    bands = wide.melt([*_FORECAST, "measure"], var_name="quantile").dropna()
    return table("outside_bands", bands)


def converted_bands(
    bands: pd.DataFrame, stated: pd.DataFrame, outcomes: Outcomes, measure: Measure
) -> pd.DataFrame:
    """`model,variable,origin,horizon,quantile,value`, as far as they convert."""
    key = [*_FORECAST, "quantile"]
    as_wanted = bands["measure"] == bands["variable"].map(measure.how)
    others = bands[~as_wanted]
    has_own = pd.MultiIndex.from_frame(bands.loc[as_wanted, key])
    others = others[~pd.MultiIndex.from_frame(others[key]).isin(has_own)]
    parts = [bands[as_wanted]]
    for _, rows in others.groupby(["variable", "measure"]):
        parts.append(rows.assign(value=_restated(rows, stated, outcomes, measure)))
    converted = pd.concat(parts, ignore_index=True).dropna(subset="value")
    return converted.drop_duplicates(key)[[*key, "value"]]


def _restated(
    rows: pd.DataFrame, stated: pd.DataFrame, outcomes: Outcomes, measure: Measure
) -> list[float]:
    """Each value as a path of its own, which is empty at every other step."""
    name, how = rows["variable"].iloc[0], rows["measure"].iloc[0]
    past, origins = outcomes.past(name, list(rows["origin"]), measure.memory)
    if measure.scale.is_log(name) and measure.how(name) != "level":
        bases = stated[(stated["horizon"] == 0) & (stated["measure"] == "level")]
        own = rows[PATH].merge(bases, how="left", on=PATH)["forecast"]
        past = on_own_base(past, own.to_numpy(float), rows["model"])
    places = np.arange(len(rows)), rows["horizon"].to_numpy() - 1
    paths = np.full((len(rows), rows["horizon"].max()), np.nan)
    paths[places] = rows["value"]
    return list(measure.restate(name, past, {how: paths}, origins)[places])


def with_outside_bands(rows: pd.DataFrame, bands: pd.DataFrame) -> pd.DataFrame:
    """The competitors' rows, with those of the converted `bands` that a run's tables hold."""
    if bands.empty:
        return rows
    rows = rows.copy()
    cells = pd.MultiIndex.from_frame(rows[_FORECAST])
    for quantile in bands["quantile"].unique():
        name = band_name(quantile)
        if name in BANDS:
            values = bands[bands["quantile"] == quantile].set_index(_FORECAST)["value"]
            found = pd.Series(values.reindex(cells).to_numpy(), rows.index)
            rows[name] = found.fillna(rows[name]) if name in rows else found
    return rows
