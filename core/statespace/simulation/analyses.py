"""The tables of the `analyse` hook. Variables are in the model's own units."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from macrorace.spec import InputError, ModelError
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.starts import StateSpace
from macrorace.statespace.simulation.comparison import comparison as comparison
from macrorace.statespace.solver.steady import DRIFT
from macrorace.toolkit.arrays import Array

# Impact, and 4, 10 and 100 periods after it.
STEPS = (1, 5, 11, 101)

_Levels = Mapping[str, list[str] | list[int]]


def _positions(fit: PosteriorFit) -> list[int]:
    return [fit.model.columns[name] for name in fit.model.variables]


def _long(values: Array, levels: _Levels, columns: list[str]) -> pd.DataFrame:
    """A table from an array with an axis for each level, and a last one for the columns."""
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    table = pd.DataFrame(values.reshape(len(index), -1), index=index, columns=columns)
    return table.reset_index(allow_duplicates=True)


def _periods(fit: PosteriorFit) -> list[str]:
    return [str(period) for period in fit.require_window().periods]


def _levels(fit: PosteriorFit) -> Array:
    """The steady state of the variables that are shown."""
    if np.isnan(levels := fit.policy.steady_state).any():
        raise ModelError(DRIFT)
    return levels[[fit.model.written.endogenous.index(name) for name in fit.model.variables]]


def steady_state(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    levels = _levels(fit)
    # Rounding noise would print as 1e-17, and as -0.
    return pd.DataFrame(
        {"variable": fit.model.variables, "value": levels * (abs(levels) > 1e-14) + 0}
    )


def variance_decomposition(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    policy = fit.policy
    responses = [policy.loading[:, : len(fit.model.shocks)]]
    for _ in range(max(STEPS) - 1):
        responses.append(policy.transition @ responses[-1])
    parts = np.cumsum(np.square(responses), axis=0)[np.array(STEPS) - 1][:, _positions(fit)]
    total = parts.sum(axis=2, keepdims=True)
    # A predetermined variable has no error one step ahead, only rounding.
    shares = parts / np.where(total > 1e-24, total, np.nan)
    levels: _Levels = {"steps": list(STEPS), "variable": list(fit.model.variables)}
    return _long(np.dstack([shares, total]), levels, [*fit.model.shocks, "variance"])


def _contributions(fit: PosteriorFit) -> tuple[Array, Array]:
    """What each shock, and last the starting point, adds to each variable; and the shocks."""
    fit.require_window()
    policy, count = fit.policy, len(fit.model.shocks)
    before, first, weights = fit.posterior.data.filter(policy, StateSpace.of(policy)).smooth()
    innovations = (weights @ policy.coefficients.covariance)[:, :count]
    parts = np.zeros((len(innovations), len(policy.transition), count + 1))
    parts[:, :, :-1] = policy.impact[:, :count] * innovations[:, None, :]
    m = len(first)
    parts[0, :, -1] = policy.transition[:, :m] @ before
    lagged = policy.system.lagged
    parts[0, lagged, -1] = first[lagged] - parts[0, lagged, :-1].sum(axis=1)
    for t in range(1, len(parts)):
        parts[t] += policy.transition[:, :m] @ parts[t - 1, :m]
    parts = parts[:, _positions(fit)]
    if not np.isnan(policy.steady_state).any():
        parts[:, :, -1] += np.log(_levels(fit)) if fit.model.written.loglinear else _levels(fit)
    return parts, innovations


def historical_decomposition(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    parts = _contributions(fit)[0]
    levels = {"period": _periods(fit), "variable": list(fit.model.variables)}
    columns = [*fit.model.shocks, "initial", "total"]
    return _long(np.dstack([parts, parts.sum(axis=2)]), levels, columns)


def smoothed(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    parts, innovations = _contributions(fit)
    columns = [*fit.model.variables, *fit.model.shocks]
    return _long(np.hstack([parts.sum(axis=2), innovations]), {"period": _periods(fit)}, columns)


def observables(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    window = fit.require_window()
    levels = {"period": _periods(fit), "variable": list(fit.model.observables.names)}
    return _long(np.dstack([window.trend, window.cycle]), levels, ["trend", "cycle"])


def draws(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    if fit.summary is None:
        raise InputError("There are no draws without the option method=mcmc.")
    return pd.DataFrame(fit.summary.draws, columns=list(fit.posterior.free))
