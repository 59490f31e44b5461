"""A study's folder: `study.json`, beside an ordinary run folder for each of its races."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path

from macrorace.backtest.describe import describe
from macrorace.backtest.manifest import FORMAT_VERSION, from_json
from macrorace.backtest.record import COLUMNS
from macrorace.backtest.resuming import kept_from, obstacle
from macrorace.backtest.study.design import Design, Designer
from macrorace.files import legible, write_atomically
from macrorace.spec import InputError

STUDY_FILE = "study.json"
_OUTPUTS = ("report.html", "leaderboard.csv", "scores.csv", "ratios.csv")
_OF_A_RACE = ("race.json", "tests.csv", "pit.csv", "subperiods.csv", "revisions.csv")
_LONGEST_NAME = 60


@dataclass(frozen=True, kw_only=True)
class PartRecord:
    label: str
    folder: str


@dataclass(frozen=True, kw_only=True)
class StudyRecord:
    """The content of `study.json`. The fields are those of a `Design`."""

    format_version: int = FORMAT_VERSION
    complete: bool
    command: str
    by: str
    noun: str
    plural: str
    name: str
    parts: Mapping[str, PartRecord]
    skipped: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def record_of(design: Design) -> StudyRecord:
    parts = {}
    for part in design.parts:
        parts[part.name] = PartRecord(label=part.label, folder=part.folder)
    return StudyRecord(
        complete=False,
        command=legible(design.command),
        by=design.by,
        noun=design.noun,
        plural=design.plural,
        name=legible(design.name),
        parts=parts,
        skipped={name: legible(reason) for name, reason in design.skipped.items()},
        notes=tuple(legible(note) for note in design.notes),
    )


def is_study(folder: Path) -> bool:
    """A race that overwrote a study leaves its `study.json`, which then counts for nothing."""
    return (folder / STUDY_FILE).is_file() and not (folder / "race.json").exists()


def write_study(record: StudyRecord, folder: Path) -> None:
    write_atomically(folder / STUDY_FILE, json.dumps(asdict(record), indent=1) + "\n")


def read_study(folder: Path) -> StudyRecord:
    path = folder / STUDY_FILE
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        version = content["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {version}, and this macrorace reads up "
                f"to {FORMAT_VERSION}. Upgrade macrorace."
            )
        record: StudyRecord = from_json(StudyRecord, content, "")
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    for part in record.parts.values():
        if not isinstance(part.folder, str) or re.search(r"[/\\:]|^\.|^$", part.folder):
            raise InputError(f"{path} is damaged: {part.folder!r} is no folder inside the study.")
    return record


def study_obstacle(folder: Path, design: Design) -> str | None:
    """What the study would lose or contradict in this folder; None if it repeats or extends it."""
    if (folder / "race.json").exists():
        return f"{folder} holds a single race, and this is a study."
    if is_study(folder):
        reason = _other_parts(read_study(folder), design)
        if reason:
            return f"{folder} holds a different study: {reason}."
    else:
        for name in _OUTPUTS:
            if (folder / name).exists():
                return f"{folder} is not a study's folder, and a study would replace its {name}."
    for part in design.parts:
        if (folder / part.folder).exists():
            reason = obstacle(folder / part.folder, describe(part.plan), part.plan)
            if reason:
                return reason
    return None


def _other_parts(stored: StudyRecord, design: Design) -> str | None:
    if stored.by.lower() != design.by.lower():
        return f"it is by {stored.by}"
    names = {part.name for part in design.parts}
    for name in stored.parts:
        if name not in names:
            return f"it has the {stored.noun} {name}, which this study lacks"
    return None


def remove_single_race(folder: Path) -> None:
    """For a study that overwrites a race, whose tables would otherwise pass for the study's."""
    if not (folder / "race.json").exists():
        return
    for name in (*(f"{table}.csv" for table in COLUMNS), "tables.xlsx", *_OF_A_RACE):
        (folder / name).unlink(missing_ok=True)


def _has_words(folder: Path, design: Design) -> bool:
    """Whether a study there has a title or labels, which it keeps."""
    kept = kept_from(folder / design.parts[0].folder)
    return bool(kept.title or kept.labels)


def default_study_folder(parent: Path, design: Design, designer: Designer) -> tuple[Path, Design]:
    """The first folder named after the data that is free, or that this study resumes or extends."""
    stem = re.sub(r"[^\w-]+", "_", f"{Path(design.name).stem}_by_{design.by}")[:_LONGEST_NAME]
    for number in count(1):
        folder = parent / (stem if number == 1 else f"{stem}-{number}")
        # A damaged folder, or one of a later format, is passed over.
        with suppress(InputError):
            if not study_obstacle(folder, design):
                return folder, designer(folder) if _has_words(folder, design) else design
            # Its races keep their first origins, which later data could move.
            if is_study(folder) and not _other_parts(read_study(folder), design):
                resumed = designer(folder)
                if not study_obstacle(folder, resumed):
                    return folder, resumed
    raise AssertionError
