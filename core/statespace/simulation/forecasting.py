"""Forecasts of the data series, with trends added back.

At given parameters, future series (or their logs) are a mean plus a matrix times independent
standard normals: the error in the last state, and the innovations to come. Conditions are linear
restrictions on those normals, and are met by their most likely values (Waggoner and Zha).
Observations after the last complete period are conditions like any other.

An intercept correction adds the mean of the latest one-step errors to each observed variable, less
in each period. In a log level the additions cumulate, since the error was one in its growth.

The model's own variables, such as an output gap, are linear in the same normals. They are in the
model's units, with no trend from the data and no correction.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrorace.spec import Forecast, Frequency, InputError, ModelError, UnsupportedError
from macrorace.statespace.estimation.filtering import Filtered
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.observables import Observables
from macrorace.statespace.estimation.sizes import SizesPosterior
from macrorace.statespace.estimation.starts import StateSpace
from macrorace.statespace.simulation.judgement import AroundForecast, judged_path, judged_shocks
from macrorace.statespace.simulation.paths import forecast_without_data
from macrorace.statespace.solver.policy import Policy
from macrorace.toolkit.arrays import Array, Indices
from macrorace.toolkit.conditioning import smallest_shocks
from macrorace.toolkit.projection import default_rule, fill_forward

_CORRECTION_PERIODS = 4
_CORRECTION_DECAY = 0.8
# The periods after the origin whose innovations are drawn together with the last state.
_FIRST_BLOCK = 4


class _Setting(NamedTuple):
    """What a forecast has in common at all parameter values.

    Attributes:
        last: The row of the window from which the model runs on.
        gap: The periods from there to the origin.
        level: (period, variable): what the data's trends add to the observed variables.
        wanted: The own series, period by period in one vector: known, or else NaN.
        judgement: (period, shock): the shocks that are set.
    """

    last: int
    gap: int
    level: Array
    wanted: Array
    judgement: Array


class _Mixture:
    """Normal forecasts at each set of parameters, gathered into one mean and one sample.

    The mean is the average without conditions, plus the average gain times its gap from them. So
    conditions that equal the forecast leave it as it is.
    """

    def __init__(self, wanted: Array) -> None:
        self._fixed = np.flatnonzero(np.isfinite(wanted))
        self._values = wanted[self._fixed]
        self._count = 0
        self._means: Array | float = 0.0
        self._gains: Array | float = 0.0
        self._draws: list[Array] = []

    def add(self, paths: Array, normals: Array) -> None:
        """`paths` has a row for each value: its mean, and then its loading on each normal."""
        self._count += 1
        self._means = self._means + paths[:, 0]
        if len(self._fixed):
            effects = paths[self._fixed, 1:]
            self._gains = self._gains + paths[:, 1:] @ np.linalg.pinv(effects)
            # The mean must meet the conditions, and no normal may move it off them.
            gaps = -paths[self._fixed]
            gaps[:, 0] += self._values
            paths = paths + paths[:, 1:] @ smallest_shocks(effects, gaps)
        self._draws.append(paths[:, 0] + normals @ paths[:, 1:].T)

    def values(self) -> Array:
        """A row for the mean, and then one for each draw."""
        mean = np.asarray(self._means) / self._count
        if len(self._fixed):
            gain = np.asarray(self._gains) / self._count
            mean = mean + gain @ (self._values - mean[self._fixed])
        return np.vstack([mean, *self._draws])


def predict(
    fit: PosteriorFit,
    horizon: int,
    conditions: pd.DataFrame | None,
    draws: int,
    seed: int,
    judgement: pd.DataFrame | None = None,
) -> Forecast:
    """At the mode, or averaged over the posterior draws if the parameters were sampled."""
    if fit.window is None or not isinstance(fit.window.periods, pd.PeriodIndex):
        if conditions is not None or judgement is not None:
            raise InputError("Conditions and judgement have dates, so they need dated --data.")
        return _predict_undated(fit, horizon, draws, seed)
    window, observables = fit.window, fit.model.observables
    future = _future(observables, window.periods[-1], horizon, conditions)
    setting = _setting(fit, future, judged_shocks(fit, judgement, window.periods[-1], len(future)))
    names = []
    variables = []
    for name in fit.targets or observables.own:
        if name in observables.own:
            names.append(name)
        elif name in fit.model.variables and name not in observables.series:
            names.append(name)
            variables.append(name)

    series, inner = _simulate(fit, setting, variables, draws, seed)
    shown = slice(setting.gap, setting.gap + horizon)
    values = np.dstack([observables.decode(series[:, shown]), inner[:, shown]])
    order = [*observables.own, *variables]
    values = values[:, :, [order.index(name) for name in names]]
    periods = pd.period_range(window.periods[-1] + 1, periods=horizon, name="period")
    return Forecast(
        pd.DataFrame(values[0], index=periods, columns=names),
        draws=values[1:] if draws else None,
        state=AroundForecast(fit),
    )


def _predict_undated(fit: PosteriorFit, horizon: int, draws: int, seed: int) -> Forecast:
    """From a Dynare file's own data, or from none. The rows are numbered on from the last."""
    written = fit.model.written
    if fit.window is None and written.workflow.horizon and not fit.was_given_data:
        return forecast_without_data(fit, horizon, draws, seed)
    window = fit.require_window()
    # Any dates will do, as nothing in such a file depends on them.
    dates = pd.PeriodIndex.from_ordinals(window.periods, freq=written.frequency.code)
    forecast = predict(
        replace(fit, window=replace(window, periods=dates)), horizon, None, draws, seed
    )
    first = int(window.periods[-1]) + 1
    rows = pd.RangeIndex(first, first + horizon, name="row")
    return replace(forecast, paths=forecast.paths.set_axis(rows))


def _setting(fit: PosteriorFit, future: Array, judgement: Array) -> _Setting:
    window, observables = fit.require_window(), fit.model.observables
    own, lags = len(observables.own), observables.lags
    last = _last_complete(observables, window.series)
    start = last + 1 + lags
    history = window.series[last + 1 : start]
    known = np.vstack([window.series[start:], future])

    # What the observed variables would be if every own series were zero from here on.
    given = _given(observables, window.series, future, start, Frequency.of(window.periods))
    blank = np.hstack([np.zeros((len(known), own)), given])
    level = window.trend_after(last, len(known)) - observables.measure(np.vstack([history, blank]))
    gap = len(known) - len(future)
    judgement = np.pad(judgement, ((gap, 0), (0, 0)))
    return _Setting(last, gap, level, known[:, :own].ravel(), judgement)


def _simulate(
    fit: PosteriorFit, setting: _Setting, variables: list[str], draws: int, seed: int
) -> tuple[Array, Array]:
    """The own series as u, and the `variables`. Each is (the mean and each draw, period, name)."""
    posterior = fit.posterior
    points = fit.point[None] if fit.stated or fit.summary is None else fit.summary.draws
    owners = np.linspace(0, len(points) - 1, draws).astype(int)
    rng = np.random.default_rng(seed)
    # A stream apart, so that asking for a variable leaves the draws of the series as they are.
    spare_rng = rng.spawn(1)[0]
    series = _Mixture(setting.wanted)
    joint = _Mixture(setting.wanted)
    periods = len(setting.level)
    for index, point in enumerate(points):
        policy = posterior.solve(point)
        space = posterior.space(policy)
        count = int((owners == index).sum())
        normals = _normals(rng, count, len(space.transition), len(policy.factor), setting)
        series.add(_paths(fit, setting, policy, space, []), normals)
        if not variables:
            continue
        space = StateSpace.of(policy)
        if isinstance(posterior, SizesPosterior):
            # Its filter keeps only what the data show. The whole state needs normals of its own.
            start = spare_rng.standard_normal((len(normals), len(space.transition)))
            innovations = normals[:, -periods * len(policy.factor) :]
            normals = np.hstack([start, innovations])
        joint.add(_paths(fit, setting, policy, space, variables), normals)

    inner = np.empty((1 + draws, 0))
    if variables:
        inner = joint.values()[:, len(setting.wanted) :]
    return (
        series.values().reshape(1 + draws, periods, -1),
        inner.reshape(1 + draws, periods, len(variables)),
    )


def _normals(
    rng: np.random.Generator, count: int, states: int, shocks: int, setting: _Setting
) -> Array:
    """A row for each draw: normals for the last state, and then for each period's innovations.

    As many are taken from `rng` at any horizon, so the draws of a period do not depend on it.
    """
    periods = len(setting.level)
    early = setting.gap + _FIRST_BLOCK
    blocks = [rng.standard_normal((count, states + early * shocks))]
    later_rng = rng.spawn(1)[0]
    for _ in range(early, periods):
        blocks.append(later_rng.standard_normal((count, shocks)))
    return np.hstack(blocks)[:, : states + periods * shocks]


def _future(
    observables: Observables, origin: pd.Period, horizon: int, conditions: pd.DataFrame | None
) -> Array:
    """The conditions as u, from the period after the origin to the horizon or their own end."""
    if conditions is not None:
        conditions = conditions.dropna(axis="columns", how="all")
    if conditions is None or conditions.empty:
        return np.full((horizon, len(observables.series)), np.nan)
    if strangers := [str(name) for name in conditions if name not in observables.series]:
        raise UnsupportedError(
            f"The model cannot hold {', '.join(strangers)}. It takes conditions on "
            f"{', '.join(observables.series)}."
        )
    end = max(origin + horizon, conditions.index.max())
    return observables.encode(conditions.reindex(pd.period_range(origin + 1, end)))


def _last_complete(observables: Observables, series: Array) -> int:
    """The last row of the window that has every series, with the lags that the next row needs."""
    lags = observables.lags
    for row in range(len(series) - lags - 1, -1, -1):
        if np.isfinite(series[row + min(lags, 1) : row + lags + 1]).all():
            return row
    raise ModelError(f"No period has data for all of {', '.join(observables.series)}.")


def _given(
    observables: Observables, past: Array, future: Array, start: int, frequency: Frequency
) -> Array:
    """Series with no equation, such as population, from a row on: projected where not known."""
    own = len(observables.own)
    paths = np.vstack([past, future])[:, own:]
    for path, name, logged in zip(
        paths.T, observables.given, observables.logged[own:], strict=True
    ):
        levels = np.exp(path) if logged else path
        fill_forward(levels, start, default_rule(name, logged), logged, frequency, len(past))
        path[:] = np.log(levels) if logged else levels
    return paths[start:]


def _paths(
    fit: PosteriorFit, setting: _Setting, policy: Policy, space: StateSpace, variables: list[str]
) -> Array:
    """The own series period by period, then likewise the `variables`, which need the whole state.

    Each row holds a mean, and then the loading on each normal.
    """
    observables = fit.model.observables
    periods, series = setting.level.shape
    data = fit.posterior.data.rows(slice(setting.last + 1))
    filtered = data._replace(presample=0).filter(policy, space, record=False)
    loading = space.impact @ policy.factor
    states, shocks = loading.shape
    mean, covariance = filtered.last_state()
    variances, directions = np.linalg.eigh(covariance)
    # The symmetric root, unlike the eigenvectors' signs, does not hang on rounding.
    spread = directions * np.sqrt(variances.clip(min=0)) @ directions.T
    state = np.hstack([mean[:, None], spread, np.zeros((states, periods * shocks))])

    rows = [fit.model.columns[name] for name in variables]
    observed = np.empty((periods, series, state.shape[1]))
    inner = np.empty((periods, len(rows), state.shape[1]))
    for t in range(periods):
        innovations = slice(1 + states + t * shocks, 1 + states + (t + 1) * shocks)
        if rows:
            inner[t] = policy.transition[rows, :states] @ state
            inner[t, :, innovations] = policy.impact[rows] @ policy.factor
        state = space.transition @ state
        state[:, innovations] = loading
        observed[t] = state[:series]

    if setting.judgement.any():
        judged = judged_path(policy, setting.judgement)
        observed[:, :, 0] += judged[:, :series]
        inner[:, :, 0] += judged[:, rows]

    steps = np.arange(1, periods + 1)[:, None]
    k = policy.coefficients
    observed[:, :, 0] += k.mean + k.slope * (data.times[-1] + steps)
    if fit.settings.corrections:
        observed[:, :, 0] += _corrections(filtered, steps, observables.is_rate)
    observed[:, :, 0] += setting.level
    inner[:, :, 0] += _steady_levels(fit, policy, variables)
    width = state.shape[1]
    return np.vstack([observables.integrate(observed).reshape(-1, width), inner.reshape(-1, width)])


def _steady_levels(fit: PosteriorFit, policy: Policy, variables: list[str]) -> Array:
    """What the variables deviate from, as in the table `smoothed`: zero if the model drifts."""
    written = fit.model.written
    if np.isnan(policy.steady_state).any():
        return np.zeros(len(variables))
    levels = policy.steady_state[[written.endogenous.index(name) for name in variables]]
    if written.loglinear:
        return np.log(levels)
    return levels


def _corrections(filtered: Filtered, steps: Indices, is_rate: list[bool]) -> Array:
    latest = np.ma.masked_invalid(filtered.forecast_errors()[-_CORRECTION_PERIODS:])
    added: Array = latest.mean(axis=0).filled(0.0) * _CORRECTION_DECAY**steps
    return np.where(is_rate, added, added.cumsum(axis=0))
