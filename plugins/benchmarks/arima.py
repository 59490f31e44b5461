"""Automatic seasonal ARIMA, by exact maximum likelihood."""

from functools import partial

from macrorace.spec import Description, InputError, Option
from macrorace_plugins.benchmarks.common.benchmark import Benchmark
from macrorace_plugins.benchmarks.common.fit import Fitter
from macrorace_plugins.benchmarks.common.options import Options, orders, whole
from macrorace_plugins.benchmarks.common.window import ScoredWindow


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    order = orders(options, "order", (12, 2, 12))
    seasonal_order = orders(options, "seasonal_order", (3, 1, 3))
    seasonal = options["seasonal"] and window.frequency.per_year > 1
    if seasonal_order is None and (order is not None or not seasonal):
        seasonal_order = (0, 0, 0)
    constant = options["constant"]
    if constant not in (None, True, False):
        raise InputError(f"Option 'constant' must be true or false, not {constant!r}.")
    limits = whole(options, "max_order", 0, 12), whole(options, "max_differences", 0, 2)

    # Imported here, because it loads numba.
    from macrorace_plugins.benchmarks.arma.search import ArimaOptions, fit_target

    settings = ArimaOptions(
        order, seasonal_order, None if constant is None else bool(constant), *limits
    )
    return partial(fit_target, window, settings)


plugin = Benchmark(
    Description(
        "arima",
        summary="Automatic seasonal ARIMA, by exact maximum likelihood",
        citation="Hyndman and Khandakar (2008), Journal of Statistical Software 27(3)",
        options={
            "order": Option(None, "Fixed p,d,q; no seasonal terms unless seasonal_order is set"),
            "seasonal_order": Option(None, "Fixed seasonal P,D,Q"),
            "constant": Option(None, "Whether there is a mean or drift; automatic if not set"),
            "seasonal": Option(True, "Whether the search includes seasonal terms"),
            "max_order": Option(5, "The largest p and q that the search tries"),
            "max_differences": Option(2, "The largest d that the search tries"),
            "form": Option(
                "auto",
                "auto takes d = 0 for a stationary series; kpss leaves every series to that test",
                choices=("auto", "kpss"),
            ),
        },
        nests=("ar", "random_walk"),
    ),
    _prepare,
)
