"""A small table with named columns and a row for each entry, such as forecasts or parameters."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from macrorace.data.readers.dates import Stamp, off_calendar, read_stamps
from macrorace.data.readers.formats import Source
from macrorace.data.readers.layout.block import check_widths
from macrorace.data.readers.layout.headings import is_unit
from macrorace.data.readers.numerals import decimal_mark, is_missing, parse_numbers
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.sheets import several_sheets, side_tables
from macrorace.data.readers.table import TOP, Cell, Table, fold, shown, text_of
from macrorace.files import undefused
from macrorace.spec import Frequency, InputError
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array


@dataclass(frozen=True)
class Records:
    """The rows of a table under its header, with columns found by name in any case."""

    table: Table
    header: int
    columns: dict[str, int]
    rows: list[int]
    options: ReadOptions

    def at(self, place: int) -> str:
        """Where an entry stands. With several columns of them, places run down each in turn."""
        return self.table.at(self.rows[place % len(self.rows)])

    def refuse(self, bad: NDArray[np.bool_], cause: str) -> None:
        if bad.any():
            raise InputError(f"{self.at(int(bad.argmax()))}: {cause}")

    def cells(self, name: str) -> list[Cell]:
        """Empty throughout if there is no such column."""
        if name not in self.columns:
            return [""] * len(self.rows)
        return self.table.column(self.columns[name], self.rows)

    def texts(self, name: str) -> list[str]:
        cells = self.cells(name)
        self.refuse(np.array([cell == "" for cell in cells]), f"the {name} is empty.")
        return [undefused(text_of(cell)) for cell in cells]

    def numbers(self, name: str) -> Array:
        """NaN where a cell is empty."""
        everywhere = ((row, cell) for row in self.rows for cell in self.table.rows[row])
        cells = self.cells(name)
        values = parse_numbers(cells, decimal_mark(self.table, everywhere, self.options.decimal))
        for bad in np.flatnonzero(np.isinf(values)).tolist():
            raise InputError(f"{self.at(bad)}: {name} is {shown(cells[bad])}, not a finite number.")
        return values

    def stamps(self, name: str) -> list[Stamp]:
        """Each row's date as it is written: a year, a quarter, a month or a day."""
        return read_stamps(self.table, self.cells(name), self.rows, self.options.dates)

    def periods(self, name: str, frequency: Frequency = Frequency.QUARTERLY) -> pd.PeriodIndex:
        stamps, periods = self.stamps(name), {}
        for stamp in dict.fromkeys(stamps):
            if fault := off_calendar(stamp, frequency):
                raise InputError(f"{self.at(stamps.index(stamp))}: {fault}")
            periods[stamp] = stamp.period(frequency)
        return pd.PeriodIndex([periods[stamp] for stamp in stamps])

    def log_notes(self) -> None:
        self.table.log_notes()


def find_records(
    source: Source, options: ReadOptions, layouts: Sequence[Collection[str]], wanted: str
) -> Records:
    """The table under the first row that has all the columns of one of `layouts`.

    `wanted` completes the error "FILE needs ..." for a source that has no such row.
    """
    tables = side_tables(source, options, lambda table: header_of(table, layouts) is not None)
    records = only_records(tables, options, layouts)
    if records is None:
        raise lacks_columns(tables[0], wanted)
    return records


def only_records(
    tables: Sequence[Table], options: ReadOptions, layouts: Sequence[Collection[str]]
) -> Records | None:
    """The one sheet that has the columns of one of `layouts`, or None if none has."""
    headers = {}
    for table in tables:
        header = header_of(table, layouts)
        if header is not None:
            headers[table] = header
    if not headers:
        return None
    if len(headers) > 1:
        raise several_sheets(list(headers), "these columns", options)
    table, header = headers.popitem()
    return records_under(table, header, options)


def header_of(table: Table, layouts: Sequence[Collection[str]]) -> int | None:
    """The first row that has all the columns of one of `layouts`."""
    for row, cells in enumerate(table.rows[:TOP]):
        names = {fold(cell) for cell in cells}
        if any(names.issuperset(layout) for layout in layouts):
            return row
    return None


def lacks_columns(table: Table, wanted: str) -> InputError:
    begins = listing(map(text_of, table.rows[0]))
    return InputError(f"{table.source} needs {wanted.rstrip('.')}. It has {begins}.")


def records_under(table: Table, header: int, options: ReadOptions) -> Records:
    names = [fold(cell) for cell in table.rows[header]]
    for name in (name for name in names if name and names.count(name) > 1):
        raise InputError(f"{table.at(header)}: the column {name} is a duplicate.")
    rows = [r for r in range(header + 1, len(table.rows)) if table.rows[r] != table.rows[header]]
    while rows and _is_footnote(table.rows[rows[-1]]):
        table.note(f"row {table.lines[rows.pop()]} is passed over as a note.", kind="footnote")
    if rows and all(is_missing(cell) or is_unit(cell) for cell in table.rows[rows[0]]):
        table.note(f"row {table.lines[rows.pop(0)]} is passed over as units.", kind="unit_row")
    if not rows:
        raise InputError(f"{table.source} holds nothing under its header.")
    check_widths(table, header, rows)
    return Records(table, header, {name: i for i, name in enumerate(names)}, rows, options)


def _is_footnote(cells: list[Cell]) -> bool:
    """One cell of prose, or a sum. A lone word or number is what is left of an entry."""
    filled = [text_of(cell) for cell in cells if cell != ""]
    if cells[0] == "Total" and "" in cells[1:2] and len(filled) > 1:
        return True
    return len(filled) == 1 and not re.fullmatch(r"[\w.,+-]+", filled[0])
