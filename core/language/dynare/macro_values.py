"""Expressions of Dynare's macro language. Each is parsed into a function of the variables."""

import re
from collections import ChainMap
from collections.abc import Callable, Iterator, MutableMapping
from typing import Any, NamedTuple

from macrorace.language import budget
from macrorace.language.dynare.macro_operators import (
    CASTS,
    FUNCTIONS,
    OPERATORS,
    index,
    paid,
    span,
    truth,
)
from macrorace.language.dynare.tokens import NUMBER, WORD
from macrorace.language.source import Position
from macrorace.language.tokens import Cursor, Token
from macrorace.spec import InputError

Scope = MutableMapping[str, Any]
Formula = Callable[[Scope], Any]

_TOKEN = re.compile(
    rf'\s+|//.*|(?P<number>{NUMBER})|(?P<name>{WORD})|(?P<string>"[^"]*")'
    r"|(?P<sign>&&|\|\||[<>=!]=|.)"
)
_LEVELS = (
    *(("||",), ("&&",), ("==", "!="), ("<", ">", "<=", ">="), ("in",), (":",), ("|",), ("&",)),
    *(("+", "-"), ("*", "/")),
)


_CONSTANTS = {"true": True, "false": False, "inf": float("inf"), "nan": float("nan")}
# Dynare reads these in any case.
_KEYWORDS = {"in", "for", "when", "defined", *CASTS}


class MacroFunction(NamedTuple):
    names: list[str]
    body: Formula


class MacroParser(Cursor):
    def __init__(self, text: str, position: Position) -> None:
        with position.blame():
            budget.spend(15 + 4 * len(text))
        tokens = []
        for found in _TOKEN.finditer(text):
            if found.lastgroup:
                word = found[0].lower() if found[0].lower() in _KEYWORDS else found[0]
                tokens.append(Token(found.lastgroup, word, position))
        super().__init__(tokens, position)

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
                    span, left, right, *(self.formula(level + 1) for _ in self.take(":"))
                )
            left = (
                self._logical(sign, left, right)
                if level < 2
                else self._apply(OPERATORS[sign], left, right)
            )
        return left

    def loop(self) -> Callable[[Scope], Iterator[tuple[Any, dict[str, Any]]]]:
        """`NAME in ARRAY when CONDITION`, as the items of its rounds.

        Each round sets the names in the scope, where they stay afterwards, as in Dynare.
        """
        several = self.take("(")
        names = [self.name().text for _ in self.items(")")] if several else [self.name().text]
        self.expect("in")
        array = self.formula()
        wanted = self.formula() if self.take("when") else lambda _: True

        def rounds(scope: Scope) -> Iterator[tuple[Any, dict[str, Any]]]:
            if not isinstance(values := array(scope), list):
                raise InputError('A macro loop needs an array, such as 1:4 or ["a", "b"].')
            for value in values:
                budget.spend(3)
                bound = dict(zip(names, value if len(names) > 1 else [value], strict=True))
                scope.update(bound)
                if truth(wanted(scope)):
                    yield value, bound

        return rounds

    def _apply(self, function: Callable[..., Any], *arguments: Formula) -> Formula:
        def applied(scope: Scope) -> Any:
            values = [paid(argument(scope)) for argument in arguments]
            return paid(function(*values))

        return applied

    def _logical(self, sign: str, left: Formula, right: Formula) -> Formula:
        join = any if sign == "||" else all
        return lambda scope: paid(join(truth(side(scope)) for side in (left, right)))

    def _unary(self) -> Formula:
        with self.nested():
            if sign := self.take("-", "+", "!"):
                change = {"-": lambda x: -1.0 * x, "+": lambda x: x, "!": lambda x: not truth(x)}
                return self._apply(change[sign], self._unary())
            if self.next.text == "(" and self.ahead().text in CASTS and self.ahead(2).text == ")":
                _, kind, _ = self.advance(), self.advance(), self.advance()
                return self._apply(CASTS[kind.text], self._unary())
            base = self._atom()
            while self.take("["):
                base = self._apply(lambda x, *i: index(x, list(i)), base, *self._listed("]"))
            return self._apply(OPERATORS["^"], base, self._unary()) if self.take("^") else base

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
        if token.kind == "number" and re.search(r"[dD][-+]?0*[1-9]", token.text):
            raise token.position.error(
                f"Dynare's macros drop the exponent of {token.text}. Write it with an e."
            )
        if token.kind != "name":
            value = token.number if token.kind == "number" else token.text[1:-1]
            return lambda _: value
        if token.text.lower() in _CONSTANTS:
            return lambda _: _CONSTANTS[token.text.lower()]
        if not self.take("("):
            return lambda scope: _variable(scope, token.text)
        if token.text == "defined":
            name = self.name().text
            self.expect(")")
            return lambda scope: name in scope
        arguments = self._listed(")")
        if token.text.lower() in FUNCTIONS:
            return self._apply(FUNCTIONS[token.text.lower()], *arguments)

        def call(scope: Scope) -> Any:
            budget.spend(10)
            function = _look_up(scope, token.text)
            if not isinstance(function, MacroFunction):
                raise InputError(f"The macro variable '{token.text}' is no function.")
            values = [argument(scope) for argument in arguments]
            # A function sees the file's variables, and not its caller's arguments.
            own = dict(zip(function.names, values, strict=True))
            outer = scope.maps[-1] if isinstance(scope, ChainMap) else scope
            return paid(function.body(ChainMap(own, outer)))

        return call

    def _array(self) -> Formula:
        """A list of values, or a comprehension."""
        start = self.at
        self.skip_until(lambda token: token.text in ("for", "when", ",", "]"))
        budget.spend(self.at - start)
        kind, self.at, self.next = self.next.text, start, self.tokens[start]
        if kind not in ("for", "when"):
            return self._apply(lambda *values: list(values), *self._listed("]"))
        item = self.formula() if kind == "for" else None
        self.take("for")
        rounds = self.loop()
        self.expect("]")

        def comprehension(scope: Scope) -> list[Any]:
            return [paid(item(scope) if item else value) for value, _ in rounds(scope)]

        return comprehension


def _variable(scope: Scope, name: str) -> Any:
    value = _look_up(scope, name)
    if isinstance(value, MacroFunction):
        raise InputError(f"The macro function '{name}' needs its arguments.")
    return value


def _look_up(scope: Scope, name: str) -> Any:
    if name not in scope:
        raise InputError(
            f"The macro variable '{name}' is not defined. Give --option define.{name}=VALUE. "
            f"A race needs 'set define.{name} = VALUE' in a .model file that includes this one."
        )
    return scope[name]
