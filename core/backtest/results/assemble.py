"""From task results to a run."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.backtest.attempts import Attempt
from macrorace.backtest.manifest import Manifest, OutlookRecord, ScenarioRecord
from macrorace.backtest.pipeline.result import TaskResult
from macrorace.backtest.plan import Plan
from macrorace.backtest.record import Run, table
from macrorace.backtest.results import outlook, paths
from macrorace.backtest.results.jump_offs import jump_offs, known_later
from macrorace.backtest.results.outside_bands import converted_bands, with_outside_bands
from macrorace.backtest.results.paths import PATH, Rows
from macrorace.backtest.scenarios import common
from macrorace.backtest.screen import screen_note
from macrorace.scoring.density import LEVELS
from macrorace.scoring.measure import MEASURES
from macrorace.spec import Note

Finished = Sequence[tuple[Attempt, TaskResult]]


def assemble(plan: Plan, manifest: Manifest, finished: Finished) -> Run:
    scored = []
    today = {}
    for attempt, result in finished:
        if attempt.origin.today:
            today[attempt.entry.name] = result
        else:
            scored.append((attempt, result))
    models = model_rows(plan, scored)
    rows = paths.competitors(models, plan.outside.rows, manifest, plan.outcomes)
    bands = converted_bands(plan.outside.bands, plan.outside.rows, plan.outcomes, plan.measure)
    rows = with_outside_bands(rows, bands)
    screened = _screened(plan, finished)
    notes = (*manifest.notes, screen_note(screened)) if screened else manifest.notes
    versions = {tuple(result.versions.items()) for _, result in finished if result.versions}
    manifest = replace(
        manifest,
        complete=True,
        scenarios=_scenario_records(plan, scored),
        screened={name: tuple(map(str, periods)) for name, periods in screened.items()},
        notes=notes,
        outlook=_outlook_record(plan, today),
        workers=tuple(map(dict, sorted(versions))),
    )
    first = min((*manifest.settings.origins, str(plan.outlook_origin)))
    return Run(
        manifest=manifest,
        **paths.tables(rows, manifest),
        **plan.outcomes.stored(plan.measure, first),
        failures=_failures(scored),
        notes=_notes(scored),
        shocks=_shocks(scored),
        published=table("published", plan.preset.published if plan.preset else None),
        outlook=_outlook(plan, today, models),
        outside_forecasts=plan.outside.rows,
        jump_offs=_jump_offs(plan, scored),
        outside_bands=plan.outside.bands,
    )


def model_rows(plan: Plan, scored: Finished) -> Rows:
    """The models' forecasts at the race's origins, in its measure."""
    labels = []
    levels = [np.empty((0, plan.horizon))]
    spread = [np.empty((0, plan.horizon, len(LEVELS)), np.float32)]
    for attempt, result in scored:
        if result.variables:
            labels += [(attempt.entry.name, name, result.origin) for name in result.variables]
            levels.append(result.levels)
            spread.append(result.spread[0])
    return paths.model_rows(
        pd.DataFrame(labels, columns=PATH, dtype=str),
        np.concatenate(levels),
        np.concatenate(spread),
        plan.outcomes,
        plan.measure,
        _jump_offs(plan, scored),
    )


def _jump_offs(plan: Plan, scored: Finished) -> pd.DataFrame:
    results = []
    if plan.month is not None and (plan.pending or plan.windows.vintages):
        results = [(attempt.entry.name, result) for attempt, result in scored]
    return jump_offs(results, plan.outcomes, plan.measure)


def track_record(plan: Plan, models: Rows) -> pd.DataFrame:
    """The models' past forecasts beside their first outcomes, from which weights are learnt."""
    origins = [str(origin) for origin in plan.origins]
    actuals = plan.outcomes.actuals(plan.measure, origins, plan.horizon, "first")
    actuals = known_later(actuals, plan.pending)
    return paths.with_actuals(models.cells, actuals).dropna(subset="forecast")


def _outlook(plan: Plan, today: dict[str, TaskResult], models: Rows) -> pd.DataFrame:
    if not any(result.variables for result in today.values()):
        return table("outlook")
    results = {}
    for name, result in today.items():
        results[name] = outlook.told_from(result, plan.outlook_origin, plan.outlook_horizon)
    measures = [plan.measure.using(name) for name in MEASURES]
    members = plan.lineup.members
    rows = outlook.outlook_table(results, measures, members, track_record(plan, models))
    return outlook.in_order(rows, [*today, *members], plan.targets)


def _outlook_record(plan: Plan, today: dict[str, TaskResult]) -> OutlookRecord:
    missing = {}
    notes = {}
    for name, result in today.items():
        if result.why_missing():
            missing[name] = result.why_missing()
        if result.notes:
            notes[name] = result.notes
    origin = str(plan.outlook_origin) if today else None
    return OutlookRecord(origin=origin, missing=missing, notes=notes)


def _screened(plan: Plan, finished: Finished) -> dict[str, list[pd.Period]]:
    hidden: dict[str, set[str]] = defaultdict(set)
    for _, result in finished:
        for name, periods in result.screened.items():
            hidden[name].update(periods)
    screened = {}
    # After the series come the residuals of identities.
    for name in dict.fromkeys([*map(str, plan.windows.frame), *sorted(hidden)]):
        if name in hidden:
            screened[name] = [pd.Period(text) for text in sorted(hidden[name])]
    return screened


def _failures(scored: Finished) -> pd.DataFrame:
    rows: list[tuple[str, str, str, str | None]] = []
    for attempt, result in scored:
        model = attempt.entry.name
        origin = str(attempt.origin.period)
        if result.failure:
            rows.append((model, origin, result.failure.reason, None))
        for variable, reason in result.missing.items():
            rows.append((model, origin, reason, variable))
    return table("failures", rows)


def _notes(scored: Finished) -> pd.DataFrame:
    origins: dict[tuple[str, Note], list[str]] = defaultdict(list)
    for attempt, result in scored:
        for note in result.notes:
            origins[attempt.entry.name, note].append(str(attempt.origin.period))
    rows = []
    for (model, note), when in origins.items():
        rows.append(
            (model, note.text, len(when), when[0], when[-1], note.kind, note.subject or None)
        )
    return table("notes", rows)


def _shocks(scored: Finished) -> pd.DataFrame:
    parts = []
    for attempt, result in scored:
        for shock in result.shocks or ():
            if len(shock.rows):
                parts.append(shock.rows.assign(model=attempt.entry.name))
    return table("shocks", pd.concat(parts, ignore_index=True) if parts else None)


def _scenario_records(plan: Plan, scored: Finished) -> dict[str, ScenarioRecord]:
    missing: dict[str, dict[str, str]] = defaultdict(dict)
    notes: dict[str, dict[str, tuple[str, ...]]] = defaultdict(dict)
    for attempt, result in scored:
        for shock in result.shocks or ():
            if shock.failure:
                missing[shock.scenario][attempt.entry.name] = shock.failure.reason
            else:
                notes[shock.scenario][attempt.entry.name] = shock.notes
    records = {}
    for name, scenario in common(plan.measure.frequency).items():
        if missing[name] or notes[name]:
            records[name] = ScenarioRecord(
                summary=scenario.summary, missing=missing[name], notes=notes[name]
            )
    return records
