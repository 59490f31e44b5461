"""Opening a source: text, Excel, Stata, Parquet or a DataFrame, told apart by content."""

import csv
import gzip
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from macrorace.data.readers.dates import is_written_date
from macrorace.data.readers.excerpt import Excerpt
from macrorace.data.readers.number_formats import shows_per_cent
from macrorace.data.readers.numerals import is_number, shift
from macrorace.data.readers.options import ReadOptions
from macrorace.data.readers.table import (
    MAX_BYTES,
    MAX_CELLS,
    TOP,
    Cell,
    Table,
    check_size,
    clean_row,
    collect,
    from_frame,
    to_cell,
)
from macrorace.files import decode, legible
from macrorace.spec import InputError
from macrorace.spec.errors import unknown

Source = str | Path | pd.DataFrame | Excerpt

_REFUSED = (
    (rb"New MicroTSP|EViews", "an EViews workfile, whose format is not published"),
    (rb"%PDF", "a PDF document"),
    (rb"\x80[\x02-\x05]", "a pickle, and opening one can run code"),
    (rb"RD[XA]\d|X\n\x00", "an R data file"),
    (rb"MATLAB \d", "a MATLAB file"),
    (rb"\s*<(?i:\?xml|!doctype|html|table)", "XML or a web page"),
    (rb'\s*(?:\[\s*)?\{\s*"', "JSON"),
)
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_QUOTED_LINES = re.compile(r'(?:"[^"\n]*,(?:[^"\n]|"")*+"\r?\n){3}')
_TAB = re.compile(r"(?<=\d)\t+(?=[-\d])")
_ZIP, _WORKBOOK = b"PK\x03\x04", "xl/workbook.xml"
_STRICT = b"http://purl.oclc.org/ooxml/"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_DESCRIPTION = re.compile(
    r"read_?me|meta_?data|caract.ristiques|__MACOSX|^(notes?|index|contents?|info|about)$", re.I
)
_END = "\ue000"


def open_tables(source: Source, options: ReadOptions, frame_name: str = "DataFrame") -> list[Table]:
    """The source's table, or one for each sheet or archived file. None of them is empty."""
    if isinstance(source, Excerpt):
        return [source.opened()]
    if isinstance(source, pd.DataFrame | pd.Series):
        return _filled([from_frame(pd.DataFrame(source), frame_name)], frame_name)
    if not isinstance(source, str | Path):
        raise InputError(f"Data must be a file or a DataFrame, not {type(source).__name__}.")
    file, sheet = split_sheet(source)
    name = legible(str(file))
    if sheet:
        options = replace(options, sheet=sheet)
    tables = tables_in(_read_bytes(Path(file).expanduser(), name), name, options)
    if sheet and not tables[0].book:
        raise InputError(f"{name} is not a workbook, so it has no sheet {sheet}.")
    return tables


def split_sheet(source: Any) -> tuple[Any, str]:
    """The file and the sheet in `book.xlsx, sheet Data`. Any other source names no sheet."""
    if not isinstance(source, str | Path):
        return source, ""
    file, _, sheet = str(source).partition(", sheet ")
    if not sheet or Path(source).exists():
        return source, ""
    return file, sheet


def tables_in(content: bytes, name: str, options: ReadOptions) -> list[Table]:
    """`open_tables` for the content of a file."""
    try:
        return _filled(_from_bytes(content, name, options), name)
    except InputError:
        raise
    except Exception as error:  # Each library has its own errors for a damaged file.
        raise InputError(f"{name} is damaged or not a table: {error}") from error


def _filled(tables: list[Table], name: str) -> list[Table]:
    if not any(table.rows for table in tables):
        raise InputError(f"{name} is empty.")
    return [table for table in tables if table.rows]


def _read_bytes(path: Path, name: str) -> bytes:
    try:
        check_size(name, path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    check_size(name, len(content), MAX_BYTES, "bytes")
    return content


def _from_bytes(content: bytes, name: str, options: ReadOptions) -> list[Table]:
    """The tables of a file, or of those in a gzip or zip archive. A workbook is one too."""
    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        check_size(name, len(content), MAX_BYTES, "bytes when unpacked")
    if not content.startswith(_ZIP):
        return _from_file(content, name, options)
    files = _unzip(content, name)
    if _WORKBOOK in files:
        return _from_file(content, name, options)
    if "mimetype" in files or "[Content_Types].xml" in files:
        raise InputError(f"{name} is a document other than .xlsx or .xls. Save it as CSV.")
    if len(files) == 1:
        return _from_file(files.popitem()[1], name, options)
    # A sheet of an archived workbook is chosen as it is listed: `book.xlsx, sheet Data`.
    chosen, _, sheet = (options.sheet or "").partition(", sheet ")
    within = replace(options, sheet=sheet or None)
    tables = []
    for file in _wanted(list(files), chosen or None):
        if not chosen and is_about_data(file):
            continue
        for table in _from_file(files[file], f"{name}, file {file}", within):
            table.book = name
            table.part = f"{file}, sheet {table.part}" if table.part else file
            tables.append(table)
    check_size(name, sum(len(row) for table in tables for row in table.rows), MAX_CELLS, "cells")
    return tables


def is_about_data(title: str) -> bool:
    """Whether a sheet or archived file is named as a description of the data."""
    return bool(_DESCRIPTION.search(title))


def _unzip(content: bytes, name: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        size = sum(member.file_size for member in members)
        check_size(name, size, MAX_BYTES, "bytes when unpacked")
        return {member.filename: archive.read(member) for member in members}


def _from_file(content: bytes, name: str, options: ReadOptions) -> list[Table]:
    for signature, what in _REFUSED:
        if re.match(signature, content):
            raise InputError(f"{name} is {what}. Export the series as CSV or Excel.")
    with warnings.catch_warnings():
        # They concern styles and labels, which are not read.
        warnings.simplefilter("ignore")
        if content.startswith(_ZIP):
            return _xlsx(content, name, options.sheet)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            return _xls(content, name, options.sheet)
        if content.startswith(b"PAR1"):
            from pyarrow.parquet import read_metadata

            metadata = read_metadata(io.BytesIO(content))
            check_size(name, metadata.num_rows * metadata.num_columns, MAX_CELLS, "cells")
            return [from_frame(pd.read_parquet(io.BytesIO(content)), name)]
        if _STATA.match(content):
            return [from_frame(pd.read_stata(io.BytesIO(content)), name)]
    return [_text(content, name, options.encoding)]


def _sheet(book: str, title: str, rows: Iterable[list[Cell]]) -> Table:
    table = collect(f"{book}, sheet {title}", enumerate(rows, 1))
    table.book = book
    table.part = title
    return table


def _wanted(sheets: list[str], sheet: str | None) -> list[str]:
    if sheet is None:
        return sheets
    named = [name for name in sheets if name.casefold() == sheet.casefold()]
    numbered = [name for number, name in enumerate(sheets, 1) if str(number) == sheet]
    if not named + numbered:
        raise unknown("sheet", sheet, sheets)
    return named or numbered


def _as_displayed(value: object, number_format: str) -> Cell:
    """A cell shown as 3.5% holds 0.035, and is read as the 3.5 that its author sees."""
    cell = to_cell(value)
    if isinstance(cell, float) and shows_per_cent(number_format, cell):
        return shift(cell, 2)
    return cell


def _transitional(parts: dict[str, bytes]) -> bytes:
    """A workbook saved as Strict Open XML, under the namespaces that openpyxl knows."""
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for file, part in parts.items():
            usual = rb"http://schemas.openxmlformats.org/\1/2006/"
            archive.writestr(file, re.sub(re.escape(_STRICT) + rb"(\w+)/", usual, part))
    return stream.getvalue()


def _xlsx(content: bytes, name: str, sheet: str | None) -> list[Table]:
    from openpyxl import load_workbook

    def read(cell: Any, formula: Any) -> Cell:
        if cell.value is None and cell.data_type == "n" and formula.data_type == "f":
            return "a formula with no saved result"
        return _as_displayed(cell.value, cell.number_format or "")

    parts = _unzip(content, name)
    if _STRICT in parts.get(_WORKBOOK, b""):
        content = _transitional(parts)
    # Formulas show only in a second reading, which takes as long as the first.
    has_formulas = any(map(_FORMULA.search, parts.values()))
    values = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None
    tables = []
    for title in _wanted([page.title for page in values.worksheets], sheet):
        # Some programs record the extent of a sheet wrongly, which would cut it short.
        values[title].reset_dimensions()
        pairs: Iterable[Any] = ((row, row) for row in values[title].iter_rows())
        if formulas:
            formulas[title].reset_dimensions()
            pairs = zip(values[title].iter_rows(), formulas[title].iter_rows(), strict=True)
        rows = (list(map(read, *pair)) for pair in pairs)
        tables.append(_sheet(name, title, rows))
    return tables


def _xls(content: bytes, name: str, sheet: str | None) -> list[Table]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def read(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return to_cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return to_cell(xlrd.error_text_from_code[cell.value])
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_displayed(cell.value, getattr(style, "format_str", None) or "")

    tables = []
    for title in _wanted(book.sheet_names(), sheet):
        rows = ([read(cell) for cell in row] for row in book.sheet_by_name(title).get_rows())
        tables.append(_sheet(name, title, rows))
    return tables


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    lines = iter((re.sub("\r\n?", "\n", text) if "\r" in text else text).split("\n"))
    number = 1
    for line in lines:
        # Splitting is several times faster than the csv module, which only quotes need.
        if '"' not in line and delimiter != " ":
            yield number, clean_row(line.split(delimiter))
            number += 1
            continue
        ended = (f"{each}\n" for each in chain([line], lines))
        reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
        yield number, clean_row(next(reader))
        number += reader.line_num


def _delimiter(text: str) -> str:
    """The delimiter that sets most dates, and then most numbers, apart."""

    def merit(delimiter: str) -> tuple[int, int]:
        # A tab left in a cell becomes a space, and the ends of two numbers then pass for a date.
        apart = sample if delimiter == "\t" or "\t" not in sample else _TAB.sub("#", sample)
        rows = [row[:TOP] for _, row in islice(_records(apart, delimiter), 60) if len(row) > 1]
        dated = sum(sum(map(is_written_date, row)) for row in rows)
        return dated, sum(sum(map(is_number, row)) for row in rows)

    # No cell of the sample can then pass the csv module's limit on length.
    sample = text[: csv.field_size_limit()]
    merits = {delimiter: merit(delimiter) for delimiter in "\t;,|"}
    # A date in a title or a source line does not outweigh a whole table of numbers.
    most = max(map(sum, merits.values()))
    serious = [delimiter for delimiter in merits if 3 * sum(merits[delimiter]) >= most]
    best = max(serious, key=merits.__getitem__)
    if any(merits[best]):
        return best
    if len(text) > len(sample):
        return max(merits, key=sample.count)
    return " " if merit(" ")[0] > 1 else max(",\t;", key=sample.count)


def _text(content: bytes, name: str, encoding: str | None) -> Table:
    text, note = decode(content, name, encoding)
    if "\x00" in text:
        raise InputError(f"{name} is not a CSV, TSV, Excel, Stata or Parquet file.")
    if _QUOTED_LINES.match(text):
        lines = list(csv.reader(io.StringIO(text, newline=None)))
        # A spreadsheet took each line for one cell, and quoted it when it was saved.
        if max(map(len, lines)) == 1:
            text = "\n".join(map("".join, lines))
    told = re.match(r'"?sep=(.)"?\r?\n', text)
    delimiter = told[1] if told else _delimiter(text)
    rows = max(text.count("\n"), text.count("\r"))
    check_size(name, text.count(delimiter) + rows, MAX_CELLS, "cells")
    # A quote that never closes swallows the added last row.
    table = collect(name, _records(f"{text.rstrip(chr(26))}\n{_END}", delimiter))
    if table.rows[-1] != [_END]:
        raise InputError(f"{table.at(-1)}: a quotation mark is opened and never closed.")
    del table.rows[-1], table.lines[-1]
    table.delimiter = delimiter
    if note:
        table.note(f"{note} (--encoding).", kind="encoding")
    return table
