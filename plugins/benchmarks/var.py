"""A small vector autoregression in changes around each target."""

from collections.abc import Callable
from functools import cache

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
    given = companions.named(window, options)
    candidates(options, "lags", 1)
    core = cache(lambda quarters: companions.standard(window, _ROLES, quarters))
    system = cache(lambda names: fit_changes(window, names, options, least=1))

    def fit(target: str) -> Fit:
        window.require_variation(target)
        if given:
            return system(companions.around(target, given))
        return system(companions.complete(window, target, core(window.length(target))))

    return fit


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
