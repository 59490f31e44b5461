"""MATLAB's functions of text."""

import math
import re
from typing import Any

import numpy as np

from macrorace.language import budget
from macrorace.language.dynare.matlab.values import TextRows, Value, check_size, matrix, scalar
from macrorace.spec import InputError

_CONVERSION = re.compile(r"%%|(%[-+ #0]{0,5}\d{0,2}(?:\.\d{1,2})?)([diufeEgGs])|(%)")
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\"}


def number_text(x: Value, precision: Value = None) -> str:
    """`num2str`, which keeps four decimals of a number over 1."""
    if isinstance(x, str):
        return x
    if isinstance(precision, str):
        return formatted(precision, x).strip()
    value = scalar(x)
    if not math.isfinite(value):
        return _not_finite(value)
    if precision is not None:
        return f"{value:.{min(int(scalar(precision)), 99)}g}"
    if value % 1 == 0 and abs(value) < 1e15:
        return str(int(value))
    digits = max(math.floor(math.log10(abs(value))), 0) + 5
    return f"{value:.{min(digits, 16)}g}"


def _not_finite(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    return "Inf" if value > 0 else "-Inf"


def formatted(form: str, *values: Value) -> str:
    """`sprintf`, with one value for each conversion."""
    budget.spend(len(form) + 5 * len(values))
    check_size(sum(len(value) for value in values if isinstance(value, str)))
    pending = list(reversed(values))

    def convert(found: re.Match[str]) -> str:
        if found[0] == "%%":
            return "%"
        if found[3] or not pending:
            raise InputError("This format is not supported, or lacks a value.")
        return _converted(found[1], found[2], pending.pop())

    form = re.sub(r"\\(.)", lambda found: _ESCAPES[found[1]], form)
    result = _CONVERSION.sub(convert, form)
    if pending:
        raise InputError("This format has more values than conversions.")
    return result


def _converted(flags: str, kind: str, value: Value) -> str:
    if isinstance(value, str) != (kind == "s"):
        raise InputError("A format needs text for %s, and a number for any other conversion.")
    if isinstance(value, str):
        return (flags + kind) % value
    number = scalar(value)
    if not math.isfinite(number):
        return _not_finite(number)
    if kind in "diu" and (number % 1 or abs(number) >= 2**63):
        kind = "g"  # As Octave writes it. MATLAB has one digit more.
    return (flags + kind) % number


def concatenated(*parts: str) -> str:
    """`strcat`, which drops the blanks at the end of each part."""
    check_size(sum(map(len, parts)))
    return "".join(part.rstrip() for part in parts)


def characters(x: Value) -> str | TextRows:
    """`char`, of text, of cells or of codes."""
    if isinstance(x, str):
        return x
    if isinstance(x, list):
        return str(x[0]) if len(x) == 1 and isinstance(x[0], str) else TextRows(x)
    budget.spend(matrix(x).size)
    (codes,) = matrix(x)
    return "".join(chr(int(code)) for code in codes)


def cells(x: Value) -> list[Value]:
    """`cellstr`."""
    if isinstance(x, TextRows):
        return [row.rstrip() for row in x]
    return x if isinstance(x, list) else [x.rstrip()]


def matches(name: str, names: str | list[str], exact: str = "") -> Any:
    """`strmatch`: the places of the names that start with `name`, or that are it."""
    found = []
    for place, candidate in enumerate(cells(names), start=1):
        budget.spend(0.3 + len(name) / 100)
        if candidate == name if exact else candidate.startswith(name):
            found.append(place)
    return np.array(found, dtype=float)


def places(wanted: str | list[str], names: list[str]) -> Any:
    """Dynare's `varlist_indices`."""
    unique = dict.fromkeys(cells(wanted))
    budget.spend(len(unique) * len(names) / 20)
    return np.array([names.index(name) + 1 for name in unique])
