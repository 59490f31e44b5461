"""The `Model` that every reader makes and both engines take. It holds trees and values, no text."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import Any, NamedTuple, Protocol

import pandas as pd

from macrorace.language.equation import Equation
from macrorace.language.expression import Expression, Name, names_in
from macrorace.language.priors import Prior
from macrorace.language.source import Position
from macrorace.language.symbolic import evaluate_in_order
from macrorace.language.workflow import Workflow
from macrorace.spec import Frequency, Option, Scenario
from macrorace.spec.scale import Transform
from macrorace.toolkit.projection import Rule

MAX_QUARTERS = 2_000
MAX_PERIODS = 20_000
# What the name of an option starts with, if it sets a macro variable of a Dynare file.
DEFINE = "define."
# The option that says to which of its solving commands a Dynare file is followed.
COMMAND = "command"
# The equation engine gives every model these options, so no file may declare them.
BUILT_IN_OPTIONS = ("coefficients", "corrections", "span")


class Observation(NamedTuple):
    """A variable as a formula in data series.

    Attributes:
        trend: What is taken out of the data: a kind, or the observation whose trend it follows.
        error: The standard deviation of its measurement error.
        slope: The formula is the variable plus this times the number of the row, from 1.
    """

    variable: str
    formula: Expression
    position: Position
    trend: str | int = "none"
    error: Expression | None = None
    slope: Expression | None = None


class Assignment(NamedTuple):
    """A step towards the steady state. It sets a variable, a parameter or a temporary name."""

    name: str
    value: Expression
    position: Position


class SteadyState(NamedTuple):
    """How to find the point at which nothing moves.

    Attributes:
        guesses: Where the search starts, in parameters; 0 if absent. For a shock, its level.
        steps: If there are any, they give the point in place of a search, at every parameter value.
        equations: Those that hold here in place of the model's equations with the same keys.
        checked: Whether a point that does not solve the equations is refused.
    """

    guesses: Mapping[str, Expression] = {}
    steps: tuple[Assignment, ...] = ()
    equations: Mapping[str, Equation] = {}
    checked: bool = True


class Boundary(NamedTuple):
    """One end of a path. A name without a level has 0 at the start, and the same at the end.

    Attributes:
        steady: Whether the variables' levels are only a guess at the steady state.
        parameters: Values for that steady state, where they differ from the model's.
    """

    levels: Mapping[str, Expression]
    steady: bool
    parameters: Mapping[str, float] = {}


class Foresight(NamedTuple):
    """A path from one point to another, on which every shock is known from the start.

    Attributes:
        paths: Levels by name and period: of shocks from period 1, and of anything before it.
    """

    periods: int
    initial: Boundary
    terminal: Boundary | None
    paths: Mapping[tuple[str, int], Expression]


class Link(NamedTuple):
    """A variable that stands for a series in scenarios, and the series' share of GDP."""

    series: str
    variable: str
    position: Position
    share: Expression | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """One variant of a model file. It never changes, so engines cache what they compile from it.

    Attributes:
        position: Where to report a fault of the whole model.
        positions: Where each name is declared, in order. A scenario's key is `scenario NAME`.
        parameters: The value of each, which may use those before it.
        definitions: Names for expressions, which are written out wherever they are used.
        shocks: The standard deviation of each innovation. Here, in `correlations` and in an
            observation's error, every name is a parameter's, which may be the shock's own.
        correlations: Between two shocks, or between the errors of two observed variables.
        impulses: The size of a shock's own scenario, where that is not a standard deviation.
        loglinear: Whether responses and observed variables are in logs of the variables.
        calibrated: Whether the file's values stand without any data.
        data: Reads the file's own sample, whose rows are numbered as in its file, from 1.
        paper: Values for the engine's options that go with that sample.
        workflow: What the file asks to be done and shown.
        equations: By the variable that each determines, or by number where none is singled out.
        links: The last one for a series counts.
        settings: The file's defaults for its engine's options, as (name, value, position).
        regressions: Everything that has coefficients, by name.
        series: Formulas for the history of variables.
        maps: For each mapped variable, its data series and its formula in that series.
        rules, scales, terminals: How a variable is projected, measured, and closed after `span`.
        channels: What a change in a series stands for, as (variable, whether it is inverted).
        needs, forecasts, report: Lists that, unless empty, replace what the engine would infer.
    """

    name: str
    title: str = ""
    citation: str = ""
    frequency: Frequency = Frequency.QUARTERLY
    position: Position
    positions: Mapping[str, Position]
    endogenous: tuple[str, ...] = ()
    exogenous: tuple[str, ...] = ()
    parameters: Mapping[str, Expression] = field(default_factory=dict)
    definitions: Mapping[str, Expression] = field(default_factory=dict)
    shocks: Mapping[str, Expression] = field(default_factory=dict)
    equations: Mapping[str, Equation] = field(default_factory=dict)
    scenarios: tuple[Scenario, ...] = ()
    # For the state-space engine.
    priors: Mapping[str, Prior] = field(default_factory=dict)
    observations: tuple[Observation, ...] = ()
    links: tuple[Link, ...] = ()
    settings: tuple[tuple[str, Any, Position], ...] = ()
    steady_state: SteadyState = field(default_factory=SteadyState)
    correlations: Mapping[tuple[str, str], Expression] = field(default_factory=dict)
    impulses: Mapping[str, float] = field(default_factory=dict)
    loglinear: bool = False
    calibrated: bool = False
    data: Callable[[], pd.DataFrame] | None = None
    paper: Mapping[str, int | str] = field(default_factory=dict)
    workflow: Workflow = field(default_factory=Workflow)
    # For the equation engine.
    foresight: Foresight | None = None
    regressions: Mapping[str, Equation] = field(default_factory=dict)
    series: Mapping[str, Expression] = field(default_factory=dict)
    maps: Mapping[str, tuple[str, Expression]] = field(default_factory=dict)
    rules: Mapping[str, Rule] = field(default_factory=dict)
    scales: Mapping[str, Transform] = field(default_factory=dict)
    terminals: Mapping[str, str] = field(default_factory=dict)
    span: int = 120
    channels: Mapping[str, tuple[tuple[str, bool], ...]] = field(default_factory=dict)
    needs: tuple[str, ...] = ()
    forecasts: tuple[str, ...] = ()
    report: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return self.endogenous + self.exogenous

    @cached_property
    def coefficients(self) -> Mapping[str, Equation]:
        """The regression that each coefficient belongs to."""
        return {name: owner for owner in self.regressions.values() for name in owner.coefficients}

    def parameter_values(self, given: Mapping[str, float]) -> dict[str, float]:
        """Each parameter's value. One that is written in terms of a given one follows it."""
        return evaluate_in_order(self.parameters, given)

    def expanded_names(self, expression: Expression) -> Iterator[Name]:
        """The names in an expression, definitions written out, but no parameter or coefficient."""
        pending, seen = list(names_in(expression))[::-1], set()
        while pending:
            node = pending.pop()
            if node.name in seen or node.name in self.parameters or "." in node.name:
                continue
            seen.add(node.name)
            if node.name in self.definitions:
                pending += list(names_in(self.definitions[node.name]))[::-1]
            else:
                yield node


def name_of(file: str) -> str:
    """The name of a model whose file gives it none."""
    return re.sub(r"[^A-Za-z0-9_.-]", "_", PurePath(file).stem)


class Variant(NamedTuple):
    """The values of a file's options, and those of its optional series that the window holds."""

    options: frozenset[tuple[str, str]]
    present: frozenset[str]


class Reader(Protocol):
    """A file in one dialect.

    Attributes:
        options, optional_series: What selects a variant.
    """

    options: Mapping[str, Option] = {}
    optional_series: frozenset[str] = frozenset()

    def read(self, variant: Variant) -> Model: ...
