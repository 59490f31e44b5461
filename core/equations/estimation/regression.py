"""Estimation of one equation or system: which coefficients are free, on which quarters."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from math import isfinite, nan
from typing import Any

import numpy as np
import pandas as pd

from macrorace.equations.estimation import methods
from macrorace.equations.estimation.cochrane_orcutt import cochrane_orcutt
from macrorace.equations.estimation.history import History
from macrorace.equations.solver.calendars import ordinals
from macrorace.equations.solver.structure import Regression
from macrorace.language.equation import INSTRUMENTED
from macrorace.spec import Frequency, ModelError
from macrorace.spec.scale import Transform
from macrorace.toolkit.arrays import Array, Indices
from macrorace.toolkit.regression import least_squares

_MIN_DEGREES = 3
_NONLINEAR_START = 0.1
_BOUNDED = "An equality needs one coefficient without bounds; its bounds follow from the others'."
_CONTRADICTORY = "The restrictions contradict each other."


@dataclass(frozen=True, eq=False)
class FitRequest:
    """What a fit is made from. A scenario can have it made again under other options."""

    data: pd.DataFrame
    options: Mapping[str, Any]
    parameters: Mapping[str, float]
    published: bool
    transforms: Mapping[str, Transform] = field(default_factory=dict)
    targets: tuple[str, ...] = ()
    # As in `Scale`.
    in_per_cent: Collection[str] = ()
    first_period: pd.Period | None = None


@dataclass
class RegressionResult:
    """Coefficients by name, and what the diagnostics need.

    Attributes:
        rows: The quarters used; none if nothing was estimated.
        left, residuals: Shaped (member equation, quarter).
        design: The regressors, shaped (member equation, quarter, free coefficient).
        hansen: Hansen's J and its degrees of freedom.
    """

    values: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    status: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rows: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    left: Array = field(default_factory=lambda: np.empty((0, 0)))
    residuals: Array = field(default_factory=lambda: np.empty((0, 0)))
    design: Array = field(default_factory=lambda: np.empty((0, 0, 0)))
    hansen: tuple[float, int] | None = None

    def hold(self, name: str, value: float, status: str) -> None:
        self.values[name], self.status[name] = value, status


def _short(name: str) -> str:
    return name.partition(".")[2]


class Estimation:
    """`static` holds the model's one-step forecasts, once a first pass has made them."""

    def __init__(
        self,
        regression: Regression,
        history: History,
        request: FitRequest,
        static: Mapping[str, Array] | None = None,
    ) -> None:
        self.regression, self.equation = regression, regression.equation
        self.history, self.request, self.static = history, request, static
        self.names, self.result = regression.names, RegressionResult()
        self.unit = Frequency.of(history.index).unit
        calendars = history.structure.calendars
        series = [[n for n, shift in read if shift is not None] for read in regression.reads]
        self.dated = np.array([any(n in calendars for n in used) for used in series], dtype=bool)
        self.deterministic = np.array([all(n in calendars for n in used) for used in series])
        self.slopes = [
            name
            for name, plain in zip(self.names, self.deterministic, strict=True)
            if not plain and isfinite(self.equation.coefficients[name].value)
        ]
        first_pass = "model" in self.equation.automatic_instruments and static is None
        self.method = "ols" if first_pass else self.equation.method
        self.own = [
            (column, self.names.index(name))
            for column, (name, _) in enumerate(regression.formula.inputs)
            if name in self.names
        ]

    def run(self) -> RegressionResult:
        try:
            return self._run()
        except (ModelError, np.linalg.LinAlgError) as error:
            name = self.equation.name
            raise ModelError(f"Equation {name} cannot be estimated: {error}.") from None

    def _run(self) -> RegressionResult:
        self._hold()
        self._check_fixed()
        if all(name in self.result.values for name in self.names):
            return self.result
        default = 0.0 if self.regression.linear else _NONLINEAR_START
        published = {name: self.equation.coefficients[name].value for name in self.names}
        starts = {n: v if isfinite(v) else default for n, v in published.items()}
        starts |= self.result.values
        start = np.array([starts[name] for name in self.names])
        inputs = self.history.inputs(self.regression.formula, starts)
        block = self._evaluate(inputs, start)
        instruments = self._instruments(inputs, block, start)
        rows = self.result.rows = self._rows(block, instruments)
        inputs, block = inputs[rows], block[:, rows]
        if self.equation.autoregressive:
            start = self._without_autoregression(inputs, start)
        self._drop(block[..., 2:].reshape(-1, len(self.names)))
        free, offset, basis, bounds = self._restrict()

        def evaluate(values: Array) -> Array:
            full = offset + basis @ values
            if self.regression.linear:
                slopes = block[..., 2:]
                residuals = block[..., 1] + slopes @ (full - start)
            else:
                current = self._evaluate(inputs, full)
                slopes, residuals = current[..., 2:], current[..., 1]
            return np.concatenate([residuals[..., None], slopes @ basis], axis=2)

        problem = methods.Problem(
            [_short(self.names[i]) for i in free],
            evaluate,
            self.regression.linear,
            start[free],
            bounds[0, free],
            bounds[1, free],
            *self._priors(offset, basis),
        )
        optimum = self._solve(problem, instruments)
        full = offset + basis @ optimum.values
        self._record(full, basis, free, optimum)
        final = self._evaluate(inputs, full)
        self.result.left, self.result.residuals = final[..., 0], final[..., 1]
        self.result.design = -(final[..., 2:] @ basis)[..., ~optimum.binding]
        return self.result

    def _without_autoregression(self, inputs: Array, start: Array) -> Array:
        """Least squares with white errors. From elsewhere, a search may end at a unit root."""
        free = np.array([name not in self.result.values for name in self.names])
        errors = np.isin(self.names, self.equation.autoregressive)
        start = np.where(free & errors, 0.0, start)
        block = self._evaluate(inputs, start)[0]
        moved = start.copy()
        moved[free & ~errors] -= least_squares(block[:, 2:][:, free & ~errors], block[:, 1])[0]
        better = (self._evaluate(inputs, moved)[0, :, 1] ** 2).sum() < (block[:, 1] ** 2).sum()
        return moved if better else start

    def _hold(self) -> None:
        equation, request = self.equation, self.request
        all_slopes = "slopes" in equation.fixed or request.options["coefficients"] == "held"
        for name, published in equation.coefficients.items():
            if name in request.parameters:
                self.result.hold(name, request.parameters[name], "given")
            elif name not in self.names and name not in self.regression.calibrated:
                self.result.hold(name, 0.0, "dropped")
            elif request.published and isfinite(published.value):
                self.result.hold(name, published.value, "published")
            elif name in equation.fixed:
                self.result.hold(name, equation.fixed[name], "fixed")
            elif name in self.regression.calibrated or (all_slopes and name in self.slopes):
                if not isfinite(published.value):
                    raise equation.position.error(
                        f"'{_short(name)}' is only in braces, so it needs a value."
                    )
                self.result.hold(name, published.value, "fixed")

    def _restrictions(self) -> Iterator[tuple[float, dict[str, float], str]]:
        """Each as (constant, weights, sign): constant + weights · coefficients against zero."""
        for formula, sign in self.regression.restrictions:
            constant, *slopes = formula.function(self.history.inputs(formula)[0])
            yield constant, dict(zip(self.equation.coefficients, slopes, strict=True)), sign

    def _check_fixed(self) -> None:
        """Published and given values overrule a restriction, but the file's own `fix` may not."""
        fixed = self.equation.fixed
        for constant, weights, sign in self._restrictions() if fixed else ():
            if all(name in fixed for name, weight in weights.items() if weight):
                gap = constant + sum(w * fixed[name] for name, w in weights.items() if w)
                if {"=": abs(gap), "<=": gap, ">=": -gap}[sign] > 1e-9:
                    raise self.equation.position.error("A fixed value breaks a restriction.")

    def _evaluate(self, inputs: Array, values: Array) -> Array:
        """Shaped (member equation, quarter, item): the left side, residual and derivatives."""
        for column, index in self.own:
            inputs[:, column] = values[index]
        outputs = self.regression.formula.function(inputs)
        return outputs.reshape(len(inputs), -1, 2 + len(self.names)).transpose(1, 0, 2)

    def _instruments(self, inputs: Array, block: Array, start: Array) -> Array | None:
        if self.method not in INSTRUMENTED:
            return None
        listed, automatic = self.regression.instruments, self.equation.automatic_instruments
        endogenous = self.history.structure.model.equations
        included = self.deterministic & (not self.equation.only_listed)
        if "predetermined" in automatic:
            included |= [
                not any(n in endogenous and (shift or 0) >= 0 for n, shift in read)
                for read in self.regression.reads
            ]
        parts = [listed.function(self.history.inputs(listed))]
        if not self.equation.only_listed:
            parts.insert(0, np.ones((len(inputs), 1)))
        parts += list(block[..., 2:][..., included])
        if self.static is not None and "model" in automatic:
            forecast = inputs.copy()
            for column, (name, shift) in enumerate(self.regression.formula.inputs):
                if shift == 0 and name in self.static:
                    forecast[:, column] = self.static[name]
            free = [name not in self.result.values for name in self.names]
            parts += list(self._evaluate(forecast, start)[..., 2:][..., free])
        return np.hstack(parts)

    def _rows(self, block: Array, instruments: Array | None) -> Indices:
        sample, dates = self.equation.sample, ordinals(self.history.index)
        usable = np.isfinite(block).all(axis=(0, 2))
        if instruments is not None:
            usable &= np.isfinite(instruments).all(axis=1)
        if sample.first:
            usable &= dates >= sample.first.ordinal
        if sample.last:
            usable &= dates <= sample.last.ordinal
        rows = np.flatnonzero(usable)[-(sample.length or len(dates)) :]
        if not len(rows):
            raise ModelError(f"no {self.unit} of its sample has a finite value for every term")
        if holes := rows[-1] - rows[0] + 1 - len(rows):
            self._note(f"{holes} {self.unit}s inside the sample have no value and are left out")
        return rows

    def _drop(self, design: Array) -> None:
        """Drop terms that are zero throughout, and dummies that repeat the terms before them."""
        candidates = [i for i, name in enumerate(self.names) if name not in self.result.values]
        kept: list[int] = []
        dropped = []
        for i in sorted(candidates, key=lambda i: self.dated[i]):
            column = design[:, i]
            empty = not column.any() and (self.regression.linear or self.dated[i])
            if self.dated[i] and not empty and 0 < len(kept) < len(design):
                basis = methods.column_basis(design[:, kept])
                rest = column - basis @ (basis.T @ column)
                empty = bool(rest @ rest < 1e-18 * (column @ column))
            if empty and (self.dated[i] or self._prior_error(self.names[i]) is None):
                self.result.hold(self.names[i], 0.0, "dropped")
                # A dummy outside the sample is routine, and its status says enough.
                if column.any() or not self.deterministic[i]:
                    dropped.append(_short(self.names[i]))
            else:
                kept.append(i)
        if dropped:
            self._note(f"{', '.join(dropped)} dropped, for lack of variation in the sample")

    def _restrict(self) -> tuple[list[int], Array, Array, Array]:
        """Write the coefficients as offset + basis @ free, and find the bounds of each."""
        count, held = len(self.names), self.result.values
        bounds = np.array([[-np.inf], [np.inf]]).repeat(count, axis=1)
        equalities = []
        for own, weights, sign in self._restrictions():
            constant = own + sum(weights[name] * value for name, value in held.items())
            row = np.array([0.0 if name in held else weights[name] for name in self.names])
            if row.any() and sign == "=":
                equalities.append((row, constant))
            elif row.any():
                i = int(np.flatnonzero(row)[0])
                side = int((sign == "<=") == (row[i] > 0))
                bounds[side, i] = (max, min)[side](bounds[side, i], -constant / row[i] + 0.0)
        if (bounds[0] >= bounds[1]).any():
            raise self.equation.position.error("A lower bound is not below its upper bound.")
        free = [i for i, name in enumerate(self.names) if name not in held]
        offset = np.array([held.get(name, 0.0) for name in self.names])
        basis = np.eye(count)[:, free]
        for row, constant in equalities:
            weights_left, gap = row @ basis, row @ offset + constant
            involved = np.flatnonzero(np.abs(weights_left) > 1e-12)
            if not len(involved) and abs(gap) < 1e-9:
                continue
            unbounded = [j for j in involved if np.isinf(bounds[:, free[j]]).all()]
            if not unbounded:
                raise self.equation.position.error(_BOUNDED if len(involved) else _CONTRADICTORY)
            pivot = unbounded[-1]
            direction = basis[:, pivot] / weights_left[pivot]
            offset = offset - direction * gap
            basis = np.delete(basis - np.outer(direction, weights_left), pivot, axis=1)
            del free[pivot]
        return free, offset, basis, bounds

    def _prior_error(self, name: str) -> float | None:
        shrunk = self.equation.shrunk
        general = shrunk.get(
            "slopes", 1.0 if self.request.options["coefficients"] == "shrunk" else nan
        )
        factor = shrunk.get(name, general if name in self.slopes else nan)
        error = factor * self.equation.coefficients[name].error
        return error if isfinite(error) and name not in self.result.values else None

    def _priors(self, offset: Array, basis: Array) -> tuple[Array, Array]:
        errors = np.array([self._prior_error(name) or nan for name in self.names])
        means = np.array([self.equation.coefficients[name].value for name in self.names])
        shrunk = np.isfinite(errors)
        return (basis / errors[:, None])[shrunk], ((means - offset) / errors)[shrunk]

    def _solve(self, problem: methods.Problem, instruments: Array | None) -> methods.Optimum:
        rows = self.result.rows
        count, quarters = len(problem.start), len(rows)
        if not count:
            return methods.Optimum(np.empty(0), np.empty((0, 0)), np.empty(0, dtype=bool), 0.0)
        unshrunk = max(count - len(problem.prior_values), 0)
        if quarters < unshrunk / len(self.equation.sides) + _MIN_DEGREES:
            raise ModelError(
                f"{quarters} {self.unit}s are too few for {count} coefficients; {self._remedy()}"
            )
        if self.method == "fmols":
            return methods.fully_modified(problem)
        if instruments is None:
            return methods.classical(problem)
        early, instruments = instruments[: rows[0]], instruments[rows]
        if self.method == "cochrane_orcutt":
            errors = [_short(name) for name in self.equation.autoregressive]
            lags = [
                int(name.removeprefix("rho")) if name in errors else 0 for name in problem.names
            ]
            return cochrane_orcutt(problem, lags, instruments, early)
        if self.method != "gmm":
            return methods.classical(problem, instruments)
        optimum = methods.gmm(problem, instruments, self.equation.bandwidth)
        degrees = methods.column_basis(instruments).shape[1] - int((~optimum.binding).sum())
        self.result.hansen = (optimum.criterion, degrees)
        return optimum

    def _remedy(self) -> str:
        free = [name for name in self.slopes if name not in self.result.values]
        if not free:
            return "use a longer window"
        shrinkable = all(isfinite(self.equation.coefficients[name].error) for name in free)
        choice = (
            "shrunk" if shrinkable and self.request.options["coefficients"] != "shrunk" else "held"
        )
        return f"use a longer window, or the option coefficients={choice}"

    def _record(self, full: Array, basis: Array, free: list[int], optimum: methods.Optimum) -> None:
        variances = ((basis @ optimum.covariance) * basis).sum(axis=1)
        binding = {i for i, bound in zip(free, optimum.binding, strict=True) if bound}
        for i, name in enumerate(self.names):
            if name in self.result.values:
                continue
            status = "estimated" if self._prior_error(name) is None else "shrunk"
            if i in binding:
                status = "at bound"
                self._note(f"{_short(name)} is restricted to its bound, {full[i]:g}")
            self.result.hold(name, float(full[i]), status if i in free else "restricted")
            if variances[i] > 0:
                self.result.errors[name] = float(np.sqrt(variances[i]))

    def _note(self, text: str) -> None:
        self.result.notes.append(f"Equation {self.equation.name}: {text}.")
