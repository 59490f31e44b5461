"""The cross-covariances of the observed variables, in the data and in samples from the model.

Both are those that a VAR(3) implies, as in Smets and Wouters, so that they share its small-sample
bias. The model's samples are as long as the data's, and are simulated at posterior draws.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from macrorace.spec import Chart, InputError, ModelError
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.starts import (
    STARTS,
    StateSpace,
    covariance_root,
    unconditional,
)
from macrorace.statespace.simulation.covariances import covariances
from macrorace.statespace.simulation.tables import long_table, presented
from macrorace.statespace.solver.policy import Policy
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.regression import lag_design, least_squares

_LAGS = 20
_VAR_LAGS = 3
_POINTS = 100
_SAMPLES = 1_000


def cross_covariances(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    names, policy = fit.model.observables.names, fit.policy
    data = _sample(fit)
    unfiltered = replace(fit.settings, hp_filter=0.0, bandpass=())
    shocks = len(policy.system.shocks)
    theory = covariances(policy, range(len(names)), shocks, _LAGS, unfiltered).lagged
    if np.isnan(theory).any():
        raise InputError("An observed variable has a unit root, so it has no covariances.")
    measured = _var_covariances(data)
    if measured is None:
        raise ModelError("The VAR on the data is explosive, so it implies no covariances.")

    rng = np.random.default_rng(seed)
    policies = _policies(fit, seed)
    simulated = []
    tried = 0
    for each in policies:
        for sample in _simulate(each, _SAMPLES // len(policies), len(data), rng):
            tried += 1
            if (found := _var_covariances(sample)) is not None:
                simulated.append(found)
    if not simulated:
        raise ModelError("The VAR is explosive on every sample from the model.")
    quantiles = np.quantile(simulated, [0.05, 0.5, 0.95], axis=0)

    values = np.stack([theory, measured, *quantiles], axis=-1).transpose(1, 2, 0, 3)
    levels = {"variable": names, "lagged": names, "lag": range(_LAGS + 1)}
    table = long_table(values, levels, ["model", "data", "p05", "median", "p95"])
    inside = table["data"].between(table["p05"], table["p95"]).mean()
    source = f"{len(policies)} posterior draws" if len(policies) > 1 else "one set of parameters"
    note = (
        f"{inside:.0%} of the data's values lie in the 90% bands. These are from {tried:,} samples "
        f"at {source}, less {tried - len(simulated)} whose VAR is explosive."
    )
    chart = Chart(
        "lag",
        panels="pair",
        lines=["median", "data"],
        bands=[("p05", "p95")],
        reference=0,
        note="Each panel has a variable at t with another at t − lag. Shaded areas are 90% bands.",
        data=table.assign(pair=table["variable"] + ", " + table["lagged"]),
    )
    return presented(table, chart, notes=[note])


def _sample(fit: PosteriorFit) -> Array:
    """The periods that the likelihood counts, with the lags before them where there are any."""
    fit.require_window()
    data = fit.posterior.data
    rows = data.deviations(fit.policy)[max(data.presample - _VAR_LAGS, 0) :]
    complete = np.flatnonzero(np.isfinite(rows).all(axis=1))
    needed = (rows.shape[1] + 1) * (_VAR_LAGS + 1)
    if len(complete) < needed or (np.diff(complete) > 1).any():
        raise InputError(f"The VAR needs {needed} periods in a row with every series observed.")
    return rows[complete]


def _policies(fit: PosteriorFit, seed: int) -> list[Policy]:
    policies = []
    with suppress(ModelError):
        points = fit.parameter_draws(seed)
        for point in points[:: max(len(points) // _POINTS, 1)]:
            with suppress(ModelError):  # the posterior is zero there
                policies.append(fit.posterior.solve(point))
    return policies or [fit.policy]


def _simulate(policy: Policy, count: int, periods: int, rng: np.random.Generator) -> Array:
    """(sample, period, observed variable), each from the unconditional distribution."""
    space = StateSpace.of(policy)
    loading = space.impact @ policy.factor
    start = STARTS["diffuse"](space, loading @ loading.T)
    state = rng.standard_normal((count, len(loading))) @ covariance_root(start.covariance)
    samples = np.empty((count, periods, policy.system.observed))
    for t in range(periods):
        samples[:, t] = state[:, : policy.system.observed]
        innovations = rng.standard_normal((count, loading.shape[1]))
        state = state @ space.transition.T + innovations @ loading.T
    return samples


def _var_covariances(sample: Array) -> Array | None:
    """(lag, variable, lagged variable), or None if the VAR is explosive."""
    series = sample.shape[1]
    size = series * _VAR_LAGS
    coefficients, residuals = least_squares(*lag_design(sample, _VAR_LAGS))
    companion = np.eye(size, k=-series)
    companion[:series] = coefficients[1:].T
    if np.abs(np.linalg.eigvals(companion)).max() > 1 - 1e-6:
        return None
    noise = np.zeros((size, size))
    noise[:series, :series] = residuals.T @ residuals / len(residuals)
    covariance = unconditional(companion, noise)[:, :series]
    lagged = []
    for _ in range(_LAGS + 1):
        lagged.append(covariance[:series])
        covariance = companion @ covariance
    return np.array(lagged)
