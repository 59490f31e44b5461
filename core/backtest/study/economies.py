"""A study by economy: one race for each value in a column of the data."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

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
from macrorace.backtest.study.sources import DividedSources
from macrorace.data.readers.series import UnusableError
from macrorace.registry.discovery import Registry
from macrorace.spec import InputError, MacroraceError
from macrorace.spec.errors import UnknownNameError
from macrorace.spec.wording import listing, spelling

log = logging.getLogger("macrorace")

_BY_SERIES = ("transforms", "units", "breaks", "outliers", "measure")


@dataclass(eq=False)
class _Outcome:
    """How planning went for one economy. `lacking` has the error for each name that it lacks."""

    plan: Plan | None = None
    error: MacroraceError | None = None
    lacking: dict[str, MacroraceError] = field(default_factory=dict)


def is_by_economy(values: Mapping[str, Any]) -> bool:
    """Whether the arguments ask for such a study, or else their preset."""
    if "by" in values or not values.get("preset"):
        return "by" in values
    registry = Registry(items(values.get("plugins")))
    return "by" in registry.preset(str(values["preset"])).settings


def design_by_economy(values: Mapping[str, Any], out: Path | None) -> Design:
    """The study that these settings ask for, to be stored in `out`."""
    registry = Registry(items(values.get("plugins")))
    base = registry.preset(str(values["preset"])).settings if values.get("preset") else {}
    values = merge(base, values)
    settings, execution = parse_settings(undated(values))
    by = str(settings.by)
    sources = DividedSources(settings)
    labels = sources.labels
    names, select = _selected(list(labels), settings.read.select)
    folders = folder_names(labels)

    outcomes = {}
    with _each_message_once():
        for name in names:
            own = _own_values(values, settings, name, list(labels))
            own["select"] = select
            own["out"] = out / folders[name] if out else None
            outcomes[name] = _plan_economy(own, sources, name, registry)
    try:
        _refuse_common_faults(outcomes)
    except InputError as error:
        if select is None:
            raise
        hint = f"In --select, {select} is no economy, so it chooses series. The economies are"
        raise InputError(f"{error} {hint} {listing(labels, 40)}.") from None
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
        notes=(*sources.notes, *_lacking_notes(outcomes)),
    )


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


@contextmanager
def _each_message_once() -> Iterator[None]:
    """Most of what planning logs is the same for every economy."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        known = record.getMessage() in seen
        seen.add(record.getMessage())
        return not known

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def _own_values(
    values: Mapping[str, Any], settings: RaceSettings, name: str, economies: list[str]
) -> dict[str, Any]:
    """The settings of one economy's race, but for its sources."""
    own = {**values, "targets": settings.targets or None, "models": settings.models or None}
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


def _plan_economy(
    values: Mapping[str, Any], sources: DividedSources, name: str, registry: Registry
) -> _Outcome:
    """Plan the race, without what the settings say of a series or forecaster that it lacks."""
    outcome = _Outcome()
    while True:
        try:
            outcome.plan, _ = plan_race({**values, **sources.of(name)}, registry)
            return outcome
        except MacroraceError as error:
            absent = _absent_name(error)
            rest = _without(values, absent) if absent else None
            if rest is None or absent in outcome.lacking:
                outcome.error = error.with_traceback(None)
                return outcome
            outcome.lacking[absent] = error.with_traceback(None)
            values = rest


def _absent_name(error: MacroraceError) -> str:
    """The name that the error finds no values for, if that is all that is wrong."""
    if isinstance(error, UnknownNameError):
        return error.name
    if isinstance(error, UnusableError) and error.cause == "no values":
        return error.series
    return ""


def _without(values: Mapping[str, Any], name: str) -> dict[str, Any] | None:
    """The settings with no mention of a name; None if they have none, or nothing is left to do."""
    changed: dict[str, Any] = {}
    for key in (*_BY_SERIES, "columns"):
        table = values.get(key)
        if not isinstance(table, Mapping):
            continue
        kept = {}
        for series, value in table.items():
            is_column = key == "columns" and value == name
            if series.lower() != name.lower() and not is_column:
                kept[series] = value
        if len(kept) < len(table):
            changed[key] = kept
    for key in ("targets", "models"):
        listed = values.get(key) or ()
        rest = [
            item for item in listed if not isinstance(item, str) or item.lower() != name.lower()
        ]
        if listed and not rest:
            return None
        if len(rest) < len(listed):
            changed[key] = rest
    return {**values, **changed} if changed else None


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


def _lacking_notes(outcomes: Mapping[str, _Outcome]) -> list[str]:
    economies: dict[str, list[str]] = {}
    for name, outcome in outcomes.items():
        if outcome.plan:
            for series in outcome.lacking:
                economies.setdefault(series, []).append(name)
    notes = []
    for series, names in economies.items():
        notes.append(f"{series} is absent for {listing(names, 20)}, and is left out there.")
    return notes
