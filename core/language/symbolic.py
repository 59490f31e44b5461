"""The back end that gives expressions to symengine, which differentiates and compiles."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import symengine as se

from macrorace.language.expression import Call, Expression, Name
from macrorace.language.lowering import Lowering, not_finite
from macrorace.language.source import Position
from macrorace.toolkit.arrays import Array

Symbolic: TypeAlias = Any

# On Windows, symengine's LLVM aborts the process now and then while it compiles.
_MACHINE_CODE = se.have_llvm and sys.platform != "win32"

# When a test holds, and when it fails. One that has no value does neither.
Outcomes: TypeAlias = tuple[Symbolic, Symbolic]


def dated(name: str, shift: int) -> Symbolic:
    """The symbol of a variable `shift` periods ahead."""
    return se.Symbol(f"{name}@{shift}")


def timeless(name: str) -> Symbolic:
    """The symbol of a constant or coefficient."""
    return se.Symbol(f"${name}")


def split(symbol: Symbolic) -> tuple[str, int | None]:
    """The name and shift behind a symbol. The shift of a timeless one is None."""
    name, at, shift = str(symbol.name).partition("@")
    return (name, int(shift)) if at else (name[1:], None)


def require_finite(expressions: Iterable[Symbolic], position: Position) -> None:
    """Refuse what symengine has folded into an infinite or complex number."""
    for expression in expressions:
        for part in expression.atoms(se.Number) - {se.nan}:
            if not _is_finite(part):
                raise not_finite(position)


def symbols_in(expressions: Iterable[Symbolic]) -> list[Symbolic]:
    """The free symbols, in an order that is the same in every process."""
    found = {symbol for expression in expressions for symbol in expression.free_symbols}
    return sorted(found, key=lambda symbol: symbol.name)


def number(value: float) -> Symbolic:
    # Only 0 and 1 are exact: they simplify, and exact powers of others can grow without bound.
    return se.Integer(int(value)) if value in (0, 1, -1) else se.RealDouble(value)


def derivative(expression: Symbolic, symbol: Symbolic) -> Symbolic:
    """The derivative, without the conditions of a min or max in which the symbol plays no part."""
    slope = expression.diff(symbol)
    while idle := [p for p in slope.atoms(se.Piecewise) if all(v == 0 for v in p.args[::2])]:
        slope = slope.subs(dict.fromkeys(idle, 0))
    return slope


class Compiled:
    """Expressions as one function from an array (..., symbol) to an array (..., expression).

    Machine code runs ten times as fast as symengine's closures, but takes a few milliseconds to
    make. That pays for systems and regressions, and not for a single formula.
    """

    def __init__(self, symbols: Sequence[Symbolic], expressions: Sequence[Symbolic]) -> None:
        self._size = len(expressions)
        self._constant = np.array([] if symbols else [float(e) for e in expressions])
        self._function = None
        if symbols and expressions:
            machine = _MACHINE_CODE and self._size > 1
            backend = {"backend": "llvm", "opt_level": 0} if machine else {"backend": "lambda"}
            self._function = se.Lambdify(symbols, list(expressions), cse=False, **backend)

    def __call__(self, inputs: Array) -> Array:
        result = np.empty((*inputs.shape[:-1], self._size))
        if self._function is None:
            result[...] = self._constant
        elif result.size:
            self._function.unsafe_eval(inputs, result.reshape(-1), result.size // self._size)
        return result


def in_two_stages(
    symbols: Sequence[Symbolic], moving: int, expressions: Sequence[Symbolic]
) -> tuple[Compiled, Compiled]:
    """Two functions whose composition gives the expressions.

    The first passes on the first `moving` symbols, and the logs and powers that need none of them.
    It is called once, and the second each time that those symbols change.
    """
    first = set(symbols[:moving])
    costly = {term for each in expressions for term in each.atoms(se.log, se.Pow)}
    fixed = sorted((term for term in costly if first.isdisjoint(term.free_symbols)), key=str)
    names = {term: se.Symbol(f"#{number}") for number, term in enumerate(fixed)}
    rest = [each.xreplace(names) for each in expressions]
    terms = {name: term for term, name in names.items()}
    passed = list(dict.fromkeys([*symbols[:moving], *symbols_in(rest)]))
    return Compiled(symbols, [terms.get(name, name) for name in passed]), Compiled(passed, rest)


class Converter(Lowering[Symbolic, Outcomes]):
    """A subclass says what the names mean: `dated`, `timeless`, or an error."""

    def number(self, value: float) -> Symbolic:
        return number(value)

    def check_shifted(self, node: Name, value: Symbolic) -> None:
        # EViews numbers its coefficients c(1), c(2), which would all be one here.
        if value.is_Number or value == timeless(node.name):
            raise node.position.error(
                f"'{node.name.rpartition('.')[2]}' is a single number, so it has no lag or "
                "lead. Give each coefficient its own name, as in c1, c2."
            )

    def call(self, node: Call, shift: int) -> Symbolic:
        if node.function not in _BRANCHING:
            return super().call(node, shift)
        before = self.terms
        result = super().call(node, shift)
        self.count(3 * (self.terms - before), node.position)
        return result

    def special(self, node: Call, shift: int) -> Symbolic:
        """Only this back end meets data with missing values, and so has `fill`."""
        if node.function != "fill":
            return super().special(node, shift)
        x, other = (self.convert(argument, shift) for argument in node.arguments)
        return se.Piecewise((x, x >= 0), (x, x < 0), (other, True))

    def primitive(self, function: str, arguments: Sequence[Symbolic]) -> Symbolic:
        result = _PRIMITIVES[function](*arguments)
        if not result.is_Number and all(argument.is_Number for argument in arguments):
            result = result.n()
        if result.is_Number and not _is_finite(result):
            raise ArithmeticError
        return result

    def test(self, node: Expression, shift: int) -> Outcomes:
        before = self.terms
        outcomes = super().test(node, shift)
        if not isinstance(node, Call) or node.function not in ("and", "or", "not"):
            self.terms += self.terms - before  # It is written out for both outcomes.
        return outcomes

    def compare(self, sign: str, left: Symbolic, right: Symbolic) -> Outcomes:
        gap = left - right
        if gap.is_Number:
            # To symengine, 0.0 is neither 0 nor beside it.
            gap = se.Integer(int(np.sign(float(gap))))
        if sign in ("==", "!="):
            outcomes = (se.Eq(gap, 0), se.Or(gap < 0, gap > 0))
        elif sign in ("<", ">="):
            outcomes = (gap < 0, gap >= 0)
        else:
            outcomes = (gap > 0, gap <= 0)
        if sign in ("==", "<", ">"):
            return outcomes
        return self.negation(outcomes)

    def negation(self, test: Outcomes) -> Outcomes:
        holds, fails = test
        return fails, holds

    def conjunction(self, tests: Sequence[Outcomes]) -> Outcomes:
        holds, fails = zip(*tests, strict=True)
        return se.And(*holds), se.Or(*fails)

    def choose(self, test: Outcomes, yes: Expression, no: Expression, shift: int) -> Symbolic:
        holds, fails = test
        if holds == se.true:
            return self.convert(yes, shift)
        if fails == se.true:
            return self.convert(no, shift)
        branches = (self.convert(yes, shift), holds), (self.convert(no, shift), fails)
        return se.Piecewise(*branches, (se.nan, True))


class _Constants(Converter):
    def __init__(self) -> None:
        super().__init__({})
        self.values: dict[str, float] = {}

    def name(self, node: Name, shift: int) -> Symbolic:
        if node.name not in self.values:
            raise node.position.unknown("earlier constant", node.name, self.values)
        if not math.isfinite(self.values[node.name]):
            raise not_finite(node.position)
        return number(self.values[node.name])


def evaluate_in_order(
    expressions: Mapping[str, Expression], given: Mapping[str, float]
) -> dict[str, float]:
    """The value of each name: as given, or else from its expression in the names before it."""
    converter = _Constants()
    for name, node in expressions.items():
        converter.values[name] = float(given[name] if name in given else converter.convert(node))
    return converter.values


def _is_finite(constant: Symbolic) -> bool:
    return bool(constant.is_real) and math.isfinite(float(constant))


def _power(base: Symbolic, exponent: Symbolic) -> Symbolic:
    if exponent.is_Number:
        return base ** number(float(exponent))
    if base.is_Number and float(base) <= 0:
        raise ArithmeticError  # The derivative holds the log of the base.
    return base**exponent


def _larger(a: Symbolic, b: Symbolic) -> Symbolic:
    # symengine differentiates Piecewise but not Max. The last term lets a missing value through.
    return se.Piecewise((a, a >= b), (b, a < b), (a + b, True))


# Written out, these repeat their arguments.
_BRANCHING = ("abs", "fill", "max")
_PRIMITIVES: Mapping[str, Callable[..., Symbolic]] = {
    "+": se.Add,
    "*": se.Mul,
    "/": lambda x, y: x / y,
    "^": _power,
    "neg": lambda x: -x,
    "inv": lambda x: 1 / x,
    "log": se.log,
    "exp": se.exp,
    # At a kink these keep the slope of x, so that a search which starts there can leave it.
    "abs": lambda x: se.Piecewise((x, x >= 0), (-x, True)),
    "max": _larger,
    "erfc": se.erfc,
    "sin": se.sin,
    "asin": se.asin,
    "atan": se.atan,
}


def isolate(residual: Symbolic, symbol: Symbolic) -> Symbolic | None:
    """Solve `residual = 0` for a symbol by undoing one operation at a time, if that works."""
    left, right = residual, se.Integer(0)
    while left != symbol:
        inside = [part for part in left.args if symbol in part.free_symbols]
        if len(inside) != 1:
            slope = derivative(left, symbol)
            if slope == 0 or symbol in slope.free_symbols:
                return None
            return (right - left.subs({symbol: 0})) / slope
        others = [part for part in left.args if symbol not in part.free_symbols]
        if left.is_Add:
            right = right - se.Add(*others)
        elif left.is_Mul:
            right = right / se.Mul(*others)
        elif isinstance(left, se.log):
            right = se.exp(right)
        elif left.is_Pow and left.args[0] == inside[0]:
            right = right ** (1 / others[0])
        elif left.is_Pow:
            right = se.log(right) / se.log(others[0])
        else:
            return None
        left = inside[0]
    return right
