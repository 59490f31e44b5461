"""One run of the Kalman filter: its likelihood, the exact gradient, and the smoother.

Under a diffuse start the standardised errors are v + U δ. Integrating δ out (de Jong) gives

    log L = log L(δ̂) − ½ log det U'U,    δ̂ = −U⁺ v.

The gradient is the expectation, over δ given the data, of the gradient at a known δ. That is a
quadratic in δ, so one mean at δ̂ and one for each of its standard errors give it exactly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macrorace.spec import ModelError
from macrorace.statespace.estimation.constant_gain import quick_likelihood
from macrorace.statespace.estimation.constant_score import quick_score
from macrorace.statespace.estimation.kalman import reverse_filter, run_filter
from macrorace.statespace.estimation.starts import STARTS, Start, StateSpace
from macrorace.toolkit.arrays import Array

# A unit root that moves the observations by less than this does not show in them.
_UNSEEN = 1e-7


class Trace(NamedTuple):
    """What `run_filter` records, a row per period."""

    means: Array
    covariances: Array
    whiteners: Array
    gains: Array
    errors: Array
    densities: Array


class Slopes(NamedTuple):
    """Derivatives of the log-likelihood by T, H, Σ and the data."""

    transition: Array
    impact: Array
    covariance: Array
    data: Array


@dataclass(frozen=True, eq=False)
class Filtered:
    """The filter's results.

    Attributes:
        mixture: The start's means in terms of which those in `trace` are: a column for each.
        uncounted: Under a diffuse start, the run on the presample, whose likelihood was taken off.
    """

    space: StateSpace
    start: Start
    data: Array
    presample: int
    trace: Trace
    mixture: Array
    log_likelihood: float
    uncounted: "Filtered | None" = None

    def last_state(self) -> tuple[Array, Array]:
        """Its mean and covariance."""
        means = self.trace.means[-1]
        return means[0], self.trace.covariances[-1] + means[1:].T @ means[1:]

    def smooth(self) -> tuple[Array, Array, Array]:
        """The expected states before and in the first period, and weights r with E e = Σ H' r."""
        weights, start = self._reverse(0)[-1][:, 0], self.start
        first = start.covariance @ weights[0] + self.mixture[:, 0] @ start.means
        return start.before(weights[0], self.mixture[1:, 0]), first, weights @ self.space.impact

    def forecast_errors(self) -> Array:
        """Each observation less its forecast from the period before."""
        series = self.data.shape[1]
        errors = self.data.copy()
        errors[0] -= self.mixture[:, 0] @ self.start.means[:, :series]
        errors[1:] -= self.trace.means[:-1, 0] @ self.space.transition[:series].T
        return errors

    def gradient(self) -> Slopes:
        d_initial, halved, d_noise, d_data, d_means = self._reverse(self.presample)
        space, m = self.space, len(d_initial)
        d_transition = 2 * halved.T + d_means[1:].reshape(-1, m).T @ self.trace.means[:-1].reshape(
            -1, m
        )
        by_filter = (d_initial, d_transition, d_noise, d_data)
        slopes = _through_start(space, self.start, by_filter, self.mixture @ d_means[0])
        if self.uncounted is not None:
            for total, part in zip(slopes, self.uncounted.gradient(), strict=True):
                total[: len(part)] -= part
        return slopes

    def _reverse(self, presample: int) -> tuple[Array, ...]:
        transition, data, means = self.space.transition, self.data, self.trace.means
        out = [np.zeros(array.shape) for array in (transition, transition, data, means)]
        return reverse_filter(transition, presample, *self.trace[1:-1], *out), *out


def _through_start(
    space: StateSpace, start: Start, by_filter: tuple[Array, ...], d_means: Array
) -> Slopes:
    """From the filter's derivatives by P, T, V, the data and the first means to the model's."""
    d_initial, d_transition, d_noise, d_data = by_filter
    by_transition, by_noise = start.pull_back(d_initial, d_means)
    pushed = (d_noise + by_noise) @ space.impact
    d_impact, d_covariance = 2 * pushed @ space.covariance, space.impact.T @ pushed
    if count := len(errors := start.errors):
        d_covariance[-count:, -count:] += d_initial[np.ix_(errors, errors)]
    return Slopes(d_transition + by_transition, d_impact, d_covariance, d_data)


def kalman_filter(
    space: StateSpace, data: Array, presample: int, initial: str, *, record: bool = True
) -> Filtered:
    """Filter `data`, a column per observed variable. The first `presample` rows are not counted.

    Without `record` it is quicker, but the result has no gradient and cannot be smoothed.
    """
    noise = space.impact @ space.covariance @ space.impact.T
    start = STARTS[initial](space, noise)
    if len(start.means) == 1 or not presample:
        return _run(space, noise, start, data, presample, record)
    whole, part = (_run(space, noise, start, rows, 0, record) for rows in (data, data[:presample]))
    rest = whole.log_likelihood - part.log_likelihood
    return Filtered(space, start, data, 0, whole.trace, whole.mixture, rest, part)


def log_likelihood(space: StateSpace, data: Array, presample: int, initial: str) -> float:
    """That of `kalman_filter`, by the quickest way."""
    if initial != "diffuse" and not np.isnan(data).any():
        noise = space.impact @ space.covariance @ space.impact.T
        covariance = STARTS[initial](space, noise).covariance
        if np.isfinite(
            value := quick_likelihood(space.transition, noise, covariance, data, presample)
        ):
            return value
    return kalman_filter(space, data, presample, initial, record=False).log_likelihood


def likelihood_and_slopes(
    space: StateSpace, data: Array, presample: int, initial: str
) -> tuple[float, Slopes]:
    """Those of `kalman_filter`, by the quickest way."""
    if initial != "diffuse" and not np.isnan(data).any():
        noise = space.impact @ space.covariance @ space.impact.T
        start = STARTS[initial](space, noise)
        square = noise.shape
        by_filter = (np.zeros(square), np.zeros(square), np.zeros(square), np.zeros(data.shape))
        value = quick_score(space.transition, noise, start.covariance, data, presample, by_filter)
        if np.isfinite(value):
            return value, _through_start(space, start, by_filter, start.means)
    filtered = kalman_filter(space, data, presample, initial)
    return filtered.log_likelihood, filtered.gradient()


def _run(
    space: StateSpace, noise: Array, start: Start, data: Array, presample: int, record: bool
) -> Filtered:
    (periods, series), (count, m) = data.shape, start.means.shape
    kept = periods if record else 1
    trace = Trace(
        np.empty((periods, count, m)),
        np.empty((kept, m, m)),
        np.empty((kept, series, series)),
        np.empty((kept, series, m)),
        np.empty((periods, count, series)),
        np.empty(periods),
    )
    if not run_filter(space.transition, noise, start.covariance, data, start.means, *trace):
        raise ModelError(
            "The model predicts one observed series exactly from the others (stochastic "
            "singularity). Add a shock or a measurement error, or observe fewer series."
        )
    mixture, volume = np.ones((1, 1)), 0.0
    if count > 1:
        mixture, volume = _unknowns(
            trace.errors, np.sqrt(start.covariance.diagonal()[:series].min())
        )
        trace = trace._replace(means=mixture.T @ trace.means, errors=mixture.T @ trace.errors)
    errors = trace.errors[presample:, 0]
    total = trace.densities[presample:].sum() - np.vdot(errors, errors) / 2 - volume
    return Filtered(space, start, data, presample, trace, mixture, float(total))


def _unknowns(errors: Array, size: float) -> tuple[Array, float]:
    """The columns (1, δ̂) and (0, a standard error of δ), and ½ log det U'U.

    Directions of δ that leave the errors alone, in units of the `size` of the shocks, are left out.
    """
    stacked = errors.swapaxes(1, 2).reshape(-1, errors.shape[1])
    left, sizes, right = np.linalg.svd(stacked[:, 1:], full_matrices=False)
    seen = sizes * size > _UNSEEN
    root = right[seen].T / sizes[seen]
    mixture = np.zeros((errors.shape[1], 1 + seen.sum()))
    mixture[0, 0], mixture[1:, 1:] = 1.0, root
    mixture[1:, 0] = -root @ left[:, seen].T @ stacked[:, 0]
    return mixture, float(np.log(sizes[seen]).sum())
