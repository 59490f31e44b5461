"""An estimated equation model, as its users see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from macrorace.equations.estimation.estimated_model import EstimatedModel, resolve_parameters
from macrorace.equations.estimation.tables import diagnostic_table, parameter_table
from macrorace.equations.simulation.paths import Mode, aligned, simulate, starting_paths
from macrorace.equations.simulation.prediction import predict
from macrorace.equations.simulation.shocks import respond, respond_around
from macrorace.equations.simulation.stochastic import equation_sources, failure_notes, solve_draws
from macrorace.equations.solver.stability import roots
from macrorace.equations.solver.system import Paths
from macrorace.language.model import MAX_QUARTERS
from macrorace.spec import Forecast, InputError, Response, Scenario, UnsupportedError
from macrorace.toolkit.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Fit:
    """A model estimated on one window. `EquationModel.fit` makes it; it never changes.

    Attributes:
        options: The value of every option.
        published: Whether it has the paper's coefficients.
        notes: What was dropped, restricted or filled in.

    Examples:
        >>> import pathlib
        >>> from macrorace.equations import EquationModel
        >>> _ = pathlib.Path("rate.model").write_text("constant b = 0.5\\nSTN = b*STN(-1)")
        >>> data = pd.DataFrame({"STN": [8.0, 4.0]}, pd.period_range("2000Q1", "2000Q2", freq="Q"))
        >>> fit = EquationModel("rate.model").fit(data)
        >>> fit.forecast(2).paths["STN"].tolist()
        [2.0, 1.0]
        >>> fit.with_coefficients({"b": 1}).simulate("2000Q2", "2000Q3")["STN"].tolist()
        [8.0, 8.0]
    """

    _estimated: EstimatedModel = field(repr=False)
    options: Mapping[str, Any]
    published: bool
    notes: tuple[str, ...]
    # The solved paths of a forecast, if scenarios are to deviate from that.
    _around: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def origin(self) -> pd.Period:
        """The last period of the history."""
        return self._estimated.origin

    @property
    def endogenous(self) -> tuple[str, ...]:
        """The variables that have an equation."""
        return self._estimated.model.endogenous

    @property
    def exogenous(self) -> tuple[str, ...]:
        """The variables that the model takes as given."""
        return self._estimated.model.exogenous

    @property
    def history(self) -> pd.DataFrame:
        """Every variable over the window, derived ones included."""
        names = self._estimated.model.variables
        return pd.DataFrame(self._estimated.values, self._estimated.index, names, copy=True)

    @property
    def coefficients(self) -> dict[str, float]:
        """The constants, and the coefficients keyed as `equation.coefficient`."""
        return {
            name: value for name, value in self._estimated.coefficients.items() if "#" not in name
        }

    def parameters(self) -> pd.DataFrame:
        """Each coefficient with its standard error, published value, status and sample."""
        return parameter_table(self._estimated)

    def diagnostics(self) -> pd.DataFrame:
        """Fit and residual tests of each estimated equation."""
        return diagnostic_table(self._estimated)

    def with_coefficients(self, values: Mapping[str, float]) -> "Fit":
        """A copy with these `values`, by name. Nothing is estimated or derived again."""
        resolved = resolve_parameters(self._estimated.model, values)
        request = self._estimated.request
        request = replace(request, parameters={**request.parameters, **resolved})
        estimated = replace(self._estimated, request=request).with_coefficients(resolved)
        return replace(self, _estimated=estimated)

    def add_factors(self, data: pd.DataFrame | None = None) -> pd.DataFrame:
        """The add-factors with which the equations reproduce the history, or the paths `data`."""
        estimated, names = self._estimated, list(self.endogenous)
        if data is None:
            return pd.DataFrame(estimated.residuals, estimated.index, names, copy=True)
        paths = starting_paths(estimated, data, estimated.origin)
        rows = paths.rows(pd.PeriodIndex(data.index))
        return pd.DataFrame(paths.residuals(rows), data.index, names)

    def simulate(
        self,
        start: str | pd.Period,
        end: str | pd.Period,
        *,
        data: pd.DataFrame | None = None,
        mode: Mode = "dynamic",
        add_factors: pd.DataFrame | None = None,
        hold: pd.DataFrame | None = None,
        only: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Solve the model from `start` to `end`, and return every variable in model units.

        Args:
            start, end: The first and last period.
            data: Gives lags, exogenous paths, the first guess and the terminal reference. By
                default the history, carried on by the projection rules.
            mode: `dynamic` uses solved lags and leads; `static` takes them from the data;
                `single` solves each equation with all other variables from the data.
            add_factors: A column for each equation; zero where absent.
            hold: Paths to impose. An endogenous variable's add-factor gives way.
            only: Solve just the equations of these variables, and keep the others as they are.
        """
        estimated = self._estimated
        paths, rows = self._paths(start, end, data)
        with estimated.explaining():
            values = simulate(estimated, paths, rows, mode, add_factors, hold, estimated.mask(only))
        return pd.DataFrame(values, paths.periods(rows), estimated.model.variables)

    def stochastic_simulation(
        self,
        start: str | pd.Period,
        end: str | pd.Period,
        *,
        draws: int = 1000,
        seed: int = 0,
        errors: pd.DataFrame | None = None,
        data: pd.DataFrame | None = None,
        add_factors: pd.DataFrame | None = None,
        variables: Sequence[str] | None = None,
    ) -> Forecast:
        """Solve the nonlinear model once for each draw of its errors, in model units.

        Args:
            start, end, data, add_factors: As in a dynamic `simulate`.
            draws, seed: How many paths to draw, and from which seed.
            errors: A column for each equation to shock. Its rows are centred, drawn with
                replacement and added to the add-factors, each as a surprise. By default, the
                recent errors of the behavioural equations.
            variables: Those to return; by default the endogenous ones.

        Returns:
            The solution without errors as `paths`, and the `draws`. A draw that has no solution is
            NaN, and the `notes` count these.

        Examples:
            >>> import pathlib
            >>> from macrorace.equations import EquationModel
            >>> _ = pathlib.Path("floor.model").write_text("X = 0\\nidentity Y = max(X, 0)")
            >>> quarters = pd.period_range("2000Q1", "2000Q2", freq="Q")
            >>> data = pd.DataFrame({"X": [-1.0, 1.0]}, quarters)
            >>> fit = EquationModel("floor.model").fit(data)
            >>> result = fit.stochastic_simulation("2000Q3", "2000Q4", variables=["Y"])
            >>> result.draws.shape, result.draws.mean().round(1).item()
            ((1000, 2, 1), 0.5)
        """
        if draws < 1:
            raise InputError("A stochastic simulation needs at least one draw.")
        estimated = self._estimated
        names, columns = self._columns(variables)
        paths, rows = self._paths(start, end, data)
        sources, reference = equation_sources(estimated, errors), paths.values.copy()
        with estimated.explaining():
            centre = simulate(
                estimated, paths, rows, "dynamic", add_factors, None, estimated.mask(None)
            )
        sample = solve_draws(
            paths, rows, reference, sources, sources.sample(len(rows), draws, seed), columns
        )
        frame = pd.DataFrame(centre[:, columns], paths.periods(rows), names)
        return Forecast(frame, draws=sample, notes=failure_notes(sample, "are NaN"))

    def forecast(
        self,
        horizon: int,
        *,
        conditions: pd.DataFrame | None = None,
        judgement: pd.DataFrame | None = None,
        draws: int = 0,
        seed: int = 0,
        variables: Sequence[str] | None = None,
    ) -> Forecast:
        """Return a forecast in the data's units.

        Args:
            horizon: How many periods after the origin.
            conditions: Paths to impose after the origin, missing where a variable is free.
            judgement: Add-factors after the origin, with a column for each behavioural variable.
            draws, seed: How many paths to draw around the forecast, and from which seed.
            variables: Those to return; by default the endogenous ones.
        """
        estimated = self._estimated
        most = self.options["span"] if estimated.system.forward else MAX_QUARTERS
        if not 1 <= horizon <= most:
            advice = ", the model's span" if estimated.system.forward else ""
            raise InputError(f"The horizon must be from 1 to {most}{advice}.")
        names = self._columns(variables)[0]
        imposed = self._conditions(conditions, most)
        add_factors = self._judgement(judgement, most)
        result = predict(estimated, horizon, imposed, names, draws, seed, add_factors)
        return replace(result, state=replace(self, _around=result.state))

    def shock(
        self,
        scenario: Scenario,
        *,
        baseline: pd.DataFrame | None = None,
        only: Sequence[str] | None = None,
    ) -> Response:
        """Return deviations from a baseline, from the period after the origin.

        Args:
            scenario: The changes. Its settings and the file's channels are not applied:
                `EquationModel.shock` does that.
            baseline: Paths to deviate from; by default the forecast.
            only: As in `simulate`.
        """
        if not 1 <= scenario.quarters <= MAX_QUARTERS:
            raise InputError(f"A scenario has from 1 to {MAX_QUARTERS:,} periods.")
        with self._estimated.explaining():
            if self._around is not None and baseline is None:
                return respond_around(self._estimated, scenario, self._around)
            return respond(self._estimated, scenario, baseline, self._estimated.mask(only))

    def roots(self, only: Sequence[str] | None = None) -> Array:
        """Moduli of the roots of the model linearised at the origin, largest first.

        With leads, the roots that expectations remove, one for each lead, are left out. `only` is
        as in `simulate`.
        """
        found = roots(self._estimated.paths(self.origin), self._estimated.mask(only))
        return found.moduli[found.forward :]

    def _columns(self, variables: Sequence[str] | None) -> tuple[list[str], Indices]:
        names = list(self.endogenous if variables is None else variables)
        return names, np.array([self._estimated.column(name) for name in names], dtype=np.intp)

    def _paths(
        self, start: str | pd.Period, end: str | pd.Period, data: pd.DataFrame | None
    ) -> tuple[Paths, Indices]:
        first, last = self._period(start), self._period(end)
        if not 0 <= last.ordinal - first.ordinal < MAX_QUARTERS:
            raise InputError(f"A simulation runs forward, for up to {MAX_QUARTERS:,} periods.")
        paths = starting_paths(self._estimated, data, last)
        if paths.row(first) < paths.system.lags:
            raise InputError(f"The data start after {first}.")
        return paths, np.arange(paths.row(first), paths.row(last) + 1)

    def _conditions(self, conditions: pd.DataFrame | None, periods: int) -> dict[str, Array]:
        if conditions is None or conditions.empty:
            return {}
        index = pd.period_range(self.origin + 1, periods=periods)
        paths = aligned(conditions, index, "The conditions")
        if conditions[conditions.index <= self.origin].notna().to_numpy().any():
            raise InputError(f"Conditions must start after the origin, {self.origin}.")
        for name in paths:
            if name not in self._estimated.scales:
                model = self._estimated.model.name
                raise UnsupportedError(f"{model} has no variable '{name}' to hold to a path.")
        return paths

    def _judgement(self, judgement: pd.DataFrame | None, periods: int) -> dict[str, Array]:
        if judgement is None or judgement.empty:
            return {}
        index = pd.period_range(self.origin + 1, periods=periods)
        add_factors = aligned(judgement, index, "The add-factors")
        if judgement[judgement.index <= self.origin].notna().to_numpy().any():
            raise InputError(f"Judgement must start after the origin, {self.origin}.")
        return add_factors

    def _period(self, value: str | pd.Period) -> pd.Period:
        frequency = self._estimated.frequency
        try:
            return pd.Period(str(value), frequency.code)
        except ValueError:
            example = pd.Period("1999-01", frequency.code)
            raise InputError(f"'{value}' is not a {frequency.unit} such as {example}.") from None
