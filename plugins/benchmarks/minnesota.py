"""A VAR in levels under the conjugate Minnesota prior, after Giannone, Lenza and Primiceri (2015).

    Σ ~ IW(diag ψ, n + 2),   B | Σ ~ N(random walk, Σ ⊗ Ω),   Ω(lag l of series j) = λ² / (l² ψj)

ψj is the residual variance of an AR(1) in series j, and the constant's prior is flat. Dummy
observations add the sum-of-coefficients and the single-unit-root prior.

The cross-products of trending levels are too ill-conditioned to invert. So every result comes
from one singular value decomposition of the scaled regressors, which also serves every λ.
"""

from dataclasses import dataclass

import numpy as np

from macrorace.spec import ModelError
from macrorace_plugins.benchmarks import regression
from macrorace_plugins.benchmarks.fit import Array
from macrorace_plugins.benchmarks.system import System, arrange
from macrorace_plugins.benchmarks.window import Window, is_regular, require

_TIGHTNESS_RANGE = (0.001, 5.0)
_LOG_LEVEL = 1000  # in innovations: the order of magnitude of the log of an index near 100


class Evidence:
    """Y = c u + X B + E, with a flat prior on c, B | Σ ~ N(0, λ² Σ ⊗ I) and Σ ~ IW(I, n + 2)."""

    def __init__(self, constant: Array, design: Array, outcome: Array) -> None:
        self.weight = float(constant @ constant)
        self.design_mean = constant @ design / self.weight
        self.outcome_mean = constant @ outcome / self.weight
        design = design - np.outer(constant, self.design_mean)
        outcome = outcome - np.outer(constant, self.outcome_mean)
        rows, size = design.shape
        # Rows of zeros complete the basis where there are more coefficients than observations.
        padding = ((0, max(size - rows, 0)), (0, 0))
        design, outcome = np.pad(design, padding), np.pad(outcome, padding)
        left, self.singular, self.basis = np.linalg.svd(design, full_matrices=False)
        self.projected = left.T @ outcome
        rest = outcome - left @ self.projected
        self.width = outcome.shape[1]
        self.floor = np.eye(self.width) + rest.T @ rest
        self.degrees = rows - 1 + self.width + 2

    def scatter(self, tightness: float) -> Array:
        """The scale matrix of the posterior of Σ."""
        shrunk = self.projected / np.sqrt(1 + (tightness * self.singular) ** 2)[:, None]
        return np.asarray(self.floor + shrunk.T @ shrunk)

    def log_density(self, tightness: float) -> float:
        """The log marginal likelihood, less the terms that do not depend on λ."""
        spread = np.log1p((tightness * self.singular) ** 2).sum()
        fit = np.linalg.slogdet(self.scatter(tightness))[1]
        return float(-0.5 * (self.width * spread + self.degrees * fit))

    def posterior(self, tightness: float) -> tuple[Array, Array]:
        """The mean of [c; B], and a factor F such that its covariance is Σ ⊗ F F'."""
        variance = 1 / (self.singular**2 + tightness**-2)
        slopes = self.basis.T @ ((variance * self.singular)[:, None] * self.projected)
        factor = np.zeros((len(slopes) + 1,) * 2)
        factor[1:, 1:] = self.basis.T * np.sqrt(variance)
        factor[0] = np.append(self.weight**-0.5, -self.design_mean @ factor[1:, 1:])
        return np.vstack([self.outcome_mean - self.design_mean @ slopes, slopes]), factor


@dataclass(frozen=True, eq=False, kw_only=True)
class BayesianSystem(System):
    """A system at its posterior mean, whose draws also carry the uncertainty of B and Σ.

    Attributes:
        factor: F, such that the coefficients' covariance is Σ ⊗ F F'.
        degrees: The degrees of freedom of the posterior of Σ.
    """

    factor: Array
    degrees: int
    tightness: float

    def statistics(self) -> dict[str, float]:
        return super().statistics() | {"series": len(self.names), "tightness": self.tightness}

    def _standard_errors(self, target: str) -> Array:
        sigma = np.linalg.norm(self.impact[self.names.index(target)])
        return np.asarray(sigma * np.linalg.norm(self.factor, axis=1))

    def _simulate(self, steps: int, draws: int, rng: np.random.Generator) -> Array:
        width = len(self.names)
        # Bartlett's decomposition, upper triangular so that its inverse is a root of the draw of Σ.
        bartlett = np.triu(rng.standard_normal((draws, width, width)), 1)
        diagonal = np.arange(width)
        squares = rng.chisquare(self.degrees - diagonal, (draws, width))
        bartlett[:, diagonal, diagonal] = np.sqrt(squares)
        roots = np.sqrt(self.degrees - width - 1) * self.impact @ np.linalg.inv(bartlett)
        across = roots.swapaxes(1, 2)
        noise = rng.standard_normal((draws, len(self.factor), width))
        errors = rng.standard_normal((steps, draws, width)).swapaxes(0, 1)
        return self._iterate(self.coefficients + self.factor @ noise @ across, errors @ across)


def fit_minnesota(
    window: Window, names: tuple[str, ...], lags: int, tightness: float | None, dummies: bool
) -> BayesianSystem:
    """Fit the system, with λ at the maximum of the marginal likelihood unless it is given."""
    levels, gap = window.sample(names)
    require(len(levels), lags + 6, f"BVAR({lags})")
    for name, column in zip(names, levels.T, strict=True):
        if is_regular(column):
            raise ModelError(f"{name} is constant, or changes by a constant")
    width = len(names)
    sigma = np.array([_innovation_size(column) for column in levels.T])
    spread = np.outer(1 / np.arange(1, lags + 1), 1 / sigma).ravel()

    def evidence(design: Array, outcome: Array) -> Evidence:
        changes = outcome - design[:, 1 : 1 + width]
        return Evidence(design[:, 0], design[:, 1:] * spread, changes / sigma)

    design, outcome = arrange(levels, lags)
    prior = None
    if dummies:
        start = levels[:lags].mean(axis=0)
        # The level of a logarithm depends on the series' units and base year, so it is not used.
        logged = [window.scale.is_log(name) for name in names]
        extra = _dummy_observations(np.where(logged, _LOG_LEVEL * sigma, start), start, lags)
        prior = evidence(*extra)
        design, outcome = np.vstack([extra[0], design]), np.vstack([extra[1], outcome])
    full = evidence(design, outcome)
    if tightness is None:
        tightness = _best_tightness(full, prior)
    mean, factor = full.posterior(tightness)
    units = np.append(1.0, spread)[:, None]
    coefficients = units * mean * sigma
    coefficients[1 : 1 + width] += np.eye(width)
    covariance = full.scatter(tightness) / (full.degrees - width - 1)
    return BayesianSystem(
        names=names,
        gap=gap,
        label=f"BVAR({lags}) in levels of {width} series, tightness {tightness:.3f}",
        levels=levels,
        coefficients=coefficients,
        impact=sigma[:, None] * np.linalg.cholesky(covariance),
        differenced=False,
        factor=units * factor,
        degrees=full.degrees,
        tightness=tightness,
    )


def _innovation_size(levels: Array) -> float:
    design, outcome = arrange((levels - levels.mean())[:, None], 1)
    residuals = regression.least_squares(design, outcome)[1]
    return max(float(residuals.std(ddof=2)), 1e-6 * float(np.diff(levels).std()))


def _dummy_observations(weights: Array, start: Array, lags: int) -> tuple[Array, Array]:
    """Rows saying that each series, and then all together, would stay where they are."""
    outcome = np.vstack([np.diag(weights), start])
    constant = np.append(np.zeros(len(start)), 1.0)
    return np.column_stack([constant, np.tile(outcome, lags)]), outcome


def _best_tightness(full: Evidence, prior: Evidence | None) -> float:
    """Search ln λ on a grid, and then twice more between the best point's neighbours."""

    def density(tightness: float) -> float:
        return full.log_density(tightness) - (prior.log_density(tightness) if prior else 0.0)

    low, high = _TIGHTNESS_RANGE
    for _ in range(3):
        grid = np.geomspace(low, high, 15)
        best = int(np.argmax([density(value) for value in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(grid[best])
