"""Scores of a band that is known only by its two ends, as published forecasts give it.

The quantile score of q, the forecast of the quantile τ, for an outcome y is

    2 (1[y < q] − τ) (q − y)

Its mean over all τ is the CRPS. A band's score is its mean over the two ends: for a band that
should miss a share α of the outcomes, α / 2 times the interval score of Gneiting and Raftery.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from macrorace.scoring.sample import ScoringSample
from macrorace.toolkit.arrays import Array

# The bands that every model's forecasts have, by their width in per cent.
SAMPLE_BANDS = {50: ("q25", "q75"), 90: ("q05", "q95")}


def quantile_score(quantile: ArrayLike, actual: ArrayLike, probability: float) -> Array:
    gap = np.asarray(quantile, dtype=float) - np.asarray(actual, dtype=float)
    score: Array = 2 * ((gap > 0) - probability) * gap
    return score


def band_score(lower: ArrayLike, upper: ArrayLike, actual: ArrayLike, width: float) -> Array:
    """`width` is the probability between the ends, such as 0.9."""
    tail = (1 - width) / 2
    return (quantile_score(lower, actual, tail) + quantile_score(upper, actual, 1 - tail)) / 2


def sample_scores(sample: ScoringSample) -> dict[int, Array]:
    """For each of `SAMPLE_BANDS`, every model's mean score. NaN if an origin lacks the band."""
    scores = {}
    for band, (lower, upper) in SAMPLE_BANDS.items():
        ends = sample.values[lower], sample.values[upper]
        scores[band] = sample.means(band_score(*ends, sample.values["actual"], band / 100))
    return scores


def band_score_table(samples: Sequence[ScoringSample]) -> pd.DataFrame:
    """`quantile_score_50` and `quantile_score_90`, indexed by model, variable and horizon."""
    rows = []
    for sample in samples:
        scores = sample_scores(sample)
        for column, model in enumerate(sample.models):
            own = [scores[band][column] for band in SAMPLE_BANDS]
            rows.append((model, sample.variable, sample.horizon, *own))
    key = {"model": str, "variable": str, "horizon": int}
    columns = {**key, **{f"quantile_score_{band}": float for band in SAMPLE_BANDS}}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns).set_index(list(key))
