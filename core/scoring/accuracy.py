"""How large the errors were, and how well the predictive distributions fitted."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from macrorace.scoring.sample import Contest, Floats, column_means

PIT_BINS = 10

_MEASURES = (
    *("rmse", "mae", "bias", "rmse_ratio", "mae_ratio"),
    *("crps", "crps_ratio", "coverage_50", "coverage_90"),
)
_COLUMNS = {
    "model": str,
    "variable": str,
    "horizon": int,
    "n": int,
    **dict.fromkeys(_MEASURES, float),
    "yardstick": str,
    "missing": int,
    "lookahead": int,
    "note": str,
}


@dataclass(frozen=True)
class Entrant:
    """What scoring needs to know of a model.

    Attributes:
        variables: The targets it was asked for.
        nests: Models that are special cases of it.
        published_through: Origins before this quarter are touched by look-ahead.
    """

    variables: Collection[str]
    nests: Sequence[str] = ()
    published_through: int = 0


def score_table(
    contests: Sequence[Contest], entrants: Mapping[str, Entrant], yardstick: str
) -> pd.DataFrame:
    """A row for each model, each variable that it was asked for, and each horizon."""
    measures = [_measures(contest, yardstick) for contest in contests]
    rows = [
        row
        for name, entrant in entrants.items()
        for row in _rows(name, entrant, contests, measures, yardstick)
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _rows(
    name: str,
    entrant: Entrant,
    contests: Sequence[Contest],
    measures: Sequence[Floats],
    yardstick: str,
) -> Iterator[tuple[Any, ...]]:
    for contest, table in zip(contests, measures, strict=True):
        key = (name, contest.variable, contest.horizon)
        note = _note(contest, name, yardstick)
        if name in contest.models:
            values = table[contest.models.index(name)].tolist()
            early = int(np.searchsorted(contest.origins, entrant.published_through))
            yield *key, contest.n, *values, yardstick, contest.missing[name], early, note
        elif contest.variable in entrant.variables:
            yield *key, 0, *[np.nan] * len(_MEASURES), yardstick, contest.possible, 0, note


def _note(contest: Contest, name: str, yardstick: str) -> str:
    if not contest.models:
        return "no forecast has an outcome to be scored against"
    if name not in contest.models:
        return "no forecast that can be scored"
    if not contest.n:
        return "the models share no origin"
    if yardstick not in contest.models:
        return "no ratios: the yardstick has no forecast"
    return "" if contest.is_measured_by(yardstick) else "no ratios: the yardstick made no error"


def _measures(contest: Contest, yardstick: str) -> Floats:
    """A row per model and a column per measure."""
    values = contest.values
    measured = contest.is_measured_by(yardstick)

    def ratio(score: Floats) -> Floats:
        base = score[contest.models.index(yardstick)] if measured else np.nan
        return score / (base if base > 0 else np.nan)

    def coverage(low: str, high: str) -> Floats:
        inside = (values[low] <= values["actual"]) & (values["actual"] <= values[high])
        return column_means(np.where(np.isnan(values[low] + values[high]), np.nan, inside))

    rmse, mae = np.sqrt(contest.mse), column_means(np.abs(contest.errors))
    # One origin without a distribution leaves no density score: the rest is another sample.
    crps = column_means(values["crps"])
    point = [rmse, mae, column_means(contest.errors), ratio(rmse), ratio(mae)]
    density = [crps, ratio(crps), coverage("q25", "q75"), coverage("q05", "q95")]
    return np.column_stack(point + density)


def pit_table(contests: Sequence[Contest], models: Sequence[str]) -> pd.DataFrame:
    """Histograms of the probability integral transform, pooled over the variables."""
    counts: dict[tuple[str, int], Floats] = {}
    for contest in contests:
        for name, pits in zip(contest.models, contest.values["pit"].T, strict=True):
            bins = np.minimum(pits[~np.isnan(pits)] * PIT_BINS, PIT_BINS - 1).astype(int)
            if len(bins):
                total = counts.setdefault((name, contest.horizon), np.zeros(PIT_BINS))
                total += np.bincount(bins, minlength=PIT_BINS)
    rows = [
        (name, horizon, i / PIT_BINS, (i + 1) / PIT_BINS, int(count), count / total.sum())
        for name, horizon in sorted(counts, key=lambda key: (models.index(key[0]), key[1]))
        for total in [counts[name, horizon]]
        for i, count in enumerate(total)
    ]
    return pd.DataFrame(rows, columns=["model", "horizon", "lower", "upper", "count", "share"])
