"""A DSGE model's steady-state equations f(x, θ) = 0, written to a tape with their slopes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macrorace.language.equation import Equation
from macrorace.language.expression import Expression, Name
from macrorace.language.lowering import not_finite
from macrorace.language.model import Model
from macrorace.language.recorder import Date, Recorder
from macrorace.language.source import Position
from macrorace.language.tape import ZERO, Tape
from macrorace.toolkit.arrays import Array, Indices


@dataclass(frozen=True, eq=False, kw_only=True)
class StaticSystem:
    """The equations with all dates dropped, as cells of the tape.

    Attributes:
        prelude: The number of steps that give `levels`, as the file states or guesses them.
        names, levels, residuals: The model's variables, a cell for each, and one for each equation.
        places, sources: Where each term of the Jacobian goes in a flat array, and its cell.
        searched, checked: Whether `levels` are only a guess, and whether they must be a solution.
        linear: Whether the coefficients are the same at all levels.
        logged: The variables, if the system is in their logs.
    """

    prelude: int
    names: tuple[str, ...]
    levels: Indices
    residuals: Indices
    places: Indices
    sources: Indices
    positions: tuple[Position, ...]
    searched: bool
    checked: bool
    linear: bool
    logged: tuple[str, ...]

    def jacobian(self, cells: Array) -> Array:
        n = len(self.levels)
        return np.bincount(self.places, cells[self.sources], n * n).reshape(n, n).astype(float)


class RecordedEquation(NamedTuple):
    """An equation on the tape.

    Attributes:
        residual: The cell of its left side less its right.
        slopes: The cell of the residual's derivative, by the cell of each dated name.
        curved: The names whose slopes depend on the levels.
        linear: Whether it has neither such a name nor a kink.
    """

    residual: int
    slopes: Mapping[int, int]
    curved: Sequence[str]
    linear: bool


class ModelTape:
    """Writes a model to a tape: first `write_levels`, and then its equations.

    Attributes:
        used: The names that have appeared so far.
        inputs, parameters: Each parameter's cell, before and after the steady state's own steps.
        levels: The cell of the steady level of each variable and shock.
        dates: The name and date behind each cell that equations are differentiated by.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.tape = Tape()
        self.used: set[str] = set()
        self.inputs = {name: self.tape.blank() for name in model.parameters}
        self.parameters = dict(self.inputs)
        self.levels: dict[str, int] = {}
        self.dates: dict[int, tuple[str, Date]] = {}
        self._dated: dict[tuple[str, Date], int] = {}
        self._scalars = Recorder(self.tape, model.definitions, self._parameter)
        self._recorder = Recorder(self.tape, model.definitions, self._any_name)
        self._prelude = 0
        self._linear = True

    def scalar(self, expression: Expression) -> int:
        """The cell of an expression in constants and parameters."""
        return self._scalars.convert(expression)

    def _parameter(self, node: Name, date: Date) -> int:
        model = self.model
        self.used.add(node.name)
        if node.name in self.parameters:
            return self.parameters[node.name]
        if node.name in model.endogenous or node.name in model.shocks:
            raise node.position.error("Only constants and parameters may appear here.")
        known = [*model.endogenous, *model.shocks, *model.parameters, *model.definitions]
        raise node.position.unknown("name", node.name, known)

    def _any_name(self, node: Name, date: Date) -> int:
        if node.name not in self.levels:
            return self._parameter(node, date)
        key = (node.name, date)
        if key not in self._dated:
            cell = self.tape.variable(self.levels[node.name])
            self._dated[key] = cell
            self.dates[cell] = key
            self.used.add(node.name)
        return self._dated[key]

    def write_levels(self) -> None:
        """Write the steady state, or the guess at it. The steps may set parameters on the way."""
        model = self.model
        names = (*model.endogenous, *model.shocks)
        known = dict.fromkeys(names, ZERO)
        for name, guess in model.steady_state.guesses.items():
            known[name] = self.scalar(guess)

        def resolve(node: Name, date: Date) -> int:
            if node.name in known:
                return known[node.name]
            return self._parameter(node, date)

        for name, value, _ in model.steady_state.steps:
            # A definition may mean something else after each step, so none is remembered.
            visible = {key: text for key, text in model.definitions.items() if key not in known}
            cell = Recorder(self.tape, visible, resolve).convert(value)
            if name in self.parameters and name not in known:
                self.parameters[name] = cell
            else:
                known[name] = cell
        self._scalars = Recorder(self.tape, model.definitions, self._parameter)
        self.levels = {name: self.tape.copy(known[name]) for name in names}
        self._prelude = len(self.tape.steps)

    def write_equation(self, equation: Equation) -> RecordedEquation:
        """Write the residual, and its slope in each dated name."""
        tape = self.tape
        kinks_before = tape.kinks
        left, right = equation.sides[0]
        try:
            residual = tape.minus(self._recorder.convert(left), self._recorder.convert(right))
            slopes = tape.slopes(residual)
        except ArithmeticError:
            raise not_finite(equation.position) from None
        curved = [self.dates[cell][0] for cell, slope in slopes.items() if slope in tape.varying]
        linear = not curved and tape.kinks == kinks_before
        self._linear = self._linear and linear
        return RecordedEquation(residual, slopes, curved, linear)

    def static_system(self, equations: Sequence[RecordedEquation]) -> StaticSystem:
        """The system of those equations that hold in the steady state, in the model's order."""
        model = self.model
        steady = model.steady_state
        columns = {name: column for column, name in enumerate(model.endogenous)}
        places = []
        sources = []
        for row, equation in enumerate(equations):
            for cell, slope in equation.slopes.items():
                name = self.dates[cell][0]
                if name in columns:
                    places.append(row * len(columns) + columns[name])
                    sources.append(slope)
        residuals = [equation.residual for equation in equations]
        written = {**model.equations, **steady.equations}
        # Most linear models have no constant, and so nothing to check or to differentiate.
        always_solved = self._linear and self.tape.zeros() >= set(residuals)
        checked = steady.checked and not always_solved
        return StaticSystem(
            prelude=self._prelude,
            names=model.endogenous,
            levels=indices([self.levels[name] for name in columns]),
            residuals=indices(residuals),
            places=indices(places),
            sources=indices(sources),
            positions=tuple(written[key].position for key in model.equations),
            searched=checked and not steady.steps,
            checked=checked,
            linear=self._linear and not model.loglinear,
            logged=model.endogenous if model.loglinear else (),
        )


def indices(cells: Sequence[int]) -> Indices:
    """Cells as an array that can index a tape, even if there are none."""
    return np.array(cells, np.int64)
