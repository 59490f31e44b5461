"""The tables and pictures of the parameters: priors beside posteriors, traces, the mode check."""

from contextlib import suppress

import numpy as np
import pandas as pd

from macrorace.language.priors import Prior
from macrorace.spec import Chart, InputError, ModelError
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.mode import find_mode
from macrorace.statespace.estimation.priors import LogPrior
from macrorace.statespace.estimation.sampler import Summary
from macrorace.statespace.simulation.tables import long_table, presented
from macrorace.toolkit.arrays import Array

_GRID = 150
_TRACED = 1_000
# The mode check has this many points on each side, as far as three standard errors.
_SIDE = 10
_REACH = 3.0


def _require_free(fit: PosteriorFit) -> tuple[str, ...]:
    fit.require_window()
    if not fit.posterior.free:
        raise InputError(f"{fit.model.name} has no parameter to estimate.")
    return fit.posterior.free


def draws(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    if fit.summary is None:
        raise InputError("There are no draws without the option method=nuts or method=mcmc.")
    free = fit.posterior.free
    table = pd.DataFrame(fit.summary.draws, columns=list(free))
    chains = fit.summary.chains.draws
    kept = range(0, chains.shape[1], max(chains.shape[1] // _TRACED, 1))
    labels = [f"chain {number}" for number in range(1, len(chains) + 1)]
    levels = {"chain": labels, "draw": kept, "parameter": free}
    chart = Chart(
        "draw",
        panels="parameter",
        by="chain",
        lines=["value"],
        note="Each chain after its warm-up. Chains that have converged cover the same ground.",
        data=long_table(chains[:, kept], levels, ["value"]),
    )
    return presented(table, chart)


def posterior(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    free = _require_free(fit)
    notes = []
    mode = fit.mode
    if mode is None:
        mode = find_mode(fit.posterior, fit.settings.starts, seed)
        notes.append("The mode is sought for this table alone.")
    table = pd.DataFrame({"parameter": free})
    table["prior"] = [prior.label for prior in fit.posterior.priors.values()]
    table["mode"] = mode.point
    if fit.summary is None:
        centre, root = mode.normal_approximation()
        normals = np.random.default_rng(seed).standard_normal((20_000, len(free)))
        pooled = fit.posterior.coordinates.decode(centre + normals @ root.T)[0]
        notes.append("This is the normal approximation at the mode. method=nuts samples instead.")
    else:
        pooled = fit.summary.chains.draws.reshape(-1, len(free))
    table["mean"] = pooled.mean(axis=0)
    table["std"] = pooled.std(axis=0)
    table["p05"], table["median"], table["p95"] = np.quantile(pooled, [0.05, 0.5, 0.95], axis=0)
    table["hpd_lower"], table["hpd_upper"] = _shortest_interval(pooled)
    if fit.summary is not None:
        table["r_hat"] = fit.summary.r_hat
        table["ess"] = fit.summary.ess

    curves = []
    for i, (name, prior) in enumerate(fit.posterior.priors.items()):
        curve = _densities(prior, pooled[:, i], _independent(fit.summary, i, len(pooled)))
        curves.append(curve.assign(parameter=name, mode=mode.point[i]))
    chart = Chart(
        "value",
        panels="parameter",
        lines=["posterior", "prior"],
        marks=["mode"],
        reference=0,
        note=notes[-1] if fit.summary is None else "",
        data=pd.concat(curves),
    )
    return presented(table, chart, notes=notes)


def _independent(summary: Summary | None, parameter: int, count: int) -> float:
    if summary is None or not summary.ess[parameter] > 10:
        return count
    return float(summary.ess[parameter])


def _shortest_interval(pooled: Array) -> tuple[Array, Array]:
    """That holds 90% of each column."""
    ordered = np.sort(pooled, axis=0)
    span = int(0.9 * len(ordered))
    first = np.argmin(ordered[span:] - ordered[: len(ordered) - span], axis=0)
    columns = np.arange(pooled.shape[1])
    return ordered[first, columns], ordered[first + span, columns]


def _densities(prior: Prior, values: Array, independent: float) -> pd.DataFrame:
    """The prior's density, and a kernel estimate of the posterior's that reflects at the bounds."""
    low, first, third, high = np.quantile(values, [0.002, 0.25, 0.75, 0.99])
    # Silverman's rule.
    width = 0.9 * min(values.std(), (third - first) / 1.34) * independent**-0.2
    width = max(width, 1e-9 * prior.spread)
    near = np.linspace(low - 3 * width, high + 3 * width, _GRID)
    grid = near
    if prior.family != "flat":
        middle = prior.centre if prior.family != "normal" else prior.arguments[0]
        grid = np.r_[near, middle + prior.spread * np.linspace(-3, 3, _GRID)]
    grid = np.sort(grid[(grid > prior.lower) & (grid < prior.upper)])
    sample = values[:: max(len(values) // 5_000, 1)]
    density = np.zeros(len(grid))
    for mirrored in (sample, 2 * prior.lower - sample, 2 * prior.upper - sample):
        density += np.exp(-(((grid[:, None] - mirrored) / width) ** 2) / 2).mean(axis=1)
    curve = pd.DataFrame({"value": grid, "posterior": density / (width * np.sqrt(2 * np.pi))})
    curve["prior"] = np.nan
    if prior.family != "flat":
        log_prior = LogPrior([prior])
        heights = np.exp([log_prior(np.array([value]))[0] for value in grid])
        # A density that has no bound would flatten the picture.
        curve["prior"] = np.where(heights < 5 * curve["posterior"].max(), heights, np.nan)
    return curve


def mode_check(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    """The posterior and the likelihood along each parameter, with the others at the estimate."""
    free = _require_free(fit)
    posterior, point = fit.posterior, fit.estimate
    coordinates = posterior.coordinates
    errors = np.full(len(free), np.nan)
    if fit.mode is not None:
        with suppress(ModelError):
            errors = fit.mode.standard_errors()
    reach = np.where(np.isnan(errors), coordinates.reach / 10, _REACH * errors)
    rows = []
    for i, name in enumerate(free):
        below = min(reach[i], 0.98 * (point[i] - coordinates.lower[i]))
        above = min(reach[i], 0.98 * (coordinates.upper[i] - point[i]))
        moves = np.r_[np.linspace(-below, 0, _SIDE + 1), np.linspace(0, above, _SIDE + 1)[1:]]
        for move in moves:
            moved = point.copy()
            moved[i] += move
            kernel = posterior.log_kernel(moved)
            if np.isfinite(kernel):
                likelihood = kernel - posterior.log_prior(moved)[0]
                rows.append((name, moved[i], kernel, likelihood, point[i]))
            else:
                rows.append((name, moved[i], np.nan, np.nan, point[i]))
    columns = ["parameter", "value", "log_posterior_kernel", "log_likelihood", "mode"]
    table = pd.DataFrame(rows, columns=columns)

    at_mode = posterior.log_kernel(point)
    drawn = table.assign(
        posterior=table["log_posterior_kernel"] - at_mode,
        likelihood=table["log_likelihood"] - at_mode + posterior.log_prior(point)[0],
    )
    chart = Chart(
        "value",
        panels="parameter",
        lines=["posterior", "likelihood"],
        marks=["mode"],
        note="Logs, less their values at the mode. A gap has no unique stable solution.",
        data=drawn,
    )
    notes = []
    if drawn["posterior"].max() > 0.01:
        name = drawn["parameter"].iloc[int(np.nanargmax(drawn["posterior"]))]
        notes.append(f"This is not the mode: the posterior is higher along {name}.")
    return presented(table, chart, notes=notes)
