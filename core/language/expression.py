"""The tree that every dialect's expressions are parsed into."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from macrorace.language.functions import ARGUMENTS
from macrorace.language.source import Position

MAX_DEPTH = 50
MAX_SHIFT = 200

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
SIGNED = rf"[-+]?{NUMBER}"
DATE = r"[12][0-9]{3}(?:[Qq][1-4]|-0[1-9]|-1[0-2])?"

# `d4` and `dlog12` are differences over that many periods.
DIFFERENCE = re.compile(r"d(log)?([1-9][0-9]{0,2}|year)?")
CALENDAR_FUNCTIONS = ("dummy", "step", "trend", "ramp", "season")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# The least and the most arguments of each function.
FUNCTIONS = {
    **{name: (count, count) for name, count in ARGUMENTS.items()},
    **dict.fromkeys(("d", "dlog", *CALENDAR_FUNCTIONS, "ar", "steady_state"), (1, 1)),
    "as_written": (1, 1),
    **dict.fromkeys(("fill", "movavg", "movsum", "at"), (2, 2)),
    **dict.fromkeys(("hp", "mean"), (1, 2)),
    "if": (3, 3),
    "pdl": (4, 5),
}
# `exp(-1)` is always a call, so no series may be called `exp`.
RESERVED = ("log", "exp", "sqrt", "season")
BRACES = "{}"


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str
    position: Position = field(compare=False)


@dataclass(frozen=True)
class Dates:
    """A period or a span of them at the file's frequency, as the argument of a function."""

    first: pd.Period
    last: pd.Period


@dataclass(frozen=True)
class Shift:
    """`operand(by)`: a lag if `by` is negative, a lead if it is positive."""

    operand: "Expression"
    by: int


@dataclass(frozen=True)
class Call:
    """A function, a comparison or one of `+ * ^ neg inv {} and or not`. Sums and such are flat."""

    function: str
    arguments: tuple["Expression", ...]
    position: Position = field(compare=False)


Expression = Number | Name | Dates | Shift | Call


def nodes_in(expression: Expression) -> Iterator[Expression]:
    """An expression and all its parts, from left to right."""
    pending = [expression]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Shift):
            pending.append(node.operand)
        elif isinstance(node, Call):
            pending += reversed(node.arguments)


def names_in(expression: Expression) -> Iterator[Name]:
    """Every name, from left to right."""
    return (node for node in nodes_in(expression) if isinstance(node, Name))


def rewritten(node: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """The tree with `change` applied to every node, parts first."""
    if isinstance(node, Shift):
        node = Shift(rewritten(node.operand, change), node.by)
    elif isinstance(node, Call):
        parts = tuple(rewritten(argument, change) for argument in node.arguments)
        node = Call(node.function, parts, node.position)
    return change(node)
