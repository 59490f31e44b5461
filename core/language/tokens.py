"""Tokens, and the cursor that every parser moves along them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from macrorace.language.source import Position
from macrorace.spec import InputError

MAX_DEPTH = 60


class Token(NamedTuple):
    """A `number`, `name`, `string` or `sign`, or the `end`. A string keeps its quotes."""

    kind: str
    text: str
    position: Position

    @property
    def number(self) -> float:
        return float(self.text.lower().replace("d", "e"))


class Cursor:
    """A place in the tokens of one statement. `next` is the token that has not been read yet."""

    def __init__(self, tokens: Sequence[Token], end: Position) -> None:
        self.tokens = [*tokens, Token("end", "", end)]
        self.at = self._depth = 0
        self.next = self.tokens[0]

    @property
    def done(self) -> bool:
        return self.next.kind == "end"

    def ahead(self, steps: int = 1) -> Token:
        return self.tokens[min(self.at + steps, len(self.tokens) - 1)]

    def advance(self) -> Token:
        token = self.next
        if token.kind == "end":
            raise self.fail("more")
        self.at += 1
        self.next = self.tokens[self.at]
        return token

    def take(self, *texts: str) -> str:
        """The next token if it is one of these, and otherwise nothing."""
        return self.advance().text if self.next.text in texts else ""

    def keyword(self, *words: str) -> str:
        """As `take`, in any case."""
        return self.advance().text.lower() if self.next.text.lower() in words else ""

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.fail(f"'{text}'")

    def name(self) -> Token:
        if self.next.kind != "name":
            raise self.fail("a name")
        return self.advance()

    def whole(self) -> int:
        """A whole number, with or without a sign."""
        sign = self.take("+", "-")
        if not self.next.text.isdecimal() or len(self.next.text) > 9:
            raise self.fail("a whole number")
        return int(sign + self.advance().text)

    def finish(self) -> None:
        if not self.done:
            raise self.fail("an operator or the end of the statement")

    def fail(self, wanted: str) -> InputError:
        found = f"'{self.next.text[:40]}'" if self.next.text else "the end of the statement"
        return self.next.position.error(f"Expected {wanted}, but found {found}.")

    def items(self, closing: str) -> Iterator[None]:
        """Stop once for each item of a list with commas, and then pass its closing bracket."""
        while not self.take(closing):
            yield
            if self.next.text != closing and not self.take(","):
                raise self.fail(f"',' or '{closing}'")

    def skip_until(self, stop: Callable[[Token], bool]) -> list[Token]:
        """Pass tokens up to the first outside brackets that `stop` accepts."""
        passed, depth = [], 0
        while not self.done and (depth or not stop(self.next)):
            depth += (self.next.text in ("(", "[", "{")) - (self.next.text in (")", "]", "}"))
            passed.append(self.advance())
        return passed

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.next.position.error(f"An expression may be nested at most {MAX_DEPTH} deep.")
        yield
        self._depth -= 1


def scan(pattern: re.Pattern[str], text: str, position: Position) -> Cursor:
    """Cut text into tokens, whose kinds are the pattern's groups. The group `space` is dropped."""
    tokens = []
    for found in pattern.finditer(text):
        if found.lastgroup != "space":
            tokens.append(Token(str(found.lastgroup), found[0], position))
        if "\n" in found[0]:
            position = position.after(found[0])
    return Cursor(tokens, position)
