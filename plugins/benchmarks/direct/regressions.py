"""Direct forecasts, for `factor` and `leading_indicator`: one regression for each horizon h.

y(t+h) − y(t) = c + b' z(t) + a1 Δy(t) + ... + ap Δy(t−p+1) + e(t+h)

For a stationary series, y(t+h) itself is regressed on z(t) and its own latest levels.

There may be several candidates for the predictors z, whose forecasts are then combined.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from macrorace.spec import ModelError
from macrorace.toolkit import Array, lag_design, least_squares, standard_errors
from macrorace_plugins.benchmarks.common import regression
from macrorace_plugins.benchmarks.common.fit import (
    BenchmarkFit,
    Parameter,
    local_projections,
    propagate,
)

_PER_COEFFICIENT = 3  # the fewest observations for each coefficient
_DECISIVE = 10  # a difference in BIC that Kass and Raftery (1995) call very strong evidence
_TABULATED = 4  # horizons in the parameter table


class Regressions(NamedTuple):
    """One horizon's regression on each candidate. The first axis runs over candidates."""

    design: Array  # zero in the rows that a candidate does not use
    outcome: Array
    rows: NDArray[np.bool_]
    columns: NDArray[np.bool_]
    coefficients: Array
    residuals: Array
    weights: Array
    forecasts: Array
    variances: Array

    @property
    def errors(self) -> Array:
        """The errors of the combined forecast from each quarter; NaN where there is none."""
        present = self.weights @ self.rows
        return np.asarray(self.weights @ self.residuals / np.where(present > 0, present, np.nan))


@dataclass(frozen=True, eq=False, kw_only=True)
class Direct(BenchmarkFit):
    """The data of the regressions, which run when a horizon is asked for.

    Attributes:
        differenced: False for a stationary target.
        predictors: (candidate, quarter, column), with the latest values in the last quarter.
        terms: The name of each candidate's columns.
        fewest: How many of the first columns always enter; BIC decides on the others.
        lags: The numbers of own lags that BIC chooses among.
        combine: `select` the best by BIC, `pool` all equally, or `screen`: pool those that are
            not decisively worse than the best.
    """

    differenced: bool = True
    predictors: Array
    terms: Mapping[str, tuple[str, ...]]
    fewest: int
    lags: range
    combine: str = "pool"
    facts: Mapping[str, float]
    unit: str  # what a period is called
    _stacks: dict[int, tuple[Array, NDArray[np.bool_]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self._reach < 1:
            raise ModelError(
                f"a direct regression needs {self._needed()} {self.unit}s that the target and its "
                f"predictors share, and has {max(self._needed() + self._reach - 1, 0)}"
            )

    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        fitted = self._up_to(steps)
        horizons = np.arange(1, steps + 1)
        last = np.minimum(horizons, len(fitted))
        change = np.array([each.weights @ each.forecasts for each in fitted])[last - 1]
        variance = np.array([each.weights @ each.variances for each in fitted])[last - 1]
        if not self.differenced:
            spread = self._fading_errors(steps, draws, rng) * np.sqrt(variance)
            return change[:, None], (change + spread)[..., None]
        point = self.levels[-1] + change * horizons / last
        # Each horizon has its own regression's variance, and a random walk's correlation.
        walk = rng.standard_normal((steps, draws)).cumsum(axis=0).T
        return point[:, None], (point + walk * np.sqrt(variance / last))[..., None]

    def respond(self, innovations: Array) -> Array:
        """Local projections (Jordà 2005): each horizon's errors on those of the first."""
        steps = len(innovations)
        fitted = self._up_to(steps)
        weights = local_projections([each.errors for each in fitted], steps)
        sigma = np.sqrt(fitted[0].weights @ fitted[0].variances)
        return propagate(sigma * weights, innovations.T).T

    def largest_root(self) -> float:
        """Nothing is iterated, so this is the root of the target's own AR(1)."""
        return abs(self._autocorrelation)

    @cached_property
    def _autocorrelation(self) -> float:
        x = np.diff(self.levels) if self.differenced else self.levels
        return float(least_squares(*lag_design(x[:, None], 1))[0][1, 0])

    def _fading_errors(self, steps: int, draws: int, rng: np.random.Generator) -> Array:
        """Errors (draw, step) of variance 1, correlated as the target's own AR(1) would be."""
        weights = np.asarray(self._autocorrelation ** np.arange(steps), dtype=float)
        errors = propagate(weights, rng.standard_normal((steps, draws)).T)
        return np.asarray(errors / np.sqrt((weights**2).cumsum()))

    def parameters(self, target: str) -> list[Parameter]:
        table = []
        for h, fitted in enumerate(self._up_to(_TABULATED), start=1):
            for index, (name, terms) in enumerate(self.terms.items()):
                if not fitted.weights[index]:
                    continue
                prefix = f"h{h}:{name}:" if name else f"h{h}:"
                rows, columns = fitted.rows[index], np.flatnonzero(fitted.columns[index])
                design, residuals = fitted.design[index, rows], fitted.residuals[index, rows]
                errors = standard_errors(design[:, columns], residuals, lags=h - 1)
                labels = ["const", *terms, *(f"ar{lag + 1}" for lag in range(design.shape[1]))]
                for column, error in zip(columns, errors, strict=True):
                    estimate = fitted.coefficients[index, column]
                    table.append(Parameter(prefix + labels[column], estimate, error))
                if name:
                    table.append(Parameter(prefix + "weight", fitted.weights[index]))
        return table

    def residuals(self, target: str) -> Array:
        errors = self._regress(1).errors
        return errors[np.isfinite(errors)]

    def statistics(self) -> dict[str, float]:
        return {**self.facts, "longest_horizon": self._reach}

    def caveat(self, steps: int) -> str | None:
        if steps <= self._reach:
            return None
        later = "continue at the average pace" if self.differenced else "stay at the forecast"
        return (
            f"the window supports direct regressions up to {self._reach} {self.unit}s ahead, and "
            f"later {self.unit}s {later} of the last of them"
        )

    def _up_to(self, steps: int) -> list[Regressions]:
        return [self._regress(h) for h in range(1, min(steps, self._reach) + 1)]

    def _needed(self) -> int:
        return _PER_COEFFICIENT * (1 + self.fewest + self.lags[0])

    @cached_property
    def _available(self) -> NDArray[np.int_]:
        """The quarters for which each candidate has its smallest set of regressors."""
        usable = np.isfinite(self.predictors[:, self.lags[0] :, : self.fewest]).all(axis=2)
        return np.asarray(usable.sum(axis=1))

    @cached_property
    def _reach(self) -> int:
        """The longest horizon that leaves enough observations."""
        return int(self._available.max()) - self._needed()

    def _regressors(self, room: int) -> tuple[Array, NDArray[np.bool_]]:
        """The columns that horizons with this `room` share, a spare one, and the complete rows."""
        if room not in self._stacks:
            count, _, width = self.predictors.shape
            lags = min(self.lags[-1], self.lags[0] + room)
            x = np.diff(self.levels, prepend=np.nan) if self.differenced else self.levels
            own = regression.lagged(x[:, None], lags, first=0)
            stacked = np.ones((count, len(self.levels), 2 + width + lags))
            stacked[..., 1 : 1 + width] = self.predictors
            stacked[..., 1 + width : -1] = own
            stacked[..., 1 + min(width, self.fewest + room) : 1 + width] = 0.0
            known = np.isfinite(stacked)
            self._stacks[room] = np.where(known, stacked, 0.0), np.asarray(known.all(axis=2))
        return self._stacks[room]

    def _regress(self, horizon: int) -> Regressions:
        spare = self._available - horizon - self._needed()
        # In a short sample, each optional lag must leave enough observations after taking one.
        room = int(spare.max()) // (_PER_COEFFICIENT + 1)
        regressors, complete = self._regressors(min(room, self.lags[-1] + self.predictors.shape[2]))
        latest, rows = regressors[:, -1, :-1], complete[:, :-horizon]
        stacked = regressors[:, :-horizon].copy()
        stacked[..., -1] = self.levels[horizon:]
        if self.differenced:
            stacked[..., -1] -= self.levels[:-horizon]
        stacked[~rows] = 0.0
        moments, sizes = stacked.swapaxes(1, 2) @ stacked, rows.sum(axis=1)
        columns, gains = self._choose(moments, sizes)
        used = moments[:, :-1, :-1] * (columns[:, :, None] & columns[:, None, :])
        cross = moments[:, :-1, -1:] * columns[..., None]
        coefficients = np.linalg.solve(regression.regularise(used), cross)[..., 0].astype(float)
        design, outcome = stacked[..., :-1], stacked[..., -1]
        residuals = outcome - (design @ coefficients[..., None])[..., 0]
        variances = (residuals**2).sum(axis=1) / np.maximum(sizes - columns.sum(axis=1), 1)
        forecasts = (latest * coefficients).sum(axis=1)
        weights = self._weigh(gains, horizon)
        return Regressions(
            design, outcome, rows, columns, coefficients, residuals, weights, forecasts, variances
        )

    def _choose(self, moments: Array, sizes: NDArray[np.int_]) -> tuple[NDArray[np.bool_], Array]:
        """Each candidate's columns by BIC, and the BIC it saves over own lags alone.

        The saving is −inf for a candidate with too few observations.
        """
        count, total, _ = moments.shape
        width, rows = self.predictors.shape[2], np.maximum(sizes, 1)[:, None]
        lags = np.arange(self.lags[0], total - width - 1)
        taken, position = np.array([0, *range(self.fewest, width + 1)]), np.arange(total)
        # With a predictor's row and column at zero, the regressions are those without it.
        kept = (position <= taken[:, None]) | (position > width)
        masked = moments * (kept[:, :, None] & kept[:, None, :])[:, None]
        squares = regression.nested_squares(masked)[..., 1 + width + lags]
        size = 1 + taken[:, None, None] + lags
        loss = rows * np.log(squares) + size * np.log(rows)
        losses = np.where(rows >= _PER_COEFFICIENT * size, loss, np.inf)
        options = losses[1:].swapaxes(0, 1).reshape(count, -1)
        extra, lag = np.divmod(options.argmin(axis=1), len(lags))
        position = position[:-1]
        columns = (position <= self.fewest + extra[:, None]) | (
            (position > width) & (position <= width + lags[lag][:, None])
        )
        gains, fits = np.full(count, -np.inf), np.asarray(np.isfinite(options).any(axis=1))
        gains[fits] = losses[0][fits].min(axis=1) - options[fits].min(axis=1)
        return columns & fits[:, None], gains

    def _weigh(self, gains: Array, horizon: int) -> Array:
        if self.combine == "select":
            weights = np.eye(len(gains))[gains.argmax()]
        elif self.combine == "pool":
            weights = np.isfinite(gains).astype(float)
        else:
            # Overlapping errors repeat the evidence about h times.
            weights = (gains > gains.max() - _DECISIVE * horizon).astype(float)
        return np.asarray(weights / weights.sum())


def align(values: Array, quarters: int) -> Array:
    """The last `quarters` rows up to the last complete one, with NaN before their start.

    A predictor that is published late so enters at the lag at which it is known.
    """
    complete = np.flatnonzero(np.isfinite(values).all(axis=1))
    kept = values[: complete[-1] + 1 if len(complete) else 0][-quarters:]
    return np.vstack([np.full((quarters - len(kept), values.shape[1]), np.nan), kept])
