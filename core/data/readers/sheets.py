"""Choosing the sheet of a workbook that stands beside the data: vintages, forecasts, conditions.

One `--sheet` serves every file of a command, so it may be meant for another file.
"""

from collections.abc import Callable
from dataclasses import replace

from macrorace.data.readers.formats import Source, open_tables, split_sheet
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.table import Table
from macrorace.spec import InputError
from macrorace.spec.errors import UnknownNameError
from macrorace.spec.wording import listing


def side_tables(
    source: Source, options: ReadOptions, is_wanted: Callable[[Table], bool]
) -> list[Table]:
    """The sheet that `--sheet` names, if it is there and holds the table. Otherwise every sheet."""
    every_sheet = replace(options, sheet=None)
    if options.sheet is None or split_sheet(source)[1]:
        return open_tables(source, every_sheet)
    try:
        tables = open_tables(source, options)
    except UnknownNameError:
        cause = f"the file has no sheet {options.sheet}"
    else:
        if not tables[0].book or any(is_wanted(_copy(table)) for table in tables):
            return tables
        cause = f"the sheet {options.sheet} holds no such table"
    tables = open_tables(source, every_sheet)
    for table in tables:
        table.note(f"{cause}, so --sheet does not apply to it.", kind="sheet_unused")
    return tables


def several_sheets(tables: list[Table], what: str, options: ReadOptions) -> InputError:
    """The refusal of a workbook in which each of `tables` could be meant."""
    titles = [table.title for table in tables]
    book = tables[0].book
    text = f"{book} has {what} on several sheets: {listing(titles, 12)}. Choose one with --sheet."
    if options.sheet is not None:
        text += (
            f" None of them is '{options.sheet}'. If that is for another file, name this one as "
            f'"{book}, sheet {titles[-1]}".'
        )
    return InputError(text)


def _copy(table: Table) -> Table:
    """Finding a layout may rewrite the rows."""
    rows = [list(row) for row in table.rows]
    return replace(table, rows=rows, lines=list(table.lines), notes=[])
