"""Monthly series that stay monthly: as revised, in tables of vintages, or in dated files."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from macrorace.data.load import Offered, load, without_hindsight
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.series import UnusableError
from macrorace.data.readers.vintages import read_vintage_tables
from macrorace.data.vintages import Vintages
from macrorace.spec import Dataset, Frequency, InputError, Note
from macrorace.spec.errors import UnknownNameError
from macrorace.spec.notes import typed
from macrorace.spec.scale import Transform
from macrorace.spec.wording import listing

# 2016-06-29, 20160629, 1999-08, fred-md_2024m12 and 2026-rev-08-md.
_DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)(?:[-_.mM]|-rev-)?(0[1-9]|1[0-2])(?:[-_.]?([0-3]\d))?(?!\d)"
)
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".parquet", ".json", ".gz", ".zip")


class DatedFolder:
    """A file for each date of publication. Each is read when it is first wanted."""

    def __init__(self, folder: Path, read: Callable[[Path], Dataset]) -> None:
        self._read = read
        self._frames: dict[pd.Period, pd.DataFrame] = {}
        self.files, undated = _dated_files(folder)
        dates = list(self.files)
        self.newest = read(self.files[dates[-1]])
        self._frames[dates[-1]] = _as_published(self.newest)
        text = f"{folder} holds {len(dates)} vintages, from {dates[0]} to {dates[-1]}."
        if undated:
            text += f" Passed over, with no date in the name: {listing(undated)}."
        self.note = Note("vintages", "", text)

    def on(self, day: pd.Period | None) -> pd.DataFrame | None:
        """The last file that was out by that day, or the newest."""
        out = [date for date in self.files if day is None or date.asfreq("D", "end") <= day]
        if not out:
            return None
        if out[-1] not in self._frames:
            self._frames[out[-1]] = _as_published(self._read(self.files[out[-1]]))
        return self._frames[out[-1]]


@dataclass(frozen=True, eq=False, kw_only=True)
class MonthlyData:
    """All that `--monthly` gave.

    Attributes:
        revised: The series that have no vintages, and so are cut by their lags.
        strangers: The names in the reading options that no monthly source has.
    """

    name: str
    revised: pd.DataFrame
    vintages: Vintages | None = None
    folders: Sequence[DatedFolder] = ()
    transforms: dict[str, Transform] = field(default_factory=dict)
    credit: str = ""
    notes: tuple[str, ...] = ()
    strangers: frozenset[str] = frozenset()

    @property
    def real_time(self) -> list[str]:
        """The series whose vintages say when they came out."""
        names = list(self.vintages.series) if self.vintages else []
        for folder in self.folders:
            names += list(folder.newest.frame.columns)
        return names

    @property
    def series(self) -> list[str]:
        return list(dict.fromkeys([*self.revised.columns, *self.real_time]))

    @property
    def dates(self) -> list[pd.Period]:
        """The days on which any vintage came out, in order."""
        dates: list[Any] = []
        for folder in self.folders:
            dates += list(folder.files)
        for table in self.vintages.tables.values() if self.vintages else ():
            dates += list(table.columns)
        return sorted({pd.Period(date).asfreq("D", "end") for date in dates})

    def as_of(self, day: pd.Period | None, lag: Callable[[str], int]) -> pd.DataFrame:
        """The series as they stood on a day, or all that they hold.

        A series with no vintages is out `lag` months after the end of its month.
        """
        parts = [self._by_lags(day, lag)]
        if self.vintages is not None:
            parts.append(self.vintages.latest if day is None else self.vintages.on(day))
        for folder in self.folders:
            frame = folder.on(day)
            if frame is not None:
                parts.append(frame)
        frame = parts[0]
        for part in parts[1:]:
            frame = frame.drop(columns=part.columns, errors="ignore").join(part, how="outer")
        return _gapless(frame)

    def _by_lags(self, day: pd.Period | None, lag: Callable[[str], int]) -> pd.DataFrame:
        if day is None or self.revised.empty:
            return self.revised
        lags = np.array([lag(name) for name in self.revised.columns])
        ages = last_whole_month(day).ordinal - pd.PeriodIndex(self.revised.index).asi8
        values = np.where(ages[:, None] >= lags, self.revised.to_numpy(float), np.nan)
        return pd.DataFrame(values, self.revised.index, self.revised.columns)


def last_whole_month(day: pd.Period) -> pd.Period:
    return (day + 1).asfreq("M") - 1


def no_months() -> pd.DataFrame:
    return pd.DataFrame(index=pd.PeriodIndex([], freq="M", name="period"))


def read_monthly(sources: Sequence[Any], options: ReadOptions, offered: Offered) -> MonthlyData:
    """Data sets, files and DataFrames are joined as `--data` is. Vintages replace their series."""
    options = replace(options, frequency=Frequency.MONTHLY.value)
    reader = _MonthlyReader(options, offered)
    plain = []
    folders = []
    tables: dict[str, pd.DataFrame] = {}
    notes: list[str] = []
    for source in sources:
        if isinstance(source, str | Path) and _is_folder(source, offered):
            folders.append(DatedFolder(Path(source), lambda path: reader.load([path])))
            continue
        found, said = _vintage_tables(source, options)
        tables.update(found)
        notes += said
        if not found:
            plain.append(source)
    datasets = [folder.newest for folder in folders]
    revised = no_months()
    if plain:
        datasets.insert(0, reader.load(plain))
        revised = _as_published(datasets[0])
    transforms: dict[str, Any] = {}
    for dataset in datasets:
        transforms.update(dataset.transforms)
        notes += [note for note in dataset.notes if typed(note).kind not in ("filled", "holed")]
        if dataset.filled:
            text = (
                f"Single months are missing in {listing(dataset.filled)}. Each is the mean of its "
                "neighbours, once the later one is out."
            )
            notes.append(Note("filled", "", text))
        if dataset.holed:
            text = f"Runs of months are missing in {listing(dataset.holed)}, and stay empty."
            notes.append(Note("holed", "", text))
    for name in tables.keys() & options.transforms.keys():
        transforms[name] = options.transforms[name]
    return MonthlyData(
        name=" + ".join(map(_label, sources)),
        revised=revised,
        vintages=Vintages(tables) if tables else None,
        folders=folders,
        transforms=transforms,
        credit=" ".join(dict.fromkeys(each.credit for each in datasets if each.credit)),
        notes=(*notes, *(folder.note for folder in folders)),
        strangers=frozenset() if tables else frozenset(reader.strangers or ()),
    )


class _MonthlyReader:
    """Reads with options that it shares with the quarterly data, and passes over theirs."""

    def __init__(self, options: ReadOptions, offered: Offered) -> None:
        self._options = options
        self._offered = offered
        self.strangers: set[str] | None = None

    def load(self, sources: Sequence[Any]) -> Dataset:
        options = self._options
        dropped = set()
        while True:
            try:
                # No indicator is a target, so one with a hole is left out and stops nothing.
                dataset = load(sources, options, self._offered, needed=("",))
                break
            except UnknownNameError as error:
                rest = _without(options, error.name, sheet=error.what == "sheet")
                if rest == options:
                    raise
                dropped.add(error.name)
            except UnusableError as error:
                rest = _without(options, error.series, sheet=False)
                if rest == options:
                    raise _not_monthly(error) from None
            except InputError:
                rest = replace(options, select=None)
                if rest == options:
                    raise
            options = rest
        self.strangers = dropped if self.strangers is None else self.strangers & dropped
        return without_hindsight(dataset)


def _not_monthly(error: UnusableError) -> InputError:
    if error.cause in ("quarterly data", "annual data"):
        return InputError(
            f"--monthly needs monthly series, and {error.series} has {error.cause}. "
            "Give such series with --data."
        )
    return error


def _without(options: ReadOptions, name: str, *, sheet: bool) -> ReadOptions:
    columns = {}
    for ours, theirs in options.columns.items():
        if name not in (ours, theirs):
            columns[ours] = theirs
    return replace(
        options,
        columns=columns,
        units={key: unit for key, unit in options.units.items() if key != name},
        transforms={key: how for key, how in options.transforms.items() if key != name},
        sheet=None if sheet else options.sheet,
    )


def _is_folder(source: str | Path, offered: Offered) -> bool:
    named = isinstance(source, str) and (source in offered or source == "us_monthly")
    return not named and bool(str(source)) and Path(source).is_dir()


def _label(source: Any) -> str:
    if isinstance(source, str | Path):
        return Path(source).name or str(source)
    return source.name if isinstance(source, Dataset) else "a table"


def _vintage_tables(
    source: Any, options: ReadOptions
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """The vintages in a source, or none if it is an ordinary table. `NAME=FILE` must hold some."""
    if isinstance(source, str) and "=" in source and not Path(source).exists():
        name, _, file = source.partition("=")
        return read_vintage_tables(file.strip(), name.strip(), options, Frequency.MONTHLY)
    is_file = isinstance(source, str | Path) and Path(source).is_file()
    if not (is_file or isinstance(source, pd.DataFrame)):
        return {}, ()
    try:
        tables, notes = read_vintage_tables(source, None, options, Frequency.MONTHLY)
    except InputError:
        return {}, ()
    if max(len(table.columns) for table in tables.values()) < 2:
        return {}, ()
    if "" in tables:
        tables[Path(_label(source)).stem] = tables.pop("")
    text = f"{_label(source)} is read as vintages of {listing(tables)}."
    return tables, (*notes, Note("vintages", "", text))


def _dated_files(folder: Path) -> tuple[dict[pd.Period, Path], list[str]]:
    """The tables under a folder by the date in their names, oldest first, and those with none."""
    files: dict[pd.Period, Path] = {}
    undated = []
    for path in sorted(folder.rglob("*")):
        hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        if hidden or path.suffix.lower() not in _TABLES or not path.is_file():
            continue
        found = _DATE_IN_NAME.search(path.name)
        if found is None:
            undated.append(path.name)
            continue
        text = "-".join(part for part in found.groups() if part)
        try:
            date = pd.Period(text, "D" if found[3] else "M")
        except ValueError:
            raise InputError(f"{path}: {text} is not a date.") from None
        if date in files:
            raise InputError(f"{files[date]} and {path} are both the vintage of {date}. Keep one.")
        files[date] = path
    if not files:
        raise InputError(
            f"{folder} holds no table with its date of publication in its name, such as "
            "2016-06-29.xls or 1999-08.csv."
        )
    in_order = sorted(files, key=lambda date: date.asfreq("D", "end"))
    return {date: files[date] for date in in_order}, undated


def _as_published(dataset: Dataset) -> pd.DataFrame:
    """Without the months that a reader filled in, which may lean on later ones."""
    frame = dataset.frame.copy()
    for name, periods in dataset.filled.items():
        if name in frame:
            frame.loc[frame.index.isin(periods), name] = np.nan
    return frame


def _gapless(frame: pd.DataFrame) -> pd.DataFrame:
    """From the first value to the last, with each missing month between two known ones filled."""
    rows, columns = np.nonzero(frame.notna().to_numpy())
    if not len(rows):
        return no_months()
    index = pd.period_range(frame.index[rows.min()], frame.index[rows.max()], name="period")
    frame = frame.iloc[:, np.unique(columns)].reindex(index)
    values = frame.to_numpy(float, copy=True)
    inner = values[1:-1]
    holes = np.isnan(inner)
    inner[holes] = ((values[:-2] + values[2:]) / 2)[holes]
    return pd.DataFrame(values, index, frame.columns)
