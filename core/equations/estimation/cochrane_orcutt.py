"""Cochrane and Orcutt's iteration with instruments Z, step for step as bimets takes it.

    y = f(b) + u,    u = rho_1 u(-1) + ... + rho_p u(-p) + e

1. b by two-stage least squares with white errors, on the sample and the p periods before it.
2. rho by least squares of u on its own lags.
3. b by two-stage least squares of e, given rho. Z is not transformed.

Steps 2 and 3 are repeated until no rho moves by 0.005. Z need hold no lags, since only b is
estimated through it.
"""

from dataclasses import replace

import numpy as np

from macrorace.equations.estimation.methods import Optimum, Problem, classical
from macrorace.spec import ModelError
from macrorace.toolkit.arrays import Array, Mask

_SETTLED = 0.005
_MOST_ROUNDS = 100


def cochrane_orcutt(problem: Problem, lags: list[int], instruments: Array, early: Array) -> Optimum:
    """Estimate an equation whose AR errors are written out.

    Args:
        lags: For each coefficient, the lag of the error that it multiplies, or else 0.
        early: The instruments in the periods before the sample, the latest last.
    """
    is_rho = np.array(lags) > 0
    if not is_rho.any():
        return classical(problem, instruments)
    values = np.where(is_rho, 0.0, problem.start)
    if is_rho.all():
        return classical(problem)
    values[~is_rho] = _with_white_errors(problem, lags, values, instruments, early)
    for round_number in range(_MOST_ROUNDS):
        errors = classical(_part(problem, is_rho, values))
        moved = np.abs(errors.values - values[is_rho]).max()
        values[is_rho] = errors.values
        slopes = classical(_part(problem, ~is_rho, values), instruments)
        values[~is_rho] = slopes.values
        if round_number > 0 and moved < _SETTLED:
            return _joined(values, is_rho, errors, slopes)
    raise ModelError("the Cochrane-Orcutt iteration does not settle")


def _part(problem: Problem, free: Mask, values: Array) -> Problem:
    """The problem in some of the coefficients, with the others held at `values`."""
    held = values.copy()
    columns = np.append(True, free)

    def evaluate(own: Array) -> Array:
        held[free] = own
        return problem.evaluate(held)[..., columns]

    has_prior = problem.prior_rows[:, free].any(axis=1)
    return Problem(
        [name for name, kept in zip(problem.names, free, strict=True) if kept],
        evaluate,
        problem.linear,
        values[free],
        problem.lower[free],
        problem.upper[free],
        problem.prior_rows[has_prior][:, free],
        problem.prior_values[has_prior],
    )


def _with_white_errors(
    problem: Problem, lags: list[int], values: Array, instruments: Array, early: Array
) -> Array:
    """Step 1. With rho_k = 1 the residual is u - u(-k), which reveals u before the sample."""
    slopes = np.array(lags) == 0
    white = _part(problem, slopes, values)
    earlier, rows = [], []
    for place, lag in enumerate(lags):
        if 0 < lag <= len(early) and np.isfinite(early[-lag]).all():
            unit = values.copy()
            unit[place] = 1.0
            earlier.append(_part(problem, slopes, unit))
            rows.append(early[-lag])

    def evaluate(own: Array) -> Array:
        inside = white.evaluate(own)
        before = [inside[:, :1] - part.evaluate(own)[:, :1] for part in earlier]
        return np.concatenate([*before, inside], axis=1)

    return classical(replace(white, evaluate=evaluate), np.vstack([*rows, instruments])).values


def _joined(values: Array, is_rho: Mask, errors: Optimum, slopes: Optimum) -> Optimum:
    """The standard errors of each part take the other as given."""
    covariance = np.zeros((len(values), len(values)))
    binding = np.zeros(len(values), dtype=bool)
    for chosen, part in ((is_rho, errors), (~is_rho, slopes)):
        covariance[np.ix_(chosen, chosen)] = part.covariance
        binding[chosen] = part.binding
    return Optimum(values, covariance, binding, slopes.criterion)
