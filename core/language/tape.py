"""Arithmetic, recorded as a list of operations.

A model's steady state, residuals and coefficients are written to one tape. The state-space
engine's kernels then run any tape, forwards for values and backwards for derivatives, so no model
needs code of its own. The coefficients are themselves derivatives, which the tape works out as
further operations, so that running backwards reaches the parameters through the steady state.
"""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from macrorace.language.floats import ON_FLOATS
from macrorace.toolkit.arrays import Array, Indices

# GATE is a product in which a first factor of zero wins even over NaN, as a branch not taken must.
ADD, MULTIPLY, GATE, DIVIDE, POWER, COPY, LOG, EXP, POSITIVE, ERFC, SIN, ASIN, ATAN = range(13)
# The cells that every tape starts with.
ZERO, ONE, MINUS_ONE = range(3)


def _gate(x: float, y: float) -> float:
    if x == 0:
        return 0.0
    return x * y


def _positive(x: float) -> float:
    if math.isnan(x):
        return x
    return float(x > 0)


# The operations up to POWER take two operands, and the rest one.
_ON_NUMBERS: Mapping[int, Callable[..., float]] = {
    ADD: operator.add,
    MULTIPLY: operator.mul,
    GATE: _gate,
    DIVIDE: ON_FLOATS["/"],
    POWER: ON_FLOATS["^"],
    COPY: float,
    LOG: ON_FLOATS["log"],
    EXP: ON_FLOATS["exp"],
    POSITIVE: _positive,
    ERFC: ON_FLOATS["erfc"],
    SIN: ON_FLOATS["sin"],
    ASIN: ON_FLOATS["asin"],
    ATAN: ON_FLOATS["atan"],
}


def _on_numbers(op: int, x: float, y: float) -> float:
    if op <= POWER:
        return _ON_NUMBERS[op](x, y)
    return _ON_NUMBERS[op](x)


def play_plainly(steps: Indices, cells: Array) -> None:
    """Fill in every result. For a few runs, this is quicker than loading a compiled kernel."""
    values = cells.tolist()
    for op, x, y, result in zip(*steps.T.tolist(), strict=True):
        values[result] = _on_numbers(op, values[x], values[y])
    cells[:] = values


@dataclass(frozen=True, eq=False)
class Program:
    """A finished tape.

    Attributes:
        start: Every cell before the run, with the constants filled in.
        steps: A row per operation: its code, its two operand cells and its result cell.
    """

    start: Array
    steps: Indices


class Tape:
    """Records operations on cells, which are numbered. Those on constants are done at once.

    Attributes:
        numbers: The value of each cell that is a constant.
        varying: The cells that depend on a `variable`.
        steps: The code and the operands behind each result, in order.
        kinks: How often the sign of a varying cell was asked for.
    """

    def __init__(self) -> None:
        self.numbers = {ZERO: 0.0, ONE: 1.0, MINUS_ONE: -1.0}
        self.varying: set[int] = set()
        self.steps: dict[int, tuple[int, int, int]] = {}
        self.size, self.kinks = len(self.numbers), 0
        self._constants = {value: cell for cell, value in self.numbers.items()}
        self._results: dict[tuple[int, int, int], int] = {}

    def blank(self) -> int:
        """A cell to be filled in before a run."""
        self.size += 1
        return self.size - 1

    def number(self, value: float) -> int:
        if (cell := self._constants.get(value)) is None:
            cell = self._constants[value] = self.blank()
            self.numbers[cell] = value
        return cell

    def copy(self, source: int) -> int:
        cell = self.blank()
        self.steps[cell] = (COPY, source, ZERO)
        return cell

    def variable(self, source: int) -> int:
        """A copy that `slopes` differentiates by."""
        self.varying.add(cell := self.copy(source))
        return cell

    def apply(self, op: int, x: int, y: int = ZERO) -> int:
        """The cell with the result. Raises `ArithmeticError` if that is a constant, not finite."""
        numbers = self.numbers
        if x in numbers and y in numbers:
            value = _on_numbers(op, numbers[x], numbers[y])
            if not math.isfinite(value):
                raise ArithmeticError
            return self.number(value)
        if (x <= ONE or y <= ONE) and (cell := _shortcut(op, x, y)) is not None:
            return cell
        self.kinks += op == POSITIVE and x in self.varying
        if (cell := self._results.get(step := (op, x, y))) is None:
            cell = self._results[step] = self.blank()
            self.steps[cell] = step
            if x in self.varying or y in self.varying:
                self.varying.add(cell)
        return cell

    def minus(self, x: int, y: int) -> int:
        return self.apply(ADD, x, self.apply(MULTIPLY, MINUS_ONE, y))

    def slopes(self, result: int) -> dict[int, int]:
        """Record the derivatives of a result, and give their cells by those of the variables."""
        slopes, pending = {result: ONE}, [-result] if result in self.varying else []
        found, gated = {}, set()
        while pending:
            cell = -heappop(pending)
            op, *operands = self.steps[cell]
            if op == COPY:
                found[cell] = slopes[cell]
                continue
            for side, operand in enumerate(operands):
                if operand not in self.varying:
                    continue
                part = slopes[cell]
                if op != ADD:
                    product = GATE if cell in gated else MULTIPLY
                    part = self.apply(product, part, self._partial(cell, side))
                if op == GATE or cell in gated:
                    gated.add(operand)
                if operand in slopes:
                    part = self.apply(ADD, slopes[operand], part)
                else:
                    heappush(pending, -operand)
                slopes[operand] = part
        return found

    def _partial(self, cell: int, side: int) -> int:
        """The derivative of one result by its first operand, or by its second."""
        (op, x, y), do, number = self.steps[cell], self.apply, self.number
        if op in (MULTIPLY, GATE):
            return x if side else y
        if op == DIVIDE:
            return do(DIVIDE, self.minus(ZERO, cell) if side else ONE, y)
        if op == POWER and side:
            return do(MULTIPLY, cell, do(LOG, x))
        if op == POWER:
            # An exponent of zero is not lowered, so that the slope of x^0 is 0 at x = 0.
            step = ONE if y in self.varying else do(POSITIVE, do(MULTIPLY, y, y))
            return do(MULTIPLY, y, do(POWER, x, self.minus(y, step)))
        if op in (LOG, EXP, POSITIVE):
            return do(DIVIDE, ONE, x) if op == LOG else cell if op == EXP else ZERO
        if op == SIN:
            return do(SIN, do(ADD, x, number(math.pi / 2)))
        square = do(MULTIPLY, x, x)
        if op == ERFC:
            return do(MULTIPLY, number(-2 / math.sqrt(math.pi)), do(EXP, self.minus(ZERO, square)))
        if op == ASIN:
            return do(POWER, self.minus(ONE, square), number(-0.5))
        return do(DIVIDE, ONE, do(ADD, ONE, square))

    def zeros(self) -> set[int]:
        """The cells that are zero whatever the blank ones hold."""
        found = {ZERO}
        for cell, (op, x, y) in self.steps.items():
            if op in (MULTIPLY, GATE):
                if x in found or y in found:
                    found.add(cell)
            elif x in found and (op in (COPY, DIVIDE) or (op == ADD and y in found)):
                found.add(cell)
        return found

    def finish(self) -> Program:
        start = np.zeros(self.size)
        start[list(self.numbers)] = list(self.numbers.values())
        steps = [(*step, result) for result, step in self.steps.items()]
        return Program(start, np.array(steps, np.int64).reshape(-1, 4))


def _shortcut(op: int, x: int, y: int) -> int | None:
    """The result, where an operand of 0 or 1 leaves nothing to compute."""
    if op == ADD and ZERO in (x, y):
        return x + y
    if op in (MULTIPLY, GATE):
        return ZERO if ZERO in (x, y) else max(x, y)
    if op == DIVIDE and y == ZERO:
        raise ArithmeticError
    if op in (DIVIDE, POWER) and y == ONE:
        return x
    if op == POWER and y == ZERO:
        return ONE
    return ZERO if op == DIVIDE and x == ZERO else None
