"""statsforecast's and sktime's forecasters, against what they give by themselves."""

import numpy as np
import pytest

import macrorace

models = pytest.importorskip("statsforecast.models", reason="`make extras` installs it")
pytest.importorskip("sktime", reason="`make extras` installs it")

DATA = macrorace.load_data()[["YER", "STN"]].loc["1985Q1":"2007Q4"]
ASKED = {"data": DATA, "targets": "YER", "horizon": 3, "screen": "off", "draws": 4000}
GDP = 100 * np.log(DATA["YER"])


def scored(table, column):
    return 100 * np.log(table[column].to_numpy())


@pytest.mark.parametrize("kind", [models.AutoETS, models.AutoTheta, models.RandomWalkWithDrift])
def test_a_bare_statsforecast_model_gives_its_own_forecast(kind):
    theirs = kind().forecast(GDP.to_numpy(), h=3, level=[90])
    table = macrorace.forecast(kind(), **ASKED)
    assert table["model"][0] == kind.__name__.lower()
    np.testing.assert_allclose(scored(table, "forecast"), theirs["mean"], atol=1e-8)
    np.testing.assert_allclose(scored(table, "q05"), theirs["lo-90"], atol=0.01)
    np.testing.assert_allclose(scored(table, "q95"), theirs["hi-90"], atol=0.01)


def test_an_sktime_forecaster_gives_its_own_forecast():
    from sktime.forecasting.naive import NaiveForecaster

    fitted = NaiveForecaster("drift").fit(GDP, fh=[1, 2, 3])
    table = macrorace.forecast(NaiveForecaster("drift"), **ASKED)
    np.testing.assert_allclose(scored(table, "forecast"), fitted.predict(), atol=1e-8)
    lower = fitted.predict_quantiles(alpha=[0.05]).to_numpy().ravel()
    np.testing.assert_allclose(scored(table, "q05"), lower, atol=0.01)


def test_a_model_without_intervals_says_so():
    table = macrorace.forecast(models.WindowAverage(4), **ASKED)
    np.testing.assert_allclose(scored(table, "forecast"), GDP.iloc[-4:].mean())
    assert any("no bands" in note for note in table.attrs["notes"])


def test_they_race_in_sandboxes_under_their_names_and_keep_their_fits(tmp_path, caplog):
    from sklearn.linear_model import LinearRegression
    from sktime.forecasting.compose import make_reduction

    def race():
        direct = make_reduction(LinearRegression(), strategy="direct", window_length=4)
        field = [models.AutoETS(), models.Naive(alias="same"), macrorace.forecaster(direct, "lags")]
        return macrorace.race(DATA, models=[*field, "ar"], origins="2005", out=tmp_path, jobs=1)

    result = race()
    assert result.failures.empty
    assert set(result.scores["model"]) == {"autoets", "same", "lags", "ar"}
    assert (result.forecasts.query("model == 'same' and variable == 'YER'")["forecast"] == 0).all()
    with caplog.at_level("INFO", "macrorace"):
        race()
    assert "0 to compute" in caplog.text
