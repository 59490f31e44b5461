"""The text of a model file, cut into statements and their indented clauses."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from macrorace.files import decode, legible
from macrorace.spec import Frequency, InputError
from macrorace.spec.errors import unknown

MAX_BYTES = 20_000_000
MAX_STATEMENTS = 50_000

NAME = r"[^\W\d]\w*(?:\.[^\W\d]\w*)?"
_KEYWORD = re.compile(r"([^\W\d]\w*)(?=[\s:]|$)(?!\s*=)")
_TWO_WORDS = re.compile(r"\w+(\s+\w|\s*$)")
_UNFINISHED = re.compile(r"[-+*/^=,:]$")
_OPEN_SAMPLE = re.compile(r"sample\s.*\d:")
# These hold prose, in which a bracket or a last comma does not ask for another line.
_PROSE = frozenset({"title", "citation", "note", "help", "scenario"})
# These declare nothing, and in these any name can be a data column.
_NO_NAMES = _PROSE | {"name", "option", "if", "elif", "set"}
_ANY_COLUMN = ("series", "start", "observe")
_LOOKALIKES = str.maketrans({"−": "-", "\u00a0": " "})


class SourceError(InputError):
    """A fault whose message already names its place in a file, which is `position`."""

    def __init__(self, message: str, position: "Position | None" = None) -> None:
        super().__init__(message)
        self.position = position


@dataclass(frozen=True)
class Position:
    """A line of a file."""

    file: str
    line: int

    def error(self, cause: str) -> InputError:
        return SourceError(f"{self.file}, line {self.line}: {cause}", self)

    def unknown(self, what: str, name: str, known: Collection[str]) -> InputError:
        return self.error(str(unknown(what, name, known)))

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Give a complaint this file and line."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None
        except ArithmeticError:
            raise self.error("A number here is too large or too small.") from None

    def after(self, text: str) -> "Position":
        """The position that is reached by reading `text` from here."""
        return Position(self.file, self.line + text.count("\n"))


@dataclass(frozen=True)
class Statement:
    """A keyword and the text after it, which keeps its line breaks.

    The keyword is empty for a line that has none, such as a bare equation. `frequency` and `own`
    are the file's. A name in `own` is not a function, so `EXP(-1)` is then a lag.
    """

    keyword: str
    text: str
    position: Position
    clauses: tuple["Statement", ...] = ()
    frequency: Frequency = Frequency.QUARTERLY
    own: frozenset[str] = frozenset()

    @property
    def prose(self) -> str:
        return " ".join(self.text.split())

    def names(self) -> list[str]:
        """The text as names, separated by commas or spaces."""
        words = self.text.replace(",", " ").split()
        for word in words or [""]:
            if not re.fullmatch(NAME, word):
                raise self.position.error(f"'{self.keyword}' takes names, but found '{word}'.")
        return words

    def match(self, pattern: str, form: str) -> re.Match[str]:
        """Match the whole text, with single spaces, or say that it should read like `form`."""
        found = re.fullmatch(pattern, self.prose)
        if found is None:
            raise self.position.error(f"Write this as '{self.keyword} {form}'.")
        return found

    def labelled(self) -> tuple[str | None, "Statement"]:
        """Split `LABEL: rest` into the label, if there is one, and the rest."""
        found = re.match(rf"\s*({NAME})\s*:", self.text)
        if found is None:
            return None, self
        rest = self.text[found.end() :]
        return found[1], replace(self, text=rest, position=self.position.after(found[0]))

    def allow_clauses(self, keywords: Collection[str] = ()) -> None:
        """Refuse any clause but these."""
        for clause in self.clauses:
            if not keywords or not clause.keyword:
                raise clause.position.error(
                    "This line is indented, but is not a clause of the statement above. "
                    "Statements start in the first column; a continued line starts with an "
                    "operator."
                )
            if clause.keyword not in keywords:
                raise clause.position.unknown("clause", clause.keyword, keywords)


@dataclass(frozen=True)
class Source:
    """A model's text, and the file name to give in messages."""

    text: str
    file: str = "model"

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Source":
        file = Path(path)
        try:
            with file.open("rb") as stream:
                raw = stream.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}.") from None
        if len(raw) > MAX_BYTES:
            raise InputError(f"{file} is larger than a model file may be ({MAX_BYTES:,} bytes).")
        text = decode(raw, str(file))[0]
        if "\0" in text:
            raise InputError(f"{file} is not a text file.")
        return cls(text, legible(file.name))

    def statements(self, keywords: Collection[str] | None = None) -> tuple[Statement, ...]:
        """Every statement. A first word outside `keywords` must start a bare equation."""
        if len(self.text) > MAX_BYTES:
            raise InputError(f"{self.file} is longer than {MAX_BYTES:,} characters.")
        groups: list[list[Statement]] = []
        for position, indented, text in self._logical_lines():
            if indented and not groups:
                raise position.error("The first statement must start in the first column.")
            if indented:
                groups[-1].append(_statement(text, position, None))
            elif len(groups) == MAX_STATEMENTS:
                raise position.error(f"A model may have at most {MAX_STATEMENTS:,} statements.")
            else:
                groups.append([_statement(text, position, keywords)])
        frequency = _frequency([head for head, *_ in groups if head.keyword == "frequency"])
        own = frozenset(name for group in groups for item in group for name in _own_names(item))
        groups = [[replace(item, frequency=frequency, own=own) for item in g] for g in groups]
        return tuple(replace(head, clauses=tuple(clauses)) for head, *clauses in groups)

    def _logical_lines(self) -> Iterator[tuple[Position, bool, str]]:
        parts: list[str] = []
        first = last = depth = 0
        indented = prose = False
        for number, raw in enumerate(re.split(r"\r\n|\r|\n", self.text), start=1):
            line = raw.partition("#")[0].translate(_LOOKALIKES).rstrip()
            text = line.lstrip()
            if not text:
                continue
            if parts and line != text and _continues(parts, text, depth, prose):
                parts.append("\n" * (number - last) + text)
            else:
                if parts:
                    yield Position(self.file, first), indented, "".join(parts)
                parts, first, depth, indented = [text], number, 0, line != text
                prose = text.split()[0] in _PROSE
            last = number
            depth += sum(map(text.count, "({")) - sum(map(text.count, ")}"))
        if parts:
            yield Position(self.file, first), indented, "".join(parts)


def _continues(parts: list[str], text: str, depth: int, prose: bool) -> bool:
    """Whether an indented line goes on from the one before, and so is not a new clause."""
    if prose:
        return parts[0].split()[0] in ("title", "citation", "note")
    unfinished = _UNFINISHED.search(parts[-1][-1]) and not _OPEN_SAMPLE.fullmatch(parts[-1])
    return depth > 0 or bool(unfinished) or text[0] in "+-*/^="


def _frequency(statements: Sequence[Statement]) -> Frequency:
    for statement in statements[1:]:
        raise statement.position.error("A file has one 'frequency' statement.")
    forms = "|".join(Frequency)
    return Frequency(statements[0].match(forms, forms)[0] if statements else "quarterly")


def _own_names(statement: Statement) -> list[str]:
    """The names that stand somewhere without a bracket after them, as no function does."""
    if statement.keyword in _NO_NAMES:
        return []
    # Neither the rule in `project ar: X` nor the value of an option is a name.
    text = statement.text.partition(":")[2] if statement.keyword == "project" else statement.text
    text = re.sub(r"[=!]=\s*\w+|(?<=\w)\([-+]?0\)(?=\s*=)", " ", text)
    call = r"(?!\s*[-+]?\s*\d+\s*\))" if statement.keyword in _ANY_COLUMN else ""
    return re.findall(rf"\b[^\W\d]\w*\b(?!\s*\({call})", text)


def _statement(text: str, position: Position, keywords: Collection[str] | None) -> Statement:
    found = _KEYWORD.match(text)
    if found and found[1] == "frequency" and "=" in text:
        found = None  # An equation for a variable of that name.
    if found and (keywords is None or found[1] in keywords):
        return Statement(found[1], text[found.end() :], position)
    if found and keywords and _TWO_WORDS.match(text):
        error = position.unknown("statement", found[1], sorted(keywords))
        if found[1] in ("variables", "parameter", "shock", "observe"):
            raise InputError(f"{error} A DSGE model needs a line that says `linear`.")
        raise InputError(f"{error} A clause of the statement above must be indented.")
    return Statement("", text, position)
