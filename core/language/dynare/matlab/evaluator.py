"""The value of a MATLAB expression, within the budget and a limit on calls."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from macrorace.language import budget
from macrorace.language.dynare.matlab import values
from macrorace.language.dynare.matlab.syntax import Tree
from macrorace.language.dynare.matlab.values import Value, is_true, matrix, pay_for, scalar, wrap
from macrorace.language.source import Position
from macrorace.spec import InputError

MAX_CALLS = 20

_UNARY: Mapping[str, Callable[[Value], Value]] = {
    **dict.fromkeys(("~", "!"), lambda x: ~values.logical(x)),
    "+": lambda x: x,
    "-": lambda x: -matrix(x),
    "'": lambda x: (
        x.T.conj() if isinstance(x, np.ndarray) and x.dtype.kind == "c" else values.transposed(x)
    ),
    ".'": values.transposed,
}


class NotYetKnown(InputError):
    """A value that Dynare has, and that only solving would give.

    A variable can hold one, so that a copy is refused only where it is used.
    """


class Evaluator(ABC):
    """Variables, and expressions in them. A subclass says what a function's name stands for.

    Attributes:
        shared: The global variables, such as `M_`.
        on_read: Told of each field of a global structure that is about to be read.
    """

    def __init__(self, position: Position) -> None:
        self.variables: dict[str, Value] = {}
        self.shared: dict[str, Value] = {}
        self.on_read: Callable[[str, str], None] = lambda *_: None
        self._globals = {"M_", "oo_", "options_"}
        self._ends: list[int] = []
        self._calls = 0
        self._position = position

    @abstractmethod
    def _call(self, name: str, arguments: Sequence[Value], count: int) -> Sequence[Value]:
        """The results of a function, of which `count` are wanted."""

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        self._calls += 1
        try:
            if self._calls > MAX_CALLS:
                raise InputError(f"MATLAB calls may be nested at most {MAX_CALLS} deep.")
            yield
        finally:
            self._calls -= 1

    def _scope(self, name: str) -> dict[str, Value]:
        return self.shared if name in self._globals else self.variables

    def _indices(self, value: Value, trees: Sequence[Tree]) -> list[Value]:
        size = values.shape(value) if value is not None else (0, 0)
        found = []
        for tree, end in zip(trees, size if len(trees) > 1 else [size[0] * size[1]], strict=True):
            self._ends.append(end)
            found.append(self._value(tree))
            self._ends.pop()
        return found

    def _value(self, tree: Tree) -> Value:
        budget.spend(2)
        match tree:
            case ("value", constant):
                return wrap(constant)
            case ("name", "end") if self._ends:
                return wrap(self._ends[-1])
            case ("chain", _, first, *rest):
                return self._chain(self._value(first), rest)
            case ("unary", sign, operand):
                return pay_for(_UNARY[sign](self._value(operand)))
            case ("range", *ends):
                budget.spend(10)
                return pay_for(values.span(*(scalar(self._value(end)) for end in ends)))
            case ("matrix", rows):
                budget.spend(10 * len(rows))
                return pay_for(values.join([[self._value(item) for item in row] for row in rows]))
            case ("cell", rows):
                if len(rows) > 1 and max(map(len, rows)) > 1:
                    raise InputError("A cell array may have one row or one column.")
                items = [self._value(item) for row in rows for item in row]
                return values.CellRow(items) if len(rows) == 1 else items
            case ("handle", name):
                return lambda *arguments: self._call(name, arguments, 1)[0]
            case ("lambda", names, body):
                return self._closure(names, body)
            case (".", owner, key):
                return self._field(owner, self._value(key))
            case ("{", owner, indices):
                cells = self._value(owner)
                if not isinstance(cells, list):
                    raise InputError("Only a cell array has an index in curly brackets.")
                places = self._indices(cells, indices)
                if len(places) == 2 and isinstance(places[1], str) and type(cells) is list:
                    places = places[:1]
                (item,) = values.pick(cells, places)
                return item
        return self._results(tree, 1)[0]

    def _field(self, owner: Tree, key: str) -> Value:
        if owner[0] == "name" and owner[1] in self._globals:
            self.on_read(owner[1], key)
            structure = self.shared.get(owner[1], {})
            if owner[1] in ("M_", "options_") and key not in structure:
                raise NotYetKnown(f"{owner[1]}.{key} is not known before the model is solved.")
        else:
            structure = self._value(owner)
        if not isinstance(structure, dict) or key not in structure:
            raise InputError(f"The field '{key}' has no value here.")
        return structure[key]

    def _chain(self, value: Value, rest: Sequence[tuple[str, Tree]]) -> Value:
        for sign, operand in rest:
            if sign in ("&&", "||"):
                decided = is_true(value) == (sign == "||")
                value = wrap(is_true(value if decided else self._value(operand)))
            else:
                budget.spend(4)
                value = pay_for(values.operate(sign, value, self._value(operand)))
        return value

    def _closure(self, names: Sequence[str], body: Tree) -> Callable[..., Value]:
        captured = pay_for(dict(self.variables))

        def function(*arguments: Value) -> Value:
            budget.spend(len(captured) / 20)
            with self._workspace({**captured, **dict(zip(names, arguments, strict=True))}):
                return self._value(body)

        return function

    @contextmanager
    def _workspace(self, variables: dict[str, Value]) -> Iterator[None]:
        outer, self.variables, names = self.variables, variables, set(self._globals)
        budget.spend(10)
        try:
            with self._deeper():
                yield
        finally:
            self.variables, self._globals = outer, names

    def _results(self, tree: Tree, count: int) -> Sequence[Value]:
        """The values of an expression, of which a call may have none or several."""
        owner, trees = (tree[1], tree[2]) if tree[0] == "(" else (tree, None)
        if owner == ("name", "oo_") and "oo_" in self._globals:
            raise NotYetKnown("oo_ is not known before the model is solved.")
        if owner[0] == "name" and owner[1] not in self._scope(owner[1]):
            return self._call(owner[1], [self._value(item) for item in trees or ()], count)
        if count > 1:
            raise InputError("This has only one value.")
        value = self._scope(owner[1])[owner[1]] if owner[0] == "name" else self._value(owner)
        if isinstance(value, NotYetKnown):
            raise NotYetKnown(f"'{owner[1]}' has no value. {value}")
        if trees is None:
            return [value]
        if callable(value):
            return [value(*map(self._value, trees))]
        budget.spend(15)
        return [pay_for(wrap(values.pick(value, self._indices(value, trees))))]
