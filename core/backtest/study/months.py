"""A study through the quarter: one race for each month, and one with no nowcast to compare with."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from macrorace.backtest.plan import Plan, plan_race
from macrorace.backtest.settings import command, items, merge, parse_settings
from macrorace.backtest.study.design import Design, StudyPart
from macrorace.registry.discovery import Registry
from macrorace.spec.notes import typed

MONTH = "month"
# The name of the race with no nowcast.
PLAIN = "none"


def asked_months(values: Mapping[str, Any]) -> tuple[int, ...]:
    """The months that the arguments name, or else their preset."""
    month = values.get("month")
    if month is None and values.get("preset"):
        registry = Registry(items(values.get("plugins")))
        month = registry.preset(str(values["preset"])).settings.get("month")
    return parse_settings(merge({"month": month}))[0].month


def design_by_month(values: Mapping[str, Any], out: Path | None) -> Design:
    registry = Registry(items(values.get("plugins")))
    base = registry.preset(str(values["preset"])).settings if values.get("preset") else {}
    parts = []
    for month in asked_months(values):
        folder = f"month_{month}"
        own = {**values, "month": month, "out": out and out / folder}
        plan, execution = plan_race(own, registry)
        parts.append(StudyPart(name=str(month), label=f"Month {month}", folder=folder, plan=plan))
    plain = _without_nowcast(parts[0].plan)
    if plain is not None:
        parts.insert(0, StudyPart(name=PLAIN, label="No nowcast", folder="no_nowcast", plan=plain))
    written = command(parse_settings(merge(base, values))[0], parse_settings(base)[0])
    for place, part in enumerate(parts):
        settings = replace(part.plan.settings, by=MONTH)
        parts[place] = replace(part, plan=replace(part.plan, command=written, settings=settings))
    return Design(
        by=MONTH,
        noun=MONTH,
        plural="months",
        name=plan.dataset.name,
        command=written,
        execution=execution,
        parts=tuple(parts),
        notes=plan.preset.notes if plan.preset else (),
    )


def _without_nowcast(plan: Plan) -> Plan | None:
    """The ordinary race of the models that need no months, if the yardstick is among them."""
    if plan.nowcaster is None:
        return None
    lineup = plan.lineup
    entries = tuple(entry for entry in lineup.entries if not entry.model.lacks_months(False))
    dropped = {entry.name for entry in lineup.entries if entry not in entries}
    if not entries or plan.settings.yardstick in dropped:
        return None
    pool = tuple(entry for entry in lineup.pool if entry in entries)
    lineup = replace(
        lineup,
        entries=entries,
        pool=pool,
        combinations=lineup.combinations if len(pool) > 1 else (),
        searches={name: own for name, own in lineup.searches.items() if dropped.isdisjoint(own)},
    )
    return replace(
        plan,
        settings=replace(plan.settings, month=(), monthly=(), nowcast=(), lag={}),
        lineup=lineup,
        data=replace(plan.data, calendar=None),
        nowcaster=None,
        notes=tuple(note for note in plan.notes if typed(note).kind not in ("nowcast", "lags")),
    )
