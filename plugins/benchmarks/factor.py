"""Direct regressions on the principal components of the whole panel."""

from functools import cache

import numpy as np

from macrorace.spec import Description, ModelError, Option
from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.common.benchmark import Benchmark
from macrorace_plugins.benchmarks.common.fit import BenchmarkFit, Fitter
from macrorace_plugins.benchmarks.common.options import FORM, LAG_OPTIONS, Options, candidates
from macrorace_plugins.benchmarks.common.window import SHORTEST_PREDICTOR, ScoredWindow
from macrorace_plugins.benchmarks.direct.components import Components, extract
from macrorace_plugins.benchmarks.direct.regressions import Direct, align
from macrorace_plugins.benchmarks.systems import companions

# Bai and Ng's criteria run to their upper limit in a small panel, so that limit follows its size.
_SERIES_PER_FACTOR, _QUARTERS_PER_FACTOR = 4, 12


def _panel(window: ScoredWindow, given: tuple[str, ...] | None) -> Array:
    """The stationary series, over the quarters in which a quarter of them or more are observed."""
    names = given or tuple(window.informative)
    panel = window.predictors(names)
    rows = np.flatnonzero(np.isfinite(panel).sum(axis=1) >= max(len(names) / 4, 2))
    current = len(rows) > 0 and len(panel) - 1 - rows[-1] <= window.longest_gap
    if current:
        panel = panel[rows[0] : rows[-1] + 1]
        panel = panel[:, np.isfinite(panel).sum(axis=0) >= SHORTEST_PREDICTOR - 1]
    if not current or panel.shape[1] < 2:
        raise ModelError(
            f"factors need two or more series that have {SHORTEST_PREDICTOR} "
            f"{window.frequency.unit}s of data, are up to date, and are neither constants nor "
            "dummies"
        )
    return panel


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    given = companions.named(window, options)
    counts, lags = candidates(options, "factors", 1), candidates(options, "lags")
    panel = cache(lambda: _panel(window, given))

    @cache
    def components(most: int) -> Components:
        return extract(panel(), range(counts[0], most + 1))

    def fit(target: str) -> BenchmarkFit:
        window.require_variation(target)
        levels, gap = window.sample([target])
        quarters, series = panel().shape
        if counts[0] >= min(quarters, series):
            raise ModelError(
                f"{counts[0]} factors are too many for {series} series over {quarters} "
                f"{window.frequency.unit}s"
            )
        room = min(series // _SERIES_PER_FACTOR, min(quarters, len(levels)) // _QUARTERS_PER_FACTOR)
        factors, unexplained = components(max(counts[0], min(counts[-1], room)))
        count = factors.shape[1]
        return Direct(
            names=(target,),
            gap=gap,
            label=f"direct regressions on {count} of the principal components of {series} series",
            levels=levels[:, 0],
            differenced=not window.is_stationary(target),
            predictors=align(factors, len(levels))[None],
            terms={"": tuple(f"factor{number + 1}" for number in range(count))},
            fewest=count,
            lags=lags,
            facts={"factors": count, "series": series, "variance_explained": 1 - unexplained},
            unit=window.frequency.unit,
        )

    return fit


plugin = Benchmark(
    Description(
        "factor",
        summary="Direct regressions on principal components, their number by Bai-Ng",
        citation="Stock and Watson (2002), Journal of Business and Economic Statistics 20(2)",
        options={
            "variables": Option(None, "The series of the panel; all usable ones if not set"),
            "factors": Option(None, "A fixed number of factors, instead of Bai and Ng's choice"),
            "max_factors": Option(8, "The most factors that the search tries"),
            **LAG_OPTIONS,
            "form": FORM,
        },
    ),
    _prepare,
)
