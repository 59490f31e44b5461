"""A table with a column for each series."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import cast

import numpy as np

from macrorace.data.readers.dates import Stamp, Stamps, is_written_date, read_stamps
from macrorace.data.readers.layout.block import Block
from macrorace.data.readers.layout.headings import is_of_publication
from macrorace.data.readers.layout.names import distinct_names
from macrorace.data.readers.layout.sheet import Raw, Sheet, name_of
from macrorace.data.readers.numerals import is_missing, is_number, parse_number, parse_text_rows
from macrorace.data.readers.table import Cell, Table, fold, text_of
from macrorace.data.readers.words import QUARTER
from macrorace.files import undefused
from macrorace.spec import InputError
from macrorace.spec.scale import Transform
from macrorace.spec.wording import listing

_SERIES_KEY = re.compile(r"\(?([A-Z][A-Z0-9_]*(?:\.[A-Za-z0-9_]+){3,})\)?$")
# FRED-MD and FRED-QD: codes 1 to 3 difference the level, and 4 to 6 the log.
_FRED_CODES: dict[str, Transform] = {"1": "level", "2": "level", "3": "level"}

Columns = Mapping[int, Sequence[Cell]]


def read_wide(
    table: Table, block: Block, dated: Mapping[int, tuple[Stamps, Sequence[Cell]]]
) -> Sheet:
    """`dated` holds the dates and the cells of each column."""
    sheet = Sheet(table, wide=True)
    above = range(block.header, block.rows[0])
    codes = [row for row in above if fold(table.cell(row, 0)).rstrip(":") == "transform"]
    names = distinct_names(table, block.names, dated, range(block.rows[0]))
    for column, (dates, cells) in dated.items():
        parts = tuple(map(undefused, names[column]))
        title = parts[0] if len(parts) == 1 else name_of(parts)
        key = _SERIES_KEY.search(title) if len(parts) == 1 else None
        name = key[1] if key and (key.start() == 0 or key[0].startswith("(")) else title
        raw = Raw(name, dates, cells, labels=parts, column=column)
        if codes:
            raw.transform = _FRED_CODES.get(text_of(table.cell(codes[0], column)))
        sheet.keyed |= name != title
        sheet.series.append(raw)
    if codes:
        table.note(
            "series with transform codes 1 to 3 are modelled in levels.", kind="transform_codes"
        )
    last = next((c for c in reversed(list(dated)) if any(map(is_number, dated[c][1]))), None)
    if table.delimiter and last is not None and not sheet.keyed:
        _check_short_rows(table, block.rows, last + 1)
    return sheet


def parse_by_rows(sheet: Sheet, rows: list[int]) -> None:
    """Read the plain numbers of a wide text table in one go, which is five times faster."""
    columns = [raw.column or 0 for raw in sheet.series]
    start, stop = min(columns, default=0), max(columns, default=0) + 1
    texts = (cast("list[str]", sheet.table.rows[row][start:stop]) for row in rows)
    full = (
        cells if len(cells) == stop - start else cells + [""] * (stop - start - len(cells))
        for cells in texts
    )
    numbers = parse_text_rows(full, sheet.mark).reshape(len(rows), -1).T.copy()
    for raw, column in zip(sheet.series, columns, strict=True):
        raw.numbers = None if np.isinf(own := numbers[column - start]).any() else own


def side_by_side(
    table: Table, block: Block, columns: Columns, order: str | None
) -> dict[int, tuple[Stamps, Sequence[Cell]]]:
    """The dates and cells of each column, where each table has dates of its own on its left."""
    dated: dict[int, tuple[Stamps, Sequence[Cell]]] = {}
    for time, end in zip(block.times, [*block.times[1:], len(block.names)], strict=True):
        own = [column for column in columns if time < column < end]
        rows = [
            r for r in block.rows if not all(is_missing(table.cell(r, c)) for c in (time, *own))
        ]
        dates = Stamps.of(read_stamps(table, table.column(time, rows), rows, order), rows)
        dated |= {column: (dates, table.column(column, rows)) for column in own if rows}
    table.note(
        "it holds tables side by side; each series is dated by the column on its left.",
        kind="side_by_side",
    )
    return dated


def check_other_dates(
    table: Table, block: Block, stamps: list[Stamp], measures: list[int], order: str | None
) -> None:
    """Refuse other dates amid the series, which may be theirs, unless the rows are in step."""
    time = block.times[0]
    for column in sorted(set(range(max(measures, default=0))) - set(measures)):
        left, right = sorted((column, time))
        if not any(left < c < right for c in measures) or right > measures[-1]:
            continue
        places = [i for i, row in enumerate(block.rows) if not is_missing(table.cell(row, column))]
        rows = [block.rows[place] for place in places]
        cells = table.column(column, rows)
        if not all(map(is_written_date, cells)) or is_of_publication(
            table.cell(block.header, column)
        ):
            continue
        for place, other in zip(places, read_stamps(table, cells, rows, order), strict=True):
            step = 1 if other.step == stamps[place].step else QUARTER
            if other.month // step != stamps[place].month // step:
                raise InputError(
                    f"{table.at(block.rows[place])}: it is dated {stamps[place]} in column "
                    f"{time + 1} and {other} in column {column + 1}. Keep one column of dates, or "
                    "head each alike if it dates the series on its right."
                )


def _check_short_rows(table: Table, rows: list[int], width: int) -> None:
    """Rows may stop early where the last series pause. A lone one may have lost a cell instead."""
    runs = [list(run) for _, run in groupby(rows, key=lambda row: len(table.rows[row]) >= width)]
    short = [run for run in runs if len(table.rows[run[0]]) < width]
    for before, run in pairwise(runs[:-1]):
        if run in short and len(run) == 1 and _may_have_slipped(table, run[0], before[-1]):
            raise InputError(
                f"{table.at(run[0])}: there are {len(table.rows[run[0]])} cells, and {width} are "
                "needed. Leave an empty cell for each missing value."
            )
    if short:
        table.note(
            f"row {listing(table.lines[row] for run in short for row in run)}: fewer cells than "
            "names, so the last series are taken as missing there.",
            kind="short_rows",
        )


def _may_have_slipped(table: Table, row: int, full: int) -> bool:
    """Whether a short row's last value fits a later column as well as it does its own."""
    last = len(table.rows[row]) - 1
    cells = (table.rows[row][last], *table.rows[full][last:])
    value, own, *later = (parse_number(c, ".") or parse_number(c, ",") or 0.0 for c in cells)
    return last > 0 and any(abs(value - other) <= 2 * abs(value - own) for other in later)
