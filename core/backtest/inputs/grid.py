"""`--grid`: a model's entries, one for each combination of settings."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from macrorace.spec import InputError

MOST_SETTINGS = 200


def grid_settings(model: str, grid: Mapping[str, Sequence[Any]]) -> dict[str, dict[str, Any]]:
    """Each entry's options, by its name: `ar_lags_2` for the model `ar` with `lags=2`."""
    count = 1
    for values in grid.values():
        count *= len(values)
    if count > MOST_SETTINGS:
        raise InputError(f"The grid of {model} has {count} settings; the most is {MOST_SETTINGS}.")
    settings = {}
    for values in product(*grid.values()):
        chosen = dict(zip(grid, values, strict=True))
        words = [model]
        for option, value in chosen.items():
            words += [_word(option), _word(value)]
        name = "_".join(words)
        if name in settings:
            raise InputError(f"The grid of {model} holds the setting {name} twice.")
        settings[name] = chosen
    return settings


def _word(value: Any) -> str:
    """Without the characters that `--models` and `--pool` read as syntax."""
    if isinstance(value, list | tuple):
        return "+".join(map(_word, value))
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return re.sub(r"[^\w.+-]+", "-", str(value))
