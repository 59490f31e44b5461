"""The lines of an EViews text, with a program's loops unrolled and its variables written out."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from macrorace.language import budget
from macrorace.language.expression import SIGNED
from macrorace.language.source import Position, Source

_VARIABLE = re.compile(r"\{([%!]\w+)\}|([%!]\w+)")
_ASSIGNMENT = re.compile(r"([%!]\w+)\s*=(.*)", re.DOTALL)
_COUNTING = re.compile(
    r"for\s+(!\w+)\s*=\s*(-?\d{1,9})\s+to\s+(-?\d{1,9})(?:\s+step\s+(-?\d{1,9}))?"
)
_LISTING = re.compile(r"for((?:\s+%\w+)+)\s+([^%!{].*)", re.IGNORECASE)
_OPENING = re.compile(r"for\s+[%!\w]|if\b.*\bthen$", re.IGNORECASE)


class EviewsLine(NamedTuple):
    """A statement. It is not `certain` if it stands in a block that may run or not."""

    position: Position
    text: str
    comments: Sequence[str] = ()
    certain: bool = True


def lines_of(source: Source) -> list[EviewsLine]:
    """Each statement with its comments. A line that ends in ` _` goes on."""
    statements = []
    parts: list[str] = []
    comments: list[str] = []
    first = 1
    for number, line in enumerate([*re.split(r"\r\n|\r|\n", source.text), ""], start=1):
        budget.spend(3 + len(line) / 5)
        code, mark, comment = line.partition("'")
        code, continued = re.subn(r"(?:^|(?<!\w))_\s*$", "", code)
        parts.append(code)
        if mark:
            comments.append(comment.rstrip())
        if not continued:
            text = "\n".join(parts).strip()
            statements.append(EviewsLine(Position(source.file, first), text, comments))
            parts, comments, first = [], [], number + 1
    return statements


class Unroller:
    """Follows `for` over a list or a count, and `%text = "..."` and `!number = ...`.

    A variable whose value is not written out in the program stays as it is.
    """

    def __init__(self) -> None:
        self._values: dict[str, str] = {}

    def lines(self, lines: Sequence[EviewsLine], certain: bool = True) -> Iterator[EviewsLine]:
        at = 0
        while at < len(lines):
            line = lines[at]
            budget.spend(10 + len(line.text) / 5)
            if _OPENING.match(line.text):
                end = _end_of_block(lines, at)
                yield line._replace(text="")
                yield from self._block(line, lines[at + 1 : end], certain)
                at = end
            elif found := _ASSIGNMENT.fullmatch(line.text):
                self._assign(found[1].lower(), self._written_out(found[2]).strip(), certain)
                yield line._replace(text="")
            elif line.text.lower() == "stop" and certain:
                return
            else:
                yield line._replace(text=self._written_out(line.text), certain=certain)
            at += 1

    def _block(
        self, head: EviewsLine, body: Sequence[EviewsLine], certain: bool
    ) -> Iterator[EviewsLine]:
        rounds = self._rounds(head.text)
        if rounds is None:
            for name in re.findall(r"(?i)^for\s+([%!]\w+)", head.text):
                self._values.pop(name.lower(), None)
            yield from self.lines(body, certain=False)
            return
        for values in rounds:
            budget.spend(10)
            self._values.update(values)
            yield from self.lines(body, certain)
            body = [line._replace(comments=()) for line in body]

    def _rounds(self, head: str) -> Iterator[dict[str, str]] | None:
        """The values of a loop's variables in each round, if they can be told."""
        if found := re.match(r"(?i)(for\s+[%!]\w+)(.*)", head):
            head = found[1] + self._written_out(found[2], only_braces="%" in found[1])
        if counting := _COUNTING.fullmatch(head.lower()):
            first, last, step = int(counting[2]), int(counting[3]), int(counting[4] or 1) or 1
            numbers = range(first, last + (1 if step > 0 else -1), step)
            return ({counting[1]: str(number)} for number in numbers)
        listing = _LISTING.fullmatch(head)
        if listing is None or re.search(r"[{%!]", listing[2]):
            return None
        names, words = listing[1].lower().split(), listing[2].replace('"', "").split()
        starts = range(0, len(words) - len(names) + 1, len(names))
        return (dict(zip(names, words[start:], strict=False)) for start in starts)

    def _assign(self, name: str, text: str, certain: bool) -> None:
        pattern = r'"([^"]*)"' if name[0] == "%" else rf"({SIGNED})"
        found = re.fullmatch(pattern, text)
        if found and certain:
            self._values[name] = found[1]
        else:
            self._values.pop(name, None)

    def _written_out(self, text: str, only_braces: bool = False) -> str:
        def value(found: re.Match[str]) -> str:
            name = (found[1] or found[2]).lower()
            if name not in self._values or (only_braces and found[2]):
                return found[0]
            known = self._values[name]
            budget.spend(len(known))
            if found[1]:
                return known
            if name[0] == "%":
                return f'"{known}"'
            return f"({known})" if known.startswith("-") else known

        return _VARIABLE.sub(value, text)


def _end_of_block(lines: Sequence[EviewsLine], start: int) -> int:
    depth = 0
    for at in range(start, len(lines)):
        budget.spend(1)
        if _OPENING.match(lines[at].text):
            depth += 1
        elif re.fullmatch(r"(?i)next(\s+[%!]\w+)?|endif", lines[at].text):
            depth -= 1
            if depth == 0:
                return at
    raise lines[start].position.error("This block has no 'next' or 'endif'.")
