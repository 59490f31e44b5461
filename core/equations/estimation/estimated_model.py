"""A model with its coefficients and history: what forecasts and simulations start from."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from macrorace.equations.estimation.history import History, shifted
from macrorace.equations.estimation.regression import Estimation, FitRequest, RegressionResult
from macrorace.equations.estimation.scales import settle_scales
from macrorace.equations.solver.newton import solve_static
from macrorace.equations.solver.stability import Roots, roots
from macrorace.equations.solver.structure import FIRST_PERIOD, Structure, structure
from macrorace.equations.solver.system import EquationSystem, Paths, system
from macrorace.language import Model
from macrorace.spec import Frequency, InputError, ModelError
from macrorace.spec.errors import unknown
from macrorace.spec.scale import Transform
from macrorace.toolkit.arrays import Array, Mask
from macrorace.toolkit.projection import Rule, default_rule

_RECENT_YEARS = 20


@dataclass(frozen=True, eq=False)
class EstimatedModel:
    """Holds no compiled code, so that it pickles; the model finds that again.

    Attributes:
        values: The history, shaped (period, variable).
        guessed: The variables whose scale nobody stated.
        residuals: The add-factors that reproduce it, shaped (period, equation).
    """

    model: Model
    index: pd.PeriodIndex
    values: Array
    coefficients: Mapping[str, float]
    results: Mapping[str, RegressionResult]
    scales: Mapping[str, Transform]
    guessed: frozenset[str]
    residuals: Array
    request: FitRequest

    @property
    def structure(self) -> Structure:
        return structure(self.model)

    @property
    def system(self) -> EquationSystem:
        return system(self.structure)

    @cached_property
    def origin(self) -> pd.Period:
        return self.index[-1]

    @cached_property
    def frequency(self) -> Frequency:
        """The data's. A model with no lags or dates takes any."""
        return Frequency.of(self.index)

    @cached_property
    def roots(self) -> Roots:
        return roots(self.paths(self.origin), self.mask(None))

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Add the likely reason to a failure of the solver, if the model has no stable path."""
        try:
            yield
        except ModelError as error:
            fault = None
            with suppress(ModelError):
                fault = self.roots.fault
            raise (ModelError(f"{error} {fault}") if fault else error) from None

    def paths(self, last: pd.Period, first: pd.Period | None = None) -> Paths:
        """The history, followed by missing values up to `last`, with room for lags and leads."""
        system, first = self.system, min(first or self.index[0], self.index[0])
        index = pd.period_range(first - system.lags, max(last, self.origin) + system.leads)
        values = np.full((len(index), len(system.names)), np.nan)
        for name, calendar in self.structure.calendars.items():
            values[:, system.columns[name]] = calendar.values(index)
        logged = np.array([self.scales.get(name) == "log" for name in system.names])
        vector = np.array([self.coefficients[name] for name in system.coefficients])
        zeros = np.zeros((len(index), system.size))
        paths = Paths(system, index[0], vector, logged, values, zeros, zeros.astype(bool))
        paths.put(self.index, self.values)
        return paths

    def with_coefficients(self, coefficients: Mapping[str, float]) -> "EstimatedModel":
        changed = replace(self, coefficients={**self.coefficients, **coefficients})
        paths = changed.paths(self.origin)
        return replace(changed, residuals=paths.residuals(paths.rows(self.index)))

    def rule(self, name: str) -> Rule:
        """For an endogenous variable, the rule gives a first guess and the terminal reference."""
        logged = self.scales[name] == "log"
        if name in self.model.equations:
            return Rule("growth" if logged else "flat")
        return self.stated_rule(name) or default_rule(name, logged)

    def stated_rule(self, name: str) -> Rule | None:
        mapped = [other for other, (series, _) in self.model.maps.items() if series == name]
        return next((self.model.rules[n] for n in (name, *mapped) if n in self.model.rules), None)

    def column(self, name: str) -> int:
        if name not in self.scales:
            raise unknown("variable", name, self.scales)
        return self.system.columns[name]

    def mask(self, only: Sequence[str] | None) -> Mask:
        """The equations of these variables and of their maps; all of them for None."""
        equations = self.model.equations
        for name in only or ():
            if name not in equations:
                raise unknown("endogenous variable", name, equations)
        kept = set(equations if only is None else only)
        kept |= {self.structure.partners.get(name, name) for name in kept}
        return np.array([name in kept or name in self.structure.partners for name in equations])

    def correction(self, equation: int) -> tuple[int, float]:
        written = self.model.equations[self.model.endogenous[equation]]
        periods, decay = written.correction
        applied = self.request.options["corrections"] or written.kind != "equation"
        return periods if applied else 0, decay

    def expected_residuals(self, equation: int) -> Array:
        """For each period, the mean of the residuals that a forecast made in it would use."""
        periods, residuals = self.correction(equation)[0], self.residuals[:, equation]
        if not periods:
            return np.zeros(len(residuals))
        known = np.isfinite(residuals)
        totals, count = np.append(0.0, np.cumsum(residuals[known])), np.cumsum(known)
        first = np.maximum(count - periods, 0)
        return np.asarray((totals[count] - totals[first]) / np.maximum(count - first, 1))

    def one_step_add_factors(self, equation: int) -> Array:
        before = shifted(self.expected_residuals(equation), -1)
        return np.nan_to_num(before) * self.correction(equation)[1]

    def innovations(self, equation: int) -> Array:
        """The recent one-step errors of a behavioural equation, missing outside its sample."""
        errors = self.residuals[:, equation] - self.one_step_add_factors(equation)
        result = self.results.get(self.model.endogenous[equation])
        if result is not None and len(result.rows):
            errors[: result.rows[0]] = np.nan
        return self.recent(errors)

    def recent(self, errors: Array) -> Array:
        return errors[-_RECENT_YEARS * self.frequency.per_year :]

    def deviations(self) -> Array:
        """The standard deviation of each equation's innovations; zero for an identity."""
        deviations = np.zeros(self.system.size)
        for number, equation in enumerate(self.model.equations.values()):
            if equation.kind == "equation":
                errors = self.innovations(number)
                deviations[number] = np.nanstd(errors) if np.isfinite(errors).any() else 0.0
        return deviations

    def convert(self, name: str, values: Array) -> tuple[str, Array]:
        """Values of a name that a map determines, as values of the name that it is mapped from."""
        partner = self.structure.partners.get(name)
        return (name, values) if partner is None else (partner, self.mapped(partner, name, values))

    def mapped(self, target: str, source: str, values: Array) -> Array:
        formula = self.structure.conversions[target, source]
        inputs = [
            np.full(len(values), self.coefficients[used]) if shift is None else values
            for used, shift in formula.inputs
        ]
        return formula.function(np.column_stack(inputs))[:, 0]


def resolve_parameters(model: Model, given: Mapping[str, float]) -> dict[str, float]:
    """Key each value as `equation.coefficient`, or by the name of a constant."""
    known = [*model.parameters, *model.coefficients]
    resolved = {}
    for name, value in given.items():
        matches = [name] if name in known else [n for n in known if n.endswith(f".{name}")]
        if not matches:
            raise unknown("parameter", name, known)
        if len(matches) > 1:
            raise InputError(f"Parameter '{name}' could be any of {', '.join(matches)}.")
        if not np.isfinite(value):
            raise InputError(f"Parameter '{name}' must be a finite number.")
        resolved[matches[0]] = float(value)
    return resolved


def fit_model(
    model: Model, index: pd.PeriodIndex, data: Mapping[str, Array], request: FitRequest
) -> EstimatedModel:
    built = structure(model)
    results: dict[str, RegressionResult] = {}

    def coefficients_of(name: str) -> Mapping[str, float]:
        results[name] = Estimation(built.regressions[name], history, request).run()
        return results[name].values

    coefficients = model.parameter_values(request.parameters)
    coefficients[FIRST_PERIOD] = float((request.first_period or index[0]).ordinal)
    for name, unit in built.written_units.items():
        coefficients[unit] = 100.0 if name in request.in_per_cent else 1.0
    history = History(built, index, data, coefficients, estimate=coefficients_of)
    series = {name: history.series(name) for name in model.variables}
    for name in (*model.coefficients, *system(built).coefficients):
        history.value(name)
    for name, values in series.items():
        if not np.isfinite(values).any():
            raise ModelError(
                f"{name} has no value in any {Frequency.of(index).unit} of the window."
            )
    scales, guessed = settle_scales(built, series, data, request.transforms, Frequency.of(index))
    table = np.column_stack(list(series.values()))
    estimated = EstimatedModel(
        model, index, table, coefficients, results, scales, guessed, table, request
    )
    estimated = estimated.with_coefficients({})
    again = [
        name
        for name, equation in model.regressions.items()
        if "model" in equation.automatic_instruments and len(results[name].rows)
    ]
    if not again:
        return estimated
    static = _static_forecasts(estimated, min(int(results[name].rows[0]) for name in again))
    second = {n: Estimation(built.regressions[n], history, request, static).run() for n in again}
    revised = {name: value for result in second.values() for name, value in result.values.items()}
    return replace(estimated, results=results | second).with_coefficients(revised)


def _static_forecasts(estimated: EstimatedModel, first: int) -> dict[str, Array]:
    """One-step forecasts.

    Where an equation lacks data, its variable stays as it was observed. If that would cut a
    feedback within the period, the period has no forecasts.
    """
    paths, size = estimated.paths(estimated.origin), estimated.system.size
    rows = paths.rows(estimated.index)
    for equation in range(size):
        paths.add_factors[rows, equation] = estimated.one_step_add_factors(equation)
    paths.held[rows] = np.isnan(estimated.residuals)
    cut = (paths.held[rows] & estimated.system.simultaneous).any(axis=1)
    solvable = ~cut & (rows >= rows[first])
    try:
        solve_static(paths, rows[solvable])
    except ModelError as error:
        raise ModelError(f"The static forecasts used as instruments failed. {error}") from None
    forecasts = np.where(solvable, paths.values[rows, :size].T, np.nan)
    return dict(zip(estimated.model.endogenous, forecasts, strict=True))
