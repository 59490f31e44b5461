"""The keywords of the one-model calls, and the models that they name."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import pandas as pd

from macrorace.backtest.settings import (
    items,
    listed,
    table_of,
)
from macrorace.registry.discovery import Registry
from macrorace.registry.options import share_options
from macrorace.registry.plugin import Plugin
from macrorace.spec import InputError
from macrorace.spec.errors import unknown


class Reading(TypedDict, total=False):
    """How files are read. `docs/data.md` explains each key."""

    columns: Mapping[str, str] | None
    transforms: Mapping[str, str] | None
    units: Mapping[str, str] | None
    dates: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    select: str | None
    span: str | None
    frequency: str | None


class ModelArguments(Reading, total=False):
    """The keyword arguments that all single-model functions take."""

    data: Any
    vintages: Any
    vintage_series: str | None
    monthly: Any
    month: int | None
    lag: Mapping[str, int] | None
    paper: bool
    sample: str | None
    origin: str | None
    targets: str | Sequence[str] | None
    options: Mapping[str, Any] | None
    parameters: Mapping[str, float] | pd.DataFrame | str | Path | None
    breaks: Mapping[str, Any] | None
    outliers: Mapping[str, Any] | None
    exclude: str | Sequence[str] | None
    screen: str | None
    plugins: Any
    seed: int | None


def registry_for(given: ModelArguments) -> Registry:
    for key in given.keys() - ModelArguments.__annotations__.keys():
        raise unknown("argument", key, ModelArguments.__annotations__)
    return Registry(items(given.get("plugins")), table_of("options", given.get("options") or {}))


def chosen_models(registry: Registry, asked: Any) -> tuple[list[Plugin], dict[str, str]]:
    """The models named or matched, and why each of the others among several cannot be loaded."""
    wanted = registry.select(listed(asked)) if listed(asked) else []
    reasons = {item: registry.why_broken(item) for item in wanted if isinstance(item, str)}
    broken = {n: str(why) for n, why in reasons.items() if why and n not in registry.models}
    if len(wanted) == 1:
        return [registry.get(wanted[0])], {}
    models = [
        registry.get(item) for item in wanted if not isinstance(item, str) or item not in broken
    ]
    if not wanted or len({each.name for each in models}) < len(models):
        raise InputError("Name one model, or several with different names.")
    return models, broken


def own_arguments(
    models: Sequence[Plugin], broken: Mapping[str, str], given: ModelArguments
) -> dict[str, ModelArguments]:
    """By model. The option `awm.name` is for that model, and `name` for all that have it."""
    options = table_of("options", given.get("options") or {})
    if len(models) == 1 and not broken:
        prefix = f"{models[0].name}."
        shares = {models[0].name: {key.removeprefix(prefix): v for key, v in options.items()}}
    else:
        declared = {each.name: each.description.options for each in models}
        shares = share_options(options, {**dict.fromkeys(broken), **declared})
    return {each.name: {**given, "options": shares[each.name]} for each in models}
