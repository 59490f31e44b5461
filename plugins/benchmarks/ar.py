"""An autoregression in changes: Δy(t) = c + a1 Δy(t−1) + ... + ap Δy(t−p) + e(t)."""

from collections.abc import Callable

from macrorace.spec import Description
from macrorace_plugins.benchmarks.benchmark import Benchmark
from macrorace_plugins.benchmarks.fit import Fit
from macrorace_plugins.benchmarks.options import Options
from macrorace_plugins.benchmarks.system import LAG_OPTIONS, fit_changes
from macrorace_plugins.benchmarks.window import Window


def _prepare(window: Window, options: Options) -> Callable[[str], Fit]:
    return lambda target: fit_changes(window, (target,), options, least=0)


plugin = Benchmark(
    Description(
        "ar",
        summary="Autoregression in changes, lags by BIC; the yardstick",
        options=LAG_OPTIONS,
        nests=("random_walk",),
    ),
    _prepare,
)
