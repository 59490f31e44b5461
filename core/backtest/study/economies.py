"""A study by economy: one race for each value in a column of the data."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.backtest.inputs.data import DEFAULT_DATA
from macrorace.backtest.plan import Plan, plan_race
from macrorace.backtest.settings import (
    RaceSettings,
    command,
    items,
    merge,
    parse_settings,
    undated,
)
from macrorace.backtest.study.design import Design, StudyPart, folder_names
from macrorace.backtest.study.panel import PanelArchive
from macrorace.data.panels import SplitPanel, headings, split_panel
from macrorace.data.readers.excerpt import Excerpt
from macrorace.data.readers.options import ReadOptions, for_side_table
from macrorace.data.sources import countries
from macrorace.registry.discovery import Registry
from macrorace.spec import InputError, MacroraceError
from macrorace.spec.errors import UnknownNameError, unknown
from macrorace.spec.wording import listing, spelling

# Where a source of these has no column of economies, it serves them all: an oil price does.
_SHARED_SOURCES = ("data",)
# Each of these is about one economy, so it must have the column.
_OWN_SOURCES = ("forecasts", "vintages")
_BY_SERIES = ("transforms", "units", "breaks", "outliers", "measure")


@dataclass(frozen=True, eq=False)
class _GivenSource:
    """One of the user's sources. `series` is the NAME in `--vintages NAME=FILE`."""

    given: Any
    split: SplitPanel | None
    series: str = ""


@dataclass(eq=False)
class _Outcome:
    """How planning went for one economy. `lacking` has the error for each name that it lacks."""

    plan: Plan | None = None
    error: MacroraceError | None = None
    lacking: dict[str, UnknownNameError] = field(default_factory=dict)


def design_by_economy(values: Mapping[str, Any], out: Path | None) -> Design:
    """The study that these settings ask for, to be stored in `out`."""
    registry = Registry(items(values.get("plugins")))
    base = registry.preset(str(values["preset"])).settings if values.get("preset") else {}
    values = merge(base, values)
    settings, execution = parse_settings(undated(values))
    by = str(settings.by)
    sources = _split_sources(settings, by)
    labels = _labels(sources["data"])
    names, select = _selected(list(labels), settings.read.select)
    folders = folder_names(labels)

    outcomes = {}
    for name in names:
        own = _own_values(values, settings, sources, name, list(labels))
        own["select"] = select
        own["out"] = out / folders[name] if out else None
        outcomes[name] = _plan_economy(own, registry)
    _refuse_common_faults(outcomes)
    plans, skipped = _comparable(outcomes)

    frequency = next(iter(plans.values())).measure.frequency
    written = command(parse_settings(values, frequency)[0], parse_settings(base, frequency)[0])
    panel = PanelArchive({name: plan.archive for name, plan in plans.items()})
    parts = []
    for name, plan in plans.items():
        dataset = replace(plan.dataset, name=f"{plan.dataset.name}: {labels[name]}")
        plan = replace(plan, command=written, dataset=dataset, panel=partial(panel.view, name))
        parts.append(StudyPart(name=name, label=labels[name], folder=folders[name], plan=plan))
    return Design(
        by=by,
        noun="economy",
        plural="economies",
        name=next(iter(plans.values())).dataset.name,
        command=written,
        execution=execution,
        parts=tuple(parts),
        skipped=skipped,
        notes=(*_source_notes(sources, by), *_lacking_notes(outcomes)),
    )


def _split_sources(settings: RaceSettings, by: str) -> dict[str, list[_GivenSource]]:
    sources: dict[str, list[_GivenSource]] = {}
    for key in (*_SHARED_SOURCES, *_OWN_SOURCES):
        options = settings.read if key == "data" else for_side_table(settings.read)
        sources[key] = []
        for item in getattr(settings, key):
            series, given = item if key == "vintages" else ("", item)
            split = split_panel(given, by, options) if _is_table(given) else None
            if split is None and key in _OWN_SOURCES:
                raise InputError(
                    f"{_name_of(given)} has no column {by}. In a study, --{key} must say which "
                    "economy each row is about."
                )
            sources[key].append(_GivenSource(given, split, series))
    if not any(source.split for source in sources["data"]):
        raise _no_such_column(settings.data or (DEFAULT_DATA,), by, settings.read)
    return sources


def _is_table(source: Any) -> bool:
    """False for the name of a data set of one economy."""
    if isinstance(source, str) and not countries.is_named(source):
        return bool(Path(source).suffix or "/" in source or Path(source).is_file())
    return isinstance(source, str | Path | pd.DataFrame | pd.Series | Excerpt)


def _name_of(source: Any) -> str:
    return str(source) if isinstance(source, str | Path) else "The table"


def _no_such_column(data: tuple[Any, ...], by: str, options: ReadOptions) -> InputError:
    tables = [source for source in data if _is_table(source)]
    if tables:
        return unknown("column for --by", by, headings(tables[0], options))
    return InputError(
        f"--by {by} needs a table with that column, and {_name_of(data[0])} is none. "
        f"Give one with --data, or try --data {countries.NAME} --by country."
    )


def _labels(data: list[_GivenSource]) -> dict[str, str]:
    """Every economy of the data, in their order, with its name in words."""
    labels: dict[str, str] = {}
    for source in data:
        if source.split:
            for name, label in source.split.labels.items():
                labels.setdefault(name, label)
    return labels


def _selected(names: list[str], select: str | None) -> tuple[list[str], str | None]:
    """The economies that `--select` names, or all; and its other codes, which choose series."""
    if select is None:
        return names, None
    chosen = set()
    rest = []
    for piece in select.split(","):
        whole = spelling(piece.strip(), names) in names
        for code in [piece] if whole else piece.split("."):
            name = spelling(code.strip(), names)
            if name in names:
                chosen.add(name)
            else:
                rest.append(code)
    return [name for name in names if name in chosen or not chosen], ".".join(rest) or None


def _own_values(
    values: Mapping[str, Any],
    settings: RaceSettings,
    sources: Mapping[str, list[_GivenSource]],
    name: str,
    economies: list[str],
) -> dict[str, Any]:
    """The settings of one economy's race."""
    own = dict(values)
    for key, listed in sources.items():
        tables = []
        for source in listed:
            table = source.split.parts.get(name) if source.split else source.given
            if table is not None:
                tables.append((source.series, table) if key == "vintages" else table)
        own[key] = tables or None
    own["targets"] = settings.targets or None
    for key in _BY_SERIES:
        if own.get(key):
            own[key] = _for_economy(own[key], name, economies)
    return own


def _for_economy(table: Any, name: str, economies: list[str]) -> Any:
    """A table by series, in which `IE.YER` holds for one economy and `YER` for all."""
    if not isinstance(table, Mapping):
        return table
    general = {}
    special = {}
    for key, value in table.items():
        economy, _, series = str(key).partition(".")
        economy = spelling(economy, economies)
        if not series or economy not in economies:
            general[key] = value
        elif economy == name:
            special[series] = value
    for series, value in special.items():
        if isinstance(general.get(series), list):  # Breaks and outliers add up.
            value = [*general[series], *items(value)]
        general[series] = value
    return general


def _plan_economy(values: Mapping[str, Any], registry: Registry) -> _Outcome:
    """Plan the race, without what the settings say of series that this economy lacks."""
    outcome = _Outcome()
    while True:
        try:
            outcome.plan, _ = plan_race(values, registry)
            return outcome
        except UnknownNameError as error:
            rest = _without_series(values, error.name)
            if rest is None or error.name in outcome.lacking:
                outcome.error = error
                return outcome
            outcome.lacking[error.name] = error
            values = rest
        except MacroraceError as error:
            outcome.error = error
            return outcome


def _without_series(values: Mapping[str, Any], name: str) -> dict[str, Any] | None:
    """The settings with no mention of a series; None if they have none, or no target is left."""
    rest = dict(values)
    for key in _BY_SERIES:
        if isinstance(values.get(key), Mapping):
            rest[key] = {series: value for series, value in values[key].items() if series != name}
    if values.get("columns"):
        rest["columns"] = {ours: it for ours, it in values["columns"].items() if it != name}
    if values.get("targets"):
        rest["targets"] = tuple(target for target in values["targets"] if target != name)
        if not rest["targets"]:
            return None
    for key in (*_BY_SERIES, "columns", "targets"):
        if rest.get(key) != values.get(key):
            return rest
    return None


def _refuse_common_faults(outcomes: Mapping[str, _Outcome]) -> None:
    """What is wrong for every economy is a fault of the settings, and not of their data."""
    planned = [outcome for outcome in outcomes.values() if outcome.plan]
    if planned:
        for name, error in planned[0].lacking.items():
            if all(name in outcome.lacking for outcome in planned):
                raise error
        return
    first = next(iter(outcomes.values()))
    for name, error in first.lacking.items():
        if all(name in outcome.lacking for outcome in outcomes.values()):
            raise error
    reasons = {name: str(outcome.error) for name, outcome in outcomes.items()}
    if first.error and len(set(reasons.values())) == 1:
        raise first.error
    lines = [f"\n  {name}: {reason}" for name, reason in reasons.items()]
    raise InputError(f"No economy can be raced.{''.join(lines[:12])}")


def _comparable(outcomes: Mapping[str, _Outcome]) -> tuple[dict[str, Plan], dict[str, str]]:
    """The plans at the commonest frequency, and why each other economy is skipped."""
    frequencies = Counter(each.plan.measure.frequency for each in outcomes.values() if each.plan)
    usual = frequencies.most_common(1)[0][0]
    plans = {}
    skipped = {}
    for name, outcome in outcomes.items():
        if outcome.plan is None:
            skipped[name] = " ".join(str(outcome.error).split())
        elif outcome.plan.measure.frequency != usual:
            skipped[name] = f"Its data are {outcome.plan.measure.frequency}, and not {usual}."
        else:
            plans[name] = outcome.plan
    return plans, skipped


def _source_notes(sources: Mapping[str, list[_GivenSource]], by: str) -> list[str]:
    economies = _labels(sources["data"])
    notes: list[str] = []
    for listed in sources.values():
        for source in listed:
            name = _name_of(source.given)
            if source.split is None:
                notes.append(f"{name} has no column {by}, so every economy gets its series.")
                continue
            notes += source.split.notes
            strangers = [value for value in source.split.parts if value not in economies]
            if strangers:
                notes.append(f"{name}: the data lack {listing(strangers)}, whose rows are unused.")
    return notes


def _lacking_notes(outcomes: Mapping[str, _Outcome]) -> list[str]:
    economies: dict[str, list[str]] = {}
    for name, outcome in outcomes.items():
        if outcome.plan:
            for series in outcome.lacking:
                economies.setdefault(series, []).append(name)
    notes = []
    for series, names in economies.items():
        notes.append(f"{series} is absent from the data of {listing(names, 20)}: raced without it.")
    return notes
