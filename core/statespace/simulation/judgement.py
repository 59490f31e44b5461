"""Shocks that a forecaster sets, and the past shocks from which they are set.

    x(t) = G x(t-1) + H (judgement(t) + e(t))

Each is a surprise in its period, in the units of the shock. The innovations e keep their spread.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrorace.spec import InputError, UnsupportedError
from macrorace.spec.wording import listing
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.starts import StateSpace
from macrorace.statespace.solver.policy import Policy
from macrorace.toolkit.arrays import Array


@dataclass(frozen=True, eq=False)
class AroundForecast:
    """A fit whose responses are to be added to a forecast, so must cover every variable."""

    fit: PosteriorFit


def judged_shocks(
    fit: PosteriorFit, judgement: pd.DataFrame | None, origin: pd.Period, periods: int
) -> Array:
    """(period, shock), from the period after the origin. Measurement errors are zero."""
    names = list(fit.model.system.shocks)
    if judgement is None:
        return np.zeros((periods, len(names)))
    for name in judgement.columns:
        if name not in fit.model.shocks:
            raise UnsupportedError(
                f"{fit.model.written.name} has no shock {name}. "
                f"It takes judgement on {listing(fit.model.shocks, 20)}."
            )
    if judgement[judgement.index <= origin].notna().any(axis=None):
        raise InputError(f"Judgement must start after the origin, {origin}.")
    future = pd.period_range(origin + 1, periods=periods)
    return judgement.reindex(index=future, columns=names).fillna(0.0).to_numpy(float)


def judged_path(policy: Policy, shocks: Array) -> Array:
    """(period, variable): what these shocks add to a forecast."""
    path = shocks @ policy.impact.T
    for t in range(1, len(path)):
        path[t] += policy.transition @ path[t - 1]
    return path


def past_shocks(fit: PosteriorFit) -> pd.DataFrame:
    """Each period's most likely shocks, given the whole window."""
    window = fit.require_window()
    policy = fit.policy
    weights = fit.posterior.data.filter(policy, StateSpace.of(policy)).smooth()[2]
    shocks = (weights @ policy.coefficients.covariance)[:, : len(fit.model.shocks)]
    return pd.DataFrame(shocks, window.periods[-len(shocks) :], list(fit.model.shocks))
