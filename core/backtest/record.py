"""What a finished race consists of, and its form on disk. `docs/run-folder.md` is the format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.manifest import FORMAT_VERSION, Manifest, read_manifest, write_manifest
from macrorace.backtest.scenarios import usual_unit
from macrorace.files import from_csv, restored_on_failure, shell_line, to_csv, write_atomically
from macrorace.spec import InputError

BANDS = ("q05", "q25", "q50", "q75", "q95")
_FORECAST = ("model", "variable", "origin", "horizon", "period", "forecast", "actual")
COLUMNS: Mapping[str, tuple[str, ...]] = {
    "forecasts": (*_FORECAST, "crps", "pit", *BANDS, "measure"),
    "paths": (*_FORECAST, *BANDS, "level"),
    "failures": ("model", "origin", "reason", "variable"),
    "notes": ("model", "note", "origins", "first", "last", "kind", "subject"),
    "outcomes": ("variable", "period", "value"),
    "shocks": ("scenario", "variable", "quarter", "response", "model", "unit"),
    "published": ("model", "variable", "horizon", "rmse", "mae"),
    "outlook": ("model", "variable", "measure", *_FORECAST[2:-1], *BANDS),
    "target_vintages": ("variable", "vintage", "period", "value"),
    "outside_forecasts": ("model", "variable", "origin", "horizon", "measure", "forecast", "round"),
    "jump_offs": ("model", "variable", "origin", "period", "level"),
    "outside_bands": ("model", "variable", "origin", "horizon", "measure", "quantile", "value"),
}
# The format that brought each later table, and each later column. An older folder lacks them.
TABLE_SINCE: Mapping[str, int] = {
    "outlook": 2,
    "target_vintages": 2,
    "outside_forecasts": 2,
    "outside_bands": 3,
    "jump_offs": 3,
}
_COLUMN_SINCE: Mapping[tuple[str, str], int] = {
    ("forecasts", "measure"): 2,
    ("paths", "level"): 2,
    ("shocks", "unit"): 2,
    ("outside_forecasts", "round"): 3,
    ("notes", "kind"): 3,
    ("notes", "subject"): 3,
}
_TEXT = (
    *("model", "variable", "scenario", "reason", "note", "measure", "unit", "kind", "subject"),
    *("origin", "period", "first", "last", "vintage", "round"),
)
_INTEGER = ("horizon", "quarter", "origins")


@dataclass(frozen=True, eq=False)
class Run:
    """A race's results. Periods are text such as `1999Q1`, and values are in the measure.

    Attributes:
        manifest: The content of `race.json`.
        forecasts: A row per model, variable, origin and scored horizon; none for a failed fit.
            `actual` is missing beyond the data, and the density columns where there are no draws.
        paths: The same for every period up to the longest horizon, with a model's `level` in data
            units. Under an annual measure `forecast` is missing until a year ends.
        failures: `variable` is missing where the model lost the whole origin.
        notes: What models remarked, with the number, first and last of the origins concerned,
            and the kind and subject of each note.
        outcomes: The history of each target on the scored scale (100 ln x, or the rate).
        shocks: Responses to the common scenarios at each model's last origin.
        published: A preset's published scores.
        outlook: The forecasts from the last period of data, in every measure.
        target_vintages: The real-time targets, in data units, as far back as any measure reads.
        outside_forecasts: Those made elsewhere, in the measures in which they were stated.
        outside_bands: Their quantiles, likewise.
        jump_offs: A model's own levels up to its origin, where they are not those of the data.
    """

    manifest: Manifest
    forecasts: pd.DataFrame
    paths: pd.DataFrame
    failures: pd.DataFrame
    notes: pd.DataFrame
    outcomes: pd.DataFrame
    shocks: pd.DataFrame
    published: pd.DataFrame
    outlook: pd.DataFrame = field(default_factory=lambda: table("outlook"))
    target_vintages: pd.DataFrame = field(default_factory=lambda: table("target_vintages"))
    outside_forecasts: pd.DataFrame = field(default_factory=lambda: table("outside_forecasts"))
    outside_bands: pd.DataFrame = field(default_factory=lambda: table("outside_bands"))
    jump_offs: pd.DataFrame = field(default_factory=lambda: table("jump_offs"))


def table(name: str, rows: Any = None) -> pd.DataFrame:
    """One of a run's tables, with its columns and their types, from rows or a frame."""
    frame = pd.DataFrame(rows, columns=list(COLUMNS[name]))
    kinds = {c: str if c in _TEXT else int if c in _INTEGER else float for c in frame.columns}
    # Before pandas 3 a missing text would become "nan".
    return frame.astype(kinds).where(frame.notna()).reset_index(drop=True)


def write_table(frame: pd.DataFrame, path: Path, caveats: Sequence[str]) -> None:
    """Write a CSV of a run. Caveats go into a last column, so that they travel with the file."""
    if caveats:
        frame = frame.assign(caveat="; ".join(caveats))
    write_atomically(path, to_csv(frame))


def write_run(run: Run, folder: Path) -> None:
    """Write every table, then `race.json`, whose `complete` flag vouches for them.

    If a table cannot be replaced, as when Excel holds it open, the folder is put back as it was.
    """
    manifest = replace(run.manifest, format_version=FORMAT_VERSION)
    files = {name: folder / f"{name}.csv" for name in COLUMNS}
    with restored_on_failure([*files.values(), folder / "race.json"]):
        # Until every table is replaced the folder must not pass for a finished race.
        write_manifest(replace(manifest, complete=False), folder)
        for name, path in files.items():
            write_table(getattr(run, name), path, manifest.caveats)
        write_manifest(manifest, folder)


def read_run(folder: Path) -> Run:
    manifest = read_manifest(folder)
    if not manifest.complete:
        # The command of a race by economy is its whole study's.
        out = folder.absolute().parent if manifest.settings.by else folder
        raise InputError(
            f"The race in {folder} has not finished. "
            f"Resume it: {manifest.command} {shell_line(['--out', str(out)])}"
        )
    version = manifest.format_version
    tables = {name: read_table(name, folder, version) for name in tables_of(version)}
    run = Run(manifest, **tables)
    if version == 1:
        return _from_format_1(run)
    return run


def tables_of(version: int) -> list[str]:
    """The tables in a folder of this format."""
    return [name for name in COLUMNS if TABLE_SINCE.get(name, 1) <= version]


def read_table(name: str, folder: Path, version: int) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    needed = [column for column in COLUMNS[name] if _COLUMN_SINCE.get((name, column), 1) <= version]
    try:
        frame = from_csv(path.read_text(encoding="utf-8-sig"))
        if absent := [column for column in needed if column not in frame]:
            raise ValueError(f"it lacks the columns {', '.join(absent)}.")
        return table(name, frame)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None


def _from_format_1(run: Run) -> Run:
    """Add what follows from growth since the origin, which was all that format 1 scored."""
    measure, kinds = run.manifest.measure, run.manifest.models
    paths = run.paths.assign(measure=run.paths["variable"].map(measure.how))
    kind = paths["model"].map({name: model.kind for name, model in kinds.items()})
    history = run.outcomes.set_index(["variable", "period"])["value"]
    start = history.reindex(pd.MultiIndex.from_frame(paths[["variable", "origin"]])).to_numpy()
    scored = paths["forecast"] + np.where(paths["measure"] == "growth", start, 0)
    levels = measure.scale.decode_array(scored, list(paths["variable"]))
    paths["level"] = np.where(kind.isin(["combination", "outside"]), np.nan, levels)
    forecasts = run.forecasts.assign(measure=run.forecasts["variable"].map(measure.how))
    units = run.shocks["variable"].map(lambda name: usual_unit(name, measure.scale))
    return replace(
        run,
        forecasts=table("forecasts", forecasts),
        paths=table("paths", paths),
        shocks=table("shocks", run.shocks.assign(unit=units)),
        outside_forecasts=table("outside_forecasts", paths[kind == "outside"]),
    )
