"""A small vector autoregression in changes around each target."""

from functools import partial

from macrorace.spec import Description, Option
from macrorace_plugins.benchmarks.common.benchmark import ConditionalBenchmark
from macrorace_plugins.benchmarks.common.fit import Fitter
from macrorace_plugins.benchmarks.common.options import (
    CRITERION,
    FORM,
    LAG_OPTIONS,
    Options,
    candidates,
)
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.systems import companions
from macrorace_plugins.benchmarks.systems.linear import autoregression

# Output, prices and the short rate.
_ROLES = (("YER",), ("YED", "HICP", "PCD"), ("STN",))


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    candidates(options, "lags", 1)  # a wrong option is an error even if no target can be fitted
    return companions.fitter(
        window,
        options,
        partial(companions.standard, window, _ROLES),
        partial(autoregression, window, options=options, least=1),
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
            "criterion": CRITERION,
            "form": FORM,
        },
        nests=("ar", "random_walk"),
    ),
    _prepare,
)
