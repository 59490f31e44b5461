"""From a table to its series, whether they stand side by side, are stacked, or run across."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, get_args

import pandas as pd

from macrorace.data.readers.formats import Source, is_about_data, open_tables
from macrorace.data.readers.layout.across import read_across
from macrorace.data.readers.layout.block import Block, NoTableError, find_block, holds_dated_numbers
from macrorace.data.readers.layout.down import read_down
from macrorace.data.readers.layout.marks import ProjectionMarks
from macrorace.data.readers.layout.sheet import Sheet
from macrorace.data.readers.layout.wide import parse_by_rows
from macrorace.data.readers.numerals import decimal_mark
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.sheets import several_sheets, side_tables
from macrorace.data.readers.table import MAX_SERIES, Table, check_size
from macrorace.spec import Frequency, InputError
from macrorace.spec.scale import Transform


def read_sheet(source: Source, options: ReadOptions, frame_name: str = "DataFrame") -> Sheet:
    """The series of a source that holds one table of data."""
    tables = open_tables(source, options, frame_name)
    if options.sheet is not None and not tables[0].book:
        tables[0].note("it has no sheets, so --sheet does not apply to it.", kind="sheet_unused")
    return _only_sheet(source, tables, options)


def read_side_sheet(source: Source, options: ReadOptions) -> Sheet:
    """`read_sheet` for a file beside the data, for which `--sheet` may not be meant."""
    return _only_sheet(source, side_tables(source, options, holds_dated_numbers), options)


def _only_sheet(source: Source, tables: list[Table], options: ReadOptions) -> Sheet:
    found = dated_tables(tables)
    if len(found) > 1:
        raise several_sheets(list(found), "data", options)
    table, block = found.popitem()
    if len(tables) > 1:
        table.note("it is the only sheet with dated numbers (--sheet).", kind="only_sheet")
    sheet = sheet_of(table, block, options)
    if isinstance(source, pd.DataFrame):
        _apply_attrs(sheet, source.attrs)
    return sheet


def dated_tables(tables: list[Table]) -> dict[Table, Block | InputError]:
    """The sheets that hold data, each with its block or its fault. Else the first, with its own."""
    found: dict[Table, Block | InputError] = {}
    for table in tables:
        try:
            found[table] = find_block(table)
        except InputError as error:
            found[table] = error
    dated = [table for table in tables if not isinstance(found[table], NoTableError)]
    kept = [table for table in dated if not is_about_data(table.title)] or dated or tables[:1]
    return {table: found[table] for table in kept}


def sheet_of(
    table: Table, block: Block | InputError, options: ReadOptions, aside: Sequence[int] = ()
) -> Sheet:
    """The series in a block. `aside` are the columns that say when each row was published."""
    if isinstance(block, InputError):
        raise block
    if block.times:
        sheet = read_down(table, block, options.dates, aside)
    else:
        sheet = read_across(table, block, options.dates)
    check_size(table.source, len(sheet.series), MAX_SERIES, "series")
    sheet.marks = ProjectionMarks(table, block.names, block.times)
    for raw in sheet.series if sheet.keyed else ():
        raw.name = raw.name.replace(" ", "_")
    cells = (
        pair
        for raw in sheet.series
        for pair in zip(raw.dates.rows.tolist(), raw.cells, strict=True)
    )
    sheet.mark = decimal_mark(table, cells, options.decimal)
    if table.delimiter and sheet.wide and len(block.times) == 1:
        parse_by_rows(sheet, block.rows)
    return sheet


def _apply_attrs(sheet: Sheet, attrs: Mapping[Hashable, Any]) -> None:
    """What `macrorace.load_data` knew about the frame that it returned."""
    sheet.simulated |= "simulated" in str(attrs.get("caveats", "")).lower()
    sheet.hindsight = tuple(attrs.get("hindsight", ()))
    if attrs.get("frequency") in tuple(Frequency):
        sheet.frequency = Frequency(attrs["frequency"])
    filled = attrs.get("filled")
    if isinstance(filled, Mapping):
        for raw in sheet.series:
            raw.filled = tuple(map(pd.Period, filled.get(raw.name, ())))
    transforms = attrs.get("transforms")
    if isinstance(transforms, Mapping):
        for raw in sheet.series:
            if transforms.get(raw.name) in get_args(Transform):
                raw.transform = transforms[raw.name]
