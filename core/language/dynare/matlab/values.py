"""MATLAB's values and operators.

A number is a two-dimensional array, text a str, a structure a dict, and a cell array a list.
A plain list is a column of cells.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from macrorace.language import budget
from macrorace.spec import InputError

MAX_ELEMENTS = 1_000_000

Value: TypeAlias = Any
Matrix: TypeAlias = NDArray[Any]


class CellRow(list[Value]):
    """A cell array that lies in a row."""


class TextRows(list[Value]):
    """A matrix of characters, by its rows."""


def pay_for(value: Value) -> Value:
    """Charge the budget for a value that has just been made."""
    if isinstance(value, np.ndarray):
        if value.size > 1:
            budget.spend(value.size / 40)
            budget.hold(value)
    elif isinstance(value, str):
        budget.spend(len(value) / 40)
    elif isinstance(value, list | dict):
        # These cannot be watched until they are freed, so their price also bounds their memory.
        budget.spend(len(value) / (6 if isinstance(value, list) else 2))
    return value


def pay_for_algebra(*lengths: float) -> None:
    """Charge the budget for about as many multiplications as the product of `lengths`."""
    budget.spend(math.prod(lengths) / 4_000)


def check_broadcast(*arguments: Value) -> None:
    """Before an operation element by element, in which a row and a column make a matrix."""
    shapes = [argument.shape for argument in arguments if isinstance(argument, np.ndarray)]
    if shapes:
        check_size(max(rows for rows, _ in shapes), max(columns for _, columns in shapes))


def wrap(value: Value) -> Value:
    """A result of Python's or numpy's as one of MATLAB's. A vector becomes a column."""
    if type(value) is float:
        return np.array(value, ndmin=2)
    if isinstance(value, str | list):
        check_size(len(value))
    if not isinstance(value, np.ndarray | np.generic | int | float | complex):
        return value
    array = np.asarray(value)
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    array = array.astype(float) if array.dtype.kind in "iu" else array
    return array if array.ndim == 2 else array.reshape(-1, 1)


def check_size(*lengths: float) -> None:
    if max(math.prod(lengths), *lengths) > MAX_ELEMENTS:
        raise InputError(f"A MATLAB value may have at most {MAX_ELEMENTS:,} elements.")


def matrix(value: Value) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise InputError("A number is needed here.")
    return value.astype(float) if value.dtype == bool else value


def scalar(value: Value) -> float:
    """A single number, which is NaN if it is not real."""
    if (array := matrix(value)).size != 1:
        raise InputError(f"A single number is needed here, and this has {array.size}.")
    return np.nan if array.imag.item() else float(array.real.item())


def shape(value: Value) -> tuple[int, ...]:
    if isinstance(value, str | list) and not value:
        return (0, 0)
    if isinstance(value, str | CellRow):
        return (1, len(value))
    if isinstance(value, TextRows):
        budget.spend(len(value) / 10)
        return (len(value), max(map(len, value)))
    if isinstance(value, list):
        return (len(value), 1)
    return value.shape if isinstance(value, np.ndarray) else (1, 1)


def logical(value: Value) -> Matrix:
    if np.isnan(matrix(value)).any():
        raise InputError("NaN is neither true nor false.")
    truths: Matrix = value != 0
    return truths


def is_true(value: Value) -> bool:
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype == bool:
        return bool(value)
    return bool(matrix(value).size and logical(value).all())


def transposed(value: Value) -> Value:
    if type(value) is list:
        return CellRow(value)
    return list(value) if isinstance(value, CellRow) else value.T


def is_same(a: Value, b: Value) -> bool:
    """Whether two texts, or two matrices, are equal."""
    if isinstance(a, str) or isinstance(b, str):
        return isinstance(a, str) and isinstance(b, str) and a == b
    return np.array_equal(pay_for(matrix(a)), matrix(b))


def same_texts(a: Value, b: Value) -> Value:
    """`strcmp`, which compares a cell array item by item."""
    if not isinstance(a, list):
        a, b = b, a
    if not isinstance(a, list):
        return isinstance(a, str) and is_same(a, b)
    if isinstance(a, TextRows) and not isinstance(b, list):
        return False
    others = b if isinstance(b, list) else [b]
    if len(others) == 1:
        others = others * len(a)
    found = []
    for item, other in zip(a, others, strict=True):
        budget.spend(0.5)
        found.append(isinstance(item, str) and is_same(pay_for(item), other))
    return np.array(found, dtype=bool).reshape((1, -1) if isinstance(a, CellRow) else (-1, 1))


def span(first: float, *rest: float) -> Matrix:
    """`first:step:last`, which reaches `last` even if rounding would take it just beyond."""
    step, last = rest if len(rest) == 2 else (1.0, *rest)
    if step == 0 or (last - first) / step < 0:
        return np.zeros((1, 0))
    count = math.floor((last - first) / step + 0.5)
    beyond = (first + count * step - last) * math.copysign(1, step)
    if beyond <= 3 * np.finfo(float).eps * max(abs(first + count * step), abs(last)):
        count += 1
    check_size(count)
    points = first + step * np.arange(count, dtype=float)[None]
    return np.minimum(points, last) if step > 0 else np.maximum(points, last)


def _power(a: Matrix, b: Matrix) -> Matrix:
    budget.spend(max(a.size, b.size) / 20)
    return np.power(a + 0j, b) if ((a.real < 0) & (b.real % 1 > 0)).any() else np.power(a, b)


def _solve(a: Matrix, b: Matrix) -> Matrix:
    check_size(a.shape[1], b.shape[1])
    square = a.shape[0] == a.shape[1]
    pay_for_algebra(a.size, min(a.shape) + b.shape[1], 1 if square else 10)
    return np.linalg.solve(a, b) if square else np.linalg.lstsq(a, b)[0]


_ELEMENTWISE: dict[str, Callable[[Matrix, Matrix], Any]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    ".^": _power,
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "./": np.divide,
    ".\\": lambda a, b: b / a,
    "&": lambda a, b: logical(a) & logical(b),
    "|": lambda a, b: logical(a) | logical(b),
    "<": lambda a, b: a.real < b.real,
    "<=": lambda a, b: a.real <= b.real,
    ">": lambda a, b: a.real > b.real,
    ">=": lambda a, b: a.real >= b.real,
}


def operate(sign: str, left: Value, right: Value) -> Value:
    if sign in ("==", "~=") and (isinstance(left, list) or isinstance(right, list)):
        # As in M_.endo_names == "y".
        return wrap(same_texts(left, right) == (sign == "=="))
    a, b = (_codes(x) if isinstance(x, str) else matrix(x) for x in (left, right))
    if a.size > 1 and b.size > 1 and sign in _ELEMENTWISE:
        check_broadcast(a, b)
    if sign in _ELEMENTWISE:
        return wrap(_ELEMENTWISE[sign](a, b))
    if sign == "*":
        if 1 in (a.size, b.size):
            return wrap(a * b)
        check_size(a.shape[0], b.shape[1])
        pay_for_algebra(a.size, b.shape[1])
        return wrap(a @ b)
    if sign == "/":
        return wrap(a / b if b.size == 1 else _solve(b.T, a.T).T)
    if sign == "\\":
        return wrap(b / a if a.size == 1 else _solve(a, b))
    if a.size == b.size == 1:
        return wrap(_power(a, b))
    if scalar(b) % 1:
        raise InputError("A matrix can only be raised to a whole power.")
    pay_for_algebra(a.size, len(a), 2 * math.log2(abs(scalar(b)) + 1) + 1)
    return np.linalg.matrix_power(a, int(scalar(b)))


def _codes(text: str) -> Matrix:
    budget.spend(len(text) / 5)
    return np.array([[float(ord(letter)) for letter in text]])


def join(rows: Sequence[Sequence[Value]]) -> Value:
    """What square brackets make."""
    items = [item for row in rows for item in row]
    check_size(sum(math.prod(shape(item)) for item in items))
    if any(isinstance(item, list) and not isinstance(item, TextRows) for item in items):
        return _joined_cells(rows)
    if any(isinstance(item, str | TextRows) for item in items):
        return _joined_text(rows)
    filled = [kept for row in rows if (kept := [x for x in row if matrix(x).size])]
    return np.vstack([np.hstack(row) for row in filled]) if filled else np.zeros((0, 0))


def _joined_cells(rows: Sequence[Sequence[Value]]) -> list[Value]:
    cells = []
    in_row = len(rows) == 1
    for row in rows:
        for item in row:
            if isinstance(item, list):
                cells += item
                in_row &= isinstance(item, CellRow) or len(item) < 2
            elif isinstance(item, str) or 0 not in shape(item):
                cells.append(item)
    return CellRow(cells) if in_row else cells


def _joined_text(rows: Sequence[Sequence[Value]]) -> str | TextRows:
    texts = TextRows()
    for row in rows:
        if len(row) == 1 and isinstance(row[0], TextRows):
            texts += row[0]
        elif text := "".join(item for item in row if all(shape(item))):
            texts.append(text)
    return texts if len(texts) > 1 else "".join(texts)


def _places(index: Value, length: int) -> NDArray[np.intp]:
    if isinstance(index, str) and index == ":":
        return np.arange(length)
    if not isinstance(index, np.ndarray):
        raise InputError("An index must be a whole number, from 1.")
    flat: Matrix = pay_for(np.ravel(index, order="F"))
    if flat.dtype == bool:
        return np.flatnonzero(flat)
    if (flat < 1).any() or (flat % 1).any():
        raise InputError("An index must be a whole number, from 1.")
    check_size(flat.max(initial=0))
    return flat.astype(np.intp) - 1


def pick(value: Value, indices: Sequence[Value]) -> Value:
    """`value(indices)`."""
    if isinstance(value, str | list):
        return _pick_items(value, indices)
    if len(indices) != 1:
        places = [_places(i, n) for i, n in zip(indices, value.shape, strict=True)]
        check_size(*map(len, places))
        return value[np.ix_(*places)]
    (index,) = indices
    flat = value.ravel(order="F")
    if 1 not in value.shape:
        budget.spend(value.size / 200)
    found = flat[_places(index, value.size)]
    if isinstance(index, str):
        return found[:, None]
    if index.dtype == bool and 1 not in value.shape and index.shape[0] == 1:
        return found[None]
    if index.dtype == bool or (1 in value.shape and 1 in index.shape and value.size > 1):
        return found[None] if value.shape[0] == 1 else found[:, None]
    return found.reshape(index.shape, order="F")


def _pick_items(value: str | list[Value], indices: Sequence[Value]) -> Value:
    if len(indices) == 2:
        rows, columns = (_places(i, n) for i, n in zip(indices, shape(value), strict=True))
        if isinstance(value, str | CellRow):
            places, across = columns, rows
        elif isinstance(indices[1], str):
            # Dynare once kept names as rows of text, which files still read as names(i, :).
            return value[rows.item()]
        else:
            places, across = rows, columns
        if across.tolist() != [0] or isinstance(value, TextRows):
            raise IndexError
    elif isinstance(value, TextRows):
        raise InputError("Rows of text are read as names(i, :).")
    else:
        (index,) = indices
        places = _places(index, len(value))
    budget.spend(len(places) / 5)
    picked = [value[place] for place in places]
    if isinstance(value, str):
        return "".join(picked)
    whole_column = len(indices) == 1 and isinstance(indices[0], str)
    return CellRow(picked) if isinstance(value, CellRow) and not whole_column else picked


def put(old: Value, indices: Sequence[Value], new: Value) -> Value:
    """A copy of `old` after `old(indices) = new`, grown as far as that needs."""
    old = np.zeros((0, 0)) if old is None else old
    if old.dtype == bool:
        new = logical(new)
    if not new.size:
        raise InputError("Deleting elements with [] is not supported.")
    if len(indices) == 1:
        places = _places(indices[0], old.size)
        flat = np.zeros(max(old.size, places.max(initial=-1) + 1), np.result_type(old, new))
        flat[: old.size] = old.ravel(order="F")
        flat[places] = new.ravel(order="F")
        grown = (-1, 1) if old.shape[0] > 1 else (1, -1)
        if flat.size > old.size and min(old.shape) > 1:
            raise InputError("A matrix cannot grow by a single index.")
        return flat.reshape(old.shape if flat.size == old.size else grown, order="F")
    lengths = old.shape
    if not old.size:
        whole = all(isinstance(index, str) for index in indices) or 1 not in new.shape
        lengths = new.shape if whole else (new.size, new.size)
    rows, columns = (_places(i, n) for i, n in zip(indices, lengths, strict=True))
    size = (max(old.shape[0], rows.max() + 1), max(old.shape[1], columns.max() + 1))
    check_size(*size)
    result = np.zeros(size, np.result_type(old, new))
    result[: old.shape[0], : old.shape[1]] = old
    vector = new.size > 1 and 1 in new.shape and 1 in (len(rows), len(columns))
    result[np.ix_(rows, columns)] = new.reshape(len(rows), len(columns)) if vector else new
    return result
