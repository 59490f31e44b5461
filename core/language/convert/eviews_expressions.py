"""What EViews' functions, dates and indices mean in our language."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from macrorace.language.convert.eviews_dates import DateTerms, could_be_day_first, days_of
from macrorace.language.convert.eviews_table import (
    DATED_FUNCTIONS,
    GROWTH_FUNCTIONS,
    RENAMED_FUNCTIONS,
    RESERVED_NAMES,
)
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

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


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
        self.doubtful_day = ""
        self._terms = DateTerms(frequency, position)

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
        for node in nodes_in(result):
            if _is_clock(node) or (isinstance(node, Dates) and node.first.freqstr == "D"):
                raise self.cursor.next.position.error(
                    'A date can only be compared with another, as in @date >= @dateval("2009Q1").'
                )
        return result

    def name(self, token: Token) -> Expression:
        word, year = token.text.lower(), self.frequency.per_year
        if word == "@pi":
            return Number(math.pi)
        if word == "@trend":
            return self.apply("trend")
        if word in ("@date", "@year"):
            return self.apply(word)
        if (word, year) in (("@quarter", 4), ("@month", 12)):
            seasons = (self.apply("season", Number(k)) for k in range(1, year + 1))
            return self.apply(
                "+", *(self.apply("*", Number(k), s) for k, s in enumerate(seasons, 1))
            )
        if "@" in word or word in RESERVED_NAMES:
            raise token.position.error(f"{token.text} has no counterpart in a model file.")
        return super().name(token)

    def date(self, token: Token) -> Dates:
        """A date or a span of them, in days."""
        words = token.text.strip('"').split()
        ends = [days_of(word, self.frequency, token.position) for word in words]
        if len(ends) not in (1, 2) or ends[0].first > ends[-1].last:
            raise token.position.error(f"{token.text} is not one date, or a first and a last.")
        self.doubtful_day = next(filter(could_be_day_first, words), self.doubtful_day)
        return Dates(ends[0].first, ends[-1].last)

    def _days(self, node: Expression, what: str) -> Dates:
        position = self.cursor.next.position
        if isinstance(node, Number) and node.value % 1 == 0:
            return days_of(f"{node.value:g}", self.frequency, position)
        if not isinstance(node, Dates):
            raise position.error(f'{what} needs a date that is written out, such as "2009Q1".')
        return node

    def _compare_dates(self, sign: str, left: Expression, right: Expression) -> Expression:
        """A comparison with @date, which is a period's first day, or @year: a dummy or a step."""
        if _is_clock(right):
            sign, left, right = _MIRRORED[sign], right, left
        if isinstance(right, Number) != (left == self.apply("@year")):
            raise self.cursor.next.position.error(
                'Compare @year with a number, and @date with a date such as @dateval("2009Q1").'
            )
        days = self._days(right, "A comparison with @date or @year")
        if sign in ("==", "!="):
            inside = self._terms.starting_within(days)
        else:
            inside = self._terms.starting_from(days.first if sign in (">=", "<") else days.last + 1)
        return self.minus(Number(1), inside) if sign in ("!=", "<", "<=") else inside

    def call(self, token: Token, arguments: Sequence[Expression]) -> Expression:
        word, first = token.text.lower(), arguments[0]
        if "." in word:
            return self._estimate(token, arguments)
        if word == "@isna":
            self.arity(token, arguments, 1, 1)
            # Only a missing value takes after what fills it.
            filled = (self.apply("fill", first, Number(value)) for value in (0, 1))
            return self.apply("!=", *filled)
        if word in RENAMED_FUNCTIONS:
            function, count = RENAMED_FUNCTIONS[word]
            self.arity(token, arguments, count, count)
            if function == "if" and arguments[1:] == [Number(1), Number(0)] and _is_switch(first):
                return first
            return self.apply(function, *arguments)
        if word in ("d", "dlog", "@d", "@dlog"):
            return self._differenced(token, arguments)
        if word in GROWTH_FUNCTIONS:
            self.arity(token, arguments, 1, 1)
            per_cent, yearly, annualised = GROWTH_FUNCTIONS[word]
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
        if word.startswith("@") or word in RESERVED_NAMES:
            return self._of_the_calendar(token, arguments)
        return self._indexed(token, arguments)

    def _estimate(self, token: Token, arguments: Sequence[Expression]) -> Expression:
        """`eq.@coefs(2)`, as the name `eq.2`, which the reader later resolves."""
        equation, _, member = token.text.lower().partition(".")
        if member not in ("@coef", "@coefs", "c"):
            raise token.position.error(f"{token.text}() has no counterpart in a model file.")
        self.arity(token, arguments, 1, 1)
        return Name(f"{equation}.{self.count(arguments[0], token, 1)}", token.position)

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
        if word not in (*DATED_FUNCTIONS, "@seas"):
            raise token.position.error(f"{token.text}() has no counterpart in a model file.")
        self.arity(token, arguments, *[2 if word == "@elem" else 1] * 2)
        if word == "@seas":
            return self.apply("season", Number(self.count(arguments[0], token, 1)))
        days, terms = self._days(arguments[-1], token.text), self._terms
        if word == "@dateval":
            return Dates(days.first, days.first)
        if word == "@during":
            return terms.share_within(days)
        if word in ("@after", "@before"):
            after = terms.share_from(days.first)
            return after if word == "@after" else self.minus(Number(1), after)
        if word == "@elem":
            return self.apply("at", arguments[0], terms.holding(days.first))
        function = "dummy" if word == "@isperiod" else "trend"
        return self.apply(function, terms.holding(days.first))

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


def _is_switch(node: Expression) -> bool:
    """Whether it is 1 or 0 by the date, so that @recode(it, 1, 0) adds nothing."""
    match node:
        case Call("dummy" | "step", _):
            return True
        case Call("+", (Number(1), Call("neg", (Call("dummy" | "step", _),)))):
            return True
    return False
