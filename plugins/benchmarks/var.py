"""A small vector autoregression in changes around each target."""

from collections.abc import Callable
from functools import partial

from macrorace.spec import Description, Option
from macrorace_plugins.benchmarks import companions
from macrorace_plugins.benchmarks.benchmark import ConditionalBenchmark
from macrorace_plugins.benchmarks.fit import Fit
from macrorace_plugins.benchmarks.options import Options, candidates
from macrorace_plugins.benchmarks.system import LAG_OPTIONS, fit_changes
from macrorace_plugins.benchmarks.window import Window

# Output, prices and the short rate.
_ROLES = (("YER",), ("YED", "HICP", "PCD"), ("STN",))


def _prepare(window: Window, options: Options) -> Callable[[str], Fit]:
    candidates(options, "lags", 1)  # a wrong option is an error even if no target can be fitted
    return companions.fitter(
        window,
        options,
        partial(companions.standard, window, _ROLES),
        partial(fit_changes, window, options=options, least=1),
    )


plugin = ConditionalBenchmark(
    Description(
        "var",
        summary="Small VAR in changes around each target, lags by information criterion",
        citation="Sims (1980), Econometrica 48(1)",
        options={
            "variables": Option(
                None, "Series beside the target; output, prices and STN if not set"
            ),
            **LAG_OPTIONS,
        },
        nests=("ar", "random_walk"),
    ),
    _prepare,
)
