"""Which columns of a long table tell its series apart.

A key is a set of columns that, with the date, singles out each row. A column that it does not
need either is constant within each series, and so labels it, or varies from row to row, as a
second date, a growth rate or a flag does, and then says nothing about which series a row is in.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np
import pandas as pd

from macrorace.data.readers.dates import Integers, is_written_date
from macrorace.data.readers.layout.headings import is_of_publication, is_unit
from macrorace.data.readers.numerals import is_missing, is_number, parse_number
from macrorace.data.readers.table import MAX_SERIES, Cell, Table, carry, check_size, fold, text_of
from macrorace.data.vocabulary import VOCABULARY, standard_name
from macrorace.spec.wording import listing

NAME = ("key", "series_key", "variable", "series", "series_id", "unique_id", "name", "code")
PUBLISHED = {"obs_value", "freq", "frequency", "geo", "ref_area", "statistic_label"}
_SUBJECT = (
    *("na_item", "indic", "indicator", "statistic_label", "subject", "measure"),
    *("series_code", "indicator_code"),
)
# Series that differ in these are never taken for one, however well they join.
_DIMENSION = re.compile("|".join((*NAME, *PUBLISHED, *_SUBJECT, ".*(unit|base|country|area).*")))

Keys = dict[str, list[str]]


def names_series(cells: Iterable[Cell]) -> bool:
    """Whether the cells are mostly our own names for series."""
    distinct = set(cells)
    return 2 * sum(text_of(cell).upper() in VOCABULARY for cell in distinct) > len(distinct)


def numbered(cells: Iterable[object]) -> Integers:
    """A number from 0 for each distinct cell."""
    return pd.factorize(np.fromiter(cells, object))[0].astype(np.int64)


def _groups(size: int, columns: Iterable[Integers]) -> Integers:
    groups = np.zeros(size, np.int64)
    for codes in columns:
        groups = pd.factorize(groups * (codes.max() + 1) + codes)[0].astype(np.int64)
    return groups


def _is_measured(cells: Sequence[Cell]) -> bool:
    """Whether the column holds numbers or dates, and not codes or words."""
    sample = [cell for cell in dict.fromkeys(cells[:2000]) if not is_missing(cell)][:50]
    return all(is_number(cell) or is_written_date(cell) for cell in sample)


def describing(
    columns: Mapping[int, Sequence[Cell]],
    names: Sequence[str],
    times: Integers,
    values: Sequence[Cell],
) -> tuple[list[int], list[int]]:
    """The columns of the smallest key, and all those that describe a whole series.

    `times` numbers the rows' dates in order, and `values` holds what was observed.
    """
    codes = {column: numbered(cells) for column, cells in columns.items()}
    varying = [column for column in codes if codes[column].max()]
    measured = {column for column in varying if _is_measured(columns[column])}

    def count(key: Iterable[int], *more: Integers) -> int:
        return int(_groups(len(times), [*(codes[column] for column in key), *more]).max()) + 1

    def is_name(column: int) -> bool:
        """A column called `code` or `name` may as well be each row's own."""
        return fold(names[column]) in NAME and 2 * count([column]) <= len(times)

    suspects = sorted(varying, key=lambda c: (c not in measured, is_name(c), -codes[c].max()))
    key = _smallest_key([(column, column in measured) for column in suspects], count, times)
    series, groups = count(key), _groups(len(times), (codes[column] for column in key))

    def describes(column: int) -> bool:
        if column not in varying or count([*key, column]) == series:
            return True
        name, cells = fold(names[column]), columns[column]
        shatters = bool(key) and 2 * count([*key, column]) > len(times) > 12
        if (name in NAME and not shatters) or names_series(cells):
            return True
        if column in measured or "" in cells or is_of_publication(name):
            return False
        return _divides(groups, codes[column], times, values, bool(_DIMENSION.fullmatch(name)))

    return key, list(filter(describes, columns))


def _smallest_key(
    suspects: list[tuple[int, bool]], count: Callable[..., int], times: Integers
) -> list[int]:
    """Drop in turn each column that the rest can do without. Some are marked as measured."""
    key = [column for column, _ in suspects]
    rows = count(key, times)
    for column, _ in suspects:
        if count(rest := [other for other in key if other != column], times) == rows:
            key = rest
    for column in (column for column, measured in suspects if measured and column in key):
        # Where rows repeat by mistake, a growth rate sets them apart by shattering every series.
        rest = [other for other in key if other != column]
        length, before = (count(chosen, times) / count(chosen) for chosen in (key, rest))
        if length < before and (length < 1.5 or 4 * length < before):
            return _smallest_key([pair for pair in suspects if pair[0] != column], count, times)
    return key


def _divides(
    groups: Integers, codes: Integers, times: Integers, values: Sequence[Cell], dimension: bool
) -> bool:
    """Whether a column marks separate series that follow each other, and not stages of one."""
    order = np.lexsort((times, groups))
    within = np.diff(groups[order]) == 0
    changes = within & (np.diff(codes[order]) != 0)
    pieces = int(_groups(len(times), (groups, codes)).max()) + 1
    if changes.sum() + groups.max() + 1 > pieces or 3 * pieces > 2 * len(times):
        return dimension and 2 * pieces <= len(times)
    if dimension:
        return True
    numbers = [parse_number(values[i], ".") or parse_number(values[i], ",") for i in order.tolist()]
    steps = np.nan_to_num(np.abs(np.diff(np.array(numbers, float))))
    usual = np.zeros(groups.max() + 1)
    np.maximum.at(usual, groups[order][1:], steps * (within & ~changes))
    # As between files, one series continues another if it goes on at once and without a jump.
    apart = (steps > 3 * usual[groups[order][1:]]) | (np.diff(times[order]) > 1)
    return bool((changes & apart).any())


def fill_down(
    table: Table, columns: Mapping[int, Sequence[Cell]], *more: Iterable[object]
) -> dict[int, Sequence[Cell]]:
    """The columns, with a name that is given once for a group of rows repeated in each.

    That is done only if it tells apart rows that the columns and `more` leave alike.
    """
    gappy = [c for c, cells in columns.items() if cells[0] != "" and "" in cells]
    filled = {**columns, **{column: list(accumulate(columns[column], carry)) for column in gappy}}
    if gappy:
        before, after = (len(set(zip(*c.values(), *more, strict=True))) for c in (columns, filled))
        if before < after == len(filled[gappy[0]]):
            numbers = listing(column + 1 for column in gappy)
            table.note(
                f"an empty cell in column {numbers} is taken to repeat the name above it.",
                kind="repeated_keys",
            )
            return filled
    return dict(columns)


def key_columns(names: Sequence[str], cells: Mapping[int, Sequence[Cell]]) -> Keys:
    """Key columns by name. A code and its label may have the same name in different case."""
    keys: Keys = {}
    for column, codes in cells.items():
        name = fold(names[column])
        spelt = {cell: standard_name(text_of(cell)) or text_of(cell) for cell in set(codes)}
        keys[f"{name} {column}" if name in keys else name] = list(map(spelt.__getitem__, codes))
    return keys


def identify(table: Table, keys: Keys) -> list[tuple[str, ...]]:
    """For each row, the fewest codes that tell its series from the others."""
    ours = [key for key in keys if names_series(keys[key])]
    leading = [*ours, *(key for key in NAME if key in keys)][:1]
    chosen, count = leading, len({code for key in leading for code in keys[key]}) or 1
    # Line numbers and units name a series only if nothing else does.
    worded = sorted(
        keys, key=lambda key: keys[key][:2] in (["1"], ["1", "2"]) or is_unit(keys[key][0])
    )
    for key in worded:
        # A column of labels beside its column of codes adds no series.
        with_key = len(set(zip(*(keys[other] for other in (*chosen, key)), strict=True)))
        check_size(table.source, with_key, MAX_SERIES, "series")
        if with_key > count:
            chosen, count = [*chosen, key], with_key
    chosen = chosen or [*(key for key in _SUBJECT if key in keys), *worded][:1]
    identities = list(zip(*(keys[key] for key in chosen), strict=True))
    # A label that all rows share would name nothing.
    labels = [keys[key] for key in worded if len(set(keys[key])) > 1]
    return _with_labels(identities, labels)


def _with_labels(
    identities: list[tuple[str, ...]], labels: list[list[str]]
) -> list[tuple[str, ...]]:
    """A series that has no code, as a total may not, is named by its label."""
    taken = set(identities)
    named = []
    for row, identity in enumerate(identities):
        if not any(identity):
            label = next((column[row] for column in labels if column[row]), "")
            if (label, *identity[1:]) not in taken:
                identity = (label, *identity[1:])
        named.append(identity)
    return named


def is_keyed(keys: Keys, identities: list[tuple[str, ...]]) -> bool:
    by_name = any(key in keys for key in ("variable", "unique_id"))
    return len(identities[0]) > 1 or (not by_name and not PUBLISHED.isdisjoint(keys))
