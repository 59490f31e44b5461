"""Stock and Watson's (2007) unobserved components with stochastic volatility.

    π(t) = τ(t) + exp(g(t) / 2) e(t),   τ(t) = τ(t−1) + exp(h(t) / 2) u(t),   g and h random walks

π is the seasonally adjusted growth of a logged series. A series in levels is taken to be π itself.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from macrorace.spec import Description, Option
from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.common.benchmark import ConditionalBenchmark
from macrorace_plugins.benchmarks.common.fit import (
    BenchmarkFit,
    Fitter,
    Parameter,
    block_lengths,
    propagate,
)
from macrorace_plugins.benchmarks.common.options import Options, number
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.local import series
from macrorace_plugins.benchmarks.systems.linear import impose

# Log variances, against that of the changes in π. The prior is wide, and expects more noise.
_GRID = np.arange(-10, 3.6, 0.5)
_PRIOR_NOISE, _PRIOR_TREND, _PRIOR_SPREAD = -1.5, -2.5, 1.5
_FEWEST = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Ucsv(BenchmarkFit):
    """The filter's last state. Arrays run over the cells of its grid.

    Attributes:
        grows: Whether π is the change in the series, and not its level.
        base: The level that π adds to: the last one, or else its seasonal part.
        trend, doubt: The mean and the variance of τ.
        variances: (noise or trend, cell).
    """

    grows: bool
    base: float
    seasons: Array
    probabilities: Array
    trend: Array
    doubt: Array
    variances: Array
    step: float
    errors: Array
    loglik: float

    def project(
        self, steps: int, draws: int, rng: np.random.Generator, known: Array
    ) -> tuple[Array, Array]:
        cells = rng.choice(len(self.trend), draws, p=self.probabilities)
        trend = self.trend[cells] + np.sqrt(self.doubt[cells]) * rng.standard_normal(draws)
        blocks = []
        for length in block_lengths(steps, self.gap):
            blocks.append(rng.standard_normal((2, length, 2, draws)))
        moves, shocks = np.concatenate(blocks, axis=1)[:, :steps]
        shocks *= np.sqrt(self.variances[:, cells]) * np.exp(self.step / 2 * moves.cumsum(axis=0))
        drawn = trend + shocks[:, 0] + shocks[:, 1].cumsum(axis=0)
        rates = np.vstack([np.full(steps, self.probabilities @ self.trend), drawn.T])
        paths = self.base + (rates.cumsum(axis=1) if self.grows else rates)
        paths = paths[..., None] + series.seasons_ahead(self.seasons, steps)
        if np.isfinite(known).any():
            paths = impose(paths, known, self._deviations, 1)
        return paths[0], paths[1:]

    def respond(self, innovations: Array) -> Array:
        return self._deviations(innovations[None])[0, :, :]

    def largest_root(self) -> float:
        return 0.0  # The trend's unit root is imposed.

    def parameters(self, target: str) -> list[Parameter]:
        rows = []
        for name, values, within in (
            ("trend", self.trend, self.doubt),
            ("sigma_noise", np.sqrt(self.variances[0]), 0.0),
            ("sigma_trend", np.sqrt(self.variances[1]), 0.0),
        ):
            mean = self.probabilities @ values
            spread = np.sqrt(self.probabilities @ ((values - mean) ** 2 + within))
            rows.append(Parameter(name, float(mean), float(spread)))
        return rows

    def residuals(self, target: str) -> Array:
        return self.errors

    def statistics(self) -> dict[str, float]:
        return {"gain": self._next_error()[1], "loglik": self.loglik}

    def _next_error(self) -> tuple[float, float]:
        """Its standard deviation, and the share of it that the trend takes up."""
        mean = self.probabilities @ self.trend
        lasting = self.probabilities @ (self.variances[1] + self.doubt + (self.trend - mean) ** 2)
        variance = lasting + self.probabilities @ self.variances[0]
        return float(np.sqrt(variance)), float(lasting / variance)

    def _deviations(self, innovations: Array) -> Array:
        sigma, gain = self._next_error()
        weights = sigma * np.append(1.0, np.full(innovations.shape[1] - 1, gain))
        return propagate(weights.cumsum() if self.grows else weights, innovations[..., 0])[
            ..., None
        ]


def _fit(window: ScoredWindow, step: float, target: str) -> Ucsv:
    from macrorace_plugins.benchmarks.local.grid import run_filter  # loads numba

    window.require_variation(target)
    levels, gap = window.sample([target])
    window.require(len(levels), _FEWEST, "UCSV")
    changes, seasons = series.without_seasons(np.diff(levels, axis=0), window.frequency.per_year)
    grows, base, rates = window.scale.is_log(target), float(levels[-1, 0]), changes[:, 0]
    if not grows:
        rates = np.append(levels[0], rates).cumsum()
        rates += (levels[:, 0] - rates)[-len(seasons) :].mean()
        base -= rates[-1]
    # In standard units, and centred, so that the filter's second moments lose no digits.
    centre, unit = rates.mean(), np.diff(rates).std() or changes.std() or levels.std()
    values, errors = (rates - centre) / unit, np.zeros(len(rates) - 1)
    distance = (_GRID[:, None] - _PRIOR_NOISE) ** 2 + (_GRID - _PRIOR_TREND) ** 2
    prior = np.exp(-distance / (2 * _PRIOR_SPREAD**2))
    cells = (prior / prior.sum())[..., None] * np.array([1, values[0], values[0] ** 2 + 1])
    chance = (step / (_GRID[1] - _GRID[0])) ** 2 / 2
    # A long step is taken on a coarser grid, so that the chances of moving stay below one.
    stride = int(np.ceil(np.sqrt(5 * chance))) or 1
    cells, grid = cells[::stride, ::stride] / cells[::stride, ::stride, 0].sum(), _GRID[::stride]
    loglik = run_filter(values[1:], np.exp(grid), chance / stride**2, cells, errors)
    probabilities, first, second = cells.reshape(-1, 3).T.copy()  # a view sums differently
    trend = first / probabilities
    return Ucsv(
        names=(target,),
        gap=gap,
        label=f"trend plus noise in {'growth' if grows else 'the level'}, with moving volatility",
        levels=levels[:, 0],
        grows=grows,
        base=base,
        seasons=seasons,
        probabilities=probabilities,
        trend=centre + unit * trend,
        doubt=unit**2 * np.maximum(second / probabilities - trend**2, 0),
        variances=unit**2 * np.exp(np.array(np.meshgrid(grid, grid, indexing="ij"))).reshape(2, -1),
        step=step,
        errors=unit * errors,
        loglik=loglik - len(errors) * float(np.log(unit)),
    )


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    step = series.per_period(number(options, "volatility_step", 0, 1), window.frequency.per_year)
    return partial(_fit, window, step)


plugin = ConditionalBenchmark(
    Description(
        "ucsv",
        summary="Trend plus noise with stochastic volatility, for prices and wages",
        citation="Stock and Watson (2007), Journal of Money, Credit and Banking 39(s1)",
        forecasts=(*series.PRICES_AND_WAGES, "*"),
        options={
            "volatility_step": Option(
                series.VOLATILITY_STEP, "The standard deviation of a quarter's step in log variance"
            )
        },
    ),
    _prepare,
)
