"""Responses to a scenario, with posterior bands."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.spec import ModelError, Note, Response, Scenario
from macrorace.spec.results import ResponseUnit
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.sizes import SizesPosterior
from macrorace.statespace.simulation.scenario_paths import LinearScenario, linear_scenario
from macrorace.statespace.solver.policy import Policy
from macrorace.toolkit.arrays import Array

_UNITS = (
    "Data names are in common units: per cent, or points at annual rates. The model's own "
    "variables are in the units of its equations. Period 1 is the impact."
)
_SOURCES = {
    "mcmc": "Metropolis-Hastings",
    "nuts": "the No-U-Turn Sampler",
    "": "the normal approximation at the mode",
}
_OWN: ResponseUnit = "level"


def respond(fit: PosteriorFit, scenario: Scenario, seed: int, *, bands: bool = True) -> Response:
    """A scenario in data names shows the data series. Any other shows the model's variables, and
    unless the model is someone else's, the series too."""
    model, linear = fit.model, linear_scenario(fit, scenario)
    in_data_names = bool(model.series) and all(c.variable in model.series for c in scenario.changes)
    series = model.series if in_data_names or not model.written.calibrated else ()
    variables = [] if in_data_names else [name for name in model.variables if name not in series]
    columns = [model.columns[name] for name in variables]
    units = _units(fit, series) | dict.fromkeys(variables, _OWN)

    def deviations(policy: Policy, linear: LinearScenario = linear) -> Array:
        path, outputs = linear.run(policy)
        return np.hstack([*(outputs[name] for name in series), path[:, columns]])

    def frame(values: Array) -> pd.DataFrame:
        quarters = pd.RangeIndex(1, scenario.quarters + 1, name="quarter")
        # Rounding noise would print as 1e-17, and as -0.
        digits = 14 - min(int(np.log10(abs(values).max() or 1)), 0)
        return pd.DataFrame(values.round(digits) + 0.0, index=quarters, columns=list(units))

    policy = fit.policy
    central = deviations(policy)
    notes = [*([_UNITS] if series and variables else []), *_holds(linear)]
    with suppress(ModelError):
        if linear.announced and any(move.holds for move in linear.moves):
            by_surprise = deviations(policy, replace(linear, announced=False))
            if (central * by_surprise).sum() < 0:
                notes.append(
                    "Announcing the path reverses the response, which linear models are known to "
                    "do when a rate is pegged for long. The option holds=surprise avoids it."
                )
    # Where only the sizes of shocks are uncertain, only a change in standard deviations is.
    sized = any(change.unit == "std" for change in scenario.changes)
    certain = isinstance(fit.posterior, SizesPosterior) and not sized
    as_mean = fit.at_mean and model.written.workflow.mean_responses
    needs_draws = (bands or as_mean) and not certain
    paths = []
    try:
        for point in fit.parameter_draws(seed) if needs_draws else ():
            with suppress(ModelError):  # the posterior is zero there
                paths.append(deviations(fit.posterior.solve(point)))
    except ModelError as error:
        notes.append(Note("band", "", f"There is no band. {error}"))
    lower = upper = None
    if paths:
        source = _SOURCES[fit.summary.chains.method if fit.summary else ""]
        text = f"The 90% band is from {len(paths)} posterior draws, by {source}."
        notes.append(Note("band", "", text))
        lower, upper = map(frame, np.quantile(paths, [0.05, 0.95], axis=0))
        if as_mean:
            central = np.mean(paths, axis=0)
            notes.append("As bayesian_irf asks, the response is the mean of those of the draws.")
    return Response(frame(central), lower=lower, upper=upper, units=units, notes=tuple(notes))


def respond_around(fit: PosteriorFit, scenario: Scenario) -> Response:
    """The response of every series and variable, with no band. It is the same at any baseline."""
    model = fit.model
    linear = linear_scenario(fit, scenario)
    path, outputs = linear.run(fit.policy)
    deviations = {name: path[:, model.columns[name]] for name in model.variables}
    units = dict.fromkeys(deviations, _OWN) | _units(fit, model.series)
    for name in model.series:
        deviations[name] = outputs[name][:, 0]
    quarters = pd.RangeIndex(1, scenario.quarters + 1, name="quarter")
    return Response(pd.DataFrame(deviations, quarters), units=units, notes=tuple(_holds(linear)))


def _units(fit: PosteriorFit, series: tuple[str, ...]) -> dict[str, ResponseUnit]:
    observables = fit.model.observables
    logged = dict(zip(observables.series, observables.logged, strict=True))
    return {name: "percent" if logged.get(name, True) else "points" for name in series}


def _holds(linear: LinearScenario) -> Iterator[str]:
    unit = linear.fit.model.written.frequency.unit
    how = "announced values of" if linear.announced else f"a fresh surprise each {unit} in"
    for move in linear.moves:
        if move.holds and not move.exogenous:
            shock = linear.fit.model.system.shocks[move.shock]
            yield (
                f"{move.path.change.variable} is held to {unit} {move.end} by {how} {shock}, and "
                "then follows its equation."
            )
