"""The simulated equations, compiled with their sparse derivatives and ordered into blocks."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np
import pandas as pd
import scipy

from macrorace.equations.solver.structure import Structure
from macrorace.language.symbolic import Compiled, dated, in_two_stages, split, symbols_in
from macrorace.toolkit.arrays import Array, Indices, Mask

# In place of the first period, where periods are counted and have no dates.
UNDATED = cast(pd.Period, pd.NaT)

_ARRAYS = ("values", "add_factors", "held")


@dataclass(frozen=True)
class Derivatives:
    """The non-zero derivatives: of which equation, in which input, and their values."""

    equation: Indices
    input: Indices
    function: Compiled
    own: Mask

    def at(self, inputs: Array) -> Array:
        """Their values, shaped (row, derivative), for inputs shaped (row, input).

        A power of zero has a value but no finite slope. Newton's method needs only a direction,
        so the slope is then zero, or in an equation's own variable the one just above zero.
        """
        slopes = self.function(inputs)
        if (infinite := ~np.isfinite(slopes)).any() and (inputs == 0).any():
            nearby = self.function(np.where(inputs == 0, 1e-10, inputs))
            slopes = np.where(infinite & np.isfinite(nearby), nearby * self.own, slopes)
        return slopes


class EquationSystem:
    """Columns are the endogenous variables, in the order of their equations, then the rest.

    An input is a column at some shift, and the current endogenous variables are the first. The
    compiled functions take the inputs, then the coefficients.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.size = len(structure.residuals)
        self.names = [*structure.model.variables, *structure.calendars]
        self.columns = {name: column for column, name in enumerate(self.names)}
        self._expressions = list(structure.residuals.values())
        symbols = symbols_in(self._expressions)
        current = [dated(name, 0) for name in structure.residuals]
        self._dated = list(dict.fromkeys(current + [s for s in symbols if split(s)[1] is not None]))
        self._symbols = self._dated + [symbol for symbol in symbols if split(symbol)[1] is None]
        self.coefficients = [split(symbol)[0] for symbol in self._symbols[len(self._dated) :]]
        self.column = np.array([self.columns[split(symbol)[0]] for symbol in self._dated])
        self.shift = np.array([split(symbol)[1] for symbol in self._dated])
        self.lags = max(int(-self.shift.min()), 1)
        self.leads = int(self.shift.max())
        self.forward = bool(((self.shift > 0) & (self.column < self.size)).any())
        self.residuals = Compiled(self._symbols, self._expressions)
        position = {symbol: i for i, symbol in enumerate(self._dated)}
        self.reads = [
            [position[symbol] for symbol in symbols_in([expression]) if symbol in position]
            for expression in self._expressions
        ]
        terminals = structure.model.terminals
        kinds = np.array([terminals.get(name, "flat") for name in self.names[: self.size]])
        self.terminal_flat, self.terminal_growth = kinds != "level", kinds == "growth"

    @cached_property
    def current(self) -> Derivatives:
        """Derivatives in this period's variables."""
        return self._differentiate(self.shift == 0)

    @cached_property
    def full(self) -> Derivatives:
        """Derivatives in variables at every lag and lead."""
        return self._differentiate(np.ones(len(self.shift), dtype=bool))

    @cached_property
    def stages(self) -> tuple[Compiled, Compiled]:
        """The residuals, split for a solver that changes only this period's variables."""
        return in_two_stages(self._symbols, self.size, self._expressions)

    def _differentiate(self, wanted: Mask) -> Derivatives:
        wanted = wanted & (self.column < len(self.structure.model.variables))
        pairs = [(row, i) for row, read in enumerate(self.reads) for i in read if wanted[i]]
        slopes = [self._expressions[row].diff(self._dated[i]) for row, i in pairs]
        rows, inputs = np.array(pairs).T
        own = (self.column[inputs] == rows) & (self.shift[inputs] == 0)
        return Derivatives(rows, inputs, Compiled(self._symbols, slopes), own)

    @cached_property
    def _needs(self) -> "scipy.sparse.csr_array":
        """Which current endogenous variables each equation reads."""
        columns = self.column[self.current.input]
        inside = columns < self.size
        edges = (self.current.equation[inside], columns[inside])
        return scipy.sparse.csr_array((np.ones(inside.sum()), edges), (self.size, self.size))

    @cached_property
    def _components(self) -> Indices:
        return np.asarray(
            scipy.sparse.csgraph.connected_components(self._needs, connection="strong")[1]
        )

    @cached_property
    def simultaneous(self) -> Mask:
        """The variables that feed back on themselves within the period."""
        return np.asarray(np.bincount(self._components)[self._components] > 1)

    @cached_property
    def blocks(self) -> list[Mask]:
        """The equations in order. Each block reads only earlier ones, and its own feedbacks."""
        readers, read = (self._components[side] for side in self._needs.nonzero())
        readers, read = readers[readers != read], read[readers != read]
        depth = np.zeros(self.size, dtype=int)
        while (depth[readers] <= depth[read]).any():
            np.maximum.at(depth, readers, depth[read] + 1)
        return [depth[self._components] == level for level in range(depth.max() + 1)]


@lru_cache(maxsize=64)
def system(structure: Structure) -> EquationSystem:
    return EquationSystem(structure)


@dataclass(frozen=True, eq=False)
class Paths:
    """Values of every column over some periods, which the solvers change in place.

    Attributes:
        first: The period of the first row, or `UNDATED`.
        add_factors: Added to the right side of each equation, shaped (period, equation).
        held: Where an endogenous variable keeps its value, and its add-factor is left free.
        logged: The columns whose deviations are proportional.
    """

    system: EquationSystem
    first: pd.Period
    coefficients: Array
    logged: Mask
    values: Array
    add_factors: Array
    held: Mask

    def copy(self) -> "Paths":
        arrays = {name: getattr(self, name).copy() for name in _ARRAYS}
        return replace(self, **arrays)

    def since(self, row: int) -> "Paths":
        """A view of the same arrays without their first rows."""
        arrays = {name: getattr(self, name)[row:] for name in _ARRAYS}
        return replace(self, first=self.first + row, **arrays)

    def label(self, row: int) -> str:
        """What to call a row in a message. Counted periods start from 1, after the lags."""
        if self.first is UNDATED:
            return f"period {row - self.system.lags + 1}"
        return str(self.first + row)

    def row(self, period: pd.Period) -> int:
        return period.ordinal - self.first.ordinal

    def rows(self, index: pd.PeriodIndex) -> Indices:
        return self.row(index[0]) + np.arange(len(index))

    def periods(self, rows: Indices) -> pd.PeriodIndex:
        return pd.period_range(self.first + int(rows[0]), periods=len(rows), name="period")

    def put(self, index: pd.PeriodIndex, values: Array) -> None:
        """Copy in the part that fits of an array (period, variable)."""
        rows = self.rows(index)
        inside = (rows >= 0) & (rows < len(self.values))
        self.values[rows[inside], : values.shape[1]] = values[inside]

    def hold(self, rows: Indices, column: int, values: Array) -> None:
        """Impose values on a variable. If it is endogenous, its add-factor gives way."""
        self.values[rows, column] = values
        if column < self.system.size:
            self.held[rows, column] = True

    def inputs(self, rows: Indices, values: Array | None = None) -> Array:
        """Shaped (..., row, input), from the paths' own values or others (..., period, column)."""
        system, values = self.system, self.values if values is None else values
        count = len(system.shift)
        inputs = np.empty((*values.shape[:-2], len(rows), count + len(self.coefficients)))
        inputs[..., :count] = values[..., rows[:, None] + system.shift, system.column]
        inputs[..., count:] = self.coefficients
        return inputs

    def residuals(self, rows: Indices) -> Array:
        """The add-factors with which every equation holds at these values."""
        residuals = self.system.residuals(self.inputs(rows))
        return np.where(np.isfinite(residuals), residuals, np.nan)
