"""Dummies, trends and seasonals: series that depend on the date alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrorace.language.expression import Call, Dates
from macrorace.language.lowering import whole_argument
from macrorace.spec import Frequency
from macrorace.toolkit.arrays import Array


def ordinals(index: pd.PeriodIndex) -> Array:
    first = index[0].ordinal if len(index) else 0
    return np.arange(first, first + len(index), dtype=float)


@dataclass(frozen=True)
class Calendar:
    function: str
    first: int
    last: int

    @classmethod
    def of(cls, node: Call, frequency: Frequency) -> "Calendar":
        function, argument = node.function, node.arguments[0]
        if not isinstance(argument, Dates):
            return cls(function, whole_argument(node, 0, frequency.per_year) - 1, 0)
        return cls(function, argument.first.ordinal, argument.last.ordinal)

    @property
    def name(self) -> str:
        return f"{self.function}({self.first}:{self.last})"

    def values(self, index: pd.PeriodIndex) -> Array:
        since = ordinals(index) - self.first
        if self.function == "trend":
            return since
        if self.function == "ramp":
            return np.maximum(since, 0.0)
        if self.function == "season":
            return np.where(since % Frequency.of(index).per_year == 0, 1.0, 0.0)
        length = np.inf if self.function == "step" else self.last - self.first
        return np.where((since >= 0) & (since <= length), 1.0, 0.0)
