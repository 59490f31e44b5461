"""The sample that a file's `estimation` names. Its rows are numbered, and need have no dates."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from macrorace.data.readers.formats import tables_in
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.table import Table
from macrorace.language import budget
from macrorace.language.dynare.folder import Folder, read_bytes
from macrorace.language.dynare.matlab import matfile, values
from macrorace.language.dynare.matlab.interpreter import Interpreter
from macrorace.language.dynare.outside import discreetly
from macrorace.language.source import Position
from macrorace.spec import InputError
from macrorace.spec.errors import unknown

_SUFFIXES = (".m", ".mat", ".csv", ".xls", ".xlsx")
_MISSING = ("", "nan", "na", "#n/a")


@dataclass(frozen=True)
class DataFile:
    """Reads when called. A user's `replacement` stands in for the file that `options` name."""

    folder: Folder
    series: Sequence[str]
    options: Mapping[str, str]
    replacement: str
    position: Position

    def __post_init__(self) -> None:
        # The file counts among those that the model uses, though it is read only if needed.
        with suppress(InputError):
            if not self.replacement or not Path(self.replacement).expanduser().exists():
                self._source()

    def __call__(self) -> pd.DataFrame:
        with budget.limited():
            folder, name = self._source()
            with discreetly(folder):
                return self._read(folder, name)

    def _read(self, folder: Folder, name: str) -> pd.DataFrame:
        if name.lower().endswith((".m", ".mat")):
            columns = self._from_matlab(folder, name)
        else:
            columns = self._from_table(folder, name)
        lengths = {len(column) for column in columns.values()}
        if len(lengths) > 1:
            raise InputError(f"The observed series in {name} are not all of one length.")
        rows, first = lengths.pop(), self._count("first_obs", 1)
        last = first - 1 + self._count("nobs", max(rows - first + 1, 1))
        if last > rows:
            raise self.position.error(f"This needs rows {first} to {last}, and {name} has {rows}.")
        return pd.DataFrame(columns, index=pd.RangeIndex(1, rows + 1)).loc[first:last]

    def _count(self, option: str, default: int) -> int:
        text = self.options.get(option, str(default))
        if not re.fullmatch(r"0*[1-9]\d{0,8}", text):
            raise self.position.error(f"{option} must be one whole number, from 1.")
        return int(text)

    def _source(self) -> tuple[Folder, str]:
        path = Path(self.replacement).expanduser()
        if self.replacement and (path.exists() or not self.folder.find([self.replacement])):
            return Folder(
                path.absolute().parent, path.name, {path.name: read_bytes(path)}
            ), path.name
        name = self.replacement or self.options.get("datafile")
        advice = "Name one with --option datafile=FILE."
        if not name:
            raise self.position.error(f"The file names no datafile. {advice}")
        endings = ("",) if name.lower().endswith(_SUFFIXES) or self.replacement else _SUFFIXES
        found = [file for ending in endings if (file := self.folder.find([name + ending]))]
        if not found:
            raise self.position.error(f"Cannot find the datafile '{name}'. {advice}")
        if len(found) > 1:
            raise self.position.error(f"The datafile could be {' or '.join(found)}. {advice}")
        return self.folder, found[0]

    def _from_matlab(self, folder: Folder, name: str) -> dict[str, values.Matrix]:
        if name.lower().endswith(".mat"):
            found = matfile.load(name, folder.content(name), self.series)
        else:
            interpreter = Interpreter(folder)
            interpreter.run_file(name)
            found = interpreter.variables
        for series in self.series:
            if series not in found:
                raise InputError(f"{name}: {unknown('series', series, found)}")
            if (
                not isinstance(column := found[series], np.ndarray)
                or 1 not in column.shape
                or column.dtype.kind == "c"
            ):
                raise InputError(f"In {name}, '{series}' is not a vector of real numbers.")
        return {series: found[series].ravel().astype(float) for series in self.series}

    def _from_table(self, folder: Folder, name: str) -> dict[str, values.Matrix]:
        own = {} if self.replacement else self.options
        table = tables_in(folder.content(name), name, ReadOptions(sheet=own.get("xls_sheet")))[0]
        rows, columns = _area(table, own.get("xls_range", "") if not table.delimiter else "")
        heads = {str(table.cell(rows[0], column)): column for column in columns} if rows else {}
        for series in self.series:
            if series not in heads:
                raise InputError(f"{name}: {unknown('column', series, filter(None, heads))}")
        if gap := next(
            (row for row in rows[1:] if table.lines[row] > table.lines[row - 1] + 1), None
        ):
            raise InputError(
                f"{table.at(gap)} follows an empty row. Write NaN for a missing value."
            )
        return {
            s: np.array([_number(table, row, heads[s]) for row in rows[1:]]) for s in self.series
        }


def _area(table: Table, cells: str) -> tuple[list[int], range]:
    """The rows and columns of a range such as B2:D200, or all of them."""
    if not cells:
        return list(range(len(table.rows))), range(max(map(len, table.rows)))
    if not (found := re.fullmatch(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})", cells.upper())):
        raise InputError("Write xls_range as B2:D200.")
    left, right = (sum(26**i * (ord(c) - 64) for i, c in enumerate(found[k][::-1])) for k in (1, 3))
    rows = [row for row, line in enumerate(table.lines) if int(found[2]) <= line <= int(found[4])]
    return rows, range(left - 1, right)


def _number(table: Table, row: int, column: int) -> float:
    cell = table.cell(row, column)
    try:
        return np.nan if str(cell).lower() in _MISSING else float(cell)
    except ValueError:
        raise InputError(f"{table.at(row)}: '{cell}' is not a number.") from None
