"""`ridge` with one set of coefficients for all the economies of a study."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from macrorace.spec import Description, Economies, Estimate, Scale
from macrorace_plugins.benchmarks.common.benchmark import Benchmark
from macrorace_plugins.benchmarks.common.fit import Fitter
from macrorace_plugins.benchmarks.common.options import Options
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.shrinkage.forecasts import OPTIONS, fit_ridge, ridge_settings
from macrorace_plugins.benchmarks.shrinkage.regressions import (
    Economy,
    RidgeSettings,
    StackedEconomies,
)


def _stack(
    windows: Mapping[str, tuple[pd.DataFrame, Scale]], settings: RidgeSettings
) -> StackedEconomies:
    economies = []
    for data, scale in windows.values():
        window = ScoredWindow(data, scale, all_trending=settings.all_trending)
        economies.append(Economy(window, settings.gain))
    return StackedEconomies(economies, settings)


def _prepare(panel: Economies | None, window: ScoredWindow, options: Options) -> Fitter:
    settings = ridge_settings(window, options)
    own = Economy(window, settings.gain)
    if not panel:
        return partial(fit_ridge, StackedEconomies([own], settings), own, alone=True)
    return partial(fit_ridge, panel.pooled(_stack, settings), own)


class PanelRidge(Benchmark):
    """A benchmark whose `estimate` also takes the other economies."""

    def estimate(
        self,
        data: pd.DataFrame,
        targets: tuple[str, ...],
        scale: Scale,
        options: Options,
        panel: Economies | None = None,
    ) -> Estimate:
        with_panel = Benchmark(self.describe(), partial(_prepare, panel))
        return with_panel.estimate(data, targets, scale, options)


plugin = PanelRidge(
    Description(
        "panel_ridge",
        summary="The ridge regressions, with one set of coefficients for all economies",
        citation="Hoerl and Kennard (1970), Technometrics 12(1)",
        options=OPTIONS,
        for_panels=True,
    ),
    partial(_prepare, None),
)
