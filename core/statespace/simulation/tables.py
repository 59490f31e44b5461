"""What the tables of the `analyse` hook share."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from macrorace.spec import Chart
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.solver.policy import Policy
from macrorace.toolkit.arrays import Array

Levels = Mapping[str, Sequence[object]]


def positions(fit: PosteriorFit) -> list[int]:
    """Where the declared variables are in the system."""
    return [fit.model.columns[name] for name in fit.model.variables]


def period_labels(fit: PosteriorFit) -> list[str]:
    return [str(period) for period in fit.require_window().periods]


def long_table(values: Array, levels: Levels, columns: Sequence[str]) -> pd.DataFrame:
    """A table from an array with an axis for each level, and a last one for the columns."""
    index = pd.MultiIndex.from_product([list(each) for each in levels.values()], names=list(levels))
    table = pd.DataFrame(values.reshape(len(index), -1), index=index, columns=list(columns))
    return table.reset_index(allow_duplicates=True)


def presented(
    table: pd.DataFrame, chart: Chart, shown: Sequence[str] = (), notes: Sequence[str] = ()
) -> pd.DataFrame:
    """`shown` are the variables that people see by default; programs get all."""
    table.attrs["chart"] = chart
    table.attrs["shown"] = tuple(shown)
    table.attrs["notes"] = tuple(notes)
    return table


def resting_levels(fit: PosteriorFit, policy: Policy) -> Array:
    """What the declared variables deviate from, in logs under `loglinear`. NaN if they drift."""
    written = fit.model.written
    levels = policy.steady_state[[written.endogenous.index(name) for name in fit.model.variables]]
    if written.loglinear:
        return np.log(levels)
    # Rounding noise would print as 1e-17, and as -0.
    return np.where(np.abs(levels) <= 1e-14, 0.0, levels)


def baseline(fit: PosteriorFit, policy: Policy, ahead: int = 0) -> Array:
    """(period, variable): the path with no shocks, over the window and `ahead` periods more.

    A file that names its own data observes the variables themselves. So those get back their
    trend, and the mean that was taken out.
    """
    window = fit.require_window()
    rows = len(window.periods) + ahead
    levels = np.tile(np.nan_to_num(resting_levels(fit, policy)), (rows, 1))
    if fit.model.written.data is None:
        return levels
    times = window.times[0] + np.arange(rows)[:, None]
    trend = np.vstack([window.trend, window.trend_after(len(window.trend) - 1, ahead)])
    observed = trend + policy.coefficients.mean + policy.coefficients.slope * times
    for name, path in zip(fit.model.observables.names, observed.T, strict=True):
        if name in fit.model.variables:
            levels[:, fit.model.variables.index(name)] = path
    return levels


def parameter_set_notes(fit: PosteriorFit, purpose: str) -> list[str]:
    """Every command has one set of parameters, so say where the file names another."""
    wanted = fit.model.written.workflow.parameter_sets.get(purpose)
    in_use = "posterior_mean" if fit.at_mean else "posterior_mode"
    # After an estimation, Dynare's `calibration` is what that has left.
    if wanted in (None, "calibration", in_use) or (wanted == "mle_mode" and not fit.at_mean):
        return []
    return [f"parameter_set={wanted} is not followed: one set of parameters serves every table."]
