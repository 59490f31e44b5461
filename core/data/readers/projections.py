"""Leaving a publisher's projections out of the data: they are neither history nor outcomes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from macrorace.data.readers.dates import Stamp
from macrorace.data.readers.layout.marks import is_flagged
from macrorace.data.readers.layout.sheet import Raw, Sheet
from macrorace.data.readers.table import Table
from macrorace.spec.wording import listing


class Projected(NamedTuple):
    """What marks a series' projections, in words, and the first of them."""

    mark: str
    first: Stamp


def without_projections(sheet: Sheet, raw: Raw) -> tuple[Raw, Projected | None]:
    """The series with an empty cell for each projection, and with its numbers read."""
    if sheet.marks is None:
        return raw, None
    numbers = sheet.numbers(raw)
    marks = sheet.marks.find(raw.dates, raw.column)
    if raw.numbers is None and sheet.marks.times:
        marks["the flag f"] = np.array([is_flagged(cell) for cell in raw.cells], dtype=bool)
    projected = np.zeros(len(numbers), dtype=bool)
    found = []
    for mark, places in marks.items():
        places = places & ~np.isnan(numbers)
        if places.any():
            projected |= places
            found.append(mark)
    if not found:
        return replace(raw, numbers=numbers), None
    cells = list(raw.cells)
    for place in np.flatnonzero(projected):
        cells[place] = ""
    first = min(np.flatnonzero(projected), key=lambda place: raw.dates.months[place])
    published = replace(raw, cells=cells, numbers=np.where(projected, np.nan, numbers))
    return published, Projected(found[0], raw.dates[int(first)])


def note_projections(table: Table, projected: Mapping[str, Projected]) -> None:
    """One note for each kind of mark. `projected` is by series."""
    by_mark = defaultdict(list)
    for name, (mark, first) in projected.items():
        by_mark[mark].append(f"{name} from {first}")
    for mark, series in by_mark.items():
        table.note(
            f"the publisher's projections, marked by {mark}, are left out: {listing(series, 6)}. "
            "They are neither history nor outcomes.",
            kind="projections",
        )
