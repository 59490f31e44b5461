"""A table with a row for each series, and dates along the top."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from macrorace.data.readers.dates import Stamps, is_date, read_stamps
from macrorace.data.readers.layout.block import Block
from macrorace.data.readers.layout.headings import is_attribute
from macrorace.data.readers.layout.keys import fill_down, identify, is_keyed, key_columns
from macrorace.data.readers.layout.sheet import Raw, Sheet, name_of
from macrorace.data.readers.numerals import is_number
from macrorace.data.readers.table import Table, fold, shown, text_of
from macrorace.data.vocabulary import standard_name
from macrorace.spec import InputError
from macrorace.spec.wording import listing

_EUROSTAT_FLAGS = re.compile(r"\s+[a-z@|]+$", re.IGNORECASE)


def read_across(table: Table, block: Block, order: str | None) -> Sheet:
    names, rows = block.names, block.rows
    dated = [c for c, name in enumerate(names) if is_date(name)]
    header = [block.header] * len(dated)
    dates = Stamps.of(
        read_stamps(table, [names[column] for column in dated], header, order), header
    )
    for column in sorted(set(range(dated[0], len(names))) - set(dated)):
        total = column > dated[-1] and not re.search(r"\d", names[column])
        if not total and any(map(is_number, table.column(column, rows))):
            raise InputError(f"{table.at(block.header)}: {shown(names[column])} is not a date.")
    beside = range(dated[0]) or range(dated[-1] + 1, len(names))
    naming = [column for column in beside if not is_attribute(names[column])]
    keys = key_columns(names, fill_down(table, {c: table.column(c, rows) for c in naming}))
    # Eurostat packs the dimensions into the first cell, and puts flags after the values.
    eurostat = re.fullmatch(r"(.+)\\time(_period)?", fold(names[0]))
    if eurostat:
        packed = [(text_of(table.cell(row, 0)) + "," * 50).split(",") for row in rows]
        keys = {
            key: [row[i] for row in packed] for i, key in enumerate(eurostat[1].split(",")[:50])
        }
    if not keys:
        raise InputError(f"{table.at(rows[0])}: there is no series name beside the values.")
    identities = identify(table, keys)
    sheet = Sheet(table, keyed=bool(eurostat) or is_keyed(keys, identities))
    if not sheet.keyed:
        identities = _under_headings(table, block, [parts[0] for parts in identities], naming)
    nameless = [row for row, parts in zip(rows, identities, strict=True) if not any(parts)]
    if nameless == rows:
        raise InputError(f"{table.at(rows[0])}: the name of the series is missing.")
    if nameless:
        lines = listing(table.lines[row] for row in nameless)
        table.note(f"passed over, for want of a name: row {lines}.", kind="nameless")
    for place, (row, parts) in enumerate(zip(rows, identities, strict=True)):
        if not any(parts):
            continue
        cells = [table.cell(row, column) for column in dated]
        if eurostat:
            cells = [_EUROSTAT_FLAGS.sub("", c) if isinstance(c, str) else c for c in cells]
        labels = tuple(column[place] for column in keys.values())
        own = replace(dates, rows=np.full(len(dated), row))
        sheet.series.append(Raw(name_of(parts), own, cells, parts, labels))
    return sheet


def _under_headings(
    table: Table, block: Block, names: list[str], naming: list[int]
) -> list[tuple[str, ...]]:
    """A name that repeats is told apart by the heading or total above it: `Exports.Goods`."""
    counts, own = Counter(names), dict(zip(block.rows, names, strict=True))
    named: list[tuple[str, ...]] = []
    heading = total = ""
    for row in range(block.header + 1, block.rows[-1] + 1):
        if row not in own:
            labels = (text_of(table.cell(row, column)) for column in naming)
            heading = total = next(filter(None, labels), heading)
        elif counts[name := own[row]] == 1 or not name:
            total = name
            named.append((name,))
        else:
            # One of our own names that repeats with no heading is more likely a mistake.
            above = heading if standard_name(name) else total
            named.append((above, name) if above else (name,))
    if len(set(named)) < len(named) or len(counts) == len(names):
        return [(name,) for name in names]
    table.note(
        "names that repeat are told apart by the nearest other name above them.",
        kind="names_from_above",
    )
    return named
