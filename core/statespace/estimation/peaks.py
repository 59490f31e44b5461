"""Other peaks of the posterior than its mode, and how many of the draws lie around each."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from macrorace.spec import ModelError
from macrorace.statespace.estimation.mode import Mode, climb
from macrorace.statespace.estimation.sampler import Summary
from macrorace.toolkit.arrays import Array

# The chains mix worst in the parameters that tell two peaks apart. So many of those are tried.
_SUSPECTS = 2
# Between two peaks, the log kernel dips by at least this. Else they are points on one ridge.
_VALLEY = 0.05
# A peak matters if it is no more than this many log points lower, or holds this share of draws
# or of the mass.
_NEAR = 3.0
_VISITED = 0.01


class Peak(NamedTuple):
    """A local maximum.

    Attributes:
        parameter: The place of the one that differs most from the mode.
        shares: In each chain, the share of draws that are nearer to it than to the mode.
        mass: Its share of the two peaks' mass, by Laplace; NaN if that has no value.
    """

    mode: Mode
    parameter: int
    shares: Array | None
    mass: float


def other_peaks(mode: Mode, summary: Summary | None) -> list[Peak]:
    """Those where other searches ended, or that the chains have visited. The highest is first."""
    candidates = list(mode.others)
    if summary is not None:
        for start in _far_draws(summary):
            if not mode.posterior.supports(start):
                continue
            with suppress(ModelError):
                candidates.append(climb(mode.posterior, mode.posterior.coordinates.encode(start)))
    known = [mode]
    peaks = []
    for candidate in sorted(candidates, key=lambda each: -each.log_kernel):
        if not all(_have_valley(candidate, other) for other in known):
            continue
        known.append(candidate)
        peak = _described(candidate, mode, summary)
        visited = peak.shares is not None and peak.shares.mean() >= _VISITED
        if visited or peak.mass >= _VISITED or candidate.log_kernel > mode.log_kernel - _NEAR:
            peaks.append(peak)
    return peaks


def _far_draws(summary: Summary) -> list[Array]:
    pooled = summary.chains.draws.reshape(-1, len(summary.ess))
    draws = []
    for column in np.argsort(summary.ess)[:_SUSPECTS]:
        draws.append(pooled[pooled[:, column].argmin()])
        draws.append(pooled[pooled[:, column].argmax()])
    # Chains that agree may still have only touched another peak, far out in one tail.
    spread = np.maximum(summary.moments["std"], 1e-300)
    distances = np.abs(pooled - summary.moments["mean"]) / spread
    farthest = pooled[distances.max(axis=1).argmax()]
    column = distances.max(axis=0).argmax()
    beyond = farthest.copy()
    beyond[column] += farthest[column] - summary.moments["mean"][column]
    return [*draws, farthest, beyond]


def _have_valley(one: Mode, other: Mode) -> bool:
    lower = min(one.log_kernel, other.log_kernel)
    for share in (0.5, 0.25, 0.75):
        between = share * one.point + (1 - share) * other.point
        if one.posterior.log_kernel(between) < lower - _VALLEY:
            return True
    return False


def _described(peak: Mode, mode: Mode, summary: Summary | None) -> Peak:
    gap = peak.point - mode.point
    mass = np.nan
    with suppress(ModelError):
        mass = float(expit(peak.laplace() - mode.laplace()))
    if summary is None:
        return Peak(
            peak, int(np.argmax(np.abs(gap) / mode.posterior.coordinates.reach)), None, mass
        )
    spread = np.maximum(summary.moments["std"], 1e-300)
    along = (summary.chains.draws - mode.point) @ (gap / spread**2)
    nearer = along > np.sum((gap / spread) ** 2) / 2
    return Peak(peak, int(np.argmax(np.abs(gap) / spread)), nearer.mean(axis=1), mass)
