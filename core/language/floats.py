"""The back end that turns an expression straight into a number."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from macrorace.language.expression import Expression
from macrorace.language.lowering import Lowering


def _total(quick: Callable[..., float], careful: Callable[..., float]) -> Callable[..., float]:
    """A function that gives NaN or infinity outside its domain, as compiled code does."""

    def function(*arguments: float) -> float:
        try:
            return quick(*arguments)
        except (ValueError, ArithmeticError):
            with np.errstate(all="ignore"):
                return float(careful(*arguments))

    return function


_divide = _total(operator.truediv, np.divide)

ON_FLOATS: Mapping[str, Callable[..., float]] = {
    "+": lambda *terms: sum(terms),
    "*": lambda *factors: math.prod(factors),
    "/": _divide,
    "^": _total(math.pow, np.power),
    "neg": operator.neg,
    "inv": lambda x: _divide(1.0, x),
    "log": _total(math.log, np.log),
    "exp": _total(math.exp, np.exp),
    "abs": abs,
    "max": max,
    "erfc": math.erfc,
    "sin": _total(math.sin, np.sin),
    "asin": _total(math.asin, np.arcsin),
    "atan": math.atan,
}
_COMPARISONS: Mapping[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class FloatValues(Lowering[float, bool]):
    """Gives NaN for what is not real. A subclass says what the names are worth."""

    joins_logs = True

    def number(self, value: float) -> float:
        return float(value)

    def primitive(self, function: str, arguments: Sequence[float]) -> float:
        return ON_FLOATS[function](*arguments)

    def compare(self, sign: str, left: float, right: float) -> bool:
        return _COMPARISONS[sign](left, right)

    def negation(self, test: bool) -> bool:
        return not test

    def conjunction(self, tests: Sequence[bool]) -> bool:
        return all(tests)

    def choose(self, test: bool, yes: Expression, no: Expression, shift: int) -> float:
        if test:
            return self.convert(yes, shift)
        return self.convert(no, shift)
