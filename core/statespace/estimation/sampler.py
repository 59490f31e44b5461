"""Sampling the posterior, and what the draws say about convergence and evidence."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import chdtri, logsumexp

from macrorace.spec import InputError
from macrorace.statespace.estimation.mode import Mode
from macrorace.statespace.estimation.posterior import Posterior
from macrorace.statespace.estimation.sampling.chains import Chains, convergence
from macrorace.statespace.estimation.sampling.nuts import no_u_turn
from macrorace.statespace.estimation.sampling.random_walk import random_walk
from macrorace.statespace.estimation.sampling.storage import (
    check_writable,
    read_chains,
    write_chains,
)
from macrorace.statespace.settings import StateSpaceSettings
from macrorace.toolkit.arrays import Array

KEPT = 1000
_SAMPLERS = {"mcmc": random_walk, "nuts": no_u_turn}


@dataclass(frozen=True, eq=False)
class Summary:
    """The chains, and their statistics. Every statistic uses all draws after the warm-up.

    Attributes:
        draws: `KEPT` of them, evenly spaced, a row each.
        moments: Each parameter's posterior mean, standard deviation and percentiles.
        harmonic_mean: An estimate of the log marginal likelihood.
        was_read: Whether the chains come from a file, and were not run now.
    """

    chains: Chains
    draws: Array
    moments: Mapping[str, Array]
    r_hat: Array
    ess: Array
    acceptance: float
    harmonic_mean: float
    was_read: bool = False


def sample(mode: Mode, chains: int, iterations: int, seed: int, method: str = "mcmc") -> Summary:
    """With 0 `iterations`, the chains have the method's usual length."""
    found = _SAMPLERS[method](mode, chains, iterations, seed)
    return summarise(found, mode.posterior)


def sample_or_read(mode: Mode, settings: StateSpaceSettings, seed: int) -> Summary:
    """The chains in the file that the option `store` names, or else new ones, which go there."""
    if not settings.store:
        return sample(mode, settings.chains, settings.iterations, seed, settings.method)
    path = Path(settings.store).expanduser()
    if path.exists():
        chains = read_chains(path, mode.posterior)
        _check_wanted(chains, settings)
        return summarise(chains, mode.posterior, was_read=True)
    if settings.method not in _SAMPLERS:
        raise InputError(f"There is no file {path}. To make it, add the option method=nuts.")
    check_writable(path)
    summary = sample(mode, settings.chains, settings.iterations, seed, settings.method)
    write_chains(path, summary.chains, mode.posterior.free)
    return summary


def _check_wanted(chains: Chains, settings: StateSpaceSettings) -> None:
    """Options that are left at their defaults ask for nothing."""
    usual = StateSpaceSettings()
    stored = {"method": chains.method, "chains": len(chains.draws), "iterations": chains.iterations}
    for name, value in stored.items():
        wanted = getattr(settings, name)
        if wanted not in (value, getattr(usual, name), "auto"):
            raise InputError(
                f"The chains in {settings.store} have {name}={value}, and not {wanted}. Name "
                "another file in the option store, or delete this one."
            )


def summarise(chains: Chains, posterior: Posterior, *, was_read: bool = False) -> Summary:
    pooled = chains.draws.reshape(-1, len(posterior.free))
    moments = {"mean": pooled.mean(axis=0), "std": pooled.std(axis=0)}
    moments |= zip(("p05", "median", "p95"), np.quantile(pooled, [0.05, 0.5, 0.95], 0), strict=True)
    # The posterior is nearer to normal in the unbounded coordinates, as the harmonic mean needs.
    positions = posterior.coordinates.encode(pooled)
    slopes = posterior.coordinates.decode(positions)[1]
    densities = chains.log_kernel.ravel() + np.log(np.abs(slopes)).sum(axis=1)
    return Summary(
        chains,
        pooled[np.linspace(0, len(pooled) - 1, KEPT).astype(int)],
        moments,
        *convergence(chains.draws),
        acceptance=float(chains.statistics["acceptance_rate"].mean()),
        harmonic_mean=harmonic_mean(positions, densities),
        was_read=was_read,
    )


def harmonic_mean(draws: Array, log_kernel: Array) -> float:
    """Geweke's modified harmonic mean, averaged over nine truncations; NaN for stuck draws."""
    size, centred = draws.shape[1], draws - draws.mean(axis=0)
    try:
        root = np.linalg.cholesky(centred.T @ centred / len(centred))
    except np.linalg.LinAlgError:
        return np.nan
    distance = (np.linalg.solve(root, centred.T) ** 2).sum(axis=0)
    log_normal = -(size * np.log(2 * np.pi) + distance) / 2 - np.log(np.diag(root)).sum()
    ratios = log_normal - log_kernel
    estimates = [
        np.log(mass * len(ratios)) - logsumexp(ratios[inside])
        for mass in np.arange(1, 10) / 10
        if (inside := distance < chdtri(size, 1 - mass)).any()
    ]
    return float(np.mean(estimates)) if estimates else np.nan
