"""Coordinates z in which the posterior is nearly standard normal, learnt from warm-up draws.

From z to the prior's unbounded coordinates u there are two steps:

    w = centre + root z,    u = place + scale (w + skew √(4 + w²))

The second bends each coordinate alone, so that one long tail does not need many small steps. The
first undoes the correlations. Its covariance is the geometric mean of that of the draws and the
inverse of that of their gradients. For a normal posterior this is exact after few draws.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize

from macrorace.spec import ModelError
from macrorace.statespace.estimation.mode import Mode
from macrorace.statespace.estimation.posterior import Posterior
from macrorace.toolkit.arrays import Array

_KNEE = 4.0
_MOST_SKEW = 0.8
# The earlier coordinates count as this many draws.
_PRIOR_DRAWS = 10
_STEP = 1e-4
# In units of the prior's spread, no direction starts wider than 1 / √this.
_LEAST_CURVATURE = 0.25


def log_density(posterior: Posterior, position: Array) -> tuple[float, Array]:
    """Of the unbounded coordinates, with its gradient. Minus infinity without a solution."""
    coordinates = posterior.coordinates
    point, slopes = coordinates.decode(position)
    with suppress(ModelError, np.linalg.LinAlgError):
        kernel, gradient = posterior.kernel_and_gradient(point, quick=True)
        density = kernel + np.log(np.abs(slopes)).sum()
        gradient = gradient * slopes + coordinates.bend(point)
        if np.isfinite(density + gradient.sum()):
            return float(density), gradient
    return -np.inf, np.zeros(len(position))


def first_approximation(mode: Mode) -> tuple[Array, Array]:
    """The peak of the coordinates' own density, and a root of the covariance there.

    Unlike the mode, this peak never lies on a bound.
    """
    posterior = mode.posterior
    coordinates = posterior.coordinates
    start = coordinates.encode(coordinates.off_bounds(mode.point, ~mode.interior, 0.01))
    if log_density(posterior, start)[0] == -np.inf:
        start = coordinates.encode(mode.point)
    first = log_density(posterior, start)[0]

    def objective(position: Array) -> tuple[float, Array]:
        density, gradient = log_density(posterior, position)
        return min(-density, 1e3 - first), -gradient

    with np.errstate(all="ignore"):
        centre = minimize(objective, start, jac=True, method="BFGS", options={"gtol": 0.05}).x
    rows = []
    for step in _STEP * np.eye(len(centre)):
        below = log_density(posterior, centre - step)[1]
        above = log_density(posterior, centre + step)[1]
        rows.append((below - above) / (2 * _STEP))
    hessian = np.array(rows)
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
    return centre, directions / np.sqrt(curvatures.clip(min=_LEAST_CURVATURE))


@dataclass(frozen=True, eq=False)
class Whitening:
    """The five arrays of the equations above."""

    centre: Array
    root: Array
    place: Array
    scale: Array
    skew: Array

    @classmethod
    def linear(cls, centre: Array, root: Array) -> "Whitening":
        size = len(centre)
        return cls(centre, root, np.zeros(size), np.ones(size), np.zeros(size))

    def position(self, z: Array) -> Array:
        return self._bent(self.centre + z @ self.root.T)[0]

    def whiten(self, position: Array) -> Array:
        return np.asarray(np.linalg.solve(self.root, self._straight(position) - self.centre))

    def log_density(self, posterior: Posterior, z: Array) -> tuple[float, Array]:
        position, slopes, bends = self._bent(self.centre + self.root @ z)
        density, gradient = log_density(posterior, position)
        return density + np.log(slopes).sum(), (gradient * slopes + bends) @ self.root

    def unwhiten(self, z: Array, density: float, gradient: Array) -> tuple[Array, float, Array]:
        """From what `log_density` gives at z, the same for the position."""
        position, slopes, bends = self._bent(self.centre + self.root @ z)
        own = (np.linalg.solve(self.root.T, gradient) - bends) / slopes
        return position, density - np.log(slopes).sum(), own

    def _bent(self, w: Array) -> tuple[Array, Array, Array]:
        """u, its slope in w, and the slope of the log of that."""
        radius = np.sqrt(_KNEE + w * w)
        slope = 1 + self.skew * w / radius
        bend = self.skew * _KNEE / radius**3 / slope
        return self.place + self.scale * (w + self.skew * radius), self.scale * slope, bend

    def _straight(self, position: Array) -> Array:
        y = (position - self.place) / self.scale
        rest = 1 - self.skew**2
        return np.asarray((y - self.skew * np.sqrt(y * y + _KNEE * rest)) / rest)

    def improved(self, positions: Array, gradients: Array) -> "Whitening":
        """From draws and their gradients, each shaped (chain, draw, coordinate)."""
        # Each chain is taken about its own mean, in case they have found different peaks.
        mean = positions.mean(axis=(0, 1))
        deviations = _pooled(positions)
        spread = deviations.std(axis=0)
        if not (spread > 0).all():
            return self
        skewness = np.mean((deviations / spread) ** 3, axis=0)
        skews, means, spreads, skewnesses = _skew_table()
        scale = spread / np.interp(skewness, skewnesses, spreads)
        place = mean - scale * np.interp(skewness, skewnesses, means)
        skew = np.asarray(np.interp(skewness, skewnesses, skews))
        bent = Whitening(self.centre, self.root, place, scale, skew)

        w = bent._straight(positions)
        _, slopes, bends = bent._bent(w)
        # The present root, carried over to the new w at the mean.
        units = self._bent(self._straight(mean))[1] / bent._bent(bent._straight(mean))[1]
        earlier = units[:, None] * self.root
        draws = np.linalg.solve(earlier, _pooled(w).T).T
        pulls = _pooled(gradients * slopes + bends) @ earlier
        weight = _PRIOR_DRAWS * np.eye(len(mean))
        covariance = _geometric_mean(draws.T @ draws + weight, pulls.T @ pulls + weight)
        return Whitening(w.mean(axis=(0, 1)), earlier @ _power(covariance, 0.5), place, scale, skew)


def _pooled(chains: Array) -> Array:
    deviations: Array = chains - chains.mean(axis=1, keepdims=True)
    return deviations.reshape(-1, chains.shape[2])


@cache
def _skew_table() -> tuple[Array, Array, Array, Array]:
    """Values of `skew`, with the mean, spread and skewness that each gives a standard normal."""
    w, weights = np.polynomial.hermite_e.hermegauss(40)
    weights = weights / weights.sum()
    skews = np.linspace(-_MOST_SKEW, _MOST_SKEW, 33)
    bent = w + skews[:, None] * np.sqrt(_KNEE + w * w)
    means = bent @ weights
    deviations = bent - means[:, None]
    spreads = np.sqrt(deviations**2 @ weights)
    return skews, means, spreads, deviations**3 @ weights / spreads**3


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * values.clip(min=1e-12) ** exponent @ vectors.T)


def _geometric_mean(covariance: Array, precision: Array) -> Array:
    """The X with X precision X = covariance."""
    half = _power(precision, 0.5)
    inverse = _power(precision, -0.5)
    return inverse @ _power(half @ covariance @ half, 0.5) @ inverse
