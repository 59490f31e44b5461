"""What MATLAB's `load` reads: `.mat` files and tables of numbers."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Collection
from typing import Any

import numpy as np

from macrorace.language import budget
from macrorace.language.dynare.matlab.values import (
    MAX_ELEMENTS,
    CellRow,
    TextRows,
    Value,
    check_size,
    wrap,
)
from macrorace.spec import InputError

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
# The classes of array whose header gives no size in memory.
_SPARSE, _OPAQUE = 5, 17
# So many bytes hold a variable's class, size and name.
_START = 512


def load(name: str, content: bytes, wanted: Collection[str] = ()) -> Value:
    """A structure of the variables in a `.mat` file, or the matrix in a text file.

    If some variables are `wanted`, the others are not unpacked, and are None.
    """
    if name.lower().endswith(".mat"):
        return _read_mat(name, content, wanted)
    budget.spend(len(content) / 10)
    rows = []
    try:
        for line in content.decode("latin-1").splitlines():
            if cells := re.findall(r"[^\s,;]+", line.partition("%")[0]):
                rows.append(list(map(float, cells)))
        check_size(sum(map(len, rows)))
        return np.array(rows)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{name} is not a table of numbers.") from None


def _read_mat(name: str, content: bytes, wanted: Collection[str]) -> dict[str, Value]:
    from scipy.io import loadmat

    try:
        content, others = _measured(name, content, wanted)
        stored = dict.fromkeys(others)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = loadmat(io.BytesIO(content))
        for key, value in found.items():
            if not key.startswith("__"):
                stored[key] = _stored(value)
        return stored
    except InputError:
        raise
    except Exception:  # scipy has many errors for a damaged file.
        raise InputError(
            f"{name} is damaged, or in a format that cannot be read. Save it with '-v7'."
        ) from None


def _measured(name: str, content: bytes, wanted: Collection[str]) -> tuple[bytes, list[str]]:
    """A file of the wanted variables alone, paid for before it is unpacked, and the other names."""
    if 0 in content[:4]:
        return content, []  # Version 4 is not compressed.
    order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
    others = []
    kept = [content[:_HEADER]]
    for kind, packed in _elements(memoryview(content)[_HEADER:], order):
        start = _unpacked(packed, _START)[8:] if kind == _COMPRESSED else packed
        variable = bytes(_elements(start, order, most=3)[2][1]).decode("latin-1")
        if wanted and variable not in wanted:
            others.append(variable)
            continue
        _size_of(name, start, order)
        kept += [struct.pack(f"{order}II", kind, len(packed)), bytes(packed)]
        pending = [packed]
        if kind == _COMPRESSED:
            length = struct.unpack_from(f"{order}II", _unpacked(packed, 8))[1]
            budget.spend(length / 50)
            budget.reserve(length)
            pending = [_unpacked(packed, length + 8)[8:]]
            budget.reserve(-length)
        while pending:
            array = pending.pop()
            count = _size_of(name, array, order)
            budget.spend(30 + count / 25)
            budget.reserve(8 * count)
            for inner, body in _elements(array, order):
                if inner == _MATRIX and len(body):
                    pending.append(body)
    return b"".join(kept), others


def _elements(data: memoryview, order: str, most: float = math.inf) -> list[tuple[int, memoryview]]:
    """The kind and the bytes of each tagged element."""
    found: list[tuple[int, memoryview]] = []
    at = 0
    while at + 8 <= len(data) and len(found) < most:
        budget.spend(2)
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes share a word with their tag.
            found.append((kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]))
            at += 8
            continue
        found.append((kind, data[at + 8 : at + 8 + length]))
        at += 8 + length + (0 if kind == _COMPRESSED else -length % 8)
    return found


def _unpacked(packed: memoryview, length: int) -> memoryview:
    return memoryview(zlib.decompressobj().decompress(packed, length))


def _size_of(name: str, array: memoryview, order: str) -> int:
    """The number of elements that an array declares. Too many are refused."""
    (_, flags), (_, sizes) = _elements(array, order, most=2)
    kind = struct.unpack_from(f"{order}I", flags)[0] & 0xFF
    if kind == _SPARSE or kind >= _OPAQUE:
        return 0
    count: int = abs(math.prod(struct.unpack(f"{order}{len(sizes) // 4}i", sizes)))
    if count > MAX_ELEMENTS:
        raise InputError(
            f"{name} holds an array of {count:,} elements. A MATLAB value may have at most "
            f"{MAX_ELEMENTS:,} elements."
        )
    return count


def _stored(value: Any) -> Value:
    """What has no counterpart here becomes None, which nothing accepts."""
    array = value
    if hasattr(value, "toarray") and math.prod(value.shape) <= MAX_ELEMENTS:
        budget.reserve(8 * math.prod(value.shape))
        array = value.toarray()
    if not isinstance(array, np.ndarray):
        return None
    if array.dtype.names:
        if array.size != 1:
            return None
        return {key: _stored(array[key].item()) for key in array.dtype.names}
    if array.dtype.kind == "U":
        if array.size <= 1:
            return str(array.item()) if array.size else ""
        return TextRows(str(row).rstrip() for row in array)
    if array.dtype.kind == "O":
        items = [_stored(item) for item in array.ravel(order="F")]
        return CellRow(items) if array.shape[0] == 1 else items
    return wrap(array) if array.ndim == 2 and array.dtype.kind in "biufc" else None
