"""Who runs in a race, with which options, and who is skipped."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from macrorace.backtest.inputs.grid import grid_settings
from macrorace.backtest.settings import EXOGENOUS, NO_MODELS, RaceSettings, choice
from macrorace.registry.discovery import Registry, is_plugin_file
from macrorace.registry.loading.sources import Installed, PluginSource
from macrorace.registry.options import share_options
from macrorace.registry.plugin import Plugin
from macrorace.scoring.combine import CHOSEN, COMBINATIONS, LOCAL, LOCAL_MODELS, default_pool
from macrorace.spec import InputError
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing

log = logging.getLogger("macrorace")


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model that was asked for, with the options chosen for it, before any data are read."""

    model: Plugin
    options: Mapping[str, Any]
    exogenous: Any


@dataclass(frozen=True, eq=False)
class Field:
    """All who were asked for.

    Attributes:
        others: Names of no model, which outside forecasts may bear.
        searches: For each model with a grid, the name of its chosen setting and of all its entries.
    """

    candidates: Mapping[str, Candidate]
    combinations: tuple[str, ...]
    broken: Mapping[str, str]
    others: tuple[str, ...]
    searches: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    nowcast_options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Entry:
    """A model as it enters a race or a forecast.

    Attributes:
        realised: The series whose outcomes it is told.
        parameters, published: As the `estimate` hook takes them.
        judged: False if it is kept from the race's judgement.
    """

    name: str
    model: Plugin
    source: PluginSource
    fingerprint: str = ""
    options: Mapping[str, Any]
    targets: tuple[str, ...]
    realised: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    published: bool = False
    judged: bool = True

    @property
    def has_own_options(self) -> bool:
        return repr(self.options) != repr(self.model.options({}))


@dataclass(frozen=True, eq=False)
class Lineup:
    entries: tuple[Entry, ...]
    combinations: tuple[str, ...]
    pool: tuple[Entry, ...]
    skipped: Mapping[str, str]
    searches: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    local: tuple[str, ...] = ()

    @property
    def members(self) -> dict[str, tuple[str, ...]]:
        """The entries that each combination pools."""
        pool = tuple(entry.name for entry in self.pool)
        members = dict(self.searches)
        for name in self.combinations:
            members[name] = self.local if name == LOCAL else pool
        return members


def _named(registry: Registry, item: Any) -> tuple[str, Plugin | str | None]:
    """An entry's name with its model, the reason why that cannot run, or None if there is none."""
    alias, name = "", item if isinstance(item, str) else ""
    if name not in registry.models and not registry.why_broken(name):
        alias, _, name = (part.strip() for part in name.rpartition("="))
    if name in registry.models:
        return alias or name, registry.models[name]
    if broken := registry.why_broken(name):
        return alias or name, str(broken)
    if name in COMBINATIONS:
        raise InputError(f"A combination enters under its own name: write {name}.")
    if name and not is_plugin_file(name):
        return item, None
    model = registry.get(name or item)
    return alias or model.name, model


def _fits_none(registry: Registry, item: Any) -> bool:
    """Whether this is a pattern that matches no model, and so may be for outside forecasters."""
    try:
        registry.select([item], COMBINATIONS)
    except InputError:
        return True
    return False


def _wanted(registry: Registry, named: Sequence[Any], left_out: Collection[str]) -> list[Any]:
    """The models that are named, and those that a pattern or the default adds."""
    wanted = []
    for item in registry.select(named, COMBINATIONS):
        is_later = isinstance(item, str) and item in left_out and item not in registry.own
        if not is_later or item in named:
            wanted.append(item)
    models = {item.rpartition("=")[2].strip() for item in wanted if isinstance(item, str)}
    if LOCAL in named and models.isdisjoint(LOCAL_MODELS):
        wanted += registry.select([name for name in LOCAL_MODELS if name in registry.models])
    return wanted


def choose_field(
    registry: Registry,
    settings: RaceSettings,
    left_out: Collection[str] = (),
    nowcasters: Mapping[str, Plugin] | None = None,
) -> Field:
    """`left_out` are models that enter only if named. The `nowcasters` take options too."""
    nowcasters = nowcasters or {}
    if settings.models == (NO_MODELS,) and NO_MODELS not in registry.models:
        if not settings.forecasts:
            raise InputError("models is empty. Only a race with --forecasts can do without them.")
        _check_grids(settings, (), ())
        return Field({}, (), {}, ())
    theirs = [item for item in settings.models if settings.forecasts and _fits_none(registry, item)]
    ours = [item for item in settings.models if item not in theirs]
    wanted = _wanted(registry, ours, left_out) if ours or not theirs else []
    combinations = tuple(name for name in COMBINATIONS if name in wanted)
    named: dict[str, Plugin | str | None] = {}
    for name, model in (_named(registry, item) for item in wanted if item not in combinations):
        if name in named or name in COMBINATIONS:
            raise InputError(
                f"'{name}' enters twice. Name one differently: {name}2={name} for a second entry, "
                f'or macrorace.regressor(estimator, "{name}2") for a second regressor.'
            )
        named[name] = model
        is_named = name in (*ours, *registry.own) or name not in registry.models
        is_for_panels = isinstance(model, Plugin) and model.description.for_panels
        if is_for_panels and not settings.by and not is_named:
            named[name] = "It is for several economies, as in race --by country."
    others = (*theirs, *(name for name, model in named.items() if model is None))
    if others and not settings.forecasts:
        raise unknown("model", others[0].rpartition("=")[2], [*registry.models, *COMBINATIONS])
    models = {name: model for name, model in named.items() if isinstance(model, Plugin)}
    broken = {name: reason for name, reason in named.items() if isinstance(reason, str)}
    candidates = {}
    searches = {}
    _check_grids(settings, models, broken)
    options = _options(settings, {**nowcasters, **models}, broken)
    for name in models:
        chosen = options[name]
        if name not in settings.grid or name == settings.yardstick:
            candidates[name] = _candidate(models[name], chosen, settings)
        if name in settings.grid:
            entries = grid_settings(name, settings.grid[name])
            for entry in (*entries, name + CHOSEN):
                if entry in named:
                    raise InputError(f"'{entry}' enters twice: by name, and from the grid.")
            for entry, setting in entries.items():
                candidates[entry] = _candidate(models[name], {**chosen, **setting}, settings)
            searches[name + CHOSEN] = tuple(entries)
    racing = {model.name for model in (*models.values(), *nowcasters.values())}
    if idle := [name for name in registry.own if name not in racing and name not in broken]:
        log.warning("Loaded, but not among the models, so not racing: %s.", listing(idle))
    nowcast_options = {name: options[name] for name in nowcasters}
    return Field(candidates, combinations, broken, others, searches, nowcast_options)


def _candidate(model: Plugin, options: Mapping[str, Any], settings: RaceSettings) -> Candidate:
    chosen = dict(options)
    exogenous = settings.exogenous
    if "exogenous" not in model.description.options:
        exogenous = chosen.pop("exogenous", exogenous)
    return Candidate(model, model.options(chosen), exogenous)


def _check_grids(settings: RaceSettings, models: Collection[str], broken: Collection[str]) -> None:
    for name, grid in settings.grid.items():
        if name not in models and name not in broken:
            raise InputError(f"There is a grid for '{name}', which is not in this race.")
        for option in grid:
            if option in settings.options.get(name, {}):
                raise InputError(f"{name}.{option} is both an option and a grid. Leave one out.")


def _options(
    settings: RaceSettings, models: Mapping[str, Plugin], broken: Collection[str]
) -> dict[str, dict[str, Any]]:
    """Each model's own options, over those that were given by pattern or for all."""
    shared: dict[str, Any] = {}
    for owner, table in settings.options.items():
        first = owner.partition(".")[0]
        if owner in models or owner in broken:
            continue
        if first in (*models, *broken, "", "define") or {*first} & {*"*?["}:
            shared |= {f"{owner}.{name}".lstrip("."): value for name, value in table.items()}
        elif not settings.preset:
            raise InputError(f"There are options for '{owner}', which is not in this race.")
    declared: dict[str, Any] = dict.fromkeys(broken)
    declared |= {name: [*model.description.options, "exogenous"] for name, model in models.items()}
    chosen = share_options(shared, declared)
    return {name: {**chosen.get(name, {}), **settings.options.get(name, {})} for name in models}


def realised_series(model: Plugin, frame: pd.DataFrame, exogenous: Any) -> tuple[str, ...]:
    if choice("exogenous", exogenous, EXOGENOUS) == "projected":
        return ()
    return tuple(name for name in model.description.exogenous if name in frame.columns)


def own_variables(model: Plugin) -> tuple[str, ...]:
    """What the model can show although the data lack it, such as an output gap."""
    about = model.description
    return tuple(name for name in (*about.variables, *(about.forecasts or ())) if name != "*")


def offers(model: Plugin, target: str, frame: pd.DataFrame) -> bool:
    """Whether the model forecasts a series of the data, or has a variable that they lack."""
    if target in frame.columns:
        return model.can_forecast(target)
    return target in own_variables(model)


def choose_lineup(
    registry: Registry,
    asked: Field,
    pool: Sequence[str],
    frame: pd.DataFrame,
    targets: Sequence[str],
    *,
    has_months: bool = False,
) -> Lineup:
    """Those who can run on these data. A target that the data lack is a model's own variable."""
    entries: dict[str, Entry] = {}
    skipped = dict(asked.broken)
    for name, candidate in asked.candidates.items():
        model = candidate.model
        realised = realised_series(model, frame, candidate.exogenous)
        own = tuple(t for t in targets if offers(model, t, frame) and t not in realised)
        reason = model.lacks(frame) or model.lacks_months(has_months)
        if reason:
            skipped[name] = reason
        elif not own:
            skipped[name] = f"It forecasts none of the targets ({', '.join(targets)})."
        else:
            source = registry.sources[model.name]
            entries[name] = Entry(
                name=name,
                model=model,
                source=source,
                fingerprint=source.fingerprint(),
                options=candidate.options,
                targets=own,
                realised=realised,
            )
    members = _pool(pool, entries, skipped)
    local = _local_members(entries, registry.own)
    combinations = []
    for name in asked.combinations:
        if name == LOCAL and len(local) < 2:
            skipped[name] = f"It needs two of {listing(LOCAL_MODELS)}."
        elif name != LOCAL and len(members) < 2:
            skipped[name] = "A combination needs two other models."
        else:
            combinations.append(name)
    searches = {}
    for name, settings in asked.searches.items():
        running = tuple(entry for entry in settings if entry in entries)
        if len(running) > 1:
            searches[name] = running
    return Lineup(tuple(entries.values()), tuple(combinations), members, skipped, searches, local)


def _local_members(entries: Mapping[str, Entry], own: Collection[str]) -> tuple[str, ...]:
    """Each built-in model with drifting means: under its own name, or else under its others."""
    members = []
    for name, entry in entries.items():
        model = entry.model.name
        is_built_in = isinstance(entry.source, Installed) and model not in own
        is_second = name != model and model in entries
        if model in LOCAL_MODELS and is_built_in and not is_second:
            members.append(name)
    return tuple(members)


def _pool(
    wanted: Sequence[str], entries: Mapping[str, Entry], skipped: Collection[str]
) -> tuple[Entry, ...]:
    patterns = ["*"] if tuple(wanted) == ("all",) else wanted
    names = {*default_pool({name: entry.model.name for name, entry in entries.items()})}
    if patterns:
        found = {
            p: {n for n in (*entries, *skipped) if n == p or fnmatchcase(n, p)} for p in patterns
        }
        for pattern in (pattern for pattern in patterns if entries and not found[pattern]):
            raise unknown("model for the pool", pattern, entries)
        names = set().union(*found.values())
    return tuple(entry for name, entry in entries.items() if name in names)
