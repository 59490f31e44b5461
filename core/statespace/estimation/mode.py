"""The posterior mode, and the normal approximation around it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from macrorace.spec import ModelError
from macrorace.statespace.estimation.posterior import Posterior
from macrorace.toolkit.arrays import Array, Mask

# Slopes are per prior standard deviation. The search aims for the first and must reach the second.
_AIM = 1e-4
_ACCEPT = 1e-2
_ROUGHLY = {"gtol": 0.5, "ftol": 1e-4}
_RESTARTS = 5
_STEP = 1e-4
# Log kernels that differ by less than this are level.
_LEVEL = 1e-3
# How far off its bound a parameter starts again, as a share of its range or of ten spreads.
_RETREATS = (0.01, 0.1, 0.5)
_ROUNDS = 4
_SPARE_STARTS = 4


@dataclass(frozen=True, eq=False)
class Mode:
    """The highest point found. The Hessian is computed only if something asks for it.

    Attributes:
        others: Where the searches from other starts ended.
    """

    posterior: Posterior
    point: Array
    log_kernel: float
    evaluations: int
    others: tuple["Mode", ...] = ()

    @cached_property
    def bounds(self) -> Array:
        """The bound on which each parameter lies, or NaN.

        A search never quite reaches a bound. It has ended on one if that is near, and the
        posterior does not fall on the way there.
        """
        coordinates = self.posterior.coordinates
        nearest = coordinates.nearest_bounds(self.point)
        bounds = np.full(len(self.point), np.nan)
        for i in np.flatnonzero(np.abs(self.point - nearest) < coordinates.reach / 100):
            moved = self.point.copy()
            moved[i] += 0.99 * (nearest[i] - moved[i])
            touches = abs(moved[i] - nearest[i]) < 1e-9 * coordinates.reach[i]
            if touches or self.posterior.log_kernel(moved) > self.log_kernel - _LEVEL:
                bounds[i] = nearest[i]
        return bounds

    @property
    def interior(self) -> Mask:
        return np.isnan(self.bounds)

    def covariance(self) -> Array:
        """The inverse Hessian in the original parameters, from differences of exact gradients."""
        if not self.interior.all():
            name = self.posterior.free[int(np.argmin(self.interior))]
            raise ModelError(f"The mode has no normal approximation, as {name} is on a bound.")
        return self._interior_covariance

    def standard_errors(self) -> Array:
        """NaN for a parameter on a bound. The others' errors take it as known."""
        errors = np.full(len(self.point), np.nan)
        errors[self.interior] = np.sqrt(np.diag(self._interior_covariance))
        return errors

    @cached_property
    def _interior_covariance(self) -> Array:
        posterior, inside = self.posterior, self.interior
        units = posterior.coordinates.decode(posterior.coordinates.encode(self.point))[1]
        rows = []
        try:
            for step in np.diag(_STEP * units)[inside]:
                below = posterior.kernel_and_gradient(self.point - step)[1]
                above = posterior.kernel_and_gradient(self.point + step)[1]
                rows.append((below - above)[inside])
            units = units[inside]
            hessian = np.reshape(rows, (len(units), len(units))) * units / (2 * _STEP)
            root = np.linalg.inv(np.linalg.cholesky((hessian + hessian.T) / 2)) * units
        except (ModelError, np.linalg.LinAlgError):
            raise ModelError(
                "The Hessian at the mode is not negative definite: a parameter is at a bound, "
                "or neither the data nor its prior identify it."
            ) from None
        return root.T @ root

    def laplace(self) -> float:
        """The Laplace approximation to the log marginal likelihood."""
        volume = len(self.point) * np.log(2 * np.pi) + np.linalg.slogdet(self.covariance())[1]
        return float(self.log_kernel + volume / 2)

    def normal_approximation(self) -> tuple[Array, Array]:
        """The mode in unbounded coordinates, and a Cholesky factor of the covariance there."""
        centre = self.posterior.coordinates.encode(self.point)
        units = self.posterior.coordinates.decode(centre)[1]
        root = np.linalg.cholesky(self.covariance() / np.outer(units, units))
        return centre, root.astype(float)


def find_mode(posterior: Posterior, starts: int = 1, seed: int = 0) -> Mode:
    """Climb from the centre of the prior and from `starts - 1` points around it; keep the best."""
    rng, size = np.random.default_rng(seed), len(posterior.free)
    positions = [np.zeros(size), *rng.standard_normal((starts - 1, size))]
    modes, errors = [], []
    for position in positions:
        try:
            modes.append(_search(posterior, position))
        except ModelError as error:
            errors.append(error)
    if _has_flat_prior(posterior):
        # An initial value is only a guess, and no prior smooths the likelihood. The stream is
        # fixed, so that with one start the estimate does not depend on the seed.
        for position in 3 * np.random.default_rng(0).standard_normal((_SPARE_STARTS, size)):
            with suppress(ModelError):
                modes.append(_search(posterior, position))
    if not modes:
        raise errors[0]
    best = modes[0]
    for mode in modes:
        if mode.log_kernel > best.log_kernel + _AIM**2:
            best = mode
    return replace(best, others=tuple(mode for mode in modes if mode is not best))


def _has_flat_prior(posterior: Posterior) -> bool:
    return any(prior.family == "flat" for prior in posterior.priors.values())


def _search(posterior: Posterior, position: Array) -> Mode:
    """Near a bound the coordinates flatten every slope, so a climb can stop there too soon.

    It then starts again from further inside, for as long as that gains anything.
    """
    best = _rescaled(climb(posterior, position))
    coordinates = posterior.coordinates
    for _ in range(_ROUNDS):
        stuck = best
        nearest = coordinates.nearest_bounds(stuck.point)
        # Where the posterior rises away from a bound, the parameter is not on it, only caught.
        caught = np.abs(stuck.point - nearest) < coordinates.reach / 10_000
        caught |= ~stuck.interior
        if not caught.any():
            break
        for share in _RETREATS:
            start = coordinates.off_bounds(stuck.point, caught, share)
            with suppress(ModelError):
                found = _rescaled(climb(posterior, coordinates.encode(start)))
                if found.log_kernel > best.log_kernel + _AIM:
                    best = found
        if best is stuck:
            break
    return best


def _rescaled(mode: Mode) -> Mode:
    """A flat prior takes its unit from the initial value, which may be far too small a one."""
    posterior = mode.posterior
    if not _has_flat_prior(posterior):
        return mode
    priors = dict(posterior.priors)
    for name, value in zip(posterior.free, mode.point.tolist(), strict=True):
        if priors[name].family == "flat":
            spread = max(priors[name].spread, abs(value) / 4, 0.1)
            priors[name] = replace(priors[name], centre=value, spread=spread)
    rescaled = replace(posterior, priors=priors)
    with suppress(ModelError):
        again = climb(rescaled, rescaled.coordinates.encode(mode.point))
        evaluations = mode.evaluations + again.evaluations
        return Mode(posterior, again.point, again.log_kernel, evaluations)
    return mode


@np.errstate(all="ignore")  # a line search may try absurd values
def climb(posterior: Posterior, position: Array) -> Mode:
    """BFGS in unbounded coordinates. With no Jacobian term, the mode is the original one."""
    if not posterior.free:
        return Mode(posterior, position, posterior.log_kernel(position), 1)
    decode = posterior.coordinates.decode
    try:
        lowest = posterior.kernel_and_gradient(decode(position)[0])[0]
    except ModelError as error:
        raise type(error)(f"{error} The search for the mode cannot start there.") from None

    def objective(position: Array) -> tuple[float, Array]:
        point, slopes = decode(position)
        try:
            value, gradient = posterior.kernel_and_gradient(point)
        except ModelError:
            # A line search backs away from a finite wall, but is lost at an infinite one.
            return 1e3 - lowest, np.zeros(len(position))
        return -value, -gradient * slopes

    # Shocks of the wrong size make every slope huge, and the first steps wild. So size them first.
    is_scale = np.array(posterior.is_size)

    def in_scales(position: Array) -> tuple[float, Array]:
        value, gradient = objective(position)
        return value, gradient * is_scale

    result = minimize(in_scales, position, jac=True, method="L-BFGS-B", options=_ROUGHLY)
    position, evaluations = result.x, result.nfev
    for _ in range(_RESTARTS):
        result = minimize(objective, position, jac=True, method="BFGS", options={"gtol": _AIM})
        position, evaluations = result.x, evaluations + result.nfev
        if np.abs(result.jac).max() < _ACCEPT and -result.fun >= lowest:
            return Mode(posterior, decode(position)[0], -float(result.fun), evaluations)
    steepest = int(np.abs(result.jac).argmax())
    raise ModelError(
        "The search for the posterior mode did not converge: the posterior still rises along "
        f"{posterior.free[steepest]}, at {decode(position)[0][steepest]:.4g}. The mode may lie on "
        "the edge of the region with a unique stable solution."
    )
