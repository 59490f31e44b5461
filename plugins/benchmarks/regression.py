"""Least squares for searches over many small regressions.

statsmodels needs a millisecond to set up one regression, and a race runs a million. The tests
compare these functions with it.
"""

import numpy as np

from macrorace_plugins.benchmarks.fit import Array

# Keeps the factorisation of a collinear design from failing, and is too small to rank models.
_RIDGE = 1e-11


def lagged(values: Array, lags: int, first: int = 1) -> Array:
    """Lags `first`, `first + 1`, ... of all columns of `values`, with NaN before the start."""
    rows, width = values.shape
    result = np.full((rows, lags * width), np.nan)
    for block, lag in enumerate(range(first, min(first + lags, rows))):
        result[lag:, block * width : (block + 1) * width] = values[: rows - lag]
    return result


def with_constant(design: Array) -> Array:
    return np.column_stack([np.ones(len(design)), design])


def regularise(moments: Array) -> Array:
    """A stack of cross-product matrices, made safely positive definite."""
    identity = np.eye(moments.shape[-1])
    return moments + identity * (_RIDGE * moments + 1e-200)


def nested_squares(moments: Array) -> Array:
    """Residual sums of squares on the first 0, 1, ..., k regressors.

    `moments` is a stack of the cross-products of [X y], each k + 1 square.
    """
    parts = np.linalg.cholesky(regularise(moments))[..., -1, :] ** 2
    return np.cumsum(parts[..., ::-1], axis=-1)[..., ::-1]


def least_squares(design: Array, outcome: Array) -> tuple[Array, Array]:
    """Coefficients and residuals."""
    coefficients = np.asarray(np.linalg.lstsq(design, outcome, rcond=None)[0], dtype=float)
    return coefficients, outcome - design @ coefficients


def standard_errors(design: Array, residuals: Array, overlap: int | None = None) -> Array:
    """Classical errors, or Newey and West's if `overlap` gives the lags of serial correlation."""
    rows, width = design.shape
    projector = np.linalg.pinv(design)
    if overlap is None:
        variance = (projector**2).sum(axis=1) * (residuals @ residuals) / (rows - width)
    else:
        scores = projector * residuals
        variance = (scores**2).sum(axis=1)
        for lag in range(1, overlap + 1):
            weight = 1 - lag / (overlap + 1)
            variance += 2 * weight * (scores[:, lag:] * scores[:, :-lag]).sum(axis=1)
    return np.asarray(np.sqrt(variance))


def largest_root(slopes: Array) -> float:
    """The spectral radius of the companion matrix of `slopes` (lag × series, series)."""
    size, width = slopes.shape
    if not size:
        return 0.0
    companion = np.eye(size, k=-width)
    companion[:width] = slopes.T
    return float(np.abs(np.linalg.eigvals(companion)).max())
