"""Finding the dates of a table: the column that they run down, or the row that they run along."""

import re
from itertools import islice, pairwise, takewhile
from statistics import median_low

from macrorace.data.readers.dates import (
    Stamp,
    is_date,
    is_numeric_date,
    is_written_date,
    try_stamps,
)
from macrorace.data.readers.layout.headings import REFERENCE, TIME_NAMES, is_of_publication
from macrorace.data.readers.numerals import has_numbers, is_number
from macrorace.data.readers.table import TOP, Cell, Table, fold, text_of
from macrorace.data.readers.words import QUARTER, YEAR, step_named
from macrorace.data.vocabulary import standard_name

_LEFT = 60
_YEAR = re.compile(r"(1[89]|20)\d\d(\.0)?")
# How sure it is that a column holds the dates, from the surest.
_NAMED, _LEADING, _NAMED_NUMBERS, _YEARS, _WRITTEN, _NUMBERS, _DOUBTFUL = range(7)


def find_axis(table: Table) -> tuple[int | None, int | None]:
    """The column of dates and None, or None and the row of dates. Two Nones if there are none."""
    ranked, header = _time_columns(table), _dated_header(table)
    if not ranked:
        return None, header
    rank, time = ranked[0]
    if header is not None and rank > _YEARS:
        vintages = rank >= _DOUBTFUL and is_of_publication(table.cell(header, time))
        if vintages or not _dates_lead(table, time, header):
            return None, header
    others = [column for rank, column in ranked[1:] if rank < _DOUBTFUL]
    if (period := next((c for c in others if _is_released(table, time, c)), None)) is not None:
        table.note(
            f"the dates in column {time + 1} follow the periods in column {period + 1}, and are "
            "taken as days of release.",
            kind="release_days",
        )
        time = period
    return _finest(table, time, others), None


def _time_columns(table: Table) -> list[tuple[int, int]]:
    """The columns that may hold the dates, each after its rank, the most likely first."""
    # Series may start long after the dates do.
    top = [
        *table.rows[:TOP],
        *islice((row for row in table.rows[TOP:] if has_numbers(row[1:])), TOP // 4),
    ]
    named: dict[int, int] = {}
    for cells in top:
        # Headings end where the numbers begin, or soon after.
        for column, cell in enumerate(cells if not has_numbers(cells[1:4]) else cells[:_LEFT]):
            if isinstance(cell, str) and cell[:1].isalpha() and fold(cell) in TIME_NAMES:
                named.setdefault(column, TIME_NAMES.index(fold(cell)))
    numbered = [_numbered(cells) for cells in top]
    ranked = []
    for column in {*range(_LEFT), *named, max(map(len, top)) - 1}:
        cells = [row[column] if column < len(row) else "" for row in top]
        beside = [c for c, at in zip(cells, numbered, strict=True) if at - {column} and c != ""]
        above = takewhile(lambda cell: not is_date(cell), cells)
        headings = [cell for cell in above if isinstance(cell, str) and cell[:1].isalpha()]
        rank = _rank(beside, headings, column in named, first=column == 0)
        if rank is not None:
            ranked.append((rank, named.get(column, len(TIME_NAMES)), column))
    return [(rank, column) for rank, _, column in sorted(ranked)]


def _numbered(cells: list[Cell]) -> set[int]:
    """The first two columns in which a row has numbers."""
    return set(islice((column for column, cell in enumerate(cells) if is_number(cell)), 2))


def _rank(beside: list[Cell], headings: list[str], named: bool, first: bool) -> int | None:
    """`beside` holds the column's cells in the rows that have numbers elsewhere."""
    written = sum(map(is_written_date, beside))
    yearly = any(step_named(heading) == YEAR for heading in headings)
    if not (written or named or yearly or (first and not any(map(standard_name, headings)))):
        return None
    numeric = list(filter(is_numeric_date, beside))
    if not written and not numeric:
        return None
    valid = len(try_stamps(numeric))
    if 2 * (written + valid) <= len(beside) or any(map(is_of_publication, headings[-1:])):
        return _DOUBTFUL + (not named) + (not written)
    if named:
        return _NAMED if written else _NAMED_NUMBERS
    if first and written:
        return _LEADING
    if yearly:
        return _YEARS
    return _WRITTEN if written else _NUMBERS


def _paired(table: Table, one: int, other: int) -> tuple[list[Stamp], list[Stamp]]:
    """The dates of two columns, from the distinct rows that have both."""
    cells = (table.column(column, range(len(table.rows))) for column in (one, other))
    dated = [pair for pair in dict.fromkeys(zip(*cells, strict=True)) if all(map(is_date, pair))]
    return try_stamps([pair[0] for pair in dated]), try_stamps([pair[1] for pair in dated])


def _is_released(table: Table, time: int, other: int) -> bool:
    """Whether `time` holds days of release, each within a year after the other column's period."""
    days, periods = _paired(table, time, other)
    odd = [sum(1 < stamp.day < 28 for stamp in stamps) for stamps in (days, periods)]
    above = table.column(other, range(min(_LEFT, len(table.rows))))
    headed = any(REFERENCE.fullmatch(fold(cell)) for cell in above)
    if not periods or odd[1] or not (headed or 2 * odd[0] > len(days)):
        return False
    delays = (day.month - p.month - p.step for day, p in zip(days, periods, strict=True))
    return all(0 <= delay < YEAR for delay in delays) and 2 * len(set(periods)) > len(set(days))


def _finest(table: Table, time: int, others: list[int]) -> int:
    """`time`, unless another column divides its periods, as months do a column of quarters."""
    for other in others:
        coarse, fine = _paired(table, time, other)
        starts = sorted({stamp.month for stamp in coarse})
        if not fine or not coarse or 2 * len({stamp.month for stamp in fine}) < 3 * len(starts):
            continue
        step = max(coarse[0].step, min((b - a for a, b in pairwise(starts)), default=QUARTER))
        if all(a.month // step == b.month // step for a, b in zip(coarse, fine, strict=True)):
            time = other
    return time


def _dated_header(table: Table) -> int | None:
    """The row along which the dates run, if any does."""

    def dates(cells: list[Cell]) -> int:
        texts = list(map(text_of, cells[:TOP]))
        years = [int(text[:4]) for text in texts if _YEAR.fullmatch(text)]
        in_turn = {b - a for a, b in pairwise(years)} in ({1}, {-1})
        # A few years in turn may be values, unless they are all the numbers in their row.
        alone = in_turn and (len(years) > 3 or sum(map(is_number, texts)) == len(years))
        return sum(map(is_written_date, texts)) + alone * len(years)

    rows = table.rows[: min(_LEFT, len(table.rows) - 1)]
    counts = [dates(cells) for cells in rows]
    return counts.index(max(counts)) if counts and max(counts) > 1 else None


def _run(cells: list[Cell]) -> int:
    """How many distinct dates the cells hold, if they follow each other as periods do."""
    months = sorted({stamp.month for stamp in try_stamps(list(filter(is_date, cells)))})
    gaps = [b - a for a, b in pairwise(months)]
    return len(months) if gaps and median_low(gaps) <= YEAR else 0


def _dates_lead(table: Table, time: int, header: int) -> bool:
    """Whether the dates down a column are the periods, and those in a row vintages or starts."""
    # A header of dates from its first cell on is not a row of data, but a row with two dates is.
    first = header + (not has_numbers(table.rows[header]))
    below = table.column(time, range(first, min(len(table.rows), header + TOP)))
    if time == 0 and any(map(is_written_date, below)):
        return True
    along = [cell for column, cell in enumerate(table.rows[header][:TOP]) if column != time]
    if time == 0 and not any(map(is_numeric_date, along)):
        return _run(below) > 2
    return _run(below) > 2 and _run(along) < 3
