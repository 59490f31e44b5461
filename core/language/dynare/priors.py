"""Dynare's priors, which are given by their mean and standard deviation, as ours."""

from collections.abc import Callable
from math import exp, gamma, inf, isnan, lgamma, log, log1p, nan, pi, sqrt

from macrorace.language.priors import Prior
from macrorace.spec import InputError

SHAPES = {
    **{f"{name}_pdf": name for name in ("beta", "gamma", "normal", "uniform", "weibull")},
    **dict.fromkeys(("inv_gamma_pdf", "inv_gamma1_pdf"), "inverse_gamma"),
    "inv_gamma2_pdf": "inverse_gamma_variance",
}


def dynare_prior(
    shape: str, mean: float = nan, std: float = nan, first: float = nan, last: float = nan
) -> tuple[Prior, float]:
    """A prior and its mean. `first` and `last` are the ends of its support; NaN is not given."""
    family, numbers = SHAPES[shape], (mean, std, first, last)
    label = f"{shape}({', '.join('' if isnan(x) else f'{x:g}' for x in numbers).rstrip(', ')})"
    if family == "uniform" and not isnan(first + last):
        if not (isnan(mean) and isnan(std)):
            raise InputError("Give uniform_pdf its two ends, or a mean and a deviation, not both.")
        return Prior.of(family, first, last, label), (first + last) / 2
    if not (abs(mean) < inf and std > 0) or (std == inf and "inverse" not in family):
        raise InputError(f"{label} needs a mean and a positive standard deviation.")
    shift = 0.0 if isnan(first) or family in ("normal", "uniform") else first
    width = (1.0 if isnan(last) else last) - shift if family == "beta" else 1.0
    # Dynare 5.3 shifts an inverse gamma without taking the shift out of its mean.
    m, s = mean if "inverse" in family else (mean - shift) / width, std / width
    if family not in ("normal", "uniform") and not (m > 0 and width > 0):
        raise InputError(f"The mean of {label} is outside its support.")
    return Prior.of(family, *_ARGUMENTS.get(family, _same)(m, s), label).moved(shift, width), mean


def quantile_bounds(prior: Prior, tail: float) -> tuple[float, float]:
    """The points below and above which a prior has the probability `tail`."""
    from scipy import special

    a, b = prior.arguments
    if prior.family == "normal":
        ends = [a + b * special.ndtri(tail), a - b * special.ndtri(tail)]
    elif prior.family == "uniform":
        ends = [a + (b - a) * tail, b - (b - a) * tail]
    elif prior.family == "beta":
        size = a * (1 - a) / b**2 - 1
        ones, zeros = a * size, (1 - a) * size
        ends = [special.betaincinv(ones, zeros, tail), 1 - special.betaincinv(zeros, ones, tail)]
    elif prior.family == "gamma":
        shape, scale = (a / b) ** 2, b**2 / a
        ends = [scale * special.gammaincinv(shape, tail), scale * special.gammainccinv(shape, tail)]
    elif prior.family == "weibull":
        ends = [b * (-log1p(-tail)) ** (1 / a), b * (-log(tail)) ** (1 / a)]
    else:
        # For a variance x, degrees * scale / x is chi-squared. So it is for a deviation's square.
        squares = [2 * special.gammainccinv(b / 2, tail), 2 * special.gammaincinv(b / 2, tail)]
        if prior.family == "inverse_gamma":
            ends = [a * sqrt(b / square) for square in squares]
        else:
            ends = [a * b / square for square in squares]
    lower, upper = (prior.shift + prior.width * float(end) for end in ends)
    return lower, upper


def _same(mean: float, std: float) -> tuple[float, float]:
    return mean, std


def _root(function: Callable[[float], float], lower: float, upper: float) -> float:
    from scipy.optimize import brentq

    if not function(lower) * function(upper) < 0:
        raise InputError("This prior's standard deviation is too small or too large for its mean.")
    return float(brentq(function, lower, upper, xtol=1e-14))


def _inverse_gamma(mean: float, std: float) -> tuple[float, float]:
    """mean = sqrt(S/2) Γ((n-1)/2) / Γ(n/2), with S = (std² + mean²)(n - 2) and n degrees."""
    if std == inf:
        return mean / sqrt(pi), 2.0
    square = std**2 + mean**2

    def error(log_excess: float) -> float:
        half = exp(log_excess) / 2
        return log(square * half) / 2 + lgamma(half + 0.5) - lgamma(half + 1) - log(mean)

    excess = exp(_root(error, -100, log(10 * square / std**2)))
    return sqrt(square * excess / (excess + 2)), excess + 2


def _inverse_gamma_variance(mean: float, std: float) -> tuple[float, float]:
    degrees = 2 * (2 + (mean / std) ** 2)
    return mean * (degrees - 2) / degrees, degrees


def _weibull(mean: float, std: float) -> tuple[float, float]:
    spread = log1p((std / mean) ** 2)
    shape = _root(lambda k: lgamma(1 + 2 / k) - 2 * lgamma(1 + 1 / k) - spread, 0.02, 1e5)
    return shape, mean / gamma(1 + 1 / shape)


_ARGUMENTS = {
    "uniform": lambda mean, std: (mean - sqrt(3) * std, mean + sqrt(3) * std),
    "inverse_gamma": _inverse_gamma,
    "inverse_gamma_variance": _inverse_gamma_variance,
    "weibull": _weibull,
}
