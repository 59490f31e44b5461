"""Fitting a calibrated model: only the sizes of its shocks and measurement errors are estimated.

These leave the policy function alone, so it is found once. A few observed variables see little of
a large state, and balanced truncation (Moore) keeps just that: with Gramians P and Q for what the
shocks reach and what the data show, the directions in which P Q is not negligible.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import sqrt

import numpy as np
from scipy.linalg import block_diag, solve_sylvester

from macrorace.language.priors import Prior
from macrorace.spec import ModelError
from macrorace.statespace.estimation.filtering import Slopes
from macrorace.statespace.estimation.posterior import FilterData, Posterior
from macrorace.statespace.estimation.starts import StateSpace, unconditional, unit_roots_first
from macrorace.statespace.solver.policy import Policy, solve_once
from macrorace.statespace.solver.system import LinearSystem
from macrorace.toolkit.arrays import Array, Indices

# The least Hankel singular value that is kept, where each shock's largest effect is 1. Responses
# are then right to about a thousandth.
_TRUNCATION = 3e-3
_UNSEEN = 1e-6
# A shock whose response is this much smaller than the largest is rounding.
_NO_EFFECT = 1e-9
_PERIODS = 40
# The prior's mode for a measurement error, in standard deviations of the change in its series.
_ERROR_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class SizesPosterior(Posterior):
    """Its `priors` are of standard deviations, by shock. Shocks are independent."""

    @cached_property
    def positions(self) -> Indices:
        return np.array([self.system.shocks.index(name) for name in self.free], np.int64)

    @property
    def is_size(self) -> list[bool]:
        return [True] * len(self.free)

    @cached_property
    def _calibrated(self) -> Policy:
        return solve_once(self.system, self.values)

    def solve(self, point: Array) -> Policy:
        k = self._calibrated.coefficients
        std = k.std.copy()
        std[self.positions] = point
        sized = k._replace(std=std, correlation=np.eye(len(std)))
        return replace(self._calibrated, coefficients=sized)

    def space(self, policy: Policy) -> StateSpace:
        return reduced(self._calibrated)._replace(covariance=policy.coefficients.covariance)

    def _gradient(self, policy: Policy, slopes: Slopes) -> Array:
        by_size = 2 * slopes.covariance.diagonal() * policy.coefficients.std
        return by_size[self.positions]


def sizes_posterior(
    system: LinearSystem, data: FilterData, values: Array, held: Collection[str]
) -> SizesPosterior:
    """Each size has a gamma prior of shape 2, which keeps it off zero and says little else.

    At the modes, the shocks together give the changes in the series their variance in the window.
    Half of that is split as the file's sizes split it, and half evenly.
    """
    policy = solve_once(system, values)
    variances = np.nanvar(np.diff(data.values, axis=0), axis=0)
    if not (variances > 0).all():
        raise ModelError(f"The data for {system.variables[variances.argmin()]} do not vary.")
    count = len(system.shocks) - system.observed
    effects = (_effects(reduced(policy))[:, :count] ** 2 / variances[:, None]).mean(axis=0)
    active = np.flatnonzero(effects)
    stated = (effects * policy.coefficients.std[:count] ** 2)[active]
    shares = stated / (stated.sum() or 1) + 1 / max(len(active), 1)
    modes = np.zeros(len(system.shocks))
    modes[active] = np.sqrt(shares / shares.sum() / effects[active])
    modes[count:] = _ERROR_SHARE * np.sqrt(variances)
    priors = {
        name: replace(
            Prior.of(
                "gamma", 2 * mode, sqrt(2) * mode, f"gamma({2 * mode:.3g}, {sqrt(2) * mode:.3g})"
            ),
            centre=mode,
            spread=mode,
        )
        for name, mode in zip(system.shocks, modes.tolist(), strict=True)
        if mode and name not in held
    }
    return SizesPosterior(system, data, values, priors)


def _effects(space: StateSpace) -> Array:
    """The standard deviation that each unit shock gives the change in each observed variable."""
    paths = [np.zeros_like(space.impact), space.impact]
    for _ in range(_PERIODS):
        paths.append(space.transition @ paths[-1])
    observed = np.array(paths)[:, : len(space.names)]
    effects = np.sqrt((np.diff(observed, axis=0) ** 2).sum(axis=0))
    return np.asarray(effects * (effects > _NO_EFFECT * effects.max()))


@lru_cache(maxsize=32)
def reduced(policy: Policy) -> StateSpace:
    """The observed variables, then the unit roots that show in them, then the balanced states."""
    system, g, h = policy.system, policy.transition, policy.impact
    p, m, lagged = system.observed, system.states, system.lagged
    effects = _effects(StateSpace(g[:m, :m], h[:m], h[:0], lagged, system.variables[:p]))
    largest = effects.max(axis=0)
    weights = np.divide(1, largest, out=np.zeros_like(largest), where=largest > 0)

    form, basis, count = unit_roots_first(g[np.ix_(lagged, lagged)])
    unit, stable = form[:count, :count], form[count:, count:]
    shown, pushed = g[:p, lagged] @ basis, basis.T @ h[lagged]
    if count and len(stable):
        coupling = solve_sylvester(unit, -stable, -form[:count, count:])
        shown[:, count:] += shown[:, :count] @ coupling
        pushed[:count] -= coupling @ pushed[count:]
    seen = _visible(unit, shown[:, :count])
    into, back = _balanced(stable, pushed[count:] * weights, shown[:, count:])
    into, back = block_diag(seen.T, into), block_diag(seen, back)

    size = p + len(into)
    transition = np.zeros((size, size))
    transition[:, p:] = np.vstack([shown, into @ block_diag(unit, stable)]) @ back
    impact = np.vstack([h[:p], into @ pushed]) * (weights > 0)
    return StateSpace(transition, impact, h[:0], np.arange(p, size), system.variables[:p])


def _visible(transition: Array, shown: Array) -> Array:
    """An orthonormal basis of the directions that ever reach the observed variables."""
    rows = [shown @ np.linalg.matrix_power(transition, k) for k in range(len(transition) + 1)]
    _, sizes, directions = np.linalg.svd(np.vstack(rows), full_matrices=False)
    return np.asarray(directions[sizes > _UNSEEN].T)


def _balanced(transition: Array, pushed: Array, shown: Array) -> tuple[Array, Array]:
    """The maps to the directions that are kept, and back."""

    def root(transition: Array, columns: Array) -> Array:
        sizes, vectors = np.linalg.eigh(unconditional(transition, columns @ columns.T))
        return np.asarray(vectors * np.sqrt(sizes.clip(min=0)))

    reached, visible = root(transition, pushed), root(transition.T, shown.T)
    left, sizes, right = np.linalg.svd(visible.T @ reached)
    kept = sizes > _TRUNCATION
    scale = sizes[kept] ** -0.5
    return (visible @ left[:, kept] * scale).T, reached @ right[kept].T * scale
