"""One seasonal ARIMA model with given orders, fitted by exact maximum likelihood.

φ(L) Φ(Lˢ) ((1 − L)^d (1 − Lˢ)^D y(t) − μ) = θ(L) Θ(Lˢ) e(t)
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macrorace.spec import ModelError
from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.arma import likelihood
from macrorace_plugins.benchmarks.common.fit import BenchmarkFit, Parameter, propagate
from macrorace_plugins.benchmarks.common.regression import largest_root

_TERMS = ("ar", "ma", "sar", "sma")
_SIGNS = (-1.0, 1.0, -1.0, 1.0)


class Shape(NamedTuple):
    """The orders of an ARMA model, whether it has a mean, and s, the periods in a year."""

    p: int
    q: int
    seasonal_p: int
    seasonal_q: int
    has_mean: bool
    season: int

    @property
    def orders(self) -> tuple[int, int, int, int]:
        return self[:4]

    @property
    def size(self) -> int:
        """The number of parameters, with the variance."""
        return sum(self.orders) + self.has_mean + 1


class ArmaErrors(NamedTuple):
    errors: Array
    state: Array
    log_det: float
    mean: float
    mean_variance: float

    @property
    def variance(self) -> float:
        return float(self.errors @ self.errors) / len(self.errors)

    @property
    def loglik(self) -> float:
        spread = math.log(2 * math.pi * self.variance) if self.variance else -math.inf
        return -0.5 * (len(self.errors) * (spread + 1) + self.log_det)


@dataclass(frozen=True, eq=False)
class Arma:
    """A model of the differenced series."""

    series: Array
    shape: Shape
    params: Array

    def filter(self, params: Array | None = None) -> ArmaErrors:
        p, q, seasonal_p, seasonal_q, has_mean, season = self.shape
        errors = np.zeros(len(self.series))
        state = np.zeros(1 + max(p + season * seasonal_p, q + season * seasonal_q))
        values = self.params if params is None else params
        orders = np.array([*self.shape.orders, season], dtype=np.int64)
        moments = likelihood.innovate(self.series, values, orders, has_mean, errors, state)
        return ArmaErrors(errors, state, *moments)

    def aicc(self) -> float:
        count, size = len(self.series), self.shape.size
        correction = count / (count - size - 1) if count > size + 1 else math.inf
        return -2 * self.filter().loglik + 2 * size * correction

    def roots_beyond(self, radius: float) -> bool:
        """Whether every root of the four polynomials in L lies beyond `radius`."""
        first, s = 0, self.shape.season
        for count, sign, power in zip(self.shape.orders, _SIGNS, (1, 1, s, s), strict=True):
            if count and not likelihood.roots_beyond(
                self.params, first, count, sign, radius**power
            ):
                return False
            first += count
        return True

    def polynomials(self) -> tuple[Array, Array]:
        """The autoregressive and moving-average coefficients, seasonal factors multiplied in."""
        p, q, seasonal_p, seasonal_q, _, season = self.shape
        return (
            likelihood.expand(self.params, 0, p, p + q, seasonal_p, season, -1.0),
            likelihood.expand(self.params, p, q, p + q + seasonal_p, seasonal_q, season, 1.0),
        )

    def standard_errors(self) -> Array:
        """From the numerical Hessian: the coefficients' errors, then the mean's."""
        from statsmodels.tools.numdiff import approx_fprime, approx_hess3

        filtered = self.filter()
        mean_variance = filtered.variance * filtered.mean_variance
        if not len(self.params):
            return np.sqrt([mean_variance])
        with np.errstate(invalid="ignore"):
            hessian = approx_hess3(self.params, lambda x: -self.filter(x).loglik, epsilon=1e-4)
        if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] <= 0:
            return np.full(len(self.params) + 1, np.nan)
        # The mean is concentrated out, so it inherits the coefficients' uncertainty by its slope.
        covariance = np.linalg.inv(hessian)
        slope = approx_fprime(self.params, lambda x: self.filter(x).mean, centered=True).ravel()
        mean_variance += slope @ covariance @ slope
        return np.asarray(np.sqrt(np.append(np.diag(covariance), mean_variance)))


def fit_arma(series: Array, shape: Shape, tolerance: float, start: Array | None = None) -> Arma:
    """Maximise the likelihood until a step gains less than `tolerance`, from `start` or zeros."""
    params = np.zeros(sum(shape.orders)) if start is None else start.copy()
    if len(params):
        orders = np.array([*shape.orders, shape.season], dtype=np.int64)
        if not likelihood.maximise(series, params, orders, shape.has_mean, tolerance):
            raise ModelError("the likelihood search did not converge")
        _make_invertible(params, shape.p, shape.q)
        _make_invertible(params, len(params) - shape.seasonal_q, shape.seasonal_q)
    return Arma(series, shape, params)


def _make_invertible(params: Array, first: int, count: int) -> None:
    """Reflect moving-average roots out of the unit circle, which leaves the likelihood as it is."""
    if count and not likelihood.roots_beyond(params, first, count, 1.0, 1.0):
        inverse = np.roots(np.append(1.0, params[first : first + count]))
        outside = np.abs(inverse) > 1
        inverse[outside] = 1 / inverse[outside]
        params[first : first + count] = np.poly(inverse).real[1:]


def differencing(d: int, seasonal_d: int, season: int) -> Array:
    """The coefficients of (1 − L)^d (1 − Lˢ)^D."""
    result = np.ones(1)
    for factor in [[1.0, -1.0]] * d + [[1.0, *[0.0] * (season - 1), -1.0]] * seasonal_d:
        result = np.convolve(result, factor)
    return result


@dataclass(frozen=True, eq=False, kw_only=True)
class Sarima(BenchmarkFit):
    d: int
    seasonal_d: int
    arma: Arma

    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        filtered, (ar, _) = self.arma.filter(), self.arma.polynomials()
        differences = filtered.mean + _recurse(ar, filtered.state, steps, np.zeros(len(ar)))
        undo = -self._differencing()[1:]
        point = _recurse(undo, differences, steps, self.levels[len(self.levels) - len(undo) :])
        noise = propagate(self._weights(steps), rng.standard_normal((steps, draws)).T)
        return point[:, None], (point + noise)[..., None]

    def respond(self, innovations: Array) -> Array:
        return propagate(self._weights(len(innovations)), innovations.T).T

    def largest_root(self) -> float:
        return largest_root(self.arma.polynomials()[0][:, None])

    def parameters(self, target: str) -> list[Parameter]:
        shape, filtered = self.arma.shape, self.arma.filter()
        terms = [
            f"{term}{lag + 1}"
            for term, count in zip(_TERMS, shape.orders, strict=True)
            for lag in range(count)
        ]
        *errors, mean_error = self.arma.standard_errors()
        rows = [Parameter(*row) for row in zip(terms, self.arma.params, errors, strict=True)]
        if shape.has_mean:
            name = "drift" if self.d + self.seasonal_d else "mean"
            span = shape.season**self.seasonal_d  # a drift is per period, also in a yearly change
            rows.append(Parameter(name, filtered.mean / span, mean_error / span))
        return [*rows, Parameter("sigma", math.sqrt(filtered.variance))]

    def residuals(self, target: str) -> Array:
        return self.arma.filter().errors

    def overrides_form(self) -> bool:
        return self.d > 0

    def statistics(self) -> dict[str, float]:
        shape, filtered = self.arma.shape, self.arma.filter()
        orders = {"p": shape.p, "d": self.d, "q": shape.q, "seasonal_p": shape.seasonal_p}
        orders |= {"seasonal_d": self.seasonal_d, "seasonal_q": shape.seasonal_q}
        if not filtered.variance:
            return {**orders}
        fit = {"sigma2": filtered.variance, "loglik": filtered.loglik}
        return {**orders, **fit, "aic": 2 * (shape.size - fit["loglik"]), "aicc": self.arma.aicc()}

    def _differencing(self) -> Array:
        return differencing(self.d, self.seasonal_d, self.arma.shape.season)

    def _weights(self, steps: int) -> Array:
        """The response of the level to an innovation of one standard deviation."""
        ar, ma = self.arma.polynomials()
        whole = -np.convolve(np.append(1.0, -ar), self._differencing())[1:]
        weights = _recurse(whole, np.append(1.0, ma), steps, np.zeros(len(whole)))
        return math.sqrt(self.arma.filter().variance) * weights


def _recurse(ar: Array, inputs: Array, steps: int, past: Array) -> Array:
    """x(t) = Σ ar(j) x(t − j) + inputs(t), after the values `past`. Missing inputs are zero."""
    order = len(ar)
    path = np.concatenate([past, inputs[:steps], np.zeros(max(steps - len(inputs), 0))])
    for step in range(steps):
        path[order + step] += ar[::-1] @ path[step : order + step]
    return path[order:]
