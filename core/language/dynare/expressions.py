"""Dynare's expressions as the trees of our own language, and their values as numbers."""

import math
from collections.abc import Callable, Sequence

from macrorace.language.expression import MAX_SHIFT, Call, Expression, Name, Number, Shift
from macrorace.language.floats import FloatValues
from macrorace.language.precedence import (
    PRODUCTS,
    SIGNS,
    SUMS,
    Grammar,
    Grouping,
    Level,
    PrecedenceParser,
)
from macrorace.language.source import Position
from macrorace.language.tokens import MAX_DEPTH, Cursor

# A call of a function that Dynare leaves to MATLAB has this before its name.
FOREIGN = "@"
_KEPT = ("exp", "log", "sqrt", "abs", "sin", "cos", "tan", "asin", "acos", "atan", "erf", "erfc")
_ARGUMENTS = {
    **dict.fromkeys((*_KEPT, "ln", "log10", "cbrt", "sign", "steady_state", "diff"), (1,)),
    **dict.fromkeys(("sinh", "cosh", "tanh"), (1,)),
    **dict.fromkeys(("min", "max"), (2,)),
    **dict.fromkeys(("normcdf", "normpdf"), (1, 3)),
}


class Translator:
    """Writes what our language lacks in terms of what it has."""

    def __init__(self, position: Position) -> None:
        self._position = position

    def call(self, function: str, *arguments: Expression | float) -> Call:
        parts = (Number(a) if isinstance(a, int | float) else a for a in arguments)
        return Call(function, tuple(parts), self._position)

    def minus(self, a: Expression | float, b: Expression | float) -> Call:
        return self.call("+", a, self.call("neg", b))

    def over(self, a: Expression | float, b: Expression | float) -> Call:
        return self.call("*", a, self.call("inv", b))

    def function(self, name: str, x: Expression, *rest: Expression) -> Expression:
        call = self.call
        if name in ("normcdf", "normpdf") and rest:
            standard = call(name, self.over(self.minus(x, rest[0]), rest[1]))
            return standard if name == "normcdf" else self.over(standard, rest[1])
        if name in ("sinh", "cosh", "tanh"):
            up, down = call("exp", x), call("exp", call("neg", x))
            odd, even = self.minus(up, down), call("+", up, down)
            return self.over(even if name == "cosh" else odd, even if name == "tanh" else 2)
        if name == "log10":
            return self.over(call("log", x), math.log(10))
        if name == "cbrt":
            return call("*", call("sign", x), call("^", call("abs", x), 1 / 3))
        if name == "diff":
            return self.minus(x, Shift(x, -1))
        return call("log" if name == "ln" else name, x, *rest)


class ExpressionParser(PrecedenceParser):
    """Dynare's expressions. `kind` says what a name was declared as, if anything."""

    grammar = Grammar(
        [
            Level(Grouping.LEFT, {"==": "==", "!=": "!="}),
            Level(Grouping.LEFT, {"<": "<", ">": ">", "<=": "<=", ">=": ">="}),
            SUMS,
            PRODUCTS,
            SIGNS,
            Level(Grouping.ALONE, {"^": "^"}, "a^b^c is ambiguous. Write (a^b)^c or a^(b^c)."),
        ],
        MAX_DEPTH,
    )

    def __init__(self, cursor: Cursor, kind: Callable[[str], str | None]) -> None:
        super().__init__(cursor)
        self._kind = kind

    def atom(self) -> Expression:
        """Read a number, a name with its lag or lead, a call or a bracket."""
        cursor = self.cursor
        kind, text, position = cursor.next
        if kind == "number":
            return Number(cursor.advance().number)
        if kind != "name":
            if text != "(":
                raise cursor.fail("a number, a name or '('")
            return self._bracketed()
        cursor.advance()
        declared = self._kind(text)
        if cursor.next.text != "(":
            if not declared and text.lower() in ("inf", "nan"):
                return Number(float(text))
            return Name(text, position)
        if declared == "local":
            raise position.error(f"The local '{text}' cannot have a lag or a lead.")
        if not declared:
            return self._call(text, position)
        by = self._shift()
        if by and declared != "parameter":
            return Shift(Name(text, position), by)
        return Name(text, position)

    def _call(self, name: str, position: Position) -> Expression:
        word = name.lower()
        if word == "expectation":
            by = self._shift()
            return Call("expectation", (self._bracketed(), Number(by)), position)
        self.cursor.expect("(")
        arguments = tuple(self.expression() for _ in self.cursor.items(")"))
        if word not in _ARGUMENTS:
            return Call(FOREIGN + name, arguments, position)
        if len(arguments) not in _ARGUMENTS[word]:
            counts = " or ".join(map(str, _ARGUMENTS[word]))
            raise position.error(f"{name}() takes {counts} argument{'s' * (counts != '1')}.")
        return Translator(position).function(word, *arguments)

    def _bracketed(self) -> Expression:
        self.cursor.expect("(")
        inner = self.expression()
        self.cursor.expect(")")
        return inner

    def _shift(self) -> int:
        self.cursor.expect("(")
        by = self.cursor.whole()
        if abs(by) > MAX_SHIFT:
            raise self.cursor.next.position.error(f"A lag or lead may be at most {MAX_SHIFT}.")
        self.cursor.expect(")")
        return by


LookUp = Callable[[str, Sequence[float] | None], float]


class _ScriptValues(FloatValues):
    """Expressions outside the model block, whose names and foreign calls the script answers."""

    def __init__(self, look_up: LookUp) -> None:
        super().__init__({})
        self._look_up = look_up

    def name(self, node: Name, shift: int) -> float:
        if shift:
            raise node.position.error("A lag or lead has no meaning outside the model block.")
        with node.position.blame():
            return self._look_up(node.name, None)

    def special(self, node: Call, shift: int) -> float:
        arguments = [self.convert(argument, shift) for argument in node.arguments]
        with node.position.blame():
            return self._look_up(node.function.removeprefix(FOREIGN), arguments)


def evaluate(node: Expression, look_up: LookUp) -> float:
    """A number, or NaN if it is not real. `look_up` gives names and foreign calls."""
    return _ScriptValues(look_up).convert(node)
