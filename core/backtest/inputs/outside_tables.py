"""One file or DataFrame of forecasts, in whichever layout it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.backtest.inputs import outside_measures as measures
from macrorace.backtest.inputs.own_forecasts import own_table_rows
from macrorace.backtest.inputs.stated import Stated
from macrorace.data.readers import outside as long_tables
from macrorace.data.readers.forecast_grids import is_grid, read_grids
from macrorace.data.readers.formats import split_sheet
from macrorace.data.readers.options import DEFAULTS, ReadOptions
from macrorace.data.readers.records import Records, header_of, lacks_columns, only_records
from macrorace.data.readers.sheets import side_tables
from macrorace.data.readers.table import Table, text_of
from macrorace.data.sources import uk
from macrorace.files import legible
from macrorace.spec import Frequency, InputError


@dataclass(frozen=True, kw_only=True)
class RaceTerms:
    """What the reader of outside forecasts needs to know of the race.

    Attributes:
        series: Those of the data.
        targets: Those that the user named.
        measures: `--forecasts-measure` by series, with the key "" for all.
    """

    series: Sequence[str]
    targets: Sequence[str]
    frequency: Frequency
    options: ReadOptions
    measures: Mapping[str, str]


def read_table(source: Any, race: RaceTerms) -> Stated:
    if uk.is_named(source):
        if race.frequency != Frequency.QUARTERLY:
            raise InputError(
                f"The forecasts of {source} are quarterly, and this race is {race.frequency}."
            )
        stated = read_table(uk.forecasts(), replace(race, options=DEFAULTS))
        return replace(stated, summaries=uk.FORECASTERS)
    tables = side_tables(source, race.options, _holds_forecasts)
    records = only_records(tables, race.options, long_tables.LAYOUTS)
    if records is None:
        return _from_grids(tables, _stem(source), race)
    return _from_records(records, _stem(source), race)


def _holds_forecasts(table: Table) -> bool:
    return header_of(table, long_tables.LAYOUTS) is not None or is_grid(table)


def _stem(source: Any) -> str:
    """The forecaster of a table that names none."""
    if isinstance(source, pd.DataFrame):
        return "outside"
    return legible(Path(str(split_sheet(source)[0])).stem)


def _from_records(records: Records, stem: str, race: RaceTerms) -> Stated:
    table = records.table
    is_own = long_tables.is_own_table(records)
    if is_own:
        rows = own_table_rows(records, stem, race.series, race.frequency)
    else:
        rows = long_tables.read_forecasts(records, stem, race.series, race.targets, race.frequency)
        column = measures.measure_column(records)
        rows = measures.long_measures(rows, records, column, race.measures)
        rows = measures.with_years_checked(rows, table, race.frequency)
        long_tables.note_unread(records, column)
    rows = _without_history(rows, table)
    records.log_notes()
    _check_any(rows, table.source, race.frequency)
    caveats = [text_of(cell) for cell in dict.fromkeys(records.cells("caveat")) if cell != ""]
    return Stated(
        label=table.source,
        rows=rows,
        options=race.options,
        in_data_units=long_tables.in_data_units(records),
        is_own=is_own,
        caveats=tuple(caveats),
    )


def _from_grids(tables: list[Table], stem: str, race: RaceTerms) -> Stated:
    known = long_tables.known_names(race.series, race.options)
    sheets = read_grids(tables, race.options, known, race.targets, race.frequency)
    if not sheets:
        raise lacks_columns(tables[0], long_tables.WANTED)
    parts = []
    for table, rows in sheets.items():
        if len(rows):
            rows = measures.grid_measures(rows, table, race.measures)
            rows = measures.with_years_checked(rows, table, race.frequency)
            parts.append(_without_history(rows, table))
        table.log_notes()
    first = next(iter(sheets))
    label = first.source if len(sheets) == 1 else first.book
    rows = pd.concat(parts or sheets.values(), ignore_index=True)
    _check_any(rows, label, race.frequency)
    # The survey numbers its forecasters.
    models = rows["model"].mask(rows["model"].str.isdigit(), f"{stem}_" + rows["model"])
    rows = rows.assign(model=models.replace("", stem))
    return Stated(label=label, rows=rows, options=race.options, is_grid=True)


def _without_history(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A forecaster's own level at the origin stays, as the base of its later ones."""
    past = (rows["horizon"] < 0) | ((rows["horizon"] == 0) & (rows["measure"] != "level"))
    if past.any():
        table.note(f"{past.sum()} rows are history, not after their origin, and are left out.")
    return rows[~past]


def _check_any(rows: pd.DataFrame, label: str, frequency: Frequency) -> None:
    if not (rows["horizon"] > 0).any():
        raise InputError(f"{label} holds no forecasts for a race by {frequency.unit}.")
