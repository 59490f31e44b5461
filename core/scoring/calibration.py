"""Whether outcomes fell in the predictive distributions as those said they would.

If they did, the PIT u is uniform, and these two have mean 0 and variance 1 (Neyman's smooth test):

    a(t) = √12 (u(t) − ½)            the bands lie too high or too low
    b(t) = √5 (6 (u(t) − ½)² − ½)    they are too narrow or too wide

    statistic = n ā² / (1 + 2 Σ ρ(j)) + n b̄² / (1 + 2 Σ ρ(j)²),   j = 1, ..., h − 1,   against χ²(2)

ρ(j) is the autocorrelation of u, but at least the overlap 1 − j/h, since short samples understate
it. Series are laid out as in `significance`.
"""

from math import exp, sqrt

import numpy as np

from macrorace.scoring.significance import ROUNDING, Verdict, centred, origins_needed, too_few
from macrorace.toolkit.arrays import Array


def calibration(pits: Array, horizon: int) -> Verdict:
    """`intercept` is the mean PIT, and `slope` its spread about ½ over that of a uniform one."""
    seen = ~np.isnan(pits)
    n = int(seen.sum())
    if n < origins_needed(horizon):
        return too_few(n, origins_needed(horizon))
    distance = pits[seen] - 0.5
    spread = 12 * float(np.mean(distance**2))
    location = sqrt(12) * float(distance.mean())
    width = sqrt(5) * (spread - 1) / 2
    deviations = centred(pits)[:, 0]
    total = max(float(deviations @ deviations), ROUNDING)
    location_variance = 1.0
    width_variance = 1.0
    for lag in range(1, horizon):
        pairs = (seen[lag:] & seen[:-lag]).sum() / n
        correlation = max(float(deviations[lag:] @ deviations[:-lag]) / total, 1 - lag / horizon)
        location_variance += 2 * pairs * correlation
        width_variance += 2 * pairs * correlation**2
    statistic = float(n * location**2 / location_variance + n * width**2 / width_variance)
    return Verdict(statistic, exp(-statistic / 2), intercept=float(pits[seen].mean()), slope=spread)
