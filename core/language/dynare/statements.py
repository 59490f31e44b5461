"""Cuts expanded text into Dynare's statements and lines of MATLAB.

A statement starts with a keyword or a declared name, and ends with a semicolon. Anything else is
MATLAB, up to the end of its line.
"""

import re
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from macrorace.language import budget
from macrorace.language.dynare.table import BLOCKS, COMMANDS, FUNCTIONS
from macrorace.language.dynare.tokens import NUMBER, WORD, SourceLine
from macrorace.language.source import Position
from macrorace.language.tokens import Cursor, Token

_COMMENT = r"//[^\n]*|%[^\n]*|/\*.*?\*/"
_GAP = re.compile(rf"(?:[\s;\ufeff\x1a]+|{_COMMENT})*", re.DOTALL)
_START = re.compile(rf"({WORD})[ \t]*(=?)")
_TOKEN = re.compile(
    rf"[^\S\n]*(?:(?P<name>{WORD})|(?P<number>{NUMBER})|(?P<gap>\n|{_COMMENT}|\$[^$]*\$)"
    r"""|(?P<string>'[^']*'|"[^"]*")|(?P<sign>[<>=!]=|/\*|.))""",
    re.DOTALL,
)
_CONTINUED = r"\.\.\.(?:[ \t]*/\*.*?\*/)?[^\n]*\n"
_MATLAB = re.compile(
    rf"""(?<![\w)\]}}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|(?P<more>{_CONTINUED})|(?P<comment>{_COMMENT})"""
    r"""|(?P<end>\n)|[^'"./%\n]+|.""",
    re.DOTALL,
)
_COVARIANCES = re.compile(r"(?i)sigma_e\s*=\s*(?=\[)")
_VERBATIM_END = re.compile(r"(?i)^[ \t]*end[ \t]*;", re.MULTILINE)


class Command(NamedTuple):
    """A statement after its keyword, which is `=` for an assignment, and the rows of a block."""

    keyword: str
    position: Position
    tokens: Sequence[Token]
    rows: Sequence[Sequence[Token]] = ()

    def cursor(self) -> Cursor:
        return Cursor(self.tokens, self.tokens[-1].position if self.tokens else self.position)

    def cursors(self) -> Iterator[Cursor]:
        return (Cursor(row, row[-1].position) for row in self.rows)

    def options(self) -> dict[str, list[Token]]:
        return read_options(self.cursor())

    def option_values(self) -> dict[str, str]:
        """Each option as text. One that is given without a value is "1"."""
        return {name: option_text(tokens) or "1" for name, tokens in self.options().items()}


def read_options(cursor: Cursor, brackets: str = "()") -> dict[str, list[Token]]:
    """`(name, name = value)`, if that comes next."""
    options = {}
    for _ in cursor.items(brackets[1]) if cursor.take(brackets[0]) else ():
        # Dynare 5 writes one option in quotes: model_info('static').
        token = cursor.advance() if cursor.next.kind == "string" else cursor.name()
        name = token.text.strip("'").lower()
        cursor.take("=")
        options[name] = cursor.skip_until(lambda token: token.text in (",", brackets[1]))
    return options


def option_text(tokens: Sequence[Token]) -> str:
    """The tokens as text, with a space between the items of a list such as [1 4 8]."""
    parts = []
    in_list = bool(tokens) and tokens[0].text in ("[", "(")
    for place, token in enumerate(tokens):
        if in_list and token.kind != "sign" and tokens[place - 1].kind != "sign":
            parts.append(" ")
        parts.append(token.text[1:-1] if token.kind == "string" else token.text)
    return "".join(parts)


class Scanner:
    """Yields statements one at a time, since each may declare names that change the next."""

    def __init__(self, lines: Sequence[SourceLine], declared: Container[str]) -> None:
        self._text = "\n".join(line.text for line in lines) + "\n"
        self._positions = [line.position for line in (*lines, *lines[-1:])]
        self._declared = declared
        self._at = self._line = 0
        _pay_for_open_comments(self._text)

    def __iter__(self) -> Iterator[Command | SourceLine]:
        while self._pass_gap():
            start, position = _START.match(self._text, self._at), self._positions[self._line]
            word = start[1] if start else ""
            keyword = "" if not start or start[2] else word.lower()
            if word in self._declared and keyword not in COMMANDS:
                yield Command("=", position, self._statement())
            elif _COVARIANCES.match(self._text, self._at):
                yield Command("sigma_e", position, self._bracketed())
            elif keyword == "verbatim":
                yield from self._verbatim(position)
            elif keyword in BLOCKS:
                yield Command(keyword, position, self._statement()[1:], self._rows(word, position))
            elif keyword in FUNCTIONS and not self._line_has_semicolon():
                self._matlab()
            elif keyword in COMMANDS:
                yield Command(keyword, position, self._statement()[1:])
            else:
                yield SourceLine(self._matlab(), position)

    def _line_has_semicolon(self) -> bool:
        line = self._text[self._at : self._text.index("\n", self._at)]
        return ";" in re.sub(_COMMENT, "", line)

    def _move(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _pass_gap(self) -> bool:
        if gap := _GAP.match(self._text, self._at):
            self._move(gap.end())
        if self._text.startswith("/*", self._at):
            raise self._positions[self._line].error("This comment has no closing */.")
        return self._at < len(self._text)

    def _statement(self) -> list[Token]:
        tokens, first = list[Token](), self._positions[self._line]
        position = first
        for found in _TOKEN.finditer(self._text, self._at):
            kind = str(found.lastgroup)
            text = found[kind]
            budget.spend(5)
            if text == ";":
                self._at = found.end()
                return tokens
            if text == "/*":
                raise position.error("This comment has no closing */.")
            if kind != "gap":
                tokens.append(Token(kind, text, position))
            if "\n" in text:
                self._line += text.count("\n")
                position = self._positions[self._line]
        raise first.error("This statement has no closing semicolon.")

    def _bracketed(self) -> list[Token]:
        """What follows `NAME =`, up to the semicolon after the closing square bracket."""
        tokens = self._statement()[2:]
        while tokens[-1].text != "]":
            tokens += [Token("sign", ";", tokens[-1].position), *self._statement()]
        return tokens

    def _rows(self, word: str, position: Position) -> list[list[Token]]:
        rows: list[list[Token]] = []
        while self._pass_gap():
            row = self._statement()
            if len(row) == 1 and row[0].text.lower() == "end":
                return rows
            rows += [row] * bool(row)
        raise position.error(f"This {word} block has no 'end;'.")

    def _matlab(self) -> str:
        """A line with its continuations, and without comments."""
        parts = []
        for found in _MATLAB.finditer(self._text, self._at):
            budget.spend(2)
            self._move(found.end())
            if found["end"]:
                break
            parts.append(" " if found["more"] or found["comment"] else found[0])
        return "".join(parts)

    def _verbatim(self, position: Position) -> Iterator[SourceLine]:
        self._statement()
        end = _VERBATIM_END.search(self._text, self._at)
        if end is None:
            raise position.error("This verbatim block has no 'end;'.")
        while self._at < end.start():
            position = self._positions[self._line]
            yield SourceLine(self._matlab(), position)
        self._move(max(end.end(), self._at))


def _pay_for_open_comments(text: str) -> None:
    """From each opening that is never closed, the search runs to the end of the text."""
    for opening, closing in (("/*", "*/"), ("%{", "%}")):
        rest = text[text.rfind(closing) + 1 :]
        budget.spend(rest.count(opening) * len(rest) / 50)


def matlab_lines(text: str, file: str) -> Iterator[SourceLine]:
    """The lines of a `.m` file, with their continuations, and without comments."""
    _pay_for_open_comments(text)
    text = re.sub(
        r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", lambda m: "\n" * m[0].count("\n"), text
    )
    parts, first, line = list[str](), 1, 1
    for found in _MATLAB.finditer(text + "\n"):
        budget.spend(2)
        line += found[0].count("\n")
        if found["end"]:
            yield SourceLine("".join(parts), Position(file, first))
            parts, first = [], line
        else:
            parts.append(" " if found["more"] or found["comment"] else found[0])
