"""What the words of `--nowcast` name: models, tables, and a way to combine them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.registry.discovery import Registry, is_plugin_file
from macrorace.registry.plugin import Plugin
from macrorace.scoring.combine import COMBINATIONS
from macrorace.spec import InputError

_POOLING = ("combo_mean", "combo_median", "combo_weighted")
# What a combination pools when it is named alone.
_USUAL = ("bridge", "umidas")


@dataclass(frozen=True, eq=False, kw_only=True)
class NowcastMembers:
    models: Mapping[str, Plugin] = field(default_factory=dict)
    tables: Sequence[Any] = ()
    combination: str = _POOLING[0]


def nowcast_members(named: Sequence[Any], registry: Registry) -> NowcastMembers:
    combinations = []
    tables = []
    wanted = []
    for item in named:
        if isinstance(item, str) and item in COMBINATIONS:
            combinations.append(item)
        elif _is_table(item, registry):
            tables.append(item)
        else:
            wanted.append(item)
    if len(combinations) > 1 or not set(combinations) <= set(_POOLING):
        raise InputError(f"--nowcast takes one combination: {', '.join(_POOLING)}.")
    if combinations and not wanted and not tables:
        wanted = list(_USUAL)
    if combinations and len(wanted) + len(tables) < 2:
        raise InputError(f"--nowcast {combinations[0]} needs two nowcasts to combine.")
    models = {}
    for item in wanted:
        model = registry.get(item)
        models[model.name] = model
    return NowcastMembers(models=models, tables=tables, combination=(*combinations, *_POOLING)[0])


def _is_table(source: Any, registry: Registry) -> bool:
    if isinstance(source, pd.DataFrame):
        return True
    if not isinstance(source, str | Path) or source in registry.names:
        return False
    if is_plugin_file(str(source)):
        return False
    return bool(Path(source).suffix) or Path(source).exists()
