"""From settings to a race that is ready to run. Bad input ends here, before any work."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from macrorace.backtest.gaps import unfilled, unfilled_vintages
from macrorace.backtest.inputs import data as inputs
from macrorace.backtest.inputs.data import RaceData
from macrorace.backtest.inputs.entries import (
    Field,
    Lineup,
    choose_field,
    choose_lineup,
    own_variables,
)
from macrorace.backtest.inputs.origins import (
    HABITS,
    default_horizon,
    dropped_notes,
    origin_span,
    with_vintages,
)
from macrorace.backtest.inputs.outside import Outside, enter_outside
from macrorace.backtest.inputs.outside_sources import annual_measures, read_outside, stated_horizons
from macrorace.backtest.inputs.stated import Stated
from macrorace.backtest.nowcasting.members import nowcast_members
from macrorace.backtest.nowcasting.nowcaster import Nowcaster
from macrorace.backtest.nowcasting.race import origins_with_months
from macrorace.backtest.nowcasting.reading import refuse_idle_month, with_calendar
from macrorace.backtest.nowcasting.releases import USUAL_MONTH
from macrorace.backtest.nowcasting.team import nowcast_team
from macrorace.backtest.pipeline.archive import Archive
from macrorace.backtest.pipeline.origin import Origin, last_full_period
from macrorace.backtest.pipeline.panel import PanelView
from macrorace.backtest.results.outcomes import Outcomes
from macrorace.backtest.resuming import Kept, kept_from
from macrorace.backtest.rounds.briefing import Guidance
from macrorace.backtest.rounds.racing import guidance_notes, with_unjudged
from macrorace.backtest.settings import (
    MAX_HORIZON,
    Execution,
    RaceSettings,
    command,
    items,
    merge,
    parse_settings,
    undated,
)
from macrorace.backtest.window import WindowMaker, named_targets, window_maker
from macrorace.data.vintages import Vintages
from macrorace.registry.discovery import Registry
from macrorace.scoring.measure import ANNUAL, Measure
from macrorace.spec import Dataset, Frequency, InputError, ModelError, Preset, Scale
from macrorace.spec.wording import listing

log = logging.getLogger("macrorace")

# Without monthly data these enter only if they are named, and are then skipped with the reason.
_NEED_MONTHS = ("bridge", "umidas")


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Models are fitted at `origins`. Outside forecasts may have origins besides.

    Attributes:
        data: As read, before any model's declared scales.
        dataset: The same with those scales.
        outlook_origin: The last full period of data, from which the outlook is told.
        kept: The defaults of the stored race that this one goes on with, and its own first origin.
        guidance: The conditions and the judgement of each round.
        panel: In a study, what gives the other economies at an origin.
    """

    settings: RaceSettings
    command: str
    data: RaceData
    dataset: Dataset
    windows: WindowMaker
    targets: tuple[str, ...]
    origins: tuple[pd.Period, ...] = ()
    outlook_origin: pd.Period
    outlook_horizon: int
    lineup: Lineup
    preset: Preset | None
    outside: Outside = field(default_factory=Outside)
    kept: Kept = field(default_factory=Kept)
    notes: tuple[str, ...] = ()
    panel: Callable[[Origin], PanelView] | None = None
    nowcaster: Nowcaster | None = None
    guidance: Guidance = field(default_factory=Guidance)

    @cached_property
    def archive(self) -> Archive:
        return Archive(self.windows, self.data.revised, self.data.calendar, self.nowcaster)

    @property
    def month(self) -> int | None:
        """That of the quarter after each origin, from whose end it is seen."""
        if self.data.calendar is None:
            return None
        return (*self.settings.month, USUAL_MONTH)[0]

    @cached_property
    def pending(self) -> int:
        """The most quarters, up to any origin, whose accounts were not yet out."""
        most = 0
        if self.month is not None:
            for period in self.origins:
                most = max(most, self.archive.information(Origin(period, month=self.month)).pending)
        return most

    @cached_property
    def measure(self) -> Measure:
        scale = Scale(self.windows.transforms)
        frequency = Frequency.of(self.outlook_origin)
        return Measure.chosen(self.settings.measure, scale, self.targets, frequency)

    @cached_property
    def outcomes(self) -> Outcomes:
        vintages = self.windows.vintages or Vintages({})
        filled = self.dataset.filled
        latest = unfilled(self.windows.frame[list(self.targets)], filled)
        return Outcomes(latest, unfilled_vintages(vintages, filled))

    @property
    def horizon(self) -> int:
        return max(self.settings.horizons)

    @property
    def scored_origins(self) -> tuple[str, ...]:
        return tuple(sorted({*map(str, self.origins), *self.outside.rows["origin"]}))

    def from_origins(self, origins: Sequence[pd.Period], first: pd.Period) -> "Plan":
        """The plan with these origins. Scales are guessed from the data up to `first`."""
        windows = replace(self.windows, first_origin=first)
        return replace(self, origins=tuple(origins), windows=windows)


@dataclass(frozen=True, eq=False)
class Draft:
    """All of a plan that does not depend on its origins, with the outside forecasts as stated."""

    plan: Plan
    execution: Execution
    registry: Registry
    stated: Sequence[Stated]


def plan_race(
    values: Mapping[str, Any], registry: Registry | None = None
) -> tuple[Plan, Execution]:
    """The races of a study share one `registry`, so that each plugin is loaded once."""
    draft = draft_plan(values, registry)
    _refuse_unscorable(draft.plan)
    plan = _with_default_start(draft.plan, draft.stated)
    settings = plan.settings
    wanted, month_notes = origins_with_months(plan, _wanted_origins(plan, draft.stated))
    origins = _model_origins(plan, wanted)
    plan = plan.from_origins(origins, (*origins, *wanted)[0])
    names = {*(entry.name for entry in plan.lineup.entries), *plan.lineup.members}
    outside = enter_outside(
        draft.stated, plan.outcomes, plan.measure, wanted, settings.horizons, names
    )
    plan = replace(plan, outside=outside)
    names.update(outside.records)
    if not names:
        raise nobody_runs(plan)
    if settings.yardstick != RaceSettings.yardstick and settings.yardstick not in names:
        raise InputError(f"The yardstick '{settings.yardstick}' is not in this race.")
    notes = [*plan.notes, *plan.windows.unit_notes(None if plan.lineup.entries else ())]
    notes += [*month_notes, *_rebasing_notes(plan), *guidance_notes(plan)]
    if origins:
        notes += dropped_notes(wanted, plan.windows, plan.targets)
    return replace(plan, notes=(*notes, *outside.notes)), draft.execution


def draft_plan(values: Mapping[str, Any], registry: Registry | None = None) -> Draft:
    registry = registry or Registry(items(values.get("plugins")))
    preset = registry.preset(str(values["preset"])) if values.get("preset") else None
    base = preset.settings if preset else {}
    values = merge(base, values)
    settings, execution = parse_settings(undated(values))
    kept = kept_from(None if execution.overwrite else execution.out)
    values = merge(kept.settings, values)
    for broken in registry.broken:
        log.warning("%s", broken)
    refuse_idle_month(settings)
    members = nowcast_members(settings.nowcast, registry)
    left_out = kept.left_out if settings.monthly else (*kept.left_out, *_NEED_MONTHS)
    asked = choose_field(registry, settings, left_out, members.models)
    models = [(each.model, each.options) for each in asked.candidates.values()]
    data = inputs.read_race_data(settings, registry, [model for model, _ in models])
    data = inputs.with_derived_vintages(data, models, settings.targets)
    data = with_calendar(_without_later_series(data, kept), settings, registry)
    frame = data.dataset.frame
    # Periods can be read only now that the frequency is known.
    frequency = Frequency.of(frame.index)
    settings, _ = parse_settings(values, frequency)
    written = command(settings, parse_settings(base, frequency)[0])

    variables = [name for model, _ in models for name in own_variables(model)]
    named = named_targets(settings.targets, frame, variables)
    in_data = tuple(name for name in named if name in frame)
    stated = read_outside(settings, frame, in_data, asked.others, list(registry.models))
    targets = in_data or _usual_targets(data, asked, stated)
    measures, measure_notes = annual_measures(
        stated, targets, settings.measure, with_models=bool(asked.candidates)
    )
    settings = replace(settings, measure=measures)
    lineup = choose_lineup(
        registry, asked, settings.pool, frame, named or targets, has_months=bool(settings.monthly)
    )
    conditions, judgement = (*settings.conditions, None)[0], (*settings.judgement, None)[0]
    guidance = Guidance(conditions, judgement, settings.read)
    lineup = with_unjudged(lineup, guidance, frequency)
    dataset = inputs.with_declared(data.dataset, [entry.model for entry in lineup.entries])
    dataset = _with_kept_scales(dataset, kept)
    vintages = data.vintages and data.vintages.led_by(targets)
    horizons = settings.horizons or _usual_horizons(settings, frequency, asked, stated, targets)
    end = last_full_period(frame, targets) or frame.index[-1]
    windows = window_maker(settings, dataset, targets, vintages)
    nowcaster = None
    if settings.nowcast:
        if not asked.candidates:
            raise InputError("--nowcast is for models to start from, and this race has none.")
        team = nowcast_team(
            members,
            asked.nowcast_options,
            registry,
            settings,
            windows,
            data.calendar,
            lineup.entries,
        )
        nowcaster = Nowcaster(team, settings.seed, execution)
    plan = Plan(
        settings=replace(settings, horizons=horizons),
        command=written,
        data=data,
        dataset=dataset,
        windows=windows,
        targets=targets,
        outlook_origin=end,
        outlook_horizon=max(*horizons, default_horizon(end, is_annual(settings.measure))),
        lineup=lineup,
        preset=preset,
        kept=kept,
        nowcaster=nowcaster,
        guidance=guidance,
        notes=(*(preset.notes if preset else ()), *inputs.real_time_notes(data), *measure_notes),
    )
    return Draft(plan, execution, registry, stated)


def is_annual(measures: Mapping[str, str]) -> bool:
    return any(measure in ANNUAL for measure in measures.values())


def nobody_runs(plan: Plan) -> InputError | ModelError:
    skipped = {**plan.lineup.skipped, **plan.outside.skipped}
    reasons = "".join(f"\n  {name} is skipped. {why}" for name, why in skipped.items())
    if plan.outside.skipped:
        return InputError(f"No forecast can be scored.{reasons}")
    return ModelError(f"No model can run on {plan.dataset.name}.{reasons}")


def _refuse_unscorable(plan: Plan) -> None:
    frame = plan.windows.frame
    known = {str(name).lower() for name in frame.columns}
    for name in plan.settings.targets:
        if name.lower() not in known:
            raise InputError(
                f"{name} is a model's own variable. The data lack it, so it cannot be scored; "
                f"`macrorace forecast MODEL --targets {name}` shows it."
            )


def _usual_targets(data: RaceData, asked: Field, stated: Sequence[Stated]) -> tuple[str, ...]:
    """With no models, the outside forecasts say what the race is about."""
    if asked.candidates:
        return data.default_targets
    names = map(str, data.dataset.frame.columns)
    covered = tuple(name for name in names if _stated(stated, "variable", [name]))
    return covered or data.default_targets


def _usual_horizons(
    settings: RaceSettings,
    frequency: Frequency,
    asked: Field,
    stated: Sequence[Stated],
    targets: Sequence[str],
) -> tuple[int, ...]:
    if not asked.candidates:
        steps = stated_horizons(stated, targets, with_years=is_annual(settings.measure))
        theirs = tuple(step for step in steps if step <= MAX_HORIZON)
        if theirs:
            return theirs
    if is_annual(settings.measure):
        # This year and the next, from every round.
        return tuple(range(1, 2 * frequency.per_year + 1))
    return HABITS[frequency].horizons


def _without_later_series(data: RaceData, kept: Kept) -> RaceData:
    if not kept.later_series:
        return data
    frame = data.dataset.frame.drop(columns=list(kept.later_series), errors="ignore")
    return replace(data, dataset=replace(data.dataset, frame=frame))


def _with_kept_scales(dataset: Dataset, kept: Kept) -> Dataset:
    """The scales of a stored race take the place of guesses, but not of the user's own."""
    scales = {name: scale for name, scale in kept.transforms.items() if name in dataset.frame}
    return replace(dataset, transforms={**scales, **dataset.transforms})


def _follows_record(plan: Plan, stated: Sequence[Stated]) -> bool:
    """Beside stored rounds, the models run by default from the origins of those, and no others."""
    settings = plan.settings
    if settings.origins or settings.compare == "own":
        return False
    return all(source.is_own for source in stated) and bool(_stated(stated, "origin", plan.targets))


def _with_default_start(plan: Plan, stated: Sequence[Stated]) -> Plan:
    """The plan with its first default origin on record: the stored race's, if that is earlier."""
    start = None
    if plan.lineup.entries and not plan.settings.origins and not _follows_record(plan, stated):
        start = str(origin_span(plan.settings, plan.windows, plan.targets)[0])
        if plan.kept.default_start in plan.windows.frame.index.astype(str):
            start = min(start, str(plan.kept.default_start))
    return replace(plan, kept=replace(plan.kept, default_start=start))


def _wanted_origins(plan: Plan, stated: Sequence[Stated]) -> list[pd.Period]:
    settings = plan.settings
    if _follows_record(plan, stated):
        theirs = _stated(stated, "origin", plan.targets)
        return list(pd.period_range(pd.Period(theirs[0]), pd.Period(theirs[-1])))
    bounds = []
    # Each on its own sample means all of that sample, unless the user cuts it short.
    if not settings.origins and (settings.compare == "own" or not plan.lineup.entries):
        theirs = _stated(stated, "origin", plan.targets)
        bounds += [pd.Period(text) for text in theirs[:1] + theirs[-1:]]
    if plan.lineup.entries or not bounds:
        bounds += origin_span(settings, plan.windows, plan.targets)
    if plan.kept.default_start:
        bounds.append(pd.Period(plan.kept.default_start))
    return list(pd.period_range(min(bounds), max(bounds)))


def _model_origins(plan: Plan, wanted: Sequence[pd.Period]) -> tuple[pd.Period, ...]:
    """Those of the wanted origins that a model can start from."""
    if not plan.lineup.entries:
        return ()
    windows = plan.windows
    origins = with_vintages([origin for origin in wanted if origin in windows.frame.index], windows)
    if not origins and windows.vintages:
        ends = windows.vintages.origins
        raise InputError(
            f"No vintage ends between {wanted[0]} and {wanted[-1]}; they end from {ends[0]} "
            f"to {ends[-1]}."
        )
    return origins


def _stated(sources: Sequence[Stated], column: str, targets: Collection[str]) -> list[Any]:
    """The values in one column of the outside forecasts of these series, in order."""
    values = set()
    for source in sources:
        rows = source.rows[source.rows["variable"].isin(targets)]
        values.update(rows[column].unique().tolist())
    return sorted(values)


def _rebasing_notes(plan: Plan) -> list[str]:
    mixing = [entry for entry in plan.lineup.entries if plan.archive.rebased(entry.model)]
    if not mixing:
        return []
    return [
        f"For {listing(entry.name for entry in mixing)}, each vintage of "
        f"{listing(plan.archive.rebased(mixing[0].model))} is scaled to the level in "
        f"{plan.dataset.name} at its origin, so that it adds up with the revised series. "
        "Its growth is unchanged."
    ]
