"""Finding the block of data in a table: its dates, its names, and the text around it."""

import re
from dataclasses import dataclass

from macrorace.data.readers.dates import is_date, is_numeric_date, is_written_date
from macrorace.data.readers.layout.apart import join_dates
from macrorace.data.readers.layout.axis import find_axis
from macrorace.data.readers.layout.compound import split_headings
from macrorace.data.readers.layout.headings import FISCAL, TIME_NAMES, is_of_publication
from macrorace.data.readers.layout.names import column_names, header_row
from macrorace.data.readers.layout.spans import drop_columns, drop_rows
from macrorace.data.readers.numerals import has_numbers, is_missing, is_number
from macrorace.data.readers.table import TOP, Cell, Table, fold, shown, text_of
from macrorace.data.vocabulary import VOCABULARY, standard_name
from macrorace.spec import InputError
from macrorace.spec.wording import listing

# An IRIS databank heads each block of dates with its frequency.
_FREQUENCY_MARK = re.compile(r"_(yearly|annual|quarterly|monthly)_")


class NoTableError(InputError):
    """Nothing in a file or sheet looks like dated numbers."""


@dataclass(frozen=True)
class Block:
    """`times` has a column of dates for each table, and is empty if they run along the header."""

    header: int
    names: list[str]
    rows: list[int]
    times: list[int]


def _is_remark(table: Table, row: int, time: int, first: int, last: int) -> bool:
    """Whether an undated row is text to pass over. If not, reading its date will refuse it."""
    label, cells = text_of(table.cell(row, time)), table.rows[row]
    inside = first < row < last
    words = re.split(r"[;,|\s]+", text_of(cells[0]))
    if len(words) > 1 and is_written_date(words[0]) and all(map(is_number, words[1:3])):
        raise InputError(f"{table.at(row)}: its cells are not separated like those of other rows.")
    if not has_numbers(cells, time):
        if inside and sum(not is_missing(cell) for cell in cells) > 1:
            raise InputError(
                f"{table.at(row)}: a row of text ({shown(next(c for c in cells if c != ''))}) "
                "interrupts the data. Keep one table to a file or sheet."
            )
        return True
    if not label and (row < first or fold(cells[0]).startswith(("total", "sum"))):
        label = text_of(cells[0])
    return not inside and label != "" and (len(label) > 20 or not re.search(r"\d", label))


def _check_undated(table: Table, time: int, header: int, rows: list[int]) -> None:
    """Rows with a year and numbers, if they outnumber the dated ones, are data and no remarks."""
    lost = [
        row
        for row in sorted(set(range(header + 1, len(table.rows))) - set(rows))
        if re.search(r"\d{4}", text_of(table.cell(row, time)))
        and has_numbers(table.rows[row], time)
    ]
    if len(lost) > max(len(rows), 3):
        raise InputError(
            f"{table.at(lost[0])}: {shown(table.cell(lost[0], time))} is not a date. "
            "Write 1999, 1999Q1 or 1999-01."
        )


def _down(table: Table, time: int) -> Block:
    drop_rows(table, time)
    dated = {row for row in range(len(table.rows)) if is_date(table.cell(row, time))}
    first = min(row for row in dated if has_numbers(table.rows[row], time))
    while first - 1 in dated and len(table.rows[first - 1]) > 1:
        first -= 1
    header = header_row(table, first, time)
    names = column_names(table, header, first, time)
    times = _times(table, names, first, time)
    for other in times[1:]:
        dated |= {row for row in range(first, len(table.rows)) if is_date(table.cell(row, other))}
    if "fct_source" in map(fold, names):
        raise InputError(
            f"{table.at(header)}: these are survey microdata, with a row for each forecaster and "
            "no time series. Average them and enter the result with --forecasts."
        )
    _check_fiscal(
        table, header, table.column(time, sorted(row for row in dated if row >= first)), time
    )
    last = max(dated)
    rows = [
        row
        for row in range(header + 1, len(table.rows))
        if table.rows[row] != table.rows[header]
        and (row in dated or not _is_remark(table, row, time, first, last))
    ]
    _check_undated(table, time, header, rows)
    # R leaves out the name of its row labels.
    may_lack_corner = table.delimiter != "," or standard_name(names[0]) is not None
    if time == 0 and may_lack_corner and fold(names[0]) not in ("", *TIME_NAMES):
        one_more = all(len(table.rows[row]) == len(names) + 1 for row in rows)
        if table.delimiter and one_more and any(table.rows[row][-1] != "" for row in rows):
            table.rows[header].insert(0, "")
            names.insert(0, "")
    ours = [column for column, name in enumerate(names) if name.upper() in VOCABULARY]
    if time in ours and len(ours) > 1:
        raise InputError(
            f"{table.at(header)}: the dates stand under {names[time]}, so the names may have "
            "slipped by one column. Head the dates 'period'."
        )
    return Block(header, names, rows, times)


def _times(table: Table, names: list[str], first: int, time: int) -> list[int]:
    """The columns of dates. Tables side by side each have one."""
    if has_numbers(table.rows[first][:time]):
        return [time]
    times = [time]
    for column in range(time + 2, len(names) - 1):
        if _opens_table(table, names, first, time, column):
            times.append(column)
    return times


def _opens_table(table: Table, names: list[str], first: int, time: int, column: int) -> bool:
    """Whether dates are headed like the first ones, by a frequency, or stand after a gap."""
    cell = table.cell(first, column)
    heading = names[column]
    if heading == names[time]:
        return is_written_date(cell) or (bool(heading) and is_date(cell))
    if not is_date(cell) or is_of_publication(heading):
        return False
    if _FREQUENCY_MARK.fullmatch(fold(heading)):
        return True
    below = range(first, len(table.rows))
    after_gap = not names[column - 1] and not has_numbers(table.column(column - 1, below))
    after_series = has_numbers(table.rows[first][time + 1 : column])
    headed = fold(heading) in (*TIME_NAMES, "year")
    return after_gap and after_series and (headed or is_written_date(cell))


def _check_fiscal(table: Table, header: int, dates: list[Cell], time: int) -> None:
    """Fiscal quarters would be misdated. Fiscal years keep the number that they are given."""
    titles = [
        row
        for row in range(header)
        if any(re.search(r"(fiscal|financial)_(year|quarter)", fold(c)) for c in table.rows[row])
    ]
    heading = table.cell(header, time)
    if not titles and not FISCAL.search(fold(heading)):
        return
    if all(is_numeric_date(date) and len(text_of(date)) == 4 for date in dates):
        table.note(
            "its years may be fiscal years, and are read as they are numbered.", kind="fiscal_years"
        )
    elif FISCAL.search(fold(heading)):
        raise InputError(
            f"{table.at(header)}: {shown(heading)} suggests fiscal quarters or years. "
            "Relabel the rows as calendar quarters or plain years, and head the column 'period'."
        )
    else:
        raise InputError(
            f"{table.at(titles[0])}: this title suggests fiscal quarters. Relabel the rows with "
            "calendar quarters if they are, and remove the title."
        )


def _across(table: Table, header: int) -> Block:
    drop_columns(table, header)
    names = [text_of(cell) for cell in table.rows[header]]
    dated = [column for column, name in enumerate(names) if is_date(name)]
    rows = []
    for row in range(header + 1, len(table.rows)):
        cells = table.rows[row][dated[0] : dated[-1] + 1]
        if sum(map(is_written_date, cells[:TOP])) > 1:
            raise InputError(
                f"{table.at(row)}: a second row of dates. Keep one table to a file or sheet."
            )
        if has_numbers(cells) or any(re.search(r"\d \w+$", text_of(cell)) for cell in cells):
            rows.append(row)
    return Block(header, names, rows, [])


def check_widths(table: Table, header: int, rows: list[int], names: int = 0) -> None:
    """Refuse a row with more cells than there are names: its values may have slipped."""
    named = max(
        max(column for column, cell in enumerate(cells) if cell != "") + 1
        for cells in table.rows[header : rows[0]]
    )
    named = max(named, names)
    usual = max(len(table.rows[header]), sorted(len(table.rows[r]) for r in rows)[len(rows) // 2])
    for row in rows if table.delimiter else ():
        cells = table.rows[row]
        if len(cells) > max(usual, named) or any(cell != "" for cell in cells[named:]):
            raise InputError(
                f"{table.at(row)}: there are {len(cells)} cells under {named} names. Name every "
                f"column, and put a number that holds {table.delimiter!r} in quotation marks."
            )


def _cut_margin(table: Table, block: Block, width: int) -> None:
    """Drop what stands beyond the last name and an empty column, such as someone's workings."""
    longer = [table.rows[row] for row in block.rows if len(table.rows[row]) > width]
    if width <= max(block.times, default=0) or any(cells[width] != "" for cells in longer):
        return
    if any(cell != "" for cells in longer for cell in cells[width:]):
        table.note(
            f"what stands to the right of column {width} has no name, and is passed over.",
            kind="margin",
        )
        for cells in longer:
            del cells[width:]


def holds_dated_numbers(table: Table) -> bool:
    """Whether the table is one of data, though it may have a fault."""
    try:
        find_block(table)
    except InputError as error:
        return not isinstance(error, NoTableError)
    return True


def find_block(table: Table) -> Block:
    join_dates(table)
    time, header = find_axis(table)
    if time is None and header is None:
        header = split_headings(table)
    if time is not None:
        block = _down(table, time)
    elif header is None or not (block := _across(table, header)).rows:
        guessed = "".join(f" {note}" for note in table.notes if note.kind == "encoding")
        raise NoTableError(
            f"{table.source}: no row holds both a date and a number. Give a column of dates "
            f"such as 1999Q1 and a column for each series. Row {table.lines[0]} begins "
            f"{listing(map(shown, table.rows[0]), 4)}.{guessed}"
        )
    named = max((column + 1 for column, name in enumerate(block.names) if name), default=0)
    _cut_margin(table, block, named)
    if not block.times and not has_numbers(table.column(named, block.rows)):
        # Each date may have a column of flags after it, with no heading.
        named = min(named + 1, len(block.names))
    check_widths(table, block.header, block.rows, named)
    used = {block.header, *block.rows}
    if skipped := [line for row, line in enumerate(table.lines) if row not in used]:
        table.note(
            f"the names are in row {table.lines[block.header]}; "
            f"passed over as titles, notes or empty: row {listing(skipped)}.",
            kind="skipped_rows",
        )
    return block
