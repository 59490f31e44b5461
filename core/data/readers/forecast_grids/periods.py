"""Rounds down the side and the periods forecast across, as the OBR publishes them, or turned."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from macrorace.data.readers.dates import Stamp, is_date, is_written_date, read_stamps, try_stamps
from macrorace.data.readers.forecast_grids.grid import (
    HEADER_ROWS,
    ROUND_NAMES,
    TARGET_NAMES,
    ForecastGrid,
    GridCell,
    column_named,
    dated_rows,
    label_columns,
    labels_in,
    names_year,
    note_unread,
    titles_above,
)
from macrorace.data.readers.layout.block import check_widths
from macrorace.data.readers.numerals import is_missing, is_number
from macrorace.data.readers.table import Cell, Table, fold, shown, text_of
from macrorace.data.readers.words import MONTH, YEAR
from macrorace.spec import InputError

_SPLIT_YEAR = re.compile(r"(?:FY\s*)?(\d{4})\s*[-/\u2013]\s*(?:\d\d)?(\d\d)\**")
_YEAR = re.compile(r"(19|20)\d\d")


class _Filled(NamedTuple):
    row: int
    value: Cell
    side: Stamp
    top: Stamp


def periods_across(table: Table, order: str | None) -> ForecastGrid | None:
    """The grid, or None if the table has no dates both along the top and down the side."""
    for header in range(min(HEADER_ROWS, len(table.rows) - 1)):
        columns = [c for c, cell in enumerate(table.rows[header]) if _is_period(cell)]
        if not columns:
            continue
        side = _side(table, header, columns)
        if side is not None:
            return _grid(table, header, side, columns, order)
    return None


def _is_period(cell: Cell) -> bool:
    text = text_of(cell)
    return bool(is_written_date(cell) or _YEAR.fullmatch(text) or _SPLIT_YEAR.fullmatch(text))


def _side(table: Table, header: int, columns: list[int]) -> int | None:
    """The column of dates beside the values; else one of labels such as `Spring 2010`."""
    below = range(header + 1, min(header + 6, len(table.rows)))
    named = column_named(table, header, (*ROUND_NAMES, "origin"))
    beside = [*range(columns[0]), columns[-1] + 1] if named is None else [named]
    beside = [column for column in beside if not is_number(table.cell(header, column))]
    for column in beside:
        dates = [cell for cell in table.column(column, below) if is_date(cell)]
        if dates and _are_dates(dates):
            return column
    for column in beside if len(columns) > 1 else ():
        if all(names_year(cell) for cell in table.column(column, below)):
            return column
    return None


def _are_dates(cells: list[Cell]) -> bool:
    return any(map(is_written_date, cells)) or bool(try_stamps(cells))


def _grid(
    table: Table, header: int, side: int, columns: list[int], order: str | None
) -> ForecastGrid:
    headings = [table.cell(header, column) for column in columns]
    corner = text_of(table.cell(header, side))
    _refuse_split_years(table, header, headings)
    rows = dated_rows(table, header, side, columns)
    _refuse_split_years(table, rows[0], table.column(side, rows))
    check_widths(table, header, rows)
    _refuse_undated(table, header, rows, columns)
    tops = read_stamps(table, headings, [header] * len(columns), order)
    sides = read_stamps(table, table.column(side, rows), rows, order)
    filled = []
    for row, beside in zip(rows, sides, strict=True):
        for column, above in zip(columns, tops, strict=True):
            if not is_missing(table.cell(row, column)):
                filled.append(_Filled(row, table.cell(row, column), beside, above))
    rounds_down = not filled or _rounds_run_down(table, header, fold(corner), filled)
    if rounds_down:
        text = "its rows are read as rounds, and its columns as the periods forecast."
    else:
        text = "its columns are read as rounds, and its rows as the periods forecast."
    table.note(text, kind="grid")
    labelled = label_columns(table, header)
    labels = {row: labels_in(table, row, labelled) for row in rows}
    is_origin = fold(corner) == "origin"
    cells = []
    for row, value, beside, above in filled:
        when, target = (beside, above) if rounds_down else (above, beside)
        cells.append(GridCell(row, value, labels[row], when, target, is_origin))
    note_unread(table, header, rows, {side, *labelled.values(), *columns})
    return ForecastGrid(table, cells, [*titles_above(table, header), corner])


def _refuse_split_years(table: Table, row: int, cells: Sequence[Cell]) -> None:
    """2009-10 would pass for October 2009, so it takes two of them to tell."""
    split = []
    for cell in dict.fromkeys(cells):
        found = _SPLIT_YEAR.fullmatch(text_of(cell))
        if found and (int(found[1]) + 1) % 100 == int(found[2]):
            split.append(cell)
    if len(split) > 1 and 2 * len(split) > len(set(cells)):
        raise InputError(
            f"{table.at(row)}: {shown(split[0])} is a fiscal year, and outcomes are for calendar "
            "years. If your annual data are fiscal too, label each year as they do."
        )


def _refuse_undated(table: Table, header: int, rows: list[int], columns: list[int]) -> None:
    for column in range(columns[0], columns[-1]):
        if column not in columns and any(map(is_number, table.column(column, rows))):
            heading = shown(table.cell(header, column))
            raise InputError(f"{table.at(header)}: {heading} in column {column + 1} is not a date.")


def _rounds_run_down(table: Table, header: int, corner: str, filled: list[_Filled]) -> bool:
    """By the corner's heading; else a round is never a year beside finer dates; else by shape."""
    if corner in (*ROUND_NAMES, "origin"):
        return True
    if corner in TARGET_NAMES:
        return False
    side_step = min(cell.side.step for cell in filled)
    top_step = min(cell.top.step for cell in filled)
    if side_step != top_step and YEAR in (side_step, top_step):
        return top_step == YEAR
    down = [(cell.side, cell.top) for cell in filled]
    if _look_ahead(down):
        return True
    if _look_ahead([(top, side) for side, top in down]):
        return False
    if side_step != top_step:
        return side_step == MONTH
    raise InputError(
        f"{table.at(header)}: either the rows or the columns may be the rounds. Head the dates at "
        "the side 'round' if they are, or 'period' if they are what is forecast."
    )


def _look_ahead(pairs: list[tuple[Stamp, Stamp]]) -> bool:
    """Whether pairs can be (round, target): most lie ahead, and later rounds reach further.

    History that is repeated in every round lies ahead too if the table is read the wrong way, but
    then every supposed round reaches the table's last date.
    """
    ahead = 0
    reach: dict[Stamp, int] = defaultdict(int)
    for when, target in pairs:
        ahead += target.month > when.month
        reach[when] = max(reach[when], target.month)
    behind = sum(target.month + target.step <= when.month for when, target in pairs)
    at_the_end = sum(month == max(reach.values()) for month in reach.values())
    return ahead > behind and (len(reach) == 1 or 2 * at_the_end <= len(reach))
