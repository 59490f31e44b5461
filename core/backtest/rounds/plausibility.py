"""Conditions held against the history, since a growth rate taken for a level would still run.

A condition implies a move m over some periods, on the scored scale. H is the largest move over as
many periods in the data.

    a series in logs    refused if m > max(ln 3, min(10 H, max(ln 10, 2 H))), in logs
    any other           refused if m is ten times both H and the largest value in the data

A year's level that triples beyond 3 H is refused too, as the year's sum. Any other move beyond 3 H
gets a note.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from macrorace.backtest.rounds.statements import StatedValue
from macrorace.spec import Frequency, InputError, Note, Scale
from macrorace.toolkit.arrays import Array

_THREEFOLD = 100 * np.log(3)
_TENFOLD = 100 * np.log(10)
_UNUSUAL = 3
_FEWEST_PERIODS = 8


def check_scale(
    statements: Sequence[StatedValue], history: pd.DataFrame, scale: Scale
) -> list[Note]:
    """Refuse what is wildly out of scale, and return notes on what is merely unusual.

    Levels must be in the data's units, and changes in a rate in points.
    """
    notes = []
    for name in dict.fromkeys(each.variable for each in statements):
        if name not in history:
            continue
        own = sorted((each for each in statements if each.variable == name), key=_by_period)
        note = _check_series(name, own, history[name], scale)
        if note:
            notes.append(note)
    return notes


def _by_period(statement: StatedValue) -> pd.Period:
    return statement.period


def _check_series(
    name: str, statements: Sequence[StatedValue], history: "pd.Series[float]", scale: Scale
) -> Note | None:
    known = history.dropna()
    scored = scale.encode_array(history.to_numpy(float)[:, None], [name])[:, 0]
    last_period = known.index[-1]
    last_level = float(known.iloc[-1])
    note = None
    for each in statements:
        if each.measure:
            move, span = _change(each, scale.is_log(name), history.index[-1])
            what = f"{name} changes by {each.value:g} ({each.measure}) in {each.label}"
            advice = "If that is a level, give the measure level."
        else:
            start, end = scale.encode_array([[last_level], [each.value]], [name])[:, 0]
            move = end - start
            span = max(each.period.ordinal - last_period.ordinal, 1)
            what = f"{name} is {each.value:g} in {each.label}, after {last_level:g}"
            advice = _advice(each)
            last_period = each.period
            last_level = each.value
        largest = _largest_move(scored, span)
        size = float(np.nanmax(np.abs(scored)))
        is_sum = each.yearly and not each.measure and move > max(_THREEFOLD, _UNUSUAL * largest)
        if (is_sum and scale.is_log(name)) or _is_wild(
            abs(move), largest, scale.is_log(name), size
        ):
            raise InputError(f"{each.where}: {what}, which is out of scale. {advice}")
        if note is None and len(known) >= _FEWEST_PERIODS and abs(move) > _UNUSUAL * largest > 0:
            text = (
                f"{each.where}: {what}, which is {abs(move) / largest:.0f} times its largest move."
            )
            note = Note("conditions", name, text)
    return note


def _advice(level: StatedValue) -> str:
    advice = (
        "Give a level in the units of the data. For a growth rate, use the columns "
        "variable,period,measure,value, with a measure such as qoq or year_average."
    )
    if level.yearly:
        return f"The level of a year is the mean of its periods, not their sum. {advice}"
    return advice


def _change(statement: StatedValue, logged: bool, origin: pd.Period) -> tuple[float, int]:
    """The move that a growth rate implies, and over how many periods."""
    year = Frequency.of(origin).per_year
    move = statement.value
    if statement.measure == "growth":
        return move, statement.period.ordinal - origin.ordinal
    if logged:
        move = 100 * np.log1p(move / 100) if move > -100 else np.inf
    if statement.measure == "annualised":
        return move / year, 1
    return move, 1 if statement.measure == "qoq" else year


def _largest_move(scored: Array, span: int) -> float:
    """Over at most `span` periods."""
    largest = 0.0
    for lag in range(1, min(span, len(scored) - 1) + 1):
        moves = np.abs(scored[lag:] - scored[:-lag])
        largest = max(largest, moves[np.isfinite(moves)].max(initial=0.0))
    return largest


def _is_wild(move: float, largest: float, logged: bool, size: float) -> bool:
    if not np.isfinite(move):
        return True
    if logged:
        return bool(move > max(_THREEFOLD, min(10 * largest, max(_TENFOLD, 2 * largest))))
    return largest > 0 and move > 10 * max(largest, size)
