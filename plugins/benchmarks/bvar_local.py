"""A large Bayesian VAR in changes around local means, with volatility that moves."""

from functools import cache

import numpy as np

from macrorace.spec import Description, Option
from macrorace_plugins.benchmarks.common.benchmark import ConditionalBenchmark
from macrorace_plugins.benchmarks.common.fit import BenchmarkFit, Fitter
from macrorace_plugins.benchmarks.common.options import FORM, Options, number, whole
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.local.system import CROSS, OWN, LocalSettings, fit_local
from macrorace_plugins.benchmarks.systems import companions

# In their recursive order: the world, activity, prices, and then financial prices.
_CORE = (
    *("POILU", "COMPR", "YWR", "YWD", "YER", "PCR", "GCR", "ITR", "XTR", "MTR", "LNN", "URX"),
    *("YED", "PCD", "ITD", "XTD", "MTD", "HICP", "WRN", "STN", "LTN", "EEN"),
)
# In logs. Each is derived, and not fitted, where the data satisfy its identity.
_IDENTITIES = {
    "ULC": {"WRN": 1, "LNN": 1, "YER": -1},
    "WIN": {"WRN": 1, "LNN": 1},
    "LPROD": {"YER": 1, "LNN": -1},
    "YIN": {"YER": 1, "YED": 1},
}
_ROUNDING = 0.05  # an identity's error, as a share of the series' changes
_ENOUGH, _MOST = 20, 30


def _derived(window: ScoredWindow, fitted: tuple[str, ...]) -> dict[str, dict[str, int]]:
    found = {}
    for name, terms in _IDENTITIES.items():
        if name in fitted or name not in window.informative or not set(terms) <= set(fitted):
            continue
        if window.gap(name) > max(map(window.gap, fitted)) + 1:
            continue
        changes = np.diff(window.sample([name, *terms])[0], axis=0)
        errors = changes @ [-1, *terms.values()]
        logged = all(map(window.scale.is_log, [name, *terms]))
        if logged and np.linalg.norm(errors) < _ROUNDING * np.linalg.norm(changes[:, 0]):
            found[name] = terms
    return found


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    def grid(key: str, values: tuple[float, ...]) -> tuple[float, ...]:
        return values if options[key] is None else (number(options, key, 1e-6, 100),)

    gain = 1 - (1 - number(options, "mean_weight", 0, 0.5)) ** (4 / window.frequency.per_year)
    own, cross = grid("own_tightness", OWN), grid("cross_tightness", CROSS)
    settings = LocalSettings(whole(options, "lags", 1), gain, own, cross)
    given = companions.named(window, options)
    for name in given or ():
        window.require_variation(name)
    # A series that is late or very short would hold back all the others.
    lengths = window.informative
    shortest = min(settings.lags + 8, max(lengths.values(), default=0))
    current = [name for name in lengths if window.gap(name) <= 1 and lengths[name] >= shortest]
    panel = given or tuple(name for name in _CORE if name in current)
    if not given and len(panel) < _ENOUGH:
        known = {*panel, *_derived(window, panel)}
        others = tuple(name for name in current if name not in known)
        if len(panel) + len(others) <= _MOST:
            panel = (*others, *panel)
    system = cache(lambda names: fit_local(window, names, _derived(window, names), settings))
    covered = {*panel, *_derived(window, panel)}

    def fit(target: str) -> BenchmarkFit:
        window.require_variation(target)
        if target in covered:
            return system(panel)
        leaders = [] if given else window.leaders(target, covered, _ENOUGH - len(panel))
        return system((target, *leaders, *panel))

    return fit


plugin = ConditionalBenchmark(
    Description(
        "bvar_local",
        summary="Large Bayesian VAR around local means, with moving volatility",
        citation="Litterman (1986), Journal of Business and Economic Statistics 4(1); Chan (2022)",
        options={
            "variables": Option(None, "Series beside the target; up to 30 if not set"),
            "lags": Option(None, "Lags of the changes: 2 years, 4 quarters or 6 months if not set"),
            "mean_weight": Option(0.05, "The weight of the latest quarter in the local mean"),
            "own_tightness": Option(None, "A fixed λ for own lags, instead of a search"),
            "cross_tightness": Option(
                None, "A fixed λ for other series' lags, instead of a search"
            ),
            "form": FORM,
        },
    ),
    _prepare,
    lags=(2, 4, 6),
)
