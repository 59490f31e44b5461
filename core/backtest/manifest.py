"""A run's description, and its form on disk: `race.json`.

Fields bear the names of the file's keys. Give a new one a default that says what older files
meant, and those files go on opening.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any, get_args, get_origin

import pandas as pd

from macrorace.backtest.note_kinds import kinds_in, with_kinds
from macrorace.files import write_atomically
from macrorace.scoring.measure import Measure
from macrorace.spec import Frequency, InputError, Note, Scale
from macrorace.spec.scale import Transform

FORMAT_VERSION = 3
SIMULATED = "simulated data"
REALISED = "realised exogenous variables"
# The settings that every fit depends on: a race that changes one is another race.
FIT_SETTINGS = ("window", "draws", "breaks", "outliers", "exclude_estimation", "screen")
# Format 1 said that these models nest others, which they do not.
_NOT_NESTING = ("bvar", "factor", "leading_indicator", "threshold")


@dataclass(frozen=True, kw_only=True)
class SettingsRecord:
    """The settings as they applied: every origin is listed, and `release` needs vintages.

    `default_start` is the first of the default origins, or None if the user named the origins.
    """

    preset: str | None = None
    horizons: tuple[int, ...]
    origins: tuple[str, ...]
    window: int | str = "expanding"
    exogenous: str = "projected"
    draws: int = 0
    breaks: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    outliers: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    exclude_estimation: tuple[str, ...] = ()
    exclude_scoring: tuple[str, ...] = ()
    subperiods: tuple[str, ...] = ()
    yardstick: str = "ar"
    release: str | None = None
    screen: str = "off"
    compare: str = "common"
    pool: tuple[str, ...] = ("all",)
    default_start: str | None = None
    by: str | None = None


@dataclass(frozen=True, kw_only=True)
class SeriesRecord:
    """A series' last period, its last vintage if it has any, and a digest of it up to those."""

    last: str
    vintage: str | None = None
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class DataRecord:
    name: str
    fingerprint: str
    first: str
    last: str
    credit: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    series: Mapping[str, SeriesRecord] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class TargetRecord:
    label: str = ""
    transform: Transform = "log"
    measure: str = "growth"
    real_time: bool = False


@dataclass(frozen=True, kw_only=True)
class ModelRecord:
    """`model` names the plugin behind an entry; combinations and outside forecasts have none.

    `shipped` says whether that plugin comes with macrorace. Formats 1 and 2 do not say.
    """

    model: str | None = None
    kind: str = ""
    summary: str = ""
    citation: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    exogenous: str = "projected"
    published_through: str | None = None
    nests: tuple[str, ...] = ()
    members: tuple[str, ...] = ()
    fingerprint: str | None = None
    variables: tuple[str, ...] = ()
    calibrated: bool = False
    pretrained: bool = False
    shipped: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ScenarioRecord:
    """By model: why it has no response (`missing`), or what it remarked (`notes`)."""

    summary: str = ""
    missing: Mapping[str, str] = field(default_factory=dict)
    notes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class OutlookRecord:
    """The last period of data, and by model why a forecast from it is missing, and remarks."""

    origin: str | None = None
    missing: Mapping[str, str] = field(default_factory=dict)
    notes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class NowcastRecord:
    """The months that the forecasts saw, and the nowcast that they started from.

    Attributes:
        monthly, source: The names of the monthly data, and of whoever made the nowcast.
        options: By nowcaster.
        pending: The most quarters, up to any origin, whose accounts were not yet out.
        inputs: By origin, a digest of its months and of what a file said there.
    """

    monthly: str | None = None
    month: int | None = None
    lags: Mapping[str, int] = field(default_factory=dict)
    source: str | None = None
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    pending: int = 0
    inputs: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """What was raced, on what and how. `complete` vouches for the tables beside it.

    `began_in_format` is the format of the folder when its race was first run. `rounds` has, by
    origin, a digest of the conditions and the judgement there. `title` and `labels` are the user's
    own words for the report.
    """

    format_version: int = FORMAT_VERSION
    complete: bool
    command: str = ""
    title: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    seed: int = 0
    versions: Mapping[str, str] = field(default_factory=dict)
    settings: SettingsRecord
    data: DataRecord
    targets: Mapping[str, TargetRecord]
    models: Mapping[str, ModelRecord]
    skipped: Mapping[str, str] = field(default_factory=dict)
    scenarios: Mapping[str, ScenarioRecord] = field(default_factory=dict)
    caveats: tuple[str, ...]
    notes: tuple[str, ...] = ()
    screened: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    outlook: OutlookRecord = field(default_factory=OutlookRecord)
    nowcast: NowcastRecord = field(default_factory=NowcastRecord)
    rounds: Mapping[str, str] = field(default_factory=dict)
    workers: tuple[Mapping[str, str], ...] = ()
    began_in_format: int = FORMAT_VERSION

    @property
    def frequency(self) -> Frequency:
        return Frequency.of(pd.Period(self.data.first))

    @property
    def measure(self) -> Measure:
        scale = Scale({name: target.transform for name, target in self.targets.items()})
        hows = {name: target.measure for name, target in self.targets.items()}
        return Measure(scale, hows, self.frequency)

    @property
    def members(self) -> dict[str, tuple[str, ...]]:
        """The models that each combination pools."""
        return {name: about.members for name, about in self.models.items() if about.members}

    @staticmethod
    def from_dict(content: Mapping[str, Any]) -> "Manifest":
        """Unknown keys are passed over. A missing or mistyped one raises `ValueError`."""
        manifest: Manifest = from_json(Manifest, with_kinds(content), "")
        if manifest.format_version == 1:
            manifest = _from_format_1(manifest)
        if manifest.format_version <= 2:
            manifest = _from_format_2(manifest)
        return manifest

    def to_dict(self) -> dict[str, Any]:
        content = asdict(self)
        content["note_kinds"] = kinds_in(content)
        return dict(json.loads(json.dumps(content)))


def _from_format_2(manifest: Manifest) -> Manifest:
    """Fill in what formats 1 and 2 held only in the words of the command and the notes."""
    notes = []
    for note in manifest.notes:
        offered = re.search(r"--measure ([^=]+)=", note)
        notes.append(Note("measure", offered[1], note) if offered else note)
    settings = manifest.settings
    has_outside = any(model.kind == "outside" for model in manifest.models.values())
    if settings.origins and not (settings.preset or has_outside or "--origins" in manifest.command):
        settings = replace(settings, default_start=settings.origins[0])
    return replace(
        manifest, notes=tuple(notes), settings=settings, began_in_format=manifest.format_version
    )


def _from_format_1(manifest: Manifest) -> Manifest:
    """Fill in what format 1 implied. Only its command names its one real-time series."""
    named = re.search(r"--vintage-series '?([^\s']+)", manifest.command)
    series = (named[1] if named else "YER").lower() if manifest.settings.release else None
    targets = {
        name: replace(target, measure=manifest.measure.how(name), real_time=name.lower() == series)
        for name, target in manifest.targets.items()
    }
    models = {
        name: replace(model, nests=()) if model.model in _NOT_NESTING else model
        for name, model in manifest.models.items()
    }
    return replace(manifest, targets=targets, models=models)


def from_json(kind: Any, value: Any, key: str) -> Any:
    """A value from JSON as the type `kind`."""
    shape, parts = get_origin(kind), get_args(kind)
    if is_dataclass(kind) and isinstance(value, dict):
        at = {item: f"{key}.{item.name}".lstrip(".") for item in fields(kind)}
        needed = [item for item in at if item.default is item.default_factory is MISSING]
        if absent := [at[item] for item in needed if item.name not in value]:
            raise ValueError(f"it lacks {', '.join(sorted(absent))}")
        given = {i.name: from_json(i.type, value[i.name], at[i]) for i in at if i.name in value}
        return kind(**given)  # type: ignore[operator]
    if shape is Mapping and isinstance(value, dict):
        return {name: from_json(parts[1], item, f"{key}.{name}") for name, item in value.items()}
    if shape is tuple and isinstance(value, list):
        return tuple(from_json(parts[0], item, key) for item in value)
    # Text is taken as it stands: some of it comes from plugins, which may have given None.
    if not (is_dataclass(kind) or shape in (Mapping, tuple) or kind is int) or type(value) is kind:
        return value
    raise ValueError(f"{value!r} is not a valid '{key}'")


def write_manifest(manifest: Manifest, folder: Path) -> None:
    write_atomically(folder / "race.json", json.dumps(manifest.to_dict(), indent=1) + "\n")


def read_manifest(folder: Path) -> Manifest:
    path = folder / "race.json"
    if not path.is_file():
        raise InputError(f"{folder} is not a run folder: it has no race.json.")
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if (version := content["format_version"]) <= FORMAT_VERSION:
            return Manifest.from_dict(content)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    raise InputError(
        f"{folder} has format version {version}, and this macrorace reads up "
        f"to {FORMAT_VERSION}. Upgrade macrorace."
    )
