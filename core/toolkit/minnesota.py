"""A VAR in levels under the conjugate Minnesota prior, after Giannone, Lenza and Primiceri (2015).

    Σ ~ IW(diag σ², d),   B | Σ ~ N(random walk, Σ ⊗ Ω),   Ω(lag l of series j) = λ² / (l σj)²

The constant's prior is flat. Dummy observations add the sum-of-coefficients and the
single-unit-root prior.

The cross-products of trending levels are too ill-conditioned to invert. So every result comes
from one singular value decomposition of the scaled regressors, which also serves every λ.
"""

from collections.abc import Sequence
from math import lgamma, log, pi

import numpy as np

from macrorace.toolkit.arrays import Array
from macrorace.toolkit.regression import lag_design

_TIGHTNESS_RANGE = (0.001, 5.0)


class MinnesotaVar:
    """The posterior of a VAR whose series are random walks a priori.

    Args:
        levels: The sample, as (period, series).
        lags: The number of lags.
        scales: σ, the size of each series' innovations, usually from an AR(1).
        tightness: λ. If None, the one that maximises the marginal likelihood.
        anchors: Each series' weight in the sum-of-coefficients prior, usually its first level.
            If None there are no dummy observations.
        prior_degrees: d. If None, the number of series plus 2.
        stationary: Which series are white noise a priori, and have no sum-of-coefficients prior.
        constant: If False the VAR has none, and the first row of B is zero.

    Attributes:
        coefficients: The mean of B, a column for each equation, ordered as by `lag_design`.
        factor: F, such that the covariance of B is Σ ⊗ F F'.
        scatter, degrees: The scale matrix and degrees of freedom of the posterior of Σ.
        tightness: λ, as given or chosen.
        log_density: The log marginal likelihood, up to a constant from the flat prior.

    Examples:
        >>> walk = np.random.default_rng(0).standard_normal((80, 1)).cumsum(axis=0)
        >>> MinnesotaVar(walk, 2, np.ones(1), tightness=1e-4).coefficients[1:, 0].round(3) + 0
        array([1., 0.])
    """

    def __init__(
        self,
        levels: Array,
        lags: int,
        scales: Array,
        *,
        tightness: float | None = None,
        anchors: Array | None = None,
        prior_degrees: int | None = None,
        stationary: Sequence[bool] | None = None,
        constant: bool = True,
    ) -> None:
        width = len(scales)
        walks = np.ones(width) if stationary is None else 1.0 - np.array(stationary)
        degrees = width + 2 if prior_degrees is None else prior_degrees
        spread = np.outer(1 / np.arange(1, lags + 1), 1 / scales).ravel()

        def scaled(design: Array, outcome: Array) -> _ScaledVar:
            changes = outcome - design[:, 1 : 1 + width] * walks
            ones = design[:, 0] * constant
            return _ScaledVar(ones, design[:, 1:] * spread, changes / scales, degrees)

        design, outcome = lag_design(levels, lags)
        jacobian, prior = len(outcome) * float(np.log(scales).sum()), None
        if anchors is not None:
            extra = _dummy_observations(
                np.diag(anchors)[walks > 0], levels[:lags].mean(axis=0), lags
            )
            prior = scaled(*extra)
            design, outcome = np.vstack([extra[0], design]), np.vstack([extra[1], outcome])
        full = scaled(design, outcome)
        self.tightness = _best_tightness(full, prior) if tightness is None else tightness
        mean, factor = full.posterior(self.tightness)
        units = np.append(1.0, spread)[:, None]
        self.coefficients: Array = units * mean * scales
        self.coefficients[1 : 1 + width] += np.diag(walks)
        self.factor: Array = units * factor
        self.scatter: Array = full.scatter(self.tightness) * np.outer(scales, scales)
        self.degrees = full.degrees
        self.log_density = _log_density(full, prior, self.tightness) - jacobian


def wishart_integral(degrees: int, width: int) -> float:
    """What integrating over Σ adds to a log density, besides the determinant of its scale."""
    gammas = sum(lgamma((degrees - j) / 2) for j in range(width))
    return gammas + width * ((width - 1) / 4 - degrees / 2) * log(pi)


class _ScaledVar:
    """Y = c u + X B + E, with a flat prior on c, B | Σ ~ N(0, λ² Σ ⊗ I) and Σ ~ IW(I, d)."""

    def __init__(self, constant: Array, design: Array, outcome: Array, degrees: int) -> None:
        # A column of zeros stands for no constant, and then nothing is taken out of the data.
        self.has_constant = bool(constant.any())
        self.weight = float(constant @ constant) if self.has_constant else 1.0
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
        self.degrees = rows - self.has_constant + degrees
        self.offset = wishart_integral(self.degrees, self.width) - self.width / 2 * log(self.weight)

    def scatter(self, tightness: float) -> Array:
        """The scale matrix of the posterior of Σ."""
        shrunk = self.projected / np.sqrt(1 + (tightness * self.singular) ** 2)[:, None]
        return np.asarray(self.floor + shrunk.T @ shrunk)

    def log_density(self, tightness: float) -> float:
        spread = np.log1p((tightness * self.singular) ** 2).sum()
        fit = np.linalg.slogdet(self.scatter(tightness))[1]
        return float(self.offset - 0.5 * (self.width * spread + self.degrees * fit))

    def posterior(self, tightness: float) -> tuple[Array, Array]:
        """The mean of [c; B], and a factor F such that its covariance is Σ ⊗ F F'."""
        variance = 1 / (self.singular**2 + tightness**-2)
        slopes = self.basis.T @ ((variance * self.singular)[:, None] * self.projected)
        factor = np.zeros((len(slopes) + 1,) * 2)
        factor[1:, 1:] = self.basis.T * np.sqrt(variance)
        factor[0] = np.append(
            self.has_constant * self.weight**-0.5, -self.design_mean @ factor[1:, 1:]
        )
        return np.vstack([self.outcome_mean - self.design_mean @ slopes, slopes]), factor


def _dummy_observations(alone: Array, start: Array, lags: int) -> tuple[Array, Array]:
    """Rows saying that each series, and then all together, would stay where they are."""
    outcome = np.vstack([alone, start])
    constant = np.append(np.zeros(len(alone)), 1.0)
    return np.column_stack([constant, np.tile(outcome, lags)]), outcome


def _log_density(full: _ScaledVar, prior: _ScaledVar | None, tightness: float) -> float:
    """Of the data alone, given the dummy observations."""
    return full.log_density(tightness) - (prior.log_density(tightness) if prior else 0.0)


def _best_tightness(full: _ScaledVar, prior: _ScaledVar | None) -> float:
    """Search ln λ on a grid, and then twice more between the best point's neighbours."""
    low, high = _TIGHTNESS_RANGE
    for _ in range(3):
        grid = np.geomspace(low, high, 15)
        best = int(np.argmax([_log_density(full, prior, value) for value in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(grid[best])
