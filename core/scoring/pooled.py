"""One ranking from several races.

    ratio = exp(mean over comparisons of ln(RMSE / the yardstick's RMSE))

A comparison is one target at one horizon in one race, and each counts once. The interval is the
block jackknife of `chance`. It leaves a stretch of dates out of every race together, so economies
that share a recession do not count as separate evidence.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.scoring.chance import SMALLEST_RATIO, gaps
from macrorace.scoring.leaderboard import log_ratios, mean_ratios
from macrorace.scoring.sample import ScoringSample
from macrorace.scoring.significance import ROUNDING

# By race, its samples that have ratios to the yardstick.
Races = Mapping[str, Sequence[ScoringSample]]


def for_pooling(sample: ScoringSample) -> ScoringSample:
    """The sample with only what pooling reads, since a study keeps those of all its races."""
    values = {name: sample.values[name].copy() for name in ("forecast", "actual", "crps")}
    values["held"] = sample.inside("q05", "q95").astype(np.float16)
    return replace(sample, values=values)


def ratios_by_race(races: Races, models: list[str], yardstick: str) -> pd.DataFrame:
    """Each race's own mean RMSE ratios: a row for each race, and a column for each model."""
    rows = [mean_ratios(samples, models, yardstick) for samples in races.values()]
    return pd.DataFrame(rows, index=list(races), columns=models, dtype=float)


def pooled_leaderboard(races: Races, models: list[str], yardstick: str) -> pd.DataFrame:
    """A row for each model, the best first.

    Ratios over different races or targets cannot be compared, so only a model that took part in
    every comparison has a `rank`. The others follow, and their `place` is where they stand among
    the ranked models when all are judged on their comparisons alone.
    """
    samples = [sample for own in races.values() for sample in own]
    logs = log_ratios(samples, models, yardstick)
    complete = logs.notna().all() & bool(samples)
    place = _places(logs, complete)
    chance = gaps(samples, models, yardstick)
    by_race = ratios_by_race(races, models, yardstick)
    others = _other_scores(samples, models, yardstick)
    board = pd.DataFrame(
        {
            "rank": place.where(complete),
            "model": pd.Series(models, index=models),
            "rmse_ratio": logs.mean().map(np.exp),
            "ratio_low": chance["ratio_low"],
            "ratio_high": chance["ratio_high"],
            "mae_ratio": others["mae"].map(np.exp),
            "crps_ratio": others["crps"].map(np.exp),
            "coverage_90": others["held"],
            "races": by_race.count(),
            "comparisons": logs.count(),
            "place": place,
            "wins": race_winners(races, models, yardstick).sum().astype(int),
            "ahead": (by_race < 1 - ROUNDING).sum(),
            "yardstick": yardstick,
        },
        index=models,
    )
    horizons = np.array([sample.horizon for sample in samples], dtype=int)
    for horizon in np.unique(horizons):
        board[f"rmse_ratio_h{horizon}"] = logs[horizons == horizon].mean().map(np.exp)
    board["p_adjusted"] = chance["p_adjusted"]
    return board.sort_values(["rank", "place", "rmse_ratio"], kind="stable", ignore_index=True)


def race_winners(races: Races, models: list[str], yardstick: str) -> pd.DataFrame:
    """True for the first in each race, among the models that took part in all of it."""
    rows = []
    for samples in races.values():
        means = log_ratios(samples, models, yardstick).mean(skipna=False)
        rows.append(means <= means.min() + ROUNDING)
    return pd.DataFrame(rows, index=list(races), columns=models, dtype=bool)


def _places(logs: pd.DataFrame, complete: "pd.Series[bool]") -> "pd.Series[int]":
    places: dict[str, int | None] = {}
    for model in logs.columns:
        means = logs[logs[model].notna()].mean()
        places[model] = None
        if not np.isnan(means[model]):
            places[model] = 1 + int((means[complete] < means[model] - ROUNDING).sum())
    return pd.Series(places, dtype="Int64")


def _other_scores(
    samples: Sequence[ScoringSample], models: list[str], yardstick: str
) -> pd.DataFrame:
    """By model, the mean log ratios of MAE and CRPS, and the mean coverage.

    Each is missing for a model that lacks it in any of its comparisons.
    """
    totals = np.zeros((len(models), 3))
    counts = np.zeros((len(models), 1))
    for sample in samples:
        absolute = sample.ratios(np.abs(sample.errors), yardstick)
        crps = sample.ratios(sample.values["crps"], yardstick)
        logs = np.log(np.maximum([absolute, crps], SMALLEST_RATIO))
        scores = np.vstack([logs, sample.means(sample.values["held"].astype(float))]).T
        for model, own in zip(sample.models, scores, strict=True):
            if not np.isnan(own[0]):
                totals[models.index(model)] += own
                counts[models.index(model)] += 1
    means = totals / np.where(counts > 0, counts, np.nan)
    return pd.DataFrame(means, index=models, columns=["mae", "crps", "held"])
