"""The plugin that a DSGE model file becomes.

Hooks import the numerical modules when they run, so that listing a model does not load numba.
"""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from macrorace.language import Model, open_model
from macrorace.language.workflow import ControlledPaths
from macrorace.spec import (
    Change,
    Description,
    Estimate,
    Forecast,
    InputError,
    Paper,
    Response,
    Scale,
    Scenario,
    Solution,
)
from macrorace.spec.errors import unknown
from macrorace.spec.view import Shown
from macrorace.statespace.compiled import compile_model
from macrorace.statespace.estimation.observables import observables_of
from macrorace.statespace.settings import StateSpaceSettings

_ANALYSES = {
    "steady_state": "The level of each variable when nothing moves",
    "moments": "Each variable's mean, variance and autocorrelations",
    "correlations": "The correlation of each variable with each other",
    "variance_shares": "Each shock's share of the whole variance",
    "variance_decomposition": "Each shock's share of forecast-error variance, 1 to 101 steps ahead",
    "simulation": "A path of every variable under random shocks",
    "historical_decomposition": "What each smoothed shock has added to each variable",
    "smoothed": "Every variable and innovation, given the whole window",
    "smoothed_bands": "The same, with 90% bands for the uncertainty of states and parameters",
    "observables": "The observed variables, split into trend and what the model explains",
    "cross_covariances": "The data's covariances at lags to 20, beside the model's with bands",
    "comparison": "Marginal likelihood and fit against VARs and Minnesota BVARs",
    "posterior": "Each parameter's posterior, drawn beside its prior",
    "mode_check": "The posterior and the likelihood along each parameter, around the mode",
    "draws": "1,000 posterior draws, with method=nuts or mcmc; drawn as the chains' traces",
}
_CONTROLLED = {"conditional_forecast": "The file's forecast with paths held by chosen shocks"}
_WITHOUT_DATA = (
    *("steady_state", "moments", "correlations", "variance_shares", "variance_decomposition"),
    "simulation",
)


def _needs_data(model: Model, analysis: str) -> bool:
    if analysis in _CONTROLLED:
        asked = model.workflow.controlled
        return isinstance(asked, ControlledPaths) and asked.from_data
    return analysis not in _WITHOUT_DATA


def _shown(model: Model) -> Shown:
    workflow = model.workflow
    return Shown(
        variables=workflow.variables,
        scenarios=workflow.shocks,
        periods=None if model.scenarios else workflow.response_periods,
        targets=workflow.forecast,
        horizon=workflow.horizon,
    )


def _own_data(model: Model) -> pd.DataFrame:
    assert model.data is not None
    try:
        return model.data()
    except InputError as error:
        advice = "Without --paper and method, shock and the moments use the calibration."
        raise InputError(f"{error} {advice}") from None


def _impulse(model: Model, shock: str) -> Scenario:
    if (size := model.impulses.get(shock)) is None:
        return Scenario(shock, (Change(shock, 1.0, "std"),), summary="One standard deviation")
    return Scenario(shock, (Change(shock, size, "points"),), summary=f"An innovation of {size:g}")


class LinearModel:
    """A complete plugin, from a model file with a `linear` statement or a Dynare file.

    The file is read once, here, and the object carries its text. A mistake in it raises an
    `InputError` with file, line and cause. Subclass it to add a paper, analyses or a replication.
    The hooks take and return what `macrorace.spec.hooks` says.

    Args:
        path: The model file.
        options: Macro variables of a Dynare file, as `define.NAME`, and MMB's `rule`, to read it
            with.

    Examples:
        >>> import pathlib
        >>> text = "linear\\nvariables x\\nshock e std 1\\nx = 0.5*x(-1) + e"
        >>> _ = pathlib.Path("decay.model").write_text(text)
        >>> model = LinearModel("decay.model")
        >>> solution = model.solve(model.estimate(pd.DataFrame(), (), Scale({}), {}, {}, False, 0))
        >>> (impulse,) = model.describe().scenarios
        >>> model.shock(solution, impulse, seed=0).deviations["x"].tolist()[:3]
        [1.0, 0.5, 0.25]
    """

    def __init__(
        self, path: str | os.PathLike[str], options: Mapping[str, Any] | None = None
    ) -> None:
        self._file = open_model(path, linear=True, options=options)
        # Published models come by the hundred, and most of those that are listed are never run.
        if not (model := self._file.model({})).calibrated:
            compile_model(model)

    def describe(self) -> Description:
        """Return the model's name, series, options, scenarios and analyses."""
        model = self._file.model({})
        observables = observables_of(model.observations)
        variables = model.report or model.endogenous
        return Description(
            model.name,
            kind="dsge",
            summary=model.title,
            citation=model.citation,
            needs=observables.series,
            forecasts=observables.own,
            variables=tuple(name for name in variables if name not in observables.series),
            exogenous=observables.given,
            adjustable=tuple(model.shocks),
            frequencies=(model.frequency.value,),
            options={**self._file.reader.options, **StateSpaceSettings.of(model).as_options()},
            scenarios=model.scenarios or tuple(_impulse(model, shock) for shock in model.shocks),
            analyses=_ANALYSES if model.workflow.controlled is None else _ANALYSES | _CONTROLLED,
            hint="--paper runs it on the file's own data." if model.paper else "",
            shown=_shown(model),
            paper=Paper(options=model.paper) if model.data or model.calibrated else None,
            calibrated=model.calibrated,
        )

    def estimate(
        self,
        data: pd.DataFrame,
        targets: tuple[str, ...],
        scale: Scale,
        options: Mapping[str, Any],
        parameters: Mapping[str, float],
        published: bool,
        seed: int,
    ) -> Estimate:
        """Return the posterior mode, and with `method=nuts` or `method=mcmc` draws around it.

        Args:
            data, targets, scale: The window, the series to forecast, and their units.
            options: Values for the options that `describe` lists.
            parameters: Values to hold, by name.
            published: Whether to use the file's values, and not the mode. For a Dynare file that
                has data of its own, a `method` that is given comes first.
            seed: For random starts and for the chains.
        """
        from macrorace.statespace.estimation.fit import fit_model

        written = self._file.model(options, data.columns)
        if written.foresight and not self._file.model({}).foresight:
            raise written.position.error("With these options, this is a perfect-foresight model.")
        model, prefix = compile_model(written), f"{written.name}."
        settings = self._settings(written, options)
        if written.data and (settings.method != "auto" or settings.store):
            published = False
        sample: pd.DataFrame | None = data
        if data.empty and written.calibrated:
            sample = None
            if written.data and not published:
                sample = _own_data(written)
                settings = settings.for_own_data(written)
        fit = fit_model(
            model,
            sample,
            targets=targets,
            scale=scale,
            settings=settings,
            held={name.removeprefix(prefix): value for name, value in parameters.items()},
            published=published,
            seed=seed,
        )
        return Estimate(
            fit, parameters=fit.parameters, diagnostics=fit.diagnostics, notes=fit.notes()
        )

    def _settings(self, model: Model, options: Mapping[str, Any]) -> StateSpaceSettings:
        """Options arrive filled in with the usual variant's values, which another may not share."""
        usual = StateSpaceSettings.of(self._file.model({}))
        chosen = StateSpaceSettings.of(model)
        # The file and a subclass may have options of their own.
        return chosen.changed({k: v for k, v in options.items() if v != vars(usual).get(k, v)})

    def solve(self, estimate: Estimate) -> Solution:
        """Return the size and the roots of the stable solution at `estimate`."""
        from macrorace.statespace.simulation.judgement import past_shocks

        policy = estimate.state.policy
        system, (backward, forward) = policy.system, policy.roots
        details: dict[str, float | int | str] = {
            "solution": "unique and stable",
            "equations": len(system.variables),
            "lagged_variables": len(system.lagged),
            "forward_looking_variables": len(system.led),
            "shocks": len(estimate.state.model.shocks),
            "largest_root": float(backward.max(initial=0)),
        }
        if forward.max(initial=0) > 1e-8:
            details["smallest_explosive_root"] = float(1 / forward.max())
        residuals = partial(past_shocks, estimate.state)
        return Solution(estimate.state, stable=True, details=details, residuals=residuals)

    def forecast(
        self,
        solution: Solution,
        horizon: int,
        conditions: pd.DataFrame | None,
        draws: int,
        seed: int,
        judgement: pd.DataFrame | None = None,
    ) -> Forecast:
        """Forecast `solution` to `horizon` with `conditions`, `judgement`, `draws` and `seed`."""
        from macrorace.statespace.simulation.forecasting import predict

        return predict(solution.state, horizon, conditions, draws, seed, judgement)

    def shock(
        self, solution: Solution, scenario: Scenario, seed: int, bands: bool = True
    ) -> Response:
        """Return the response of `solution` to `scenario`, with any `bands` drawn from `seed`."""
        from macrorace.statespace.simulation.judgement import AroundForecast
        from macrorace.statespace.simulation.responses import respond, respond_around

        if isinstance(solution.state, AroundForecast):
            return respond_around(solution.state.fit, scenario)
        return respond(solution.state, scenario, seed, bands=bands)

    def analyse(self, solution: Solution, name: str, seed: int) -> pd.DataFrame:
        """Return the table `name` for `solution`, one of those that `describe` lists."""
        from macrorace.statespace.simulation.analyses import TABLES

        if name not in TABLES:
            raise unknown("analysis", name, self.describe().analyses)
        fit = solution.state
        written = fit.model.written
        if fit.window is not None or not written.data or not _needs_data(written, name):
            return TABLES[name](fit, seed)
        own = fit.on_own_data(seed)
        table = TABLES[name](own, seed)
        notes = ["This is on the file's own data, as with --paper.", *own.notes()]
        table.attrs["notes"] = (*notes, *table.attrs.get("notes", ()))
        return table
