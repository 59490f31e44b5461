"""Markov chains after their warm-up, running them side by side, and their convergence."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from macrorace.toolkit.arrays import Array

T = TypeVar("T")

WARM_UP = 0.25


@dataclass(frozen=True, eq=False)
class Chains:
    """Every array is shaped (chain, draw, ...).

    Attributes:
        method: The sampler, as the option names it.
        iterations: The length of each chain, with its warm-up.
        draws: The free parameters.
        log_kernel: Log-likelihood plus log prior, of the parameters as they are written.
        statistics: What the sampler reports of each draw, under ArviZ's names.
    """

    method: str
    iterations: int
    draws: Array
    log_kernel: Array
    statistics: Mapping[str, Array] = field(default_factory=dict)


def side_by_side(work: Callable[..., T], chains: Sequence[tuple[Any, ...]], long: bool) -> list[T]:
    """Call `work` with each chain's arguments: in processes, if the work is `long` enough.

    Each chain has its own random stream, so where it runs does not matter.
    """
    from joblib import Parallel, cpu_count, delayed, parallel_config

    # A race's workers ask for one thread, as they fill the cores already.
    if not long or os.environ.get("NUMBA_NUM_THREADS") == "1":
        return [work(*arguments) for arguments in chains]
    with parallel_config("loky", inner_max_num_threads=1):
        run = Parallel(min(len(chains), cpu_count()))
        return list(run(delayed(work)(*arguments) for arguments in chains))


def convergence(draws: Array) -> tuple[Array, Array]:
    """Split R-hat and effective sample size of each parameter (Bayesian Data Analysis, ch. 11).

    Autocorrelations are summed in pairs for as long as these are positive and falling (Geyer).
    """
    n = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :n], draws[:, -n:]])
    means = halves.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(halves - means, 2 * n, axis=1)) ** 2
    autocovariance = np.fft.irfft(power.mean(axis=0), axis=0)[:n] / n
    within = autocovariance[0] * n / (n - 1)
    total = autocovariance[0] + means[:, 0].var(axis=0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = 1 - (within - autocovariance) / total
        correlation[0] = 1
        pairs = correlation[: n - n % 2].reshape(n // 2, 2, -1).sum(axis=1)
        time = 2 * np.minimum.accumulate(pairs.clip(min=0)).sum(axis=0) - 1
        # Draws that swing from side to side can seem better than independent ones, without limit.
        time = np.maximum(time, 1 / np.log10(len(halves) * n))
        return np.sqrt(total / within), len(halves) * n / time
