"""The regressions that the nowcasters share. The number of terms minimises

BIC = n ln(RSS / n) + k ln n
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from macrorace.toolkit import Array, least_squares, standard_errors

Mask = NDArray[np.bool_]

ROWS_PER_TERM = 4
# As in the screen: a value is extreme at this many interquartile ranges from the median.
_EXTREME = 5.0


@dataclass(frozen=True, eq=False)
class FittedEquation:
    """One least-squares regression, with its rows."""

    label: str
    terms: tuple[str, ...]
    design: Array
    coefficients: Array
    residuals: Array

    @staticmethod
    def of(label: str, terms: Sequence[str], design: Array, outcome: Array) -> "FittedEquation":
        coefficients, residuals = least_squares(design, outcome)
        return FittedEquation(label, tuple(terms), design, coefficients, residuals)

    @property
    def optimism(self) -> float:
        """How much larger an error is out of sample than in it: √((n + k) / (n − k))."""
        rows, terms = self.design.shape
        return float(np.sqrt((rows + terms) / max(rows - terms, 1)))

    def doubt(self, regressors: Array) -> float:
        """The error in x'b that comes from b, which is large where x is far from the sample."""
        rows, terms = self.design.shape
        leverage = regressors @ np.linalg.pinv(self.design.T @ self.design) @ regressors
        return float(np.sqrt(leverage * (self.residuals @ self.residuals) / (rows - terms)))

    def parameters(self) -> list[tuple[str, str, float, float]]:
        errors = standard_errors(self.design, self.residuals)
        rows = []
        for term, value, error in zip(self.terms, self.coefficients, errors, strict=True):
            rows.append((self.label, term, float(value), float(error)))
        return rows


def nested_bic(design: Array, outcome: Array) -> Array:
    """Entry k − 1 is the BIC of the regression on the first k columns."""
    rows, columns = design.shape
    triangle = np.asarray(np.linalg.qr(np.column_stack([design, outcome]), mode="r"))
    squares = np.cumsum(triangle[::-1, -1] ** 2)[::-1][1:]
    # A perfect fit leaves only rounding, which must not choose among the longer regressions.
    squares = np.maximum(squares, 1e-20 * (outcome @ outcome) + 1e-300)
    return np.asarray(rows * np.log(squares / rows) + np.arange(1, columns + 1) * np.log(rows))


def lagged(values: Array, lags: int) -> Array:
    """Column j holds the values j + 1 periods earlier."""
    table = np.full((len(values), lags), np.nan)
    for lag in range(1, lags + 1):
        table[lag:, lag - 1] = values[:-lag]
    return table


def autoregression(
    label: str, values: Array, first: int, most: int, order: int | None = None
) -> FittedEquation | None:
    """Of the values from row `first` on, whose lags reach further back. None if they are too few.

    Args:
        most: The most lags that BIC may choose, unless `order` fixes them.
    """
    known = int(np.isfinite(values[first:]).sum())
    lags = order
    if lags is None:
        lags = min(most, max(known // (2 * ROWS_PER_TERM) - 1, 0))
    design = np.column_stack([np.ones(len(values)), lagged(values, lags)])[first:]
    outcome = values[first:]
    rows = np.isfinite(design).all(axis=1) & np.isfinite(outcome)
    if rows.sum() < lags + ROWS_PER_TERM:
        return None
    design = design[rows]
    outcome = outcome[rows]
    if order is None:
        lags = int(nested_bic(design, outcome).argmin())
    terms = ["const"]
    for lag in range(1, lags + 1):
        terms.append(f"ar{lag}")
    return FittedEquation.of(label, terms, design[:, : lags + 1], outcome)


def ordinary_range(values: Array) -> tuple[float, float]:
    """The least and the largest value that is not extreme."""
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        return -np.inf, np.inf
    places = np.array([0.1, 0.25, 0.5, 0.75, 0.9]) * (len(known) - 1)
    first, low, median, high, last = np.interp(places, np.arange(len(known)), known)
    # Years at a floor shrink the quartiles to nothing, and would make every later move extreme.
    spread = max(high - low, (last - first) / 2)
    if spread == 0:
        return -np.inf, np.inf
    return median - _EXTREME * spread, median + _EXTREME * spread


def outside(values: Array, limits: tuple[float, float]) -> Mask:
    return (values < limits[0]) | (values > limits[1])
