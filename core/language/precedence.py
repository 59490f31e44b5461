"""One parser of infix expressions, for every dialect that builds our expression trees.

A dialect gives a `Grammar`, which is its table of operators, and says how to read an operand.
"""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from macrorace.language.expression import Call, Expression
from macrorace.language.source import Position
from macrorace.language.tokens import Cursor, Token


class Grouping(Enum):
    """How the operators of one level take their operands."""

    FLAT = auto()  # a - b + c is one sum of three terms.
    LEFT = auto()  # a^b^c is (a^b)^c.
    RIGHT = auto()  # a^b^c is a^(b^c).
    ALONE = auto()  # a^b^c is refused.
    PREFIX = auto()  # not a, but only where an expression of this level may start.
    SIGN = auto()  # -a, wherever an operand may start, as in 2^-a.


class Level(NamedTuple):
    """Operators that bind equally tightly.

    Attributes:
        functions: The function that each operator stands for.
        advice: What to say about a chain of operators that must stand alone.
    """

    grouping: Grouping
    functions: Mapping[str, str]
    advice: str = ""


SUMS = Level(Grouping.FLAT, {"+": "+", "-": "+"})
PRODUCTS = Level(Grouping.FLAT, {"*": "*", "/": "*"})
SIGNS = Level(Grouping.SIGN, {"+": "+", "-": "neg"})
# The tree has no subtraction or division: a - b is a + neg(b), and a/b is a*inv(b).
_INVERSES = {"-": "neg", "/": "inv"}


class Grammar:
    """A dialect's operators. The rank of a level is its place in the table.

    Args:
        levels: From the loosest to the tightest.
        max_depth: How deep brackets, signs and powers may be nested.
        any_case: Whether `AND` and `And` are the table's `and`.
    """

    def __init__(self, levels: Sequence[Level], max_depth: int, any_case: bool = False) -> None:
        self.levels = levels
        self.max_depth = max_depth
        self.any_case = any_case
        self.sum_rank = levels.index(SUMS)
        self.prefix_ranks: dict[str, int] = {}
        self.infix_ranks: dict[str, int] = {}
        for rank, level in enumerate(levels):
            if level.grouping in (Grouping.PREFIX, Grouping.SIGN):
                self.prefix_ranks.update(dict.fromkeys(level.functions, rank))
            else:
                self.infix_ranks.update(dict.fromkeys(level.functions, rank))


class PrecedenceParser:
    """Precedence climbing. A dialect sets `grammar` and defines `atom`."""

    grammar: ClassVar[Grammar]

    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.depth = 0

    def atom(self) -> Expression:
        """Read a number, a name, a call or a bracket."""
        raise NotImplementedError

    def is_prefix(self) -> bool:
        """Whether the next word, which is spelt like a prefix operator, is one here."""
        return True

    def join(
        self, function: str, left: Expression, right: Expression, position: Position
    ) -> Expression:
        """The tree of an operator with two operands."""
        return Call(function, (left, right), position)

    def grouped_from_left(self, first: Token, functions: Sequence[str]) -> None:
        """Hear of a chain of operators without brackets, and of the token that it began with."""

    def expression(self, least: int = 0) -> Expression:
        """Read an operand, and go on while the operators have at least this rank."""
        first = self.cursor.next
        result = self._operand(least)
        while True:
            rank = self.grammar.infix_ranks.get(self._next_word(), -1)
            if rank < least:
                return result
            grouping = self.grammar.levels[rank].grouping
            if grouping is Grouping.FLAT:
                result = self._flat(result, rank, first)
            elif grouping is Grouping.RIGHT:
                result = self._from_right(result, rank, first)
            else:
                result = self._from_left(result, rank, first)

    def sum(self) -> Expression:
        """Read arithmetic, and stop before a comparison or an equals sign."""
        return self.expression(self.grammar.sum_rank)

    def close(self, sign: str) -> None:
        """Pass the sign that must follow an expression."""
        if not self.cursor.take(sign):
            raise self.cursor.fail(f"an operator or '{sign}'")

    def finish(self) -> None:
        """Refuse anything that is left of the statement."""
        if not self.cursor.done:
            raise self.cursor.fail("an operator")

    def _next_word(self) -> str:
        if self.grammar.any_case:
            return self.cursor.next.text.lower()
        return self.cursor.next.text

    def _descend(self) -> None:
        limit = self.grammar.max_depth
        if self.depth > limit:
            position = self.cursor.next.position
            raise position.error(f"An expression may be nested at most {limit} deep.")
        self.depth += 1

    def _operand(self, least: int) -> Expression:
        self._descend()
        word = self._next_word()
        rank = self.grammar.prefix_ranks.get(word)
        if rank is not None and self._may_start(rank, least):
            position = self.cursor.advance().position
            function = self.grammar.levels[rank].functions[word]
            result = self.expression(rank)
            if function != "+":
                result = Call(function, (result,), position)
        else:
            result = self.atom()
        self.depth -= 1
        return result

    def _may_start(self, rank: int, least: int) -> bool:
        if self.grammar.levels[rank].grouping is Grouping.SIGN:
            return True
        return rank >= least and self.is_prefix()

    def _flat(self, left: Expression, rank: int, first: Token) -> Expression:
        functions = self.grammar.levels[rank].functions
        function = functions[self._next_word()]
        operands = [left]
        while self._next_word() in functions:
            operator = self.cursor.advance().text
            operand = self.expression(rank + 1)
            if operator in _INVERSES:
                operand = Call(_INVERSES[operator], (operand,), first.position)
            operands.append(operand)
        return Call(function, tuple(operands), first.position)

    def _from_right(self, left: Expression, rank: int, first: Token) -> Expression:
        function = self.grammar.levels[rank].functions[self._next_word()]
        self.cursor.advance()
        self._descend()
        right = self.expression(rank)
        self.depth -= 1
        return self.join(function, left, right, first.position)

    def _from_left(self, left: Expression, rank: int, first: Token) -> Expression:
        level = self.grammar.levels[rank]
        chain: list[str] = []
        while self._next_word() in level.functions:
            if chain and level.grouping is Grouping.ALONE:
                raise first.position.error(level.advice)
            chain.append(level.functions[self._next_word()])
            self.cursor.advance()
            left = self.join(chain[-1], left, self.expression(rank + 1), first.position)
        self.grouped_from_left(first, chain)
        return left
