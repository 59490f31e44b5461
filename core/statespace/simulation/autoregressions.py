"""Marginal likelihoods of vector autoregressions, to set beside a DSGE model's.

Each is the density of the later rows given the first `training` ones. That is finite even under a
flat prior, and equals the sum of the one-step predictive log densities. It comes with the
residuals of those rows.
"""

import numpy as np

from macrorace.statespace.estimation.sampler import harmonic_mean
from macrorace.toolkit.arrays import Array
from macrorace.toolkit.minnesota import MinnesotaVar, wishart_integral
from macrorace.toolkit.regression import lag_design, least_squares

# The customary overall tightness of the Minnesota prior.
TIGHTNESS = 0.2
_DRAWS = 20_000


def least_training(series: int, lags: int) -> int:
    """The fewest rows that make the posterior of an unrestricted VAR proper."""
    return lags + (series * lags + 1) + series


def _regression(data: Array, lags: int, constant: bool) -> tuple[Array, Array]:
    x, y = lag_design(data, lags)
    if constant:
        return x, y
    return x[:, 1:], y


class _FlatPosterior:
    """Of Y = X B + E, under the prior |Σ|^(-(n+1)/2). With S = Ê'Ê, its kernel is

    (2π)^(-nT/2) |Σ|^(-(T+n+1)/2) exp(-½ tr Σ⁻¹ (S + (B − B̂)' X'X (B − B̂))).
    """

    def __init__(self, x: Array, y: Array) -> None:
        self.coefficients, self.residuals = least_squares(x, y)
        self.rows, self.series = y.shape
        self.regressors = x.shape[1]
        self.precision = x.T @ x
        self.scatter = self.residuals.T @ self.residuals

    def log_integral(self) -> float:
        degrees = self.rows - self.regressors
        spread = np.linalg.slogdet(self.precision)[1]
        fit = np.linalg.slogdet(self.scatter)[1]
        integral = wishart_integral(degrees, self.series)
        return float(integral - (self.series * spread + degrees * fit) / 2)

    def log_kernel(self, coefficients: Array, covariance: Array) -> Array:
        """At B and Σ, or at stacks of them."""
        gap = coefficients - self.coefficients
        squares = self.scatter + gap.mT @ self.precision @ gap
        trace = np.linalg.solve(covariance, squares).trace(axis1=-2, axis2=-1)
        volume = (self.rows + self.series + 1) * np.linalg.slogdet(covariance)[1]
        return np.asarray(-(self.rows * self.series * np.log(2 * np.pi) + volume + trace) / 2)

    def laplace(self) -> float:
        """The integral of the normal approximation at the mode, in B and the distinct Σij."""
        n, k = self.series, self.regressors
        power = self.rows + n + 1
        mode = self.scatter / power
        volume = np.linalg.slogdet(mode)[1]
        covariances = n * (n + 1) // 2
        # The Hessian has the blocks Σ⁻¹ ⊗ X'X and (power/2) D'(Σ⁻¹ ⊗ Σ⁻¹)D.
        in_b = n * np.linalg.slogdet(self.precision)[1] - k * volume
        in_sigma = covariances * np.log(power) - n * np.log(2) - (n + 1) * volume
        width = (n * k + covariances) * np.log(2 * np.pi) - in_b - in_sigma
        return float(self.log_kernel(self.coefficients, mode) + width / 2)

    def harmonic_mean(self, seed: int) -> float:
        """Geweke's estimate, from independent draws of the posterior."""
        from scipy.stats import invwishart

        n, k = self.series, self.regressors
        generator = np.random.default_rng(seed)
        covariance = invwishart.rvs(self.rows - k, self.scatter, _DRAWS, generator)
        covariance = covariance.reshape(_DRAWS, n, n)
        noise = generator.standard_normal((_DRAWS, k, n))
        across_rows = np.linalg.cholesky(np.linalg.inv(self.precision))
        coefficients = self.coefficients + across_rows @ noise @ np.linalg.cholesky(covariance).mT
        below, beside = np.tril_indices(n)
        draws = np.hstack([coefficients.reshape(_DRAWS, -1), covariance[:, below, beside]])
        return harmonic_mean(draws, self.log_kernel(coefficients, covariance))


def flat_var(data: Array, lags: int, training: int, constant: bool = True) -> tuple[float, Array]:
    """Under the prior |Σ|^(-(n+1)/2)."""
    before = _FlatPosterior(*_regression(data[:training], lags, constant))
    after = _FlatPosterior(*_regression(data, lags, constant))
    return after.log_integral() - before.log_integral(), after.residuals[training - lags :]


def flat_var_approximations(
    data: Array, lags: int, training: int, constant: bool, seed: int
) -> tuple[float, float]:
    """The value of `flat_var` by Laplace's method and by the modified harmonic mean.

    A DSGE model has only these two. Here they can be set beside the exact value.
    """
    before = _FlatPosterior(*_regression(data[:training], lags, constant)).log_integral()
    after = _FlatPosterior(*_regression(data, lags, constant))
    return after.laplace() - before, after.harmonic_mean(seed) - before


def minnesota_var(
    data: Array, lags: int, training: int, constant: bool = True
) -> tuple[float, Array]:
    """As in Bańbura, Giannone and Reichlin, with scales from AR(1) fits to the training rows."""
    own = (lag_design(column[:training, None], 1) for column in data.T)
    scales = np.array([least_squares(*regression)[1].std() for regression in own])
    before, after = (
        MinnesotaVar(
            levels, lags, scales, tightness=TIGHTNESS, prior_degrees=len(scales), constant=constant
        )
        for levels in (data[:training], data)
    )
    x, y = lag_design(data[training - lags :], lags)
    return after.log_density - before.log_density, y - x @ after.coefficients
