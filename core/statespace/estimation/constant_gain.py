"""The exact likelihood of data without gaps, at a fraction of the Kalman filter's cost.

A filter that starts at the fixed point P̄ of its covariance keeps one gain. The true start differs
by Δ = P − P̄, which acts as a random first mean δ with that covariance. It moves the standardised
errors e(t) by −O(t) δ, where O(t) = W Z L^(t-1) and L carries the predicted mean on. With
S = Σ O'O and s = Σ O'e, integrating δ out adds to the log-likelihood

    ½ s' (I + Δ S)⁻¹ Δ s − ½ log det (I + Δ S).

This gives no states, so it serves the samplers. `constant_score` has its gradient.
"""

import numpy as np

from macrorace.statespace.estimation.kalman import whiten
from macrorace.statespace.solver.doubling import add, invert, largest
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.jit import kernel

_PASSES = 30
# How well P̄ must reproduce itself, in units of the one-step errors' variance.
_FIXED = 1e-11
# If S is this large, as where L explodes, the correction would cancel too many digits.
LARGEST = 1e11


@kernel("the DSGE kernels")
def _whitened(covariance: Array, series: int) -> tuple[float, Array, Array]:
    """The log density of errors of zero, W and Q, as in the Kalman filter."""
    whitener, lower = np.zeros((series, series)), np.empty((series, series))
    density = whiten(covariance, np.zeros(series), lower, whitener)
    return density, whitener, np.dot(whitener, covariance[:series])


@kernel("the DSGE kernels")
def _fixed_point(transition: Array, noise: Array, series: int) -> Array:
    """P̄, by doubling the span over which a state that was known becomes uncertain."""
    _, whitener, gain = _whitened(noise, series)
    shown = np.dot(whitener, transition[:series])
    carry, seen = transition - np.dot(gain.T, shown), np.dot(shown.T, shown)
    total = step = noise - np.dot(gain.T, gain)
    for passes in range(_PASSES):
        if not largest(step) * largest(whitener) ** 2 > 2.0**passes * _FIXED / 4:
            break
        link = np.eye(len(total)) + np.dot(total, seen)
        if not invert(link):
            break
        ahead, back = np.dot(link, carry), carry.T.copy()
        step = np.dot(np.dot(carry, np.dot(link, total)), back)
        seen = seen + np.dot(np.dot(back, seen), ahead)
        total, carry = total + step, np.dot(carry, ahead)
    limit: Array = np.dot(np.dot(transition, total), transition.T) + noise
    return limit


@kernel("the DSGE kernels")
def solve_in_place(matrix: Array, right: Array) -> float:
    """Gaussian elimination, which gives the log determinant too; NaN if that is not real."""
    n, volume, sign = len(matrix), 0.0, 1.0
    row = np.empty(n)
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        # A copy of the pivot's row, whole, lets the compiler use vector instructions below.
        for j in range(n):
            row[j], matrix[best, j] = matrix[best, j], matrix[k, j]
        for j in range(n):
            matrix[k, j] = row[j]
        right[k], right[best] = right[best], right[k]
        sign *= np.sign(row[k]) * (1.0 if best == k else -1.0)
        volume += np.log(abs(row[k]))
        for i in range(k + 1, n):
            factor = matrix[i, k] / row[k]
            right[i] -= factor * right[k]
            for j in range(n):
                matrix[i, j] -= factor * row[j]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            right[k] -= matrix[k, j] * right[j]
        right[k] /= matrix[k, k]
    return volume if sign > 0 else np.nan


@kernel("the DSGE kernels")
def _correction(carry: Array, shown: Array, errors: Array, gap: Array) -> float:
    """The formula above, with L in `carry`, W Z in `shown` and Δ in `gap`."""
    m, pushes = len(carry), np.dot(errors, shown)
    score, earlier = np.zeros(m), np.zeros(m)
    for t in range(len(errors) - 1, -1, -1):
        np.dot(score, carry, earlier)
        for j in range(m):
            score[j] = earlier[j] + pushes[t, j]
    # S, from the sums over 1, 2, 4, ... periods.
    total, span, left = np.zeros((m, m)), np.dot(shown.T, shown), len(errors)
    work, term, empty = np.empty((m, m)), np.empty((m, m)), True
    while left:
        if left % 2:
            if not empty:
                np.dot(carry.T, np.dot(total, carry, work), total)
            add(total, span, 1.0)
            empty = False
        if left := left // 2:
            add(span, np.dot(carry.T, np.dot(span, carry, work), term), 1.0)
            carry = np.dot(carry, carry)
    link, solution = np.dot(gap, total), np.dot(gap, score)
    for j in range(m):
        link[j, j] += 1.0
    if not largest(link) < LARGEST:
        return np.nan
    volume = solve_in_place(link, solution)
    return float(np.dot(score, solution) - volume) / 2


@kernel("the DSGE kernels")
def predicted_means(pushes: Array, onward: Array, first: Array) -> Array:
    """Each period's predicted mean: the last one times `onward`, plus the last push."""
    periods, m = pushes.shape
    means, mean, carried = np.zeros((periods, m)), first.copy(), np.zeros(m)
    for j in range(m):
        means[0, j] = first[j]
    for t in range(1, periods):
        np.dot(mean, onward, carried)
        for j in range(m):
            mean[j] = carried[j] + pushes[t - 1, j]
        for j in range(m):
            means[t, j] = mean[j]
    return means


@kernel("the DSGE kernels")
def steady_filter(
    transition: Array, noise: Array, series: int
) -> tuple[float, Array, Array, Array, Array, Array]:
    """The log density of errors of zero, P̄, W, W Z, Q T' and L. The first is NaN without a P̄."""
    fixed = _fixed_point(transition, noise, series)
    density, whitener, gain = _whitened(fixed, series)
    again = np.dot(np.dot(transition, fixed - np.dot(gain.T, gain)), transition.T) + noise
    if not largest(again - fixed) * largest(whitener) ** 2 < _FIXED:
        density = np.nan
    shown = np.dot(whitener, np.eye(len(transition))[:series])
    push = np.dot(gain, transition.T)
    return density, fixed, whitener, shown, push, transition - np.dot(push.T, shown)


@kernel("the DSGE kernels")
def quick_likelihood(
    transition: Array, noise: Array, initial: Array, data: Array, presample: int
) -> float:
    """Of the rows after `presample`. NaN where the method does not apply, or would lose digits."""
    periods, series = data.shape
    density, fixed, whitener, shown, push, carry = steady_filter(transition, noise, series)
    if np.isnan(density):
        return np.nan
    standardised = np.dot(data, whitener.T)
    errors, gap = standardised, initial - fixed
    means = predicted_means(np.dot(standardised, push), carry.T.copy(), np.zeros(len(carry)))
    add(errors, np.dot(means, shown.T.copy()), -1.0)
    counted = errors[presample:].ravel()
    total = (periods - presample) * density - np.dot(counted, counted) / 2
    total += _correction(carry, shown, errors, gap)
    return float(total - (_correction(carry, shown, errors[:presample], gap) if presample else 0.0))
