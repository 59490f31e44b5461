"""Headings that hold a date and what is measured, as PxWeb's do: `Constant prices 2019K1`."""

import re

from macrorace.data.readers.dates import is_written_date
from macrorace.data.readers.numerals import has_numbers
from macrorace.data.readers.table import TOP, Cell, Table, text_of


def _halves(heading: Cell) -> tuple[str, str] | None:
    """The date at either end of a heading, and the rest."""
    words = text_of(heading).split(" ")
    splits = [(words[-n:], words[:-n]) for n in (2, 1)] + [(words[:n], words[n:]) for n in (2, 1)]
    halves = [(" ".join(date), " ".join(rest)) for date, rest in splits if rest]
    written = (pair for pair in halves if is_written_date(pair[0]))
    years = (pair for pair in halves if re.fullmatch(r"(19|20)\d\d", pair[0]))
    return next(written, None) or next(years, None)


def split_headings(table: Table) -> int | None:
    """Rewrite such a table with dates alone along the top, and give their row."""
    for header, cells in enumerate(table.rows[:TOP]):
        found = {column: pair for column, cell in enumerate(cells) if (pair := _halves(cell))}
        dates = list(dict.fromkeys(date for date, _ in found.values()))
        measures = list(dict.fromkeys(measure for _, measure in found.values()))
        where = {pair: column for column, pair in found.items()}
        # Every measure has every date, once.
        if len(dates) < 3 or not len(found) == len(where) == len(dates) * len(measures):
            continue
        start = min(found)
        if any(cells[column] != "" for column in range(start, len(cells)) if column not in found):
            continue
        rows = [*table.rows[:header], [*cells[:start], "contents", *dates]]
        lines = table.lines[: header + 1]
        for row in range(header + 1, len(table.rows)):
            if has_numbers(table.rows[row][start:]):
                for measure in measures:
                    values = (table.cell(row, where[date, measure]) for date in dates)
                    rows.append([*table.rows[row][:start], measure, *values])
                    lines.append(table.lines[row])
        table.rows, table.lines = rows, lines
        table.note(
            f"each heading in row {lines[header]} is split into a date and a name.",
            kind="split_headings",
        )
        return header
    return None
