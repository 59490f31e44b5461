"""Forecasts of a rate that are marked as a change, such as `yoy`, have two readings.

They may be changes of the rate, in points. Or they are its levels: the series is itself a growth
rate, or the file bears one measure throughout. With f a forecast, x the rate at its origin and m
the change over a year that the rate exceeds one time in ten, in medians over the whole source:

    levels     if |f| > 2 m and |f| > 3 |f - x|
    changes    if |f - x| > 2 m and |f - x| > 8 |f|

In both cases the other reading would be absurd. In any other the user must choose.
"""

import numpy as np
import pandas as pd

from macrorace.backtest.inputs.stated import CHANGES, Basis, Stated
from macrorace.backtest.results.outcomes import Outcomes
from macrorace.backtest.settings import ARE_CHANGES
from macrorace.scoring.measure import Measure
from macrorace.spec import InputError, Note

_CELL = ["model", "origin", "horizon"]


def with_rates_settled(
    source: Stated, outcomes: Outcomes, measure: Measure, notes: list[str]
) -> pd.DataFrame:
    """The rows, in which a rate's levels are marked `level`, and those for years `year_average`."""
    chosen = source.chosen
    rows = source.rows.copy()
    for name in map(str, outcomes.latest.columns):
        own = rows[(rows["variable"] == name) & (rows["basis"] != Basis.OWN)]
        if own.empty:
            continue
        if measure.scale.is_log(name):
            _check_logged(own, source.label, chosen.get(name), notes)
            continue
        rows.loc[own.index[own["measure"] == "growth"], "measure"] = "level"
        for how, marked in own[own["measure"].isin(CHANGES)].groupby("measure"):
            if name in chosen and chosen[name] in ("level", ARE_CHANGES):
                are_levels = chosen[name] == "level"
            elif (marked["basis"] == Basis.GENERAL).all():
                are_levels = True
            elif how == measure.how(name) or _stand_beside_levels(marked, own):
                are_levels = False
            else:
                are_levels = _are_levels(marked, outcomes, measure, source.label, notes)
            if are_levels:
                rows.loc[marked.index, ["measure", "yearly"]] = "level", False
        averages = (rows["variable"] == name) & rows["yearly"] & (rows["measure"] == "level")
        rows.loc[averages, "measure"] = "year_average"
    return rows


def _check_logged(rows: pd.DataFrame, label: str, chosen: str | None, notes: list[str]) -> None:
    name = rows["variable"].iloc[0]
    if (rows["basis"] == Basis.UNKNOWN).any():
        raise InputError(
            f"{label} does not say in which measure it forecasts {name}. Give --forecasts-measure "
            "with level, qoq, annualised or yoy; or for calendar years, year_average or q4_q4."
        )
    if chosen == ARE_CHANGES or (chosen == "level" and (rows["measure"] != "level").any()):
        text = (
            f"{label}: {name} is in logs, so its forecasts keep the measure that the table states. "
            f"If it is a rate, give --transform {name}=level."
        )
        notes.append(Note("forecasts_measure", name, text))


def _stand_beside_levels(marked: pd.DataFrame, rows: pd.DataFrame) -> bool:
    """Whether the same forecasts are given as levels too, as in a race's outlook."""
    levels = rows.loc[(rows["measure"] == "level") & ~rows["yearly"], _CELL]
    return len(marked[_CELL].merge(levels)) == len(marked)


def _are_levels(
    rows: pd.DataFrame, outcomes: Outcomes, measure: Measure, label: str, notes: list[str]
) -> bool:
    name, how = rows["variable"].iloc[0], rows["measure"].iloc[0]
    are_levels = _by_outcomes(rows, outcomes, measure)
    if are_levels is None:
        are_levels = _by_size(rows, outcomes, measure)
    as_levels = f"--forecasts-measure {name}=level"
    as_changes = f"--forecasts-measure {name}={ARE_CHANGES}"
    if are_levels is None:
        raise InputError(
            f"{label}: {name} is a rate, so its forecasts marked {how} have two readings. If they "
            f"are values of {name} itself, as when that is a growth rate, give {as_levels}. If "
            f"they are changes of it, in points, give {as_changes}."
        )
    reading = "are near its level, so are taken as levels. If they are changes, give " + as_changes
    if not are_levels:
        reading = "are far from its level, so are taken as changes. If not, give " + as_levels
    text = f"{label}: {name} is a rate, and its forecasts marked {how} {reading}."
    notes.append(Note("measure", name, text))
    return are_levels


def _by_outcomes(rows: pd.DataFrame, outcomes: Outcomes, measure: Measure) -> bool | None:
    """A column `actual` shows which is meant, if it matches the data in one reading only."""
    rows = rows[rows["actual"].notna() & (rows["horizon"] > 0)]
    if len(rows) < 4:
        return None
    gaps = []
    for how in ("level", rows["measure"].iloc[0]):
        ours = data_values(rows, outcomes, measure.using(how))
        gaps.append((rows["actual"] - ours).abs().median())
    if 5 * gaps[0] < gaps[1]:
        return True
    return False if 5 * gaps[1] < gaps[0] else None


def _by_size(rows: pd.DataFrame, outcomes: Outcomes, measure: Measure) -> bool | None:
    name = rows["variable"].iloc[0]
    factor = measure.factor(name)
    start = factor * outcomes.past(name, list(rows["origin"]), measure.memory)[0][:, -1]
    history = factor * outcomes.latest[name]
    large_move = history.diff(measure.frequency.per_year).abs().quantile(0.9)
    size = rows["forecast"].abs().median()
    distance = (rows["forecast"] - start).abs().median()
    if size > 2 * large_move and size > 3 * distance:
        return True
    if distance > 2 * large_move and distance > 8 * size:
        return False
    return None


def data_values(rows: pd.DataFrame, outcomes: Outcomes, measure: Measure) -> "pd.Series[float]":
    """What the data's first release gives, in `measure`, for each of one series' rows."""
    one = Outcomes(outcomes.latest[[rows["variable"].iloc[0]]], outcomes.vintages)
    steps = max(rows["horizon"].max(), 1)
    actuals = one.actuals(measure, list(rows["origin"].unique()), steps, "first")
    cells = pd.MultiIndex.from_frame(rows[["origin", "horizon"]])
    found = actuals.set_index(["origin", "horizon"])["actual"].reindex(cells)
    return pd.Series(np.asarray(found), rows.index)
