"""Perfect foresight: f(x(t−1), x(t), x(t+1), e(t)) = 0 for t = 1..T, between two fixed ends.

The shocks' whole paths are known in period 1, so all periods are solved together, without any
approximation. That is what lets `max()` act as a lower bound.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from macrorace.equations.solver.newton import solve_dynamic
from macrorace.equations.solver.stack import UnsolvedError
from macrorace.equations.solver.structure import Structure
from macrorace.equations.solver.system import UNDATED, EquationSystem, Paths
from macrorace.language import Model, open_model
from macrorace.language.equation import Equation
from macrorace.language.expression import Call, Expression, Name, Number, Shift, names_in, rewritten
from macrorace.language.lowering import logs_joined
from macrorace.language.model import Boundary
from macrorace.language.symbolic import (
    Converter,
    Symbolic,
    dated,
    evaluate_in_order,
    split,
    symbols_in,
    timeless,
)
from macrorace.spec import (
    Description,
    Estimate,
    Forecast,
    InputError,
    ModelError,
    Response,
    Scenario,
    Solution,
    UnsupportedError,
)
from macrorace.spec.errors import unknown
from macrorace.toolkit.arrays import Array

Values = dict[str, float]

_SCENARIO = "deterministic"
_ANALYSES = {
    "steady_state": "The levels at the end of the path, from which responses are measured",
    "paths": "The level of every variable and shock, from period 0",
}
# Two solutions of one path may differ by this much.
_ROUNDING = 1e-10
# Names that no file can write: a parameter that is always 0, and the prefix of a steady value.
_ZERO, _REST = " 0", "steady "


@dataclass(frozen=True, eq=False)
class Transition:
    """Levels by period, from 0, and the levels that they end at."""

    model: Model
    levels: pd.DataFrame
    last: Values


class ForesightModel:
    """A complete plugin, from a DSGE model file that asks for a perfect-foresight path.

    It has the one scenario `deterministic`, needs no data, and does not forecast.

    Args:
        path: A Dynare file, or a `.model` file with a `foresight` statement.
        options: Macro variables of a Dynare file, as `define.NAME`, to read it with.

    Examples:
        >>> import pathlib
        >>> lines = ["linear", "variables p", "shock e std 0", "p = 0.5*p(+1) + e", "foresight 4"]
        >>> _ = pathlib.Path("news.model").write_text("\\n".join([*lines, "  path e = 1 in 3"]))
        >>> macrorace.shock("news.model")["response"].tolist()
        [0.25, 0.5, 1.0, 0.0]
    """

    def __init__(
        self, path: str | os.PathLike[str], options: Mapping[str, Any] | None = None
    ) -> None:
        self._file = open_model(path, linear=True, options=options)
        self._model({})

    def _model(self, options: Mapping[str, Any]) -> Model:
        model = self._file.model(options)
        if model.foresight is None:
            raise model.position.error(
                "With these options, the file has no perfect-foresight path."
            )
        return model

    def describe(self) -> Description:
        """Return the model's name, options, scenario and analyses."""
        model = self._model({})
        assert model.foresight is not None
        summary = "The file's own path, foreseen from period 1"
        return Description(
            model.name,
            kind="dsge",
            summary=model.title,
            citation=model.citation,
            forecasts=(),
            frequencies=(model.frequency.value,),
            options=self._file.reader.options,
            scenarios=(Scenario(_SCENARIO, (), summary=summary, quarters=model.foresight.periods),),
            analyses=_ANALYSES,
            calibrated=True,
        )

    def estimate(self, options: Mapping[str, Any], parameters: Mapping[str, float]) -> Estimate:
        """Return the file's values for these `options`, with `parameters` in place of any."""
        model = self._model(options)
        held = {name.removeprefix(f"{model.name}."): x for name, x in parameters.items()}
        for name in held:
            if name not in model.parameters:
                raise unknown("parameter", name, model.parameters)
        values = model.parameter_values(held)
        table = pd.DataFrame({"parameter": list(values), "estimate": list(values.values())})
        return Estimate((model, values), parameters=table, notes=model.notes)

    def solve(self, estimate: Estimate) -> Solution:
        """Return the path at the values of `estimate`."""
        path = _transition(*estimate.state)
        size = {"equations": len(path.model.equations), "periods": len(path.levels) - 1}
        return Solution(path, details={"solution": "perfect foresight", **size})

    def forecast(self) -> Forecast:
        """Refuse, since nothing ties the path to data."""
        raise UnsupportedError("A perfect-foresight model has no observed series to forecast.")

    def shock(self, solution: Solution, scenario: Scenario) -> Response:
        """Return the path of `solution` less its last levels, if `scenario` is `deterministic`."""
        path: Transition = solution.state
        if scenario.name != _SCENARIO or scenario.changes:
            raise UnsupportedError(f"A perfect-foresight file has only the scenario {_SCENARIO}.")
        names = list(path.model.report or path.model.endogenous)
        deviations = (path.levels[names] - pd.Series(path.last)[names]).loc[1 : scenario.quarters]
        note = "Responses are levels less the `steady_state` analysis; `paths` gives the levels."
        return Response(deviations, units=dict.fromkeys(names, "level"), notes=(note,))

    def analyse(self, solution: Solution, name: str) -> pd.DataFrame:
        """Return the table `name` for `solution`, one of those that `describe` lists."""
        path: Transition = solution.state
        names = list(path.model.report or path.model.endogenous)
        if name == "steady_state":
            return pd.DataFrame({"variable": names, "value": [path.last[x] for x in names]})
        if name != "paths":
            raise unknown("analysis", name, _ANALYSES)
        levels = path.levels[[*names, *path.model.shocks]]
        return levels.melt(var_name="variable", ignore_index=False).reset_index()


class _End(NamedTuple):
    """One end of a path.

    Attributes:
        parameters: As the steady state's own steps leave them.
        refusal: If the levels were nudged to another steady state, what to say should that matter.
    """

    levels: Values
    parameters: Values
    refusal: ModelError | None = None


def _transition(model: Model, parameters: Values) -> Transition:
    """Solve the path, and refuse it if it depends on which of many steady states was found."""
    from macrorace.language.steady_search import HARMLESS, NUDGE

    system = _system(model)
    assert model.foresight is not None
    zeros = dict.fromkeys((*model.endogenous, *model.shocks), 0.0)
    first, other_first = _end(model, model.foresight.initial, zeros, parameters)
    last = first
    other_last = other_first
    if model.foresight.terminal:
        last, other_last = _end(model, model.foresight.terminal, first.levels, parameters)
    path = _path_between(model, system, first, last)
    refusal = other_first.refusal or other_last.refusal
    if refusal is None:
        return path
    if model.foresight.terminal and other_first.refusal:
        # The last search starts from the first steady state, and so moves with it.
        other_last = _end(model, model.foresight.terminal, other_first.levels, parameters)[0]
    try:
        other = _path_between(model, system, other_first, other_last)
    except ModelError:
        raise refusal from None
    here = (path.levels - pd.Series(path.last)).to_numpy()
    there = (other.levels - pd.Series(other.last)).to_numpy()
    if np.abs(there - here).max() > NUDGE * HARMLESS * np.abs(here).max() + _ROUNDING:
        raise refusal
    return path


def _path_between(model: Model, system: EquationSystem, first: _End, last: _End) -> Transition:
    """Solve all periods, starting from the guess that they are at the last levels."""
    assert model.foresight is not None
    periods = model.foresight.periods
    lags = system.lags
    levels = np.empty((lags + periods + system.leads, len(system.names)))
    levels[:lags] = [first.levels[name] for name in system.names]
    levels[lags:] = [last.levels[name] for name in system.names]
    known = last.parameters | _as_steady_values(first.levels)
    for (name, period), level in model.foresight.paths.items():
        if period > -lags:
            levels[lags - 1 + period, system.columns[name]] = _value(model, level, known)
    paths = _paths(system, levels, last.parameters | _as_steady_values(last.levels))
    try:
        solve_dynamic(paths, lags + np.arange(periods))
    except UnsolvedError as error:
        place = system.structure.model.equations[error.variable].position
        raise ModelError(f"{place.file}, line {place.line}: {error}") from None
    index = pd.RangeIndex(periods + 1, name="period")
    table = pd.DataFrame(levels[lags - 1 : lags + periods], index, system.names)
    return Transition(model, table, last.levels)


def _as_steady_values(levels: Values) -> Values:
    return {_REST + name: level for name, level in levels.items()}


def _end(model: Model, end: Boundary, before: Values, parameters: Values) -> tuple[_End, _End]:
    """One end, and another beside it if the search has picked one of many. If not, it twice."""
    # scipy.linalg is slow to import, and equation models need none of this.
    from macrorace.language.steady_search import DRIFT, arbitrary, start_search

    known = {**parameters, **end.parameters}
    levels = dict(before)
    for name, level in end.levels.items():
        levels[name] = _value(model, level, known)
    if not end.steady:
        stated = _End(levels, parameters)
        return stated, stated
    guesses = {name: Number(level) for name, level in levels.items()}
    steady_state = model.steady_state._replace(guesses=guesses)
    search, fixed = start_search(replace(model, steady_state=steady_state), known)
    values = dict(parameters)
    for step in steady_state.steps:
        if step.name in parameters:
            values[step.name] = fixed[step.name]
    shocks = {name: fixed[name] for name in model.shocks}

    def present_levels() -> Values:
        return dict(zip(model.endogenous, search.levels.tolist(), strict=True)) | shocks

    guess = search.levels
    search.settle()
    if search.static.searched and np.isnan(search.levels).all():
        raise ModelError(DRIFT)
    found = _End(present_levels(), values)
    free = search.nudge(guess)
    if free is None:
        return found, found
    search.settle()
    return found, _End(present_levels(), values, arbitrary(search.static, free))


def _value(model: Model, node: Expression, known: Values) -> float:
    """An expression in `known` names and the model's definitions."""
    node = rewritten(node, lambda part: _at_rest(part, model))
    values = {}
    for name in (part.name for part in names_in(node)):
        if name in known:
            values[name] = known[name]
        elif name in model.definitions:
            values[name] = _value(model, model.definitions[name], known)
    return evaluate_in_order({**dict.fromkeys(values, Number(0.0)), "": node}, values)[""]


def _timeless(node: Expression) -> Expression:
    if isinstance(node, Call) and node.function == "steady_state":
        return node.arguments[0]
    return node.operand if isinstance(node, Shift) else node


def _with_logs_joined(node: Expression) -> Expression:
    """A sum as the steady state reads it, with log(a) - log(b) as one log."""
    if isinstance(node, Call) and node.function == "+":
        return Call("+", tuple(logs_joined(node.arguments)), node.position)
    return node


def _at_rest(node: Expression, model: Model) -> Expression:
    """`steady_state(x)` as the same expression in parameters that hold the steady values."""
    if isinstance(node, Call) and node.function == "steady_state":
        return _resting(node.arguments[0], model)
    return node


def _resting(node: Expression, model: Model) -> Expression:
    def renamed(part: Expression) -> Expression:
        moves = isinstance(part, Name) and part.name not in model.parameters
        if moves and isinstance(part, Name) and not part.name.startswith(_REST):
            return Name(_REST + part.name, part.position)
        return _timeless(part)

    return rewritten(node, renamed)


class _PathNames(Converter):
    def __init__(self, model: Model) -> None:
        super().__init__(model.definitions)
        self._variables, self._parameters = set(model.variables), model.parameters

    def name(self, node: Name, shift: int) -> Symbolic:
        if node.name in self._variables:
            return dated(node.name, shift)
        if node.name not in self._parameters:
            raise node.position.unknown("name", node.name, [*self._variables, *self._parameters])
        return timeless(node.name)


@lru_cache(maxsize=16)
def _system(model: Model) -> EquationSystem:
    """The model as this engine takes one: with each equation under the name of a variable."""
    if len(model.equations) != len(model.endogenous):
        raise model.position.error(
            f"There are {len(model.endogenous)} variables and {len(model.equations)} equations."
        )

    def changed(node: Expression) -> Expression:
        return rewritten(node, lambda part: _with_logs_joined(_at_rest(part, model)))

    names = [*model.parameters, _ZERO, *(_REST + x for x in (*model.endogenous, *model.shocks))]
    plain = Model(
        name=model.name,
        position=model.position,
        positions=model.positions,
        endogenous=model.endogenous,
        exogenous=tuple(model.shocks),
        parameters=dict.fromkeys(names, Number(0.0)),
        definitions={name: changed(x) for name, x in model.definitions.items()}
        | {_REST + name: _resting(x, model) for name, x in model.definitions.items()},
        terminals=dict.fromkeys(model.endogenous, "level"),
    )
    written = model.equations.values()
    sides = [(changed(x.sides[0][0]), changed(x.sides[0][1]), x.position) for x in written]
    equations = {}
    for name, row in zip(model.endogenous, _matching(plain, sides), strict=True):
        left, right, position = sides[row]
        # The engine wants its variable in each equation, even where only a lead of it is written.
        own = Call("*", (Name(_ZERO, position), Name(name, position)), position)
        equations[name] = Equation(
            "equation", name, position, ((Call("+", (left, own), position), right),)
        )
    return EquationSystem(Structure(replace(plain, equations=equations)))


def _matching(model: Model, sides: list[tuple[Expression, Expression, Any]]) -> list[int]:
    """For each variable, an equation that holds its current value wherever that can be arranged."""
    converter, columns = _PathNames(model), {name: i for i, name in enumerate(model.endogenous)}
    costs = np.full((len(columns),) * 2, 2.0)
    for row, (left, right, _) in enumerate(sides):
        for name, shift in map(
            split, symbols_in([converter.convert(left) - converter.convert(right)])
        ):
            if name in columns and shift is not None:
                costs[columns[name], row] = min(costs[columns[name], row], shift != 0)
    return list(scipy.optimize.linear_sum_assignment(costs)[1])


def _paths(system: EquationSystem, levels: Array, known: Values) -> Paths:
    coefficients = np.array([0.0 if name == _ZERO else known[name] for name in system.coefficients])
    if not np.isfinite(coefficients).all():
        name = system.coefficients[int(np.argmin(np.isfinite(coefficients)))]
        raise InputError(f"The parameter '{name}' has no value.")
    cells = (len(levels), system.size)
    logged = np.zeros(len(system.names), dtype=bool)
    return Paths(
        system, UNDATED, coefficients, logged, levels, np.zeros(cells), np.zeros(cells, bool)
    )
