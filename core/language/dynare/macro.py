"""Dynare's macro processor: `@#` directives and `@{...}`. It knows nothing of comments."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from macrorace.language import budget
from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.macro_operators import paid, show, truth
from macrorace.language.dynare.macro_values import Formula, MacroFunction, MacroParser
from macrorace.language.dynare.table import RUN_OPTIONS
from macrorace.language.dynare.tokens import WORD, SourceLine
from macrorace.language.source import Position
from macrorace.language.treatment import Treatment
from macrorace.spec import InputError

MAX_INCLUDES = 1_000
MAX_NESTING = 50
MAX_CHARACTERS = 5_000_000

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)")
_RUN_OPTIONS = re.compile(r"\s*//[ \t]*--\+[ \t]*options:([^+\n]*)\+--")
_INLINE = re.compile(r'@\{((?:"[^"]*"|[^}"])*)(\}?)')
_OPENING = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_FORMULA = re.compile(
    r"^[ \t]*@#[ \t]*(?:define|ifn?def|(?:else)?if|(?=for))(.*)|@\{([^}\n]*)", re.MULTILINE
)
_BOUND = re.compile(rf"\bfor\b(.{{0,200}}?)\bin\b|^\s*{WORD}\(([^)]*)\)\s*=(?!=)")
_VARIABLE = re.compile(rf"(?<![\w.]){WORD}\b(?!\s*\()")
_DEFINED = re.compile(rf"@#\s*define\s+({WORD})")
_KEYWORDS = {"for", "in", "when", "true", "false", "bool", "real", "string", "tuple", "array"}
_KEYWORDS |= {"inf", "nan"}


@dataclass
class _Directive:
    """A directive with the lines under it. An `else` or `elseif` is the `otherwise` of its `if`."""

    word: str
    text: str
    position: Position
    body: list["SourceLine | _Directive"] = field(default_factory=list)
    otherwise: "_Directive | None" = None


class _MacroDefinition(NamedTuple):
    """What follows `@#define`. It is `recursive` if it uses the name's earlier value."""

    name: str
    arguments: list[str] | None
    formula: Formula
    recursive: bool


def _definition(parser: MacroParser) -> _MacroDefinition:
    name = parser.name().text
    arguments = [parser.name().text for _ in parser.items(")")] if parser.take("(") else None
    if parser.done:
        return _MacroDefinition(name, arguments, lambda _: 1.0, False)
    recursive = any(token.text == name for token in parser.tokens[parser.at :])
    parser.expect("=")
    return _MacroDefinition(name, arguments, parser.whole_formula(), recursive)


def macro_variables(text: str) -> list[str]:
    """The variables that a text defines or uses, other than those of its loops and functions."""
    formulas = [re.sub(r'"[^"]*"|//.*', " ", "".join(found)) for found in _FORMULA.findall(text)]
    bound = ("".join(found) for formula in formulas for found in _BOUND.findall(formula))
    local = _KEYWORDS.union(_VARIABLE.findall(";".join(bound))) - set(_DEFINED.findall(text))
    return [name for name in _VARIABLE.findall(";".join(formulas)) if name not in local]


def expand(folder: Folder, defined: Mapping[str, str]) -> list[SourceLine]:
    """The main file's lines after the macro pass. The `defined` values outrank the file's own."""
    expander = _Expander(folder, defined)
    expander.follow_first_line()
    expander.include(folder.main)
    return expander.lines


def _parse(text: str, file: str) -> list[SourceLine | _Directive]:
    top = _Directive("", "", Position(file, 1))
    # For each open block: its first directive, and the branch that is being read.
    blocks = [(top, top)]
    budget.spend(2 * text.count("\n"))
    rows = enumerate(text.split("\n"), start=1)
    for number, row in rows:
        position, (first, branch) = Position(file, number), blocks[-1]
        if "@#" not in row or not (found := _DIRECTIVE.match(row)):
            branch.body.append(SourceLine(row, position))
            continue
        word, rest = found[1].lower(), found[2]
        while continued := re.search(r"\\\\\s*(//.*)?$", rest):
            budget.spend(len(rest) / 20)
            rest = f"{rest[: continued.start()]} {next(rows, (0, ''))[1]}"
        directive = _Directive(word, rest, position)
        if word in ("else", "elseif", "endif", "endfor"):
            closing = "endfor" if word == "endfor" else "endif"
            if _OPENING.get(first.word) != closing or (branch.word == "else" and word != closing):
                raise position.error(f"This @#{word} has no @#{closing[3:]}.")
            if word == "else" and re.match(r"\s*\w", rest):
                raise position.error("Nothing may follow @#else. Did you mean @#elseif?")
            blocks.pop()
            if word != closing:
                branch.otherwise = directive
                blocks.append((first, directive))
        else:
            branch.body.append(directive)
            blocks += [(directive, directive)] * (word in _OPENING)
    if (first := blocks[-1][0]) is not top:
        raise first.position.error(f"This @#{first.word} has no @#{_OPENING[first.word]}.")
    return top.body


class _Expander:
    def __init__(self, folder: Folder, defined: Mapping[str, str]) -> None:
        self.lines: list[SourceLine] = []
        self._folder = folder
        # A loop meets the same texts again and again.
        self._formulas: dict[str, Formula] = {}
        self._definitions: dict[str, _MacroDefinition] = {}
        self._given = {name: self._option(text) for name, text in defined.items()}
        self._values = dict(self._given)
        self._search, self._open = ["."], list[str]()
        self._characters = self._includes = self._depth = 0

    def _option(self, text: str) -> Any:
        """A user's value. What is no macro expression, such as a bare word, is a string."""
        try:
            return MacroParser(text, Position("", 0)).whole_formula()({})
        except (InputError, TypeError, ValueError, ArithmeticError):
            return text

    def follow_first_line(self) -> None:
        """The options that the file gives to the `dynare` command."""
        text = self._folder.text(self._folder.main)
        found = _RUN_OPTIONS.match(text)
        if found is None:
            return
        position = Position(self._folder.main, 1).after(found[0])
        for option in re.findall(r"[^,\s]+", found[1]):
            name = option[:2] if option[:2] in RUN_OPTIONS else option.partition("=")[0]
            if name not in RUN_OPTIONS:
                raise position.unknown("option of dynare", name, sorted(RUN_OPTIONS))
            if RUN_OPTIONS[name].treatment is Treatment.REFUSED:
                raise position.error(f"The option {name} is not supported.")
            if name == "-D":
                self._define(_Directive("define", option[2:], position))
            elif name == "-I":
                self._search.append(option[2:])

    def include(self, name: str) -> None:
        self._open.append(name)
        self._run(_parse(self._folder.text(name), name))
        self._open.pop()

    def _run(self, body: list[SourceLine | _Directive]) -> None:
        for item in body:
            try:
                budget.spend(2 if isinstance(item, SourceLine) else 8)
            except InputError as error:
                raise item.position.error(str(error)) from None
            if isinstance(item, SourceLine):
                self._write(item)
                continue
            self._depth += 1
            if self._depth > MAX_NESTING:
                raise item.position.error(f"Macros may be nested at most {MAX_NESTING} deep.")
            self._obey(item)
            self._depth -= 1

    def _write(self, line: SourceLine) -> None:
        def value(found: re.Match[str]) -> str:
            if not found[2]:
                raise line.position.error("This @{ has no closing brace.")
            return str(self._value(found[1], line.position, show))

        if "@{" in line.text:
            line = SourceLine(_INLINE.sub(value, line.text), line.position)
        self._characters += len(line.text) + 1
        if self._characters > MAX_CHARACTERS:
            raise line.position.error(
                f"With its macros expanded, the file is longer than {MAX_CHARACTERS:,} characters."
            )
        self.lines.append(line)

    def _value(self, text: str, position: Position, use: Callable[[Any], Any]) -> Any:
        """An expression's value, as text with `show` or as a condition with `truth`."""
        if text not in self._formulas:
            self._formulas[text] = MacroParser(text, position).whole_formula()
        with _blame(position):
            budget.spend(6)
            return use(paid(self._formulas[text](self._values)))

    def _obey(self, directive: _Directive) -> None:
        word, text, position = directive.word, directive.text, directive.position
        if word == "define":
            self._define(directive)
        elif word == "for":
            parser = MacroParser(text, position)
            loop = parser.loop()
            parser.finish()
            with _blame(position):
                rounds = list(loop(self._values))
            for _, bound in rounds:
                self._values.update(bound)
                self._run(directive.body)
        elif word in _OPENING:
            branch: _Directive | None = directive
            while branch and not self._holds(branch):
                branch = branch.otherwise
            self._run(branch.body if branch else [])
        elif word == "include":
            self._include(self._value(text, position, show), position)
        elif word == "includepath":
            self._search.append(self._value(text, position, show))
        elif word == "error":
            raise position.error(f"The file stops itself: {self._value(text, position, show)}")
        elif word not in ("echo", "echomacrovars", "line"):
            known = ("define", "include", "includepath", "echo", "error", *_OPENING)
            raise position.unknown("macro directive", word, known)

    def _holds(self, branch: _Directive) -> bool:
        if branch.word in ("ifdef", "ifndef"):
            parser = MacroParser(branch.text, branch.position)
            name = parser.name().text
            parser.finish()
            defined = name in self._values and not isinstance(self._values[name], MacroFunction)
            return defined == (branch.word == "ifdef")
        return branch.word == "else" or bool(self._value(branch.text, branch.position, truth))

    def _define(self, directive: _Directive) -> None:
        if directive.text not in self._definitions:
            parser = MacroParser(directive.text, directive.position)
            self._definitions[directive.text] = _definition(parser)
        name, arguments, formula, recursive = self._definitions[directive.text]
        if arguments is not None:
            self._values[name] = MacroFunction(arguments, formula)
        elif recursive or name not in self._given:
            with _blame(directive.position):
                self._values[name] = paid(formula(self._values))

    def _include(self, name: str, position: Position) -> None:
        places = [*self._search, str(PurePosixPath(self._open[-1]).parent)]
        found = self._folder.find(str(PurePosixPath(place, name)) for place in places)
        self._includes += 1
        if found is None:
            raise position.error(f"Cannot find the included file '{name}'.")
        if self._includes > MAX_INCLUDES:
            raise position.error(f"A model may include files at most {MAX_INCLUDES:,} times.")
        if found in self._open:
            raise position.error(f"'{name}' includes itself.")
        self.include(found)


@contextmanager
def _blame(position: Position) -> Iterator[None]:
    with position.blame():
        try:
            yield
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError("A macro value here is of the wrong type or size.") from None
        except RecursionError:
            raise InputError("This macro expression is nested too deeply.") from None
