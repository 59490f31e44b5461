"""Stating the scales that were guessed: a few targets singly, the rest together."""

from collections.abc import Mapping, Sequence

import pandas as pd

from macrorace.spec import Note
from macrorace.spec.scale import Transform

_MOST_NAMED = 12
_MOST_EXPLAINED = 5


def unit_notes(
    guesses: Mapping[str, str],
    targets: Sequence[str],
    transforms: Mapping[str, Transform],
    frame: pd.DataFrame,
) -> tuple[Note, ...]:
    """`guesses` has the sentence that explains the guess for each series."""
    guessed_targets = [name for name in guesses if name in targets]
    explained = guessed_targets if len(guessed_targets) <= _MOST_EXPLAINED else []
    notes = [Note("unit", name, guesses[name]) for name in explained]
    logged = []
    levels = []
    for name in dict.fromkeys([*guessed_targets, *guesses]):
        if name in explained:
            continue
        if transforms[name] == "log":
            logged.append(name)
        else:
            levels.append(name)
    if logged or levels:
        notes.append(_together(logged, levels))
    for name in logged:
        bad = frame[name] <= 0
        if bad.any():
            text = (
                f"{name} is taken in logs, but is not positive in {bad.idxmax()}, so models lose "
                f"it there. To keep it, give --transform {name}=level."
            )
            notes.append(Note("unit", name, text))
    return tuple(notes)


def _together(logged: Sequence[str], levels: Sequence[str]) -> Note:
    parts = []
    if logged:
        parts.append(f"in logs: {_some(logged)}")
    if levels:
        parts.append(f"as levels: {_some(levels)}")
    text = (
        f"By their names and values, these series are taken {'; and '.join(parts)}. "
        "To change one, give --transform NAME=level or NAME=log."
    )
    if max(len(logged), len(levels)) > _MOST_NAMED:
        text += " `macrorace data show` lists the guesses on the whole sample."
    return Note("unit", "", text)


def _some(names: Sequence[str]) -> str:
    text = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        text += f" and {len(names) - _MOST_NAMED} more"
    return text
