"""The directions in which paths move to meet an assumption whose slopes are a.

An exogenous series moves smoothly: its gap d from its projection has the least Σ (Δd)², as in
Denton (1971). Then

    d ∝ Σ a,    Σ[s, t] = min(s, t).

Any other moves by the smallest shocks. A model is only asked to hold levels, so each period of the
series is held a little off its forecast in turn. That gives B[:, t], the response of every path.

    smallest shocks of the whole model     d ∝ B (v ∘ a),    v[t] / v[s] = B[t, s] / B[s, t]
    smallest add-factors of one equation   d ∝ B B' a

The first holds since B[s, t] = Σ[s, t] / v[t], where Σ is the forecast's covariance, with the
diagonal v.
"""

from dataclasses import dataclass

import numpy as np

from macrorace.toolkit.arrays import Array, Indices

# A response below this is rounding.
_NO_RESPONSE = 1e-6


def smooth_directions(slopes: Array, free: Indices) -> Array:
    """(assumption, period) from slopes of that shape. Periods that are not `free` stay."""
    steps = np.arange(1.0, slopes.shape[1] + 1)
    covariance = np.minimum.outer(steps, steps)
    fixed = np.setdiff1d(np.arange(free.max() + 1), free)
    if len(fixed):
        gain = np.linalg.solve(covariance[np.ix_(fixed, fixed)], covariance[fixed])
        covariance = covariance - covariance[:, fixed] @ gain
    return np.asarray(slopes @ covariance)


@dataclass(frozen=True, eq=False)
class Probes:
    """How all the paths respond when one series is held off its forecast.

    Attributes:
        column, steps: The series, and the periods in which it was held.
        responses: B, shaped (held period, period, series), for a move of one.
        own_equation: Whether the model holds it by the add-factor of its own equation.
    """

    column: int
    steps: Indices
    responses: Array
    own_equation: bool

    def direction(self, slopes: Array) -> Array:
        """(period, series), for an assumption on this series with slopes of that shape."""
        own = self.responses[:, self.steps, self.column].T
        reads = slopes[self.steps, self.column]
        moves_the_past = np.abs(np.triu(own, 1)).max() > _NO_RESPONSE
        if self.own_equation or not moves_the_past:
            weights = own.T @ reads
        else:
            weights = _variances(own) * reads
        return np.tensordot(weights, self.responses, axes=1)


def _variances(responses: Array) -> Array:
    """v, up to a factor. Each follows from the earlier period that it is most correlated with."""
    variances = np.ones(len(responses))
    for later in range(1, len(responses)):
        squared_correlations = responses[later, :later] * responses[:later, later]
        earlier = int(squared_correlations.argmax())
        variances[later] = variances[earlier]
        if squared_correlations[earlier] > _NO_RESPONSE**2:
            variances[later] *= responses[later, earlier] / responses[earlier, later]
    return variances
