"""How the bands of forecasts made elsewhere held, and every model's quantile score."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.results.outcomes import Outcomes
from macrorace.backtest.results.outside_bands import converted_bands
from macrorace.report.evaluation import Evaluation, once
from macrorace.report.wording import fixed, percent, sized
from macrorace.scoring.bands import SAMPLE_BANDS, band_score
from macrorace.scoring.sample import ScoringSample
from macrorace.spec.wording import listing

TITLE = "How the published bands held"
LEGEND = (
    "Held is the share of outcomes inside the band. The quantile score rewards a narrow band and "
    "punishes a miss; lower is better. Ratio is to the yardstick's score on the same origins, "
    "where the yardstick has that band."
)
_COLUMNS = {
    "model": str,
    "variable": str,
    "horizon": int,
    "band": float,
    "n": int,
    **dict.fromkeys(("coverage", "quantile_score", "quantile_ratio"), float),
    "measure": str,
}
# By the band's width in per cent: a row for each origin, with `held` and `score`.
_Scored = dict[float, pd.DataFrame]


@once
def band_table(race: Evaluation) -> pd.DataFrame:
    """A row for each outside forecaster, variable, horizon and central band."""
    quantiles = _quantiles(race)
    rows = []
    for sample in race.samples if quantiles else ():
        yardstick = _scored(sample, race.yardstick, quantiles)
        for model in sample.models:
            if not race.entrants[model].outside:
                continue
            for band, own in _scored(sample, model, quantiles).items():
                key = model, sample.variable, sample.horizon, band
                scores = own["held"].mean(), own["score"].mean(), _ratio(own, yardstick.get(band))
                rows.append((*key, len(own), *scores, race.measure.how(sample.variable)))
    rows.sort(key=lambda row: race.models.index(row[0]))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _quantiles(race: Evaluation) -> dict[Any, pd.DataFrame]:
    """By model, variable and horizon: a row for each origin, and a column for each quantile."""
    run = race.run
    if run.outside_bands.empty:
        return {}
    bands = converted_bands(
        run.outside_bands, run.outside_forecasts, Outcomes.of(run), race.measure
    )
    bands = bands[bands["horizon"].isin(race.horizons)]
    bands = bands.assign(origin=race.timeline.numbers(bands["origin"]))
    key = ["model", "variable", "horizon"]
    wide = bands.pivot(index=[*key, "origin"], columns="quantile", values="value")
    return {name: rows.droplevel([0, 1, 2]) for name, rows in wide.groupby(level=key)}


def _scored(sample: ScoringSample, model: str, quantiles: dict[Any, pd.DataFrame]) -> _Scored:
    if model not in sample.models:
        return {}
    column = sample.models.index(model)
    ends = {}
    for width, (lower, upper) in SAMPLE_BANDS.items():
        ends[float(width)] = sample.values[lower][:, column], sample.values[upper][:, column]
    stated = quantiles.get((model, sample.variable, sample.horizon), pd.DataFrame())
    stated = stated.reindex(sample.origins)
    for tail in map(float, stated.columns):
        other = round(1 - tail, 8)
        if tail < 0.5 and other in stated.columns:
            ends[round(100 * (other - tail), 4)] = stated[tail].to_numpy(), stated[other].to_numpy()
    actual = sample.values["actual"][:, column]
    scored = {}
    for band, (low, high) in sorted(ends.items(), key=lambda pair: pair[0]):
        held = (low <= actual) & (actual <= high)
        score = band_score(low, high, actual, band / 100)
        if not np.isnan(score).all():
            scored[band] = pd.DataFrame({"held": held, "score": score}, sample.origins).dropna()
    return scored


def _ratio(own: pd.DataFrame, yardstick: pd.DataFrame | None) -> float:
    if yardstick is None:
        return math.nan
    shared = own.index.intersection(yardstick.index)
    base = yardstick.loc[shared, "score"].sum()
    return float(own.loc[shared, "score"].sum() / base) if base > 0 else math.nan


def text_table(race: Evaluation, horizons: Sequence[int]) -> pd.DataFrame:
    table = band_table(race)
    table = table[table["horizon"].isin(horizons) & table["model"].isin(race.published)]
    rows = []
    for row in table.to_dict("records"):
        rows.append(
            {
                "model": row["model"],
                "variable": row["variable"],
                "h": str(row["horizon"]),
                "band": f"{row['band']:g}%",
                "n": str(row["n"]),
                "held": percent(row["coverage"]),
                "quantile score": sized(row["quantile_score"], row["quantile_score"]),
                "ratio": fixed(row["quantile_ratio"]),
            }
        )
    return pd.DataFrame(rows)


def findings(race: Evaluation) -> Iterator[str]:
    """Of the first published forecast that has bands, over all its targets and horizons."""
    table = band_table(race)
    banded = [model for model in race.published if model in set(table["model"])]
    for model in banded[:1]:
        parts = []
        for band, rows in table[table["model"] == model].groupby("band"):
            total = rows["n"].sum()
            held = round((rows["coverage"] * rows["n"]).sum())
            parts.append(f"{held} of {total} in its {band:g}% bands")
        yield f"Of the outcomes, {race.name(model)} had {listing(parts)}."
