"""The exact gradient of the likelihood of `constant_gain`, in a time that grows as log n.

Given δ, the filter has the constant covariance P̄, and the score is that of Koopman and Shephard:

    ∂/∂V = ½ Σ (r(t) r(t)' − N(t)),    ∂/∂T = Σ (r(t) ẑ(t)' − N(t) L P̄)

    r(t-1) = (W Z)' e(t) + L' r(t),    N(t-1) = M + L' N(t) L,    M = (W Z)' W Z

Here ẑ(t) = a(t) + P̄ r(t-1) is the smoothed state, and a(t) the predicted one. The gradient is the
mean of this score over δ given the data, which has the covariance Ω = (I + Δ S)⁻¹ Δ. So it is the
score at the mean Ω s, plus sums of covariances, which come from halving the sample repeatedly.
"""

import numpy as np

from macrorace.statespace.estimation.constant_gain import (
    LARGEST,
    predicted_means,
    solve_in_place,
    steady_filter,
)
from macrorace.statespace.solver.doubling import invert, largest
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.jit import kernel


@kernel("the kernels of the gradient sampler")
def _lengths(periods: int) -> list[int]:
    """From 1 up to `periods`, each length being twice the one before, or one more."""
    lengths = [periods]
    while periods > 1:
        periods = periods - 1 if periods % 2 else periods // 2
        lengths.append(periods)
    return lengths[::-1]


@kernel("the kernels of the gradient sampler")
def _spans(carry: Array, seen: Array, lengths: list[int]) -> tuple[Array, Array, Array]:
    """For each length k, L^k and the S of k periods; and Σ N(t) over the longest."""
    m = len(carry)
    powers = np.empty((len(lengths), m, m))
    sums = np.empty((len(lengths), m, m))
    powers[0] = carry
    sums[0] = seen
    total = np.zeros((m, m))
    for i in range(1, len(lengths)):
        # The new span is the last one, and then either that again or a single period.
        power = powers[i - 1]
        back = power.T.copy()
        added = lengths[i] - lengths[i - 1]
        second = 0 if added == 1 else i - 1
        if added > 1:
            total = total + np.dot(back, np.dot(total, power))
        total = total + added * sums[i - 1]
        sums[i] = sums[i - 1] + np.dot(back, np.dot(sums[second], power))
        powers[i] = np.dot(powers[second], power)
    return powers, sums, total


@kernel("the kernels of the gradient sampler")
def _covariances(
    spread: Array, powers: Array, sums: Array, lengths: list[int]
) -> tuple[Array, Array]:
    """The sums over t of cov(r(t), a(t)) and of var r(t), where δ has the covariance `spread`.

    A span of periods is described by the joint covariance of a at its start and r at its end.
    Spans of one length are split alike, so only the sum of their covariances is kept.
    """
    m = len(spread)
    aa = spread.copy()
    ra = np.zeros((m, m))
    rr = np.zeros((m, m))
    single_ra = np.zeros((m, m))
    single_rr = np.zeros((m, m))
    for i in range(len(lengths) - 1, 0, -1):
        first = 0 if lengths[i] - lengths[i - 1] == 1 else i - 1
        # At the cut, a is b = L^first a, and r is q = L'^rest r − S(rest) b.
        onward = powers[first].T.copy()
        back = powers[i - 1].T.copy()
        rest = sums[i - 1]
        ba = np.dot(powers[first], aa)
        qa = np.dot(back, ra) - np.dot(rest, ba)
        rb = np.dot(ra, onward)
        qr = np.dot(back, rr) - np.dot(rb, rest).T
        qq = np.dot(qr, powers[i - 1]) - np.dot(np.dot(qa, onward), rest)
        bb = np.dot(ba, onward)
        if lengths[i] == 2 * lengths[i - 1]:
            aa = aa + bb
            ra = rb + qa
            rr = rr + qq
        else:
            single_ra += qa
            single_rr += qq
            aa = bb
            ra = rb
    return single_ra + ra, single_rr + rr


@kernel("the kernels of the gradient sampler")
def _weights(errors: Array, shown: Array, carry: Array) -> Array:
    """r(0) to r(n)."""
    pushes = np.zeros((len(errors) + 1, len(carry)))
    pushes[:-1] = np.dot(errors, shown)[::-1]
    return predicted_means(pushes, carry, np.zeros(len(carry)))[::-1].copy()


@kernel("the kernels of the gradient sampler")
def _add_score(
    sign: float,
    standardised: Array,
    fixed: Array,
    gap: Array,
    shown: Array,
    push: Array,
    carry: Array,
    slopes: tuple[Array, Array, Array, Array],
) -> float:
    """Add to `slopes` those of these rows, and return their log-likelihood but for a constant."""
    periods, m = len(standardised), len(carry)
    lengths = _lengths(periods)
    seen = np.dot(shown.T, shown)
    powers, sums, variances = _spans(carry, seen, lengths)
    whole = sums[-1]
    link = np.eye(m) + np.dot(gap, whole)
    inverse = link.copy()
    if not largest(link) < LARGEST or not invert(inverse):
        return np.nan

    pushes = np.dot(standardised, push)
    onward = carry.T.copy()
    observe = shown.T.copy()
    errors = standardised - np.dot(predicted_means(pushes, onward, np.zeros(m)), observe)
    score = _weights(errors, shown, carry)[0]
    start = np.dot(gap, score)
    volume = solve_in_place(link, start)
    value = (np.dot(score, start) - volume - np.sum(errors * errors)) / 2

    means = predicted_means(pushes, onward, start)
    errors = standardised - np.dot(means, observe)
    weights = _weights(errors, shown, carry)
    later = weights[1:]
    smoothed = means + np.dot(weights[:-1], fixed)
    spread = np.dot(inverse, gap)
    with_means, own = _covariances(spread, powers, sums, lengths)
    excess = own - variances

    d_initial, d_transition, d_noise, d_standardised = slopes
    d_initial += sign / 2 * (np.outer(weights[0], weights[0]) - np.dot(whole, inverse))
    d_transition += sign * (np.dot(later.T, smoothed) + with_means)
    d_transition += sign * np.dot(np.dot(excess, carry) - np.dot(with_means, seen), fixed)
    d_noise += sign / 2 * (np.dot(later.T, later) + excess)
    d_standardised[:periods] += sign * (np.dot(later, push.T) - errors)
    return float(sign * value)


@kernel("the kernels of the gradient sampler")
def quick_score(
    transition: Array,
    noise: Array,
    initial: Array,
    data: Array,
    presample: int,
    slopes: tuple[Array, Array, Array, Array],
) -> float:
    """As `quick_likelihood`. The `slopes`, zero on entry, get those by P, T, V and the data."""
    periods, series = data.shape
    density, fixed, whitener, shown, push, carry = steady_filter(transition, noise, series)
    if np.isnan(density):
        return np.nan
    standardised = np.dot(data, whitener.T)
    gap = initial - fixed
    total = (periods - presample) * density
    total += _add_score(1.0, standardised, fixed, gap, shown, push, carry, slopes)
    if presample:
        total += _add_score(-1.0, standardised[:presample], fixed, gap, shown, push, carry, slopes)
    d_data = slopes[3]
    d_data[:] = np.dot(d_data, whitener)
    return float(total)
