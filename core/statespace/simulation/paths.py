"""Paths of the model's own variables: simulated, forecast, or held by chosen shocks.

    x(t) = G x(t-1) + H e(t)

A held variable i with the level v(t) sets its shock j, as a surprise in each period:

    e_j(t) = (v(t) − G_i x(t-1) − sum over other shocks k of H_ik e_k(t)) / H_ij
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from macrorace.language.workflow import ControlledPaths
from macrorace.spec import Chart, Forecast, InputError, ModelError
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.starts import StateSpace
from macrorace.statespace.simulation.tables import (
    baseline,
    long_table,
    parameter_set_notes,
    positions,
    presented,
    resting_levels,
)
from macrorace.toolkit.arrays import Array

_MOST_CELLS = 50_000_000
# A shock that moves its variable by less than this, for its other effects, cannot hold it.
_NO_HOLD = 1e-10


def _resting(fit: PosteriorFit) -> Array:
    """A model that drifts has no steady state, and is shown in deviations from its drift."""
    return np.nan_to_num(resting_levels(fit, fit.policy))


def _first_state(fit: PosteriorFit) -> Array:
    """Deviations in period 0. With a history, a level that it leaves out is zero, as in Dynare."""
    model, policy = fit.model, fit.policy
    written, history = model.written, model.written.workflow.history
    state = np.zeros(len(policy.transition))
    if not history:
        return state
    steady = dict(zip(written.endogenous, np.nan_to_num(policy.steady_state), strict=True))
    for name in (*written.endogenous, *model.shocks):
        for period in range(0, -model.system.longest_lag, -1):
            # The builder relays long lags through variables such as `x(-1)`, and `e(+0)`.
            relay = f"{name}({period:+})" if period or name in model.shocks else name
            if relay not in model.columns:
                continue
            level = history.get((name, period), 0.0)
            if written.loglinear and name in steady:
                if level <= 0:
                    raise InputError(f"Under loglinear, histval must give {name} a positive level.")
                state[model.columns[relay]] = np.log(level / steady[name])
            else:
                state[model.columns[relay]] = level - steady.get(name, 0.0)
    return state


def _simulate(fit: PosteriorFit, innovations: Array) -> Array:
    """From innovations (period, ..., shock), the declared variables' levels in the same shape."""
    policy, rows = fit.policy, positions(fit)
    m = policy.system.states
    onward = policy.transition[:, :m].T
    impact = policy.impact[:, : innovations.shape[-1]].T
    state = _first_state(fit)
    paths = np.empty((*innovations.shape[:-1], len(rows)))
    for t, shocks in enumerate(innovations):
        state = state[..., :m] @ onward + shocks @ impact
        paths[t] = state[..., rows]
    return paths + _resting(fit)


def _innovations(fit: PosteriorFit, shape: tuple[int, ...], seed: int) -> Array:
    count = len(fit.model.shocks)
    if np.prod(shape) * (count + len(fit.model.variables)) > _MOST_CELLS:
        raise InputError(f"That is more than {_MOST_CELLS:,} numbers. Ask for fewer periods.")
    normals = np.random.default_rng(seed).standard_normal((*shape, count))
    return normals @ fit.policy.factor[:count, :count].T


def simulation(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    model, periods = fit.model, fit.settings.periods
    innovations = _innovations(fit, (periods,), seed)
    columns = [*model.variables, *model.shocks]
    values = np.hstack([_simulate(fit, innovations), innovations])
    table = long_table(values, {"period": range(1, periods + 1)}, columns)
    table.attrs["drawn"] = model.variables
    chart = Chart("period", lines=columns, apart=True)
    return presented(table, chart, model.written.workflow.variables)


def forecast_without_data(fit: PosteriorFit, horizon: int, draws: int, seed: int) -> Forecast:
    """From the steady state or the file's history. Rows are numbered from 1."""
    names = [name for name in fit.targets or fit.model.variables if name in fit.model.variables]
    columns = [fit.model.variables.index(name) for name in names]
    point = _simulate(fit, np.zeros((horizon, len(fit.model.shocks))))[:, columns]
    drawn = _simulate(fit, _innovations(fit, (horizon, draws), seed))[:, :, columns]
    start = "the file's histval" if fit.model.written.workflow.history else "the steady state"
    return Forecast(
        pd.DataFrame(point, pd.RangeIndex(1, horizon + 1, name="row"), names),
        draws=drawn.swapaxes(0, 1) if draws else None,
        notes=(f"The forecast starts from {start}.",),
    )


def conditional_forecast(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    model, policy = fit.model, fit.policy
    asked = model.written.workflow.controlled
    if not isinstance(asked, ControlledPaths):
        raise InputError(asked or "The file has no conditional_forecast command.")
    state = _first_state(fit)[: policy.system.states]
    levels = np.tile(_resting(fit), (asked.periods, 1))
    if asked.from_data:
        levels = baseline(fit, policy, asked.periods)[-asked.periods :]
        state = fit.posterior.data.filter(policy, StateSpace.of(policy)).last_state()[0]

    free = _held_paths(fit, asked._replace(paths={}), state, levels)[0]
    held, spread = _held_paths(fit, asked, state, levels)
    reach = ndtri(0.95) * spread
    names = {"period": range(1, asked.periods + 1), "variable": [*model.variables, *asked.shocks]}
    values = np.dstack([free, held, held - reach, held + reach])
    table = long_table(values, names, ["unconditional", "conditional", "p05", "p95"])
    chart = Chart(
        "period",
        panels="variable",
        lines=["conditional", "unconditional"],
        bands=[("p05", "p95")],
        note="Shaded areas are 90% bands, from the shocks that are not controlled.",
    )
    return presented(table, chart, notes=parameter_set_notes(fit, "controlled"))


def _held_paths(
    fit: PosteriorFit, asked: ControlledPaths, start: Array, levels: Array
) -> tuple[Array, Array]:
    """(period, variable or controlled shock): the means and the standard deviations."""
    model, policy = fit.model, fit.policy
    count, m = len(model.shocks), len(start)
    controlled = [model.shocks.index(name) for name in asked.shocks]
    impact = policy.impact[:, :count]
    # The controlled shocks are zero but for what holds the paths.
    factor = policy.factor[:count, :count].copy()
    factor[controlled] = 0.0
    rows = positions(fit)
    mean = start
    covariance = np.zeros((m, m))
    means, spreads = [], []
    for t in range(asked.periods):
        # The columns are the states of the period before, and then this period's normals.
        onward = np.hstack([policy.transition[:, :m], impact @ factor])
        mean = policy.transition[:, :m] @ mean[:m]
        shocks = np.zeros(len(controlled))
        by_source = np.zeros((len(controlled), m + count))
        places, names, wanted = [], [], []
        for place, (name, path) in enumerate(asked.paths.items()):
            if t + 1 in path:
                places.append(place)
                names.append(name)
                wanted.append(path[t + 1] - levels[t, model.variables.index(name)])
        if places:
            held = [model.columns[name] for name in names]
            effects = impact[:, controlled][:, places]
            if np.linalg.matrix_rank(effects[held], _NO_HOLD * np.abs(effects).max()) < len(held):
                raise ModelError(
                    f"{', '.join(asked.shocks[place] for place in places)} cannot hold "
                    f"{', '.join(names)}: there is no separate effect within the period."
                )
            shocks[places] = np.linalg.solve(effects[held], wanted - mean[held])
            by_source[places] = -np.linalg.solve(effects[held], onward[held])
            mean = mean + effects @ shocks[places]
            onward = onward + effects @ by_source[places]
        sources = np.eye(m + count)
        sources[:m, :m] = covariance
        shown = np.vstack([onward[rows], by_source])
        means.append(np.concatenate([mean[rows] + levels[t], shocks]))
        spreads.append(np.sqrt(np.sum(shown @ sources * shown, axis=1).clip(min=0)))
        covariance = onward[:m] @ sources @ onward[:m].T
    return np.array(means), np.array(spreads)
