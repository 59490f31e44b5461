"""A system at the posterior of `MinnesotaVar`, whose scales σ come from an AR(1) in each series."""

from dataclasses import dataclass

import numpy as np

from macrorace.spec import ModelError
from macrorace.toolkit import Array, MinnesotaVar, lag_design, least_squares
from macrorace_plugins.benchmarks.common.window import ScoredWindow, is_regular
from macrorace_plugins.benchmarks.systems.linear import LinearFit, recurse

_LOG_LEVEL = 1000  # in innovations: the order of magnitude of the log of an index near 100


@dataclass(frozen=True, eq=False, kw_only=True)
class BayesianFit(LinearFit):
    """A system at its posterior mean, whose draws also carry the uncertainty of B and Σ."""

    posterior: MinnesotaVar

    def statistics(self) -> dict[str, float]:
        own = {"series": len(self.names), "tightness": self.posterior.tightness}
        return super().statistics() | own

    def _standard_errors(self, target: str) -> Array:
        sigma = np.linalg.norm(self.impact[self.names.index(target)])
        return np.asarray(sigma * np.linalg.norm(self.posterior.factor, axis=1))

    def _simulate(self, steps: int, draws: int, rng: np.random.Generator) -> Array:
        width, factor, degrees = len(self.names), self.posterior.factor, self.posterior.degrees
        # Bartlett's decomposition, upper triangular so that its inverse is a root of the draw of Σ.
        bartlett = np.triu(rng.standard_normal((draws, width, width)), 1)
        diagonal = np.arange(width)
        squares = rng.chisquare(degrees - diagonal, (draws, width))
        bartlett[:, diagonal, diagonal] = np.sqrt(squares)
        roots = np.sqrt(degrees - width - 1) * self.impact @ np.linalg.inv(bartlett)
        across = roots.swapaxes(1, 2)
        noise = rng.standard_normal((draws, len(factor), width))
        errors = rng.standard_normal((steps, draws, width)).swapaxes(0, 1)

        # A draw of B is its mean plus F noise across, which costs less to apply than to form.
        def predict(regressors: Array) -> Array:
            doubt = (regressors @ factor)[:, None] @ noise @ across
            return np.asarray(regressors @ self.coefficients + doubt[:, 0])

        return recurse(predict, self._start(), errors @ across)


def fit_minnesota(
    window: ScoredWindow, names: tuple[str, ...], lags: int, tightness: float | None, dummies: bool
) -> BayesianFit:
    """Fit the system, with λ at the maximum of the marginal likelihood unless it is given."""
    levels, gap = window.sample(names)
    window.require(len(levels), lags + 6, f"BVAR({lags})")
    for name, column in zip(names, levels.T, strict=True):
        if is_regular(column):
            raise ModelError(f"{name} is constant, or changes by a constant")
    sigma = np.array([_innovation_size(column) for column in levels.T])
    # The level of a logarithm depends on the series' units and base year, so it is not used.
    logged = [window.scale.is_log(name) for name in names]
    anchors = np.where(logged, _LOG_LEVEL * sigma, levels[:lags].mean(axis=0)) if dummies else None
    stationary = [window.is_stationary(name) for name in names]
    var = MinnesotaVar(
        levels, lags, sigma, tightness=tightness, anchors=anchors, stationary=stationary
    )
    covariance = var.scatter / (var.degrees - len(names) - 1)
    return BayesianFit(
        names=names,
        gap=gap,
        label=f"BVAR({lags}) in levels of {len(names)} series, tightness {var.tightness:.3f}",
        levels=levels,
        coefficients=var.coefficients,
        impact=np.asarray(np.linalg.cholesky(covariance), dtype=float),
        differenced=False,
        posterior=var,
    )


def _innovation_size(levels: Array) -> float:
    residuals = least_squares(*lag_design((levels - levels.mean())[:, None], 1))[1]
    return max(float(residuals.std(ddof=2)), 1e-6 * float(np.diff(levels).std()))
