"""What every benchmark makes of one target. All values are on the scored scale."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrorace.toolkit import Array, least_squares

EXPLOSIVE = 1.001  # a root above this; estimated unit roots fall on either side of 1
_LJUNG_BOX_LAGS = 8
_BLOCK = 4


class Parameter(NamedTuple):
    name: str
    estimate: float
    std_error: float = float("nan")


@dataclass(frozen=True, eq=False, kw_only=True)
class BenchmarkFit(ABC):
    """A model of one target, or of a system of series that holds it.

    Attributes:
        names: The series it models, in the order of the last axis of every array.
        gap: The quarters from the end of its sample to the origin.
        label: Its specification, in a few words.
        levels: Its sample: (period, series) for a system, and otherwise a vector.
    """

    names: tuple[str, ...]
    gap: int
    label: str
    levels: Array

    @abstractmethod
    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        """The point forecast (step, series) and draws (draw, step, series) after the sample.

        `known` (step, series) holds the values to impose, and NaN elsewhere. Only the fits
        of a `ConditionalBenchmark` are ever given any.
        """

    @abstractmethod
    def respond(self, innovations: Array) -> Array:
        """Deviations (quarter, series) caused by innovations of that shape, in standard units."""

    @abstractmethod
    def largest_root(self) -> float:
        """The modulus of the largest autoregressive root, leaving out imposed unit roots."""

    @abstractmethod
    def parameters(self, target: str) -> list[Parameter]:
        """The target's equation."""

    @abstractmethod
    def residuals(self, target: str) -> Array:
        """The target's one-step errors in the sample."""

    def statistics(self) -> dict[str, float]:
        """Diagnostics beyond those of the residuals."""
        return {}

    def overrides_form(self) -> bool:
        """Whether the user's own specification differences the target, stationary or not."""
        return False

    def remark(self) -> str | None:
        """What the user should know about how the model was chosen."""
        return None

    def caveat(self, steps: int) -> str | None:
        """What the user should know about a path of this length."""
        return None


Fitter = Callable[[str], BenchmarkFit]  # fits the target of that name


def block_lengths(steps: int, gap: int) -> list[int]:
    """Blocks that cover `steps`: to four periods past the origin, and then four at a time.

    A model that draws several kinds of error draws them block by block, so that the draws of a
    period do not depend on the horizon.
    """
    lengths = [gap + _BLOCK]
    while sum(lengths) < steps:
        lengths.append(_BLOCK)
    return lengths


def propagate(weights: Array, innovations: Array) -> Array:
    """The moving average y(t) = Σ weights(j) e(t − j), along the last axis of `innovations`."""
    steps = innovations.shape[-1]
    distance = np.arange(steps) - np.arange(steps)[:, None]
    return innovations @ np.where(distance >= 0, weights[distance], 0.0)


def local_projections(errors: Sequence[Array], steps: int) -> Array:
    """The slope of each horizon's errors on those of the first, as in Jordà (2005).

    `errors` has one row for each origin, from the same first one. Steps beyond its horizons keep
    the last slope.
    """
    slopes = []
    for later in errors:
        first = errors[0][: len(later)]
        both = np.isfinite(first * later)
        slopes.append(least_squares(first[both, None], later[both])[0][0])
    slopes += [slopes[-1]] * (steps - len(slopes))
    return np.array(slopes)


def parameter_table(fits: Mapping[str, BenchmarkFit]) -> pd.DataFrame:
    rows = [
        (target, name, float(estimate), float(error))
        for target, fit in fits.items()
        for name, estimate, error in fit.parameters(target)
    ]
    return pd.DataFrame(rows, columns=["equation", "parameter", "estimate", "std_error"])


def diagnostic_table(fits: Mapping[str, BenchmarkFit]) -> pd.DataFrame:
    rows = [
        (target, name, float(value))
        for target, fit in fits.items()
        for name, value in (
            fit.statistics()
            | {"largest_root": fit.largest_root()}
            | _residual_tests(fit.residuals(target))
        ).items()
    ]
    return pd.DataFrame(rows, columns=["equation", "statistic", "value"])


def _residual_tests(residuals: Array) -> dict[str, float]:
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import durbin_watson, jarque_bera

    found = {"observations": len(residuals), "rmse": float(np.sqrt(np.mean(residuals**2)))}
    if len(residuals) > _LJUNG_BOX_LAGS and residuals.std() > 1e-9:
        found["durbin_watson"] = durbin_watson(residuals)
        found["ljung_box_p"] = acorr_ljungbox(residuals, [_LJUNG_BOX_LAGS])["lb_pvalue"].iloc[0]
        found["jarque_bera_p"] = jarque_bera(residuals)[1]
    return found
