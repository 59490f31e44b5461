"""A stored round, and its form on disk. `docs/rounds.md` is the format.

Fields of the records bear the names of the keys of `round.json`. Give a new one a default that
says what older files meant, and those files go on opening.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.backtest.manifest import TargetRecord, from_json
from macrorace.backtest.note_kinds import kinds_in, with_kinds
from macrorace.backtest.record import COLUMNS, table
from macrorace.files import from_csv, restored_on_failure, to_csv, write_atomically
from macrorace.scoring.measure import Measure
from macrorace.spec import Frequency, InputError, Scale

ROUND_FORMAT = 1
RECORD = "round.json"
INPUTS = "inputs"
UNJUDGED = "_unjudged"
_TEXT = (
    *("model", "variable", "period", "origin", "measure", "scenario"),
    *("source", "name", "cause", "component", "reason", "unit"),
)


@dataclass(frozen=True, kw_only=True)
class RoundModel:
    """One forecaster of a round.

    Attributes:
        judged: True if it took judgement. Its forecast without that is `NAME_unjudged`.
        fingerprint: A digest of its code or its file.
    """

    origin: str
    kind: str = ""
    summary: str = ""
    judged: bool = False
    fingerprint: str | None = None


@dataclass(frozen=True, kw_only=True)
class RoundRecord:
    """What was forecast, when and how. `complete` vouches for the files beside it.

    Attributes:
        date: When the round was first made, as in `2026-03-12T09:30:00+00:00`.
        arguments: Those of `forecast`, with each file as its copy in the folder.
        files: Those copies, by their paths in the folder.
        scenarios: The summary of each, by name.
        since: The origin and date of the round that the revision counts from.
    """

    format_version: int = ROUND_FORMAT
    complete: bool = True
    origin: str
    date: str
    title: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    data: str = ""
    credit: str = ""
    versions: Mapping[str, str] = field(default_factory=dict)
    arguments: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    series: Mapping[str, TargetRecord]
    models: Mapping[str, RoundModel]
    scenarios: Mapping[str, str] = field(default_factory=dict)
    since: Mapping[str, str] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def frequency(self) -> Frequency:
        return Frequency.of(pd.Period(self.origin))

    @property
    def measure(self) -> Measure:
        scale = Scale({name: about.transform for name, about in self.series.items()})
        measures = {name: about.measure for name, about in self.series.items()}
        return Measure(scale, measures, self.frequency)


@dataclass(frozen=True, eq=False)
class StoredRound:
    """A round's results. Periods are text such as `2026Q1`.

    Attributes:
        forecast: The table of `forecast`, with the origin.
        outlook: The baseline in every measure, with the columns of a race's `outlook.csv`.
        history: `period`, then each variable as it was published on the day, in data units.
        tables: The others, such as `contributions`, by the stem of their file.
    """

    record: RoundRecord
    forecast: pd.DataFrame
    outlook: pd.DataFrame
    history: pd.DataFrame
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)


# Those of `StoredRound.tables`. A round has the ones that apply to it.
TABLES = (
    *("contributions", "revision", "parameters", "demand"),
    *("scenarios", "assumptions", "judgement", "residuals"),
)


def is_round(folder: Path) -> bool:
    return (folder / RECORD).is_file()


def find_rounds(folder: Path) -> list[Path]:
    """The rounds in a folder, at any depth. It may be a round itself."""
    found = sorted(path.parent for path in folder.rglob(RECORD) if path.is_file())
    # A round keeps a copy of the one that it is compared with.
    return [path for path in found if not (path.parent.name == INPUTS and path.parents[1] in found)]


def write_round(
    stored: StoredRound, folder: Path, files: Mapping[str, bytes] | None = None
) -> None:
    """Write the tables and the other `files`, by their paths in the folder, and then the record.

    If one cannot be replaced, as when Excel holds it open, the folder is put back as it was.
    """
    tables = {
        "forecast": stored.forecast,
        "outlook": stored.outlook,
        "history": stored.history,
        **stored.tables,
    }
    contents: dict[Path, str | bytes] = {}
    for name, frame in tables.items():
        contents[folder / f"{name}.csv"] = to_csv(frame)
    for name, content in (files or {}).items():
        contents[folder / name] = content
    folder.mkdir(parents=True, exist_ok=True)
    with restored_on_failure([*contents, folder / RECORD]):
        _write_record(replace(stored.record, complete=False), folder)
        for path, text in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, text)
        for name in TABLES:
            if name not in tables:
                (folder / f"{name}.csv").unlink(missing_ok=True)
        _write_record(stored.record, folder)


def read_round(folder: Path, *, in_part: bool = False) -> StoredRound:
    """`in_part` is enough to compare another round with: it has no table `forecast`."""
    record = read_record(folder)
    if not record.complete:
        raise InputError(f"The round in {folder} was not written to its end. Run it again.")
    outlook = _read_table(folder / "outlook.csv", COLUMNS["outlook"])
    tables = {}
    for name in TABLES:
        path = folder / f"{name}.csv"
        if path.is_file():
            tables[name] = _read_table(path, ())
    forecast = pd.DataFrame()
    if not in_part:
        forecast = _read_table(folder / "forecast.csv", ("variable", "period", "forecast", "model"))
    return StoredRound(
        record,
        forecast,
        table("outlook", outlook),
        _read_table(folder / "history.csv", ("period",), text=("period",)),
        tables,
    )


def read_record(folder: Path) -> RoundRecord:
    path = folder / RECORD
    if not path.is_file():
        raise InputError(f"{folder} is not a stored round: it has no {RECORD}.")
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = content["format_version"]
        if version <= ROUND_FORMAT:
            record: RoundRecord = from_json(RoundRecord, with_kinds(content), "")
            Frequency.of(pd.Period(record.origin))
            return record
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    raise InputError(
        f"{folder} has format version {version}, and this macrorace reads up "
        f"to {ROUND_FORMAT}. Upgrade macrorace."
    )


def record_text(record: RoundRecord) -> str:
    content = asdict(record)
    content["note_kinds"] = kinds_in(content)
    return json.dumps(content, indent=1) + "\n"


def _write_record(record: RoundRecord, folder: Path) -> None:
    write_atomically(folder / RECORD, record_text(record))


def _read_table(path: Path, needed: tuple[str, ...], text: tuple[str, ...] = _TEXT) -> pd.DataFrame:
    try:
        frame = from_csv(path.read_text(encoding="utf-8-sig"))
        absent = [column for column in needed if column not in frame]
        if absent:
            raise ValueError(f"it lacks the columns {', '.join(absent)}.")
        numbers = {column: float for column in frame.columns if column not in text}
        if "horizon" in numbers:
            return frame.astype(numbers).astype({"horizon": int})
        return frame.astype(numbers)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
