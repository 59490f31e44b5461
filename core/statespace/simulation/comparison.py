"""A DSGE model's marginal likelihood and fit, beside those of VARs and Minnesota BVARs."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from macrorace.spec import Chart, InputError
from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.estimation.mode import find_mode
from macrorace.statespace.estimation.sample import MIN_PERIODS
from macrorace.statespace.estimation.sampler import sample
from macrorace.statespace.simulation import autoregressions
from macrorace.toolkit.arrays import Array

_LAGS = (1, 2, 3)


def comparison(fit: PosteriorFit, seed: int) -> pd.DataFrame:
    """All models predict the same rows, given the same earlier ones. Prior odds are even."""
    names, given = fit.model.observables.names, fit.posterior
    complete = np.flatnonzero(np.isfinite(fit.require_window().cycle).all(axis=1))
    training = max(given.data.presample, autoregressions.least_training(len(names), max(_LAGS)))
    if len(complete) < training + MIN_PERIODS or (np.diff(complete) > 1).any():
        raise InputError(
            f"The VARs need {training + MIN_PERIODS} periods in a row with every series observed."
        )
    posterior = replace(given, data=given.data.rows(complete)._replace(presample=training))
    data = posterior.data.values
    mode, summary = fit.mode, fit.summary
    if mode is None or training != given.data.presample or len(data) != len(given.data.values):
        mode = find_mode(posterior, fit.settings.starts, seed)
        if summary is not None:
            chains = summary.chains
            summary = sample(mode, len(chains.draws), chains.iterations, seed, chains.method)

    def row(model: str, method: str, density: float, errors: Array) -> dict[str, str | float]:
        cells: dict[str, str | float] = {"model": model, "method": method}
        cells["log_marginal_likelihood"] = density
        for name, own in zip(names, errors.T, strict=True):
            cells[f"rmse_{name}"] = np.sqrt(np.mean(own**2))
        return cells | {"laplace": np.nan, "harmonic_mean": np.nan}

    errors = posterior.filter(mode.point).forecast_errors()[training:]
    rows = [row(fit.model.name, "laplace", mode.laplace(), errors)]
    if summary is not None:
        rows = [row(fit.model.name, "harmonic_mean", summary.harmonic_mean, errors)]
        rows[0]["harmonic_mean"] = summary.harmonic_mean
    rows[0]["laplace"] = mode.laplace()

    # Where the means are taken out, the model pays nothing for them, and nor should its rivals.
    constant = "none" in fit.model.observables.trends
    for lags in _LAGS:
        exact = autoregressions.flat_var(data, lags, training, constant)
        rows.append(row(f"VAR({lags})", "exact", *exact))
        rows[-1]["laplace"], rows[-1]["harmonic_mean"] = autoregressions.flat_var_approximations(
            data, lags, training, constant, seed
        )
    for lags in _LAGS:
        exact = autoregressions.minnesota_var(data, lags, training, constant)
        rows.append(row(f"BVAR({lags})", "exact", *exact))

    table = pd.DataFrame(rows)
    densities = table["log_marginal_likelihood"].to_numpy()
    table.insert(3, "log_bayes_factor", densities - densities[0])
    table.insert(4, "probability", softmax(densities))
    table.attrs["chart"] = Chart(
        "model", bars=["log_bayes_factor"], reference=0, unit=f"Log points above {fit.model.name}"
    )
    return table
