"""The back end that writes expressions to a tape."""

from collections.abc import Callable, Mapping, Sequence

from macrorace.language import tape as ops
from macrorace.language.expression import Call, Expression, Name
from macrorace.language.lowering import MAX_TERMS, Lowering
from macrorace.language.source import Position
from macrorace.language.tape import ADD, DIVIDE, GATE, MULTIPLY, ONE, POSITIVE, ZERO, Tape

# How many periods ahead a name is dated; None inside `steady_state()`.
Date = int | None

_CODES = {
    "+": ADD,
    "*": MULTIPLY,
    "/": DIVIDE,
    "^": ops.POWER,
    "log": ops.LOG,
    "exp": ops.EXP,
    "erfc": ops.ERFC,
    "sin": ops.SIN,
    "asin": ops.ASIN,
    "atan": ops.ATAN,
}
_OPPOSITES = {"<=": ">", ">=": "<", "==": "!="}


class Recorder(Lowering[int, int]):
    """A value is a cell, and a test is a cell that holds 1 or 0.

    Each definition is written once for each date. Differentiating on the tape is several times
    quicker than in symengine, which matters from a few hundred equations on.

    Args:
        resolve: Gives the cell of a name that is not a definition.
    """

    joins_logs = True

    def __init__(
        self,
        tape: Tape,
        definitions: Mapping[str, Expression],
        resolve: Callable[[Name, Date], int],
    ) -> None:
        super().__init__(definitions)
        self._tape = tape
        self._resolve = resolve
        self._at_rest = False
        self._done: dict[tuple[int, Date], int] = {}

    def _date(self, shift: int) -> Date:
        if self._at_rest:
            return None
        return shift

    def number(self, value: float) -> int:
        return self._tape.number(value)

    def name(self, node: Name, shift: int) -> int:
        return self._resolve(node, self._date(shift))

    def check_shifted(self, node: Name, value: int) -> None:
        if value not in self._tape.varying:
            raise node.position.error(
                f"'{node.name}' is a single number, so it has no lag or lead."
            )

    def repeated(self, node: Expression, shift: int, position: Position) -> int:
        key = (id(node), self._date(shift))
        if key not in self._done:
            if max(self._tape.size, len(self._done)) > 4 * MAX_TERMS:
                raise position.error(f"Written out, the model has more than {MAX_TERMS:,} terms.")
            self._done[key] = self.convert(node, shift)
        return self._done[key]

    def special(self, node: Call, shift: int) -> int:
        if node.function != "steady_state":
            return super().special(node, shift)
        outside = self._at_rest
        self._at_rest = True
        try:
            return self.convert(node.arguments[0])
        finally:
            self._at_rest = outside

    def primitive(self, function: str, arguments: Sequence[int]) -> int:
        tape = self._tape
        x = arguments[0]
        if function in ("+", "*"):
            for other in arguments[1:]:
                x = tape.apply(_CODES[function], x, other)
            return x
        if function == "neg":
            return tape.minus(ZERO, x)
        if function == "inv":
            return tape.apply(DIVIDE, ONE, x)
        # As in Dynare, abs has the slope 0 at 0, and a tie in max has that of the second argument.
        if function == "abs":
            sign = tape.minus(self.compare(">", x, ZERO), self.compare("<", x, ZERO))
            return tape.apply(MULTIPLY, sign, x)
        if function == "max":
            return self._either(self.compare(">", x, arguments[1]), x, arguments[1])
        return tape.apply(_CODES[function], *arguments)

    def compare(self, sign: str, left: int, right: int) -> int:
        tape = self._tape
        if sign in _OPPOSITES:
            return self.negation(self.compare(_OPPOSITES[sign], left, right))
        if sign == ">":
            return tape.apply(POSITIVE, tape.minus(left, right))
        if sign == "<":
            return tape.apply(POSITIVE, tape.minus(right, left))
        return tape.apply(ADD, self.compare(">", left, right), self.compare("<", left, right))

    def negation(self, test: int) -> int:
        return self._tape.minus(ONE, test)

    def conjunction(self, tests: Sequence[int]) -> int:
        result = tests[0]
        for test in tests[1:]:
            result = self._tape.apply(GATE, result, test)
        return result

    def choose(self, test: int, yes: Expression, no: Expression, shift: int) -> int:
        return self._either(test, self.convert(yes, shift), self.convert(no, shift))

    def _either(self, test: int, yes: int, no: int) -> int:
        tape = self._tape
        if_holds = tape.apply(GATE, test, yes)
        if_fails = tape.apply(GATE, self.negation(test), no)
        return tape.apply(ADD, if_holds, if_fails)
