"""A source as rows of cells, before anything is made of them, and the limits on its size."""

import datetime as dt
import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import zip_longest
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from macrorace.spec import InputError, Note
from macrorace.spec.wording import listing as listing

MAX_BYTES = 100_000_000
MAX_CELLS = 10_000_000
MAX_SERIES = 10_000
# The layout of a table shows in its first rows and columns.
TOP = 120

# Trimmed text, or a number that the source stored as one. An empty text is an empty cell.
Cell = str | float
_Label = TypeVar("_Label", bound=Cell)

_PRINTABLE = bytes(range(0x20, 0x7F))
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]+")
# Full-width letters and digits become ASCII, and marks of no width go.
_PLAIN_FORMS: dict[int, int | None] = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_PLAIN_FORMS |= dict.fromkeys((0xFEFF, 0x200B, 0x200E, 0x200F))


@dataclass(eq=False)
class Table:
    """The rows of a file, sheet or DataFrame that are not blank.

    Attributes:
        source: How messages name it.
        lines: The number of each row, as an editor or spreadsheet shows it.
        delimiter: What separated the cells, if the source was text.
        notes: What was understood or converted; every step of reading adds to it.
        book, part: The workbook or archive that holds the table, and its name there.
    """

    source: str
    rows: list[list[Cell]]
    lines: list[int]
    delimiter: str | None = None
    notes: list[Note] = field(default_factory=list)
    book: str = ""
    part: str = ""

    @property
    def title(self) -> str:
        """The name of a sheet, or of a file in an archive."""
        return self.part or self.source

    def at(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.source}, row {self.lines[row]}"

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def column(self, column: int, rows: Iterable[int]) -> list[Cell]:
        return [self.cell(row, column) for row in rows]

    def columns(self, rows: Iterable[int]) -> Sequence[Sequence[Cell]]:
        """Every column of these rows."""
        kept = [self.rows[row] for row in rows]
        if (width := max(map(len, kept))) > TOP:
            return [_Column(kept, column) for column in range(width)]
        return list(zip_longest(*kept, fillvalue=""))

    def note(self, text: str, *, kind: str = "remark", subject: str = "") -> None:
        """Record, once, something that was understood or converted."""
        note = Note(kind, subject, f"{self.source}: {text}")
        if note not in self.notes:
            self.notes.append(note)

    def log_notes(self) -> None:
        """For a side table, whose notes do not travel with a data set."""
        for note in self.notes:
            logging.getLogger("macrorace").warning("%s", note)


@dataclass(frozen=True, eq=False)
class _Column(Sequence[Cell]):
    """A column of a very wide table, not copied because few of its cells are ever looked at."""

    rows: list[list[Cell]]
    column: int

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Cell]:
        return (row[self.column] if self.column < len(row) else "" for row in self.rows)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return list(_Column(self.rows[place], self.column))
        return self.rows[place][self.column] if self.column < len(self.rows[place]) else ""


def check_size(source: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{source} has more than {limit:,} {what}, which is the limit. "
            "Download or save only the series you need."
        )


def collect(source: str, numbered: Iterable[tuple[int, list[Cell]]]) -> Table:
    """A table of the rows that hold something. Stops as soon as there are too many cells."""
    table, cells = Table(source, [], []), 0
    for line, row in numbered:
        cells += len(row)
        check_size(source, cells, MAX_CELLS, "cells")
        if any(cell != "" for cell in row):
            table.rows.append(row)
            table.lines.append(line)
    return table


def clean(text: str) -> str:
    """Text on one line, without colour codes, invisible marks or spaces around it."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_PLAIN_FORMS)
    if not text.isprintable():
        text = _CONTROLS.sub(" ", _COLOURS.sub("", text))
    return text.strip()


def clean_row(texts: list[str]) -> list[Cell]:
    joined = "".join(texts)
    if not joined.isascii() or joined.encode().translate(None, _PRINTABLE):
        return list(map(clean, texts))
    return list(map(str.strip, texts)) if " " in joined else cast("list[Cell]", texts)


def text_of(cell: Cell) -> str:
    """A cell as a label: 1999.0 is `1999`."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def carry(before: _Label, cell: _Label) -> _Label:
    """A label holds over the empty cells after it."""
    return before if cell == "" else cell


def fold(cell: Cell) -> str:
    """A label without its letter case and spacing."""
    return re.sub(r"[\s_]+", "_", text_of(cell).strip().casefold())


def shown(cell: Cell) -> str:
    """A cell quoted for a message: short, and with no control characters."""
    text = text_of(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def to_cell(value: object) -> Cell:
    """A value of a DataFrame or spreadsheet as a cell."""
    if isinstance(value, str):
        return clean(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, np.float32):
        # The digits that were stored, without the noise that widening adds.
        value = float(str(value))
    if isinstance(value, Real | Decimal | np.bool_):
        return "" if value != value else float(value)
    if isinstance(value, pd.Period) and re.match(r"[QY]-(?!DEC)", value.freqstr):
        return f"FY{value}"
    if isinstance(value, dt.date):
        return value.isoformat()
    return str(value)


def to_cells(values: "pd.Series[Any]") -> list[Cell]:
    if values.dtype == np.float64:
        return [value if value == value else "" for value in values.tolist()]
    return [to_cell(value) for value in values.array]


def from_frame(frame: pd.DataFrame, source: str) -> Table:
    """The index becomes the first columns. Rows are numbered from 1."""
    check_size(source, frame.size, MAX_CELLS, "cells")
    header: list[object] = [
        ".".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns
    ]
    columns = [values for _, values in frame.items()]
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        header = [*frame.index.names, *header]
        columns = [*map(pd.Series, levels), *columns]
    rows = [list(map(to_cell, header)), *map(list, zip(*map(to_cells, columns), strict=True))]
    table = collect(source, enumerate(rows))
    anchor = getattr(frame.index, "freqstr", None) or ""
    if re.fullmatch(r"B?QS-(MAR|JUN|SEP|DEC)", anchor):
        table.note(
            f"its index has the frequency {anchor}, whose quarters start in March, June, September "
            "and December. Each is read as the calendar quarter that ends in that month. If they "
            "are averages from that month on, resample with QS.",
            kind="shifted_quarters",
        )
    return table
