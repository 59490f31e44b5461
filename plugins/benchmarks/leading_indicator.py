"""Direct regressions on one indicator at a time, selected or pooled on the window."""

from collections.abc import Callable
from functools import cache

import numpy as np

from macrorace.spec import Description, ModelError, Option
from macrorace_plugins.benchmarks.benchmark import Benchmark
from macrorace_plugins.benchmarks.direct import Direct, align
from macrorace_plugins.benchmarks.fit import Array, Fit
from macrorace_plugins.benchmarks.options import Options, absent, candidates, whole, words
from macrorace_plugins.benchmarks.regression import lagged
from macrorace_plugins.benchmarks.system import LAG_OPTIONS
from macrorace_plugins.benchmarks.window import LONGEST_GAP, Window

_STANDARD = (
    *("LTN-STN", "us_rate_10y-us_rate_3m"),
    *("COMPR", "POILU"),
    *("YWR", "us_gdp"),
    *("us_rate_3m", "us_rate_10y"),
)
_FEWEST = 5  # where the data lack standard indicators, other series make up this number


def _parts(window: Window, indicator: str) -> tuple[str, ...]:
    """The one series of an indicator, or the two of a spread `A-B`. Empty if the data lack any."""
    if indicator in window:
        return (indicator,)
    cuts = [index for index, letter in enumerate(indicator) if letter == "-"]
    pairs = [(indicator[:cut].strip(), indicator[cut + 1 :].strip()) for cut in cuts]
    return next((pair for pair in pairs if all(name in window for name in pair)), ())


def _values(window: Window, indicator: str) -> Array:
    parts = _parts(window, indicator)
    if len(parts) == 1:
        return window.predictors(parts)
    return -np.diff(window.select(parts), axis=1)


def _given(window: Window, options: Options) -> tuple[str, ...] | None:
    indicators = words(options, "indicators")
    for indicator in indicators or ():
        if not (parts := _parts(window, indicator)):
            raise absent("indicators", indicator, window.names)
        if max(map(window.gap, parts)) > LONGEST_GAP:
            raise ModelError(
                f"The indicator {indicator} ends more than {LONGEST_GAP} quarters before the origin."
            )
    return indicators


def _prepare(window: Window, options: Options) -> Callable[[str], Fit]:
    given = _given(window, options)
    lags, width = candidates(options, "lags"), whole(options, "max_indicator_lags", 1)
    values = cache(lambda indicator: _values(window, indicator))

    def choose(target: str) -> list[str]:
        if given:
            return [indicator for indicator in given if indicator != target]
        found = [
            indicator
            for indicator in _STANDARD
            if indicator != target
            and (parts := _parts(window, indicator))
            and all(window.covers(name, window.length(target)) for name in parts)
        ]
        return found + window.leaders(target, found, _FEWEST - len(found))

    def fit(target: str) -> Fit:
        window.require_variation(target)
        levels, gap = window.sample([target])
        if not (indicators := choose(target)):
            raise ModelError(
                "there is no indicator: no other series is long enough, up to date, and neither "
                "a constant nor a dummy"
            )
        blocks = [lagged(align(values(name), len(levels)), width, first=0) for name in indicators]
        return Direct(
            names=(target,),
            gap=gap,
            label=f"direct regressions on {', '.join(indicators)}",
            levels=levels[:, 0],
            predictors=np.array(blocks),
            terms=dict.fromkeys(indicators, tuple(f"lag{lag}" for lag in range(width))),
            fewest=1,
            lags=lags,
            combine=options["combine"],
            facts={"indicators": len(indicators)},
        )

    return fit


plugin = Benchmark(
    Description(
        "leading_indicator",
        summary="Direct regressions on leading indicators, selected or pooled",
        citation="Stock and Watson (2003), Journal of Economic Literature 41(3)",
        options={
            "indicators": Option(None, "Series, or spreads such as LTN-STN; standard if not set"),
            "combine": Option(
                "weighted",
                "Weigh the indicators by BIC, pool them equally, or select the best",
                choices=("weighted", "pool", "select"),
            ),
            "max_indicator_lags": Option(4, "The most values of an indicator in a regression"),
            "lags": LAG_OPTIONS["lags"],
            "max_lags": LAG_OPTIONS["max_lags"],
        },
        nests=("ar", "random_walk"),
    ),
    _prepare,
)
