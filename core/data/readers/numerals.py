"""Numbers as people write them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import filterfalse, islice
from typing import cast

import numpy as np

from macrorace.data.readers.table import Cell, Table, shown, text_of
from macrorace.spec import InputError
from macrorace.toolkit.arrays import Array

MISSING = frozenset(
    {"", ".", "..", "...", "…", ":", "-", "--", "–", "—", "na", "n/a", "n.a.", "n.a", "(na)"}
    | {"nan", "null", "none", "nd", "n.d.", "missing", "<na>", "#n/a", "#na", "#nv", "#n/a n/a"}
    | {"_", "---", ".....", "***", "x", "/", "(d)", "n.c.", "#n/d"}
    | {"not available", "discontinued", "series discontinued", "[x]", "[z]", "[c]", "n/e"}
)

_AS_NAN: dict[Cell, Cell] = {form: math.nan for mark in MISSING for form in (mark, mark.upper())}
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
# Marks for provisional, estimated, revised and forecast. Other letters may be multipliers.
_FLAG = re.compile(r"(?:\s+[perf]|\s*[(\[][a-z]{1,3}[)\]]|\s*\*+)$", re.IGNORECASE)


def _grammar(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<group>[{groups} '’])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() in MISSING or cell.startswith(": "))


def _bare(text: str) -> str:
    """Without flag or per cent sign, and with a leading minus however it was written."""
    # Superscripts are footnote marks, which normalising would turn into digits.
    if any(unicodedata.category(character) == "No" for character in text):
        return text
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    text = _FLAG.sub("", text).removesuffix("%").strip()
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def _read(text: str, mark: str) -> float | None:
    found = _GRAMMAR[mark].fullmatch(text)
    if found is None:
        return None
    return float((text.replace(found["group"], "") if found["group"] else text).replace(mark, "."))


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        return True
    if not 0 < len(cell) < 100 or cell[0].isalpha():
        return False
    text = _bare(cell)
    return any(grammar.fullmatch(text) for grammar in _GRAMMAR.values())


def has_numbers(cells: Iterable[Cell], besides: int = -1) -> bool:
    return any(is_number(cell) for column, cell in enumerate(cells) if column != besides)


def is_text(cells: Iterable[Cell]) -> bool:
    """Whether most of what the cells hold is not numbers."""
    present = filterfalse(is_missing, cells)
    if all(map(is_number, filled := list(islice(present, 20)))):
        return False
    filled += islice(present, 180)
    return 2 * sum(map(is_number, filled)) < len(filled)


def parse_number(cell: Cell, mark: str) -> float | None:
    """The value, NaN if it is marked as missing, or None if it is not a finite number."""
    value: float | None
    if not isinstance(cell, str) or (mark == "." and _PLAIN.fullmatch(cell)):
        value = float(cell)
    elif is_missing(cell):
        return math.nan
    else:
        value = _read(_bare(cell), mark) if is_number(cell) else None
    return value if value is not None and math.isfinite(value) else None


def parse_numbers(cells: Sequence[Cell], mark: str) -> Array:
    """`parse_number` of each cell, with infinity for None. Plain numbers are read in bulk."""
    cells = list(cells)
    try:
        text = "\n".join(cast("Sequence[str]", cells))
    except TypeError:
        text = "".join(cell for cell in cells if isinstance(cell, str))
    # Python's `float` differs from our grammar by its underscores and its decimal mark.
    if "_" not in text and (mark == "." or "." not in text):
        plain = cells if mark == "." else [text_of(cell).replace(",", ".") for cell in cells]
        with suppress(ValueError):
            return np.fromiter(map(float, map(_AS_NAN.get, plain, plain)), float, len(cells))
    numbers = (parse_number(cell, mark) for cell in cells)
    return np.array([math.inf if number is None else number for number in numbers], float)


def parse_text_rows(rows: Iterable[Sequence[str]], mark: str) -> Array:
    """Many rows of text at once, end to end. Infinity stands for what needs `parse_number`."""
    import pyarrow as pa
    import pyarrow.compute as pc

    lines = pa.array(list(map("\n".join, rows)), pa.large_string())
    if mark == ",":
        lines = pc.replace_substring(pc.replace_substring(lines, ".", "?"), ",", ".")
    cells = pc.split_pattern(lines, "\n").flatten()
    cells = pc.if_else(pc.is_in(cells, pa.array(["", "NA", "#N/A"], cells.type)), None, cells)
    try:
        numbers = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        plain = pc.match_substring_regex(cells, f"^{_PLAIN.pattern}$")
        numbers = pc.if_else(plain, cells, pa.scalar("inf", cells.type)).cast(pa.float64())
    return np.asarray(numbers.to_numpy(zero_copy_only=False))


def decimal_mark(table: Table, cells: Iterable[tuple[int, Cell]], declared: str | None) -> str:
    """The decimal mark of a table, from its cells (with their rows) that allow only one."""
    if declared:
        return declared
    votes: Counter[str] = Counter()
    doubtful: dict[str, tuple[int, str]] = {}
    for row, cell in cells:
        if not isinstance(cell, str) or not ("." in cell or "," in cell) or not is_number(cell):
            continue
        text = cell if _PLAIN.fullmatch(cell) else _bare(cell)
        marks = [mark for mark, grammar in _GRAMMAR.items() if grammar.fullmatch(text)]
        if len(marks) == 2:
            doubtful.setdefault("," if "," in cell else ".", (row, cell))
        else:
            votes.update(marks)
        if votes.total() >= 1000:
            break
    if votes[","] > votes["."]:
        table.note("the decimal mark is a comma.", kind="decimal_comma")
        return ","
    if not votes and ("," in doubtful or (doubtful and table.delimiter == ";")):
        row, cell = doubtful.get(",") or doubtful["."]
        raise InputError(
            f"{table.at(row)}: {shown(cell)} may have three decimals or a thousands separator, "
            "and no other number tells which. Give --decimal point or --decimal comma."
        )
    if not votes and doubtful and table.delimiter != ",":
        table.note(
            f"the point in {shown(doubtful['.'][1])} is read as a decimal mark (--decimal).",
            kind="decimal_point",
        )
    return "."


def shift(value: float, places: int) -> float:
    """The value with its decimal point moved, so that 10.1 per cent is exactly 0.101."""
    return float(Decimal(repr(float(value))).scaleb(places))
