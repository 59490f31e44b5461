import numpy as np
import pytest
from statsmodels.tsa.seasonal import STL

from macrorace_plugins.benchmarks.arma.stl import decompose


@pytest.mark.parametrize(
    ("season", "count"), [(4, 12), (4, 13), (4, 43), (4, 190), (4, 1500), (12, 36), (12, 401)]
)
def test_the_decomposition_is_that_of_statsmodels(season, count):
    rng = np.random.default_rng(count)
    levels = rng.normal(size=count).cumsum() + np.resize(rng.normal(size=season), count)
    expected = STL(levels, period=season, seasonal=11, seasonal_deg=0).fit(inner_iter=2)
    trend, seasonal = decompose(levels, season)
    np.testing.assert_allclose(trend, expected.trend, rtol=0, atol=1e-10)
    np.testing.assert_allclose(seasonal, expected.seasonal, rtol=0, atol=1e-10)
