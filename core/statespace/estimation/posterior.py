"""The likelihood and the posterior of a system on one sample, with exact gradients."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from macrorace.language.priors import Prior
from macrorace.spec import ModelError
from macrorace.statespace.estimation.filtering import (
    Filtered,
    Slopes,
    kalman_filter,
    likelihood_and_slopes,
    log_likelihood,
)
from macrorace.statespace.estimation.priors import LogPrior, Unbounded
from macrorace.statespace.estimation.starts import StateSpace
from macrorace.statespace.solver.policy import Policy, pull_back, solve
from macrorace.statespace.solver.steady import DRIFT, parameter_slopes
from macrorace.statespace.solver.system import LinearSystem
from macrorace.toolkit.arrays import Array, Indices


class FilterData(NamedTuple):
    """What the filter runs on.

    Attributes:
        values, times: A column per observed variable: its data, and the t of its `slope`.
        presample: How many rows are not counted.
        initial: The kind of start.
    """

    values: Array
    times: Array
    presample: int
    initial: str

    def rows(self, which: slice | Indices) -> "FilterData":
        return self._replace(values=self.values[which], times=self.times[which])

    def deviations(self, policy: Policy) -> Array:
        k = policy.coefficients
        if not np.isfinite(k.mean).all():
            raise ModelError(DRIFT)
        return np.subtract(self.values, k.mean + k.slope * self.times, order="C")

    def filter(self, policy: Policy, space: StateSpace, *, record: bool = True) -> Filtered:
        deviations = self.deviations(policy)
        return kalman_filter(space, deviations, self.presample, self.initial, record=record)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior of the parameters that have `priors`, with the others held at `values`."""

    system: LinearSystem
    data: FilterData
    values: Array
    priors: Mapping[str, Prior]

    @cached_property
    def free(self) -> tuple[str, ...]:
        return tuple(self.priors)

    @cached_property
    def coordinates(self) -> Unbounded:
        return Unbounded(list(self.priors.values()))

    @cached_property
    def log_prior(self) -> LogPrior:
        return LogPrior(list(self.priors.values()))

    @cached_property
    def positions(self) -> Indices:
        return np.array([self.system.parameters.index(name) for name in self.free], np.int64)

    @property
    def is_size(self) -> list[bool]:
        """Whether each free parameter is in the standard deviation of a shock."""
        return [name in self.system.scales for name in self.free]

    def solve(self, point: Array) -> Policy:
        """The solution at these values of the free parameters."""
        values = self.values.copy()
        values[self.positions] = point
        return solve(self.system, values)

    def space(self, policy: Policy) -> StateSpace:
        return StateSpace.of(policy)

    def filter(self, point: Array) -> Filtered:
        policy = self.solve(point)
        return self.data.filter(policy, self.space(policy))

    def supports(self, point: Array) -> bool:
        return bool(((point > self.coordinates.lower) & (point < self.coordinates.upper)).all())

    def log_kernel(self, point: Array) -> float:
        """Log-likelihood plus log prior; minus infinity without a unique stable solution."""
        with suppress(ModelError):
            if self.supports(point):
                policy, data = self.solve(point), self.data
                space, deviations = self.space(policy), data.deviations(policy)
                likelihood = log_likelihood(space, deviations, data.presample, data.initial)
                return likelihood + self.log_prior(point)[0]
        return -np.inf

    def kernel_and_gradient(self, point: Array, *, quick: bool = False) -> tuple[float, Array]:
        """As `log_kernel`, with its gradient, but raises where that is not finite.

        The `quick` way suits a sampler. Its gradient can lose digits that a Hessian would need.
        """
        if not self.supports(point):
            raise ModelError("A parameter is outside the support of its prior.")
        policy, data = self.solve(point), self.data
        space = self.space(policy)
        if quick:
            deviations = data.deviations(policy)
            value, slopes = likelihood_and_slopes(space, deviations, data.presample, data.initial)
        else:
            filtered = data.filter(policy, space)
            value, slopes = filtered.log_likelihood, filtered.gradient()
        prior, d_prior = self.log_prior(point)
        return value + prior, self._gradient(policy, slopes) + d_prior

    def _gradient(self, policy: Policy, slopes: Slopes) -> Array:
        k = policy.coefficients
        flat, d = self.system.layout.blank()
        pull_back(policy, slopes.transition, slopes.impact, d)
        d.std[:] = 2 * (slopes.covariance * k.correlation) @ k.std
        d.correlation[:] = slopes.covariance * k.std * k.std[:, None]
        d.mean[:] = -slopes.data.sum(axis=0)
        d.slope[:] = -(slopes.data * self.data.times).sum(axis=0)
        return parameter_slopes(self.system, policy.cells, flat)[self.positions]
