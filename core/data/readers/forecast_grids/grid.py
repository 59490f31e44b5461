"""A publisher's table of forecasts, cell by cell, and what both of its layouts share."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from macrorace.data.readers.dates import Stamp, is_date
from macrorace.data.readers.numerals import has_numbers
from macrorace.data.readers.table import Cell, Table, fold, shown, text_of
from macrorace.files import undefused
from macrorace.spec import InputError
from macrorace.spec.wording import listing

# The header stands among the first rows, under a title or two.
HEADER_ROWS = 30
ROUND_NAMES = (
    *("round", "forecast_round", "survey", "survey_date", "vintage", "edition", "forecast_date"),
    *("publication", "published", "publication_date", "release", "report"),
)
TARGET_NAMES = ("period", "target", "target_period", "target_year", "time_period", "ds")
_WORD_AND_YEAR = re.compile(r"[^\W\d][\W_]*(19|20)\d\d(?!\d)|(?<!\d)(19|20)\d\d[\W_]+[^\W\d]")
LABELS = {
    "model": ("model", "forecaster", "id"),
    "variable": ("variable", "series"),
    "measure": ("measure",),
}


class Labels(NamedTuple):
    """What a row says of itself. Each is empty if the table has no such column."""

    model: str = ""
    variable: str = ""
    measure: str = ""


class GridCell(NamedTuple):
    """One forecast.

    Attributes:
        round: The period or day of publication, or the origin if `is_origin`.
        target: What is forecast: a period, or a number of the race's periods after `round`.
        day: The day of publication, if a column gives it beside the round.
        custom: The measure that the publisher is known to use for such a column.
    """

    row: int
    value: Cell
    labels: Labels
    round: Stamp
    target: Stamp | int
    is_origin: bool = False
    day: Stamp | None = None
    custom: str = ""


@dataclass(frozen=True, eq=False)
class ForecastGrid:
    """`titles` are the texts above and in the corner, which may name the series or its measure."""

    table: Table
    cells: Sequence[GridCell]
    titles: Sequence[str]


def titles_above(table: Table, header: int) -> list[str]:
    titles = []
    for cells in table.rows[:header]:
        titles += [text_of(cell) for cell in cells if cell != ""]
    return titles


def column_named(table: Table, header: int, names: Collection[str]) -> int | None:
    for column, cell in enumerate(table.rows[header]):
        if fold(cell) in names:
            return column
    return None


def label_columns(table: Table, header: int) -> dict[str, int]:
    columns = {}
    for label, names in LABELS.items():
        column = column_named(table, header, names)
        if column is not None:
            columns[label] = column
    return columns


def labels_in(table: Table, row: int, columns: dict[str, int]) -> Labels:
    texts = {}
    for label, column in columns.items():
        text = undefused(text_of(table.cell(row, column)))
        if not text:
            raise InputError(f"{table.at(row)}: the {label} is empty.")
        texts[label] = text
    return Labels(**texts)


def dated_rows(table: Table, header: int, side: int, values: Sequence[int]) -> list[int]:
    """The rows with a date at the side. Those after them, such as outturns, are no forecasts."""
    below = range(header + 1, len(table.rows))
    dated = [row for row in below if is_date(table.cell(row, side))]
    passed = []
    for row in sorted(set(below) - set(dated)):
        if table.rows[row] == table.rows[header]:
            continue
        if not has_numbers(table.cell(row, column) for column in values):
            continue
        label = table.cell(row, side)
        is_inside = bool(dated) and dated[0] < row < dated[-1]
        if (is_inside or names_year(label)) and not _is_outcome(label):
            raise InputError(
                f"{table.at(row)}: {shown(label)} is not a date. Write 2010Q1 or March 2010."
            )
        passed.append(f"{table.lines[row]} ({shown(label)})")
    if passed:
        table.note(f"passed over, as having no date: row {listing(passed)}.", kind="skipped_rows")
    return dated


def names_year(label: Cell) -> bool:
    return isinstance(label, str) and bool(_WORD_AND_YEAR.search(label))


def _is_outcome(label: Cell) -> bool:
    return fold(label).startswith(("outturn", "outcome", "actual", "memo"))


def note_unread(
    table: Table, header: int, rows: Sequence[int], read: Collection[int | None]
) -> None:
    """Name the columns that hold something and are not read."""
    unread = []
    for column in range(max(len(table.rows[row]) for row in rows)):
        if column not in read and any(cell != "" for cell in table.column(column, rows)):
            unread.append(text_of(table.cell(header, column)) or str(column + 1))
    if unread:
        table.note(f"passed over: the column {listing(unread)}.", kind="unread_columns")
