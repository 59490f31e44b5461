"""Direct ridge regressions, in units of each series' own recent volatility."""

from functools import partial

from macrorace.spec import Description
from macrorace_plugins.benchmarks.common.benchmark import Benchmark
from macrorace_plugins.benchmarks.common.fit import Fitter
from macrorace_plugins.benchmarks.common.options import Options
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.shrinkage.forecasts import OPTIONS, fit_ridge, ridge_settings
from macrorace_plugins.benchmarks.shrinkage.regressions import Economy, StackedEconomies


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    settings = ridge_settings(window, options)
    own = Economy(window, settings.gain)
    return partial(fit_ridge, StackedEconomies([own], settings), own)


plugin = Benchmark(
    Description(
        "ridge",
        summary="Direct ridge regressions around local means, scaled by recent volatility",
        citation="Hoerl and Kennard (1970), Technometrics 12(1)",
        options=OPTIONS,
    ),
    _prepare,
)
