"""The plugin that a DSGE model file becomes.

Hooks import the numerical modules when they run, so that listing a model does not load numba.
"""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from macrorace.language import Model, open_model
from macrorace.spec import (
    Change,
    Description,
    Estimate,
    Forecast,
    Paper,
    Response,
    Scale,
    Scenario,
    Solution,
)
from macrorace.spec.errors import unknown
from macrorace.statespace.compiled import compile_model
from macrorace.statespace.estimation.observables import observables_of
from macrorace.statespace.settings import StateSpaceSettings

_ANALYSES = {
    "steady_state": "The level of each variable when nothing moves",
    "variance_decomposition": "Each shock's share of forecast-error variance, 1 to 101 steps ahead",
    "historical_decomposition": "What each smoothed shock has added to each variable",
    "smoothed": "Every variable and innovation, given the whole window",
    "observables": "The observed variables, split into trend and what the model explains",
    "comparison": "Marginal likelihood and fit against VARs and Minnesota BVARs",
    "draws": "1,000 posterior draws, with method=mcmc",
}
_WITHOUT_DATA = ("steady_state", "variance_decomposition")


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
            analyses=_ANALYSES,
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
        """Return the posterior mode, and with the option `method=mcmc` draws around it.

        Args:
            data, targets, scale: The window, the series to forecast, and their units.
            options: Values for the options that `describe` lists.
            parameters: Values to hold, by name.
            published: Whether to use the file's values, and not the mode.
            seed: For random starts and for the chains.
        """
        from macrorace.statespace.estimation.fit import fit_model

        written = self._file.model(options, data.columns)
        if written.foresight and not self._file.model({}).foresight:
            raise written.position.error("With these options, this is a perfect-foresight model.")
        model, prefix = compile_model(written), f"{written.name}."
        sample: pd.DataFrame | None = data
        if data.empty and written.calibrated:
            sample = written.data() if written.data and not published else None
        fit = fit_model(
            model,
            sample,
            targets=targets,
            scale=scale,
            settings=self._settings(written, options, own_data=data.empty and sample is not None),
            held={name.removeprefix(prefix): value for name, value in parameters.items()},
            published=published,
            seed=seed,
        )
        return Estimate(
            fit, parameters=fit.parameters, diagnostics=fit.diagnostics, notes=fit.notes()
        )

    def _settings(
        self, model: Model, options: Mapping[str, Any], own_data: bool
    ) -> StateSpaceSettings:
        """Options arrive filled in with the usual variant's values, which another may not share."""
        usual, chosen = (
            StateSpaceSettings.of(each).changed(each.paper if own_data else {})
            for each in (self._file.model({}), model)
        )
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

    def shock(self, solution: Solution, scenario: Scenario, seed: int) -> Response:
        """Return the response of `solution` to `scenario`, with bands drawn from `seed`."""
        from macrorace.statespace.simulation.judgement import AroundForecast
        from macrorace.statespace.simulation.responses import respond, respond_around

        if isinstance(solution.state, AroundForecast):
            return respond_around(solution.state.fit, scenario)
        return respond(solution.state, scenario, seed)

    def analyse(self, solution: Solution, name: str, seed: int) -> pd.DataFrame:
        """Return the table `name` for `solution`, one of those that `describe` lists."""
        from macrorace.statespace.simulation import analyses

        if name not in _ANALYSES:
            raise unknown("analysis", name, self.describe().analyses)
        fit = solution.state
        if fit.window is None and fit.model.written.data and name not in _WITHOUT_DATA:
            fit = fit.on_own_data(seed)
        table: pd.DataFrame = getattr(analyses, name)(fit, seed)
        if fit is not solution.state:
            table.attrs["notes"] = ("This is on the file's own data, as it estimates the model.",)
        return table
