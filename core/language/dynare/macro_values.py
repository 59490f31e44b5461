"""Expressions of Dynare's macro language. Each is parsed into a function of the variables."""

import itertools
import math
import operator
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from statistics import NormalDist
from typing import Any

from macrorace.language.dynare.tokens import NUMBER, WORD
from macrorace.language.source import Position
from macrorace.language.tokens import Cursor, Token
from macrorace.spec import InputError

MAX_ITEMS = 100_000
MAX_OPERATIONS = 2_000_000

# A value is a bool, a float, a str, a tuple, or a list, which Dynare calls an array.
Scope = Mapping[str, Any]
Formula = Callable[[Scope], Any]

_TOKEN = re.compile(
    rf'\s+|//.*|(?P<number>{NUMBER})|(?P<name>{WORD})|(?P<string>"[^"]*")'
    r"|(?P<sign>&&|\|\||[<>=!]=|.)"
)
_LEVELS = (
    *(("||",), ("&&",), ("==", "!="), ("<", ">", "<=", ">="), ("in",), (":",), ("|",), ("&",)),
    *(("+", "-"), ("*", "/")),
)


def show(value: Any) -> str:
    """A value as `@{...}` writes it."""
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


def weight(value: Any) -> int:
    """The size of a value, with all that it holds."""
    if isinstance(value, list | tuple):
        return 1 + sum(map(weight, value))
    return 1 + len(value) // 10 if isinstance(value, str) else 1


def _limit(count: float) -> None:
    if count > MAX_ITEMS:
        raise InputError(f"A macro value may have at most {MAX_ITEMS:,} items.")


def _span(first: float, *rest: float) -> list[float]:
    step, last = rest if len(rest) == 2 else (1.0, *rest)
    count = math.floor((last - first) / step + 1e-10) + 1
    _limit(count)
    return [first + step * i for i in range(count)]


def _times(a: Any, b: Any) -> Any:
    if not (isinstance(a, list) and isinstance(b, list)):
        return a * b + 0.0
    _limit(len(a) * len(b))
    pairs = itertools.product(a, b)
    return [sum((x if isinstance(x, tuple) else (x,) for x in pair), ()) for pair in pairs]


def _power(a: Any, b: float) -> Any:
    if not isinstance(a, list):
        return math.pow(a, b)
    _limit(max(len(a), 2) ** b)
    return a if b <= 1 else _times(_power(a, b - 1), a)


def _filtered(items: list[Any], others: list[Any], inside: bool) -> list[Any]:
    known = set(map(repr, others))
    return [item for item in items if (repr(item) in known) == inside]


def _index(value: Any, places: list[Any]) -> Any:
    flat = [i for place in places for i in (place if isinstance(place, list) else [place])]
    if any(i != int(i) or not 1 <= i <= len(value) for i in flat):
        raise InputError(f"A macro index must be a whole number from 1 to {len(value)}.")
    picked = [value[int(i) - 1] for i in flat]
    if isinstance(value, str):
        return "".join(picked)
    return picked[0] if len(picked) == 1 else picked


def _real(function: Callable[..., Any]) -> Callable[..., float]:
    return lambda *arguments: float(function(*arguments))


def _single(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "*": _times,
    "/": operator.truediv,
    "^": _power,
    "+": lambda a, b: a + b + 0.0 if isinstance(a, bool) else a + b,
    "-": lambda a, b: _filtered(a, b, False) if isinstance(a, list) else a - b + 0.0,
    "|": lambda a, b: a + _filtered(b, a, False),
    "&": lambda a, b: _filtered(b, a, True),
    "in": lambda a, b: a in list(b),
}
_MATHEMATICS = "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _real(getattr(math, name)) for name in f"{_MATHEMATICS} gamma lgamma".split()},
    "ln": math.log,
    "mod": math.fmod,
    "min": min,
    "max": max,
    "abs": abs,
    "length": _real(len),
    "sum": _real(sum),
    "isempty": lambda x: len(x) == 0,
    "sign": lambda x: float((x > 0) - (x < 0)),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normcdf": lambda x, *shape: NormalDist(*shape).cdf(x),
    "normpdf": lambda x, *shape: NormalDist(*shape).pdf(x),
    "isboolean": lambda x: isinstance(x, bool),
    "isreal": lambda x: isinstance(x, float),
    "isstring": lambda x: isinstance(x, str),
    "istuple": lambda x: isinstance(x, tuple),
    "isarray": lambda x: isinstance(x, list),
}
_CASTS: dict[str, Callable[[Any], Any]] = {
    "bool": lambda x: _single(x) not in (0, "0", "false"),
    "real": lambda x: float(_single(x)),
    "string": show,
    "tuple": lambda x: tuple(x) if isinstance(x, list | tuple) else (x,),
    "array": lambda x: list(x) if isinstance(x, list | tuple) else [x],
}


class Budget:
    """Counts the work of one file's macros, so that no file can take long."""

    def __init__(self) -> None:
        self._spent = 0

    def charge(self, value: Any = None) -> Any:
        self._spent += weight(value)
        if self._spent > MAX_OPERATIONS:
            raise InputError(f"The macros take more than {MAX_OPERATIONS:,} operations.")
        return value


class MacroParser(Cursor):
    def __init__(self, text: str, position: Position, budget: Budget) -> None:
        matches = _TOKEN.finditer(text)
        super().__init__(
            [Token(m.lastgroup, m[0], position) for m in matches if m.lastgroup], position
        )
        self._budget = budget

    def whole_formula(self) -> Formula:
        formula = self.formula()
        self.finish()
        return formula

    def formula(self, level: int = 0) -> Formula:
        if level == len(_LEVELS):
            return self._unary()
        left = self.formula(level + 1)
        while sign := self.take(*_LEVELS[level]):
            right = self.formula(level + 1)
            if sign == ":":
                return self._apply(
                    _span, left, right, *(self.formula(level + 1) for _ in self.take(":"))
                )
            left = (
                self._logical(sign, left, right)
                if level < 2
                else self._apply(_OPERATORS[sign], left, right)
            )
        return left

    def loop(self) -> Callable[[Scope], Iterator[dict[str, Any]]]:
        """`NAME in ARRAY when CONDITION`, as the bindings of its rounds."""
        several = self.take("(")
        names = [self.name().text for _ in self.items(")")] if several else [self.name().text]
        self.expect("in")
        array = self.formula()
        wanted = self.formula() if self.take("when") else lambda _: True

        def rounds(scope: Scope) -> Iterator[dict[str, Any]]:
            if not isinstance(values := array(scope), list):
                raise InputError('A macro loop needs an array, such as 1:4 or ["a", "b"].')
            for value in values:
                self._budget.charge()
                bound = dict(zip(names, value if len(names) > 1 else [value], strict=True))
                if truth(wanted(ChainMap(bound, scope))):  # type: ignore[arg-type]
                    yield bound

        return rounds

    def _apply(self, function: Callable[..., Any], *arguments: Formula) -> Formula:
        return lambda scope: self._budget.charge(function(*(a(scope) for a in arguments)))

    def _logical(self, sign: str, left: Formula, right: Formula) -> Formula:
        join = any if sign == "||" else all
        return lambda scope: join(truth(side(scope)) for side in (left, right))

    def _unary(self) -> Formula:
        with self.nested():
            if sign := self.take("-", "+", "!"):
                change = {"-": lambda x: 0.0 - x, "+": lambda x: x, "!": lambda x: not truth(x)}
                return self._apply(change[sign], self._unary())
            if self.next.text == "(" and self.ahead().text in _CASTS and self.ahead(2).text == ")":
                _, kind, _ = self.advance(), self.advance(), self.advance()
                return self._apply(_CASTS[kind.text], self._unary())
            base = self._atom()
            while self.take("["):
                base = self._apply(lambda x, *i: _index(x, list(i)), base, *self._listed("]"))
            return self._apply(_power, base, self._unary()) if self.take("^") else base

    def _listed(self, closing: str) -> list[Formula]:
        return [self.formula() for _ in self.items(closing)]

    def _atom(self) -> Formula:
        if self.take("["):
            return self._array()
        if self.take("("):
            items = self._listed(")")
            alone = len(items) == 1 and self.tokens[self.at - 2].text != ","
            return items[0] if alone else self._apply(lambda *values: values, *items)
        if self.next.kind not in ("number", "string", "name"):
            raise self.fail("a macro value")
        token = self.advance()
        if token.kind != "name":
            value = token.number if token.kind == "number" else token.text[1:-1]
            return lambda _: value
        if token.text.lower() in ("true", "false"):
            return lambda _: token.text.lower() == "true"
        if not self.take("("):
            return lambda scope: _look_up(scope, token.text)
        if token.text == "defined":
            name = self.name().text
            self.expect(")")
            return lambda scope: name in scope
        arguments = self._listed(")")
        if token.text in _FUNCTIONS:
            return self._apply(_FUNCTIONS[token.text], *arguments)
        return lambda scope: self._apply(_look_up(scope, token.text), *arguments)(scope)

    def _array(self) -> Formula:
        """A list of values, or a comprehension."""
        start = self.at
        self.skip_until(lambda token: token.text in ("for", "when", ",", "]"))
        kind, self.at, self.next = self.next.text, start, self.tokens[start]
        if kind not in ("for", "when"):
            return self._apply(lambda *values: list(values), *self._listed("]"))
        item = self.formula() if kind == "for" else _bound_values
        self.take("for")
        rounds = self.loop()
        self.expect("]")
        return lambda scope: self._budget.charge(
            [item(ChainMap(bound, scope) if kind == "for" else bound) for bound in rounds(scope)]  # type: ignore[arg-type]
        )


def _bound_values(bound: Scope) -> Any:
    return _single(tuple(bound.values()))


def _look_up(scope: Scope, name: str) -> Any:
    if name not in scope:
        raise InputError(
            f"The macro variable '{name}' is not defined. Give --option define.{name}=VALUE. "
            f"A race needs 'set define.{name} = VALUE' in a .model file that includes this one."
        )
    return scope[name]
