"""Chow and Lin's (1971) interpolation of a series to a higher frequency.

The unknown quarters y follow a regression on indicators, and only their yearly values Y are seen:

    y = X b + u,   u(t) = ρ u(t−1) + e(t),   Y = C y

With V the covariance of u, b is by generalised least squares on C X, ρ by maximum likelihood, and

    ŷ = X b + V C′ (C V C′)⁻¹ (Y − C X b),

so that C ŷ = Y exactly. The same holds with months for quarters, or quarters for years.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from macrorace.spec import Frequency, InputError
from macrorace.toolkit.arrays import Array

CONVERSIONS = ("mean", "sum", "first", "last")

# A negative ρ would make the quarters zigzag.
_RHO_RANGE = (0.0, 0.999)
_SPARE_OBSERVATIONS = 2


@dataclass(frozen=True)
class Interpolation:
    """`t_ratios` are those of the indicators, by name."""

    values: "pd.Series[float]"
    rho: float
    t_ratios: dict[str, float]


def chow_lin(
    coarse: "pd.Series[float]", indicators: pd.DataFrame, conversion: str
) -> Interpolation:
    """Interpolate over the periods of `indicators`, which have no gaps and may have no columns.

    Values of `coarse` that they do not cover in full are not used.
    """
    from scipy.optimize import minimize_scalar

    name = coarse.name
    design = np.column_stack([np.ones(len(indicators)), indicators.to_numpy(dtype=float)])
    # In their own units, GDP in millions beside a constant would be ill-conditioned.
    design /= np.abs(design).max(axis=0).clip(min=1e-300)
    weights, observed = _conversion_matrix(coarse, pd.PeriodIndex(indicators.index), conversion)
    needed = design.shape[1] + _SPARE_OBSERVATIONS
    if len(observed) < needed:
        raise InputError(
            f"{name} has {len(observed)} values that its indicators cover, and needs {needed}."
        )
    if np.linalg.matrix_rank(weights @ design, rtol=1e-10) < design.shape[1]:
        raise InputError(f"An indicator of {name} is constant, or a combination of the others.")

    def loss(rho: float) -> float:
        return -_YearlyRegression(design, weights, observed, rho).log_likelihood

    # The likelihood may have two peaks, so a grid finds the higher one first.
    grid = np.linspace(*_RHO_RANGE, 21)
    best = int(np.argmin([loss(rho) for rho in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    rho = float(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-9}).x)
    fit = _YearlyRegression(design, weights, observed, rho)
    t_ratios = dict(zip(map(str, indicators.columns), fit.t_ratios()[1:].tolist(), strict=True))
    return Interpolation(pd.Series(fit.values(), indicators.index, name=name), rho, t_ratios)


def _conversion_matrix(
    coarse: "pd.Series[float]", index: pd.PeriodIndex, conversion: str
) -> tuple[Array, Array]:
    """C and Y, with a row for each value that `index` covers."""
    frequency = Frequency.of(coarse.index)
    parts = Frequency.of(index).per_year // frequency.per_year
    shares = {
        "mean": np.full(parts, 1 / parts),
        "sum": np.ones(parts),
        "first": np.eye(parts)[0],
        "last": np.eye(parts)[-1],
    }
    owners = index.asfreq(frequency.code)
    rows = []
    observed = []
    for period, value in coarse.dropna().items():
        inside = np.flatnonzero(owners == period)
        if len(inside) == parts:
            row = np.zeros(len(index))
            row[inside] = shares[conversion]
            rows.append(row)
            observed.append(value)
    return np.reshape(rows, (len(rows), len(index))), np.array(observed)


class _YearlyRegression:
    """Generalised least squares of Y on C X, at one ρ."""

    def __init__(self, design: Array, weights: Array, observed: Array, rho: float) -> None:
        steps = np.arange(len(design))
        self.design = design
        self.spread = rho ** np.abs(steps[:, None] - steps) @ weights.T
        self.root = np.linalg.cholesky(weights @ self.spread)
        self.whitened = np.linalg.solve(self.root, weights @ design)
        outcome = np.linalg.solve(self.root, observed)
        self.coefficients = np.linalg.lstsq(self.whitened, outcome)[0]
        self.residuals = outcome - self.whitened @ self.coefficients
        # An indicator may explain the series exactly.
        self.squares = max(float(self.residuals @ self.residuals), 1e-300)
        self.log_likelihood = float(
            -len(observed) / 2 * np.log(self.squares) - np.log(self.root.diagonal()).sum()
        )

    def values(self) -> Array:
        distributed = self.spread @ np.linalg.solve(self.root.T, self.residuals)
        return np.asarray(self.design @ self.coefficients + distributed)

    def t_ratios(self) -> Array:
        rows, count = self.whitened.shape
        unscaled = (np.linalg.pinv(self.whitened) ** 2).sum(axis=1)
        return np.asarray(self.coefficients / np.sqrt(unscaled * self.squares / (rows - count)))
