"""One ranking from many variables and horizons."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrorace.scoring.chance import SMALLEST_RATIO, gaps
from macrorace.scoring.confidence_set import SET_SIZE
from macrorace.scoring.sample import ScoringSample
from macrorace.scoring.significance import ROUNDING, SIGNIFICANCE

_KEY = ["variable", "horizon"]


def ranked_samples(samples: Sequence[ScoringSample], yardstick: str) -> list[ScoringSample]:
    """Those with ratios, less any in which the yardstick ran alone, unless it always did."""
    measured = [sample for sample in samples if sample.is_measured_by(yardstick)]
    return [sample for sample in measured if len(sample.models) > 1] or measured


def winners(sample: ScoringSample, score: str = "rmse") -> list[str]:
    """The most accurate model by `rmse`, `mae` or `crps`, with any that tie."""
    merit = sample.merit
    if score == "mae":
        merit = sample.merit_by(np.abs(sample.errors), sample.rounding)
    elif score == "crps":
        merit = sample.merit_by(np.minimum(sample.values["crps"], 1e60), sample.rounding)
    best = merit <= np.nanmin(merit, initial=np.inf) * (1 + ROUNDING)
    return [model for model, won in zip(sample.models, best, strict=True) if won]


def log_ratios(samples: Sequence[ScoringSample], models: list[str], yardstick: str) -> pd.DataFrame:
    """ln(RMSE / the yardstick's): a row per sample, NaN where a model has no ratio."""
    logs = np.full((len(samples), len(models)), np.nan)
    for row, sample in zip(logs, samples, strict=True):
        ratios = np.maximum(np.sqrt(sample.ratios(sample.errors**2, yardstick)), SMALLEST_RATIO)
        row[[models.index(model) for model in sample.models]] = np.log(ratios)
    return pd.DataFrame(logs, columns=models)


def mean_ratios(
    samples: Sequence[ScoringSample], models: list[str], yardstick: str
) -> "pd.Series[float]":
    """Each model's geometric mean RMSE ratio over the samples that it took part in."""
    return log_ratios(samples, models, yardstick).mean().map(np.exp)


def leaderboard(
    samples: Sequence[ScoringSample],
    models: list[str],
    yardstick: str,
    scores: pd.DataFrame,
    tests: pd.DataFrame,
) -> pd.DataFrame:
    """A row per model, best first, from the samples of `ranked_samples`.

    Ratios over different targets cannot be compared, so only a model that took part in every
    sample gets a `rank`. The others follow. `place` is where a model stands among the ranked
    ones when all are judged on that model's samples alone.
    """
    logs = log_ratios(samples, models, yardstick)
    complete = logs.notna().all() & bool(samples)
    place = pd.Series({model: _place(logs, model, complete) for model in models}, dtype="Int64")
    keys = pd.MultiIndex.from_tuples([(c.variable, c.horizon) for c in samples], names=_KEY)
    scores = scores[pd.MultiIndex.from_frame(scores[_KEY]).isin(keys) & (scores["rmse_ratio"] >= 0)]
    tests = tests[pd.MultiIndex.from_frame(tests[_KEY]).isin(keys)]
    accuracy = tests[(tests["test"] == "diebold_mariano") & (tests["loss"] == "squared")]
    clear = accuracy["p_value"] < SIGNIFICANCE
    in_set = tests[(tests["test"] == "confidence_set") & tests["p_value"].notna()]
    wins = Counter(model for sample in samples for model in winners(sample))

    def count(rows: pd.DataFrame, flags: "pd.Series[bool]") -> "pd.Series[int]":
        return flags.astype(int).groupby(rows["model"]).sum().reindex(models, fill_value=0)

    def mean(values: "pd.Series[float]") -> "pd.Series[float]":
        """Missing for a model that lacks any of them."""
        whole = values.notna().groupby(scores["model"]).all()
        return values.astype(float).groupby(scores["model"]).mean().where(whole)

    def geometric(column: str) -> "pd.Series[float]":
        return mean(scores[column].clip(lower=SMALLEST_RATIO).map(np.log)).map(np.exp)

    chance = gaps(samples, models, yardstick)
    columns = {
        "rank": place.where(complete),
        "model": pd.Series(models, index=models),
        "rmse_ratio": mean_ratios(samples, models, yardstick),
        "ratio_low": chance["ratio_low"],
        "ratio_high": chance["ratio_high"],
        "mae_ratio": geometric("mae_ratio"),
        "crps_ratio": geometric("crps_ratio"),
        "coverage_90": mean(scores["coverage_90"]),
        "targets": count(scores, ~scores.duplicated(["model", "variable"])),
        "comparisons": logs.count(),
        "place": place,
        "wins": pd.Series([wins[model] for model in models], index=models, dtype=int),
        "tested": count(accuracy, accuracy["p_value"].notna()),
        "better": count(accuracy, clear & (accuracy["statistic"] < 0)),
        "worse": count(accuracy, clear & (accuracy["statistic"] > 0)),
        "in_confidence_set": count(in_set, in_set["p_value"] >= SET_SIZE)
        .astype("Int64")
        .where(count(in_set, in_set["p_value"].notna()) > 0),
        "lookahead": count(scores, scores["lookahead"] > 0) > 0,
    }
    board = pd.DataFrame(columns, index=models).assign(yardstick=yardstick)
    for horizon in sorted({sample.horizon for sample in samples}):
        at_horizon = [sample for sample in samples if sample.horizon == horizon]
        board[f"rmse_ratio_h{horizon}"] = mean_ratios(at_horizon, models, yardstick)
    board["p_adjusted"] = chance["p_adjusted"]
    return board.sort_values(["rank", "place", "rmse_ratio"], kind="stable", ignore_index=True)


def _place(logs: pd.DataFrame, model: str, complete: "pd.Series[bool]") -> int | None:
    own = logs[logs[model].notna()].mean()
    return None if np.isnan(own[model]) else 1 + int((own[complete] < own[model] - ROUNDING).sum())
