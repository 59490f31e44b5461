"""A converted model on its way from another program's text to ours."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from macrorace.language import budget
from macrorace.language.expression import Expression
from macrorace.language.source import Position, SourceError
from macrorace.spec import Frequency, InputError


@dataclass
class ForeignEquation:
    """One equation. `clauses` are lines of our language, and `held` its coefficients' values."""

    variable: str
    left: Expression
    right: Expression
    position: Position
    identity: bool = False
    coefficients: list[str] = field(default_factory=list)
    held: dict[str, float] = field(default_factory=dict)
    instruments: list[Expression] = field(default_factory=list)
    restrictions: list[tuple[Expression, Expression]] = field(default_factory=list)
    clauses: list[str] = field(default_factory=list)
    # It is estimated for its coefficients alone, and `variable` is then its label.
    auxiliary: bool = False


@dataclass
class ForeignModel:
    """`items` are equations and lines of comment, in the order of the source.

    Attributes:
        series: Formulas for the history of the variables that the conversion adds.
        add_factors: Exogenous series that are zero wherever the data lack them.
        problems: What cannot be carried over. One is enough to refuse the file.
    """

    file: str
    frequency: Frequency = Frequency.QUARTERLY
    items: list[ForeignEquation | str] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    series: dict[str, Expression] = field(default_factory=dict)
    add_factors: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)

    @property
    def entries(self) -> list[ForeignEquation]:
        return [item for item in self.items if isinstance(item, ForeignEquation)]

    def note(self, position: Position, text: str) -> None:
        self.notes.append(f"Line {position.line}: {text}")

    @contextmanager
    def collecting(self, position: Position) -> Iterator[None]:
        """Keep a statement's fault and go on, so that one run names them all."""
        try:
            yield
        except InputError as error:
            if budget.steps_left() < 0:
                raise (
                    error if isinstance(error, SourceError) else position.error(str(error))
                ) from None
            self.problems.append((position.line, str(error)))


def unused_name(wanted: str, taken: set[str]) -> str:
    """A name for something that the conversion adds. `taken` is in lower case, and gains it."""
    while wanted.lower() in taken:
        wanted += "_"
    taken.add(wanted.lower())
    return wanted


def words_in(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d]\w*", text.lower()))
