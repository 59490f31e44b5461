"""Forecasts from one origin as a table: the models' own, and their combinations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.record import table
from macrorace.backtest.results.paths import Rows, combined, with_bands
from macrorace.scoring.density import LEVELS
from macrorace.scoring.measure import MEASURES, Measure


def told_from(result: TaskResult, origin: pd.Period, horizon: int) -> TaskResult:
    """The same forecast for at most `horizon` periods after another origin, a little way off.

    The periods between the two origins are published, so they have no spread.
    """
    if not result.variables:
        return result
    steps = origin.ordinal - pd.Period(result.origin, origin.freqstr).ordinal
    length = result.past.shape[1]
    earlier = max(-steps, 0)
    timeline = np.hstack([result.past, result.levels])
    timeline = np.pad(timeline, ((0, 0), (earlier, 0)), constant_values=np.nan)
    spread = np.pad(result.spread, ((0, 0), (0, 0), (earlier, 0), (0, 0)))
    first = max(steps, 0)
    return replace(
        result,
        origin=str(origin),
        past=timeline[:, first : first + length],
        levels=timeline[:, first + length : first + length + horizon],
        spread=spread[:, :, first : first + horizon],
    )


def outlook_table(
    results: Mapping[str, TaskResult],
    measures: Sequence[Measure],
    members: Mapping[str, Collection[str]] | None = None,
    record: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The columns of `outlook.csv`.

    Args:
        results: By model. Those that are combined must share their origin.
        measures: Those that their tasks were asked for, each one measure for every series.
        members: The models that each combination pools.
        record: Past errors, from which a combination learns its weights.
    """
    parts = []
    for place, measure in enumerate(measures):
        rows = _rows(results, measure, place)
        if rows is None:
            continue
        for each in (rows, *combined(rows, members or {}, record)):
            parts.append(with_bands(each))
    if not parts:
        return table("outlook")
    return table("outlook", pd.concat(parts, ignore_index=True))


def pooled_points(
    results: Mapping[str, TaskResult],
    measure: Measure,
    targets: Collection[str],
    members: Mapping[str, Collection[str]],
    record: pd.DataFrame | None,
) -> pd.DataFrame:
    """`model,variable,period,forecast` of the combinations, with each target in its measure."""
    columns = ["model", "variable", "period", "forecast"]
    cells = []
    for name in dict.fromkeys(measure.how(target) for target in targets):
        rows = _rows(results, measure.using(name), 0)
        if rows is not None:
            own = [target for target in targets if measure.how(target) == name]
            cells.append(rows.cells[rows.cells["variable"].isin(own)])
    if not cells:
        return pd.DataFrame(columns=columns)
    points = pd.concat(cells, ignore_index=True)
    no_bands = np.full((len(points), len(LEVELS)), np.nan)
    parts = [each.cells[columns] for each in combined(Rows(points, no_bands), members, record)]
    return pd.concat(parts).dropna() if parts else pd.DataFrame(columns=columns)


def _rows(results: Mapping[str, TaskResult], measure: Measure, place: int) -> Rows | None:
    """The cells that have a value in this measure, or None if none has."""
    cells = []
    quantiles = []
    for model, result in results.items():
        if not result.variables:
            continue
        origin = pd.Period(result.origin, measure.frequency.code)
        periods = [str(origin + step) for step in range(1, result.levels.shape[1] + 1)]
        for row, name in enumerate(result.variables):
            if measure.how(name) != measure.usual:
                continue  # A rate has no growth.
            past = result.past[row, -measure.memory :]
            points = measure.convert(name, past, result.levels[row], origin.ordinal)
            for step in np.flatnonzero(~np.isnan(points)):
                cells.append((model, name, result.origin, step + 1, periods[step], points[step]))
                quantiles.append(result.spread[place, row, step].astype(float) + points[step])
    if not cells:
        return None
    columns = ["model", "variable", "origin", "horizon", "period", "forecast"]
    frame = pd.DataFrame(cells, columns=columns).assign(measure=measure.usual)
    return Rows(frame, np.array(quantiles).reshape(-1, len(LEVELS)))


def in_order(rows: pd.DataFrame, models: Sequence[str], variables: Sequence[str]) -> pd.DataFrame:
    """By model, then variable, then measure, then period."""
    model = pd.Index(models).get_indexer(pd.Index(rows["model"]))
    variable = pd.Index(variables).get_indexer(pd.Index(rows["variable"]))
    measure = pd.Index(MEASURES).get_indexer(pd.Index(rows["measure"]))
    order = np.lexsort((rows["horizon"], measure, variable, model))
    return rows.iloc[order].reset_index(drop=True)
