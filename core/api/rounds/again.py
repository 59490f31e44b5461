"""Running a stored round again, from the copies in its folder."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.api.rounds.inputs import NOT_KEPT, stored_arguments
from macrorace.api.rounds.storing import largest_gap
from macrorace.backtest.rounds.folder import is_round, read_round
from macrorace.files import as_path
from macrorace.registry.loading.digests import library_versions
from macrorace.spec import Note
from macrorace.spec.wording import listing

_DEFAULTS = {"exogenous": "projected", "draws": 500}
_WORDS = ("title", "labels")
# Sums may be taken in another order on another processor.
_SAME = 1e-9


def is_stored_round(model: Any) -> bool:
    if not isinstance(model, str | Path):
        return False
    try:
        return is_round(as_path("model", model))
    except OSError:
        return False


def run_again(forecast: Callable[..., pd.DataFrame], values: Mapping[str, Any]) -> pd.DataFrame:
    """The forecast with the round's arguments. Any that the user gives take their place."""
    folder = as_path("model", values["model"])
    stored = read_round(folder)
    arguments = stored_arguments(folder, stored.record)
    given = {}
    for key, value in values.items():
        is_default = isinstance(value, str | int) and value == _DEFAULTS.get(key)
        if key != "model" and value is not None and not is_default:
            given[key] = value
    if "out" not in given:
        for key in _WORDS:
            arguments.pop(key, None)
    table = forecast(**{**arguments, **given})
    if given.keys() - {*NOT_KEPT, *_WORDS, "plugins"}:
        kept = listing([key for key in arguments if key not in given], 20)
        table.attrs["notes"].append(Note("round", "", f"As stored in {folder}: {kept}."))
        return table
    gap = largest_gap(stored.forecast, table)
    text = f"These are the numbers that {folder} holds."
    if gap > _SAME:
        changed = []
        for name, version in library_versions().items():
            if stored.record.versions.get(name, version) != version:
                changed.append(f"{name} {stored.record.versions[name]}")
        cause = f" It was made with {', '.join(changed)}." if changed else ""
        text = f"These numbers differ from those that {folder} holds, by up to {gap:.2g}.{cause}"
    table.attrs["notes"].append(Note("round", "", text))
    return table
