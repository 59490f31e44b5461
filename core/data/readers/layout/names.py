"""The names of a table's columns, among titles, group names and units."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import accumulate

from macrorace.data.readers.layout.headings import TIME_NAMES, is_unit
from macrorace.data.readers.numerals import has_numbers, is_number
from macrorace.data.readers.table import Table, carry, fold, text_of
from macrorace.data.readers.words import step_named
from macrorace.data.vocabulary import standard_name
from macrorace.spec import InputError


def header_row(table: Table, first: int, time: int) -> int:
    """The row of names, given the first row of data and the column of dates."""
    filled = [c for c, cell in enumerate(table.rows[first]) if c != time and cell != ""]
    numeric = [column for column in filled if is_number(table.cell(first, column))]

    def labels(row: int) -> list[str]:
        return [text_of(c) for i, c in enumerate(table.rows[row]) if i != time and c != ""]

    def merit(row: int) -> tuple[int, ...]:
        corner, names = fold(table.cell(row, time)), labels(row)
        return (
            sum(standard_name(name) is not None for name in names),
            not all(map(is_number, names)),
            not all(len(name) > 2 and step_named(name) for name in names),
            corner in TIME_NAMES and not any(name.endswith(":") for name in names),
            not all(map(is_unit, names)),
            len(set(names)),
            all(table.cell(row, column) != "" for column in numeric),
            all(cell == "" for cell in table.rows[row][: time + 1]),
            not any(" " in text_of(cell) for cell in table.rows[row][time + 1 :]),
        )

    full = [row for row in range(first) if 2 * len(labels(row)) >= max(len(filled), 1)]
    candidates = full or [row for row in range(first) if labels(row)]
    if not candidates:
        raise InputError(f"{table.at(first)}: there is no row of series names above the data.")
    return max(candidates, key=merit)


def column_names(table: Table, header: int, first: int, time: int) -> list[str]:
    """The header's names. A cell merged with the one above or below leaves its name there."""
    names = [text_of(cell) for cell in table.rows[header]]
    # Growth rates start a year after their levels.
    early = range(first, min(first + 13, len(table.rows)))
    for row in (header - 1, header + 1):
        if 0 <= row < first:
            # A workbook may or may not store the empty cells at the end of a row.
            for column in range(max(len(table.rows[each]) for each in (row, *early))):
                cell = table.cell(row, column)
                names += [""] * (column >= len(names) and table.delimiter is None)
                empty = column < len(names) and not names[column] and column not in (0, time)
                if empty and not is_number(cell) and has_numbers(table.column(column, early)):
                    names[column] = text_of(cell)
                    # A name with empty cells after it is a group's, over names of its own.
                    own = text_of(table.cell(row, column - 1))
                    if row > header and own and not own.endswith(":"):
                        names[column - 1] = own if column - 1 != time else names[time]
    return names


def distinct_names(
    table: Table, names: Sequence[str], columns: Collection[int], rows: range
) -> dict[int, tuple[str, ...]]:
    """The parts of each column's name. One that repeats is told apart by the other `rows`."""
    counts = Counter(names[column] for column in columns)
    repeated = [column for column in columns if counts[names[column]] > 1]
    parts: dict[int, tuple[str, ...]] = {column: (names[column],) for column in columns}
    if not repeated:
        return parts
    # The name of a group stands over its first column only.
    groups = {
        row: list(accumulate((text_of(table.cell(row, c)) for c in range(len(names))), carry))
        for row in rows
    }

    def count(chosen: list[int]) -> int:
        return len({(names[c], *(groups[row][c] for row in chosen)) for c in repeated})

    def merit(row: int) -> tuple[int, ...]:
        texts = [groups[row][column] for column in repeated]
        return all(texts), count([*chosen, row]), not any(map(is_number, texts))

    chosen: list[int] = []
    while useful := [row for row in groups if count([*chosen, row]) > count(chosen)]:
        chosen.append(max(useful, key=merit))
    if chosen:
        # A heading that all share, such as `value`, says nothing.
        shared = len(counts) == 1 and standard_name(names[repeated[0]]) is None
        for column in repeated:
            parts[column] = (
                *(groups[row][column] for row in sorted(chosen)),
                *parts[column][shared:],
            )
        lines = " and ".join(str(table.lines[row]) for row in sorted(chosen))
        table.note(f"names that repeat are told apart by row {lines}.", kind="names_from_rows")
    return parts
