"""When each value of a table was published: by its column's name, or by dates in its row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from macrorace.data.readers.dates import Stamp, is_date, is_written_date, read_stamps
from macrorace.data.readers.layout import sheet_of
from macrorace.data.readers.layout.block import Block
from macrorace.data.readers.layout.headings import VALID_UNTIL, VALUE, VINTAGE
from macrorace.data.readers.layout.sheet import Raw, Sheet, name_of
from macrorace.data.readers.numerals import is_missing, is_text
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.table import Table, fold, shown, text_of
from macrorace.spec import InputError

MAX_VINTAGES = 20_000

# A date after a series code: ROUTPUT65Q4 (Philadelphia Fed) or GDPC1_20200130 (ALFRED).
_DATE_AT_END = re.compile(
    r"(?:(?:19|20)?\d\d[-_:]?[QM]\d\d?|(?:19|20)\d{6}|\d{4}[-_]\d\d(?:[-_]\d\d)?)$", re.I
)


@dataclass(frozen=True, eq=False)
class Publication:
    """One series as it was published on one date."""

    published: Stamp
    sheet: Sheet
    raw: Raw


def publications(
    table: Table, block: Block | InputError, options: ReadOptions
) -> Iterator[Publication]:
    """Each series of a table, once for each date of publication. Its name is without the date."""
    if isinstance(block, Block) and block.times and (aside := _publication_columns(table, block)):
        return _by_row(sheet_of(table, block, options, aside), block.rows, aside, options.dates)
    return _by_label(sheet_of(table, block, options), options.dates)


def _publication_columns(table: Table, block: Block) -> list[int]:
    """The column that dates each row's publication, and the one that ends its validity, if any."""
    names = {c: fold(name) for c, name in enumerate(block.names) if c not in block.times}
    starts = [column for column, name in names.items() if VINTAGE.fullmatch(name)]
    periods = table.column(block.times[0], block.rows)
    for column in names if not starts and len(set(periods)) < len(periods) else ():
        cells = table.column(column, block.rows)
        follows = len(set(zip(periods, cells, strict=True))) == len(set(periods))
        if not follows and all(map(is_written_date, set(cells))):
            starts.append(column)
    starts.sort(key=lambda column: "vintage" not in names[column])
    ends = [column for column, name in names.items() if VALID_UNTIL.fullmatch(name)]
    return [starts[0], *ends[:1]] if starts else []


def _by_label(sheet: Sheet, order: str | None) -> Iterator[Publication]:
    """Vintages that each have a column or a row, with the date in its name."""
    dated = []
    for raw in sheet.series:
        parts = raw.parts or (raw.name,)
        dates = [part for part in parts if is_date(part) and not _has_code(part)]
        if dates:
            dated.append((dates[0], raw, [part for part in parts if part != dates[0]]))
        elif found := _DATE_AT_END.search(parts[-1]):
            code = parts[-1][: found.start()].rstrip("_-. ")
            dated.append((found[0].replace("_", "-"), raw, [*parts[:-1], code]))
        elif not is_text(raw.cells):
            raise InputError(
                f"{sheet.table.source}: {shown(raw.name)} is not a date of publication. A vintage "
                "table has a column for each vintage, headed 2005Q1, 2005-02 or 2005-02-15, or the "
                "columns variable, period, vintage and value."
            )
    rows = [0 if sheet.wide else int(raw.dates.rows[0]) for _, raw, _ in dated]
    stamps = read_stamps(sheet.table, [label for label, _, _ in dated], rows, order)
    for stamp, (_, raw, codes) in zip(stamps, dated, strict=True):
        parts = tuple(codes) if raw.parts else ()
        yield Publication(stamp, sheet, replace(raw, name=name_of(codes), parts=parts))


def _has_code(label: str) -> bool:
    """M165Q4 is M1 in 1965Q4."""
    found = _DATE_AT_END.search(label)
    return bool(found and label[0].isalpha() and found.start())


def _by_row(
    sheet: Sheet, rows: list[int], aside: list[int], order: str | None
) -> Iterator[Publication]:
    """Vintages whose date stands in each row. With a second date, a row holds until then."""
    table = sheet.table

    def dates_in(column: int, rows: list[int]) -> dict[int, Stamp]:
        return dict(
            zip(rows, read_stamps(table, table.column(column, rows), rows, order), strict=True)
        )

    count = len(set(table.column(aside[0], rows)))
    if count > MAX_VINTAGES:
        raise InputError(
            f"{table.source} has {count:,} dates of publication, and may have at most "
            f"{MAX_VINTAGES:,}. Keep one vintage a month."
        )
    starts = ends = dates_in(aside[0], rows)
    for column in aside[1:]:
        ends = dates_in(column, [r for r in rows if not _is_open(text_of(table.cell(r, column)))])
    for raw in (raw for raw in sheet.series if not is_text(raw.cells)):
        own, months = raw.dates.rows.tolist(), raw.dates.months
        since = np.array([_day(starts[row]) for row in own])
        until = np.array([_day(ends[row]) if row in ends else np.inf for row in own])
        name = "" if VALUE.fullmatch(fold(raw.name)) and not raw.parts else raw.name
        for stamp in dict.fromkeys(starts[row] for row in own):
            day = _day(stamp)
            # Some logs end a row on the day when the next one starts.
            older = (since < day) & (day <= until) & ~np.isin(months, months[since == day])
            places = np.flatnonzero((since == day) | older)
            cells = [raw.cells[place] for place in places.tolist()]
            part = replace(raw, name=name, dates=raw.dates.take(places), cells=cells, numbers=None)
            yield Publication(stamp, sheet, part)


def _is_open(end: str) -> bool:
    return is_missing(end) or bool(re.search(r"\b9999\b|^2262|^2958465$", end))


def _day(stamp: Stamp) -> int:
    return 32 * stamp.month + stamp.day
