"""When a model gained or lost against the yardstick."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrorace.scoring.sample import Contest, Span

_STRETCH = 8


def gains(contests: Sequence[Contest], yardstick: str) -> pd.DataFrame:
    """The yardstick's squared error less each model's: a row per target quarter.

    It is in per cent of the yardstick's total, averaged over a model's contests. So for one
    contest a column sums to 100 (1 − RMSE ratio²).
    """
    contests = [contest for contest in contests if contest.is_measured_by(yardstick)]
    if not contests:
        return pd.DataFrame()
    quarters = np.unique(np.concatenate([contest.periods for contest in contests]))
    models = list(dict.fromkeys(model for contest in contests for model in contest.models))
    total, entered = np.zeros((len(quarters), len(models))), np.zeros(len(models))
    for contest in contests:
        loss = contest.errors**2
        base = loss[:, [contest.models.index(yardstick)]]
        columns = [models.index(model) for model in contest.models]
        rows = np.searchsorted(quarters, contest.periods)
        total[rows[:, None], columns] += 100 * (base - loss) / base.sum()
        entered[columns] += 1
    return pd.DataFrame(total / entered, index=quarters, columns=models)


def best_stretch(gain: "pd.Series[float]") -> Span | None:
    """The two years in which most was gained, if the sample is long enough for that to tell."""
    if len(gain) < 3 * _STRETCH:
        return None
    quarterly = gain.reindex(range(gain.index[0], gain.index[-1] + 1), fill_value=0.0)
    last = int(gain.index[0]) + int(quarterly.rolling(_STRETCH).sum().argmax())
    return last - _STRETCH + 1, last


def default_subperiods(contests: Sequence[Contest]) -> list[Span]:
    """The scored years in thirds, in halves if they are fewer than nine, and whole under six."""
    years = sorted({int(year) for contest in contests for year in np.unique(contest.periods // 4)})
    parts = min(len(years) // 3, 3)
    if parts < 2:
        return []
    return [(4 * int(run[0]), 4 * int(run[-1]) + 3) for run in np.array_split(years, parts)]
