"""The levels that a forecast's growth is counted from, where they are not the origin's own data.

Seen from the end of a month, the origin's quarter may be an estimate, or in an earlier vintage.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.record import table
from macrorace.backtest.results.outcomes import Outcomes
from macrorace.scoring.measure import Measure
from macrorace.toolkit.arrays import Array


def jump_offs(
    results: Sequence[tuple[str, TaskResult]], outcomes: Outcomes, measure: Measure
) -> pd.DataFrame:
    """The rows of `jump_offs.csv`, from each model's name with a result of its."""
    rows = []
    seen: dict[tuple[str, str], Array] = {}
    for model, result in results:
        for name, past in zip(result.variables, result.past, strict=False):
            own = past[-measure.memory :]
            if (name, result.origin) not in seen:
                seen[name, result.origin] = outcomes.past(name, [result.origin], measure.memory)[0]
            usual = seen[name, result.origin][0]
            origin = pd.Period(result.origin, measure.frequency.code)
            for place in np.flatnonzero(np.isfinite(own) & (own != usual)).tolist():
                period = origin + (place + 1 - measure.memory)
                rows.append((model, name, result.origin, str(period), own[place]))
    return table("jump_offs", rows)


def with_own_levels(past: Array, paths: pd.DataFrame, own: pd.DataFrame, code: str) -> Array:
    """`past` (path, memory), with the levels of `jump_offs` in their places."""
    keys = ["model", "variable", "origin"]
    found = paths[keys].reset_index(drop=True).reset_index(names="row").merge(own, on=keys)
    origins = pd.PeriodIndex(found["origin"], freq=code).asi8
    periods = pd.PeriodIndex(found["period"], freq=code).asi8
    past = past.copy()
    past[found["row"].to_numpy(int), periods - origins - 1] = found["level"].to_numpy(float)
    return past


def known_later(actuals: pd.DataFrame, pending: int) -> pd.DataFrame:
    """The outcomes, each known to the combinations only once the origins' accounts reach it."""
    if not pending:
        return actuals
    later = {text: str(pd.Period(text) + pending) for text in actuals["known"].dropna().unique()}
    return actuals.assign(known=actuals["known"].map(later))
