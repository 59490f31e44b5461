"""The series of one source, as it holds them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from macrorace.data.readers.dates import Stamps
from macrorace.data.readers.layout.marks import ProjectionMarks
from macrorace.data.readers.numerals import parse_numbers
from macrorace.data.readers.table import Cell, Table
from macrorace.spec import Frequency
from macrorace.spec.scale import Transform
from macrorace.toolkit.arrays import Array


@dataclass(eq=False)
class Raw:
    """One series: a date and a cell for each observation.

    Attributes:
        parts: The codes that tell it from the other series of a stacked table.
        labels: Every code and label that describes it, for selecting.
        column: Where it stands in a wide table.
        numbers: The cells as `parse_numbers` gives them, if they have been read already.
        filled: The periods whose cell the source itself has filled in.
    """

    name: str
    dates: Stamps
    cells: Sequence[Cell]
    parts: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    transform: Transform | None = None
    column: int | None = None
    numbers: Array | None = None
    filled: tuple[pd.Period, ...] = ()


@dataclass(eq=False)
class Sheet:
    """The series of one source.

    Attributes:
        wide: Whether the series share their rows, so that a missing row is a fault in all.
        keyed: Whether it is a publisher's table, with a series for each country or unit.
        frequency: That of a data set, which it keeps unless another is asked for.
        marks: How its table marks projections.
    """

    table: Table
    series: list[Raw] = field(default_factory=list)
    wide: bool = False
    keyed: bool = False
    simulated: bool = False
    mark: str = "."
    hindsight: tuple[str, ...] = ()
    frequency: Frequency | None = None
    marks: ProjectionMarks | None = None

    def numbers(self, raw: Raw) -> Array:
        """A series' values: NaN where it is missing, and infinity where a cell is no number."""
        return parse_numbers(raw.cells, self.mark) if raw.numbers is None else raw.numbers


def name_of(parts: Iterable[str]) -> str:
    """A name that can be typed in a flag."""
    parts = list(parts)
    if len(parts) == 1 and not re.search(r"[,=]", parts[0]):
        return parts[0]
    return ".".join(re.sub(r"[\s,=]+", "_", part) for part in parts if part)
