"""Half-years, split years and running totals, which publishers list among quarters and months."""

import re
from collections.abc import Collection

from macrorace.data.readers.dates import is_date
from macrorace.data.readers.table import Table, shown, text_of
from macrorace.data.readers.words import is_other_span

_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)")
_SPLIT = re.compile(r"(\d{4})\s*[-–/]\s*(\d\d|\d{4})")


def _other_spans(labels: Collection[str]) -> set[str]:
    """The labels of periods that are no calendar year, quarter or month, if other labels are."""
    pairs = list(filter(None, map(_SPLIT.fullmatch, labels)))
    split = {pair[0] for pair in pairs if (int(pair[1]) + 1 - int(pair[2])) % 100 == 0}
    # 2008-09 is a month among months, and so is it alone.
    others = split if len(split) == len(pairs) > 1 else set()
    undated = [label for label in labels if not is_date(label) and label not in others]
    if len(labels) - len(undated) - len(others) < 2:
        return set()
    return others | {label for label in undated if is_other_span(_YEAR.sub("", label, count=1))}


def _places(table: Table, labels: list[str], what: str) -> list[int]:
    """Where such periods stand among the labels, with a note."""
    others = _other_spans(set(labels))
    # Before the first date, `Annual` or `H1` is a heading.
    dated = (is_date(text) or (text in others and _YEAR.search(text)) for text in labels)
    first = next((place for place, found in enumerate(dated) if found), 0)
    if places := [place for place in range(first, len(labels)) if labels[place] in others]:
        table.note(
            f"{what} such as {shown(labels[places[0]].rstrip('?'))} ({len(places)} in all) are "
            "passed over: they are subtotals, or are for no calendar year, quarter or month.",
            kind="subtotals",
            subject=what,
        )
    return places


def drop_rows(table: Table, time: int) -> None:
    labels = [text_of(cell) for cell in table.column(time, range(len(table.rows)))]
    for row in reversed(_places(table, labels, "rows")):
        del table.rows[row], table.lines[row]


def drop_columns(table: Table, header: int) -> None:
    for column in _places(table, [text_of(cell) for cell in table.rows[header]], "columns"):
        for cells in table.rows[header:]:
            cells[column : column + 1] = [""] * (column < len(cells))
