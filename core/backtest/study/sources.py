"""The user's files and tables, divided among the economies of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.backtest.inputs.data import DEFAULT_DATA
from macrorace.backtest.settings import RaceSettings, items
from macrorace.data.panels import SplitPanel, headings, split_panel
from macrorace.data.readers.formats import split_sheet
from macrorace.data.readers.options import ReadOptions
from macrorace.data.sources import countries
from macrorace.files import as_path
from macrorace.spec import InputError
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing

# A source of these with no column of economies serves them all, as an oil price does.
_SHARED = ("data", "monthly", "conditions")
# A table of these is about one economy, so it must have the column.
_OWN = ("forecasts", "vintages", "nowcast", "judgement")
# What means nothing in a race without the source.
_BELONGING = {"forecasts": ("forecasts_measure", "forecasts_round")}


@dataclass(frozen=True, eq=False)
class _GivenSource:
    """One source, and by economy its parts if it has any.

    Attributes:
        series: The NAME in `--vintages NAME=FILE`.
    """

    given: Any
    series: str = ""
    split: SplitPanel | None = None
    parts: Mapping[str, Any] | None = None

    @property
    def name(self) -> str:
        return str(self.given) if isinstance(self.given, str | Path) else "The table"


class DividedSources:
    """`labels` has every economy of the data, in their order, with its name in words."""

    def __init__(self, settings: RaceSettings) -> None:
        self._by = str(settings.by)
        self._settings = settings
        self._sources: dict[str, list[_GivenSource]] = {}
        for key in (*_SHARED, *_OWN):
            given = items(getattr(settings, key, None))
            if given:
                self._sources[key] = [self._divided(key, item) for item in given]
        self.labels: dict[str, str] = {}
        for source in self._sources.get("data", ()):
            if source.split:
                self.labels = {**source.split.labels, **self.labels}
        if not self.labels:
            raise _no_such_column(settings.data or (DEFAULT_DATA,), self._by, settings.read)

    def of(self, economy: str) -> dict[str, Any]:
        """The settings that name sources, for one economy's race. None leaves one out."""
        own: dict[str, Any] = {}
        for key, sources in self._sources.items():
            tables = []
            series = []
            for source in sources:
                table = source.given if source.parts is None else source.parts.get(economy)
                if table is not None:
                    tables.append(table)
                    series.append(source.series)
            if not tables and key == "vintages":
                # Its race on revised data would be an easier one than the others'.
                raise InputError("The vintages have no rows for it.")
            if not tables:
                own |= dict.fromkeys((key, *_BELONGING.get(key, ())))
            elif any(series):
                if len(set(series)) < len(series):
                    raise InputError("Name each table's series once, as in --vintages YER=FILE.")
                own[key] = dict(zip(series, tables, strict=True))
            elif isinstance(getattr(self._settings, key), tuple):
                own[key] = tables
            else:
                own[key] = tables[0]
        return own

    @property
    def notes(self) -> list[str]:
        notes: list[str] = []
        for key, sources in self._sources.items():
            for source in sources:
                if source.split:
                    notes += source.split.notes
                if source.parts is None:
                    if key in _SHARED:
                        notes.append(f"{source.name} has no column {self._by}: it serves all.")
                    continue
                unused = [name for name in source.parts if name not in self.labels]
                if unused:
                    notes.append(f"{source.name}: the data lack {listing(unused)}, left unused.")
                absent = [name for name in self.labels if name not in source.parts]
                if absent:
                    notes.append(f"{source.name} has nothing for {listing(absent)}.")
        return notes

    def _divided(self, key: str, item: Any) -> _GivenSource:
        series, given = item if key == "vintages" else ("", item)
        if key == "forecasts" and isinstance(given, str | Path) and as_path(key, given).is_dir():
            # Stored rounds: those of each economy are in a folder of its name.
            folders = sorted(path for path in as_path(key, given).iterdir() if path.is_dir())
            return _GivenSource(given, parts={folder.name: folder for folder in folders})
        read = self._settings.read
        split = None
        if _is_table(given):
            split = split_panel(given, self._by, read, beside_data=key != "data")
        source = _GivenSource(given, series, split, split.parts if split else None)
        is_model = key == "nowcast" and not _is_table(given)
        if split is None and key in _OWN and not is_model:
            raise InputError(
                f"{source.name} has no column {self._by}. In a study, --{key} must say which "
                "economy each row is about."
            )
        return source


def _is_table(source: Any) -> bool:
    """False for a data set of one economy, a model, or a file that is named after `NAME=`."""
    if countries.is_named(source) or isinstance(source, pd.DataFrame | pd.Series):
        return True
    if not isinstance(source, str | Path):
        return False
    file = as_path("A file", split_sheet(source)[0])
    if file.suffix in (".py", ".model", ".mod", ".R"):
        return False
    # A missing file counts, so that the reader says that it is missing.
    return file.is_file() or (bool(file.suffix) and "=" not in str(source))


def _no_such_column(data: tuple[Any, ...], by: str, options: ReadOptions) -> InputError:
    tables = [source for source in data if _is_table(source)]
    if tables:
        return unknown("column for --by", by, headings(tables[0], options))
    return InputError(
        f"--by {by} needs a table with that column. Give one with --data, or try "
        f"--data {countries.NAME} --by country."
    )
