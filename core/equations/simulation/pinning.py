"""Changing drawn errors so that the cells under conditions stay still.

With e a draw's errors, V their covariance and G their effects on those cells, the change is

    − V G' (G V G')⁺ G e,

the regression of e on G e. So no variance grows. Switching off the equation of a held variable
would not ensure that: imports that are held no longer offset exports, and GDP's band would widen.

Past errors have outliers, such as 2020. One V for all draws would spread an outlier over every
period, and fatten their tails. So an error is s z, where z is cut off at about three standard
deviations, and each draw has its own V = S cov(z) S, with the s that it drew.
"""

import numpy as np

from macrorace.equations.simulation.conditioning import NEGLIGIBLE, unit_weights
from macrorace.toolkit.arrays import Array

# For normal errors, 2.5 times the size that four in five stay below is 3.2 standard deviations.
_ORDINARY_SHARE = 0.8
_CUTOFF = 2.5
# Draws are taken in groups whose loadings hold about this many numbers.
_GROUP = 2_000_000


class Pinning:
    """The regression of each draw's errors on the conditioned cells.

    Args:
        effects: G, shaped (cell, period, source).
        sizes: The level of each cell, against which an effect may be mere rounding.
        pool: The errors that can be drawn, shaped (source, past period).
        errors: Those that were, shaped (source, period, draw).
    """

    def __init__(self, effects: Array, sizes: Array, pool: Array, errors: Array) -> None:
        limits = _CUTOFF * np.quantile(np.abs(pool), _ORDINARY_SHARE, axis=1, keepdims=True)
        limits[limits == 0] = np.inf
        ordinary = np.clip(pool, -limits, limits)
        # R R' is the covariance of z.
        self._root = np.asarray(np.linalg.qr(ordinary.T, mode="r")).T / np.sqrt(pool.shape[1])
        self._scales = np.maximum(np.abs(errors.T) / limits[:, 0], 1.0)

        # Cells may follow from others by an identity, so keep uncorrelated combinations of them.
        loadings = (effects @ self._root).reshape(len(effects), -1)
        weights = unit_weights(loadings, sizes)
        left, singular, _ = np.linalg.svd(loadings * weights[:, None], full_matrices=False)
        kept = singular > NEGLIGIBLE
        self._combinations = (left[:, kept] / singular[kept]).T * weights
        self._effects = np.tensordot(self._combinations, effects, axes=1)

    def changes(self, gaps: Array) -> Array:
        """What to add to the errors (source, period, draw) to undo the `gaps` (cell, draw)."""
        combined = (self._combinations @ gaps).T
        changes = np.zeros(self._scales.shape)
        if self._effects.size:
            group = max(_GROUP // self._effects.size, 1)
            for first in range(0, len(combined), group):
                draws = slice(first, first + group)
                changes[draws] = -self._explain(combined[draws], self._scales[draws])
        return changes.T

    def _explain(self, gaps: Array, scales: Array) -> Array:
        """The most likely errors (draw, period, source) behind the gaps (draw, combination)."""
        draws, periods, sources = scales.shape
        scaled = (self._effects * scales[:, None]).reshape(-1, sources)
        loadings = (scaled @ self._root).reshape(draws, len(self._effects), -1)
        covariance = loadings @ loadings.swapaxes(1, 2)
        multipliers = np.linalg.solve(covariance, gaps[..., None])
        shocks = (multipliers.swapaxes(1, 2) @ loadings).reshape(draws, periods, -1)
        return np.asarray(scales * (shocks @ self._root.T))
