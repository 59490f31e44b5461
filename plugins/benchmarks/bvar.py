"""A Bayesian vector autoregression in levels, with a Minnesota prior."""

from functools import partial

from macrorace.spec import Description, Option
from macrorace_plugins.benchmarks.common.benchmark import ConditionalBenchmark
from macrorace_plugins.benchmarks.common.fit import Fitter
from macrorace_plugins.benchmarks.common.options import FORM, Options, number, whole
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.systems import companions
from macrorace_plugins.benchmarks.systems.bayesian import fit_minnesota

# In the order in which they join as the sample grows. ULC is WRN + LNN − YER, so it is left out.
_CORE = (
    *("YER", "YED", "STN", "PCR", "ITR", "LNN", "WRN"),
    *("HICP", "URX", "LTN", "XTR", "MTR", "GCR"),
)


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    lags, dummies = whole(options, "lags", 1), bool(options["unit_root_priors"])
    tightness = None if options["tightness"] is None else number(options, "tightness", 1e-6, 1e6)
    roles = [(name,) for name in _CORE]

    def core(quarters: int) -> list[str]:
        # With under two observations for each coefficient, the marginal likelihood favours a
        # loose prior that fits the sample exactly.
        return companions.standard(window, roles, quarters)[: max(quarters // (2 * lags), 3)]

    system = partial(fit_minnesota, window, lags=lags, tightness=tightness, dummies=dummies)
    return companions.fitter(window, options, core, system)


plugin = ConditionalBenchmark(
    Description(
        "bvar",
        summary="Bayesian VAR with a Minnesota prior, tightness by marginal likelihood",
        citation="Giannone, Lenza and Primiceri (2015), Review of Economics and Statistics 97(2)",
        options={
            "variables": Option(None, "Series beside the target; the main aggregates if not set"),
            "lags": Option(None, "Lags of the levels: 2 years, 5 quarters or 13 months if not set"),
            "tightness": Option(None, "A fixed λ, instead of the marginal likelihood's choice"),
            "unit_root_priors": Option(True, "Add the sum-of-coefficients and single-root priors"),
            "form": FORM,
        },
    ),
    _prepare,
    lags=(2, 5, 13),
)
