"""An autoregression in changes: Δy(t) = c + a1 Δy(t−1) + ... + ap Δy(t−p) + e(t).

A growth rate, a gap or a balance that is plainly stationary is modelled in levels: differenced
again, noise would look forecastable to any model that finds its mean.
"""

from macrorace.spec import Description, Option
from macrorace_plugins.benchmarks.common.benchmark import Benchmark
from macrorace_plugins.benchmarks.common.fit import BenchmarkFit, Fitter
from macrorace_plugins.benchmarks.common.options import CRITERION, LAG_OPTIONS, Options
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.systems.linear import autoregression


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    def fit(target: str) -> BenchmarkFit:
        return autoregression(window, (target,), options, 0, in_levels=options["form"] == "levels")

    return fit


plugin = Benchmark(
    Description(
        "ar",
        summary="Autoregression in changes, lags by BIC; the yardstick",
        options={
            **LAG_OPTIONS,
            "criterion": CRITERION,
            "form": Option(
                "auto",
                "What is modelled; auto takes the levels of a rate that is plainly stationary",
                choices=("auto", "changes", "levels"),
            ),
        },
        nests=("random_walk",),
    ),
    _prepare,
)
