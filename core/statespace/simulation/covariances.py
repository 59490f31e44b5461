"""The unconditional covariances of a solved model, of its variables or of their filtered cycles.

    x(t) = C s(t-1) + D u(t),    s(t) = T s(t-1) + R u(t),    var u = I

Here s are the lagged variables. Without a filter, var s solves P = T P T' + R R' across the unit
roots, and a variable that moves along them has no variance. With a filter of squared gain g,

    cov(x(t), x(t-k)) = 1/π Re ∫ g(ω) Ψ(ω) Ψ(ω)* exp(iωk) dω,    Ψ = D + C (exp(iω) − T)⁻¹ R

from 0 to π. These filters all take out a trend, so a variable that has one gets a variance too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import schur, solve_triangular

from macrorace.statespace.estimation.starts import unconditional, unit_roots_first
from macrorace.statespace.settings import StateSpaceSettings
from macrorace.statespace.solver.policy import UNIT, Policy
from macrorace.toolkit.arrays import Array, Mask

# A variable's loading on a unit root counts if it is this share of its loadings on all states.
_ROUNDING = 1e-9
# The integral is Gauss-Legendre's over pieces that shrink towards frequency zero.
_PIECES = 64
_NODES = 12


class Covariances(NamedTuple):
    """NaN for a variable that has no variance.

    Attributes:
        lagged: (lag, variable, other): the covariance of a variable with the other so long before.
        by_shock: (variable, shock): what each shock adds to a variance.
    """

    lagged: Array
    by_shock: Array


def covariances(
    policy: Policy, rows: Sequence[int], shocks: int, lags: int, settings: StateSpaceSettings
) -> Covariances:
    """Of the variables in `rows`, under the first so many shocks and the settings' filter."""
    lagged = policy.system.lagged
    loading = policy.loading[:, :shocks]
    shown = policy.transition[np.ix_(np.array(rows, dtype=np.int64), lagged)]
    direct = loading[list(rows)]
    transition = policy.transition[np.ix_(lagged, lagged)]
    if filter_name(settings):
        found = _filtered(shown, direct, transition, loading[lagged], lags, settings)
        lost = _moves_with(shown, transition, trends=False)
    else:
        form, basis, count = unit_roots_first(transition)
        stable = basis[:, count:]
        pushed = stable.T @ loading[lagged]
        found = _unfiltered(shown @ stable, direct, form[count:, count:], pushed, lags)
        lost = _moves_with(shown, transition, trends=True)
    found.lagged[:, lost, :] = np.nan
    found.lagged[:, :, lost] = np.nan
    found.by_shock[lost] = np.nan
    return found


def filter_name(settings: StateSpaceSettings) -> str:
    """In words, or "" for no filter."""
    if settings.bandpass:
        return f"band-pass {settings.bandpass[0]:g} to {settings.bandpass[1]:g}"
    if not settings.hp_filter:
        return ""
    return f"{'one-sided ' if settings.one_sided else ''}HP {settings.hp_filter:g}"


def _moves_with(shown: Array, transition: Array, trends: bool) -> Mask:
    """Which variables load on a unit root. Without `trends`, roots at one do not count."""
    if not len(transition):
        return np.zeros(len(shown), dtype=bool)

    def counts(real: float, imaginary: float) -> bool:
        root = complex(real, imaginary)
        return abs(root) > 1 - UNIT and (trends or abs(root - 1) > 1e-3)

    _, basis, count = schur(transition, sort=counts)
    along = np.linalg.norm(shown @ basis[:, :count], axis=1)
    return np.asarray(along > _ROUNDING * np.linalg.norm(shown, axis=1) + 1e-14)


def _unfiltered(
    shown: Array, direct: Array, transition: Array, pushed: Array, lags: int
) -> Covariances:
    by_shock = direct**2
    total = np.zeros(transition.shape)
    for shock, column in enumerate(pushed.T):
        if column.any():
            own = unconditional(transition, np.outer(column, column))
            by_shock[:, shock] += np.sum(shown @ own * shown, axis=1)
            total += own
    lagged = [shown @ total @ shown.T + direct @ direct.T]
    with_states = transition @ total @ shown.T + pushed @ direct.T
    for _ in range(lags):
        lagged.append(shown @ with_states)
        with_states = transition @ with_states
    return Covariances(np.array(lagged), by_shock.clip(min=0))


def _filtered(
    shown: Array,
    direct: Array,
    transition: Array,
    pushed: Array,
    lags: int,
    settings: StateSpaceSettings,
) -> Covariances:
    frequencies, weights = _weighted_frequencies(settings)
    responses = np.tile(direct.astype(complex), (len(frequencies), 1, 1))
    if len(transition):
        form, basis = schur(transition, output="complex")
        shown, pushed = shown @ basis, basis.conj().T @ pushed
        identity = np.eye(len(form))
        for response, frequency in zip(responses, frequencies, strict=True):
            response += shown @ solve_triangular(np.exp(1j * frequency) * identity - form, pushed)
    responses *= np.sqrt(weights)[:, None, None]
    lagged = []
    for lag in range(lags + 1):
        turned = responses * np.exp(1j * frequencies * lag)[:, None, None]
        lagged.append(np.tensordot(turned, responses.conj(), axes=([0, 2], [0, 2])).real)
    return Covariances(np.array(lagged), np.sum(np.abs(responses) ** 2, axis=0))


def _weighted_frequencies(settings: StateSpaceSettings) -> tuple[Array, Array]:
    """Points ω, and for each g(ω) dω / π."""
    low, high = 0.0, np.pi
    if settings.bandpass:
        high, low = 2 * np.pi / np.array(settings.bandpass)
    edges = low + (high - low) * np.linspace(0, 1, _PIECES + 1) ** 2
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    halves = np.diff(edges)[:, None] / 2
    frequencies = (edges[:-1, None] + halves * (1 + nodes)).ravel()
    weights = (halves * weights).ravel() / np.pi
    if settings.bandpass:
        return frequencies, weights
    curvature = (2 * np.sin(frequencies / 2)) ** 4
    spectrum = curvature + 1 / settings.hp_filter
    gain = curvature / spectrum
    if not settings.one_sided:
        return frequencies, weights * gain**2
    # The one-sided cycle is the Kalman filter's error over its variance, which is Kolmogorov's.
    return frequencies, weights * gain / np.exp(weights @ np.log(spectrum))
