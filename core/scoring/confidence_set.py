"""The model confidence set of Hansen, Lunde and Nason (2011), made for short samples.

Their bootstrap takes each standard error as known, and with many models and few origins drops an
equally good one in most races. Here each model's losses L(t) become ν + 1 numbers:

    v(0) = √n μ^λ / λ,   v(j) = √(2/n) Σ cos(π j (t − ½) / n) u(t),   u(t) = μ^(λ−1) (L(t) − μ)

μ is the mean loss. For two equal models, the differences in v are nearly independent normals of
one variance, so their t-ratio depends only on the direction of that vector. Random directions then
give the distribution of the range statistic, however the models are correlated.

λ near 0 compares ratios of losses, which finds a worse model far sooner than differences do. But
a ratio that rests on one crisis is less sure than it looks, so λ rises to 1 as the losses gather
in a few origins.
"""

from functools import lru_cache

import numpy as np

from macrorace.scoring.efficiency import cosines
from macrorace.scoring.significance import (
    ROUNDING,
    Verdict,
    not_available,
    origins_needed,
    too_few,
)
from macrorace.toolkit.arrays import Array

# A model is in the 90% confidence set if its p-value is at least this.
SET_SIZE = 0.10
_DIRECTIONS = 2000
_FEWEST_TERMS = 4
_LEAST_POWER = 0.01  # λ
_MOST_LEVERAGE = 0.9


def confidence_set(losses: Array, horizon: int, seed: int) -> list[Verdict]:
    """The p-value of each column of losses in the set of Hansen, Lunde and Nason (2011)."""
    n, k = losses.shape
    if n < origins_needed(horizon):
        return [too_few(n, origins_needed(horizon))] * k
    if k < 2:
        return [not_available("only one model")] * k
    gaps = losses[:, :, None] - losses[:, None, :]
    largest = losses.max(axis=0)
    rounding = ROUNDING * np.maximum.outer(largest, largest)
    same = np.abs(gaps).max(axis=0) <= rounding
    if same.all():
        return [not_available("identical forecasts, or a tie at every origin")] * k
    if ((np.ptp(gaps, axis=0) <= rounding) & ~same).any():
        return [not_available("a loss difference never varies")] * k
    # Twins would divide zero by zero, so they enter once and share the result.
    distinct, twin = np.unique(same.argmax(axis=0), return_inverse=True)
    p_values = range_p_values(_projections(losses[:, distinct], horizon), seed)
    return [
        Verdict(p_value=float(p_values[i]), note="tied with another model" if ties > 1 else "")
        for i, ties in zip(twin, same.sum(axis=0), strict=True)
    ]


def _projections(losses: Array, horizon: int) -> Array:
    """v, with a row for each of its ν + 1 numbers and a column for each model."""
    n = len(losses)
    terms = max(min(n // (2 * horizon), n // 3), _FEWEST_TERMS)
    totals = losses.sum(axis=0)
    shares = np.divide(losses, totals, out=np.full(losses.shape, 1 / n), where=totals > 0)
    worst_spell = np.convolve(shares.mean(axis=1), np.ones(horizon), "valid").max()
    power = float(np.clip(2 * (worst_spell - horizon / n), _LEAST_POWER, 1))
    # Origins that make up much of a mean pull it towards themselves, and so seem less unusual.
    origins = np.arange(n)
    overlapping = np.abs(origins[:, None] - origins) < horizon
    leverage = np.minimum(overlapping @ shares, _MOST_LEVERAGE)
    sizes = (totals / totals.max()) ** power
    influence = sizes * (n * shares - 1) / (1 - leverage) ** ((1 - power) / 2)
    return np.vstack([np.sqrt(n) * sizes / power, cosines(n, terms) @ influence])


def range_p_values(projections: Array, seed: int) -> Array:
    """Eliminate by the range statistic: the largest t-ratio of any pair still in the set.

    A pair's t-ratio rises with the cosine between its difference in v and the first axis, so the
    cosines stand in for it.
    """
    size, k = projections.shape
    lengths = np.linalg.norm(projections[:, :, None] - projections[:, None, :], axis=0)
    lengths[lengths == 0] = np.inf
    observed = (projections[0][:, None] - projections[0]) / lengths
    alive = list(range(k))
    order = []
    statistics = []
    while alive:
        worst = observed[np.ix_(alive, alive)].max(axis=1)
        statistics.append(worst.max())
        order.append(alive.pop(int(worst.argmax())))
    # Backwards, each step adds one model's pairs to the simulated maximum.
    turned = projections.T @ _directions(size, seed)
    simulated = np.zeros(_DIRECTIONS)
    steps = np.ones(k)
    for step in reversed(range(k - 1)):
        model, rest = order[step], order[step + 1 :]
        pairs = np.abs(turned[model] - turned[rest]) / lengths[model, rest][:, None]
        simulated = np.maximum(simulated, pairs.max(axis=0))
        steps[step] = (simulated >= statistics[step]).mean()
    p_values = np.empty(k)
    p_values[order] = np.maximum.accumulate(steps)
    return p_values


@lru_cache(maxsize=8)
def _directions(size: int, seed: int) -> Array:
    draws = np.random.default_rng(abs(seed)).normal(size=(size, _DIRECTIONS))
    return np.asarray(draws / np.linalg.norm(draws, axis=0))
