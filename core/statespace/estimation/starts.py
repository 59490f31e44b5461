"""The model as the filter sees it, and the distribution of its first state.

    z(t) = T z(t-1) + H e(t),    var e = Σ,    V = H Σ H'

A `stationary` start has the covariance P = T P T' + V. A `diffuse` one has that only across the
unit roots; along them it is A δ, where nothing is known of δ. A `wide` one is Dynare's
`lik_init=2`.
"""

from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import schur, solve_sylvester

from macrorace.spec import ModelError
from macrorace.statespace.solver.doubling import solve_stein
from macrorace.statespace.solver.policy import UNIT, Policy
from macrorace.statespace.solver.system import measured
from macrorace.toolkit.arrays import Array, Indices

_WIDE = 10.0


class StateSpace(NamedTuple):
    """T, H and Σ. The observed variables come first in z, and T has columns for `lagged` only."""

    transition: Array
    impact: Array
    covariance: Array
    lagged: Indices
    names: tuple[str, ...]

    @classmethod
    def of(cls, policy: Policy) -> "StateSpace":
        system, m = policy.system, policy.system.states
        transition, covariance = policy.transition[:m, :m].copy(), policy.coefficients.covariance
        if system.correlated:
            _ = policy.factor  # refuses a covariance that is not one
        return cls(transition, policy.impact[:m], covariance, system.lagged, system.variables[:m])


def unit_roots_first(transition: Array) -> tuple[Array, Array, int]:
    """A real Schur form and its vectors, and the number of unit roots that they start with."""
    if not len(transition):
        return transition, transition, 0
    try:
        form, vectors, count = schur(transition, sort=lambda x, y: abs(complex(x, y)) > 1 - UNIT)
    except np.linalg.LinAlgError:
        raise ModelError("The model's unit roots cannot be told from its other roots.") from None
    return form, vectors, count


def unconditional(transition: Array, noise: Array) -> Array:
    total = noise.copy()
    if not solve_stein(np.ascontiguousarray(transition), transition.T.copy(), total):
        raise ModelError(
            "The model has a unit root at these parameter values, so its states have no "
            "unconditional distribution. Use the option initial=diffuse."
        )
    return total


def covariance_root(covariance: Array) -> Array:
    """The symmetric one, which exists even if the covariance is singular."""
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray(directions * np.sqrt(variances.clip(min=0)) @ directions.T)


def _draw_after(
    earlier: Array, space: StateSpace, innovations: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    before = covariance_root(earlier) @ rng.standard_normal(len(earlier))
    return before, space.transition @ before + space.impact @ innovations


class Start(Protocol):
    """The first state.

    Attributes:
        means: A row of zeros, and then a row for each unknown in δ.
        errors: The states whose measurement errors are added to the covariance as they are.
    """

    covariance: Array
    means: Array
    errors: Indices = np.empty(0, np.int64)

    def __init__(self, space: StateSpace, noise: Array) -> None: ...

    def before(self, weights: Array, unknowns: Array) -> Array:
        """The expected state a period earlier, given the smoother's weights and δ."""

    def draw(self, innovations: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The state a period earlier and the first one, given that period's innovations."""

    def pull_back(self, d_covariance: Array, d_means: Array) -> tuple[Array, Array]:
        """From derivatives by the two attributes to those by T and V."""


class _Stationary(Start):
    def __init__(self, space: StateSpace, noise: Array) -> None:
        self._space, self._transition = space, space.transition
        self.covariance = unconditional(space.transition, noise)
        self.means = np.zeros((1, len(noise)))

    def before(self, weights: Array, unknowns: Array) -> Array:
        return self.covariance @ self._transition.T @ weights

    def draw(self, innovations: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return _draw_after(self.covariance, self._space, innovations, rng)

    def pull_back(self, d_covariance: Array, d_means: Array) -> tuple[Array, Array]:
        d_noise = unconditional(self._transition.T, d_covariance)
        return 2 * d_noise @ self._transition @ self.covariance, d_noise


@lru_cache(maxsize=32)
def _same_variables(names: tuple[str, ...]) -> tuple[Array, Indices]:
    """Which pairs of states are one variable, and which states have a measurement error."""
    true = np.array([name.removesuffix(measured("")) for name in names])
    return (true[:, None] == true).astype(float), np.flatnonzero(true != names)


class _Wide(Start):
    """The model's variables are independent, and measurement errors come on top."""

    def __init__(self, space: StateSpace, noise: Array) -> None:
        self._space, self._noise = space, noise
        same, self.errors = _same_variables(space.names)
        self.covariance = _WIDE * same
        self.means = np.zeros((1, len(noise)))
        # The errors are the last shocks, in the order of their variables.
        if count := len(self.errors):
            self.covariance[np.ix_(self.errors, self.errors)] += space.covariance[-count:, -count:]

    def before(self, weights: Array, unknowns: Array) -> Array:
        """This start has no past, so the nearest one stands in."""
        carried = (self.covariance - self._noise) @ weights
        return np.asarray(np.linalg.lstsq(self._space.transition, carried)[0])

    def draw(self, innovations: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        same = _same_variables(self._space.names)[0]
        first = covariance_root(_WIDE * same) @ rng.standard_normal(len(same))
        before = np.linalg.lstsq(self._space.transition, first)[0]
        first[self.errors] += innovations[len(innovations) - len(self.errors) :]
        return np.asarray(before), first

    def pull_back(self, d_covariance: Array, d_means: Array) -> tuple[Array, Array]:
        return np.zeros_like(d_covariance), np.zeros_like(d_covariance)


class _Diffuse(Start):
    """A period before the first, the lagged variables are A δ plus a stationary part.

    A is orthonormal, which gives the likelihood the constant that it has in Dynare.
    """

    def __init__(self, space: StateSpace, noise: Array) -> None:
        self._space = space
        transition = self._transition = space.transition
        self._form, vectors, count = unit_roots_first(
            transition[np.ix_(space.lagged, space.lagged)]
        )
        basis = np.eye(len(noise))[:, space.lagged] @ vectors
        self._along, self._across = along, across = basis[:, :count], basis[:, count:]
        self._noise, stable = noise, self._form[count:, count:]
        self._stationary = across @ unconditional(stable, across.T @ noise @ across) @ across.T
        # Variance along the unit roots changes nothing, but spares the first errors having none.
        self._earlier = self._stationary + noise.diagonal().mean() * along @ along.T
        self.covariance = transition @ self._earlier @ transition.T + noise
        self.means = np.vstack([np.zeros(len(noise)), (transition @ along).T])

    def before(self, weights: Array, unknowns: Array) -> Array:
        return np.asarray(self._earlier @ self._transition.T @ weights + self._along @ unknowns)

    def draw(self, innovations: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        return _draw_after(self._earlier, self._space, innovations, rng)

    def pull_back(self, d_covariance: Array, d_means: Array) -> tuple[Array, Array]:
        transition, along, across = self._transition, self._along, self._across
        count = along.shape[1]
        unit, stable = self._form[:count, :count], self._form[count:, count:]
        carried = transition @ across
        d_stationary = (
            across @ unconditional(stable.T, carried.T @ d_covariance @ carried) @ across.T
        )
        d_transition = 2 * d_covariance @ transition @ self._earlier + d_means[1:].T @ along.T
        d_transition += 2 * d_stationary @ transition @ self._stationary
        if count and len(stable):
            # The directions of the unit roots turn with T, as a Sylvester equation says.
            spread = transition @ self._stationary @ transition.T + self._noise
            d_along = transition.T @ d_means[1:].T - 2 * d_stationary @ spread @ along
            d_transition -= (
                across @ solve_sylvester(stable.T, -unit.T, across.T @ d_along) @ along.T
            )
        return d_transition, d_covariance + d_stationary


STARTS: dict[str, type[Start]] = {"stationary": _Stationary, "wide": _Wide, "diffuse": _Diffuse}
