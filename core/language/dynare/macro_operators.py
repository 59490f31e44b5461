"""The values of Dynare's macro language, and its operators and functions.

A value is a bool, a float, a str, a tuple, or a list, which Dynare calls an array. Numbers follow
C: 1/0 is inf. Values of two types are never equal, so `true == 1` is false.
"""

import itertools
import math
import operator
from collections.abc import Callable, Hashable
from statistics import NormalDist
from typing import Any

import numpy as np

from macrorace.language import budget
from macrorace.spec import InputError

MAX_ITEMS = 100_000


def paid(value: Any) -> Any:
    """Charge the budget for a value, with all that it holds."""
    if type(value) is float:
        budget.spend(1.2)
    elif isinstance(value, list | tuple):
        budget.spend(1 + len(value) / 4)
        for item in value:
            if not isinstance(item, float):
                paid(item)
    else:
        budget.spend(1 + len(value) / 10 if isinstance(value, str) else 1)
    return value


def show(value: Any) -> str:
    """A value as `@{...}` writes it."""
    budget.spend(1)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return value
    brackets = "[]" if isinstance(value, list) else "()"
    return brackets[0] + ", ".join(map(show, value)) + brackets[1]


def truth(value: Any) -> bool:
    if not isinstance(value, bool | float):
        raise InputError("A macro condition must be a number, true or false.")
    return bool(value)


def _limit(count: float) -> None:
    if count > MAX_ITEMS:
        raise InputError(f"A macro value may have at most {MAX_ITEMS:,} items.")


def span(first: float, *rest: float) -> list[float]:
    """Dynare adds the step again and again, so 0:0.1:0.3 stops at 0.2."""
    step, last = rest if len(rest) == 2 else (1.0, *rest)
    points = []
    point = first * 1.0
    while (step > 0 and point <= last) or (step < 0 and point >= last):
        points.append(point)
        _limit(len(points))
        point += step
    return points


def _key(value: Any) -> Hashable:
    """What two values share if, and only if, they are equal."""
    budget.spend(0.5)
    if isinstance(value, list | tuple):
        return type(value).__name__, tuple(map(_key, value))
    if isinstance(value, float) and math.isnan(value):
        return object()
    return type(value).__name__, value


def _keys(array: Any) -> set[Hashable]:
    if not isinstance(array, list | tuple):
        raise TypeError
    return set(map(_key, array))


def _as_in_c(function: Callable[..., Any]) -> Callable[..., float]:
    def real(*arguments: float) -> float:
        if not all(isinstance(argument, float | bool) for argument in arguments):
            raise TypeError
        budget.spend(5)
        with np.errstate(all="ignore"):
            return float(function(*map(float, arguments)))

    return real


def _plus(a: Any, b: Any) -> Any:
    return float(a + b) if isinstance(a, bool) else a + b


def _minus(a: Any, b: Any) -> Any:
    if not isinstance(a, list):
        return float(a - b)
    removed = _keys(b)
    return [item for item in a if _key(item) not in removed]


def _times(a: Any, b: Any) -> Any:
    if not (isinstance(a, list) and isinstance(b, list)):
        return _as_in_c(operator.mul)(a, b)
    _limit(len(a) * len(b))
    pairs = []
    for left, right in itertools.product(a, b):
        pair = _as_tuple(left) + _as_tuple(right)
        budget.spend(1 + len(pair) / 4)
        pairs.append(pair)
    return pairs


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _power(a: Any, b: float) -> Any:
    if not isinstance(a, list):
        return _as_in_c(np.power)(a, b)
    if b % 1:
        raise InputError("A macro array can only be raised to a whole power.")
    result = a
    for _ in range(1, int(b)):
        budget.spend(1)
        result = _times(result, a)
    return result


def _union(a: Any, b: Any) -> list[Any]:
    known, joined = _keys(a), list(a)
    for item in _as_array(b):
        if _key(item) not in known:
            known.add(_key(item))
            joined.append(item)
    return joined


def _intersection(a: Any, b: Any) -> list[Any]:
    known = _keys(a)
    return [item for item in _as_array(b) if _key(item) in known]


def _as_array(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise TypeError
    return value


def index(value: Any, places: list[Any]) -> Any:
    flat = [i for place in places for i in (place if isinstance(place, list) else [place])]
    if not places:
        return value
    if any(i != int(i) or not 1 <= i <= len(value) for i in flat):
        raise InputError(f"A macro index must be a whole number from 1 to {len(value)}.")
    picked = [value[int(i) - 1] for i in flat]
    if isinstance(value, str):
        return "".join(picked)
    return picked[0] if len(picked) == 1 else picked


def _rounded(x: float) -> float:
    """Halves go away from zero."""
    whole = float(np.trunc(x))
    return whole + math.copysign(1, x) if abs(x - whole) >= 0.5 else whole


def _asin(_: Any) -> float:
    raise InputError("In Dynare's macros asin(x) gives atan(x). Write atan(x/sqrt(1 - x^2)).")


def _sum(array: Any) -> float:
    total = 0.0
    for item in _as_array(array):
        total += item
    return total


def _length(value: Any) -> float:
    return float(len(value.encode() if isinstance(value, str) else value))


def _single(value: Any) -> Any:
    if isinstance(value, list | tuple):
        (item,) = value
        return _single(item)
    return value


def _as_bool(value: Any) -> bool:
    value = _single(value)
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    return float(value) != 0


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "==": lambda a, b: _key(a) == _key(b),
    "!=": lambda a, b: _key(a) != _key(b),
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "+": _plus,
    "-": _minus,
    "*": _times,
    "/": _as_in_c(np.divide),
    "^": _power,
    "|": _union,
    "&": _intersection,
    "in": lambda a, b: _key(a) in _keys(b),
}
_SAME_NAME = ("exp", "log", "log10", "sin", "cos", "tan", "sqrt", "cbrt", "floor", "ceil", "trunc")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _as_in_c(getattr(np, name)) for name in _SAME_NAME},
    **{name: _as_in_c(getattr(math, name)) for name in ("erf", "erfc", "gamma", "lgamma")},
    "asin": _asin,
    "acos": _as_in_c(np.arccos),
    "atan": _as_in_c(math.atan),
    "ln": _as_in_c(np.log),
    "mod": _as_in_c(np.fmod),
    "min": _as_in_c(min),
    "max": _as_in_c(max),
    "abs": _as_in_c(abs),
    "sign": _as_in_c(lambda x: (x > 0) - (x < 0)),
    "round": _as_in_c(_rounded),
    "normcdf": _as_in_c(lambda x, *shape: NormalDist(*shape).cdf(x)),
    "normpdf": _as_in_c(lambda x, *shape: NormalDist(*shape).pdf(x)),
    "length": _length,
    "sum": _sum,
    "isempty": lambda x: len(x) == 0,
    "isboolean": lambda x: isinstance(x, bool),
    "isreal": lambda x: isinstance(x, float),
    "isstring": lambda x: isinstance(x, str),
    "istuple": lambda x: isinstance(x, tuple),
    "isarray": lambda x: isinstance(x, list),
}
CASTS: dict[str, Callable[[Any], Any]] = {
    "bool": _as_bool,
    "real": lambda x: float(_single(x)),
    "string": show,
    "tuple": lambda x: tuple(x) if isinstance(x, list | tuple) else (x,),
    "array": lambda x: list(x) if isinstance(x, list | tuple) else [x],
}
