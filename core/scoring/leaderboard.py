"""One ranking from many variables and horizons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrorace.scoring.confidence_set import SET_SIZE
from macrorace.scoring.sample import Contest, Floats
from macrorace.scoring.significance import ROUNDING, origins_needed

SIGNIFICANCE = 0.05
# Without a floor, one faultless variable would make a geometric mean zero whatever the others.
SMALLEST_RATIO = 0.01

_STRETCHES = 8
_KEY = ["variable", "horizon"]


def ranked_contests(contests: Sequence[Contest], yardstick: str) -> list[Contest]:
    """Those with ratios, less any in which the yardstick ran alone, unless it always did."""
    measured = [contest for contest in contests if contest.is_measured_by(yardstick)]
    return [contest for contest in measured if len(contest.models) > 1] or measured


def log_ratios(contests: Sequence[Contest], models: list[str], yardstick: str) -> pd.DataFrame:
    """ln(RMSE / the yardstick's): a row per contest, NaN where a model has no ratio."""
    logs = np.full((len(contests), len(models)), np.nan)
    for row, contest in zip(logs, contests, strict=True):
        if contest.is_measured_by(yardstick):
            ratios = np.sqrt(contest.mse / contest.mse[contest.models.index(yardstick)])
            columns = [models.index(model) for model in contest.models]
            row[columns] = np.log(np.maximum(ratios, SMALLEST_RATIO))
    return pd.DataFrame(logs, columns=models)


def mean_ratios(
    contests: Sequence[Contest], models: list[str], yardstick: str
) -> "pd.Series[float]":
    """Each model's geometric mean RMSE ratio over the contests that it took part in."""
    return log_ratios(contests, models, yardstick).mean().map(np.exp)


def leaderboard(
    contests: Sequence[Contest],
    models: list[str],
    yardstick: str,
    scores: pd.DataFrame,
    tests: pd.DataFrame,
) -> pd.DataFrame:
    """A row per model, best first, from the contests of `ranked_contests`.

    Ratios over different targets cannot be compared, so only a model that took part in every
    contest gets a `rank`. The others follow. `place` is where a model stands among the ranked
    ones when all are judged on that model's contests alone.
    """
    logs = log_ratios(contests, models, yardstick)
    complete = logs.notna().all() & bool(contests)
    place = pd.Series({model: _place(logs, model, complete) for model in models}, dtype="Int64")
    keys = pd.MultiIndex.from_tuples([(c.variable, c.horizon) for c in contests], names=_KEY)
    scores = scores[pd.MultiIndex.from_frame(scores[_KEY]).isin(keys) & (scores["n"] > 0)]
    tests = tests[pd.MultiIndex.from_frame(tests[_KEY]).isin(keys)]
    accuracy = tests[(tests["test"] == "diebold_mariano") & (tests["loss"] == "squared")]
    clear = accuracy["p_value"] < SIGNIFICANCE
    in_set = tests[(tests["test"] == "confidence_set") & tests["p_value"].notna()]
    lowest = scores.groupby(_KEY)["rmse"].transform("min")

    def count(rows: pd.DataFrame, flags: "pd.Series[bool]") -> "pd.Series[int]":
        return flags.astype(int).groupby(rows["model"]).sum().reindex(models, fill_value=0)

    def geometric(column: str) -> "pd.Series[float]":
        values = scores[column].clip(lower=SMALLEST_RATIO).map(np.log).astype(float)
        return values.groupby(scores["model"]).mean().map(np.exp).where(whole(column))

    def whole(column: str) -> "pd.Series[bool]":
        return scores[column].notna().groupby(scores["model"]).all()

    low, high = interval(contests, models, yardstick)
    columns = {
        "rank": place.where(complete),
        "model": pd.Series(models, index=models),
        "rmse_ratio": mean_ratios(contests, models, yardstick),
        "ratio_low": pd.Series(low, index=models),
        "ratio_high": pd.Series(high, index=models),
        "mae_ratio": geometric("mae_ratio"),
        "crps_ratio": geometric("crps_ratio"),
        "coverage_90": scores.groupby("model")["coverage_90"].mean().where(whole("coverage_90")),
        "targets": count(scores, ~scores.duplicated(["model", "variable"])),
        "comparisons": logs.count(),
        "place": place,
        "wins": count(scores, scores["rmse"] <= lowest * (1 + ROUNDING)),
        "tested": count(accuracy, accuracy["p_value"].notna()),
        "better": count(accuracy, clear & (accuracy["statistic"] < 0)),
        "worse": count(accuracy, clear & (accuracy["statistic"] > 0)),
        "in_confidence_set": count(in_set, in_set["p_value"] >= SET_SIZE)
        .astype("Int64")
        .where(count(in_set, in_set["p_value"].notna()) > 0),
        "lookahead": count(scores, scores["lookahead"] > 0) > 0,
    }
    board = pd.DataFrame(columns, index=models).assign(yardstick=yardstick)
    for horizon in sorted({contest.horizon for contest in contests}):
        at_horizon = [contest for contest in contests if contest.horizon == horizon]
        board[f"rmse_ratio_h{horizon}"] = mean_ratios(at_horizon, models, yardstick)
    return board.sort_values(["rank", "place", "rmse_ratio"], kind="stable", ignore_index=True)


def _place(logs: pd.DataFrame, model: str, complete: "pd.Series[bool]") -> int | None:
    own = logs[logs[model].notna()].mean()
    if np.isnan(own[model]):
        return None
    return 1 + int((own[complete] < own[model] - ROUNDING).sum())


def interval(contests: Sequence[Contest], models: list[str], yardstick: str) -> Floats:
    """The ends of a 90% interval for each mean ratio, by a block jackknife of its logarithm.

    A stretch of origins is left out of all contests together, because one recession shows in
    every variable. Bootstrap percentiles would be too narrow in samples as short as these.
    """
    bounds = np.full((2, len(models)), np.nan)
    contests = [contest for contest in contests if contest.is_measured_by(yardstick)]
    logs = log_ratios(contests, models, yardstick).mean()
    # Models with the same contests share their stretches.
    groups: dict[tuple[int, ...], list[int]] = {}
    for i, model in enumerate(models):
        own = tuple(k for k, contest in enumerate(contests) if model in contest.models)
        if own and model != yardstick:
            groups.setdefault(own, []).append(i)
    for own, members in groups.items():
        names = [models[i] for i in members]
        margin = _margin([contests[k] for k in own], names, yardstick)
        with np.errstate(over="ignore"):
            bounds[:, members] = np.exp(logs[names].to_numpy() + np.outer([-1, 1], margin))
    return bounds


def _margin(contests: Sequence[Contest], models: list[str], yardstick: str) -> Floats:
    from scipy.special import stdtrit

    origins = np.unique(np.concatenate([contest.origins for contest in contests]))
    # A stretch is twice the horizon or more, so that neighbours barely overlap.
    parts = min(len(origins) // (2 * max(contest.horizon for contest in contests)), _STRETCHES)
    testable = sum(contest.n >= origins_needed(contest.horizon) for contest in contests)
    if parts < 2 or 2 * testable <= len(contests):
        return np.full(len(models), np.nan)
    logs = np.zeros((parts, len(models)))
    for contest in contests:
        columns = [contest.models.index(model) for model in (yardstick, *models)]
        stretch = np.searchsorted(origins, contest.origins) * parts // len(origins)
        loss = (stretch != np.arange(parts)[:, None]) @ contest.errors[:, columns] ** 2
        # Where nothing is left of a short contest, it keeps its ratio.
        loss[loss[:, 0] == 0] = contest.mse[columns]
        ratio = np.maximum(loss[:, 1:] / loss[:, :1], SMALLEST_RATIO**2)
        logs += np.log(ratio) / (2 * len(contests))
    margin: Floats = stdtrit(parts - 1, 0.95) * np.sqrt(parts - 1) * logs.std(axis=0)
    return margin
