"""A self-exciting threshold autoregression in changes x, with two regimes r.

x(t) = c(r) + a1(r) x(t−1) + ... + ap(r) x(t−p) + σ(r) e(t),   r is low if x(t − delay) ≤ threshold

The x of a stationary series is its level.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil

import numpy as np

from macrorace.spec import Description, ModelError, Option
from macrorace.toolkit import Array, lag_design, least_squares, standard_errors
from macrorace_plugins.benchmarks.common import regression
from macrorace_plugins.benchmarks.common.benchmark import Benchmark
from macrorace_plugins.benchmarks.common.fit import EXPLOSIVE, BenchmarkFit, Fitter, Parameter
from macrorace_plugins.benchmarks.common.options import (
    FORM,
    LAG_OPTIONS,
    Options,
    candidates,
    number,
    whole,
)
from macrorace_plugins.benchmarks.common.window import NEGLIGIBLE, ScoredWindow
from macrorace_plugins.benchmarks.systems.linear import modelled

_REGIMES = ("low", "high")
_PER_COEFFICIENT = 3  # the fewest observations in a regime, for each of its coefficients
_STARTS, _SETTLING = 32, 40  # paths, and quarters before their growth is measured


@dataclass(frozen=True, eq=False, kw_only=True)
class Setar(BenchmarkFit):
    """A fitted model.

    Attributes:
        differenced: Whether x is the change.
        coefficients: A row for each regime: c, then the lags.
        errors: The standardised residuals, which the bootstrap resamples.
        paths: How many simulated paths make a point forecast or a response.
        runner_up: Whether the search passed over an explosive model with a lower BIC.
    """

    differenced: bool
    delay: int
    threshold: float
    coefficients: Array
    sigma: Array
    errors: Array
    paths: int
    runner_up: bool = False

    @property
    def lags(self) -> int:
        return int(self.coefficients.shape[1]) - 1

    @property
    def _x(self) -> Array:
        return modelled(self.levels, self.differenced)

    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        # The point forecast has a stream of its own, so that it does not depend on `draws`.
        point = self._simulate(self._balanced(steps, rng.spawn(1)[0])).mean(axis=1)
        return point[:, None], self._simulate(rng.choice(self.errors, (steps, draws))).T[..., None]

    def respond(self, innovations: Array) -> Array:
        """The generalised response from the end of the sample (Koop, Pesaran and Potter 1996)."""
        # The same errors on every call, so that a held path is met exactly.
        errors = self._balanced(len(innovations), np.random.default_rng(0))
        moved = self._simulate(errors + innovations) - self._simulate(errors)
        return np.asarray(moved.mean(axis=1, keepdims=True))

    def largest_root(self) -> float:
        return self._root

    @cached_property
    def _root(self) -> float:
        """The larger of the regimes' roots, unless that is explosive.

        An explosive regime is harmless if paths soon leave it. What counts then is the growth
        rate of paths so far out that the constants and the threshold are negligible.
        """
        root = max(regression.largest_root(row[1:, None]) for row in self.coefficients)
        if root <= 1:
            return root
        memory = max(self.lags, self.delay)
        state = np.random.default_rng(0).standard_normal((memory, _STARTS))
        growth = np.empty((_SETTLING * 2, _STARTS))
        for step in range(len(growth)):
            low, high = self.coefficients[:, 1:] @ state[: self.lags]
            state = np.vstack([np.where(state[self.delay - 1] > 0, high, low), state[:-1]])
            growth[step] = np.maximum(np.abs(state).max(axis=0), NEGLIGIBLE)
            state /= growth[step]
        return float(np.exp(np.log(growth[_SETTLING:]).mean(axis=0).max()))

    def parameters(self, target: str) -> list[Parameter]:
        design, _, high = _split(self._x, self.lags, self.delay, self.threshold)
        residuals = self.residuals(target)
        terms = ["const", *(f"ar{lag}" for lag in range(1, self.lags + 1))]
        rows = [Parameter("threshold", self.threshold), Parameter("delay", self.delay)]
        for regime, name in enumerate(_REGIMES):
            errors = standard_errors(design[high == regime], residuals[high == regime])
            for term, estimate, error in zip(terms, self.coefficients[regime], errors, strict=True):
                rows.append(Parameter(f"{name}_{term}", estimate, error))
            rows.append(Parameter(f"{name}_sigma", self.sigma[regime]))
        return rows

    def residuals(self, target: str) -> Array:
        design, outcome, high = _split(self._x, self.lags, self.delay, self.threshold)
        return np.asarray(outcome - (design * self.coefficients[high]).sum(axis=1))

    def statistics(self) -> dict[str, float]:
        high = _split(self._x, self.lags, self.delay, self.threshold)[2]
        return {"lags": self.lags, "delay": self.delay, "share_low": 1 - float(high.mean())}

    def remark(self) -> str | None:
        if self.runner_up:
            return "the model with the lowest BIC is explosive, so the best stable one is used"
        return None

    def _balanced(self, steps: int, rng: np.random.Generator) -> Array:
        """Errors (step, path) that use every residual equally often at each step."""
        pool = np.tile(self.errors, ceil(self.paths / len(self.errors)))
        return np.array([rng.permutation(pool) for _ in range(steps)])

    def _simulate(self, errors: Array) -> Array:
        """Levels (step, path) after the sample."""
        memory = max(self.lags, self.delay)
        path = np.empty((memory + len(errors), errors.shape[1]))
        path[:memory] = self._x[-memory:, None]
        constants, slopes = self.coefficients[:, :1], self.coefficients[:, :0:-1]
        for now, error in enumerate(errors, start=memory):
            low, high = (
                constants + slopes @ path[now - self.lags : now] + self.sigma[:, None] * error
            )
            path[now] = np.where(path[now - self.delay] > self.threshold, high, low)
        if not self.differenced:
            return path[memory:]
        return np.asarray(self.levels[-1] + path[memory:].cumsum(axis=0))


def _split(
    x: Array, lags: int, delay: int, threshold: float
) -> tuple[Array, Array, np.typing.NDArray[np.int_]]:
    """The regressors, the outcomes, and each observation's regime."""
    design, outcome = lag_design(x[:, None], max(lags, delay))
    return design[:, : 1 + lags], outcome[:, 0], (design[:, delay] > threshold).astype(int)


def _rank(
    levels: Array, differenced: bool, lags: range, delays: range, trim: float
) -> list[tuple[int, int, float]]:
    """Each lag length and delay with its best threshold, by BIC on the longest lag's sample."""
    x = modelled(levels, differenced)
    design, outcome = lag_design(x[:, None], max(lags[-1], delays[-1]))
    count, sizes = len(design), 1 + np.array(lags)
    stacked = np.hstack([design[:, : sizes[-1]], outcome])
    triggers = design[:, list(delays)].T
    order = np.argsort(triggers, axis=1, kind="stable")
    triggers = np.take_along_axis(triggers, order, axis=1)
    # Sorted by the trigger, the moments of every possible regime are running sums.
    products = (stacked[:, :, None] * stacked[:, None, :])[order]
    edge = ceil(trim * count)
    splits = np.arange(edge, count - edge + 1)
    below = products.cumsum(axis=1)[:, splits - 1]
    above = products[:, ::-1].cumsum(axis=1)[:, count - splits - 1]
    squares = (regression.nested_squares(below) + regression.nested_squares(above))[..., sizes]
    loss = count * np.log(squares) + 2 * sizes * np.log(count)
    loss[:, np.minimum(splits, count - splits)[:, None] < _PER_COEFFICIENT * sizes] = np.inf
    tied = triggers[:, splits] - triggers[:, splits - 1] <= NEGLIGIBLE * np.abs(levels).max()
    loss[tied] = np.inf
    if not np.isfinite(loss).any():
        raise ModelError("no threshold leaves enough observations in both regimes")
    midpoints = (triggers[:, splits] + triggers[:, splits - 1]) / 2
    thresholds, best = np.take_along_axis(midpoints, loss.argmin(axis=1), axis=1), loss.min(axis=1)
    ranked = sorted(np.argwhere(np.isfinite(best)).tolist(), key=lambda cell: best[*cell])
    return [(lags[lag], delays[delay], float(thresholds[delay, lag])) for delay, lag in ranked]


def _fit(
    window: ScoredWindow, lags: range, delays: range, trim: float, paths: int, target: str
) -> Setar:
    """The best model that is not explosive, or the best of all if every one is."""
    window.require_variation(target)
    sample, gap = window.sample([target])
    levels, fewest = sample[:, 0], 2 * _PER_COEFFICIENT * (1 + lags[0])
    window.require(len(levels), 1 + max(lags[0], delays[0]) + fewest, "a threshold model")
    # A short window has no observations to spare for long lags.
    spare = len(levels) - 1 - fewest
    lags, delays = (range(x[0], min(x[-1], max(spare // 2, x[0])) + 1) for x in (lags, delays))
    differenced = not window.is_stationary(target)
    fits = (
        _estimate(target, gap, levels, differenced, paths, *candidate)
        for candidate in _rank(levels, differenced, lags, delays, trim)
    )
    best = next(fits)
    if best.largest_root() <= EXPLOSIVE:
        return best
    stable = (replace(fit, runner_up=True) for fit in fits if fit.largest_root() <= EXPLOSIVE)
    return next(stable, best)


def _estimate(
    target: str,
    gap: int,
    levels: Array,
    differenced: bool,
    paths: int,
    lag: int,
    delay: int,
    threshold: float,
) -> Setar:
    design, outcome, high = _split(modelled(levels, differenced), lag, delay, threshold)
    coefficients, sigma, errors = np.zeros((2, 1 + lag)), np.zeros(2), np.zeros(len(design))
    for regime in (0, 1):
        rows = high == regime
        coefficients[regime], residuals = least_squares(design[rows], outcome[rows])
        sigma[regime] = max(residuals.std(ddof=1 + lag), NEGLIGIBLE * outcome.std())
        errors[rows] = residuals / sigma[regime]
    form = "changes" if differenced else "levels"
    return Setar(
        names=(target,),
        gap=gap,
        label=f"SETAR({lag}) in {form}, delay {delay}, threshold {threshold:.3f}",
        levels=levels,
        differenced=differenced,
        delay=delay,
        threshold=threshold,
        coefficients=coefficients,
        sigma=sigma,
        errors=(errors - errors.mean()) / (errors.std() or 1.0),
        paths=paths,
    )


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    lags, delays = candidates(options, "lags", 1), candidates(options, "delay", 1)
    trim, paths = number(options, "trim", 0.01, 0.45), whole(options, "paths", 100, 1_000_000)
    return partial(_fit, window, lags, delays, trim, paths)


plugin = Benchmark(
    Description(
        "threshold",
        summary="Self-exciting threshold autoregression, forecast by bootstrap simulation",
        citation="Tong and Lim (1980), Journal of the Royal Statistical Society B 42(3)",
        options={
            **LAG_OPTIONS,
            "delay": Option(None, "A fixed delay, instead of a search"),
            "max_delay": Option(None, "The longest delay tried: 2 years, or else 4 periods"),
            "trim": Option(0.15, "The smallest share of the observations in a regime"),
            "paths": Option(5000, "How many bootstrap paths make a point forecast"),
            "form": FORM,
        },
    ),
    _prepare,
    max_delay=(2, 4, 4),
)
