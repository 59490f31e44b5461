"""Direct regressions on one indicator at a time, selected or pooled on the window."""

from functools import cache

import numpy as np

from macrorace.spec import Description, ModelError, Option
from macrorace.toolkit import Array
from macrorace_plugins.benchmarks.common.benchmark import Benchmark
from macrorace_plugins.benchmarks.common.fit import BenchmarkFit, Fitter
from macrorace_plugins.benchmarks.common.options import (
    FORM,
    LAG_OPTIONS,
    Options,
    absent,
    candidates,
    whole,
    words,
)
from macrorace_plugins.benchmarks.common.regression import lagged
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.direct.regressions import Direct, align

Indicator = tuple[str, ...]  # one series, or the two of a spread

_STANDARD = (
    *("LTN-STN", "us_rate_10y-us_rate_3m"),
    *("COMPR", "POILU"),
    *("YWR", "us_gdp"),
    *("us_rate_3m", "us_rate_10y"),
)
_FEWEST = 5  # where the data lack standard indicators, other series make up this number


def _find(window: ScoredWindow, text: str) -> Indicator | None:
    if name := window.find(text):
        return (name,)
    for cut in (index for index, letter in enumerate(text) if letter == "-"):
        first, second = window.find(text[:cut].strip()), window.find(text[cut + 1 :].strip())
        if first and second:
            return first, second
    return None


def _values(window: ScoredWindow, indicator: Indicator) -> Array:
    if len(indicator) == 1:
        return window.predictors(indicator)
    return -np.diff(window.select(indicator), axis=1)


def _given(window: ScoredWindow, options: Options) -> list[Indicator]:
    indicators = []
    for text in words(options, "indicators") or ():
        if (indicator := _find(window, text)) is None:
            raise absent("indicators", text, window.names)
        if max(map(window.gap, indicator)) > window.longest_gap:
            raise ModelError(
                f"The indicator {text} ends more than {window.longest_gap} "
                f"{window.frequency.unit}s before the origin."
            )
        indicators.append(indicator)
    return list(dict.fromkeys(indicators))


def _prepare(window: ScoredWindow, options: Options) -> Fitter:
    given = _given(window, options)
    standard = [indicator for text in _STANDARD if (indicator := _find(window, text))]
    lags, width = candidates(options, "lags"), whole(options, "max_indicator_lags", 1)
    values = cache(lambda indicator: _values(window, indicator))

    def choose(target: str) -> list[Indicator]:
        if given:
            return [indicator for indicator in given if indicator != (target,)]
        found = [
            indicator
            for indicator in standard
            if indicator != (target,)
            and all(window.covers(name, window.length(target)) for name in indicator)
        ]
        taken = ["-".join(indicator) for indicator in found]
        return found + [(name,) for name in window.leaders(target, taken, _FEWEST - len(found))]

    def fit(target: str) -> BenchmarkFit:
        window.require_variation(target)
        levels, gap = window.sample([target])
        if not (indicators := choose(target)):
            raise ModelError(
                "there is no indicator: no other series is long enough, up to date, and neither "
                "a constant nor a dummy"
            )
        combine = options["combine"]
        if combine == "auto":
            # The literature vouches for the standard indicators; any other has to earn its place.
            combine = "pool" if set(indicators) <= set(standard) else "screen"
        names = ["-".join(indicator) for indicator in indicators]
        blocks = [lagged(align(values(each), len(levels)), width, first=0) for each in indicators]
        return Direct(
            names=(target,),
            gap=gap,
            label=f"direct regressions on {', '.join(names)} ({combine})",
            levels=levels[:, 0],
            differenced=not window.is_stationary(target),
            predictors=np.array(blocks),
            terms=dict.fromkeys(names, tuple(f"lag{lag}" for lag in range(width))),
            fewest=1,
            lags=lags,
            combine=combine,
            facts={"indicators": len(indicators)},
            unit=window.frequency.unit,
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
                "auto",
                "pool all, screen out those far behind by BIC, or select the best; auto pools "
                "standard indicators and screens any other set",
                choices=("auto", "pool", "screen", "select"),
            ),
            "max_indicator_lags": Option(
                None, "The most values of an indicator: 2 years, 4 quarters or 6 months"
            ),
            **LAG_OPTIONS,
            "form": FORM,
        },
    ),
    _prepare,
    max_indicator_lags=(2, 4, 6),
)
