"""What an expression means, said once for every back end.

Lowering writes out definitions, lags, differences, moving sums and composed functions:

    dlog4(x)(-1)  becomes  log(x(-1)) + neg(log(x(-5)))

What is left is numbers, dated names, the primitives of `functions.py`, and choices between two
branches. A back end gives those a form: symengine's expressions, cells of a tape, or floats.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import ClassVar, Generic, TypeVar

from macrorace.language.expression import (
    BRACES,
    COMPARISONS,
    DIFFERENCE,
    MAX_SHIFT,
    Call,
    Dates,
    Expression,
    Name,
    Number,
    Shift,
    rewritten,
)
from macrorace.language.functions import FORMULAS, OPERATORS, PRIMITIVES
from macrorace.language.parser import parse_expression
from macrorace.language.source import Position, Statement
from macrorace.spec import InputError

MAX_TERMS = 500_000
MAX_EXPANDED_DEPTH = 150
LOGICAL = (*COMPARISONS, "and", "or", "not")

_DIRECT = frozenset((*OPERATORS, *PRIMITIVES))

Value = TypeVar("Value")
Test = TypeVar("Test")


class Lowering(Generic[Value, Test]):
    """Walks a tree. A back end supplies the methods down to `choose`.

    Attributes:
        terms: How many the present expression has so far, written out.
    """

    #: Whether log(a) - log(b) is log(a/b), which has a value if both a and b are negative.
    joins_logs: ClassVar[bool] = False

    def __init__(self, definitions: Mapping[str, Expression]) -> None:
        self.definitions = definitions
        self.terms = 0
        self._depth = 0
        self._open: list[str] = []

    def number(self, value: float) -> Value:
        """A constant."""
        raise NotImplementedError

    def name(self, node: Name, shift: int) -> Value:
        """A name that is not a definition, `shift` periods ahead."""
        raise NotImplementedError

    def primitive(self, function: str, arguments: Sequence[Value]) -> Value:
        """Apply a primitive. Raise `ArithmeticError` to refuse a constant that is not finite."""
        raise NotImplementedError

    def compare(self, sign: str, left: Value, right: Value) -> Test:
        """The test that `left` stands to `right` as the sign says."""
        raise NotImplementedError

    def negation(self, test: Test) -> Test:
        """The test that holds where this one fails."""
        raise NotImplementedError

    def conjunction(self, tests: Sequence[Test]) -> Test:
        """The test that holds where all of these do."""
        raise NotImplementedError

    def choose(self, test: Test, yes: Expression, no: Expression, shift: int) -> Value:
        """One of two branches. The other need not have a value."""
        raise NotImplementedError

    def special(self, node: Call, shift: int) -> Value:
        """Braces, and the functions that only some models have, such as those of the calendar."""
        if node.function in ("ar", "pdl"):
            raise node.position.error(f"{node.function}() is a term of a behavioural equation.")
        if node.function == BRACES:
            raise node.position.error("Braces cannot be used here.")
        raise node.position.error(f"{node.function}() cannot be used here.")

    def check_shifted(self, node: Name, value: Value) -> None:
        """Refuse the lag or lead of a name that can have none."""

    def repeated(self, node: Expression, shift: int, position: Position) -> Value:
        """Convert what may come up again, so that a back end can remember it."""
        return self.convert(node, shift)

    def convert(self, node: Expression, shift: int = 0) -> Value:
        """The back end's form of an expression, `shift` periods ahead."""
        if isinstance(node, Number):
            return self.number(node.value)
        if isinstance(node, Shift):
            value = self.convert(node.operand, shift + node.by)
            if isinstance(node.operand, Name) and node.operand.name not in self.definitions:
                self.check_shifted(node.operand, value)
            return value
        if isinstance(node, Dates):
            raise InputError(f"A date such as {node.first} cannot be used here.")
        if not self._depth:
            self.terms = 0
        self.count(1, node.position)
        if self._depth > MAX_EXPANDED_DEPTH:
            raise node.position.error(
                f"Written out, this is nested over {MAX_EXPANDED_DEPTH} deep."
            )
        if abs(shift) > MAX_SHIFT:
            raise node.position.error(f"A lag or lead may be at most {MAX_SHIFT} periods.")
        self._depth += 1
        try:
            if isinstance(node, Call):
                return self.call(node, shift)
            if node.name in self.definitions:
                return self._definition(node, shift)
            return self.name(node, shift)
        except ArithmeticError:
            raise not_finite(node.position) from None
        finally:
            self._depth -= 1

    def count(self, terms: int, position: Position) -> None:
        """Add to the size of the present expression, and refuse one that has grown too large."""
        self.terms += terms
        if self.terms > MAX_TERMS:
            raise position.error(f"Written out, this has more than {MAX_TERMS:,} terms.")

    def call(self, node: Call, shift: int) -> Value:
        """The back end's form of an operator or a function."""
        function = node.function
        arguments: Sequence[Expression] = node.arguments
        if function in _DIRECT:
            if function == "+" and self.joins_logs:
                arguments = logs_joined(arguments)
            return self.primitive(function, [self.convert(item, shift) for item in arguments])
        if function in FORMULAS:
            return self.convert(_formula_for(node), shift)
        if function == "if":
            return self.choose(self.test(arguments[0], shift), arguments[1], arguments[2], shift)
        if function in LOGICAL:
            return self.choose(self.test(node, shift), Number(1.0), Number(0.0), shift)
        if function in ("movavg", "movsum"):
            return self._moving(node, shift)
        difference = DIFFERENCE.fullmatch(function)
        if difference:
            return self._difference(node, shift, int(difference[2] or 1), bool(difference[1]))
        return self.special(node, shift)

    def test(self, node: Expression, shift: int) -> Test:
        """An expression as a condition. A number holds unless it is zero."""
        if not isinstance(node, Call) or node.function not in LOGICAL:
            return self.compare("!=", self.convert(node, shift), self.number(0.0))
        if node.function in COMPARISONS:
            left = self.convert(node.arguments[0], shift)
            right = self.convert(node.arguments[1], shift)
            return self.compare(node.function, left, right)
        tests = [self.test(part, shift) for part in node.arguments]
        if node.function == "not":
            return self.negation(tests[0])
        if node.function == "and":
            return self.conjunction(tests)
        all_fail = self.conjunction([self.negation(test) for test in tests])
        return self.negation(all_fail)

    def _definition(self, node: Name, shift: int) -> Value:
        if node.name in self._open:
            raise node.position.error(f"'{node.name}' is defined in terms of itself.")
        self._open.append(node.name)
        try:
            return self.repeated(self.definitions[node.name], shift, node.position)
        finally:
            self._open.pop()

    def _difference(self, node: Call, shift: int, lag: int, in_logs: bool) -> Value:
        ends = []
        for date in (shift, shift - lag):
            value = self.repeated(node.arguments[0], date, node.position)
            if in_logs:
                value = self.primitive("log", [value])
            ends.append(value)
        now, before = ends
        return self.primitive("+", [now, self.primitive("neg", [before])])

    def _moving(self, node: Call, shift: int) -> Value:
        periods = whole_argument(node, 1, MAX_SHIFT)
        values = []
        for lag in range(periods):
            values.append(self.repeated(node.arguments[0], shift - lag, node.position))
        total = self.primitive("+", values)
        if node.function == "movsum":
            return total
        return self.primitive("/", [total, self.number(periods)])


@cache
def _parsed(formula: str) -> Expression:
    return parse_expression(Statement("", formula, Position("a formula", 1)))


def _formula_for(call: Call) -> Expression:
    """The formula of a composed function, with the arguments and the position of this call."""
    composed = FORMULAS[call.function]
    arguments = dict(zip(composed.arguments, call.arguments, strict=True))

    def filled_in(node: Expression) -> Expression:
        if isinstance(node, Name):
            return arguments[node.name]
        if isinstance(node, Call):
            return Call(node.function, node.arguments, call.position)
        return node

    return rewritten(_parsed(composed.formula), filled_in)


def logs_joined(terms: Sequence[Expression]) -> Sequence[Expression]:
    """Make log(a) - log(b) one log. Published files apply it to negative a and b, as MATLAB can."""
    joined: list[Expression] = []
    before: Expression | None = None
    for term in terms:
        if isinstance(before, Call) and before.function == "log":
            match term:
                case Call("neg", (Call("log", below),), where):
                    ratio = Call("*", (*before.arguments, Call("inv", below, where)), where)
                    joined[-1] = Call("log", (ratio,), where)
                    before = None
                    continue
        joined.append(term)
        before = term
    return joined


def whole_argument(node: Call, index: int, most: int) -> int:
    """An argument that must be written as a whole number from 1 to `most`."""
    argument = node.arguments[index]
    if not isinstance(argument, Number) or argument.value not in range(1, most + 1):
        raise node.position.error(f"{node.function}() needs a whole number from 1 to {most}.")
    return int(argument.value)


def not_finite(position: Position) -> InputError:
    """The refusal of a constant that is infinite or not real."""
    return position.error("This has no finite value: check for a division by 0 or log(0).")
