"""When a model gained or lost against the yardstick."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrorace.scoring.chance import SMALLEST_RATIO
from macrorace.scoring.sample import ScoringSample
from macrorace.scoring.significance import ROUNDING
from macrorace.scoring.timeline import Span
from macrorace.toolkit.arrays import Array


def gains(samples: Sequence[ScoringSample], yardstick: str) -> pd.DataFrame:
    """Each target period's part in a model's lead over the yardstick, in ranked samples.

    A column sums to 100 (1 − R), where R is the leaderboard's mean RMSE ratio. A sample with the
    ratio r adds −ln r to the lead in logarithms, which is shared among its periods in proportion
    to the squared error saved in each.
    """
    periods = np.unique(np.concatenate([sample.periods for sample in samples]))
    models = list(dict.fromkeys(model for sample in samples for model in sample.models))
    total, entered = np.zeros((len(periods), len(models))), np.zeros(len(models))
    for sample in samples:
        loss, base = sample.paired(sample.errors**2, yardstick)
        measured = base.sum(axis=0) > 0
        loss, base = loss[:, measured], base[:, measured]
        saved = (base - loss) / base.sum(axis=0)
        squared_ratio = loss.sum(axis=0) / base.sum(axis=0)
        lead = -np.log(np.maximum(squared_ratio, SMALLEST_RATIO**2)) / 2
        columns = np.array([models.index(model) for model in sample.models])[measured]
        rows = np.searchsorted(periods, sample.periods)
        total[rows[:, None], columns] += saved * _quotient(lead, 1 - squared_ratio, 0.5)
        entered[columns] += 1
    total /= np.maximum(entered, 1)
    lead = total.sum(axis=0)
    total *= 100 * _quotient(-np.expm1(-lead), lead, 1.0)
    return pd.DataFrame(total, periods, models).loc[:, entered > 0]


def _quotient(above: Array, below: Array, limit: float) -> Array:
    """`limit` is its value as both go to zero."""
    result: Array = np.full(len(above), limit)
    np.divide(above, below, out=result, where=np.abs(below) > ROUNDING)
    return result


def best_stretch(gain: "pd.Series[float]", per_year: int) -> Span | None:
    """The two years in which most was gained, if the sample is long enough for that to tell."""
    length = 2 * per_year
    if gain.index[-1] - gain.index[0] + 1 < max(3 * length, 12):
        return None
    unbroken = gain.reindex(range(gain.index[0], gain.index[-1] + 1), fill_value=0.0)
    last = int(gain.index[0]) + int(unbroken.rolling(length).sum().argmax())
    return last - length + 1, last


def default_subperiods(samples: Sequence[ScoringSample], per_year: int) -> list[Span]:
    """The scored years in thirds, in halves if they are fewer than nine, and whole under six."""
    years = sorted({year for sample in samples for year in (sample.periods // per_year).tolist()})
    parts = min(len(years) // 3, 3)
    runs = np.array_split(years, parts) if parts > 1 else []
    return [(per_year * int(run[0]), per_year * int(run[-1] + 1) - 1) for run in runs]
