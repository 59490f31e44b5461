"""Splitting a panel by one of its columns, into a table for each economy.

The rows are divided before their dates and numbers are read. So each part reads like a file of
one economy, in any layout, and a fault in one part leaves the others.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from macrorace.data.country_names import country_name
from macrorace.data.readers.dates import is_date
from macrorace.data.readers.excerpt import Excerpt
from macrorace.data.readers.formats import Source, is_about_data, open_tables
from macrorace.data.readers.layout.keys import names_series
from macrorace.data.readers.numerals import has_numbers, is_missing, is_number
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.sheets import side_tables
from macrorace.data.readers.table import TOP, Cell, Table, fold, text_of
from macrorace.data.sources import countries
from macrorace.spec import InputError, Note
from macrorace.spec.wording import listing

# Eurostat packs its dimensions into the first cell of each row, under `freq,unit,geo\TIME_PERIOD`.
_PACKED = re.compile(r"(.+)\\time(_period)?")
# SDMX with labels writes `DE:Germany`, under `geo` or `REF_AREA: Reference area`.
_CODE_AND_LABEL = re.compile(r"([A-Z0-9_-]+): ?(\S.*)")
_COUNTRY_HEADINGS = ("geo", "REF_AREA", "LOCATION", "Country Code", "Country Name", "ISO")
_OF_NAMES = re.compile(r".*(name|label|country|area|entity|economy).*")
_OF_CODES = re.compile(r"(.*_)?(code|id|iso\w*|ifs|m49)")


@dataclass(frozen=True, eq=False)
class SplitPanel:
    """By each value of the column: its rows, and its name in words."""

    parts: Mapping[str, Excerpt]
    labels: Mapping[str, str]
    notes: Sequence[Note]


@dataclass(frozen=True, eq=False)
class _KeyColumn:
    """Where the column stands. `piece` is its place within a packed cell."""

    table: Table
    header: int
    column: int
    piece: int | None = None

    def value(self, row: int) -> str:
        text = text_of(self.table.cell(row, self.column))
        if self.piece is None:
            return text
        pieces = text.split(",")
        return pieces[self.piece].strip() if self.piece < len(pieces) else ""


def split_panel(
    source: Source, by: str, options: ReadOptions, *, beside_data: bool = False
) -> SplitPanel | None:
    """The source's rows for each value in the column `by`, or None if it has no such column.

    For a source `beside_data`, `--sheet` may be meant for another file.
    """
    if countries.is_named(source):
        source = countries.panel()
    if beside_data:
        tables = side_tables(source, options, lambda table: _has_column(table, by))
    else:
        tables = open_tables(source, options)
    key = _find_column(tables, by)
    if key is None and fold(by) == "country":
        key = _publishers_column(tables)
    if key is None:
        return None
    table = key.table
    above, groups = _group_rows(key, by)
    if not groups:
        raise InputError(f"{table.at(key.header)}: the column {by} is empty.")
    companions = _companions(key, groups)
    keyed = _series_keys(key, groups, companions)
    credit = source.credit if isinstance(source, Excerpt) else ""
    parts = {}
    labels = {}
    for value, rows in groups.items():
        code, label = _code_and_label(key, value, rows[0], companions)
        if code in parts:
            raise InputError(f"{table.at(rows[0])}: {code} has two labels. Give it one.")
        labels[code] = label or country_name(by, code) or code
        for column in keyed:
            for row in rows:
                table.rows[row][column] = _without_code(table.rows[row][column], value)
        own = _without_columns(key, [*above, *rows], companions)
        parts[code] = Excerpt(own, PurePath(table.source).name, credit)
    return SplitPanel(parts, labels, tuple(table.notes))


def headings(source: Source, options: ReadOptions) -> list[str]:
    """The likely column names of a source, for a message."""
    if countries.is_named(source):
        source = countries.panel()
    top = open_tables(source, options)[0].rows[:TOP]
    widest = max(top, key=lambda cells: sum(not is_number(cell) and cell != "" for cell in cells))
    names = [text_of(cell) for cell in widest if cell != "" and not is_date(cell)]
    packed = _PACKED.fullmatch(fold(names[0])) if names else None
    return packed[1].split(",") if packed else names


def _has_column(table: Table, by: str) -> bool:
    if _column_of(table, by):
        return True
    return fold(by) == "country" and _publishers_column([table]) is not None


def _find_column(tables: Sequence[Table], by: str) -> _KeyColumn | None:
    found = []
    for table in tables:
        key = _column_of(table, by)
        if key and not (len(tables) > 1 and is_about_data(table.title)):
            found.append(key)
    if len(found) > 1:
        names = listing(key.table.title for key in found)
        raise InputError(f"{tables[0].book} has a column {by} on {names}. Choose one with --sheet.")
    return found[0] if found else None


def _publishers_column(tables: Sequence[Table]) -> _KeyColumn | None:
    for heading in _COUNTRY_HEADINGS:
        key = _find_column(tables, heading)
        if key:
            key.table.note(f"the countries are in the column {heading}.", kind="country_column")
            return key
    return None


def _column_of(table: Table, by: str) -> _KeyColumn | None:
    """The first heading of that name in a row as wide as the table, and so in no preamble."""
    widest = max(len(cells) for cells in table.rows[:TOP])
    for row, cells in enumerate(table.rows[:TOP]):
        names = [fold(cell) for cell in cells]
        packed = _PACKED.fullmatch(names[0])
        if packed and fold(by) in packed[1].split(","):
            return _KeyColumn(table, row, 0, packed[1].split(",").index(fold(by)))
        if sum(name != "" for name in names) < min(widest, 3):
            continue
        # A code and its label may have the same name in different case.
        if by in cells:
            return _KeyColumn(table, row, cells.index(by))
        for column, name in enumerate(names):
            if fold(by) in (name, name.partition(":")[0]):
                return _KeyColumn(table, row, column)
    return None


def _group_rows(key: _KeyColumn, by: str) -> tuple[list[int], dict[str, list[int]]]:
    """The rows above the data, which every part keeps, and those of each value."""
    table = key.table
    above = list(range(key.header + 1))
    groups: dict[str, list[int]] = {}
    unnamed: list[tuple[int, str]] = []
    latest = ""
    for row in range(key.header + 1, len(table.rows)):
        cells = table.rows[row]
        value = key.value(row)
        is_footnote = sum(cell != "" for cell in cells) == 1 and not has_numbers(cells)
        if cells == table.rows[key.header] or is_footnote:
            continue
        if value:
            groups.setdefault(value, []).append(row)
            latest = value
        elif has_numbers(cells):
            unnamed.append((row, latest))
        elif not groups:
            above.append(row)
    named_once = all(len(rows) == 1 for rows in groups.values())
    if unnamed and named_once and len(unnamed) >= len(groups) and unnamed[0][1]:
        for row, value in unnamed:
            groups[value].append(row)
        table.note(f"an empty {by} is taken to repeat the one above it.", kind="repeated_keys")
    elif unnamed:
        lines = listing(table.lines[row] for row, _ in unnamed)
        table.note(f"these rows have no {by}, and are left out: {lines}.", kind="no_key")
    return above, groups


def _companions(key: _KeyColumn, groups: Mapping[str, Sequence[int]]) -> list[int]:
    """The columns that only describe an economy, as its name, its code or its currency does."""
    table = key.table
    companions = []
    for column, heading in enumerate(table.rows[key.header]):
        if column == key.column or is_date(heading):
            continue
        cells = _one_for_each(table, column, groups)
        if cells is None or len(set(cells)) == 1 or names_series(cells):
            continue
        is_text = not any(is_number(cell) or is_date(cell) for cell in cells)
        if is_text or _OF_CODES.fullmatch(fold(heading)):
            companions.append(column)
    return companions


def _one_for_each(
    table: Table, column: int, groups: Mapping[str, Sequence[int]]
) -> list[Cell] | None:
    """Each group's cell in a column, or None if the column varies within any group."""
    cells = []
    for rows in groups.values():
        first = table.cell(rows[0], column)
        if any(table.cell(row, column) not in (first, "") for row in rows):
            return None
        cells.append(first)
    return cells


def _series_keys(
    key: _KeyColumn, groups: Mapping[str, Sequence[int]], companions: Sequence[int]
) -> list[int]:
    """The columns of keys such as `MNA.Q.DE.B1GQ`, which would name each economy's GDP apart."""
    table = key.table
    columns = []
    for column in range(len(table.rows[key.header])):
        if column == key.column or column in companions:
            continue
        cells = ((table.cell(row, column), value) for value in groups for row in groups[value])
        if all(not is_number(cell) and _without_code(cell, value) != cell for cell, value in cells):
            columns.append(column)
    return columns


def _without_code(cell: Cell, code: str) -> Cell:
    for mark in ".:":
        pieces = text_of(cell).split(mark)
        if len(pieces) > 1 and code in pieces:
            pieces.remove(code)
            return mark.join(pieces)
    return cell


def _code_and_label(
    key: _KeyColumn, value: str, row: int, companions: Sequence[int]
) -> tuple[str, str | None]:
    """The label is None if the table holds none."""
    both = _CODE_AND_LABEL.fullmatch(value)
    if both:
        return both[1], both[2]
    if any(letter.islower() for letter in value) and len(value) > 3:
        return value, None  # It is a name already.
    for column in companions:
        cell = key.table.cell(row, column)
        is_name = _OF_NAMES.fullmatch(fold(key.table.cell(key.header, column)))
        if is_name and not is_missing(cell) and len(text_of(cell)) > 3:
            return value, text_of(cell)
    return value, None


def _without_columns(key: _KeyColumn, rows: Sequence[int], companions: Sequence[int]) -> Table:
    """These rows as a table of their own, with nothing that names their economy."""
    table = key.table
    dropped = set(companions)
    if key.piece is None:
        dropped.add(key.column)
    others = [cell for place, cell in enumerate(table.rows[key.header]) if place not in dropped]
    # With the dates along the top, a row needs some name beside its values.
    needs_name = all(is_date(cell) or cell == "" for cell in others)
    kept = []
    lines = []
    for row in rows:
        cells = table.rows[row]
        if row >= key.header:
            cells = [cell for place, cell in enumerate(cells) if place not in dropped]
            if needs_name:
                cells.insert(0, "variable" if row == key.header else "value")
        if any(cell != "" for cell in cells):
            kept.append(cells)
            lines.append(table.lines[row])
    return replace(table, rows=kept, lines=lines, notes=[])
