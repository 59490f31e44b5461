"""One equation of a `Model`, with all that says how to estimate it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple

import pandas as pd

from macrorace.language.expression import Expression
from macrorace.language.source import Position

# The methods that use instruments.
INSTRUMENTED = ("iv", "gmm", "cochrane_orcutt")


class Published(NamedTuple):
    """A coefficient's published value and standard error; NaN where there is none."""

    value: float = nan
    error: float = nan


class Sample(NamedTuple):
    first: pd.Period | None = None
    last: pd.Period | None = None
    length: int | None = None


class Correction(NamedTuple):
    """A forecast's add-factor: the mean of the last `periods` residuals, times `decay`^h."""

    periods: int = 0
    decay: float = 1.0


@dataclass(frozen=True)
class Equation:
    """An equation, identity, map, long run or system. Coefficients are `equation.coefficient`.

    In `fixed` and `shrunk`, the key `slopes` stands for all of them. `autoregressive` names the
    coefficients of AR errors, which are written out in `sides`.
    """

    kind: str
    name: str
    position: Position
    sides: tuple[tuple[Expression, Expression], ...]
    coefficients: Mapping[str, Published] = field(default_factory=dict)
    method: str = "ols"
    bandwidth: float | None = None
    instruments: tuple[Expression, ...] = ()
    automatic_instruments: frozenset[str] = frozenset()
    # Whether neither the constant nor the equation's dummies and trends join the instruments.
    only_listed: bool = False
    sample: Sample = field(default_factory=Sample)
    restrictions: tuple[tuple[Expression, str, Expression], ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    shrunk: Mapping[str, float] = field(default_factory=dict)
    correction: Correction = field(default_factory=Correction)
    start: Expression | None = None
    autoregressive: tuple[str, ...] = ()

    @property
    def calibrated(self) -> bool:
        """Whether nothing is estimated, so that the equation can supply its variable's history."""
        return self.kind != "map" and all(name in self.fixed for name in self.coefficients)
