"""The tables of a solved model's steady state, moments and variance decompositions."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from macrorace.spec import Chart, ModelError, Note
from macrorace.spec.view import View
from macrorace.spec.wording import listing
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.simulation.covariances import Covariances, covariances, filter_name
from macrorace.statespace.simulation.tables import long_table, positions, presented, resting_levels
from macrorace.statespace.solver.policy import Policy
from macrorace.statespace.solver.steady import DRIFT
from macrorace.toolkit.arrays import Array

# Impact, and 4, 10 and 100 periods after it.
STEPS = (1, 5, 11, 101)
_LEAST_LAGS = 5
# A smaller variance is rounding.
_NO_VARIANCE = 1e-24
_BAND_DRAWS = 250


def steady_state(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    written = fit.model.written
    if np.isnan(fit.policy.steady_state).any():
        raise ModelError(DRIFT)
    rows = [written.endogenous.index(name) for name in fit.model.variables]
    levels = fit.policy.steady_state[rows]
    # Rounding noise would print as 1e-17, and as -0.
    levels = levels * (abs(levels) > 1e-14) + 0
    table = pd.DataFrame({"variable": fit.model.variables, "value": levels})
    return presented(table, Chart("variable", bars=["value"], reference=0))


def _covariances(fit: PosteriorFit, policy: Policy, lags: int) -> Covariances:
    return covariances(policy, positions(fit), len(fit.model.shocks), lags, fit.settings)


def _ratios(parts: Array, whole: Array) -> Array:
    return parts / np.where(whole > _NO_VARIANCE, whole, np.nan)


def _notes(fit: PosteriorFit, variances: Array) -> list[str]:
    notes: list[str] = []
    if name := filter_name(fit.settings):
        notes.append(f"These are the theoretical moments of filtered cycles ({name}).")
    if fit.settings.one_sided and not fit.settings.hp_filter:
        notes.append("The option one_sided does nothing without hp_filter.")
    if any(setting[0] == "periods" for setting in fit.model.written.settings):
        notes.append("These moments are exact. The analysis simulation has the file's periods.")
    drifting = [n for n, v in zip(fit.model.variables, variances, strict=True) if np.isnan(v)]
    if drifting:
        advice = "" if name else " The option hp_filter gives those of the cycles."
        text = f"A unit root leaves no moments for {listing(drifting)}.{advice}"
        notes.append(Note("unit root", ", ".join(drifting), text))
    return notes


def moments(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    workflow = fit.model.written.workflow
    lags = max(workflow.autocorrelations, _LEAST_LAGS)
    own = _covariances(fit, fit.policy, lags).lagged.diagonal(axis1=1, axis2=2)
    variances = np.where(own[0] <= _NO_VARIANCE, 0.0, own[0])
    table = pd.DataFrame({"variable": fit.model.variables})
    means = np.where(np.isnan(variances), np.nan, resting_levels(fit, fit.policy))
    table["mean"] = means
    table["std"] = np.sqrt(variances)
    table["variance"] = variances
    autocorrelations = _ratios(own, variances)
    for lag in range(1, lags + 1):
        table[f"autocorrelation_{lag}"] = autocorrelations[lag]
    notes = _notes(fit, variances)
    if fit.summary is not None:
        table["std_p05"], table["std_p95"] = _deviation_band(fit, seed)
        notes.append("std_p05 and std_p95 are percentiles over the posterior draws.")
    levels = {"lag": range(lags + 1), "variable": fit.model.variables}
    drawn = long_table(autocorrelations, levels, ["autocorrelation"])
    chart = Chart("lag", panels="variable", lines=["autocorrelation"], reference=0, data=drawn)
    return presented(table, chart, workflow.variables, notes)


def _deviation_band(fit: PosteriorFit, seed: int) -> Array:
    points = fit.parameter_draws(seed)
    variances = []
    for point in points[:: max(len(points) // _BAND_DRAWS, 1)]:
        with suppress(ModelError):
            variances.append(_covariances(fit, fit.posterior.solve(point), 0).by_shock.sum(axis=1))
    return np.quantile(np.sqrt(variances), [0.05, 0.95], axis=0)


def correlations(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    variables = fit.model.variables
    covariance = _covariances(fit, fit.policy, 0).lagged[0]
    variances = covariance.diagonal()
    spread = np.sqrt(np.where(variances > _NO_VARIANCE, variances, np.nan))
    values = covariance / spread / spread[:, None]
    table = long_table(values, {"variable": variables}, variables)
    shown = fit.model.written.workflow.variables
    others = [variables.index(name) for name in shown or variables]
    levels = {"variable": variables, "with": shown or variables}
    drawn = long_table(values[:, others], levels, ["correlation"])
    chart = Chart("with", panels="variable", bars=["correlation"], reference=0, data=drawn)
    return presented(table, chart, shown, _notes(fit, variances))


def _with_total(parts: Array) -> Array:
    """Along the last axis, each part's share and then their sum."""
    total = parts.sum(axis=-1, keepdims=True)
    return np.concatenate([_ratios(parts, total), total], axis=-1)


def variance_shares(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    model = fit.model
    values = _with_total(_covariances(fit, fit.policy, 0).by_shock)
    table = long_table(values, {"variable": model.variables}, [*model.shocks, "variance"])
    chart = Chart("variable", bars=model.shocks, unit="Share of variance")
    return presented(table, chart, model.written.workflow.variables, _notes(fit, values[:, -1]))


def _error_variances(fit: PosteriorFit, steps: Sequence[int]) -> Array:
    """(step, variable, shock): what each shock adds to the variance of a forecast's error."""
    policy, rows = fit.policy, positions(fit)
    response = policy.loading[:, : len(fit.model.shocks)]
    total = np.zeros(response.shape)
    parts = {}
    for step in range(1, max(steps) + 1):
        total = total + response**2
        response = policy.transition @ response
        if step in steps:
            parts[step] = total[rows]
    return np.array([parts[step] for step in steps])


def variance_decomposition(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    model, workflow = fit.model, fit.model.written.workflow
    columns = [*model.shocks, "variance"]
    steps = fit.settings.steps or STEPS
    levels = {"steps": steps, "variable": model.variables}
    table = long_table(_with_total(_error_variances(fit, steps)), levels, columns)

    # People get the file's own horizons, and with a filter the shares that it asks for.
    steps = fit.settings.steps or workflow.steps or STEPS
    labels = [str(step) for step in steps]
    parts = _error_variances(fit, steps)
    notes = []
    if name := filter_name(fit.settings):
        labels.append(name)
        parts = np.concatenate([parts, [_covariances(fit, fit.policy, 0).by_shock]])
        notes.append(
            f"Forecast errors are not filtered. The shares in the cycles ({name}) are those of "
            "the analysis variance_shares."
        )
    view = long_table(_with_total(parts), {"steps": labels, "variable": model.variables}, columns)
    table.attrs["view"] = View(view)
    # As names, so that the bars stand evenly apart.
    drawn = view.astype({"steps": "category"})
    chart = Chart(
        "steps",
        panels="variable",
        bars=model.shocks,
        unit="Share of variance",
        note="The horizontal axis counts the steps ahead.",
        data=drawn,
    )
    return presented(table, chart, workflow.variables, notes)
