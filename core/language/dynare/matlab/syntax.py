"""MATLAB's grammar. A statement is parsed when it is reached, so later ones may be anything."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from macrorace.language import budget
from macrorace.language.dynare.tokens import NUMBER, WORD, SourceLine
from macrorace.language.source import Position
from macrorace.language.tokens import Cursor, Token

# A tree is a tuple whose first item says what it is.
Tree = tuple[Any, ...]
Action = Callable[[], None]

_STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_PIECE = re.compile(rf"""{_STRING}|[^'"()\[\]{{}};,]+|.""")
_TOKEN = re.compile(
    rf"(?P<space>\s+)|(?P<number>{NUMBER})|(?P<name>{WORD})|(?P<string>{_STRING})"
    r"|(?P<sign>&&|\|\||[<>=~!]=|\.[*/^'\\]|.)"
)
_KEYWORD = re.compile(
    r"(if|elseif|else|for|while|switch|case|otherwise|try|catch|function"
    r"|end(?:if|for|while|switch|function|_try_catch)?)\b\s*(.*)",
    re.DOTALL,
)
_BRANCHES = {"elseif": "if", "else": "if", "case": "switch", "otherwise": "switch", "catch": "try"}
_LEVELS = (
    *(("||",), ("&&",), ("|",), ("&",), ("==", "~=", "!=", "<", ">", "<=", ">="), (":",)),
    *(("+", "-"), ("*", "/", "\\", ".*", "./", ".\\")),
)
_RANKS = {sign: rank for rank, signs in enumerate(_LEVELS) for sign in signs}


@dataclass
class Compound:
    """`if`, `for`, `function` and the like. Each branch has its keyword, its head and its body."""

    branches: list[tuple[str, SourceLine, list["Step"]]] = field(default_factory=list)
    closed: bool = False


Step = SourceLine | Compound | Action


def program(items: Iterable[SourceLine | Action]) -> list[Step]:
    """Lines as nested blocks of statements. An action stands for one of Dynare's statements."""
    top: list[Step] = []
    blocks: list[Compound] = []
    for item in _statements(items):
        body = blocks[-1].branches[-1][2] if blocks else top
        if not isinstance(item, SourceLine) or not (found := _KEYWORD.fullmatch(item.text)):
            body.append(item)
            continue
        word, head = found[1], SourceLine(found[2], item.position)
        if word.startswith("end") and blocks:
            blocks.pop().closed = True
        elif word in _BRANCHES and blocks and blocks[-1].branches[0][0] == _BRANCHES[word]:
            blocks[-1].branches.append((word, head, []))
        elif word in _BRANCHES or word.startswith("end"):
            body.append(item)
        else:
            blocks.append(Compound([(word, head, [])]))
            (top if word == "function" else body).append(blocks[-1])
        if word in ("else", "otherwise", "try") and head.text and blocks:
            blocks[-1].branches[-1][2].append(head)
    return top


def _statements(items: Iterable[SourceLine | Action]) -> Iterator[SourceLine | Action]:
    """Cut at commas, semicolons and the ends of lines, but not inside brackets."""
    parts: list[str] = []
    depth, start = 0, Position("", 0)
    for item in items:
        if not isinstance(item, SourceLine):
            if depth:
                yield SourceLine("".join(parts).strip(), start)
            parts, depth = [], 0
            yield item
            continue
        budget.spend(5 + len(item.text) / 5)
        for piece in (*_PIECE.findall(item.text), "\n"):
            start = start if parts else item.position
            depth = max(0, depth + (piece in ("(", "[", "{")) - (piece in (")", "]", "}")))
            if depth or piece not in (";", ",", "\n"):
                parts.append(piece)
                continue
            if text := "".join(parts).strip():
                yield SourceLine(text, start)
            parts = []
    if parts:
        yield SourceLine("".join(parts).strip(), start)


def _tokens(text: str, position: Position) -> list[Token]:
    """Inside square or curly brackets, a space can be a comma and a line break is a semicolon."""
    tokens: list[Token] = []
    brackets = [""]
    for found in _TOKEN.finditer(text):
        kind, piece = str(found.lastgroup), found[0]
        if kind != "space":
            tokens.append(Token(kind, piece, position))
            if piece in ("(", "[", "{"):
                brackets.append(piece)
            elif piece in (")", "]", "}") and brackets[-1]:
                brackets.pop()
        elif brackets[-1] in ("[", "{"):
            ended = tokens[-1].kind != "sign" or tokens[-1].text in (")", "]", "}", "'", ".'")
            starts = re.match(
                r"""[\w'"(\[{@]|\.\d|[-+~!][^\s=]""", text[found.end() : found.end() + 2]
            )
            if "\n" in piece or (ended and starts):
                tokens.append(Token("sign", ";" if "\n" in piece else ",", position))
    return tokens


def parse(line: SourceLine) -> tuple[Tree | None, Tree]:
    """A statement's target, if it is an assignment, and its value."""
    budget.spend(10 + len(line.text))
    parser = _MatlabParser(_tokens(*line), line.position)
    target, value = None, parser.expression()
    if parser.take("="):
        target, value = value, parser.expression()
    parser.finish()
    return target, value


class _MatlabParser(Cursor):
    def expression(self, least: int = 0) -> Tree:
        left = self._unary()
        while (rank := _RANKS.get(self.next.text, -1)) >= least:
            sign, right = self.advance().text, self.expression(rank + 1)
            if sign == ":":
                left = ("range", left, right, *(self.expression(rank + 1) for _ in self.take(":")))
            elif left[0] == "chain" and left[1] == rank:
                left = (*left, (sign, right))
            else:
                left = ("chain", rank, left, (sign, right))
        return left

    def _unary(self, in_power: bool = False) -> Tree:
        with self.nested():
            if self.next.text == "~" and self.ahead().text in (",", "]"):
                return ("name", self.advance().text)
            if sign := self.take("-", "+", "~", "!"):
                return ("unary", sign, self._unary(in_power))
            base = self._postfix()
            while not in_power and (sign := self.take("^", ".^", "'", ".'")):
                turned = sign.endswith("'")
                base = (
                    ("unary", sign, base)
                    if turned
                    else ("chain", -1, base, (sign, self._unary(True)))
                )
            return base

    def _postfix(self) -> Tree:
        tree = self._atom()
        while tree[0] in ("name", "(", "{", ".") and (sign := self.take("(", "{", ".")):
            if sign != ".":
                closing = ")" if sign == "(" else "}"
                tree = (sign, tree, tuple(self._argument() for _ in self.items(closing)))
            else:
                key = self._atom() if self.next.text == "(" else ("value", self.name().text)
                tree = (".", tree, key)
        return tree

    def _argument(self) -> Tree:
        if self.next.text == ":" and self.ahead().text in (",", ")", "}"):
            return ("value", self.advance().text)
        return self.expression()

    def _atom(self) -> Tree:
        if self.next.kind in ("number", "string", "name"):
            token = self.advance()
            if token.kind == "name":
                return ("name", token.text)
            text = token.text[1:-1]
            if token.text[0] == "'":
                text = text.replace("''", "'")
            return ("value", token.number if token.kind == "number" else text)
        if self.take("@"):
            if not self.take("("):
                return ("handle", self.name().text)
            names = tuple(self.name().text for _ in self.items(")"))
            return ("lambda", names, self.expression())
        if self.take("("):
            inner = self.expression()
            self.expect(")")
            return ("unary", "+", inner)
        if not (bracket := self.take("[", "{")):
            raise self.fail("a value")
        rows: list[list[Tree]] = [[]]
        while not self.take("]" if bracket == "[" else "}"):
            if self.take(";"):
                rows.append([])
            elif not self.take(","):
                rows[-1].append(self.expression())
        return ("matrix" if bracket == "[" else "cell", [row for row in rows if row])
