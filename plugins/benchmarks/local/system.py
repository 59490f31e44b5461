"""A Bayesian VAR around a local mean, after Litterman (1986) and Chan (2022).

    x(t) = Δy(t) − seasonal pattern − m(t−1),   m(t) = m(t−1) + α x(t), and m = 0 for a rate
    x_i(t) = Σ b_ijl x_j(t−l) + exp(h_i(t) / 2) e_i(t),   e ~ t(5),   h a random walk

A stationary series has y(t) in the place of Δy(t), and a local mean like a logged one.

A priori b_ijl is normal, with a standard deviation of λ_own / l for j = i and λ_cross σ_i / (l σ_j)
otherwise. Each equation is fitted alone by weighted least squares, and picks its own λs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macrorace.spec import ModelError, UnsupportedError
from macrorace.toolkit import Array, lag_design
from macrorace_plugins.benchmarks.common.fit import Parameter, block_lengths
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.local import series
from macrorace_plugins.benchmarks.systems.linear import LinearFit, form_label, recurse

OWN, CROSS = (0.2, 0.5), (0.005, 0.02, 0.04, 0.08, 0.16)
# Prior means for logged series. The first is Faust and Wright's (2013); a rate's is zero.
_FIRST_LAG_OF_PRICES, _FIRST_LAG = 0.46, 0.25
_DEGREES = 5
_START_YEARS = 3  # whose mean starts m
_LEAST_VARIANCE = 0.003  # as a share of the mean: years at a peg must not outweigh all others
_PRIOR_PERIODS = 4  # of uncorrelated errors, which keep a short sample's correlations regular
_COEFFICIENT_DRAWS = 100  # paths share them, since they cost far more than a path's own errors


class LocalSettings(NamedTuple):
    lags: int
    gain: float  # α
    own: tuple[float, ...]
    cross: tuple[float, ...]


class LocalEquation(NamedTuple):
    mean: Array
    precision: Array
    own: float
    cross: float

    @property
    def factor(self) -> Array:
        """F, such that the posterior covariance is F F'."""
        from scipy.linalg.lapack import dtrtri

        return np.asarray(dtrtri(np.linalg.cholesky(self.precision), lower=True)[0].T)


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalFit(LinearFit):
    """The system at its posterior mean. Series that an identity derives come last in `names`.

    Attributes:
        loadings: (fitted series, name): the weights of the identities, after an identity matrix.
        gaps: x, with NaN before a series starts.
        drift, seasons: The last m, and the coming year's pattern.
        gains: α by fitted series.
        doubt, step: The standard deviations of the last h, and of each change in it.
    """

    equations: tuple[LocalEquation, ...]
    loadings: Array
    gaps: Array
    drift: Array
    seasons: Array
    gains: Array
    doubt: float
    step: float

    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        """A derived series that is known along with all its terms agrees only up to rounding."""
        count = len(self.equations)
        implied = np.isfinite(known) & ~(np.isnan(known[:, :count]) @ (self.loadings != 0))
        implied[:, :count] = False
        point, paths = super().project(steps, draws, rng, np.where(implied, np.nan, known))
        if (implied & (np.abs(point - known) > np.linalg.norm(self.impact, axis=1) / 4)).any():
            names = np.array(self.names)[implied.any(axis=0)].tolist()
            text = f"The given paths break the identity of {', '.join(names)}."
            raise UnsupportedError(text, series=names, contradictory=True)
        return np.where(implied, known, point), np.where(implied, known, paths)

    def respond(self, innovations: Array) -> Array:
        """A derived series' innovation is the most likely mix of the others' that moves it."""
        count = len(self.equations)
        mixes = self.impact[count:] / np.linalg.norm(self.impact[count:], axis=1, keepdims=True)
        return super().respond(innovations[:, :count] + innovations[:, count:] @ mixes)

    def parameters(self, target: str) -> list[Parameter]:
        column, count = self.names.index(target), len(self.equations)
        derived = tuple(f"{name}(" for name in self.names[count:])
        rows = [row for row in super().parameters(target) if not row.name.startswith(derived)]
        rows.append(Parameter("local_mean", self.drift[column]))
        if column < count:
            own, cross = self.equations[column][2:]
            rows += [Parameter("own_tightness", own), Parameter("cross_tightness", cross)]
        return rows

    def residuals(self, target: str) -> Array:
        known = np.isfinite(self.gaps[self.lags :, self.names.index(target)])
        return np.asarray(super().residuals(target)[known])

    def statistics(self) -> dict[str, float]:
        return super().statistics() | {"series": len(self.equations)}

    def _standard_errors(self, target: str) -> Array:
        weights = self.loadings[:, self.names.index(target)]
        variance = sum(
            weight**2 * (equation.factor**2).sum(axis=1)
            for weight, equation in zip(weights, self.equations, strict=True)
            if weight
        )
        return _spread_out(np.sqrt(variance)[:, None], len(weights), len(self.names))[1:, 0]

    def _modelled(self) -> Array:
        return np.nan_to_num(self.gaps)

    def _iterate(self, errors: Array) -> Array:
        steps = errors.shape[-2]
        usual = self.drift + self.seasons[np.arange(steps) % len(self.seasons)]
        return super()._iterate(errors) + self._accumulate(usual)

    def _simulate(self, steps: int, draws: int, rng: np.random.Generator) -> Array:
        count, sets = len(self.equations), min(draws, _COEFFICIENT_DRAWS)
        shape = (sets, -(-draws // sets), count)
        noise = rng.standard_normal((count, count * self.lags, sets))
        slopes = [
            each.mean[:, None] + each.factor @ part
            for each, part in zip(self.equations, noise, strict=True)
        ]
        coefficients = _spread_out(np.array(slopes).T, count, count)
        first, *later = block_lengths(steps, self.gap)
        blocks = [self._draw_block((first, *shape), rng)]
        mean_errors = rng.standard_normal((draws, 1, count))
        for length in later:
            blocks.append(self._draw_block((length, *shape), rng))
        moves, tails, errors = (np.concatenate(part)[:steps] for part in zip(*blocks, strict=True))
        moves[0] *= np.hypot(self.step, self.doubt) / self.step
        errors = np.moveaxis(errors * tails * np.exp(moves.cumsum(axis=0) / 2), 0, -2)
        start = np.append(0.0, self._modelled()[::-1][: self.lags, :count])
        calm = np.zeros((1, steps, len(self.names)))
        surprises = recurse(lambda x: x @ coefficients, start, errors).reshape(-1, steps, count)[
            :draws
        ]
        surprises -= recurse(self._predict, self._start(), calm)[..., :count]
        # The mean is as uncertain as a smoothed average is, and goes on learning from each path.
        unsure = np.linalg.norm(self.impact[:count], axis=1) * np.sqrt(
            self.gains / (2 - self.gains)
        )
        means = self.gains * (surprises.cumsum(axis=1) - surprises)
        means += unsure * mean_errors
        spread = self._accumulate((surprises + means) @ self.loadings)
        return np.asarray(self._iterate(calm) + spread)

    def _draw_block(
        self, shape: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """For some periods: the changes in h, the factors for Student's t, and normal errors."""
        moves = rng.standard_normal(shape) * self.step
        tails = np.sqrt((_DEGREES - 2) / rng.chisquare(_DEGREES, (*shape[:-1], 1)))
        errors = rng.standard_normal(shape) @ self.impact[: len(self.equations)].T
        return moves, tails, errors


def fit_local(
    window: ScoredWindow,
    fitted: tuple[str, ...],
    derived: Mapping[str, Mapping[str, int]],
    settings: LocalSettings,
) -> LocalFit:
    """Fit an equation to each of `fitted`, on all of its own sample."""
    names, count, per_year = (*fitted, *derived), len(fitted), window.frequency.per_year
    shared, gap = window.sample(names)
    window.require(len(shared), settings.lags + 6, f"a local BVAR({settings.lags})")
    levels = window.select(names)[: len(window.values) - gap]
    levels = levels[np.isfinite(levels).any(axis=1)]
    differenced = window.trending(names)
    values = np.where(differenced, np.diff(levels, axis=0), levels[1:])
    changes, seasons = series.without_seasons(values[:, :count], per_year)
    logged = np.array([window.scale.is_log(name) for name in fitted])
    has_mean = logged | ~differenced[:count]
    gains = np.where(has_mean, settings.gain, 0.0)
    gaps, drift = _demean(changes, gains, has_mean, _START_YEARS * per_year)
    prices = [series.is_price(name) for name in fitted]
    centres = has_mean * np.where(prices, _FIRST_LAG_OF_PRICES, _FIRST_LAG)
    design, outcome = (
        lag_design(np.nan_to_num(gaps), settings.lags)[0][:, 1:],
        gaps[settings.lags :],
    )
    # A series that is all season, or its own lag, leaves no error to take a scale from.
    least = 1e-8 * np.nanmean(np.diff(levels[:, :count], axis=0) ** 2, axis=0)
    if not least.all():
        raise ModelError(f"{fitted[least.argmin()]} is constant over the system's sample")
    step = series.per_period(series.VOLATILITY_STEP, per_year)
    volatility = _Volatility(len(outcome), step, least)
    equations, variances = _equations(design, outcome, centres, volatility, settings)
    slopes = np.array([equation.mean for equation in equations]).T
    weights = [[terms.get(name, 0) for name in fitted] for terms in derived.values()]
    loadings = np.vstack([np.eye(count), *weights]).T
    gaps = np.where(np.isnan(gaps) @ (loadings != 0), np.nan, np.nan_to_num(gaps) @ loadings)
    return LocalFit(
        names=names,
        gap=gap,
        label=f"BVAR({settings.lags}) in changes of {count} series, around local means"
        + form_label(names, differenced),
        levels=levels,
        coefficients=_spread_out(slopes @ loadings, count, len(names)),
        impact=loadings.T @ _impact(outcome - design @ slopes, variances),
        differenced=differenced,
        constant=False,
        equations=tuple(equations),
        loadings=loadings,
        gaps=gaps,
        drift=drift @ loadings,
        seasons=seasons @ loadings,
        gains=gains,
        doubt=float(np.sqrt(volatility.covariance[-1, -1])),
        step=step,
    )


def _spread_out(slopes: Array, count: int, width: int) -> Array:
    """Slopes (..., lag × count, column), with zeros for a constant and for `width` series a lag."""
    rows = np.arange(slopes.shape[-2])
    result = np.zeros((*slopes.shape[:-2], 1 + len(rows) // count * width, slopes.shape[-1]))
    result[..., 1 + rows // count * width + rows % count, :] = slopes
    return result


def _demean(
    changes: Array, gains: Array, has_mean: np.typing.NDArray[np.bool_], start: int
) -> tuple[Array, Array]:
    """x, and the last m."""
    first = [column[np.isfinite(column)][:start].mean() for column in changes.T]
    mean = has_mean * np.array(first)
    learning, filled = gains * np.isfinite(changes), np.nan_to_num(changes)
    means = np.empty(changes.shape)
    for t in range(len(changes)):
        means[t] = mean
        mean = mean + learning[t] * (filled[t] - mean)
    return changes - means, mean


class _Volatility:
    """Estimates h, a random walk with this step, behind errors that are Student's t."""

    def __init__(self, periods: int, step: float, least: Array) -> None:
        from scipy.linalg import solveh_banded

        bands = np.array([[-1.0], [2.0]]) / step**2 * np.ones(periods)
        bands[1, [0, -1]] /= 2
        bands[1] += _DEGREES / (2 * (_DEGREES + 3))
        # Of h: the inverse of the random walk's precision plus each error's information.
        self.covariance: Array = solveh_banded(bands, np.eye(periods))
        self.step, self.least = step, least

    def variances(self, errors: Array) -> Array:
        """exp(h) at the posterior mode, by Fisher scoring."""
        known, size = np.isfinite(errors), np.nanmean(errors**2, axis=0) + self.least
        squares = np.nan_to_num(errors**2 / size) + _LEAST_VARIANCE
        h = np.zeros(squares.shape)
        for _ in range(12):
            ratio = squares * np.exp(-h)
            score = known * ((_DEGREES + 1) * ratio / (_DEGREES + ratio) - 1) / 2
            roughness = np.diff(h, 2, axis=0, prepend=h[:1], append=h[-1:])
            h += self.covariance @ (score + roughness / self.step**2)
        return np.asarray(size * np.exp(h))


def _equations(
    design: Array, outcome: Array, centres: Array, volatility: _Volatility, settings: LocalSettings
) -> tuple[list[LocalEquation], Array]:
    """The equations, and the variances of their errors.

    Rows are weighted by the volatility and the Student-t weight of their error. The errors of each
    series' AR(1) serve to choose the λs, and the errors of that fit for the final one.
    """
    count, filled = outcome.shape[1], np.nan_to_num(outcome)
    last = design[:, :count]
    slopes = (last * filled).sum(axis=0) / np.maximum((last**2).sum(axis=0), 1e-300)
    errors = outcome - last * slopes
    scales = np.sqrt(np.nanmean(errors**2, axis=0) + volatility.least)
    decay = np.outer(1 / np.arange(1, settings.lags + 1), 1 / scales).ravel()
    rows = np.column_stack([design * decay, filled[:, 0]])

    def fit(i: int, weights: Array, settings: LocalSettings) -> LocalEquation:
        rows[:, -1] = filled[:, i] / scales[i] - centres[i] * rows[:, i]
        weighted = rows * (scales[i] * np.sqrt(weights))[:, None]
        found = posterior(weighted.T @ weighted, np.arange(len(decay)) % count == i, settings)
        units = decay * scales[i]
        mean = found.mean * units
        mean[i] += centres[i]
        return found._replace(mean=mean, precision=found.precision / np.outer(units, units))

    choices = [settings] * count
    for _ in range(2):
        variances = volatility.variances(errors)
        weights = np.nan_to_num((_DEGREES + 1) / (_DEGREES * variances + errors**2))
        equations = [fit(i, weights[:, i], choices[i]) for i in range(count)]
        choices = [settings._replace(own=(each.own,), cross=(each.cross,)) for each in equations]
        errors = outcome - design @ np.array([each.mean for each in equations]).T
    return equations, variances


def posterior(
    moments: Array, own: np.typing.NDArray[np.bool_], settings: LocalSettings
) -> LocalEquation:
    """y = X b + N(0, I) with b ~ N(0, λ²), at the λs of the highest marginal likelihood.

    `moments` are those of [X y].
    """
    from scipy.linalg.lapack import dposv

    best = settings.own[0], settings.cross[0]
    if len(settings.own) * len(settings.cross) > 1:
        best = _best_tightness(moments, own, settings)
    precision = moments[:-1, :-1] + np.diag(np.where(own, *best) ** -2.0)
    return LocalEquation(dposv(precision, moments[:-1, -1])[1], precision, *best)


def _best_tightness(
    moments: Array, own: np.typing.NDArray[np.bool_], settings: LocalSettings
) -> tuple[float, float]:
    """The other series' columns are eliminated once for each λ_cross."""
    from scipy.linalg.lapack import dpotrf

    others, size = int((~own).sum()), len(own)
    order = np.append(np.argsort(own, kind="stable"), size)
    ordered, diagonal = moments[np.ix_(order, order)], np.arange(size + 1)
    # With 1 more on y's diagonal, which an exact fit would leave at zero.
    losses, first = {}, settings.own[0] ** -2
    for cross in settings.cross:
        matrix = ordered.copy()
        matrix[diagonal, diagonal] += np.repeat([cross**-2, first, 1], [others, size - others, 1])
        root = dpotrf(matrix.T, lower=True, overwrite_a=True)[0]
        shared, rest = 2 * np.log(cross * root.diagonal()[:others]).sum(), root[others:, others:]
        for tightness in settings.own:
            extra = np.diag(np.append(np.full(size - others, tightness**-2 - first), 0))
            pivots = dpotrf(rest @ rest.T + extra, lower=True)[0].diagonal()
            loss = shared + 2 * np.log(tightness * pivots[:-1]).sum() + pivots[-1] ** 2
            losses[tightness, cross] = loss
    return min(losses, key=losses.__getitem__)


def _impact(residuals: Array, variances: Array) -> Array:
    """A root of the errors' covariance at the origin."""
    standard = np.nan_to_num(residuals / np.sqrt(variances))
    standard *= np.sqrt((_DEGREES + 1) / (_DEGREES + standard**2))
    moments = standard.T @ standard + _PRIOR_PERIODS * np.eye(standard.shape[1])
    sizes = np.sqrt(variances[-1] * _DEGREES / (_DEGREES - 2) / moments.diagonal())
    return np.asarray(sizes[:, None] * np.linalg.cholesky(moments))
