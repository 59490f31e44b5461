"""A linear system, which serves `random_walk`, `ar`, `var` and both BVARs.

x(t) = c + A1 x(t−1) + ... + Ap x(t−p) + P e(t), with e ~ N(0, I) and P lower triangular.
x holds the changes of trending series, and the levels of stationary ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from macrorace.spec import ModelError
from macrorace.toolkit import Array, lag_design, least_squares, smallest_shocks, standard_errors
from macrorace_plugins.benchmarks.common import regression
from macrorace_plugins.benchmarks.common.fit import BenchmarkFit, Parameter
from macrorace_plugins.benchmarks.common.options import Options, candidates
from macrorace_plugins.benchmarks.common.window import ScoredWindow, is_regular


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearFit(BenchmarkFit):
    """A fitted system.

    Attributes:
        coefficients: A column for each equation: c, then lag 1 of every series, and so on.
        impact: P.
        differenced: Whether x is the change: for all series at once, or for each.
        constant: False if c is held at zero.
    """

    coefficients: Array
    impact: Array
    differenced: bool | NDArray[np.bool_] = True
    constant: bool = True

    @property
    def lags(self) -> int:
        return (len(self.coefficients) - 1) // len(self.names)

    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        point = self._iterate(np.zeros((1, steps, len(self.names))))
        paths = np.concatenate([point, self._simulate(steps, draws, rng)]) if draws else point
        if np.isfinite(known).any():
            paths = impose(paths, known, self._deviations, self.impact.shape[1])
        return paths[0], paths[1:]

    def respond(self, innovations: Array) -> Array:
        return self._deviations(innovations[None])[0, :, :]

    def largest_root(self) -> float:
        return regression.largest_root(self.coefficients[1:])

    def parameters(self, target: str) -> list[Parameter]:
        column, first = self.names.index(target), int(not self.constant)
        terms = ["drift" if np.all(self.differenced) and not self.lags else "const"] + [
            f"ar{lag}" if len(self.names) == 1 else f"{name}(-{lag})"
            for lag in range(1, self.lags + 1)
            for name in self.names
        ]
        estimates = self.coefficients[first:, column]
        rows = zip(terms[first:], estimates, self._standard_errors(target), strict=True)
        sigma = float(np.linalg.norm(self.impact[column]))
        return [*(Parameter(*row) for row in rows), Parameter("sigma", sigma)]

    def residuals(self, target: str) -> Array:
        design, outcome = lag_design(self._modelled(), self.lags)
        return (outcome - design @ self.coefficients)[:, self.names.index(target)]

    def statistics(self) -> dict[str, float]:
        return {"lags": self.lags}

    def _standard_errors(self, target: str) -> Array:
        design = lag_design(self._modelled(), self.lags)[0][:, int(not self.constant) :]
        return standard_errors(design, self.residuals(target))

    def _modelled(self) -> Array:
        return modelled(self.levels, self.differenced)

    def _simulate(self, steps: int, draws: int, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal((steps, draws, len(self.names))) @ self.impact.T
        return self._iterate(noise.swapaxes(0, 1))

    def _predict(self, regressors: Array) -> Array:
        return regressors @ self.coefficients

    def _start(self) -> Array:
        """The regressors of the first period after the sample."""
        return np.append(1.0, self._modelled()[::-1][: self.lags])

    def _iterate(self, errors: Array) -> Array:
        """Levels after the sample, given `errors` (path, step, series)."""
        paths = recurse(self._predict, self._start(), errors)
        return np.where(self.differenced, self.levels[-1], 0.0) + self._accumulate(paths)

    def _accumulate(self, paths: Array) -> Array:
        """What values of x (..., step, series) add to the levels."""
        if np.all(self.differenced):
            return paths.cumsum(axis=-2)
        return np.where(self.differenced, paths.cumsum(axis=-2), paths)

    def _deviations(self, innovations: Array) -> Array:
        start = np.zeros(len(self.coefficients))
        paths = recurse(self._predict, start, innovations @ self.impact.T)
        return self._accumulate(paths)


def modelled(levels: Array, differenced: bool | NDArray[np.bool_]) -> Array:
    """x (period, series). The first period is lost if any series is differenced."""
    if not np.any(differenced):
        return levels
    return np.where(differenced, np.diff(levels, axis=0), levels[1:])


def form_label(names: tuple[str, ...], differenced: NDArray[np.bool_]) -> str:
    """The words that end a system's label, if it has stationary series among trending ones."""
    if differenced.all() or not differenced.any():
        return ""
    return f", with {', '.join(np.array(names)[~differenced])} in levels"


def impose(paths: Array, known: Array, deviations: Callable[[Array], Array], shocks: int) -> Array:
    """Move each path onto the known values by the most likely innovations.

    `deviations` is linear, and turns innovations (path, step, shock) into paths.
    """
    steps, held = len(known), np.isfinite(known)
    impulses = np.zeros((shocks, steps, shocks))
    impulses[:, 0] = np.eye(shocks)
    responses = deviations(impulses)
    effects = np.zeros((held.sum(), steps, shocks))
    for effect, (step, series) in zip(effects, np.argwhere(held), strict=True):
        effect[: step + 1] = responses[:, step::-1, series].T
    gaps = known[held] - paths[:, held]
    innovations = smallest_shocks(effects.reshape(len(effects), -1), gaps.T).T
    return np.where(held, known, paths + deviations(innovations.reshape(-1, steps, shocks)))


def recurse(predict: Callable[[Array], Array], start: Array, errors: Array) -> Array:
    """Iterate from the regressors `start`, given `errors` (..., path, step, series)."""
    width = errors.shape[-1]
    regressors = np.tile(start, (*errors.shape[:-2], 1))
    paths = np.empty(errors.shape)
    for step in range(errors.shape[-2]):
        paths[..., step, :] = predict(regressors) + errors[..., step, :]
        if len(start) > 1:
            regressors[..., 1 + width :] = regressors[..., 1:-width]
            regressors[..., 1 : 1 + width] = paths[..., step, :]
    return paths


def choose_lags(changes: Array, lags: range, criterion: str) -> int:
    """The lag length that the criterion prefers, on the sample of the longest.

    The search stops at the length that leaves fewer than two observations for each coefficient.
    """
    count, width = changes.shape
    longest = min(lags[-1], (count - 2) // (2 * width + 1))
    if longest <= lags[0]:
        return lags[0]
    stacked = np.hstack(lag_design(changes, longest))
    rows = len(stacked)
    parts = np.linalg.cholesky(regression.regularise(stacked.T @ stacked))[-width:]
    penalty = {"aic": 2.0, "bic": np.log(rows), "hq": 2 * np.log(np.log(rows))}[criterion]

    def loss(lag: int) -> float:
        unexplained = parts[:, 1 + lag * width :]
        fit = np.linalg.slogdet(unexplained @ unexplained.T)[1]
        return float(rows * fit + penalty * lag * width**2)

    return min(range(lags[0], longest + 1), key=loss)


def autoregression(
    window: ScoredWindow,
    names: tuple[str, ...],
    options: Options,
    least: int,
    in_levels: bool = False,
) -> LinearFit:
    """A least-squares fit with `least` lags or more. `in_levels` differences no series at all."""
    levels, gap = window.sample(names)
    differenced = window.trending(names) & (not in_levels)
    values, width = modelled(levels, differenced), len(names)
    choices = candidates(options, "lags", least)
    kind = "AR" if width == 1 else "VAR"
    window.require(len(levels), (choices[0] + 1) * (width + 1) + 1, f"{kind}({choices[0]})")
    if width == 1 and is_regular(levels[:, 0]):
        choices = choices[:1]
    lags = choose_lags(values, choices, options["criterion"])
    design, outcome = lag_design(values, lags)
    coefficients, residuals = least_squares(design, outcome)
    if width > 1 and is_collinear(outcome):
        raise ModelError(f"the changes of {', '.join(names)} are collinear, or one is constant")
    covariance = residuals.T @ residuals / (len(design) - design.shape[1])
    return LinearFit(
        names=names,
        gap=gap,
        label=f"{kind}({lags}) in {'changes' if differenced.any() else 'levels'}"
        + (f" of {', '.join(names)}" if width > 1 else "")
        + form_label(names, differenced),
        levels=levels,
        coefficients=coefficients,
        impact=np.asarray(np.linalg.cholesky(regression.regularise(covariance)), dtype=float),
        differenced=differenced,
    )


def is_collinear(changes: Array) -> bool:
    """Whether a column is constant, or a combination of the others."""
    centred = changes - changes.mean(axis=0)
    spread = np.linalg.norm(centred, axis=0)
    if len(changes) <= changes.shape[1] or (spread <= 1e-8 * np.abs(changes).max(axis=0)).any():
        return True
    return bool(np.linalg.svd(centred / spread, compute_uv=False)[-1] < 1e-5)
