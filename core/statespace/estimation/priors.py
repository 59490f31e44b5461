"""The log density of each prior, normalised, and coordinates in which no prior has bounds.

Every family has the form

    log p(z) = k + a log z + b log(1 − z) + c (z − m)^p + q (log z)²,    z = (x − shift) / width
"""

from collections.abc import Sequence
from math import lgamma, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from macrorace.language.priors import Prior
from macrorace.toolkit.arrays import Array, Mask

_LONGEST_UNIT = 3.0


class _Form(NamedTuple):
    k: float
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    m: float = 0.0
    p: float = 1.0
    q: float = 0.0


def _form(prior: Prior) -> _Form:
    match prior.family, *prior.arguments:
        case "normal", mean, std:
            return _Form(-log(std * sqrt(2 * pi)), c=-0.5 / std**2, m=mean, p=2)
        case "beta", mean, std:
            size = mean * (1 - mean) / std**2 - 1
            a, b = mean * size, (1 - mean) * size
            return _Form(lgamma(size) - lgamma(a) - lgamma(b), a - 1, b - 1)
        case "gamma", mean, std:
            shape, rate = (mean / std) ** 2, mean / std**2
            return _Form(shape * log(rate) - lgamma(shape), shape - 1, c=-rate)
        case "inverse_gamma", scale, degrees:
            shape, rate = degrees / 2, degrees * scale**2 / 2
            return _Form(log(2) + shape * log(rate) - lgamma(shape), -degrees - 1, c=-rate, p=-2)
        case "inverse_gamma_variance", scale, degrees:
            shape, rate = degrees / 2, degrees * scale / 2
            return _Form(shape * log(rate) - lgamma(shape), -shape - 1, c=-rate, p=-1)
        case "weibull", shape, scale:
            return _Form(log(shape) - shape * log(scale), shape - 1, c=-(scale**-shape), p=shape)
        case "lognormal", mean, std:
            q = -0.5 / std**2
            return _Form(q * mean**2 - log(std * sqrt(2 * pi)), -1 - 2 * q * mean, q=q)
        case "uniform", lower, upper:
            return _Form(-log(upper - lower))
        case "flat", _, _:
            return _Form(0.0)
    raise NotImplementedError(prior.family)


class LogPrior:
    """The sum of independent log densities, with its gradient, at a point inside their support."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        rows = [(*_form(prior), prior.shift, prior.width) for prior in priors]
        self._columns = list(np.reshape(rows, (-1, len(_Form._fields) + 2)).T)
        k, a, *_, q, _, width = self._columns
        self._constant, self._logged = (k - np.log(width)).sum(), (a != 0) | (q != 0)

    def __call__(self, x: Array) -> tuple[float, Array]:
        _, a, b, c, m, p, q, shift, width = self._columns
        z = (x - shift) / width
        above, below = np.where(self._logged, z, 1), np.where(b, 1 - z, 1)
        logs, power = np.log(above), c * (z - m) ** (p - 1)
        density = self._constant + (a + q * logs) @ logs + b @ np.log(below) + power @ (z - m)
        return float(density), ((a + 2 * q * logs) / above - b / below + p * power) / width


def _reach(prior: Prior) -> float:
    spread = prior.spread
    if prior.family == "flat":  # Its spread comes from a mere guess.
        spread = max(spread, 0.5)
    return min(10 * spread, prior.upper - prior.lower)


class Unbounded:
    """Coordinates without bounds, in which each prior has its centre at 0 and a spread near 1.

    They are a logit for a parameter with two bounds, a log for one with one bound, and linear
    otherwise. The mode is sought, and the posterior sampled, in these coordinates.

    Attributes:
        reach: The width of the range in which each parameter may be expected.
    """

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.lower = np.array([prior.lower for prior in priors])
        self.upper = np.array([prior.upper for prior in priors])
        floored, capped = np.isfinite(self.lower), np.isfinite(self.upper)
        self._floored, self._boxed = floored | capped, floored & capped
        # A ceiling alone is a floor seen from the other side.
        self._floor = np.where(floored, self.lower, np.where(capped, self.upper, 0.0))
        self._width = np.where(self._boxed, self.upper - self._floor, np.where(capped, -1.0, 1.0))
        self._origin = self._link(np.array([prior.centre for prior in priors]))
        unit = np.array([prior.spread for prior in priors]) / self._unlink(self._origin)[1]
        # From a centre near a bound, one spread would be a leap to the other end.
        self._unit = np.where(self._floored, unit.clip(-_LONGEST_UNIT, _LONGEST_UNIT), unit)
        self.reach = np.array([_reach(prior) for prior in priors])

    def encode(self, values: Array) -> Array:
        position: Array = (self._link(values) - self._origin) / self._unit
        return position

    def decode(self, point: Array) -> tuple[Array, Array]:
        """The parameters at `point`, and the derivative of each by its coordinate."""
        values, slopes = self._unlink(self._origin + self._unit * point)
        return values, slopes * self._unit

    def bend(self, values: Array) -> Array:
        """The slope, by its coordinate, of the log of each derivative that `decode` gives."""
        share = (values - self._floor) / self._width
        return np.asarray(self._floored * (1 - 2 * share * self._boxed) * self._unit)

    def nearest_bounds(self, values: Array) -> Array:
        """Infinite for a parameter that has none."""
        return np.where(values - self.lower <= self.upper - values, self.lower, self.upper)

    def off_bounds(self, values: Array, which: Mask, share: float) -> Array:
        """The values, with `which` of them put this share of their `reach` inside their bound."""
        nearest = self.nearest_bounds(values)
        inward = np.where(nearest == self.lower, 1.0, -1.0)
        return np.where(which, nearest + inward * share * self.reach, values)

    def _link(self, values: Array) -> Array:
        share = (values - self._floor) / self._width
        odds = share / (1 - share * self._boxed)
        return np.where(self._floored, np.log(np.where(self._floored, odds, 1.0)), values)

    def _unlink(self, linked: Array) -> tuple[Array, Array]:
        odds = np.exp(np.minimum(linked, 300.0))
        rest = 1 / (1 + odds * self._boxed)
        above = self._width * odds * rest
        return (
            np.where(self._floored, self._floor + above, linked),
            np.where(self._floored, above * rest, 1.0),
        )
