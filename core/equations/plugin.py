"""The plugin that a model file is, and that a subclass extends."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from macrorace.equations.analyses import residuals, steady_state, stochastic, tracking
from macrorace.equations.description import checked_options, description
from macrorace.equations.estimation.estimated_model import (
    EstimatedModel,
    fit_model,
    resolve_parameters,
)
from macrorace.equations.estimation.history import CausalHistory, columns_of
from macrorace.equations.estimation.regression import FitRequest
from macrorace.equations.fit import Fit
from macrorace.equations.simulation.judgement import past_residuals
from macrorace.equations.simulation.paths import data_baseline, period_index
from macrorace.equations.simulation.shocks import solved_periods, through_channels, with_own_names
from macrorace.equations.solver.stability import EXPLOSIVE, NotExaminedError
from macrorace.equations.solver.structure import FIRST_PERIOD, structure
from macrorace.language import open_model
from macrorace.language.model import MAX_QUARTERS
from macrorace.spec import (
    Description,
    Estimate,
    Forecast,
    InputError,
    Note,
    Response,
    Scale,
    Scenario,
    Solution,
)
from macrorace.spec.errors import unknown
from macrorace.spec.wording import listing
from macrorace.toolkit.arrays import Array

_MIN_PERIODS_PRESENT = 20
_BIAS_PERIODS, _BIAS_DEVIATIONS = 8, 2


class EquationModel:
    """A system of equations in a `.model` file, with every hook of a plugin.

    It reads the file once and carries the text. A subclass may override `prepare`, `baseline` and
    `long_run`, extend `describe`, and add other hooks. The hooks take and return what
    `macrorace.spec.hooks` says.

    Args:
        path: The model file.

    Examples:
        >>> import pathlib
        >>> _ = pathlib.Path("grow.model").write_text("Y = b*Y(-1)\\n  coefficients b")
        >>> model = EquationModel("grow.model")
        >>> model.describe().needs
        ('Y',)
        >>> index = pd.period_range("2000Q1", periods=6, freq="Q")
        >>> model.fit(pd.DataFrame({"Y": 2.0 ** np.arange(6)}, index)).parameters().iloc[:, :3]
          equation parameter  estimate
        0        Y         b       2.0
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._file = open_model(path, linear=False)

    def prepare(
        self, data: pd.DataFrame, options: Mapping[str, Any]
    ) -> tuple[pd.DataFrame, Sequence[str]]:
        """Return `data` with columns that the file cannot derive under `options`, and notes.

        Under `--paper`, a paper that needs no data gives an empty frame; return a stylised
        history then. Leave `data` unchanged.
        """
        return data, ()

    def baseline(self, fit: Fit, quarters: int) -> pd.DataFrame | None:
        """Return the paths from which shocks deviate, for `quarters` after the origin of `fit`.

        They may start earlier, and need not solve the model. Variables that they lack are derived
        or projected. None stands for the model's own forecast.
        """
        return None

    def long_run(self, fit: Fit, periods: int) -> pd.DataFrame | None:
        """Return the exogenous paths under which the analysis `steady_state` simulates `fit`.

        The simulation starts in their first period, and they must run for `periods` after the
        origin. None stands for the file's projection rules, and flat paths where it has none.
        """
        return None

    def with_options(self, fit: Fit, options: Mapping[str, Any]) -> Fit:
        """Return `fit` made again from the same data, with these `options` changed."""
        changed = {**fit.options, **options}
        if changed == fit.options:
            return fit
        return self._fit(replace(fit._estimated.request, options=changed))

    def fit(
        self,
        data: pd.DataFrame,
        *,
        options: Mapping[str, Any] | None = None,
        parameters: Mapping[str, float] | None = None,
        published: bool = False,
    ) -> Fit:
        """Estimate the model on all of `data`, and return the `Fit`.

        Args:
            data: Series in data units, on a gapless `PeriodIndex`.
            options: Values for the options that `describe` lists.
            parameters: Values to hold, by constant, coefficient or `equation.coefficient`.
            published: Whether coefficients take their published values, where they have any.
        """
        return self._fit(FitRequest(data.copy(), options or {}, parameters or {}, published))

    def describe(self) -> Description:
        """Return the model's name, series, options and scenarios."""
        reader = self._file.reader
        least, most = self._file.model({}), self._file.model({}, reader.optional_series)
        about = description(least, most)
        # A file's own option keeps its name, even if the engine has since taken it.
        built_in = {n: option for n, option in about.options.items() if n not in reader.options}
        return replace(about, options={**reader.options, **built_in})

    def estimate(
        self,
        data: pd.DataFrame,
        targets: tuple[str, ...],
        scale: Scale,
        options: Mapping[str, Any],
        parameters: Mapping[str, float],
        published: bool,
    ) -> Estimate:
        """The hook for `fit`, with the `targets` to forecast and the data's `scale`."""
        scale = scale or Scale({})
        request = FitRequest(data.copy(), options, parameters, published, scale.transforms, targets)
        fit = self._fit(
            replace(request, in_per_cent=scale.in_per_cent, first_period=scale.first_period)
        )
        return Estimate(
            fit, parameters=fit.parameters, diagnostics=fit.diagnostics, notes=fit.notes
        )

    def solve(self, estimate: Estimate) -> Solution:
        """Return the size and the largest root of the model in `estimate`."""
        fit: Fit = estimate.state
        estimated, system = fit._estimated, fit._estimated.system
        kinds = [equation.kind for equation in estimated.model.equations.values()]
        details: dict[str, float | int | str] = {
            "behavioural_equations": kinds.count("equation"),
            "identities": kinds.count("identity"),
            "exogenous_variables": len(fit.exogenous),
            "method": "stacked-time Newton" if system.forward else "block Newton",
            "longest_lag": system.lags,
            "longest_lead": system.leads,
        }
        solution = Solution(fit, details=details, residuals=partial(past_residuals, estimated))
        try:
            found = estimated.roots
        except NotExaminedError as reason:
            return replace(solution, notes=(str(reason),))
        details["largest_root"] = found.largest
        if found.carriers:
            details["explosive_root_in"] = listing(found.carriers)
        if found.cycle:
            details["explosive_cycle_periods"] = round(found.cycle)
        notes: tuple[str, ...] = ()
        if found.fault:
            notes = (Note("unstable", "", found.fault),)
        return replace(solution, stable=found.largest < EXPLOSIVE, details=details, notes=notes)

    def derive(self, data: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
        """Return the variables that `data` lack, and that the file builds under `options`.

        Only current and past data count, so nothing here uses `hp`, `mean`, `at`, a lead or an
        estimated coefficient. Nor is `prepare` called, since it may read the whole sample.
        """
        index = period_index(data, self.describe().frequencies, "The data")
        columns = columns_of(data)
        model = self._file.model(options, columns)
        known = model.parameter_values({})
        known[FIRST_PERIOD] = float(index[0].ordinal)
        for equation in model.regressions.values():
            known |= equation.fixed
        history = CausalHistory(structure(model), index, columns, known)
        derived = history.available(name for name in model.variables if name not in columns)
        return pd.DataFrame(derived, index).dropna(axis="columns", how="all")

    def forecast(
        self,
        solution: Solution,
        horizon: int,
        conditions: pd.DataFrame | None = None,
        draws: int = 0,
        seed: int = 0,
        judgement: pd.DataFrame | None = None,
    ) -> Forecast:
        """The hook for `Fit.forecast`, which it calls on the `solution` for the targets."""
        fit: Fit = solution.state
        known, about = fit._estimated.scales, self.describe()
        unused = []
        if conditions is not None:
            unused = [n for n in about.exogenous if n in conditions and n not in known]
            conditions = conditions.drop(columns=unused)
        asked = fit._estimated.request.targets
        targets = asked or about.forecasts or fit.endogenous
        kept = [name for name in targets if name in known]
        result = fit.forecast(
            horizon,
            conditions=conditions,
            judgement=judgement,
            draws=draws,
            seed=seed,
            variables=kept,
        )
        absent = [name for name in asked if name not in known]
        reason = "With these data and options the model has no such variable."
        notes = tuple(f"{n} is not in the model here, so its path is ignored." for n in unused)
        if fit.published:
            notes += _bias_notes(fit._estimated)
        return replace(result, failures=dict.fromkeys(absent, reason), notes=result.notes + notes)

    def shock(
        self, solution: Solution, scenario: Scenario, baseline: pd.DataFrame | None = None
    ) -> Response:
        """Return `Fit.shock` of the `solution`, with the `scenario`'s settings and channels.

        A `baseline` holds data for periods after the origin, and replaces the model's own.
        """
        fit: Fit = solution.state
        options = {**fit.options, **scenario.settings}
        notes: tuple[str, ...] = ()
        around = fit._around
        if options != fit.options:
            fit = replace(
                self._fit(replace(fit._estimated.request, options=options)), _around=around
            )
            chosen = ", ".join(f"{name}={value}" for name, value in scenario.settings.items())
            notes = (f"Whatever the options, {scenario.name} runs with {chosen}.",)
        scenario = with_own_names(fit._estimated, scenario)
        own = {(s.name, *(c.variable for c in s.changes)) for s in self.describe().scenarios}
        if (scenario.name, *(change.variable for change in scenario.changes)) not in own:
            scenario = through_channels(fit._estimated, scenario)
        if baseline is not None:
            fit, paths, said = self._on_data(fit, scenario, baseline)
        elif around is not None:
            paths, said = None, ()
        else:
            periods = min(solved_periods(fit._estimated, scenario), MAX_QUARTERS)
            paths, said = self.baseline(fit, periods + fit._estimated.system.leads), ()
        response = fit.shock(scenario, baseline=paths)
        return replace(response, notes=notes + said + response.notes)

    def analyse(self, solution: Solution, name: str, seed: int = 0) -> pd.DataFrame:
        """Return the table `name` for `solution`, with its chart; any draws are from `seed`."""
        fit: Fit = solution.state
        estimated = fit._estimated
        if name == "tracking":
            return tracking.tracking(estimated)
        if name == "residuals":
            return residuals.residuals(estimated)
        if name == "stochastic_simulation":
            return stochastic.stochastic_simulation(estimated, seed)
        if name == "steady_state":
            periods = steady_state.simulated_periods(estimated)[1] + estimated.system.leads
            return steady_state.steady_state(estimated, self.long_run(fit, periods))
        raise unknown("analysis", name, self.describe().analyses)

    def _on_data(
        self, fit: Fit, scenario: Scenario, rows: pd.DataFrame
    ) -> tuple[Fit, pd.DataFrame | None, tuple[str, ...]]:
        """The fit with a span that the data's `rows` can cover, its baseline, and notes."""
        estimated, request = fit._estimated, fit._estimated.request
        period_index(rows, [estimated.frequency], "The baseline", gapless=False)
        rows, leads = rows[rows.index > fit.origin].dropna(how="all"), estimated.system.leads
        if rows.empty:
            raise InputError(
                f"The data hold no baseline after {fit.origin}. Give an earlier origin."
            )
        span = min(fit.options["span"], rows.index.max().ordinal - fit.origin.ordinal - leads)
        estimated = replace(
            estimated, request=replace(request, options={**fit.options, "span": span})
        )
        periods = min(solved_periods(estimated, scenario), MAX_QUARTERS) + leads
        index = pd.period_range(estimated.index[0], fit.origin + periods)
        data = self.prepare(pd.concat([request.data, rows]).reindex(index), fit.options)[0]
        return replace(fit, _estimated=estimated), *data_baseline(estimated, data, periods)

    def _fit(self, request: FitRequest) -> Fit:
        about = self.describe()
        options = checked_options(about.options, request.options)
        data, notes = self.prepare(request.data, options)
        index = period_index(data, about.frequencies, "The data")
        columns, optional = columns_of(data), self._file.reader.optional_series
        model = self._file.model(options, [n for n in optional if _is_present(columns.get(n))])
        parameters = resolve_parameters(model, request.parameters)
        request = replace(request, options=options, parameters=parameters)
        estimated = fit_model(model, index, columns, request)
        remarks = [note for name in model.regressions for note in estimated.results[name].notes]
        notes = (*notes, *model.notes, *remarks)
        if early := [n for n in model.variables if n in columns and np.isnan(columns[n][-1])]:
            last = f"the last {estimated.frequency.unit}s of {listing(early)}"
            notes += (f"The model fills in {last}, which the data lack.",)
        if idle := [n for n in parameters if "." in n and n not in estimated.system.coefficients]:
            notes += (f"No simulated equation holds {', '.join(idle)}.",)
        return Fit(estimated, options, request.published, notes)


def _is_present(values: Array | None) -> bool:
    if values is None:
        return False
    return bool(np.isfinite(values[-1]) and np.isfinite(values).sum() >= _MIN_PERIODS_PRESENT)


def _bias_notes(estimated: EstimatedModel) -> tuple[str, ...]:
    """Published intercepts suit the paper's units and years, and a forecast shows it."""
    biased, periods = [], _BIAS_PERIODS
    for number, (name, equation) in enumerate(estimated.model.equations.items()):
        errors = estimated.innovations(number)
        errors = errors[np.isfinite(errors)][-periods:]
        judged = equation.coefficients and len(errors) == periods
        if judged and abs(errors.mean()) > max(_BIAS_DEVIATIONS * errors.std(), 1e-9):
            biased.append(name)
    if not biased:
        return ()
    return (
        f"With the published coefficients, the equations for {', '.join(biased)} have missed to "
        f"one side for {periods} {estimated.frequency.unit}s, and the forecast inherits that bias.",
    )
