"""From a plan to its manifest."""

from collections.abc import Mapping
from dataclasses import replace

from macrorace.backtest.data_record import data_record
from macrorace.backtest.digests import plain, value_digest
from macrorace.backtest.labels import relabelled
from macrorace.backtest.manifest import (
    REALISED,
    SIMULATED,
    Manifest,
    ModelRecord,
    SettingsRecord,
    TargetRecord,
)
from macrorace.backtest.nowcasting.race import nowcast_record
from macrorace.backtest.plan import Plan
from macrorace.backtest.results.rescore import measure_notes
from macrorace.backtest.rounds.racing import round_digests
from macrorace.data.vocabulary import VOCABULARY
from macrorace.files import legible
from macrorace.registry.loading.digests import core_fingerprint, library_versions
from macrorace.registry.loading.sources import is_shipped
from macrorace.scoring.combine import summary_of
from macrorace.spec.notes import reworded


def _models(plan: Plan, versions: Mapping[str, str]) -> dict[str, ModelRecord]:
    models, entries = {}, plan.lineup.entries
    # A model nests another only as both are described: other options may undo that.
    usual = [e.name for e in entries if e.name == e.model.name and not e.has_own_options]
    for entry in entries:
        description = entry.model.description
        nests = () if entry.has_own_options else description.nests
        models[entry.name] = ModelRecord(
            model=description.name,
            kind=description.kind,
            summary=description.summary,
            citation=description.citation,
            options=plain(entry.options),
            exogenous="realised" if entry.realised else "projected",
            published_through=plain(description.published_through),
            calibrated=bool(description.calibrated),
            pretrained=bool(description.pretrained),
            shipped=is_shipped(entry.source),
            nests=tuple(name for name in nests if name in usual),
            variables=entry.targets,
            fingerprint=value_digest(entry.fingerprint, core_fingerprint(), versions),
        )
    for name, members in plan.lineup.members.items():
        models[name] = _combination(name, {member: models[member] for member in members}, plan)
    return {**models, **plan.outside.records}


def _combination(name: str, members: Mapping[str, ModelRecord], plan: Plan) -> ModelRecord:
    """A combination knows whatever any of its members knows."""
    covered: set[str] = set()
    dates = []
    for member in members.values():
        covered.update(member.variables)
        if member.published_through:
            dates.append(member.published_through)
    return ModelRecord(
        kind="combination",
        summary=summary_of(name),
        members=tuple(members),
        variables=tuple(target for target in plan.targets if target in covered),
        published_through=max(dates, default=None),
        calibrated=any(member.calibrated for member in members.values()),
        pretrained=any(member.pretrained for member in members.values()),
    )


def _settings(plan: Plan) -> SettingsRecord:
    settings = plan.settings
    return SettingsRecord(
        preset=settings.preset,
        horizons=settings.horizons,
        origins=plan.scored_origins,
        window=settings.window,
        exogenous=settings.exogenous,
        draws=settings.draws,
        breaks={name: tuple(map(str, at)) for name, at in plan.windows.breaks.items()},
        outliers={name: tuple(map(str, at)) for name, at in plan.windows.outliers.items()},
        exclude_estimation=tuple(sorted({*settings.exclude, *settings.exclude_estimation})),
        exclude_scoring=tuple(sorted({*settings.exclude, *settings.exclude_scoring})),
        subperiods=settings.subperiods,
        yardstick=settings.yardstick,
        release=settings.release if plan.windows.vintages else None,
        screen=settings.screen,
        compare=settings.compare,
        pool=settings.pool,
        default_start=plan.kept.default_start,
        by=settings.by,
    )


def describe(plan: Plan) -> Manifest:
    settings, dataset = plan.settings, plan.dataset
    versions = library_versions()
    realised = [entry.name for entry in plan.lineup.entries if entry.realised]
    caveats = [SIMULATED] if dataset.simulated else []
    if settings.exogenous == "realised":
        caveats.append(REALISED)
    elif realised:
        caveats.append(f"{REALISED} for {', '.join(realised)}")
    vintages = plan.outcomes.vintages.tables
    manifest = Manifest(
        complete=False,
        command=legible(plan.command),
        title=plan.kept.title,
        labels=plan.kept.labels,
        seed=settings.seed,
        versions=versions,
        settings=_settings(plan),
        data=data_record(dataset, plan.windows),
        targets={
            name: TargetRecord(
                label=VOCABULARY[name].label if name in VOCABULARY else name,
                transform=plan.windows.transforms[name],
                measure=plan.measure.how(name),
                real_time=name in vintages,
            )
            for name in plan.targets
        },
        models=_models(plan, versions),
        skipped={**plan.lineup.skipped, **plan.outside.skipped},
        caveats=(*caveats, *plan.outside.caveats),
        nowcast=nowcast_record(plan),
        rounds=round_digests(plan),
        began_in_format=plan.kept.began_in_format,
    )
    manifest = relabelled(manifest, settings.title, settings.labels)
    notes = (*plan.notes, *measure_notes(manifest, list(plan.targets)))
    return replace(manifest, notes=tuple(reworded(note, legible(note)) for note in notes))
