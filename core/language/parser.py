"""The expressions of a `.model` file, parsed into trees. No text is ever run as Python."""

import math
import re
from collections.abc import Callable
from typing import Literal, TypeVar

import pandas as pd

from macrorace.language.expression import (
    BRACES,
    COMPARISONS,
    DATE,
    DIFFERENCE,
    FUNCTIONS,
    MAX_DEPTH,
    MAX_SHIFT,
    NUMBER,
    RESERVED,
    Call,
    Dates,
    Expression,
    Name,
    Number,
    Shift,
)
from macrorace.language.precedence import (
    PRODUCTS,
    SIGNS,
    SUMS,
    Grammar,
    Grouping,
    Level,
    PrecedenceParser,
)
from macrorace.language.source import NAME, Position, Statement
from macrorace.language.tokens import scan
from macrorace.spec import Frequency

Parsed = TypeVar("Parsed")

# Which argument is a date. Anywhere else, 1990-01 is a subtraction.
_DATED = {"dummy": 0, "step": 0, "trend": 0, "ramp": 0, "mean": 1, "at": 1}
_TOKEN = re.compile(
    rf"(?P<space>\s+)|(?P<quarter>[12][0-9]{{3}}[Qq][1-4])|(?P<number>{NUMBER})|(?P<name>{NAME})"
    r"|(?P<sign>\*\*|[<>=!]=|<>|(?!//)[-+*/^(){},=<>:])|(?P<other>.)"
)
# What a user of EViews, TROLL or Dynare probably meant.
_HABITS = {
    ";": " A statement ends with its line.",
    "@": " Functions have no @: write trend(1970Q1), season(1) or movavg(X, 4).",
    "[": " Write a lag as X(-1), and group with round brackets.",
    **dict.fromkeys("/%'", " A comment starts with #."),
    **dict.fromkeys("&|!", " Join conditions with and, or and not."),
}
_COMPARISONS = {sign: sign for sign in COMPARISONS} | {"<>": "!="}
_RELATIONS = ("=", "<=", ">=")


class _Parser(PrecedenceParser):
    """Reads the text of one statement."""

    grammar = Grammar(
        [
            Level(Grouping.FLAT, {"or": "or", "OR": "or"}),
            Level(Grouping.FLAT, {"and": "and", "AND": "and"}),
            Level(Grouping.PREFIX, {"not": "not", "NOT": "not"}),
            Level(Grouping.ALONE, _COMPARISONS, "Write a range as 'a < x and x < b'."),
            SUMS,
            PRODUCTS,
            SIGNS,
            Level(Grouping.RIGHT, {"^": "^", "**": "^"}),
        ],
        MAX_DEPTH,
    )

    def __init__(self, statement: Statement) -> None:
        super().__init__(scan(_TOKEN, statement.text, statement.position))
        self.own = statement.own
        self.frequency = statement.frequency
        for kind, text, position in self.cursor.tokens:
            if kind == "other":
                advice = _HABITS.get(text, "")
                raise position.error(f"The character {text!r} has no meaning here.{advice}")

    def close(self, sign: str) -> None:
        if self.cursor.next.text == "=" and sign == ")":
            raise self.cursor.next.position.error("A bracket is still open. To compare, write ==.")
        super().close(sign)

    def equation(self) -> tuple[Expression, Expression]:
        """The two sides of `left = right`."""
        left = self.sum()
        self.close("=")
        right = self.sum()
        following = self.cursor.next
        if following.text in COMPARISONS:
            raise following.position.error("Put a comparison in brackets, or in if(x > 0, a, b).")
        return left, right

    def relations(self) -> list[tuple[Expression, str, Expression]]:
        """Chains such as `0 <= c <= 1`, separated by commas and cut into their links."""
        links: list[tuple[Expression, str, Expression]] = []
        while not links or self.cursor.take(","):
            left = self.sum()
            if self.cursor.next.text not in _RELATIONS:
                raise self.cursor.fail("'=', '<=' or '>='")
            while self.cursor.next.text in _RELATIONS:
                sign = self.cursor.advance().text
                right = self.sum()
                links.append((left, sign, right))
                left = right
        return links

    def listed(self) -> tuple[Expression, ...]:
        """Expressions separated by commas."""
        items = [self.sum()]
        while self.cursor.take(","):
            items.append(self.sum())
        return tuple(items)

    def is_prefix(self) -> bool:
        """`not` is a variable unless an operand follows it, and `not(-1)` is its lag."""
        following = self.cursor.ahead()
        if following.text == "(":
            return self._shift_ahead(1) is None
        return following.kind in ("name", "number")

    def atom(self) -> Expression:
        """An operand with its lags and leads, as in `(X*Y)(-1)`."""
        operand = self._unshifted()
        by = 0
        while self.cursor.next.text == "(":
            position = self.cursor.next.position
            step = self._shift_ahead()
            if step is None and isinstance(operand, Name):
                raise position.error(
                    f"'{operand.name}' is not a function. Write a lag as {operand.name}(-1) and "
                    f"a product as {operand.name}*(...). Functions: {', '.join(FUNCTIONS)}."
                )
            if step is None or isinstance(operand, Number):
                raise position.error("A '*' is missing before this bracket.")
            if abs(by + step) > MAX_SHIFT:
                raise position.error(f"A lag or lead may be at most {MAX_SHIFT} periods.")
            by += int(step)
            while not self.cursor.take(")"):
                self.cursor.advance()
        if by:
            return Shift(operand, by)
        return operand

    def _shift_ahead(self, skipped: int = 0) -> float | None:
        """The k of a `(k)` that comes next, or after some skipped tokens."""
        start = self.cursor.at + skipped
        ahead = " ".join(token.text for token in self.cursor.tokens[start : start + 4])
        found = re.match(r"\( (?:([-+]) )?([0-9]+) \)", ahead)
        if found is None:
            return None
        return float((found[1] or "") + found[2])

    def _unshifted(self) -> Expression:
        kind, text, position = self.cursor.next
        if kind == "quarter":
            raise position.error(f"A date needs a function, as in dummy({text}) or step({text}).")
        if kind not in ("number", "name") and text not in ("(", "{"):
            raise self.cursor.fail("a number, a name or '('")
        self.cursor.advance()
        if kind == "number":
            if not math.isfinite(float(text)):
                raise position.error("This number is too large.")
            return Number(float(text))
        if kind == "name":
            if self._is_call(text):
                return self._call(text, position)
            return Name(text, position)
        inner = self.expression()
        if text == "(":
            self.close(")")
            return inner
        self.close("}")
        return Call(BRACES, (inner,), position)

    def _is_call(self, name: str) -> bool:
        """LOG(X) and LOG(2) are calls, but d(-1) is a lag if the file has a variable d."""
        if self.cursor.next.text != "(":
            return False
        if name.lower() not in FUNCTIONS and not DIFFERENCE.fullmatch(name.lower()):
            return False
        step = self._shift_ahead()
        if name in RESERVED or step is None or abs(step) > MAX_SHIFT:
            return True
        # Of a number, these mean nothing: the user forgot to declare a variable.
        useless = name.lower() in _DATED or DIFFERENCE.fullmatch(name.lower())
        return name not in self.own and not useless and FUNCTIONS[name.lower()] == (1, 1)

    def _call(self, name: str, position: Position) -> Call:
        function = name.lower()
        arguments: list[Expression] = []
        if function == "trend" and self.cursor.ahead().text == ")":
            self.cursor.expect("(")
            self.cursor.expect(")")
            return Call(function, (), position)
        while self.cursor.take("," if arguments else "("):
            if _DATED.get(function) == len(arguments):
                arguments.append(self._dates(function))
            else:
                arguments.append(self.expression())
        self.close(")")
        least, most = FUNCTIONS.get(function, (1, 1))
        if not least <= len(arguments) <= most:
            count = str(least) if least == most else f"{least} or {most}"
            raise position.error(f"{function}() takes {count} argument{'s' * (most > 1)}.")
        function = function.replace("year", str(self.frequency.per_year))
        return Call(function, tuple(arguments), position)

    def _dates(self, function: str) -> Dates:
        position = self.cursor.next.position
        text = ""
        while self.cursor.next.text not in (")", ",", ""):
            text += self.cursor.advance().text
        found = re.fullmatch(rf"({DATE})(?::({DATE}))?", text)
        if found is None:
            example = pd.Period("1995-01", self.frequency.code)
            raise position.error(f"{function}() needs a date such as {example}, not '{text}'.")
        first = read_date(found[1], "start", self.frequency, position)
        last = read_date(found[2] or found[1], "end", self.frequency, position)
        if first > last:
            raise position.error("This span ends before it starts.")
        if function not in ("dummy", "mean") and first != last and (found[2] or function == "at"):
            raise position.error(f"{function}() takes one {self.frequency.unit}.")
        return Dates(first, last)


def read_date(
    text: str, end: Literal["start", "end"], frequency: Frequency, position: Position
) -> pd.Period:
    """A date at the file's frequency. A longer period stands for its first or its last part."""
    written = pd.Period(text)
    finer = Frequency.of(written)
    if finer.per_year > frequency.per_year:
        raise position.error(
            f"{text} is a {finer.unit}, but the model is {frequency}. If it is not, "
            f"write 'frequency {finer}'."
        )
    return written.asfreq(frequency.code, end)


def _whole(statement: Statement, rule: Callable[[_Parser], Parsed]) -> Parsed:
    parser = _Parser(statement)
    result = rule(parser)
    parser.finish()
    return result


def parse_expression(statement: Statement) -> Expression:
    return _whole(statement, _Parser.sum)


def parse_list(statement: Statement) -> tuple[Expression, ...]:
    """Expressions separated by commas."""
    return _whole(statement, _Parser.listed)


def parse_equation(statement: Statement) -> tuple[Expression, Expression]:
    """The two sides of `left = right`."""
    return _whole(statement, _Parser.equation)


def parse_relations(statement: Statement) -> list[tuple[Expression, str, Expression]]:
    """Relations such as `a + b = 1, 0 <= c <= 1`, each chain cut into its links."""
    return _whole(statement, _Parser.relations)


def parse_assignments(statement: Statement) -> list[tuple[Name, Expression]]:
    """`a = expression, b = expression`."""
    assignments = []
    for left, sign, right in parse_relations(statement):
        if sign != "=" or not isinstance(left, Name) or "." in left.name:
            raise statement.position.error(f"Write this as '{statement.keyword} NAME = ...'.")
        assignments.append((left, right))
    return assignments
