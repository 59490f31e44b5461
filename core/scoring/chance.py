"""Whether a gap in the mean RMSE ratio is more than chance, allowing for a picked winner.

A block jackknife turns the logarithm of each model's mean ratio into G nearly independent
pseudo-values. A stretch of origins is left out of all samples together, because one recession
shows in every variable. Bootstrap percentiles would be too narrow in samples as short as these.

A model's t-ratio depends only on the cosine between its pseudo-values and (1, ..., 1). If no model
differs from the yardstick, any other direction is as likely to give that cosine, so random
directions give the distribution of the largest t among the models, however they are correlated.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd

from macrorace.scoring.sample import ScoringSample, in_steps
from macrorace.scoring.significance import ROUNDING, SIGNIFICANCE, origins_needed
from macrorace.toolkit.arrays import Array, Indices

# Without a floor, one faultless variable would make a geometric mean zero whatever the others.
SMALLEST_RATIO = 0.01

_STRETCHES = 8
_DIRECTIONS = 4000
_COLUMNS = ["ratio_low", "ratio_high", "p_worse", "p_adjusted"]

# A sample's origins, its horizon, and squared errors with the yardstick's in the first column.
_Losses = tuple[Indices, int, Array]


def gaps(samples: Sequence[ScoringSample], models: Sequence[str], yardstick: str) -> pd.DataFrame:
    """A row per model, NaN where it has too few origins.

    `ratio_low` and `ratio_high` bound the 90% interval. `p_worse` is one-sided, for the model
    taken alone. `p_adjusted` is the chance that the luckiest of all the rivals would lead the
    yardstick as clearly, if none were better than it.
    """
    table = np.full((len(models), len(_COLUMNS)), np.nan)
    groups = list(_pseudo_values(samples, models, yardstick))
    rivals = sum(len(members) for members, _ in groups)
    for members, values in groups:
        from scipy.special import stdtr, stdtrit  # Slow, and a short race has no groups.

        parts, mean = len(values), values.mean(axis=0)
        error = values.std(axis=0, ddof=1) / np.sqrt(parts)
        t = mean / np.maximum(error, ROUNDING)
        alone = stdtr(parts - 1, t)
        # Groups have different stretches, so between them the allowance is Bonferroni's.
        adjusted = np.clip(_luckiest(values) * rivals / len(members), alone, alone * rivals)
        with np.errstate(over="ignore"):
            bounds = np.exp(mean + np.outer([-1, 1], stdtrit(parts - 1, 0.95) * error))
        table[members] = np.column_stack([*bounds, stdtr(parts - 1, -t), np.minimum(adjusted, 1)])
    return pd.DataFrame(table, index=list(models), columns=_COLUMNS)


def leads_all(samples: Sequence[ScoringSample], models: Sequence[str], leader: str) -> bool | None:
    """Whether `leader` beats each other model in a two-sided test; None if none can be made.

    That it must beat them all is the allowance for its having been picked.
    """
    p_values = gaps(samples, models, leader)["p_worse"].drop(leader)
    return None if p_values.isna().all() else bool((p_values < SIGNIFICANCE / 2).all())


def coverage_is_off(samples: Sequence[ScoringSample], model: str) -> bool:
    """Whether the 90% bands held a share of outcomes that differs significantly from 90%."""
    own = [(sample, sample.models.index(model)) for sample in samples if model in sample.models]
    origins = np.concatenate([sample.origins[sample.present[:, i]] for sample, i in own])
    held = np.concatenate(
        [sample.inside("q05", "q95")[sample.present[:, i], i] for sample, i in own]
    )
    every = np.unique(origins)
    if (parts := _parts(every, max(sample.horizon for sample in samples))) < 2:
        return False
    from scipy.special import stdtrit

    stretch = _stretch(origins, every, parts)
    shares = np.bincount(stretch, held) / np.bincount(stretch)
    error = max(shares.std(ddof=1) / np.sqrt(parts), np.sqrt(0.9 * 0.1 / len(held)))
    return bool(abs(shares.mean() - 0.9) > stdtrit(parts - 1, 1 - SIGNIFICANCE / 2) * error)


def _luckiest(values: Array) -> Array:
    """For each column, how often the largest cosine with a random direction exceeds its own."""
    units = values / np.maximum(np.linalg.norm(values, axis=0), ROUNDING)
    largest = np.sort((_directions(len(values)) @ units).max(axis=1))
    own = -units.sum(axis=0) / np.sqrt(len(values))
    return np.asarray(1 - np.searchsorted(largest, own) / (1 + _DIRECTIONS))


@cache
def _directions(size: int) -> Array:
    draws = np.random.default_rng(0).normal(size=(_DIRECTIONS, size))
    return np.asarray(draws / np.linalg.norm(draws, axis=1, keepdims=True))


def _pseudo_values(
    samples: Sequence[ScoringSample], models: Sequence[str], yardstick: str
) -> Iterator[tuple[list[int], Array]]:
    """For each group of models with the same origins: their numbers, and a row per stretch."""
    samples = [sample for sample in samples if sample.is_measured_by(yardstick)]
    shared = [dict(zip(s.models, s.shared_with(yardstick).T, strict=True)) for s in samples]
    groups: dict[tuple[tuple[int, bytes], ...], list[int]] = {}
    for i, model in enumerate(models):
        rows = [(k, has[model]) for k, has in enumerate(shared) if model in has]
        key = tuple((k, own.tobytes()) for k, own in rows if own.any())
        if key and model != yardstick:
            groups.setdefault(key, []).append(i)
    for key, members in groups.items():
        names, losses = [yardstick, *(models[i] for i in members)], []
        for k, _ in key:
            sample, rows = samples[k], shared[k][names[1]]
            loss = sample.errors[np.ix_(rows, [*map(sample.models.index, names)])] ** 2
            losses.append((sample.origins[rows], sample.horizon, loss))
        if (values := _jackknife(losses)) is not None:
            yield members, values


def _jackknife(losses: Sequence[_Losses]) -> Array | None:
    losses = [(origins, horizon, loss) for origins, horizon, loss in losses if loss[:, 0].any()]
    testable = sum(len(at) >= origins_needed(in_steps(at, h)[1]) for at, h, _ in losses)
    if 2 * testable <= len(losses):
        return None
    every = np.unique(np.concatenate([origins for origins, *_ in losses]))
    if (parts := _parts(every, max(horizon for _, horizon, _ in losses))) < 2:
        return None
    (whole, coarse), (_, fine) = (_left_out(losses, every, g) for g in (parts, _STRETCHES))
    # A few long stretches can agree by accident. Short ones, which overlap, give a floor.
    error, floor = (np.sqrt(len(logs) - 1) * logs.std(axis=0) for logs in (coarse, fine))
    scale = np.maximum(floor / np.maximum(error, ROUNDING), 1)
    return np.asarray(whole + (parts - 1) * scale * (coarse.mean(axis=0) - coarse))


def _left_out(losses: Sequence[_Losses], every: Indices, parts: int) -> tuple[Array, Array]:
    """The logarithms of the mean ratios: on all origins, and without each stretch in turn."""
    logs = np.zeros((parts + 1, losses[0][2].shape[1] - 1))
    for origins, _, loss in losses:
        totals = (_stretch(origins, every, parts) != np.arange(parts + 1)[:, None]) @ loss
        # Where nothing is left of a short sample, it keeps its ratio.
        totals[totals[:, 0] == 0] = totals[-1]
        ratios = np.maximum(totals[:, 1:] / totals[:, :1], SMALLEST_RATIO**2)
        logs += np.log(ratios) / (2 * len(losses))
    return logs[-1], logs[:-1]


def _parts(origins: Indices, horizon: int) -> int:
    """A stretch is twice the horizon or more, so that neighbours barely overlap."""
    return min(len(origins) // (2 * in_steps(origins, horizon)[1]), _STRETCHES)


def _stretch(origins: Indices, every: Indices, parts: int) -> Indices:
    return np.searchsorted(every, origins) * parts // len(every)
