"""Dates whose year stands apart from their quarter or month. The table is rewritten whole.

The halves may fill two columns or two rows, share one (`2019 Q1`, `Q2`, ...), or span a grid
with one half down the side and the other along the top.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile

from macrorace.data.readers.dates import is_written_date, try_stamps, written_period
from macrorace.data.readers.layout.headings import FISCAL, TIME_NAMES
from macrorace.data.readers.layout.years import late_years
from macrorace.data.readers.numerals import has_numbers, is_number
from macrorace.data.readers.table import TOP, Cell, Table, fold, text_of
from macrorace.data.readers.words import (
    MONTH,
    QUARTER,
    YEAR,
    count_of,
    is_other_span,
    names_part,
    part_of_year,
    step_named,
)
from macrorace.spec import InputError

Line = Sequence[Cell]
# By place in a line: the length in months and the number of a part of the year.
Parts = dict[int, tuple[int, int]]

_YEAR = re.compile(r"((?:1[6-9]|2[0-3])\d\d)(?:\.0)?\s*(?:\*+|\(?[^\W\d]\)?\.?)?")
# Dates stand among the first columns or rows, or in the last few columns.
_NEAR = 24
_LETTERS = {"q": "Q", "quarterly": "Q", "m": "M", "monthly": "M"}


def join_dates(table: Table) -> None:
    """Give every value one cell that holds its whole date, if the table holds it in halves."""
    columns, rows = _near(table)
    if _lift_years(table, columns, down=True) or _lift_years(table, rows, down=False):
        table.note("each year is written amid or after its quarters or months.", kind="years_amid")
        columns, rows = _near(table)
    if _join_columns(table, columns) or _join_rows(table, rows):
        table.note(
            "each quarter or month is joined to the year that stands apart from it.",
            kind="years_apart",
        )
    else:
        _unfold_grid(table, columns, rows)


def _near(table: Table) -> tuple[dict[int, Line], dict[int, Line]]:
    """The starts of the columns and rows that may hold dates."""
    # In a table sorted by month, the first rows may all be Januaries.
    top = [
        *range(min(TOP, len(table.rows))),
        *range(TOP, len(table.rows), len(table.rows) // 24 + 1),
    ]
    width = max(len(table.rows[row]) for row in top)
    near = (column for column in range(width) if column < _NEAR or column >= width - 4)
    columns: dict[int, Line] = {column: table.column(column, top) for column in near}
    return columns, {row: cells[:TOP] for row, cells in enumerate(table.rows[:_NEAR])}


def _year(cell: Cell) -> str | None:
    found = _YEAR.fullmatch(text_of(cell))
    return found[1] if found else None


def _written(year: str, part: tuple[int, int]) -> str:
    return year + {YEAR: "", QUARTER: f"Q{part[1]}", MONTH: f"M{part[1]:02}"}[part[0]]


def _heading(line: Line) -> int | None:
    """The months that a line's heading names, if it is a word such as `Year` or `Monat`."""
    words = takewhile(lambda cell: not is_number(cell), line[:_NEAR])
    # A single letter may be a variable, or a code for the frequency.
    steps = (
        step_named(word) for word in map(text_of, words) if len(word) > 1 or not word.isascii()
    )
    return next(filter(None, steps), None)


def _parts(line: Line, step: int | None = None) -> Parts:
    """The quarters or months in a line. Bare numbers count as periods of `step` months."""
    parts = {}
    for place, text in enumerate(map(text_of, line)):
        if step and (count := count_of(text)):
            parts[place] = step, count
        elif 0 < len(text) < 30 and not is_number(text) and (part := part_of_year(text)):
            parts[place] = part
    return parts


def _bare_step(line: Line) -> int | None:
    """What the bare numbers of a line count, by its heading or by the way they go round."""
    counts = [count for cell in line[:TOP] if (count := count_of(text_of(cell)))]
    turns = [(a, b) for a, b in pairwise(counts) if a != b]
    letter = {"q": QUARTER, "m": MONTH}.get(fold(line[0])) if turns else None
    if (step := _heading(line) or letter) and step != YEAR:
        return (
            step
            if counts and 5 * sum(step * count > YEAR for count in counts) < len(counts)
            else None
        )
    first = next((place for place, cell in enumerate(line) if count_of(text_of(cell))), 0)
    # Regions and sectors are numbered too, under a heading of their own.
    words = [cell for cell in line[:first] if cell != "" and not _year_of_date(cell)]
    timed = not words or fold(words[-1]) in TIME_NAMES or names_part(text_of(words[-1]))
    if not turns or not timed:
        return None
    if max(counts) <= 4 and ("II" in line or "IV" in line):
        return QUARTER
    if len(turns) < 4 or (last := max(counts)) not in (4, YEAR):
        return None
    # Under a heading of time, the count may start again at any point: so does the next series.
    forward = {(b - a) % last for a, b in turns if not words or b != 1}
    return YEAR // last if forward in ({1}, {last - 1}) else None


def _is_measurement(cell: Cell) -> bool:
    return len(text_of(cell)) > 4 and is_number(cell)


def _lines_of_parts(lines: dict[int, Line]) -> list[tuple[int, int | None, Parts]]:
    """The lines that hold quarters or months and little else, months first."""
    found = []
    for index, line in lines.items():
        if 2 * sum(map(_is_measurement, line[-8:])) > len(line[-8:]):
            continue
        step = _bare_step(line)
        parts = _parts(line, step)
        places = [place for place, part in parts.items() if part[0] != YEAR]
        if not places or places[0] >= TOP:
            continue
        between = range(places[0], places[-1] + 1)
        odd = [text_of(line[place]) for place in between if place not in parts]
        filled = len(between) - sum(not text or is_other_span(text) for text in odd)
        distinct = {text_of(line[place]) for place in places}
        headed = step or _is_headed_as_time(line, places[0])
        # M1, M2 and M3 are money.
        enough = len(distinct) > 1 and not distinct <= {"M1", "M2", "M3", "M4"}
        if (headed or enough) and 3 * len(parts) >= 2 * filled:
            kept = {place: part for place, part in parts.items() if place >= places[0] - 1}
            found.append((parts[places[0]][0], index, step, kept))
    return [entry[1:] for entry in sorted(found, key=lambda entry: entry[0])]


def _pair(lines: dict[int, Line]) -> tuple[int, int, int | None, int] | None:
    """The lines of years and of their parts, what bare numbers count, and the first place."""
    for index, step, parts in _lines_of_parts(lines):
        places = [place for place, part in parts.items() if part[0] != YEAR]
        first = places[0]
        worded = not is_number(lines[index][first])
        if worded and (before := _year_before(lines[index], first)) is not None:
            return index, index, step, before
        for other in sorted(lines.keys() - {index}, key=lambda other: (abs(other - index), other)):
            line = [*lines[other], *[""] * len(lines[index]), ""]
            cells = [line[place] for place in places if line[place] != ""]
            start = first - (line[first] == "")
            if _divides_quarters(line, parts, places):
                return other, index, step, first
            if not _year(line[start]) or 5 * len(_years(cells)) < 4 * len(cells):
                continue
            repeat = len(set(cells)) <= max(2, len(places) - 1)
            beside = -2 <= other - index <= 1 and 2 * len(set(cells)) <= len(places) + 2
            if _heading(line) == YEAR and (repeat or _heading(lines[index])):
                return other, index, step, start
            timed = repeat and _is_headed_as_time(line, first)
            if (beside or timed) and not _is_dated(lines, first, (index, other)):
                return other, index, step, start
    return None


def _divides_quarters(line: Line, parts: Parts, places: list[int]) -> bool:
    """Whether a line holds whole quarters, such as 2019Q1, and the parts are their months."""
    quarters = (written_period(text_of(line[place]), monthly=False) for place in places)
    return len({line[place] for place in places}) < len(places) and all(
        quarter
        and (quarter.step, parts[place][0]) == (QUARTER, MONTH)
        and quarter.month % YEAR // QUARTER == (parts[place][1] - 1) // QUARTER
        for place, quarter in zip(places, quarters, strict=True)
    )


def _year_before(line: Line, first: int) -> int | None:
    """The place of a year, or of a whole date, that comes just before a line's first part."""
    before = [place for place in range(first) if line[place] != ""][-1:]
    return next((place for place in before if _year_of_date(line[place])), None)


def _year_of_date(cell: Cell) -> str | None:
    stamp = written_period(text_of(cell), monthly=False)
    return str(stamp.month // YEAR) if stamp else _year(cell)


def _is_headed_as_time(line: Line, first: int) -> bool:
    return any(fold(cell) in TIME_NAMES for cell in line[:first])


def _is_dated(lines: dict[int, Line], place: int, besides: tuple[int, int]) -> bool:
    """Whether a whole date stands at the place already, under a heading that says so."""
    return any(
        place < len(line) and is_written_date(line[place]) and _is_headed_as_time(line, place)
        for index, line in lines.items()
        if index not in besides
    )


def _is_date_in(year: str, cell: Cell) -> bool:
    """Whether a cell among the months gives its year again: `Dec-20` beside 2020."""
    stamps = try_stamps([cell]) if is_written_date(cell) else []
    return any(str(stamp.month // YEAR) == year for stamp in stamps)


def _joined(years: Line, line: Line, step: int | None, start: int) -> Iterator[tuple[int, str]]:
    """The whole date at each place from `start` on. A year holds until the next is given."""
    parts, year = _parts(line, step), ""
    for place in range(start, len(line)):
        own = _year_of_date(years[place])
        year = own or year
        if place in parts and (own or years[place] in ("", line[place])):
            yield place, _written(year, parts[place])
        elif years is not line and _is_date_in(year, line[place]):
            yield place, text_of(line[place])
        elif years is not line and line[place] != "" and (own or is_other_span(str(line[place]))):
            # Left to be passed over as a subtotal, or refused as no date.
            yield place, f"{year} {text_of(line[place])}?"


def _put(cells: list[Cell], place: int, cell: Cell) -> None:
    cells += [""] * (place + 1 - len(cells))
    cells[place] = cell


def _lift_years(table: Table, lines: dict[int, Line], *, down: bool) -> bool:
    """Move each year to its first quarter or month, if it is centred on them or follows them."""

    def whole(index: int) -> Line:
        return table.column(index, range(len(table.rows))) if down else table.rows[index]

    def put(index: int, place: int, cell: Cell) -> None:
        _put(table.rows[place if down else index], index if down else place, cell)

    for index, step, _ in _lines_of_parts({i: lines[i] for i in lines if i < _NEAR // 3})[:1]:
        parts = {at: part for at, part in _parts(whole(index), step).items() if part[0] != YEAR}
        counts = {place: count for place, (_, count) in parts.items()}
        for other in (index, index - 1)[: index + 1]:
            line = [*whole(other), *[""] * min(counts)]
            if not (late := late_years(counts, _years(line))):
                continue
            if (before := _year_before(line, min(counts))) is not None:
                last = late[max(late)][0]
                if _year(line[before]) and last > max(counts):
                    _check_last_year(table, other, last, down=down)
                return False
            for start, (place, year) in late.items():
                if other != index:
                    put(other, place, "")
                put(other, start, _written(year, parts[start]) if other == index else year)
            return True
    return False


def _check_last_year(table: Table, index: int, place: int, *, down: bool) -> None:
    """A year with a value and no parts after it may be the total of the parts before it."""
    beside = table.rows[place][index + 1 :] if down else _below(table, index, place)
    if has_numbers(beside):
        raise InputError(
            f"{table.at(place if down else index)}: years stand both before and after the quarters "
            "or months. Remove the first years if each follows its parts, or else the last."
        )


def _with_units(table: Table, counts: Line, start: int) -> Line:
    """Bare numbers as `Q1` or `M1`, where a column gives the frequency of each row."""
    headings = [fold(cell) for cell in table.rows[start - 1]] if start else []
    for column in (c for c, name in enumerate(headings) if name in ("freq", "frequency")):
        units = (_LETTERS.get(fold(table.cell(row, column)), "") for row in range(len(counts)))
        return [
            unit + text_of(cell) if is_number(cell) else cell
            for unit, cell in zip(units, counts, strict=True)
        ]
    return counts


def _join_columns(table: Table, columns: dict[int, Line]) -> bool:
    if (found := _pair(columns)) is None:
        return False
    year, part, step, start = found
    lines = {column: table.column(column, range(len(table.rows))) for column in (year, part)}
    counts = _with_units(table, lines[part], start) if step else lines[part]
    for row, date in _joined(lines[year], counts, step, start):
        _put(table.rows[row], part, "")
        table.rows[row][year] = date
    above = [row for row in range(start) if lines[part][row] != ""]
    worded = [row for row in above if any(_heading([lines[c][row]]) for c in (year, part))]
    for header in (worded or above)[-1:] if year != part else ():
        cells = table.rows[header]
        fiscal = [cell for cell in (cells[year], cells[part]) if FISCAL.search(fold(cell))]
        cells[year], cells[part] = (*fiscal, TIME_NAMES[0])[0], ""
    return True


def _join_rows(table: Table, rows: dict[int, Line]) -> bool:
    if (found := _pair(rows)) is None or abs(found[0] - found[1]) > 2:
        return False
    year, part, step, start = found
    width = max(len(table.rows[year]), len(table.rows[part]))
    lines = {row: [table.cell(row, column) for column in range(width)] for row in (year, part)}
    joined = [
        a if a != "" and b == "" else b for a, b in zip(lines[year], lines[part], strict=True)
    ]
    for column, date in _joined(lines[year], lines[part], step, start):
        joined[column] = date
    table.rows[part] = joined
    if year != part:
        del table.rows[year], table.lines[year]
    return True


def _unfold_grid(table: Table, columns: dict[int, Line], rows: dict[int, Line]) -> None:
    """Stack a grid of years by quarters or months into columns of dates and values."""
    for header, cells in rows.items():
        if any(map(_is_measurement, cells[1:4])):
            continue
        # Numbers from 1 to 4 may as well be horizons.
        counted = "IV" in cells or {"1", "12"} <= set(map(text_of, cells))
        parts = _parts(cells, _bare_step(cells[1:]) if counted else None)
        steps = [part[0] for part in set(parts.values())]
        below = {column: line[header + 1 :] for column, line in columns.items()}
        if steps.count(QUARTER) == 4 or steps.count(MONTH) == YEAR:
            first = min(place for place, part in parts.items() if part[0] != YEAR)
            for side in (c for c in below if c < first and _years(below[c][:3])):
                parts = {place: part for place, part in parts.items() if place > side}
                return _stack(table, header, side, parts, _years(_below(table, header, side)))
        elif len(years := _years(table.rows[header])) > 1 and _in_turn(list(years.values())):
            left = {column: line for column, line in columns.items() if column < min(years)}
            for side, step, _ in _lines_of_parts(left)[:1]:
                return _stack(table, header, side, years, _parts(_below(table, header, side), step))
    return None


def _years(line: Line) -> dict[int, str]:
    return {place: year for place, cell in enumerate(line) if (year := _year(cell))}


def _in_turn(years: list[str]) -> bool:
    return {int(b) - int(a) for a, b in pairwise(years)} in ({1}, {-1})


def _below(table: Table, header: int, column: int) -> list[Cell]:
    return table.column(column, range(header + 1, len(table.rows)))


def _stack(
    table: Table,
    header: int,
    side: int,
    along: Parts | dict[int, str],
    down: Parts | dict[int, str],
) -> None:
    keys = [c for c in range(min(along)) if c != side and table.cell(header, c) != ""]
    corner = table.cell(header, side)
    names = [corner if FISCAL.search(fold(corner)) else TIME_NAMES[0], "value"]
    rows = [*table.rows[:header], [*names, *(table.cell(header, key) for key in keys)]]
    lines = table.lines[: header + 1]
    for place, one in down.items():
        row = header + 1 + place
        for column, other in along.items():
            year, part = (one, other) if isinstance(one, str) else (other, one)
            assert isinstance(year, str)
            assert not isinstance(part, str)
            rows.append([_written(year, part), *(table.cell(row, c) for c in (column, *keys))])
            lines.append(table.lines[row])
    table.rows, table.lines = rows, lines
    table.note(
        "it is a grid with a year on one side, and a quarter or month on the other.", kind="grid"
    )
