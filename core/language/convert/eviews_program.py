"""An EViews program, reduced to what makes its model: equations, their samples, series, numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from macrorace.language.convert import eviews_table as table
from macrorace.language.convert.document import ForeignModel
from macrorace.language.convert.eviews_lines import EviewsLine, Unroller
from macrorace.language.expression import SIGNED
from macrorace.language.source import Position
from macrorace.language.treatment import Rulings, Treatment
from macrorace.spec.wording import listing

_FLAGS = re.IGNORECASE | re.DOTALL
_NAME = r"[^\W\d]\w*"
_PROCEDURE = re.compile(
    rf"(?:(equation|model)\s+)?([\w{{}}%!]+)\.({_NAME})(\([^)]*\))?(.*)", _FLAGS
)
_ASSIGNMENT = re.compile(r"([\w{}%!]+)\s*(\([^)]*\))?\s*=(.*)", _FLAGS)
_BUILDING = re.compile(r"[\w{}%!]+\.(append|merge)\b", re.IGNORECASE)
_UNCERTAIN = "This stands in an 'if', or in a loop whose rounds cannot be told."


@dataclass
class EquationObject:
    """An equation that the program estimates.

    Attributes:
        instruments: Those of `tsls`, with the constant as 1.
        sample: What followed the last `smpl`.
    """

    name: str
    text: str
    position: Position
    instruments: list[str]
    sample: str
    merged: bool = False


@dataclass
class EviewsProgram:
    """What a program says about its model.

    Attributes:
        lines: The model's text view, in which `:name` stands for an equation object.
        series: By name, the formulas that the program gives, or None for one that is no formula
            for the whole workfile.
        numbers: Scalars, and the elements of vectors, as `b(1)`.
        workfile: The frequency's letter and the first date, if the program makes the workfile.
    """

    lines: list[EviewsLine] = field(default_factory=list)
    equations: dict[str, EquationObject] = field(default_factory=dict)
    series: dict[str, list[tuple[Position, str | None]]] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    vectors: set[str] = field(default_factory=set)
    workfile: tuple[str, str] | None = None


def is_program(lines: Sequence[EviewsLine], file: str) -> bool:
    """Whether a line such as `x = 1` sets a series or a number, and is no equation."""
    texts = [line.text for line in lines]
    if not any(map(_BUILDING.match, texts)):
        return False
    for text in texts:
        if _command_word(text) or (_PROCEDURE.match(text) and not _BUILDING.match(text)):
            return True
    return file.lower().endswith(".prg")


def _command_word(text: str) -> str:
    """The command that a line starts with. In `save(-1) = x` and `open - x = y` there is none."""
    found = re.match(rf"({_NAME})(?:\([^)]*\))?(?:\s*$|\s+[\w@%!{{\"])", text)
    return found[1].lower() if found and found[1].lower() in table.COMMANDS else ""


class ProgramReader:
    """Goes through a text's lines. In a model's text view, all but commands pass as they are."""

    def __init__(self, document: ForeignModel, whole_program: bool) -> None:
        self.program = EviewsProgram()
        self._document, self._whole_program = document, whole_program
        self._sample = "@all"
        self._model = ""
        self._left_out: dict[str, list[int]] = {}

    def read(self, lines: Sequence[EviewsLine]) -> EviewsProgram:
        for line in Unroller().lines(lines):
            text = ""
            with self._document.collecting(line.position):
                text = self._statement(line) if line.text else ""
            self.program.lines.append(line._replace(text=text))
        for word, numbers in self._left_out.items():
            places = listing(dict.fromkeys(numbers), most=4)
            self._document.notes.append(
                f"Line{'s' * (len(set(numbers)) > 1)} {places}: '{word}' is left out."
            )
        return self.program

    def _statement(self, line: EviewsLine) -> str:
        """Act on a statement, and give the line that it adds to the model's text, if any."""
        text = line.text
        if found := _PROCEDURE.fullmatch(text):
            return self._procedure(line, *(part or "" for part in found.groups()[1:]))
        word = _command_word(text)
        if word:
            self._command(line, word, re.sub(r"^\w+(\([^)]*\))?", "", text).strip())
        elif not self._whole_program:
            return self._model_line(line, text)
        elif found := _ASSIGNMENT.fullmatch(text):
            self._assign(line, found[1].lower(), found[2] or "", found[3].strip())
        else:
            first = re.split(r"[\s(]", text)[0][:40]
            raise line.position.unknown("command", first, sorted(table.COMMANDS))
        return ""

    def _obeys(self, rulings: Rulings, what: str, word: str, position: Position) -> bool:
        if word not in rulings:
            raise position.unknown(what, word, sorted(rulings))
        ruling = rulings[word]
        if ruling.treatment is Treatment.REFUSED:
            raise position.error(f"'{word}' does not convert. {ruling.reason}".strip())
        if ruling.treatment is Treatment.NOTED:
            self._left_out.setdefault(word, []).append(position.line)
        return ruling.treatment is Treatment.OBEYED

    def _model_line(self, line: EviewsLine, text: str) -> str:
        if not line.certain:
            raise line.position.error(_UNCERTAIN)
        if text.lower() == "theend":
            return ""
        keyword = re.match(r"(?i)@\w+(?=\s+[\w@]|\s*$|\(\w\)\s*\w)|assign(?=\s+[\w@])", text)
        if keyword and not self._obeys(
            table.KEYWORDS, "keyword", keyword[0].lower(), line.position
        ):
            self.program.lines.append(
                line._replace(text="", comments=[f" {' '.join(text.split())}"])
            )
            return ""
        if text.startswith(":"):
            return self._merge(line, text[1:].strip().lower())
        return text

    def _procedure(self, line: EviewsLine, name: str, word: str, options: str, rest: str) -> str:
        name, word = name.lower(), word.lower()
        rulings = {**table.EQUATION_PROCEDURES, **table.MODEL_PROCEDURES}
        if not self._obeys(rulings, "procedure", word, line.position):
            return ""
        if not line.certain:
            raise line.position.error(_UNCERTAIN)
        if word in ("ls", "tsls"):
            self._estimate(line, name, word, options, rest.strip())
            return ""
        if self._model not in ("", name):
            raise line.position.error(f"This builds a second model, beside {self._model}.")
        self._model = name
        if word == "merge":
            return self._merge(line, rest.strip().lower())
        return self._model_line(line, (options + rest).strip())

    def _merge(self, line: EviewsLine, name: str) -> str:
        if name not in self.program.equations:
            raise line.position.error(
                f":{name} links to an object in the workfile. In EViews, unlink the model first."
            )
        self.program.equations[name].merged = True
        return f":{name}"

    def _estimate(self, line: EviewsLine, name: str, method: str, options: str, rest: str) -> None:
        given = set()
        for option in filter(None, options.strip("()").lower().replace(" ", "").split(",")):
            word = option.partition("=")[0].lstrip("-")
            self._obeys(table.ESTIMATION_OPTIONS, f"option of {method}", word, line.position)
            given.add(word)
        text, *after = re.split(r"\s@(?:\s|$)", rest, maxsplit=1)
        if bool(after) != (method == "tsls"):
            raise line.position.error("Instruments follow ' @ ' in tsls, and only there.")
        instruments = []
        if after:
            listed = ["1" if item.lower() == "c" else item for item in _items(after[0])]
            instruments = list(dict.fromkeys(["1"] * ("nocinst" not in given) + listed))
        before, equals, _ = text.partition("=")
        if not equals or before.count("(") != before.count(")"):
            text = _formula(_items(text), line.position)
        if name in self.program.equations and self.program.equations[name].merged:
            raise line.position.error(f"{name} is estimated again after it is merged.")
        self.program.equations[name] = EquationObject(
            name, text, line.position, instruments, self._sample
        )

    def _command(self, line: EviewsLine, word: str, rest: str) -> None:
        if not self._obeys(table.COMMANDS, "command", word, line.position):
            return
        assignment = _ASSIGNMENT.fullmatch(rest)
        if word == "smpl":
            self._sample = rest if line.certain else "if it was set"
            if not self._whole_program:
                self._left_out.setdefault(word, []).append(line.position.line)
        elif word == "coef":
            self.program.vectors.add(rest.partition("=")[0].strip().lower())
        elif word in ("wfcreate", "workfile", "create"):
            if found := re.search(r"(?i)(?:^|\s)([aqm])\s+([12]\d{3}\S*)\s+\S+$", rest):
                self.program.workfile = found[1].lower(), found[2]
        elif word == "scalar" and assignment:
            self._set_number(line, assignment[1].lower(), assignment[3].strip())
        elif word in ("series", "genr", "frml") and assignment:
            self._assign(line, assignment[1].lower(), assignment[2] or "", assignment[3].strip())
        elif word in ("for", "if", "next", "endif") or (word == "else" and line.certain):
            raise line.position.error(f"This '{word}' is no part of a block that converts.")

    def _assign(self, line: EviewsLine, name: str, index: str, text: str) -> None:
        if name == "c":
            # Only where a search starts, since each estimation overwrites c.
            self._left_out.setdefault("c =", []).append(line.position.line)
            if index:
                self._set_number(line, name + index.replace(" ", ""), text)
        elif name in self.program.vectors and index:
            self._set_number(line, name + index.replace(" ", ""), text)
        elif name in self.program.numbers:
            self._set_number(line, name, text)
        else:
            whole = line.certain and not index and self._sample.lower() in ("@all", "@first @last")
            self.program.series.setdefault(name, []).append(
                (line.position, text if whole else None)
            )

    def _set_number(self, line: EviewsLine, name: str, text: str) -> None:
        if line.certain and re.fullmatch(SIGNED, text.strip("()")):
            self.program.numbers[name] = float(text.strip("()"))
        else:
            self.program.numbers.pop(name, None)
            self.program.series.setdefault(name.partition("(")[0], []).append((line.position, None))


def _items(text: str) -> list[str]:
    """A list of regressors or instruments, which spaces divide except inside brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character.isspace() and not depth:
            items.append("")
        else:
            items[-1] += character
    return [item for item in items if item]


def _formula(items: list[str], position: Position) -> str:
    """`y c x ar(1)` as `y = c(1) + c(2)*(x) + [ar(1)=c(3)]`."""
    if len(items) < 2:
        raise position.error("This equation needs a variable and its regressors.")
    terms: list[str] = []
    errors: list[str] = []
    for item in items[1:]:
        if re.fullmatch(r"(?i)s?(ar|ma)\(\d+\)", item):
            errors.append(item)
        else:
            factor = "" if item.lower() == "c" else f"*({item})"
            terms.append(f"c({len(terms) + 1}){factor}")
    text = f"{items[0]} = {' + '.join(terms) or 0}"
    numbered = [f"{item}=c({number})" for number, item in enumerate(errors, start=len(terms) + 1)]
    return f"{text} + [{','.join(numbered)}]" if errors else text
