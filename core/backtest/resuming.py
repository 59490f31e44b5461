"""Whether a race may go on in a folder that holds one, and what it keeps of that one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from macrorace.backtest.data_record import only_adds
from macrorace.backtest.manifest import (
    FIT_SETTINGS,
    FORMAT_VERSION,
    Manifest,
    NowcastRecord,
    read_manifest,
)
from macrorace.backtest.outside_record import changed_forecast
from macrorace.backtest.record import COLUMNS, tables_of
from macrorace.data.sources import us
from macrorace.data.sources.shipped import BUILTIN
from macrorace.spec.scale import Transform

if TYPE_CHECKING:
    from macrorace.backtest.plan import Plan

_OUTPUTS = ("report.html", "scores.csv", *(f"{name}.csv" for name in COLUMNS))
# These joined the default race with format 3. In an earlier race they would move its combinations.
_LATER_MODELS = ("ridge", "panel_ridge", "combo_local", "bridge", "umidas")


@dataclass(frozen=True, kw_only=True)
class Kept:
    """Defaults as a stored race had them, so that its own command goes on with it.

    Attributes:
        settings: Those whose default has changed since the race began.
        transforms: The scales of its targets, where the rule for guessing has changed since.
        default_start: Its first default origin, which later data could otherwise move.
        left_out: The models that have joined the default race since, and that it lacks.
        later_series: Likewise, the series that have joined its built-in data.
        title, labels: Its words for the report, which stay until others are given.
    """

    settings: Mapping[str, Any] = field(default_factory=dict)
    transforms: Mapping[str, Transform] = field(default_factory=dict)
    default_start: str | None = None
    left_out: tuple[str, ...] = ()
    later_series: tuple[str, ...] = ()
    title: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    began_in_format: int = FORMAT_VERSION


def kept_from(folder: Path | None) -> Kept:
    if folder is None or not (folder / "race.json").is_file():
        return Kept()
    stored = read_manifest(folder)
    # Format 2 recorded its beginning only by the copy that it made of a finished race.
    began = 1 if stored.format_version == 2 and earlier_copy(folder, 1).is_dir() else None
    kept = Kept(
        default_start=stored.settings.default_start,
        title=stored.title,
        labels=stored.labels,
        began_in_format=began or stored.began_in_format,
    )
    if kept.began_in_format < 3:
        later = tuple(name for name in _LATER_MODELS if name not in stored.models)
        kept = replace(kept, left_out=later)
        if "us_monthly" in stored.data.name.split(" + "):
            kept = replace(kept, later_series=us.SPENDING)
    if kept.began_in_format > 1:
        return kept
    return replace(
        kept,
        settings={"screen": stored.settings.screen, "pool": stored.settings.pool or None},
        transforms={name: target.transform for name, target in stored.targets.items()},
    )


def earlier_copy(folder: Path, version: int) -> Path:
    """Where the results of an earlier format are kept when their folder moves on."""
    return folder / f"format_{version}"


def obstacle(folder: Path, manifest: Manifest, plan: "Plan") -> str | None:
    """What the race would lose or contradict in this folder; None if it repeats or extends it."""
    if not (folder / "race.json").exists():
        for name in _OUTPUTS:
            if (folder / name).exists():
                return f"{folder} is not a run folder, and a race would replace its {name}."
        return None
    stored = read_manifest(folder)
    if not _same_data(stored, manifest) and not only_adds(stored.data, plan.windows):
        return (
            f"{folder} holds a different race: its data differ, by more than new periods. "
            "After a revision, --overwrite keeps every fit whose own data are unchanged."
        )
    reason = _other_settings(stored, manifest) or _other_field(stored, manifest)
    reason = reason or _other_nowcast(stored.nowcast, manifest.nowcast)
    reason = reason or _other_rounds(stored, manifest)
    reason = reason or _other_forecasts(folder, stored, manifest, plan)
    if reason:
        return f"{folder} holds a different race: {reason}."
    for name in COLUMNS:
        if name not in tables_of(stored.format_version) and (folder / f"{name}.csv").exists():
            return f"{folder} holds a file {name}.csv, which this race would replace."
    return None


def _same_data(old: Manifest, new: Manifest) -> bool:
    """In format 1 the fingerprint of the shipped data depended on the processor, through M3."""
    if old.format_version == 1 and old.data.name in BUILTIN and not old.settings.release:
        return replace(old.data, fingerprint=new.data.fingerprint) == replace(new.data, series={})
    return old.data.fingerprint == new.data.fingerprint


def _other_settings(old: Manifest, new: Manifest) -> str | None:
    if old.seed != new.seed:
        return f"its seed is {old.seed}"
    for key in (*FIT_SETTINGS, "exogenous", "release"):
        if getattr(old.settings, key) != getattr(new.settings, key):
            return f"its setting '{key}' is {old.to_dict()['settings'][key]}"
    return None


def _other_nowcast(old: NowcastRecord, new: NowcastRecord) -> str | None:
    for key, before, after in (
        ("month", old.month, new.month),
        ("lag", old.lags, new.lags),
        ("nowcast", old.source, new.source),
    ):
        if before != after:
            return f"its setting '{key}' is {before or None}"
    if old.options != new.options:
        return f"it ran {old.source} with other options"
    for origin, digest in old.inputs.items():
        if new.inputs.get(origin) != digest:
            return f"its monthly data or its file of nowcasts differ at the origin {origin}"
    return None


def _other_rounds(old: Manifest, new: Manifest) -> str | None:
    for origin in old.settings.origins:
        if old.rounds.get(origin) != new.rounds.get(origin):
            return f"its conditions or judgement differ at the origin {origin}"
    return None


def _other_field(old: Manifest, new: Manifest) -> str | None:
    for what, before, after in (
        ("model", old.models, new.models),
        ("target", old.targets, new.targets),
        ("horizon", old.settings.horizons, new.settings.horizons),
        ("origin", old.settings.origins, new.settings.origins),
    ):
        for item in before:
            if item not in after:
                return f"it has the {what} {item}, which this race lacks"
    for name, target in old.targets.items():
        scale = target.transform
        if scale != new.targets[name].transform:
            return f"it scores {name} as {scale} (--transform {name}={scale} goes on with it)"
        if target.measure != new.targets[name].measure:
            return f"it scores {name} as {target.measure} (`macrorace report` can rescore it)"
    for name in old.models:
        reason = _other_model(name, old, new)
        if reason:
            return reason
    return None


def _other_model(name: str, old: Manifest, new: Manifest) -> str | None:
    before = old.models[name]
    after = new.models[name]
    keys = [*before.options, *after.options]
    if old.format_version < FORMAT_VERSION:
        # Models have gained options and defaults since, so only what the user gave is compared.
        keys = [key for key in keys if _sets(f"{old.command} {new.command}", name, key)]
    same_options = all(before.options.get(key) == after.options.get(key) for key in keys)
    if not same_options or (before.model, before.exogenous) != (after.model, after.exogenous):
        return f"it ran {name} with other options"
    if (before.kind == "outside") != (after.kind == "outside"):
        return f"it has other forecasts by {name}"
    return None


def _other_forecasts(folder: Path, old: Manifest, new: Manifest, plan: "Plan") -> str | None:
    """Outside forecasts may gain rounds. Format 1 kept no digest of them."""
    for name, before in old.models.items():
        has_digest = before.kind == "outside" and old.format_version > 1
        if has_digest and before.fingerprint != new.models[name].fingerprint:
            change = changed_forecast(folder, old.format_version, name, plan.outside.rows)
            if change:
                return f"it has other forecasts by {name}: {change}"
    return None


def _sets(command: str, model: str, option: str) -> bool:
    """Whether a command gives this option to the model: by its name, by a pattern, or to all."""
    for owner in re.findall(rf"--option ['\"]?(?:(\S+?)\.)?{re.escape(option)}=", command):
        if fnmatchcase(model, owner or "*") or owner == model:
            return True
    return False
