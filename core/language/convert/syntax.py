"""The infix arithmetic that EViews and bimets share, parsed into our expression trees."""

import math
import re
from collections.abc import Sequence

from macrorace.language import budget
from macrorace.language.expression import (
    MAX_SHIFT,
    NUMBER,
    Call,
    Expression,
    Name,
    Number,
    Shift,
    nodes_in,
)
from macrorace.language.precedence import Grouping, Level, PrecedenceParser
from macrorace.language.source import Position
from macrorace.language.tokens import Token, scan

_TOKEN = re.compile(
    r'(?P<space>\s+)|(?P<date>"[^"]*"|[12]\d{3}(?:[QqMm:]\d\d?)\b)'
    rf"|(?P<number>{NUMBER})|(?P<name>@?[^\W\d]\w*(?:\.@\w+|\.[cC](?=\())?)"
    r"|(?P<sign>\*\*|[<>=!]=|<>|&&?|\|\|?|[-+*/^(),=<>!])|(?P<other>.)"
)
_COMPARISONS = {"=": "==", "<>": "!="} | {s: s for s in ("<", "<=", ">", ">=", "==", "!=")}
COMPARING = Level(Grouping.LEFT, _COMPARISONS)
NEGATION = Level(Grouping.PREFIX, {"!": "not", "not": "not"})
AND = {"and": "and", "&": "and", "&&": "and"}
OR = {"or": "or", "|": "or", "||": "or"}
POWERS = {"^": "^", "**": "^"}


class InfixParser(PrecedenceParser):
    """Reads one statement. A dialect gives its grammar, and says what its names and calls mean."""

    def __init__(self, text: str, position: Position) -> None:
        budget.spend(20 + 2 * len(text))
        super().__init__(scan(_TOKEN, text.replace("−", "-"), position))
        for token in self.cursor.tokens:
            if token.kind == "other":
                raise token.position.error(f"The character {token.text!r} cannot be converted.")

    def name(self, token: Token) -> Expression:
        return Name(token.text, token.position)

    def date(self, token: Token) -> Expression:
        raise token.position.error(f"{token.text} cannot stand here.")

    def call(self, token: Token, arguments: Sequence[Expression]) -> Expression:
        raise NotImplementedError

    def apply(self, function: str, *arguments: Expression) -> Expression:
        return Call(function, arguments, self.cursor.next.position)

    def equation(self) -> tuple[Expression, Expression]:
        """The two sides of `left = right`. A further `=` is a comparison."""
        left = self.sum()
        self.close("=")
        return left, self.whole()

    def whole(self) -> Expression:
        """The expression that fills the rest of the statement."""
        result = self.expression()
        self.finish()
        return result

    def atom(self) -> Expression:
        """Read a number, a date, a name, a call or a bracket."""
        cursor = self.cursor
        if cursor.take("("):
            inner = self.expression()
            self.close(")")
            return inner
        if cursor.next.kind not in ("number", "date", "name"):
            raise cursor.fail("a number, a name or '('")
        token = cursor.advance()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise token.position.error("This number is too large.")
            return Number(float(token.text))
        if token.kind == "date":
            return self.date(token)
        if not cursor.take("("):
            return self.name(token)
        arguments = [self.expression()]
        while cursor.take(","):
            arguments.append(self.expression())
        self.close(")")
        result = self.call(token, arguments)
        # A growth rate holds its operand twice, so nested ones double in size.
        for _ in nodes_in(result):
            budget.spend(8)
        return result

    def shifted(self, operand: Expression, by: int) -> Expression:
        if isinstance(operand, Shift):
            by, operand = by + operand.by, operand.operand
        return Shift(operand, by) if by and not isinstance(operand, Number) else operand

    def minus(self, left: Expression, right: Expression) -> Expression:
        return self.apply("+", left, self.apply("neg", right))

    def difference(self, operand: Expression, lag: int, *, logs: bool = False) -> Expression:
        return self.apply("d" + "log" * logs + (str(lag) if lag > 1 else ""), operand)

    def growth(self, operand: Expression, lag: int, power: int = 1) -> Expression:
        ratio = self.apply("*", operand, self.apply("inv", self.shifted(operand, -lag)))
        return self.minus(self.apply("^", ratio, Number(power)) if power > 1 else ratio, Number(1))

    def count(self, node: Expression, token: Token, least: int = 0) -> int:
        """An argument that counts periods."""
        value = signed_number(node)
        if value is None or value != int(value) or not least <= value <= MAX_SHIFT:
            raise token.position.error(
                f"{token.text}() needs a whole number from {least} to {MAX_SHIFT}."
            )
        return int(value)

    def arity(self, token: Token, arguments: Sequence[Expression], least: int, most: int) -> None:
        if not least <= len(arguments) <= most:
            number = least if least == most else f"{least} to {most}"
            raise token.position.error(f"{token.text}() takes {number} argument{'s' * (most > 1)}.")


def signed_number(node: Expression) -> float | None:
    match node:
        case Number(value):
            return value
        case Call("neg", (Number(value),)):
            return -value
    return None
