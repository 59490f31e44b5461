"""The function behind each table of the `analyse` hook. Variables are in the model's own units."""

from collections.abc import Callable

import pandas as pd

from macrorace.statespace.estimation.fit import PosteriorFit
from macrorace.statespace.simulation import moments, parameters, paths, smoothing
from macrorace.statespace.simulation.comparison import comparison
from macrorace.statespace.simulation.cross_covariances import cross_covariances

TABLES: dict[str, Callable[[PosteriorFit, int], pd.DataFrame]] = {
    "steady_state": moments.steady_state,
    "moments": moments.moments,
    "correlations": moments.correlations,
    "variance_shares": moments.variance_shares,
    "variance_decomposition": moments.variance_decomposition,
    "simulation": paths.simulation,
    "conditional_forecast": paths.conditional_forecast,
    "historical_decomposition": smoothing.historical_decomposition,
    "smoothed": smoothing.smoothed,
    "smoothed_bands": smoothing.smoothed_bands,
    "observables": smoothing.observables,
    "cross_covariances": cross_covariances,
    "comparison": comparison,
    "posterior": parameters.posterior,
    "mode_check": parameters.mode_check,
    "draws": parameters.draws,
}
