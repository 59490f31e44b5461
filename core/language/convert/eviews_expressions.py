"""What EViews' functions, dates and indices mean in our language."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import pairwise

import pandas as pd

from macrorace.language.convert.syntax import (
    AND,
    COMPARING,
    NEGATION,
    OR,
    POWERS,
    InfixParser,
    signed_number,
)
from macrorace.language.expression import (
    MAX_DEPTH,
    MAX_SHIFT,
    Call,
    Dates,
    Expression,
    Name,
    Number,
    nodes_in,
)
from macrorace.language.precedence import PRODUCTS, SIGNS, SUMS, Grammar, Grouping, Level
from macrorace.language.source import Position
from macrorace.language.tokens import Token
from macrorace.spec import Frequency

TREND = "@trend"
_SAME = ("log", "exp", "abs", "sqrt", "sign", "sin", "cos", "tan", "asin", "acos", "atan", "erf")
# Our function, and the number of its arguments.
_RENAMED = {
    **{f"@{name}": (name, 1) for name in (*_SAME, "erfc")},
    **{name: (name, 1) for name in ("log", "exp", "abs", "sqrt", "sin", "cos", "tan")},
    "sqr": ("sqrt", 1),
    "@logit": ("logistic", 1),
    "@inv": ("inv", 1),
    "@pow": ("^", 2),
    "@cnorm": ("normcdf", 1),
    "@dnorm": ("normpdf", 1),
    "@nan": ("fill", 2),
    "@recode": ("if", 3),
    "@iif": ("if", 3),
    "@pmax": ("max", 2),
    "@pmin": ("min", 2),
}
# Whether in per cent, over a year, and at an annual rate.
_GROWTH = {
    "@pc": (True, False, False),
    "@pch": (False, False, False),
    "@pcy": (True, True, False),
    "@pchy": (False, True, False),
    "@pca": (True, False, True),
    "@pcha": (False, False, True),
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_DATE = re.compile(r"([12]\d{3})(?:([qm:.])(\d\d?)|-(\d\d)(?:-\d\d)?)?", re.IGNORECASE)


class EviewsParser(InfixParser):
    """`coefficient` gives the name of an element such as `c(1)`, or None if that is a lead."""

    # -x^2 is (-x)^2, a^b^c is (a^b)^c, and `and` binds no tighter than `or`.
    grammar = Grammar(
        [
            Level(Grouping.LEFT, OR | AND),
            NEGATION,
            COMPARING,
            SUMS,
            PRODUCTS,
            Level(Grouping.LEFT, POWERS),
            SIGNS,
        ],
        MAX_DEPTH,
        any_case=True,
    )

    def __init__(
        self,
        text: str,
        position: Position,
        frequency: Frequency,
        coefficient: Callable[[str, int], str | None],
    ) -> None:
        super().__init__(text, position)
        self.frequency = frequency
        self.coefficient = coefficient
        self.unusual_order = False

    def grouped_from_left(self, first: Token, functions: Sequence[str]) -> None:
        """Remember a chain that other programs would group in another way."""
        signed_power = functions[0] == "^" and first.text == "-"
        neighbours = set(pairwise(functions))
        if signed_power or ("^", "^") in neighbours or ("or", "and") in neighbours:
            self.unusual_order = True

    def join(
        self, function: str, left: Expression, right: Expression, position: Position
    ) -> Expression:
        if function in _MIRRORED and (_is_clock(left) or _is_clock(right)):
            return self._compare_dates(function, left, right)
        return super().join(function, left, right, position)

    def whole(self) -> Expression:
        result = super().whole()
        dated = ("dummy", "step", "trend", "at")
        for node in nodes_in(result):
            parts = node.arguments if isinstance(node, Call) and node.function not in dated else ()
            if any(map(_is_date, (*parts, result))):
                raise self.cursor.next.position.error(
                    'A date can only be compared with another, as in @date >= @dateval("2009Q1").'
                )
        return result

    def name(self, token: Token) -> Expression:
        word, year = token.text.lower(), self.frequency.per_year
        if word == "@pi":
            return Number(math.pi)
        if word == "@trend":
            return Name(TREND, token.position)
        if word in ("@date", "@year"):
            return self.apply(word)
        if (word, year) in (("@quarter", 4), ("@month", 12)):
            seasons = (self.apply("season", Number(k)) for k in range(1, year + 1))
            return self.apply(
                "+", *(self.apply("*", Number(k), s) for k, s in enumerate(seasons, 1))
            )
        if word.startswith("@") or word in ("na", "nrnd", "rnd"):
            raise token.position.error(f"{token.text} has no counterpart in a model file.")
        return super().name(token)

    def date(self, token: Token) -> Dates:
        ends = [self._period(word, token.position) for word in token.text.strip('"').split()]
        if len(ends) not in (1, 2) or ends[0].first > ends[-1].last:
            raise token.position.error(f"{token.text} is not one date, or a first and a last.")
        return Dates(ends[0].first, ends[-1].last)

    def _period(self, text: str, position: Position) -> Dates:
        found, own = _DATE.fullmatch(text), self.frequency
        if found is None:
            raise position.error(f"'{text}' is not a date such as 2009, 2009Q1, 2009M01 or 2009:1.")
        year, mark, part, month = found.groups()
        written = {"q": 4, "m": 12}.get((mark or "").lower(), own.per_year if mark else 1)
        if month and 1 <= int(month) <= 12:
            return Dates(*[pd.Period(f"{year}-{month}", own.code)] * 2)
        if month or written > own.per_year or not 1 <= int(part or 1) <= written:
            raise position.error(f"{text} is no date of a {own} model. Give --frequency.")
        length = own.per_year // written
        first = pd.Period(f"{year}-01", own.code) + (int(part or 1) - 1) * length
        return Dates(first, first + (length - 1))

    def _dates(self, node: Expression, token: Token) -> Dates:
        if isinstance(node, Number):
            return self._period(f"{node.value:g}", token.position)
        if not isinstance(node, Dates):
            raise token.position.error(f"{token.text} needs a date that is written out.")
        return node

    def _compare_dates(self, sign: str, left: Expression, right: Expression) -> Expression:
        """A comparison with @date or @year, as a dummy or a step."""
        if _is_clock(right):
            sign = _MIRRORED[sign]
            right = left
        dates = self._dates(
            right, Token("name", "A comparison with @date or @year", self.cursor.next.position)
        )
        if sign in ("==", "!="):
            inside = self.apply("dummy", dates)
        else:
            start = dates.first if sign in (">=", "<") else dates.last + 1
            inside = self.apply("step", Dates(start, start))
        return self.minus(Number(1), inside) if sign in ("!=", "<", "<=") else inside

    def call(self, token: Token, arguments: Sequence[Expression]) -> Expression:
        word, first = token.text.lower(), arguments[0]
        if word in _RENAMED:
            function, count = _RENAMED[word]
            self.arity(token, arguments, count, count)
            if function == "if" and arguments[1:] == [Number(1), Number(0)] and _is_switch(first):
                return first
            return self.apply(function, *arguments)
        if word in ("d", "dlog", "@d", "@dlog"):
            return self._differenced(token, arguments)
        if word in _GROWTH:
            self.arity(token, arguments, 1, 1)
            per_cent, yearly, annualised = _GROWTH[word]
            year = self.frequency.per_year
            growth = self.growth(first, year if yearly else 1, year if annualised else 1)
            return self.apply("*", Number(100), growth) if per_cent else growth
        if word in ("@movav", "@movsum", "@lag"):
            self.arity(token, arguments, 2, 2)
            if word == "@lag":
                return self.shifted(first, -self.count(arguments[1], token, -MAX_SHIFT))
            function = "movavg" if word == "@movav" else "movsum"
            return self.apply(function, first, Number(self.count(arguments[1], token, 1)))
        if word == "@log10":
            self.arity(token, arguments, 1, 1)
            return self.apply(
                "*", self.apply("log", first), self.apply("inv", self.apply("log", Number(10)))
            )
        if word.startswith("@"):
            return self._of_the_calendar(token, arguments)
        return self._indexed(token, arguments)

    def _differenced(self, token: Token, arguments: Sequence[Expression]) -> Expression:
        """d(x, n, s) is (1 - L)^n (1 - L^s) x."""
        self.arity(token, arguments, 1, 3)
        order, season = [*(self.count(item, token) for item in arguments[1:]), 0, 0][:2]
        lags = [season] * bool(season) + [1] * (order if len(arguments) > 1 else 1)
        result, logs = arguments[0], "log" in token.text.lower()
        if not logs and isinstance(result, Call) and result.function == "log":
            result, logs = result.arguments[0], True
        for lag in lags:
            result, logs = self.difference(result, lag, logs=logs), False
        return self.apply("log", result) if logs else result

    def _of_the_calendar(self, token: Token, arguments: Sequence[Expression]) -> Expression:
        word = token.text.lower()
        if word not in ("@elem", "@dateval", "@during", "@after", "@before", "@trend", "@seas"):
            raise token.position.error(f"{token.text}() has no counterpart in a model file.")
        self.arity(token, arguments, *[2 if word == "@elem" else 1] * 2)
        if word == "@seas":
            return self.apply("season", Number(self.count(arguments[0], token, 1)))
        dates = self._dates(arguments[-1], token)
        start = Dates(dates.first, dates.first)
        if word == "@elem":
            return self.apply("at", arguments[0], start)
        if word == "@before":
            return self.minus(Number(1), self.apply("step", start))
        if word == "@dateval":
            return start
        function = {"@during": "dummy", "@after": "step", "@trend": "trend"}[word]
        return self.apply(function, dates if word == "@during" else start)

    def _indexed(self, token: Token, arguments: Sequence[Expression]) -> Expression:
        index = signed_number(arguments[0]) if len(arguments) == 1 else None
        if index is None or index != int(index):
            raise token.position.error(
                f"{token.text}() is not a function that converts, nor a lag by a whole number."
            )
        if index > 0 and (name := self.coefficient(token.text, int(index))):
            return Name(name, token.position)
        return self.shifted(self.name(token), self.count(arguments[0], token, -MAX_SHIFT))


def _is_clock(node: Expression) -> bool:
    return isinstance(node, Call) and node.function in ("@date", "@year")


def _is_date(node: Expression) -> bool:
    return isinstance(node, Dates) or _is_clock(node)


def _is_switch(node: Expression) -> bool:
    """Whether it is 1 or 0 by the date, so that @recode(it, 1, 0) adds nothing."""
    match node:
        case Call("dummy" | "step", _):
            return True
        case Call("+", (Number(1), Call("neg", (Call("dummy" | "step", _),)))):
            return True
    return False
