"""A table whose dates run down a column: wide, long, or a panel of both."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import islice

import numpy as np

from macrorace.data.readers.dates import (
    Integers,
    Stamp,
    Stamps,
    is_date,
    is_written_date,
    read_stamps,
    try_stamps,
)
from macrorace.data.readers.layout.block import Block
from macrorace.data.readers.layout.headings import TIME_NAMES, VALUE, is_attribute
from macrorace.data.readers.layout.keys import (
    NAME,
    PUBLISHED,
    Keys,
    describing,
    fill_down,
    identify,
    is_keyed,
    key_columns,
    names_series,
    numbered,
)
from macrorace.data.readers.layout.sheet import Raw, Sheet, name_of
from macrorace.data.readers.layout.wide import Columns, check_other_dates, read_wide, side_by_side
from macrorace.data.readers.numerals import has_numbers, is_number, is_text
from macrorace.data.readers.table import MAX_SERIES, Cell, Table, check_size, fold, text_of
from macrorace.data.readers.words import YEAR, count_of, step_named
from macrorace.data.vocabulary import VOCABULARY
from macrorace.spec import InputError
from macrorace.spec.wording import listing

_FORECASTS = {"target", "horizon", "cutoff"}
_CALENDAR = ("year", "quarter", "qtr", "month", "day")


def read_down(table: Table, block: Block, order: str | None, aside: Sequence[int] = ()) -> Sheet:
    """`aside` are columns that date the publication: a series may have a row for each."""
    empty = [("",) * len(block.rows)] * len(block.names)
    held = table.columns(block.rows)
    everything = dict(enumerate([*held, *empty[len(held) :]]))
    if len(block.times) > 1:
        columns = _data_columns(table, block, everything, [])
        return read_wide(table, block, side_by_side(table, block, columns, order))
    _check_dates_end_together(table, block, everything)
    stamps = read_stamps(table, everything[block.times[0]], block.rows, order)
    dates = Stamps.of(stamps, block.rows)
    published = [everything.pop(column) for column in aside][:1]
    columns = _data_columns(table, block, everything, stamps)
    caveats = [columns.pop(c) for c in list(columns) if fold(block.names[c]) == "caveat"]
    # A year, its first quarter and its first month are one time, for a column to tell apart.
    times = np.unique(dates.months, return_inverse=True)[1].astype(np.int64)
    for cells in published:
        times += (times.max() + 2) * numbered(cells)
    repeats = len(stamps) - len(set(zip(stamps, *published, strict=True)))
    if 2 * repeats >= len(stamps) - 1:
        texts = {c: cells for c, cells in columns.items() if is_text(cells)}
        naming = {c: cells for c, cells in texts.items() if not is_attribute(block.names[c])}
        columns |= fill_down(table, naming, stamps, *published)
    keys, values, named = _roles(table, block, columns, times, repeats)
    if keys:
        sheet = _read_long(
            table, block, dates, {c: columns[c] for c in keys}, {c: columns[c] for c in values}
        )
        sheet.keyed |= not named
    else:
        check_other_dates(table, block, stamps, values, order)
        kept = values if named else [c for c in columns if not _is_code(block.names[c], columns[c])]
        sheet = read_wide(table, block, {column: (dates, columns[column]) for column in kept})
    sheet.simulated = any("simulated" in fold(cell) for cells in caveats for cell in set(cells))
    return sheet


def _check_dates_end_together(table: Table, block: Block, everything: Columns) -> None:
    """Dates that go on below the first column's belong to a longer table beside it."""
    time = block.times[0]
    if everything[time][-1] != "":
        return
    for column, cells in everything.items():
        if is_written_date(cells[-1]):
            raise InputError(
                f"{table.at(block.rows[-1])}: the date is missing in column {time + 1}, but "
                f"column {column + 1} has one. If those date the series on their right, put an "
                "empty column before them."
            )


def _data_columns(
    table: Table, block: Block, everything: Columns, stamps: list[Stamp]
) -> dict[int, Sequence[Cell]]:
    """The cells of each named column, without dates and row numbers."""
    columns = {}
    nameless = {}
    for column, cells in everything.items():
        name = fold(block.names[column]) if column < len(block.names) else ""
        if column in block.times or _repeats_date(name, cells, stamps, column < block.times[0]):
            continue
        counts_rows = column == 0 and all(text_of(cell).isdigit() for cell in cells)
        if counts_rows and name in ("index", "obs", "id") and len(set(cells)) == len(cells):
            table.note(
                f"the column {name} is taken as row numbers.", kind="row_numbers", subject=name
            )
            continue
        if name and not name.startswith("unnamed:"):
            columns[column] = cells
            continue
        numbers = [row for row, cell in zip(block.rows, cells, strict=True) if is_number(cell)]
        if numbers and not counts_rows:
            nameless[column] = numbers[0]
    if nameless:
        _pass_over(table, block, nameless, columns)
    check_size(table.source, len(columns), MAX_SERIES, "series")
    return columns


def _pass_over(table: Table, block: Block, nameless: dict[int, int], named: Columns) -> None:
    """Leave out columns with no name, each given with its first row, unless the names have slipped.

    They have if a name beside such a column has nothing under it, or if no series is named.
    """
    empty = [column for column, cells in named.items() if all(cell == "" for cell in cells)]
    has_series = any(has_numbers(cells) for cells in named.values())
    for column, row in nameless.items():
        slipped = any(_are_joined(named, column, other) for other in empty)
        if slipped or not has_series:
            raise InputError(
                f"{table.at(row)}: column {column + 1} holds numbers, but has no name "
                f"in row {table.lines[block.header]}."
            )
    table.note(
        f"passed over, for want of a name in row {table.lines[block.header]}: "
        f"column {listing(column + 1 for column in nameless)}.",
        kind="nameless",
    )


def _are_joined(named: Columns, one: int, other: int) -> bool:
    """Whether every column between the two has a name."""
    return all(column in named for column in range(min(one, other) + 1, max(one, other)))


def _repeats_date(name: str, cells: Sequence[Cell], stamps: list[Stamp], leads: bool) -> bool:
    """Whether a column holds the date again, or a part of it."""
    if name in _CALENDAR or (name in TIME_NAMES and is_date(cells[0])):
        return True
    if len(name) > 2 and (step := step_named(name)):
        numbers = (cell for cell in set(cells) if is_number(cell) and not is_date(cell))
        return all(step != YEAR and count_of(text_of(cell)) for cell in numbers)
    again = try_stamps(cells) if leads and stamps and is_date(cells[0]) else []
    pairs = ((a.month, b.month, max(a.step, b.step)) for a, b in zip(stamps, again, strict=False))
    return bool(again) and all(one // step == other // step for one, other, step in pairs)


def _roles(
    table: Table, block: Block, columns: Columns, times: Integers, repeats: int
) -> tuple[list[int], list[int], bool]:
    """The columns of keys, those of values, and whether the values have a column of their own.

    `repeats` is the number of rows whose date an earlier row has.
    """
    names = {column: fold(block.names[column]) for column in columns}
    stacked = repeats > 0 and 2 * repeats >= len(times) - 1
    if stacked and not _FORECASTS.isdisjoint(names.values()):
        raise InputError(
            f"{table.at(block.header)}: this is a table of forecasts, with several for each "
            "period. Forecasts enter a race with --forecasts."
        )
    texts = {column for column in columns if is_text(columns[column])}
    measures = [c for c in columns if c not in texts and not is_attribute(names[c])]
    value = _value_column(columns, names, texts, measures, stacked)
    others = [c for c in columns if c != value and not is_attribute(names[c])]
    if value is not None:
        # SDMX puts the dimensions before the value and the attributes after it.
        others = [c for c in others if c < value or names[value] != "obs_value"]
        _, keys = describing({c: columns[c] for c in others}, block.names, times, columns[value])
        if passed := [block.names[column] for column in others if column not in keys]:
            table.note(
                f"the values are in {block.names[value]}. Passed over, as varying within a "
                f"series: {listing(passed)}.",
                kind="value_column",
            )
        # A constant date or number is a poor name for the table's only series.
        useful = any(len(set(columns[c])) > 1 or not is_date(columns[c][0]) for c in keys)
        return keys if useful else [], [value], True
    if not repeats or not measures:
        return [], measures, False
    codes = [c for c in others if c in texts or (c < measures[-1] and _are_whole(columns[c]))]
    key, keys = describing(
        {c: columns[c] for c in codes}, block.names, times, columns[measures[-1]]
    )
    sizes = np.bincount(numbered([*zip(*(columns[column] for column in key), strict=True)] or [()]))
    # A remark on a row that was entered twice is no key.
    if not stacked and (sizes.min() < 2 or any("" in columns[column] for column in key)):
        return [], measures, False
    keys = [column for column in keys if column in texts or column in key]
    values = [c for c in measures if c not in keys and not _is_code(block.names[c], columns[c])]
    return keys, values, False


def _is_code(name: str, cells: Sequence[Cell]) -> bool:
    """Whether a column repeats the number of its table or country, and is no series."""
    coded = fold(name).rpartition("_")[2] in ("code", "id")
    return coded and len(cells) > 1 and len(set(cells)) == 1 and _are_whole(cells)


def _are_whole(cells: Sequence[Cell]) -> bool:
    return all(text_of(cell).isdigit() for cell in set(cells))


def _value_column(
    columns: Columns,
    names: dict[int, str],
    texts: Collection[int],
    measures: list[int],
    stacked: bool,
) -> int | None:
    """The one column that holds the values of a long table."""
    nixtla = "unique_id" in names.values()
    named = [
        c
        for c in columns
        if c not in texts and (VALUE.fullmatch(names[c]) or (nixtla and names[c] == "y"))
    ]
    value = min(named, key=lambda c: (names[c] != "obs_value", names[c] != "value"), default=None)
    if value is not None and names[value] == "obs_value":
        return value
    if any(names[column].upper() in VOCABULARY for column in measures):
        return None
    if len(measures) == 1 and any(names_series(columns[column]) for column in texts):
        # Our names down one column make it a long table, whatever its columns are called.
        return measures[0]
    if stacked or any(name in NAME or name in PUBLISHED for name in names.values()):
        return value
    varying = (column for column in measures if len(set(columns[column])) > 1)
    return value if list(islice(varying, 2)) == [value] else None


def _note_counts(table: Table, keys: Keys) -> None:
    """Four regions or twelve sectors are numbered as quarters or months are."""
    for key, codes in keys.items():
        counts = {count_of(code) for code in set(codes)}
        for unit, last in (("quarter", 4), ("month", YEAR)):
            if counts == set(range(1, last + 1)):
                table.note(
                    f"the column {key} counts to {last} in each year, and is taken to name series. "
                    f"If it holds {unit}s, head it '{unit}'.",
                    kind="counting_key",
                    subject=key,
                )


def _read_long(table: Table, block: Block, dates: Stamps, codes: Columns, values: Columns) -> Sheet:
    keys = key_columns(block.names, codes)
    timed = [key for key in keys if key in TIME_NAMES and len(set(keys[key])) > 3]
    if timed and (dates.steps == YEAR).all():
        raise InputError(
            f"{table.at(block.header)}: the column {timed[0]} divides each year, but holds "
            f"{listing(dict.fromkeys(keys[timed[0]]), 5)}. Write Q1 to Q4 or M01 to M12 in it."
        )
    if (dates.steps == YEAR).all():
        _note_counts(table, keys)
    identities = identify(table, keys)
    places = defaultdict(list)
    for place, identity in enumerate(identities):
        places[identity].append(place)
    lone = sum(len(members) == 1 for members in places.values())
    if 2 * lone > len(places) > 3 and len(np.unique(dates.months)) > 3:
        raise InputError(
            f"{table.at(block.header)}: told apart by {listing(keys)}, most series have one row. "
            "Remove the column that varies from row to row, and any rows that repeat."
        )
    sheet = Sheet(table, keyed=is_keyed(keys, identities))
    implied = len(values) == 1 and names_series(identity[0] for identity in places)
    for identity, members in places.items():
        row, own = block.rows[members[0]], dates.take(np.array(members))
        if not any(identity):
            raise InputError(f"{table.at(row)}: the name of the series is missing.")
        if len(members) == 1 and len(identities) > 3 * len(places) and not sheet.keyed:
            line = table.lines[row]
            table.note(
                f"{name_of(identity)} is only in row {line}. Is its name misspelt?",
                kind="lone_row",
                subject=name_of(identity),
            )
        labels = tuple(column[members[0]] for column in keys.values())
        for column, cells in values.items():
            measure = block.names[column]
            bare = len(values) == 1 and (VALUE.fullmatch(fold(measure)) or fold(measure) == "y")
            parts = identity if implied or bare else (*identity, measure)
            mine = [cells[place] for place in members]
            sheet.series.append(Raw(name_of(parts), own, mine, parts, (*labels, measure)))
    return sheet
