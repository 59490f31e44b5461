"""Running a study, and scoring a stored one again."""

import logging
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from macrorace.backtest.describe import describe
from macrorace.backtest.labels import check_labels, names_in, relabelled, store_words
from macrorace.backtest.locking import locked
from macrorace.backtest.manifest import Manifest, read_manifest
from macrorace.backtest.record import Run, read_run
from macrorace.backtest.settings import RaceSettings, listed
from macrorace.backtest.study.design import Design, Designer, StudyPart
from macrorace.backtest.study.folder import (
    StudyRecord,
    default_study_folder,
    is_study,
    read_study,
    record_of,
    remove_single_race,
    study_obstacle,
    write_study,
)
from macrorace.backtest.study.running import StudyRun
from macrorace.files import as_path, shell_line
from macrorace.report.evaluation import check_name, choose
from macrorace.report.result import RaceResult
from macrorace.report.study.findings import grouped_notes
from macrorace.report.study.pooling import PooledEvaluation, RaceDigest, digest_of
from macrorace.report.study.result import StudyResult
from macrorace.spec import InputError

log = logging.getLogger("macrorace")


def run_study(designer: Designer, out: Any, default_parent: Path | None = None) -> StudyResult:
    """Run or resume a study in `out`, or else in a folder of its own under `default_parent`."""
    folder = None if out is None else as_path("out", out)
    design = designer(folder)
    if folder is None and default_parent is not None:
        folder, design = default_study_folder(default_parent, design, designer)
    labels = design.parts[0].plan.settings.labels
    if labels:
        _check_labels(labels, {part.name: describe(part.plan) for part in design.parts})
    for note in grouped_notes({part.name: part.plan.dataset.notes for part in design.parts}):
        log.warning("%s", note)
    for name, why in design.skipped.items():
        log.warning("%s is skipped. %s", name, why)
    if folder is None:
        return _run_in_memory(design)
    with locked(folder):
        reason = None if design.execution.overwrite else study_obstacle(folder, design)
        if reason:
            raise InputError(f"{reason} Choose another --out, or add --overwrite to replace it.")
        return _run_in_folder(design, folder)


def _check_labels(labels: Mapping[str, str], manifests: Mapping[str, Manifest]) -> None:
    """A label may be for one of the races, or for a name that only some of them have."""
    known = list(manifests)
    for manifest in manifests.values():
        known += names_in(manifest)
    check_labels(labels, known)


def _run_in_memory(design: Design) -> StudyResult:
    runs = {}
    digests = {}

    def receive(part: StudyPart, run: Run) -> None:
        runs[part.name] = run
        digests[part.name] = digest_of(RaceResult(run)._race)

    StudyRun(design, None, receive).run()
    study = PooledEvaluation(replace(record_of(design), complete=True), digests, {})
    return StudyResult(study, lambda name: RaceResult(runs[name]))


def _run_in_folder(design: Design, folder: Path) -> StudyResult:
    record = record_of(design)
    digests: dict[str, RaceDigest] = {}

    def receive(part: StudyPart, run: Run) -> None:
        if not digests:
            # From here on the folder is this study's, and must not pass for a finished one.
            remove_single_race(folder)
            write_study(record, folder)
        result = RaceResult(run, folder / part.folder)
        result.write(folder / part.folder)
        digests[part.name] = digest_of(result._race)

    if not is_study(folder) and not (folder / "race.json").exists():
        write_study(record, folder)
    StudyRun(design, folder, receive).run()
    record = replace(record, complete=True)
    study = PooledEvaluation(record, digests, {})
    result = StudyResult(study, lambda name: _open_race(record, folder, name), folder)
    result.write(folder)
    write_study(record, folder)
    return result


def report_study(
    folder: Path, scoring: Mapping[str, Any], words: RaceSettings, *, write: bool
) -> StudyResult:
    """Score every race of a stored study again, and pool them. `words` has a title and labels."""
    record = read_study(folder)
    if not record.complete:
        raise InputError(
            f"The study in {folder} has not finished. "
            f"Resume it: {record.command} {shell_line(['--out', str(folder)])}"
        )
    manifests = {name: read_manifest(folder / part.folder) for name, part in record.parts.items()}
    own, unscored = _scoring_by_race(manifests, scoring)
    _check_labels(words.labels, manifests)
    reworded = {}
    for name, manifest in manifests.items():
        reworded[name] = relabelled(manifest, words.title, words.labels)

    def open_race(name: str) -> RaceResult:
        place = folder / record.parts[name].folder
        return RaceResult(replace(read_run(place), manifest=reworded[name]), place, **own[name])

    digests: dict[str, RaceDigest] = {}
    with locked(folder) if write else nullcontext():
        for name in own:
            place = folder / record.parts[name].folder
            with locked(place) if write else nullcontext():
                race = open_race(name)
                if write:
                    race.write(place)
            digests[name] = digest_of(race._race)
        study = PooledEvaluation(record, digests, unscored)
        result = StudyResult(study, open_race, folder)
        if write:
            result.write(folder)
            for name, manifest in reworded.items():
                if manifest != manifests[name]:
                    store_words(manifest, folder / record.parts[name].folder)
    return result


def _open_race(record: StudyRecord, folder: Path, name: str) -> RaceResult:
    place = folder / record.parts[name].folder
    return RaceResult(read_run(place), place)


def _scoring_by_race(
    manifests: Mapping[str, Manifest], scoring: Mapping[str, Any]
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """How to score each race, which may lack some of the models; and why any cannot be scored."""
    known = dict.fromkeys(model for manifest in manifests.values() for model in manifest.models)
    chosen = choose("model", scoring.get("models"), known)
    yardstick = scoring.get("yardstick")
    if yardstick is not None:
        check_name("yardstick", yardstick, chosen)
    targets = {name.lower() for manifest in manifests.values() for name in manifest.targets}
    own = {}
    unscored = {}
    for name, manifest in manifests.items():
        models = [model for model in chosen if model in manifest.models]
        if yardstick is not None and yardstick not in models:
            unscored[name] = f"The yardstick {yardstick} did not run there."
        elif not models:
            unscored[name] = "None of these models ran there."
        else:
            absent = targets - {target.lower() for target in manifest.targets}
            measure = _without(scoring.get("measure"), absent)
            own[name] = {**scoring, "models": models, "measure": measure}
    return own, unscored


def _without(measure: Any, absent: set[str]) -> Any:
    """The measures, less those for targets that other races have and this one lacks."""
    if isinstance(measure, Mapping):
        return {name: how for name, how in measure.items() if name.lower() not in absent} or None
    kept = []
    for item in listed(measure):
        for text in listed(str(item)):
            if text.rpartition("=")[0].strip().lower() not in absent:
                kept.append(text)
    return kept or None
