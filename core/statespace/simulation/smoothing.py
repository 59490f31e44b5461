"""The variables and shocks of the window, given all of it, and what each shock has added.

    x(t) = G^t x(0) + sum over s from 1 to t of G^(t-s) H e(s)

Bands come from the simulation smoother of Durbin and Koopman: a path x⁺ is simulated with its data
y⁺, and x⁺ + E[x | y − y⁺] is then a draw of x given y.
"""

from contextlib import suppress

import numpy as np
import pandas as pd

from macrorace.spec import Chart, ModelError
from macrorace.spec.view import View
from macrorace.statespace.estimation.filtering import kalman_filter
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.starts import STARTS, StateSpace
from macrorace.statespace.simulation.tables import (
    baseline,
    long_table,
    parameter_set_notes,
    period_labels,
    positions,
    presented,
)
from macrorace.statespace.solver.policy import Policy
from macrorace.statespace.solver.system import measured
from macrorace.toolkit.arrays import Array

_BAND_DRAWS = 500


def _smooth(fit: PosteriorFit, policy: Policy, deviations: Array) -> tuple[Array, Array]:
    """Every variable in the first period, and the innovations of all periods."""
    data = fit.posterior.data
    filtered = kalman_filter(StateSpace.of(policy), deviations, data.presample, data.initial)
    before, first, weights = filtered.smooth()
    innovations = weights @ policy.coefficients.covariance
    return _first_period(fit, policy, before, first, innovations[0]), innovations


def _first_period(
    fit: PosteriorFit, policy: Policy, before: Array, states: Array, innovations: Array
) -> Array:
    system, m = policy.system, len(states)
    variables = policy.transition[:, :m] @ before + policy.impact @ innovations
    if fit.posterior.data.initial == "wide":
        # This start makes all variables independent, so the data tell of the states alone.
        variables[:] = 0.0
    variables[:m] = states
    for shock, name in enumerate(system.shocks):
        if measured(name) in system.variables[: system.observed]:
            observed = states[system.variables.index(measured(name))]
            variables[system.variables.index(name)] = observed - innovations[shock]
    return variables


def _carried_on(policy: Policy, pushes: Array) -> Array:
    """Paths (period, variable, ...) from what each period adds to them."""
    m = policy.system.states
    transition = policy.transition[:, :m]
    paths = pushes.copy()
    for t in range(1, len(paths)):
        paths[t] += transition @ paths[t - 1, :m]
    return paths


def _path(policy: Policy, first: Array, innovations: Array) -> Array:
    return _carried_on(policy, np.vstack([first, innovations[1:] @ policy.impact.T]))


def _smoothed(fit: PosteriorFit) -> tuple[Array, Array]:
    """The declared variables in levels, and the shocks."""
    policy = fit.policy
    levels = baseline(fit, policy)
    first, innovations = _smooth(fit, policy, fit.posterior.data.deviations(policy))
    levels = levels + _path(policy, first, innovations)[:, positions(fit)]
    return levels, innovations[:, : len(fit.model.shocks)]


def smoothed(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    model = fit.model
    columns = [*model.variables, *model.shocks]
    table = long_table(np.hstack(_smoothed(fit)), {"period": period_labels(fit)}, columns)
    chart = Chart("period", lines=columns, apart=True)
    shown = (*model.shocks, *model.written.workflow.smoothed)
    return presented(table, chart, shown, parameter_set_notes(fit, "smoothed"))


def historical_decomposition(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    model, policy = fit.model, fit.policy
    total, shocks = _smoothed(fit)
    pushes = policy.impact[:, : len(model.shocks)] * shocks[:, None, :]
    parts = _carried_on(policy, pushes)[:, positions(fit)]
    initial = total - parts.sum(axis=2)
    levels = {"period": period_labels(fit), "variable": model.variables}
    columns = [*model.shocks, "initial", "total"]
    table = long_table(np.dstack([parts, initial, total]), levels, columns)

    # Bars that stood on a steady state of 100 would show nothing.
    resting = baseline(fit, policy)
    grouped, labels = _grouped(fit, parts)
    deviations = np.dstack([grouped, initial - resting, total - resting])
    chart = Chart(
        "period",
        panels="variable",
        bars=[*labels, "initial"],
        lines=["total"],
        reference=0,
        note="In deviations from the steady state and from any trend.",
        data=long_table(deviations, levels, [*labels, "initial", "total"]),
    )
    workflow = model.written.workflow
    if workflow.groups:
        by_group = np.dstack([grouped, initial, total])
        table.attrs["view"] = View(long_table(by_group, levels, [*labels, "initial", "total"]))
    table.attrs["drawn"] = model.observables.names
    return presented(table, chart, workflow.decomposed, parameter_set_notes(fit, "decomposed"))


def _grouped(fit: PosteriorFit, parts: Array) -> tuple[Array, list[str]]:
    """The parts by the file's groups of shocks, and their labels."""
    shocks, groups = fit.model.shocks, dict(fit.model.written.workflow.groups)
    if not groups:
        return parts, list(shocks)
    rest = tuple(name for name in shocks if not any(name in each for each in groups.values()))
    if rest:
        groups["others"] = (*groups.get("others", ()), *rest)
    sums = []
    for members in groups.values():
        sums.append(parts[:, :, [shocks.index(name) for name in members]].sum(axis=2))
    return np.dstack(sums), list(groups)


def smoothed_bands(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    model = fit.model
    central = np.hstack(_smoothed(fit))
    notes = []
    points = np.empty((0, 0))
    try:
        points = fit.parameter_draws(seed)
    except ModelError as error:
        notes.append(str(error))
    rng = np.random.default_rng(seed).spawn(1)[0]
    draws = []
    for point in points:
        with suppress(ModelError):  # the posterior is zero there
            draws.append(_draw(fit, fit.posterior.solve(point), rng))
    if draws:
        notes.append(f"The bands are from {len(draws)} draws of the parameters and of the states.")
    else:
        draws = [_draw(fit, fit.policy, rng) for _ in range(_BAND_DRAWS)]
        notes.append("The bands take the parameters as known, and the states as uncertain.")
    quantiles = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    levels = {"period": period_labels(fit), "variable": [*model.variables, *model.shocks]}
    table = long_table(np.dstack([central, *quantiles]), levels, ["value", "p05", "median", "p95"])
    chart = Chart(
        "period",
        panels="variable",
        lines=["median"],
        bands=[("p05", "p95")],
        note="Shaded areas are 90% bands.",
    )
    return presented(table, chart, model.written.workflow.smoothed, notes)


def _draw(fit: PosteriorFit, policy: Policy, rng: np.random.Generator) -> Array:
    """(period, variable or shock), given the data."""
    data, space = fit.posterior.data, StateSpace.of(policy)
    start = STARTS[data.initial](space, space.impact @ space.covariance @ space.impact.T)
    innovations = rng.standard_normal((len(data.values), len(policy.factor))) @ policy.factor.T
    before, states = start.draw(innovations[0], rng)
    first = _first_period(fit, policy, before, states, innovations[0])
    simulated = _path(policy, first, innovations)
    gaps = data.deviations(policy) - simulated[:, : policy.system.observed]
    more_first, more = _smooth(fit, policy, gaps)
    path = simulated + _path(policy, more_first, more)
    shocks = (innovations + more)[:, : len(fit.model.shocks)]
    return np.hstack([baseline(fit, policy) + path[:, positions(fit)], shocks])


def observables(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    window = fit.require_window()
    levels = {"period": period_labels(fit), "variable": fit.model.observables.names}
    table = long_table(np.dstack([window.trend, window.cycle]), levels, ["trend", "cycle"])
    drawn = table.assign(data=table["trend"] + table["cycle"])
    return presented(table, Chart("period", panels="variable", lines=["data", "trend"], data=drawn))
